"""Real numbers that are exact rationals where they can be, and rigorous intervals otherwise."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from functools import reduce
from typing import Any

import flint
from flint import arb

#: A Fraction, or an interval of Arb.
Real = Any

# Arb has one precision for the whole process. If other code lowers it, intervals widen and stay true.
flint.ctx.prec = max(flint.ctx.prec, 200)

E, PI, INFINITY = arb.const_e(), arb.pi(), arb.pos_inf()

#: Powers and running sums with more bits than this are enclosed in an interval, and not written out.
_EXACT_BITS = 20_000
_EXACT_SUM_BITS = 2_000


class UndefinedError(ArithmeticError):
    """A term has no value at this point, or none that can be told."""


class OutOfReachError(UndefinedError):
    """A term may well have a value at this point, but it cannot be worked out."""


@contextmanager
def sharper() -> Iterator[None]:
    """Far narrower intervals, for two numbers that could not be told apart."""
    usual, flint.ctx.prec = flint.ctx.prec, max(flint.ctx.prec, 4000)
    try:
        yield
    finally:
        flint.ctx.prec = usual


def enclose(value: Real) -> Real:
    if isinstance(value, Fraction):
        return arb(value.numerator) / value.denominator
    if not value.is_finite():
        raise OutOfReachError("a value is infinite, or too large to evaluate")
    return value


def centre(value: Real) -> Fraction:
    """The value itself, or the middle of its interval."""
    if isinstance(value, Fraction):
        return value
    mantissa, exponent = map(int, enclose(value).mid().man_exp())
    if abs(exponent) > _EXACT_BITS:
        raise OutOfReachError("a value is too large or too small to write out")
    return Fraction(mantissa * Fraction(2) ** exponent)


def _arithmetic(operation: Callable[[Real, Real], Real]) -> Callable[[Real, Real], Real]:
    def apply(left: Real, right: Real) -> Real:
        if isinstance(left, Fraction) and isinstance(right, Fraction):
            return operation(left, right)
        return operation(enclose(left), enclose(right))

    return apply


add, subtract, multiply = map(_arithmetic, (operator.add, operator.sub, operator.mul))


def total(values: Iterable[Real]) -> Real:
    def accumulate(so_far: Real, value: Real) -> Real:
        long = isinstance(so_far, Fraction) and so_far.denominator.bit_length() > _EXACT_SUM_BITS
        return add(enclose(so_far) if long else so_far, value)

    return reduce(accumulate, values, Fraction(0))


def sign(value: Real) -> int | None:
    """-1, 0 or 1; None for an interval that has zero and other numbers in it."""
    if isinstance(value, Fraction):
        return (value.numerator > 0) - (value.numerator < 0)
    return 1 if enclose(value) > 0 else -1 if value < 0 else 0 if value.is_zero() else None


def _failure(value: Real, message: str) -> UndefinedError:
    return OutOfReachError(f"perhaps {message}") if sign(value) is None else UndefinedError(message)


def divide(left: Real, right: Real) -> Real:
    if not sign(right):
        raise _failure(right, "division by zero")
    return multiply(left, 1 / right)


def whole_power(base: Any, exponent: int) -> Any:
    """By squaring, for a positive exponent. Arb's own power has no value on an interval around zero."""
    if exponent == 1:
        return base
    half = whole_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def power(base: Real, exponent: Real) -> Real:
    if exponent == 0:
        return Fraction(1)
    if sign(base) == 0 and sign(exponent) == 1:
        return Fraction(0)
    whole = isinstance(exponent, Fraction) and exponent.denominator == 1
    if sign(base) != 1 and not (whole and (exponent > 0 or sign(base))):
        doubtful = base if isinstance(exponent, Fraction) else multiply(base, exponent)
        raise _failure(doubtful, "a power of a number that is not positive")
    if isinstance(base, Fraction) and isinstance(exponent, Fraction):
        size = max(abs(base.numerator), base.denominator).bit_length()
        if size * abs(exponent) <= _EXACT_BITS or abs(base) == 1:
            top, bottom = (_root(part, exponent.denominator) for part in base.as_integer_ratio())
            if top is not None and bottom is not None:
                return Fraction(top, bottom) ** exponent.numerator
    if whole and abs(exponent) < 2**64:
        result = whole_power(enclose(base), abs(exponent.numerator))
        return result if exponent > 0 else divide(Fraction(1), result)
    if sign(base) != 1:
        raise OutOfReachError("an exponent is too large to evaluate")
    return exp(multiply(exponent, log(base)))


