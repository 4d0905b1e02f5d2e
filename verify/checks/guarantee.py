"""One claim against every adversary: sweep, confirm, search, then explain what was found."""

import asyncio
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from verify.checks.attack import CALLS_ONLY, Attack, families_against
from verify.checks.claim_check import ClaimCheck
from verify.checks.findings import explain
from verify.checks.forecast import forecast, is_long
from verify.checks.hardest import try_hardest
from verify.checks.probe import probed
from verify.checks.screening import Effort
from verify.checks.searching import search
from verify.checks.sweeping import Lead, sweep
from verify.checks.uniformity import check_uniformity
from verify.checks.verdicts import Case, is_vacuous, try_lead
from verify.claims.claim import Claim, Trait
from verify.kinds.catalogue import kind_of
from verify.results import Result, Table
from verify.running.context import Context, WorkerDiedError
from verify.running.expecting import known_causes
from verify.running.outcome import TargetFailedError
from verify.running.progress import workers, working_on
from verify.running.trials import most_costs
from verify.targets.source import unreached_text
from verify.text import count

#: A family's name, why it is skipped, and how many members it has.
Outline = tuple[str, str, int]

_SUITE_EFFORT = {
    "quick": Effort(calls=3000, trials=2, places=8, search_steps=5),
    "ci": Effort(calls=15_000, trials=10, places=64, search_steps=16, search_starts=2),
    "deep": Effort(calls=30_000, trials=16, places=256, search_steps=24, search_starts=2),
}
THOROUGH_EFFORT = {
    "quick": Effort(calls=60_000, trials=260, places=4096, search_steps=12, search_starts=2, contenders=4),
    "ci": Effort(calls=250_000, trials=1300, places=4096, search_steps=40, search_starts=3, contenders=4),
    "deep": Effort(
        calls=2_000_000, trials=5200, places=4096, search_steps=200, search_starts=6, contenders=4
    ),
}

# A family whose rate is near δ takes the whole budget, which is wasted once another has refuted the claim.
_FIRST_SHARE = 1 / 8
_CHEAP_CALLS = 500
_INPUT = ("member", "draw", "place")


@dataclass(frozen=True)
class GuaranteeCheck(ClaimCheck):
    #: A claim that is checked alone can afford more search than one of the many in the suite.
    thorough: bool = False

    def parts(self) -> list[str]:
        kind = kind_of(self.claim)
        return [
            *dict.fromkeys([*(family.name for family in kind.families(self.claim)), *kind.attacks]),
            "search",
            "cost",
        ]

    async def run(self, context: Context) -> Sequence[Result]:
        claim = await probed(self.claim, context)
        effort = (THOROUGH_EFFORT if self.thorough else _SUITE_EFFORT)[context.profile]
        matrix_seed = context.seed("matrix") if claim.guarantee.for_all else None
        outlines = await _outlines(claim, context, matrix_seed)
        attacks = [
            Attack(claim=claim, family=name, matrix_seed=matrix_seed) for name, _, size in outlines if size
        ]
        plainest = attacks[0].family if attacks else ""
        attacks = [attack for attack in attacks if context.wants(f"{context.check_id}/{attack.family}")]
        hasty = "--fail-fast is given" if context.settings.fail_fast else ""
        timed = attacks if self.thorough and Trait.DIES not in claim.traits else []
        if timed and await is_long(context, replace(attacks[0], family=plainest)):
            hasty = hasty or "the inputs are long; --only tries a family alone"
        _, (cases, stopped) = await asyncio.gather(
            forecast(context, timed, effort),
            _attack_all(context, attacks, effort, "" if context.settings.expect else hasty),
        )
        more: Sequence[Result] = ()
        remarks: list[str] = []
        if not stopped:
            more, (cases, remarks) = await asyncio.gather(
                check_uniformity(claim, context, effort), _follow_up(claim, context, cases, effort)
            )
        if any(case.violated for case in cases):
            context.progress("making the findings small and clear")
        results = await explain(context, cases, more, plainest, effort if self.thorough else None)
        return _completed(claim, cases, results, [*remarks, *await self._remarks(claim, context, cases)])

    async def _remarks(self, claim: Claim, context: Context, cases: Sequence[Case]) -> list[str]:
        """What the check left out."""
        if not self.thorough or any(case.violated for case in cases):
            return []
        # A program's notes say how its greeting narrowed the claim.
        remarks = list(claim.notes if claim.target.origin == "exec" else ())
        with suppress(WorkerDiedError, TargetFailedError):
            remarks += await context.call(_kinds_remarks, claim, context.seed("remarks"))
        if context.settings.only:  # A remark on one family begins with its name.
            return [text for text in remarks if text.partition(":")[0] in {case.part for case in cases}]
        traced = (_users_own(claim, lines) for case in cases for lines in case.lead.lines)
        if lines := unreached_text(traced):
            remarks.append(f"In the functions that ran, no traced trial reached {lines}.")
        return remarks


