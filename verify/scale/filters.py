"""Filters at scale: the places before a stop are held, and those past the stream's end are strangers."""

import math
from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any

import numpy as np

from adversaries.endless import Keys
from adversaries.endless_patterns import Pattern
from adversaries.stream_space import MOST_SWEPT
from verify.judging import Grade, UnusableError
from verify.kinds.streams.filter import grade_rate, judge_members, require_truth_values
from verify.scale.declaration import Recipe, Scale
from verify.scale.trial import BLOCK, listed

#: A stop asks for one in so many of the keys that are held, and for no more strangers than that.
RECALLED = 8
#: The false positives that an object should have at the limit, for its rate to say anything.
FEWEST_EVENTS = 2
# More than this many would add nothing, and the sweep's probes are too few if they expect less than this.
_MOST_EVENTS, _SWEPT_EVENTS = 4000, 4
# The rate varies from object to object, so the budget of probes is spread over at least so many.
_FEWEST_OBJECTS = 40


def probes_at(recipe: Any, stop: int) -> int:
    """Few at a low load, where only a gross fault could exceed the limit."""
    return math.ceil(recipe["probes"] * (stop / recipe["length"]) ** 2)  # type: ignore[no-any-return]


class Members:
    def __init__(self, recipe: Any, seed: int) -> None:
        self.recipe, self.seed, self.updates = recipe, seed, Keys(recipe["pattern"], seed).between

    def grades(self, stop: int, trial: Any) -> list[list[Grade]]:
        """Answers are counted with NumPy, and the kind's judge sees only the counts and the denials."""
        expected = {"promised": True, "rate": self.recipe["rate"], "rate_counts": True, "fewest_probes": 0}
        for start, end in self.recalled(stop) if trial.refused is not None else ():
            if not (held := self.held(start, end, trial)).all():
                denied = list(compress(listed(self.updates(start, end)), ~held))
                refused, capacity = [key in trial.refused for key in denied], self.recipe["capacity"]
                # A key that was lost is the worse fault, and is told first.
                sparse = 2 * stop <= capacity and trial.layout != "repeats" and all(refused)
                load = f"at most {stop:,} of {capacity:,} keys" if sparse else ""
                known = {"held": [True] * len(denied), "doubtful": refused, "far_from_full": load}
                (grade,) = judge_members(denied, [False] * len(denied), expected | known)
                if grade.refutes:
                    raise UnusableError(grade._replace(detail=f"with {stop:,} keys in it, {grade.detail}"))
        first, probes = self.recipe["length"], probes_at(self.recipe, stop)
        admitted = sum(
            int(np.count_nonzero(self.held(start, min(start + BLOCK, first + probes), trial)))
            for start in range(first, first + probes, BLOCK)
        )
        grade = grade_rate(admitted, probes, expected)
        return [[grade._replace(detail=f"with {stop:,} keys in it, {grade.detail}")]]

    def recalled(self, stop: int) -> Iterator[tuple[int, int]]:
        """The first keys, the latest, and runs between them that differ from trial to trial."""
        run = min(max(self.recipe["length"] // 256, 1024), BLOCK)
        yield 0, min(256, stop)
        yield max(stop - 256, 0), stop
        for start in range(self.seed % RECALLED * run, stop, RECALLED * run):
            yield start, min(start + run, stop)

    def held(self, start: int, stop: int, trial: Any) -> Any:
        answers = trial.ask(self.updates(start, stop))
        if getattr(answers, "dtype", None) not in (bool, np.uint8):
            require_truth_values(listed(answers))
        return np.asarray(answers, bool)


class FilterScale(Scale):
    stream = Members
    ignores_repeats = fills_up = True

    @property
    def limit(self) -> float:
        assert self.setting.mean is not None
        return self.setting.mean.limit

    @property
    def needed(self) -> bool:
        rare = self.space.probes * self.limit < _SWEPT_EVENTS and self.room > 4 * self.space.probes
        return super().needed or bool(rare)

    @property
    def length(self) -> int:
        return min(super().length, self.room - self.room // (RECALLED + 1))

    @property
    def object_bytes(self) -> float:
        # In a small universe, a bit for each key is enough.
        return min(self.claimed * -math.log2(self.claim.params["fp_rate"]), self.room) / 8

    @property
    def _key_cost(self) -> float:
        """A small table stays in the processor's cache, and a large one is read at random places."""
        if self.batch_cost == 1:
            return 2.0
        return self.batch_cost * (4 if self.claimed > MOST_SWEPT else 0.3)

    def _probes(self, length: int) -> int:
        rare = min(FEWEST_EVENTS / self.limit, self.budget / _FEWEST_OBJECTS / self._key_cost)
        usual = min(length / RECALLED, _MOST_EVENTS / self.limit)
        return min(math.ceil(max(rare, usual)), self.room - length)

    def patterns(self, length: int) -> Mapping[str, Pattern]:
        return super().patterns(length + self._probes(length))

    def shapes(self, length: int) -> Mapping[str, Recipe]:
        return {"": {"probes": self._probes(length), "rate": self.limit, "capacity": self.claimed}}

    def adding(self, recipe: Recipe) -> float:
        return self._key_cost

    def asking(self, recipe: Recipe, stop: int) -> float:
        return self._key_cost * (stop / RECALLED + probes_at(recipe, stop)) + 100

    def probes(self, recipe: Recipe, stop: int) -> int:
        return probes_at(recipe, stop)
