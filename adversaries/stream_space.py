"""The streams that a claim covers, and a builder of scripts that stay among them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain
from operator import mul
from typing import Any, ClassVar

import numpy as np

from adversaries.family import Domain, Member, Rng
from adversaries.keys import PLAIN, Key, KeySpace, Style
from adversaries.streams import QUESTIONS, STRANGER, Bag, Burst, Model, Scenario, Stream

#: Building, merging or copying an object counts as this many calls.
_OBJECT_COST = 40


@dataclass(frozen=True, kw_only=True)
class StreamSpace:
    """Each kind of stream has a subclass, which says what its questions are like and what is hard for it."""

    #: Whether a question names a key, and whether each key or number of a run is a question of its own.
    keyed: ClassVar[bool] = False
    itemised: ClassVar[bool] = False
    #: A question and an update count as this many calls in a budget.
    ask_cost: ClassVar[int] = 100
    put_cost: ClassVar[int] = 1
    #: Whether one object may be given a key twice.
    repeats: ClassVar[bool] = True
    #: The kind's own families that come nearest to its bound with one object.
    hardest: ClassVar[tuple[str, ...]] = ()

    domain: Domain = field(default_factory=Domain)
    #: ``unit``, ``positive``, ``counts`` (zero too), ``signed`` or ``real``.
    weights: str = "unit"
    #: Whether no count may fall below zero.
    strict: bool = True
    #: The most distinct keys in one object.
    capacity: int | None = None
    seeded: bool = True
    merges: bool = False
    why_no_merges: str = "the target has no merge"
    round_trips: bool = False
    #: Whole numbers in the target's code, which may be its thresholds.
    constants: tuple[int, ...] = ()

    # What a kind may change

    @property
    def keys(self) -> KeySpace:
        return KeySpace(self.domain.keys, self.domain.key_range, self.seeded)

    @cached_property
    def styles(self) -> Mapping[str, Style]:
        return self.keys.styles(self.own_styles())

    def own_styles(self) -> Mapping[str, Style]:
        return {}

    def holds(self, key: Any) -> bool:
        return self.keys.holds(key)

    def special_keys(self) -> Sequence[Key]:
        own = [constant for constant in self.constants if constant > 2**16 and self.holds(constant)]
        return list(dict.fromkeys([*self.keys.special(), *own]))

    @property
    def reach(self) -> int:
        """The most distinct keys worth trying, whatever the domain allows."""
        return self.capacity or 20_000

    @property
    def longest(self) -> int:
        """The most updates worth trying: enough to pass 2^16."""
        return min(70_000, self.domain.max_total)

    @property
    def probes(self) -> int:
        """How many absent keys a thorough question names."""
        return 0

    @property
    def weighted(self) -> bool:
        return self.weights != "unit"

    @property
    def deletes(self) -> bool:
        return self.weights == "signed"

    def visible(self, l1: float, l2: float) -> int:
        """A weight whose loss would break the guarantee, beside counts with these norms."""
        return 1

    def crowd(self, script: "Builder", group: int) -> None:
        """The hardest plain load, for trying a style whose keys come in groups of this many."""
        script.put(script.fresh(min(self.top, script.room, 500 if group > 1 else self.top)))
        script.survey()

    def adapt(self, runs: Sequence[Burst]) -> Iterable[Burst]:
        """The runs of a shared family, as this kind needs them."""
        return runs

    def fits(self, bag: Bag, roles: Iterable[int], updates: int) -> bool:
        """Whether an object can take these roles too, in so many updates."""
        if self.capacity is None or len(bag.counts) + updates <= self.capacity:
            return True
        return len(bag.counts.keys() | roles) <= self.capacity

    def allows(self, model: Model, run: Burst) -> bool:
        """Whether this run may come next."""
        bag = model.bags[run.object]
        if run.action == "put":
            return (
                self._takes(bag, run.roles, run.items, run.total)
                and self._weights_fit(bag, run)
                and self._spares_stuck_counts(bag, zip(run.roles, run.weights, strict=True), run.total)
            )
        if run.action in QUESTIONS:
            return bool(run.items) or not self.keyed
        if run.action == "merge":
            alike = run.other != run.object and max(run.object, run.other or 0) < STRANGER
            other = model.other(run)
            return (
                self.merges
                and alike
                and self._takes(bag, other.counts, other.updates, other.total)
                and self._spares_stuck_counts(bag, other.counts.items(), other.total)
            )
        if run.action == "load":
            return run.other in model.dumps and ((run.other or 0) >= STRANGER) == (run.object >= STRANGER)
        return self.round_trips

    # What follows from that

    @property
    def top(self) -> int:
        """The most distinct keys in a sweep."""
        return max(1, min(self.reach, self.styles[PLAIN].room, self.domain.max_total))

    def landmarks(self, top: int) -> list[int]:
        """Sizes up to ``top`` at which code is likely to change its ways."""
        powers = (base**power for base, most in ((2, 40), (10, 12)) for power in range(1, most))
        return sorted({size for size in (*powers, *self.constants) if size <= top})

    def checkpoints(self, top: int, every: int = 34, growth: float = 1.15) -> list[int]:
        """Each size up to ``every``, then ever larger steps, and both sides of each landmark."""
        steps = math.ceil(math.log(max(top / every, 1)) / math.log(growth))
        ladder = (round(every * growth**step) for step in range(steps))
        near = (size + offset for size in self.landmarks(top) for offset in (-1, 0, 1, 2))
        return sorted({size for size in (*range(every), *ladder, *near, top) if 0 < size <= top})

    def _takes(self, bag: Bag, roles: Any, updates: int, total: Any) -> bool:
        if not self.repeats and (len(set(roles)) < len(roles) or not bag.counts.keys().isdisjoint(roles)):
            return False
        return bag.total + total <= self.domain.max_total and self.fits(bag, roles, updates)

    def _weights_fit(self, bag: Bag, run: Burst) -> bool:
        if not run.numbers:
            return bool(run.roles)
        least = min(run.numbers)
        if not self.weighted and max(map(abs, run.numbers)) != 1:
            return False
        if self.weights != "real" and set(map(type, run.numbers)) != {int}:
            return False
        if least >= 0:
            return least > 0 or self.weights in ("counts", "signed")
        steps = _counts_met(bag, zip(run.roles, run.numbers, strict=True))
        return self.deletes and not (self.strict and any(count + weight < 0 for count, weight in steps))

    def _spares_stuck_counts(self, bag: Bag, updates: Iterable[tuple[int, Any]], total: Any) -> bool:
        """Once a cell may have stuck, no count moves towards zero: what would be left is anybody's guess."""
        if not self.deletes or bag.total + total <= (self.domain.saturates_at or math.inf):
            return True
        return not any(count * weight < 0 for count, weight in _counts_met(bag, updates))

    def within(self, runs: Iterable[Burst]) -> tuple[Burst, ...]:
        """The runs without those that would leave the domain."""
        model = Model()
        return tuple(model.follow(run for run in runs if self.allows(model, run)))

    def legal(self, script: Scenario) -> bool:
        return len(self.within(script.runs)) == len(script.runs)

    def cost(self, script: Scenario) -> int:
        """About how much work one trial is, in updates."""
        if "cost" not in script.memo:
            asks = sum(max(run.items, 1) for run in script.runs if run.action in QUESTIONS)
            puts = sum(run.items for run in script.runs if run.action == "put")
            others = sum(run.action in ("merge", "dump", "load") for run in script.runs)
            objects = len({run.object for run in script.runs})
            script.memo["cost"] = (
                self.put_cost * puts + self.ask_cost * asks + _OBJECT_COST * (others + objects)
            )
        return max(int(script.memo["cost"]), 1)

    def stream(self, script: Scenario, rng: Rng) -> Stream:
        """The script with fresh keys."""
        style = self.styles[script.style]
        if not script.pinned and script.size:
            return Stream(script, style.draw(script.size, rng))
        pinned = dict(script.pinned)
        if len(pinned) >= script.size and all(role in pinned for role in range(script.size)):
            return Stream(script, [pinned[role] for role in range(script.size)])
        keys = style.draw(script.size, rng)
        for role, key in pinned.items():
            if role < len(keys):
                if key in keys:  # Two roles never share a key.
                    keys[keys.index(key)] = keys[role]
                keys[role] = key
        return Stream(script, keys)

    def member(
        self,
        label: str,
        write: Callable[..., object],
        *arguments: Any,
        style: str = PLAIN,
        share: float = 1.0,
        excluded_by: str = "",
    ) -> Member[Stream]:
        """A member whose script ``write(builder, *arguments)`` gives, once it is needed."""

        @cache
        def script() -> Scenario:
            builder = Builder(self, style)
            write(builder, *arguments)
            return builder.script()

        return Member(label, lambda rng: self.stream(script(), rng), excluded_by, share=share)


