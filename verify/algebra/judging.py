"""Turns a step or a theorem into a result."""

from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from textwrap import shorten
from typing import Any

from verify.algebra import figure, graph, witness
from verify.algebra.deciding import TIMEOUT, Decision, prove, read, refute, search
from verify.algebra.files.chaining import CLOSING
from verify.algebra.notation import latex
from verify.algebra.notation.language import parse_claim, parse_hypotheses, shallow
from verify.algebra.numeric.points import admissible_points
from verify.algebra.quantities import as_quantities
from verify.algebra.steps import Paper, Statement, Step, Theorem
from verify.algebra.timing import within
from verify.errors import InputError
from verify.results import Formula, Paragraph, Result, Section, Verdict
from verify.running.context import Context

#: How many points a search draws, by profile.
EXAMPLES = {"quick": 150, "ci": 600, "deep": 5000}

_VERDICTS: dict[str, Verdict] = {"refuted": "violated", "undecided": "inconclusive", "error": "error"}


def decide(
    statement: Statement, seed: int, examples: int, at: Mapping[str, Any] | None, timeout: float = TIMEOUT
) -> dict[str, Any]:
    """On a worker: evaluate ``statement`` at a witness, or else prove or search it. Returns plain data."""
    claim, given = statement.claim, statement.given
    try:
        if at is not None:
            decision = refute(claim, given=given, at=at)
        elif statement.over is None:
            decision = _prove(statement, timeout)
        else:
            decision = search(claim, given=given, over=statement.over, seed=seed, examples=examples)
            if decision.counterexample and not _can_hold(statement.known, decision.counterexample):
                doubt = f"{decision.reason}, but that point may not meet {statement.known}"
                advice = "Put the hypotheses under which to search in the step's given"
                decision = Decision(status="undecided", reason=f"{doubt}. {advice}")
    except InputError as error:
        return {"status": "error", "reason": str(error), "cases": 0}
    return {**vars(decision), "counterexample": witness.exact(decision.counterexample or {})}


def _can_hold(hypotheses: str, values: Mapping[str, Any]) -> bool:
    """Whether some numbers for the other variables make the hypotheses true."""
    given = parse_hypotheses(hypotheses)
    others = [name for name in given.variables(*given.relations) if name not in values]
    with suppress(InputError):  # One of the others is a vector.
        return next(admissible_points(others, given, 50, dict(values)), None) is not None
    return False


@shallow()
def _prove(written: Statement, timeout: float) -> Decision:
    statement, legend = as_quantities(written)
    lines, given = read(f"{statement.claim}; {statement.using}", statement.given)
    variables, known = given.variables(*given.relations, *lines), statement.example or {}
    example = {name: known[name] for name in variables} if known.keys() >= {*variables} and known else None
    decision = prove(
        statement.claim, given=statement.given, using=statement.using, example=example, timeout=timeout
    )
    if decision.status != "refuted" or statement is written:
        return decision
    # No vectors need give the quantities these values, so the step may still be true.
    meanings = "".join(f"; {name} is {meaning}" for name, meaning in legend.items())
    return Decision(
        status="undecided", reason=f"it does not follow by algebra alone: {decision.reason}{meanings}"
    )


