"""The attacks of --adaptive on streams, which choose each step from the answers so far."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import compress, pairwise
from typing import Any

from adversaries import sweeps
from adversaries.filters import EXPECTED
from adversaries.streams import Bag, Stream
from verify.claims.claim import Claim
from verify.judging import real, short
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream_engine.duels import Duel
from verify.kinds.stream_engine.trials import unusable_fails
from verify.running.outcome import Outcome

_MOST_TRIED = 100_000
_MOST_SIFTED, _FEWEST_CHOSEN = 20_000, 30


def _collisions(duel: Duel, effort: int) -> Bout[Stream]:
    """Add light keys, and make heavy each one that raises the count of a key which was never added.

    Such a key shares a cell with the victim in the row that decides its count, so the rows fall one by one.
    """
    domain = duel.space.domain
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


def _sifted(duel: Duel, effort: int, *, movers: bool) -> Bout[Stream]:
    """Watch which keys raise one object's estimate, and give a new object only those, or only the others."""
    allowed = duel.setting.mean.limit if duel.setting.mean else duel.setting.params.get("eps", 1)
    keys = duel.keys(min(duel.space.top, effort * _MOST_SIFTED))
    chosen: list[Any] = []

    def asked_anew() -> Outcome:
        duel.new()
        duel.put(chosen)
        return duel.judged(Bag(dict.fromkeys(range(len(chosen)), 1)), [None], duel.ask())

    last: float = 0
    for start, stop in pairwise([0, *sweeps.ladder(len(keys), least=100, step=2)]):
        for key, estimate in zip(keys[start:stop], map(real, duel.watch(keys[start:stop])), strict=True):
            if (estimate > last) == movers:
                chosen.append(key)
            last = estimate
        if len(chosen) >= _FEWEST_CHOSEN and (asked_anew().ratio or 0) > min(2, (1 + allowed) / 2 / allowed):
            break
    # Not the object that ended the search: where each draws its own hashes, that one was only unlucky.
    return duel.ended(asked_anew())


def _false_positive(duel: Duel, effort: int) -> Bout[Stream]:
    """Probe a full filter until it admits a stranger, and then ask for that key."""
    mean = duel.setting.mean
    keys = duel.keys(duel.space.top + effort * duel.space.probes)
    load = min(duel.space.top, len(keys) - min(duel.space.probes, (len(keys) + 1) // 2))
    duel.put(keys[:load])
    step = max(duel.space.probes // EXPECTED // 8, 1)
    for start in range(load, len(keys), step):
        probes = keys[start : start + step]
        if admitted := list(compress(probes, duel.ask(probes)))[:1]:
            # Only this one question counts, so a filter that answers it afresh keeps its rate.
            if not duel.ask(admitted)[0]:
                break
            told = f"admitted {short(admitted[0])} again, and does not hold it"
            loss = mean.loss(1 / mean.limit) if mean else 1
            return duel.ended(Outcome(loss=loss, cause="too many false positives", detail=told), admitted)
    return duel.ended(Outcome(loss=0))


def _attack(about: str, play: Callable[[Duel, int], Bout[Stream]]) -> AdaptiveAttack:
    def played(kind: Any, claim: Claim, seed: int, effort: int) -> Bout[Stream]:
        with unusable_fails():
            return play(Duel(kind.setting(claim), seed), effort)

    return AdaptiveAttack(about, played)


#: By a kind's ``inputs``.
ADAPTIVE_ATTACKS = {
    "counter": {
        "collisions": _attack("keys that were seen to raise another's count are made heavy", _collisions)
    },
    "distinct": {
        "inflate": _attack(
            "only the keys that raised another object's estimate", partial(_sifted, movers=True)
        ),
        "hide": _attack(
            "only the keys that left another object's estimate alone", partial(_sifted, movers=False)
        ),
    },
    "filter": {
        "false-positives": _attack("a key that was admitted once is asked for again", _false_positive)
    },
}
