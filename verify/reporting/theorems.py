"""The five papers, statement by statement, each beside the results of a run that speak of it.

A file in papers/ lists a paper's numbered statements. Each has a ``name``, what it ``says``, and a
``formula`` in LaTeX. ``tests`` are the ids of the checks or results that test the statement itself, and
``illustrations`` those that only illustrate it, or check single steps of its proof. Where it stands is worked
out from those results.
"""

import re
import tomllib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

from verify.reporting import proofs, reading
from verify.reporting.reading import Standing
from verify.results import Formula, Result
from verify.text import count, ratio, some

PAPERS = ("price-woodruff", "lopes", "assadi", "andoni", "morgan-nelson")

CAUTION = (
    "The statements are in our words. They and the steps of the proofs were transcribed by a language model, "
    "from text extracted from PDF, and the authors were not asked. Compare them with the paper."
)

CONTRADICTED = replace(reading.VIOLATED, label="a check failed")
UNSETTLED = replace(reading.INCONCLUSIVE, label="not settled")
HOLDS = replace(reading.PASS, label="holds as stated")
REPAIRED = replace(reading.EXPECTED, label="holds once repaired")
ILLUSTRATED = Standing("illustrated", "◐", "illustrated only")
STEPS_ONLY = Standing("illustrated", "◐", "steps checked only")
UNCHECKED = replace(reading.CITED, label="not checked")

MEANINGS = {
    HOLDS: "Its scheme passed our attacks, or its algebra was proved or tested, given the facts that it "
    "cites. That is evidence, and no formal proof.",
    REPAIRED: "False as printed. The row gives the repair, which is what we checked.",
    ILLUSTRATED: "A simulation behaved as it predicts. That cannot show that no scheme does better.",
    STEPS_ONLY: "Single inequalities of its proof were checked, but not that they add up to it.",
}


@dataclass(frozen=True, kw_only=True)
class Statement:
    name: str
    says: str
    formula: str
    tests: Sequence[str] = ()
    illustrations: Sequence[str] = ()
    #: What must change in the statement, if it is false as printed. Its algebra must show the erratum.
    repair: str = ""
    #: Why nothing checks it, after "because".
    unchecked: str = ""
    note: str = ""


@dataclass(frozen=True)
class Paper:
    name: str
    authors: str
    title: str
    letters: str
    statements: Sequence[Statement]


@dataclass(frozen=True)
class Evidence:
    """One check, or one result, as it bears on a statement. It has no ``results`` if the run left it out."""

    id: str
    results: Sequence[Result]

    @property
    def what(self) -> tuple[str, str]:
        """The sort of thing that was run, and its name."""
        topic, subject, *rest = self.id.split("/")
        if topic == "study" and subject in ("adversaries", "costs"):
            return {"adversaries": "Adversary", "costs": "Cost"}[subject], rest[0]
        if topic == "algebra":
            return "Algebra", rest[0]
        return "Scheme" if topic == "guarantee" else topic.capitalize(), "/".join([subject, *rest])

    @property
    def shown(self) -> Result:
        """The result that tells most: one that needs attention, or else the one with the figures."""
        urgent = [problem.result for problem in reading.problems(self.results)]
        nearest = reading.closest(self.results)
        thresholds = [each for each in self.results if reading.part(each) == "threshold"]
        return [*urgent, *thresholds, *(nearest or ())[:1], self.results[0]][0]

    @property
    def steps(self) -> list[Result]:
        return [each for each in self.results if each.topic == "algebra" and proofs.is_step(each)]

    @property
    def tally(self) -> dict[Standing, int]:
        if self.steps and not reading.problems(self.results):
            return proofs.step_tally(self.results)
        return reading.tally(self.results)

    @property
    def claimed(self) -> str:
        if self.shown.topic == "guarantee":
            return reading.promise(self.results)
        if expressions := self.shown.facts.get("expressions"):
            return "; ".join(f"{cost} at most {text}" for cost, text in expressions.items())
        return self.shown.claim

    @property
    def measured(self) -> str:
        shown = self.shown
        if reading.standing(shown).needs_attention:
            return f"{reading.part(shown)}: {shown.summary}"
        if shown.topic == "guarantee":
            return _attacked(self.results)
        if len(self.steps) > 1:
            chained = self.results[0].facts.get("chained")
            how = "as a chain that ends in the statement" if chained else "each checked alone"
            return f"{count(len(self.steps), 'step')}, {how}"
        told = shown.summary
        for text in shown.facts.get("expressions", {}).values():
            told = told.replace(f" of {text}", " of that")
        return told


def _attacked(results: Sequence[Result]) -> str:
    attacks = [each for each in results if reading.part(each) != "cost"]
    rates = [each.evidence for each in attacks if each.evidence]
    told = [f"{count(len(attacks), 'attack')}, {count(sum(each.trials for each in attacks), 'trial')}"]
    if rates and (worst := max(rates, key=lambda each: each.rate)).failures:
        told.append(f"the worst failed {worst.failures:,} of {worst.trials:,}")
    elif all(each.verdict == "pass" for each in attacks):
        told.append("none failed")
    if nearest := reading.closest(results):
        limit = "allowed excess" if reading.best_ratio(nearest[0]) else "bound"
        told.append(f"median error up to {ratio(nearest[1])} of the {limit}")
    return "; ".join([*told, *reading.caveats(results)])


