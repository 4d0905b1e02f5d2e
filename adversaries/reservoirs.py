"""Streams against reservoir samplers: lengths around k and far past it, and unequal shards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

from adversaries import laws, sweeps
from adversaries.family import Family
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import (
    FOREIGN,
    QUESTIONS,
    RESTARTED,
    VARIANT,
    WRITERS,
    Burst,
    Model,
    Scenario,
    Stream,
    band,
)

_UNIFORMITY = "a bias towards early, late or otherwise special items, just past k and far past it"
# A test of uniformity takes many short trials, so the wait for another process counts, as so many calls.
_WRITER_COST = 8000


@dataclass(frozen=True, kw_only=True)
class ReservoirSpace(StreamSpace):
    guarantees = ("sample",)
    needs = ("k",)
    exactly_uniform = True
    attacks: ClassVar[Mapping[str, str]] = {
        **{name: sweeps.ATTACKS[name] for name in ("lengths", "repeats", "special-keys")},
        **{name: text for name, text in laws.ATTACKS.items() if name != "merge-limits"},
        "uniformity": _UNIFORMITY,
    }

    k: int

    def uniformity(self) -> Family[Stream]:
        return uniformity_family(self)

    def allows(self, model: Model, burst: Burst) -> bool:
        """A shard with other parameters may keep another number of items, until it takes a usual one."""
        if burst.action in QUESTIONS and band(burst.object) == VARIANT and burst.object not in model.combined:
            return False
        return super().allows(model, burst)

    def cost(self, scenario: Scenario) -> int:
        elsewhere = any(band(burst.object) in WRITERS for burst in scenario.bursts[:1])
        return super().cost(scenario) + (_WRITER_COST if elsewhere else 0)

    def reveal(self, builder: Builder) -> None:
        builder.put(builder.fresh(min(self.top, 8 * self.k + 50)))
        builder.ask()


def uniformity_family(space: ReservoirSpace) -> Family[Stream]:
    """Each member gives its items roles in their order of arrival, and ends with one question."""

    def plain(builder: Builder, count: int) -> None:
        builder.put(builder.fresh(count))
        builder.ask()

    def batched(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.put(builder.fresh(size), form="batch")
        builder.ask()

    def interrupted(builder: Builder, before: int, after: int, step: Sequence[Burst]) -> None:
        builder.put(builder.fresh(before))
        builder.bursts += step
        plain(builder, after)

    def merged(builder: Builder, sizes: Sequence[int], later: int) -> None:
        for to, size in enumerate(sizes):
            builder.put(builder.fresh(size), to=to)
            if to:
                builder.merge(0, to)
        plain(builder, later)

    def mixed(builder: Builder, sizes: Sequence[int], objects: Sequence[int]) -> None:
        for to, size in zip(objects, sizes, strict=True):
            builder.put(builder.fresh(size), to=to)
        builder.merge(*objects)
        builder.ask(of=objects[0])

    def written_elsewhere(builder: Builder, writer: int, before: int, after: int) -> None:
        builder.put(builder.fresh(before), to=writer)
        builder.dump(writer)
        builder.put(builder.fresh(after), to=(copy := builder.load(writer)))
        builder.ask(of=copy)

    k, top = space.k, space.top
    counts = sorted({min(count, top) for count in (k + 1, k + 2, 2 * k + 1, 5 * k + 3, 40 * k, 1100, top)})
    members = [space.member(f"{count:,} items", plain, count) for count in counts if count > k]
    steps = {"a question": [Burst(0, "peek")]}
    if space.round_trips:
        steps["a round trip"] = [Burst(0, "dump"), Burst(0, "load", other=0)]
    for name, step in steps.items():
        for before, after in ((k + 1, k), (6 * k, 3 * k)):
            label = f"{before:,} items before {name} and {after:,} after it"
            members.append(space.member(label, interrupted, before, after, step))
    sizes: Sequence[int]
    if "put" in space.batches:
        for sizes in ((k + 1,), (3 * k,), (k // 2 + 1, 2 * k, 1, 4 * k)):
            members.append(space.member(f"batches of {sizes} items", batched, sizes))
    shards = [
        (k, 1),
        (1, k),
        (k, k),
        (k, 9 * k),
        (9 * k, k),
        (2 * k, 8 * k),
        (1, 5 * k),
        (5 * k, 1),
        (2 * k,) * 4,
    ]
    for sizes in (*shards, (0, 3 * k), (3 * k, 0), (0, k // 2 + 1, 4 * k)) if space.merges else ():
        for later in (0, sum(sizes)) if 0 in sizes or sizes == (2 * k, 8 * k) else (0,):
            label = f"shards of {', '.join(f'{size:,}' for size in sizes)} items, merged"
            if sum(sizes) + later <= top:
                label += f" before {later:,} more" if later else ""
                members.append(space.member(label, merged, sizes, later))
    takers = {"the usual one": (0, VARIANT), "the other": (VARIANT, 0)} if VARIANT in space.bands else {}
    for (taker, objects), sizes in product(takers.items(), ((k, 9 * k), (9 * k, k))):
        if sum(sizes) <= top:
            label = f"shards of {sizes[0]:,} and {sizes[1]:,} items with unlike parameters, taken by {taker}"
            members.append(space.member(label, mixed, sizes, objects))
    for writer, source in {RESTARTED: "another process", FOREIGN: "the other writer"}.items():
        # Without a round trip, it is not known whether the reader may draw from a seed of its own.
        if writer in space.bands and space.round_trips:
            before = min(6 * k, max(top * 2 // 3, k))
            after = min(3 * k, top - before)
            label = f"{before:,} items in a dump of {source} and {after:,} after it"
            members.append(space.member(label, written_elsewhere, writer, before, after))
    return Family("uniformity", _UNIFORMITY, tuple(members))
