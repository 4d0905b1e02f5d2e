"""A claim about more keys, or a smaller rate, than a sweep can reach: the sweep, and then long trials."""

import asyncio
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from adversaries.stream_space import MOST_SWEPT
from verify.checks import witnesses
from verify.checks.claim_check import ClaimCheck
from verify.checks.guarantee import GuaranteeCheck
from verify.checks.probe import probed
from verify.checks.scale_findings import explained
from verify.claims.claim import Claim, Trait
from verify.results import Result
from verify.running.context import Context
from verify.running.progress import working_on
from verify.running.trials import trials_to_pass
from verify.scale import jobs, wording
from verify.scale.catalogue import scale_of, swept_claim
from verify.scale.courses import ATTACKS, CHIEF, EFFORTS, Planner
from verify.scale.forecast import Forecast, forecast, require_memory, shortened_by
from verify.scale.pursuit import Pursuit

# A target that sometimes fails needs more trials to pass than one that never does, up to a limit.
_TIMES_THE_FEWEST, _MOST_TO_PASS = 3, 300


def guarantee_check(claim: Claim, thorough: bool = True) -> "GuaranteeCheck | ScaleCheck":
    scale = scale_of(claim) if thorough else None
    return ScaleCheck(claim) if scale and scale.needed else GuaranteeCheck(claim, thorough)


@dataclass(kw_only=True)
class _Aside(Context):
    """For a sweep whose findings may not be kept, and whose forecast is part of a larger one."""

    on_forecast: Callable[[float], None]

    def forecast(self, worker_seconds: float, shortened_by: str = "") -> None:
        self.on_forecast(worker_seconds)


class ScaleCheck(ClaimCheck):
    def parts(self) -> list[str]:
        return [*GuaranteeCheck(self.claim).parts(), *ATTACKS]

    async def run(self, context: Context) -> Sequence[Result]:
        small = await swept_claim(self.claim, context)
        long = _LongTrials(context, replace(await probed(small, context), params=self.claim.params))
        long.sweeps_large_objects = (
            small is self.claim and long.scale.fills_up and long.scale.claimed > MOST_SWEPT
        )
        await long.prepare()
        empty = replace(context, skipped=[], witnesses={}, attachments={})
        aside, built_smaller = _Aside(**vars(empty), on_forecast=long.foretell), small is not self.claim
        swept: Sequence[Result] = ()
        if any(map(long.is_selected, GuaranteeCheck(small).parts())) or not context.settings.only:
            swept = await GuaranteeCheck(small, thorough=True).run(aside)
        long.foretell(0)
        if built_smaller and any(result.verdict != "pass" for result in swept):
            swept = await _confirmed(self.claim, swept, aside)
            if not swept:  # What was seen may need a full object, or may lie outside the claim.
                results = await long.results(None)
                if not any(result.verdict == "violated" for result in results):
                    results = [*await GuaranteeCheck(self.claim, thorough=True).run(context), *results]
                return long.remarked(results, built_smaller=False)
        context.skipped += aside.skipped
        context.witnesses |= aside.witnesses
        context.attachments |= aside.attachments
        violated = next((result for result in swept if result.verdict == "violated"), None)
        return long.remarked([*swept, *await long.results(violated)], built_smaller)


async def _confirmed(claim: Claim, swept: Sequence[Result], aside: Context) -> list[Result]:
    """Of a sweep of smaller objects, the passes and the faults that show in one of the claimed size too.

    Nothing, if there is no such fault.
    """
    kept = []
    for result in swept:
        if result.finding and not result.finding.same_cause_as and result.witness:
            data = aside.witnesses[result.finding.smallest_witness or result.witness]
            again = await witnesses.replay(data, aside, claim) if data["type"] == "guarantee" else result
            if again.verdict == "violated":
                kept.append(result.id)
    told = f"Found with objects built for {MOST_SWEPT:,} keys, and confirmed at the claimed capacity."
    found = [
        _with_remarks(result, [told]) if result.finding else result
        for result in swept
        if result.verdict == "pass"
        or (result.finding and (result.finding.same_cause_as or result.id) in kept)
    ]
    return found if kept else []


