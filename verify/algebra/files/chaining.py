"""Gives each step of a theorem its hypotheses.

In a chain they are the theorem's, and the conclusions of the steps that it rests on. What a step adds to
those must be derived from them. Outside a chain a step is checked alone, from what is written for it.
"""

from collections.abc import Container, Iterable, Mapping
from dataclasses import replace
from typing import Any

from verify.algebra.checker.facts import defined, whole
from verify.algebra.deciding import read
from verify.algebra.files.tables import Table
from verify.algebra.notation.language import (
    Call,
    Hypotheses,
    Relation,
    Term,
    names,
    parse_claim,
    parse_hypotheses,
    parse_term,
    parse_value,
    show,
)
from verify.algebra.notation.rewriting import linked, meanings, restate
from verify.algebra.numeric.evaluation import require_known
from verify.algebra.numeric.searching import read_domain
from verify.algebra.steps import ERRATUM_TYPES, Assumption, Erratum, Statement, Step, Theorem
from verify.errors import InputError

#: The name of the step that is added to a chain, and takes its last conclusion to the theorem's statement.
CLOSING = "qed"

Lines = tuple[Relation, ...]


def claim_of(table: Table, key: str) -> Lines:
    with table.reading(key) as text:
        return read(text, "")[0] if key in table else ()


def _hypotheses_of(table: Table, key: str) -> Hypotheses:
    with table.reading(key) as text:
        return read("0 < 1", text)[1]


def point_of(table: Table, key: str) -> Mapping[str, Any] | None:
    with table.reading(key) as point:
        for value in point.values() if point else ():
            parse_value(value)
        return point if key in table else None


def _domains_of(table: Table) -> dict[str, Any]:
    with table.reading("over") as over:
        for name, domain in over.items() if over else ():
            read_domain(name, domain)
        return dict(over)


def _text(lines: Iterable[Relation]) -> str:
    """The lines, each joined to the one before it if it goes on from there."""
    text, last = "", None
    for line in lines:
        goes_on = line.left == last and not line.predicate
        text += f" {line.sign} {show(line.right)}" if goes_on else f"; {line}"
        last = None if line.predicate else line.right
    return text.removeprefix("; ")


def _trimmed(given: Hypotheses, relations: Lines, integers: frozenset[str], lines: Lines) -> Hypotheses:
    """With only what the relations and the lines use. ``integers`` are the step's own."""
    used = given.reach(*lines, *relations)
    definitions = {name: given.definitions[name] for name in used if name in given.definitions}
    relations += tuple(map(whole, sorted(integers.intersection(definitions))))
    return Hypotheses(relations, definitions, (given.integers | integers) & {*used} - {*definitions})


def _declared(given: Hypotheses) -> set[str]:
    return {*given.reach(*given.relations, *given.definitions), *given.integers, *given.reals}


def _undeclared(table: Table, key: str, used: Iterable[Term | Relation], *declared: Container[str]) -> str:
    """A message about the first name that nothing declares, if there is one."""
    strays = (name for item in used for name in names(item) if not any(name in each for each in declared))
    if (name := next(strays, None)) is None:
        return ""
    return f"{table.place(key)}: {name!r} is never declared. Mend its spelling, or put real({name}) in given"


