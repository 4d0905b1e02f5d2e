"""Frequency counters: ``update(key, weight)`` and ``query(key)``."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any

from verify import Grade, Moment, Question, StreamKind, near
from verify.judging import compare, real, short
from verify.kinds.streams.bounds import bounds

_COUNTER_BITS = (4, 7, 8, 15, 16, 24, 31, 32, 53, 63, 64)


def _true_counts(moment: Moment) -> dict[str, Any]:
    params, bag, signed = moment.params, moment.state, moment.params["guarantee"] == "count-sketch"
    size = math.sqrt(bag.squares) if signed else bag.l1
    expected = near(
        list(map(bag.counts.get, moment.arguments, repeat(0))),
        params["eps"] * size,
        unit=size,
        rounding=params["rtol"] * size,
        never_below=not signed,
        settles=not params["saturates_at"],
    )
    constants = [number for number in moment.constants if 100 < number < bag.l1]
    return expected | {"limit": params["saturates_at"], "constants": constants}


def judge_counts(keys: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    limit = expected["limit"] or math.inf
    for key, answer, count in zip(keys, map(real, answers), expected["truths"], strict=True):
        # Past its limit, anything between that and the count will do.
        right = count if abs(count) <= limit else sorted((answer, count, limit if count > 0 else -limit))[1]
        if (grade := compare(answer, right, expected)).ratio <= 1:
            yield grade
            continue
        told = f"key {short(key)} has count {count:,} and reads {answer:,}"
        top = abs(int(answer)) - (answer < 0 and answer % 2 == 0)
        sticks = top in expected["constants"] or any(top == 2**bits - 1 for bits in _COUNTER_BITS)
        if sticks and answer * count > 0 and abs(count) > top + 3 and top != limit:
            yield grade._replace(cause="stuck at a limit", detail=told, excused_by=f"--saturates-at {top}")
        else:
            yield grade._replace(
                detail=told if grade.refutes else f"{told}, allowed error {expected['allowed']:,.6g}"
            )


def _unit(params: Mapping[str, Any]) -> str:
    return "error over ‖x‖₂" if params["guarantee"] == "count-sketch" else "error over ‖x‖₁"


COUNTER = StreamKind(
    promises={
        "count-min": "never below the true count, and rarely above it by more than ε‖x‖₁",
        "count-sketch": "rarely off by more than ε‖x‖₂, with signed counts",
    },
    update="update(key, weight)",
    questions=[Question("query(key)", _true_counts, judge_counts, unit=_unit), bounds("bounds(key)")],
    needs=["eps"],
    flags=["capacity", "signal", "key_range", "weights", "saturates_at"],
    defaults=lambda params: {"rtol": 1e-9},
    inputs="counter",
)
