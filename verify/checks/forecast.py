"""Says at the start how long a check is going to take. No verdict depends on the clock."""

import statistics
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from adversaries.family import CENTRAL, Rng
from verify.checks.attack import Attack
from verify.checks.hardest import usual_calls
from verify.checks.screening import Effort, usual_trials
from verify.running.context import Context, Settings, WorkerDiedError
from verify.running.trials import run_trial, trials_to_pass

# Families are timed until that has taken this share of the forecast or these seconds, or the check is brief.
_FEWEST_FAMILIES, _SHARE_OF_THE_CHECK, _PATIENCE, _BRIEF = 3, 0.08, 8.0, 5.0
# A trial that takes longer is not repeated to see what its first run spent on preparation.
_SLOW_SECONDS = 2.0
#: What it may cost to prepare one input, in trials of it.
_MOST_PREPARATION = 10
#: A check takes minutes if its chief input has so many calls or entries.
LONG = 60_000


@dataclass(frozen=True)
class _Timing:
    calls: int
    #: Seconds for a trial, and for all that the sweep does with this input.
    trial: float
    sweep: float


async def is_long(context: Context, plainest: Attack) -> bool:
    """It counts work and not seconds, since results depend on it."""
    return bool(await context.call(_chief_size, plainest) >= LONG)


def _chief_size(plainest: Attack) -> int:
    kind, claim = plainest.kind, plainest.claim
    return kind.calls(claim, _chief(plainest).instance(0)) if kind.redraws else kind.length(claim) or 0


def _chief(plainest: Attack) -> Attack:
    """The member that a claim is chiefly about. Among equal shares the last is the largest."""
    members = plainest.members
    return plainest.sibling(member=max(range(len(members)), key=lambda place: (members[place].share, place)))


async def forecast(context: Context, attacks: Sequence[Attack], effort: Effort) -> None:
    if not attacks:
        return
    with suppress(WorkerDiedError):
        settings = Settings(profile=context.profile, trials=context.settings.trials)
        seconds = await context.call(_seconds, attacks, effort, settings)
        claim = attacks[0].claim
        ways = [f"a smaller --{name}" for name in ("capacity", "n") if name in claim.params][:1]
        if not attacks[0].mean:
            ways.append("a larger --delta")
        if context.profile != "quick":
            ways.append("--profile quick")
        if len(attacks) > 1:
            ways.append(f"--only '{context.check_id}/{attacks[0].family}'")
        context.forecast(seconds, ", ".join([*ways, "or more --jobs"]) if ways else "more --jobs")


def _seconds(attacks: Sequence[Attack], effort: Effort, settings: Settings) -> float:
    """For one worker, if the claim passes with no close call."""
    first, rng = attacks[0], np.random.default_rng(0)
    passing = trials_to_pass(settings, first.claim.guarantee.delta + first.claim.tolerance, first.mean)
    run_trial(first, 0)  # It may compile or import something.
    started, chief = time.perf_counter(), _timed(_chief(first), effort)
    # The hardest input is much like the chief one, which is tested however long it is if it is central.
    central = max(member.share for member in first.members) >= CENTRAL
    last = chief.trial * (passing if central else min(passing, usual_calls(effort) / chief.calls))
    families: list[float] = []
    for place in rng.permutation(len(attacks)):
        families.append(_family_seconds(attacks[place], effort, passing, rng))
        # The search costs about as much as a family.
        seconds, spent = (len(attacks) + 1) * statistics.fmean(families) + last, time.perf_counter() - started
        enough = seconds < _BRIEF or spent > _SHARE_OF_THE_CHECK * seconds
        if spent > _PATIENCE or (enough and len(families) >= _FEWEST_FAMILIES):
            break
    return seconds


def _family_seconds(attack: Attack, effort: Effort, passing: int, rng: Rng) -> float:
    """From its first member, which is the shortest as a rule, and up to two others."""
    size = len(attack.members)
    places = [0, *(1 + rng.permutation(size - 1)[:2]).tolist()]
    first, *others = timings = [_timed(attack.sibling(member=place), effort) for place in places]
    sweep = first.sweep + (size - 1) * statistics.fmean(each.sweep for each in others or timings)
    # Its test goes to a short member if it has one, and often to the longest of those.
    short = [each.trial for each in timings if each.calls * passing <= effort.calls]
    return sweep + passing * max(short, default=min(each.trial for each in timings))


def _timed(attack: Attack, effort: Effort) -> _Timing:
    member, clock = attack.members[attack.member], time.perf_counter
    started = clock()
    calls = attack.kind.calls(attack.claim, attack.instance(0))
    drawn = clock()
    run_trial(attack, 0)
    tried = clock()
    trial = tried - drawn
    if trial < _SLOW_SECONDS:
        run_trial(attack, 1)
        trial = min(trial, clock() - tried)
    trials = min(len(member.places), effort.places) or usual_trials(attack, effort, member.share, calls)
    # Anything longer was done once for all members, such as an import or the start of a second process.
    preparation = min(tried - started - trial, _MOST_PREPARATION * trial + 0.01)
    return _Timing(calls, trial, preparation + trials * trial)
