"""Reads what a target returns. An answer of the wrong form is a failed trial that says what it was."""

import inspect
import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Integral, Number
from typing import Any

import numpy as np

from schemes.validation import ParameterError
from schemes.vectors import Floats, SparseVector, as_vector
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.judging import WRONG_FORM
from verify.running import guard
from verify.running.outcome import ImpossibleAnswerError, TargetBrokenError, TargetFailedError

#: How the cause of a failure begins if the answer is no array at all.
WRONG_TYPE = f"{WRONG_FORM}: "

_LARGEST_WHOLE = 10**308
_ANSWER_NOTHING = ("add", "update", "remove", "merge", "loads")
_NOT_AWAITED = "Nothing is awaited, so wrap it in a plain function that calls asyncio.run"


def require_methods(claim: Claim, built: Any, *signatures: str) -> None:
    """Refuse an object that cannot be called as in ``signatures``, such as ``update(key, weight)``."""
    label, methods = claim.target.label, {text: method_of(built, text) for text in signatures}
    if missing := [text for text, method in methods.items() if method is None]:
        raise InputError(
            f"{label} gives a {type(built).__name__} with no {' or '.join(missing)}; "
            f"--kind {claim.kind} needs {' and '.join(signatures)}"
        )
    # The steps of a user's kind say what its methods are given, and their signatures are only for reading.
    counted = claim.own_kind is None and claim.target.origin != "built-in"
    for text, method in methods.items():
        if fault := _never_runs(method, text) or (counted and _wrong_arguments(method, text)):
            raise TargetBrokenError(f"{label} cannot be called as --kind {claim.kind} requires: {fault}")


def misfit(built: Any, signature: str) -> str:
    """Why ``built`` cannot be called as ``signature`` is; empty if it can, as far as can be seen."""
    if (method := method_of(built, signature)) is None:
        return f"it has no {signature}"
    return _never_runs(method, signature) or _wrong_arguments(method, signature)


def method_of(built: Any, signature: str) -> Any:
    """None if there is no such method. A property of that name is none, and may raise."""
    with suppress(TargetFailedError):
        if callable(method := guard.call(getattr, built, signature.partition("(")[0], None)):
            return method
    return None


def _never_runs(method: Any, signature: str) -> str:
    name = signature.partition("(")[0]
    if inspect.iscoroutinefunction(method) or inspect.isasyncgenfunction(method):
        return f"{name} is async. {_NOT_AWAITED}"
    if inspect.isgeneratorfunction(method) and name.removesuffix("_many") in _ANSWER_NOTHING:
        return f"{name} has a yield, so a call does not run its body. Take the yield out"
    return ""


def _wrong_arguments(method: Any, signature: str) -> str:
    # What compiled code says of its arguments may be wrong, and a decorator may supply some of them.
    if not inspect.isfunction(getattr(method, "__func__", method)):
        return ""
    name, _, listed = signature.partition("(")
    given, _, named = (part.replace(",", " ").split() for part in listed.partition(")")[0].partition("*"))
    try:
        takes = inspect.signature(method, follow_wrapped=False)
    except ValueError:
        return f"{name} takes no self, and is called as {signature}"
    try:
        takes.bind(*given, **dict.fromkeys(named))
    except TypeError:
        remedy = "Change its arguments, or wrap it in an adapter"
        if given[-1:] in (["weight"], ["weights"]) and len(takes.parameters) == len(given) - 1:
            remedy = "Give it a weight, or say --weights unit"
        bare = [each.replace(annotation=each.empty) for each in takes.parameters.values()]
        return f"it has {name}{inspect.Signature(bare)}, and is called as {signature}. {remedy}"
    return ""


def wrong_form(what: str, answer: Any) -> Exception:
    if inspect.isawaitable(answer):
        return TargetBrokenError(f"the target returned a {type(answer).__name__}. {_NOT_AWAITED}")
    shape = f" of shape {answer.shape}" if hasattr(answer, "shape") else ""
    cause = WRONG_FORM if shape or isinstance(answer, list) else f"{WRONG_TYPE}{type(answer).__name__}"
    return TargetFailedError(cause, f"returned {type(answer).__name__}{shape} in place of {what}")


