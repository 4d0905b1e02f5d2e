"""Replaces our own files in a folder, all or none, and leaves every other file alone.

Each file of ours carries a seal: a hash of its path in the folder and of its content. So there is no list
of files that a kill could leave out of date, and a file that someone has edited or renamed is theirs.
"""

import hashlib
import os
import re
import secrets
from collections.abc import Container, Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from verify.errors import InputError
from verify.text import line

#: Goes near the start of a file's text, before any text of a user's. Writing fills in the hash.
BLANK_SEAL = "sparsecheck:" + "0" * 32

_SEAL = re.compile(rb"sparsecheck:[0-9a-f]{32}")
_HEAD_BYTES = 1024
_DRAFT = re.compile(r"\.sparsecheck-[0-9a-f]{16}\.tmp")


def sealed(name: str, content: bytes) -> bytes:
    # Git may change the line endings of a committed file, which is no edit.
    blank = _SEAL.sub(BLANK_SEAL.encode(), content, count=1).replace(b"\r\n", b"\n")
    digest = hashlib.sha256(os.fsencode(name) + b"\0" + blank).hexdigest()[:32]
    return _SEAL.sub(f"sparsecheck:{digest}".encode(), content, count=1)


def is_ours(folder: Path, name: str) -> bool:
    path = folder / name
    try:
        if path.is_symlink() or not path.is_file():
            return False
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
            if not _SEAL.search(head):
                return False
            content = head + file.read()
    except OSError:
        return False
    return sealed(name, content) == content


def require_room(folder: Path, names: Iterable[str], subfolder: str | None = None) -> None:
    """Create ``folder``, and refuse it if writing ``names`` would replace something of someone else's."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            f"{line(folder)} cannot be a folder, as a file is in the way; choose another"
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot create the folder {line(folder)}: {_reason(error)}") from None
    if not os.access(folder, os.W_OK | os.X_OK):
        raise InputError(f"cannot write in the folder {line(folder)}; choose another")
    foreign = [name for name in names if os.path.lexists(folder / name) and not is_ours(folder, name)]
    if subfolder and os.path.lexists(folder / subfolder) and not (folder / subfolder).is_dir():
        foreign.append(subfolder)
    if foreign:
        it = "it" if len(foreign) == 1 else "them"
        raise InputError(
            f"{line(folder)} holds {line(', '.join(foreign))}, which sparsecheck did not write (or which was "
            f"edited since) and will not replace; move {it} away or choose another folder with --out"
        )


def replace_files(
    folder: Path,
    texts: Mapping[str, str | bytes],
    *,
    subfolder: str | None = None,
    vouched: Container[str] = (),
) -> None:
    """Write ``texts`` by name, and remove the files of ours in ``subfolder`` that are not among them.

    Everything is on disk before the first file is replaced, so a full disk leaves the old files as they were.
    Bytes get no seal, so the caller must have ``vouched`` for a file of that sort which is to be replaced.
    """
    require_room(folder, [name for name in texts if name not in vouched], subfolder)
    drafts: dict[str, Path] = {}
    try:
        _remove_drafts([folder, folder / subfolder] if subfolder else [folder])
        for name, text in texts.items():
            drafts[name] = (folder / name).with_name(f".sparsecheck-{secrets.token_hex(8)}.tmp")
            # A lone surrogate reaches this point only inside a JSON string, where its escape is valid.
            content = (
                text if isinstance(text, bytes) else sealed(name, text.encode(errors="backslashreplace"))
            )
            _write(drafts[name], content)
        if subfolder:
            (folder / subfolder).mkdir(exist_ok=True)
        for name, draft in drafts.items():
            os.replace(draft, folder / name)
        if subfolder:
            _remove_stale(folder, subfolder, keep=[folder / name for name in texts])
    except OSError as error:
        raise InputError(f"cannot write the report in {line(folder)}: {_reason(error)}") from error
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _remove_drafts(folders: Iterable[Path]) -> None:
    """Remove what a killed run left half written."""
    for folder in folders:
        for path in folder.glob(".sparsecheck-*.tmp"):
            if _DRAFT.fullmatch(path.name):
                path.unlink(missing_ok=True)


def _remove_stale(folder: Path, subfolder: str, *, keep: Iterable[Path]) -> None:
    for path in set((folder / subfolder).iterdir()) - set(keep):
        if is_ours(folder, f"{subfolder}/{path.name}"):
            path.unlink(missing_ok=True)


def _reason(error: Exception) -> str:
    return line(getattr(error, "strerror", None) or error)
