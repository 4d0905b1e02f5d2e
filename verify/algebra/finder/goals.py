"""Reduces a goal to ones that the solver decides. Values at points choose among plans, and prove nothing."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from verify.algebra.checker.facts import defined, whole
from verify.algebra.checker.proofs import FALSE, OPPOSITE, Proof, Scope, Step
from verify.algebra.finder.forms import StuckError
from verify.algebra.finder.solving import Session, Solver
from verify.algebra.notation.language import Call, Hypotheses, Relation, Term, names
from verify.algebra.notation.rewriting import ONE, call, fresh, linked, substitute
from verify.algebra.numeric.points import samples
from verify.algebra.numeric.reals import OutOfReachError, UndefinedError

#: How many costly rules may be nested, how many goals a search may try, and z3's work on them all.
_MOST_DEPTH, _MOST_GOALS, _MOST_WORK = 3, 250, 40_000_000
_SAMPLES, _LONGEST_SUM = 16, 70
FAILURES = (StuckError, ArithmeticError)

#: Calling it gives a proof, or raises one of ``FAILURES``.
Plan = Callable[[], Proof]
Plans = Callable[["Place", Relation], Iterator[Plan]]
Way = Callable[["Place", Relation], Proof]


class ExhaustedError(Exception):
    """The search has done all the work that it may."""


def first(plans: Iterable[Plan]) -> Proof:
    for plan in plans:
        with suppress(*FAILURES):
            return plan()
    raise StuckError("no plan worked")


class Finder:
    """``doubt`` is called after each failure of the solver, and may raise to end the search."""

    def __init__(self, plans: Plans, doubt: Callable[[Session], None]) -> None:
        self.plans, self.doubt, self.session = plans, doubt, Session(self._has_terms)
        self.solvers: dict[Scope, Solver] = {}
        self.proofs: dict[tuple[Scope, Relation], Proof] = {}
        #: The greatest depth at which each goal has been tried, and the efforts that the solver failed at.
        self.tried: dict[tuple[Scope, Relation], int] = {}
        self.failed: set[tuple[Scope, Relation, int]] = set()
        #: Relations that follow from the others, so that points need not be drawn to meet them.
        self.derived: set[Relation] = set()
        #: What a plan has brought in, and no plan should rework.
        self.auxiliary: set[Term | Relation] = set()
        #: Why the solver alone failed on the line last asked for.
        self.obstacle = ""

    def prove(self, scope: Scope, line: Relation) -> Proof:
        self.obstacle = ""
        for depth in range(_MOST_DEPTH + 1):
            with suppress(StuckError):
                return Place(self, scope, depth).need(line)
        raise StuckError(self.obstacle)

    def _has_terms(self, scope: Scope, total: Call) -> tuple[str, Proof]:
        (body, index, low, high), here = total.arguments, Place(self, scope, 0)
        t = here.new_name(total)
        inside = here.between(t, low, high, "<=", "<=", integer=t)
        return t, inside.need(defined(substitute(body, {index: t})))


@dataclass(frozen=True)
class Place:
    """A scope, and how many more costly rules a proof in it may nest."""

    finder: Finder
    scope: Scope
    depth: int

    @property
    def solver(self) -> Solver:
        if self.scope not in self.finder.solvers:
            self.finder.solvers[self.scope] = Solver(self.scope, self.finder.session)
        return self.finder.solvers[self.scope]

    @property
    def _stated(self) -> list[Relation]:
        return [relation for relation in self.scope.relations if relation not in self.finder.derived]

    def at_depth(self, depth: int) -> "Place":
        return replace(self, depth=max(depth, 0))

    def assuming(self, *relations: Relation, integer: str = "") -> "Place":
        return replace(self, scope=self.scope.also(*relations, integer=integer))

    def between(self, t: str, low: Term, high: Term, above: str, below: str, integer: str = "") -> "Place":
        ends = (Relation(t, above.replace("<", ">"), low), Relation(t, below, high))
        return self.assuming(*ends, integer=integer)

    def knowing(self, *lemmas: Relation) -> "Place":
        self.finder.derived.update(lemma for lemma in lemmas if lemma not in self.scope.relations)
        return self.assuming(*lemmas)

    def new_name(self, *items: Term | Relation) -> str:
        return fresh("t", set(self.scope.names).union(*map(names, items)))

    def shows(self, left: Term, sign: str, right: Term) -> bool:
        return self.solver.shows(Relation(left, sign, right))

    def need(self, line: Relation, depth: int | None = None) -> Proof:
        here, finder, goal = self if depth is None else self.at_depth(depth), self.finder, (self.scope, line)
        if line not in self.scope.relations and goal not in finder.proofs:
            if finder.tried.get(goal, -1) >= here.depth:
                raise StuckError(f"no proof was found for {line}")
            finder.tried[goal] = here.depth
            finder.proofs[goal] = first(finder.plans(here, line))
        return finder.proofs.get(goal, ())

    def directly(self, line: Relation, effort: int) -> Proof:
        finder, key = self.finder, (self.scope, line, effort)
        if len(finder.failed) > _MOST_GOALS or finder.session.work > _MOST_WORK:
            raise ExhaustedError
        if key in finder.failed:
            raise StuckError("the solver has failed on it already")
        try:
            return (self.solver.prove(line, effort=effort),)
        except StuckError as error:
            finder.failed.add(key)
            finder.obstacle = finder.obstacle or str(error)
            finder.doubt(finder.session)
            if self.solver.shows(FALSE):
                return (self.solver.prove(FALSE),)
            raise

    def after(self, lemmas: list[Relation], line: Relation, depth: int) -> Proof:
        """The lemmas in turn, and then the line at ``depth``."""
        if not all(map(self.is_plausible, lemmas)):
            raise StuckError("a lemma is false")
        proofs = [self.knowing(*lemmas[:index]).need(lemma) for index, lemma in enumerate(lemmas)]
        return sum(proofs, ()) + self.knowing(*lemmas).need(line, depth)

    def cases(self, line: Relation, case: Relation, way: Way = need) -> Proof:
        both = (case, replace(case, sign=OPPOSITE[case.sign]))
        if any(each in self.scope.relations for each in both):
            raise StuckError("the cases are known apart already")
        valued = self.need(defined(call("-", case.left, case.right)), 0)
        return (Step("cases", (line, case), (valued, *(way(self.assuming(each), line) for each in both))),)

    def is_plausible(self, line: Relation) -> bool:
        """Whether it is neither false nor undefined at any of a few points."""
        given = Hypotheses(linked(self._stated, Hypotheses(), line), {}, self.scope.integers)
        try:
            for point in samples(given, line, count=_SAMPLES, longest_sum=_LONGEST_SUM):
                with suppress(OutOfReachError):
                    if point.holds(line) is False:
                        return False
        except UndefinedError:
            return False
        return True

    def anchors(self, name: str) -> list[Term]:
        """The values of a variable at which a hypothesis is tight, and for an integer those beside them."""
        found: list[Term] = []
        for relation in (relation for relation in self._stated if name in names(relation)):
            for root in self.solver.roots(call("-", relation.left, relation.right), name):
                found.append(root)
                if name in self.scope.integers and relation.sign in ("<", ">", "!="):
                    found += [self.solver.tidy(call(sign, root, ONE)) for sign in "+-"]
        return list(dict.fromkeys(found))

    def least(self, name: str) -> list[Term]:
        """Integers that are at most the variable, but for any that another of them exceeds."""
        lows = [at for at in self.anchors(name) if self.shows(name, ">=", at)]
        lows = [at for at in lows if self.solver.shows(whole(at))]
        return [low for low in lows if not any(self.shows(other, ">", low) for other in lows)]
