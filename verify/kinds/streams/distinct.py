"""Distinct counters, such as HyperLogLog: ``add(key)`` and ``estimate()``."""

import math
import statistics
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from numbers import Real
from typing import Any

from verify import Grade, InputError, Mean, Moment, Question, StreamKind, near
from verify.judging import compare, off, percent, real
from verify.kinds.streams.bounds import bounds


def _defaults(params: Mapping[str, Any]) -> dict[str, Any]:
    if ("eps" in params) == ("std_error" in params):
        raise InputError("--guarantee distinct needs either --eps or --std-error")
    return {"capacity": 10_000} | ({} if "eps" in params else {"slack": 1.25})


def _mean(params: Mapping[str, Any]) -> Mean | None:
    if "eps" in params:
        return None
    return Mean("root mean square error", params["slack"] * params["std_error"], power=2)


def _size(moment: Moment, size: int, whole: int, told: str) -> dict[str, Any]:
    """A set of this ``size``, with an error relative to the size of a ``whole``."""
    mean, unit = _mean(moment.params), max(whole, 1)
    allowed = unit * (mean.limit if mean else moment.params["eps"]) / (1 - 1e-9)
    expected = near([size], allowed, unit=unit, settles=not moment.fixed_luck)
    return expected | {"fixed_luck": moment.fixed_luck, "told": told, "mean_square": mean is not None}


def _true_count(moment: Moment) -> dict[str, Any]:
    count = len(moment.state.counts)
    return _size(moment, count, count, f"{count:,} distinct {'key reads' if count == 1 else 'keys read'}")


def _true_overlap(shared: bool, moment: Moment) -> dict[str, Any]:
    mine, theirs = moment.state.counts.keys(), moment.other.counts.keys()
    common = len(mine & theirs)
    told = f"sets of {len(mine):,} and {len(theirs):,} keys have {common:,} in common, and it reads"
    return _size(moment, common if shared else len(mine) - common, len(mine) + len(theirs) - common, told)


def judge_size(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    answer: Any = answers[0]
    is_number = isinstance(answer, Real)
    if expected["mean_square"] and is_number and not -math.inf < answer < math.inf:
        # However rare that is, there is no finite mean square.
        yield off("returned NaN or infinity", f"{expected['told']} {answer}", True)
        return
    grade = compare(answer := real(answer), expected["truths"][0], expected)
    error, allowed = grade.error or 0.0, percent(expected["allowed"] / expected["unit"])
    told = f"{expected['told']} {answer:,.6g}, off by {percent(error, signed=True)}, allowed {allowed}"
    # One fixed hash value may be an unlucky one, but a key that is alone must not be lost.
    excused = expected["fixed_luck"] and (abs(error) < 0.75 or expected["unit"] > 1)
    yield grade._replace(ratio=0.0 if excused else grade.ratio, detail=told)


def _bias_or_spread(grades: Sequence[Grade]) -> str:
    errors = [grade.error or 0.0 for grade in grades]
    bias, spread = statistics.fmean(errors), statistics.stdev(errors)
    return (
        f"The fault is mostly {'bias' if abs(bias) > spread else 'spread'}: over {len(errors)} draws, a "
        f"bias of {percent(bias, signed=True)} and a spread of {percent(spread)}."
    )


_sized = partial(Question, judge=judge_size, mean=_mean, diagnose=_bias_or_spread)
_overlap = partial(
    _sized,
    ask="overlap",
    promise="the size of that set, within the claim's error times the union's size; neither object changes",
    changes_nothing=True,
)

DISTINCT = StreamKind(
    promises={
        "distinct": "within 1±ε of the number of distinct keys, or with --std-error that root mean square"
    },
    update="add(key)",
    questions=[
        _sized("estimate()", _true_count, unit="relative error"),
        bounds("bounds()"),
        _overlap("intersection(other)", partial(_true_overlap, True)),
        _overlap("without(other)", partial(_true_overlap, False)),
    ],
    flags=["capacity", "std_error", "slack", "key_range"],
    defaults=_defaults,
    inputs="distinct",
)
