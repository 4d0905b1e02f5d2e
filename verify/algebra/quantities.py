"""Lets a proof speak of vectors: each norm, entry or the like becomes a real quantity, and nothing more."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from verify.algebra.checker.facts import defined, domain
from verify.algebra.notation.language import (
    BINDERS,
    Call,
    Hypotheses,
    Relation,
    Term,
    names,
    parse_claim,
    parse_hypotheses,
    show,
)
from verify.algebra.notation.rewriting import (
    INFINITE,
    ONE,
    ZERO,
    call,
    calls,
    fresh,
    linked,
    meanings,
    restate,
    subterms,
)
from verify.algebra.numeric import vectors
from verify.algebra.steps import Statement
from verify.errors import InputError

_VECTORS = ("support", "top", "head", "tail", "on", "off", "ones", "above", "vandermonde")
_NONNEGATIVE = ("norm", "ranked", "median", "length", "mean_square", "same_parity", "two_buckets")


def as_quantities(statement: Statement) -> tuple[Statement, dict[str, str]]:
    """The statement about numbers alone, and what each of its new names stands for."""
    given = parse_hypotheses(statement.given)
    unfolded = meanings(given.definitions)
    written = (parse_claim(statement.claim), parse_claim(statement.using), given.relations)
    parts = [[restate(line, unfolded) for line in lines] for lines in written]
    sides = [side for lines in parts for line in lines for side in (line.left, line.right)]
    compared = (call("-", r.left, r.right) for r in parts[0] if r not in (defined(r.left), *parts[2]))
    if vector := next((t for each in compared for t in _measurements(each) if t.name in _VECTORS), None):
        raise InputError(f"{show(vector)} is a vector; compare its norm or an entry")
    # What stands in a hypothesis has a value. Of any other quantity that must be shown.
    granted = {term for line in parts[2] for term in subterms(call("-", line.left, line.right))}
    asked = (part for side in sides for term in _measurements(side) for part in subterms(term))
    needs = list(dict.fromkeys(need for part in asked if part not in granted for need in _needs(part)))
    sides += [side for need in needs for side in (need.left, need.right)]
    taken = {name for side in sides for name in names(side)} | given.definitions.keys() | given.integers
    named = {term: name for name, term in reversed(unfolded.items())}
    new: dict[Term, Term] = {}
    for term in dict.fromkeys(term for side in sides for term in _measurements(side)):
        new[term] = named.get(term) or fresh(
            term.name if term.name.isalpha() else "quantity", {*taken, *map(str, new.values())}
        )
    if not new:
        return statement, {}
    lines, lemmas, relations = ([restate(line, new) for line in lines] for lines in parts)
    lemmas = [*(restate(need, new) for need in needs), *lemmas]
    signs = [Relation(name, ">=", ZERO) for term, name in new.items() if _is_nonnegative(term)]
    # A claim without variables asks only whether all the hypotheses can hold.
    about = (*lines, *lemmas) if any(name for line in lines for name in names(line)) else relations
    kept = linked((*signs, *relations), Hypotheses(), *about)
    used = {name for line in (*lines, *lemmas, *kept) for name in names(line)}
    general = replace(
        statement,
        claim="; ".join(map(str, lines)),
        using="; ".join(map(str, lemmas)),
        given=str(Hypotheses(kept, {}, given.integers & used)),
    )
    return general, {
        str(name): show(term) for term, name in new.items() if name in used and term not in named
    }


def _needs(term: Term) -> tuple[Relation, ...]:
    """What a part of a quantity asks of numbers to have a value. Lengths of vectors are taken on trust."""
    match term:
        case Call("norm", (_, order)) if order != "oo":
            return (Relation(order, ">=", ZERO),)
        case Call("entry" | "ranked", (_, index)):
            return (Relation(index, ">", ZERO),)
        case Call("^", (Call("norm", _) as base, exponent)) if any(names(exponent)):
            return (Relation(call("max", base, exponent), ">", ZERO),)
        case Call(name, _) if name in ("^", *BINDERS) and term not in _measurements(term):
            return (defined(term),)
        case Call(name, _) if name in BINDERS:
            return _needs_of_binder(term)
    return domain(term) if isinstance(term, Call) else ()


def _needs_of_binder(term: Call) -> tuple[Relation, ...]:
    """A finite sum has a value if each doubtful number in its body has such a sum of its own."""
    body, *span = term.arguments
    doubtful = [call("/", ONE, part.arguments[1]) for part in calls(body, "/")]
    doubtful += [part for part in calls(body, "^") if not show(part.arguments[1]).isdigit()]
    orders = (part.arguments[1] for part in calls(body, "norm"))
    doubtful += [call("sqrt", p) for p in orders if p != "oo" and not isinstance(p, Fraction)]
    doubtful += calls(body, "sqrt", "log", "log2", "factorial", "binomial", *BINDERS)
    is_finite = term.name in ("sum", "integral") and INFINITE.keys().isdisjoint(span)
    if not is_finite or any(any(_measurements(part)) for part in doubtful):
        raise InputError(f"a proof cannot show that {show(term)} has a value; use it in a hypothesis")
    return (*domain(term), *(defined(call(term.name, part, *span)) for part in doubtful))


def _is_nonnegative(term: Term) -> bool:
    if isinstance(term, Call) and term.name in ("sum", "^"):
        return _is_nonnegative(term.arguments[0])
    return isinstance(term, Call) and term.name in _NONNEGATIVE


def _measurements(term: Term) -> Iterator[Call]:
    """The outermost calls that take a vector, sums with one in their body, and norms to a varying power."""
    if isinstance(term, Call):
        first, last = term.arguments[0], term.arguments[-1]
        power = term.name == "^" and isinstance(first, Call) and first.name == "norm" and any(names(last))
        if power or term.name in vectors.FUNCTIONS or (term.name in BINDERS and any(_measurements(first))):
            yield term
        else:
            for argument in term.arguments:
                yield from _measurements(argument)
