"""Streams against ℓ0 samplers. Their keys are the indices below n."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, ClassVar, Self

from adversaries import laws, sweeps
from adversaries.family import Domain, Family, Member, Rng
from adversaries.keys import FALLING, PLAIN, RISING, KeySpace, Style
from adversaries.positions import COORDINATES_ATTACK, spread
from adversaries.stream_space import Builder, Members, StreamSpace
from adversaries.streams import WORD_LIMITS, Burst, Stream, thirds
from schemes.validation import require_int

DEFAULT_SUPPORT = 1024
MOST_COORDINATES = 4096
_MODULI = {10**9 + 7, 2**31 - 1, 2**61 - 1}
_RUN, _PROGRESSION, _PARITY = "side by side", "evenly spaced", "pairs an even distance apart"

ATTACKS = {
    "support-sizes": "missing levels and thresholds: supports from one entry to a thousand",
    "two-entries": "too few repetitions: two entries share a level more often than any other number",
    "survivors": "deletions: many entries come and go, and few or none are left",
    "impostors": "1-sparsity tests: vectors whose sums and moments look like one entry, or like none",
    "supports": "hashes and loops, with supports at the ends, in runs, strides and bit pairs",
    "coordinates": COORDINATES_ATTACK,
    "large-values": "values that wrap, round or vanish modulo a prime",
    "repeats": sweeps.ATTACKS["repeats"],
    **laws.ATTACKS,
    "uniformity": "a bias towards low, heavy, early or otherwise special entries, at every size of support",
}


@dataclass(frozen=True, kw_only=True)
class SamplerSpace(StreamSpace):
    guarantees: ClassVar[tuple[str, ...]] = ("l0-sample",)
    needs = ("n",)
    weight_choices = ("signed", "unit", "positive")
    attacks: ClassVar[Mapping[str, str]] = ATTACKS
    typed_keys: ClassVar[bool] = False
    ask_cost: ClassVar[int] = 4
    put_cost: ClassVar[int] = 4

    n: int
    weights: str = "signed"
    strict: bool = False
    #: The largest support to try.
    capacity: int | None = DEFAULT_SUPPORT

    def __post_init__(self) -> None:
        require_int("n", self.n, high=2**63 - 1)
        require_int("support", self.capacity)

    @classmethod
    def stated(cls, guarantee: str, params: Mapping[str, Any], domain: Domain, **fields: Any) -> Self:
        fields.setdefault("capacity", params.get("support", cls.capacity))
        return super().stated(
            guarantee, params, domain, strict=domain.weights not in ("", "signed"), **fields
        )

    def uniformity(self) -> Family[Stream]:
        return uniformity_family(self)

    @property
    def keys(self) -> KeySpace:
        return KeySpace("int", (0, self.n - 1), self.seeded)

    def own_styles(self) -> dict[str, Style]:
        def spaced(wide: bool) -> Style:
            def draw(count: int, rng: Rng) -> list[int]:
                step = (
                    int(rng.integers(1, (self.n - 1) // max(count - 1, 1) + 1)) if wide and count > 1 else 1
                )
                start = int(rng.integers(self.n - step * (count - 1)))
                return list(range(start, start + step * count, step))

            return Style("", draw, self.n if self.seeded else max(self.n // 4, 1))

        def same_parity(count: int, rng: Rng) -> list[Any]:
            pairs = rng.integers(self.n, size=(count, 2)).tolist()
            return [(first, abs(second - (second - first) % 2) % self.n) for first, second in pairs]

        anywhere = self.keys.window("", 0, self.n - 1)
        return {
            PLAIN: anywhere,
            _RUN: spaced(False),
            _PROGRESSION: spaced(True),
            _PARITY: self.keys.grouped("", same_parity),
        }

    @property
    def longest(self) -> int:
        return min(super().longest, 1100)

    def uneven(self, builder: Builder, count: int) -> list[int]:
        """Weights of both signs, where the domain has them."""
        sizes = builder.rng.integers(
            1, max(2, min(100, self.domain.max_total // count)) if self.weighted else 2, count
        )
        return list((sizes * builder.rng.choice([1] if self.strict else [-1, 1], count)).tolist())

    def crowd(self, builder: Builder, group: int, count: int = 6) -> None:
        roles = builder.fresh(min(count, self.top, builder.room))
        builder.put(roles, self.uneven(builder, len(roles)))
        builder.ask()

    def reveal(self, builder: Builder) -> None:
        for _ in range(6):
            builder.put(builder.fresh(min(12, self.top)), to=(to := builder.new()))
            builder.ask(of=to)

    def cuts(self) -> list[str]:
        told = [f"Supports of up to {self.top:,} entries were tried."]
        if self.n > (tried := MOST_COORDINATES if self.deletes else MOST_COORDINATES // 8):
            told.append(f"Of {self.n:,} coordinates, {tried:,} were tried alone, the ends among them.")
        return told

    def own_members(self) -> dict[str, Iterable[Member[Stream]]]:
        shared = sweeps.shared_members(self)
        styled = chain.from_iterable(shared[name] for name in ("strides", "bits", "order"))
        return {
            "support-sizes": chain(_support_sizes(self), shared["lengths"]),
            "two-entries": _two_entries(self),
            "survivors": shared["deletions"],
            "impostors": _impostors(self),
            "supports": chain(_ends(self), styled),
            "coordinates": _coordinates(self),
            "large-values": _large_values(self),
        }


def uniformity_family(space: SamplerSpace) -> Family[Stream]:
    """Supports in which weight and arrival follow the index, so any bias shows in the index's rank."""

    def write(
        builder: Builder, count: int, weights: Sequence[int], revisits: int = 0, first: bool = False
    ) -> None:
        roles = [
            *(builder.pin(0) if first else ()),
            *builder.fresh(min(count, space.top, builder.room) - first),
        ]
        usable = [(abs(weight) if space.strict else weight) if space.weighted else 1 for weight in weights]
        builder.put(roles, [usable[rank * len(usable) // len(roles)] for rank in range(len(roles))])
        builder.put(roles[-1:] * 2 * revisits, [1, -1 if space.deletes else 1] * revisits)
        builder.ask()

    def joined(builder: Builder, sizes: Sequence[int]) -> None:
        for to, size in enumerate(sizes):
            builder.put(builder.fresh(size), to=to)
        builder.merge(0, 1)
        builder.ask()

    def copied(builder: Builder, size: int) -> None:
        builder.put(builder.fresh(size))
        builder.dump(0)
        builder.bursts.append(Burst(0, "load", other=0))
        builder.put(builder.fresh(max(size // 4, 1)))
        builder.ask()

    def interrupted(builder: Builder, before: int, after: int) -> None:
        builder.put(builder.fresh(before))
        builder.bursts.append(Burst(0, "peek"))
        builder.put(builder.fresh(after))
        builder.ask()

    def thinned(builder: Builder, size: int) -> None:
        builder.put(roles := builder.fresh(size))
        builder.put(roles[1 : size * 3 // 4], -1)
        builder.ask()

    members = [
        space.member("one of three entries updated again and again", write, 3, [4], 4, style=RISING),
        space.member("2 equal entries", write, 2, [1], style=RISING),
        space.member(
            "light and heavy entries",
            write,
            4,
            [1000, 1],
            style=FALLING if FALLING in space.styles else RISING,
        ),
        space.member("negative and positive entries", write, 6, [-3, 3], style=RISING),
        space.member("24 entries", write, 24, [2, 5], style=RISING),
    ]
    # Many samplers begin to subsample only at some size.
    sizes = {min(size, space.top) for size in (12, 48, 110, 300, space.top)}
    members += [space.member(f"{size:,} entries", write, size, [1], style=RISING) for size in sorted(sizes)]
    if (most := min(space.top, 16)) >= 4:
        later: list[tuple[bool, str, Any, Any]] = [
            (space.merges, f"one entry merged with {most - 1}", joined, (1, most - 1)),
            (space.merges, f"{most - 1} entries merged with one", joined, (most - 1, 1)),
            (space.round_trips, "entries before and after a round trip", copied, most * 3 // 4),
            (space.deletes, f"what deletions leave of {most} entries", thinned, most),
        ]
        members += [space.member(label, how, size, style=RISING) for able, label, how, size in later if able]
    for before, after in ((1, 1), (2, 6), (12, 4), (40, 40)):
        if before + after <= space.top:
            label = f"{before} entries before a question and {after} after it"
            members.append(space.member(label, interrupted, before, after, style=RISING))
    if space.seeded and space.top > 2:
        members.append(space.member("the first coordinate and two others", write, 3, [1], 0, True))
    widest = [label for label, style in space.styles.items() if style.family == "strides" and style.room >= 4]
    for style, count in [(_RUN, 3), (_RUN, 8), *((label, 4) for label in widest[-1:])]:
        members.append(space.member(f"{count} entries, {style}", write, count, [1], style=style))
    return Family("uniformity", ATTACKS["uniformity"], tuple(members))


def _support_sizes(space: SamplerSpace) -> Members:
    for count in dict.fromkeys(
        min(count, space.top) for count in (8, 1, 3, 5, 16, 33, 80, 200, 500, space.top)
    ):
        yield space.member(f"{count:,} random entries", space.crowd, 1, count, share=4)


def _two_entries(space: SamplerSpace) -> Members:
    def write(builder: Builder, weights: tuple[int, int]) -> None:
        builder.put(builder.fresh(2), weights)
        builder.ask()

    for weights in ((1, 1), (5, 3 if space.strict else -3)):
        yield space.member(f"entries {weights[0]} and {weights[1]}", write, weights)


def _impostors(space: SamplerSpace) -> Members:
    def write(builder: Builder, pattern: Sequence[int]) -> None:
        roles = builder.fresh(len(pattern))
        builder.put([role for role in roles if pattern[role]], [weight for weight in pattern if weight])
        builder.ask()

    patterns: dict[str, Sequence[int]] = {
        "two entries that cancel": (1, -1),
        "two entries around an empty middle": (1, 0, 1),
        "three entries whose sums are those of one": (1, -1, 1),
        "entries whose sum and first moment vanish": (1, -2, 1),
        "entries whose first three moments are those of one": (1, -3, 3, 0),
        "entries whose first five moments vanish": [
            (-1) ** place * math.comb(5, place) for place in range(6)
        ],
        "a Thue–Morse pattern": [(-1) ** place.bit_count() for place in range(16)],
    }
    for label, pattern in patterns.items():
        if min(pattern) >= 0 or not space.strict:
            for style in (_PROGRESSION, _RUN):
                if style in space.styles and len(pattern) <= space.styles[style].room:
                    yield space.member(f"{label}, {style}", write, pattern, style=style, share=0.2)


def _ends(space: SamplerSpace) -> Members:
    def write(builder: Builder, places: Sequence[int], count: int) -> None:
        roles = [*builder.pin(*places), *builder.fresh(count - len(places))]
        builder.put(roles, space.uneven(builder, count))
        builder.ask()

    count = min(6, space.top)
    for end, places in (("first", range(count)), ("last", range(space.n - 1, space.n - 1 - count, -1))):
        for pinned in dict.fromkeys((1, count)) if space.seeded else ():
            yield space.member(
                f"{count} entries, {pinned} at the {end} places", write, places[:pinned], count, share=0.2
            )


def _coordinates(space: SamplerSpace) -> Members:
    def write(builder: Builder, places: Sequence[int]) -> None:
        to = 0
        for role in builder.pin(*places):
            if not space.deletes or role % min(64, space.reach) == 0:
                to = builder.new()
            builder.put([role], to=to)
            builder.ask(of=to)
            if space.deletes:
                builder.put([role], -1, to)

    places = spread(space.n, MOST_COORDINATES if space.deletes else MOST_COORDINATES // 8)
    ends = [places[0], places[-1]][: space.n]
    yield space.member("one entry at either end", write, ends, share=0.05)
    yield space.member(f"one entry at each of {len(places):,} coordinates", write, places, share=0.2)


def _large_values(space: SamplerSpace) -> Members:
    def write(builder: Builder, value: int, count: int) -> None:
        for sign in (1,) if space.strict else (1, -1):
            to, weights = builder.new(), [sign * weight for weight in thirds(value) if weight]
            for role in range(count):
                builder.put([role] * len(weights), weights, to)
            builder.ask(of=to)

    most = space.domain.max_total if space.weighted else 1
    values = {2**bits + offset for bits in WORD_LIMITS for offset in (-1, 0, 1) if bits > 8 or not offset}
    moduli = _MODULI | {constant for constant in space.constants if constant > 100}
    flag = ""
    for value in sorted(value for value in {1, most, *values, *moduli} if value <= most):
        yield space.member(f"one entry of ±{value:,}", write, value, 1, share=0.05, excluded_by=flag)
        # A value that vanishes from a fingerprint shows only once two such entries must be told apart.
        if (value.bit_count() == 1 or value in moduli) and 1 < value <= most // 2 and _PARITY in space.styles:
            label = f"two entries of ±{value:,}"
            yield space.member(label, write, value, 2, style=_PARITY, share=0.1, excluded_by=flag)
        flag = f"--max-total {value}"
