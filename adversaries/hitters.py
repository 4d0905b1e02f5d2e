"""Streams against lists of heavy hitters: keys at the thresholds, and more keys than counters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from typing import ClassVar

import numpy as np

from adversaries import sweeps
from adversaries.stream_space import MOST_SWEPT, Builder, Members, StreamSpace

# Only a stream that must outnumber the counters is longer.
_LONGEST = 300_000
_LONGEST_BY_ZIPF = 30_000
#: In units of 1/ε.
_THRESHOLD_LENGTHS = (3.5, 20.5, 120.5)
# Counts keep this far from a threshold, as a share of it, since a judge allows for rounding.
_MARGIN = 2e-9
#: The count of a key that outranks every newcomer.
_SETTLED = 4
_MOST_SETTLED = _LONGEST // 16 // _SETTLED


@dataclass(frozen=True, kw_only=True)
class HittersSpace(StreamSpace):
    guarantees = ("heavy-hitters",)
    needs = ("phi", "eps")
    weight_choices = ("positive", "unit", "signed")
    attacks: ClassVar[Mapping[str, str]] = {
        "thresholds": "keys just over φ and just under φ−ε: early, late or spread out",
        "evictions": "more keys than there are counters, with changing favourites and weights",
        **sweeps.ATTACKS,
    }
    ask_cost: ClassVar[int] = 30
    most_swept = MOST_SWEPT
    most_asked = 24
    hardest = ("thresholds", "evictions")

    phi: float
    eps: float

    def own_members(self) -> dict[str, Members]:
        return {"thresholds": _thresholds(self), "evictions": _evictions(self)}

    @property
    def reach(self) -> int:
        return self.capacity or max(super().reach, math.ceil(2 / min(self.phi, self.eps)))

    @property
    def slots(self) -> int:
        """About how many counters the guarantee calls for."""
        return math.ceil(1 / min(self.phi, self.eps))

    @property
    def longest_threshold(self) -> int:
        outnumbering = math.ceil(_THRESHOLD_LENGTHS[0] * min(self.slots, self.most_swept))
        return min(max(_LONGEST, outnumbering), self.domain.max_total)

    def visible(self, l1: float, l2: float) -> int:
        share = min(1.5 * self.phi, (1 + self.phi) / 2)
        return math.ceil(share / (1 - share) * l1) + 1

    def crowd(self, builder: Builder, group: int) -> None:
        """Heavy keys, each beside a light one that resembles it."""
        count = max(min(math.ceil(0.7 / self.phi) - 1, self.top // 2, builder.room // 2), 1)
        roles = builder.fresh(2 * count)
        builder.put(roles[1::2])
        builder.put(roles[::2], 30 if self.weighted else 4)
        builder.put(roles[1::2])
        builder.ask()

    def reveal(self, builder: Builder) -> None:
        """Keys between the two thresholds, which may be listed or not."""
        for share in (0.05, 0.2, 0.5, 0.8):
            to, length = builder.new(), min(math.ceil(40 / self.eps), 20_000)
            count = max(round((self.phi - share * min(self.eps, self.phi)) * length), 1)
            builder.put(builder.fresh(min(max(length // count // 2, 1), self.top // 2)), count, to)
            builder.put(builder.fresh(min(length // 2, self.top // 2)), 1, to)
            builder.ask(of=to)
            builder.restart()

    def cuts(self) -> list[str]:
        if 16 * self.slots <= _MOST_SETTLED:
            return super().cuts()
        told = (
            f"The claim calls for about {self.slots:,} counters. Streams were cut to "
            f"{self.longest_threshold:,} updates in thresholds, and in evictions to {_LONGEST_BY_ZIPF:,} by "
            f"Zipf's law or {_MOST_SETTLED:,} settled keys."
        )
        return [told, *super().cuts()]

    def counted(self, length: int) -> tuple[int, int]:
        """In a stream this long: the least count that must be listed, and the largest that must not."""
        must = math.floor(self.phi * length * (1 + _MARGIN)) + 1
        return must, max(math.ceil((self.phi - self.eps) * length * (1 - _MARGIN)) - 1, 0)


def _thresholds(space: HittersSpace) -> Members:
    def write(builder: Builder, length: int, when: str, others: int, pairs: int, weighted: bool) -> None:
        must, must_not = space.counted(length)
        counts = [must, must_not] * min(pairs, length // (must + must_not)) or [must]
        special = np.repeat(builder.fresh(len(counts)), counts)
        crowd = builder.fresh(max(min(others, length - len(special), space.top - len(counts)), 1))
        rest = crowd.start + np.arange(length - len(special)) % len(crowd)
        places = {"early": -1.0, "late": 2.0, "in the middle": 0.5}
        moments = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        moments = np.full(len(special), places[when]) if when in places else moments
        order = np.argsort(np.concatenate([moments, np.linspace(0, 1, len(rest))]), kind="stable")
        roles = np.concatenate([special, rest])[order]
        starts = np.flatnonzero(np.diff(roles, prepend=-1)) if weighted else np.arange(length)
        builder.put(roles[starts].tolist(), np.diff(starts, append=length).tolist() if weighted else 1)
        builder.ask()

    unit = 1 / min(space.phi, space.eps)
    lengths = sorted({min(round(times * unit), space.longest_threshold) for times in _THRESHOLD_LENGTHS})
    for length, when in product(lengths, ("spread out", "early", "late", "in the middle")):
        crowds = {"new keys": length, "a few keys in turn": math.ceil(unit) + 1}
        for (among, others), pairs in product(crowds.items(), (1, length)):
            weighted = space.weighted and when != "spread out" and (pairs == 1) == (others == length)
            which = "a key" if pairs == 1 else "many keys"
            label = f"{which} just over φ and just under φ−ε, {when} in {length:,} updates among {among}"
            if length < lengths[-1] or pairs == 1:
                yield space.member(
                    f"{label}, by weight" if weighted else label,
                    write,
                    length,
                    when,
                    others,
                    pairs,
                    weighted,
                    share=0.2,
                )


def _evictions(space: HittersSpace) -> Members:
    def write(builder: Builder, keys: int, length: int, heaviest: int, number: int) -> None:
        rng = np.random.default_rng(number)
        roles = (keys ** rng.random(length) - 1).astype(int)
        # The favourites change twice on the way, so that newcomers must push out old keys.
        roles = (roles + 3 * np.arange(length) // length * 7 * (number % 2)) % keys
        weights = (heaviest ** rng.random(length)).round().astype(int)
        for piece in np.array_split(np.arange(length), 40):
            builder.put(roles[piece].tolist(), weights[piece].tolist())
            builder.ask()

    def after_settlers(builder: Builder, count: int) -> None:
        settlers, length = builder.fresh(count), 4 * _SETTLED * count
        builder.put(np.repeat(settlers, _SETTLED).tolist())
        rest = length - _SETTLED * count
        must, heavy = min(space.counted(length)[0], rest), builder.fresh(1)[0]
        crowd = builder.fresh(max(min(rest, space.top - count - 1), 1))
        roles = crowd.start + np.arange(rest) % len(crowd)
        roles[np.arange(must) * rest // must] = heavy
        builder.put(roles.tolist())
        builder.ask()

    slots = space.slots
    most = max(min(space.top // 2, _MOST_SETTLED), 1)
    for count in dict.fromkeys(min(times * slots, most) for times in (1, 4, 16)):
        label = f"a key just over φ among new keys, after {count:,} others have settled in"
        yield space.member(label, after_settlers, count, share=0.3)
    weights = (1, 10, 1000) if space.weighted else (1,)
    for number, (times, heaviest) in enumerate(product((1.2, 3, 30), weights)):
        keys = max(min(math.ceil(times * slots), space.top), 2)
        label = f"{keys:,} keys by Zipf's law, with weights up to {heaviest:,}"
        yield space.member(
            label, write, keys, min(30 * slots + 400, _LONGEST_BY_ZIPF), heaviest, number, share=0.3
        )
