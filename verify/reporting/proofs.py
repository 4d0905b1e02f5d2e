"""Arranges algebra results as theorems with their steps."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from verify.reporting import reading
from verify.results import Result

#: A proof's statuses, in the colours of the standings that they amount to.
STATUSES = {
    "proved": replace(reading.PASS, label="proved"),
    "tested": replace(reading.PASS, sign="≈", label="tested"),
    "erratum": replace(reading.EXPECTED, label="erratum"),
    "cited": replace(reading.CITED, label="cited"),
    "failed": replace(reading.VIOLATED, label="failed"),
}


@dataclass(frozen=True)
class Theorem:
    heading: str
    #: The result for the theorem as a whole, unless ``--only`` left it out.
    statement: Result | None
    steps: Sequence[Result]


def is_step(result: Result) -> bool:
    return result.facts.get("role") != "theorem"


def paper_title(results: Sequence[Result]) -> str:
    return str(results[0].facts.get("paper") or results[0].subject)


def theorems(results: Sequence[Result]) -> list[Theorem]:
    """One paper's results, in reading order."""
    found = []
    headings = reading.grouped(results, lambda result: str(result.facts.get("theorem") or "Steps"))
    for heading, members in headings.items():
        statement = next((member for member in members if not is_step(member)), None)
        found.append(Theorem(heading, statement, [member for member in members if member is not statement]))
    return found


def status(result: Result) -> reading.Standing:
    """The status of a step, or of a theorem's weakest link. A verdict that needs attention comes first."""
    standing = reading.standing(result)
    return standing if standing.needs_attention else STATUSES.get(str(result.facts.get("status")), standing)


def step_tally(results: Sequence[Result]) -> dict[reading.Standing, int]:
    counts = Counter(status(result) for result in results if is_step(result))
    tally = {each: counts[each] for each in (*reading.STANDINGS, *STATUSES.values()) if counts[each]}
    plural = {STATUSES["erratum"]: replace(STATUSES["erratum"], label="errata")}
    return {plural.get(each, each) if count > 1 else each: count for each, count in tally.items()}


@dataclass(frozen=True)
class Correction:
    """Errata that together change a stated result."""

    paper: str
    heading: str
    text: str
    steps: Sequence[Result]

    @property
    def outcome(self) -> str:
        return str(self.steps[0].facts.get("survives", ""))


def corrections(results: Sequence[Result]) -> list[Correction]:
    leading = (result for result in _errata(results) if result.facts.get("matters"))
    groups = reading.grouped(leading, lambda result: f"{result.subject}/{result.facts['matters']}")
    return [
        Correction(
            paper_title(steps).partition(": ")[0],
            str(steps[0].facts["matters"]),
            str(steps[0].facts.get("matters_because", "")),
            steps,
        )
        for steps in groups.values()
    ]


def slips(results: Sequence[Result]) -> list[Result]:
    """The errata that are part of no such correction."""
    return [result for result in _errata(results) if not result.facts.get("matters")]


def readings(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.facts.get("reading")]


def erratum_type(result: Result) -> str:
    name = str(result.facts.get("erratum_type", ""))
    return "misprint" if name == "typo" else name.replace("-", " ")


def _errata(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if is_step(result) and status(result) == STATUSES["erratum"]]
