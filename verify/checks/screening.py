"""Tries one attack until it is cleared, suspected or out of budget. What it sees is never evidence."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, count, pairwise
from typing import Any

import numpy as np

from schemes.vectors import Floats
from verify.checks.attack import CALLS_ONLY, Attack
from verify.checks.closeness import window_means, windows
from verify.running.context import derive_seed
from verify.running.outcome import Outcome
from verify.running.trials import most_costs
from verify.targets.source import Coverage

# A question is cleared by Wald's test of twice the allowed loss against half of it, at this level.
_CLEARED = math.log(0.02)
_FOR_A_LOSS, _FOR_A_TRIAL = math.log(4), 1.5
# The logarithm of a gambler's wealth that is worth more trials, and that is worth a confirmation.
_ALARMING, _SUSPECT = 1.0, 4.6
# Budgets are this many times as large once a loss has been seen, and while it is alarming.
_AFTER_A_LOSS, _WHILE_ALARMING = 3, 12
# With no failure allowed, an attack is screened as if a rate of this were.
_CERTAIN_RATE = 0.05
# Past the usual trials, any one may be the last.
_AHEAD = 32


@dataclass(frozen=True, kw_only=True)
class Effort:
    #: The most calls and the most trials for a member that shows no loss.
    calls: int
    trials: int
    #: The most coordinates to try one by one.
    places: int = 16
    search_steps: int = 0
    search_starts: int = 1
    #: How many inputs each family enters in the heats for the hardest of all.
    contenders: int = 0


class _Watch:
    """The losses of some questions, trial after trial.

    Questions of one trial are not independent, so a window's mean in one trial is one observation.
    """

    def __init__(self, size: int, threshold: float) -> None:
        self.size, self.threshold, self.trials = size, threshold, 0
        self._stakes = np.array([0.9, 0.35, min(threshold, 0.15)])[:, None]
        self.sums: Any = None
        #: The arrays stand as they did after this trial, the last with a loss. Most trials have none.
        self._last_loss = 0
        #: The largest wealth under each stake then, and the exposure at which every question is cleared.
        self._peaks, self._clearing = [-math.inf] * 3, -_CLEARED
        self._lost_stakes = np.log1p(-self._stakes)

    def add(self, losses: Floats | None) -> None:
        """``losses`` is None if all are zero."""
        if losses is None:
            self.trials += 1
            return
        starts = windows(self.size)[0]
        if self.sums is None:
            self.sums, self._cleared = np.zeros(self.size), np.zeros(self.size, bool)
            self._wealth, self._always = np.zeros((3, len(starts))), np.ones(len(starts), bool)
        elif self.trials > self._last_loss:
            self._cleared |= self.sums * _FOR_A_LOSS - self._exposure <= _CLEARED
        means = window_means(losses) / self.threshold
        self._wealth = self._wealth_now + np.log(1 - self._stakes + self._stakes * means)
        self._always &= (means > 1) & (self.trials == self._last_loss)
        self.trials = self._last_loss = self.trials + 1
        self.sums += losses
        self._cleared |= self.sums * _FOR_A_LOSS - self._exposure <= _CLEARED
        self._cleared &= losses <= 2 * max(self.threshold, 0.5)  # One huge error reopens the matter.
        self._peaks = self._wealth.max(axis=1).tolist()
        self._clearing = (
            float(self.sums.max(where=~self._cleared, initial=-math.inf)) * _FOR_A_LOSS - _CLEARED
        )

    @property
    def _exposure(self) -> float:
        return _FOR_A_TRIAL * self.threshold * self.trials

    @property
    def _wealth_now(self) -> Any:
        return self._wealth + (self.trials - self._last_loss) * self._lost_stakes

    @property
    def cleared(self) -> bool:
        return self._clearing <= (self._exposure if self.trials > self._last_loss else 0)

    @property
    def persistent(self) -> bool:
        """Whether some window has been above the threshold in every trial."""
        return self.sums is not None and self.trials == self._last_loss and bool(self._always.any())

    @property
    def calm(self) -> bool:
        """Whether no window can be alarming, which is quicker to tell than the worst."""
        since, falls = self.trials - self._last_loss, self._lost_stakes[:, 0].tolist()
        return all(peak + since * fall <= _ALARMING for peak, fall in zip(self._peaks, falls, strict=True))

    def worst(self) -> tuple[float, tuple[int, int]]:
        """The most suspicious window, with its wealth less what the best of so many would reach by luck."""
        if self.sums is None:
            return -math.inf, (0, self.size)
        starts, stops, widths = windows(self.size)
        rivals = np.count_nonzero(self.sums > 0.25 * self.threshold * self.trials)
        scores = self._wealth_now.max(axis=0) - np.log(np.maximum(rivals / widths, 1))
        # Among equals the earliest, since its stream is the shortest.
        best = int(np.argmax(scores - 0.05 * np.log(stops)))
        return float(scores[best]), (int(starts[best]), int(stops[best]))

    def above(self, window: tuple[int, int]) -> bool:
        return self.sums is not None and self.sums[slice(*window)].mean() > self.threshold * self.trials


@dataclass
class Screening:
    """How one attack went on the sweep's seeds."""

    #: Narrowed to its worst window, if that stands out.
    attack: Attack
    #: The work of a trial of that attack, and of one with every question.
    calls: int = 1
    whole_calls: int = 1
    trials: int = 0
    loss: float = 0.0
    closeness: float = 0.0
    #: 2 if it is suspected, 1 if it was neither cleared nor suspected and looks bad, and otherwise 0.
    suspicion: int = 0
    outcomes: list[Outcome] = field(default_factory=list)
    #: A trial that settles the matter alone.
    refutation: tuple[int, Outcome] | None = None
    #: The seeds of trials with a failure.
    failed: list[int] = field(default_factory=list)
    costs: dict[str, float] = field(default_factory=dict)

    @property
    def value(self) -> float:
        """The mean loss, with nearness to the bound to tell apart attacks that have not failed yet."""
        return (self.loss + 0.02 * self.closeness) / max(self.trials, 1)


