"""Turns violations into findings: one for each fault, with its advice and its worst and smallest witness."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from verify.checks.advice import Advice, advise, excludes
from verify.checks.attachments import picture, save_script
from verify.checks.attack import Attack
from verify.checks.forecast import LONG
from verify.checks.screening import Effort
from verify.checks.shrinking import shrink
from verify.checks.verdicts import Case, Confirmation, confirm
from verify.checks.witnesses import instance_data, save_witness
from verify.results import Result
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.running.trials import outcome_of

_GENERAL_CAUSE = "error above the bound"


async def explain(
    context: Context,
    cases: Sequence[Case],
    more: Sequence[Result],
    plainest: str = "",
    effort: Effort | None = None,
) -> list[Result]:
    """The results of ``cases`` and then ``more``, with witnesses, and with advice if given ``effort``."""
    violated = [case for case in cases if case.violated]
    advice = await _advice(context, violated, plainest, effort) if effort else {}
    groups: dict[tuple[str, str, str], list[Case]] = {}
    for case in violated:
        # Many faults end in a large error, so those that only part of the domain provokes stand apart.
        cause = case.found.worst.cause
        option = advice[case.part].option if case.part in advice and cause == _GENERAL_CAUSE else ""
        groups.setdefault((cause, option, _question(case, cause)), []).append(case)
    explained = await asyncio.gather(*(_explain_group(context, group, advice) for group in groups.values()))
    by_id = {result.id: result for group in explained for result in group}
    leaders = {r.finding.cause: r.id for r in by_id.values() if r.finding and not r.finding.same_cause_as}
    for result in more:
        if result.finding and result.finding.cause in leaders:
            finding = replace(result.finding, same_cause_as=leaders[result.finding.cause])
            by_id[result.id] = replace(result, finding=finding)
    return [by_id.get(result.id, result) for result in (*(case.result for case in cases), *more)]


def _question(case: Case, cause: str) -> str:
    """A large error in one answer does not explain a large error in the answer to another question."""
    return case.found.attack.claim.question if cause == _GENERAL_CAUSE else ""


async def _advice(
    context: Context, cases: Sequence[Case], plainest: str, effort: Effort
) -> dict[str, Advice]:
    by_cause: dict[str, list[Case]] = {}
    for case in cases:
        # The user's own data is in scope by definition.
        if case.part != "own-data":
            by_cause.setdefault(case.found.worst.cause, []).append(case)
    found = await asyncio.gather(*(advise(context, group, plainest, effort) for group in by_cause.values()))
    advice = {part: each for group in found for part, each in group.items()}
    # A flag that would also hide a fault with another remedy is not advised.
    kept = dict(advice)
    for case in cases:
        for other in cases if case.part in advice else ():
            remedy = other.found.worst.excused_by or (advice[other.part].flag if other.part in advice else "")
            differs = other.found.worst.cause != case.found.worst.cause
            apart = differs and remedy.partition(" ")[0] not in ("", "--rtol", advice[case.part].option)
            if apart and await excludes(context, advice[case.part], other.found):
                kept.pop(case.part, None)
    return kept


async def _explain_group(context: Context, group: Sequence[Case], advice: dict[str, Advice]) -> list[Result]:
    # A fault is best told by the attack that needs no special input, fails most often and is short. Among
    # those, the first family is the plainest.
    short = 4 * min(case.lead.calls for case in group)
    leader = max(
        group,
        key=lambda case: (
            case.part not in advice,
            round(min(case.found.rate, 1), 1),
            -max(case.lead.calls, short),
        ),
    )
    results: list[Result] = []
    needed: set[str] = set()
    unexplained = []
    for case in (leader, *(case for case in group if case is not leader)):
        if needed and not needed <= await _operations(context, case.found):
            unexplained.append(case)
            continue
        assert case.result.finding is not None
        found, name = case.found, "-".join(case.result.id.split("/")[1:])
        sentences = []
        if found.worst.excused_by:
            sentences.append(f"If that is acceptable, say so with {found.worst.excused_by}.")
        if case.part in advice and leader.part in advice:
            sentences.append(f"If such inputs are out of scope, say so with {advice[case.part].flag}.")
        witness, sections = await save_witness(context, name, found, found), case.result.sections
        finding = replace(case.result.finding, script=await save_script(context, witness, found))
        if case is not leader:
            finding = replace(finding, same_cause_as=leader.result.id)
        else:
            sections = [*sections, *await picture(context, found)]
            if not found.worst.fatal:
                with suppress(WorkerDiedError, TargetFailedError):
                    sentences.insert(0, await context.call(_diagnose, found.attack, found.worst_seed))
            smallest = await _smallest(context, case, advice.get(case.part))
            if smallest and len(group) > 1:
                needed = await _operations(context, smallest)
            # The advice stands under the smallest witness, so it must be true of that one too.
            if smallest and (case.part not in advice or await excludes(context, advice[case.part], smallest)):
                text = (await context.call(instance_data, smallest.attack, smallest.worst_seed))["text"]
                saved = await save_witness(context, f"{name}-smallest", smallest, found)
                finding = replace(
                    finding,
                    smallest=f"{text}: {smallest.worst.detail}",
                    smallest_witness=saved,
                    script=await save_script(context, saved, smallest) or finding.script,
                )
        finding = replace(finding, advice=" ".join(filter(None, sentences)))
        results.append(replace(case.result, finding=finding, witness=witness, sections=sections))
    return results + (await _explain_group(context, unexplained, advice) if unexplained else [])


async def _operations(context: Context, found: Confirmation) -> set[str]:
    return set(await context.call(_list_operations, found.attack, found.worst_seed))


def _list_operations(attack: Attack, seed: int) -> list[str]:
    return sorted(attack.kind.operations(attack.instance(seed)))


def _diagnose(attack: Attack, seed: int) -> str:
    return attack.kind.diagnose(attack.claim, attack.instance(seed), attack.target_seed(seed))


async def _smallest(context: Context, case: Case, advice: Advice | None) -> Confirmation | None:
    """A shrunk witness that has been confirmed again."""
    found, attack = case.found, case.found.attack
    rekeyed = attack.redraws and attack.kind.redraws and found.evidence is not None
    by_rate = found.evidence is not None and (attack.claim.seeded or rekeyed)
    instance = attack.kind.read((await context.call(instance_data, attack, found.worst_seed))["instance"])
    smaller = await shrink(
        context,
        attack.on(instance, rekeyed=rekeyed),
        found.worst,
        found.rate,
        None if by_rate else found.worst_seed,
        replace(advice.claim, traits=attack.claim.traits) if advice else None,
    )
    if smaller is None:
        return None
    if by_rate:
        if case.lead.calls >= LONG and attack.kind.calls(attack.claim, smaller.given) > case.lead.calls / 2:
            return None  # To confirm it would cost as much again, and it would be no easier to read.
        again = await confirm(
            context, smaller, found.label, (case.part, "smallest"), calls=case.lead.calls, share=0.25
        )
        return again if again.verdict == "violated" else None
    outcome = await outcome_of(context, smaller, found.worst_seed)
    return replace(found, attack=smaller, worst=outcome) if outcome.loss else None