def _users_own(claim: Claim, lines: Mapping[str, Any]) -> dict[str, Any]:
    """Without the files of installed packages, unless the target itself is in that package."""

    def package(file: str) -> str:
        after = re.split(r"[/\\](?:site|dist)-packages[/\\]", file)[1:]
        return Path(after[-1]).parts[0] if after else ""

    own = {"", *map(package, claim.code.files[:1])}
    return {file: reached for file, reached in lines.items() if package(file) in own}


async def _outlines(claim: Claim, context: Context, matrix_seed: int | None) -> list[Outline]:
    outlines: list[Outline] = await context.call(outline, claim, None)
    if matrix_seed is not None:
        try:
            outlines += await context.call(outline, claim, matrix_seed)
        except (TargetFailedError, WorkerDiedError) as failure:
            context.skip(
                f"{context.check_id}/null-space", f"the matrix could not be read: the target {failure.cause}"
            )
    for name, skipped, size in outlines:
        if not size:
            context.skip(f"{context.check_id}/{name}", skipped)
    return outlines


def outline(claim: Claim, matrix_seed: int | None) -> list[Outline]:
    kind = kind_of(claim)
    families = kind.families(claim) if matrix_seed is None else families_against(claim, matrix_seed)
    return [(family.name, family.skipped, len(family.members)) for family in families]


def _kinds_remarks(claim: Claim, seed: int) -> Sequence[str]:
    return kind_of(claim).remarks(claim, seed)


async def _attack_all(
    context: Context, attacks: Sequence[Attack], effort: Effort, hasty: str
) -> tuple[list[Case], bool]:
    """A case for each family, or up to the first violated one if there is a reason to be ``hasty``.

    Families run side by side, but are read in their order, so the cases do not depend on which ends first.
    """
    # A target that dies on plain input would die in every family, each time at the cost of a process.
    dies = bool(attacks) and Trait.DIES in attacks[0].claim.traits
    turns = asyncio.Semaphore(workers(context.settings.jobs) if hasty else len(attacks))
    cases: list[Case] = []
    last, done = len(attacks), 0

    async def attack_with(place: int) -> Case | None:
        nonlocal last, done
        if dies and place:
            await asyncio.wait(tasks[:1])
        async with turns:
            if place > last:
                return None
            context.progress("families tried", done, len(attacks))
            case = await _attack_with(context, attacks[place], effort)
        done += 1
        context.progress("families tried", done, len(attacks))
        if case.violated and (hasty or (dies and not place and case.found.worst.fatal)):
            last = min(last, place)
        return case

    tasks = [asyncio.create_task(attack_with(place)) for place in range(len(attacks))]
    try:
        for task in tasks:
            case = await task
            assert case is not None
            cases.append(case)
            if len(cases) > last:
                break
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for attack in attacks[len(cases) :]:
        reason = f"{cases[-1].part} has already violated the claim"
        context.skip(f"{context.check_id}/{attack.family}", f"{reason}, and {hasty}" if hasty else reason)
    return cases, last < len(attacks)


async def _attack_with(context: Context, attack: Attack, effort: Effort) -> Case:
    """Sweep a family, and test each suspect until one violates the claim.

    With none, test the nearest member that is short enough.
    """
    gravest: Case | None = None
    swept: Lead | None = None
    start: int | None = 0
    tests = 0
    with working_on(f"{context.check_id}/{attack.family}"):
        while start is not None and (lead := await sweep(context, attack, effort, start)):
            swept, start = lead.after(swept) if swept else lead, lead.resume
            if gravest is None or lead.resume or lead.failures:
                # The levels of a family's further tests add up to that of its first.
                level = context.false_alarm / max(tests * (tests + 1), 1)
                case = await try_lead(replace(context, false_alarm=level), attack.family, lead, _FIRST_SHARE)
                tests += 1
                gravest = max(gravest or case, case, key=lambda each: (_gravity(each), each.found.rate))
                if case.violated:
                    break
    assert gravest is not None
    assert swept is not None
    return _with_tallies(gravest, swept)


