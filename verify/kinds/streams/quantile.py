"""Quantile sketches: ``add(value)`` and ``quantile(q)``."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verify import Grade, Moment, Question, StreamKind
from verify.judging import off, real

Keyed = Callable[[Sequence[float]], dict[str, Any]]

# A trial's values, and the same as an array. Every question of the trial needs that.
_latest: list[Any] = [None, None]


def _as_array(values: Sequence[float]) -> NDArray[np.float64]:
    if _latest[0] is not values:
        _latest[:] = values, np.array(values, float)
    return _latest[1]  # type: ignore[no-any-return]


def _true_values(moment: Moment) -> Keyed:
    """The values in order, the weight ``below`` each unless all are equal, and the ``unit`` of a rank."""
    counts, params = moment.state.counts, moment.params
    roles, weights = (
        np.fromiter(counts, np.int64, len(counts)),
        np.fromiter(counts.values(), float, len(counts)),
    )
    fixed = {
        "eps": params["eps"],
        "rtol": params["rtol"],
        "relative": params["guarantee"] == "relative",
        "weight": float(weights[0]),
        "unit": min(1.0, float(weights.max())),
    }
    equal = weights.min() == weights.max()

    def in_order(keys: Sequence[float]) -> dict[str, Any]:
        values = _as_array(keys)[roles]
        if equal:
            return fixed | {"values": np.sort(values), "below": None}
        order = np.argsort(values)
        return fixed | {"values": values[order], "below": np.concatenate([[0], np.cumsum(weights[order])])}

    return in_order


def _true_extremes(moment: Moment) -> Keyed:
    roles, params = np.fromiter(moment.state.counts, np.int64), moment.params
    share = params["rtol"] + (params["eps"] if params["guarantee"] == "relative" else 0)

    def extremes(keys: Sequence[float]) -> dict[str, Any]:
        values = _as_array(keys)[roles]
        return {"ends": [float(values.min()), float(values.max())], "share": share, "rtol": params["rtol"]}

    return extremes


def weight_below(place: int, expected: Any) -> float:
    return float(place * expected["weight"] if expected["below"] is None else expected["below"][place])


def ranks_of(value: float, blur: float, expected: Any) -> tuple[float, float, float]:
    """The least and the largest rank of the values within a share ``blur`` of this, and the error allowed."""
    values = expected["values"]
    first, last = (
        bisect_left(values, value - blur * abs(value)),
        bisect_right(values, value + blur * abs(value)),
    )
    total = weight_below(len(values), expected)
    # Conventions for ranks differ by up to one value, which matters only among the values.
    convention = expected["unit"] / total if last > 0 and first < len(values) else 0
    allowed = expected["eps"] + convention + 1e-12
    return weight_below(first, expected) / total, weight_below(last, expected) / total, allowed


def values_at(q: float, expected: Any) -> tuple[float, float]:
    """The least and the largest value that any usual convention gives this rank."""
    values, unit = expected["values"], expected["unit"]
    units, fuzz = weight_below(len(values), expected) / unit, 1e-9 if 0 < q < 1 else 0
    first, last = sorted((q * (units - 1), q * (units + 1) - 1))
    ends = []
    for weight in ((math.floor(first - fuzz) + 0.5) * unit, (math.ceil(last + fuzz) + 0.5) * unit):
        below = expected["below"]
        place = math.ceil(weight / expected["weight"]) if below is None else bisect_left(below, weight)
        ends.append(float(values[min(max(place - 1, 0), len(values) - 1)]))
    return ends[0], ends[1]


def span(low: float, high: float) -> str:
    return f"{low:.4g}" if f"{low:.4g}" == f"{high:.4g}" else f"{low:.4g} to {high:.4g}"


def judge_quantiles(quantiles: Sequence[float], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    for q, given in zip(quantiles, map(real, answers), strict=True):
        answer = float(min(max(given, -1e300), 1e300))
        if expected["relative"]:
            low, high = values_at(q, expected)
            nearest = min(max(answer, low), high)
            error = (
                (answer - nearest) / abs(nearest) if nearest else answer and math.copysign(math.inf, answer)
            )
            ratio, right = abs(error) / (expected["eps"] + expected["rtol"]), "the values of that rank are"
        else:
            low, high, allowed = ranks_of(answer, expected["rtol"], expected)
            error = min(max(q, low), high) - q
            ratio, right = abs(error) / allowed, "its rank is"
        told = f"at q={q:g} it reads {answer:.6g}, and {right} {span(low, high)}" if ratio > 1 else ""
        yield Grade(ratio, detail=told, error=error)


def judge_ranks(values: Sequence[float], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    # A bound on values lets a sketch lump together all that one value can stand for.
    blur = expected["rtol"] + (2 * expected["eps"] / (1 - expected["eps"]) if expected["relative"] else 0)
    for value, answer in zip(values, map(real, answers), strict=True):
        low, high, allowed = ranks_of(value, blur, expected)
        error = min(answer, 1e300) - min(max(answer, low), high)
        told = f"rank({value:.9g}) reads {answer:.6g}, and the true rank is {span(low, high)}"
        yield Grade(abs(error) / allowed, detail=told, error=error)


def judge_order(arguments: Sequence[float], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    rows = sorted(zip(arguments, (real(answer, infinite=True) for answer in answers), strict=True))
    least, most = expected.get("ends", (-math.inf, math.inf))
    # An answer near 0 may be a difference of large numbers, and has their rounding. Ranks reach 1.
    rounding = 1e-15 * max(abs(least), abs(most)) if "ends" in expected else expected["rtol"]
    low, high = least - expected["share"] * abs(least), most + expected["share"] * abs(most)
    for argument, answer in rows:
        if not low - rounding <= answer <= high + rounding:
            told = (
                f"at q={argument:g} it reads {answer:.9g}, and the values run from {least:.9g} to {most:.9g}"
            )
            yield off("a quantile outside the values", told, True)
            return
    for (earlier, larger), (later, smaller) in pairwise(rows):
        allowed = rounding + expected["rtol"] * max(abs(larger), abs(smaller))
        if later > earlier and larger - smaller > allowed:
            told = f"at {earlier:.9g} it reads {larger:.9g}, and at {later:.9g} it reads {smaller:.9g}"
            yield off("an answer fell as its argument rose", told, True)
            return
    yield Grade(0.0)


def _unit(params: Mapping[str, Any]) -> str:
    return "relative error" if params["guarantee"] == "relative" else "rank error"


_in_order = partial(Question, judge=judge_order, ask="order", together=True, exact=True)

QUANTILE = StreamKind(
    promises={
        "rank": "the answer's rank is within ε of q",
        "relative": "the answer is within 1±ε of a value of that rank",
    },
    update="add(value)",
    questions=[
        Question("quantile(q)", _true_values, judge_quantiles, unit=_unit),
        Question(
            "rank(value)",
            _true_values,
            judge_ranks,
            ask="rank",
            promise="the share of values up to it, within ε",
        ),
        _in_order(
            "quantile(q)", _true_extremes, promise="never falls as q rises, and stays among the values"
        ),
        _in_order(
            "rank(value)",
            lambda moment: {"share": 1, "rtol": moment.params["rtol"]},
            promise="never falls as the value rises",
        ),
    ],
    shares_hashes=False,
    needs=["eps"],
    flags=["capacity", "quantiles", "signs", "weights"],
    defaults=lambda params: {"capacity": 10_000, "rtol": 1e-9, "quantiles": ()},
    inputs="quantile",
)
