"""How a report differs from an earlier one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from verify.reporting import reading
from verify.results import Evidence, Report, Result
from verify.running.expecting import cause_name
from verify.text import count, line, number, some

# Smaller moves than these are mostly the luck of the seeds.
_LEAST_MOVE = 0.1
_LUCK = 0.01


@dataclass(frozen=True)
class Change:
    #: ``new``, ``gone``, ``closer`` or ``not run``.
    label: str
    #: A check, and those of its results that changed in this way.
    where: str
    what: str


@dataclass(frozen=True)
class Changes:
    rows: Sequence[Change]
    #: What makes the two runs less than comparable.
    caveats: Sequence[str]

    @property
    def totals(self) -> str:
        labels = [row.label for row in self.rows]
        new, gone, closer = map(labels.count, ("new", "gone", "closer"))
        told = f"{new} new, {gone} gone, {closer} closer to the bound"
        return told + (f", {labels.count('not run')} not run" if "not run" in labels else "")


def compare(report: Report, old: Report) -> Changes:
    now, before = ({result.id: result for result in each.results} for each in (report, old))
    found: dict[tuple[str, str, str], list[str]] = {}
    for result in (before | now).values():
        if change := _change(now.get(result.id), before.get(result.id)):
            found.setdefault((change[0], reading.check_id(result), change[1]), []).append(
                reading.part(result)
            )
    rows = [
        Change(label, line(f"{check}: {some(parts)}"), line(what))
        for wanted in ("new", "gone", "closer", "not run")
        for (label, check, what), parts in found.items()
        if label == wanted
    ]
    return Changes(rows, _caveats(report, old, now, before))


def _change(now: Result | None, before: Result | None) -> tuple[str, str] | None:
    was = _state(before) if before else "not run"
    if now is None:
        return "not run", f"was {was}"
    if _is_sound(now):
        if before and not _is_sound(before):
            return "gone", f"now {_state(now)}; was {was}"
        return ("closer", move) if before and (move := _move(now, before)) else None
    if before and not _is_sound(before) and _fault(now) == _fault(before):
        return None
    return "new", f"{_state(now)}{', known' if now.facts.get('known') else ''}; was {was}"


def _is_sound(result: Result) -> bool:
    """A finding stays one when ``--expect`` names it; a control that must be violated is none."""
    standing = reading.standing(result)
    return not (standing.needs_attention or standing is reading.VACUOUS or result.facts.get("known"))


def _fault(result: Result) -> tuple[str, str]:
    return result.verdict, cause_name(result.finding.cause) if result.finding else ""


def _state(result: Result) -> str:
    label = "violated" if result.facts.get("known") else reading.standing(result).label
    return f"{label} ({result.finding.cause})" if result.finding else label


def _move(now: Result, before: Result) -> str:
    """How a result that passed both times has neared its bound, if it has."""
    if now.verdict != "pass" or before.verdict != "pass":
        return ""
    if now.evidence and before.evidence and _rose(now.evidence, before.evidence):
        rates = f"{number(before.evidence.rate, 2)} → {number(now.evidence.rate, 2)}"
        return f"{now.evidence.quantity or 'failure rate'} {rates}, allowed {number(now.evidence.delta)}"
    if now.median_ratio is None or before.median_ratio is None:
        return ""
    then, share = (reading.excess_used(now, ratio) for ratio in (before.median_ratio, now.median_ratio))
    if not share - then >= _LEAST_MOVE:
        return ""
    limit = "allowed excess" if reading.best_ratio(now) else "bound"
    return f"median {number(then, 2)} → {number(share, 2)} of the {limit}"


def _rose(now: Evidence, before: Evidence) -> bool:
    from scipy.stats import fisher_exact

    if not now.rate - before.rate >= _LEAST_MOVE * now.delta or now.quantity != before.quantity:
        return False
    if now.quantity:
        return True
    table = [[each.failures, max(each.trials - each.failures, 0)] for each in (now, before)]
    return bool(fisher_exact(table, alternative="greater").pvalue < _LUCK)


def _caveats(
    report: Report, old: Report, now: Mapping[str, Result], before: Mapping[str, Result]
) -> list[str]:
    caveats = [
        f"The {name} was {old.run.get(name)} and is {report.run.get(name)}, so figures may move by chance."
        for name in ("seed", "profile")
        if old.run.get(name) != report.run.get(name)
    ]
    restated = {
        reading.check_id(now[each])
        for each in now.keys() & before.keys()
        if reading.promise([now[each]]) != reading.promise([before[each]])
    }
    if restated:
        caveats.append(
            f"The claim has changed in {count(len(restated), 'check')}: {some(sorted(restated), 3)}."
        )
    if old.run.get("partial"):
        caveats.append("The earlier run ended early.")
    return list(map(line, caveats))
