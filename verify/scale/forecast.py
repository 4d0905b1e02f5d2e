"""How much time and memory the long trials will take. No verdict depends on it."""

import logging
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from adversaries.stream_space import MOST_SWEPT
from verify.errors import InputError
from verify.running.context import Context, WorkerDiedError
from verify.running.progress import workers
from verify.scale import jobs
from verify.scale.courses import CHIEF, Course, Planner
from verify.scale.declaration import Scale
from verify.text import duration, line

_LONGEST_SECONDS = 7 * 86_400
# Growth of fewer bytes may be a buffer that is filling, and is no reason to refuse a claim.
_SURE_GROWTH = 10**8
_BYTES_A_KEY = {"int": 8, "str": 80, "bytes": 64}
# Real objects are about this much larger than the least that their guarantee allows.
_OVERHEAD = 1.5


@dataclass(frozen=True)
class Forecast:
    #: For one worker, if nothing is suspected.
    seconds: float = 0.0
    #: How many trials the memory has room for at once.
    side_by_side: int = 10**6


async def forecast(
    context: Context, planner: Planner, chief: Course, chosen: Sequence[Course], insist: bool
) -> Forecast:
    """Times the start of the ``chief`` stream. Raises ``InputError`` if this machine cannot do the work."""
    scale, recipe = planner.scale, chief.recipe
    handed = scale.length * _BYTES_A_KEY[scale.claim.domain.keys] if recipe["manner"]["built_from"] else 0
    require_memory(context, scale, handed, sure=True)
    timed = jobs.Timing()
    with suppress(WorkerDiedError):  # The trials will meet it again.
        costs = [planner.cost(recipe, stop) for stop in recipe["stops"]]
        timed = jobs.Timing(*await context.call(jobs.timing, scale.claim, recipe, costs))
    each = max(_OVERHEAD * scale.object_bytes + handed, timed.bytes_a_key * scale.length, timed.held, 1)
    require_memory(context, scale, each, sure=timed.bytes_a_key > 0 and timed.grown > _SURE_GROWTH)
    rungs = [(course.recipe, *rung) for course in chosen for rung in course.rungs]
    if insist and chief in chosen:
        rungs.append((recipe, scale.length, planner.enough // 2))
    seconds = sum(trials * (timed.start + timed.call * planner.cost(of, stop)) for of, stop, trials in rungs)
    if context.settings.scheduler is not None:
        return Forecast(seconds)
    import psutil

    # A merge or a round trip holds up to three objects' worth.
    copies = 3 if scale.space.merges or scale.space.round_trips else 1
    side_by_side = max(int(0.8 * psutil.virtual_memory().available / (copies * each)), 1)
    seconds *= max(workers(context.settings.jobs) / side_by_side, 1)
    if (wait := seconds / workers(context.settings.jobs)) > _LONGEST_SECONDS:
        ways = shortened_by(context, scale)
        raise InputError(f"{scale.claim} would take about {duration(wait)}. It is shortened by {ways}")
    return Forecast(seconds, side_by_side)


def require_memory(context: Context, scale: Scale, needed: float, *, sure: bool) -> None:
    """If the need is not ``sure``, it only warns."""
    import psutil

    present = psutil.virtual_memory().total
    if needed <= present or context.settings.scheduler is not None:
        return
    told = (
        f"{scale.claim} {'needs' if sure else 'may need'} about {needed / 1e9:,.0f} GB for one trial, "
        f"and this machine has {present / 1e9:,.0f} GB; choose {_smaller(scale)}, or a --scheduler with more"
    )
    if sure:
        raise InputError(told)
    logging.getLogger("sparsecheck").warning("%s", line(f"note: {told}."))


def _smaller(scale: Scale) -> str:
    if scale.claimed <= MOST_SWEPT:
        return "a larger --fp-rate"
    return "a smaller --capacity" if scale.space.capacity else "a larger --eps"


def shortened_by(context: Context, scale: Scale, sweeps_large_objects: bool = False) -> str:
    ways = [_smaller(scale)]
    if sweeps_large_objects:
        ways.append("a constructor that takes capacity (the sweep then builds small objects)")
    if scale.batch_cost == 1 and not scale.setting.abilities.built_from:
        forms = [scale.setting.manner.update, *([scale.setting.question.method] if scale.fills_up else [])]
        ways.append(f"a compiled {' and '.join(f'{form}_many' for form in forms)}")
    if context.profile != "quick":
        ways.append("--profile quick")
    if not context.settings.only:
        ways.append(f"--only '{context.check_id}/{CHIEF}'")
    return ", ".join([*ways, "more --jobs, or a --scheduler"])