def allowed_rate(attack: Attack, effort: Effort) -> float:
    """δ, or the smallest rate that so many trials can screen for."""
    if attack.certain:
        return _CERTAIN_RATE
    return max(
        attack.claim.guarantee.delta + attack.claim.tolerance,
        min(-_CLEARED / _FOR_A_TRIAL / effort.trials, 0.01),
    )


def clearing_trials(allowed: float) -> int:
    """How many trials without a loss clear an attack that is ``allowed`` this mean loss."""
    return math.ceil(-_CLEARED / _FOR_A_TRIAL / allowed)


def usual_trials(attack: Attack, effort: Effort, share: float, calls: int) -> int:
    """How many trials an attack gets while it shows no loss."""
    needed = clearing_trials(allowed_rate(attack, effort))
    affordable = int(effort.calls * share / calls) if attack.kind.redraws or not share else needed
    return max(1, min(needed, effort.trials, affordable))


def screen(
    attack: Attack, seed: int, effort: Effort, share: float = 1.0, coverage: Coverage | None = None
) -> Screening:
    """A ``share`` of 0 gives one trial, and more only for as long as they are alarming."""
    found, mean, rate = Screening(attack), attack.mean, allowed_rate(attack, effort)
    watches = [_Watch(1, rate)]
    instance = attack.instance(derive_seed(seed, 0)) if attack.kind.redraws else None
    found.calls = found.whole_calls = 1 if instance is None else attack.kind.calls(attack.claim, instance)
    usual = usual_trials(attack, effort, share, found.calls)
    trials = _trials(attack, seed, usual)
    while True:
        if coverage and not found.trials and coverage.affords(found.calls):
            with coverage.watching():
                trial_seed, outcome = next(trials)
        else:
            trial_seed, outcome = next(trials)
        _count(found, outcome, trial_seed, failure=outcome.question is None or not mean)
        if attack.settles(outcome):
            window = attack.window if outcome.question is None else (outcome.question, outcome.question + 1)
            found.attack, found.refutation, found.suspicion = (
                attack.sibling(window=window),
                (trial_seed, outcome),
                2,
            )
            return found
        watches[0].add(np.array([outcome.loss]) if outcome.loss and outcome.losses is None else None)
        if outcome.losses is not None:
            watches[1:] = watches[1:] or [_Watch(len(outcome.losses), mean.threshold if mean else rate)]
            watches[1].add(outcome.losses if outcome.loss else None)
        if not found.loss:
            if found.trials < usual:
                continue
            return found
        cleared = all(watch.cleared for watch in watches)
        # Under a mean every trial has some loss, so that is no reason for more.
        most = usual * (_AFTER_A_LOSS if share and not mean else 1)
        if not cleared and found.trials < most and all(watch.calm for watch in watches):
            continue
        score, window, watch = max(((*watch.worst(), watch) for watch in watches), key=lambda entry: entry[0])
        if score > _ALARMING:
            most = usual * _WHILE_ALARMING
        if score >= _SUSPECT + math.log1p(found.calls / 2000):
            found.suspicion = 2
        elif not cleared and (found.trials < most or any(watch.persistent for watch in watches)):
            continue
        elif not cleared and watch.above(window):
            found.suspicion = int(score > (-0.5 if usual == clearing_trials(rate) else 2 * _ALARMING))
        if found.suspicion and attack.kind.redraws:
            found.attack = attack.sibling(window=CALLS_ONLY if watch is watches[0] else window)
            found.calls = attack.kind.calls(attack.claim, found.attack.instance(trial_seed))
        return found


def _trials(attack: Attack, seed: int, usual: int) -> Iterator[tuple[int, Outcome]]:
    """Seeds and their outcomes without end. A kind may work ahead, but only to where a screening may stop."""
    for start, stop in pairwise(chain((0, 1), count(usual, min(usual, _AHEAD)))):
        seeds = [derive_seed(seed, index) for index in range(start, stop)]
        yield from zip(seeds, attack.outcomes(seeds), strict=True)


def _count(found: Screening, outcome: Outcome, seed: int, *, failure: bool) -> None:
    found.trials += 1
    found.outcomes.append(outcome)
    found.loss += outcome.loss
    found.closeness += min(outcome.ratio or 0.0, 2.0)
    if outcome.costs and outcome.costs != found.costs:
        found.costs = most_costs(found.costs, outcome.costs)
    if outcome.loss and failure:
        found.failed.append(seed)
