"""Brings terms to a normal form, by choosing for each call a law that makes it simpler."""

import math
import operator
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import Any, cast

from flint import fmpz

from verify.algebra.checker.facts import EMPTY, LAST_TERM, Use, domain, instance, whole
from verify.algebra.checker.proofs import OPPOSITE, Proof, Scope
from verify.algebra.finder.ratios import GENERATORS, Atom, Monomial, Ratio
from verify.algebra.notation.language import BINDERS, Call, Relation, Term, names, show
from verify.algebra.notation.rewriting import ARITHMETIC, ONE, ZERO, call, calls, differentiated, substitute
from verify.algebra.numeric import reals

#: The highest power that is multiplied out, the deepest root, and the same two for a power of exp.
_MOST_DEGREE, _DEEPEST_ROOT, _MOST_EXP_DEGREE, _DEEPEST_EXP_ROOT = 64, 12, 8, 4
#: How many terms or factors are split off a sum or a factorial, and how many are written out in full.
_MOST_PEELED, _LONGEST = 12, 2000
_MOST_BITS, _MOST_MONOMIALS = 10**4, 3000
#: Gives a name for the index of a sum, and a proof that its terms have values.
HasTerms = Callable[[Scope, Call], tuple[str, Proof]]


class StuckError(Exception):
    """No proof was found. The relation may be true or false."""


