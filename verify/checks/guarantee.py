"""One claim against every adversary: sweep, confirm, search, then explain what was found."""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from verify.checks.attack import Attack, families_against
from verify.checks.findings import explain
from verify.checks.forecast import warn_if_long
from verify.checks.probe import probed
from verify.checks.screening import Effort
from verify.checks.searching import search
from verify.checks.sweeping import Lead, sweep
from verify.checks.uniformity import check_uniformity
from verify.checks.verdicts import Case, is_vacuous, try_lead
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.results import Result, Table
from verify.running.context import Context, WorkerDiedError
from verify.running.expecting import known_causes
from verify.running.outcome import TargetFailedError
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
    "quick": Effort(calls=60_000, trials=260, places=4096, search_steps=12, search_starts=2),
    "ci": Effort(calls=250_000, trials=1300, places=4096, search_steps=40, search_starts=3),
    "deep": Effort(calls=2_000_000, trials=5200, places=4096, search_steps=200, search_starts=6),
}

# A family whose rate is near δ takes the whole budget, which is wasted once another has refuted the claim.
_FIRST_SHARE = 1 / 8
_CHEAP_CALLS = 500
_GRAVITY = ("pass", "inconclusive", "violated")


@dataclass(frozen=True)
class GuaranteeCheck:
    claim: Claim
    #: A claim that is checked alone can afford more search than one of the many in the suite.
    thorough: bool = False

    @property
    def id(self) -> str:
        return f"guarantee/{self.claim.name}"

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
        if self.thorough and attacks and not context.settings.only and "dies" not in claim.traits:
            await warn_if_long(context, attacks[0], sum(outline[2] for outline in outlines), effort)
        cases: list[Case] = []
        more: Sequence[Result] = ()
        hasty = context.settings.fail_fast and not context.settings.expect
        # A target that dies on plain input would die in every family, each time at the cost of a process.
        while attacks and (hasty or ("dies" in claim.traits and not cases)):
            cases.append(await _attack_with(context, attacks.pop(0), effort))
            if cases[-1].violated and (hasty or cases[-1].found.worst.fatal):
                for attack in attacks:
                    context.skip(
                        f"{context.check_id}/{attack.family}",
                        f"{cases[-1].part} has already violated the claim",
                    )
                break
        else:
            swept = asyncio.gather(*(_attack_with(context, attack, effort) for attack in attacks))
            others, more = await asyncio.gather(swept, check_uniformity(claim, context, effort))
            cases = await _settled(context, [*cases, *others])
            cases += await _search(claim, context, cases, effort)
        results = await explain(context, cases, more, plainest, effort if self.thorough else None)
        return _completed(claim, cases, results, await self._remarks(claim, context, cases))

    async def _remarks(self, claim: Claim, context: Context, cases: Sequence[Case]) -> list[str]:
        """What the check left out."""
        if not self.thorough or context.settings.only or any(case.violated for case in cases):
            return []
        # A program's notes say how its greeting narrowed the claim.
        remarks = list(claim.notes if claim.target.origin == "exec" else ())
        with suppress(WorkerDiedError, TargetFailedError):
            remarks += await context.call(_kinds_remarks, claim, context.seed("remarks"))
        if short := sum(case.lead.short for case in cases):
            swept = sum(case.lead.candidates for case in cases if case.part != "search")
            remarks.append(
                f"Of {count(swept, 'input')}, {short:,} got too few trials to show a rare failure, since "
                "long inputs get few. --profile ci tries them more often."
            )
        if lines := unreached_text(lines for case in cases for lines in case.lead.lines):
            remarks.append(f"In the functions that ran, no traced trial reached {lines}.")
        return remarks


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


async def _attack_with(context: Context, attack: Attack, effort: Effort) -> Case:
    """Sweep a family, and test each suspect until one violates the claim.

    With none, test the nearest member.
    """
    gravest: Case | None = None
    swept: Lead | None = None
    start: int | None = 0
    tests = 0
    while start is not None and (lead := await sweep(context, attack, effort, start)):
        swept, start = lead.after(swept) if swept else lead, lead.resume
        if gravest is None or lead.resume or lead.failures:
            # The levels of a family's further tests add up to that of its first.
            level = context.false_alarm / max(tests * (tests + 1), 1)
            case = await try_lead(replace(context, false_alarm=level), attack.family, lead, _FIRST_SHARE)
            tests += 1
            gravest = max(
                gravest or case, case, key=lambda each: (_GRAVITY.index(each.found.verdict), each.found.rate)
            )
            if case.violated:
                break
    assert gravest is not None
    assert swept is not None
    tallies = {name: getattr(swept, name) for name in ("trials", "candidates", "short", "costs", "lines")}
    return replace(gravest, lead=replace(gravest.lead, **tallies))


async def _settled(context: Context, cases: list[Case]) -> list[Case]:
    """While the claim stands, give each open case its whole budget, and follow up failures that were seen."""
    for place in sorted(range(len(cases)), key=lambda place: -cases[place].found.rate):
        case = cases[place]
        # Once the claim has fallen, only a case that is cheap and on its way to a pass is worth finishing.
        cheap = (
            case.lead.calls <= _CHEAP_CALLS
            and case.found.rate < 0.75 * case.found.attack.claim.guarantee.delta
        )
        known = known_causes(context.settings, [each.result for each in cases])
        fallen = {each.found.worst.cause for each in cases if each.violated}
        wanted = cheap or (fallen <= known and case.found.worst.cause not in known)
        if wanted and case.found.verdict == "inconclusive" and context.settings.trials is None:
            cases[place] = await try_lead(context, case.part, case.lead)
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
        if (
            again.found.verdict != "inconclusive"
            or again.found.rate > again.found.attack.claim.guarantee.delta
        ):
            cases[place] = again
    return cases


async def _search(claim: Claim, context: Context, cases: Sequence[Case], effort: Effort) -> list[Case]:
    result_id = f"{context.check_id}/search"
    if not context.wants(result_id) or claim.guarantee.for_all:
        return []
    if any(case.violated for case in cases):
        context.skip(result_id, "a family has already violated the claim")
        return []
    nearest = sorted(
        cases, key=lambda case: (case.lead.calls > 3000, -case.found.rate, -(case.found.worst_ratio or 0))
    )
    starts = [case.lead for case in nearest if case.part != "own-data"][: effort.search_starts]
    if not cases and (first := await context.call(outline, claim, None)):
        attack = Attack(claim=claim, family=first[0][0], draw=0)
        starts = [Lead(attack=attack, label="")]
    lead = await search(context, starts, effort)
    if lead is None and context.settings.only:
        context.skip(result_id, "it found no suspect to test")
    return [] if lead is None else [await try_lead(context, "search", lead)]


def _completed(
    claim: Claim, cases: Sequence[Case], results: list[Result], remarks: Sequence[str]
) -> list[Result]:
    costs = most_costs(*(case.found.costs for case in cases), *(case.lead.costs for case in cases))
    for place, case in enumerate(cases):
        swept = {"candidates": case.lead.candidates, "search_trials": case.lead.trials}
        attacks = {"attacks": kind_of(claim).attacks.get(case.part, "")}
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
