"""Estimates with 95% intervals. Trials are independent; the answers within one trial need not be."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import bdtr, betaincinv, gammaincinv, ndtri, stdtrit

from schemes.vectors import Floats

#: The chance that each end of an interval is wrong.
TAIL = 0.025


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def mean(values: ArrayLike) -> Estimate:
    """Student's interval, with more room on the side of a long tail, whose far end a sample seldom holds.

    >>> [round(end, 2) for end in mean([1, 2, 3, 4, 5])]
    [3.0, 1.04, 4.96]
    """
    sample = np.asarray(values, float)
    least, most = float(sample.min()), float(sample.max())
    if len(sample) == 1 or not math.isfinite(most - least):
        return Estimate(sum(sample.tolist()) / len(sample), -math.inf, math.inf)
    if least == most:
        return Estimate(least, least, least)
    unit = (sample - least) / (most - least)  # So that no power of it overflows.
    middle, skew = float(unit.mean()), _skew(unit)
    if skew < 0:
        mirrored = mean(-sample)
        return Estimate(-mirrored.value, -mirrored.high, -mirrored.low)
    student = float(stdtrit(len(unit) - 1, 1 - TAIL))
    reach = student * float(unit.std(ddof=1)) / math.sqrt(len(unit))
    # A normal sample is a little skewed by chance, and keeps Student's interval.
    weight = min(max(skew - math.sqrt(6 / len(unit)), 0.0), 1.0)
    low = middle - (1 - weight) * reach - weight * _skewed_reach(-unit, student)
    low = max(low, 0.0) if weight == 1 else low
    high = middle + (1 - weight) * reach + weight * _skewed_reach(unit, student)
    return Estimate(*(least + (most - least) * end for end in (middle, low, high)))


def _skew(sample: Floats) -> float:
    deviations = sample - sample.mean()
    skew = float(np.mean(deviations**3) / np.mean(deviations**2) ** 1.5)
    return skew if abs(skew) > 1e-6 else 0.0


def _skewed_reach(sample: Floats, student: float) -> float:
    """How far the mean may lie above the sample's.

    The largest value is counted twice, and all get flat Dirichlet weights. For zeros and ones that is
    Clopper and Pearson's bound. A gamma law with the same three moments stands in for the weighted mean's.
    """
    padded = np.append(sample, sample.max())
    size = len(padded)
    spread, skew = (
        float(padded.std()) / math.sqrt(size + 1),
        2 * _skew(padded) * math.sqrt(size + 1) / (size + 2),
    )
    deviate = normal = float(ndtri(1 - TAIL))
    if abs(skew) > 1e-3:
        shape = 4 / skew**2
        deviate = (float(gammaincinv(shape, 1 - TAIL if skew > 0 else TAIL)) - shape) * skew / 2
    return float(padded.mean() - sample.mean()) + spread * deviate * student / normal


def root_mean_square(errors: Sequence[Sequence[float]]) -> Estimate:
    """Of the errors of each trial's answers. Every trial weighs the same."""
    peak = max(abs(error) for trial in errors for error in trial)
    if not math.isfinite(peak):
        return Estimate(math.inf, 0.0, math.inf)
    unit = peak or 1.0
    squares = mean([sum((error / unit) ** 2 for error in trial) / len(trial) for trial in errors])
    return Estimate(*(unit * math.sqrt(max(end, 0)) for end in squares))


def share(hits: ArrayLike, totals: ArrayLike, *, apart: bool = False) -> Estimate:
    """Each trial has so many ``hits`` among its ``totals``. With one answer each, this is Clopper–Pearson.

    With more, they count as the number of independent answers that would vary as the trials do.
    Where nothing varies, each trial counts as one, unless its answers are known to be ``apart``.

    >>> [round(end, 3) for end in share([0, 0, 1, 0], [1, 1, 1, 1])]
    [0.25, 0.006, 0.806]
    """
    found, asked = np.asarray(hits, float), np.asarray(totals, float)
    rate, size = float(found.sum() / asked.sum()), _effective_size(found, asked)
    if apart and rate in (0, 1):
        size = float(asked.sum())
    low = float(betaincinv(rate * size, (1 - rate) * size + 1, TAIL)) if rate > 0 else 0.0
    high = float(betaincinv(rate * size + 1, (1 - rate) * size, 1 - TAIL)) if rate < 1 else 1.0
    return Estimate(rate, low, high)


def _effective_size(hits: Floats, totals: Floats) -> float:
    trials, answers = len(hits), float(totals.sum())
    rate = float(hits.sum()) / answers
    if trials == 1 or answers <= trials or rate in (0, 1):  # Nothing shows that a trial's answers differ.
        return trials
    variance = float(np.sum((hits - rate * totals) ** 2)) / answers**2 * trials / (trials - 1)
    size = min(rate * (1 - rate) / variance, answers) if variance else answers
    return max(size * float(ndtri(TAIL) / stdtrit(trials - 1, TAIL)) ** 2, trials)


def quantiles(errors: Sequence[Sequence[float]], levels: Sequence[float]) -> list[Estimate]:
    """Of the errors of all trials, each between two order statistics. Too few trials leave an end infinite.

    >>> quantiles([[value] for value in range(1, 12)], [0.5, 0.9])
    [Estimate(value=6.0, low=2.0, high=10.0), Estimate(value=10.0, low=8.0, high=inf)]
    """
    sizes = np.array([len(trial) for trial in errors])
    pooled, starts = np.concatenate(errors, dtype=float), np.cumsum(sizes) - sizes
    ordered = [-math.inf, *np.sort(pooled).tolist(), math.inf]
    estimates = []
    for level in levels:
        rank = max(math.ceil(level * len(pooled) - 1e-9), 1)
        below = np.add.reduceat(pooled <= ordered[rank], starts, dtype=float)
        size = int(_effective_size(below, sizes.astype(float)))
        chances = bdtr(np.arange(size + 1), size, level)
        first, last = (int(np.searchsorted(chances, chance, "right")) for chance in (TAIL, 1 - TAIL))
        low = ordered[min(first * len(pooled) // size, rank)]
        high = ordered[max(min(-(-(last + 1) * len(pooled) // size), len(pooled) + 1), rank)]
        estimates.append(Estimate(ordered[rank], low, high))
    return estimates


def median(values: Sequence[float]) -> Estimate:
    return quantiles([[value] for value in values], [0.5])[0]
