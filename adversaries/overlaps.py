"""Pairs of sets, for questions on how two sketches overlap."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from adversaries import sweeps
from adversaries.stream_space import Builder, Members, StreamSpace
from adversaries.streams import QUESTIONS, Burst, Model

ATTACKS = {"overlaps": "equal, disjoint, nested and empty sets, and very unequal ones, in both directions"}

#: The shares of the union that only the first set holds, that both hold, and that only the second holds.
_SHAPES = {
    "equal sets": (0, 1, 0),
    "disjoint sets": (0.5, 0, 0.5),
    "sets with half in common": (0.25, 0.5, 0.25),
    "sets with a tenth in common": (0.45, 0.1, 0.45),
    "sets with nine tenths in common": (0.05, 0.9, 0.05),
    "a set and half of it": (0.5, 0.5, 0),
    "a set and a tenth of it": (0.9, 0.1, 0),
    "a set and a hundredth of it": (0.99, 0.01, 0),
    "a large set and a small one apart": (0.97, 0, 0.03),
    "a large set and a small one, half inside": (0.8, 0.1, 0.1),
    "a set and the empty one": (1, 0, 0),
}


@dataclass(frozen=True, kw_only=True)
class SimilaritySpace(StreamSpace):
    """Two empty sets have no Jaccard index, so it is not asked for."""

    guarantees = ("jaccard",)
    below_one = ("eps",)
    attacks: ClassVar[Mapping[str, str]] = {**ATTACKS, **sweeps.ATTACKS}
    # As a rule an update meets every one of many hash functions.
    put_cost: ClassVar[int] = 4

    paired: bool = True

    @property
    def longest(self) -> int:
        return min(super().longest, 1100)

    def allows(self, model: Model, burst: Burst) -> bool:
        if burst.action in QUESTIONS and burst.other is not None:
            return super().allows(model, burst) and bool(
                model.bags[burst.object].counts or model.other(burst).counts
            )
        return super().allows(model, burst)

    def crowd(self, builder: Builder, group: int) -> None:
        """Each set has one of each pair of near twins, and they share as many keys again."""
        roles = builder.fresh(min(self.top, builder.room, 300))
        apart = len(roles) // 4 * 2
        for to in (0, 1):
            builder.put(roles[to:apart:2], to=to)
            builder.put(roles[apart:], to=to)
        builder.ask(other=1)


def members(space: StreamSpace) -> Members:
    def write(builder: Builder, first: int, both: int, second: int) -> None:
        builder.put(builder.fresh(first))
        builder.put(common := builder.fresh(both))
        builder.put(common[::-1], to=1)
        builder.put(builder.fresh(second), to=1)
        builder.ask(of=0, other=1)
        builder.ask(of=1, other=0)

    yield space.member("two empty sets", write, 0, 0, 0, share=0.02)
    for union in sorted({1, *sweeps.ladder(space.top, least=2, step=7)}):
        sizes = {tuple(int(share * union) for share in shares): name for name, shares in _SHAPES.items()}
        for size, name in sizes.items():
            if sum(size):
                share = 2 if union == space.top and size[1] == union // 2 else 0.3
                yield space.member(f"{name}, {sum(size):,} keys in all", write, *size, share=share)