@dataclass(frozen=True)
class Row:
    statement: Statement
    evidence: Sequence[Evidence]
    standing: Standing
    #: Where it stands, in plain words, and what a reader should know beside that.
    sentence: str
    remarks: str = ""

    @property
    def formula(self) -> Formula:
        # MathML sets no space around a function's name.
        spaced = re.sub(r"(?<=[a-z}])\s*\\log", r"\\,\\log", self.statement.formula)
        return Formula(re.sub(r"\\log(?= |\\frac)", r"\\log\\,", spaced), self.statement.formula)

    @property
    def is_theorem(self) -> bool:
        return self.statement.name.startswith(("Theorem", "Corollary"))


@dataclass(frozen=True)
class Page:
    paper: Paper
    rows: Sequence[Row]

    @property
    def tally(self) -> dict[Standing, int]:
        counts = Counter(row.standing for row in self.rows)
        order = (CONTRADICTED, UNSETTLED, HOLDS, REPAIRED, ILLUSTRATED, STEPS_ONLY, UNCHECKED)
        return {each: counts[each] for each in order if counts[each]}

    @property
    def sentence(self) -> str:
        """Whether the paper's results survive."""

        def named(*standings: Standing) -> str:
            return some([row.statement.name for row in self.rows if row.standing in standings], 6)

        if doubted := named(CONTRADICTED, UNSETTLED):
            return f"This run leaves in doubt: {doubted}."
        told = "Every result that we checked survives"
        return f"{told}, with a repair to {named(REPAIRED)}." if named(REPAIRED) else f"{told}."


@cache
def paper_named(name: str) -> Paper:
    data = tomllib.loads((files("verify.reporting") / "papers" / f"{name}.toml").read_text(encoding="utf-8"))
    return Paper(name, **{**data, "statements": [Statement(**each) for each in data["statements"]]})


def pages(results: Sequence[Result]) -> list[Page]:
    """A page for each paper whose algebra was run.

    Only the built-in suite runs that. Another command may give the same ids to a user's code, or to a scheme
    that was shrunk on purpose, and those say nothing about a paper.
    """
    titles = {(each.subject, each.facts.get("paper")) for each in results if each.topic == "algebra"}
    papers = map(paper_named, PAPERS if titles else ())
    return [
        Page(paper, [_row(statement, results) for statement in paper.statements])
        for paper in papers
        if (paper.name, f"{paper.authors}: {paper.title}") in titles
    ]


def _evidence(wanted: str, results: Sequence[Result]) -> Evidence:
    """A scheme comes with its edges, and a theorem's algebra with its steps."""
    found = [each for each in results if f"{each.id}/".startswith((f"{wanted}/", f"{wanted}@"))]
    if found and found[0].topic == "algebra" and not proofs.is_step(whole := found[0]):
        own = (whole.subject, whole.facts.get("theorem"))
        steps = (each for each in results if (each.subject, each.facts.get("theorem")) == own)
        found += [each for each in steps if each is not whole]
    return Evidence(wanted, found)


def _row(statement: Statement, results: Sequence[Result]) -> Row:
    evidence = [_evidence(each, results) for each in (*statement.tests, *statement.illustrations)]
    standing, sentence = _standing(statement, evidence)
    if standing in (CONTRADICTED, UNSETTLED, UNCHECKED):
        return Row(statement, evidence, standing, sentence)
    remarks = " ".join([*_reservations(evidence, standing), statement.note]).strip()
    return Row(statement, evidence, standing, sentence, remarks)


def _standing(statement: Statement, evidence: Sequence[Evidence]) -> tuple[Standing, str]:
    results = [result for each in evidence for result in each.results]
    if problems := reading.problems(results):
        ids = some([problem.result.id for problem in problems], 3)
        if problems[0].standing in (reading.VIOLATED, reading.SURPRISE):
            return CONTRADICTED, f"A check went against it: {ids}. The fault may be ours or the paper's."
        return UNSETTLED, f"Not settled, because these reached no verdict: {ids}."
    if statement.unchecked:
        return UNCHECKED, f"Not checked, because {statement.unchecked}."
    # A result that is vacuous, cited or out of range shows nothing of the statement.
    telling = [each for each in evidence if _tells(each)]
    if not telling:
        return UNCHECKED, "Not checked, because this run has no result that bears on it."
    if statement.repair:
        if not any(
            proofs.status(step) == proofs.STATUSES["erratum"] for each in evidence for step in each.steps
        ):
            return UNCHECKED, "Not checked in full, because this run did not reach its erratum."
        return REPAIRED, f"Holds once repaired. {statement.repair}"
    if statement.tests:
        if lacking := [each.id for each in evidence[: len(statement.tests)] if each not in telling]:
            return UNCHECKED, f"Not checked in full, because this run shows nothing for {some(lacking, 3)}."
        return HOLDS, "Holds as stated."
    if any(each.shown.topic != "algebra" for each in telling):
        return ILLUSTRATED, "Illustrated only."
    return STEPS_ONLY, "Only single steps of its proof were checked."


def _tells(evidence: Evidence) -> bool:
    standings = set(reading.tally(evidence.results))
    return bool(standings & {reading.PASS, reading.EXPECTED}) and not standings & {
        reading.VACUOUS,
        reading.OUTSIDE,
    }


def _reservations(evidence: Sequence[Evidence], standing: Standing) -> list[str]:
    statuses = Counter(step.facts.get("status") for each in evidence for step in each.steps)
    told = []
    if statuses["erratum"] and standing is not REPAIRED:
        told.append(f"Its proof has {count(statuses['erratum'], 'slip')} that can be mended.")
    if statuses["cited"]:
        told.append(f"We take {count(statuses['cited'], 'step')} on trust.")
    outside = [each.what[1] for each in evidence if reading.OUTSIDE in reading.tally(each.results)]
    if outside:
        told.append(f"The game {some(outside)} was played outside the theorem's range.")
    return told
