"""The long streams of one claim, and how many trials each gets. Budgets count calls, never seconds."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from adversaries.stream_space import MOST_SWEPT
from verify.scale.declaration import Recipe, Scale
from verify.scale.trial import SINGLE_SHARE

CHIEF = "long-random"
ATTACKS = {
    CHIEF: "faults that need the claimed size or rate to show, such as a hash or an index of 32 bits",
    "long-structured": "the same, with consecutive keys, strides, high bits, orders and shared affixes",
    "long-orders": "the same, with sorted, drifting, tied and widely spread values",
    "long-counts": "the same, with other counts, weights and moments for the heavy keys",
    "long-repeats": "keys that come again in a long stream",
    "long-merges": "merges of large shards",
    "long-round-trips": "dumps of a large object, and more of the stream after each",
    "long-batches": "batch and single methods on one large object",
}

_FIRST_STOP = 2**14
#: Each rung of the chief stream is this many times as long as the last, and gets half its trials.
_RUNG = 4
_SHARDS = 5
# Of a family's streams, so many are as long as the claim allows, whatever that costs.
_FULL_LENGTH = {"long-structured": 2, "long-orders": 3, "long-counts": 2}
_MOST_SIDE_TRIALS, _MOST_TRIALS = 12, 1000
# Allocating so many bytes is about as much work as a call.
_BYTES_A_CALL = 1000


@dataclass(frozen=True)
class Effort:
    #: The calls for the chief stream at its full length. All other streams share half as many.
    calls: float
    #: The fewest trials at that length, and that a suspicion may take, if keys go one by one.
    #: Where they go in compiled batches, the first is twice as large and the second five times.
    fewest: int
    pursuit: int


EFFORTS = {"quick": Effort(3e7, 3, 40), "ci": Effort(1.2e8, 8, 100), "deep": Effort(1e9, 50, 400)}


class _Side(NamedTuple):
    family: str
    pattern: int = 0
    shape: int = 0
    layout: str = "plain"
    #: Its place in its family.
    rank: int = 0


@dataclass(frozen=True)
class Course:
    """One stream, and the trials that it gets while nothing is suspected."""

    family: str
    label: str
    recipe: Recipe
    #: Stops, each with the number of trials that must reach it.
    rungs: tuple[tuple[int, int], ...]


class Planner:
    def __init__(self, scale: Scale, manner: Mapping[str, Any], effort: Effort, enough: int) -> None:
        """``enough`` trials would let a sound target pass at the confidence of a sweep."""
        self.scale, self.manner, self.effort, self.enough = scale, manner, effort, enough
        self._compiled = scale.batch_cost < 1

    def cost(self, recipe: Recipe, length: int) -> float:
        """The calls in a trial that ends at this stop."""
        scale, layout = self.scale, recipe["layout"]
        stops = [stop for stop in recipe["stops"] if stop <= length]
        rebuilt = self.manner["built_from"] and layout != "shards"
        adding = scale.adding(recipe) * (sum(stops) if rebuilt else length)
        if layout == "repeats":
            adding *= 2
        elif layout == "mixed":
            adding += length / SINGLE_SHARE
        objects = len(stops) if rebuilt or layout in ("shards", "round-trips") else 1
        building = objects * scale.object_bytes / _BYTES_A_CALL
        return adding + building + sum(scale.asking(recipe, stop) for stop in stops)

    def most_trials(self, recipe: Recipe, length: int) -> int:
        """That a suspicion at this stop may take."""
        least = self.effort.pursuit * (5 if self._compiled else 1)
        return max(least, min(int(self.pursuit_calls / self.cost(recipe, length)), _MOST_TRIALS))

    @property
    def pursuit_calls(self) -> float:
        return 10 * self.effort.calls

    def courses(self) -> list[Course]:
        """The chief one first."""
        length = self.scale.length
        label, recipe = self._stream(_Side(CHIEF), length) or ("", {})
        fewest = self.effort.fewest * (2 if self._compiled else 1)
        trials = max(fewest, int(self.effort.calls / self.cost(recipe, length)))
        rungs = [(length, min(trials, self.enough))]
        while not self.scale.fills_up and rungs[-1][1] < self.enough and rungs[-1][0] > _RUNG * MOST_SWEPT:
            stop = min(recipe["stops"], key=lambda stop: abs(stop * _RUNG - rungs[-1][0]))
            rungs.append((stop, min(2 * rungs[-1][1], self.enough)))
        sides = list(self._sides())
        share = self.effort.calls / 2 / max(len(sides), 1)
        others = filter(None, (self._side_course(side, share) for side in sides))
        return [Course(CHIEF, label, recipe, tuple(reversed(rungs))), *others]

    def _sides(self) -> Iterator[_Side]:
        scale, space = self.scale, self.scale.space
        for rank in range(len(scale.patterns(self._lengths()[-1])) - 1):
            yield _Side(scale.structured, pattern=rank + 1, rank=rank)
        for rank in range(len(scale.shapes(scale.length)) - 1):
            yield _Side("long-counts", shape=rank + 1, rank=rank)
        if scale.length <= MOST_SWEPT:  # Only the rate is beyond the sweep.
            return
        if scale.ignores_repeats:
            yield _Side("long-repeats", layout="repeats")
        if space.merges:
            yield _Side("long-merges", layout="shards")
        if space.round_trips:
            yield _Side("long-round-trips", layout="round-trips")
        if len(self.manner["update"]) > 1 or len(self.manner["question"]) > 1:
            yield _Side("long-batches", layout="mixed")

    def _lengths(self) -> list[int]:
        length = self.scale.length
        return [length, *(length // _RUNG**rung for rung in (1, 2) if length // _RUNG**rung > MOST_SWEPT)]

    def _side_course(self, side: _Side, share: float) -> Course | None:
        """At the greatest length that its share pays for, and that its pattern has room for."""
        lengths, leading = self._lengths(), side.rank < _FULL_LENGTH.get(side.family, 1)
        for length in lengths:
            if side.layout == "repeats":  # They count towards the total, and in some filters take room.
                counted = self.scale.setting.abilities.counts_repeats
                length = min(length, int(0.49 * (length if counted else self.scale.claim.domain.max_total)))
            if stream := self._stream(side, length):
                cost = self.cost(stream[1], length)
                if leading or cost <= share or length == lengths[-1]:
                    trials = min(int((4 if leading else 1) * share / cost), self.enough)
                    return Course(side.family, *stream, ((length, min(max(trials, 1), _MOST_SIDE_TRIALS)),))
        return None

    def _stream(self, side: _Side, length: int) -> tuple[str, Recipe] | None:
        patterns, shapes = self.scale.patterns(length), list(self.scale.shapes(length).items())
        name = list(self.scale.patterns(self._lengths()[-1]))[side.pattern]
        if name not in patterns or side.shape >= len(shapes):
            return None
        shape, fields = shapes[side.shape]
        recipe = {"length": length, "pattern": patterns[name], "layout": side.layout, "weight": 1, **fields}
        recipe |= {"stops": self._stops(side.layout, length), "manner": dict(self.manner)}
        return ", ".join(filter(None, [name, shape, _LAYOUTS[side.layout]])), recipe

    def _stops(self, layout: str, length: int) -> list[int]:
        if length <= MOST_SWEPT:
            return [length]
        if layout in ("shards", "round-trips"):
            return [length >> halvings for halvings in reversed(range(_SHARDS))]
        growth = math.e if self.manner["built_from"] else self.scale.growth
        steps = int(math.log(length / _FIRST_STOP, growth))
        return [round(length / growth**step) for step in range(steps, 0, -1)] + [length]


_LAYOUTS = {
    "plain": "",
    "repeats": "each added about twice",
    "shards": "in shards that double in size",
    "round-trips": "dumped and loaded whenever their number has doubled",
    "mixed": "in batches and one by one",
}
