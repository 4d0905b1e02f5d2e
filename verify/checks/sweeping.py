"""Gives every member of a family its trials, and names the one that fresh seeds should test."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from adversaries.family import CENTRAL, Member
from adversaries.positions import spread
from verify.checks.attack import CALLS_ONLY, Attack
from verify.checks.closeness import Closeness
from verify.checks.contenders import Contender, shortlist
from verify.checks.screening import Effort, Screening, allowed_rate, screen
from verify.running.context import Context, WorkerDiedError, derive_seed
from verify.running.outcome import Outcome
from verify.running.trials import most_costs, outcome_of
from verify.targets.source import Coverage

_FEWEST_CANDIDATES = 3
_FOR_ALL_TRIALS = 5
_KILLER_ROUNDS = 30
_TRIALS_FOR_A_MEAN = 40


@dataclass(frozen=True, kw_only=True)
class Lead:
    """The most promising attack that a sweep or a search found."""

    attack: Attack
    label: str
    #: The flag that would exclude its member.
    excluded_by: str = ""
    #: The work of one trial.
    calls: int = 1
    #: The seed of a trial that may settle the matter alone, and its outcome if that is known to.
    refuting_seed: int | None = None
    refutation: Outcome | None = None
    #: For a suspect, which ends the sweep early: where to go on if it is cleared.
    resume: int | None = None
    #: Tells apart the seeds of leads that have one family and do not come from its sweep.
    stage: str = ""
    #: What was tried, and the inputs among those that came nearest to the bound.
    trials: int = 0
    candidates: int = 0
    contenders: tuple[Contender, ...] = ()
    #: How many trials of this attack failed.
    failures: int = 0
    costs: Mapping[str, float] = field(default_factory=dict)
    lines: tuple[Mapping[str, Any], ...] = ()

    def after(self, earlier: "Lead") -> "Lead":
        """This lead, with the tallies of an earlier part of its sweep added."""
        sums: dict[str, Any] = {
            name: getattr(self, name) + getattr(earlier, name)
            for name in ("trials", "candidates", "contenders", "lines")
        }
        return replace(self, costs=most_costs(self.costs, earlier.costs), **sums)


async def sweep(context: Context, attack: Attack, effort: Effort, start: int = 0) -> Lead | None:
    """Screen the family of ``attack`` from candidate ``start`` to the first suspect; None if none is left."""
    seed = context.seed(attack.family, "sweep")
    try:
        found = await context.call(_sweep, attack, seed, effort, start)
    except WorkerDiedError:
        return await _find_killer(context, attack, seed, effort, start)
    return found and read_lead(attack, found)


def read_lead(attack: Attack, data: dict[str, Any]) -> Lead:
    chosen = data.pop("attack")
    chosen["window"] = chosen["window"] and tuple(chosen["window"])
    refutation = data.pop("refutation")
    data["lines"] = tuple(data.get("lines", ()))
    data["contenders"] = tuple(Contender.read(attack, each) for each in data.get("contenders", ()))
    return Lead(attack=replace(attack, **chosen), refutation=refutation and Outcome(**refutation), **data)


def lead_data(found: Screening) -> dict[str, Any]:
    seed, outcome = found.refutation or (None, None)
    return {
        "attack": {name: getattr(found.attack, name) for name in ("member", "draw", "place", "window")},
        "calls": found.calls,
        "refuting_seed": seed,
        "refutation": vars(replace(outcome, losses=None, ratios=None))
        if outcome and outcome.refutes
        else None,
        "failures": len(found.failed),
    }


def _candidates(attack: Attack, seed: int, effort: Effort) -> list[tuple[int, int | None, int | None]]:
    """Members, each with the seed of its draw and its place."""
    draws: list[int | None] = [None]
    if attack.claim.seeded and attack.matrix_seed is None and not attack.kind.redraws:
        # Members share their draws, so that where only some fail, it is the member that made the difference.
        count = math.ceil(_FEWEST_CANDIDATES / max(len(attack.members), 1))
        draws = [derive_seed(seed, "instance", index) for index in range(count)]
    return [
        (number, draw, place)
        for draw in draws
        for number, member in enumerate(attack.members)
        if draw == draws[0] or not member.places
        for place in _places(member, effort)
    ]


def _places(member: Member[Any], effort: Effort) -> list[int | None]:
    return [member.places[at] for at in spread(len(member.places), effort.places)] or [None]


def _screenings(
    attack: Attack, seed: int, effort: Effort, share: float, coverage: Coverage
) -> Iterator[Screening]:
    """The attack, and then those of its draws that failed, in case they fail under any seed."""
    yield (found := screen(attack, seed, effort, share, coverage))
    if attack.redraws and attack.kind.redraws and attack.claim.seeded and attack.claim.target.names("seed"):
        for failed in found.failed[: min(max(found.trials // 12, 1), 3)]:
            if (
                again := screen(attack.pinned(failed), derive_seed(failed, "again"), effort, 0)
            ).suspicion == 2:
                yield again


def _sweep(attack: Attack, seed: int, effort: Effort, start: int) -> dict[str, Any] | None:
    candidates, coverage = _candidates(attack, seed, effort), Coverage(attack.claim.code.files)
    if attack.matrix_seed is not None:
        effort = replace(effort, trials=min(effort.trials, _FOR_ALL_TRIALS))
    needed = _TRIALS_FOR_A_MEAN if attack.mean else math.ceil(4.6 / allowed_rate(attack, effort))
    best: tuple[tuple[float, ...], Screening] | None = None
    told: dict[str, Any] = {"trials": 0, "candidates": 0, "costs": {}, "resume": None}
    contenders: list[Contender] = []
    for number, (index, draw, place) in list(enumerate(candidates))[start:]:
        member, candidate = attack.members[index], attack.sibling(member=index, draw=draw, place=place)
        share = member.share if place is None else 0.0
        told["candidates"] += 1
        for found in _screenings(candidate, derive_seed(seed, number), effort, share, coverage):
            told["trials"] += found.trials
            if effort.contenders and found.attack.draw == draw and (place is None or found.loss):
                contenders = shortlist([*contenders, _contender(candidate, found, effort)], effort.contenders)
            told["costs"] = most_costs(told["costs"], found.costs)
            # A pass takes many trials, so unless it is in doubt a long stream is left at what the sweep saw.
            allowance = effort.calls * (16 if index == 0 and share >= 1 else 1)
            affordable = found.calls * needed <= allowance or share >= CENTRAL or not attack.kind.redraws
            nearness = (found.value, found.calls) if affordable else (-found.calls,)
            rank = (found.suspicion, affordable, share >= CENTRAL, *nearness)
            if best is None or rank > best[0]:
                best = rank, found
            if found.suspicion == 2:
                told["resume"] = number + 1
                break
        if told["resume"]:
            break
    if best is None:
        return None
    told |= {"lines": [coverage.lines()], "contenders": [each.data() for each in contenders]}
    return lead_data(best[1]) | told | _named(best[1].attack)


def _contender(attack: Attack, found: Screening, effort: Effort) -> Contender:
    return Contender(
        attack=attack,
        **_named(attack),
        share=attack.members[attack.member].share,
        calls=found.whole_calls,
        allowed=mean.threshold if (mean := attack.mean) else allowed_rate(attack, effort),
        closeness=Closeness.of(found.outcomes),
    )


def _named(attack: Attack) -> dict[str, Any]:
    member = attack.members[attack.member]
    return {"label": member.label, "excluded_by": member.excluded_by}


async def _find_killer(context: Context, attack: Attack, seed: int, effort: Effort, start: int) -> Lead:
    """One job a trial, until a trial takes its worker down again."""
    candidates = list(enumerate(await context.call(_candidates, attack, seed, effort)))[start:]
    for turn in range(_KILLER_ROUNDS * len(candidates)):
        number, (member, draw, place) = candidates[turn % len(candidates)]
        candidate = replace(attack, member=member, draw=draw, place=place)
        trial_seed = derive_seed(derive_seed(seed, number), turn // len(candidates))
        outcome = await outcome_of(context, candidate, trial_seed)
        if outcome.fatal or candidate.settles(outcome):
            break
    if outcome.fatal and attack.kind.redraws:
        candidate = replace(candidate, window=CALLS_ONLY)
    return Lead(
        attack=candidate,
        **await context.call(_named, candidate),
        refuting_seed=trial_seed if candidate.settles(outcome) else None,
        resume=number + 1 if outcome.fatal else None,
        trials=turn + 1,
        candidates=min(turn + 1, len(candidates)),
        failures=1,
    )