class _LongTrials:
    def __init__(self, context: Context, claim: Claim) -> None:
        scale = scale_of(claim)
        assert scale is not None
        self.context, self.claim, self.scale = context, claim, scale
        self.pursuits: list[Pursuit] = []
        self.sweeps_large_objects = False
        self._forecast: Forecast | None = Forecast()
        #: Whether the user wants the confidence of a sweep at the claimed size too.
        self._insist = context.settings.strict or context.settings.trials is not None

    def is_selected(self, part: str) -> bool:
        return replace(self.context, skipped=[]).wants(f"{self.context.check_id}/{part}")

    async def prepare(self) -> None:
        """Plan the courses, and refuse at once what this machine cannot do."""
        context, claim, scale, settings = self.context, self.claim, self.scale, self.context.settings
        has_room = scale.length > (MOST_SWEPT if scale.claimed > MOST_SWEPT else 0)
        if Trait.DIES in claim.traits or not has_room or not any(map(self.is_selected, ATTACKS)):
            return
        if claim.target.origin != "exec":  # A program may keep its objects on another machine.
            require_memory(context, scale, scale.object_bytes, sure=True)
        context.progress("timing the target")
        manner, batch_cost = await context.call(jobs.manner_of, claim)
        effort = EFFORTS[context.profile]
        self.scale = scale = type(scale)(scale.setting, batch_cost, effort.calls)
        fewest = trials_to_pass(settings, claim.guarantee.delta + claim.tolerance, scale.setting.mean)
        enough = min(_TIMES_THE_FEWEST * fewest, settings.trials or _MOST_TO_PASS)
        courses = (planner := Planner(scale, manner, effort, enough)).courses()
        families = [name for name in ATTACKS if any(course.family == name for course in courses)]
        families = [name for name in families if context.wants(f"{context.check_id}/{name}")]
        chosen = [course for course in courses if course.family in families]
        self._forecast = await forecast(context, planner, courses[0], chosen, self._insist)
        turns = asyncio.Semaphore(self._forecast.side_by_side)
        for course in chosen:
            level = context.false_alarm / sum(each.family == course.family for each in courses)
            self.pursuits.append(Pursuit(context, planner, course, level, turns))

    def foretell(self, sweep_seconds: float) -> None:
        """Only the first time."""
        if self._forecast:
            seconds, self._forecast = sweep_seconds + self._forecast.seconds, None
            self.context.forecast(seconds, shortened_by(self.context, self.scale, self.sweeps_large_objects))

    async def results(self, violated: Result | None) -> list[Result]:
        """One for each family, up to the first that violates the claim."""
        context, found = self.context, list[Result]()
        started: dict[int, asyncio.Task[None]] = {}
        try:
            for family, group in groupby(self.pursuits, lambda pursuit: pursuit.course.family):
                if violated and not context.settings.expect:
                    told = f"{violated.id.rpartition('/')[2]} has already violated the claim"
                    context.skip(f"{context.check_id}/{family}", told)
                    continue
                if family != CHIEF and not started:  # Their first trials fill the workers together.
                    sides = (each for each in self.pursuits if each.course.family != CHIEF)
                    started = {id(each): asyncio.create_task(_first_trials(each)) for each in sides}
                with working_on(f"{context.check_id}/{family}"):
                    found.append(_grouped(await self._family(list(group), started), found))
                violated = found[-1] if found[-1].verdict == "violated" else violated
        finally:
            for task in started.values():
                task.cancel()
            await asyncio.gather(*started.values(), return_exceptions=True)
        return found

    async def _family(self, members: Sequence[Pursuit], started: dict[int, asyncio.Task[None]]) -> Result:
        for pursuit in members:
            if pursuit.course.family == CHIEF:
                await pursuit.climb(self._insist)
            else:
                await started[id(pursuit)]
                await pursuit.follow_up()
            if cell := pursuit.tally.violated:
                for task in () if self.context.settings.expect else started.values():
                    task.cancel()
                return await explained(pursuit, cell)
        return wording.standing(members, insisted=self.context.settings.strict)

    def remarked(self, results: list[Result], built_smaller: bool) -> list[Result]:
        """With what was established at each size."""
        if self.scale.claimed > MOST_SWEPT:
            swept = f"up to {self.scale.space.top:,} {self.scale.noun}"
            results = [
                each
                if each.verdict != "pass" or each.id.rpartition("/")[2] in ATTACKS
                else replace(each, summary=f"{swept}: {each.summary}")
                for each in results
            ]
        if not results or any(result.wrong for result in results):
            return results
        scale, remarks = self.scale, []
        if scale.claimed > MOST_SWEPT and results[0].id.rpartition("/")[2] not in ATTACKS:
            objects = ", with objects built for that many" if built_smaller else ""
            remarks.append(f"The full sweep went up to {scale.space.top:,} {scale.noun}{objects}.")
        remarks += wording.remarks(scale, self.pursuits)
        if not self.pursuits:
            remarks.append("No long trial was played, so nothing is known of the claimed size or rate.")
        return [*results[:-1], _with_remarks(results[-1], remarks)]


def _with_remarks(result: Result, remarks: Sequence[str]) -> Result:
    return replace(result, facts={**result.facts, "remarks": [*result.facts.get("remarks", ()), *remarks]})


async def _first_trials(pursuit: Pursuit) -> None:
    with working_on(f"{pursuit.context.check_id}/{pursuit.course.family}"):
        await pursuit.play(*pursuit.course.rungs[0])


def _grouped(result: Result, earlier: Sequence[Result]) -> Result:
    for each in earlier:
        if result.finding and each.finding and each.finding.cause == result.finding.cause:
            return replace(result, finding=replace(result.finding, same_cause_as=each.id))
    return result