class Builder:
    """Writes a script. What the domain does not allow is left out of it at the end."""

    def __init__(self, space: StreamSpace, style: str = PLAIN) -> None:
        self.space, self.style = space, style
        self.room = space.styles[style].room
        self.runs: list[Burst] = []
        self.pinned: dict[int, Key] = {}
        #: For choices that are the same in every trial.
        self.rng = np.random.default_rng(0)
        self._roles = self._objects = 0
        self._held: defaultdict[int, list[Sequence[int]]] = defaultdict(list)
        #: For each object, the sum of the magnitudes of its weights, and of their squares.
        self._norms: defaultdict[int, tuple[float, float]] = defaultdict(lambda: (0.0, 0.0))

    def fresh(self, count: int) -> range:
        """Roles that have not been used."""
        self._roles += count
        return range(self._roles - count, self._roles)

    def pin(self, *keys: Key) -> range:
        roles = self.fresh(len(keys))
        self.pinned.update(zip(roles, keys, strict=True))
        return roles

    def new(self) -> int:
        """The number of an object that has not been used. Object 0 needs no such call."""
        self._objects += 1
        return self._objects

    def restart(self) -> None:
        """Let a further experiment, on new objects, use the same keys."""
        self._roles = 0

    def put(self, roles: Sequence[int], weights: Any = 1, to: int = 0) -> None:
        """``weights`` is one for all or one for each. Where a call carries none, it is repeated."""
        if not roles:
            return
        numbers = (
            list(weights) if isinstance(weights, Sequence) else [] if weights == 1 else [weights] * len(roles)
        )
        self._held[to].append(roles)
        sizes = list(map(abs, numbers))
        self._grow(to, *((sum(sizes), sum(map(mul, sizes, sizes))) if numbers else (len(roles), len(roles))))
        if numbers and not self.space.weighted:
            times = np.array(sizes, int)
            roles = np.repeat(roles, times).tolist()
            numbers = np.repeat(np.sign(numbers), times).tolist() if min(numbers) < 0 else []
        self.runs.append(Burst(to, "put", roles, numbers))

    def _grow(self, number: int, l1: float, squares: float) -> None:
        before = self._norms[number]
        self._norms[number] = before[0] + l1, before[1] + squares

    def heavy(self, to: int = 0, beside: int = 0) -> int:
        """A weight that shows in this object, even with so many more keys ``beside`` it."""
        l1, squares = self._norms[to]
        return self.space.visible(l1 + beside, math.sqrt(squares + beside))

    def fill(self, size: int, to: int = 0) -> range:
        """Put so many fresh keys, of which the first and the last are heavy enough to be missed."""
        roles = self.fresh(size)
        weight = self.heavy(to, size)
        self.put(roles[:1], weight, to)
        self.put(roles[1:-1], 1, to)
        self.put(roles[1:][-1:], weight, to)
        return roles

    def ask(self, roles: Iterable[int] = (), of: int = 0) -> None:
        self.runs.append(Burst(of, "ask", tuple(dict.fromkeys(roles)) if self.space.keyed else ()))

    def survey(self, of: int = 0, also: Iterable[int] = (), most: float = math.inf) -> None:
        """Ask about the keys that an object was given, or about ``most`` of them, and about absent ones."""
        held: Iterable[int] = ()
        if self.space.keyed:
            parts = self._held[of]
            step = max(1, math.ceil(sum(map(len, parts)) / most))
            held = chain.from_iterable(chain(part[::step], part[-1:]) for part in parts)
        probes = int(min(self.space.probes, most))
        self.ask(chain(held, also, range(self._roles, self._roles + probes)), of)

    def merge(self, into: int, other: int) -> None:
        self._held[into] += self._held[other]
        self._grow(into, *self._norms[other])
        self.runs.append(Burst(into, "merge", other=other))

    def dump(self, of: int) -> None:
        self.runs.append(Burst(of, "dump"))

    def load(self, source: int) -> int:
        copy = self.new()
        self._held[copy], self._norms[copy] = list(self._held[source]), self._norms[source]
        self.runs.append(Burst(copy, "load", other=source))
        return copy

    def script(self) -> Scenario:
        runs = self.runs
        if Scenario(tuple(runs)).size > (room := max(self.room, len(self.pinned))):
            runs = [replace(run, roles=[role % room for role in run.roles]) for run in runs]
        return Scenario(self.space.within(self.space.adapt(runs)), self.style, tuple(self.pinned.items()))


def _counts_met(bag: Bag, updates: Iterable[tuple[int, Any]]) -> Iterator[tuple[Any, Any]]:
    """For each update in turn, the count that it meets, and its weight."""
    counts: dict[int, Any] = {}
    for role, weight in updates:
        count = counts.get(role, bag.counts.get(role, 0))
        yield count, weight
        counts[role] = count + weight
