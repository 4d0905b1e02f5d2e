"""Dumps that another process writes: the target itself under another hash salt, or that of --loads-from."""

import base64
import pickle
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

from adversaries.streams import FOREIGN, STRANGER, Burst, Scenario, band
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.stream_engine.setting import Setting
from verify.kinds.stream_engine.shape import shaped
from verify.running import guard
from verify.running.local import LocalWorkers
from verify.running.outcome import TargetFailedError
from verify.running.store import content_key
from verify.targets.player import Calls, Player, as_read


def give_dumps(
    setting: Setting, player: Player, written: Sequence[Burst], keys: Sequence[Any], seed: int
) -> None:
    """Have the ``written`` bursts played elsewhere, and hand their dumps to ``player``."""
    dumps = _elsewhere(_write, writer_of(setting, written), written, keys, seed)
    as_bytes = reads_bytes(setting, written)
    player.dumps.update({number: as_read(data, as_bytes) for number, data in dumps.items()})


def writers_calls(setting: Setting, written: Sequence[Burst]) -> list[Calls]:
    return _elsewhere(_program, writer_of(setting, written), written)  # type: ignore[no-any-return]


def writer_of(setting: Setting, written: Sequence[Burst]) -> Claim:
    claim = setting.claim
    if claim.loads_from and band(written[0].object) == FOREIGN:
        return replace(claim, target=claim.loads_from, traits=())
    return claim


@cache
def _workers() -> LocalWorkers:
    return LocalWorkers(1, environment={"PYTHONHASHSEED": "1"})


def _elsewhere(function: Callable[..., Any], claim: Claim, *arguments: Any) -> Any:
    job = pickle.dumps((_pickled, (function, claim, *arguments), guard.state.timeout))
    reply = _workers().submit(job, content_key(claim.target).hex()).result()
    # A dump may be an object of the target's own classes.
    return guard.call(pickle.loads, base64.b64decode(reply["value"]))


def _pickled(function: Callable[..., Any], *arguments: Any) -> str:
    result = function(*arguments)
    try:
        return base64.b64encode(guard.call(pickle.dumps, result)).decode()
    except TargetFailedError as failure:
        raise InputError(
            f"a dump cannot leave its process, since pickling it {failure}; return bytes"
        ) from None


def _setting(claim: Claim) -> Setting:
    # By name, since the catalogue imports this package. A declaration cannot be pickled, so it is looked up.
    setting: Setting = pkgutil.resolve_name("verify.kinds.catalogue:kind_of")(claim).setting(claim)
    return setting if setting.abilities.methods else shaped(setting)


def _program(claim: Claim, written: Sequence[Burst]) -> list[Calls]:
    at_home = tuple(replace(burst, object=burst.object % STRANGER) for burst in written)
    setting = _setting(claim)
    if not setting.abilities.has("dumps"):
        raise InputError(f"--loads-from {claim.target.label} has no dumps()")
    program = setting.plan(Scenario(at_home)).program
    return [replace(calls, object=calls.object + band(written[0].object)) for calls in program]


def _write(claim: Claim, written: Sequence[Burst], keys: Sequence[Any], seed: int) -> dict[Any, Any]:
    player = _setting(claim).player()
    try:
        player.play(_program(claim, written), keys, seed)
        return {
            number: bytes(data) if isinstance(data, memoryview) else data
            for number, data in player.dumps.items()
        }
    finally:
        player.clear()


def reads_bytes(setting: Setting, written: Sequence[Burst]) -> bool:
    """Whether a Python target, whose own dumps are bytes, reads those of a program, which may be text."""
    origins = setting.claim.target.origin, writer_of(setting, written).target.origin
    if origins[0] == "exec" or origins[1] != "exec":
        return False
    if "own dump" not in setting.claim.memo and setting.abilities.has("dumps"):
        player, scenario = setting.player(), Scenario((Burst(0, "put", (0,)), Burst(0, "dump")))
        try:
            player.play(setting.plan(scenario).program, setting.space.plain_keys(1))
            setting.claim.memo["own dump"] = player.dumps[0]
        finally:
            player.clear()
    return isinstance(setting.claim.memo.get("own dump", b""), bytes | bytearray | memoryview)
