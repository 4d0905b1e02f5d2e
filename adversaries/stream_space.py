"""The streams that a claim covers, and a builder of scenarios that stay among them."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from itertools import chain
from operator import mul
from typing import Any, ClassVar, Self

import numpy as np

from adversaries.family import Domain, Family, Member, Rng
from adversaries.keys import PLAIN, Key, KeySpace, Style
from adversaries.streams import (
    PEER,
    QUESTIONS,
    USUAL,
    VARIANT,
    WRITERS,
    Bag,
    Burst,
    Model,
    Scenario,
    Stream,
    band,
)
from schemes.validation import ParameterError, require_real

Members = Iterator[Member[Stream]]

_INTEGER_RANGES = (
    *((0, 2**63 - 1), (1, 2**63 - 1), (1 - 2**53, 2**53 - 1), (-(2**31), 2**31 - 1), (0, 2**53 - 1)),
    *((0, 2**32 - 1), (1, 2**32 - 1), (0, 2**31 - 1), (1, 2**31 - 1), (0, 2**16 - 1)),
)
_LENGTH_RANGES = ((1, 10**5), (0, 1024), (0, 255), (1, 255), (0, 32), (1, 32), (1, 16), (1, 8), (8, 8))
#: Building, merging or copying an object counts as this many calls.
_OBJECT_COST = 40
#: The most distinct keys in the sweep of a kind whose longer streams are checked at scale.
MOST_SWEPT = 100_000
#: The most that a sweep can hold at all.
MOST_HELD = 10**7


@dataclass(frozen=True, kw_only=True)
class StreamSpace:
    """Each kind of stream has a subclass, which says what its questions are like and what is hard for it."""

    #: The guarantees that it is hard for.
    guarantees: ClassVar[tuple[str, ...]] = ()
    #: The parameters that it has as fields of the same names, and those that must be below 1 if stated.
    needs: ClassVar[tuple[str, ...]] = ()
    below_one: ClassVar[tuple[str, ...]] = ()
    #: What ``--weights`` may say. The first is the default.
    weight_choices: ClassVar[tuple[str, ...]] = ("unit",)
    #: The optional method that takes a key out, where an update has no weight. An ``add`` may then refuse.
    removal: ClassVar[str] = ""
    #: Whether the answers to ``reveal`` show the seed. If not, a target is taken to use the one it names.
    shows_seed: ClassVar[bool] = True
    #: Whether a target's own argument ``capacity`` is the size of its table, and so limits no stream.
    capacity_may_be_size: ClassVar[bool] = False
    #: For a sampler: whether δ leaves no room for a bias.
    exactly_uniform: ClassVar[bool] = False
    #: What each family attacks, in the order in which they run; None for the shared families.
    attacks: ClassVar[Mapping[str, str] | None] = None
    #: Whether ``--keys`` and ``--key-range`` say what its keys are.
    typed_keys: ClassVar[bool] = True
    #: Whether ``--scale`` bounds them.
    scaled_keys: ClassVar[bool] = False
    #: Whether a question on two objects can be put however their keys overlap.
    any_overlap: ClassVar[bool] = True
    #: The most keys that one burst asks about.
    most_asked: ClassVar[int | None] = None
    #: A question and an update count as this many calls in a budget.
    ask_cost: ClassVar[int] = 100
    put_cost: ClassVar[int] = 1
    #: Whether one object may be given a key twice.
    repeats: ClassVar[bool] = True
    #: The kind's own families that come nearest to its bound with one object.
    hardest: ClassVar[tuple[str, ...]] = ()
    #: A sweep holds its streams in memory, so none has more distinct keys than this.
    most_swept: ClassVar[int] = 10**6

    domain: Domain = field(default_factory=Domain)
    #: Whether a question names a key; whether each key or number of a burst is a question of its own; and
    #: whether a question takes another object.
    keyed: bool = False
    itemised: bool = False
    paired: bool = False
    #: ``unit``, ``positive``, ``counts`` (zero too), ``signed`` or ``real``.
    weights: str = "unit"
    #: Whether no count may fall below zero.
    strict: bool = True
    #: The most distinct keys in one object.
    capacity: int | None = None
    seeded: bool = True
    #: Whether the sweep must go past ``most_swept``, since no long trials will follow.
    alone: bool = False
    #: Whether another kind has borrowed it, which gets no long trials.
    borrowed: bool = False
    merges: bool = False
    why_no_merges: str = "the target has no merge"
    round_trips: bool = False
    #: The actions, ``put`` and ``ask``, for which the target has a batch method beside the single one.
    batches: tuple[str, ...] = ()
    #: Whether the target is built from all its keys at once, and so anew for each question after a put.
    built_once: bool = False
    #: The bands of objects that the claim adds: ``VARIANT``, ``RESTARTED`` and ``FOREIGN``.
    bands: tuple[int, ...] = ()
    #: Whole numbers in the target's code, which may be its thresholds.
    constants: tuple[int, ...] = ()

    # What a kind may change

    @classmethod
    def stated(cls, guarantee: str, params: Mapping[str, Any], domain: Domain, **fields: Any) -> Self:
        """The space of a claim. ``fields`` tell of the target, and ``weight_choices`` may be among them."""
        choices = fields.pop("weight_choices", cls.weight_choices)
        if (weights := domain.weights or choices[0]) not in choices:
            valid = ", ".join(name for name in choices if name != "counts")
            raise ParameterError(f"--weights {weights} does not apply to {guarantee}, which takes: {valid}")
        for name in cls.needs:
            if params.get(name) is None:
                raise ParameterError(f"the streams of guarantee={guarantee!r} depend on {name}; give it")
        for name in params.keys() & cls.below_one:
            require_real(name, params[name], high=1)
        sizes = {"capacity": params.get("capacity"), **{name: params[name] for name in cls.needs}}
        return cls(domain=domain, weights=weights, **sizes | fields)

    def overloaded(self, bag: Bag) -> bool:
        """Whether an object is past a limit at which the target may raise."""
        return bool(bag.total > (self.domain.saturates_at or math.inf))

    def uniformity(self) -> Family[Stream]:
        """For a sampler: the streams on which its choice is tested."""
        raise NotImplementedError

    def own_members(self) -> Mapping[str, Iterable[Member[Stream]]]:
        """Families beside the shared ones, or in their place."""
        return {}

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
        return 3 if self.keyed else 0

    @property
    def weighted(self) -> bool:
        return self.weights != "unit"

    @property
    def deletes(self) -> bool:
        return self.weights == "signed"

    def visible(self, l1: float, l2: float) -> int:
        """A weight whose loss would break the guarantee, beside counts with these norms."""
        return 1

    def crowd(self, builder: "Builder", group: int) -> None:
        """The hardest plain load, for trying a style whose keys come in groups of this many."""
        builder.put(builder.fresh(min(self.top, builder.room, 500 if group > 1 else self.top)))
        builder.survey()

    def reveal(self, builder: "Builder") -> None:
        """A load whose answers show the target's randomness."""
        builder.put(builder.fresh(min(self.top, 5000)))
        builder.survey(most=2000)

    @property
    def most_held(self) -> int:
        """The most keys that a stream of the sweep keeps in memory."""
        return self.top

    def adapt(self, bursts: Sequence[Burst]) -> Iterable[Burst]:
        """The bursts of a shared family, as this kind needs them."""
        return self._with_peers(bursts) if self.paired else bursts

    @property
    def crowds(self) -> Sequence[int]:
        """For curves: the numbers of equally frequent keys that are worth trying."""
        return 10, 100, 1000

    @property
    def peer_lag(self) -> int | None:
        """For curves: how many of the newest keys a peer lacks. None leaves it to ``shared_with_peer``."""
        return None

    def shared_with_peer(self, roles: list[int], turn: int) -> Sequence[int]:
        """Those of an object's ``roles`` that its peer is given too, before question number ``turn``."""
        return [role for role in roles if role % 2 == 0]

    def cuts(self) -> list[str]:
        """Sentences on the hard inputs that were cut short."""
        if self.most_swept < self.reach and (self.borrowed or self.top == self.most_swept != MOST_SWEPT):
            told = f"This kind is not checked at scale: of the {self.reach:,} keys that the claim covers"
            return [f"{told}, no stream had more than {self.top:,}."]
        if self.top >= min(self.reach, self.most_swept, self.domain.max_total) or not self.typed_keys:
            return []
        why = "" if self.seeded else ", since without a seed two draws must share few keys"
        return [f"The range of keys leaves room for {self.top:,} distinct keys in a stream{why}."]

    def narrowings(self) -> list[str]:
        """Flags that make the domain smaller, the mildest first."""
        flags = ["--weights positive"] if self.weighted and self.weights != "positive" else []
        flags += ["--weights unit"] if self.weighted else []
        if self.typed_keys:
            low, high = self.keys.ends
            ranges = _INTEGER_RANGES if self.domain.keys == "int" else _LENGTH_RANGES
            flags += [f"--key-range {a}:{b}" for a, b in ranges if low <= a and b <= high]
        return flags

    def fits(self, bag: Bag, roles: Iterable[int], updates: int) -> bool:
        """Whether an object can take these roles too, in so many updates."""
        if self.capacity is None or len(bag.counts) + updates <= self.capacity:
            return True
        return len(bag.counts.keys() | roles) <= self.capacity

    def allows(self, model: Model, burst: Burst) -> bool:
        """Whether this burst may come next."""
        bag, home = model.bags[burst.object], band(burst.object)
        used = () if burst.action == "load" else (burst.object, burst.other)
        if self.domain.merge_consumes and not model.merged_away.isdisjoint(used):
            return False
        if home in WRITERS and (burst.action not in ("put", "dump") or burst.object in model.dumps):
            return False
        if burst.action == "put":
            return (
                not (self.built_once and burst.object in model.combined)
                and self._takes(bag, burst.roles, burst.items, burst.total)
                and self._weights_fit(bag, burst)
                and self._spares_stuck_counts(bag, zip(burst.roles, burst.weights, strict=True), burst.total)
            )
        if burst.action in QUESTIONS:
            if self.paired:
                return burst.other is not None and burst.other != burst.object and band(burst.other) == home
            return bool(burst.items) or not self.keyed
        if burst.action == "dump":
            return (self.round_trips or home in WRITERS) and burst.object not in model.mixed
        source = band(burst.other or 0)
        if burst.action == "load":
            return burst.other in model.dumps and home == (USUAL if source in WRITERS else source)
        other = model.other(burst)
        return (
            self.merges
            and burst.other != burst.object
            and {home, source} <= {USUAL, VARIANT}
            and self._takes(bag, other.counts, other.updates, other.total)
            and self._spares_stuck_counts(bag, other.counts.items(), other.total)
        )

    # What follows from that

    @property
    def top(self) -> int:
        """The most distinct keys in a sweep."""
        most = MOST_HELD if self.alone else self.most_swept
        return max(1, min(self.reach, most, self.styles[PLAIN].room, self.domain.max_total))

    def plain_keys(self, count: int) -> list[Any]:
        """The same random keys each time; fewer if there is no room for so many."""
        return self.styles[PLAIN].draw(min(count, self.styles[PLAIN].room), np.random.default_rng(0))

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

    def _with_peers(self, bursts: Sequence[Burst]) -> Iterator[Burst]:
        """A question that lacks its other object gets a peer, which holds part of the keys."""
        model = Model()
        for turn, burst in enumerate(bursts):
            steps = [burst]
            if burst.action in QUESTIONS and burst.other is None:
                peer = burst.object + PEER
                held = model.bags[peer].counts
                behind = [role for role in model.bags[burst.object].counts if role not in held]
                steps = [Burst(peer, "put", self.shared_with_peer(behind, turn)), replace(burst, other=peer)]
            yield from model.follow(step for step in steps if self.allows(model, step))

    def _takes(self, bag: Bag, roles: Any, updates: int, total: Any) -> bool:
        if not self.repeats and (len(set(roles)) < len(roles) or not bag.counts.keys().isdisjoint(roles)):
            return False
        return bag.total + total <= self.domain.max_total and self.fits(bag, roles, updates)

    def _weights_fit(self, bag: Bag, burst: Burst) -> bool:
        if not burst.numbers:
            return bool(burst.roles)
        least = min(burst.numbers)
        if not self.weighted and max(map(abs, burst.numbers)) != 1:
            return False
        if self.weights != "real" and set(map(type, burst.numbers)) != {int}:
            return False
        if least >= 0:
            return least > 0 or self.weights in ("counts", "signed")
        steps = _counts_met(bag, zip(burst.roles, burst.numbers, strict=True))
        return self.deletes and not (self.strict and any(count + weight < 0 for count, weight in steps))

    def _spares_stuck_counts(self, bag: Bag, updates: Iterable[tuple[int, Any]], total: Any) -> bool:
        """Once a cell may have stuck, no count moves towards zero: what would be left is anybody's guess."""
        if not self.deletes or bag.total + total <= (self.domain.saturates_at or math.inf):
            return True
        return not any(count * weight < 0 for count, weight in _counts_met(bag, updates))

    def within(self, bursts: Iterable[Burst]) -> tuple[Burst, ...]:
        """The bursts without those that would leave the domain."""
        model = Model()
        return tuple(model.follow(burst for burst in bursts if self.allows(model, burst)))

    def legal(self, scenario: Scenario) -> bool:
        return len(self.within(scenario.bursts)) == len(scenario.bursts)

    def cost(self, scenario: Scenario) -> int:
        """About how much work one trial is, in updates."""
        if "cost" not in scenario.memo:
            asks = sum(max(burst.items, 1) for burst in scenario.bursts if burst.action in QUESTIONS)
            puts = sum(burst.items for burst in scenario.bursts if burst.action == "put")
            if self.built_once:
                model = Model()
                asked = (each for each in model.follow(scenario.bursts) if each.action != "put")
                puts += sum(model.bags[burst.object].updates for burst in asked)
            others = sum(burst.action in ("merge", "dump", "load") for burst in scenario.bursts)
            objects = len({burst.object for burst in scenario.bursts})
            scenario.memo["cost"] = (
                self.put_cost * puts + self.ask_cost * asks + _OBJECT_COST * (others + objects)
            )
        return max(int(scenario.memo["cost"]), 1)

    def stream(self, scenario: Scenario, rng: Rng) -> Stream:
        """The scenario with fresh keys."""
        style = self.styles[scenario.style]
        if not scenario.pinned and scenario.size:
            return Stream(scenario, style.draw(scenario.size, rng))
        pinned = dict(scenario.pinned)
        if len(pinned) >= scenario.size and all(role in pinned for role in range(scenario.size)):
            return Stream(scenario, [pinned[role] for role in range(scenario.size)])
        keys = style.draw(scenario.size, rng)
        for role, key in pinned.items():
            if role < len(keys):
                if key in keys:  # Two roles never share a key.
                    keys[keys.index(key)] = keys[role]
                keys[role] = key
        return Stream(scenario, keys)

    def member(
        self,
        label: str,
        write: Callable[..., object],
        *arguments: Any,
        style: str = PLAIN,
        share: float = 1.0,
        excluded_by: str = "",
    ) -> Member[Stream]:
        """A member whose scenario ``write(builder, *arguments)`` gives, once it is needed."""

        @cache
        def scenario() -> Scenario:
            builder = Builder(self, style)
            write(builder, *arguments)
            return builder.scenario()

        return Member(label, lambda rng: self.stream(scenario(), rng), excluded_by, share=share)

    def rewritten(
        self, member: Member[Stream], how: str, rewrite: Callable[[Scenario], Iterable[Burst]], share: float
    ) -> Member[Stream]:
        """A member with the keys of another, and with those of the rewritten bursts that are legal."""

        @cache
        def scenario() -> Scenario:
            original = member.draw(np.random.default_rng(0)).scenario
            return replace(original, bursts=self.within(rewrite(original)))

        label = f"{member.label}, {how}"
        return Member(label, lambda rng: self.stream(scenario(), rng), member.excluded_by, share=share)


