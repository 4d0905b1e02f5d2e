"""Lists of heavy hitters: ``update(key, weight)`` and ``heavy() -> keys``."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any, ClassVar

import numpy as np

from adversaries import sweeps
from adversaries.family import Member
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import Burst, Model, Stream
from schemes.guarantees import Guarantee
from schemes.validation import require_real
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, KEY_RANGE, WEIGHTS, Option
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.kinds.answers import read_keys
from verify.kinds.exact import ListingKind
from verify.kinds.stream import weights_of
from verify.kinds.stream_data import short
from verify.kinds.stream_trials import Asked, Fault
from verify.scripts.pieces import streams as pieces

PHI = Option(
    "phi", "params", "FLOAT", "The share φ of a stream that makes a key heavy.", partial(require_real, high=1)
)

# Only a stream that must outnumber the counters is longer.
_LONGEST = 300_000
_LONGEST_BY_ZIPF = 30_000
#: In units of 1/ε.
_THRESHOLD_LENGTHS = (3.5, 20.5, 120.5)
_ROUNDING = 1e-9
#: The count of a key that outranks every newcomer.
_SETTLED = 4
_MOST_SETTLED = _LONGEST // 16 // _SETTLED


@dataclass(frozen=True, kw_only=True)
class HeavyHittersGuarantee(Guarantee):
    """Lists every key above φ‖x‖₁, and none below (φ−ε)‖x‖₁."""

    tag = "heavy-hitters"
    phi: float
    eps: float


@dataclass(frozen=True, kw_only=True)
class HittersSpace(StreamSpace):
    ask_cost: ClassVar[int] = 30
    hardest = ("thresholds", "evictions")

    phi: float
    eps: float

    @property
    def reach(self) -> int:
        return self.capacity or max(super().reach, math.ceil(2 / min(self.phi, self.eps)))

    @property
    def slots(self) -> int:
        """About how many counters the guarantee calls for."""
        return math.ceil(1 / min(self.phi, self.eps))

    @property
    def longest_threshold(self) -> int:
        return min(max(_LONGEST, math.ceil(_THRESHOLD_LENGTHS[0] * self.slots)), self.domain.max_total)

    def visible(self, l1: float, l2: float) -> int:
        share = min(1.5 * self.phi, (1 + self.phi) / 2)
        return math.ceil(share / (1 - share) * l1) + 1

    def crowd(self, script: Builder, group: int) -> None:
        """Heavy keys, each beside a light one that resembles it."""
        count = max(min(math.ceil(0.7 / self.phi) - 1, self.top // 2, script.room // 2), 1)
        roles = script.fresh(2 * count)
        script.put(roles[1::2])
        script.put(roles[::2], 30 if self.weighted else 4)
        script.put(roles[1::2])
        script.ask()

    def counted(self, length: int) -> tuple[int, int]:
        """In a stream this long: the least count that must be listed, and the largest that must not."""
        must = math.floor(self.phi * length * (1 + 2 * _ROUNDING)) + 1
        return must, max(math.ceil((self.phi - self.eps) * length * (1 - 2 * _ROUNDING)) - 1, 0)


def _thresholds(space: HittersSpace) -> Iterator[Member[Stream]]:
    def write(script: Builder, length: int, when: str, others: int, pairs: int, weighted: bool) -> None:
        must, must_not = space.counted(length)
        counts = [must, must_not] * min(pairs, length // (must + must_not)) or [must]
        special = np.repeat(script.fresh(len(counts)), counts)
        crowd = script.fresh(max(min(others, length - len(special), space.top - len(counts)), 1))
        rest = crowd.start + np.arange(length - len(special)) % len(crowd)
        places = {"early": -1.0, "late": 2.0, "in the middle": 0.5}
        moments = np.concatenate([(np.arange(count) + 0.5) / count for count in counts])
        moments = np.full(len(special), places[when]) if when in places else moments
        order = np.argsort(np.concatenate([moments, np.linspace(0, 1, len(rest))]), kind="stable")
        roles = np.concatenate([special, rest])[order]
        starts = np.flatnonzero(np.diff(roles, prepend=-1)) if weighted else np.arange(length)
        script.put(roles[starts].tolist(), np.diff(starts, append=length).tolist() if weighted else 1)
        script.ask()

    unit = 1 / min(space.phi, space.eps)
    lengths = sorted({min(round(times * unit), space.longest_threshold) for times in _THRESHOLD_LENGTHS})
    for length, when in product(lengths, ("spread out", "early", "late", "in the middle")):
        crowds = {"new keys": length, "a few keys in turn": math.ceil(unit) + 1}
        for (among, others), pairs in product(crowds.items(), (1, length)):
            weighted = space.weighted and when != "spread out" and (pairs == 1) == (others == length)
            which = "a key" if pairs == 1 else "many keys"
            label = f"{which} just over φ and just under φ−ε, {when} in {length:,} updates among {among}"
            if length < lengths[-1] or pairs == 1:
                yield space.member(
                    label + ", by weight" * weighted, write, length, when, others, pairs, weighted, share=0.2
                )


def _evictions(space: HittersSpace) -> Iterator[Member[Stream]]:
    def write(script: Builder, keys: int, length: int, heaviest: int, number: int) -> None:
        rng = np.random.default_rng(number)
        roles = (keys ** rng.random(length) - 1).astype(int)
        # The favourites change twice on the way, so that newcomers must push out old keys.
        roles = (roles + 3 * np.arange(length) // length * 7 * (number % 2)) % keys
        weights = (heaviest ** rng.random(length)).round().astype(int)
        for piece in np.array_split(np.arange(length), 40):
            script.put(roles[piece].tolist(), weights[piece].tolist())
            script.ask()

    def after_settlers(script: Builder, count: int) -> None:
        settlers, length = script.fresh(count), 4 * _SETTLED * count
        script.put(np.repeat(settlers, _SETTLED).tolist())
        rest = length - _SETTLED * count
        must, heavy = min(space.counted(length)[0], rest), script.fresh(1)[0]
        crowd = script.fresh(max(min(rest, space.top - count - 1), 1))
        roles = crowd.start + np.arange(rest) % len(crowd)
        roles[np.arange(must) * rest // must] = heavy
        script.put(roles.tolist())
        script.ask()

    slots = space.slots
    most = max(min(space.top // 2, _MOST_SETTLED), 1)
    for count in dict.fromkeys(min(times * slots, most) for times in (1, 4, 16)):
        label = f"a key just over φ among new keys, after {count:,} others have settled in"
        yield space.member(label, after_settlers, count, share=0.3)
    weights = (1, 10, 1000) if space.weighted else (1,)
    for number, (times, heaviest) in enumerate(product((1.2, 3, 30), weights)):
        keys = max(min(math.ceil(times * slots), space.top), 2)
        label = f"{keys:,} keys by Zipf's law, with weights up to {heaviest:,}"
        yield space.member(
            label, write, keys, min(30 * slots + 400, _LONGEST_BY_ZIPF), heaviest, number, share=0.3
        )


class HittersKind(ListingKind):
    guarantee_types = (HeavyHittersGuarantee,)
    space_type = HittersSpace
    methods = ("update(key, weight)", "heavy()")
    promises: Mapping[str, str] = {"heavy-hitters": "lists every key above φ‖x‖₁, and none below (φ−ε)‖x‖₁"}
    options = (PHI, CAPACITY, KEY_RANGE, WEIGHTS)
    input_shape = ("capacity",)
    attacks: Mapping[str, str] = {
        "thresholds": "keys just over φ and just under φ−ε: early, late or spread out",
        "evictions": "more keys than there are counters, with changing favourites and weights",
        **sweeps.ATTACKS,
    }

    def guarantee(self, name: str, params: Params, said: Statement) -> HeavyHittersGuarantee:
        return HeavyHittersGuarantee(phi=params.needed("phi"), eps=params.eps, delta=params.delta)

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        weights = weights_of(claim, "positive", "unit", "signed")
        params = claim.params
        return {
            "phi": params["phi"],
            "eps": params.eps,
            "capacity": params.get("capacity"),
            "weights": weights,
        }

    def own_members(self, space: HittersSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return {"thresholds": _thresholds(space), "evictions": _evictions(space)}

    def crowded(self, claim: Claim, script: Builder) -> None:
        # Keys between the two thresholds may go either way, so the list shows the target's randomness.
        space = self.space(claim)
        for share in (0.05, 0.2, 0.5, 0.8):
            to, length = script.new(), min(math.ceil(40 / space.eps), 20_000)
            count = max(round((space.phi - share * min(space.eps, space.phi)) * length), 1)
            script.put(script.fresh(min(max(length // count // 2, 1), space.top // 2)), count, to)
            script.put(script.fresh(min(length // 2, space.top // 2)), 1, to)
            script.ask(of=to)
            script.restart()

    def truth(self, claim: Claim, model: Model, run: Burst) -> tuple[list[int], list[int] | None, int]:
        """The roles that must be listed, those that may be unless all may, and ‖x‖₁."""
        bag, phi, eps = model.bags[run.object], claim.params["phi"], claim.params.eps
        least = min((phi - eps) * (1 - _ROUNDING), phi) * bag.l1
        may = {role: count for role, count in bag.counts.items() if count >= least}
        must = [role for role, count in may.items() if count > phi * bag.l1 * (1 + _ROUNDING)]
        return must, list(may) if least > 0 else None, bag.l1

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        space = self.space(claim)
        told = (
            f"The claim calls for about {space.slots:,} counters. Streams were cut to "
            f"{space.longest_threshold:,} updates in thresholds, and in evictions to {_LONGEST_BY_ZIPF:,} by "
            f"Zipf's law or {_MOST_SETTLED:,} settled keys."
        )
        return [*[told] * (space.slots > _LONGEST_BY_ZIPF // 30), *super().remarks(claim, seed)]

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        return pieces.listed_keys, {}

    def expected(self, claim: Claim, asked: Asked) -> Any:
        must, may, _ = asked.truth
        return {"must": asked.stream.keys_of(must), "may": may and asked.stream.keys_of(may)}

    def wrong(self, claim: Claim, asked: Asked) -> Fault | None:
        listed, (must, may, total) = read_keys(asked.answers[0], "a list of keys"), asked.truth
        phi = claim.params["phi"]
        for key in asked.stream.keys_of(must):
            if key not in listed:
                told = f"{short(key)} has more than {phi * total:,.6g} of a total of {total:,}"
                return Fault("missed a heavy key", f"{told}, and is not listed")
        if may is not None and (light := listed.difference(asked.stream.keys_of(may))):
            least = (phi - claim.params.eps) * total
            told = f"{short(min(light, key=repr))} has less than {least:,.6g} of a total of {total:,}"
            return Fault("listed a light key", f"{told}, and is listed")
        return None
