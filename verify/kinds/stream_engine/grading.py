"""From the answers of some trials of one scenario to their outcomes. Each trial is a row of an array."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from schemes.vectors import Floats
from verify.running.outcome import Outcome
from verify.stream_kind import Mean

#: In place of a ratio: the answer breaks a part of the guarantee that must always hold.
REFUTES = -1.0

_HUGE = 1e100


@dataclass(frozen=True)
class Scoring:
    """For questions that a number answers: the true answer to each, and the error that it may have."""

    truths: Floats
    allowed: Floats
    never_below: bool = False

    @classmethod
    def of(cls, expected: Sequence[Any], widths: Sequence[int], *, whole: bool | None) -> "Scoring | None":
        """From what ``near`` gave for each burst, for answers of which all, none or some are ``whole``."""
        if whole is None and any(each["rounding"] for each in expected):
            return None
        truths = [truth for each in expected for truth in each["truths"]]
        # Past 2^52, floats would round the counts.
        if len(truths) != sum(widths) or max(map(abs, truths)) > 2**52:
            return None
        allowed = [float(each["allowed"] + (0 if whole else each["rounding"])) for each in expected]
        never_below = any(each["never_below"] for each in expected)
        return cls(np.array(truths, float), np.repeat(allowed, widths), never_below)

    def ratios(self, answers: Sequence[int | float]) -> Floats | None:
        """Error over what is allowed, a row for each trial. None if any answer needs a closer look."""
        try:
            errors = np.fromiter(answers, float, len(answers)).reshape(-1, len(self.truths)) - self.truths
        except OverflowError:
            return None
        with np.errstate(all="ignore"):
            ratios: Floats = np.divide(np.abs(errors), self.allowed, out=errors.copy(), where=errors != 0)
        # NaN fails both comparisons.
        usual = (
            errors.min() >= (0 if self.never_below else -_HUGE) and max(errors.max(), ratios.max()) <= _HUGE
        )
        return ratios if usual else None


def graded(ratios: Floats, mean: Mean | None, delta: float) -> Iterator[Outcome]:
    """The outcome of each row. One with a loss names its worst question, whose fault is still to be told."""
    ordered, questions = np.sort(ratios), ratios.shape[1]
    closeness: Any
    if mean:
        losses, closeness = mean.loss(np.minimum(ratios, 1e6)), np.abs(ratios).mean(axis=1)
    else:
        # A share δ of the answers may be off, so the worst of the rest says how near a violation is.
        losses, closeness = (ratios > 1).astype(float), ordered[:, questions - 1 - int(delta * questions)]
    columns = (ordered[:, 0].tolist(), losses.sum(axis=1).tolist(), closeness.tolist())
    for row, (least, lost, ratio) in enumerate(zip(*columns, strict=True)):
        if least == REFUTES:
            yield Outcome(loss=1.0, losses=losses[row], question=int(ratios[row].argmin()), refutes=True)
        elif not lost:
            yield Outcome(loss=0, ratio=ratio, losses=losses[row], ratios=ratios[row])
        else:
            yield Outcome(
                loss=lost / questions,
                ratio=ratio,
                losses=losses[row],
                ratios=ratios[row],
                question=int(ratios[row].argmax()),
                detail=f"{int(lost):,} of {questions:,} answers are off; "
                if questions > 1 and not mean
                else "",
            )
