"""Quantile sketches at scale: the ranks of a stream's values are known without holding them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from adversaries.endless import Values
from adversaries.endless_patterns import Pattern, value_patterns
from adversaries.quantiles import USUAL
from verify.judging import Grade, real
from verify.kinds.streams.quantile import judge_quantiles
from verify.scale.declaration import Recipe, Scale


class Quantiles:
    def __init__(self, recipe: Any, seed: int) -> None:
        self.recipe, self.values = recipe, Values(recipe["pattern"], seed)

    def updates(self, start: int, stop: int) -> Any:
        return self.values.between(start, stop) if start < stop else np.zeros(0)

    def grades(self, stop: int, trial: Any) -> list[list[Grade]]:
        quantiles = self.recipe["quantiles"]
        answers = np.array([min(max(real(given), -1e300), 1e300) for given in trial.ask(quantiles)], float)
        found = []
        for q, answer, (values, below) in zip(quantiles, answers, self.excerpts(answers, stop), strict=True):
            expected = self.recipe | {"values": values, "below": [0, *below, stop], "unit": 1}
            (grade,) = judge_quantiles([q], [float(answer)], expected)
            found.append([grade._replace(detail=f"after {stop:,} values, {grade.detail}")])
        return found

    def excerpts(self, answers: Any, stop: int) -> Any:
        """For each answer, the few values that its judge reads, and how many lie below each but the first."""
        if self.recipe["relative"]:  # Those whose ranks some convention gives to q.
            places = np.floor(np.multiply(self.recipe["quantiles"], stop)).astype(np.int64)
            ranks = np.clip(places[:, None] + np.arange(-1, 2), 0, stop - 1)
            values = self.values.at_ranks(ranks.ravel(), stop).reshape(ranks.shape)
            return zip(values.tolist(), ranks[:, 1:].tolist(), strict=True)
        blur = self.recipe["rtol"] * np.abs(answers)
        ends = np.stack([answers - blur, np.nextafter(answers + blur, np.inf)], axis=1)
        below = self.values.below(ends.ravel(), stop).reshape(ends.shape)
        return zip(([-math.inf, each, math.inf] for each in answers.tolist()), below.tolist(), strict=True)


class QuantileScale(Scale):
    stream = Quantiles
    noun, structured = "values", "long-orders"

    @property
    def room(self) -> int:
        return self.claimed

    @property
    def questions(self) -> list[str]:
        return [f"at q={q:g}" for q in self.space.quantiles or USUAL]

    def patterns(self, length: int) -> Mapping[str, Pattern]:
        return value_patterns(self.claim.domain, length)

    def shapes(self, length: int) -> Mapping[str, Recipe]:
        params = self.setting.params
        rules = {"eps": params["eps"], "rtol": params["rtol"], "relative": params["guarantee"] == "relative"}
        return {"": rules | {"quantiles": list(self.space.quantiles or USUAL)}}

    def adding(self, recipe: Recipe) -> float:
        return min(4 * self.batch_cost, 1)

    def asking(self, recipe: Recipe, stop: int) -> float:
        return 2000.0
