"""The values of integrals, infinite sums and limits, which refute or test a claim and are part of no proof.

An integral of a bounded function between finite ends is enclosed by Arb. Anything else takes sympy's closed
form, and only if a numerical estimate that owes nothing to that form agrees with it.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import lru_cache
from typing import Any

import sympy
from flint import acb, arb

from verify.algebra.notation.language import Call, Term, show
from verify.algebra.notation.rewriting import ARITHMETIC, INFINITE, call, calls, substitute
from verify.algebra.numeric import reals, symbolic
from verify.algebra.numeric.reals import OutOfReachError, Real, UndefinedError

#: How closely Arb is asked to integrate, and how closely an estimate must agree with a closed form.
_TOLERANCE, _AGREEMENT = 2.0**-70, 2.0**-14
_DIGITS = 50
#: A wary value reaches so many times as far from the closed form as the estimate lies.
_MARGIN = 4
#: Where the estimates stop short of infinity: for a limit or an integral, and for a sum.
_CUTS = ((Fraction(2**20), 64), (Fraction(2**48), 512), (call("exp", Fraction(2**48)), 2000))
_NOWHERE = acb(arb.nan())


@lru_cache(maxsize=256)
def value(
    term: Call, exact: tuple[tuple[str, Term], ...], value_of: Callable[[Term], Real], *, wary: bool
) -> Real:
    """``exact`` has a constant term for each free name.

    A closed form may be wrong by less than the estimate can tell, so a ``wary`` value spans both, and more.
    """
    here = substitute(term, dict(exact))
    assert isinstance(here, Call)
    body, name, *ends = here.arguments
    if term.name == "integral" and not any(end in INFINITE for end in ends):
        with suppress(OutOfReachError):
            low, high = (_complex(end, {}, analytic=False).real for end in ends)
            if calls(body, "sqrt"):  # It must have a value but at the very ends, where a root may reach zero.
                _estimate(here, value_of, *_CUTS[1])
            return _area(body, str(name), low, high, soft=True)
    # A limit can jump with a variable. For the rest, one closed form serves all points.
    general = symbolic.solved(here if term.name == "limit" else term)
    point = {symbolic.plain(free): symbolic.plain(known) for free, known in exact}
    closed = symbolic.attempt(lambda: general.subs(point))
    rough = sympy.nan if closed.has(sympy.Integral, sympy.Sum, sympy.Limit) else closed.evalf(_DIGITS)
    if rough.is_Number and rough.is_finite:
        size = arb(str(rough))
        for far, count in reversed(_CUTS) if wary else _CUTS:
            with suppress(UndefinedError):
                gap = reals.enclose(_estimate(here, value_of, far, count)) - size
                if abs(gap) < _AGREEMENT * (1 if closed == 0 else abs(size)):
                    ball = size * arb(1, 10.0 ** (5 - _DIGITS))
                    if wary:
                        return ball + gap * arb(0, _MARGIN)
                    return Fraction(closed.p, closed.q) if closed.is_Rational else ball
    raise OutOfReachError(f"no value of {show(term)} was confirmed")


def _estimate(term: Call, value_of: Callable[[Term], Real], far: Term, count: int) -> Real:
    """With an end that is infinite or singular cut off at ``far`` or within 1/far, and a sum at ``count``."""
    body, name, *ends = term.arguments

    def cut(far: Term, step: int) -> Iterator[Term]:
        for end, inwards in zip(ends, (step, -step), strict=False):
            near = call("+", end, call("/", Fraction(inwards), far))
            yield call("*", Fraction(INFINITE[end]), far) if end in INFINITE else near

    if term.name == "limit":
        return value_of(substitute(body, {name: next(cut(far, 1))}))
    if term.name == "integral":
        return _area(body, str(name), *(reals.enclose(value_of(end)) for end in cut(far, 1)))
    # Extrapolated, as if the rest of the sum fell like 1/count.
    once, twice = (value_of(call("sum", body, name, *cut(Fraction(n), 0))) for n in (count, 2 * count))
    return reals.subtract(reals.add(twice, twice), once)


def _area(body: Term, name: str, low: Real, high: Real, *, soft: bool = False) -> Real:
    """By Arb's rigorous quadrature. It goes on calling a function that has raised, so errors are kept."""
    raised: list[BaseException] = []

    def guarded(t: Any, analytic: bool) -> Any:
        try:
            return _NOWHERE if raised else _complex(body, {name: t}, analytic=analytic, soft=soft)
        except BaseException as error:
            raised.append(error)
            return _NOWHERE

    found = acb.integral(guarded, low, high, rel_tol=_TOLERANCE, abs_tol=_TOLERANCE, eval_limit=5000)
    if raised:
        raise raised[0]
    return reals.enclose(found.real)


def _complex(term: Term, scope: dict[str, Any], *, analytic: bool, soft: bool = False) -> Any:
    """The value on a box. Not finite if it may be undefined, or has a cut. A ``soft`` root may reach zero."""
    if not isinstance(term, Call):
        if isinstance(term, Fraction):
            return acb(reals.enclose(term))
        return scope[term] if term in scope else acb({"e": reals.E, "pi": reals.PI}.get(term, arb.nan()))
    if term.name not in _ENTIRE and term.name not in _PIECEWISE and term.name not in _CUT:
        raise OutOfReachError(f"{show(term)} cannot be integrated")
    values = [_complex(argument, scope, analytic=analytic, soft=soft) for argument in term.arguments]
    if not all(value.is_finite() for value in values):
        return _NOWHERE
    if term.name in _ENTIRE:
        return _ENTIRE[term.name](*values)
    if term.name in _PIECEWISE:
        return getattr(acb, f"real_{term.name}")(*values, analytic=analytic)
    if term.name == "^" and isinstance(p := term.arguments[1], Fraction) and p.denominator == 1 and p:
        result = reals.whole_power(values[0], abs(p.numerator))
        return result if p > 0 else 1 / result
    if term.name == "sqrt" and soft and not analytic and not values[0].real > 0:
        return acb(values[0].abs_upper().sqrt().union(0))
    return _CUT[term.name](*values) if values[0].real > 0 else _NOWHERE


_ENTIRE = ARITHMETIC | {"exp": acb.exp}
_PIECEWISE = ("abs", "max", "min", "floor", "ceil")
_CUT: dict[str, Callable[..., Any]] = {
    "^": lambda a, b: (b * a.log()).exp(),
    "sqrt": acb.sqrt,
    "log": acb.log,
    "log2": lambda a: a.log() / acb(2).log(),
}
