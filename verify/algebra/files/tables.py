"""The tables of a proof file. A mistake in one is reported with its line."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from verify.errors import InputError

_KINDS: dict[type, str] = {
    str: "text in quotes",
    int: "a whole number",
    dict: "a table",
    list: "a list of tables",
}
#: A string of each of the four kinds, a comment, a bracket or the end of a line.
_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|' r"\'\'\'.*?'{3,5}|" r'"(?:\\.|[^\\"])*"|' r"'[^']*'|#[^\n]*|[][{}\n]",
    re.DOTALL,
)


class _PlacedError(InputError):
    """It names its line already."""


@dataclass(frozen=True)
class Table:
    file: str
    text: str
    values: Mapping[str, Any]
    path: tuple[str | int, ...] = ()

    @classmethod
    def parse(cls, file: str, text: str) -> "Table":
        try:
            return cls(file, text, tomllib.loads(text))
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{file} is not TOML: {error}") from None
        except (RecursionError, ValueError):
            raise InputError(f"{file} has a value that is too long or too deeply nested") from None

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def __getitem__(self, key: str) -> Any:
        """Text is empty where the key is absent."""
        return self.values.get(key, "")

    def tables(self, key: str) -> list["Table"]:
        entries = enumerate(self.values.get(key, ()))
        return [Table(self.file, self.text, entry, (*self.path, key, index)) for index, entry in entries]

    def require(self, what: str, required: Mapping[str, type], optional: Mapping[str, type]) -> None:
        """Check the keys and the types of their values."""
        kinds = {**required, **optional}
        for key, value in self.values.items():
            if key not in kinds:
                near = difflib.get_close_matches(key, kinds, 1)
                advice = f"did you mean {near[0]!r}?" if near else f"it may have {', '.join(kinds)}"
                raise self.mistake(f"{what} has no key {key!r}; {advice}", key)
            if type(value) is not kinds[key] or (type(value) is list and {*map(type, value)} != {dict}):
                raise self.mistake(f"{key} must be {_KINDS[kinds[key]]}", key)
        if missing := [key for key in required if not self[key]]:
            raise self.mistake(f"{what} needs {missing[0]!r}")

    def mistake(self, cause: str, *key: str) -> InputError:
        return _PlacedError(f"{self.place(*key)}: {cause}")

    @contextmanager
    def reading(self, key: str) -> Iterator[Any]:
        """The value of a key. An ``InputError`` inside the block gets the key's line."""
        try:
            yield self[key]
        except _PlacedError:
            raise
        except InputError as error:
            raise self.mistake(str(error), key) from None

    def place(self, *key: str) -> str:
        path, lines = (*self.path, *(part for part in key if part in self)), _lines(self.text)
        while path not in lines:  # It lies inside a value that is written in braces or brackets.
            path = path[:-1]
        return f"{self.file}, line {lines[path]}"


@lru_cache(maxsize=8)
def _lines(text: str) -> dict[tuple[str | int, ...], int]:
    """The line of each table and key. tomllib keeps no positions, so it is given one statement at a time."""
    found: dict[tuple[str | int, ...], int] = {(): 1}
    counts: dict[tuple[str | int, ...], int] = {}
    table: tuple[str | int, ...] = ()
    number, start, depth = 1, 0, 0
    for token in _TOKEN.finditer(f"{text}\n"):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] != "\n" or depth:
            continue
        statement = text[start : token.end()]
        value, is_header = tomllib.loads(statement), statement.lstrip().startswith("[")
        path = () if is_header else table
        while isinstance(value, dict) and value:
            name, value = next(iter(value.items()))
            found.setdefault(path := (*path, name), number)
            if is_header and isinstance(value, list):
                counts[path] = counts.get(path, -1) + 1
            if is_header and path in counts:
                found.setdefault(path := (*path, counts[path]), number)
        table = path if is_header else table
        number, start = number + statement.count("\n"), token.end()
    return found
