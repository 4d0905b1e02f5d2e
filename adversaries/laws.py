"""Streams over several live objects. Whatever is done to the others, each must keep its guarantee."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import cycle, pairwise, product
from typing import Any, NamedTuple

import numpy as np

from adversaries.dials import Dial, dialled, plainest
from adversaries.family import Member, Rng
from adversaries.keys import Key
from adversaries.positions import spread
from adversaries.stream_space import Builder, Members, StreamSpace
from adversaries.streams import STRANGER, Burst, Scenario, Stream
from schemes.vectors import Floats

ATTACKS = {
    "objects": "state that objects share, and questions that change later answers",
    "merges": "merges that lose, double or share counts: any sizes, any tree, and updates afterwards",
    "merge-limits": "counters that wrap in a merge or a round trip",
    "round-trips": "dumps and loads that lose state or share it",
    "sharded": "merges and round trips that lose a little: the hardest streams, cut into pieces",
    "carried": "merges and round trips that mishandle some keys or values: every shape and sentinel",
    "interleaving": "orders of calls that nobody thought of: random programs on three objects",
}

#: The family of random programs, which Hypothesis draws and shrinks.
OF_PROGRAMS = "interleaving"

_PROGRAMS, _STEPS = 12, 60
_SAMPLED = 150
_MOST_SHARDED, _MOST_INTERRUPTED = 48, 8


def _sizes(space: StreamSpace, top: int, step: int) -> list[int]:
    """Empty, tiny, and up to ``top`` by factors of ``step``."""
    return sorted({0, 1, *(top // step**power for power in range(12) if top // step**power > 2)})


def _diverge(builder: Builder, first: int, second: int, size: int) -> None:
    """Update each of two objects in turn, by enough to show, and look at both."""
    for changed, idle in ((first, second), (second, first)):
        added = builder.fill(size, changed)
        builder.survey(idle, also=added[:: max(size // _SAMPLED, 1)], most=_SAMPLED)
        builder.survey(changed, most=_SAMPLED)


def objects(space: StreamSpace) -> Members:
    def side_by_side(builder: Builder, size: int, second: int) -> None:
        roles = builder.fill(size)
        builder.ask(roles[:_SAMPLED], second)
        _diverge(builder, second, 0, size)
        builder.put(roles, to=second)
        builder.survey(second, most=_SAMPLED)

    def asked_again(builder: Builder, size: int) -> None:
        for _ in range(3):
            builder.survey(most=_SAMPLED)  # It names keys that are about to come.
            builder.fill(size)
            builder.survey(most=_SAMPLED)

    for size in dict.fromkeys(max(min(size, space.top // 3), 1) for size in (3, 100, 2000)):
        yield space.member(f"two objects with {size:,} keys each", side_by_side, size, 1, share=0.3)
        yield space.member(
            f"{size:,} keys beside an object of another seed", side_by_side, size, STRANGER, share=0.3
        )
        yield space.member(f"{size:,} keys at a time, and each question twice", asked_again, size, share=0.3)


def merges(space: StreamSpace) -> Members:
    def pairs(builder: Builder, sizes: Sequence[tuple[int, int]], shared: bool) -> None:
        for left, right in sizes:
            builder.restart()
            first, second = builder.new(), builder.new()
            builder.fill(left, first)
            if shared:
                builder.restart()
            builder.fill(right, second)
            builder.fresh(left)
            builder.merge(first, second)
            builder.survey(first, most=_SAMPLED)
            builder.survey(second, most=_SAMPLED)
            _diverge(builder, second, first, min(max(left + right, 60), 1500, space.top - left - right))

    def flat(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.restart()
            small, shard, other = builder.new(), builder.new(), builder.new()
            builder.put(key := builder.fresh(1), to=small)
            builder.put(key, to=other)
            builder.put(builder.fresh(size), to=shard)
            builder.merge(small, shard)
            builder.merge(shard, other)
            builder.survey(small, most=8)
            builder.survey(shard, most=8)

    def tree(builder: Builder, total: int, shards: int, shape: str, shared: bool) -> None:
        size = max(total // shards, 1)
        waiting = [builder.new() for _ in range(shards)]
        for shard in waiting:
            if shared:
                builder.restart()
            builder.fill(size, shard)
            if shard % 2 and shards < 9:  # A question may flush a buffer or fill a cache.
                builder.ask([0], shard)
        if shape == "into an empty one":
            waiting.insert(0, 0)
        while len(waiting) > 1:
            if shape == "in pairs":
                waiting.append(waiting[0])
                builder.merge(waiting.pop(0), waiting.pop(0))
            elif shape == "each into the next":
                builder.merge(waiting[1], waiting.pop(0))
            else:
                builder.merge(waiting[0], waiting.pop(1))
        builder.survey(waiting[0])

    if not space.merges:
        return
    overlaps = {"different": False, "the same": True} if space.repeats else {"different": False}
    tiny = [pair for pair in product((0, 1, 3), repeat=2) if sum(pair) <= space.top]
    sizes = _sizes(space, min(space.top // 3, 2500), 4)
    # Two shards that are each below a threshold and together above it.
    straddling = [(mark * 2 // 3,) * 2 for mark in space.landmarks(min(space.top // 2, 5000)) if mark > 4]
    for how, shared in overlaps.items():
        for left, right in tiny if not shared else tiny[-1:]:
            label = f"shards of {left} and {right} keys{' in common' if shared else ''}"
            yield space.member(label, pairs, [(left, right)], shared, share=0.05)
        for left in sizes:
            row = [(left, right) for right in sizes if max(left, right) > 3 and (right or not shared)]
            if row and (left or not shared):
                label = f"a shard of {left:,} keys takes shards of every size, with {how} keys"
                yield space.member(label, pairs, row, shared, share=0.3)
        if straddling:
            yield space.member(
                f"equal shards of every size, with {how} keys", pairs, straddling, shared, share=0.5
            )
        label = f"{space.top:,} keys in two shards, with {how} keys"
        yield space.member(label, tree, space.top, 2, "in a row", shared)
    for part in _flat_sizes(space):
        label = f"a shard of {part[0]:,} to {part[-1]:,} equal keys, and one of a single key"
        yield space.member(label, flat, part, share=0.2)
    shapes = ("in a row", "into an empty one", "in pairs", "each into the next")
    for (shards, most), shape in product(((4, 400), (33, 10_000)), shapes):
        total = min(space.top, most)
        label = f"{total:,} keys in {min(shards, total)} shards, merged {shape}"
        yield space.member(label, tree, total, min(shards, total), shape, False, share=0.4)
    many = min(space.top, 260)
    for how, shared in overlaps.items():
        label = f"{many} small shards with {how} keys"
        yield space.member(label, tree, min(space.top, 4 * many), many, "in a row", shared, share=0.3)


def _flat_sizes(space: StreamSpace) -> Iterator[Sequence[int]]:
    """Runs of sizes. A summary of equal keys is at times empty, or has only just been compacted."""
    every = space.checkpoints(min(space.top - 1, 2100), every=130, growth=2)
    return filter(None, (every[:40], every[40:130], every[130:]))


def round_trips(space: StreamSpace) -> Members:
    def copied(builder: Builder, size: int, asked_first: bool) -> None:
        roles = builder.fill(size)
        if asked_first:
            builder.survey(most=_SAMPLED)
        builder.dump(0)
        copy = builder.load(0)
        builder.survey(copy)
        builder.survey(most=_SAMPLED)
        builder.put(roles[: 2 * _SAMPLED] if asked_first else roles, to=copy)
        _diverge(builder, copy, 0, min(max(size, 60), 2000, space.top - size))
        builder.survey(builder.load(0), most=_SAMPLED)  # The data of the first dump must not have changed.
        builder.dump(copy)
        builder.survey(builder.load(copy), most=_SAMPLED)

    def at_every_size(builder: Builder, top: int) -> None:
        to, held = 0, 0
        for size in space.checkpoints(top, every=10, growth=1.6):
            builder.put(builder.fresh(size - held), to=to)
            builder.dump(to)
            to, held = builder.load(to), size
            builder.survey(to, most=40)

    def flat(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.restart()
            builder.put(builder.fresh(size), to=(original := builder.new()))
            builder.dump(original)
            builder.put(builder.fresh(1), to=(copy := builder.load(original)))
            builder.survey(copy, most=8)

    def shipped(builder: Builder, size: int) -> None:
        for shard in (builder.new(), builder.new()):
            builder.fill(size, shard)
            builder.dump(shard)
            builder.merge(0, builder.load(shard))
        builder.dump(0)
        builder.survey(builder.load(0))

    if not space.round_trips:
        return
    for number, size in enumerate([*_sizes(space, space.top // 2, 5), space.top]):
        yield space.member(f"a copy of {size:,} keys", copied, size, bool(number % 2), share=0.3)
    yield space.member("a round trip at every size", at_every_size, min(space.top, 3000), share=0.5)
    for size in sorted({min(3, space.top // 2), min(1000, space.top // 2)}) if space.merges else ():
        yield space.member(f"shards of {size:,} keys, copied and then merged", shipped, size, share=0.3)
    for part in _flat_sizes(space):
        label = f"a copy of {part[0]:,} to {part[-1]:,} equal keys takes one more"
        yield space.member(label, flat, part, share=0.2)


def carried(space: StreamSpace) -> Members:
    def travel(builder: Builder, shards: Sequence[int]) -> None:
        """Each shard is copied, and merged with those before it, the first of which is empty."""
        total = builder.new()
        for shard in shards:
            if space.round_trips:
                builder.dump(shard)
                builder.survey(shard := builder.load(shard), most=_SAMPLED)
            if space.merges:
                builder.merge(total, shard)
                builder.survey(total, most=_SAMPLED)

    def shards(builder: Builder) -> None:
        for size in dict.fromkeys(max(min(size, space.top // 2, builder.room // 2), 1) for size in (4, 60)):
            builder.restart()
            for shard in (pair := [builder.new(), builder.new()]):
                builder.put(roles := builder.fresh(size), to=shard)
                builder.put(roles[: space.repeats], builder.heavy(shard), shard)
            travel(builder, pair)

    def alone(builder: Builder, key: Key) -> None:
        builder.put(builder.pin(key), to=(shard := builder.new()))
        travel(builder, [shard])

    if not space.merges and not space.round_trips:
        return
    for label, style in space.styles.items():
        # Progressions and orders test the hash, which neither step touches.
        if style.family not in ("", "strides", "order", "orders"):
            yield space.member(label, shards, style=label, share=0.03)
    for key in space.special_keys():
        yield space.member(f"the key {key!r:.24}", alone, key, share=0.01)


#: For each update's place in the stream, from 0 to 1, its shard.
_CUTS: dict[str, Callable[[Floats], Any]] = {
    "with its first few updates in the second of two shards": lambda at: (at < 0.005) | (at >= 0.5),
    "in two unequal shards": lambda at: at >= 0.9,
    "dealt over five shards": lambda at: np.arange(len(at)) % 5,
}


def _resumed(at: Floats) -> Any:
    return np.where(at < 2 / 3, at >= 1 / 3, -1)


def sharded(space: StreamSpace, hardest: Sequence[Member[Stream]]) -> Members:
    """Each stream's updates of its first object, in shards that are copied and merged before a question.

    The updates of shard -1 go to the sum, which must carry on as if it had seen the others itself.
    """

    def cut(shard_at: Callable[[Floats], Any], scenario: Scenario) -> list[Burst]:
        first = [
            burst
            for burst in scenario.bursts
            if burst.object == scenario.bursts[0].object and burst.other is None
        ]
        puts = [burst for burst in first if burst.action == "put"]
        roles = [role for burst in puts for role in burst.roles]
        weighted = any(burst.numbers for burst in puts)
        weights = [weight for burst in puts for weight in burst.weights] if weighted else []
        whole, bursts = Burst(0, "put", roles, weights), []
        shards = shard_at(np.arange(len(roles)) / max(len(roles), 1)).astype(int)
        shards = shards if space.merges else np.minimum(shards, 0)
        for shard in np.unique(shards).tolist():
            bursts.append(replace(whole.only(np.flatnonzero(shards == shard).tolist()), object=max(shard, 0)))
        later = [bursts.pop(0)] if shards.min(initial=0) < 0 else []
        if space.round_trips:
            bursts += [Burst(0, "dump"), Burst(0, "load", other=0)]
        bursts += [Burst(0, "merge", other=shard) for shard in range(1, int(shards.max(initial=0)) + 1)]
        bursts += later + [replace(burst, object=0) for burst in first if burst.action == "ask"][-1:]
        return bursts

    chosen = spread(len(hardest), _MOST_SHARDED) if space.merges or space.round_trips else ()
    cuts = [
        (place, how if space.merges else "copied", at)
        for place, (how, at) in zip(chosen, cycle(_CUTS.items()))
    ]
    cuts += [
        (place, f"{'merged' if space.merges else 'copied'} before its last third", _resumed)
        for place in chosen
    ]
    for place, how, shard_at in cuts:
        yield space.rewritten(hardest[place], how, partial(cut, shard_at), share=0.05)


def interrupted(space: StreamSpace, hardest: Sequence[Member[Stream]]) -> Members:
    """Each stream with its last question also put now and then on the way, where it does not count."""

    def with_peeks(scenario: Scenario) -> Iterator[Burst]:
        questions = [burst for burst in scenario.bursts if burst.action == "ask"]
        for burst in scenario.bursts:
            if burst.action == "put" and questions and burst.object == questions[-1].object:
                peek = replace(questions[-1].part(-_SAMPLED, None), action="peek")
                for start, stop in pairwise(sorted({0, 1, *(burst.items * at // 4 for at in range(5))})):
                    yield from (burst.part(start, stop), peek)
            else:
                yield burst

    for place in spread(len(hardest), _MOST_INTERRUPTED):
        yield space.rewritten(hardest[place], "with questions on the way", with_peeks, share=0.05)


class Step(NamedTuple):
    """One step of a random program, as dials. What they mean depends on the program's keys and objects."""

    move: int
    place: int
    other: int
    first_key: int
    extent: int
    weight: int

    @classmethod
    def of(cls, dial: Dial) -> "Step":
        return cls(*map(dial, (99, 2, 2, 199, 99, 119)))


