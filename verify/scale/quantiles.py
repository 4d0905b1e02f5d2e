"""Quantile sketches at scale: an answer is right if it lies between the values at two known ranks."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from adversaries.endless import Values
from adversaries.endless_patterns import Pattern, value_patterns
from adversaries.quantiles import USUAL
from verify.judging import Grade, over, real
from verify.scale.declaration import Recipe, Scale


class Quantiles:
    def __init__(self, recipe: Any, seed: int) -> None:
        self.recipe, self.values = recipe, Values(recipe["pattern"], seed)

    def updates(self, start: int, stop: int) -> Any:
        return self.values.between(start, stop) if start < stop else np.zeros(0)

    def grades(self, stop: int, trial: Any) -> list[list[Grade]]:
        quantiles, eps, relative = self.recipe["quantiles"], self.recipe["eps"], self.recipe["relative"]
        # Conventions for ranks differ by a place or two.
        reach = 3 + (0 if relative else eps * stop)
        ranks = [math.floor(q * stop + step) for q in quantiles for step in (-reach, 0, reach)]
        ends = self.values.at_ranks(np.clip(ranks, 0, stop - 1), stop).reshape(-1, 3).tolist()
        share, found = self.recipe["rtol"] + (eps if relative else 0), []
        for q, given, (low, true, high) in zip(quantiles, trial.ask(quantiles), ends, strict=True):
            answer = float(min(max(real(given), -1e300), 1e300))
            low = -math.inf if q <= eps and not relative else low - share * abs(low)
            high = math.inf if 1 - q <= eps + 1e-12 and not relative else high + share * abs(high)
            told = f"after {stop:,} values, at q={q:g} it reads {answer:.7g}, outside {low:.7g} to {high:.7g}"
            found.append(
                [Grade(over(answer - true, high - true if answer > true else true - low), detail=told)]
            )
        return found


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
