"""Streams: runs of steps on numbered objects, and the exact model that they are judged against.

A script says what is done to the first key, the second and so on. Those numbers are its *roles*. A stream
is a script with a key for each role, so one script can be played again and again with fresh keys.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from operator import mul
from typing import Any, Literal

import numpy as np

from adversaries.keys import PLAIN
from schemes.vectors import Floats

#: ``ask`` is judged, and ``peek`` is a question whose answer does not count. ``load`` makes its object
#: anew from the last ``dump`` of the other. An object is built when it is first named.
Action = Literal["put", "ask", "peek", "merge", "dump", "load"]
QUESTIONS = ("ask", "peek")

#: Objects from this number on are built with another seed than the rest, and are never merged with them.
STRANGER = 10_000

#: The widths, in bits, at which signed and unsigned integers wrap and floats stop counting by one.
WORD_LIMITS = (7, 8, 15, 16, 24, 31, 32, 53, 63, 64)

_LONG_RUN = 16


@dataclass(frozen=True)
class Burst:
    """Calls of one method of one object: one for each role or number, or else a single call."""

    object: int
    action: Action
    roles: Sequence[int] = ()
    #: The weights of a put, all 1 if there are none; or what a question takes in place of a key.
    numbers: Sequence[Any] = ()
    #: The object that is passed as the argument.
    other: int | None = None

    @property
    def items(self) -> int:
        return len(self.roles) or len(self.numbers)

    @property
    def weights(self) -> Iterable[Any]:
        return self.numbers or repeat(1, len(self.roles))

    @cached_property
    def total(self) -> Any:
        return sum(map(abs, self.numbers)) if self.numbers else len(self.roles)

    def part(self, start: int, stop: int) -> "Burst":
        return replace(self, roles=self.roles[start:stop], numbers=self.numbers[start:stop])

    def only(self, places: Sequence[int]) -> "Burst":
        roles, numbers = (
            tuple(row[at] for at in places) if row else () for row in (self.roles, self.numbers)
        )
        return replace(self, roles=roles, numbers=numbers)


@dataclass(frozen=True, eq=False)
class Scenario:
    runs: tuple[Burst, ...]
    #: The label of the style that its keys are drawn in.
    style: str = PLAIN
    #: Roles that always have the same key.
    pinned: tuple[tuple[int, Any], ...] = ()

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Whatever was worked out from the script alone, for the next trial."""
        return {}

    @cached_property
    def size(self) -> int:
        """How many keys it needs."""
        return 1 + max((_largest(run.roles) for run in self.runs if run.roles), default=-1)

    def __getstate__(self) -> dict[str, Any]:
        return {"runs": self.runs, "style": self.style, "pinned": self.pinned}


@dataclass(frozen=True, eq=False)
class Stream:
    script: Scenario
    #: By role.
    keys: Sequence[Any]

    @classmethod
    def of(cls, pairs: Iterable[tuple[Any, Any]], asked: Iterable[Any] | None = None) -> "Stream":
        """One object, these keys with their weights, and then one run of questions."""
        roles: dict[Any, int] = {}
        numbered = [(roles.setdefault(key, len(roles)), weight) for key, weight in pairs]
        runs = [Burst(0, "put", *zip(*numbered, strict=True))] if numbered else []
        runs.append(Burst(0, "ask", tuple(roles.setdefault(key, len(roles)) for key in asked or ())))
        return cls(Scenario(tuple(runs), pinned=tuple(enumerate(roles))), list(roles))

    @cached_property
    def roles(self) -> dict[Any, int]:
        return {key: role for role, key in enumerate(self.keys)}

    @cached_property
    def values(self) -> Floats:
        """The keys as an array, where they are numbers."""
        return np.array(self.keys, dtype=float)

    def keys_of(self, roles: Sequence[int]) -> Sequence[Any]:
        if isinstance(roles, range) and roles.step > 0:
            return self.keys[roles.start : roles.stop : roles.step]
        return list(map(self.keys.__getitem__, roles))

    def updates(self, of: int = 0) -> list[tuple[Any, Any]]:
        """The keys and weights that are put straight into one object."""
        puts = (run for run in self.script.runs if run.action == "put" and run.object == of)
        return [pair for run in puts for pair in zip(self.keys_of(run.roles), run.weights, strict=True)]


@dataclass
class Bag:
    """What an exact counter knows of one object."""

    #: By role. A role that has come and gone stays, with a count of 0.
    counts: dict[int, Any] = field(default_factory=dict)
    #: The sum of the counts' magnitudes, and of their squares.
    l1: Any = 0
    squares: Any = 0
    #: How many updates it has taken, and the sum of their weights' magnitudes.
    updates: int = 0
    total: Any = 0

    def add(self, pairs: Iterable[tuple[int, Any]]) -> None:
        counts, l1, squares = self.counts, self.l1, self.squares
        for role, weight in pairs:
            old = counts.get(role, 0)
            new = counts[role] = old + weight
            l1 += abs(new) - abs(old)
            squares += new * new - old * old
        self.l1, self.squares = l1, squares

    def put(self, run: Burst) -> None:
        """As ``add``, with a shorter way for the commonest long runs: new keys, and weights of 1."""
        roles, counts = run.roles, self.counts
        if len(roles) < _LONG_RUN:
            self.add(zip(roles, run.weights, strict=True))
        elif not run.numbers and not isinstance(roles, range):
            self.add(Counter(roles).items())
        elif isinstance(roles, range) and counts.keys().isdisjoint(roles):
            counts.update(zip(roles, run.weights, strict=True))
            self.l1 += run.total
            self.squares += sum(map(mul, run.numbers, run.numbers)) if run.numbers else len(roles)
        else:
            self.add(zip(roles, run.weights, strict=True))

    def merge(self, other: "Bag") -> None:
        if self.counts.keys().isdisjoint(other.counts.keys()):
            self.counts.update(other.counts)
            self.l1, self.squares = self.l1 + other.l1, self.squares + other.squares
        else:
            self.add(other.counts.items())

    def copy(self) -> "Bag":
        return replace(self, counts=dict(self.counts))


class Model:
    """The exact state of every object."""

    def __init__(self) -> None:
        self.bags: defaultdict[int, Bag] = defaultdict(Bag)
        self.dumps: dict[int | None, Bag] = {}

    def apply(self, run: Burst) -> None:
        bag = self.bags[run.object]
        if run.action == "put":
            bag.put(run)
            bag.updates, bag.total = bag.updates + run.items, bag.total + run.total
        elif run.action == "merge":
            other = self.other(run)
            bag.merge(other)
            bag.updates, bag.total = bag.updates + other.updates, bag.total + other.total
        elif run.action == "dump":
            self.dumps[run.object] = bag.copy()
        elif run.action == "load":
            self.bags[run.object] = self.dumps[run.other].copy()

    def other(self, run: Burst) -> Bag:
        assert run.other is not None
        return self.bags[run.other]

    def follow(self, runs: Iterable[Burst]) -> Iterator[Burst]:
        """Each run, just after it has been applied."""
        for run in runs:
            self.apply(run)
            yield run


def _largest(roles: Sequence[int]) -> int:
    return max(roles[0], roles[-1]) if isinstance(roles, range) else max(roles)


def thirds(total: int) -> list[int]:
    """Three weights, each well short of ``total``, that add up to it."""
    third = abs(total) // 3 * (1 if total > 0 else -1)
    return [third, third, total - 2 * third]
