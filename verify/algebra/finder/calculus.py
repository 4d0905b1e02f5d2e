"""Terms in sympy, and the closed forms that it proposes. None is used before it has been proved."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache, partial

import sympy
from sympy.concrete.gosper import gosper_sum
from sympy.printing.str import StrPrinter

from verify.algebra.notation.language import BINDERS, Call, Relation, Term, names, parse_term, show
from verify.algebra.notation.rewriting import ONE, call, substitute
from verify.algebra.checker.facts import Use
from verify.algebra.numeric.constants import Expr, enclosure
from verify.algebra.numeric.evaluation import require_known
from verify.algebra.numeric.reals import UndefinedError
from verify.errors import InputError


CONSTANTS = {"e": sympy.E, "pi": sympy.pi, "oo": sympy.oo}
FUNCTIONS: dict[str, Callable[..., Expr]] = {
    "+": lambda left, right: left + right,
    "-": lambda left, right: left - right,
    "*": lambda left, right: left * right,
    "/": lambda left, right: left / right,
    "^": sympy.Pow,
    "neg": lambda value: -value,
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
    "log": sympy.log,
    "log2": lambda value: sympy.log(value) / sympy.log(2),
    "binomial": sympy.binomial,
    "factorial": sympy.factorial,
}


class _Printer(StrPrinter):  # type: ignore[misc]
    """Writes a sympy object in our notation."""

    def _print_Exp1(self, _: Expr) -> str:
        return "e"

    def _print_Relational(self, relation: Expr) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op} {self._print(relation.rhs)}"

    def _print_Function(self, call: Expr) -> str:
        name = {"Abs": "abs", "ceiling": "ceil"}.get(call.func.__name__, call.func.__name__)
        return f"{name}({self.stringify(call.args, ', ')})"

    def _print_MinMaxBase(self, call: Expr) -> str:
        first, *others = call.args
        return f"{call.func.__name__.lower()}({self._print(first)}, {self._print(call.func(*others))})"

    _print_Max = _print_Min = _print_MinMaxBase


def write(expression: Expr) -> str:
    return str(_Printer().doprint(expression)).replace("**", "^")


def read(expression: Expr) -> Term:
    """The term for a sympy expression."""
    try:
        if not expression.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
            result = parse_term(write(expression))
            require_known(result)
            if set(map(str, expression.free_symbols)).issuperset(names(result)):
                return result
    except InputError:
        pass
    raise UndefinedError(f"{write(expression)} has no form in this notation")


def plain(term: Term) -> Expr:
    """``term`` as sympy simplifies it, with no regard for where it is defined."""
    if isinstance(term, Fraction):
        return sympy.Rational(term)
    if isinstance(term, str):
        return CONSTANTS.get(term) or sympy.Symbol(term, real=True)
    if term.name not in FUNCTIONS:
        raise UndefinedError(f"{show(term)} has no closed form")
    if term.name in ("^", "factorial") and (size := plain(term.arguments[-1])).is_Rational and abs(size) > 1000:
        raise UndefinedError(f"{show(term)} is too large to write out")
    return FUNCTIONS[term.name](*map(plain, term.arguments))


def _proposal(work: Callable[[], Expr]) -> Term:
    """sympy fails in many ways. Of its cases only the general one is kept, which has a pole at the others."""
    try:
        value = sympy.piecewise_fold(sympy.sympify(work(), strict=True))
    except (ValueError, TypeError, AttributeError, NotImplementedError, sympy.PoleError, sympy.PolynomialError):
        raise UndefinedError("sympy found no closed form") from None
    if isinstance(value, sympy.Piecewise) and not value.has(sympy.Lt, sympy.Le, sympy.Gt, sympy.Ge):
        value = next((piece for piece, case in value.args if not case.has(sympy.Eq)), value)
    return read(value)


def slope(term: Term, name: str) -> Term:
    return _proposal(lambda: plain(term).diff(plain(name)))


def critical(slope: Term, name: str) -> list[Term]:
    """A guess at where a slope is zero, if the variable occurs in it once."""
    value, x = sympy.powsimp(plain(slope)), plain(name)
    high = any(power.exp.is_Rational and abs(power.exp.p) > 4 for power in value.atoms(sympy.Pow))
    with suppress(UndefinedError, NotImplementedError):
        if value.count(x) == 1 and not high:
            return [read(root) for root in sympy.solve(value, x, check=False, simplify=False)[-1:]]
    return []


@lru_cache(maxsize=256)
def antiderivative(term: Term, name: str) -> Term:
    return _proposal(lambda: sympy.integrate(plain(term), plain(name)))


@lru_cache(maxsize=256)
def closed_form(term: Call) -> Term:
    """Of a sum, an integral or a limit."""
    body, variable, *ends = map(plain, term.arguments)
    if term.name == "limit":
        return _proposal(lambda: sympy.limit(body, variable, *ends))
    if term.name == "integral":
        return _proposal(lambda: sympy.integrate(body, (variable, *ends)))
    if (ends[1] - ends[0]).is_Rational:
        raise UndefinedError(f"{show(term)} is too long to add up")
    index = sympy.Dummy(integer=True)
    inside = sympy.powsimp(body.subs(variable, index))
    if inside.is_rational_function(index) and ends[1] != sympy.oo:
        # If it does not telescope, sympy takes long to find a function that this notation lacks.
        return _proposal(lambda: gosper_sum(inside, (index, *ends)))
    return _proposal(lambda: sympy.summation(inside, (index, *ends)))


def partial_sum(total: Call, end: str) -> Term:
    return closed_form(call("sum", *total.arguments[:3], end))


def areas(total: Call, end: str) -> list[Term]:
    """Integrals that lie near the sum up to ``end``, and bound it if its terms are monotone or convex."""
    body, index, low, _ = total.arguments
    primitive, half = antiderivative(body, str(index)), ONE / 2

    def area(before: Fraction, after: Fraction) -> Term:
        ends = (call("+", end, after), call("-", low, before))
        return call("-", *(substitute(primitive, {index: at}) for at in ends))

    first, last, plain_area = substitute(body, {index: low}), substitute(body, {index: end}), area(0 * ONE, 0 * ONE)
    edges = (first, last, call("*", half, call("+", first, last)))
    return [area(0 * ONE, ONE), *(call("+", plain_area, edge) for edge in edges), area(half, half)]


def moments(total: Call) -> list[tuple[Term, Use]]:
    """Σ c/j² or Σ binomial(n, j)·aʲ·bⁿ⁻ʲ·polynomial(j), as multiples of the sums that a fact speaks of."""
    inside, j, low, n = map(plain, total.arguments)
    if low.is_Integer and not (weight := sympy.cancel(inside * j**2)).has(j):
        return [(read(weight), Use("Euler's sum", total.arguments[3:]))]
    if not low.is_Integer or sympy.binomial(n, j) not in sympy.Mul.make_args(inside):
        return []
    a = b = rest = sympy.Integer(1)
    for factor in sympy.Mul.make_args(inside / sympy.binomial(n, j)):
        base, exponent = factor.as_base_exp()
        rate = exponent.diff(j)
        if rate == 0 or base.has(j) or rate.has(j):
            rest *= factor
        elif rate.is_Integer and rate < 0:
            b, rest = b * base**-rate, rest * base ** exponent.subs(j, n)
        else:
            a, rest = a * base**rate, rest * base ** exponent.subs(j, 0)
    found = []
    for order in range(sympy.degree(rest, j) + 1 if rest.is_polynomial(j) else 0):
        if weight := rest.subs(j, 0):
            terms = (read(a), read(b), order * ONE, total.arguments[3])
            found.append((read(weight), Use("the binomial theorem", terms)))
        rest = sympy.expand(rest.subs(j, j + 1) - rest)
    return found


def at_infinity(term: Term, name: str) -> tuple[Term, list[tuple[Term, Term, Term]]]:
    """A guess at the limit, and at a c, a p and a k for each bound c·t^p·exp(−k·t) on the rest."""
    t, value = sympy.Symbol(name, positive=True), plain(term)
    lasting, bounds = sympy.Integer(0), []
    value = value.subs(plain(name), t)
    for part in sympy.Add.make_args(sympy.cancel(value) if value.is_rational_function(t) else sympy.expand(value)):
        c, varying = sympy.factor(part).as_independent(t, as_Add=False)
        p = k = sympy.Integer(0)
        for base, exponent in (factor.as_base_exp() for factor in sympy.Mul.make_args(varying) if factor != 1):
            polynomial = (exponent if exponent.has(t) else base).as_poly(t)
            if polynomial is None or (base.has(t) and exponent.has(t)):
                raise UndefinedError(f"the growth of {show(term)} is not known")
            if base.has(t):
                c, p = c * polynomial.LC() ** exponent, p + polynomial.degree() * exponent
            else:
                size = abs(base) if base.is_number else base
                c, k = c * size ** polynomial.TC(), k - polynomial.LC() * sympy.log(size)
        if p == k == 0:
            lasting, p = lasting + c, sympy.Integer(-1)
        if varying != 1:
            bounds.append((call("*", 1000 * ONE, call("abs", read(c))), read(p), read(k)))
    return read(lasting), bounds
