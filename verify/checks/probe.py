"""A first look at a target: can it be built, and does its seed matter?"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from schemes.validation import ParameterError
from verify.checks.program_limits import fitted
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import FAILED
from verify.running.context import Context, WorkerDiedError, derive_seed
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.targets.source import Code, read_code

_SEEDS = tuple(derive_seed("probe", index) for index in range(40))
# Without a `seed` argument, fewer equal answers are enough to believe that there is no randomness.
_FEW_SEEDS = 5

UNSEEDED_NOTE = (
    "The target takes no seed or ignores its seed, so there is no randomness to redraw: "
    "the failure rate is measured over fresh random inputs."
)
UNREPEATABLE_NOTE = "The target has randomness that no seed fixes, so equal runs may give different results."


async def probed(claim: Claim, context: Context) -> Claim:
    """The claim with its ``traits`` filled in."""
    require_memory(claim, context)
    claim = await fitted(claim, context)
    try:
        traits, code = await context.call(_first_look, claim)
    except WorkerDiedError:
        await context.call(_load, claim)  # A death on import is an error; any other is a failed trial.
        traits = ["dies", "unseeded", "opaque"]
        code = {}
    return replace(claim, traits=tuple(traits), code=Code(**{name: tuple(row) for name, row in code.items()}))


def require_memory(claim: Claim, context: Context) -> None:
    import psutil

    needed, present = kind_of(claim).memory(claim), psutil.virtual_memory().total
    if needed > present and context.settings.scheduler is None:
        raise InputError(
            f"{claim} needs about {needed / 1e9:,.0f} GB for each worker, "
            f"and this machine has {present / 1e9:,.0f} GB; choose smaller parameters"
        )


def _load(claim: Claim) -> None:
    claim.target.load()


def _first_look(claim: Claim) -> tuple[list[str], dict[str, Any]]:
    traits, code, built = _traits(claim), Code(), None
    if claim.target.origin not in ("built-in", "exec"):
        with suppress(InputError, TargetFailedError):  # A function of data builds nothing.
            built = claim.call(0)
        code = read_code(claim.target.load(), built)
        # The seed is no threshold, and neither is what was drawn from it.
        with suppress(InputError, TargetFailedError):
            other = read_code(claim.target.load(), claim.call(1))
            code = replace(
                code,
                integers=tuple(n for n in code.integers if n in other.integers),
                reals=tuple(n for n in code.reals if n in other.reals),
            )
    return traits, vars(code)


def _traits(claim: Claim) -> list[str]:
    kind = kind_of(claim)
    for name in claim.passed_on:
        if not claim.target.names(name):
            raise InputError(
                f"{claim.target.label} takes no argument {name!r}; it takes: {claim.target.arguments()}"
            )
    seen: dict[int, object] = {}
    failures = []
    for seed in _SEEDS if claim.target.names("seed") else _SEEDS[:_FEW_SEEDS]:
        try:
            seen[seed] = kind.behaviour(claim, seed)
        except TargetFailedError as failure:
            failures.append(failure)
        if len(set(map(repr, seen.values()))) > 1 or len(failures) == _FEW_SEEDS:
            break
    if not seen:
        if isinstance(failures[0].__cause__, ParameterError):
            raise InputError(f"{claim.target.label}: {failures[0].__cause__}")
        hint = "" if claim.target.arguments() != "none" else " (it gets only the arguments that it names)"
        raise TargetBrokenError(f"building {claim.target.label} {failures[0]}{hint}", failures[0].traceback)
    traits = [] if len(set(map(repr, seen.values()))) > 1 else ["unseeded"]
    seed, first = next(iter(seen.items()))
    traits += ["opaque"] * (first is FAILED)
    try:
        traits += ["unrepeatable"] * (repr(kind.behaviour(claim, seed)) != repr(first))
        traits += kind.traits(replace(claim, traits=tuple(traits)))
    except TargetFailedError:
        pass
    return traits
