"""Repeats a study's experiment until each of its statements is settled."""

import asyncio
import math
import statistics
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.measuring import intervals
from verify.results import Verdict
from verify.running.context import Context
from verify.statistics import SequentialTest


@dataclass(frozen=True)
class Statement:
    """Says that ``loss``, which lies in [0, 1] for each observation, has a mean of at most ``limit``."""

    loss: Callable[[Any], float]
    limit: float


@dataclass(frozen=True)
class Settled:
    observations: Sequence[Any]
    #: One for each statement. A ``violated`` is wrong with probability at most the context's false alarm.
    verdicts: Sequence[Verdict]


async def settle(
    context: Context,
    label: object,
    experiment: Callable[[int], Any],
    statements: Sequence[Statement],
    *,
    least: int,
    most: int,
    batch: int = 10,
) -> Settled:
    """Run ``experiment`` on fresh seeds ``least`` times, and then on while a statement is open.

    ``--trials`` replaces ``most``. A job holds ``batch`` runs.
    """
    most = context.settings.trials or most
    tests = [SequentialTest(delta=s.limit, false_alarm=context.false_alarm) for s in statements]
    observations: list[Any] = []
    goal = min(least, most)
    while len(observations) < goal:
        seeds = [context.seed(label, index) for index in range(len(observations), goal)]
        jobs = (
            context.call(_repeat, experiment, seeds[at : at + batch]) for at in range(0, len(seeds), batch)
        )
        for observation in (each for reply in await asyncio.gather(*jobs) for each in reply):
            observations.append(observation)
            for test, statement in zip(tests, statements, strict=True):
                if test.verdict == "inconclusive":
                    test.observe(float(statement.loss(observation)))
        if any(test.verdict == "inconclusive" for test in tests):
            goal = min(most, goal + max(batch, goal // 4))
    return Settled(observations, [test.verdict for test in tests])


def overall(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    return "violated" if "violated" in found else "inconclusive" if "inconclusive" in found else "pass"


def median_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The sample median, between the order statistics that bound the true one at 95% if any do."""
    _, low, high = intervals.median(values)
    return max(low, min(values)), statistics.median(values), min(high, max(values))


def fitted_exponent(xs: Sequence[float], costs: Sequence[float]) -> float:
    """The slope on logarithmic axes. A cost of zero says that no size was enough, and makes it infinite."""
    return float(np.polyfit(np.log(xs), np.log(costs), 1)[0]) if all(costs) else math.inf


def _repeat(experiment: Callable[[int], Any], seeds: Sequence[int]) -> list[Any]:
    return [experiment(seed) for seed in seeds]
