"""Reads what a target returns. An answer of the wrong form is a failed trial that says what it was."""

import math
from collections.abc import Mapping
from numbers import Integral, Number
from typing import Any

import numpy as np

from schemes.validation import ParameterError
from schemes.vectors import Floats, SparseVector, as_vector
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.running import guard
from verify.running.outcome import TargetFailedError

_LARGEST_WHOLE = 10**308


def require_methods(claim: Claim, built: Any, *signatures: str) -> None:
    """Refuse an object that lacks one of ``signatures``, such as ``measure(x)``."""
    missing = [text for text in signatures if not callable(getattr(built, text.partition("(")[0], None))]
    if missing:
        raise InputError(
            f"{claim.target.label} gives a {type(built).__name__} with no {' or '.join(missing)}; "
            f"--kind {claim.kind} needs {' and '.join(signatures)}"
        )


def wrong_form(what: str, answer: Any) -> TargetFailedError:
    shape = f" of shape {answer.shape}" if hasattr(answer, "shape") else ""
    return TargetFailedError(
        "returned the wrong shape or type", f"returned {type(answer).__name__}{shape} in place of {what}"
    )


def _not_finite() -> TargetFailedError:
    return TargetFailedError("returned NaN or infinity")


def read_vector(answer: Any, n: int) -> SparseVector | Floats:
    try:
        vector = as_vector(answer, n)
    except (ParameterError, TypeError, ValueError):
        raise wrong_form(f"a real vector of shape ({n},)", answer) from None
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


def read_numbers(answers: list[Any]) -> list[int | float]:
    types = set(map(type, answers))
    if types in ({int}, {float}) and sum(map(abs, answers)) <= _LARGEST_WHOLE:
        return answers
    return list(map(read_number, answers))


def read_keys(answer: Any, what: str) -> set[Any]:
    """The keys in any container of them."""
    try:
        keys = set(answer.tolist() if isinstance(answer, np.ndarray) else answer)
    except TypeError:
        raise wrong_form(what, answer) from None
    if isinstance(answer, str | bytes) or not all(isinstance(key, Number | str | bytes) for key in keys):
        raise wrong_form(what, answer)
    return keys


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
