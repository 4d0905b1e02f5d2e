"""Runs trials in batches on workers. A trial that takes its worker down has failed, and only that one."""

import asyncio
import math
import statistics
from collections import Counter
from collections.abc import AsyncIterator, Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from verify.results import TRIALS_TIMES_DELTA, Evidence
from verify.running import closing
from verify.running.context import Context, Settings, WorkerDiedError, derive_seed
from verify.running.outcome import Outcome, TargetFailedError
from verify.statistics import SequentialTest
from verify.stream_kind import Mean

#: Gives the outcome for a seed. It may also have ``outcomes(seeds)``, if many are quicker together.
Trial = Callable[[int], Outcome]

# By profile: the smallest δ that a pass is sought at, and the budget in failures expected at rate δ.
_SMALLEST_DELTA = {"quick": 0.005, "ci": 0.002, "deep": 0.0005}
_EXPECTED_FAILURES = {"quick": 200, "ci": 400, "deep": 1000}
_MOST_TRIALS = {"quick": 20_000, "ci": 100_000, "deep": 1_000_000}
# A test of long streams also ends at this many calls, though never before a clear case could be settled.
_MOST_CALLS = {"quick": 12_000_000, "ci": 60_000_000, "deep": 600_000_000}
_FEWEST_TRIALS, _SURE_TRIALS = 14, 150
# It may take so many times those calls if its end is in sight, and if its rate may well be half of δ.
_END_IN_SIGHT, _CLEAR_PASS = 3, 10
# A test's length varies, and it stops when it is done, so the trials that are advised have this margin.
_MARGIN = 3
_FAR_TOO_MANY = 10**7
_TRIALS_FOR_AN_AVERAGE = 40

_CALLS_A_BATCH = 200_000
_FIRST_BATCH = 12
_LARGEST_BATCH = 128
_LARGEST_ROUND = 1024
_RATIOS_KEPT = 1000


@dataclass(frozen=True)
class Measurement:
    evidence: Evidence
    #: The worst trial among those that failed for the commonest cause, and its seed.
    worst: Outcome
    worst_seed: int
    #: The most that any trial cost.
    costs: Mapping[str, float]
    median_ratio: float | None
    worst_ratio: float | None


def run_trial(trial: Trial, seed: int) -> Outcome:
    try:
        with closing.scope():
            return trial(seed)
    except TargetFailedError as failure:
        return failure.outcome


def severity(outcome: Outcome) -> tuple[bool, float, float]:
    return outcome.refutes, outcome.loss, outcome.ratio or 0.0


def most_costs(*costs: Mapping[str, float]) -> dict[str, float]:
    names = sorted({name for cost in costs for name in cost})
    return {name: max(cost.get(name, 0) for cost in costs) for name in names}


async def sample(context: Context, label: object, trial: Trial, count: int) -> list[Outcome]:
    """The outcomes of a fixed number of trials."""
    return [outcome async for _, outcome in _outcomes(context, trial, context.seed(label), range(count))]


