"""Whether a sampler's index is uniform.

If the output is a uniform entry except with probability δ, then for any set S of entries the chance of
"an entry in S, or no valid entry" is at most |S|/support + δ. A pilot picks the support and the set that
look most favoured; fresh seeds then test that one inequality.
"""

import asyncio
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verify.checks.attachments import attach, rate_files
from verify.checks.attack import Attack, seeds_for
from verify.checks.probe import probed
from verify.checks.screening import Effort
from verify.checks.verdicts import claim_notes, ignores_seed
from verify.checks.witnesses import claim_data, read_claim
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Uniformity
from verify.results import Finding, Result
from verify.running.context import Context, WorkerDiedError, derive_seed
from verify.running.outcome import Outcome, TargetFailedError
from verify.running.trials import measure_rate
from verify.text import some

_PILOT_TRIALS = {"quick": 150, "ci": 600, "deep": 4000}
# Certifying a bias below b takes about 4/b² trials, so a smaller δ is tested at this one.
_SMALLEST_BIAS = {"quick": 0.05, "ci": 0.03, "deep": 0.01}
# With a larger allowance for luck, a pass would say next to nothing.
_MOST_LUCK = 0.25
_TOO_SHORT = "without a seed, this n is too small to tell a biased sampler from one hash's luck"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Bet:
    """A trial that is lost when the sample's rank in the support is one of ``favoured``."""

    attack: Attack
    label: str
    size: int
    favoured: tuple[int, ...] = ()

    @classmethod
    def on(cls, claim: Claim, instance: Any, label: str) -> "_Bet":
        attack = Attack(claim=claim, given=instance, rekeyed=not claim.seeded)
        return cls(attack=attack, label=label, size=_uniformity(claim).size(instance))

    @property
    def claim(self) -> Claim:
        return self.attack.claim

    @property
    def calls(self) -> int:
        return self.attack.kind.calls(self.claim, self.attack.given)

    def __call__(self, seed: int) -> Outcome:
        outcome, rank = self.play(seed)
        return Outcome(loss=1, cause="not uniform") if rank in self.favoured else outcome

    def play(self, seed: int) -> tuple[Outcome, int | None]:
        return _uniformity(self.claim).choice(self.claim, self.attack.instance(seed), seed)


def _uniformity(claim: Claim) -> Uniformity[Any]:
    uniformity = kind_of(claim).uniformity
    assert uniformity is not None
    return uniformity


def _bets(claim: Claim, seed: int) -> list[_Bet]:
    members = enumerate(_uniformity(claim).family(claim).members)
    return [
        _Bet.on(claim, m.draw(np.random.default_rng(derive_seed(seed, at))), m.label) for at, m in members
    ]


def _pilot(bet: _Bet, seeds: Sequence[int]) -> list[int | None]:
    def rank(seed: int) -> int | None:
        try:
            return bet.play(seed)[1]
        except TargetFailedError:
            return None

    return [rank(seed) for seed in seeds]


