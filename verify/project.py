"""A project's own claims, from ``[tool.sparsecheck]`` in its pyproject.toml."""

import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from pathlib import Path
from typing import Any

from schemes.validation import ParameterError
from verify.claim_builder import build_claim
from verify.claims.claim import Claim
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.running.context import Settings

_TABLE = ("tool", "sparsecheck")
_NOT_FOR_TOOLS = ("project", "dependency-groups")
_UNREAD_FILES = ("sparsecheck.toml", ".sparsecheck.toml")
_OF_A_CLAIM = ("expect", "skip", "strict")
_SETTINGS = ("seed", "profile", "trials", "timeout", *_OF_A_CLAIM)


@dataclass(frozen=True)
class Project:
    path: Path
    settings: Mapping[str, Any]
    entries: Sequence[Mapping[str, Any]]

    def claims(self, profile: str) -> list[Claim]:
        claims: dict[str, Claim] = {}
        for number, entry in enumerate(self.entries, 1):
            try:
                stated = {
                    key.replace("-", "_"): value for key, value in entry.items() if key not in _OF_A_CLAIM
                }
                claim = build_claim(Statement.of(stated, self.path.parent), profile=profile)
            except InputError as error:
                raise InputError(f"{self.path}, claim {number}: {error}") from None
            if claim.name in claims and "name" not in entry:
                claim = replace(claim, name=f"{claim.name}-{number}")
            if claim.name in claims:
                raise InputError(f"{self.path}, claim {number}: the name {claim.name!r} is taken")
            claims[claim.name] = claim
        return list(claims.values())

    def own_settings(self, claims: Sequence[Claim]) -> dict[str, Settings]:
        """What each of :meth:`claims` adds to the run's settings, by its name."""
        return {
            claim.name: _settings(f"{self.path}, claim {number}", entry, _OF_A_CLAIM)
            for number, (claim, entry) in enumerate(zip(claims, self.entries, strict=True), 1)
        }


def _settings(place: str, table: Mapping[str, Any], keys: Sequence[str]) -> Settings:
    try:
        return Settings(**{key: table[key] for key in keys if key in table})
    except ParameterError as error:
        raise InputError(f"{place}: {error}") from None


def _near_misses(table: Mapping[str, Any], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Tables that were surely meant for ours. Left unread, they would make an empty pass."""
    for key, value in table.items():
        path, rows = (*above, key), value if isinstance(value, list) else [value]
        if path == _TABLE or not (rows and all(isinstance(row, dict) for row in rows)):
            continue
        alike = SequenceMatcher(None, re.sub(r"[\W_]|^tools?", "", key.lower()), _TABLE[1]).ratio() > 0.8
        # Deeper down, as among a project's dependencies, our name is no mistake.
        if (alike and len(path) <= 2 and path[0] not in _NOT_FOR_TOOLS) or any(map(_is_claim, rows)):
            yield path
        elif isinstance(value, dict):
            yield from _near_misses(value, path)


def _is_claim(table: Mapping[str, Any]) -> bool:
    return "target" in table and "guarantee" in table


def find_project(start: Path) -> Project | None:
    """The claims of the nearest pyproject.toml at or above ``start``, if it has a ``[tool.sparsecheck]``."""
    files = (file for folder in (start, *start.parents) if (file := folder / "pyproject.toml").is_file())
    path = next(files, None)
    if project := path and _read(path):
        return project
    for name in _UNREAD_FILES:
        if (file := (path.parent if path else start) / name).is_file():
            raise InputError(f"nothing reads {file}; state the claims in pyproject.toml, or say --built-in")
    return None


def _read(path: Path) -> Project | None:
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8, as TOML must be; save it as UTF-8") from None
    except (OSError, tomllib.TOMLDecodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from None
    if near := next(_near_misses(document), None):
        raise InputError(f"{path}: nothing reads [{'.'.join(near)}]; the table is called [tool.sparsecheck]")
    tools = document.get("tool")
    if (table := tools.get("sparsecheck") if isinstance(tools, dict) else None) is None:
        return None
    entries = table.get("claims") if isinstance(table, dict) else None
    if not entries or not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path}: state each claim in a [[tool.sparsecheck.claims]] table")
    for key in table:
        if key not in (*_SETTINGS, "claims"):
            raise InputError(
                f"{path}: [tool.sparsecheck] {key!r} is not one of: {', '.join(_SETTINGS)}, claims"
            )
    _settings(f"{path}, [tool.sparsecheck]", table, _SETTINGS)
    return Project(path, {key: table[key] for key in _SETTINGS if key in table}, entries)
