"""Frequency counters: ``update(key, weight)`` and ``query(key)``."""

import math
import operator
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, repeat
from typing import Any

import numpy as np

from adversaries import counters
from adversaries.counters import CounterSpace
from adversaries.family import Domain, Family, Member
from adversaries.keys import KeySpace
from adversaries.stream_space import Builder
from adversaries.streams import WORD_LIMITS, Bag, Burst, Model, Scenario, Stream
from schemes.guarantees import CounterGuarantee, CountMinGuarantee, CountSketchGuarantee
from schemes.validation import require_int
from verify.claims.claim import Claim
from verify.claims.options import KEY_RANGE, SIGNAL, WEIGHTS, Option, whole
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.inputs import read_counts
from verify.kinds.answers import read_numbers
from verify.kinds.duels import Duel
from verify.kinds.grading import REFUTES, Scoring, relative
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream import StreamKind, weights_of
from verify.kinds.stream_data import short
from verify.kinds.stream_trials import Asked, Fault
from verify.running.outcome import Outcome
from verify.scripts.pieces import streams as pieces

SATURATES_AT = Option(
    "saturates_at", "domain", "INT", "Past this count a counter may stick or raise, but not wrap.", whole
)

_MOST_TRIED = 100_000
_STICKING_POINTS = {2**bits - 1 for bits in (4, *WORD_LIMITS)}


def _guarantee(claim: Claim) -> CounterGuarantee:
    assert isinstance(claim.guarantee, CounterGuarantee)
    return claim.guarantee


