"""Rational functions of atoms. An atom is a variable, or a call that no law makes simpler."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from flint import fmpq, fmpq_mpoly_ctx

from verify.algebra.notation.language import Term

RING = fmpq_mpoly_ctx.get(("x", 160), "lex")
GENERATORS = RING.gens()

#: A coefficient, and each atom's index with its exponent.
Monomial = tuple[Fraction, tuple[tuple[int, int], ...]]


class Ratio:
    """In lowest terms, with a monic denominator, so that equal functions have equal keys."""

    def __init__(self, top: Any, bottom: Any = 1) -> None:
        top = fmpq(*top.as_integer_ratio()) if isinstance(top, Fraction) else top
        top, bottom = RING.constant(0) + top, RING.constant(0) + bottom
        common = top.gcd(bottom) * bottom.leading_coefficient()
        self.top, self.bottom = top / common, bottom / common

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.top, self.bottom * other.bottom)

    def __truediv__(self, other: "Ratio") -> "Ratio":
        return Ratio(self.top * other.bottom, self.bottom * other.top)

    def __pow__(self, n: int) -> "Ratio":
        return Ratio(self.top**n, self.bottom**n) if n >= 0 else Ratio(self.bottom**-n, self.top**-n)

    @cached_property
    def key(self) -> str:
        return f"{self.top} over {self.bottom}"

    @cached_property
    def parts(self) -> tuple[list[Monomial], list[Monomial]]:
        return monomials(self.top), monomials(self.bottom)

    @cached_property
    def atoms(self) -> frozenset[int]:
        return frozenset(i for part in self.parts for _, powers in part for i, _ in powers)

    @cached_property
    def number(self) -> Fraction | None:
        return None if self.atoms else sum((c for c, _ in self.parts[0]), Fraction(0))

    @property
    def atom(self) -> int | None:
        """Its index, if it is one atom and no more."""
        return next((i for i in self.atoms if self.top == GENERATORS[i] and self.bottom.is_one()), None)

    def at(self, values: Mapping[int, Any], number: Callable[[Fraction], Any] = Fraction) -> Any:
        top, bottom = (
            [number(c) * math.prod(values[i] ** n for i, n in m) for c, m in p] for p in self.parts
        )
        return sum(top) / sum(bottom)

    def factors(self) -> list[tuple["Ratio", int]]:
        """The irreducible factors that are not numbers, with their exponents."""
        sides = ((self.top, 1), (self.bottom, -1))
        return [(Ratio(factor), side * int(n)) for part, side in sides for factor, n in part.factor()[1]]

    def summands(self) -> list["Ratio"]:
        """Its monomials, and a remainder if its denominator is a sum."""
        if len(self.bottom) == 1:
            return [Ratio(RING.term(c, powers), self.bottom) for powers, c in self.top.terms()]
        quotient, remainder = divmod(self.top, self.bottom)
        return [*Ratio(quotient).summands(), Ratio(remainder, self.bottom)]


@dataclass(frozen=True)
class Atom:
    term: Term
    #: A function's name, "root", or "name" for a variable.
    kind: str
    arguments: tuple[Ratio, ...]
    is_whole: bool
    #: An interval around a constant, and otherwise None.
    ball: Any


def monomials(polynomial: Any) -> list[Monomial]:
    present = [i for i, degree in enumerate(polynomial.degrees()) if degree > 0]
    return [
        (Fraction(int(c.p), int(c.q)), tuple((i, int(powers[i])) for i in present if powers[i]))
        for powers, c in polynomial.terms()
    ]
