"""How near each question of one input has come to its bound. It steers trials, and is never evidence.

Failures are too rare to compare inputs by: at δ = 0.05, twenty trials show one or none. But every trial has
an error, and where errors are spread the failure rate follows from their size.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from schemes.vectors import Floats, Ints
from verify.running.outcome import Outcome

# Let m be the mean of min(error / bound, 1)⁴. Normal errors then fail at a rate of 2m², within a quarter, for
# rates from 0.003 to 0.2. That guess is worth so many failures, and less if no trial has failed at all, since
# a target may keep just inside its bound by design.
_POWER = 4
_TRUST, _TRUST_WITHOUT_FAILURES = 6.0, 1.0
# Among so few questions the worst can be told. Among more, it may be a run of them that are all alike.
_FEW_QUESTIONS = 64
# Of those, this many may be lucky at no cost. Erring the other way would favour inputs with more trials,
# which are the short ones.
_FREE_RIVALS = 16
# With this sum of nearness, a question's own is known within about a quarter.
_ENOUGH_TO_COMPARE = 16
_FEWEST_ALIKE = 8


@lru_cache(maxsize=16)
def windows(size: int) -> tuple[Ints, Ints, Ints]:
    """Single questions, then blocks of 4, 16 and so on up to all of them: starts, stops and widths."""
    widths = [4**power for power in range(math.ceil(math.log(size, 4) - 1e-9) + 1)]
    starts = np.concatenate([np.arange(0, size, width) for width in widths])
    full = np.concatenate([np.full(-(-size // width), width) for width in widths])
    return starts, np.minimum(starts + full, size), full


def window_means(values: Floats) -> Floats:
    starts, stops, _ = windows(len(values))
    running = np.concatenate([[0], np.cumsum(values)])
    return np.asarray(np.maximum(running[stops] - running[starts], 0) / (stops - starts))


@dataclass(frozen=True, eq=False)
class Closeness:
    """Sums over some trials, with an entry for each question. They add with ``+``."""

    trials: int = 0
    losses: Floats = field(default_factory=lambda: np.zeros(1))
    nearness: Floats = field(default_factory=lambda: np.zeros(1))

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Closeness":
        total = cls()
        for outcome in outcomes:
            if outcome.ratios is not None:
                losses, ratios = outcome.losses, outcome.ratios
            else:  # It has one question, or it failed before any, which counts against them all.
                losses, ratios = np.array([outcome.loss]), np.array([max(outcome.ratio or 0, outcome.loss)])
            # Under an average a loss has no bound, and one freak must not decide. A pass caps it too.
            total += cls(1, np.minimum(losses, 1), np.fmin(np.abs(ratios), 1) ** _POWER)
        return total

    @classmethod
    def read(cls, data: Mapping[str, Any]) -> "Closeness":
        return cls(data["trials"], np.array(data["losses"], float), np.array(data["nearness"], float))

    def data(self) -> dict[str, Any]:
        return {"trials": self.trials, "losses": self.losses.round(6), "nearness": self.nearness.round(6)}

    def __add__(self, other: "Closeness") -> "Closeness":
        if self.questions not in (1, other.questions) and other.questions > 1:
            # An input whose questions differ from draw to draw can only be judged as a whole.
            other = Closeness(
                other.trials, *(row.mean(keepdims=True) for row in (other.losses, other.nearness))
            )
        return Closeness(
            self.trials + other.trials, self.losses + other.losses, self.nearness + other.nearness
        )

    @property
    def questions(self) -> int:
        return len(self.losses)

    @property
    def failed(self) -> bool:
        return bool(self.losses.any())

    def hardness(self, *, average: bool) -> float:
        """A guess at the mean loss on the worst question. That of an ``average`` is measured."""
        return float(self._guesses(average, less_luck=True).max())

    def worst_window(self, *, average: bool) -> tuple[int, int]:
        starts, stops, _ = windows(self.questions)
        start, stop = 0, self.questions
        if self._rivals > _FEW_QUESTIONS:
            best = int(np.argmax(self._guesses(average, less_luck=True)))
            start, stop = int(starts[best]), int(stops[best])
            if stop - start > _FEW_QUESTIONS:
                return start, stop
        worst = start + int(np.argmax(self._guesses(average, less_luck=False)[start:stop]))
        if average:
            return worst, worst + 1
        # The mean over questions that are alike has the same rate with less noise, and so needs fewer trials.
        holding = (starts <= worst) & (worst < stops)
        around: list[tuple[int, int]] = list(
            zip(starts[holding].tolist(), stops[holding].tolist(), strict=True)
        )
        return next(window for window in reversed(around) if self._are_alike(*window))

    def _are_alike(self, start: int, stop: int) -> bool:
        """Whether trials enough to show a difference among these questions have shown none."""
        sums, width = self.nearness[start:stop], stop - start
        if width == 1:
            return True
        if width < _FEWEST_ALIKE or sums.mean() < _ENOUGH_TO_COMPARE:
            return False
        scores = (sums - sums.mean()) / math.sqrt(sums.mean())
        stands_out = scores.max() > math.sqrt(2 * math.log(width)) + 0.7
        # Neighbouring quantiles share their luck, so a trend among them is real even where it is slight.
        has_a_trend = np.mean(scores**2) > np.mean(np.diff(scores) ** 2) + 1e-9
        return not (stands_out or has_a_trend) and bool(np.mean(scores**2) <= 1.3 + 3 / math.sqrt(width))

    @property
    def _rivals(self) -> int:
        """How many questions were not always answered exactly."""
        return max(int(np.count_nonzero(self.nearness + self.losses)), 1)

    def _guesses(self, average: bool, *, less_luck: bool) -> Floats:
        """For each window."""
        losses = self._means(self.losses, less_luck)
        if average:
            return losses
        guess = np.maximum(2 * self._means(self.nearness, less_luck) ** 2, losses).clip(0, 1)
        trust = _TRUST if self.failed else _TRUST_WITHOUT_FAILURES
        # The mean of a gamma prior at the guess, once it has seen the failures.
        return np.asarray(guess * (trust + self.trials * losses) / (trust + self.trials * guess))

    def _means(self, sums: Floats, less_luck: bool) -> Floats:
        trials = max(self.trials, 1)
        means = window_means(sums) / trials
        if not less_luck:
            return means
        # What the best of so many equal windows gains by luck, after Bernstein's inequality. It is halved,
        # since the answers of one object move together.
        starts, stops, widths = windows(self.questions)
        rivals = self._rivals / widths
        rivals = np.where(rivals > _FEW_QUESTIONS, rivals, rivals / _FREE_RIVALS)
        spare = np.log(np.maximum(rivals, 1)) / (2 * trials * (stops - starts))
        usual = min(sums.sum() / self._rivals / trials, 0.25)
        return np.asarray(np.maximum(means - np.sqrt(2 * usual * spare) - spare, 0))
