"""What workers do for a check at scale: see how the target is called, time it, and play long trials."""

import math
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from verify.claims.claim import Claim
from verify.judging import Grade, UnusableError
from verify.kinds.stream_engine.setting import Setting
from verify.running import guard
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.scale.catalogue import scale_of, setting_of
from verify.scale.declaration import Recipe, Scale
from verify.scale.tally import Reading
from verify.scale.trial import LongTrial
from verify.targets.player import Calls

#: The calls for a key in a compiled batch, and in one that is text or goes to another process.
_COMPILED_COST, _COPIED_COST = 1 / 16, 1 / 6
_TRACED_KEYS = 4096
# A call among this many keys has the usual time limit. Past that it grows as the root of their number.
_USUAL_KEYS = 10**5
# Timing ends after the first of these seconds if it is past the touching of fresh memory, else the second.
_TIMED_SECONDS, _SETTLED_CALLS = (2.0, 15.0), 500_000


def _scale(claim: Claim) -> Scale:
    scale = scale_of(claim)
    assert scale is not None
    return scale


@contextmanager
def _long_trial(claim: Claim, recipe: Recipe, seed: int) -> Iterator[LongTrial]:
    player, usual = setting_of(claim).player(), guard.state.timeout
    player.keeps_history = False
    guard.state.timeout = usual * max(math.sqrt(recipe["stops"][-1] / _USUAL_KEYS), 1)
    try:
        yield LongTrial(recipe, seed, _scale(claim).stream(recipe, seed), player)
    finally:
        try:
            player.clear()
        finally:
            guard.state.timeout = usual


def manner_of(claim: Claim) -> tuple[dict[str, Any], float]:
    """How the target is called, each method's quickest form first, and the calls that a key then costs."""
    setting = setting_of(claim)
    can, question, is_program = setting.abilities, setting.question, claim.target.origin == "exec"

    def update(batch: bool) -> dict[str, Any]:
        calls = setting.manner.updating(0, [0], batch=batch)
        return {"method": calls.method, "batch": calls.batch, "weighted": bool(calls.columns)}

    def asking(batch: bool) -> dict[str, Any]:
        batch = setting.manner.in_batches(question.method, batch)
        return {"method": f"{question.method}_many" if batch else question.method, "batch": batch}

    updates = [update(True), update(False)] if update(True) != update(False) else [update(True)]
    compared = asking(True) != asking(False) and question.method in can.steady
    manner: dict[str, Any] = {
        "update": updates,
        "question": [asking(True), asking(False)] if compared else [asking(True)],
        "exact": question.exact,
        "built_from": sorted(can.built_from, key=lambda name: name == "weights"),
        "seeds_apart": can.mixes_seeds,
        "may_refuse": setting.heeds_refusals,
    }
    with suppress(TargetFailedError, UnusableError):  # The trials will meet it again.
        if is_program:
            _use_loops(setting, manner)
        forms = [manner["question"][0]] if _scale(claim).fills_up else []
        forms += [] if can.built_from else [manner["update"][0]]
        if all(form["batch"] for form in forms) and (is_program or _is_compiled(setting, manner)):
            return manner, _COPIED_COST if is_program or claim.domain.keys != "int" else _COMPILED_COST
    return manner, 1.0


def _use_loops(setting: Setting, manner: dict[str, Any]) -> None:
    """A program's helper may take a batch and call the single method for each key."""
    loops = getattr(setting.claim.target.load(), "loops", ())
    for role in ("update", "question"):
        first, name = manner[role][0], f"{manner[role][0]['method']}_many"
        if name in loops and not (role == "update" and manner["may_refuse"] and _answers_updates(setting)):
            manner[role] = [first | {"method": name, "batch": True}]


def _answers_updates(setting: Setting) -> bool:
    """Whether an update might say that it was refused, which a loop would not pass on."""
    player = setting.player()
    try:
        program = [setting.manner.building(0, 0), setting.manner.updating(0, [0])]
        return player.play(program, setting.space.plain_keys(1))[1] != [None]
    finally:
        player.clear()


