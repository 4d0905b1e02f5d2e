"""Finds the smallest size at which a claim holds.

Running every adversary at every size would be slow. So sizes are bisected against the few attacks that have
won so far, and only the size that survives them meets all the rest. Whatever wins there joins the few.
"""

import asyncio
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count
from typing import Any

from schemes.validation import ParameterError
from verify.checks.attack import Attack
from verify.checks.guarantee import THOROUGH_EFFORT, Outline, outline
from verify.checks.hardest import closest_call
from verify.checks.probe import probed, require_memory
from verify.checks.screening import Effort
from verify.checks.searching import search
from verify.checks.sweeping import Lead, sweep
from verify.checks.uniformity import check_uniformity
from verify.checks.verdicts import Confirmation, confirm
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.results import Verdict
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.running.trials import most_costs
from verify.sizing.screening import Screening, screen, screened_delta

OWN_DATA = "own-data"

_EFFORT = {
    "quick": Effort(calls=8000, trials=4, search_steps=12, contenders=4),
    "ci": Effort(calls=30_000, trials=12, search_steps=30, contenders=4),
    "deep": Effort(calls=120_000, trials=50, search_steps=150, contenders=4),
}
_MOST_ROUNDS = 16
_WINNERS_A_ROUND = 3
_GRAVITY = ("pass", "inconclusive", "violated")
#: Powers of two follow, so that a target which takes only those is not stepped over.
_FIRST_STEPS = (1.125, 1.25, 1.5)
_STEPS_DOWN = (0.85, 0.7, 0.5)


@dataclass(frozen=True)
class Probe:
    """One attack at one size, as the search saw it."""

    size: int
    lead: Lead
    screening: Screening


@dataclass(frozen=True, kw_only=True)
class Sizing:
    #: pass: ``size`` holds. violated: not even the largest size does. inconclusive: neither was shown.
    verdict: Verdict
    #: The answer if the verdict is pass, and otherwise the last size that was tried.
    size: int
    #: The most that a trial cost at ``size``, such as ``measurements``.
    costs: Mapping[str, float]
    #: The attack that decides the size, and how it did there on fresh seeds.
    lead: Lead
    found: Confirmation
    #: Every confirmation at ``size``, by the name of its family.
    confirmations: Sequence[tuple[str, Confirmation]]
    #: A smaller size at which a violation was confirmed, and that violation.
    too_small: int | None = None
    violation: Confirmation | None = None
    #: Sizes that the search chose and the confirmation then turned down.
    rejected: Sequence[int] = ()
    probes: Sequence[Probe] = ()
    #: All trials, the search's included.
    trials: int = 0
    #: Why the verdict is not pass, where no attack says it.
    obstacle: str = ""


async def smallest_size(
    context: Context,
    label: object,
    claim_at: Callable[[int], Claim],
    *,
    most: int,
    start: int = 16,
    families: Collection[str] | None = None,
    resolution: float = 0.03,
) -> Sizing:
    """The smallest size up to ``most``, within the share ``resolution``, at which ``claim_at(size)`` holds.

    The adversaries are the named ``families``, or else all of them and a search beyond them. A size that
    ``claim_at`` or the target refuses counts as too small. Larger sizes are taken to be no worse.
    """
    own = replace(context, check_id=f"{context.check_id}/{label}", skipped=[], witnesses={})
    own.settings = replace(context.settings, only=())
    return await _Search(own, claim_at, most, families, resolution).run(min(start, most))


def family_of(lead: Lead) -> str:
    return lead.attack.family or "search"


