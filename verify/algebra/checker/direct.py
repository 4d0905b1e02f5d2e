"""Checks one relation. A term becomes a quotient of polynomials, in which any other call is a new variable.

Whatever gets a quotient has been shown to have a value, so no denominator is zero.
"""

import math
import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb, fmpz, fmpz_mpoly_ctx

from verify.algebra.checker.facts import EMPTY, LAST_TERM, LAWS, Use, domain, instance, whole
from verify.algebra.checker.proofs import OPPOSITE, Direct, Proof, Reason, RejectedError, Scope
from verify.algebra.checker.solver import Solver
from verify.algebra.notation.language import BINDERS, Call, Relation, Term, show
from verify.algebra.notation.rewriting import ONE, ZERO, call, calls, differentiated, substitute

#: A numerator and a denominator without a common factor. The denominator's first coefficient is positive.
Quotient = tuple[Any, Any]
HasTerms = Callable[[Scope, Call, str, Proof], None]

_RING = fmpz_mpoly_ctx.get(("x", 160), "lex")
_VARIABLES, _UNIT = _RING.gens(), _RING.constant(1)
_ARITHMETIC: dict[str, Callable[..., Quotient]] = {
    "+": lambda a, b, c, d: (a * d + c * b, b * d),
    "-": lambda a, b, c, d: (a * d - c * b, b * d),
    "*": lambda a, b, c, d: (a * c, b * d),
    "/": lambda a, b, c, d: (a * d, b * c),
    "neg": lambda a, b: (-a, b),
}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq}
_COMPARISONS |= {">": operator.gt, ">=": operator.ge, "!=": operator.ne}
#: The most terms of a sum, or factors of a factorial, that are written out.
_LONGEST = 2000
#: Stands for the index of any sum. It has no value, so no term that is accepted holds it.
_INDEX = call("index")


@dataclass(frozen=True)
class _Variable:
    is_whole: bool
    #: An interval around its value, if it is a constant.
    ball: Any


