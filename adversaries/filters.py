"""Streams against membership filters: every load, and adds that are refused."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar

from adversaries import sweeps
from adversaries.family import CENTRAL
from adversaries.keys import PLAIN
from adversaries.stream_space import MOST_SWEPT, Builder, Members, StreamSpace
from adversaries.streams import Bag, Burst, Model

#: A thorough question has enough probes for this many false positives, but no more than ``_MOST_PROBES``.
EXPECTED, _MOST_PROBES = 16, 40_000
_OVERFILL = 4


@dataclass(frozen=True, kw_only=True)
class FilterSpace(StreamSpace):
    guarantees = ("filter",)
    needs = ("fp_rate",)
    removal = "remove"
    attacks: ClassVar[Mapping[str, str]] = {
        "loads": "the false-positive rate at every load up to the capacity",
        **sweeps.ATTACKS,
        "refusals": "an add that is refused, and loses a key that was held",
    }
    ask_cost: ClassVar[int] = 1
    most_swept = MOST_SWEPT

    fp_rate: float
    #: Whether it has ``remove``, and whether a key added twice outlasts one removal.
    removes: bool = False
    counts: bool = False
    keyed: bool = True

    def own_members(self) -> dict[str, Members]:
        return {"loads": _loads(self), "refusals": _refusals(self)}

    @property
    def probes(self) -> int:
        return min(math.ceil(EXPECTED / self.fp_rate), _MOST_PROBES, self.styles[PLAIN].room // 2 + 1)

    @property
    def longest(self) -> int:
        return min(super().longest, 600)

    @property
    def deletes(self) -> bool:
        return self.removes

    def overloaded(self, bag: Bag) -> bool:
        """Repeats take room in a filter that counts them."""
        return bool(max(len(bag.counts), bag.l1 if self.counts else 0) > self.reach)

    def fits(self, bag: Bag, roles: Iterable[int], updates: int) -> bool:
        return len(bag.counts.keys() | roles) <= _OVERFILL * self.reach + 16

    def allows(self, model: Model, burst: Burst) -> bool:
        if burst.action == "put" and burst.numbers and min(burst.numbers) < 0 and not self.counts:
            held = model.bags[burst.object].counts
            if max(burst.numbers) > 0 or any(held.get(role, 0) > 1 for role in burst.roles):
                return False
        return super().allows(model, burst)

    def crowd(self, builder: Builder, group: int, load: int | None = None) -> None:
        load = max(min(load or self.top, builder.room // 2), 1)
        if group == 1:
            builder.put(builder.fresh(load))
            builder.ask(range(max(load - 300, 0), min(load + self.probes, builder.room)))
        else:  # Each member's twin is a probe.
            roles = builder.fresh(2 * min(load, 400))
            builder.put(roles[::2])
            builder.ask(roles)

    def reveal(self, builder: Builder) -> None:
        builder.put(builder.fresh(self.top))
        builder.survey(most=_MOST_PROBES)

    def cuts(self) -> list[str]:
        # Long trials measure a smaller rate, unless the range of keys is what limits the probes.
        at_scale = self.styles[PLAIN].room > 8 * _MOST_PROBES and not self.borrowed
        if self.probes * self.fp_rate >= 1 or at_scale:
            return super().cuts()
        told = (
            f"A trial has {self.probes:,} probes, too few to measure a rate of {self.fp_rate:.2g}; only a "
            "far larger one would show."
        )
        return [told, *super().cuts()]


def _loads(space: FilterSpace) -> Members:
    yield space.member(f"{space.top:,} random keys, a full load", space.crowd, 1, share=CENTRAL)
    for load in dict.fromkeys(max(space.top * tenths // 10, 1) for tenths in (1, 3, 5, 7, 9)):
        yield space.member(f"{load:,} random keys", space.crowd, 1, load, share=0.5)


def _refusals(space: FilterSpace) -> Members:
    def overfull(builder: Builder) -> None:
        roles = builder.fresh(min(_OVERFILL * space.top + 16, builder.room))
        for stop in (len(roles) // 3, len(roles) // 2, len(roles)):
            builder.put(roles[sum(burst.items for burst in builder.bursts if burst.action == "put") : stop])
            builder.ask(roles[:stop])

    def crowded_out(builder: Builder) -> None:
        roles = builder.fresh(max(min(space.top // 2, 1000), 1))
        builder.put(roles)
        builder.put([role for role in roles[:12] for _ in range(20)])
        builder.ask(roles)

    yield space.member("keys added twenty times among others", crowded_out, share=0.3)
    if space.top <= 20_000:
        yield space.member("more keys than fit, to see that a refusal loses no other", overfull)
