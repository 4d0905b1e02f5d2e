"""Terms made from other terms. Nothing is cancelled here, so what has no value still has none."""

import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import Any

from verify.algebra.notation.language import BINDERS, Call, Hypotheses, Relation, Term, names, parse_term

ZERO, ONE = Fraction(0), Fraction(1)
#: The direction of each infinite end.
INFINITE: dict[Term, int] = {"oo": 1, Call("neg", ("oo",)): -1}
ARITHMETIC: dict[str, Callable[..., Any]] = {"+": operator.add, "-": operator.sub, "neg": operator.neg}
ARITHMETIC |= {"*": operator.mul, "/": operator.truediv}
_MIRROR = {"<": ">", "<=": ">="}
#: The derivative of each function in its first argument a, and in its second b.
_SLOPES = {"+": "1, 1", "-": "1, -1", "neg": "-1", "*": "b, a", "/": "1/b, -a/b^2", "abs": "a/abs(a)"}
_SLOPES |= {"^": "b*a^(b - 1), a^b*log(a)", "sqrt": "1/(2*sqrt(a))", "exp": "exp(a)"}
_SLOPES |= {"log": "1/a", "log2": "1/(a*log(2))"}
_PARTIALS = {name: [*map(parse_term, texts.split(","))] for name, texts in _SLOPES.items()}


def call(name: str, *arguments: Term) -> Call:
    return Call(name, arguments)


def oriented(relation: Relation) -> Relation:
    """The same relation, with the larger side on the left."""
    if relation.sign in _MIRROR:
        return Relation(relation.right, _MIRROR[relation.sign], relation.left)
    return relation


def fresh(stem: str, taken: set[str]) -> str:
    return next(name for i in count(1) if (name := stem if i == 1 else f"{stem}_{i}") not in taken)


def subterms(term: Term) -> Iterator[Term]:
    """``term`` and its parts, outermost first, but for the bodies of sums and the like."""
    yield term
    if isinstance(term, Call):
        for argument in term.arguments[2 if term.name in BINDERS else 0 :]:
            yield from subterms(argument)


def substitute(term: Term, changes: Mapping[Term, Term]) -> Term:
    """``term`` with each name or call in ``changes`` replaced. No bound variable captures a free one."""
    if term in changes:
        return changes[term]
    if not isinstance(term, Call):
        return term
    if term.name not in BINDERS:
        return Call(term.name, tuple(substitute(argument, changes) for argument in term.arguments))
    body, variable, *ends = term.arguments
    free = set(names(body)) - {variable}
    inside = {old: new for old, new in changes.items() if free.issuperset(names(old))}
    arriving = {name for new in inside.values() for name in names(new)}
    if variable in arriving:
        inside[variable] = variable = fresh(str(variable), arriving | free)
    return call(term.name, substitute(body, inside), variable, *(substitute(end, changes) for end in ends))


def restate(relation: Relation, changes: Mapping[Term, Term]) -> Relation:
    return Relation(substitute(relation.left, changes), relation.sign, substitute(relation.right, changes))


def calls(term: Term, *wanted: str) -> list[Call]:
    """The distinct parts of ``term`` that call one of the ``wanted`` functions."""
    return list(
        dict.fromkeys(part for part in subterms(term) if isinstance(part, Call) and part.name in wanted)
    )


def linked(relations: Sequence[Relation], given: Hypotheses, *items: Term | Relation) -> tuple[Relation, ...]:
    """The relations that bear on ``items``, directly or through each other, and those without a variable."""
    used, groups = set(given.variables(*items)), [set(given.variables(relation)) for relation in relations]
    while (more := used.union(*(group for group in groups if group & used))) != used:
        used = more
    return tuple(dict.fromkeys(r for r, group in zip(relations, groups, strict=True) if group <= used))


def meanings(definitions: Mapping[str, Term]) -> dict[Term, Term]:
    """What each defined name stands for, in terms of variables alone."""
    given, found = Hypotheses(definitions=definitions), dict[Term, Term]()
    for name in given.reach(*definitions):
        if name in definitions:
            found[name] = substitute(definitions[name], found)
    return found


def derivative(term: Term, name: str) -> Term:
    """The derivative in ``name``. Where both it and ``term`` have a value, it is the true one."""
    if name not in names(term):
        return ZERO
    if not isinstance(term, Call):
        return ONE
    if term.name == "diff":
        body, variable, at = term.arguments
        # Its formula may have lost a part that jumps with ``name``.
        derivative(call("+", substitute(body, {variable: at}), at), name)
        return derivative(differentiated(term), name)
    if term.name not in _PARTIALS:
        raise ArithmeticError(f"{term.name} has no derivative that can be written down")
    letters: dict[Term, Term] = dict(zip("ab", term.arguments, strict=False))
    parts = [
        call("*", substitute(partial, letters), derivative(argument, name))
        for partial, argument in zip(_PARTIALS[term.name], term.arguments, strict=True)
        if name in names(argument)
    ]
    return call("+", *parts) if parts[1:] else parts[0]


def differentiated(term: Call) -> Term:
    """``diff(f, u, at)`` written out."""
    body, variable, at = term.arguments
    return substitute(derivative(body, str(variable)), {variable: at})
