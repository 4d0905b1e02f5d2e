"""Frequency counters: ``update(key, weight)`` and ``query(key)``."""

import math
from collections.abc import Iterator, Sequence
from itertools import repeat
from typing import Any

from adversaries.counters import CounterSpace
from adversaries.streams import Bag, Stream
from schemes.guarantees import (
    CounterGuarantee,
    CountMinGuarantee,
    CountSketchGuarantee,
)
from verify.claims.claim import Claim
from verify.claims.options import (
    CAPACITY,
    KEY_RANGE,
    SIGNAL,
    WEIGHTS,
    Option,
    whole,
)
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream_engine.duels import Duel
from verify.kinds.stream_engine.setting import weights_of
from verify.kinds.streams.bounds import bounds
from verify.running.outcome import Outcome
from verify.streams.declaration import Moment, Question, StreamKind
from verify.streams.judging import (
    Grade,
    compare,
    near,
    real,
    short,
)

SATURATES_AT = Option(
    "saturates_at", "domain", "INT", "Past this count a counter may stick or raise, but not wrap.", whole
)

_MOST_TRIED = 100_000
_COUNTER_BITS = (4, 7, 8, 15, 16, 24, 31, 32, 53, 63, 64)


def _true_counts(moment: Moment) -> dict[str, Any]:
    claim, bag = moment.claim, moment.state
    guarantee, limit = claim.guarantee, claim.domain.saturates_at
    size = math.sqrt(bag.squares) if guarantee.signed else bag.l1
    expected = near(
        list(map(bag.counts.get, moment.arguments, repeat(0))),
        guarantee.eps * size,
        unit=size,
        rounding=guarantee.rtol * size,
        never_below=not guarantee.signed,
    )
    constants = [number for number in claim.code.integers if 100 < number < bag.l1]
    return expected | {"limit": limit, "needs_judge": bool(limit), "constants": constants}


def judge_counts(keys: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    limit = expected["limit"] or math.inf
    for key, answer, count in zip(keys, map(real, answers), expected["truths"], strict=True):
        # Past its limit, anything between that and the count will do.
        right = count if abs(count) <= limit else sorted((answer, count, limit if count > 0 else -limit))[1]
        if (grade := compare(answer, right, expected)).ratio <= 1:
            yield grade
            continue
        told = f"key {short(key)} has count {count:,} and reads {answer:,}"
        top = abs(int(answer)) - (answer < 0 and answer % 2 == 0)
        sticks = top in expected["constants"] or any(top == 2**bits - 1 for bits in _COUNTER_BITS)
        if sticks and answer * count > 0 and abs(count) > top + 3 and top != limit:
            yield grade._replace(cause="stuck at a limit", detail=told, excused_by=f"--saturates-at {top}")
        else:
            yield grade._replace(
                detail=told if grade.refutes else f"{told}, allowed error {expected['allowed']:,.6g}"
            )


def _unit(claim: Any) -> str:
    return "error over ‖x‖₂" if claim.guarantee.signed else "error over ‖x‖₁"


def _space_fields(claim: Claim) -> dict[str, Any]:
    guarantee = claim.guarantee
    assert isinstance(guarantee, CounterGuarantee)
    weights = weights_of(claim, "signed" if guarantee.signed else "counts", "unit", "positive", "signed")
    strict = not guarantee.signed or weights != "signed"
    # Under --param, a counter's capacity is the size of its table, and limits no stream.
    capacity = None if "capacity" in claim.passed_on else claim.params.get("capacity")
    bound = {"eps": guarantee.eps, "euclidean": guarantee.signed}
    return bound | {"weights": weights, "strict": strict, "capacity": capacity}


def _collisions(kind: Any, claim: Claim, seed: int, effort: int) -> Bout[Stream]:
    """Add light keys, and make heavy each one that raises the count of a key which was never added.

    Such a key shares a cell with the victim in the row that decides its count, so the rows fall one by one.
    """
    duel, domain = Duel(kind.setting(claim), seed), claim.domain
    space, most = duel.space, min(domain.max_total, domain.saturates_at or domain.max_total)
    victim, *keys = duel.keys(1 + min(effort * min(5000 + 100 * space.needed, _MOST_TRIED), most // 4))
    heavy = space.visible(2 * len(keys), 2 * math.sqrt(len(keys)))
    bag, size, last = Bag(), min(math.isqrt(space.needed) + 1, 32), 0.0

    def read_after(roles: Sequence[int], weight: int = 1) -> Any:
        bag.add((role, weight) for role in roles)
        duel.put([keys[role] for role in roles], weight)
        return real(duel.ask([victim])[0])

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
        if last and (outcome := duel.judged(bag, [victim], [last])).loss:
            return duel.ended(outcome, [victim])
    return duel.ended(Outcome(loss=0))


COUNTER = StreamKind(
    promises={
        "count-min": "never below the true count, and rarely above it by more than ε‖x‖₁",
        "count-sketch": "rarely off by more than ε‖x‖₂, with signed counts",
    },
    update="update(key, weight)",
    questions=[
        Question("query(key)", _true_counts, judge_counts, grades_as_near=True, unit=_unit),
        bounds("bounds(key)"),
    ],
    guarantee_types=(CountMinGuarantee, CountSketchGuarantee),
    guarantee=lambda name, params: (CountMinGuarantee if name == "count-min" else CountSketchGuarantee)(
        eps=params.eps, delta=params.delta
    ),
    options=(CAPACITY, SIGNAL, KEY_RANGE, WEIGHTS, SATURATES_AT),
    space=CounterSpace,
    space_fields=_space_fields,
    overloaded=lambda claim, bag: bag.total > (claim.domain.saturates_at or math.inf),
    adaptive_attacks={
        "collisions": AdaptiveAttack(
            "keys that were seen to raise another's count are made heavy", _collisions
        )
    },
)
