"""Confirms an attack on fresh seeds, and words the result."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from schemes.batch.guarantees import BatchGuarantee
from schemes.guarantees import Guarantee, NormGuarantee
from verify.checks.attack import Attack
from verify.checks.probe import UNREPEATABLE_NOTE, UNSEEDED_NOTE
from verify.checks.sweeping import Lead
from verify.claims.claim import Claim, Trait
from verify.kinds.catalogue import kind_of
from verify.results import Evidence, Finding, Result, Verdict
from verify.running.context import Context, derive_seed
from verify.running.outcome import Outcome
from verify.running.progress import working_on
from verify.running.trials import measure_rate, most_costs, outcome_of, sample, severity
from verify.text import evidence_text

_FOR_ALL_DRAWS = {"quick": 8, "ci": 40, "deep": 400}


@dataclass(frozen=True, kw_only=True)
class Confirmation:
    attack: Attack
    label: str
    verdict: Verdict
    trials: int
    #: None where no rate is at stake: one trial settled the matter, or the claim is for all signals.
    evidence: Evidence | None = None
    worst: Outcome
    worst_seed: int
    costs: Mapping[str, float]
    median_ratio: float | None = None
    worst_ratio: float | None = None

    @property
    def rate(self) -> float:
        """The mean loss."""
        if self.evidence is None:
            return float(self.verdict == "violated")
        mean = self.attack.mean
        return float(mean.loss(self.evidence.rate / mean.limit)) if mean else self.evidence.rate


@dataclass(frozen=True)
class Case:
    """One adversary's attempt, from its sweep to its result."""

    part: str
    lead: Lead
    found: Confirmation
    result: Result
    #: The false-alarm level of its test, which holds too if the test is taken further.
    level: float = 0.0

    @property
    def open(self) -> bool:
        return self.found.verdict == "inconclusive"

    @property
    def violated(self) -> bool:
        return self.found.verdict == "violated"

    def with_facts(self, **facts: object) -> "Case":
        return replace(self, result=replace(self.result, facts={**self.result.facts, **facts}))


async def try_lead(
    context: Context, part: str, lead: Lead, share: float = 1.0, *, whole_delta: bool = False
) -> Case:
    result_id = f"{context.check_id}/{part}"
    with working_on(result_id):
        found = await confirm(
            context,
            lead.attack,
            lead.label,
            (part, lead.stage or "confirm", lead.resume, whole_delta),
            suspect=None if lead.refuting_seed is None else (lead.attack, lead.refuting_seed),
            seen=lead.refutation,
            share=share,
            calls=lead.calls,
            whole_delta=whole_delta,
        )
        text = await context.call(describe_instance, found.attack, found.worst_seed)
    return Case(part, lead, found, guarantee_result(result_id, found, text), context.false_alarm)


def describe_instance(attack: Attack, seed: int) -> str:
    return attack.kind.describe(attack.claim, attack.instance(seed))


