"""Streams against reservoir samplers: lengths around k and far past it, and unequal shards."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from adversaries import laws, sweeps
from adversaries.family import Family
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import Burst, Stream

_UNIFORMITY = "a bias towards early, late or otherwise special items, just past k and far past it"


@dataclass(frozen=True, kw_only=True)
class ReservoirSpace(StreamSpace):
    attacks: ClassVar[Mapping[str, str]] = {
        **{name: sweeps.ATTACKS[name] for name in ("lengths", "repeats", "special-keys")},
        **{name: text for name, text in laws.ATTACKS.items() if name != "merge-limits"},
        "uniformity": _UNIFORMITY,
    }

    k: int

    def reveal(self, builder: Builder) -> None:
        builder.put(builder.fresh(min(self.top, 8 * self.k + 50)))
        builder.ask()


def uniformity_family(space: ReservoirSpace) -> Family[Stream]:
    """Each member gives its items roles in their order of arrival, and asks object 0 at the end."""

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
    return Family("uniformity", _UNIFORMITY, tuple(members))
