"""Tries a kind's contracts on examples, the simplest first, until one is broken. Hypothesis shrinks that."""

import asyncio
import random
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from verify.checks.attachments import attach, contract_files
from verify.checks.probe import probed
from verify.checks.program_limits import ABOUT_SHARED_MEMORY
from verify.checks.witnesses import claim_data, read_claim
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Contracts
from verify.results import Finding, Result
from verify.running import closing, guard
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.running.store import content_key
from verify.serial import to_data
from verify.text import count

_EXAMPLES = {"quick": 24, "ci": 60, "deep": 400}
#: How many calls of the target shrinking may take.
_MOST_CALLS = 1500
_OVERSHOOT = 20
# Hypothesis likes to draw the constants of whichever modules are loaded. None is this large, so what it draws
# here depends on the seed alone.
_FAR = 3**70


def _contracts(claim: Claim) -> Contracts[Any]:
    contracts = kind_of(claim).contracts
    assert contracts is not None
    return contracts


def _judge(claim: Claim, name: str, example: Any) -> str:
    with closing.scope():
        return _contracts(claim).laws[name][1](claim, example)


def _hunt(claim: Claim, name: str, seed: int, examples: int) -> dict[str, Any]:
    judged, failure = 0, ""
    for example in _contracts(claim).examples(claim, np.random.default_rng(seed), examples):
        try:
            fault = _judge(claim, name, example)
        except TargetFailedError as error:
            failure = error.detail  # A failed trial, which the guarantee's check counts.
            continue
        judged += 1
        if fault:
            return {"judged": judged, "fault": fault, "example": to_data(example), "text": str(example)}
    return {"judged": judged, "fault": "", "failure": failure}


def _shrink(claim: Claim, name: str, data: Mapping[str, Any], seed: int) -> dict[str, Any]:
    """The plainest variant of an example that still breaks the law, as ``_hunt`` gives it; or nothing."""
    from hypothesis import HealthCheck, Phase, configuration, errors, find, settings, strategies

    contracts, faults = _contracts(claim), dict[bytes, str]()
    found, plainer = contracts.read(data), contracts.plainer
    assert plainer is not None
    claim.target.load()  # which counts as calls in a new process only
    last_call = guard.state.progress[guard.RUN] + _MOST_CALLS

    @strategies.composite
    def variants(draw: Any) -> Any:
        def dial(top: int) -> int:
            # Most draws overshoot, so most variants are near the example, which is known to fail.
            return int(min(draw(strategies.integers(_FAR, _FAR + _OVERSHOOT * top)) - _FAR, top))

        return plainer(claim, found, dial)

    def breaks(example: Any) -> bool:
        # Each is judged once, since a target with state may answer otherwise when it is asked again.
        if (key := content_key(example)) not in faults and guard.state.progress[guard.RUN] < last_call:
            faults[key] = ""
            with suppress(TargetFailedError):
                faults[key] = _judge(claim, name, example)
        return bool(faults.get(key))

    if guard.state.scratch:  # or it would leave a folder among the user's files
        configuration.set_hypothesis_home_dir(guard.state.scratch)
    phases, ignored = (Phase.generate, Phase.shrink), list(HealthCheck)
    how = settings(
        database=None, deadline=None, max_examples=50, phases=phases, suppress_health_check=ignored
    )
    try:
        least = find(variants(), breaks, settings=how, random=random.Random(seed))
    except errors.NoSuchExample:
        return {}
    return {"fault": faults[content_key(least)], "example": to_data(least), "text": str(least)}


def _result(claim: Claim, name: str, fault: str, example: str, trials: int) -> Result:
    promise = _contracts(claim).laws[name][0]
    finding = Finding(attack=f"contract: {promise}", cause=f"broke the contract {name}", smallest=example)
    return Result(
        id=f"contract/{claim.name}/{name}",
        verdict="violated" if fault else "pass",
        summary=fault or f"{promise} on {count(trials, 'example')}",
        claim=str(claim),
        trials=trials,
        source=claim.source,
        finding=finding if fault else None,
    )


@dataclass(frozen=True)
class ContractCheck:
    claim: Claim

    @property
    def id(self) -> str:
        return f"contract/{self.claim.name}"

    def parts(self) -> list[str]:
        return list(_contracts(self.claim).laws)

    async def run(self, context: Context) -> Sequence[Result]:
        try:
            claim = await probed(self.claim, context)
        except TargetBrokenError as error:
            if context.wants(f"guarantee/{self.claim.name}"):  # which reports it
                context.skip(self.id, error.message)
                return []
            raise
        wanted = [name for name in self.parts() if context.wants(f"{self.id}/{name}")]
        for name in ABOUT_SHARED_MEMORY:
            if claim.target.origin == "exec" and name in wanted:
                wanted.remove(name)
                context.skip(f"{self.id}/{name}", "a program gets and gives only copies")
        return await asyncio.gather(*(self._check(claim, name, context) for name in wanted))

    async def _check(self, claim: Claim, name: str, context: Context) -> Result:
        try:
            hunt = await context.call(_hunt, claim, name, context.seed(name), _EXAMPLES[context.profile])
        except WorkerDiedError as death:
            hunt = {"judged": 0, "failure": death.cause}
        if not hunt["judged"]:
            summary = f"no example could be judged: the target {hunt['failure']}"
            return Result(id=f"{self.id}/{name}", verdict="inconclusive", summary=summary, claim=str(claim))
        if hunt["fault"] and _contracts(claim).plainer:
            with suppress(WorkerDiedError):
                hunt |= await context.call(
                    _shrink, claim, name, hunt["example"], context.seed(name, "shrink")
                )
        result = _result(claim, name, hunt["fault"], hunt.get("text", ""), hunt["judged"])
        if not hunt["fault"]:
            return result
        data = {"claim": claim_data(claim), "contract": name, "example": hunt["example"]}
        witness = context.witness(f"{claim.name}-{name}", "contract", data)
        script = await attach(
            context, claim, witness, contract_files, claim, name, hunt["example"], hunt["fault"]
        )
        return replace(
            result, witness=witness, finding=result.finding and replace(result.finding, script=script)
        )


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    claim, name = await probed(read_claim(data["claim"]), context), data["contract"]
    example = _contracts(claim).read(data["example"])
    return _result(claim, name, await context.call(_judge, claim, name, example), str(example), 1)
