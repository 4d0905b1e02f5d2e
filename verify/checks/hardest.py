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
from verify.running.outcome import Outcome
from verify.running.trials import most_trials, run_trial, trials_to_pass
from verify.text import count

_PLACES = (24, 12, 6, 3, 1)
# In units of what the sweep spends on one input: a heat, without a close call in it and with one...
_HEAT, _CLOSE_HEAT = 8, 30
# ...and the test of an input that is no close call, if it is far from its bound and if it is near.
_FAR_TEST, _NEAR_TEST = 40, 220
# Heats measure a rate within about a third, so one at this share of δ may be above δ.
_DOUBTFUL = 0.7
_CALLS_A_JOB = 400_000


async def try_hardest(context: Context, cases: Sequence[Case], effort: Effort) -> tuple[Case | None, str]:
    """The test of the hardest input in the families of ``cases``, and a remark if a harder was too long."""
    ranked = await _ranked(context, [case.lead for case in cases], effort)
    affordable = [each for each in ranked if _is_affordable(context, each, effort)]
    remark = ""
    if ranked and ranked[0].near and ranked[0] not in affordable:
        remark = _too_long(context, ranked[0])
    if not affordable:
        passed = (case for case in cases if not case.open)
        case = max(passed, key=lambda each: (each.found.rate, each.found.worst_ratio or 0), default=None)
        return case and case.with_facts(hardest=case.lead.label), remark
    winner, *rivals = affordable
    if winner.close and not winner.attack.mean:
        await _forecast(context, winner)
    case = await _test(context, winner, cases, effort)
    if rivals and _leaves_doubt(case, winner, rivals[0]):
        second = await _test(context, rivals[0], cases, effort)
        if second.found.verdict != "pass" or second.found.rate > case.found.rate:
            winner, case = rivals[0], second
    question = ""
    if case.lead.attack.window is not None:
        question = await context.call(_question, winner.attack, case.lead.attack.window)
    elif winner.divisible:
        question = "over all its questions"
    return case.with_facts(hardest=f"{winner.label}, {question}" if question else winner.label), remark


def _leaves_doubt(case: Case, winner: Contender, rival: Contender) -> bool:
    """Whether the winner passed, though its rival may fail too often or seems to be far harder."""
    if case.found.verdict != "pass":
        return False
    far_harder = rival.hardness > 2 * case.found.rate / winner.allowed
    if rival.attack.mean:
        return rival.near and far_harder
    return rival.close and (far_harder or rival.hardness >= _DOUBTFUL)


async def closest_call(context: Context, leads: Sequence[Lead], effort: Effort) -> Lead | None:
    """The worst question of the hardest input in these sweeps, if it may fail too often."""
    ranked = await _ranked(context, leads, effort)
    return _lead(ranked[0], divided=True) if ranked and ranked[0].close else None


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
    family = winner.attack.family
    if winner.refuting_seed is not None:
        return await try_lead(context, family, _lead(winner, divided=False))
    if not (winner.closeness.failed and winner.divisible):
        # Trials without any failure speak for every question at once.
        known = (case for case in cases if winner.plays(case.lead.attack) and not case.open)
        case = next(known, None) or await try_lead(context, family, _lead(winner, divided=False))
        if not winner.divisible or not case.found.rate or case.violated:
            return case
        winner = await _run(context, winner, _CLOSE_HEAT * effort.calls, len(_PLACES))
    return await try_lead(context, family, _lead(winner, divided=True))


def _lead(winner: Contender, *, divided: bool) -> Lead:
    window = None
    if divided and winner.divisible:
        window = winner.closeness.worst_window(average=winner.attack.mean is not None)
    return Lead(
        attack=replace(winner.attack, window=None if window == (0, winner.closeness.questions) else window),
        label=winner.label,
        excluded_by=winner.excluded_by,
        calls=winner.calls,
        refuting_seed=winner.refuting_seed,
        failures=int(winner.closeness.failed),
        stage="worst question" if divided else "hardest",
    )


def _question(whole: Attack, window: tuple[int, int]) -> str:
    return whole.kind.describe_question(whole.claim, whole.instance(0), window)


def usual_calls(effort: Effort) -> int:
    """About what all this costs where there is no close call."""
    return (len(_PLACES) * _HEAT + _FAR_TEST) * effort.calls


async def _ranked(context: Context, leads: Sequence[Lead], effort: Effort) -> list[Contender]:
    """The hardest first."""
    field = [each for lead in leads for each in lead.contenders]
    if not any(each.hardness for each in field):
        # Exact answers tell no input from another, which leaves the family that the kind puts first.
        field = [each for each in field if each.attack.family == field[0].attack.family]
    beaten: list[Contender] = []
    for heat, places in enumerate(_PLACES):
        kept = shortlist(field, places)
        beaten = [*shortlist([each for each in field if each not in kept], len(field)), *beaten]
        # Every trial measures an average, while a failure rate takes many.
        close = any(each.close and not each.attack.mean for each in kept)
        calls = (_CLOSE_HEAT if close else _HEAT) * effort.calls // places
        context.progress("heats among the hardest inputs", heat, len(_PLACES))
        runs = (_run(context, each, calls if _is_open(each, len(kept)) else 0, heat) for each in kept)
        field = await asyncio.gather(*runs)
        if refuted := [each for each in field if each.refuting_seed is not None]:
            return refuted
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
    closeness, refuting_seed = contender.closeness, None

    async def job(start: int) -> tuple[Closeness, int | None]:
        try:
            data, seed = await context.call(_heat, attack, seeds[start : start + size])
        except WorkerDiedError:  # At least one trial has failed. A test can tell how often that happens.
            return Closeness.of([Outcome(loss=1.0)]), None
        return Closeness.read(data), seed

    for more, seed in await asyncio.gather(*map(job, range(0, trials, size))):
        closeness, refuting_seed = closeness + more, refuting_seed if seed is None else seed
    return replace(contender, closeness=closeness, refuting_seed=refuting_seed)


def _heat(attack: Attack, seeds: Sequence[int]) -> tuple[dict[str, Any], int | None]:
    outcomes = list(attack.outcomes(seeds))
    refuting = (seed for seed, outcome in zip(seeds, outcomes, strict=True) if attack.settles(outcome))
    return Closeness.of(outcomes).data(), next(refuting, None)


def _trials_to_pass(context: Context, contender: Contender) -> int:
    claim = contender.attack.claim
    return trials_to_pass(context.settings, claim.guarantee.delta + claim.tolerance, contender.attack.mean)


def _is_affordable(context: Context, contender: Contender, effort: Effort) -> bool:
    if contender.close or contender.share >= CENTRAL or contender.refuting_seed is not None:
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
