"""Where a curve that rises or falls crosses a level."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import isotonic_regression

from verify.measuring.intervals import Estimate

_ROUNDING = 1e-12


def crossing(xs: Sequence[float], ys: Sequence[float], level: float, *, rising: bool) -> float:
    """By the nearest monotone curve, so that noise gives one crossing. Infinite if it lies beyond an end.

    >>> crossing([10, 20, 30], [0.0, 0.25, 0.75], 0.5, rising=True)
    25.0
    """
    sign = 1 if rising else -1
    fitted = isotonic_regression(sign * (np.asarray(ys, float) - level)).x
    fitted[np.abs(fitted) < _ROUNDING] = 0
    if fitted[0] > 0 or fitted[-1] < 0:
        return -math.inf if fitted[0] > 0 else math.inf
    if (on_it := fitted == 0).any():
        return float(np.mean(np.asarray(xs)[on_it]))
    return float(np.interp(0, fitted, xs))


def rises(ys: Sequence[float]) -> bool:
    half = len(ys) // 2
    return sum(ys[len(ys) - half :]) >= sum(ys[:half])


def even_odds(xs: Sequence[float], rates: Sequence[Estimate]) -> Estimate:
    """Where half of the trials fail, between the crossings of the two ends of the rates' intervals."""
    rising = rises([rate.value for rate in rates])
    middle, *ends = (crossing(xs, ys, 0.5, rising=rising) for ys in zip(*rates, strict=True))
    return Estimate(middle, min(ends), max(ends))
