"""Finds the input and the question that come nearest to the bound, which are what a pass is about.

The sweep gives a long input only a few trials. So the nearest inputs of all families run heats, in which half
drop out and the rest get twice the trials. Only the winner is tested, on fresh seeds.
"""

import asyncio
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from adversaries.family import CENTRAL
from verify.checks.attack import Attack, seeds_for
from verify.checks.closeness import Closeness
from verify.checks.contenders import Contender, shortlist
from verify.checks.screening import Effort, clearing_trials
from verify.checks.sweeping import Lead
from verify.checks.verdicts import Case, try_lead
from verify.running.context import Context, WorkerDiedError
from verify.running.trials import most_trials, run_trial, trials_to_pass
from verify.text import count

_PLACES = (24, 12, 6, 3, 1)
# In units of what the sweep spends on one input: a heat, without a close call in it and with one...
_HEAT, _CLOSE_HEAT = 8, 30
# ...and the test of an input that is no close call, if it is far from its bound and if it is near.
_FAR_TEST, _NEAR_TEST = 40, 220
_CALLS_A_JOB = 400_000


async def try_hardest(context: Context, cases: Sequence[Case], effort: Effort) -> tuple[Case | None, str]:
    """The test of the hardest input in the families of ``cases``, and a remark if a harder was too long."""
    entered = [each for case in cases for each in case.lead.contenders]
    if not any(each.hardness for each in entered):
        # Exact answers tell no input from another, which leaves the family that the kind puts first.
        entered = [each for each in entered if each.attack.family == entered[0].attack.family]
    ranked = await _ranked(context, entered, effort)
    winner = next((each for each in ranked if _is_affordable(context, each, effort)), None)
    remark = _too_long(context, ranked[0]) if ranked and ranked[0] is not winner and ranked[0].near else ""
    if winner is None:
        return None, remark
    if winner.close and not winner.attack.mean:
        await _forecast(context, winner)
    case = await _test(context, winner, cases, effort)
    told = [winner.label, await context.call(_question, case.lead.attack)]
    if winner.divisible and case.lead.attack.window is None:
        told[1] = "over all its questions"
    return case.with_facts(hardest=", ".join(filter(None, told))), remark


async def _forecast(context: Context, winner: Contender) -> None:
    """The forecast at the start allowed for no close call."""
    claim = winner.attack.claim
    trials = most_trials(context.settings, claim.guarantee.delta + claim.tolerance, winner.calls)
    with suppress(WorkerDiedError):
        seconds = trials * await context.call(_trial_seconds, winner.attack)
        context.forecast(seconds, "a --tolerance, since one input is a close call")


def _trial_seconds(attack: Attack) -> float:
    run_trial(attack, 0)
    started = time.perf_counter()
    run_trial(attack, 1)
    return time.perf_counter() - started


async def _test(context: Context, winner: Contender, cases: Sequence[Case], effort: Effort) -> Case:
    if not (winner.closeness.failed and winner.divisible):
        # Trials without any failure speak for every question at once.
        known = (case for case in cases if winner.plays(case.lead.attack) and not case.open)
        case = next(known, None) or await _tested(context, winner, None)
        if not winner.divisible or not case.found.rate or case.violated:
            return case
        winner = await _run(context, winner, _CLOSE_HEAT * effort.calls, len(_PLACES))
    window = winner.closeness.worst_window(average=winner.attack.mean is not None)
    return await _tested(context, winner, window)


def _question(attack: Attack) -> str:
    if attack.window is None:
        return ""
    return attack.kind.describe_question(
        attack.claim, replace(attack, window=None).instance(0), attack.window
    )


def usual_calls(effort: Effort) -> int:
    """About what all this costs where there is no close call."""
    return (len(_PLACES) * _HEAT + _FAR_TEST) * effort.calls


async def _ranked(context: Context, contenders: Sequence[Contender], effort: Effort) -> list[Contender]:
    """The hardest first."""
    field, beaten = list(contenders), list[Contender]()
    for heat, places in enumerate(_PLACES):
        kept = shortlist(field, places)
        beaten = [*shortlist([each for each in field if each not in kept], len(field)), *beaten]
        # Every trial measures an average, while a failure rate takes many.
        close = any(each.close and not each.attack.mean for each in kept)
        calls = (_CLOSE_HEAT if close else _HEAT) * effort.calls // places
        context.progress("heats among the hardest inputs", heat, len(_PLACES))
        runs = (_run(context, each, calls if _is_open(each, len(kept)) else 0, heat) for each in kept)
        field = await asyncio.gather(*runs)
    return [*field, *beaten]


def _is_open(contender: Contender, places: int) -> bool:
    """Whether more trials could change what is tested."""
    if places == 1:
        return contender.closeness.failed and contender.divisible
    few = contender.closeness.trials < clearing_trials(contender.allowed)
    return contender.close or (contender.near and few)


async def _run(context: Context, contender: Contender, calls: int, heat: int) -> Contender:
    """The contender after further trials, of so many calls in all."""
    trials = min(calls // contender.calls, math.ceil(clearing_trials(contender.allowed) * 2 ** (heat - 1)))
    if calls and contender.close:  # However long it is, a failure must be looked into.
        trials = max(trials, 2**heat)
    attack = contender.attack
    seeds = seeds_for(context.seed("heat", heat), (attack.family, attack.member, attack.draw), trials)
    size = max(_CALLS_A_JOB // contender.calls, 1)
    closeness = contender.closeness
    # A death is left to the tests, which can tell whose trial it was.
    with suppress(WorkerDiedError):
        jobs = (context.call(_heat, attack, seeds[start : start + size]) for start in range(0, trials, size))
        closeness = sum(map(Closeness.read, await asyncio.gather(*jobs)), closeness)
    return replace(contender, closeness=closeness)


def _heat(attack: Attack, seeds: Sequence[int]) -> dict[str, Any]:
    return Closeness.of(list(attack.outcomes(seeds))).data()


def _trials_to_pass(context: Context, contender: Contender) -> int:
    claim = contender.attack.claim
    return trials_to_pass(context.settings, claim.guarantee.delta + claim.tolerance, contender.attack.mean)


def _is_affordable(context: Context, contender: Contender, effort: Effort) -> bool:
    if contender.close or contender.share >= CENTRAL:
        return True
    allowance = (_NEAR_TEST if contender.near else _FAR_TEST) * effort.calls
    return _trials_to_pass(context, contender) * contender.calls <= allowance


def _too_long(context: Context, contender: Contender) -> str:
    deeper = {"quick": " --profile ci tests longer inputs.", "ci": " --profile deep tests longer inputs."}
    return (
        f"The input that came nearest to its bound is too long to test ({contender.attack.family}: "
        f"{contender.label}). It had {count(contender.closeness.trials, 'trial')}, too few to show a rare "
        f"failure, where a pass needs {_trials_to_pass(context, contender):,}."
        + deeper.get(context.profile, "")
    )


async def _tested(context: Context, winner: Contender, window: tuple[int, int] | None) -> Case:
    if window == (0, winner.closeness.questions):
        window = None
    lead = Lead(
        attack=replace(winner.attack, window=window),
        label=winner.label,
        excluded_by=winner.excluded_by,
        calls=winner.calls,
        failures=int(winner.closeness.failed),
        stage=f"hardest at {window}",
    )
    return await try_lead(context, winner.attack.family, lead)