def _gravity(case: Case) -> int:
    return ("pass", "inconclusive", "violated").index(case.found.verdict)


def _with_tallies(case: Case, swept: Lead) -> Case:
    tallies = {
        name: getattr(swept, name) for name in ("trials", "candidates", "contenders", "costs", "lines")
    }
    return replace(case, lead=replace(case.lead, **tallies))


async def _follow_up(
    claim: Claim, context: Context, cases: list[Case], effort: Effort
) -> tuple[list[Case], list[str]]:
    """Test the hardest input of all, finish the open tests, and search. Returns the cases, and remarks."""
    hardest, remark = None, ""
    known = known_causes(context.settings, [case.result for case in cases])
    if effort.contenders and not claim.guarantee.for_all and _causes(cases) <= known:
        hardest, remark = await try_hardest(context, [case for case in cases if not case.violated], effort)
    if hardest and _gravity(hardest) and hardest.found.worst.cause in known:
        hardest = None
    settled = await _settled(context, cases, hardest)
    found = await _search(claim, context, settled, cases, effort)
    return [*settled, *found], [remark] if remark and not _causes([*settled, *found]) else []


def _causes(cases: Sequence[Case]) -> set[str]:
    return {case.found.worst.cause for case in cases if case.violated}


async def _settled(context: Context, cases: list[Case], hardest: Case | None) -> list[Case]:
    """While the claim stands, give each open case its whole budget, and follow up failures that were seen."""
    cases, rivals = list(cases), [hardest] if hardest else []
    #: Whether a whole budget has been spent in vain, so that the claim will not pass.
    stuck = any(each.open for each in rivals)
    for place in sorted(range(len(cases)), key=lambda place: -cases[place].found.rate):
        case = cases[place]
        if not case.open or _is_superseded(case, hardest):
            continue
        known = known_causes(context.settings, [each.result for each in cases])
        standing = _causes([*cases, *rivals]) <= known and case.found.worst.cause not in known
        # A cheap pass is worth finishing even once the claim has fallen.
        cheap = case.lead.calls <= _CHEAP_CALLS and _is_on_its_way_to_a_pass(case)
        if cheap or (standing and (not stuck or _is_nearly_refuted(case))):
            again = await try_lead(replace(context, false_alarm=case.level), case.part, case.lead)
            cases[place], stuck = again, stuck or again.open
        else:
            cases[place] = case.with_facts(cut_short=True)
    if hardest:
        cases = [_with_hardest(case, hardest) if case.part == hardest.part else case for case in cases]
    seen = [
        (failures, -place)
        for place, case in enumerate(cases)
        if (evidence := case.found.evidence)
        and evidence.verdict == "pass"
        and not evidence.reached
        and (failures := evidence.failures + case.lead.failures)
    ]
    if seen and not any(case.violated for case in cases):
        case = cases[place := -max(seen)[1]]
        again = await try_lead(context, case.part, case.lead, whole_delta=True)
        if not again.open or again.found.rate > again.found.attack.claim.guarantee.delta:
            cases[place] = again.with_facts(**{**case.result.facts, **again.result.facts})
    return cases


def _is_on_its_way_to_a_pass(case: Case) -> bool:
    evidence = case.found.evidence
    return evidence is not None and evidence.rate < 0.75 * evidence.tested_delta


def _is_nearly_refuted(case: Case) -> bool:
    evidence = case.found.evidence
    if evidence is None or evidence.trials_needed is None or evidence.rate <= evidence.tested_delta:
        return False
    return evidence.trials_needed <= evidence.trials / _FIRST_SHARE


def _is_superseded(case: Case, hardest: Case | None) -> bool:
    """Whether the hardest question of this very input has had its test, and the case adds no doubt."""
    if hardest is None or hardest.part != case.part or case.lead.attack.window == CALLS_ONLY:
        return False
    same = all(getattr(case.lead.attack, name) == getattr(hardest.lead.attack, name) for name in _INPUT)
    return same and (_gravity(hardest) > 0 or _is_on_its_way_to_a_pass(case))


