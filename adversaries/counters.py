"""Streams against frequency counters: as many equal keys as can each break the bound."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, ClassVar, Self

from adversaries import sweeps
from adversaries.family import Domain, Family, Member
from adversaries.keys import LARGEST, PLAIN, SMALLEST, Key, KeySpace, Style
from adversaries.stream_space import MOST_SWEPT, Builder, Members, StreamSpace
from adversaries.streams import Stream

ATTACKS = {
    "random-counts": "nothing in particular: random keys with uneven counts",
    "heavy-keys": "width, depth and independence of rows: as many equal keys as can each break the bound",
    **sweeps.ATTACKS,
}

# The most equal keys in one stream, and in each of the many that try a style of keys.
MOST_HEAVY_KEYS, MOST_STYLED_KEYS = 10**6, 20_000
_QUERIES = 48
#: Pairs that some hash functions cannot tell apart under any seed.
_SPECIAL_PAIRS: Sequence[tuple[Key, Key]] = (
    *((-1, -2), (0, SMALLEST), (-1, LARGEST), (0, 2**61 - 1)),
    *(("", "\0"), ("1", "01"), ("é", "e\u0301"), (b"", b"\0"), (b"\1", b"\0\1")),
)
_MERSENNE = 2**61 - 1


@dataclass(frozen=True, kw_only=True)
class CounterSpace(StreamSpace):
    """The allowed error is ε‖x‖₂ if ``euclidean``, and otherwise ε‖x‖₁."""

    guarantees = ("count-min", "count-sketch")
    needs = below_one = ("eps",)
    weight_choices = ("counts", "unit", "positive", "signed")
    capacity_may_be_size = True
    attacks = ATTACKS
    ask_cost: ClassVar[int] = 1
    most_swept = MOST_SWEPT
    hardest = ("random-counts", "heavy-keys")

    eps: float
    euclidean: bool = False
    keyed: bool = True
    itemised: bool = True

    @classmethod
    def stated(cls, guarantee: str, params: Mapping[str, Any], domain: Domain, **fields: Any) -> Self:
        if guarantee == "count-sketch":
            fields["weight_choices"] = ("signed", "unit", "positive")
            fields |= {"euclidean": True, "strict": domain.weights not in ("", "signed")}
        return super().stated(guarantee, params, domain, **fields)

    def own_members(self) -> dict[str, Members]:
        return {
            "random-counts": _random_counts(self),
            "heavy-keys": _heavy_keys(self),
            "special-keys": _special_keys(self),
        }

    @property
    def keys(self) -> KeySpace:
        return KeySpace(self.domain.keys, self.domain.key_range, self.seeded, dense=self.seeded)

    def own_styles(self) -> dict[str, Style]:
        if self.domain.keys != "int":
            return {}
        apart = self.keys.related("bits", lambda key: key - _MERSENNE * (1 if key > 0 else -1))
        return {"pairs 2^61-1 apart": apart}

    @property
    def needed(self) -> int:
        """The most equal keys of which each alone exceeds the allowed error."""
        count = math.ceil(min(self.eps ** (-1 - self.euclidean), 1e300) * (1 - 1e-6)) - 1
        return max(1, min(count, self.capacity or count, self.domain.max_total, self.styles[PLAIN].room))

    @property
    def crowds(self) -> Sequence[int]:
        return sorted({self.needed, *super().crowds})

    @property
    def reach(self) -> int:
        return max(self.needed, super().reach)

    @property
    def top(self) -> int:
        return min(super().top, 20_000)

    @property
    def probes(self) -> int:
        return 16

    def visible(self, l1: float, l2: float) -> int:
        share = min(3 * self.eps, (1 + self.eps) / 2)
        return math.ceil(share / (1 - share) * (l2 if self.euclidean else l1)) + 1

    def hard_weights(self, builder: Builder, count: int) -> list[int]:
        # A collision shows only in a cell that has room for both counts.
        most = min(100, self.domain.max_total // count, (self.domain.saturates_at or 200) // 2)
        weight = max(1, most) if self.weighted else 1
        flips = builder.rng.random(count) < (0 if self.strict else 0.5)
        return [-weight if flip else weight for flip in flips]

    def crowd(self, builder: Builder, group: int, count: int | None = None) -> None:
        """Heavy keys, and questions about some of them and about their partners or neighbours."""
        count = max(min(count or min(self.needed, MOST_STYLED_KEYS), builder.room // 2), 1)
        asked = min(max(_QUERIES, count // 8), max(count, 8))
        roles = builder.fresh(2 * count if group > 1 else count + asked)
        heavy, absent = (roles[::2], roles[1::2]) if group > 1 else (roles[:count], roles[count:])
        builder.put(heavy, self.hard_weights(builder, count))
        builder.ask([*heavy[: _QUERIES // 4], *absent[:asked]])

    def reveal(self, builder: Builder) -> None:
        """Enough keys to crowd any table that the guarantee calls for."""
        most = min(self.capacity or 40_000, 40_000, builder.room, self.domain.max_total)
        roles = builder.fresh(min(max(20 * self.needed, 2000), most))
        heavy = self.weighted and 8 * len(roles) <= self.domain.max_total
        builder.put(roles, builder.rng.integers(1, 9, len(roles)).tolist() if heavy else 1)
        builder.ask(roles[:256])

    def cuts(self) -> list[str]:
        told = [
            f"The hardest stream has {self.needed:,} equal keys; with {where} keys it was cut to {most:,}."
            for most, where in ((MOST_HEAVY_KEYS, "random"), (MOST_STYLED_KEYS, "structured"))
            if self.needed > most
        ]
        return [*told, *super().cuts()]


def own_counts_family(counts: Sequence[tuple[Key, int]], weighted: bool) -> Family[Stream]:
    @cache
    def stream() -> Stream:
        pairs = counts if weighted else [(key, 1) for key, count in counts for _ in range(count)]
        return Stream.of(pairs, dict.fromkeys(key for key, _ in counts))

    member = Member("the given counts", lambda rng: stream())
    return Family("own-data", "the data given with --signal", (member,))


def _random_counts(space: CounterSpace) -> Members:
    def write(builder: Builder, count: int, exponent: float) -> None:
        roles = builder.fresh(count)
        weights = [math.ceil(100 * rank**-exponent) for rank in range(1, count + 1)]
        flips = builder.rng.random(count) < (0 if space.strict else 0.5)
        scale = min(1.0, max(space.domain.max_total - count, 0) / sum(weights))
        sizes = [math.ceil(weight * scale) or 1 for weight in weights]
        builder.put(roles, [-size if flip else size for size, flip in zip(sizes, flips, strict=True)])
        builder.ask([*roles[:8], *roles[8::5]])

    count = min(200, space.top)
    for exponent in (0.5, 1.1):
        yield space.member(f"{count} keys, the i-th count near i^-{exponent:g}", write, count, exponent)


def _heavy_keys(space: CounterSpace) -> Members:
    def one_sign(builder: Builder, count: int, sign: int) -> None:
        roles = builder.fresh(count + _QUERIES)
        builder.put(roles[:count], sign)
        builder.ask(roles[-_QUERIES - 8 :])

    most = min(space.needed, MOST_HEAVY_KEYS)
    for count in sorted({most, *(max(most // part, 1) for part in (2, 4, 16)), 1}, reverse=True):
        yield space.member(f"{count:,} equal random keys", space.crowd, 1, count)
    for sign in (1,) if space.strict else (1, -1):
        yield space.member(f"{most:,} random keys of weight {sign}", one_sign, most, sign)
    for times in (2, 6):
        count = min(times * most, max(MOST_STYLED_KEYS, most), space.domain.max_total)
        yield space.member(
            f"{count:,} keys of weight 1, too many to break the bound alone", one_sign, count, 1
        )


def _special_keys(space: CounterSpace) -> Members:
    def pair(builder: Builder, keys: tuple[Key, Key]) -> None:
        heavy, asked = builder.pin(*keys)
        roles = [heavy, *builder.fresh(min(space.needed // 4, 100))]
        builder.put(roles, space.hard_weights(builder, len(roles)))
        builder.ask([asked])

    yield from sweeps.special_keys(space)
    for keys in _SPECIAL_PAIRS if space.seeded else ():  # A fixed hash may confuse one fixed pair by chance.
        if all(map(space.holds, keys)):
            yield space.member(f"the keys {keys[0]!a} and {keys[1]!a}", pair, keys, share=0.1)
