"""Counters and lists of heavy hitters at scale. Every key's count at a stop has a closed form.

A stream goes round a ``cycle`` of common keys, one at each place. A few *special* keys come beside them, each
at its own rate from its own beginning.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from adversaries.counters import MOST_HEAVY_KEYS
from adversaries.endless import Keys, joined, rows
from adversaries.endless_patterns import Pattern
from adversaries.keys import PLAIN
from adversaries.stream_space import MOST_SWEPT
from verify.judging import Grade, near
from verify.kinds.streams.counter import judge_counts
from verify.kinds.streams.hitters import ROUNDING, judge_hitters
from verify.scale.declaration import Recipe, Scale
from verify.scale.trial import BLOCK, listed

#: How many keys of each sort a counter is asked for.
SAMPLE = 128
_MOST_SPECIAL, _HIGHEST_RATE = 128, 20


class CountedKeys:
    def __init__(self, recipe: Any, seed: int) -> None:
        self.recipe, self.keys, self.cycle = recipe, Keys(recipe["pattern"], seed), recipe["cycle"]
        rates = [rate for rate, times in recipe["rates"] for _ in range(times)]
        self.rates, self.special = np.array(rates), self.keys.between(self.cycle, self.cycle + len(rates))
        short = self.cycle < BLOCK
        self.rounds = (
            joined([self.keys.between(0, self.cycle)] * (BLOCK // self.cycle + 2)) if short else None
        )

    def times(self, stop: int) -> Any:
        """How often each special key has come."""
        return (self.rates * max(stop - self.recipe["beginning"], 0)).astype(np.int64)

    def updates(self, start: int, stop: int) -> Any:
        if self.rounds is None:
            parts = [self.keys.between(each.start, each.stop) for _, each in rows(start, stop, self.cycle)]
        else:
            parts = [self.rounds[start % self.cycle : start % self.cycle + stop - start]]
        times = self.times(stop) - self.times(start)
        if isinstance(self.special, list):
            return joined(
                [*([key] * count for key, count in zip(self.special, times, strict=True)), [], *parts]
            )
        return np.concatenate([np.repeat(self.special, times), *parts])

    def counts(self, stop: int) -> tuple[list[int], int, float]:
        """Those of the special keys, and the two norms of all."""
        weight, (rounds, more) = self.recipe["weight"], divmod(stop, self.cycle)
        times = self.times(stop).tolist()
        squares = more * (rounds + 1) ** 2 + (self.cycle - more) * rounds**2 + sum(each**2 for each in times)
        return [weight * each for each in times], weight * (stop + sum(times)), weight * math.sqrt(squares)

    def common_count(self, place: int, stop: int) -> int:
        return self.recipe["weight"] * (stop // self.cycle + (place < stop % self.cycle))  # type: ignore[no-any-return]


class Frequencies(CountedKeys):
    def grades(self, stop: int, trial: Any) -> list[list[Grade]]:
        special, l1, l2 = self.counts(stop)
        recipe, seen, unused = self.recipe, min(stop, self.cycle), self.cycle + len(special)
        size = l2 if recipe["signed"] else l1

        def graded(start: int, truths: list[int]) -> list[Grade]:
            if not truths:
                return [Grade(0.0)]
            shape = {"unit": size, "rounding": recipe["rtol"] * size, "never_below": not recipe["signed"]}
            expected: dict[str, Any] = near(truths, recipe["eps"] * size, **shape) | {
                "limit": recipe["limit"],
                "constants": [],
            }
            keys = listed(self.keys.between(start, start + len(truths)))
            answers = listed(trial.ask(self.keys.between(start, start + len(truths))))
            return list(judge_counts(keys, answers, expected))

        common = (range(min(SAMPLE, seen)), range(max(seen - SAMPLE, 0), seen))
        return [
            *(
                graded(places.start, [self.common_count(place, stop) for place in places])
                for places in common
            ),
            graded(self.cycle, special),
            graded(unused, [0] * SAMPLE),
        ]


class Hitters(CountedKeys):
    def grades(self, stop: int, trial: Any) -> list[list[Grade]]:
        special, total, _ = self.counts(stop)
        heavy, light = self.recipe["phi"] * total, (self.recipe["phi"] - self.recipe["eps"]) * total
        pairs = list(zip(listed(self.special), special, strict=True))
        must = [key for key, count in pairs if count > heavy * (1 + ROUNDING)]
        may: Any = [key for key, count in pairs if count >= light * (1 - ROUNDING)]
        if self.common_count(0, stop) >= light * (1 - ROUNDING):  # The common keys may be listed too.
            may = None
        expected = {"must": must, "may": may, "total": total, "heavy": heavy, "light": light}
        return [list(judge_hitters([None], trial.ask(), expected))]


class _CountedScale(Scale):
    @property
    def length(self) -> int:
        # The special keys add to the total weight, and most where they must be a large share of it.
        updates = 3 if self.claim.params.get("phi", 0) < 0.25 else 1 + _HIGHEST_RATE
        most_weight = self.claim.domain.max_total // updates
        return min(self.claimed, self.room - _MOST_SPECIAL - SAMPLE, most_weight)

    def patterns(self, length: int) -> Mapping[str, Pattern]:
        found = super().patterns(length + _MOST_SPECIAL + SAMPLE)
        # A fixed linear hash treats all draws of a progression alike, so its luck would never change.
        return found if self.space.keys.dense else {label: found[label] for label in found if label == PLAIN}

    def adding(self, recipe: Recipe) -> float:
        updates = 1 + sum(rate * times for rate, times in recipe["rates"])
        return float(min(4 * self.batch_cost, 2) * updates)

    def _shape(self, cycle: int, rates: list[tuple[float, int]], beginning: int = 0) -> Recipe:
        rates = [(min(rate, _HIGHEST_RATE / times), times) for rate, times in rates]
        distinct = (self.space.capacity or math.inf) - sum(times for _, times in rates)
        cycle = max(int(min(cycle, distinct)), 1)
        return {"cycle": cycle, "rates": rates, "beginning": beginning, "eps": self.claim.params.eps}


class CounterScale(_CountedScale):
    stream = Frequencies

    @property
    def claimed(self) -> int:
        return int(self.space.capacity or self.space.needed)

    @property
    def needed(self) -> bool:
        return self.claimed > (MOST_SWEPT if self.space.capacity else MOST_HEAVY_KEYS)

    @property
    def questions(self) -> list[str]:
        return [
            f"asking for {keys}" for keys in ("the first keys", "the latest keys", "the heavy keys", "others")
        ]

    @property
    def object_bytes(self) -> float:
        return float(self.space.needed) / 8

    def shapes(self, length: int) -> Mapping[str, Recipe]:
        domain, equal = self.claim.domain, min(self.space.needed, length)
        shapes = {
            "each once, beside three heavy ones": self._shape(length, [(0.25, 3)]),
            f"{equal:,} of them in turn": self._shape(equal, []),
            "two of them in turn": self._shape(2, []),
        }
        if self.space.weighted and (weight := min(domain.max_total // (2 * length), 1000)) > 1:
            shapes[f"with weights of {weight:,}"] = self._shape(length, [(0.25, 3)]) | {"weight": weight}
        if not self.space.capacity:
            shapes = {
                label: shapes[label]
                for label in sorted(shapes, key=lambda label: bool(shapes[label]["rates"]))
            }
        rules = {
            "signed": self.space.euclidean,
            "rtol": self.setting.params["rtol"],
            "limit": domain.saturates_at,
        }
        return {
            label: shape | rules | {"may_raise": bool(domain.saturates_at)} for label, shape in shapes.items()
        }

    def asking(self, recipe: Recipe, stop: int) -> float:
        return 12.0 * SAMPLE


class HittersScale(_CountedScale):
    stream = Hitters

    @property
    def claimed(self) -> int:
        return int(self.space.capacity or 10 * self.space.reach)

    @property
    def needed(self) -> bool:
        return bool(self.space.reach > MOST_SWEPT)

    def shapes(self, length: int) -> Mapping[str, Recipe]:
        phi, eps = self.claim.params["phi"], self.claim.params.eps
        heavy, light = min(phi * 1.001, (1 + phi) / 2), max(phi - eps, 0) * 0.999
        light = light if heavy + light < 0.8 else 0
        pairs = max(min(int(0.5 / (heavy + light)), _MOST_SPECIAL // 2), 1)

        def rates(speed: int) -> list[tuple[float, int]]:
            common = 1 - pairs * (heavy + light)
            return [(speed * share / common, pairs) for share in (heavy, light) if share]

        near_both = "with some just over φ and just under φ−ε"
        shapes = {
            f"each once, {near_both}": self._shape(length, rates(1)),
            f"each once, {near_both} that come only in the second half": self._shape(
                length, rates(2), length // 2
            ),
            f"a few in turn, {near_both}": self._shape(min(self.space.slots + 1, length), rates(1)),
        }
        return {label: shape | {"phi": phi} for label, shape in shapes.items()}

    def asking(self, recipe: Recipe, stop: int) -> float:
        return 300.0 + min(self.space.slots, stop)