@cache
def _drawn_programs() -> list[list[Step]]:
    kept: list[list[Step]] = []

    def keep(steps: list[Step]) -> bool:
        # Hypothesis also offers nearly empty programs, and near copies of earlier ones.
        if len(set(steps).difference(*kept)) > 0.8 * _STEPS:
            kept.append(steps)
        return False

    strategy = dialled(lambda dial: [Step.of(dial) for _ in range(_STEPS)])
    plainest(strategy, keep, seed=0, tries=20 * _PROGRAMS, spent=lambda: len(kept) == _PROGRAMS)
    return kept


def programs(space: StreamSpace) -> Members:
    def write(builder: Builder, number: int) -> None:
        roles, objects = min(space.top, (2, 5, 20, 200)[number % 4]), 3 if number % 3 else 1
        take_steps(builder, _drawn_programs()[number], roles, objects)

    yield space.member("no updates at all", lambda builder: builder.ask(range(4)), share=0.05)
    for number in range(_PROGRAMS):
        yield space.member(f"random program {number + 1}", write, number, share=0.15)


def random_steps(rng: Rng, count: int) -> list[Step]:
    """So many of the random programs' steps, in a new order."""
    return [
        _drawn_programs()[at // _STEPS][at % _STEPS] for at in rng.integers(_PROGRAMS * _STEPS, size=count)
    ]


def take_steps(builder: Builder, steps: Sequence[Step], roles: int, objects: int) -> None:
    """On the first ``roles`` keys and ``objects`` objects, each of which is asked at the end."""
    space, live = builder.space, [0, *(builder.new() for _ in range(objects - 1))]
    recent = [0]
    weights: list[float] = [1, 1, 1, 0, 2, 3, 8, 100] if space.weighted else [1, 1, 1]
    if space.deletes:
        weights += [-1, -1, -3] if space.weighted else [-1, -1]
    if space.weights == "real":
        weights += [0.25, 2.5]
    for step in steps:
        place, other = step.place % objects, step.other % objects
        if step.move < 50:
            if step.extent >= 30:  # Or else the latest keys come again.
                count = 1 + int(((step.extent - 30) / 70) ** 3 * roles)
                recent = [(step.first_key + at) % roles for at in range(count)]
            builder.put(recent, weights[step.weight % len(weights)], live[place])
        elif step.move < 72:
            builder.ask([*recent[:8], step.first_key % roles], live[place])
        elif step.move < 92:
            builder.merge(live[place], live[other])
            if place != other and step.extent >= 70:
                live[other] = builder.new()
        elif space.round_trips:
            builder.dump(live[place])
            live[other] = builder.load(live[place])
    for each in live:
        builder.ask(range(min(roles, 24)), each)
