"""Writes an adapter beside pyproject.toml and appends a claim to it. What is there stays as it is."""

import builtins
import json
import os
import re
import sys
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

from verify.errors import InputError
from verify.init.drafts import OFFERED, Draft, Guess
from verify.init.signatures import is_name, words
from verify.kinds.stream_engine.shape import WHOLE_STREAM
from verify.namespaces import provides
from verify.targets.loading import import_root
from verify.targets.target import Target
from verify.text import line

_TABLE = "[[tool.sparsecheck.claims]]"
_PREFIX = "sparsecheck_"
#: Names that an adapter uses, beside its parameters.
_RESERVED = ("Adapter", "solve", "answer", "A", "x", "y", "np", "copy", "self", *dir(builtins))


def subject_of(target: Target) -> str:
    """What an adapter calls the target."""
    name = target.name
    return "subject" if name in (*_RESERVED, *OFFERED, *WHOLE_STREAM) or not is_name(name) else name


class Configuration:
    """The pyproject.toml that ``sparsecheck run`` would read here, or a new one."""

    def __init__(self, start: Path) -> None:
        nearest = (folder for folder in (start, *start.parents) if (folder / "pyproject.toml").is_file())
        self.folder = next(nearest, start).resolve()
        self.path = self.folder / "pyproject.toml"
        self.claims = self._claims(self._appended(f"{_TABLE}\n"))[:-1]

    def _old(self) -> bytes:
        return self.path.read_bytes() if self.path.exists() else b""

    def _claims(self, content: bytes) -> list[dict[str, Any]]:
        return list(tomllib.loads(content.decode("utf-8-sig"))["tool"]["sparsecheck"]["claims"])

    def _appended(self, text: str) -> bytes:
        """The file with ``text`` at its end, once that is known to parse."""
        old = self._old()
        try:
            tomllib.loads(old.decode("utf-8-sig"))
        except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
            raise InputError(
                f"{self.path} is not valid TOML ({error}); mend it first. Nothing was written"
            ) from None
        gap = "" if not old else "\n" if old.endswith(b"\n") else "\n\n"
        new = old + (gap + text).replace("\n", "\r\n" if b"\r\n" in old else "\n").encode()
        try:
            self._claims(new)
        except tomllib.TOMLDecodeError:
            raise InputError(
                f"no claim can be appended to {self.path}, which has tool, tool.sparsecheck or claims as "
                f"an inline value; state each claim in a {_TABLE} table. Nothing was written"
            ) from None
        return new

    def location(self, target: Target) -> str:
        """How a claim in this file names the target."""
        place, _, name = target.location.rpartition(":")
        if target.origin == "file":
            return f"{self._relative(Path(target.directory, os.path.expanduser(place)))}:{name}"
        return target.location

    def _relative(self, path: Path) -> str:
        return Path(os.path.relpath(path.resolve(), self.folder)).as_posix()

    def reaches(self, target: Target) -> bool:
        """Whether :meth:`location` finds the target from this file's folder."""
        return target.origin == "file" or not target.sources or Path(target.directory) == self.folder

    def claim_on(self, target: Target, kind: str | None) -> Mapping[str, Any] | None:
        """A claim that is about ``target`` already, itself or through an adapter from here."""
        for claim in self.claims:
            stated = str(claim.get("target"))
            found = stated == self.location(target)
            if stated.startswith(_PREFIX):
                with suppress(OSError, ValueError):
                    text = (self.folder / stated.rpartition(":")[0]).read_text(encoding="utf-8")
                    found = found or f"\n{self._imports(target)[1]}\n" in text
            if found and kind in (None, claim.get("kind", kind)):
                return claim
        return None

    def _imports(self, target: Target) -> tuple[list[str], str]:
        """The imports that an adapter needs first, and the lines that fetch the target."""
        place, _, name = target.location.rpartition(":")
        subject, (top, *inner), root = subject_of(target), name.split("."), Path(target.directory)
        parts = place.split(".")
        if target.origin == "file":
            file = Path(target.directory, os.path.expanduser(place)).resolve()
            root = import_root(file)[0]
            parts = list(file.relative_to(root).with_suffix("").parts)
            if not all(map(is_name, parts)) or parts[0] in sys.stdlib_module_names:
                loaded = f"runpy.run_path(str(Path(__file__).parent / {self._relative(file)!r}))[{top!r}]"
                return [
                    "import runpy",
                    "from pathlib import Path",
                ], f"{subject} = {'.'.join([loaded, *inner])}"
        module = ".".join(parts).removesuffix(".__init__")
        lines = f"from {module} import {top}" + (f" as {subject}" if subject != top else "")
        lines += f"\n\n{subject} = {'.'.join([subject, *inner])}" if inner else ""
        if root == self.folder or not (target.origin == "file" or provides(root, parts[0])):
            return [], lines
        found = f"sys.path.insert(0, str(Path(__file__).parent / {self._relative(root)!r}))"
        return ["import sys", "from pathlib import Path"], f"{found}\n{lines}"

    def adapter(self, target: Target, draft: Draft) -> tuple[Path, str]:
        """A file that is not there yet, and the adapter to go in it."""
        stem = _PREFIX + re.sub(r"\W", "_", words(target.name))
        taken = [file.stem.lower() for file in self.folder.iterdir()]
        first, fetch = self._imports(target)
        needs = {"copy.": "import copy", "np.": "import numpy as np"}
        first += [
            statement for use, statement in needs.items() if re.search(rf"\b{re.escape(use)}", draft.source)
        ]
        about = f'"""Presents {target.name} to sparsecheck. Correct any guess that is wrong."""'
        head = "\n\n".join(filter(None, [about, "\n".join(first), fetch]))
        return self.folder / f"{_unused(stem, taken, '_')}.py", f"{head}\n\n\n{draft.source}"

    def unused_name(self, name: str) -> str:
        taken = [
            str(claim.get("name") or str(claim.get("target")).rpartition(":")[2]) for claim in self.claims
        ]
        return _unused(name, taken, "-")

    def write(self, claim: str, adapter: tuple[Path, str] | None) -> None:
        """Both, or neither."""
        existed, old, new = self.path.exists(), self._old(), self._appended(claim)
        undo: list[Path] = []
        try:
            if adapter:
                with adapter[0].open("x", encoding="utf-8") as file:
                    undo.append(adapter[0])
                    file.write(adapter[1])
            undo += [] if existed else [self.path]
            with self.path.open("ab") as configuration:
                configuration.write(new[len(old) :])
        except OSError as error:
            with suppress(OSError):
                os.truncate(self.path, len(old))
            for path in undo:
                path.unlink(missing_ok=True)
            raise InputError(f"cannot write in {self.folder} ({error}). Nothing was changed") from None


def _unused(name: str, taken: Iterable[str], joint: str) -> str:
    names = set(taken)
    return next(each for at in count(1) if (each := f"{name}{joint}{at}" if at > 1 else name) not in names)


def table(claim: Mapping[str, Guess]) -> str:
    rows = [
        f"{key.replace('_', '-')} = {_toml(value)}" + (f"  # guess: {line(why)}" if why else "")
        for key, (value, why) in claim.items()
    ]
    return "\n".join([_TABLE, *rows, ""])


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        pairs = (f"{key if key.isascii() else _toml(key)} = {_toml(each)}" for key, each in value.items())
        return f"{{ {', '.join(pairs)} }}"
    if not isinstance(value, str):
        return json.dumps(value)
    if re.search("[\ud800-\udfff]", value):
        raise InputError(f"{value!r} is not valid Unicode, as TOML must be; rename it")
    plain = (each if each.isprintable() and each not in '"\\' else f"\\U{ord(each):08x}" for each in value)
    return f'"{"".join(plain)}"'
