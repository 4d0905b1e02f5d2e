"""``--ask damage``: a dump that is cut short or altered may be refused or loaded, and must do nothing worse.

No luck is involved, so one damaged dump is a witness, and a pass counts the dumps that were tried.
"""

import ast
import asyncio
import signal
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, cast

from adversaries.damage import EVERY_CUT, Damage
from verify.checks.attachments import attach, once_files
from verify.checks.claim_check import ClaimCheck
from verify.checks.probe import probed
from verify.checks.witnesses import claim_data, read_claim
from verify.claims.claim import Claim
from verify.errors import CannotRunError
from verify.kinds.catalogue import kind_of
from verify.kinds.stream_engine import damage
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.kinds.stream_engine.setting import Setting
from verify.results import Finding, Result
from verify.running import trouble
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.scripts.pieces.damage import MEMORY_CAP, repeated
from verify.text import count

_PROMISE = "a damaged dump is refused or loaded, and neither that nor a question hangs or ends the process"
_A_JOB = 200
#: How often a dump is loaded when it is a suspect, and when it is replayed.
_AS_SUSPECT, _AS_WITNESS = 20, 300
#: After so many deaths that no single dump brings about again, the search ends.
_MOST_DOUBTS = 8
_HUNG = "hung"
_OUT_OF_MEMORY = f"ran out of memory, with {MEMORY_CAP >> 30} GiB to spare"

#: A cause and a traceback.
Death = tuple[str, str]


def _setting(claim: Claim) -> Setting:
    return cast(DeclaredKind, kind_of(claim)).setting(claim)


def _forms(claim: Claim) -> dict[str, Any]:
    return damage.forms(_setting(claim))


def _try_some(claim: Claim, dump: str, other: str, start: int, stop: int) -> int | None:
    chosen = damage.damages(dump, other)[start:stop]
    return damage.first_exhausting(_setting(claim), (change() for _, change in chosen))


def _try_one(claim: Claim, dump: str, times: int) -> int | None:
    return damage.first_exhausting(_setting(claim), repeated(ast.literal_eval(dump), times))


def _files(name: str, claim: Claim, dump: str, rows: Mapping[str, str]) -> dict[str, str]:
    return once_files(name, claim, damage.recipe(_setting(claim), dump), damage.SEED, rows)


async def _death(context: Context, *job: Any) -> Death | None:
    try:
        return None if await context.call_apart(*job) is None else (_OUT_OF_MEMORY, "")
    except WorkerDiedError as death:
        timer = getattr(signal, "SIGPROF", 0)
        hung = death.cause == death.HUNG or (timer and trouble.ending(-timer) in death.cause)
        return _HUNG if hung else death.cause, death.traceback
    except TargetFailedError as failure:
        return f"ended its process: it {failure.cause}", failure.traceback
    except CannotRunError as error:
        # The cap is ours, so this shortage is not the machine's.
        if "ended with" in str(error) and any(word in str(error).lower() for word in ("memory", "alloc")):
            return f"ended its process when it {_OUT_OF_MEMORY}", str(error)
        raise


async def _culprit(
    context: Context, claim: Claim, suspects: Sequence[Damage]
) -> tuple[Death, str, str] | int:
    """A death, and the damage and the dump that cause it in a new process. Or else how many did not recur."""
    doubts = 0
    for how, change in suspects:
        if death := await _death(context, _try_one, claim, text := repr(change()), _AS_SUSPECT):
            # An earlier dump may have corrupted the process that has just ended.
            if death[0] == _HUNG or await _death(context, _try_one, claim, text, _AS_SUSPECT):
                return death, how, text
            if (doubts := doubts + 1) == _MOST_DOUBTS:
                break
    return max(doubts, 1)


def _result(claim: Claim, death: Death | None, told: str, tried: int) -> Result:
    result = Result(
        id=f"contract/{claim.name}/damage", verdict="pass", summary=told, claim=str(claim), trials=tried
    )
    if death is None:
        return result
    finding = Finding(attack=f"damage: {_PROMISE}", cause=f"{death[0]} on a damaged dump", smallest=told)
    return replace(
        result, verdict="violated", summary=f"it {death[0]} on {told}", finding=finding, traceback=death[1]
    )


class DamageCheck(ClaimCheck):
    topic = "contract"

    def parts(self) -> list[str]:
        return ["damage"]

    async def run(self, context: Context) -> Sequence[Result]:
        if (claim := await self.first_look(context)) is None:
            return []
        if not _setting(claim).abilities.has("dumps", "loads") or not context.wants(f"{self.id}/damage"):
            return []
        try:
            forms = await context.call(_forms, claim)
        except WorkerDiedError as error:
            forms = {"dumps": [], "why": f"the target {error.cause} on an undamaged dump"}
        if not (dumps := forms["dumps"]):
            context.skip(f"{self.id}/damage", forms["why"])
            return []
        tried = doubts = 0
        for place, (size, dump) in enumerate(dumps):
            context.progress("forms of dump damaged", place, len(dumps))
            other = dumps[0 if place else -1][1]
            damages = await asyncio.to_thread(damage.damages, dump, other)
            for start in range(0, len(damages), _A_JOB):
                job = (_try_some, claim, dump, other, start, start + _A_JOB)
                if doubts >= _MOST_DOUBTS or not await _death(context, *job):
                    continue
                found = await _culprit(context, claim, damages[start : start + _A_JOB])
                if not isinstance(found, int):
                    death, how, text = found
                    told = f"a dump of {count(size, 'key')}, {how}"
                    return [await _violation(context, claim, death, told, text, tried + start)]
                doubts += found
            tried += len(damages)
        if doubts:
            summary = "the target died on a run of damaged dumps, and on none of them alone in a new process"
            return [replace(_result(claim, None, summary, 0), verdict="inconclusive")]
        if not tried:
            context.skip(f"{self.id}/damage", damage.OPAQUE)
            return []
        sizes = ", ".join(f"{size:,}" for size, _ in dumps)
        summary = f"no hang or crash on {tried:,} damaged dumps, made from those of {sizes} keys"
        note = f"A dump of up to {EVERY_CUT:,} bytes was cut at every length, and a longer one at some."
        return [
            replace(
                _result(claim, None, summary, tried), notes=[note], facts={"remarks": [f"Damage: {summary}."]}
            )
        ]


async def _violation(
    context: Context, claim: Claim, death: Death, told: str, dump: str, tried: int
) -> Result:
    result = _result(claim, death, told, tried + 1)
    witness = context.witness(
        f"{claim.name}-damage", "damage", {"claim": claim_data(claim), "dump": dump, "told": told}
    )
    rows = {"input": told, "expected": _PROMISE, "seen": f"it {death[0]}"}
    script = await attach(context, claim, witness, _files, claim, dump, rows)
    return replace(result, witness=witness, finding=result.finding and replace(result.finding, script=script))


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    claim = await probed(read_claim(data["claim"]), context)
    return _result(claim, await _death(context, _try_one, claim, data["dump"], _AS_WITNESS), data["told"], 1)
