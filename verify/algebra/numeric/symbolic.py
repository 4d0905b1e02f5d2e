"""Terms in sympy, and the closed forms that it proposes. Whoever takes one must confirm it."""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from sympy.concrete.gosper import gosper_sum
from sympy.printing.str import StrPrinter

from verify.algebra.notation.language import Call, Term, show
from verify.algebra.notation.rewriting import ARITHMETIC
from verify.algebra.numeric.reals import OutOfReachError

Expr = Any

CONSTANTS = {"e": sympy.E, "pi": sympy.pi, "oo": sympy.oo}
FUNCTIONS: dict[str, Callable[..., Expr]] = {
    **ARITHMETIC,
    "^": sympy.Pow,
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
    "log": sympy.log,
    "log2": lambda value: sympy.log(value) / sympy.log(2),
    "abs": sympy.Abs,
    "binomial": sympy.binomial,
    "factorial": sympy.factorial,
}


class _Printer(StrPrinter):  # type: ignore[misc]
    """Writes a sympy object in our notation."""

    def _print_Exp1(self, _: Expr) -> str:
        return "e"

    def _print_Relational(self, relation: Expr) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"


def write(expression: Expr) -> str:
    return str(_Printer().doprint(expression)).replace("**", "^")


def plain(term: Term) -> Expr:
    """``term`` as sympy simplifies it, with no regard for where it is defined."""
    if isinstance(term, Fraction):
        return sympy.Rational(term)
    if isinstance(term, str):
        return CONSTANTS.get(term) or sympy.Symbol(term, real=True)
    if term.name not in FUNCTIONS:
        raise OutOfReachError(f"{show(term)} has no closed form")
    arguments = list(map(plain, term.arguments))
    # sympy would write out 2^n in full, and so too exp(n*log(2)).
    counts = (part.as_coeff_Mul()[0] for part in sympy.Add.make_args(arguments[-1]))
    is_power = term.name in ("^", "factorial") or (term.name == "exp" and arguments[0].has(sympy.log))
    if is_power and any(abs(count) > 1000 for count in counts):
        raise OutOfReachError(f"{show(term)} is too large to write out")
    return FUNCTIONS[term.name](*arguments)


def opaque(term: Term) -> Expr:
    """``term`` with each logarithm or the like as one symbol, which cancels or stays as it was written."""
    if isinstance(term, Call) and term.name in (*ARITHMETIC, "^", "sqrt"):
        return FUNCTIONS[term.name](*map(opaque, term.arguments))
    return sympy.Rational(term) if isinstance(term, Fraction) else sympy.Symbol(show(term), positive=True)


def attempt(work: Callable[[], Expr]) -> Expr:
    """sympy fails in many ways."""
    try:
        return sympy.piecewise_fold(sympy.sympify(work(), strict=True))
    except Exception:
        raise OutOfReachError("sympy found no closed form") from None


@lru_cache(maxsize=256)
def solved(term: Call) -> Expr:
    """What sympy makes of a sum, an integral or a limit."""
    body, variable, *ends = map(plain, term.arguments)
    if term.name == "limit":
        return attempt(lambda: sympy.limit(body, variable, *ends))
    if term.name == "integral":
        return attempt(lambda: sympy.integrate(body, (variable, *ends)))
    if (ends[1] - ends[0]).is_Rational:
        raise OutOfReachError(f"{show(term)} is too long to add up")
    index = sympy.Dummy(integer=True)
    inside = sympy.powsimp(body.subs(variable, index))
    if inside.is_rational_function(index) and ends[1] != sympy.oo:
        # If it does not telescope, sympy takes long to find a function that this notation lacks.
        return attempt(lambda: gosper_sum(inside, (index, *ends)))
    return attempt(lambda: sympy.summation(inside, (index, *ends)))
