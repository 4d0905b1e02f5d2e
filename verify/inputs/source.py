"""A file being read: its bytes, its text, the limits on both, and the way to speak about it."""

import codecs
import gzip
import io
import math
import re
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from verify.errors import InputError
from verify.inputs.options import ReadOptions

MAX_BYTES = 2**30
MAX_ENTRIES = 2**26
MAX_SPARSE_LENGTH = 2**32
MAX_TEXT_CELLS = 2**24
MAX_TEXT_LINES = 2**23

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
#: From the escapes of bytes that are not UTF-8 to Windows-1252. Distinct bytes stay distinct.
_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)}
_TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*[mK]")

FORMATS = ".npy, .npz, .mat, Matrix Market, CSV or other text, WAV or an image"


@dataclass(frozen=True)
class Source:
    path: Path
    options: ReadOptions
    tell: Callable[[str], None]
    #: Whether its values may be complex.
    complex: bool = False

    def error(self, problem: str, fix: str, place: str = "") -> InputError:
        return InputError(f"{self.path}{', ' if place else ''}{place}: {problem}. {fix}.")

    def damaged(self, form: str, cause: object) -> InputError:
        return self.error(f"this {form} file is damaged or cut short ({cause})", "Save or copy it again")

    def note(self, text: str) -> None:
        self.tell(f"{self.path}: {text}")

    def limit(self, what: str, count: int, most: int) -> None:
        if count > most:
            raise self.error(f"{what} is over the limit of {most:,}", "Save a smaller part of the data")

    def limit_shape(self, shape: Sequence[int], *, sparse: bool = False) -> None:
        """Refuse a declared shape before anything of that size is made."""
        if any(side < 0 for side in shape):
            raise self.damaged("array", f"it declares the shape {show_shape(shape)}")
        entries = math.prod(max(side, 1) for side in shape)
        most = MAX_SPARSE_LENGTH if sparse and entries == max(shape, default=0) else MAX_ENTRIES
        self.limit(f"the shape {show_shape(shape)}, with {entries:,} entries,", entries, most)

    def content(self) -> bytes:
        """The file's bytes, unpacked if it is gzipped."""
        if "\0" in str(self.path):
            raise self.error("a path cannot hold a NUL character", "Give the path of a readable file")
        try:
            size = self.path.stat().st_size
            self.limit(f"its size of {size:,} bytes", size, MAX_BYTES)
            with self.path.open("rb") as stream:
                content = self._drain(stream)
        except OSError as error:
            raise self.error(
                f"cannot read it ({error.strerror})", "Give the path of a readable file"
            ) from None
        if content.startswith(b"\x1f\x8b"):
            try:
                content = self._drain(gzip.GzipFile(fileobj=io.BytesIO(content)))
            except (OSError, EOFError, zlib.error) as error:
                raise self.damaged("gzip", error) from None
        return content

    def _drain(self, stream: io.BufferedIOBase) -> bytes:
        # Pipes and gzip streams do not know their size beforehand.
        content = io.BytesIO()
        while block := stream.read(2**20):
            self.limit("the number of bytes in it", content.tell() + len(block), MAX_BYTES)
            content.write(block)
        return content.getvalue()

    def lines(self, content: bytes) -> list[str]:
        text = self._decode(content).lstrip("\ufeff").rstrip("\x1a\0")
        if text.count("\0") > len(text) // 500 + 2:
            raise self.error("this is neither text nor a known binary format", f"Save it as {FORMATS}")
        text = _TERMINAL_COLOUR.sub("", text)
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        self.limit("the number of lines", text.count("\n"), MAX_TEXT_LINES)
        return text.removesuffix("\n").split("\n")

    def _decode(self, content: bytes) -> str:
        marked = next((name for mark, name in _MARKS if content.startswith(mark)), None)
        encoding = marked or self.options.encoding or _unmarked_utf16(content)
        try:
            return content.decode(encoding or "utf-8")
        except UnicodeDecodeError as error:
            line = content[: error.start].decode(encoding or "utf-8", "replace").count("\n") + 1
            byte = f"0x{content[error.start]:02x}"
        except UnicodeError as error:
            raise self.error(f"it is not {encoding} text ({error})", "Choose another --encoding") from None
        if encoding:
            fix = "Save it again as UTF-8" if marked else "Name the right encoding with --encoding"
            raise self.error(f"the byte {byte} is not {encoding}", fix, f"line {line}")
        if b"\0" not in content:
            self.note(f"line {line} is not UTF-8; read such bytes as cp1252 (--encoding names another)")
        return content.decode("utf-8", "surrogateescape").translate(_WESTERN)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits and delimiters leave every second byte of UTF-16 zero."""
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if max(even, odd) > min(len(content), 4096) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def show_shape(shape: Sequence[int]) -> str:
    return "×".join(map(str, shape)) or "scalar"


def show(text: str) -> str:
    """A piece of the file, short and with its control characters escaped."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def listing(items: Sequence[str], most: int = 8) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most:,} more" if len(items) > most else "")
