"""What sympy proposes: derivatives, closed forms and limits. None is used before it has been proved."""

from fractions import Fraction
from functools import lru_cache

import sympy

from verify.algebra.checker.facts import Use
from verify.algebra.notation.language import Call, Term, names, parse_term, show
from verify.algebra.notation.rewriting import ONE, ZERO, call, substitute
from verify.algebra.numeric.evaluation import require_known
from verify.algebra.numeric.reals import UndefinedError
from verify.algebra.numeric.symbolic import Expr, attempt, plain, solved, write
from verify.errors import InputError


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


def _general(value: Expr) -> Term:
    """Of sympy's cases only the general one is kept, which has a pole at the others."""
    if isinstance(value, sympy.Piecewise):
        value = next((piece for piece, case in value.args if not case.has(sympy.Eq)), value)
    return read(value)


def slope(term: Term, name: str) -> Term:
    return read(plain(term).diff(plain(name)))


@lru_cache(maxsize=256)
def antiderivative(term: Term, name: str) -> Term:
    return _general(attempt(lambda: sympy.integrate(plain(term), plain(name))))


def closed_form(term: Call) -> Term:
    return _general(solved(term))


def areas(total: Call, end: str) -> list[Term]:
    """Integrals that lie near the sum up to ``end``, and bound it if its terms are monotone or convex."""
    body, index, low, _ = total.arguments
    primitive, half = antiderivative(body, str(index)), ONE / 2

    def area(before: Fraction, after: Fraction) -> Term:
        ends = (call("+", end, after), call("-", low, before))
        return call("-", *(substitute(primitive, {index: at}) for at in ends))

    first, last = (substitute(body, {index: at}) for at in (low, end))
    edges = (first, last, call("*", half, call("+", first, last)))
    return [area(ZERO, ONE), *(call("+", area(ZERO, ZERO), edge) for edge in edges), area(half, half)]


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
    lasting, bounds = sympy.Integer(0), list[tuple[Term, Term, Term]]()
    value = value.subs(plain(name), t)
    value = sympy.cancel(value) if value.is_rational_function(t) else sympy.expand(value)
    for part in sympy.Add.make_args(value):
        c, varying = sympy.factor(part).as_independent(t, as_Add=False)
        p = k = sympy.Integer(0)
        for base, exponent in varying.as_powers_dict().items() if varying != 1 else ():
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
