"""Jobs for --ask damage: the dumps of each form that a sketch takes, and what damaged ones do to it."""

import ast
import pickletools
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from operator import length_hint
from typing import Any

import numpy as np

from adversaries.damage import Damage, damaged
from adversaries.stream_space import Builder
from verify.judging import UnusableError
from verify.kinds.stream_engine.findings import step_of
from verify.kinds.stream_engine.first_look import asked_questions
from verify.kinds.stream_engine.setting import Setting
from verify.running import guard
from verify.running.outcome import TargetFailedError
from verify.scripts.pieces.damage import capped_memory, exhausts_memory, play_damaged
from verify.scripts.recipe import Recipe
from verify.targets.player import Calls

SEED = 1
#: The share of ``--timeout`` for which one damaged dump may keep a core busy.
TIME_SHARE = 1 / 3

_PICKLE = "a dump is a pickle, and an altered one may call anything"
OPAQUE = "a dump is no bytes, text or plain data, so it cannot be damaged"


def forms(setting: Setting) -> dict[str, Any]:
    """Under ``dumps``, the ``repr`` of one for each of some sizes. If there are none, ``why``."""
    top, why = setting.space.top, "no dump could be written and loaded"
    found: dict[int, str] = {}
    for size in sorted({0, *(min(size, top) for size in (1, 5, 60, top // 10, top))}):
        player, (writing, reading) = setting.player(), _programs(setting, size)
        try:
            player.play(writing, (), SEED)
            dump = player.dumps[0]
            with _calls_into("_pickle") as unpickled:
                player.play(reading, (), SEED)
        except (TargetFailedError, UnusableError):
            continue  # The round trips report it.
        finally:
            player.clear()
        dump = bytes(dump) if isinstance(dump, bytearray | memoryview) else dump
        if unpickled or _is_pickle(dump):
            return {"dumps": [], "why": _PICKLE}
        with suppress(ValueError, SyntaxError):
            why = OPAQUE
            ast.literal_eval(text := repr(dump))
            # Dumps of one length have one form, and a nearly empty one and a full one stand for it.
            if size in (0, 1, top) or length_hint(dump) not in (
                length_hint(ast.literal_eval(each)) for each in found.values()
            ):
                found[size] = text
    return {"dumps": list(found.items()), "why": why}


@lru_cache(maxsize=2)
def damages(dump: str, other: str) -> list[Damage]:
    return damaged(ast.literal_eval(dump), ast.literal_eval(other))


def first_exhausting(setting: Setting, dumps: Iterator[Any]) -> int | None:
    """Loads each dump and asks every question. A hang or a crash ends the process, and the job with it."""
    import psutil

    player, reading = setting.player(), _programs(setting, 0)[1]
    limit = guard.state.timeout * TIME_SHARE
    processes = [each.pid for each in (psutil.Process(), *psutil.Process().children(recursive=True))]
    with capped_memory(processes), _time_limit(limit, setting.claim.target.origin == "exec") as renew:
        for place, dump in enumerate(dumps):
            renew()
            if exhausts_memory(player, reading, dump, SEED):
                return place
    return None


def recipe(setting: Setting, dump: str) -> Recipe:
    steps = list(map(step_of, _programs(setting, 0)[1]))
    return Recipe(play_damaged, {"dump": dump, "steps": steps}, {"methods": setting.manner.methods})


def _programs(setting: Setting, size: int) -> tuple[list[Calls], list[Calls]]:
    """The calls that dump so many keys, and those that load a dump and ask it each question."""
    writing: list[Calls] = []
    reading: list[Calls] = []
    for each in (setting, *asked_questions(setting)):
        builder = Builder(each.space)
        builder.put(roles := builder.fresh(size or 3))
        builder.dump(0)
        copy, peer = builder.load(0), builder.new()
        if each.space.paired:
            builder.put(roles[:1], to=peer)
            builder.ask(of=copy, other=peer)
            builder.ask(of=peer, other=copy)
        else:
            builder.ask(roles[:3], copy)
        stream = each.space.stream(builder.scenario(), np.random.default_rng(0))
        program = [calls.filled(stream.keys) for calls in each.plan(stream.scenario).program]
        dumped = next(place for place, calls in enumerate(program) if calls.method == "dumps")
        writing = writing or (
            program[: dumped + 1] if size else [each.manner.building(0, 0), program[dumped]]
        )
        reading += program[dumped + 1 :] if not reading else program[dumped + 3 :]
    return writing, reading


@contextmanager
def _time_limit(seconds: float, in_a_program: bool) -> Iterator[Any]:
    """Gives a function that starts the time anew. Time on a core is counted, so a busy machine adds none."""
    if in_a_program or sys.platform == "win32":
        usual, guard.state.timeout = guard.state.timeout, seconds
        try:
            yield lambda: None
        finally:
            guard.state.timeout = usual
        return
    try:
        yield lambda: signal.setitimer(signal.ITIMER_PROF, seconds)
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


@contextmanager
def _calls_into(module: str) -> Iterator[list[object]]:
    """The compiled functions of that module that were called."""
    called: list[object] = []

    def note(frame: object, event: str, function: Any) -> None:
        if event == "c_call" and module in (function.__module__, type(function.__self__).__module__):
            called.append(function)

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        yield called
    finally:
        sys.setprofile(before)


def _is_pickle(dump: Any) -> bool:
    with suppress(Exception):
        return isinstance(dump, bytes) and [*pickletools.genops(dump)][-1][2] == len(dump) - 1 > 0
    return False