async def measure_rate(
    context: Context,
    label: object,
    trial: Trial,
    *,
    delta: float,
    tolerance: float = 0.0,
    budget: int | None = None,
    smallest_delta: float = 0.0,
    share: float = 1.0,
    mean: Mean | None = None,
    calls: int = 1,
    whole_delta: bool = False,
) -> Measurement:
    """Run trials until their mean loss is shown to be above or below δ, or the budget ends.

    ``--trials`` overrides ``budget``, which overrides the profile's. A ``share`` below 1 takes at most that
    part of the profile's. A trial is as much work as so many ``calls``. With ``whole_delta``, a pass is
    sought at δ itself, however small it is.
    """
    test = SequentialTest(
        delta=delta,
        tolerance=tolerance,
        false_alarm=context.false_alarm,
        smallest_delta=0.0 if whole_delta else max(smallest_delta, smallest_reached(context.settings)),
        mean=mean,
    )
    affordable = max(
        math.ceil(share * _MOST_CALLS[context.profile] / calls), _FEWEST_TRIALS if share < 1 else _SURE_TRIALS
    )
    usual = (
        4 * _MOST_TRIALS[context.profile]
        if whole_delta
        else math.ceil(share * _budget(context.profile, test.tested))
    )
    stated = context.settings.trials or budget
    if stated and share < 1:  # A first look stays short, so that the trials go to the test that decides.
        usual, stated = min(usual, stated), None
    budget = stated or min(usual, affordable)
    worst: dict[str, tuple[Outcome, int]] = {}
    causes: Counter[str] = Counter()
    costs: dict[str, float] = {}
    ratios: list[float] = []
    worst_ratio = -math.inf
    while test.verdict == "inconclusive" and test.trials < budget:
        if share == 1 and test.trials:
            context.progress("fresh trials of one input", test.trials, budget)
        indices = range(test.trials, min(test.trials + _round_size(test), budget))
        async for seed, outcome in _outcomes(context, trial, context.seed(label), indices, calls):
            test.observe(outcome.loss, refutes=outcome.refutes)
            causes[outcome.cause] += outcome.loss > 0
            if outcome.cause not in worst or severity(outcome) > severity(worst[outcome.cause][0]):
                worst[outcome.cause] = outcome, seed
            if outcome.costs and outcome.costs != costs:
                costs = most_costs(costs, outcome.costs)
            if outcome.ratio is not None:
                worst_ratio = max(worst_ratio, outcome.ratio)
                if len(ratios) < _RATIOS_KEPT:
                    ratios.append(outcome.ratio)
            if test.verdict != "inconclusive":
                break
        if not stated:
            earned = _earned(test, _MOST_CALLS[context.profile] // calls if share == 1 else 0)
            budget = max(budget, min(test.trials + _round_size(test), usual, earned))
    cause = max(worst, key=lambda cause: (worst[cause][0].refutes, causes[cause]))
    median = statistics.median_low(ratios) if ratios else None
    return Measurement(
        _with_margin(test.evidence()), *worst[cause], costs, median, worst_ratio if ratios else None
    )


async def outcome_of(context: Context, trial: Trial, seed: int) -> Outcome:
    """One trial in a job of its own."""
    try:
        return Outcome(**(await context.call(_run_batch, trial, [seed]))[0])
    except WorkerDiedError as death:
        excuse = f"--timeout {10 * context.settings.timeout:g}" if death.cause == death.HUNG else ""
        return Outcome(
            loss=1.0,
            cause=death.cause,
            detail=death.cause,
            traceback=death.traceback,
            excused_by=excuse,
            fatal=True,
        )


def smallest_reached(settings: Settings) -> float:
    """The smallest δ that a pass is sought at."""
    smallest = _SMALLEST_DELTA[settings.profile]
    return min(smallest, TRIALS_TIMES_DELTA / settings.trials) if settings.trials else smallest


def _budget(profile: str, delta: float) -> int:
    return min(math.ceil(_EXPECTED_FAILURES[profile] / min(delta, 0.1)), _MOST_TRIALS[profile])


def most_trials(settings: Settings, delta: float, calls: int) -> int:
    """The usual budget of a test, which a close call uses up."""
    usual = _budget(settings.profile, max(delta, smallest_reached(settings)))
    return settings.trials or min(usual, max(_MOST_CALLS[settings.profile] // calls, _SURE_TRIALS))


def trials_to_pass(settings: Settings, delta: float, mean: Mean | None) -> int:
    """For a target that never fails, or whose average is well inside its limit."""
    if mean:
        return _TRIALS_FOR_AN_AVERAGE
    return SequentialTest(delta=max(delta, smallest_reached(settings)), false_alarm=0.5).trials_needed() or 1


def _earned(test: SequentialTest, affordable: int) -> int:
    """How many trials a test may go on to, past the ``affordable`` ones."""
    half = test.tested / 2
    if (
        affordable
        and not test.mean
        and test.rate <= min(half + 3 * math.sqrt(half / test.trials), test.tested)
    ):
        return _CLEAR_PASS * affordable
    # A test that is nearly refuted is cheaper to finish than to leave, which sends the sweep on to its like.
    most = max(_END_IN_SIGHT * affordable, _SURE_TRIALS if test.rate > test.tested else 0)
    return most if (test.trials_needed() or math.inf) <= most else 0


def _with_margin(evidence: Evidence) -> Evidence:
    if not evidence.trials_needed or not evidence.rate:
        return evidence
    trials = _MARGIN * evidence.trials_needed
    unit = 10 ** max(len(str(trials)) - 2, 0)
    return replace(
        evidence, trials_needed=math.ceil(trials / unit) * unit if trials <= _FAR_TOO_MANY else None
    )


def _round_size(test: SequentialTest) -> int:
    """Enough trials to settle the test if it goes on as it has, but no leap on little evidence."""
    if not test.trials:
        return _FIRST_BATCH
    missing = (test.trials_needed() or math.inf) - test.trials
    leap = _LARGEST_ROUND if test.rate == 0 else 2 * test.trials
    return int(min(max(missing, test.trials // 8), leap, _LARGEST_ROUND))


async def _outcomes(
    context: Context, trial: Trial, base: int, indices: range, calls: int = 1
) -> AsyncIterator[tuple[int, Outcome]]:
    seeds = [derive_seed(base, index) for index in indices]
    size = min(max(_CALLS_A_BATCH // calls, 2), _LARGEST_BATCH)
    batches = [seeds[start : start + size] for start in range(0, len(seeds), size)]

    async def attempt(batch: Sequence[int]) -> list[dict[str, Any]] | None:
        try:
            return list(await context.call(_run_batch, trial, batch))
        except WorkerDiedError:
            return None

    for batch, replies in zip(batches, await asyncio.gather(*map(attempt, batches)), strict=True):
        for position, seed in enumerate(batch):
            yield seed, Outcome(**replies[position]) if replies else await outcome_of(context, trial, seed)


def _run_batch(trial: Trial, seeds: Sequence[int]) -> list[dict[str, Any]]:
    together = getattr(trial, "outcomes", partial(map, partial(run_trial, trial)))
    return list(map(_reply, together(seeds)))


def _reply(outcome: Outcome) -> dict[str, Any]:
    """Most trials have little to tell, and each field is copied several times on its way to the store."""
    if not outcome.loss and not outcome.refutes:
        return {"loss": 0.0, "ratio": outcome.ratio, "costs": outcome.costs}
    return {**vars(outcome), "loss": float(outcome.loss), "losses": None, "ratios": None}
