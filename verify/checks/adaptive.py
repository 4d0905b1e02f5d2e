"""Attacks that choose each step from the target's answers so far. They run only when asked for.

A guarantee for each input promises nothing against them, so their results have a topic of their own. A whole
attack on fresh objects is one trial, and its rate of success is tested like any other failure rate.
"""

import asyncio
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from verify.checks.claim_check import ClaimCheck
from verify.checks.probe import probed
from verify.checks.witnesses import claim_data, read_claim
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Bout
from verify.results import Finding, Result
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import Outcome, TargetFailedError
from verify.running.trials import measure_rate
from verify.text import count, evidence_text

#: How many times its usual budget of queries an attack may use.
_EFFORT = {"quick": 1, "ci": 4, "deep": 32}
# An attack that works seldom fails, so the long tests that settle a rate near δ are not worth their time.
_SHARE = 0.25
_ADVICE = "Sound sketches break this way too: it matters if those who choose the inputs can see the answers."


@dataclass(frozen=True)
class _Trial:
    claim: Claim
    attack: str
    effort: int

    def bout(self, seed: int) -> Bout[Any]:
        kind = kind_of(self.claim)
        return kind.adaptive_attacks[self.attack].play(kind, self.claim, seed, self.effort)

    def __call__(self, seed: int) -> Outcome:
        bout = self.bout(seed)
        told = f"after {_queries(bout.queries)}, {bout.outcome.detail}" if bout.outcome.cause else ""
        return replace(bout.outcome, detail=told, costs={"queries": bout.queries, "updates": bout.updates})


def _queries(amount: float) -> str:
    return f"{amount:,.0f} {'query' if amount == 1 else 'queries'}"


def _input_found(trial: _Trial, seed: int) -> dict[str, Any]:
    """A job: the input on which one trial ends, as data and in words, if it breaks the target again."""
    bout, kind = trial.bout(seed), kind_of(trial.claim)
    if not bout.outcome.cause:
        return {}
    instance = bout.instance()
    told = kind.describe(trial.claim, instance)
    return {
        "instance": kind.write(instance),
        "observed": f"after {_queries(bout.queries)}, {told}: {bout.outcome.detail}",
    }


async def _judged(context: Context, trial: _Trial) -> Result:
    claim, kind = trial.claim, kind_of(trial.claim)
    found = await measure_rate(
        context,
        trial.attack,
        trial,
        delta=claim.guarantee.delta,
        tolerance=claim.tolerance,
        mean=kind.mean(claim),
        share=_SHARE,
    )
    queries, updates = (int(found.costs.get(name, 0)) for name in ("queries", "updates"))
    spent = f"at most {_queries(queries)}" + (f" and {count(updates, 'update')}" if updates else "")
    result = Result(
        id=f"adaptive/{claim.name}/{trial.attack}",
        verdict=found.evidence.verdict,
        summary=f"{evidence_text(found.evidence)}; {spent} a trial",
        claim=str(claim),
        trials=found.evidence.trials,
        source=claim.source,
        evidence=found.evidence,
        notes=claim.notes,
        facts={"queries": queries, "updates": updates},
    )
    if result.verdict != "violated":
        remark = f"The adaptive attack {trial.attack} had {spent}; one with more may do better."
        return replace(result, facts={**result.facts, "remarks": [remark]})
    data = {"claim": claim_data(claim), "attack": trial.attack, "effort": trial.effort}
    data |= {"seed": found.worst_seed, "observed": found.worst.detail}
    if not found.worst.fatal:
        with suppress(WorkerDiedError, TargetFailedError):
            data |= await context.call(_input_found, trial, found.worst_seed)
    # A call that fails leaves no count, and is a fault that sound sketches do not share.
    counted = bool(found.worst.costs)
    return replace(
        result,
        summary=f"each break took {spent}" if counted else found.worst.detail,
        finding=Finding(
            attack=f"{trial.attack}: {kind.adaptive_attacks[trial.attack].about}",
            cause=found.worst.cause,
            smallest=str(data["observed"]) if counted else "",
            advice=_ADVICE if counted else "",
        ),
        traceback=found.worst.traceback,
        witness=context.witness(f"{claim.name}-adaptive-{trial.attack}", "adaptive", data),
    )


class AdaptiveCheck(ClaimCheck):
    topic = "adaptive"

    def parts(self) -> list[str]:
        return list(kind_of(self.claim).adaptive_attacks)

    async def run(self, context: Context) -> Sequence[Result]:
        if not self.parts():
            context.skip(self.id, f"there is no adaptive attack on kind {self.claim.kind}")
            return []
        if (claim := await self.first_look(context)) is None:
            return []
        wanted = [name for name in self.parts() if context.wants(f"{self.id}/{name}")]
        trials = [_Trial(claim, name, _EFFORT[context.profile]) for name in wanted]
        return await asyncio.gather(*(_judged(context, trial) for trial in trials))


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    """The attack is run anew: the input that it found is tied to hashes that a mended target may not have."""
    claim = await probed(read_claim(data["claim"]), context)
    return await _judged(context, _Trial(claim, data["attack"], int(data["effort"])))