async def step_result(context: Context, paper: Paper, theorem: Theorem, step: Step) -> Result:
    facts: dict[str, Any] = {"role": "step", "paper": paper.label, "theorem": theorem.heading}
    facts |= {"status": step.status, "rests_on": list(step.rests_on)}
    facts |= {"chained": step.chained} if theorem.shows else {}
    facts |= {"reading": step.reading} if step.reading else {}
    result = Result(
        id=step.id,
        verdict="pass",
        summary=f"Not checked here: {step.cite}.",
        claim=step.says,
        source=step.source,
        vacuous=step.statement is None,
        notes=[step.remark] if step.remark else [],
        sections=_formulas(step.assumes, step.given, theorem, "Assumed"),
        facts=facts,
    )
    if statement := step.statement:
        shown = step.given if step.chained else statement.given
        result = replace(
            result,
            sections=_formulas(statement.claim, shown, theorem, "Corrected" if step.erratum else "Then"),
            notes=[*result.notes, *([f"Proved first: {statement.using}"] if statement.using else [])],
        )
    outcomes = []
    for statement in filter(None, (step.link, step.statement)):
        # A proof takes no seed, so that the store can recall it in any run.
        effort = (0, 0) if statement.over is None else (context.seed(step.id), EXAMPLES[context.profile])
        outcome = await context.call(decide, statement, *effort, None, context.settings.timeout)
        if outcome["status"] in _VERDICTS:
            return _failed(context, step, statement, outcome, result)
        if statement is step.statement:
            summary = shorten(f"{outcome['status']}: {outcome['reason']}", 300, placeholder=" …")
            result = replace(result, summary=summary, trials=outcome["cases"])
        outcomes.append(outcome)
    if step.statement:
        # All that an application proves is its link.
        outcomes = outcomes if step.applies else outcomes[::-1]
        result = replace(result, facts={**result.facts, **_standing(outcomes)})
        if step.applies:
            summary = f"the hypotheses of {step.applies} are derived: {outcomes[0]['reason']}"
            result = replace(result, summary=f"{result.facts['status']}: {summary}")
    return await _with_erratum(context, paper, theorem, step, result) if step.erratum else result


