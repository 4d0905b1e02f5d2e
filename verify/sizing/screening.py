"""A quick guess at whether an attack is harmless. It steers the search and is no evidence."""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from verify.checks.attack import Attack
from verify.running.context import Context
from verify.running.trials import most_costs, sample

# Wald's test between these two multiples of δ. It turns at about 0.6δ, because showing that a rate
# still nearer to δ is below it takes more trials than a confirmation has.
_LOW, _HIGH = 0.4, 0.9
_ACCEPT, _REJECT = -2.3, 3.0
_MOST_FAILURES = 30
_SMALLEST_DELTA = 0.005
_FIRST_BATCH = 3
_FOR_ALL_DRAWS = 9
#: Losses that are shares of many queries may be judged by their spread once this many have been seen.
_SHARES_SEEN = 8


@dataclass(frozen=True)
class Screening:
    holds: bool
    trials: int
    #: The mean loss, or 1 where one trial settled the matter.
    rate: float
    costs: Mapping[str, float]


def screened_delta(attack: Attack) -> float:
    """The mean loss that the claim allows, or the smallest that is screened for."""
    if attack.mean:
        return attack.mean.threshold
    return max(attack.claim.guarantee.delta + attack.claim.tolerance, _SMALLEST_DELTA)


async def screen(context: Context, label: object, attack: Attack) -> Screening:
    """Equal labels give equal seeds, so that two sizes differ by little else."""
    low, high = _LOW * screened_delta(attack), _HIGH * screened_delta(attack)
    for_loss, for_success = math.log(high / low), math.log((1 - high) / (1 - low))
    most = _FOR_ALL_DRAWS if attack.claim.guarantee.for_all else math.ceil(_MOST_FAILURES / high)
    most = min(most, context.settings.trials or most)
    trials, loss, score, batch = 0, 0.0, 0.0, _FIRST_BATCH
    losses: list[float] = []
    costs: dict[str, float] = {}
    while trials < most and _ACCEPT < score < _REJECT:
        outcomes = await sample(context, (label, trials), attack, min(batch, most - trials))
        trials += len(outcomes)
        costs = most_costs(costs, *(outcome.costs for outcome in outcomes))
        if any(attack.settles(outcome) for outcome in outcomes):
            return Screening(False, trials, 1.0, costs)
        losses += [outcome.loss for outcome in outcomes]
        loss = math.fsum(losses)
        score = loss * for_loss + (trials - loss) * for_success
        if _mean_is_known(losses, turn=for_success / (for_success - for_loss)):
            break
        batch = min(trials, math.ceil(_ACCEPT / for_success / 3))
    return Screening(score < 0, trials, loss / trials, costs)


def _mean_is_known(losses: Sequence[float], turn: float) -> bool:
    """A counter's share of bad keys varies far less than a coin does, and Wald's test cannot see that."""
    if sum(0 < loss < 1 for loss in losses) < _SHARES_SEEN:
        return False
    error = statistics.stdev(losses) / math.sqrt(len(losses))
    return 3 * error < max(abs(statistics.fmean(losses) - turn), 0.15 * turn)
