"""Turns a kind's trials into readings. All of this runs on a worker."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from adversaries.family import Family, Member
from verify.claims.claim import Claim
from verify.kinds.kind import Kind
from verify.measuring.readings import COUNT, FAILURE, Reading
from verify.running import guard
from verify.running.context import derive_seed
from verify.running.outcome import Outcome

RANDOM = "random"
#: The family of the data that a user gives with ``--signal``. It is always measured.
OWN_DATA = "own-data"

# Of a larger family, so many members are tried, evenly spread.
_MOST_MEMBERS = 12
# The other costs of a trial say nothing of the target's size.
_SIZES = ("measurements", "bits", "rounds")


@dataclass(frozen=True)
class Input:
    """The usual input, or a member of a family."""

    family: str = RANDOM
    #: Empty for the usual input.
    label: str = ""
    #: Where it stands in its family, from 0 to 1, since a label may name a figure that the ranges change.
    standing: float = 0.0
    #: Whether it is read at only a few lengths, which are its own.
    partial: bool = False


@dataclass(frozen=True)
class Leg:
    """Trials that are all alike: the lengths at which they are read, if any, and the work of each."""

    counts: Sequence[int] = ()
    calls: int = 1


@dataclass(frozen=True)
class Gauge:
    """For any kind. A trial gives one reading."""

    kind: Kind[Any]
    claim: Claim

    def hard_inputs(self) -> Iterator[Input]:
        for family in self._families:
            last = len(family.members) - 1
            steps = min(last, _MOST_MEMBERS - 1)
            for place in (step * last // max(steps, 1) for step in range(steps + 1)):
                yield Input(family.name, family.members[place].label, place / max(last, 1))

    def legs(self, given: Input, *, even: bool) -> list[Leg]:
        """None if there is no such input here. Unless ``even``, short streams have legs of their own."""
        return [Leg(counts, max(counts, default=1)) for counts in self._by_length(given)]

    def trial_leg(self, given: Input) -> Leg | None:
        """The leg on which inputs are compared, to find the hardest."""
        own = [self._counts(member) for member in self.members(given)]
        return next((leg for leg in self.legs(given, even=True) if leg.counts in own), None)

    def play(self, given: Input, counts: Sequence[int], seeds: Sequence[int]) -> Iterator[list[Reading]]:
        members = self._by_length(given)[tuple(counts)]
        for seed in seeds:
            draw = derive_seed(seed, "draw")
            instance = members[draw % len(members)].draw(self.kind.generator(draw))
            with guard.timed() as watch:
                outcome = next(self.kind.trials(self.claim, [(instance, seed)]))
            yield [self._reading({COUNT: counts[0]} if counts else {}, outcome, watch.seconds)]

    def _reading(self, at: dict[str, float], outcome: Outcome, seconds: float) -> Reading:
        if outcome.unanswered:
            return Reading.failed(at, outcome.cause, outcome.detail)
        error = outcome.error
        if error is None and outcome.ratio is not None:
            error = outcome.ratio * self.kind.error_unit(self.claim)[1]
        # A lone answer's loss may be a fraction, where a verdict makes allowance for a fixed matrix.
        lost = float(outcome.loss > 0) if outcome.losses is None else outcome.loss
        return Reading(
            at=at,
            errors=() if error is None else (error,),
            shares={FAILURE: (lost, 1)},
            sizes={name: outcome.costs[name] for name in _SIZES if name in outcome.costs},
            speeds={"trials_per_second": 1 / seconds} if seconds else {},
        )

    def _counts(self, member: Member[Any]) -> tuple[int, ...]:
        length = self.kind.stream_length(member)
        return () if length is None else (length,)

    def _by_length(self, given: Input) -> dict[tuple[int, ...], list[Member[Any]]]:
        """A hard member's family stands in for it at other lengths, so that there is a curve."""
        groups: defaultdict[tuple[int, ...], list[Member[Any]]] = defaultdict(list)
        chosen = self.members(given)
        for member in self._family(given) if given.label else chosen:
            groups[self._counts(member)].append(member)
        if given.label and chosen:
            groups[self._counts(chosen[0])] = [*chosen]
        return dict(sorted(groups.items()))

    def _family(self, given: Input) -> Sequence[Member[Any]]:
        return next((each.members for each in self._families if each.name == given.family), ())

    @cached_property
    def _families(self) -> Sequence[Family[Any]]:
        return self.kind.families(self.claim)

    def members(self, given: Input) -> Sequence[Member[Any]]:
        if not given.label:
            return self.kind.usual(self.claim)
        members = self._family(given)
        if named := [member for member in members if member.label == given.label]:
            return named[:1]
        return [members[round(given.standing * (len(members) - 1))]] if members else []