class DirectCheck:
    def __init__(self, scope: Scope, step: Direct, solver: Solver, has_terms: HasTerms) -> None:
        self._scope, self._step, self._solver, self._has_terms = scope, step, solver, has_terms
        self._shown, self._pending = set(scope.known), set[Term | Relation]()
        self._values: dict[Term, Quotient] = {}
        self._indices: dict[object, int] = {}
        self._variables: list[_Variable] = []

    def require(self, relation: Relation) -> None:
        if relation in self._shown:
            return
        self._enter(relation)
        reason, used = self._step.reasons.get(relation, Reason()), set[int]()
        conditions = [self._text(relation, used, negated=True)]
        if conditions != ["false"]:
            for premise in reason.premises:
                self.require(premise)
                conditions.append(self._text(premise, used))
            for needs, conclusion in map(instance, reason.facts):
                unmet = " ".join(self._text(need, used, negated=True) for need in needs)
                conditions.append(f"(or false {unmet} {self._text(conclusion, used)})")
            conditions += [_enclosure(f"x{i}", self._variables[i].ball, reason.bits) for i in sorted(used)]
            variables = {f"x{i}": self._variables[i].is_whole for i in sorted(used)}
            if not self._solver.refutes(conditions, variables):
                raise RejectedError(f"the solver did not confirm {relation}")
        self._shown.add(relation)

    def _enter(self, item: Term | Relation) -> None:
        if item in self._pending:
            raise RejectedError("a step rests on itself")
        self._pending.add(item)

    def _text(self, relation: Relation, used: set[int], *, negated: bool = False) -> str:
        """In SMT-LIB. Its variables are added to ``used``."""
        sign = OPPOSITE[relation.sign] if negated else relation.sign
        top, bottom = difference = self._value(call("-", relation.left, relation.right))
        if (number := _rational(difference)) is not None:
            return str(_COMPARISONS[sign](number, 0)).lower()
        ball = self._ball(difference)
        if ball > 0 or ball < 0:
            return str(_COMPARISONS[sign](1 if ball > 0 else -1, 0)).lower()
        p, q = _written(top, used), _written(bottom, used)
        # An integer that is not zero is at least 1 in size.
        strict = ("(>= {} 1)", "(<= {} (- 1))") if self._is_whole(top) else ("(> {} 0)", "(< {} 0)")
        above, below = (form.format(p) for form in strict)
        rising = {">": above, "<": below, ">=": f"(>= {p} 0)", "<=": f"(<= {p} 0)"}
        rising |= {"==": f"(= {p} 0)", "!=": f"(or {above} {below})"}
        if bottom.is_constant():
            return rising[sign]
        falling = rising[sign.translate(str.maketrans("<>", "><"))]
        return f"(or (and (> {q} 0) {rising[sign]}) (and (< {q} 0) {falling}))"

    def _value(self, term: Term) -> Quotient:
        if term not in self._values:
            self._enter(term)
            top, bottom = self._work_out(term)
            if bottom.is_zero():
                raise RejectedError(f"{show(term)} divides by zero")
            common = top.gcd(bottom) * (1 if bottom.leading_coefficient() > 0 else -1)
            self._values[term] = top / common, bottom / common
        return self._values[term]

    def _work_out(self, term: Term) -> Quotient:
        if isinstance(term, Fraction):
            return _UNIT * term.numerator, _UNIT * term.denominator
        if term == "oo":
            raise RejectedError("oo is no number")
        if term == "e":
            return self._value(call("exp", ONE))
        if isinstance(term, str):
            return self._variable(term, term in self._scope.integers, arb.pi() if term == "pi" else arb.nan())
        for need in domain(term):
            self.require(need)
        if term in self._step.laws:
            return self._rewritten(term, self._step.laws[term])
        if term.name in BINDERS:
            return self._bound(term)
        arguments = list(map(self._value, term.arguments))
        if term.name in _ARITHMETIC:
            return _ARITHMETIC[term.name](*(part for argument in arguments for part in argument))
        if term.name == "^":
            return self._power(*term.arguments)
        key, (first, *_) = (term.name, str(arguments)), arguments
        if term.name in ("exp", "log"):
            return self._variable(key, False, getattr(self._ball(first), term.name)())
        if term.name == "floor" and first[1].is_one() and self._is_whole(first[0]):
            return first
        if (number := _rational(first)) is not None:
            if term.name == "factorial" and 0 <= number <= _LONGEST:
                return _UNIT * math.factorial(int(number)), _UNIT
            if term.name == "isprime":
                is_prime = number.denominator == 1 and number > 1 and fmpz(int(number)).is_prime()
                return _UNIT * int(is_prime), _UNIT
        if term.name not in ("floor", "factorial", "isprime", "max"):
            raise RejectedError(f"no law rewrites {show(term)}")
        return self._variable(key, term.name != "max", arb.nan())

    def _rewritten(self, term: Call, law: Use) -> Quotient:
        if law.fact not in (*LAWS, LAST_TERM, EMPTY):
            raise RejectedError(f"{law.fact} is no law")
        needs, equation = instance(law)
        left = equation.left
        if not (isinstance(left, Call) and left.name == term.name) or (term.name in BINDERS and left != term):
            raise RejectedError(f"{law.fact} is not about {show(term)}")
        pairs = () if term.name in BINDERS else zip(term.arguments, left.arguments, strict=True)
        if any(self._value(ours) != self._value(theirs) for ours, theirs in pairs):
            raise RejectedError(f"{show(left)} is not {show(term)}")
        for need in needs:
            self.require(need)
        return self._value(equation.right)

    def _power(self, base: Term, exponent: Term) -> Quotient:
        (top, bottom), number = self._value(base), _rational(self._value(exponent))
        if number is None:
            self.require(whole(exponent))
            self.require(Relation(exponent, ">=", ZERO))
            return self._variable(("^", str((top, bottom, self._value(exponent)))), False, arb.nan())
        if number < 0:
            self.require(Relation(base, "!=", ZERO))
        if number.denominator > 1:
            self.require(Relation(base, ">=", ZERO))
            ball = (self._ball((top, bottom)).log() / number.denominator).exp()
            top, bottom = self._variable(("root", str((top, bottom)), number.denominator), False, ball)
        if number < 0:
            top, bottom = bottom, top
        return top ** abs(number.numerator), bottom ** abs(number.numerator)

    def _bound(self, term: Call) -> Quotient:
        body, name, *ends = term.arguments
        if term.name == "diff":
            # Where nothing is at the edge of its domain, a formula for the derivative is the derivative.
            there = substitute(body, {name: ends[0]})
            self._value(call("+", there, ends[0]))
            for power in _powers(body):
                last = power.arguments[-1]
                if power.name == "sqrt" or not (isinstance(last, Fraction) and last.denominator == 1):
                    self.require(Relation(substitute(power.arguments[0], {name: ends[0]}), ">", ZERO))
            return self._value(differentiated(term))
        if term.name != "sum" or len(domain(term)) < 2:
            if term not in self._scope.calls:
                raise RejectedError(f"{show(term)} was not shown to have a value")
            return self._variable(term, False, arb.nan())
        span = _rational(self._value(call("-", ends[1], ends[0])))
        if span is not None and span < _LONGEST:
            total: Term = ZERO
            for offset in range(int(span) + 1):
                total = call("+", total, substitute(body, {name: call("+", ends[0], Fraction(offset))}))
                self._value(total)  # Now, so that the recursion stays shallow.
            return self._value(total)
        key = ("sum", substitute(body, {name: _INDEX}), str([*map(self._value, ends)]))
        if term not in self._scope.calls:
            self._has_terms(self._scope, term, *self._step.bodies.get(term, ("#", ())))
        return self._variable(key, False, arb.nan())

    def _variable(self, key: object, is_whole: bool, ball: Any) -> Quotient:
        if key not in self._indices:
            if len(self._variables) == len(_VARIABLES):
                raise RejectedError("there are too many different terms")
            self._indices[key] = len(self._variables)
            self._variables.append(_Variable(is_whole, ball))
        return _VARIABLES[self._indices[key]], _UNIT

    def _is_whole(self, polynomial: Any) -> bool:
        return all(self._variables[i].is_whole for i, n in enumerate(polynomial.degrees()) if n > 0)

    def _ball(self, quotient: Quotient) -> Any:
        """An interval around a constant. Anything else gets one that is neither above nor below zero."""
        sums = [arb(0), arb(0)]
        for side, polynomial in enumerate(quotient):
            for c, powers in _terms(polynomial):
                sums[side] += c * math.prod(self._variables[i].ball ** n for i, n in powers)
        return sums[0] / sums[1]


