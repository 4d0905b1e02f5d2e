"""Distinct counters at scale: the count at a stop is the stop."""

from collections.abc import Mapping
from typing import Any

from adversaries.endless import Keys
from verify.judging import Grade, near
from verify.kinds.streams.distinct import judge_size
from verify.scale.declaration import Recipe, Scale


class DistinctKeys:
    def __init__(self, recipe: Any, seed: int) -> None:
        self.recipe, self.updates = recipe, Keys(recipe["pattern"], seed).between

    def grades(self, stop: int, trial: Any) -> list[list[Grade]]:
        expected = near([stop], stop * self.recipe["error"], unit=stop)
        expected |= {"mean_square": self.recipe["mean_square"], "fixed_luck": False}
        return [list(judge_size([None], trial.ask(), expected | {"told": f"{stop:,} distinct keys read"}))]


class DistinctScale(Scale):
    stream = DistinctKeys
    growth = 2**0.25
    ignores_repeats = True

    def shapes(self, length: int) -> Mapping[str, Recipe]:
        mean = self.setting.mean
        return {"": {"error": mean.limit if mean else self.claim.params.eps, "mean_square": bool(mean)}}