@dataclass
class _Search:
    context: Context
    claim_at: Callable[[int], Claim]
    most: int
    families: Collection[str] | None
    resolution: float
    #: The fields of a claim that the first look at the target has filled in.
    learnt: dict[str, Any] = field(default_factory=dict)
    #: The attacks that have won at some size, the latest winner first.
    winners: list[Lead] = field(default_factory=list)
    probes: list[Probe] = field(default_factory=list)
    trials: int = 0

    async def run(self, start: int) -> Sizing:
        start = await self._first_buildable(start)
        self.winners = await self._sweep(self.context, start, plainest=True)
        size = await self._bisect(0, start) if await self._holds(start) else await self._above(start)
        rejected: list[int] = []
        for turn in range(_MOST_ROUNDS):
            context = replace(self.context, check_id=f"{self.context.check_id}/{turn}")
            last = size == self.most or turn == _MOST_ROUNDS - 1
            survivors = await self._challenge(context, size) if await self._holds(size) else None
            if survivors or last:
                sizing = await self._confirm(context, size, survivors or self.winners[:1])
                if sizing.verdict == "pass" and not survivors:  # The screening was too strict.
                    leads = [*self.winners, *await self._sweep(context, size)]
                    sizing = await self._confirm(context, size, leads)
                if sizing.verdict == "pass" or last or _out_of_budget(sizing):
                    break
                rejected.append(size)
                self._promote(sizing.lead)
            size = await self._above(size)
        if sizing.verdict == "violated" and size < self.most:
            sizing = replace(sizing, verdict="inconclusive", obstacle="each size met a new attack that won")
        if sizing.verdict == "pass":
            sizing = await self._with_violation(sizing)
        return replace(sizing, rejected=rejected, probes=self.probes, trials=self.trials)

    def _claim(self, size: int) -> Claim:
        claim = replace(self.claim_at(size), **self.learnt)
        require_memory(claim, self.context)
        return claim

    def _aimed(self, lead: Lead, size: int) -> Lead:
        return replace(lead, attack=replace(lead.attack, claim=self._claim(size)))

    def _promote(self, lead: Lead) -> None:
        self.winners = _distinct([lead, *self.winners])

    async def _first_buildable(self, size: int) -> int:
        errors: list[Exception] = []
        while True:
            try:
                found = await probed(self.claim_at(size), self.context)
                self.learnt = {
                    "traits": found.traits,
                    "domain": found.domain,
                    "notes": found.notes,
                    "code": found.code,
                }
                return size
            except (InputError, ParameterError, TargetBrokenError) as error:
                errors.append(InputError(str(error)) if isinstance(error, ParameterError) else error)
                if size == self.most:
                    raise errors[0] from None
                size = min(2 * size, self.most)

    async def _above(self, failed: int) -> int:
        """The smallest larger size that withstands the winners, or else the largest."""
        base = failed
        for step in chain(_FIRST_STEPS, (2**power for power in count(1))):
            size = min(max(math.ceil(base * step), failed + 1), self.most)
            if await self._holds(size):
                return await self._bisect(failed, size)
            if size == self.most:
                break
            failed = size
        return self.most

    async def _bisect(self, failed: int, held: int) -> int:
        while held - failed > max(1, self.resolution * failed):
            middle = (failed + held) // 2
            failed, held = (failed, middle) if await self._holds(middle) else (middle, held)
        return held

    async def _holds(self, size: int) -> bool:
        """Whether ``size`` seems to withstand the winners."""
        try:
            leads = [self._aimed(winner, size) for winner in self.winners]
        except ParameterError:
            return False
        for lead in leads:
            if not (await self._screen(size, lead)).holds:
                self._promote(lead)
                return False
        return True

    async def _screen(self, size: int, lead: Lead) -> Screening:
        for probe in self.probes:
            if probe.size == size and _identity(probe.lead) == _identity(lead):
                return probe.screening
        if not await self._applies(lead.attack):
            return Screening(True, 0, 0.0, {})
        screening = await screen(self.context, ("screen", lead.attack.family, lead.label), lead.attack)
        self.trials += screening.trials
        self.probes.append(Probe(size, lead, screening))
        return screening

    async def _applies(self, attack: Attack) -> bool:
        """A member may not exist at another size, as when no null space is left."""
        if attack.given is not None:
            return True
        members = await self._members(attack.claim, attack.matrix_seed)
        return attack.member < members.get(attack.family, 0)

    async def _members(self, claim: Claim, matrix_seed: int | None) -> dict[str, int]:
        members = _sizes(await self.context.call(outline, claim, None))
        if matrix_seed is not None:
            # A target that cannot even measure fails the ordinary families.
            with suppress(TargetFailedError, WorkerDiedError):
                members = members | _sizes(await self.context.call(outline, claim, matrix_seed))
        return members

    async def _sweep(self, context: Context, size: int, *, plainest: bool = False) -> list[Lead]:
        claim = self._claim(size)
        matrix_seed = self.context.seed("matrix") if claim.guarantee.for_all else None
        members = await self._members(claim, matrix_seed)
        names = [name for name in members if self.families is None or name in self.families]
        if not names:
            raise InputError(f"{claim} has no adversary among {self.families}; it has: {', '.join(members)}")
        attacks = [Attack(claim=claim, family=name, matrix_seed=matrix_seed) for name in names]
        swept = (
            sweep(context, attack, _EFFORT[context.profile]) for attack in attacks[: 1 if plainest else None]
        )
        leads = [lead for lead in await asyncio.gather(*swept) if lead]
        self.trials += sum(lead.trials for lead in leads)
        # A family's lead is a short stream with all its questions, which a small sketch may answer exactly.
        if attacks[0].kind.redraws and self.families is None and not plainest:
            hardest = await closest_call(context, leads, THOROUGH_EFFORT[context.profile])
            return [hardest, *leads] if hardest else leads
        return leads

    async def _challenge(self, context: Context, size: int) -> list[Lead] | None:
        """Let every adversary try ``size``. Returns their best attacks if none seems to win."""
        leads = [self._aimed(winner, size) for winner in self.winners]
        if set(self.families or ()) == {OWN_DATA}:
            return leads
        leads = _distinct([*leads, *await self._sweep(context, size)])
        if await self._any_wins(size, leads):
            return None
        claim = self._claim(size)
        if self.families is None and not claim.guarantee.for_all:
            starts = [lead for lead in leads[:2] if lead.attack.family]
            if lead := await search(context, starts, _EFFORT[context.profile]):
                self.trials += lead.trials
                return None if await self._any_wins(size, [lead]) else [*leads, lead]
        return leads

    async def _any_wins(self, size: int, leads: Sequence[Lead]) -> bool:
        screenings = await asyncio.gather(*(self._screen(size, lead) for lead in leads))
        won = [(found.rate, lead) for found, lead in zip(screenings, leads, strict=True) if not found.holds]
        for _, lead in sorted(won, key=lambda pair: -pair[0])[:_WINNERS_A_ROUND][::-1]:
            self._promote(lead)
        return bool(won)

    async def _judge(self, context: Context, size: int, lead: Lead) -> Confirmation:
        attack = self._aimed(lead, size).attack
        suspect = None if lead.refuting_seed is None else (attack, lead.refuting_seed)
        purpose = ("confirm", size, attack.family, lead.label, attack.draw)
        found = await confirm(context, attack, lead.label, purpose, suspect=suspect, calls=lead.calls)
        self.trials += found.trials
        return found

    async def _confirm(self, context: Context, size: int, leads: Sequence[Lead]) -> Sizing:
        """Judge ``leads`` on fresh seeds. The first is the likeliest to win, so the rest wait for it."""
        leads = [self._aimed(lead, size) for lead in _distinct(leads)]
        leads = [lead for lead in leads if await self._applies(lead.attack)]
        found = [await self._judge(context, size, leads[0])]
        if found[0].verdict == "pass":
            found += await asyncio.gather(*(self._judge(context, size, lead) for lead in leads[1:]))
        lead, worst = max(
            zip(leads, found, strict=False),
            key=lambda pair: (_GRAVITY.index(pair[1].verdict), pair[1].rate),
        )
        sizing = Sizing(
            verdict=worst.verdict,
            size=size,
            costs=most_costs(*(each.costs for each in found)),
            lead=lead,
            found=worst,
            confirmations=[(family_of(lead), each) for lead, each in zip(leads, found, strict=False)],
        )
        if worst.verdict == "pass" and self.families is None:
            claim = self._claim(size)
            for result in await check_uniformity(claim, context, _EFFORT[context.profile]):
                self.trials += result.trials
                if result.verdict != "pass":
                    obstacle = f"{result.id.rpartition('/')[2]}: {result.summary}"
                    return replace(sizing, verdict=result.verdict, obstacle=obstacle)
        return sizing

    async def _with_violation(self, sizing: Sizing) -> Sizing:
        """Confirm a violation at the largest smaller size where one is clear enough to be cheap."""

        def clear(probe: Probe) -> bool:
            delta = screened_delta(probe.lead.attack)
            return probe.size < sizing.size and probe.screening.rate >= min(2.5 * delta, (1 + delta) / 2)

        # Most sizes were tried before the strongest attack had been found.
        for share in _STEPS_DOWN:
            size = math.floor(share * sizing.size)
            if size and not any(clear(probe) and probe.size >= size for probe in self.probes):
                await self._holds(size)
        # A search that began near the answer has seen no clear failure yet.
        size = min((probe.size for probe in self.probes), default=sizing.size)
        for _ in range(4):
            if size > 1 and sum(map(clear, self.probes)) < 2:
                await self._holds(size := size // 2)
        ranked = sorted(
            filter(clear, self.probes), key=lambda p: (p.size, p.screening.rate, family_of(p.lead))
        )
        context = replace(self.context, check_id=f"{self.context.check_id}/below")
        patience = math.ceil(40 / screened_delta(sizing.lead.attack))
        context.settings = replace(context.settings, trials=context.settings.trials or patience)
        for probe in list({probe.size: probe for probe in ranked}.values())[::-1][:4]:
            found = await self._judge(context, probe.size, probe.lead)
            if found.verdict == "violated":
                return replace(sizing, too_small=probe.size, violation=found)
        return sizing


def _sizes(outlines: Sequence[Outline]) -> dict[str, int]:
    return {name: size for name, _, size in outlines if size}


def _identity(lead: Lead) -> tuple[object, ...]:
    """What an attack is, whichever size it is aimed at."""
    attack = lead.attack
    return attack.family, attack.member, attack.draw, attack.place, attack.window, id(attack.given)


def _distinct(leads: Sequence[Lead]) -> list[Lead]:
    firsts: dict[tuple[object, ...], Lead] = {}
    for lead in leads:
        firsts.setdefault(_identity(lead), lead)
    return list(firsts.values())


def _out_of_budget(sizing: Sizing) -> bool:
    """Whether it is for want of trials, and not of size, that nothing was shown."""
    found = sizing.found
    return sizing.verdict == "inconclusive" and found.rate <= 0.3 * screened_delta(found.attack)