def _powers(term: Term) -> Iterator[Call]:
    """With those in the body of a derivative."""
    yield from calls(term, "^", "sqrt")
    for body, name, at in (inner.arguments for inner in calls(term, "diff")):
        yield from _powers(substitute(body, {name: at}))


def _terms(polynomial: Any) -> list[tuple[Any, list[tuple[int, int]]]]:
    present = [i for i, n in enumerate(polynomial.degrees()) if n > 0]
    return [(c, [(i, int(powers[i])) for i in present if powers[i]]) for powers, c in polynomial.terms()]


def _rational(quotient: Quotient) -> Fraction | None:
    if not all(part.is_constant() for part in quotient):
        return None
    top, bottom = (int(part.leading_coefficient()) for part in quotient)
    return Fraction(top, bottom)


def _number(value: Any) -> str:
    return f"(- {-value})" if value < 0 else str(value)


def _written(polynomial: Any, used: set[int]) -> str:
    products = []
    for c, powers in _terms(polynomial):
        used.update(i for i, _ in powers)
        products.append(f"(* 1.0 {_number(c)}{''.join(f' x{i}' * n for i, n in powers)})")
    return f"(+ 0.0 {' '.join(products)})"


def _enclosure(name: str, ball: Any, bits: int) -> str:
    """Bounds of about so many bits, rounded outwards."""
    if not (ball.is_finite() and arb(2) ** -4000 < abs(ball) < arb(2) ** 4000):
        return "true"
    low, high = (Fraction(2) ** int(e) * int(m) for m, e in (ball.lower().man_exp(), ball.upper().man_exp()))
    unit = Fraction(2) ** (abs(high.numerator).bit_length() - high.denominator.bit_length() - bits)
    ends = (math.floor(low / unit) * unit, math.ceil(high / unit) * unit)
    least, most = (f"(/ {_number(end.numerator)} {end.denominator})" for end in ends)
    return f"(<= {least} {name} {most})"
