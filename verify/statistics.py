"""A sequential test of a failure rate that is valid at any stopping time.

Two gamblers watch losses in [0, 1]. One bets that their mean is above δ, the other that it is below.
While a gambler is wrong, their wealth is a non-negative supermartingale, so by Ville's inequality it
ever reaches 1/α with probability at most α. Each spreads a unit of money over fixed stakes, so wealth
depends only on which losses were seen and not on their order.

The first gambler needs only that losses are not negative, so it also serves an average that has no upper
bound. The second then counts a loss as at most 1, and may win only while the whole average is below.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from schemes.vectors import Floats
from verify.results import Evidence, Verdict
from verify.stream_kind import Mean

#: The chance that an instance whose failure rate is δ or more passes.
FALSE_PASS = 0.01


@dataclass(frozen=True)
class Gambler:
    #: Whether the bet is on a mean above the threshold.
    above: bool
    #: The shares of wealth that are put at risk in each trial, and the money that starts on each.
    stakes: Floats
    money: Floats

    def growth(self, loss: Any, threshold: float) -> Floats:
        """The logarithm of the factor by which one loss multiplies each stake's wealth."""
        payoff = loss / threshold if self.above else (1 - np.minimum(loss, 1)) / (1 - threshold)
        return np.asarray(np.log(np.maximum(1 - self.stakes + self.stakes * payoff, 1e-300)))

    def total_growth(self, losses: Mapping[float, int], threshold: float) -> Floats:
        return np.asarray(list(losses.values()) @ self.growth(np.array(list(losses))[:, None], threshold))

    def log_wealth(self, growth: Floats) -> float:
        peak = float(growth.max())
        return peak + math.log(float(self.money @ np.exp(growth - peak)))


def _gambler(above: bool, stakes: list[float]) -> Gambler:
    # Half goes on the all-in bet, which settles a target that always or never fails soonest.
    money = [0.5] + [0.5 / len(stakes)] * len(stakes)
    return Gambler(above, np.array([1.0, *stakes]), np.array(money))


ABOVE = _gambler(True, [0.8, *(0.55**power for power in range(1, 14))])
BELOW = _gambler(False, [0.95, 0.85, 0.7, 0.55, 0.4, 0.28, 0.18, 0.1, 0.05, 0.02])


