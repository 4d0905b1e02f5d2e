"""What long trials have established, and what they have not, in words."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from adversaries.stream_space import MOST_SWEPT
from verify.results import Evidence, Finding, Marker, Plot, Result, Series, Table
from verify.scale.courses import ATTACKS, CHIEF
from verify.scale.declaration import Scale
from verify.scale.pursuit import Pursuit
from verify.scale.tally import CALLS, STEADY_SHARE, Cell
from verify.statistics import FALSE_PASS, binomial_interval
from verify.text import count, evidence_text, number

STEADY_NOTE = (
    "This verdict assumes that, on random keys at this size, at most one object in "
    f"{1 / STEADY_SHARE:.0f} of a sound filter is above the limit. With --trials it assumes nothing."
)


def _result(pursuit: Pursuit, **fields: Any) -> Result:
    family, claim = pursuit.course.family, pursuit.claim
    fields.setdefault("worst_ratio", max(cell.worst.ratio for cell in pursuit.tally.cells))
    fields["facts"] = {"attacks": ATTACKS[family], "seeded": claim.seeded, **fields.get("facts", {})}
    return Result(id=f"{pursuit.context.check_id}/{family}", claim=str(claim), source=claim.source, **fields)


def _attack(pursuit: Pursuit, cell: Cell) -> str:
    asked = "" if cell.question == CALLS else pursuit.scale.questions[cell.question]
    return ", ".join(filter(None, [pursuit.course.label, f"{cell.stop:,} in all", asked]))


def violation(pursuit: Pursuit, cell: Cell, onset: tuple[int, int]) -> Result:
    worst, noun, (low, high) = cell.worst, pursuit.scale.noun, onset
    evidence = None if cell.refuted or cell.assumed else pursuit.tally.evidence(cell)
    summary = evidence_text(evidence) if evidence else f"one witness refutes it: {worst.detail}"
    if cell.assumed and (mean := pursuit.tally.mean):
        rates = f"{number(min(cell.ratios) * mean.limit)} to {number(max(cell.ratios) * mean.limit)}"
        summary = f"all {len(cell.ratios)} objects had a {mean.quantity} of {rates}, against the allowed "
        summary += f"{number(mean.limit)} (false alarm below 1e-06, on the assumption below)"
    begins = (
        f"the fault begins between {low:,} and {high:,} {noun}"
        if low
        else f"the fault is there at {high:,} {noun}"
    )
    advice = [STEADY_NOTE] if cell.assumed else []
    if worst.excused_by:
        advice.append(f"If that is acceptable, say so with {worst.excused_by}.")
    elif low and not pursuit.scale.fills_up:
        # Where an error grows, a claim that ends just before it crosses the limit could not be settled.
        safe = low if cell.refuted or cell.question == CALLS else int(float(f"{low / 2:.1g}"))
        advice.append(f"If longer streams are out of scope, say so with --capacity {safe}.")
    finding = Finding(
        attack=f"{pursuit.course.family}: {_attack(pursuit, cell)}",
        cause=worst.cause,
        smallest=f"{begins}; {worst.detail}",
        advice=" ".join(advice),
    )
    return _result(
        pursuit,
        verdict="violated",
        summary=summary,
        trials=pursuit.tally.trials,
        evidence=evidence,
        worst_ratio=min(worst.ratio, 1e100) if not cell.refuted else None,
        finding=finding,
        traceback=cell.worst_trial.traceback if cell.worst_trial and cell.question == CALLS else "",
        notes=[STEADY_NOTE] if cell.assumed else [],
        sections=_plots(pursuit, cell.question),
        facts={"cause": worst.cause, "begins_after": low, "begins_by": high},
    )


def standing(pursuits: Sequence[Pursuit], insisted: bool = False) -> Result:
    """For a family of which no course was violated. With ``insisted``, few trials are not enough to pass."""
    first, trials = pursuits[0], sum(pursuit.tally.trials for pursuit in pursuits)
    for pursuit in pursuits:
        if cell := pursuit.tally.doubtful(pursuit.most_trials):
            return _open(pursuit, cell, trials)
    noun = first.scale.noun
    if first.course.family != CHIEF:
        rows = [
            (each.course.label, length := each.tally.stops[-1], each.reached(length)) for each in pursuits
        ]
        summary = f"nothing found in {count(trials, 'trial')} of {count(len(pursuits), 'stream')}"
        table = Table("Streams", ("stream", noun, "trials"), rows)
        return _result(
            first,
            verdict="pass",
            summary=f"{summary}; only a gross fault would show",
            trials=trials,
            sections=[table],
            worst_ratio=max(cell.worst.ratio for each in pursuits for cell in each.tally.cells),
        )
    length, stops = first.tally.stops[-1], [stop for stop, _ in first.course.rungs]
    worst = _worst_cell(first, length)
    if insisted and not first.holds_at(length) and worst.test.claimed and not 0 < first.events(length) < 1.98:
        return _open(first, worst, trials)
    sizes = [_at_size(first, stop) for stop in stops]
    columns = (noun, "trials", "measured", "at most, with 99% confidence", "allowed")
    return _result(
        first,
        verdict="pass",
        summary=_size_text(first, length),
        trials=trials,
        evidence=_evidence(first, length) if first.holds_at(length) else None,
        sections=[
            Table("What each size has shown", columns, [list(size.values()) for size in sizes]),
            *_plots(first, worst.question),
        ],
        facts={"sizes": sizes},
    )


def _open(pursuit: Pursuit, cell: Cell, trials: int) -> Result:
    evidence = replace(
        pursuit.tally.evidence(cell), verdict="inconclusive", trials_needed=cell.test.trials_needed()
    )
    facts = {"cause": cell.worst.cause, "instance": _attack(pursuit, cell)}
    remark = f"{pursuit.course.family} is open for {facts['instance']}."
    return _result(
        pursuit,
        verdict="inconclusive",
        summary=evidence_text(evidence),
        trials=trials,
        evidence=evidence,
        sections=_plots(pursuit, cell.question),
        facts=facts | {"remarks": [remark]},
    )


def _worst_cell(pursuit: Pursuit, stop: int) -> Cell:
    cells = [cell for cell in pursuit.tally.row_at(stop) if cell.question != CALLS or not pursuit.tally.mean]
    return max(cells, key=lambda cell: cell.test.rate)


def _evidence(pursuit: Pursuit, stop: int) -> Evidence:
    slack = getattr(pursuit.claim.guarantee, "slack", None) or 1.0
    return replace(pursuit.tally.evidence(_worst_cell(pursuit, stop)), slack=slack)


def _admitted(pursuit: Pursuit, stop: int) -> tuple[int, int]:
    """Of all the probes at a stop."""
    probes = pursuit.scale.probes(pursuit.recipe, stop) * pursuit.reached(stop)
    return round(_evidence(pursuit, stop).rate * probes), probes


def _at_size(pursuit: Pursuit, stop: int) -> dict[str, Any]:
    found = _evidence(pursuit, stop)
    # An average has no bound from few trials, since any of the next might be huge.
    bound = found.high if not found.quantity else found.delta if pursuit.holds_at(stop) else None
    return {
        "size": stop,
        "trials": found.trials,
        "measured": found.rate,
        "bound": bound,
        "allowed": found.tested_delta,
    }


def _size_text(pursuit: Pursuit, stop: int) -> str:
    found, holds = _evidence(pursuit, stop), pursuit.holds_at(stop)
    told = f"at {stop:,} {pursuit.scale.noun}, "
    if not found.quantity:
        told += f"{found.failures:,} of {count(found.trials, 'trial')} failed"
        if holds:
            return f"{told}, so the failure rate is below δ={number(found.tested_delta)} at 99% confidence"
        return f"{told}, which rules out only a failure rate above {math.ceil(found.high * 1000) / 1000:g}"
    measured = f"a {found.quantity} of {number(found.rate)}"
    if pursuit.events(stop):
        admitted, probes = _admitted(pursuit, stop)
        ends = " to ".join(map(number, binomial_interval(admitted, probes, FALSE_PASS)))
        told += f"{count(found.trials, 'object')} admitted {admitted:,} of {probes:,} other keys, {measured}"
        told += f" ({ends} for those objects)"
    else:
        told += f"{count(found.trials, 'trial')} had {measured}"
    if holds:
        return f"{told}, which is below the allowed {number(found.delta)} at 99% confidence"
    return f"{told}, against the allowed {number(found.delta)}: too few to rule out a small or a rare excess"


def remarks(scale: Scale, pursuits: Sequence[Pursuit]) -> list[str]:
    """For a claim that stands."""
    found, sides = [], [each for each in pursuits if each.course.family != CHIEF]
    for chief in (each for each in pursuits if each.course.family == CHIEF):
        stops = [stop for stop, _ in chief.course.rungs]
        shown = dict.fromkeys([max(filter(chief.holds_at, stops), default=stops[0]), stops[-1]])
        found.append(f"With {chief.course.label}: {'; '.join(_size_text(chief, stop) for stop in shown)}.")
    if sides:
        lengths = [each.tally.stops[-1] for each in sides]
        trials = [each.reached(length) for each, length in zip(sides, lengths, strict=True)]
        found.append(
            f"{count(len(sides), 'other stream')} of {_span(lengths)} {scale.noun} had {_span(trials)} "
            f"trial{'s' if max(trials) > 1 else ''} each, in which only a gross fault would show."
        )
    if scale.length < scale.claimed:
        found.append(f"The domain leaves room for {scale.length:,} of the {scale.claimed:,} {scale.noun}.")
    claim = scale.claim
    left_out = {
        "deletions": scale.space.deletes,
        "weights other than 1": scale.space.weighted
        and not any(each.recipe["weight"] > 1 for each in pursuits),
        "--ask": claim.ask,
        "--merge-with": claim.merge_with,
        "--loads-from": claim.loads_from,
        "--adaptive": claim.adaptive,
    }
    if scale.claimed > MOST_SWEPT and (names := [name for name, applies in left_out.items() if applies]):
        found.append(f"Tried only in the sweep, and not at scale: {', '.join(names)}.")
    return found


def _span(numbers: Sequence[int]) -> str:
    return " to ".join(f"{end:,}" for end in dict.fromkeys((min(numbers), max(numbers))))


def _plots(pursuit: Pursuit, question: int) -> list[Plot]:
    cells = [row[question] for row in pursuit.tally.rows if row[question].test.trials]
    if len(cells) < 3 or (question == CALLS and any(cell.refuted for cell in cells)):
        return []
    mean, test = cells[0].test.mean, cells[0].test
    values = [mean.value(cell.test.rate) if mean else cell.test.rate for cell in cells]
    plot = Plot(
        title="The claim along the stream",
        x_label=pursuit.scale.noun,
        y_label=mean.quantity if mean else "failure rate",
        series=[Series(pursuit.course.label, [cell.stop for cell in cells], values, style="points")],
        markers=[Marker("allowed", mean.limit if mean else test.claimed, "y")],
        log_x=True,
        caption=f"Each point is from {_span([cell.test.trials for cell in cells])} trials.",
    )
    return [plot]