def _with_hardest(case: Case, hardest: Case) -> Case:
    """One result for a family that has had two tests."""
    if _gravity(case) > _gravity(hardest) and not _is_superseded(case, hardest):
        return case
    spent = 0 if case.found is hardest.found else case.found.trials
    return _with_tallies(hardest, replace(case.lead, trials=case.lead.trials + spent))


async def _search(
    claim: Claim, context: Context, settled: Sequence[Case], cases: Sequence[Case], effort: Effort
) -> list[Case]:
    """It starts from the ``cases`` as the sweep left them, since their inputs are short."""
    result_id = f"{context.check_id}/search"
    if not context.wants(result_id) or claim.guarantee.for_all:
        return []
    if any(case.violated for case in settled):
        context.skip(result_id, "a family has already violated the claim")
        return []
    nearest = sorted(
        cases, key=lambda case: (case.lead.calls > 3000, -case.found.rate, -(case.found.worst_ratio or 0))
    )
    starts = [case.lead for case in nearest if case.part != "own-data"][: effort.search_starts]
    if not cases and (first := await context.call(outline, claim, None)):
        attack = Attack(claim=claim, family=first[0][0], draw=0)
        starts = [Lead(attack=attack, label="")]
    context.progress("searching beyond the families")
    with working_on(result_id):
        lead = await search(context, starts, effort)
    if lead is None:
        if context.settings.only:
            context.skip(result_id, "it found no suspect to test")
        return []
    if any(case.open for case in settled):
        case = await try_lead(context, "search", lead, _FIRST_SHARE)
        return [case.with_facts(cut_short=True) if case.open else case]
    return [await try_lead(context, "search", lead)]


def _completed(
    claim: Claim, cases: Sequence[Case], results: list[Result], remarks: Sequence[str]
) -> list[Result]:
    costs = most_costs(*(case.found.costs for case in cases), *(case.lead.costs for case in cases))
    for place, case in enumerate(cases):
        swept = {"candidates": case.lead.candidates, "search_trials": case.lead.trials}
        attacks = {"attacks": kind_of(claim).attacks.get(case.part, "")}
        if kind_of(claim).promises_every_input(claim):
            swept["every_input"] = True
        results[place] = replace(results[place], facts={**results[place].facts, **swept, **attacks})
    if "rounds" in costs and not claim.limits:  # A scheme that chooses its own queries stated no size.
        used = " and ".join(count(int(costs[f"{name}s"]), name) for name in ("measurement", "round"))
        remarks = [f"A trial used at most {used}.", *remarks]
    if remarks and results:
        results[0] = replace(results[0], facts={**results[0].facts, "remarks": list(remarks)})
    if claim.limits and cases:
        results.append(_cost_result(claim, costs, sum(case.found.trials for case in cases)))
    if claim.expected == "violated" and any(result.verdict == "violated" for result in results):
        # One violation is what such a claim promises; the other adversaries may go either way.
        results = [replace(r, expected="violated" if r.verdict == "violated" else "pass") for r in results]
    return [replace(result, vacuous=is_vacuous(claim, costs)) for result in results]


def _cost_result(claim: Claim, costs: Mapping[str, float], trials: int) -> Result:
    """Costs as counted from outside the scheme, against its stated formulas."""
    rows = [(name, costs.get(name), limit) for name, limit in claim.limits.items()]
    ratios = {
        name: counted / limit if limit else float(counted > 0) * 2
        for name, counted, limit in rows
        if counted is not None
    }
    # An output as long as it may be is no near miss, and would hide how near the other costs come.
    shown = max((ratio for name, ratio in ratios.items() if name != "nonzeros" or ratio > 1), default=None)
    told = (
        f"{name} {'not counted' if counted is None else f'{counted:,.0f}'} (stated {limit:,.0f})"
        for name, counted, limit in rows
    )
    return Result(
        id=f"guarantee/{claim.name}/cost",
        verdict="violated"
        if max(ratios.values(), default=0) > 1
        else "pass"
        if len(ratios) == len(rows)
        else "inconclusive",
        summary="; ".join(told),
        claim=str(claim),
        trials=trials,
        source=claim.source,
        median_ratio=shown,
        worst_ratio=shown,
        notes=claim.notes,
        sections=[Table("Cost", ("resource", "most counted", "stated"), rows)],
        facts={"costs": dict(costs), "length": kind_of(claim).length(claim)},
    )
