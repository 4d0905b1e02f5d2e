"""Argument checks whose errors quote the argument as ``name=value``."""

import math
from collections.abc import Collection
from contextlib import suppress
from numbers import Integral, Real

# The built-in types first, since asking an abstract class takes ten times as long.
_WHOLE, _REAL = (int, Integral), (float, int, Real)


class ParameterError(ValueError):
    """An argument lies outside the range that an algorithm or guarantee is defined for."""


def require_int(name: str, value: object, *, low: int = 1, high: int | None = None) -> int:
    """Return ``value`` as an int between ``low`` and ``high``, both included."""
    if isinstance(value, _WHOLE) and not isinstance(value, bool):
        number = int(value)
        if number >= low and (high is None or number <= high):
            return number
    limits = f"of at least {low}" if high is None else f"from {low} to {high}"
    raise ParameterError(f"{name}={value!r} must be a whole number {limits}")


def require_real(
    name: str, value: object, *, low: float = 0.0, high: float = math.inf, include_low: bool = False
) -> float:
    """Return ``value`` as a float above ``low`` (or equal, with ``include_low``) and below ``high``."""
    if isinstance(value, _REAL) and not isinstance(value, bool):
        with suppress(OverflowError):  # an integer beyond any float
            number = float(value)
            if low < number < high or (include_low and number == low):
                return number
    lower = f"{'at least' if include_low else 'above'} {low:g}"
    limits = f"a finite number {lower}" if high == math.inf else f"{lower} and below {high:g}"
    raise ParameterError(f"{name}={value!r} must be {limits}")


def require_choice(name: str, value: str, choices: Collection[str]) -> str:
    """Return ``value`` if it is one of ``choices``."""
    if not isinstance(value, str) or value not in choices:
        raise ParameterError(f"{name}={value!r} is not one of: {', '.join(choices)}")
    return value


def is_proof(constants: str) -> bool:
    """Whether ``constants`` asks for the printed or proved constants, and not the tuned ones."""
    return require_choice("constants", constants, ("tuned", "proof")) == "proof"