def _root(number: int, degree: int) -> int | None:
    if degree == 1 or number == 1:
        return number
    if degree > number.bit_length():
        return None
    root = int(flint.fmpz(number).root(degree))
    return root if root**degree == number else None


def exp(value: Real) -> Real:
    if not abs(enclose(value)) < 2**150:
        raise OutOfReachError("an exponent is too large to evaluate")
    return Fraction(1) if sign(value) == 0 else enclose(value).exp()


def log(value: Real) -> Real:
    if sign(value) != 1:
        raise _failure(value, "the logarithm of a number that is not positive")
    return Fraction(0) if value == 1 else enclose(value).log()


def log2(value: Real) -> Real:
    if isinstance(value, Fraction) and value > 0:
        top, bottom = value.as_integer_ratio()
        if top.bit_count() == bottom.bit_count() == 1:
            return Fraction(top.bit_length() - bottom.bit_length())
    return divide(log(value), log(Fraction(2)))


def floor(value: Real) -> Fraction:
    if isinstance(value, Fraction):
        return Fraction(math.floor(value))
    if abs(enclose(value)) < 2**150 and (rounded := value.floor().unique_fmpz()) is not None:
        return Fraction(int(rounded))
    raise OutOfReachError("too near an integer to round")


def larger(left: Real, right: Real) -> Real:
    order = sign(subtract(left, right))
    if order is None:
        return enclose(left).max(enclose(right))
    return left if order >= 0 else right


def integer(value: Real) -> int:
    if isinstance(value, Fraction) and value.denominator == 1:
        return value.numerator
    near = not isinstance(value, Fraction) and enclose(value).contains_integer()
    raise (OutOfReachError if near else UndefinedError)("a whole number is needed")


def whole(value: Real, most: float = 100_000) -> int:
    """``value`` as a count or an index, small enough to loop over."""
    count = integer(value)
    if not 0 <= count <= most:
        raise (UndefinedError if count < 0 else OutOfReachError)(f"a count from 0 to {most} is needed")
    return count


def factorial(value: Real) -> Real:
    n = whole(value, math.inf)
    return Fraction(math.factorial(n)) if n <= 1000 else enclose(arb(n + 1).gamma())


def binomial(top: Real, bottom: Real) -> Real:
    n, k = whole(top, math.inf), whole(bottom, math.inf)
    if k > n or min(k, n - k) <= 300:
        return Fraction(math.comb(n, k))
    return divide(factorial(top), multiply(factorial(bottom), factorial(top - bottom)))


def is_prime(value: Real) -> Fraction:
    """1 for a prime, and 0 for any other number."""
    if not isinstance(value, Fraction) and enclose(value).contains_integer():
        raise OutOfReachError("too near an integer to tell")
    if not isinstance(value, Fraction) or value.denominator > 1 or value < 2:
        return Fraction(0)
    return Fraction(int(flint.fmpz(whole(value, 2**200)).is_prime()))


def approximate(value: Real) -> float:
    return float(enclose(value).mid())


def describe(value: Real) -> str:
    """A short rational as it is, and anything else to six digits."""
    if isinstance(value, Fraction) and abs(value.numerator) < 10**9 and value.denominator < 1000:
        return str(value)
    digits, mark, exponent = str(enclose(value).mid().str(6, radius=False)).partition("e")
    if "." in digits:
        digits = digits.rstrip("0")
        digits = digits + "0" if mark and digits.endswith(".") else digits.removesuffix(".")
    return digits + mark + exponent
