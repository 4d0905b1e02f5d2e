"""Steps from one script to a nearby one, for searching, and to a simpler one, for shrinking."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from adversaries import laws
from adversaries.family import Rng
from adversaries.keys import PLAIN
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, Burst, Scenario, Stream

_MOST_RUNS = 150


def nearby_script(space: StreamSpace, script: Scenario, rng: Rng) -> Scenario:
    """Other steps or a weight spliced in, or one run dropped, repeated or stretched."""
    runs = list(script.runs[:_MOST_RUNS])
    place = int(rng.integers(len(runs) + 1))
    puts = [at for at, run in enumerate(runs) if run.action == "put"]
    room = min(space.styles[script.style].room, space.top)
    move = int(rng.integers(6)) if puts else 0
    if move < 2:
        extra = Builder(space)
        laws.random_steps(extra, rng, 10, min(max(script.size, 3), room, 200), 3)
        runs[place:place] = space.adapt(extra.runs)
    elif move == 2:
        del runs[place : place + 1]
    elif move == 3:
        runs[place:place] = runs[max(place - 3, 0) : place] * int(rng.integers(1, 4))
    else:
        at = puts[int(rng.integers(len(puts)))]
        marks = space.landmarks(space.domain.max_total // 4 if move == 4 else min(room, 2000)) or [1]
        if (own := [mark for mark in marks if mark in space.constants]) and rng.random() < 0.7:
            marks = own
        size = max(marks[int(rng.integers(len(marks)))] + int(rng.choice((-1, 0, 0, 1))), 1)
        if move == 4:
            runs.insert(at + int(rng.integers(2)), Burst(runs[at].object, "put", runs[at].roles[:1], (size,)))
        else:
            roles = range(min(size, room)) if rng.random() < 0.6 else [runs[at].roles[0]] * size
            runs[at] = Burst(runs[at].object, "put", roles)
    return replace(script, runs=space.within(runs))


def parts(count: int, singly: int = 24) -> Iterator[range]:
    """Halves, then quarters, then eighths of ``range(count)``, the later ones first; or each of a few."""
    for pieces in sorted({min(pieces, count) for pieces in (2, 4, 8, *[count] * (count <= singly))} - {0}):
        for piece in reversed(range(pieces)):
            yield range(count * piece // pieces, count * (piece + 1) // pieces)


def simpler_streams(space: StreamSpace, stream: Stream) -> Iterator[Stream]:
    """Legal streams with fewer questions, objects, steps or keys, and then with smaller weights."""
    script = stream.script
    used = sorted({role for run in script.runs for role in run.roles})
    if script.style != PLAIN and script.size <= space.styles[PLAIN].room:
        yield space.stream(replace(script, style=PLAIN), np.random.default_rng(0))
    group = space.styles[script.style].group
    groups = sorted({role // group for role in used})
    if 2 * group * len(groups) <= script.size:  # Fewer keys to draw and to store.
        kept = [role for each in groups for role in range(each * group, (each + 1) * group)]
        new = {role: number for number, role in enumerate(kept)}
        runs = tuple(replace(run, roles=[new[role] for role in run.roles]) for run in script.runs)
        pinned = tuple((new[role], key) for role, key in script.pinned if role in new)
        yield Stream(
            Scenario(runs, script.style, pinned), [stream.keys[role] for role in kept if role < script.size]
        )
    for candidate in _simpler_runs(script.runs, used):
        legal = space.within(run for run in candidate if run is not None)
        if legal != script.runs:
            yield Stream(replace(script, runs=legal), stream.keys)


def _simpler_runs(runs: Sequence[Burst], roles: Sequence[int]) -> Iterator[Sequence[Burst | None]]:
    if any(run.action == "peek" for run in runs):
        yield [run for run in runs if run.action != "peek"]
    objects = list(dict.fromkeys(run.object for run in runs))
    if asked := {run.object for run in runs if run.action == "ask"}:
        for run in reversed(runs):
            if run.other is not None and run.object in asked:
                asked.add(run.other)
        if len(asked) < len(objects):
            yield [run for run in runs if run.object in asked]
    if len(objects) > 1:
        yield [replace(run, object=0) for run in runs if run.action in ("put", *QUESTIONS)]
    yield from _without_items(runs, "ask")
    for part in parts(len(objects) if len(objects) > 2 else 0):
        gone = {objects[place] for place in part}
        yield [run for run in runs if run.object not in gone and run.other not in gone]
    for part in parts(len(runs)):
        yield [*runs[: part.start], *runs[part.stop :]]
    if len(roles) < sum(run.items for run in runs if run.action == "put"):
        for part in parts(len(roles)):
            gone = {roles[place] for place in part}
            yield [
                _keeping(run, [at for at, role in enumerate(run.roles) if role not in gone]) for run in runs
            ]
    yield from _without_items(runs, "put")
    yield from _without_items(runs, "peek")
    yield [replace(run, numbers=_signs(run)) if run.action == "put" else run for run in runs]


def _keeping(run: Burst, places: Sequence[int]) -> Burst | None:
    return run if len(places) == len(run.roles) else run.only(places) if places else None


def _signs(run: Burst) -> tuple[int, ...]:
    return () if min(run.weights) > 0 else tuple((weight > 0) - (weight < 0) for weight in run.weights)


def _without_items(runs: Sequence[Burst], action: str) -> Iterator[list[Burst | None]]:
    """The runs without a part of all the calls of one sort."""
    count = sum(max(run.items, 1) for run in runs if run.action == action)
    for part in parts(count if count > 1 else 0):
        kept: list[Burst | None] = []
        seen = 0
        for run in runs:
            size = max(run.items, 1) * (run.action == action)
            start, stop = max(part.start - seen, 0), min(part.stop - seen, size)
            seen += size
            if start >= stop:
                kept.append(run)
            else:
                kept += [piece for piece in (run.part(0, start), run.part(stop, size)) if piece.items]
        yield kept
