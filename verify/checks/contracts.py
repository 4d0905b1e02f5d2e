"""Tries a kind's contracts on examples, until one is broken. Hypothesis draws the first, and shrinks."""

import asyncio
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adversaries.dials import NEAR_THE_TOP, Dial, dialled, plainest
from verify.checks.attachments import attach, contract_files
from verify.checks.claim_check import ClaimCheck
from verify.checks.probe import probed
from verify.checks.program_limits import ABOUT_SHARED_MEMORY
from verify.checks.witnesses import claim_data, read_claim
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Contracts
from verify.results import Finding, Result
from verify.running import closing, guard
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.running.store import content_key
from verify.serial import to_data
from verify.text import count

_EXAMPLES = {"quick": 24, "ci": 60, "deep": 400}
#: How many calls of the target Hypothesis may take in one search.
_MOST_CALLS = 1500
_EXCUSE = "--rtol"


def _contracts(claim: Claim) -> Contracts[Any]:
    contracts = kind_of(claim).contracts
    assert contracts is not None
    return contracts


def _judge(claim: Claim, name: str, example: Any) -> str:
    with closing.scope():
        return _contracts(claim).laws[name][1](claim, example)


class _Search:
    """Judges the examples of one law, each once, since a target with state may answer otherwise next time."""

    def __init__(self, claim: Claim, name: str) -> None:
        self._claim, self._name = claim, name
        self._faults: dict[bytes, str] = {}
        self.judged, self.failure = 0, ""

    def breaks(self, example: Any) -> bool:
        key = content_key(example)
        if key not in self._faults:
            try:
                self._faults[key] = _judge(self._claim, self._name, example)
                self.judged += 1
            except TargetFailedError as error:  # A failed trial, which the guarantee's check counts.
                self._faults[key], self.failure = "", error.detail
        return bool(self._faults.get(key))

    def least(
        self, make: Callable[[Dial], Any], seed: int, tries: int, overshoot: int = 1, *, faint: bool = False
    ) -> Any:
        """The plainest example that Hypothesis can ``make`` and that breaks the law, or None.

        A fault that rounding could excuse counts only if it may be ``faint``, lest shrinking make a plain bug
        look like one.
        """
        self._claim.target.load()  # which counts as calls in a new process only
        last_call = guard.state.progress[guard.RUN] + _MOST_CALLS

        def counts(example: Any) -> bool:
            return self.breaks(example) and (faint or _EXCUSE not in self.told(example)["fault"])

        def spent() -> bool:
            return guard.state.progress[guard.RUN] >= last_call

        return plainest(dialled(make, overshoot), counts, seed, tries, spent)

    def told(self, example: Any) -> dict[str, Any]:
        if example is None:
            return {}
        return {
            "fault": self._faults[content_key(example)],
            "example": to_data(example),
            "text": str(example),
        }


def _hunt(claim: Claim, name: str, seed: int, examples: int) -> dict[str, Any]:
    contracts, search, found = _contracts(claim), _Search(claim, name), None
    if contracts.small:
        found = search.least(partial(contracts.small, claim), seed, examples // 2)
    if found is None:
        found = next(
            filter(search.breaks, contracts.examples(claim, np.random.default_rng(seed), examples)), None
        )
    return {"judged": search.judged, "failure": search.failure, "fault": "", **search.told(found)}


def _shrink(claim: Claim, name: str, found: Mapping[str, Any], seed: int) -> dict[str, Any]:
    contracts, search = _contracts(claim), _Search(claim, name)
    assert contracts.plainer is not None
    variant = partial(contracts.plainer, claim, contracts.read(found["example"]))
    return search.told(search.least(variant, seed, 50, NEAR_THE_TOP, faint=_EXCUSE in found["fault"]))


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


class ContractCheck(ClaimCheck):
    topic = "contract"

    def parts(self) -> list[str]:
        return list(_contracts(self.claim).laws)

    async def run(self, context: Context) -> Sequence[Result]:
        if (claim := await self.first_look(context)) is None:
            return []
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
                hunt |= await context.call(_shrink, claim, name, hunt, context.seed(name, "shrink"))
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
