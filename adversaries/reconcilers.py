"""Streams against set reconcilers: differences of every size, and keys that cancel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, ClassVar

from adversaries import sweeps
from adversaries.family import Rng
from adversaries.keys import Style
from adversaries.stream_space import Builder, Members, StreamSpace


@dataclass(frozen=True, kw_only=True)
class ReconcilerSpace(StreamSpace):
    guarantees = ("difference",)
    needs = ("k",)
    attacks: ClassVar[Mapping[str, str]] = {
        "differences": "differences of 0, 1, k and more keys, on one side or both, over common parts",
        "cancelling": "keys whose sums or exclusive ors cancel",
        **sweeps.ATTACKS,
    }
    any_overlap: ClassVar[bool] = False
    repeats: ClassVar[bool] = False
    put_cost: ClassVar[int] = 2
    ask_cost: ClassVar[int] = 200

    k: int
    paired: bool = True

    def own_members(self) -> dict[str, Members]:
        return {"differences": _differences(self), "cancelling": sweeps.styled(self, "cancelling")}

    @property
    def reach(self) -> int:
        return self.capacity or max(3000, 8 * self.k)

    @property
    def most_held(self) -> int:
        return max(self.top, 8 * self.k)

    def own_styles(self) -> dict[str, Style]:
        def cancelling(size: int, last: Any) -> Style:
            def groups(count: int, rng: Rng) -> list[tuple[int, ...]]:
                low, high = max(self.keys.ends[0], 0), min(self.keys.ends[1], 2**31 - 1)
                rows = rng.integers(min(low, high), high + 1, size=(count, size - 1)).tolist()
                return [(*row, last(*row)) for row in rows]

            return self.keys.grouped(
                "cancelling", groups, min(self.keys.ends[1], 2**31) - max(self.keys.ends[0], 0)
            )

        if self.domain.keys != "int" or self.keys.ends[1] < 8 or self.keys.ends[0] >= 2**30:
            return {}
        return {
            "three keys whose exclusive or is zero": cancelling(3, lambda a, b: a ^ b),
            "four keys whose exclusive or is zero": cancelling(4, lambda a, b, c: a ^ b ^ c),
            "two keys and their sum": cancelling(3, lambda a, b: a + b),
            "two pairs with equal sums": cancelling(4, lambda a, b, c: a + c - b),
        }

    def crowd(self, builder: Builder, group: int) -> None:
        most, common = min(self.k, builder.room // 2 + 1), min(20, builder.room // 2)
        # Related keys cancel only if their groups are whole.
        whole = [size for size in (group, most - most % group) if 1 < group <= size <= most]
        for size, sides in product(dict.fromkeys([most, *whole]), dict.fromkeys((1, 2, group))):
            builder.restart()
            self.differ(builder, size, sides, common)

    def differ(self, builder: Builder, size: int, sides: int, common: int, backwards: bool = False) -> None:
        """A difference of this size, of which the second object has one key in ``sides``, or with 1 none."""
        first, second, own = builder.new(), builder.new(), builder.fresh(size)
        shared = builder.fresh(max(min(common, self.top - size), 0))
        builder.put(shared, to=first)
        theirs = own[sides - 1 :: sides] if sides > 1 else ()
        builder.put([role for role in own if role not in theirs], to=first)
        builder.put(theirs, to=second)
        builder.put(shared[::-1], to=second)
        builder.ask(of=second if backwards else first, other=first if backwards else second)

    def reveal(self, builder: Builder) -> None:
        """Past k, whether and in what order it decodes shows its hashes."""
        for step in range(12):
            builder.restart()
            self.differ(builder, round(self.k * 1.3**step) + step, 2, 0)

    @property
    def peer_lag(self) -> int:
        return self.k

    def shared_with_peer(self, roles: list[int], turn: int) -> Sequence[int]:
        """All but the newest few."""
        return roles[: max(len(roles) - min(self.k, 1 + turn % 3), 0)]


def _differences(space: ReconcilerSpace) -> Members:
    k = space.k
    small = dict.fromkeys(size for size in (k, 0, 1, 2, 3, 4, k // 2, k - 1) if 0 <= size <= k)
    for size in (*small, k + 1, k + 2, 2 * k + 1, 3 * k, 8 * k):
        for sides, backwards in ((1, False), (1, True), (2, False))[: 1 + size]:
            where = "on both sides" if sides == 2 else "in the argument" if backwards else "in the object"
            yield space.member(
                f"a difference of {size:,} {where}", space.differ, size, sides, 10, backwards, share=0.5
            )
    for common in sweeps.ladder(space.top, least=200):
        yield space.member(f"a difference of {k:,} over {common:,} common keys", space.differ, k, 2, common)
