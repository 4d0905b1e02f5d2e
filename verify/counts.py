"""Reads a whole number in the ways that people write large ones."""

import re
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

_SUFFIXES = {"k": 10**3, "K": 10**3, "M": 10**6, "G": 10**9, "B": 10**9, "T": 10**12}
_SUFFIXES |= {f"{letter}i": 1024**power for power, letter in enumerate("KMGT", 1)}
_DIGITS = r"(?:\d{1,3}(?:,\d{3})+|\d+(?:_\d+)*)"
_FACTOR = re.compile(
    rf"(?P<number>{_DIGITS}(?:\.\d*)?(?:[eE][+-]?\d{{1,3}})?)"
    rf"(?:\^(?P<power>\d{{1,3}})|(?P<suffix>{'|'.join(_SUFFIXES)}))?"
)
_HEXADECIMAL = re.compile(r"0[xX][\da-fA-F]+(?:_[\da-fA-F]+)*")
# A sign begins a term, unless it belongs to an exponent as in 1e+06.
_TERM = re.compile(r"[+-]?(?:0[xX]\w+|(?:[eE][+-]|[^+-])+)")


def count(value: object) -> int:
    """The whole number that ``value`` is or spells. Raises ``ValueError`` if there is none.

    >>> [count(each) for each in ("1e6", "1.5M", "2^31-1", "-2**7", "1_000", "3*10^4", "64Ki", "0xff", 1e3)]
    [1000000, 1500000, 2147483647, -128, 1000, 30000, 65536, 255, 1000]
    """
    if isinstance(value, bool) or not isinstance(value, str | Real):
        raise ValueError(value)
    if isinstance(value, Integral):
        return int(value)
    # A float is read from its shortest spelling, so that 1e23 is a power of ten.
    text = re.sub(r" *([-+*^]) *", r"\1", str(value).strip()).replace("**", "^")
    terms = _TERM.findall(text)
    total = sum(map(_term, terms), Fraction())
    if not terms or "".join(terms) != text or total.denominator != 1:
        raise ValueError(value)
    return int(total)


def as_count(value: object) -> object:
    """The whole number that ``value`` is or spells, or else ``value`` itself for a validator to refuse."""
    try:
        return count(value)
    except ValueError:
        return value


def _term(text: str) -> Fraction:
    product = Fraction(-1 if text.startswith("-") else 1)
    for factor in text.lstrip("+-").split("*"):
        if _HEXADECIMAL.fullmatch(factor):
            product *= int(factor, 16)
        elif parts := _FACTOR.fullmatch(factor):
            number = Fraction(Decimal(parts["number"].replace(",", "")))
            product *= number ** int(parts["power"] or 1) * _SUFFIXES.get(parts["suffix"], 1)
        else:
            raise ValueError(text)
    return product
