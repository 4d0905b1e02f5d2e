"""Whether a sampler's choice is uniform.

If every entry is as likely as any other, the number of chosen entries in any set S has a known mean. Scaled
to lie between 0 and 1, it is a loss like any other. Where δ may go to a bias, "no valid entry" counts as a
loss too, and the mean may be δ higher. A pilot picks the input and the set that look most favoured; fresh
seeds then test that one inequality.
"""

import asyncio
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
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
from verify.text import percent, some

_PILOT_TRIALS = {"quick": 150, "ci": 600, "deep": 4000}
# Certifying a bias below b takes about 4/b² trials, so a smaller δ is tested at this one.
_SMALLEST_BIAS = {"quick": 0.05, "ci": 0.03, "deep": 0.01}
# Under an exact promise: how many times as long a pilot is, and the most calls in the test. That must see
# some answers without the favoured entries, or it could not pass.
_EXACT_PILOT, _FEWEST_MISSES = 10, 100
_EXACT_CALLS = {"quick": 8_000_000, "ci": 40_000_000, "deep": 400_000_000}
# With a larger allowance for luck, a pass would say next to nothing.
_MOST_LUCK = 0.25
_TOO_SHORT = "without a seed, this n is too small to tell a biased sampler from one hash's luck"


@dataclass(frozen=True, kw_only=True, eq=False)
class _Bet:
    """A trial whose loss grows with the number of chosen entries that have one of the ``favoured`` ranks."""

    attack: Attack
    label: str
    #: How many entries there are, and how many an answer holds.
    size: int
    kept: int
    favoured: tuple[int, ...] = ()
    #: The standard deviation of the loss, as the pilot saw it.
    spread: float = 0.0

    @classmethod
    def on(cls, claim: Claim, instance: Any, label: str) -> "_Bet":
        attack = Attack(claim=claim, given=instance, rekeyed=not claim.seeded or _uniformity(claim).exact)
        size, kept = _uniformity(claim).sizes(claim, instance)
        return cls(attack=attack, label=label, size=size, kept=kept)

    @property
    def claim(self) -> Claim:
        return self.attack.claim

    @property
    def exact(self) -> bool:
        return _uniformity(self.claim).exact

    @cached_property
    def calls(self) -> int:
        return self.attack.kind.calls(self.claim, self.attack.given)

    @cached_property
    def counts(self) -> tuple[int, int]:
        """The fewest and the most favoured entries that an answer can hold."""
        return max(self.kept - (self.size - len(self.favoured)), 0), min(self.kept, len(self.favoured))

    def loss(self, count: Any) -> Any:
        return (count - self.counts[0]) / (self.counts[1] - self.counts[0])

    @property
    def fair(self) -> float:
        return float(self.loss(self.kept * len(self.favoured) / self.size))

    @cached_property
    def _favoured(self) -> frozenset[int]:
        return frozenset(self.favoured)

    def __call__(self, seed: int) -> Outcome:
        outcome, ranks = self.play(seed)
        if ranks is None:
            return outcome
        loss = self.loss(len(self._favoured.intersection(ranks)))
        return Outcome(loss=loss, cause="not uniform" if loss else "")

    def play(self, seed: int) -> tuple[Outcome, list[int] | None]:
        try:
            return _uniformity(self.claim).choice(self.claim, self.attack.instance(seed), seed)
        except TargetFailedError as failure:
            # The other families hold failures to δ. Under an exact promise they must not tilt the mean.
            return Outcome(loss=self.fair) if self.exact and self.favoured else failure.outcome, None


def _uniformity(claim: Claim) -> Uniformity[Any]:
    uniformity = kind_of(claim).uniformity
    assert uniformity is not None
    return uniformity


def _bets(claim: Claim, seed: int) -> list[_Bet]:
    members = enumerate(_uniformity(claim).family(claim).members)
    return [
        _Bet.on(claim, m.draw(np.random.default_rng(derive_seed(seed, at))), m.label) for at, m in members
    ]


