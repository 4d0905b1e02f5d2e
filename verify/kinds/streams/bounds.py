"""The question ``bounds``, which several kinds have: does the truth lie within what the sketch reports?"""

import math
import statistics
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from verify import Grade, Moment, Question
from verify.judging import off, percent, real, short, wrong_form


def judge_bounds(arguments: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    """Each answer is (low, high), and must meet its range in ``expected``. As a rule that is one number."""
    for argument, answer, (least, most) in zip(arguments, answers, expected, strict=True):
        try:
            low, high = (real(end, infinite=True) for end in answer)
        except (TypeError, ValueError):
            raise wrong_form("(low, high)", answer) from None
        subject = "" if argument is None else f" for {short(argument)}"
        truth = most if most > 0 else least
        shown = " to ".join(f"{end:,.8g}" if abs(end) <= 1e300 else short(end) for end in (low, high))
        told = f"the bounds{subject} are {shown}, and the truth is {truth:,}"
        low, high = (max(min(end, 1e300), -1e300) for end in (low, high))
        middle = (low + high) / 2
        rounding = 1e-9 * abs(most) if isinstance(low, float) or isinstance(high, float) else 0
        miss, reach = max(least - middle, middle - most, 0), max(high - low, 0) / 2 + rounding
        ratio = min(miss, 1e300) / reach if reach else math.inf if miss else 0.0
        if low > high + rounding:
            yield off("a lower bound above the upper", told, True)
        elif low - rounding <= most and least <= high + rounding:
            # An end that is the truth itself is as a rule an exact count, and no near miss.
            exact = min(abs(low - truth), abs(high - truth)) <= rounding
            yield Grade(0.0 if exact else min(ratio, 1.0), "the truth is outside the bounds", told)
        else:
            yield Grade(max(ratio, 1.000001), "the truth is outside the bounds", told)


def _coverage(grades: Sequence[Grade]) -> str:
    covered = statistics.fmean(grade.ratio <= 1 for grade in grades)
    return f"Over {len(grades)} further draws, the bounds had a coverage of {percent(covered)}."


def _ranges(moment: Moment) -> list[tuple[float, float]]:
    if moment.arguments[0] is None:
        count = len(moment.state.counts)
        # One fixed hash value may be an unlucky one, in every trial alike.
        return [(-1e300, 1e300) if moment.fixed_luck and count > 1 else (count, count)]
    # Past its limit, a count may be anything from there up.
    limit = moment.params.get("saturates_at") or math.inf
    counts = map(moment.state.counts.get, moment.arguments, repeat(0))
    return [(min(count, limit), max(count, -limit)) for count in counts]


def bounds(call: str) -> Question:
    promise = "(low, high), with the truth between them except with probability δ"
    return Question(
        call, _ranges, judge_bounds, ask="bounds", promise=promise, may_be_view=True, diagnose=_coverage
    )