class Builder:
    """Writes a scenario. What the domain does not allow is left out of it at the end."""

    def __init__(self, space: StreamSpace, style: str = PLAIN) -> None:
        self.space, self.style = space, style
        self.room = space.styles[style].room
        self.bursts: list[Burst] = []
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

    def new(self, band: int = USUAL) -> int:
        """The number of an object that has not been used. Object 0 needs no such call."""
        self._objects += 1
        return band + self._objects

    def restart(self) -> None:
        """Let a further experiment, on new objects, use the same keys."""
        self._roles = 0

    def put(self, roles: Sequence[int], weights: Any = 1, to: int = 0, form: str = "") -> None:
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
        self.bursts.append(Burst(to, "put", roles, numbers, form=form))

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

    def ask(self, roles: Iterable[int] = (), of: int = 0, other: int | None = None) -> None:
        """If the question names a key and ``roles`` has none, it is put about some that the object holds."""
        asked: tuple[int, ...] = ()
        if self.space.keyed:
            held = chain.from_iterable(self._held[of])
            asked = tuple(dict.fromkeys(roles)) or tuple(dict.fromkeys(chain(held, self._absent(3))))
            if (most := self.space.most_asked) and len(asked) > most:
                step = math.ceil(len(asked) / (most - 8))
                asked = (*asked[:4], *asked[4:-4:step], *asked[-4:])
        self.bursts.append(Burst(of, "ask", asked, other=other))

    def _absent(self, count: int) -> range:
        return range(self._roles, self._roles + count)

    def survey(self, of: int = 0, also: Iterable[int] = (), most: float = math.inf) -> None:
        """Ask about the keys that an object was given, or about ``most`` of them, and about absent ones."""
        held: Iterable[int] = ()
        if self.space.keyed:
            parts = self._held[of]
            step = max(1, math.ceil(sum(map(len, parts)) / most))
            held = chain.from_iterable(chain(part[::step], part[-1:]) for part in parts)
        self.ask(chain(held, also, self._absent(int(min(self.space.probes, most)))), of)

    def merge(self, into: int, other: int) -> None:
        self._held[into] += self._held[other]
        self._grow(into, *self._norms[other])
        self.bursts.append(Burst(into, "merge", other=other))

    def dump(self, of: int) -> None:
        self.bursts.append(Burst(of, "dump"))

    def load(self, source: int) -> int:
        copy = self.new()
        self._held[copy], self._norms[copy] = list(self._held[source]), self._norms[source]
        self.bursts.append(Burst(copy, "load", other=source))
        return copy

    def scenario(self) -> Scenario:
        bursts = self.bursts
        if Scenario(tuple(bursts)).size > (room := max(self.room, len(self.pinned))):
            bursts = [replace(burst, roles=[role % room for role in burst.roles]) for burst in bursts]
        return Scenario(self.space.within(self.space.adapt(bursts)), self.style, tuple(self.pinned.items()))


def _counts_met(bag: Bag, updates: Iterable[tuple[int, Any]]) -> Iterator[tuple[Any, Any]]:
    """For each update in turn, the count that it meets, and its weight."""
    counts: dict[int, Any] = {}
    for role, weight in updates:
        count = counts.get(role, bag.counts.get(role, 0))
        yield count, weight
        counts[role] = count + weight
