"""Checks a proof. Each rule sets goals, and once they are met gives a relation."""

from collections.abc import Callable
from typing import Any

from verify.algebra.checker.direct import DirectCheck
from verify.algebra.checker.facts import defined, whole
from verify.algebra.checker.proofs import FALSE, OPPOSITE, Direct, Proof, RejectedError, Scope
from verify.algebra.checker.solver import Solver
from verify.algebra.notation.language import BINDERS, CONSTANTS, Call, Relation, Term, names
from verify.algebra.notation.rewriting import (
    INFINITE,
    ONE,
    ZERO,
    call,
    calls,
    derivative,
    restate,
    substitute,
)

Goal = tuple[Scope, Relation]
Outcome = tuple[list[Goal], Relation]


class Checker:
    def __init__(self) -> None:
        self.solver = Solver()

    def check(self, scope: Scope, line: Relation, proof: Proof) -> None:
        """Return only if ``line`` holds, and its sides have values, wherever ``scope`` does."""
        for step in proof:
            if isinstance(step, Direct):
                DirectCheck(scope, step, self.solver, self._has_terms).require(step.line)
                scope = scope.also(step.line)
                continue
            goals, conclusion = RULES[step.rule](scope, *step.arguments)
            _require(len(goals) == len(step.parts), f"{step.rule} sets {len(goals)} goals")
            for (inner, goal), part in zip(goals, step.parts, strict=True):
                self.check(inner, goal, part)
            scope = scope.also(conclusion)
        _require(line in scope.relations or FALSE in scope.relations, f"the proof does not reach {line}")

    def _has_terms(self, scope: Scope, total: Call, name: str, proof: Proof) -> None:
        body, index, low, high = total.arguments
        _require_new(name, scope, total)
        inside = scope.also(Relation(name, ">=", low), Relation(name, "<=", high), integer=name)
        self.check(inside, defined(substitute(body, {index: name})), proof)


def _require(holds: bool, what: str) -> None:
    if not holds:
        raise RejectedError(what)


def _require_new(name: str, scope: Scope, *terms: Term) -> None:
    taken = scope.names.union(CONSTANTS, *map(names, terms))
    _require(isinstance(name, str) and name not in taken, f"{name} is in use already")


def _cases(scope: Scope, line: Relation, case: Relation) -> Outcome:
    other = Relation(case.left, OPPOSITE[case.sign], case.right)
    valued = (scope, defined(call("-", case.left, case.right)))
    return [valued, (scope.also(case), line), (scope.also(other), line)], line


def _equals(scope: Scope, line: Relation, name: str, value: Term) -> Outcome:
    _require(isinstance(name, str), "only a name may be replaced")
    return [(scope, Relation(name, "==", value)), (scope, restate(line, {name: value}))], line


def _induction(scope: Scope, line: Relation, name: str, low: Term, high: Term) -> Outcome:
    """``line`` at name = high, from low by steps of one."""
    _require_new(name, scope, low, high)
    between = scope.also(Relation(name, ">=", low), Relation(name, "<", high), line, integer=name)
    ends = (whole(low), whole(high), Relation(high, ">=", low), restate(line, {name: low}))
    step = (between, restate(line, {name: call("+", name, ONE)}))
    return [*((scope, goal) for goal in ends), step], restate(line, {name: high})


def _continuity(scope: Scope, f: Term, name: str, low: Term, high: Term) -> Goal:
    """Whatever has a formula for its derivative is continuous where it has a value, but for 0^name."""
    derivative(f, name)
    _require(not any(name in names(part) for part in calls(f, *BINDERS)), f"{name} lies in a sum or the like")
    for base, exponent in (power.arguments for power in calls(f, "^")):
        if name in names(exponent):
            f = call("+", f, call("log", base))
    return scope.also(Relation(name, ">=", low), Relation(name, "<=", high)), defined(f)


def _mean_value(scope: Scope, f: Term, name: str, low: Term, high: Term, slope: Relation) -> Outcome:
    """f(high) − f(low) has the sign that the derivative has between them. ``slope`` compares that with 0."""
    _require_new(name, scope, low, high)
    _require(slope.right == ZERO and slope.sign != "!=", "a slope is compared with zero")
    inside = scope.also(Relation(name, ">", low), Relation(name, "<", high))
    goals = [
        (scope, Relation(high, ">" if slope.sign in ("<", ">") else ">=", low)),
        _continuity(scope, f, name, low, high),
        (inside, Relation(derivative(f, name), "==", slope.left)),
        (inside, slope),
    ]
    return goals, Relation(substitute(f, {name: high}), slope.sign, substitute(f, {name: low}))


def _antiderivative(scope: Scope, integral: Call, name: str, f: Term) -> Outcome:
    _require(integral.name == "integral", "an antiderivative is for an integral")
    _require_new(name, scope, integral)
    written, variable, low, high = integral.arguments
    body = substitute(written, {variable: name})
    inside = scope.also(Relation(name, ">", low), Relation(name, "<", high))
    goals = [(scope, Relation(high, ">=", low)), *(_continuity(scope, g, name, low, high) for g in (body, f))]
    goals.append((inside, Relation(derivative(f, name), "==", body)))
    return goals, Relation(integral, "==", call("-", substitute(f, {name: high}), substitute(f, {name: low})))


def _squeeze(scope: Scope, term: Call, value: Term, name: str, start: Term, *bounds: Term) -> Outcome:
    """A limit, or a sum or an integral to infinity. ``bounds`` has c, p, k for each c·t^p·exp(−k·t)."""
    _require_new(name, scope, term, value, start, *bounds)
    body, variable, *ends = term.arguments
    if term.name == "limit":
        far: dict[Term, Term] = {"oo": name, call("neg", "oo"): call("neg", name)}
        partial = substitute(body, {variable: far.get(ends[0], call("+", ends[0], call("/", ONE, name)))})
    else:
        _require(term.name in ("sum", "integral") and ends[1] == "oo", "only an upper end may be infinite")
        partial = call(term.name, body, variable, ends[0], name)
    goals, total = [(scope, Relation(start, ">", ZERO))], call("+", ZERO, ZERO)
    for c, p, k in zip(bounds[::3], bounds[1::3], bounds[2::3], strict=True):
        goals.append((scope, Relation(p, "<", ZERO) if k == ZERO else Relation(k, ">", ZERO)))
        total = call("+", total, call("/", call("*", c, call("^", name, p)), call("exp", call("*", k, name))))
    goals += [(scope, defined(end)) for end in ends if term.name == "limit" and end not in INFINITE]
    beyond = scope.also(Relation(name, ">=", start), integer=name if term.name == "sum" else "")
    goals.append((beyond, Relation(call("abs", call("-", partial, value)), "<=", total)))
    return goals, Relation(term, "==", value)


RULES: dict[str, Callable[..., Any]] = {
    "cases": _cases,
    "equals for equals": _equals,
    "induction": _induction,
    "the mean value theorem": _mean_value,
    "an antiderivative": _antiderivative,
    "a vanishing remainder": _squeeze,
}