def _subsets(ranks: Sequence[int | None], size: int) -> Iterator[tuple[int, ...]]:
    """Sets worth a bet: the commonest ranks, and the parts that a bias by index or age would favour."""
    if size <= 8:
        commonest = sorted(range(size), key=lambda rank: -ranks.count(rank))
        yield from (tuple(sorted(commonest[:count])) for count in range(1, size))
    else:
        halves = (range(size // 2), range(size // 2, size), range(0, size, 2), range(1, size, 2))
        quarters = (part for cut in (size // 4, size * 3 // 4) for part in (range(cut), range(cut, size)))
        yield from map(tuple, (*halves, *quarters, [0], [size - 1]))


async def check_uniformity(claim: Claim, context: Context, effort: Effort) -> list[Result]:
    result_id, seed = f"{context.check_id}/uniformity", context.seed("uniformity")
    if kind_of(claim).uniformity is None or not context.wants(result_id):
        return []

    async def most_favoured(bet: _Bet, times: int) -> tuple[float, _Bet]:
        trials = times * max(min(_PILOT_TRIALS[context.profile], 4 * effort.calls // bet.calls), 10)
        ranks = await context.call(_pilot, bet, seeds_for(seed, (bet.label, times), trials))

        def excess(subset: tuple[int, ...]) -> float:
            chosen = {None, *subset}
            return sum(rank in chosen for rank in ranks) / trials - len(subset) / bet.size - _luck(bet)

        # A set so large that the claim lets it come up every time can show nothing.
        room = (1 - max(_allowance(bet), _SMALLEST_BIAS[context.profile])) * bet.size
        subset = max(_subsets(ranks, bet.size), key=lambda each: (len(each) < room, excess(each)))
        # Less what so few trials would show by luck.
        return excess(subset) - 0.75 / math.sqrt(trials), replace(bet, favoured=subset)

    bets = [bet for bet in _bets(claim, seed) if bet.size > 1]
    try:
        for times, kept in ((1, 3), (2, 1)):
            scored = await asyncio.gather(*(most_favoured(bet, times) for bet in bets))
            bets = [bet for _, bet in sorted(scored, key=lambda entry: -entry[0])[:kept]]
    except WorkerDiedError as death:
        context.skip(result_id, f"the target {death.cause}")
        return []
    if not bets or _fair_share(bets[0]) + max(_allowance(bets[0]), _SMALLEST_BIAS[context.profile]) >= 1:
        context.skip(result_id, "at this n and δ, the claim allows any distribution that was seen")
        return []
    result = await _test(context, bets[0], result_id)
    if result.verdict != "violated" and _luck(bets[0]) > _MOST_LUCK:
        context.skip(result_id, _TOO_SHORT)
        return []
    if result.verdict != "violated":
        return [result]
    data = {
        "claim": claim_data(claim),
        "variant": bets[0].label,
        "favoured": list(bets[0].favoured),
        "instance": kind_of(claim).write(bets[0].attack.given),
    }
    witness = context.witness("-".join(result_id.split("/")[1:]), "uniformity", data)
    assert result.evidence is not None
    assert result.finding is not None
    rates = result.evidence.rate, _fair_share(bets[0]) + _allowance(bets[0])
    rows = {"input": result.finding.smallest, "expected": "every entry is as likely", "seen": result.summary}
    script = await attach(
        context, claim, witness, rate_files, bets[0].attack, {"favoured": bets[0].favoured}, *rates, rows
    )
    return [replace(result, witness=witness, finding=replace(result.finding, script=script))]


def _fair_share(bet: _Bet) -> float:
    return len(bet.favoured) / bet.size


def _luck(bet: _Bet) -> float:
    """Five standard deviations of the bias that one fixed, perfectly random hash shows over all supports.

    With a share p of the indices in a support, the j-th best hash wins with probability about p(1−p)^j, so
    a set's share has a variance of at most Σ p²(1−p)^2j / 4 ≈ p/8.
    """
    return 5 * math.sqrt(bet.size / bet.claim.params["n"] / 8) if not bet.claim.seeded else 0.0


def _allowance(bet: _Bet) -> float:
    return bet.claim.guarantee.delta + bet.claim.tolerance + _luck(bet)


async def _test(context: Context, bet: _Bet, result_id: str) -> Result:
    claim, label, share = bet.claim, bet.label, _fair_share(bet)
    told = bet.attack.kind.describe(bet.attack.given)
    bias = max(_allowance(bet), _SMALLEST_BIAS[context.profile])
    found = await measure_rate(
        context,
        "uniformity-confirm",
        bet,
        delta=share + claim.guarantee.delta,
        tolerance=claim.tolerance + _luck(bet),
        smallest_delta=share + bias,
        budget=math.ceil(60 / bias**2),
        calls=bet.calls,
    )
    evidence = found.evidence
    places = some([str(rank + 1) for rank in bet.favoured])
    seen = (
        f"of {bet.size} entries in order of index, number {places} or no valid entry "
        f"came up in {evidence.rate:.1%} of {evidence.trials:,} fresh trials"
    )
    allowed = f"uniform is {share:.1%}, allowed {share + _allowance(bet):.1%}"
    notes = claim_notes(claim, None)
    if _luck(bet):
        notes.append(
            f"A bias of {_luck(bet):.2g} is put down to its one fixed hash; a larger --n allows less."
        )
    if bias > _allowance(bet):
        notes.append(f"A bias of {_allowance(bet):g} is too small to observe; a pass certifies {bias:g}.")
    finding = Finding(attack=f"uniformity: {label}", cause=found.worst.cause, smallest=f"{told}: {allowed}")
    return Result(
        id=result_id,
        verdict=evidence.verdict,
        summary=f"{seen}; {allowed}",
        expected=claim.expected,
        claim=str(claim),
        trials=evidence.trials,
        source=claim.source,
        evidence=evidence,
        finding=finding if evidence.verdict == "violated" else None,
        notes=notes,
        facts={"seeded": not ignores_seed(claim), "instance": f"{label} ({told})", "costs": {}},
    )


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    claim = await probed(read_claim(data["claim"]), context)
    bet = _Bet.on(claim, kind_of(claim).read(data["instance"]), data["variant"])
    if "steps" in data["instance"] and not claim.seeded:  # Format 1 did not say how to draw other keys.
        alike = [each for each in _bets(claim, 0) if each.size == bet.size]
        bet = max(alike, key=lambda each: each.label == bet.label, default=bet)
    return await _test(
        context, replace(bet, favoured=tuple(data["favoured"])), f"guarantee/{claim.name}/uniformity"
    )
