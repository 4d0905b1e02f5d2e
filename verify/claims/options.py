"""The options that state a claim. Flags, keys of pyproject.toml and keywords all derive from an Option."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from adversaries.family import Domain
from schemes.validation import ParameterError, require_choice, require_int, require_real
from verify.claims.params import flag
from verify.counts import as_count, count

DEFAULT_DELTA = 0.05

#: Takes an option's name and a user's value. Returns the value to keep, or raises ``ParameterError``.
Validator = Callable[[str, Any], Any]

_READERS: dict[type, Callable[[Any], Any]] = {int: count, float: float}


def _as_it_is(name: str, value: Any) -> Any:
    return value


@dataclass(frozen=True)
class Option:
    name: str
    #: Where the value goes: a parameter, or the field of this name in the domain, the guarantee or the
    #: claim. ``data`` is a file or the data itself, which the kind reads.
    sets: Literal["params", "domain", "guarantee", "claim", "data"]
    #: ``INT`` or ``FLOAT`` for a number, which may also be a range; empty for a switch.
    metavar: str
    help: str
    validator: Validator = _as_it_is

    @property
    def number(self) -> type[int] | type[float] | None:
        return {"INT": int, "FLOAT": float}.get(self.metavar)

    def from_text(self, text: str) -> Any:
        """A number as the command line gives it. A range stays text."""
        assert self.number is not None
        try:
            return text if ":" in text else _READERS[self.number](text)
        except ValueError:
            wanted = "a whole number" if self.number is int else "a number"
            raise ParameterError(f"{flag(self.name)} {text!r} must be {wanted}, or a range LO:HI") from None

    def checked(self, value: Any) -> Any:
        if not self.metavar and not isinstance(value, bool):
            raise ParameterError(f"{self.name}={value!r} must be true or false")
        return self.validator(self.name, as_count(value) if self.number is int else value)


def one_of(choices: Collection[str]) -> Validator:
    return partial(require_choice, choices=choices)


def whole(name: str, value: Any) -> int:
    return require_int(name, require_int(name, value), high=2**63 - 1)


def fraction(name: str, value: Any) -> float:
    return require_real(name, value, high=1)


def ends(name: str, value: Any, number: type[int] | type[float], example: str) -> tuple[Any, Any]:
    """The two numbers of ``LO:HI``, or of a pair."""
    with suppress(TypeError, ValueError, OverflowError):
        parts = value.split(":") if isinstance(value, str) else value
        low, high = map(_READERS[number], parts)
        if low <= high:
            return low, high
    raise ParameterError(f"{name}={value if isinstance(value, str) else repr(value)} must be {example}")


def _scale(name: str, value: Any) -> tuple[float, float]:
    return ends(name, value, float, "LO:HI with LO at most HI, such as 1e-6:1e6")


def smaller_scales(domain: Domain) -> list[str]:
    """Flags that cut the scale at both ends, the mildest first."""
    low, high = domain.scale
    return [f"--scale {max(low, 10.0**-power):g}:{min(high, 10.0**power):g}" for power in (6, 3, 1)]


def _kept(validator: Validator) -> Validator:
    """Validates, and keeps the value as the user wrote it."""

    def validate(name: str, value: Any) -> Any:
        validator(name, value)
        return value

    return validate


#: Options that every kind accepts, since a target may name any of these parameters.
COMMON = (
    Option("n", "params", "INT", "The signal's length.", whole),
    Option("m", "params", "INT", "The number of measurements.", whole),
    Option("k", "params", "INT", "The sparsity, or the largest difference to recover.", require_int),
    Option("eps", "params", "FLOAT", "The accuracy ε.", _kept(require_real)),
    Option(
        "delta",
        "params",
        "FLOAT",
        f"The failure probability δ. [default for your code: {DEFAULT_DELTA}]",
        _kept(partial(require_real, high=1, include_low=True)),
    ),
    Option(
        "constants",
        "params",
        "tuned|proof",
        "A built-in scheme's constants. [default: tuned]",
        one_of(("tuned", "proof")),
    ),
    Option("factor", "guarantee", "FLOAT", "The constant C of the bound. [default for lP/lQ: 1+ε]"),
    Option(
        "rtol",
        "guarantee",
        "FLOAT",
        "Rounding allowed, relative to ‖x‖; for lasso and nnls, to ½‖y‖². "
        "[default: 1e-9; more for lasso, nnls, float32]",
    ),
    Option("sparse_output", "guarantee", "", "Demand at most k non-zeros."),
    Option("tolerance", "claim", "FLOAT", "Added to δ, for a tight or asymptotic claim."),
    Option("adaptive", "claim", "", "Also run attacks that see the target's answers."),
    Option("scale", "domain", "LO:HI", "The magnitudes of real inputs. [default: 1e-9:1e9]", _scale),
    Option("keys", "domain", "int|str|bytes", "The type of a stream's keys. [default: int]"),
    Option("max_total", "domain", "INT", "The most weight in a stream. [default: 2^40]"),
)

# Options that several kinds list.
FOR_ALL = Option("for_all", "guarantee", "", "Let the adversary see the matrix.")
SIGNAL = Option("signal", "data", "FILE", "Your own signal, or your own keys with their counts.")
SIGNS = Option(
    "signs",
    "domain",
    "any|positive",
    "Of a signal's entries, or a quantile sketch's values. [default: any]",
    one_of(("any", "positive")),
)


def _key_range(name: str, value: Any) -> tuple[int, int]:
    low, high = ends(name, value, int, "LO:HI, two whole numbers with LO at most HI, such as 0:4294967295")
    if high - low >= 2**64:
        raise ParameterError(f"{name}={low}:{high} must hold at most 2^64 keys")
    return low, high


def _quantiles(name: str, value: Any) -> tuple[float, ...]:
    with suppress(TypeError, ValueError):
        parts = [value] if isinstance(value, float | int) else value
        found = tuple(map(float, value.split(",") if isinstance(value, str) else parts))
        if found and all(0 <= q <= 1 for q in found):
            return found
    raise ParameterError(f"{name}={value!r} must be numbers from 0 to 1, such as 0.5,0.99")


_OF_STREAMS = (
    Option("capacity", "params", "INT", "The most distinct keys, or values, in a stream.", whole),
    Option(
        "key_range", "domain", "LO:HI", "An integer key's value, or the length of text or bytes.", _key_range
    ),
    Option(
        "weights",
        "domain",
        "unit|positive|signed|real",
        "Of a stream's updates; unit calls update(key) once a count. [default: the guarantee's]",
        one_of(("unit", "positive", "signed", "real")),
    ),
    Option("phi", "params", "FLOAT", "The share φ of a stream that makes a key heavy.", fraction),
    Option("fp_rate", "params", "FLOAT", "The share of other keys that a filter admits.", fraction),
    Option(
        "std_error",
        "params",
        "FLOAT",
        "The root mean square of a distinct counter's relative error.",
        fraction,
    ),
    Option(
        "slack",
        "guarantee",
        "FLOAT",
        "How many times --fp-rate or --std-error is allowed. [default: 1.25]",
        partial(require_real, low=1, include_low=True),
    ),
    Option("quantiles", "guarantee", "Q,Q…", "The only quantiles that are promised.", _quantiles),
    Option(
        "saturates_at", "domain", "INT", "Past this count a counter may stick or raise, but not wrap.", whole
    ),
)
#: What a kind of stream may name among its ``flags``.
STREAM_FLAGS = {option.name: option for option in (*_OF_STREAMS, SIGNS, SIGNAL)}
