"""Families for what a deployment adds: batches, other processes, other parameters and whole-set builds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise, product

from adversaries.family import Member
from adversaries.keys import Key
from adversaries.stream_space import Builder, Members, StreamSpace
from adversaries.streams import FOREIGN, QUESTIONS, RESTARTED, USUAL, VARIANT, Burst, Scenario, Stream
from adversaries.sweeps import ladder, sizes_to_try

ATTACKS = {
    "sizes": "a target that is built once, and fails at certain sizes",
    "batches": "batch methods that disagree with the single ones: every sweep again, and mixes of both",
    "mixed-merges": "with --merge-with, merges of objects that have different parameters",
    "restart": "with --ask restart, dumps that mean something else in another process",
    "other-writer": "with --loads-from, dumps that the two targets read differently",
}

_SAMPLED = 150
_DIRECTIONS = ("taken by the usual one", "taken by the other")
_EVERY_SIZE, _KEYS_A_MEMBER = 1024, 30_000


def members(space: StreamSpace, swept: Sequence[Member[Stream]]) -> dict[str, Members]:
    """``swept`` are the members of the other families."""
    return {
        "sizes": _sizes(space),
        "batches": _batches(space, swept),
        "mixed-merges": _mixed_merges(space),
        "restart": _written_elsewhere(space, RESTARTED),
        "other-writer": _written_elsewhere(space, FOREIGN),
    }


def _sizes(space: StreamSpace) -> Members:
    def write(builder: Builder, sizes: range) -> None:
        builder.put(builder.fresh(sizes.start - 1))
        for _ in sizes:
            builder.put(builder.fresh(1))
            builder.survey(most=12)

    start = 1
    while space.built_once and start <= min(space.top, _EVERY_SIZE):
        sizes = range(start, min(start + min(_KEYS_A_MEMBER // start, 64), space.top + 1))
        yield space.member(f"every size from {start:,} to {sizes[-1]:,}", write, sizes, share=0.1)
        start = sizes.stop


def _batches(space: StreamSpace, swept: Sequence[Member[Stream]]) -> Members:
    def batched(every: int, scenario: Scenario) -> Iterator[Burst]:
        for turn, burst in enumerate(scenario.bursts):
            if burst.action in QUESTIONS:
                yield replace(burst, form="both")
            else:
                yield replace(burst, form="batch") if burst.action == "put" and turn % every == 0 else burst

    def in_both_forms(builder: Builder, roles: Sequence[int] = ()) -> None:
        roles = roles or builder.fresh(max(min(60, space.top // 2, builder.room), 1))
        builder.put(roles, form="batch")
        builder.put(roles)
        builder.survey(most=_SAMPLED)

    def alone(builder: Builder, key: Key) -> None:
        in_both_forms(builder, builder.pin(key))

    def whole(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.restart()
            builder.put(builder.fresh(size), to=(to := builder.new()), form="batch")
            builder.survey(to, most=_SAMPLED)

    if not space.batches:
        return
    for place, member in enumerate(swept):
        yield space.rewritten(member, "in batches", partial(batched, 1), share=member.share / 4)
        if place % 4 == 0 and "put" in space.batches:
            yield space.rewritten(member, "partly in batches", partial(batched, 2), share=member.share / 8)
    if "put" not in space.batches:
        return
    for low, high in pairwise([0, *ladder(space.top)]):
        sizes = [*sizes_to_try(space, low, high - 1), high]
        yield space.member(f"one batch of {sizes[0]:,} to {high:,} keys", whole, sizes, share=0.3)
    if space.repeats:
        for label in space.styles:
            yield space.member(
                f"{label}, in a batch and again singly", in_both_forms, style=label, share=0.03
            )
        for key in space.special_keys():
            yield space.member(f"the key {key!r:.24}, in a batch and again singly", alone, key, share=0.01)


def _mixed_merges(space: StreamSpace) -> Members:
    def write(builder: Builder, usual: int, variant: int, order: str, shared: bool = False) -> None:
        first, second = (
            builder.new(VARIANT if order.startswith("both under") else USUAL),
            builder.new(VARIANT),
        )
        roles = builder.fill(usual, first)
        if shared:
            builder.restart()
        theirs = builder.fill(variant, second)
        builder.fresh(usual if shared else 0)
        total, *shards = {
            "taken by the usual one": (first, second),
            "taken by the other": (second, first),
            "both into an empty one": (0, second, first),
            "both under those, into an empty one": (0, first, second),
            "both into an empty other": (builder.new(VARIANT), first, second),
        }[order]
        for shard in shards:
            builder.merge(total, shard)
        builder.survey(total, most=_SAMPLED)
        # A key must land where the merge has put it, or it would count twice.
        builder.put(roles, to=total)
        builder.put(theirs, to=total)
        builder.survey(total, most=_SAMPLED)
        builder.fill(min(max(usual + variant, 60) // 2, max(space.top - usual - variant, 0)), total)
        builder.survey(total, most=_SAMPLED)
        builder.survey(shards[-1], most=_SAMPLED)

    if VARIANT not in space.bands:
        return
    sizes = sorted(
        {0, *(size for size in (3, space.top // 100, space.top // 10, space.top * 2 // 5) if size)}
    )
    pairs = [*product(sizes, sizes), (0, space.top), (space.top, 0), (space.top // 2, space.top // 2)]
    for usual, variant in dict.fromkeys(pair for pair in pairs if sum(pair) <= space.top):
        orders = list(_DIRECTIONS)
        if min(usual, variant) >= sizes[-1] // 4:
            orders += [
                "both into an empty one",
                "both into an empty other",
                "both under those, into an empty one",
            ]
        for order in orders:
            label = f"{usual:,} keys, and {variant:,} under the other parameters, {order}"
            yield space.member(label, write, usual, variant, order, share=0.15)
    for size, order in product([*sizes[1:], space.top] if space.repeats else (), _DIRECTIONS):
        label = f"the same {size:,} keys under both parameters, {order}"
        yield space.member(label, write, size, size, order, True, share=0.15)


def _written_elsewhere(space: StreamSpace, band: int) -> Members:
    def carry_on(builder: Builder, roles: Sequence[int]) -> None:
        builder.put(roles, to=(writer := builder.new(band)))
        builder.put(roles[:1], builder.heavy(writer) - 1, writer)
        builder.dump(writer)
        builder.survey(copy := builder.load(writer), most=_SAMPLED)
        builder.put(roles, to=copy)
        builder.survey(copy, most=_SAMPLED)
        builder.fill(min(max(len(roles), 10), 2000, (space.top - len(roles)) // 2), copy)
        builder.survey(copy, most=_SAMPLED)

    def write(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.restart()
            carry_on(builder, builder.fresh(min(size, builder.room)))

    def alone(builder: Builder, key: Key) -> None:
        carry_on(builder, builder.pin(key))

    if band not in space.bands:
        return
    for low, high in pairwise([-1, *ladder(space.top // 2, least=8, step=6)]):
        sizes = [size for size in (0, *space.checkpoints(high, every=4, growth=2)) if size > low]
        for size in filter(None, (sizes[0::2], sizes[1::2])):
            yield space.member(f"dumps of {size[0]:,} to {size[-1]:,} keys", write, size, share=0.3)
    yield space.member(f"a dump of {space.top:,} keys", write, [space.top], share=0.3)
    for label in space.styles:
        yield space.member(f"a dump of {label}", write, [min(40, space.top // 2)], style=label, share=0.02)
    for key in space.special_keys():
        yield space.member(f"a dump of the key {key!r:.24}", alone, key, share=0.01)
