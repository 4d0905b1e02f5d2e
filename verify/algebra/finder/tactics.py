"""Reduces a goal to ones that the solver decides. Values at points choose among plans, and prove nothing."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

from verify.algebra.checker.facts import Use, defined, instance, whole
from verify.algebra.checker.proofs import FALSE, OPPOSITE, Proof, Scope, Step
from verify.algebra.finder import calculus
from verify.algebra.finder.forms import StuckError
from verify.algebra.finder.solving import Session, Solver
from verify.algebra.notation.language import BINDERS, Call, Hypotheses, Relation, Term, names
from verify.algebra.notation.rewriting import (
    ONE,
    ZERO,
    NotSmoothError,
    call,
    calls,
    derivative,
    fresh,
    linked,
    oriented,
    restate,
    substitute,
)
from verify.algebra.numeric.points import samples
from verify.algebra.numeric.reals import OutOfReachError, UndefinedError

#: How many costly rules may be nested, how many goals a search may try, and z3's work on them all.
_MOST_DEPTH, _MOST_GOALS, _MOST_WORK = 3, 250, 40_000_000
_SAMPLES, _LONGEST_SUM, _FEW = 16, 70, 12
_FAILURES = (StuckError, NotSmoothError, UndefinedError)

#: Calling it gives a proof, or raises.
Plan = Callable[[], Proof]


class ExhaustedError(Exception):
    """The search has done all the work that it may."""


def slack(line: Relation) -> Term:
    line = oriented(line)
    return line.left if line.right == ZERO else call("-", line.left, line.right)


class Finder:
    """``doubt`` is called after each failure of the solver, and may raise to end the search."""

    def __init__(self, doubt: Callable[[Session], None] = lambda _: None) -> None:
        self.session, self._doubt = Session(self._has_terms), doubt
        self._solvers: dict[Scope, Solver] = {}
        self._proofs: dict[tuple[Scope, Relation], Proof] = {}
        #: The greatest depth at which each goal has failed or is being tried, and what its terms lacked.
        self._failed: dict[tuple[Scope, Relation], int] = {}
        self._unmet: dict[tuple[Scope, Relation], list[Relation]] = {}
        #: Relations that follow from the others, so that points need not be drawn to meet them.
        self.derived: set[Relation] = set()
        #: Sums and relations that a plan has brought in, and that no plan should rework.
        self._auxiliary: set[Term] = set()
        self._patient: set[tuple[Scope, Relation]] = set()
        self._restated: set[Relation] = set()
        #: Why the solver alone failed on the line last asked for.
        self.obstacle = ""

    def prove(self, scope: Scope, line: Relation) -> Proof:
        self.obstacle = ""
        for depth in range(_MOST_DEPTH + 1):
            with suppress(StuckError):
                return self.need(scope, line, depth)
        raise StuckError(self.obstacle)

    def solver(self, scope: Scope) -> Solver:
        if scope not in self._solvers:
            self._solvers[scope] = Solver(scope, self.session)
        return self._solvers[scope]

    def need(self, scope: Scope, line: Relation, depth: int = 0) -> Proof:
        goal = (scope, line)
        if line in scope.relations or goal in self._proofs:
            return self._proofs.get(goal, ())
        if self._failed.get(goal, -1) < depth:
            is_new, self._failed[goal] = goal not in self._failed, depth
            for plan in self._plans(scope, line, depth, is_new):
                with suppress(*_FAILURES):
                    return self._proofs.setdefault(goal, plan())
        raise StuckError(f"no proof was found for {line}")

    def _direct(self, scope: Scope, line: Relation, effort: int = 1) -> Proof:
        if len(self._unmet) > _MOST_GOALS or self.session.work > _MOST_WORK:
            raise ExhaustedError
        solver = self.solver(scope)
        try:
            return (solver.prove(line, effort=effort),)
        except StuckError as error:
            self._unmet[scope, line], self.obstacle = solver.unmet[-1:], self.obstacle or str(error)
            self._doubt(self.session)
            if solver.shows(FALSE):
                return (solver.prove(FALSE),)
            raise

    def _plans(self, scope: Scope, line: Relation, depth: int, is_new: bool) -> Iterator[Plan]:
        if is_new:
            yield partial(self._direct, scope, line)
        solver, parts = self.solver(scope), calls(call("-", line.left, line.right), *BINDERS)
        for name in dict.fromkeys(names(line)):
            for at in self._anchors(scope, name):
                if solver.shows(Relation(name, "==", at)) and not any(n in names(at) for n in self._pinned(scope, name)):
                    yield partial(self._at, scope, line, name, at, depth)
        for part in (*parts, *(part for part in scope.calls if part.name in BINDERS)):
            is_known = any(r.left == part and r.sign == "==" for r in scope.relations)
            if part.name != "diff" and not is_known and part not in self._auxiliary:
                yield from self._closed_forms(scope, line, part, depth)
        for part in calls(slack(line), "^", "binomial", "max", "min", "abs"):
            if case := solver.split(part):
                yield partial(self.cases, scope, line, case, depth)
                return
        for lack in self._unmet.get((scope, line), ()):
            if lack != line and self.is_plausible(scope, lack):
                yield partial(self.after, scope, line, [lack], depth)
        yield from self._by_few_values(scope, line, depth)
        is_smooth = line.sign not in ("==", "!=") and not calls(slack(line), *BINDERS, "factorial", "binomial")
        is_smooth = is_smooth and bool(calls(slack(line), "exp", "log", "log2", "^"))
        if is_smooth and line not in self._restated and (simpler := solver.essence(*_measures(line))):
            lemma = Relation(simpler, oriented(line).sign, ZERO)
            self._restated.add(lemma)
            yield partial(self.after, scope, line, [lemma], depth, 0)
        if depth and line.left != line.right:
            yield from self._by_known_bounds(scope, line, depth)
            yield from self._by_induction(scope, line, depth)
            if line.sign in ("==", "!="):
                for signs in (("<=", ">="),) if line.sign == "==" else (("<",), (">",)):
                    yield partial(self.after, scope, line, [replace(line, sign=sign) for sign in signs], depth)
            else:
                yield from self._by_integrals(scope, line, depth)
                yield from self._by_slopes(scope, line, depth) if is_smooth else ()
            if (scope, line) not in self._patient:
                self._patient.add((scope, line))
                yield partial(self._direct, scope, line, 2)

    def _pinned(self, scope: Scope, name: str) -> list[str]:
        """The names that must not stand for ``name``, lest two equal ones be put for each other for ever."""
        return [other for other in scope.names if other >= name]

    def after(self, scope: Scope, line: Relation, lemmas: Sequence[Relation], depth: int, last: int = -1) -> Proof:
        """The lemmas in turn, and then the line, at depth ``last`` if that is given."""
        if not all(self.is_plausible(scope, lemma) for lemma in lemmas):
            raise StuckError("a lemma is false")
        proof: Proof = ()
        for lemma in lemmas:
            proof += self.need(scope, lemma, depth)
            scope = self.knowing(scope, lemma)
        return proof + self.need(scope, line, depth if last < 0 else last)

    def knowing(self, scope: Scope, *lemmas: Relation) -> Scope:
        self.derived.update(lemma for lemma in lemmas if lemma not in scope.relations)
        return scope.also(*lemmas)

    def cases(self, scope: Scope, line: Relation, case: Relation, depth: int) -> Proof:
        other = replace(case, sign=OPPOSITE[case.sign])
        if case in scope.relations or other in scope.relations:
            raise StuckError("the cases are known apart already")
        parts = [self.need(scope.also(each), line, depth) for each in (case, other)]
        return (Step("cases", (line, case), (self.need(scope, defined(call("-", case.left, case.right))), *parts)),)

    def _at(self, scope: Scope, line: Relation, name: str, at: Term, depth: int) -> Proof:
        parts = (self.need(scope, Relation(name, "==", at)), self.need(scope, restate(line, {name: at}), depth))
        return (Step("equals for equals", (line, name, at), parts),)

    def is_plausible(self, scope: Scope, line: Relation) -> bool:
        """Whether it is neither false nor undefined at any of a few points."""
        stated = [relation for relation in scope.relations if relation not in self.derived]
        given = Hypotheses(linked(stated, Hypotheses(), line), {}, scope.integers)
        for point in samples(given, line, count=_SAMPLES, longest_sum=_LONGEST_SUM):
            try:
                if point.holds(line) is False:
                    return False
            except UndefinedError as error:
                if not isinstance(error, OutOfReachError):
                    return False
        return True

    def _anchors(self, scope: Scope, name: str) -> list[Term]:
        """The values of a variable at which some hypothesis is tight, and for an integer those beside them."""
        found: list[Term] = []
        for relation in scope.relations:
            if name in names(relation) and relation not in self.derived:
                for root in self.solver(scope).roots(call("-", relation.left, relation.right), name):
                    near = [call(sign, root, ONE) for sign in "+-"] if relation.sign in ("<", ">", "!=") else []
                    found += [root, *(map(self.solver(scope).tidy, near) if name in scope.integers else ())]
        return list(dict.fromkeys(found))

    def _least(self, scope: Scope, name: str) -> list[Term]:
        """Integers that are at most the variable, but for any that another of them exceeds."""
        shows = self.solver(scope).shows
        lows = [at for at in self._anchors(scope, name) if shows(whole(at)) and shows(Relation(name, ">=", at))]
        return [low for low in lows if not any(shows(Relation(other, ">", low)) for other in lows)]

    def _by_few_values(self, scope: Scope, line: Relation, depth: int) -> Iterator[Plan]:
        for name in sorted(scope.integers.intersection(names(line))):
            for low in self._least(scope, name):
                shows = self.solver(scope).shows
                if shows(Relation(name, "<=", call("+", low, _FEW * ONE))) and not shows(Relation(name, "==", low)):
                    yield partial(self.cases, scope, line, Relation(name, "<=", low), depth)
                    return

    def _new(self, scope: Scope, *items: Term | Relation) -> str:
        return fresh("t", set(scope.names).union(*map(names, items)))

    def _has_terms(self, scope: Scope, total: Call) -> tuple[str, Proof]:
        (body, index, low, high), t = total.arguments, self._new(scope, total)
        inside = scope.also(Relation(t, ">=", low), Relation(t, "<=", high), integer=t)
        return t, self.need(inside, defined(substitute(body, {index: t})))

    def _induction(self, scope: Scope, line: Relation, t: str, low: Term, high: Term, depth: int) -> Proof:
        ends = [whole(low), whole(high), Relation(high, ">=", low), restate(line, {t: low})]
        parts = [self.need(scope, end) for end in ends[:-1]]
        parts.append(self.need(scope, ends[-1], max(depth - 1, 0)))
        inside = self.knowing(scope.also(Relation(t, ">=", low), Relation(t, "<", high), integer=t), line)
        following = restate(line, {t: call("+", t, ONE)})

        def by_growth(measure: Term) -> Proof:
            growth = self.solver(inside).tidy(call("-", substitute(measure, {t: call("+", t, ONE)}), measure))
            if any(t in names(part) for part in calls(growth, "sum", "factorial")):
                raise StuckError("nothing cancels")
            return self.after(inside, following, [Relation(growth, ">=", ZERO)], depth, 0)

        plans: list[Plan] = [partial(self.need, inside, following)]
        if depth and line.sign not in ("==", "!="):
            plans += [partial(by_growth, measure) for measure in _measures(line)]
        # Factorials cancel in a ratio, and are hard on the solver as they stand.
        plans = plans[::-1] if calls(slack(line), "factorial", "binomial") else plans
        return (Step("induction", (line, t, low, high), (*parts, _first(plans))),)

    def _by_induction(self, scope: Scope, line: Relation, depth: int) -> Iterator[Plan]:
        t, parts = self._new(scope, line), calls(slack(line), "sum", "factorial", "binomial", "^")
        counted = [name for part in parts for name in names(part.arguments[-1] if part.name == "^" else part)]
        for name in (name for name in dict.fromkeys(counted) if name in scope.integers):
            for low in self._least(scope, name):
                if self.is_plausible(scope, restate(line, {name: low})):
                    yield partial(self._induction, scope, restate(line, {name: t}), t, low, name, depth)
                    if depth > 1:
                        yield partial(self.cases, scope, line, Relation(name, "<=", low), depth - 1)

    def _partial_sums(self, scope: Scope, total: Call, sign: str, bound: Term, t: str, depth: int) -> tuple[Proof, Relation]:
        """By induction on its upper end t, a sum compared with ``bound``."""
        body, index, low, high = total.arguments
        general = Relation(call("sum", body, index, low, t), sign, bound)
        starts = (start for start in (low, call("-", low, ONE)) if self.solver(scope).shows(Relation(high, ">=", start)))
        plans = (partial(self._induction, scope, general, t, start, high, depth) for start in starts)
        return _first(list(plans)), restate(general, {t: high})

    def _closed_forms(self, scope: Scope, line: Relation, part: Call, depth: int) -> Iterator[Plan]:
        t, (body, variable, *ends) = self._new(scope, line, part), part.arguments

        def then(lemma: Callable[[], tuple[Proof, Relation]]) -> Proof:
            proof, equation = lemma()
            return proof + self.need(self.knowing(scope, equation), line, depth)

        def by_antiderivative() -> tuple[Proof, Relation]:
            f, (low, high) = calculus.antiderivative(substitute(body, {variable: t}), t), ends
            there = substitute(body, {variable: t})
            inside = scope.also(Relation(t, ">", low), Relation(t, "<", high))
            parts = [self.need(scope, Relation(high, ">=", low))]
            parts += [self._continuity(scope, each, t, low, high) for each in (there, f)]
            parts.append(self.need(inside, Relation(derivative(f, t), "==", there)))
            area = call("-", substitute(f, {t: high}), substitute(f, {t: low}))
            return (Step("an antiderivative", (part, t, f), tuple(parts)),), Relation(part, "==", area)

        if part.name == "limit" or ends[1] == "oo":
            yield partial(then, partial(self._squeezed, scope, part, t))
        elif part.name == "integral":
            yield partial(then, by_antiderivative)
        else:
            with suppress(*_FAILURES):
                if moments := calculus.moments(part):
                    yield partial(self._by_moments, scope, line, part, moments, depth)
                    return
            yield partial(then, lambda: self._partial_sums(scope, part, "==", calculus.partial_sum(part, t), t, 0))
            if not self.solver(scope).shows(upwards := Relation(ends[1], ">=", call("-", ends[0], ONE))):
                yield partial(self.cases, scope, line, upwards, depth)

    def _by_moments(self, scope: Scope, line: Relation, total: Call, moments: list[tuple[Term, Use]], depth: int) -> Proof:
        """A sum that is a combination of those which a fact speaks of."""
        (_, _, low, n), t = total.arguments, self._new(scope, line, total)
        (enough,), _ = instance(moments[-1][1])
        if not self.solver(scope).shows(enough):
            return self.cases(scope, line, enough, depth)
        combination: Term = ZERO
        for weight, use in moments:
            known = instance(use)[1].left
            assert isinstance(known, Call)
            sums = (call("sum", *known.arguments[:3], end) for end in (t, call("-", low, ONE)))
            combination = call("+", combination, call("*", weight, call("-", *sums)))
        proof, equation = self._partial_sums(scope, total, "==", combination, t, 0)
        self._auxiliary.update(calls(equation.right, "sum"))
        proof += tuple(self.solver(scope).prove(instance(use)[1], use) for _, use in moments)
        return proof + self.need(self.knowing(scope, equation, *(instance(use)[1] for _, use in moments)), line, depth)

    def _squeezed(self, scope: Scope, part: Call, t: str) -> tuple[Proof, Relation]:
        body, variable, *ends = part.arguments
        if part.name == "limit":
            at = t if ends[0] == "oo" else call("neg", t) if ends[0] == call("neg", "oo") else call("+", ends[0], call("/", ONE, t))
            so_far = closed = substitute(body, {variable: at})
        else:
            so_far = call(part.name, body, variable, ends[0], t)
            closed = calculus.partial_sum(part, t) if part.name == "sum" else calculus.closed_form(so_far)
        value, bounds = calculus.at_infinity(closed, t)
        start = call("+", call("abs", ends[0]), 1000 * ONE) if part.name != "limit" else 1000 * ONE
        parts, total = [self.need(scope, Relation(start, ">", ZERO))], call("+", ZERO, ZERO)
        for c, p, k in bounds:
            parts.append(self.need(scope, Relation(p, "<", ZERO) if k == ZERO else Relation(k, ">", ZERO)))
            total = call("+", total, call("/", call("*", c, call("^", t, p)), call("exp", call("*", k, t))))
        beyond = scope.also(Relation(t, ">=", start), integer=t if part.name == "sum" else "")
        parts.append(self.need(beyond, Relation(call("abs", call("-", so_far, value)), "<=", total)))
        arguments = (part, value, t, start, *(term for bound in bounds for term in bound))
        return (Step("a vanishing remainder", arguments, tuple(parts)),), Relation(part, "==", value)

    def _bounded(self, scope: Scope, line: Relation, bound: Relation, depth: int, lemma: Plan) -> Proof:
        """``lemma`` proves a bound on a part of the line, which holds with that bound in the part's place."""
        smooth = restate(line, {bound.left: bound.right})
        if not (self.is_plausible(scope, bound) and self.is_plausible(scope, smooth)):
            raise StuckError("the bound is false, or too weak")
        last = self.solver(self.knowing(scope, bound, smooth)).prove(line)
        return (*self.need(scope, smooth, depth), *lemma(), last)

    def _by_known_bounds(self, scope: Scope, line: Relation, depth: int) -> Iterator[Plan]:
        def by(use: Use) -> Proof:
            needs, bound = instance(use)
            if unmet := [need for need in needs if not self.solver(scope).shows(need)]:
                self._bounded(scope.also(*needs), line, bound, depth - 1, tuple)
                return self.cases(scope, line, unmet[0], depth)
            return self._bounded(scope, line, bound, depth - 1, lambda: (self.solver(scope).prove(bound, use),))

        for part in calls(slack(line), *_ESTIMATES):
            yield from (partial(by, Use(fact, part.arguments)) for fact in _ESTIMATES[part.name])

    def _by_integrals(self, scope: Scope, line: Relation, depth: int) -> Iterator[Plan]:
        def by(total: Call, sign: str, area: Term) -> Proof:
            bound = Relation(total, sign, substitute(area, {t: total.arguments[3]}))
            return self._bounded(scope, line, bound, depth - 1, lambda: self._partial_sums(scope, total, sign, area, t, depth - 1)[0])

        t = self._new(scope, line)
        for total in calls(slack(line), "sum"):
            with suppress(*_FAILURES):
                yield from [partial(by, total, sign, area) for area in calculus.areas(total, t) for sign in ("<=", ">=")]

    def _continuity(self, scope: Scope, f: Term, t: str, low: Term, high: Term) -> Proof:
        for base, exponent in (power.arguments for power in calls(f, "^")):
            f = call("+", f, call("log", base)) if t in names(exponent) else f
        return self.need(scope.also(Relation(t, ">=", low), Relation(t, "<=", high)), defined(f))

    def _by_slopes(self, scope: Scope, line: Relation, depth: int) -> Iterator[Plan]:
        """The slack, or a function with its sign, is least at some anchor. Where it is zero is tried first."""
        solver, options = self.solver(scope), []
        for f in dict.fromkeys(solver.with_sign_of(slack(line))):
            for name in dict.fromkeys(names(f)):
                with suppress(*_FAILURES):
                    derivative(f, name)
                    slope = calculus.slope(f, name)
                    others = [other for other in names(f) if other != name]
                    for at in dict.fromkeys([*self._anchors(scope, name), ZERO, ONE, *others, *solver.roots(slope, name), *calculus.critical(slope, name)]):
                        start, rise = substitute(f, {name: at}), call("*", slope, call("-", name, at))
                        off = scope.also(Relation(name, "!=", at))
                        if self.is_plausible(scope, Relation(start, ">=", ZERO)) and self.is_plausible(off, Relation(rise, ">=", ZERO)):
                            rank = (not self.is_plausible(scope, Relation(start, "==", ZERO)), solver.calls_in(slope))
                            options.append((rank, partial(self._from_anchor, scope, line, f, name, at, depth)))
        yield from (plan for _, plan in sorted(options, key=lambda option: option[0])[:4])

    def _from_anchor(self, scope: Scope, line: Relation, f: Term, name: str, at: Term, depth: int) -> Proof:
        shows, t, sign = self.solver(scope).shows, self._new(scope, line), oriented(line).sign
        above = Relation(name, ">=", at)
        if not (shows(above) or shows(Relation(name, "<=", at))):
            sides = (scope.also(above), scope.also(replace(above, sign="<")))
            parts = [self._from_anchor(side, line, f, name, at, depth) for side in sides]
            return (Step("cases", (line, above), (self.need(scope, defined(call("-", name, at))), *parts)),)
        first = Relation(substitute(f, {name: at}), sign, ZERO)
        strictly = not self.is_plausible(scope, first) or (sign == ">" and shows(replace(first, sign="==")))
        first = replace(first, sign=">=") if strictly else first
        (low, high), direction = ((at, name), ">") if shows(above) else ((name, at), "<")
        g = substitute(f, {name: t})
        slope = Relation(calculus.slope(g, t), direction if strictly else f"{direction}=", ZERO)
        inside = scope.also(Relation(t, ">", low), Relation(t, "<", high))
        if not self.is_plausible(inside, slope):
            raise StuckError("the slope changes its sign")
        parts = [
            self.need(scope, Relation(high, ">" if strictly else ">=", low)),
            self._continuity(scope, g, t, low, high),
            self.need(inside, Relation(derivative(g, t), "==", slope.left)),
            self.need(inside, slope, depth - 1),
        ]
        change = Relation(substitute(g, {t: high}), slope.sign, substitute(g, {t: low}))
        proof = (*self.need(scope, first, depth - 1), Step("the mean value theorem", (g, t, low, high, slope), tuple(parts)))
        scope = self.knowing(scope, first, change)
        return proof + self.after(scope, line, [Relation(f, sign, ZERO)], 0)


_ESTIMATES = {
    "factorial": ("Robbins from below", "Robbins from above"),
    "binomial": ("binomial in its row", "binomial from above", "binomial from below"),
}


def _measures(line: Relation) -> tuple[Term, Term]:
    """The slack, and the logarithm of the quotient of the sides."""
    larger = oriented(line)
    return slack(line), call("-", call("log", larger.left), call("log", larger.right))


def _first(plans: Sequence[Plan]) -> Proof:
    for plan in plans:
        with suppress(*_FAILURES):
            return plan()
    raise StuckError("no plan worked")
