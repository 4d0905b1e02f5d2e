"""Takes a claim by both routes: the finder writes a proof, and the checker accepts it or does not."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import z3

from verify.algebra.checker.facts import LAWS, defined
from verify.algebra.checker.proofs import FALSE, OPPOSITE, Direct, Proof, RejectedError, Scope
from verify.algebra.checker.rules import Checker
from verify.algebra.finder import calculus
from verify.algebra.finder.forms import StuckError
from verify.algebra.finder.goals import ExhaustedError, Finder
from verify.algebra.finder.plans import plans
from verify.algebra.finder.solving import Session
from verify.algebra.notation.language import Call, Hypotheses, Relation, Term, names
from verify.algebra.notation.rewriting import (
    INFINITE,
    call,
    calls,
    fresh,
    linked,
    meanings,
    restate,
    substitute,
)
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import Point
from verify.algebra.timing import on_expiry
from verify.errors import InputError

#: Called with values at which the claim may be false, whenever the solver fails. It may raise.
Doubt = Callable[[list[dict[str, Fraction]]], None]

_TIE = 2.0**-40


class UndecidedError(Exception):
    """No proof was found, or none that the checker accepts. The claim may be true or false."""


def certify(lines: Sequence[Relation], given: Hypotheses, doubt: Doubt = lambda _: None) -> tuple[str, str]:
    """What each route did. A line that has been proved is known to the ones after it."""

    def pass_on(session: Session) -> None:
        suspects, session.suspects = session.suspects, []
        doubt(suspects)

    goals = _unfolded(lines, given)
    relations = _unfolded(given.relations, given)
    scope = Scope(relations if FALSE in goals else linked(relations, Hypotheses(), *goals), given.integers)
    finder, checker, proofs = Finder(plans, pass_on), Checker(), []
    on_expiry(finder.session.context.interrupt)
    for line, goal in zip(lines, goals, strict=True):
        try:
            proofs.append(finder.prove(scope, goal))
            checker.check(scope, goal, proofs[-1])
        except (StuckError, ExhaustedError, RecursionError):
            obstacle = "" if finder.obstacle.startswith("no proof") else f": {finder.obstacle}".rstrip(": ")
            raise UndecidedError(f"no proof was found for {line}{obstacle}") from None
        except (RejectedError, ArithmeticError) as error:
            raise UndecidedError(f"the checker declined a proof of {line}: {error}") from None
        finder.derived.update({goal} - {*scope.relations})
        scope = scope.also(goal)
    means = dict.fromkeys(each for proof in proofs for each in _means(proof))
    count, version = len(checker.solver.refuted), z3.get_version_string()
    queries = f", and by {count} {'query' if count == 1 else 'queries'} to z3 {version}" if count else ""
    return f"found by {', '.join(['algebra', *means])}", f"checked in exact and interval arithmetic{queries}"


def _unfolded(lines: Sequence[Relation], given: Hypotheses) -> tuple[Relation, ...]:
    return tuple(restate(line, meanings(given.definitions)) for line in lines)


def _means(proof: Proof) -> Iterator[str]:
    for step in proof:
        if not isinstance(step, Direct):
            yield step.rule
            yield from (each for part in step.parts for each in _means(part))
            continue
        for use in (use for reason in step.reasons.values() for use in reason.facts if use.fact not in LAWS):
            if use.fact.startswith(("exp", "log")):
                yield "facts about exp and log"
            elif use.fact.startswith(("Robbins", "binomial", "the", "Euler")):
                yield use.fact if use.fact.startswith("the") else f"a known bound ({use.fact})"


def holds(lines: Sequence[Relation], given: Hypotheses, doubt: Doubt = lambda _: None) -> bool:
    with suppress(UndecidedError):
        return bool(certify(lines, given, doubt))
    return False


def require_consistent(given: Hypotheses, doubt: Doubt = lambda _: None) -> None:
    """Raise if it is proved that no point meets the hypotheses and gives each definition a value."""
    if holds([FALSE], replace(given, relations=(*given.relations, *map(defined, given.definitions))), doubt):
        raise InputError(f"the hypotheses have no solution: {given}")


def meets(values: Mapping[str, Any], given: Hypotheses) -> bool:
    """Whether a point meets the hypotheses. Sides that intervals cannot tell apart take a proof."""
    point = Point(values, given)
    unsure = [relation for relation in given.relations if not point.verdict(relation)]
    return point.is_admissible(perhaps=True) and _hold_at(values, unsure, given)


def fails_at(values: Mapping[str, Any], line: Relation, given: Hypotheses) -> bool:
    """Whether a line is false at a point even if a closed form is slightly wrong, or else provably."""
    with suppress(reals.UndefinedError):
        wary = Point(values, given, wary=True)
        if wary.holds(line) is False:
            return True
        # No estimate can confirm that two sides are exactly equal, so twelve digits must do.
        if Point(values, given).difference(line) == 0 and abs(reals.enclose(wary.difference(line))) < _TIE:
            return True
    has_vector = any(isinstance(value, tuple) for value in values.values())
    return not has_vector and _hold_at(values, [Relation(line.left, OPPOSITE[line.sign], line.right)], given)


def _hold_at(values: Mapping[str, Any], lines: Sequence[Relation], given: Hypotheses) -> bool:
    changes = dict[Term, Term](values.items())
    return holds([restate(line, changes) for line in _unfolded(lines, given)], Hypotheses())


def binders(lines: Sequence[Relation], given: Hypotheses) -> list[Call]:
    sides = [side for line in _unfolded(lines, given) for side in (line.left, line.right)]
    return calls(call("+", *sides), "sum", "integral", "limit")


def has_terms(part: Call, given: Hypotheses) -> bool:
    """Whether its finite ends are proved to have values, and so is its body between them."""
    body, variable, *ends = part.arguments
    name = fresh("t", {*given.reach(part, *given.relations, *given.definitions), *given.integers})
    body, finite = substitute(body, {variable: name}), [end for end in ends if end not in INFINITE]
    if not (valued := holds([*map(defined, finite)], given)) or part.name == "limit":
        return valued
    signs, integers = ((">=", "<="), {name}) if part.name == "sum" else ((">", "<"), set())
    if part.name == "integral" and finite == ends:  # It may be taken downwards.
        ends = [call("min", *ends), call("max", *ends)]
    span = (Relation(name, sign, end) for sign, end in zip(signs, ends, strict=True) if end not in INFINITE)
    inside = Hypotheses((*given.relations, *span), given.definitions, given.integers | integers)
    nested = binders([defined(body)], inside)
    granted = replace(inside, relations=(*inside.relations, *map(defined, nested)))
    return all(has_terms(each, inside) for each in nested) and holds([defined(body)], granted)


def guesses(parts: Sequence[Call], points: Sequence[Point]) -> list[Relation]:
    """sympy's closed forms, where they agree at all the points. A limit may jump with a variable."""
    found = []
    for part in (part for part in parts if part.name != "limit" or not any(names(part))):
        with suppress(reals.UndefinedError):
            equation = Relation(part, "==", calculus.closed_form(part))
            gaps = (reals.enclose(point.difference(equation)) for point in points)
            if all(gap.contains(0) for gap in gaps) and holds([defined(equation.right)], points[0].given):
                found.append(equation)
    return found