async def confirm(
    context: Context,
    attack: Attack,
    label: str,
    purpose: object,
    *,
    suspect: tuple[Attack, int] | None = None,
    seen: Outcome | None = None,
    share: float = 1.0,
    calls: int = 1,
    whole_delta: bool = False,
) -> Confirmation:
    """Judge ``attack`` on seeds of its own, after repeating a ``suspect`` trial that may settle it.

    A refutation that was ``seen`` in that trial stands even if the target does not repeat itself.
    """

    def refuted(attack: Attack, outcome: Outcome, seed: int, trials: int) -> Confirmation:
        return Confirmation(
            attack=attack.pinned(seed),
            label=label,
            verdict="violated",
            trials=trials,
            worst=outcome,
            worst_seed=seed,
            costs=outcome.costs,
            median_ratio=outcome.ratio,
            worst_ratio=outcome.ratio,
        )

    claim = attack.claim
    if suspect is not None and attack.settles(outcome := seen or await outcome_of(context, *suspect)):
        return refuted(suspect[0], outcome, suspect[1], 1)
    if claim.guarantee.for_all:
        draws = context.settings.trials or _FOR_ALL_DRAWS[context.profile]
        outcomes = await sample(context, purpose, attack, draws if attack.redraws else 1)
        index = max(range(len(outcomes)), key=lambda index: severity(outcomes[index]))
        seed = derive_seed(context.seed(purpose), index)
        if outcomes[index].loss:
            return refuted(attack, outcomes[index], seed, len(outcomes))
        ratios = sorted(outcome.ratio for outcome in outcomes if outcome.ratio is not None)
        return Confirmation(
            attack=attack,
            label=label,
            verdict="pass",
            trials=len(outcomes),
            worst=outcomes[index],
            worst_seed=seed,
            costs=most_costs(*(outcome.costs for outcome in outcomes)),
            median_ratio=ratios[len(ratios) // 2] if ratios else None,
            worst_ratio=ratios[-1] if ratios else None,
        )
    found = await measure_rate(
        context,
        purpose,
        attack,
        delta=claim.guarantee.delta,
        tolerance=claim.tolerance,
        share=share,
        mean=attack.mean,
        calls=calls,
        whole_delta=whole_delta,
    )
    if attack.settles(found.worst):
        return refuted(attack, found.worst, found.worst_seed, found.evidence.trials)
    if attack.mean:
        found = replace(
            found, evidence=replace(found.evidence, slack=getattr(claim.guarantee, "slack", None) or 1.0)
        )
    return Confirmation(
        attack=attack,
        label=label,
        verdict=found.evidence.verdict,
        trials=found.evidence.trials,
        **vars(found),
    )


def is_vacuous(claim: Claim, costs: Mapping[str, float]) -> bool:
    length = kind_of(claim).length(claim)
    return length is not None and costs.get("measurements", 0) >= length


def ignores_seed(claim: Claim) -> bool:
    """Whether the first look showed that, and did not merely fail."""
    return not claim.seeded and Trait.OPAQUE not in claim.traits


def claim_notes(claim: Claim, evidence: Evidence | None) -> list[str]:
    notes = list(claim.notes)
    if ignores_seed(claim) and not claim.guarantee.for_all:
        notes.append(UNSEEDED_NOTE)
    if Trait.UNREPEATABLE in claim.traits:
        notes.append(UNREPEATABLE_NOTE)
    if evidence and evidence.tolerance:
        notes.append(f"δ={evidence.delta:g} is tested with a tolerance of {evidence.tolerance:g}.")
    if evidence and not evidence.reached:
        notes.append(
            f"δ={evidence.delta:g} is too small to observe; a pass certifies {evidence.tested_delta:g}."
        )
    return notes


def _best_ratio(guarantee: Guarantee) -> dict[str, float]:
    """Error over bound for the best k-sparse answer, where the bound is a multiple of that answer's error."""
    match guarantee:
        case NormGuarantee() if guarantee.p == guarantee.q and guarantee.factor > 1:
            return {"best_ratio": 1 / guarantee.factor}
        case BatchGuarantee(exactly_sparse=False) if guarantee.factor > 1:
            return {"best_ratio": 1 / guarantee.factor}
    return {}


def guarantee_result(result_id: str, found: Confirmation, instance: str) -> Result:
    claim, finding = found.attack.claim, None
    if found.evidence:
        summary = evidence_text(found.evidence)
    elif found.verdict == "pass":
        summary = f"no witness against one matrix among {found.trials:,} fresh instances"
    else:
        summary = (
            f"one witness refutes {'this matrix' if claim.guarantee.for_all else 'it'}: {found.worst.detail}"
        )
    if found.verdict == "violated":
        finding = Finding(
            attack=f"{result_id.rpartition('/')[2]}: {found.label}",
            cause=found.worst.cause,
            smallest=f"{instance}: {found.worst.detail}",
        )
    # Under an average every trial has some loss, which is no failure while the average holds.
    failed = found.worst.loss and not (found.attack.mean and found.verdict == "pass")
    example = f"fresh draws, such as {instance}" if found.attack.redraws else instance
    return Result(
        id=result_id,
        verdict=found.verdict,
        summary=summary,
        expected=claim.expected,
        claim=str(claim),
        vacuous=is_vacuous(claim, found.costs),
        trials=found.trials,
        source=claim.source,
        evidence=found.evidence,
        median_ratio=found.median_ratio,
        worst_ratio=found.worst_ratio,
        finding=finding,
        traceback=found.worst.traceback,
        notes=claim_notes(claim, found.evidence),
        facts={
            "seeded": not ignores_seed(claim),
            "instance": f"{found.label} ({example})",
            "costs": dict(found.costs),
            **_best_ratio(claim.guarantee),
            **({"cause": found.worst.cause} if failed else {}),
        },
    )
