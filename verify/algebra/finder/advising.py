"""Picks the facts that might exclude a model, in which the solver has given a call a value not its own."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import combinations

from verify.algebra.checker.facts import Use
from verify.algebra.finder.forms import Forms, StuckError
from verify.algebra.finder.ratios import GENERATORS, Ratio
from verify.algebra.notation.language import Call, Relation, Term, names
from verify.algebra.notation.rewriting import ONE, ZERO, call, calls
from verify.algebra.numeric import reals

Model = Mapping[int, Fraction]
#: A value x, with what a model makes of x and of exp(x).
Exponent = tuple[Ratio, Fraction, Fraction]
#: A kind of advice, and facts of that kind.
Advice = tuple[str, list[Use]]

#: How many groups of each kind the solver is given for one relation, since each makes its work harder.
QUOTAS = {"signs": 16, "tangents": 8, "pairs": 8, "curves": 4, "crossed": 3, "new signs": 3, "points": 30}
_MOST_EXPONENTS = 12
_SIDES, _SQUARES = ("below", "above"), ("exp's square", "exp's square, below 0")
_FAILURES = (StuckError, ArithmeticError, KeyError)


def _call(forms: Forms, index: int) -> tuple[str, tuple[Term, ...]]:
    atom = forms.atoms[index]
    return atom.kind, atom.term.arguments if isinstance(atom.term, Call) else ()


def definitions(forms: Forms, index: int) -> Iterator[Use]:
    """What the solver is always told of an atom."""
    kind, arguments = _call(forms, index)
    if kind == "root":
        assert isinstance(arguments[1], Fraction)
        arguments = (arguments[0], 1 / arguments[1])
    facts = {
        "exp": ["exp is positive"],
        "root": ["a root's sign", "a root's power"],
        "max": ["max, first", "max, second"],
        "floor": ["floor from above", "floor from below"],
        "factorial": ["factorial's size"],
        "isprime": ["a prime's size", "a prime is whole", "a prime is odd"],
    }
    yield from (Use(fact, arguments) for fact in facts.get(kind, ()))
    if kind == "floor" and forms.is_whole(forms.atoms[index].arguments[0] * Ratio(2)):
        yield Use("floor of a half", arguments)


def first_bounds(forms: Forms, index: int) -> Iterator[Use]:
    """The sign of a logarithm, and the side of 1 on which an exponential lies."""
    atom = forms.atoms[index]
    if atom.kind in ("exp", "log") and atom.ball is None:
        yield from _order(_call(forms, index)[1][0] if atom.kind == "exp" else atom.term, ZERO)


def _order(a: Term, b: Term) -> list[Use]:
    return [Use("exp rises", (a, b)), Use("exp rises", (b, a)), Use("exp is a function", (a, b))]


def further(forms: Forms, model: Model, lines: Sequence[Relation], effort: int) -> Iterator[Advice]:
    """Groups of facts, each with its kind and the likeliest first. An effort of 0 is for a side condition."""
    if not {forms.atoms[index].kind for index in model} & {"exp", "log"}:
        return
    inside = forms.reach(*(Ratio(GENERATORS[i]) for i in model if forms.atoms[i].kind in ("exp", "log")))
    # Where a line is about what lies inside these calls, taking its logarithm may bring in nothing new.
    for x in _quotients(forms, model, lines, inside):
        if all(i in model or forms.atoms[i].ball is not None for i in x.atoms):
            yield "signs", _order(forms.term(x), ZERO)
    pool = _exponents(forms, model, _exponent_terms(forms, model, lines))
    single = [x for x, _, _ in pool if forms.ball(x) is None]
    yield from (("signs", _order(forms.term(x), ZERO)) for x in single)
    for x in single:
        yield "tangents", [Use("exp's tangent", (forms.term(side),)) for side in (x, -x)]
    yield from (("pairs", uses) for uses in _comparisons(forms, pool, tangents=False))
    if not effort:
        return
    for x in single:
        if all(forms.atoms[i].kind != "log" for i in x.atoms):
            yield "curves", [Use(fact, (forms.term(side),)) for side in (x, -x) for fact in _SQUARES]
            yield "curves", [Use(f"exp from {side}", (forms.term(x), ZERO, ONE)) for side in _SIDES]
        elif all(forms.atoms[i].kind == "log" for i in x.atoms) and x.top.total_degree() == 1:
            with suppress(StuckError):
                y = forms.tidy(call("exp", forms.term(x)))
                yield "curves", [Use(f"log from {side}", (y, ONE, ZERO)) for side in _SIDES]
    yield from (("crossed", uses) for uses in _comparisons(forms, pool, tangents=True))
    yield from (("new signs", _order(forms.term(x), ZERO)) for x in _quotients(forms, model, lines, model))
    for index in model if effort > 1 and len({*names(lines[0])}) == 1 else ():
        kind, arguments = _call(forms, index)
        if kind in ("exp", "log") and forms.atoms[index].ball is None:
            with suppress(*_FAILURES):
                simple = (
                    forms.atoms[index].arguments[0].at(model).limit_denominator(4 if kind == "log" else 1)
                )
                if 0 < abs(simple) <= 4:  # An inequality may be tight there.
                    terms = (arguments[0], simple, call(kind, simple))
                    yield "points", [Use(f"{kind} from {side}", terms) for side in _SIDES]


def _quotients(
    forms: Forms, model: Model, lines: Sequence[Relation], atoms: Iterable[int]
) -> Iterator[Ratio]:
    """The logarithm of the quotient of the sides, for each line with no other variables and no logarithm."""
    for line in (line for line in lines if ZERO not in (line.left, line.right)):
        with suppress(StuckError):
            own = forms.value(call("-", line.left, line.right)).atoms
            if "log" not in forms.varying(own) and "name" not in forms.varying(own.difference(atoms)):
                logarithm = call("log", call("/", line.left, line.right))
                yield from (x for x, _, _ in _exponents(forms, model, [logarithm]))


def _comparisons(forms: Forms, pool: list[Exponent], *, tangents: bool) -> Iterator[list[Use]]:
    def distance(pair: tuple[Exponent, Exponent]) -> int:
        return forms.varying(forms.reach(pair[0][0]) ^ forms.reach(pair[1][0])).count("name")

    pairs = [(one, other) for one, other in combinations(pool, 2) if forms.ball(one[0] - other[0]) is None]
    for (a, x, y), (b, u, v) in sorted(pairs, key=distance):
        for other, exponent, power in ((b, u, v), (-b, -u, 1 / v)):
            gap, quotient = x - exponent, y / power
            if not tangents and (gap > 0, gap < 0) != (quotient > 1, quotient < 1):
                yield _order(forms.term(a), forms.term(other))
            elif tangents and gap and not 1 / quotient - 1 > -gap > 1 - quotient:
                yield [Use("exp's tangent", (forms.term(side),)) for side in (a - other, other - a)]


def _exponents(forms: Forms, model: Model, terms: Iterable[Term]) -> list[Exponent]:
    found: dict[str, Exponent] = {}
    for term in terms:
        with suppress(*_FAILURES):
            x = forms.value(term)
            x = -x if x.number != 0 and x.parts[0][0][0] < 0 else x
            if x.number != 0 and x.key not in found and len(found) < _MOST_EXPONENTS:
                y = forms.value(call("exp", forms.term(x)))
                values = completed(forms, model, x.atoms | y.atoms)
                if y.at(values) > 0:
                    found[x.key] = x, x.at(values), y.at(values)
    return list(found.values())


def _exponent_terms(forms: Forms, model: Model, lines: Sequence[Relation]) -> Iterator[Term]:
    for index in model:
        kind, arguments = _call(forms, index)
        if kind in ("exp", "log"):
            yield arguments[0] if kind == "exp" else forms.atoms[index].term
    for line in lines:
        slack = call("-", line.left, line.right)
        for part in calls(slack, "exp", "log", "log2", "^"):
            first, last = part.arguments[0], part.arguments[-1]
            if part.name != "^":
                yield first if part.name == "exp" else call("log", first)
            elif part in forms.laws and forms.laws[part].fact == "power":
                yield from (call("log", first), call("*", last, call("log", first)))
        with suppress(StuckError):
            yield from _of_slack(forms, forms.value(slack))


def _of_slack(forms: Forms, slack: Ratio) -> Iterator[Term]:
    """The logarithms that share a cofactor, as one."""
    groups: dict[object, list[tuple[Fraction, int]]] = defaultdict(list)
    for c, powers in slack.parts[0]:
        for index in (i for i, n in powers if n == 1 and forms.atoms[i].kind == "log"):
            groups[tuple(power for power in powers if power[0] != index)].append((c, index))
    for group in (group for group in groups.values() if len(group) > 1):
        unit = min(abs(c) for c, _ in group)
        yield forms.term(sum((Ratio(GENERATORS[i]) * Ratio(c / unit) for c, i in group), Ratio(0)))


def completed(forms: Forms, model: Model, wanted: Iterable[int]) -> dict[int, Fraction]:
    """The model, with nearly true values for the constants and calls that the solver has not met."""
    values = dict(model)
    for index in sorted(set(wanted) - model.keys()):
        atom = forms.atoms[index]
        with suppress(*_FAILURES):
            if atom.ball is not None:
                values[index] = reals.centre(atom.ball)
            elif atom.kind in ("exp", "log", "root"):
                at = atom.arguments[0].at(completed(forms, values, atom.arguments[0].atoms))
                extra = _call(forms, index)[1][1:]
                values[index] = reals.centre(getattr(reals, "power" if extra else atom.kind)(at, *extra))
    return values
