"""The built-in papers, whose text is in ``papers/``."""

from functools import cache
from importlib.resources import files

from verify.algebra.files.chaining import CLOSING
from verify.algebra.files.reading import read_paper
from verify.algebra.files.tables import Table
from verify.algebra.steps import Paper

#: Each paper's id and its files, in reading order.
PAPERS = {
    "price-woodruff": ("price-woodruff-upper", "price-woodruff-lower"),
    "lopes": ("lopes",),
    "assadi": ("assadi",),
    "andoni": ("andoni",),
    "morgan-nelson": ("morgan-nelson",),
    "sparsecheck": ("sparsecheck",),
}


@cache
def _parts(name: str) -> list[Table]:
    paths = (files("verify.algebra") / "papers" / f"{file}.toml" for file in PAPERS[name])
    return [Table.parse(path.name, path.read_text(encoding="utf-8")) for path in paths]


def part_names(name: str) -> list[str]:
    """The last piece of each theorem's and each step's id, without parsing a formula."""
    found = []
    for theorem in (theorem for part in _parts(name) for theorem in part.tables("theorem")):
        steps = [step["name"] for step in theorem["step"]]
        if "shows" in theorem:
            steps.append(CLOSING)
        found += [theorem["name"], *(f"{theorem['name']}-{step}" for step in steps)]
    return found


@cache
def load(name: str) -> Paper:
    return read_paper(name, _parts(name))
