"""Steps from one scenario to a nearby one, for searching, and to a simpler one, for shrinking."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adversaries import laws
from adversaries.dials import Dial
from adversaries.family import Rng
from adversaries.keys import PLAIN
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, STRANGER, Burst, Scenario, Stream, band

_MOST_BURSTS = 150


def nearby_scenario(space: StreamSpace, scenario: Scenario, rng: Rng) -> Scenario:
    """Other steps or a weight spliced in, or one burst dropped, repeated or stretched."""
    bursts = list(scenario.bursts[:_MOST_BURSTS])
    place = int(rng.integers(len(bursts) + 1))
    puts = [at for at, burst in enumerate(bursts) if burst.action == "put"]
    room = min(space.styles[scenario.style].room, space.top)
    move = int(rng.integers(6)) if puts else 0
    if move < 2:
        extra = Builder(space)
        laws.take_steps(extra, laws.random_steps(rng, 10), min(max(scenario.size, 3), room, 200), 3)
        bursts[place:place] = space.adapt(extra.bursts)
    elif move == 2:
        del bursts[place : place + 1]
    elif move == 3:
        bursts[place:place] = bursts[max(place - 3, 0) : place] * int(rng.integers(1, 4))
    else:
        at = puts[int(rng.integers(len(puts)))]
        marks = space.landmarks(space.domain.max_total // 4 if move == 4 else min(room, 2000)) or [1]
        if (own := [mark for mark in marks if mark in space.constants]) and rng.random() < 0.7:
            marks = own
        size = max(marks[int(rng.integers(len(marks)))] + int(rng.choice((-1, 0, 0, 1))), 1)
        if move == 4:
            bursts.insert(
                at + int(rng.integers(2)), Burst(bursts[at].object, "put", bursts[at].roles[:1], (size,))
            )
        else:
            roles = range(min(size, room)) if rng.random() < 0.6 else [bursts[at].roles[0]] * size
            bursts[at] = Burst(bursts[at].object, "put", roles)
    return replace(scenario, bursts=space.within(bursts))


def focused(space: StreamSpace, scenario: Scenario, window: tuple[int, int]) -> Scenario:
    """The scenario in which only this range of its questions counts. It ends with the last of them."""
    if window not in scenario.memo:
        bursts: list[Burst] = []
        seen = 0
        for burst in scenario.bursts:
            if seen >= window[1] > window[0]:
                break
            if burst.action != "ask":
                bursts.append(burst)
                continue
            width = burst.items if space.itemised else 1
            start, stop = (min(max(end - seen, 0), width) for end in window)
            seen += width
            if space.itemised and start < stop:
                before = [replace(burst.part(0, start), action="peek")] if start else []
                bursts += [*before, burst.part(start, stop)]
            else:
                bursts.append(burst if start < stop else replace(burst, action="peek"))
        scenario.memo[window] = replace(scenario, bursts=tuple(bursts))
    return scenario.memo[window]  # type: ignore[no-any-return]


def parts(count: int, singly: int = 24) -> Iterator[range]:
    """Halves, then quarters, then eighths of ``range(count)``, the later ones first; or each of a few."""
    cuts = (2, 4, 8, count) if count <= singly else (2, 4, 8)
    for pieces in sorted({min(pieces, count) for pieces in cuts} - {0}):
        for piece in reversed(range(pieces)):
            yield range(count * piece // pieces, count * (piece + 1) // pieces)


def shorter_program(space: StreamSpace, stream: Stream, dial: Dial) -> Stream:
    """A legal stream with the last so many calls of each burst. With each dial at its top, all are kept."""
    sizes = ((burst, dial(max(burst.items, 1))) for burst in stream.scenario.bursts)
    bursts = space.within([burst.part(-size, None) for burst, size in sizes if size])
    return Stream(replace(stream.scenario, bursts=bursts), stream.keys)


def simpler_streams(space: StreamSpace, stream: Stream) -> Iterator[Stream]:
    """Legal streams with fewer questions, objects, steps or keys, and then with smaller weights."""
    scenario = stream.scenario
    used = sorted({role for burst in scenario.bursts for role in burst.roles})
    if scenario.style != PLAIN and scenario.size <= space.styles[PLAIN].room:
        yield space.stream(replace(scenario, style=PLAIN), np.random.default_rng(0))
    group = space.styles[scenario.style].group
    groups = sorted({role // group for role in used})
    if 2 * group * len(groups) <= scenario.size:  # Fewer keys to draw and to store.
        kept = [role for each in groups for role in range(each * group, (each + 1) * group)]
        new = {role: number for number, role in enumerate(kept)}
        bursts = tuple(replace(burst, roles=[new[role] for role in burst.roles]) for burst in scenario.bursts)
        pinned = tuple((new[role], key) for role, key in scenario.pinned if role in new)
        yield Stream(
            Scenario(bursts, scenario.style, pinned),
            [stream.keys[role] for role in kept if role < scenario.size],
        )
    for candidate in _simpler_bursts(scenario.bursts, used):
        legal = space.within(burst for burst in candidate if burst is not None)
        if legal != scenario.bursts:
            yield Stream(replace(scenario, bursts=legal), stream.keys)


def _simpler_bursts(bursts: Sequence[Burst], roles: Sequence[int]) -> Iterator[Sequence[Burst | None]]:
    if any(burst.form for burst in bursts):
        yield [replace(burst, form="") for burst in bursts]
    if any(burst.action == "peek" for burst in bursts):
        yield [burst for burst in bursts if burst.action != "peek"]
    objects = list(dict.fromkeys(burst.object for burst in bursts))
    if asked := {burst.object for burst in bursts if burst.action == "ask"}:
        for burst in reversed(bursts):
            if burst.other is not None and burst.object in asked:
                asked.add(burst.other)
        if len(asked) < len(objects):
            yield [burst for burst in bursts if burst.object in asked]
    if len(objects) > 1:
        yield [replace(burst, object=0) for burst in bursts if burst.action in ("put", *QUESTIONS)]
    at_home: dict[Any, Any] = {
        number: number % STRANGER if band(number) > STRANGER else number
        for number in (*objects, *(burst.other for burst in bursts if burst.other))
    }
    if len(set(at_home.values())) == len(at_home):  # with the usual parameters, and in this process
        yield [
            replace(burst, object=at_home[burst.object], other=at_home.get(burst.other, burst.other))
            for burst in bursts
        ]
    yield from _without_items(bursts, "ask")
    for part in parts(len(objects) if len(objects) > 2 else 0):
        gone = {objects[place] for place in part}
        yield [burst for burst in bursts if burst.object not in gone and burst.other not in gone]
    for part in parts(len(bursts)):
        yield [*bursts[: part.start], *bursts[part.stop :]]
    if len(roles) < sum(burst.items for burst in bursts if burst.action == "put"):
        for part in parts(len(roles)):
            gone = {roles[place] for place in part}
            yield [
                _keeping(burst, [at for at, role in enumerate(burst.roles) if role not in gone])
                for burst in bursts
            ]
    yield from _without_items(bursts, "put")
    yield from _without_items(bursts, "peek")
    yield [replace(burst, numbers=_signs(burst)) if burst.action == "put" else burst for burst in bursts]


def _keeping(burst: Burst, places: Sequence[int]) -> Burst | None:
    return burst if len(places) == len(burst.roles) else burst.only(places) if places else None


def _signs(burst: Burst) -> tuple[int, ...]:
    return () if min(burst.weights) > 0 else tuple((weight > 0) - (weight < 0) for weight in burst.weights)


def _without_items(bursts: Sequence[Burst], action: str) -> Iterator[list[Burst | None]]:
    """The bursts without a part of all the calls of one sort."""
    count = sum(max(burst.items, 1) for burst in bursts if burst.action == action)
    for part in parts(count if count > 1 else 0):
        kept: list[Burst | None] = []
        seen = 0
        for burst in bursts:
            size = max(burst.items, 1) if burst.action == action else 0
            start, stop = max(part.start - seen, 0), min(part.stop - seen, size)
            seen += size
            if start >= stop:
                kept.append(burst)
            else:
                kept += [piece for piece in (burst.part(0, start), burst.part(stop, size)) if piece.items]
        yield kept