def _is_compiled(setting: Setting, manner: dict[str, Any]) -> bool:
    """Whether a batch runs far fewer lines of Python than it has keys. Unlike a time, that repeats."""
    scale, lines = _scale(setting.claim), 0
    length = min(_TRACED_KEYS, scale.length)
    recipe = {"length": length, "stops": [length], "layout": "plain", "weight": 1, "manner": manner}
    recipe |= {
        "pattern": next(iter(scale.patterns(length).values())),
        **next(iter(scale.shapes(length).values())),
    }

    def count(*_: object) -> Any:
        nonlocal lines
        lines += 1
        return count

    for tracer in (None, count):  # The first time may compile or import something.
        with _long_trial(setting.claim, recipe, 0) as trial:
            keys = trial.stream.updates(0, length)
            if not manner["built_from"]:
                trial.whole = trial.built(0, 0)
            guard.state.tracer = tracer
            try:
                if manner["built_from"]:
                    trial.whole = trial.built(0, length)
                else:
                    trial.put(trial.whole, manner["update"][0], keys, True)
                if scale.fills_up:
                    trial.ask(trial.stream.updates(0, min(_TRACED_KEYS, scale.room)))
            finally:
                guard.state.tracer = None
    return lines < _TRACED_KEYS // 2


class Timing(NamedTuple):
    #: Seconds for a call, and for what else a trial does, such as touching fresh memory.
    call: float = 0.0
    start: float = 0.0
    #: The memory that each key adds, if that is steady, and the bytes by which it was seen to grow.
    bytes_a_key: float = 0.0
    grown: float = 0.0
    #: All that the object had taken or reserved when the timing ended.
    held: float = 0.0


def timing(claim: Claim, recipe: Recipe, costs: Sequence[float]) -> Timing:
    """From the beginning of one trial. ``costs`` are the calls up to each stop."""
    seen: list[tuple[float, float, int, int, int]] = []
    with _long_trial(claim, recipe, 0) as trial:
        try:
            if not recipe["manner"]["built_from"]:
                trial.play(Calls(0, "new"))
                trial.player.drop(0)
        except TargetFailedError as failure:
            raise TargetBrokenError(f"building {claim.target.label} {failure}", failure.traceback) from None
        before, started = _memory(), time.perf_counter()
        with suppress(TargetFailedError, UnusableError):
            for stop, cost, _ in zip(recipe["stops"], costs, trial.stops(), strict=True):
                seen.append((spent := time.perf_counter() - started, cost, stop, *_memory()))
                if spent > _TIMED_SECONDS[cost - costs[0] < _SETTLED_CALLS]:
                    break
    if not seen:
        return Timing()
    last = seen[-1]
    half, quarter = ([each for each in seen if each[2] * part <= last[2]][-1:] for part in (2, 4))
    earlier = half[0] if half else (0.0, 0.0)
    call = (last[0] - earlier[0]) / (last[1] - earlier[1])
    # Memory that was allocated at the start is resident only once it is touched, so both figures must grow.
    grown = min(last[3] - quarter[0][3], last[4] - quarter[0][4]) if quarter else 0
    steady = quarter and min(last[3] - half[0][3], half[0][3] - quarter[0][3]) > grown / 8
    each_key = grown / (last[2] - quarter[0][2]) if steady else 0
    return Timing(
        call, max(last[0] - call * last[1], 0), each_key, grown, max(last[3] - before[0], last[4] - before[1])
    )


def _memory() -> tuple[int, int]:
    """Resident and reserved bytes, with those of a program that this worker has started."""
    import psutil

    resident = reserved = 0
    for process in (psutil.Process(), *psutil.Process().children(recursive=True)):
        with suppress(psutil.Error):
            used = process.memory_info()
            resident, reserved = resident + used.rss, reserved + used.vms
    return resident, reserved


def play(claim: Claim, recipe: Recipe, seeds: Sequence[int]) -> list[dict[str, Any]]:
    """A trial for each seed, as ``tally.played_from`` reads it."""
    return [_played(claim, recipe, seed) for seed in seeds]


def _played(claim: Claim, recipe: Recipe, seed: int) -> dict[str, Any]:
    readings, failure, traceback = [], None, ""
    with _long_trial(claim, recipe, seed) as trial:
        try:
            for groups in trial.stops():
                readings.append(list(map(_reading, groups)))
        except UnusableError as unusable:
            failure = _reading(unusable.args)
        except TargetFailedError as error:
            if not recipe.get("may_raise"):
                failure, traceback = Reading(2.0, 1.0, error.cause, error.detail), error.traceback
    return {"seed": seed, "readings": readings, "failure": failure, "traceback": traceback}


def _reading(grades: Sequence[Grade]) -> Reading:
    worst = max(grades, key=lambda grade: (grade.refutes, grade.ratio))
    failed = sum(grade.ratio > 1 for grade in grades) / len(grades)
    ratio = math.inf if worst.refutes else min(worst.ratio, 1e100)
    return Reading(ratio, failed, worst.cause, worst.detail, worst.excused_by) if failed else Reading(ratio)