def _standing(outcomes: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The facts of a step that passed. It is proved only if its hypotheses were too."""
    if all(outcome["status"] == "proved" for outcome in outcomes):
        return {"status": "proved", "routes": list(outcomes[0]["routes"])}
    ratios = [outcome["closest"] for outcome in outcomes if outcome["closest"] is not None]
    return {"status": "tested", **({"closest_ratio": ratios[0]} if ratios else {})}


def _failed(
    context: Context, step: Step, statement: Statement, outcome: Mapping[str, Any], result: Result
) -> Result:
    result = replace(result, vacuous=False, facts={**result.facts, "status": "failed"})
    if step.undeclared:
        return replace(result, verdict="error", summary=step.undeclared)
    refuted, place = outcome["status"] == "refuted", f"{step.place}: " if step.place else ""
    is_link = statement is step.link and not step.id.endswith(f"-{CLOSING}")
    failure = "a hypothesis is not derived: " if is_link else ""
    claim = f"{' '.join(statement.claim.split())} is {outcome['status']}: " if refuted else ""
    return replace(
        result,
        verdict=_VERDICTS[outcome["status"]],
        summary=shorten(f"{place}{failure}{claim}{outcome['reason']}", 700, placeholder=" …"),
        trials=outcome["cases"],
        witness=witness.keep(context, step, statement, outcome["counterexample"]) if refuted else None,
    )


async def _with_erratum(
    context: Context, paper: Paper, theorem: Theorem, step: Step, corrected: Result
) -> Result:
    erratum = step.erratum
    assert erratum is not None
    outcome = await context.call(decide, erratum.printed, 0, 0, erratum.witness)
    printed = _formulas(erratum.printed.claim, erratum.printed.given, theorem, "As printed")
    result = replace(corrected, expected="violated", summary=outcome["reason"], sections=printed)
    if outcome["status"] != "refuted":
        verdict: Verdict = "error" if outcome["status"] == "error" else "pass"
        summary = ": ".join(filter(None, (step.place, result.summary)))
        return replace(result, verdict=verdict, summary=summary, facts={**result.facts, "status": "failed"})
    matters = next((each for each in paper.corrections if step.id in each.steps), None)
    mended = corrected.sections
    if step.statement and step.statement.given == erratum.printed.given:
        mended = mended[-1:]
    return replace(
        result,
        verdict="violated",
        summary=f"false as printed: {outcome['reason']}",
        witness=witness.keep(context, step, erratum.printed, erratum.witness),
        sections=[
            *printed,
            Paragraph(f"False: {outcome['reason']}. {erratum.correction}"),
            *mended,
            Paragraph(erratum.survives),
        ],
        notes=[f"The corrected form is {corrected.summary}", *corrected.notes],
        facts={
            **result.facts,
            "erratum_type": erratum.type,
            "status": "erratum",
            "corrected_status": corrected.facts["status"],
            "correction": erratum.correction,
            "survives": erratum.survives,
            **({"matters": matters.heading, "matters_because": matters.text} if matters else {}),
        },
    )


async def theorem_result(
    context: Context, paper: Paper, theorem: Theorem, links: Any, found: Mapping[str, Result]
) -> Result:
    """``found`` has the result of every step beneath the theorem."""
    facts = {node: found[node].facts for node in graph.beneath(links, theorem.id) if node in found}
    printed = {node: own.get("erratum_type", own["status"]) for node, own in facts.items()}
    mended = {node: own.get("corrected_status", own["status"]) for node, own in facts.items()}
    weakest = graph.weakest_link(links, theorem.id, printed)
    status, corrected = facts[weakest]["status"], mended[graph.weakest_link(links, theorem.id, mended)]
    counts = Counter(own["status"] for node, own in facts.items() if not node.endswith(f"-{CLOSING}"))
    tally = ", ".join(f"{count} {name}" for name, count in counts.most_common())
    tally = tally.replace("erratum", "errata") if counts["erratum"] > 1 else tally
    summary = f"The steps that it rests on, in its own proof and in those it uses: {tally}."
    if status == "erratum":
        summary += f" With the corrections, the weakest is {corrected}."
    summary += f" {theorem.extent}"
    result = Result(
        id=theorem.id,
        verdict="pass",
        summary=summary,
        claim=theorem.says,
        source=theorem.source,
        vacuous=set(counts) == {"cited"},
        sections=_outline(theorem),
        facts={
            "role": "theorem",
            "paper": paper.label,
            "theorem": theorem.heading,
            "status": status,
            "status_corrected": corrected,
            "weakest_link": weakest,
            "rests_on": list(links.successors(theorem.id)),
            "chained": bool(theorem.shows),
            "assumed": [vars(assumption) for assumption in theorem.assumptions],
        },
    )
    if status == "failed":
        return replace(result, verdict="inconclusive", summary=f"It rests on {weakest}, which failed.")
    # A step takes only the hypotheses that bear on it, and without a chain no step takes them all.
    if not theorem.shows and (clash := await context.call(_clash, theorem.given, context.settings.timeout)):
        return replace(result, verdict="error", summary=clash, facts={**result.facts, "status": "failed"})
    if false := [found[step.id] for step in theorem.steps if printed[step.id] == "false-statement"]:
        survives = " ".join(step.facts["survives"] for step in false)
        summary = f"False as printed. {survives} {summary}"
        return replace(
            result, verdict="violated", expected="violated", summary=summary, witness=false[0].witness
        )
    gaps = [await figure.gaps(context, theorem)] if theorem.gaps_at else []
    return replace(result, sections=[*result.sections, *gaps])


def _clash(given: str, timeout: float) -> str:
    from verify.algebra.proving import require_consistent  # here, so that only a worker loads z3

    try:
        within(timeout, lambda: require_consistent(parse_hypotheses(given)))
    except InputError as error:
        return str(error)
    return ""


def _outline(theorem: Theorem) -> list[Section]:
    if not theorem.shows:
        return []
    sections = _formulas(theorem.shows, str(parse_hypotheses(theorem.given)), theorem, "Shows")
    for index, each in enumerate(theorem.assumptions):
        heading = "" if index else "Assumed, and never derived"
        sections += [Paragraph(f"{each.says} ({each.source})".lstrip(), heading)]
        sections += _formulas(each.formula, "", theorem, "Then")
    return sections


def _formulas(claim: str, given: str, theorem: Theorem, label: str) -> list[Section]:
    sections: list[Section] = []
    if given:
        sections.append(Formula(latex.hypotheses(parse_hypotheses(given), theorem.notation), given, "Given"))
    if claim:
        text, label = " ".join(claim.split()), "" if label == "Then" and not given else label
        sections.append(Formula(latex.claim(parse_claim(claim), theorem.notation), text, label))
    return sections
