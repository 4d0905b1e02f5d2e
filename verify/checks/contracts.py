"""Tries a kind's contracts on examples, the simplest first, until one is broken."""

import asyncio
from collections.abc import Mapping, Sequence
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
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.serial import to_data
from verify.text import count

_EXAMPLES = {"quick": 24, "ci": 60, "deep": 400}


def _contracts(claim: Claim) -> Contracts[Any]:
    contracts = kind_of(claim).contracts
    assert contracts is not None
    return contracts


def _judge(claim: Claim, name: str, example: Any) -> str:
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
