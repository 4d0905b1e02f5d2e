"""Finds, by experiment, the flag that would put a violation outside the claim's domain."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from adversaries.family import Domain
from adversaries.keys import PLAIN, KeySpace
from schemes.validation import ParameterError
from verify.checks.attack import Attack, seeds_for
from verify.checks.probe import probed
from verify.checks.screening import Effort
from verify.checks.sweeping import sweep
from verify.checks.verdicts import Case, Confirmation
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.catalogue import kind_of, options_of
from verify.kinds.kind import Kind
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetBrokenError
from verify.running.trials import outcome_of, run_trial

_MOST_FLAGS = 16
_MOVED_CALLS = 100_000
# A fault that shows in most trials needs few of them to show again.
_LIGHT = Effort(calls=8000, trials=4, places=64)


@dataclass(frozen=True)
class Advice:
    flag: str
    #: The claim with that flag.
    claim: Claim

    @property
    def option(self) -> str:
        return self.flag.partition(" ")[0]


def narrowed(claim: Claim, flag: str) -> Claim | None:
    """The claim with a flag of its domain, as in ``--max-total 255``; None if it cannot take it.

    Nor can it take one that leaves no room for its capacity.
    """
    name, _, text = flag.removeprefix("--").partition(" ")
    kind = kind_of(claim)
    option = options_of([kind]).get(name.replace("-", "_"))
    if option is None or option.sets != "domain":
        return None
    try:
        value: Any = option.checked(option.from_text(text) if option.number else text)
        domain = replace(claim.domain, **{option.name: value})
        if domain == claim.domain or _room(domain) < min(
            claim.params.get("capacity", 0), _room(claim.domain)
        ):
            return None
        return kind.completed(replace(claim, domain=domain, traits=()))
    except (InputError, ParameterError):
        return None


@cache
def _room(domain: Domain) -> int:
    """The most distinct keys that a stream can have."""
    return min(KeySpace(domain.keys, domain.key_range).styles({})[PLAIN].room, domain.max_total)


async def advise(context: Context, cases: Sequence[Case], plainest: str, effort: Effort) -> dict[str, Advice]:
    """For violations with one cause.

    By part, a flag that excludes the witness and under which its family holds.

    The ``plainest`` family must not fail that way under the flag either, or the fault is a general one.
    """
    claim, cause = cases[0].found.attack.claim, cases[0].found.worst.cause
    # No short experiment could tell a rate near δ from one below it.
    cases = [case for case in cases if case.found.rate >= _clear_rate(case.found.attack)]
    if not cases:
        return {}
    if all(case.found.rate >= 0.5 for case in cases):
        effort = _LIGHT
    if cause == WorkerDiedError.HUNG:
        # An experiment might cost the time limit, so the member's word is taken.
        named = ((case, narrowed(claim, case.lead.excluded_by)) for case in cases)
        words = [(case, Advice(case.lead.excluded_by, smaller)) for case, smaller in named if smaller]
        return {case.part: word for case, word in words if await excludes(context, word, case.found)}
    flags = [case.lead.excluded_by for case in cases if case.lead.excluded_by]
    flags = list(dict.fromkeys([*flags, *await context.call(_narrowings, claim)]))[:_MOST_FLAGS]
    covers: list[tuple[Advice, set[str]]] = []
    for flag in flags:
        if (smaller := narrowed(claim, flag)) is None:
            continue
        outside = [case for case in cases if await excludes(context, Advice(flag, smaller), case.found)]
        if len(outside) <= max((len(parts) for _, parts in covers), default=0) and not (
            {case.part for case in outside}.difference(*(parts for _, parts in covers))
        ):
            continue
        try:
            smaller = await probed(smaller, context)
        except (InputError, TargetBrokenError):
            continue
        outside = [case for case in outside if not await _fails_when_moved(context, smaller, case)]
        if not outside:
            continue
        aim = replace(
            cases[0].found.attack,
            claim=smaller,
            given=None,
            rekeyed=False,
            place=None,
            draw=None,
            window=None,
        )
        if not await _holds(context, replace(aim, family=plainest), cause, _LIGHT):
            continue
        families = {case.part: case.found.attack.family or plainest for case in outside}
        parts = {
            part
            for part, name in families.items()
            if await _holds(context, replace(aim, family=name), cause, effort)
        }
        covers.append((Advice(flag, smaller), parts))
        if len(parts) == len(cases):
            break
    advice: dict[str, Advice] = {}
    for found, parts in sorted(covers, key=lambda cover: -len(cover[1])):
        advice = dict.fromkeys(parts, found) | advice
    return advice


async def excludes(context: Context, advice: Advice, found: Confirmation) -> bool:
    """Whether the advised domain leaves out a witness."""
    attack = found.attack
    if type(attack.kind).inside is Kind.inside:  # It cannot tell, so the member's word is taken.
        return bool(attack.family) and advice.flag == await context.call(_excluded_by, attack)
    smaller = replace(advice.claim, traits=attack.claim.traits)
    return not await context.call(_inside, smaller, attack, found.worst_seed)


def _excluded_by(attack: Attack) -> str:
    return attack.members[attack.member].excluded_by


def _clear_rate(attack: Attack) -> float:
    return (
        2 * mean.threshold if (mean := attack.mean) else min(max(3 * attack.claim.guarantee.delta, 0.25), 0.5)
    )


async def _fails_when_moved(context: Context, smaller: Claim, case: Case) -> bool:
    """Whether the witness's own steps fail about as often with keys from the smaller domain."""
    found = case.found
    try:
        loss = await context.call(_moved_loss, smaller, found.attack, found.worst_seed, found.worst.cause)
    except WorkerDiedError:
        return True
    return bool(
        loss > (found.attack.mean.threshold if found.attack.mean and found.evidence else found.rate / 4)
    )


def _moved_loss(smaller: Claim, attack: Attack, seed: int, cause: str) -> float:
    if (instance := attack.kind.moved(smaller, attack.instance(seed))) is None:
        return 0.0
    moved = replace(attack.on(instance, rekeyed=True), claim=smaller)
    count = min(max(_MOVED_CALLS // attack.kind.calls(smaller, instance), 3), 20)
    outcomes = [run_trial(moved, each) for each in seeds_for(seed, "moved", count)]
    return sum(outcome.loss for outcome in outcomes if outcome.cause == cause) / count


async def _holds(context: Context, attack: Attack, cause: str, effort: Effort) -> bool:
    """Whether no member seems to fail for this cause. One that fails for another is another finding."""
    start: int | None = 0
    while start is not None and (lead := await sweep(context, attack, effort, start)) and lead.resume:
        seeds = [context.seed("advice", turn) for turn in range(8)]
        for seed in seeds if lead.refuting_seed is None else [lead.refuting_seed]:
            if (outcome := await outcome_of(context, lead.attack, seed)).loss:
                break
        if outcome.cause in (cause, ""):
            return False
        start = lead.resume
    return True


def _narrowings(claim: Claim) -> Sequence[str]:
    return kind_of(claim).narrowings(claim)


def _inside(claim: Claim, attack: Attack, seed: int) -> bool:
    return attack.kind.inside(claim, attack.instance(seed))
