"""Reads a proof file, in the format that docs/proof-files.md describes. Nothing in it is executed."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from verify.algebra.files.chaining import CLOSING, Chain, point_of
from verify.algebra.files.tables import Table
from verify.algebra.notation.language import shallow
from verify.algebra.steps import Correction, Paper, Step, Theorem
from verify.errors import InputError
from verify.running.context import slug

FORMAT = 1

_LARGEST = 10**6
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._+-]{0,59}")
_ERRATUM = {"erratum": str, "printed": str, "correction": str, "survives": str}
#: The keys that go with each way to support a step.
_SUPPORTS: dict[str, dict[str, type]] = {
    "prove": {"given": str, "using": str, "example": dict},
    "test": {"given": str, "over": dict},
    "cite": {"given": str, "assume": str},
    "apply": {"with": dict},
}


def read_file(path: Path) -> Paper:
    try:
        with path.open("rb") as file:
            content = file.read(_LARGEST + 1)
        if len(content) > _LARGEST:
            raise InputError(f"{path} is larger than {_LARGEST:,} bytes, the limit for a proof")
        text = content.decode("utf-8-sig")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise InputError(f"{path}, line {line}: the file is not UTF-8 text") from None
    return read_paper(slug(path.stem), [Table.parse(str(path), text)], with_places=True)


def read_paper(name: str, parts: Sequence[Table], *, with_places: bool = False) -> Paper:
    """One paper from its files. The first has the title."""
    for part in parts:
        if part["format"] != FORMAT:
            found = f"format {part['format']!r} is not known" if "format" in part else "it has no format"
            raise part.mistake(
                f"{found}; this version reads files that begin with format = {FORMAT}", "format"
            )
        part.require(
            "a proof file", {"format": int, "theorem": list}, {"title": str, "authors": str, "matters": list}
        )
    paper = Paper(
        id=f"algebra/{name}", authors=parts[0]["authors"], title=parts[0]["title"] or name, theorems=()
    )
    theorems: dict[str, Theorem] = {}
    ids: set[str] = set()
    for table in (table for part in parts for table in part.tables("theorem")):
        with table.reading("given"), shallow():
            theorems[table["name"]] = _theorem(paper, table, theorems, ids, with_places)
    paper = replace(paper, theorems=tuple(theorems.values()))
    errata = {step.id for step in paper.steps if step.erratum}
    corrections = (_correction(paper, errata, table) for part in parts for table in part.tables("matters"))
    return replace(paper, corrections=tuple(corrections))


def _new_id(table: Table, prefix: str, ids: set[str], suffix: str = "") -> str:
    if not _NAME.fullmatch(table["name"]):
        raise table.mistake("a name has at most 60 letters, digits, dots and hyphens, and no spaces", "name")
    if (new := f"{prefix}{table['name']}{suffix}").lower() in ids:
        raise table.mistake(f"the name {table['name']!r} is taken, or gives an id that is", "name")
    ids.add(new.lower())  # Witnesses are named by id, and some file systems ignore case.
    return new


def _theorem(
    paper: Paper, table: Table, earlier: dict[str, Theorem], ids: set[str], with_places: bool
) -> Theorem:
    texts = dict.fromkeys(("heading", "says", "given", "shows", "uses"), str)
    table.require(
        "a theorem",
        {"name": str, "step": list},
        texts | dict.fromkeys(("over", "example", "notation", "gaps_at"), dict),
    )
    for entry in table.tables("step"):
        _require_step(entry)
    if unknown := [other for other in table["uses"].split() if other not in earlier]:
        raise table.mistake(f"{unknown[0]!r} is not an earlier theorem", "uses")
    if not all(isinstance(latex, str) for latex in dict(table["notation"]).values()):
        raise table.mistake("notation must give each name its LaTeX, in quotes", "notation")
    heading = table["heading"] or table["name"]
    if f"heading {heading}" in ids:
        raise table.mistake(f"an earlier theorem has the heading {heading!r}", "heading")
    ids.add(f"heading {heading}")
    theorem = Theorem(
        id=_new_id(table, f"{paper.id}/", ids),
        heading=heading,
        source=", ".join(filter(None, (paper.authors, heading))),
        says=table["says"],
        steps=(),
        given=table["given"],
        shows=table["shows"],
        uses=tuple(earlier[other].id for other in table["uses"].split()),
        notation=dict(table["notation"]),
        gaps_at=point_of(table, "gaps_at") or {},
    )
    _new_id(table, f"{paper.id}/", ids, f"-{CLOSING}")
    chain, steps = Chain(theorem, table, earlier), []
    for entry in table.tables("step"):
        step = Step(
            id=_new_id(entry, f"{theorem.id}-", ids),
            source=", ".join(filter(None, (theorem.source, entry["at"]))),
            says=entry["says"],
            place=entry.place() if with_places else "",
            rests_on=tuple(f"{theorem.id}-{other}" for other in entry["on"].split()),
            cite=entry["cite"],
            reading=entry["reading"],
            remark=entry["remark"],
        )
        steps.append(chain.step(entry, step))
    if chain.shows:
        steps.append(chain.closing(steps[-1]))
    return replace(theorem, steps=tuple(steps), assumptions=tuple(dict.fromkeys(chain.assumptions)))


def _require_step(entry: Table) -> None:
    common: dict[str, type] = dict.fromkeys(("says", "at", "on", "reading", "remark"), str)
    erratum: dict[str, type] = {"witness": dict, "corrected_given": str}
    extras = {key: kind for keys in _SUPPORTS.values() for key, kind in keys.items()}
    entry.require(
        "a step", {"name": str}, common | dict.fromkeys(_SUPPORTS, str) | extras | _ERRATUM | erratum
    )
    if len(supports := [key for key in _SUPPORTS if key in entry]) != 1:
        raise entry.mistake(f"a step needs exactly one of {', '.join(_SUPPORTS)}", *supports[-1:])
    required, optional = {"name": str, supports[0]: str}, common | _SUPPORTS[supports[0]]
    if "erratum" in entry and supports[0] in ("prove", "test"):
        entry.require("an erratum", required | _ERRATUM, optional | erratum)
    else:
        entry.require(f"a step with {supports[0]}", required, optional)


def _correction(paper: Paper, errata: set[str], table: Table) -> Correction:
    table.require("an entry of matters", dict.fromkeys(("heading", "text", "steps"), str), {})
    steps = tuple(f"{paper.id}/{name}" for name in table["steps"].split())
    if unknown := [step for step in steps if step not in errata]:
        raise table.mistake(f"{unknown[0]} is not an erratum of this file", "steps")
    return Correction(heading=table["heading"], text=" ".join(table["text"].split()), steps=steps)
