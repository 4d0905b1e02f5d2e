"""Claims and instances as the data in a witness file, and the replay of a failed guarantee."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from adversaries.family import Domain
from verify.checks.attack import CALLS_ONLY, Attack
from verify.checks.probe import probed
from verify.checks.verdicts import Confirmation, confirm, guarantee_result
from verify.claims.claim import Claim
from verify.claims.named_guarantee import NamedGuarantee
from verify.claims.params import Params
from verify.errors import InputError
from verify.kinds.catalogue import kind_at, kind_named, kind_of
from verify.results import Result
from verify.running.context import Context
from verify.serial import decode, encode, from_data, to_data
from verify.targets.target import Target

_ASKING = ("ask", "question", "merge_with")


def _target_data(target: Target) -> dict[str, str]:
    return {name: getattr(target, name) for name in ("origin", "label", "location", "directory")}


def claim_data(claim: Claim) -> dict[str, Any]:
    return {
        "name": claim.name,
        "target": _target_data(claim.target),
        "kind": claim.kind,
        **({"own_kind": _target_data(claim.own_kind)} if claim.own_kind else {}),
        "guarantee": {"tag": claim.guarantee.tag, **to_data(claim.guarantee)},
        "params": {name: encode(value) for name, value in claim.params.items()},
        "domain": to_data(claim.domain),
        "tolerance": claim.tolerance,
        "ensemble": claim.ensemble,
        "matrix": encode(claim.matrix),
        **{name: encode(value) for name in _ASKING if (value := getattr(claim, name))},
        **({"loads_from": _target_data(claim.loads_from)} if claim.loads_from else {}),
    }


def read_claim(data: Mapping[str, Any]) -> Claim:
    fields = dict(data["guarantee"])
    own_kind = read_target(data["own_kind"]) if "own_kind" in data else None
    types = {
        each.tag: each
        for each in (kind_at(own_kind) if own_kind else kind_named(data["kind"])).guarantee_types
    }
    return Claim(
        name=data["name"],
        target=read_target(data["target"]),
        kind=data["kind"],
        own_kind=own_kind,
        guarantee=from_data(types[fields.pop("tag")], fields) if types else NamedGuarantee.read(fields),
        params=Params({name: decode(value) for name, value in data["params"].items()}),
        domain=from_data(Domain, data["domain"]),
        tolerance=data["tolerance"],
        ensemble=data["ensemble"],
        matrix=decode(data["matrix"]),
        loads_from=read_target(data["loads_from"]) if "loads_from" in data else None,
        **{name: decode(data[name]) for name in _ASKING if name in data},
    )


def read_target(data: Mapping[str, Any]) -> Target:
    if data["origin"] == "built-in":
        return Target.built_in(data["label"], data["location"])
    if not data["location"]:
        raise InputError(
            f"{data['label']} has no importable name; say where it is with --target file.py:NAME"
        )
    return Target.find(data["location"], Path(data["directory"]))


def instance_data(attack: Attack, seed: int) -> dict[str, Any]:
    """A job: the instance of one trial, as data and in words."""
    instance = attack.instance(seed)
    return {
        "instance": attack.kind.write(instance),
        "text": attack.kind.describe(attack.claim, instance),
    }


async def save_witness(context: Context, name: str, found: Confirmation, origin: Confirmation) -> str:
    """Save the worst trial of ``found``, which is ``origin`` itself or was shrunk from it."""
    attack, seed = found.attack, found.worst_seed
    data = {
        "claim": claim_data(attack.claim),
        "family": origin.attack.family,
        "variant": origin.label,
        "seed": attack.target_seed(seed),
        "settled_by_one_trial": origin.evidence is None,
        "rekeyed": attack.redraws and attack.kind.redraws and origin.evidence is not None,
        "calls_only": attack.window == CALLS_ONLY,
        "place": attack.place,
        "observed": found.worst.detail,
        "instance": (await context.call(instance_data, attack, seed))["instance"],
    }
    return context.witness(name, "guarantee", data)


async def replay(data: Mapping[str, Any], context: Context, instead: Claim | None = None) -> Result:
    claim = await probed(instead or read_claim(data["claim"]), context)
    kind = kind_of(claim)
    instance = kind.read(data["instance"])
    first = attack = Attack(
        claim=claim,
        given=instance,
        place=data.get("place"),
        window=CALLS_ONLY if data.get("calls_only") else None,
        matrix_seed=data["seed"] if claim.guarantee.for_all else None,
    )
    if data.get("rekeyed"):
        attack = replace(attack, rekeyed=True)
    elif not claim.seeded and not data["settled_by_one_trial"] and attack.place is None:
        # Fixed hashes fail on some instance however good they are, so the verdict is the family's.
        for family in kind.families(claim):
            labels = [member.label for member in family.members]
            if family.name == data["family"] and data["variant"] in labels:
                attack = Attack(claim=claim, family=family.name, member=labels.index(data["variant"]))
    found = await confirm(
        context,
        attack,
        data["variant"],
        "replay",
        suspect=(first, data["seed"]),
        calls=kind.calls(claim, instance),
    )
    text = (await context.call(instance_data, found.attack, found.worst_seed))["text"]
    return guarantee_result(f"guarantee/{claim.name}/{data['family'] or 'search'}", found, text)
