"""A paper as data: its theorems, their steps, and what each step states."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

#: The kinds of erratum, gravest first, with their names in a report.
ERRATUM_TYPES = {"false-statement": "false statement", "wrong-step": "wrong step", "typo": "misprint"}


@dataclass(frozen=True, kw_only=True)
class Statement:
    """A claim to prove or, if it has ``over``, to search."""

    claim: str
    given: str
    using: str = ""
    over: Mapping[str, Any] | None = None
    example: Mapping[str, Any] | None = None
    #: All that the step knows, if a search draws under only part of it. A counterexample must meet it.
    known: str = ""


@dataclass(frozen=True, kw_only=True)
class Erratum:
    type: str
    printed: Statement
    witness: Mapping[str, Any]
    correction: str
    survives: str


@dataclass(frozen=True)
class Assumption:
    """What a chain takes from a citation: a formula or, where there is none, a sentence."""

    source: str
    says: str
    formula: str


@dataclass(frozen=True, kw_only=True)
class Step:
    id: str
    source: str
    says: str
    #: Where it stands in its file, for a user's own.
    place: str = ""
    #: A message about a name in it that nothing declares. It is an error unless the step holds for any value.
    undeclared: str = ""
    rests_on: tuple[str, ...] = ()
    #: What is checked; for an erratum, the corrected form. A cited step has none.
    statement: Statement | None = None
    #: Whether it is part of its theorem's chain. Then ``link`` derives its hypotheses, if it has any.
    chained: bool = False
    link: Statement | None = None
    #: The hypotheses that are written in the step itself, and the formula that a citation gives.
    given: str = ""
    assumes: str = ""
    erratum: Erratum | None = None
    cite: str = ""
    #: The heading of the theorem that it applies.
    applies: str = ""
    #: How a damaged or loose passage was read.
    reading: str = ""
    #: A misprint or an unstated condition that makes no line false.
    remark: str = ""

    @property
    def status(self) -> str:
        return "erratum" if self.erratum else self.corrected_status

    @property
    def corrected_status(self) -> str:
        return ("proved" if self.statement.over is None else "tested") if self.statement else "cited"


@dataclass(frozen=True, kw_only=True)
class Theorem:
    id: str
    heading: str
    source: str
    says: str
    steps: tuple[Step, ...]
    given: str = ""
    #: The statement in which its chain ends, if it has one, and all that the chain assumes.
    shows: str = ""
    assumptions: tuple[Assumption, ...] = ()
    #: The ids of the theorems that its proof uses.
    uses: tuple[str, ...] = ()
    #: LaTeX for the names in its steps.
    notation: Mapping[str, str] = field(default_factory=dict)
    #: For steps that define ``lower`` and ``upper``, the point at which a table of their gaps is evaluated.
    gaps_at: Mapping[str, Any] = field(default_factory=dict)

    @property
    def extent(self) -> str:
        """What a check of its steps can show, if they all pass."""
        if not self.shows:
            return "Each step is checked alone, and nothing shows that they add up."
        sources = "; ".join(dict.fromkeys(each.source for each in self.assumptions))
        alone = sum(not step.chained for step in self.steps)
        aside = f" Steps outside it, checked alone: {alone}." if alone else ""
        return f"A chain to its statement, which assumes {sources or 'only its hypotheses'}.{aside}"


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Errata that together change a stated result."""

    heading: str
    text: str
    steps: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Paper:
    id: str
    authors: str
    title: str
    theorems: tuple[Theorem, ...]
    corrections: tuple[Correction, ...] = ()

    @property
    def label(self) -> str:
        return ": ".join(filter(None, (self.authors, self.title)))

    @property
    def steps(self) -> list[Step]:
        return [step for theorem in self.theorems for step in theorem.steps]
