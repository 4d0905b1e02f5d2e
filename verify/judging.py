"""What judges are made of. Stand-alone scripts copy this code, so it needs only the standard library."""

import math
import numbers
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from verify.text import percent

__all__ = ["UnusableError", "compare", "key_list", "key_set", "off", "percent", "real", "short", "wrong_form"]

WRONG_FORM = "returned the wrong shape or type"


class Grade(NamedTuple):
    """What a judge says of one answer.

    Parameters
    ----------
    ratio
        The error over the largest that is allowed. Above 1, the answer is off.
    cause
        The sort of fault if it is off, without figures. Findings are grouped by it.
    detail
        The figures, in a sentence.
    refutes
        Whether no luck could give this answer, so that it alone violates the claim.
    error
        The signed error in the guarantee's own unit, for ``sparsecheck measure``.
    excused_by
        A flag that would make the answer acceptable.
    """

    ratio: float
    cause: str = "error above the bound"
    detail: str = ""
    refutes: bool = False
    error: float | None = None
    excused_by: str = ""


class UnusableError(Exception):
    """For a judge to raise when one answer settles the whole trial. Its argument is that trial's grade."""


def off(cause: str, detail: str, refutes: bool = False) -> Grade:
    """The grade of an answer that is simply wrong, with no scale."""
    return Grade(2.0, cause, detail, refutes)


def wrong_form(what: str, answer: Any) -> UnusableError:
    """The error to raise for an answer that is not ``what`` it should be.

    None is how code says that it was unlucky. No luck gives any other wrong type.
    """
    shape = f" of shape {answer.shape}" if hasattr(answer, "shape") else ""
    detail = f"returned {type(answer).__name__}{shape} in place of {what}"
    return UnusableError(off(WRONG_FORM, detail, answer is not None))


def real(answer: Any, infinite: bool = False) -> Any:
    """The answer as an int or a float. A whole number stays exact as far as floats reach.

    Raises ``UnusableError`` for anything else, for NaN, and for infinity unless ``infinite`` allows it.
    """
    if type(answer) in (int, float) and -1e300 < answer < 1e300:  # The abstract classes below are slow.
        return answer
    if getattr(answer, "shape", None) == ():
        answer = answer[()]
    if isinstance(answer, int | numbers.Integral):
        return max(min(int(answer), 10**308), -(10**308))
    is_complex = isinstance(answer, numbers.Complex) and not isinstance(answer, numbers.Real)
    if is_complex or not isinstance(answer, numbers.Number):
        raise wrong_form("a real number", answer)
    number = float(answer)  # type: ignore[arg-type]
    if math.isnan(number) or (math.isinf(number) and not infinite):
        raise UnusableError(off("returned NaN or infinity", f"returned {number}"))
    return number


def key_list(answer: Any, what: str) -> list[Any]:
    """The keys in any container of them. Raises ``wrong_form(what, answer)`` for anything else."""
    try:
        keys = list(answer.tolist() if hasattr(answer, "tolist") else answer)
    except TypeError:
        raise wrong_form(what, answer) from None
    if isinstance(answer, str | bytes) or not all(
        isinstance(key, numbers.Number | str | bytes) for key in keys
    ):
        raise wrong_form(what, answer)
    return keys


def key_set(answer: Any, what: str) -> set[Any]:
    """As ``key_list``, for an answer that is a set, so that no luck could list a key twice."""
    seen = set()
    for key in key_list(answer, what):
        if key in seen:
            raise UnusableError(off("listed a key twice", f"{short(key)} is listed twice", True))
        seen.add(key)
    return seen


def short(value: object) -> str:
    """Its ``repr``, without the middle if that is long."""
    text = repr(value)
    return text if len(text) <= 64 else f"{text[:20]}…{text[-20:]}"


def near(
    truths: Sequence[float],
    allowed: float,
    *,
    unit: float = 1,
    rounding: float = 0,
    never_below: bool = False,
    settles: bool = False,
) -> dict[str, Any]:
    """What a question's ``truth`` returns when each answer is a number within some error of the true one.

    It is a dict with these parameters as its keys. A truth may add others for its own judge.

    Parameters
    ----------
    truths
        The true answer for each of the question's arguments; one alone if it takes none.
    allowed
        The largest error that is allowed, which is the same for all the answers.
    unit
        What errors are measured against in curves, such as the true count for a relative error.
    rounding
        A further error that is allowed to an answer which is not an integer.
    never_below
        Whether an answer below the truth violates the claim outright.
    settles
        Whether the question's own judge would give the ratios that this bound does. Many answers are then
        graded at once, and the judge only words a failure.
    """
    if not isinstance(allowed, numbers.Real):
        raise TypeError(
            f"near takes one number as the error that is allowed to all answers, not {short(allowed)}"
        )
    # The last factor keeps an error of exactly the allowed size from failing by rounding.
    expected = {"truths": list(truths), "allowed": allowed * (1 + 1e-12), "unit": unit}
    return expected | {"rounding": rounding, "never_below": never_below, "settles": settles}


def compare(answer: float, truth: float, expected: Any) -> Grade:
    """The grade of one number, under the bound in what ``near`` returned."""
    rounding = 0 if isinstance(answer, int) else expected["rounding"]
    error = answer - truth
    measured = max(min(error, 1e100), -1e100) / (expected["unit"] or 1)
    if expected["never_below"] and error < -rounding:
        return Grade(math.inf, "below the true count", refutes=True, error=measured)
    if not (allowed := expected["allowed"] + rounding):
        return Grade(math.inf if error else 0.0, error=measured)
    return Grade(min(abs(error), 1e300) / allowed, error=measured)


def judge_near(arguments: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    if len(expected["truths"]) != len(answers):
        raise ValueError(f"near was given {len(expected['truths'])} truths for {len(answers)} calls")
    for argument, answer, truth in zip(arguments, map(real, answers), expected["truths"], strict=True):
        subject = "" if argument is None else f"for {short(argument)} "
        told = f"{subject}it reads {answer:,.6g}, and the truth is {truth:,.6g}"
        yield compare(answer, truth, expected)._replace(
            detail=f"{told}, allowed error {expected['allowed']:,.3g}"
        )


def agree(first: Any, second: Any) -> bool:
    """Whether two answers to one question are the same, but for their types and for rounding."""
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        return len(first) == len(second) and all(map(agree, first, second))
    if "bool" in (type(first).__name__.rstrip("_"), type(second).__name__.rstrip("_")):
        return bool(first) == bool(second)
    if isinstance(first, numbers.Integral) and isinstance(second, numbers.Integral):
        return int(first) == int(second)
    return math.isclose(real(first, infinite=True), real(second, infinite=True), rel_tol=1e-6, abs_tol=1e-9)


def require_agreement(
    arguments: Sequence[Any], first: Sequence[Any], second: Sequence[Any], cause: str
) -> None:
    if first == second:
        return
    for argument, one, other in zip(arguments, first, second, strict=True):
        if not agree(one, other):
            subject = "" if argument is None else f"for {short(argument)} "
            raise UnusableError(off(cause, f"{subject}the answer was {one!r}, and then {other!r}", True))


def is_refusal(answer: Any) -> bool:
    """Whether an update returned False, as a full filter's may."""
    return type(answer).__name__.startswith("bool") and not answer


def any_refusal(answers: Sequence[Any] | None) -> bool:
    types = set(map(type, answers or ()))
    return any(each.__name__.startswith("bool") for each in types) and any(map(is_refusal, answers or ()))