def _collisions(kind: StreamKind, claim: Claim, seed: int, effort: int) -> Bout[Stream]:
    """Add light keys, and make heavy each one that raises the count of a key which was never added.

    Such a key shares a cell with the victim in the row that decides its count, so the rows fall one by one.
    """
    duel, domain, signed = Duel(kind, claim, seed), claim.domain, _guarantee(claim).signed
    space, most = duel.space, min(domain.max_total, domain.saturates_at or domain.max_total)
    victim, *keys = duel.keys(1 + min(effort * min(5000 + 100 * space.needed, _MOST_TRIED), most // 4))
    heavy = space.visible(2 * len(keys), 2 * math.sqrt(len(keys)))
    bag, size, last = Bag(), min(math.isqrt(space.needed) + 1, 32), 0.0

    def read_after(roles: Sequence[int], weight: int = 1) -> float:
        bag.add((role, weight) for role in roles)
        duel.put([keys[role] for role in roles], weight)
        return read_numbers(duel.ask([victim]))[0]

    for start in range(0, len(keys), size):
        group = range(start, min(start + size, len(keys)))
        if bag.l1 + 2 * size + heavy > most:
            break
        before, last = last, read_after(group)
        for role in group if last > before else ():
            before, last = last, read_after([role])
            if last > before:
                last = read_after([role], heavy)
                break
        if last:
            truth = [0], math.sqrt(bag.squares) if signed else bag.l1
            asked = Asked(Stream(Scenario(()), [victim]), Burst(0, "ask", [0]), truth, [last])
            if (ratio := kind.ratios(claim, asked)[0]) > 1:
                cause, detail, _ = kind.fault(claim, asked, 0)
                return duel.ended(Outcome(loss=1, ratio=ratio, cause=cause, detail=detail), [victim])
    return duel.ended(Outcome(loss=0))


class CounterKind(StreamKind):
    guarantee_types = (CountMinGuarantee, CountSketchGuarantee)
    space_type = CounterSpace
    numeric = True
    methods = ("update(key, weight)", "query(key)")
    promises: Mapping[str, str] = {
        "count-min": "never below the true count, and rarely above it by more than ε‖x‖₁",
        "count-sketch": "rarely off by more than ε‖x‖₂, with signed counts",
    }
    options = (SIGNAL, KEY_RANGE, WEIGHTS, SATURATES_AT)
    attacks = counters.ATTACKS
    adaptive_attacks: Mapping[str, AdaptiveAttack] = {
        "collisions": AdaptiveAttack(
            "keys that were seen to raise another's count are made heavy", _collisions
        )
    }

    def guarantee(self, name: str, params: Params, said: Statement) -> CounterGuarantee:
        chosen = CountMinGuarantee if name == "count-min" else CountSketchGuarantee
        return chosen(eps=params.eps, delta=params.delta)

    def data(self, said: Statement, domain: Domain) -> tuple[dict[str, Any], dict[str, int]]:
        if "signal" not in said.options:
            return {}, {}
        path = said.file("signal")
        counts = read_counts(path, domain.keys, said.reading) if path else said.options["signal"]
        return {"counts": _legal_counts(counts, said, domain)}, {}

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        guarantee = _guarantee(claim)
        weights = weights_of(claim, "signed" if guarantee.signed else "counts", "unit", "positive", "signed")
        strict = not guarantee.signed or weights != "signed"
        return {"eps": guarantee.eps, "euclidean": guarantee.signed, "weights": weights, "strict": strict}

    def own_members(self, space: CounterSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return counters.counter_members(space)

    def families(self, claim: Claim) -> Sequence[Family[Stream]]:
        if claim.counts is None:
            return super().families(claim)
        return [
            *super().families(claim),
            counters.own_counts_family(claim.counts, self.space(claim).weighted),
        ]

    def crowded(self, claim: Claim, script: Builder) -> None:
        # Enough keys to crowd any table that the guarantee calls for, so that the answers show its hashes.
        space = self.space(claim)
        roles = script.fresh(min(max(20 * space.needed, 2000), 40_000, script.room, space.domain.max_total))
        heavy = space.weighted and 8 * len(roles) <= space.domain.max_total
        script.put(roles, script.rng.integers(1, 9, len(roles)).tolist() if heavy else 1)
        script.ask(roles[:256])

    def truth(self, claim: Claim, model: Model, run: Burst) -> tuple[list[int], float]:
        bag = model.bags[run.object]
        size = math.sqrt(bag.squares) if _guarantee(claim).signed else bag.l1
        return list(map(bag.counts.get, run.roles, repeat(0))), size

    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        guarantee, (counts, size) = _guarantee(claim), asked.truth
        answers = read_numbers(asked.answers)
        errors = list(map(operator.sub, answers, counts))
        if limit := claim.domain.saturates_at:  # Anything between the limit and the count will do.
            errors = [
                error
                if abs(count) <= limit
                else answer - sorted((answer, count, limit if count > 0 else -limit))[1]
                for error, answer, count in zip(errors, answers, counts, strict=True)
            ]
        # A whole number has not been rounded, so it gets no allowance for rounding.
        rounding = 0 if set(map(type, answers)) <= {int} else guarantee.rtol * size
        allowed = guarantee.eps * size * (1 + 1e-12) + rounding
        least = -math.inf if guarantee.signed else -rounding
        return [REFUTES if error < least else error and relative(error, allowed) for error in errors]

    def scoring(self, claim: Claim, script: Scenario, *, whole: bool) -> Scoring | None:
        guarantee, truths = _guarantee(claim), self.truths(claim, script)
        sizes = np.repeat([float(size) for _, size in truths], [len(counts) for counts, _ in truths])
        if claim.domain.saturates_at or sizes.max() > 2**52:  # Past that, floats would round the counts.
            return None
        return Scoring(
            np.fromiter(chain.from_iterable(counts for counts, _ in truths), float, len(sizes)),
            guarantee.eps * sizes * (1 + 1e-12) + (0 if whole else guarantee.rtol * sizes),
            never_below=not guarantee.signed,
        )

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        return pieces.counts, {"never_below": not _guarantee(claim).signed}

    def expected(self, claim: Claim, asked: Asked) -> Any:
        guarantee, (counts, size) = _guarantee(claim), asked.truth
        limit = claim.domain.saturates_at or math.inf
        return {
            "counts": [sorted((count, max(-limit, min(count, limit)))) for count in counts],
            "error": guarantee.eps * size * (1 + 1e-12),
            "rounding": guarantee.rtol * size,
        }

    def fault(self, claim: Claim, asked: Asked, place: int) -> Fault:
        guarantee, (counts, size) = _guarantee(claim), asked.truth
        count, answer = counts[place], read_numbers(asked.answers)[place]
        told = (
            f"key {short(asked.stream.keys[asked.run.roles[place]])} has count {count:,} and reads {answer:,}"
        )
        limit = abs(int(answer)) - (answer < 0 and answer % 2 == 0)
        sticks = limit in _STICKING_POINTS or (limit > 100 and limit in claim.code.integers)
        if sticks and answer * count > 0 and abs(count) > limit + 3 and limit != claim.domain.saturates_at:
            return Fault("stuck at a limit", told, f"--saturates-at {limit}")
        if answer < count and not guarantee.signed:
            return Fault("below the true count", told)
        return Fault("error above the bound", f"{told}, allowed error {guarantee.eps * size:,.6g}")

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        needed, cuts = self.space(claim).needed, []
        for most, where in ((counters.MOST_HEAVY_KEYS, "random"), (counters.MOST_STYLED_KEYS, "structured")):
            if needed > most:
                cuts.append(
                    f"The hardest stream has {needed:,} equal keys; with {where} keys it was cut to {most:,}."
                )
        return [*cuts, *super().remarks(claim, seed)]


def _legal_counts(counts: Any, said: Statement, domain: Domain) -> tuple[tuple[Any, int], ...]:
    try:
        given = [(key, count) for key, count in (counts.items() if isinstance(counts, Mapping) else counts)]
    except (TypeError, ValueError):
        raise InputError(f"signal={counts!r:.60} must be a file, or keys with their counts") from None
    pairs, keys = [], KeySpace(domain.keys, domain.key_range)
    signed = "count-min" not in (said.guarantee, said.guarantee or said.target) and domain.weights in (
        "",
        "signed",
    )
    for key, count in given:
        if domain.keys == "int" and not isinstance(key, str | bytes):
            key = require_int("key", key, low=keys.ends[0], high=keys.ends[1])
        if not keys.holds(str(key) if isinstance(key, str) else key):
            edge = f" --key-range {keys.ends[0]}:{keys.ends[1]}" * bool(domain.key_range)
            raise InputError(f"the key {key!r} is outside --keys {domain.keys}{edge}")
        pairs.append(
            (key, require_int(f"the count of {key!r}", count, low=-domain.max_total if signed else 0))
        )
    total = sum(abs(count) for _, count in pairs)
    if total > domain.max_total:
        raise InputError(f"the given counts total {total:,}, above --max-total {domain.max_total}; raise it")
    return tuple(pairs)