class Forms:
    """A subclass says which relations it can show."""

    def __init__(self, scope: Scope, has_terms: HasTerms) -> None:
        self.scope, self._has_terms = scope, has_terms
        self.atoms: list[Atom] = []
        self.laws: dict[Term, Use] = {}
        self.bodies: dict[Term, tuple[str, Proof]] = {}
        #: For a call, a relation whose two cases might each let a law apply.
        self.splits: dict[Term, Relation] = {}
        self._values: dict[Term, Ratio] = {}
        self._settled: dict[object, tuple[Use | None, Ratio]] = {}
        self._indices: dict[object, int] = {}
        self._pending: set[object] = set()

    def shows(self, relation: Relation) -> bool:
        raise NotImplementedError

    def need(self, *relations: Relation) -> None:
        for relation in relations:
            if not self.shows(relation):
                raise StuckError(f"a term may have no value, since {relation} was not shown")

    def sign(self, value: Ratio) -> int:
        """1 or -1 if it is shown to be positive or negative, and otherwise 0."""
        term = self.term(value)
        return next((n for n, sign in ((1, ">"), (-1, "<")) if self.shows(Relation(term, sign, ZERO))), 0)

    def term(self, value: Ratio) -> Term:
        def product(monomial: Monomial) -> Term:
            c, powers = monomial
            factors = [_raised(self.atoms[i].term, n) for i, n in powers]
            return _joined("*", factors if c == 1 and factors else [c, *factors])

        # Each factor of the denominator stands apart, since that is how their signs are known.
        below = Ratio(1, value.bottom).factors()
        top = reduce(operator.mul, (factor**-n for factor, n in below), value)
        total = _joined("+", [*map(product, top.parts[0])] or [ZERO])
        return _joined("*", [total, *(_raised(self.term(factor), n) for factor, n in below)])

    def is_whole(self, value: Ratio) -> bool:
        integral = value.bottom.is_one() and all(c.denominator == 1 for c, _ in value.parts[0])
        return integral and all(self.atoms[i].is_whole for i in value.atoms)

    def ball(self, value: Ratio) -> Any:
        balls = {i: self.atoms[i].ball for i in value.atoms}
        return None if any(ball is None for ball in balls.values()) else value.at(balls, reals.enclose)

    def reach(self, *values: Ratio) -> frozenset[int]:
        """Their atoms, and the atoms inside those."""
        own = frozenset[int]().union(*(value.atoms for value in values))
        return own.union(*(self.reach(*self.atoms[i].arguments) for i in own if self.atoms[i].ball is None))

    def tidy(self, term: Term) -> Term:
        return self.term(self.value(term))

    def split(self, term: Call) -> Relation | None:
        """A relation whose two cases might each let a law apply to a call."""
        with suppress(StuckError):
            self.value(term)
        while term.name in ("abs", "min") and term in self.laws:
            term = calls(instance(self.laws[term])[1].right, "max")[0]
        return None if term in self.laws and self.laws[term].fact != "next power" else self.splits.get(term)

    def roots(self, term: Term, name: str) -> list[Term]:
        """The values of a variable at which a factor that is linear in it is zero."""
        found = []
        with suppress(StuckError):
            x = self.value(name)
            for factor, n in self.value(term).factors() if self.value(term).number != 0 else ():
                if n > 0 and factor.top.degrees()[x.atom] == 1:
                    found.append(self.term(x - factor / Ratio(factor.top.derivative(x.atom))))
        return [root for root in found if name not in names(root)]

    def essence(self, slack: Term, logarithm: Term) -> Term | None:
        """A term with the sign of a slack, if one has fewer exponentials or fewer variables."""

        def size(value: Ratio) -> list[int]:
            kinds = self.varying(self.reach(value))
            return [kinds.count("exp"), kinds.count("name")]

        found: list[Ratio] = []
        with suppress(StuckError):
            found += [self.value(slack), self._without_signed_factors(self.value(slack))]
            if size(found[0])[0]:
                found.append(self._without_signed_factors(self.value(logarithm)))
        best = min(found, key=size, default=None)
        return None if best is None or best is found[0] else self.term(best)

    def _without_signed_factors(self, value: Ratio) -> Ratio:
        for factor, n in value.factors() if value.number != 0 else ():
            value = value / (factor * Ratio(sign)) ** n if (sign := self.sign(factor)) else value
        return value

    def varying(self, atoms: Iterable[int]) -> list[str]:
        """The kinds of those that are not constants."""
        return [self.atoms[i].kind for i in atoms if self.atoms[i].ball is None]

    def value(self, term: Term) -> Ratio:
        """The normal form. It raises unless the term is shown to have a value all over the scope."""
        if term not in self._values:
            try:
                found = self._once(term, lambda: self._work_out(term))
            except ArithmeticError:
                raise StuckError(f"{show(term)} was not shown to have a value") from None
            if len(found.top) + len(found.bottom) > _MOST_MONOMIALS:
                raise StuckError("a term is too large to multiply out")
            self._values[term] = found
        return self._values[term]

    def _once(self, key: object, work: Callable[[], Any]) -> Any:
        if key in self._pending:
            raise StuckError("a term's form would rest on itself")
        self._pending.add(key)
        try:
            return work()
        finally:
            self._pending.remove(key)

    def _work_out(self, term: Term) -> Ratio:
        if isinstance(term, Fraction):
            return Ratio(term)
        if isinstance(term, str):
            if term == "oo":
                raise StuckError("oo may only be the end of a sum, an integral or a limit")
            ball = reals.PI if term == "pi" else None
            atom = Atom(term, "name", (), term in self.scope.integers, ball)
            return self.value(call("exp", ONE)) if term == "e" else self._atom(term, atom)
        self.need(*domain(term))
        if term.name in BINDERS:
            return self._bound(term)
        values = tuple(map(self.value, term.arguments))
        if term.name in ARITHMETIC:
            return cast(Ratio, ARITHMETIC[term.name](*values))
        key = (term.name, *(value.key for value in values))
        if key not in self._settled:
            self._settled[key] = self._once(key, lambda: self._settle(term, values, key))
        law, result = self._settled[key]
        if law is not None:
            self.laws[term] = law
        elif term.name == "^":
            self.need(*_power_needs(term, values[1].number))
        return result

    def _settle(self, term: Call, values: tuple[Ratio, ...], key: object) -> tuple[Use | None, Ratio]:
        if term.name in ("sqrt", "log2", "abs", "min", "ceil"):
            law = Use(term.name, term.arguments)
            return law, self._applied(law)
        if term.name not in ("^", "exp", "log", "max", "floor", "factorial", "binomial", "isprime"):
            raise StuckError(f"{term.name} has no symbolic form; use search")
        options = getattr(self, "_of_power" if term.name == "^" else f"_of_{term.name}", lambda *_: ())
        for law in options(term, *values):
            with suppress(StuckError):
                return law, self._applied(law)
        first = values[0]
        if term.name == "^":
            return None, self._power(term, first, values[1], key)
        if term.name == "binomial":
            raise StuckError(f"{show(term)} has cases")
        if term.name == "floor" and self.is_whole(first):
            return None, first
        if term.name in ("factorial", "isprime") and (number := first.number) is not None:
            if term.name == "isprime":
                return None, Ratio(reals.is_prime(number))
            if 0 <= number <= _LONGEST:
                return None, Ratio(math.factorial(int(number)))
        ball = self.ball(first) if term.name in ("exp", "log") else None
        ball = None if ball is None else reals.enclose(getattr(reals, term.name)(ball))
        is_whole = term.name in ("floor", "factorial", "isprime")
        return None, self._atom(key, Atom(term, term.name, values, is_whole, ball))

    def _applied(self, law: Use) -> Ratio:
        needs, equation = instance(law)
        assert isinstance(equation.left, Call)
        for argument in () if equation.left.name in BINDERS else equation.left.arguments:
            self.value(argument)
        if not all(map(self.shows, needs)):
            raise StuckError(f"{law.fact} does not apply")
        return self.value(equation.right)

    def _atom(self, key: object, atom: Atom) -> Ratio:
        if key not in self._indices:
            if len(self.atoms) == len(GENERATORS):
                raise StuckError("there are too many different terms")
            self._indices[key] = len(self.atoms)
            self.atoms.append(atom)
        return Ratio(GENERATORS[self._indices[key]])

    def _inside(self, value: Ratio, kind: str) -> Call | None:
        """The call, if ``value`` is one atom of this kind."""
        atom = None if value.atom is None else self.atoms[value.atom]
        return atom.term if atom and atom.kind == kind and isinstance(atom.term, Call) else None

    def _pieces(self, value: Ratio) -> Iterator[tuple[Ratio, int]]:
        """Factors that are not negative, or whose negatives are not, and then the primes of a number."""
        for factor, n in value.factors() if value.number != 0 else ():
            for candidate in (factor, -factor):
                if self.shows(Relation(self.term(candidate), ">=", ZERO)):
                    yield candidate, n
                    break
        content = abs(value.parts[0][0][0]) if len(value.top) == len(value.bottom) == 1 else ONE
        for part, side in ((content.numerator, 1), (content.denominator, -1)):
            smooth = fmpz(part).factor_smooth(10) if part.bit_length() < 400 else []
            yield from ((Ratio(prime), side * int(n)) for prime, n in smooth)

    def _by_pieces(self, value: Ratio, function: str, *rest: Term) -> Iterator[Use]:
        for piece, n in self._pieces(value):
            others, base = value / piece**n, self.term(piece)
            if others.number != 1:
                yield Use(f"{function} of a product", (call("^", base, n * ONE), self.term(others), *rest))
            elif n != 1:
                yield Use(f"{function} of a power", (base, n * ONE, *rest))
        if root := self._inside(value, "root"):
            yield Use(f"{function} of a power", (*root.arguments, *rest))

    def _of_log(self, _: Call, value: Ratio) -> Iterator[Use]:
        if value.number == 1:
            yield Use("log of exp", (ZERO,))
        if inner := self._inside(value, "exp"):
            yield Use("log of exp", inner.arguments)
        yield from self._by_pieces(value, "log")

    def _of_exp(self, _: Call, value: Ratio) -> Iterator[Use]:
        if value.number == 0:
            yield Use("exp of 0")
        elif len(summands := value.summands()) > 1:
            yield Use("exp of a sum", (self.term(summands[0]), self.term(value - summands[0])))
        elif inner := self._inside(value, "log"):
            yield Use("exp of log", inner.arguments)
        elif (c := value.parts[0][0][0]) != 1:
            unit = value / Ratio(c)
            most = (_MOST_DEGREE, _DEEPEST_ROOT) if self._inside(unit, "log") else None
            degree, depth = most or (_MOST_EXP_DEGREE, _DEEPEST_EXP_ROOT)
            if abs(c.numerator) <= degree and c.denominator <= depth:
                yield Use("exp of a multiple", (self.term(unit), c))
            elif c < 0:
                yield Use("exp of a multiple", (self.term(-value), -ONE))

    def _of_power(self, term: Call, base: Ratio, exponent: Ratio) -> Iterator[Use]:
        if (n := exponent.number) is not None and not _is_too_high(base, n):
            if n.denominator > 1 and base.number == 0:
                yield Use("power of 0", term.arguments)
            elif n.denominator > 1 and base.number == 1:
                yield Use("power", term.arguments)
            elif n.denominator > 1:
                yield from self._by_pieces(base, "power", n)
            return
        yield from (Use(law, term.arguments) for law in ("power", "power below 0", "power of 0", "power 0"))
        a, b = term.arguments
        for side, sign in ((b, ">"), (a, "<"), (a, ">")):
            if not any(self.shows(Relation(side, each, ZERO)) for each in (sign, OPPOSITE[sign])):
                self.splits[term] = Relation(side, sign, ZERO)
        if n is None and 0 < _shift(exponent) <= _MOST_PEELED:
            yield Use("next power", (a, self.term(exponent - Ratio(1))))

    def _power(self, term: Call, base: Ratio, exponent: Ratio, key: object) -> Ratio:
        n = exponent.number
        self.need(*_power_needs(term, n))
        if n is None:
            return self._atom(key, Atom(term, "^", (base, exponent), False, None))
        if _is_too_high(base, n):
            raise StuckError(f"{show(term)} is too high a power to multiply out")
        if n.denominator > 1:
            written, ball = call("^", term.arguments[0], Fraction(1, n.denominator)), self.ball(base)
            ball = reals.power(ball, Fraction(1, n.denominator)) if ball is not None and ball > 0 else None
            base = self._atom(("root", base.key, n.denominator), Atom(written, "root", (base,), False, ball))
        return base**n.numerator

    def _of_max(self, term: Call, *_: Ratio) -> Iterator[Use]:
        yield from (Use(law, term.arguments) for law in ("max, first", "max, second"))
        self.splits[term] = Relation(term.arguments[0], ">=", term.arguments[1])

    def _of_floor(self, term: Call, value: Ratio) -> Iterator[Use]:
        if self.is_whole(value):
            return
        if (ball := value.number if value.number is not None else self.ball(value)) is not None:
            with suppress(reals.UndefinedError):
                yield Use("floor", (term.arguments[0], reals.floor(ball)))
        for summand in value.summands():
            c = summand.parts[0][0][0]
            if math.floor(c) and self.is_whole(unit := summand / Ratio(c)):
                part = unit * Ratio(math.floor(c))
                yield Use("floor of a sum", (self.term(value - part), self.term(part)))

    def _of_factorial(self, term: Call, value: Ratio) -> Iterator[Use]:
        if value.number is None and 0 < _shift(value) <= _MOST_PEELED:
            yield Use("next factorial", (self.term(value - Ratio(1)),))
        elif value.number is None and -_MOST_PEELED <= _shift(value) < 0:
            yield Use("last factorial", term.arguments)

    def _of_binomial(self, term: Call, _: Ratio, count: Ratio) -> Iterator[Use]:
        if count.number == 0:
            yield Use("binomial of 0", term.arguments)
        if count.number is not None and 0 < count.number <= _MOST_PEELED:
            yield Use("next binomial", term.arguments)
        yield from (Use(law, term.arguments) for law in ("binomial", "binomial beyond"))
        self.splits[term] = Relation(term.arguments[0], ">=", term.arguments[1])

    def _bound(self, term: Call) -> Ratio:
        body, name, *ends = term.arguments
        if term.name == "diff":
            there = substitute(body, {name: ends[0]})
            self.value(call("+", there, ends[0]))
            squares = [part for part in calls(there, "^") if str(part.arguments[1]).isdigit()]
            others = (part for part in calls(there, "^", "sqrt") if part not in squares)
            self.need(*(Relation(part.arguments[0], ">", ZERO) for part in others))
            return self.value(differentiated(term))
        if term.name != "sum" or len(domain(term)) < 2:
            if term not in self.scope.calls:
                raise StuckError(f"{show(term)} was not shown to have a value")
            return self._atom(term, Atom(term, term.name, (), False, None))
        low, high = map(self.value, ends)
        if (span := (high - low).number) is not None and span < _LONGEST:
            indices = (call("+", ends[0], offset * ONE) for offset in range(int(span) + 1))
            return sum((self.value(substitute(body, {name: index})) for index in indices), Ratio(0))
        peeled = [LAST_TERM] if high.number is None and 0 < _shift(high) <= _MOST_PEELED else []
        for law in (Use(fact, (term,)) for fact in (EMPTY, *peeled)):
            with suppress(StuckError):
                result = self._applied(law)
                self.laws[term] = law
                return result
        if term not in self.scope.calls:
            self.bodies[term] = self._has_terms(self.scope, term)
        key = ("sum", substitute(body, {name: "#"}), low.key, high.key)
        return self._atom(key, Atom(term, "sum", (low, high), False, None))