def _pilot(bet: _Bet, seeds: Sequence[int], profile: str) -> tuple[float, list[int], float]:
    """A job: the set that looks most favoured, after a score that compares bets; and the loss's spread."""
    chosen = [bet.play(seed)[1] for seed in seeds]
    tally = np.bincount([rank for ranks in chosen for rank in ranks or ()], minlength=bet.size)
    valid = [ranks for ranks in chosen if ranks is not None]

    def excess(each: _Bet) -> float:
        share = (tally[list(each.favoured)].sum() + len(chosen) - len(valid)) / len(chosen)
        # A set so large that the claim lets it come up every time can show nothing.
        useless = each.fair >= 1 - max(_allowance(each), _SMALLEST_BIAS[profile])
        # Less what so few trials would show by luck.
        return float(share - each.fair - _luck(each) - 0.75 / math.sqrt(len(chosen)) - 2 * useless)

    def deviations(each: _Bet) -> float:
        if not valid or (1 - each.fair) * _budget(each, profile) < _FEWEST_MISSES:
            return -100.0
        shift = each.loss(tally[list(each.favoured)].sum() / len(valid)) - each.fair
        # The most extreme of all the single entries is that far out by luck.
        luck = math.sqrt(2 * math.log(each.size)) if each.counts[1] - each.counts[0] == 1 else 2
        return float(shift / _fair_spread(each) * math.sqrt(len(valid)) - luck)

    score = deviations if bet.exact else excess
    best = max((replace(bet, favoured=subset) for subset in _subsets(bet, tally)), key=score)
    losses = [best.loss(len(set(best.favoured).intersection(ranks))) for ranks in valid]
    return score(best), list(best.favoured), float(np.std(losses)) if losses else 0.0