class SequentialTest:
    """Decides whether the mean loss is above ``delta + tolerance`` or below it.

    A pass is sought at no less than ``smallest_delta``. A violation is always judged against the claim.

    >>> test = SequentialTest(delta=0.05, false_alarm=1e-10)
    >>> while test.verdict == "inconclusive":
    ...     test.observe(1.0)
    >>> test.verdict, test.trials
    ('violated', 8)
    """

    def __init__(
        self,
        *,
        delta: float,
        false_alarm: float,
        tolerance: float = 0.0,
        smallest_delta: float = 0.0,
        mean: Mean | None = None,
    ) -> None:
        if mean:
            delta, tolerance, smallest_delta = mean.threshold, 0.0, 0.0
        self.mean, self._sum = mean, 0.0
        self.delta, self.tolerance, self.false_alarm = delta, tolerance, false_alarm
        self.claimed = delta + tolerance
        self.tested = max(self.claimed, smallest_delta)
        self.verdict: Verdict = "inconclusive"
        self.trials = 0
        self._losses: Counter[float] = Counter()
        #: The growth of each gambler's stakes, but for the losses that neither has been shown yet.
        self._above, self._below = np.zeros_like(ABOVE.stakes), np.zeros_like(BELOW.stakes)
        self._unshown: Counter[float] = Counter()
        #: The most by which the logarithm of each one's wealth can now exceed what would win.
        self._above_lead, self._below_lead = math.log(false_alarm), math.log(FALSE_PASS)

    def observe(self, loss: float, *, refutes: bool = False) -> None:
        """Take the next trial. One that ``refutes`` broke a part of the claim that must always hold."""
        if not 0 <= loss <= (math.inf if self.mean else 1):
            raise ValueError(f"loss={loss!r} must lie between 0 and 1")
        self.trials += 1
        self._sum += loss
        self._losses[loss] += 1
        self._unshown[loss] += 1
        if refutes or (self.claimed == 0 and loss > 0):
            self.verdict = "violated"
            return
        # No stake grows faster than the all-in bet, so wealth is worked out only when it may have won.
        if loss > self.claimed:
            self._above_lead += math.log(loss / self.claimed)
        if loss < min(self.tested, 1):
            self._below_lead += math.log((1 - loss) / max(1 - self.tested, 1e-300))
        if max(self._above_lead, self._below_lead) > -1e-9:
            self._settle(loss)

    def _settle(self, loss: float) -> None:
        if self.claimed > 0:
            self._above += ABOVE.total_growth(self._unshown, self.claimed)
            self._above_lead = ABOVE.log_wealth(self._above) + math.log(self.false_alarm)
        self._below += BELOW.total_growth(self._unshown, self.tested)
        self._below_lead = BELOW.log_wealth(self._below) + math.log(FALSE_PASS)
        self._unshown.clear()
        if loss > 0 and self._above_lead >= 0:
            self.verdict = "violated"
        elif self._sum <= self.tested * self.trials and self._below_lead >= 0:
            self.verdict = "pass"

    @property
    def rate(self) -> float:
        return math.fsum(loss * count for loss, count in self._losses.items()) / max(self.trials, 1)

    def trials_needed(self) -> int | None:
        """About how many trials in all would settle the test, if the losses went on as they have."""
        losses = self._losses or {0.0: 1}
        if self.rate > self.tested and self.claimed > 0:
            gambler, threshold, level = ABOVE, self.claimed, self.false_alarm
        else:
            gambler, threshold, level = BELOW, self.tested, FALSE_PASS
        pace = gambler.total_growth(losses, threshold) / max(self.trials, 1)
        winning = pace > 1e-9
        if not winning.any():
            return None
        needed = -np.log(level * gambler.money[winning]) / pace[winning]
        return max(math.ceil(needed.min()), self.trials + 1)

    def evidence(self) -> Evidence:
        low_level = self.false_alarm if self.verdict == "violated" else FALSE_PASS
        found = Evidence(
            verdict=self.verdict,
            trials=self.trials,
            failures=self.trials - self._losses.get(0.0, 0),
            rate=self.rate,
            low=_boundary(lambda mean: self._rejects(ABOVE, mean, low_level), 0.0, self.rate),
            high=_boundary(
                lambda mean: self._rejects(BELOW, mean, FALSE_PASS), max(1.0, self.rate), self.rate
            ),
            delta=self.delta,
            tolerance=self.tolerance,
            tested_delta=self.tested,
            false_alarm=self.false_alarm,
            trials_needed=self.trials_needed() if self.verdict == "inconclusive" else None,
        )
        if not self.mean:
            return found
        figures: dict[str, Any] = {
            name: self.mean.value(getattr(found, name))
            for name in ("rate", "low", "high", "delta", "tested_delta")
        }
        gross = sum(times for loss, times in self._losses.items() if loss >= 1)
        return replace(found, quantity=self.mean.quantity, failures=gross, **figures)

    def _rejects(self, gambler: Gambler, mean: float, level: float) -> bool:
        if mean <= 0 or (mean >= 1 and not (gambler.above and self.mean)):
            return False
        return gambler.log_wealth(gambler.total_growth(self._losses, mean)) >= -math.log(level)


def _boundary(rejects: Callable[[float], bool], outside: float, inside: float) -> float:
    """Bisect for the rejected mean that lies nearest to ``inside``."""
    for _ in range(32):
        middle = (outside + inside) / 2
        outside, inside = (middle, inside) if rejects(middle) else (outside, middle)
    return outside


def binomial_interval(successes: int, trials: int, alpha: float) -> tuple[float, float]:
    """The Clopper–Pearson interval for a fixed number of trials; each end errs with probability ``alpha``."""
    from scipy.special import betaincinv

    failures = trials - successes
    low = float(betaincinv(successes, failures + 1, alpha)) if successes else 0.0
    high = 1 - float(betaincinv(failures, successes + 1, alpha)) if failures else 1.0
    return low, high