class Chain:
    """The steps of one theorem, taken in order."""

    def __init__(self, theorem: Theorem, table: Table, earlier: Mapping[str, Theorem]) -> None:
        self.theorem, self.table, self.earlier = theorem, table, earlier
        self.standing, self.domains = _hypotheses_of(table, "given"), _domains_of(table)
        self.shows, self.example = claim_of(table, "shows"), point_of(table, "example")
        #: The names that a hypothesis, a search's values or an assumption has brought in so far.
        self.declared = {*_declared(self.standing), *self.domains}
        self.conclusions: dict[str, Lines] = {}
        self.assumptions: list[Assumption] = []
        #: The names of the steps on which the last one rests, directly or not, and its own.
        self.members: set[str] = set()
        for entry in reversed(table.tables("step") if self.shows else ()):
            if not self.members or entry["name"] in self.members:
                self.members |= {entry["name"], *entry["on"].split()}

    def step(self, entry: Table, step: Step) -> Step:
        """``step`` with what is to be checked of it."""
        name, chained = entry["name"], entry["name"] in self.members
        if unknown := [other for other in entry["on"].split() if other not in self.conclusions]:
            raise entry.mistake(f"{unknown[0]!r} is not an earlier step of this theorem", "on")
        key = "corrected_given" if "corrected_given" in entry else "given"
        own = _hypotheses_of(entry, key)
        known = tuple(line for other in entry["on"].split() for line in self.conclusions[other])
        step = replace(step, chained=chained, given=str(own), erratum=self._erratum(entry))
        if "apply" in entry:
            return self._application(entry, step, known)
        known = known if chained else ()
        lines = claim_of(entry, "prove") or claim_of(entry, "test") or claim_of(entry, "assume")
        self.declared.update(_domains_of(entry), *map(names, lines if "cite" in entry else ()))
        # In a chain a step's own hypotheses must be derived, so that they declare nothing.
        local = {*own.definitions, *own.reals} if chained else _declared(own)
        uses = {key: (*own.relations, *own.definitions.values()), "prove": lines}
        uses["using"] = claim_of(entry, "using")
        strays = (_undeclared(entry, *use, self.declared, local) for use in uses.items())
        step = replace(step, undeclared=next(filter(None, strays), ""))
        self.declared.update(own.reals)
        unfolded = meanings(own.definitions)
        if chained:
            self._require_no_new_facts(entry, key, own, known)
            stated = (*own.relations, *map(whole, sorted(own.integers)))
            needs = tuple(restate(line, unfolded) for line in stated)
            step = replace(step, link=self._statement(needs, known) if needs else None)
        concluded = tuple(restate(line, unfolded) for line in lines)
        # Outside a chain nothing derives a step's own hypotheses, so what follows from them is not passed on.
        assumes = own.relations or own.integers or own.definitions.keys() & _declared(self.standing)
        self.conclusions[name] = concluded if chained or not assumes else ()
        if "prove" in entry:
            statement = self._statement(lines, known, own, claim_of(entry, "using"))
            example = point_of(entry, "example") or statement.example
            return replace(step, statement=replace(statement, claim=entry["prove"], example=example))
        if "test" in entry:
            return replace(step, statement=self._search(entry, lines, known, own))
        if chained:
            self.assumptions.append(Assumption(entry["cite"], entry["says"], _text(concluded)))
        return replace(step, assumes=_text(concluded))

    def closing(self, last: Step) -> Step:
        """Its link shows that the hypotheses and all the assumptions can hold together."""
        assumed = [line for each in self.assumptions for line in parse_claim(each.formula)]
        everything = replace(self.standing, relations=(*self.standing.relations, *assumed))
        return Step(
            id=f"{self.theorem.id}-{CLOSING}",
            source=self.theorem.source,
            says="The last step gives the statement, and all that is assumed can hold at once.",
            place=last.place and self.table.place("shows"),
            undeclared=_undeclared(self.table, "shows", self.shows, self.declared),
            rests_on=(last.id,),
            chained=True,
            statement=self._statement(self.shows, list(self.conclusions.values())[-1]),
            link=Statement(claim="0 < 1", given=str(everything), example=self.example),
        )

    def _given(self, lines: Lines, known: Lines, own: Hypotheses) -> Hypotheses:
        """The step's own hypotheses, after the others that bear on them or on the lines."""
        whole = Hypotheses((), {**self.standing.definitions, **own.definitions}, self.standing.integers)
        # Where a step defines a name anew, the theorem's hypotheses are still about the old one.
        anew, old = own.definitions.keys() & self.standing.definitions, meanings(self.standing.definitions)
        standing = (
            restate(r, old) if anew & {*self.standing.reach(r)} else r for r in self.standing.relations
        )
        others = (relation for relation in (*standing, *known) if relation not in own.relations)
        relations = linked((*others, *own.relations), whole, *lines, *own.relations)
        return _trimmed(whole, relations, own.integers, lines)

    def _statement(
        self, lines: Lines, known: Lines, own: Hypotheses | None = None, using: Lines = ()
    ) -> Statement:
        given = self._given((*lines, *using), known, own or Hypotheses())
        return Statement(claim=_text(lines), given=str(given), using=_text(using), example=self.example)

    def _search(self, entry: Table, lines: Lines, known: Lines, own: Hypotheses) -> Statement:
        domains, given = self.domains | _domains_of(entry), self._given(lines, (), own)
        if missing := [name for name in given.variables(*lines, *own.relations) if name not in domains]:
            raise entry.mistake(f"a search needs values for {', '.join(missing)} in over", "test")
        kept = [relation for relation in given.relations if domains.keys() >= set(given.variables(relation))]
        given = replace(given, relations=linked(kept, given, *lines, *own.relations))
        variables = given.variables(*lines, *given.relations)
        everything = self._given(lines, known, own)
        return Statement(
            claim=entry["test"],
            given=str(given),
            over={name: domains[name] for name in variables},
            known="" if everything.relations == given.relations else str(everything),
        )

    def _erratum(self, entry: Table) -> Erratum | None:
        if "erratum" not in entry:
            return None
        if entry["erratum"] not in ERRATUM_TYPES:
            raise entry.mistake(f"erratum must be one of {', '.join(ERRATUM_TYPES)}", "erratum")
        lines, own = claim_of(entry, "printed"), _hypotheses_of(entry, "given")
        witness = point_of(entry, "witness") or {}
        # A witness may give a defined quantity a value of its own.
        named = {name: term for name, term in self.standing.definitions.items() if name not in witness}
        whole = Hypotheses((), named | dict(own.definitions), self.standing.integers)
        # A chain's hypotheses are the corrected ones, which the printed line did not have.
        inherited = [
            r for r in self.standing.relations if not self.shows and {*whole.variables(r)} <= {*witness}
        ]
        given = _trimmed(whole, (*inherited, *own.relations), own.integers, lines)
        return Erratum(
            type=entry["erratum"],
            printed=Statement(claim=entry["printed"], given=str(given)),
            witness=witness,
            correction=entry["correction"],
            survives=entry["survives"],
        )

    def _require_no_new_facts(self, entry: Table, key: str, own: Hypotheses, known: Lines) -> None:
        """A definition would otherwise slip a hypothesis into a chain."""
        standing = self.standing
        taken = {*_declared(standing), *standing.reach(*self.shows, *known)}
        if again := sorted(taken & own.definitions.keys()):
            raise entry.mistake(f"a step of a chain cannot define {again[0]}, which is in use already", key)

    def _application(self, entry: Table, step: Step, known: Lines) -> Step:
        """Derive another theorem's hypotheses, and gain its statement along with its assumptions."""
        other = self.earlier.get(entry["apply"])
        if other is None or not other.shows:
            raise entry.mistake(f"{entry['apply']!r} is not an earlier theorem that has shows", "apply")
        theirs = parse_hypotheses(other.given)
        stated = [parse_claim(text) for text in (other.shows, *(each.formula for each in other.assumptions))]
        variables = theirs.variables(*theirs.relations, *(line for lines in stated for line in lines))
        changes: dict[Term, Term] = {}
        with entry.reading("with") as written:
            for name, value in written.items() if written else ():
                if name not in variables:
                    raise InputError(f"{name} is not among that theorem's variables: {', '.join(variables)}")
                changes[name] = parse_term(str(value))
                require_known(changes[name])
        unfolded, whole_numbers = meanings(theirs.definitions), map(whole, sorted(theirs.integers))
        needs, shown, *assumed = (
            tuple(restate(restate(line, unfolded), changes) for line in lines)
            for lines in ((*theirs.relations, *whole_numbers), *stated)
        )
        # A term must have a value to stand for a variable, even if that theorem asks nothing of it.
        terms = (changes.get(name, name) for name in variables)
        valued = [defined(t) for t in terms if isinstance(t, Call) or t in (*self.standing.definitions, "oo")]
        undeclared = _undeclared(entry, "with", changes.values(), self.declared)
        self.declared.update(*(names(line) for lines in (shown, *assumed) for line in lines))
        self.conclusions[entry["name"]] = shown
        pairs = zip(other.assumptions, assumed, strict=True)
        self.assumptions += [replace(each, formula=_text(lines)) for each, lines in pairs if step.chained]
        link = self._statement((*valued, *needs), known) if valued or needs else None
        statement = self._statement(shown, shown)
        return replace(
            step,
            rests_on=(*step.rests_on, other.id),
            undeclared=undeclared,
            applies=other.heading,
            given=_text(needs),
            link=link,
            statement=statement,
        )