def wrong_vector(what: str, answer: Any) -> Exception:
    """Returning None or nothing may be how a decoder gives up, but no luck makes an array of another size."""
    error = wrong_form(what, answer)
    if (
        isinstance(error, TargetFailedError)
        and isinstance(answer, np.ndarray)
        and answer.ndim
        and answer.size
    ):
        return ImpossibleAnswerError(error.cause, error.detail)
    return error


def _not_finite() -> TargetFailedError:
    return TargetFailedError("returned NaN or infinity")


def as_line(answer: Any, n: int) -> Any:
    """A column or a row of n numbers as an array of shape (n,), and anything else as it is."""
    if isinstance(answer, np.ndarray | list | tuple) or hasattr(answer, "__array__"):
        with suppress(TypeError, ValueError, RuntimeError):
            array = np.asarray(answer)
            return array.reshape(n) if array.shape in ((n, 1), (1, n)) else array
    return answer


def _real_line(answer: Any, n: int) -> Any:
    line = as_line(answer, n)
    if not isinstance(line, np.ndarray) or line.dtype.kind != "c":
        return line
    # Transforms such as the FFT leave a trace of rounding in the imaginary part.
    if np.abs(line.imag).max(initial=0) > 1000 * np.finfo(line.dtype).eps * np.abs(line.real).max(initial=0):
        detail = f"returned an imaginary part of {np.abs(line.imag).max():.3g} for real data"
        raise ImpossibleAnswerError("returned complex numbers", detail)
    return line.real + 0 * line.imag  # A NaN in either part stays one.


def read_vector(answer: Any, n: int) -> SparseVector | Floats:
    try:
        vector = as_vector(_real_line(answer, n), n)
    except (ParameterError, TypeError, ValueError):
        raise wrong_vector(f"a real vector of shape ({n},)", answer) from None
    if not np.isfinite(vector.values if isinstance(vector, SparseVector) else vector).all():
        raise _not_finite()
    return vector


def read_number(answer: Any) -> int | float:
    """A whole number stays exact, unless it is so far beyond every truth that no float could hold it."""
    if isinstance(answer, np.ndarray) and answer.ndim == 0:
        answer = answer[()]
    if isinstance(answer, int | Integral):
        return max(min(int(answer), _LARGEST_WHOLE), -_LARGEST_WHOLE)
    if not isinstance(answer, Number) or isinstance(answer, complex | np.complexfloating):
        raise wrong_form("a real number", answer)
    number = float(answer)  # type: ignore[arg-type]
    if not math.isfinite(number):
        raise _not_finite()
    return number


def read_measurements(answer: Any) -> Floats:
    """Every number in ``answer``, which may nest arrays in lists and dicts. A complex one counts twice."""
    if hasattr(answer, "toarray"):
        answer = answer.toarray()
    if isinstance(answer, Mapping):
        answer = list(answer.values())
    try:
        array = np.asarray(answer)
    except ValueError:  # ragged
        array = np.empty(0, dtype=object)
    if array.dtype.kind == "c":
        return np.concatenate([array.real.ravel(), array.imag.ravel()]).astype(np.float64)
    if array.dtype.kind in "biuf":
        return array.astype(np.float64).ravel()
    if isinstance(answer, Number):
        return np.array([read_number(answer)], dtype=np.float64)
    if isinstance(answer, list | tuple) or (
        isinstance(answer, np.ndarray) and array.dtype == object and array.ndim
    ):
        return np.concatenate([read_measurements(part) for part in answer])
    raise wrong_form("an array of measurements", answer)


def state_costs(built: Any) -> dict[str, float]:
    """The size of a streaming sketch that shows its counters as an integer or float array ``state``."""
    state = guard.call(getattr, built, "state", None)
    if not isinstance(state, np.ndarray) or not state.size:
        return {}
    if state.dtype.kind not in "iuO":
        return {"measurements": state.size}
    try:
        width = max(int(state.max()), -int(state.min()), 1).bit_length() + 1
    except (TypeError, ValueError):
        return {}
    return {"measurements": state.size, "bits": state.size * width}
