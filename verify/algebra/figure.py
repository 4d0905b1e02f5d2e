"""A table of lower and upper bounds, such as Figure 1 of Price and Woodruff, with the gaps derived."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy

from verify.algebra.notation.language import Call, Term, parse_hypotheses, parse_value, show
from verify.algebra.numeric import reals, symbolic
from verify.algebra.numeric.evaluation import Point
from verify.errors import InputError


def row(given: str, at: Mapping[str, Any]) -> tuple[str, str, str, float]:
    """The definitions ``lower`` and ``upper`` of ``given``, their quotient, and its value at a point."""
    hypotheses = parse_hypotheses(given)
    lower, upper = (hypotheses.definitions[name] for name in ("lower", "upper"))
    point = Point({name: parse_value(value) for name, value in at.items()}, hypotheses)
    if not point.is_admissible():
        raise InputError(f"the table's example does not meet the hypotheses: {given}")
    gap = symbolic.write(sympy.factor(_opaque(upper) / _opaque(lower)))
    value = reals.approximate(point.value(Call("/", (upper, lower))))
    return _pretty(show(lower)), _pretty(show(upper)), _pretty(gap), value


def _opaque(term: Term) -> Any:
    """``term`` with each logarithm or the like as one symbol, which cancels or stays as it was written."""
    if isinstance(term, Fraction):
        return sympy.Rational(term)
    if isinstance(term, str) or term.name not in ("+", "-", "*", "/", "^", "neg", "sqrt"):
        return sympy.Symbol(show(term), positive=True)
    return symbolic.FUNCTIONS[term.name](*map(_opaque, term.arguments))


def _pretty(text: str) -> str:
    spellings = {"sqrt(eps)": "√ε", "eps": "ε", "delta": "δ", "log2": "log", "*": "·", "^2": "²", "^3": "³"}
    for plain, pretty in spellings.items():
        text = text.replace(plain, pretty)
    return text
