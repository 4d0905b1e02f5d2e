"""A proof as data: steps, each of which adds one relation to what is known."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from verify.algebra.checker.facts import Use, domain
from verify.algebra.notation.language import Call, Relation, Term, names
from verify.algebra.notation.rewriting import ZERO, subterms

FALSE = Relation(ZERO, ">", ZERO)
OPPOSITE = {"<": ">=", "<=": ">", "==": "!=", "!=": "==", ">=": "<", ">": "<="}


class RejectedError(Exception):
    """A step does not follow."""


@dataclass(frozen=True)
class Scope:
    """Relations that hold, so that all their terms have values, and the variables that are integers."""

    relations: tuple[Relation, ...] = ()
    integers: frozenset[str] = frozenset()

    def also(self, *relations: Relation, integer: str = "") -> "Scope":
        integers = self.integers | {integer} if integer else self.integers
        return Scope(tuple(dict.fromkeys((*self.relations, *relations))), integers)

    @cached_property
    def names(self) -> frozenset[str]:
        return self.integers.union(*map(names, self.relations))

    @cached_property
    def calls(self) -> tuple[Call, ...]:
        sides = (side for relation in self.relations for side in (relation.left, relation.right))
        parts = (part for side in sides for part in subterms(side))
        return tuple(dict.fromkeys(part for part in parts if isinstance(part, Call)))

    @cached_property
    def known(self) -> tuple[Relation, ...]:
        """The relations, with what it takes for their terms to have values."""
        return self.also(*(need for part in self.calls for need in domain(part))).relations


@dataclass(frozen=True)
class Reason:
    """What to hand to the solver for one relation. A premise is known, or has a reason of its own."""

    premises: tuple[Relation, ...] = ()
    facts: tuple[Use, ...] = ()
    #: How closely to enclose irrational constants.
    bits: int = 20


@dataclass(frozen=True)
class Direct:
    """A relation that the solver decides, once laws have rewritten its calls."""

    line: Relation
    laws: Mapping[Term, Use] = field(default_factory=dict)
    reasons: Mapping[Relation, Reason] = field(default_factory=dict)
    #: For a sum: a name for its index, and a proof that its body has a value at each.
    bodies: Mapping[Term, tuple[str, "Proof"]] = field(default_factory=dict)


@dataclass(frozen=True)
class Step:
    """A rule's name, its arguments, and a proof for each goal that it sets."""

    rule: str
    arguments: tuple[Term | Relation, ...]
    parts: tuple["Proof", ...]


Proof = tuple[Direct | Step, ...]