def _power_needs(power: Call, number: Fraction | None) -> Iterator[Relation]:
    base, exponent = power.arguments
    if number is None:
        yield from (whole(exponent), Relation(exponent, ">=", ZERO))
        return
    if number < 0:
        yield Relation(base, "!=", ZERO)
    if number.denominator > 1:
        yield Relation(base, ">=", ZERO)


def _is_too_high(base: Ratio, n: Fraction) -> bool:
    if base.number is not None and n.denominator == 1:
        return abs(n) * (max(map(abs, base.number.as_integer_ratio())).bit_length() - 1) > _MOST_BITS
    degree = max((power for part in base.parts for _, powers in part for _, power in powers), default=1)
    if abs(n.numerator) * degree > _MOST_DEGREE or n.denominator > _DEEPEST_ROOT:
        return True
    return math.comb(abs(n.numerator) + len(base.top) + len(base.bottom), abs(n.numerator)) > 10**5


def _shift(value: Ratio) -> Fraction:
    """The constant term of a polynomial."""
    return sum((c for c, powers in value.parts[0] if not powers and value.bottom.is_one()), ZERO)


def _raised(base: Term, n: int) -> Term:
    return base if n == 1 else call("^", base, Fraction(n))


def _joined(sign: str, terms: list[Term]) -> Term:
    half = len(terms) // 2
    return call(sign, _joined(sign, terms[:half]), _joined(sign, terms[half:])) if half else terms[0]
