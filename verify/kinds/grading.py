"""From the errors of a stream's answers, each over what is allowed, to the outcome of its trial."""

import math
from collections.abc import Mapping

import numpy as np

from schemes.vectors import Floats
from verify.running.outcome import Outcome
from verify.statistics import Mean

#: In place of a ratio: the answer breaks a part of the guarantee that must always hold.
REFUTES = -1.0


def relative(error: float, allowed: float) -> float:
    """An error over what is allowed, where either may be zero."""
    return min(abs(error), 1e300) / allowed if allowed else math.inf if error else 0.0


def graded(ratios: Floats, mean: Mean | None, delta: float, costs: Mapping[str, float]) -> Outcome:
    """A trial's outcome. If it has a loss, it names its worst question, whose fault is still to be told."""
    ordered, detail = np.sort(ratios), ""
    refutes = bool(ordered[0] == REFUTES)
    if mean:
        losses, closeness = mean.loss(np.minimum(ratios, 1e6)), float(np.abs(ratios).mean())
        lost = losses.any()
    else:
        # A share δ of the answers may be off, so the worst of the rest says how near a violation is.
        closeness = float(ordered[len(ratios) - 1 - int(delta * len(ratios))])
        losses, lost = (ratios > 1).astype(float), not ordered[-1] <= 1
    if not refutes and not lost:
        return Outcome(loss=0, ratio=closeness, losses=losses, costs=costs)
    if len(ratios) > 1 and not refutes and not mean:
        detail = f"{np.count_nonzero(losses):,} of {len(ratios):,} answers are off; "
    return Outcome(
        loss=1.0 if refutes else float(losses.sum()) / len(losses),
        ratio=None if refutes else closeness,
        losses=losses,
        question=int(ratios.argmin() if refutes else ratios.argmax()),
        refutes=refutes,
        detail=detail,
        costs=costs,
    )
