"""Decides one relation with z3, which is given a hypothesis or a fact only once its answer has broken it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction

import z3
from flint import fmpz

from verify.algebra.checker.facts import Use, instance
from verify.algebra.checker.proofs import OPPOSITE, Direct, Reason, Scope
from verify.algebra.checker.solver import INTEGERS, LINEARISED, REALS, SHUFFLED, posed
from verify.algebra.finder import advising
from verify.algebra.finder.forms import Forms, HasTerms, StuckError
from verify.algebra.finder.ratios import Monomial, Ratio
from verify.algebra.notation.language import Call, Relation, Term
from verify.algebra.notation.rewriting import call, subterms
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import judge

#: z3's units of work on one query and on all, for a side condition, a goal, and a goal that needs patience.
_LIMITS = ((20_000, 100_000), (60_000, 800_000), (100_000, 2_500_000))
#: A query about polynomials alone gets this many times as much in the end, since nothing else will settle it.
_PATIENCE = 50
_MOST_ROUNDS = 90
#: How many times z3 may give up before the relation is.
_MOST_SETBACKS = 3

Model = dict[int, Fraction]
#: A model, False if there is none, or None if z3 gave up.
Answer = Model | bool | None


@dataclass(eq=False)
class Clause:
    """Alternatives, each of which compares a value with zero."""

    source: Relation | Use | None
    options: list[tuple[Ratio, str]]
    text: str
    #: Its atoms, and the atoms inside those.
    reach: frozenset[int]

    def is_broken(self, model: Model) -> bool:
        try:
            return not any(judge(sign, value.at(model)) for value, sign in self.options)
        except (ZeroDivisionError, KeyError):
            return True


@dataclass
class Session:
    """What the goals of one proof share."""

    has_terms: HasTerms
    context: z3.Context = field(default_factory=z3.Context)
    #: Values of the variables at which the last goal may be false.
    suspects: list[dict[str, Fraction]] = field(default_factory=list)
    #: The solver's work so far, in its own units.
    work: int = 0


class Solver(Forms):
    def __init__(self, scope: Scope, session: Session) -> None:
        super().__init__(scope, session.has_terms)
        self._session, self._known = session, set(scope.known)
        self._reasons: dict[Relation, Reason] = {}
        self._answers: dict[object, Reason | None] = {}
        self._facts: dict[Use, Clause | None] = {}
        self._premises: list[Clause] = []
        self._offered: list[Clause] = []
        # The plain ones first, since their signs decide the form of the others.
        for relation in sorted(scope.known, key=_difficulty):
            with suppress(StuckError):
                self._premises.append(self._clause(relation, [relation]))
                self._answers = {key: reason for key, reason in self._answers.items() if reason}

    def prove(self, line: Relation, *facts: Use, effort: int = 1) -> Direct:
        """``facts`` are handed to the solver from the start."""
        if line not in self._known:
            self.value(call("-", line.left, line.right))
        self._offered = self._instances(facts)
        if not self._decide(line, effort):
            raise StuckError(f"no proof was found for {line}")
        return Direct(line, self.laws, self._reasons, self.bodies)

    def shows(self, relation: Relation) -> bool:
        try:
            return self._decide(relation, 0)
        except StuckError:
            return False

    def _decide(self, relation: Relation, effort: int) -> bool:
        if relation in self._known or relation in self._reasons:
            return True
        denial = self._clause(None, [Relation(relation.left, OPPOSITE[relation.sign], relation.right)])
        key = (denial.text, effort, *self._offered)
        if key not in self._answers:
            self._answers[key] = None  # So that it does not rest on itself.
            self._answers[key] = self._refute(denial, relation, effort) if denial.options else Reason()
        if reason := self._answers[key]:
            self._reasons.setdefault(relation, reason)
        return reason is not None

    def _refute(self, denial: Clause, line: Relation, effort: int) -> Reason | None:
        (limit, allowance), start = _LIMITS[effort], self._session.work
        chosen, barred, latest = [denial, *(self._offered if effort else ())], list[Clause](), list[Clause]()
        bits, quotas = 20, dict(advising.QUOTAS)
        for _ in range(_MOST_ROUNDS):
            active = self._close(chosen)
            tries = [(procedure, limit) for procedure in (REALS, SHUFFLED, LINEARISED)]
            if effort > 1 and all(self.atoms[i].kind not in ("exp", "log") for i in active):
                tries.append((REALS, _PATIENCE * limit))
            answers = (self._ask(chosen, active, bits, *each) for each in tries)
            answer = next((answer for answer in answers if answer is not None), None)
            if answer is False:
                break
            if self._session.work > start + allowance:
                return None
            if not isinstance(answer, dict):
                if not latest or len(barred) >= _MOST_SETBACKS:
                    return None
                chosen, barred, latest = chosen[: chosen.index(latest[0])], [*barred, latest[-1]], []
                continue
            latest = []
            for kind, group in self._remedies(answer, chosen, line, effort, quotas):
                if latest := [c for c in group if c not in chosen and c not in barred][: 1 if barred else 6]:
                    quotas[kind] = quotas.get(kind, 0) - 1
                    break
            chosen += latest
            if not latest:
                fractional = any(self.atoms[i].is_whole and answer[i].denominator > 1 for i in active)
                if fractional and self._ask(chosen, active, bits, INTEGERS, limit) is False:
                    break
                if bits > 100 or not effort or all(self.atoms[i].ball is None for i in active):
                    return None
                bits *= 3
        else:
            return None
        sources = [clause.source for clause in chosen]
        premises = tuple(source for source in sources if isinstance(source, Relation))
        return Reason(premises, tuple(source for source in sources if isinstance(source, Use)), bits)

    def _close(self, chosen: list[Clause]) -> list[int]:
        """Add the bounds and the definitions of the atoms in play, and return those atoms."""
        done: set[int] = set()
        while new := {i for clause in chosen for i in clause.reach} - done:
            done |= new
            more = [
                p for p in self._premises if p.reach <= done and all(len(x.atoms) == 1 for x, _ in p.options)
            ]
            more += self._instances(use for i in sorted(new) for use in advising.definitions(self, i))
            chosen += [clause for clause in dict.fromkeys(more) if clause not in chosen]
        return sorted(done)

    def _remedies(
        self, model: Model, chosen: list[Clause], line: Relation, effort: int, quotas: dict[str, int]
    ) -> Iterator[tuple[str, list[Clause]]]:
        """Groups of what the model breaks, the cheapest for the solver first."""

        def broken(clauses: Iterable[Clause]) -> list[Clause]:
            return [each for each in clauses if each.is_broken(advising.completed(self, model, each.reach))]

        waiting = [premise for premise in self._premises if premise not in chosen]
        yield "", broken(premise for premise in waiting if self._strangers(premise, model) == 0)
        yield "", broken(self._instances(use for i in model for use in advising.first_bounds(self, i)))
        linked = [p for p in waiting[::-1] if p.reach & model.keys() and self._strangers(p, model)]
        yield from (("", [premise]) for premise in sorted(linked, key=lambda p: self._strangers(p, model)))
        lines = [line, *(clause.source for clause in chosen if isinstance(clause.source, Relation))]
        if effort:
            point = {str(self.atoms[i].term): x for i, x in model.items() if self.atoms[i].kind == "name"}
            self._session.suspects.append({name: x for name, x in point.items() if name != "pi"})
        for kind, uses in advising.further(self, model, lines if effort else [], effort):
            if quotas[kind]:
                yield kind, broken(self._instances(uses))
        if not model:
            yield "", waiting

    def _strangers(self, clause: Clause, model: Model) -> int:
        return len(self.varying(clause.reach - model.keys()))

    def _instances(self, uses: Iterable[Use]) -> list[Clause]:
        found = []
        for use in uses:
            if use not in self._facts:
                self._facts[use] = None
                needs, conclusion = instance(use)
                unmet = [Relation(need.left, OPPOSITE[need.sign], need.right) for need in needs]
                try:
                    self._facts[use] = self._clause(use, [*unmet, conclusion])
                except StuckError:
                    del self._facts[use]
            if clause := self._facts.get(use):
                found.append(clause)
        return found

    def _clause(self, source: Relation | Use | None, alternatives: Sequence[Relation]) -> Clause:
        options = []
        for relation in alternatives:
            value = self.value(call("-", relation.left, relation.right))
            constant = value.number if value.number is not None else self.ball(value)
            holds = None
            with suppress(reals.UndefinedError):
                holds = None if constant is None else judge(relation.sign, constant)
            if holds is not False:
                options.append((Ratio(0), "==") if holds else (value, relation.sign))
        text = f"(or false {' '.join(self._comparison(*option) for option in options)})"
        return Clause(source, options, text, self.reach(*(value for value, _ in options)))

    def _comparison(self, value: Ratio, sign: str) -> str:
        top, bottom = map(_polynomial, value.parts)
        gap = int(all(self.atoms[i].is_whole for _, powers in value.parts[0] for i, _ in powers))
        more, less = (f"(>= {top} 1)", f"(<= {top} (- 1))") if gap else (f"(> {top} 0)", f"(< {top} 0)")
        signs = {">": (more, less), ">=": (f"(>= {top} 0)", f"(<= {top} 0)"), "==": (f"(= {top} 0)",) * 2}
        signs |= {"<": (less, more), "<=": signs[">="][::-1], "!=": (f"(or {more} {less})",) * 2}
        same, mirrored = signs[sign]
        either = f"(or (and (> {bottom} 0) {same}) (and (< {bottom} 0) {mirrored}))"
        return same if value.bottom.is_one() else either

    def _ask(self, chosen: list[Clause], active: list[int], bits: int, procedure: int, limit: int) -> Answer:
        sorts = {i: "Int" if procedure == INTEGERS and self.atoms[i].is_whole else "Real" for i in active}
        text = "".join(f"(declare-const x{i} {sort})" for i, sort in sorts.items())
        text += "".join(f"(assert {clause.text})" for clause in chosen)
        for i in active:
            with suppress(reals.UndefinedError):
                if (ball := self.atoms[i].ball) is not None and abs(abs(ball).log()) < 2500:
                    top, bottom = (middle := reals.centre(ball)).as_integer_ratio()
                    unit = Fraction(2) ** (top.bit_length() - bottom.bit_length() - bits + 1)
                    low, high = ((round(middle / unit) + side) * unit for side in (-1, 1))
                    text += f"(assert (<= {_numeral(low)} x{i} {_numeral(high)}))"
        solver = posed(text, procedure, limit, self._session.context)
        answer = solver.check()
        self._session.work = int(getattr(solver.statistics(), "rlimit_count", self._session.work))
        if answer != z3.sat:
            return False if answer == z3.unsat else None
        found, model = solver.model(), dict.fromkeys(active, Fraction(0))
        for name in found.decls():
            if not name.arity() and name.name()[1:].isdigit():
                number = found[name].approx(30) if z3.is_algebraic_value(found[name]) else found[name]
                model[int(name.name()[1:])] = Fraction(*map(int, map(fmpz, number.as_string().split("/"))))
        return model


def _difficulty(relation: Relation) -> int:
    parts: list[Term] = [*subterms(relation.left), *subterms(relation.right)]
    return sum(part.name not in ("+", "-", "*", "neg") for part in parts if isinstance(part, Call))


def _numeral(value: Fraction) -> str:
    text = f"(/ {fmpz(abs(value.numerator))} {fmpz(value.denominator)})"
    return f"(- {text})" if value < 0 else text


def _polynomial(monomials: list[Monomial]) -> str:
    """A positive multiple with whole coefficients, in SMT-LIB."""
    scale = math.lcm(*(c.denominator for c, _ in monomials))
    factors = ([_numeral(c * scale), *(f"x{i}" for i, n in own for _ in range(n))] for c, own in monomials)
    products = (f"(* 1.0 {' '.join(each)})" for each in factors)
    return f"(+ 0.0 {' '.join(products)})"
