"""Streams: bursts of steps on numbered objects, and the exact model that they are judged against.

A scenario says what is done to the first key, the second and so on. Those numbers are its *roles*. A stream
is a scenario with a key for each role, so one scenario can be played again and again with fresh keys.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import repeat
from operator import mul
from typing import Any, Literal

from adversaries.keys import PLAIN

#: ``ask`` is judged, and ``peek`` is a question whose answer does not count. ``load`` makes its object
#: anew from the last ``dump`` of the other. An object is built when it is first named.
Action = Literal["put", "ask", "peek", "merge", "dump", "load"]
QUESTIONS = ("ask", "peek")

#: An object's number says how it is built, by the band of 10,000 that it lies in. A ``STRANGER`` has another
#: seed, and is never merged with the rest. A ``VARIANT`` has the parameters of ``--merge-with``. The last two
#: live in another process, and only write dumps: the target itself, and that of ``--loads-from``.
USUAL, STRANGER, VARIANT, RESTARTED, FOREIGN = range(0, 50_000, 10_000)
WRITERS = (RESTARTED, FOREIGN)
#: Added to an object's number, this gives the peer that it is compared with, in the same band.
PEER = 5000

#: The widths, in bits, at which signed and unsigned integers wrap and floats stop counting by one.
WORD_LIMITS = (7, 8, 15, 16, 24, 31, 32, 53, 63, 64)

_LONG_BURST = 16


def band(number: int) -> int:
    return number - number % STRANGER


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
    #: For a target that has both forms of a method: ``batch``, or ``both`` for a question put in each.
    form: str = ""

    @property
    def items(self) -> int:
        return len(self.roles) or len(self.numbers)

    @property
    def weights(self) -> Iterable[Any]:
        return self.numbers or repeat(1, len(self.roles))

    @cached_property
    def total(self) -> Any:
        return sum(map(abs, self.numbers)) if self.numbers else len(self.roles)

    def part(self, start: int, stop: int | None) -> "Burst":
        return replace(self, roles=self.roles[start:stop], numbers=self.numbers[start:stop])

    def only(self, places: Sequence[int]) -> "Burst":
        roles, numbers = (
            tuple(row[at] for at in places) if row else () for row in (self.roles, self.numbers)
        )
        return replace(self, roles=roles, numbers=numbers)


@dataclass(frozen=True, eq=False)
class Scenario:
    bursts: tuple[Burst, ...]
    #: The label of the style that its keys are drawn in.
    style: str = PLAIN
    #: Roles that always have the same key.
    pinned: tuple[tuple[int, Any], ...] = ()

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Whatever was worked out from the scenario alone, for the next trial."""
        return {}

    @cached_property
    def size(self) -> int:
        """How many keys it needs."""
        return 1 + max((_largest(burst.roles) for burst in self.bursts if burst.roles), default=-1)

    @property
    def bands(self) -> set[int]:
        """Of all its objects. An empty one may appear only as an argument."""
        return {band(each) for burst in self.bursts for each in (burst.object, burst.other or 0)}

    def __getstate__(self) -> dict[str, Any]:
        return {"bursts": self.bursts, "style": self.style, "pinned": self.pinned}


@dataclass(frozen=True, eq=False)
class Stream:
    scenario: Scenario
    #: By role.
    keys: Sequence[Any]

    @classmethod
    def of(cls, pairs: Iterable[tuple[Any, Any]], asked: Iterable[Any] | None = None) -> "Stream":
        """One object, these keys with their weights, and then one burst of questions."""
        roles: dict[Any, int] = {}
        numbered = [(roles.setdefault(key, len(roles)), weight) for key, weight in pairs]
        bursts = [Burst(0, "put", *zip(*numbered, strict=True))] if numbered else []
        bursts.append(Burst(0, "ask", tuple(roles.setdefault(key, len(roles)) for key in asked or ())))
        return cls(Scenario(tuple(bursts), pinned=tuple(enumerate(roles))), list(roles))

    def keys_of(self, roles: Sequence[int]) -> Sequence[Any]:
        if isinstance(roles, range) and roles.step > 0:
            return self.keys[roles.start : roles.stop : roles.step]
        return list(map(self.keys.__getitem__, roles))

    def updates(self, of: int = 0) -> list[tuple[Any, Any]]:
        """The keys and weights that are put straight into one object."""
        puts = (burst for burst in self.scenario.bursts if burst.action == "put" and burst.object == of)
        return [pair for burst in puts for pair in zip(self.keys_of(burst.roles), burst.weights, strict=True)]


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

    def put(self, burst: Burst) -> None:
        """As ``add``, with a shorter way for the commonest long bursts: new keys, and weights of 1."""
        roles, counts = burst.roles, self.counts
        if len(roles) < _LONG_BURST:
            self.add(zip(roles, burst.weights, strict=True))
        elif not burst.numbers and not isinstance(roles, range):
            self.add(Counter(roles).items())
        elif isinstance(roles, range) and counts.keys().isdisjoint(roles):
            counts.update(zip(roles, burst.weights, strict=True))
            self.l1 += burst.total
            self.squares += sum(map(mul, burst.numbers, burst.numbers)) if burst.numbers else len(roles)
        else:
            self.add(zip(roles, burst.weights, strict=True))
        self.updates, self.total = self.updates + burst.items, self.total + burst.total

    def merge(self, other: "Bag") -> None:
        self.updates, self.total = self.updates + other.updates, self.total + other.total
        if self.counts.keys().isdisjoint(other.counts.keys()):
            self.counts.update(other.counts)
            self.l1, self.squares = self.l1 + other.l1, self.squares + other.squares
        else:
            self.add(other.counts.items())

    def copy(self) -> "Bag":
        return replace(self, counts=dict(self.counts))


class Model:
    """The exact state of every object. ``new_bag`` may give anything with a bag's three methods."""

    def __init__(self, new_bag: Callable[[], Bag] = Bag) -> None:
        self.bags: defaultdict[int, Bag] = defaultdict(new_bag)
        self.dumps: dict[int | None, Bag] = {}
        #: Objects that were the argument of a merge; that hold more than their own puts; that hold a variant.
        self.merged_away: set[int | None] = set()
        self.combined: set[int] = set()
        self.mixed: set[int | None] = set()

    def apply(self, burst: Burst) -> None:
        bag = self.bags[burst.object]
        if burst.action == "put":
            bag.put(burst)
        elif burst.action == "merge":
            bag.merge(self.other(burst))
            self.merged_away.add(burst.other)
            self.combined.add(burst.object)
            if burst.other in self.mixed or band(burst.other or 0) == VARIANT:
                self.mixed.add(burst.object)
        elif burst.action == "dump":
            self.dumps[burst.object] = bag.copy()
        elif burst.action == "load":
            self.bags[burst.object] = self.dumps[burst.other].copy()
            self.merged_away.discard(burst.object)
            self.combined.add(burst.object)

    def other(self, burst: Burst) -> Bag:
        assert burst.other is not None
        return self.bags[burst.other]

    def follow(self, bursts: Iterable[Burst]) -> Iterator[Burst]:
        """Each burst, just after it has been applied."""
        for burst in bursts:
            self.apply(burst)
            yield burst


def _largest(roles: Sequence[int]) -> int:
    return max(roles[0], roles[-1]) if isinstance(roles, range) else max(roles)


def thirds(total: int) -> list[int]:
    """Three weights, each well short of ``total``, that add up to it."""
    third = abs(total) // 3 * (1 if total > 0 else -1)
    return [third, third, total - 2 * third]
