"""The value of a term and the truth of a relation at one point. No rounding can change an answer."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

from verify.algebra.notation.language import BINDERS, Call, Hypotheses, Relation, Term, names, show
from verify.algebra.notation.rewriting import ARITHMETIC, INFINITE, calls, differentiated, substitute
from verify.algebra.numeric import reals, vectors
from verify.algebra.numeric.reals import OutOfReachError, Real, UndefinedError
from verify.errors import InputError

#: A number or a vector for each variable.
Values = Mapping[str, Any]

#: The signs of left minus right that each comparison allows.
_ALLOWED = {"<": (-1,), "<=": (-1, 0), "==": (0,), "!=": (-1, 1), ">=": (0, 1), ">": (1,)}
_TIE, _INTEGRAL_TIE = 2.0**-120, 2.0**-40
#: All the sums at a point together may be so many times as long as one.
_NESTED = 100
_CONSTANTS = {"e": reals.E, "pi": reals.PI, "oo": reals.INFINITY}

FUNCTIONS: dict[str, tuple[str, Callable[..., Real]]] = {
    "+": ("nn", reals.add),
    "-": ("nn", reals.subtract),
    "*": ("nn", reals.multiply),
    "/": ("nn", reals.divide),
    "^": ("nn", reals.power),
    "neg": ("n", lambda value: -value),
    "sqrt": ("n", lambda value: reals.power(value, Fraction(1, 2))),
    "exp": ("n", reals.exp),
    "log": ("n", reals.log),
    "log2": ("n", reals.log2),
    "abs": ("n", abs),
    "floor": ("n", reals.floor),
    "ceil": ("n", lambda value: -reals.floor(-value)),
    "max": ("nn", reals.larger),
    "min": ("nn", lambda left, right: -reals.larger(-left, -right)),
    "binomial": ("nn", reals.binomial),
    "factorial": ("n", reals.factorial),
    "isprime": ("n", reals.is_prime),
    **vectors.FUNCTIONS,
}


def require_known(term: Term) -> None:
    """Reject a call of an unknown function, or one with the wrong number of arguments."""
    if not isinstance(term, Call):
        return
    if term.name not in BINDERS:
        if term.name not in FUNCTIONS:
            known = ", ".join(sorted(name for name in (*FUNCTIONS, *BINDERS) if name.isidentifier()))
            raise InputError(f"unknown function {term.name!r}; choose from {known}")
        if len(term.arguments) != (count := len(FUNCTIONS[term.name][0])):
            raise InputError(f"{term.name} takes {count} argument(s), and has {len(term.arguments)}")
    for argument in term.arguments:
        require_known(argument)


def judge(sign: str, difference: Real) -> bool | None:
    """Whether ``difference sign 0`` holds; None if it is an interval around zero."""
    order = reals.sign(difference)
    return None if order is None else order in _ALLOWED[sign]


class Point:
    """Values for the variables, with the definitions that give the other names theirs."""

    def __init__(
        self, values: Values, given: Hypotheses, *, longest_sum: int = 10_000, wary: bool = False
    ) -> None:
        self.given, self._longest_sum, self._wary, self._terms = given, longest_sum, wary, 0
        #: Whether a value so far came from a limit, an infinite sum or an integral.
        self.took_limits = False
        self._known = {**_CONSTANTS, **values}
        self._calls: dict[Call, Any] = {}

    def value(self, term: Term, bound: Values | None = None) -> Any:
        if isinstance(term, str):
            if bound and term in bound:
                return bound[term]
            if term not in self._known:
                self._known[term] = self.value(self.given.definitions[term])
            return self._known[term]
        if not isinstance(term, Call):
            return term
        if bound:
            return self._call(term, bound)
        if term not in self._calls:
            self._calls[term] = self._call(term, {})
        return self._calls[term]

    def number(self, term: Term, bound: Values | None = None) -> Real:
        if isinstance(value := self.value(term, bound), tuple):
            raise InputError(f"{show(term)} is a vector where a number is needed; take its norm or an entry")
        return value

    def _call(self, term: Call, bound: Values) -> Any:
        if term.name in BINDERS:
            return self._bind(term, bound)
        match term:
            # ‖x‖₂² is rational though ‖x‖₂ is not.
            case Call("^", (Call("norm", (vector, order)), exponent)) if order not in (0, "oo"):
                x, p, q = self.value(vector, bound), self.value(order, bound), self.number(exponent, bound)
                if isinstance(x, tuple) and isinstance(p, Fraction) and p > 0:
                    return reals.power(vectors.power_sum(x, p), reals.divide(q, p))
        return _apply(term, [self.value(argument, bound) for argument in term.arguments])

    def _bind(self, term: Call, bound: Values) -> Real:
        body, variable, *ends = term.arguments
        name, sides = str(variable), [INFINITE.get(end, 0) for end in ends]
        if term.name == "diff":
            if any(sides):
                raise UndefinedError("a derivative is taken at a finite point")
            try:
                there = substitute(body, {name: ends[0]})
                self.number(there, bound)
                for base, exponent in (power.arguments for power in calls(there, "^")):
                    if reals.sign(self.number(base, bound)) != 1:  # Only a whole power goes on beyond zero.
                        reals.integer(self.value(exponent, bound))
                return self.value(differentiated(term), bound)
            except ArithmeticError as error:
                raise OutOfReachError(f"{show(term)} was not found: {error}") from None
        if term.name == "sum" and not any(sides):
            low, high = (reals.integer(self.number(end, bound)) for end in ends)
            self._terms += max(high - low, 0)
            if high - low > self._longest_sum or self._terms > _NESTED * self._longest_sum:
                raise OutOfReachError(f"a sum has more than {self._longest_sum:,} terms; give its end a name")
            return reals.total(self.number(body, {**bound, name: Fraction(j)}) for j in range(low, high + 1))
        if len(ends) == 2 and (sides[0] == 1 or sides[1] == -1 or (term.name == "sum" and all(sides))):
            raise OutOfReachError(f"{show(term)} must be taken upwards, and a sum needs one finite end")
        from verify.algebra.numeric import infinite  # here, since it loads sympy

        exact = tuple((free, self._exact(free, bound)) for free in sorted(set(names(term))))
        self.took_limits = True
        return infinite.value(term, exact, _constant, wary=self._wary)

    def _exact(self, name: str, bound: Values) -> Term:
        """A name's value as a constant term."""
        if isinstance(value := self.number(name, bound), Fraction):
            return value
        meaning = self.given.definitions[name]
        return substitute(meaning, {free: self._exact(free, {}) for free in names(meaning)})

    def difference(self, relation: Relation) -> Real:
        return reals.subtract(self.number(relation.left), self.number(relation.right))

    def holds(self, relation: Relation) -> bool | None:
        """None when the sides are irrational and agree to about 60 digits."""
        return judge(relation.sign, self.difference(relation))

    def is_tie(self, relation: Relation) -> bool:
        """Whether it allows equality, and its sides agree to 36 digits, or with an integral to 12."""
        width = _INTEGRAL_TIE if calls(Call("-", (relation.left, relation.right)), "integral") else _TIE
        return 0 in _ALLOWED[relation.sign] and bool(abs(reals.enclose(self.difference(relation))) < width)

    def verdict(self, relation: Relation) -> bool | None:
        """As for a hypothesis: False without a value, and None if that is out of reach."""
        try:
            return self.holds(relation)
        except UndefinedError as error:
            return None if isinstance(error, OutOfReachError) else False

    def meets(self, relations: Sequence[Relation], *, ties: bool = False) -> bool:
        """Whether each relation is defined and certainly true or, with ``ties``, too close to tell."""
        with suppress(UndefinedError):
            verdicts = ((self.holds(relation), relation) for relation in relations)
            return all(holds or (ties and holds is None and self.is_tie(line)) for holds, line in verdicts)
        return False

    def is_admissible(self, *, perhaps: bool = False) -> bool:
        whole = (self._known[name] for name in self.given.integers if name in self._known)
        integral = all(isinstance(value, Fraction) and value.denominator == 1 for value in whole)
        allowed = (True, None) if perhaps else (True,)
        return integral and all(self.verdict(relation) in allowed for relation in self.given.relations)

    def has_definitions(self) -> bool:
        """Whether each definition has a value here, which it has not if one of its variables has none."""
        with suppress(UndefinedError, InputError, KeyError):
            return all(self.value(name) is not None for name in self.given.definitions)
        return False

    def reading(self, relation: Relation) -> str:
        """The relation with each side replaced by its value."""
        if relation.predicate:
            return f"{relation.predicate.name}({reals.describe(self.value(relation.predicate.arguments[0]))})"
        left, right = (reals.describe(self.value(side)) for side in (relation.left, relation.right))
        difference = self.difference(relation)
        close = reals.sign(difference) and abs(reals.enclose(difference)) < 1e-5 * abs(
            reals.enclose(self.value(relation.left))
        )
        hint = f", with a difference of {reals.describe(difference)}" if close else ""
        return f"{left} {relation.sign} {right}{hint}"


def _constant(term: Term) -> Real:
    return Point({}, Hypotheses()).value(term)


def _apply(term: Call, arguments: list[Any]) -> Any:
    kinds = "".join("v" if isinstance(argument, tuple) else "n" for argument in arguments)
    expected, function = FUNCTIONS[term.name]
    if len({len(argument) for argument in arguments if isinstance(argument, tuple)}) > 1:
        raise InputError(f"the vectors in {show(term)} differ in length")
    if kinds == expected:
        return function(*arguments)
    if term.name in (*ARITHMETIC, "abs"):
        size = len(arguments[kinds.index("v")])
        columns = (argument if isinstance(argument, tuple) else (argument,) * size for argument in arguments)
        result = tuple(map(function, *columns))
        if all(isinstance(value, Fraction) for value in result):
            return result
        raise InputError(f"{show(term)} has irrational entries; a vector must be rational")
    wanted = ", ".join({"v": "a vector", "n": "a number"}[kind] for kind in expected)
    raise InputError(f"{term.name} takes {wanted}, which {show(term)} does not give it")
