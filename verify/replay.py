"""Runs a saved witness again."""

import pkgutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from verify.errors import InputError
from verify.reporting.folder import read_json
from verify.results import Result
from verify.running.context import WITNESS_FORMAT, Context
from verify.suite.catalogue import scheme_named

#: How each type of witness replays. Witnesses store these names, so they never change.
REPLAYERS = {
    "guarantee": "verify.checks.witnesses:replay",
    "contract": "verify.checks.contracts:replay",
    "adaptive": "verify.checks.adaptive:replay",
    "long": "verify.checks.scale_findings:replay",
    "damage": "verify.checks.damage:replay",
    "uniformity": "verify.checks.uniformity:replay",
    "algebra": "verify.algebra.witness:replay",
    "audit": "verify.audit.witness:replay",
    "game": "verify.games.check:replay",
}


def read_witness(path: Path, target: str | None = None) -> dict[str, Any]:
    """The witness at ``path``, aimed at ``target`` if one is given."""
    data = read_json(path)
    if not isinstance(data.get("format"), int) or "type" not in data:
        raise InputError(f"{path} is not a witness; those are in the witnesses folder of a report")
    if data["format"] > WITNESS_FORMAT:
        raise InputError(
            f"{path} has format {data['format']}, from a newer sparsecheck; "
            f"this one reads up to format {WITNESS_FORMAT}, so upgrade it"
        )
    if str(data["type"]) not in REPLAYERS:
        raise InputError(
            f"{path} has the type {data['type']!r}, which is not one of: {', '.join(REPLAYERS)}; "
            "it is damaged, or from a newer sparsecheck"
        )
    if target is not None:
        if not isinstance(data.get("claim"), dict):
            raise InputError(f"--target does not apply to {path}, which names no code")
        origin = "file" if ":" in target else "built-in"
        data["claim"]["target"] = {"origin": origin, "label": target, "location": target, "directory": "."}
    with suppress(KeyError, TypeError):  # Damage is reported when the witness is replayed.
        if (named := data["claim"]["target"])["origin"] == "built-in":
            named["location"] = scheme_named(named["label"]).target
    return data


@dataclass(frozen=True)
class ReplayCheck:
    path: Path
    data: Mapping[str, Any]
    id: str = "guarantee/replay"

    async def run(self, context: Context) -> Sequence[Result]:
        try:
            result: Result = await pkgutil.resolve_name(REPLAYERS[self.data["type"]])(self.data, context)
        except InputError:
            raise
        except (AttributeError, KeyError, IndexError, TypeError, ValueError) as error:
            raise InputError(f"the witness {self.path} is damaged: {type(error).__name__}: {error}") from None
        return [replace(result, expected="pass", witness=None)]