def _subsets(bet: _Bet, tally: Any) -> Iterator[tuple[int, ...]]:
    """Sets worth a bet: the commonest ranks, and the parts that a bias by index or age would favour."""
    size, commonest = bet.size, np.argsort(-tally, kind="stable").tolist()
    if size <= 8:
        yield from (tuple(sorted(commonest[:count])) for count in range(1, size))
        return
    parts = [range(0, size, 2), *(range(cut) for cut in (size // 2, size // 4, size * 3 // 4, 1, size - 1))]
    if bet.exact:
        parts += [
            range(cut)
            for cut in (bet.kept, size - bet.kept, *(size * at // 10 for at in range(1, 10)))
            if cut
        ]
        parts += [range(rank, rank + 1) for rank in (commonest[0], commonest[-1], bet.kept - 1, bet.kept)]
    for part in parts:
        yield from (tuple(part), tuple(rank for rank in range(size) if rank not in part))


def _fair_spread(bet: _Bet) -> float:
    """The loss's standard deviation if all samples of that size are equally likely."""
    share = len(bet.favoured) / bet.size
    variance = bet.kept * share * (1 - share) * (bet.size - bet.kept) / (bet.size - 1)
    return math.sqrt(variance) / (bet.counts[1] - bet.counts[0])


def _budget(bet: _Bet, profile: str) -> int:
    """The most trials in the test of an exact promise."""
    return min(max(_EXACT_CALLS[profile] // bet.calls, 300), 50_000)


def _bias(bet: _Bet, profile: str) -> float:
    """The excess over the fair loss that a pass rules out."""
    if not bet.exact:
        return max(_allowance(bet), _SMALLEST_BIAS[profile])
    trials, room = _budget(bet, profile), 1 - bet.fair
    visible = max(9 * max(bet.spread, _fair_spread(bet)) / math.sqrt(trials), 25 * room / trials)
    return max(min(visible, 0.9 * room), _allowance(bet))


async def check_uniformity(claim: Claim, context: Context, effort: Effort) -> list[Result]:
    result_id, seed = f"{context.check_id}/uniformity", context.seed("uniformity")
    if kind_of(claim).uniformity is None or not context.wants(result_id):
        return []

    async def most_favoured(bet: _Bet, times: int) -> tuple[float, _Bet]:
        most = _PILOT_TRIALS[context.profile] * (_EXACT_PILOT if bet.exact else 1)
        seeds = seeds_for(seed, (bet.label, times), times * max(min(most, 4 * effort.calls // bet.calls), 10))
        score, favoured, spread = await context.call(_pilot, bet, seeds, context.profile)
        return score, replace(bet, favoured=tuple(favoured), spread=spread)

    bets = [bet for bet in _bets(claim, seed) if bet.size > bet.kept]
    try:
        for times, kept in ((1, 3), (2, 1)):
            scored = await asyncio.gather(*(most_favoured(bet, times) for bet in bets))
            bets = [bet for _, bet in sorted(scored, key=lambda entry: -entry[0])[:kept]]
    except WorkerDiedError as death:
        context.skip(result_id, f"the target {death.cause}")
        return []
    if not bets or bets[0].fair + _bias(bets[0], context.profile) >= 1:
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
    rates = result.evidence.rate, bets[0].fair + _allowance(bets[0])
    more = {"favoured": bets[0].favoured, "counts": bets[0].counts}
    rows = {"input": result.finding.smallest, "expected": "every entry is as likely", "seen": result.summary}
    script = await attach(context, claim, witness, rate_files, bets[0].attack, more, *rates, rows)
    return [replace(result, witness=witness, finding=replace(result.finding, script=script))]


def _luck(bet: _Bet) -> float:
    """Five standard deviations of the bias that one fixed, perfectly random hash shows over all supports.

    With a share p of the indices in a support, the j-th best hash wins with probability about p(1−p)^j, so
    a set's share has a variance of at most Σ p²(1−p)^2j / 4 ≈ p/8.
    """
    return 0.0 if bet.claim.seeded or bet.exact else 5 * math.sqrt(bet.size / bet.claim.params["n"] / 8)


def _allowance(bet: _Bet) -> float:
    return (0 if bet.exact else bet.claim.guarantee.delta) + bet.claim.tolerance + _luck(bet)


def _chance(bet: _Bet, loss: float) -> tuple[Sequence[int], str]:
    """The smaller of the favoured set and the rest, and each of its entries' chance at this mean loss."""
    count = bet.counts[0] + loss * (bet.counts[1] - bet.counts[0])
    if 2 * len(bet.favoured) <= bet.size:
        return bet.favoured, percent(count / len(bet.favoured))
    rest = sorted(set(range(bet.size)).difference(bet.favoured))
    return rest, percent((bet.kept - count) / len(rest))


def _figures(bet: _Bet, rate: float, trials: int) -> tuple[str, str]:
    """What was seen, and what is allowed."""
    if not bet.exact:
        places = some([str(rank + 1) for rank in bet.favoured])
        seen = f"of {bet.size} entries in order of index, number {places} or no valid entry came up in"
        allowed = f"uniform is {percent(bet.fair)}, allowed {percent(bet.fair + _allowance(bet))}"
        return f"{seen} {percent(rate)} of {trials:,} fresh trials", allowed
    ranks, chance = _chance(bet, rate)
    unbroken = len(ranks) > 2 and ranks[-1] - ranks[0] < len(ranks)
    places = f"{ranks[0] + 1:,} to {ranks[-1] + 1:,}" if unbroken else some([str(rank + 1) for rank in ranks])
    seen = f"of {bet.size:,} items in order of arrival, number {places} had a chance of {chance} to be kept"
    return f"{seen}, in {trials:,} fresh trials", f"uniform is {percent(bet.kept / bet.size)}"


async def _test(context: Context, bet: _Bet, result_id: str) -> Result:
    claim, label, bias = bet.claim, bet.label, _bias(bet, context.profile)
    told = bet.attack.kind.describe(claim, bet.attack.given)
    found = await measure_rate(
        context,
        "uniformity-confirm",
        bet,
        delta=bet.fair + _allowance(bet) - claim.tolerance - _luck(bet),
        tolerance=claim.tolerance + _luck(bet),
        smallest_delta=bet.fair + bias,
        budget=_budget(bet, context.profile) if bet.exact else math.ceil(60 / bias**2),
        calls=bet.calls,
    )
    evidence = found.evidence
    seen, allowed = _figures(bet, evidence.rate, evidence.trials)
    notes = claim_notes(claim, None)
    if _luck(bet):
        notes.append(
            f"A bias of {_luck(bet):.2g} is put down to its one fixed hash; a larger --n allows less."
        )
    facts = {"seeded": not ignores_seed(claim), "instance": f"{label} ({told})", "costs": {}}
    if bet.exact:
        ruled_out, fair = _chance(bet, bet.fair + bias)[1], percent(bet.kept / bet.size)
        notes.append(f"A pass rules out a chance of {ruled_out} for those items.")
        # No number of trials reaches a bias of 0, and the rates in the evidence are not the claim's δ.
        facts |= {
            "every_input": True,
            "ruled_out": f"a chance of {ruled_out} in place of {fair} is ruled out",
        }
    elif bias > _allowance(bet):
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
        facts=facts,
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
