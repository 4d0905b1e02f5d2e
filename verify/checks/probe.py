"""A first look at a target: can it be built, does it work at all, and does its seed matter?"""

import time
from collections.abc import Iterator, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import cycle, islice
from typing import Any

import numpy as np

from adversaries.family import Domain
from schemes.validation import ParameterError
from verify.checks.program_limits import fitted
from verify.claims.claim import Claim, Trait
from verify.errors import CannotRunError, InputError
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import FAILED, Kind
from verify.running import guard
from verify.running.context import Context, Stoppage, WorkerDiedError, derive_seed
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.targets.source import Code, read_code

_SEEDS = tuple(derive_seed("probe", index) for index in range(40))
# Without a `seed` argument, fewer equal answers are enough to believe that there is no randomness.
_FEW_SEEDS = 5
_SIMPLER, _MOST_TRIED, _MOST_BYTES = 30, 400, 1e9
# These come from computing with the input, so they tell of a bug at these parameters and not of a wrong call.
_MISCALCULATED = tuple(f"raised {name}Error" for name in ("Index", "ZeroDivision", "Overflow", "LinAlg"))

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
        traits = [Trait.DIES, Trait.UNSEEDED, Trait.OPAQUE]
        code = {}
    numbers = Code(**{name: tuple(row) for name, row in code.items()})
    claim = replace(claim, traits=tuple(map(str, traits)), code=numbers)
    # At one point of a range it is at fault if it fails on everything, as long as it works at another.
    with suppress(TargetBrokenError) if claim.point else nullcontext():
        await require_working(context, claim)
    return claim


async def require_working(context: Context, *claims: Claim) -> None:
    """Refuse a target that fails on every input of these claims. The run then watches that it goes on."""
    if claims[0].target.origin == "built-in" or Trait.DIES in claims[0].traits:
        return
    await _require_answers(context, claims)
    with suppress(WorkerDiedError):
        for question in await context.call(_further_questions, claims[0]) if claims[0].ask else ():
            await _require_answers(context, [replace(claim, question=question) for claim in claims])


def _further_questions(claim: Claim) -> list[str]:
    kind = kind_of(claim)
    return sorted({kind.about(claim, family.name).question for family in kind.families(claim)} - {""})


async def _require_answers(context: Context, claims: Sequence[Claim]) -> None:
    # One that works on the default domain fails on some inputs only, though they may be all that it claims.
    usual = replace(claims[0], domain=Domain(), ensemble=Claim.ensemble, matrix=None, counts=None)
    with suppress(WorkerDiedError):  # The trials will meet it again.
        for claim in claims:
            if (place := await context.call(_first_answered, claim)) is not None:
                await context.watch(_stoppage, claim, place, 1)
                return
        stoppage = await context.watch(_stoppage, claims[0], 0, _FEW_SEEDS)
        if not stoppage or stoppage[0].startswith(_MISCALCULATED):
            return
        with suppress(InputError, ParameterError, CannotRunError, TargetBrokenError):
            differs = (usual.domain, usual.ensemble) != (
                claim.domain,
                claim.ensemble,
            ) or claim.matrix is not None
            affordable = kind_of(usual).memory(usual) < _MOST_BYTES
            if differs and affordable and await context.call(_first_answered, usual) is not None:
                return
        part = f" for {claim.question}" if claim.question else ""
        told = f"on every input that was tried{part}, {claim.target.label} {stoppage[0]}"
        raise TargetBrokenError(f"{told}. Mend it or its adapter, or start what it needs", stoppage[1])


def _first_answered(claim: Claim) -> int | None:
    """The place of the first plain trial that gets an answer, right or wrong."""
    # A client may wait for its server in every call, so the search as a whole has the time limit of one.
    deadline = time.monotonic() + guard.state.timeout
    for place, trial in enumerate(islice(_plain_trials(claim), _MOST_TRIED)):
        if not _failure(claim, trial):
            return place
        if place >= _FEW_SEEDS and time.monotonic() > deadline:
            break
    return None


def _stoppage(claim: Claim, place: int, count: int) -> Stoppage:
    """How the target fails on so many plain trials from this place, unless it answers one of them."""
    trials, first = list(islice(_plain_trials(claim), place, place + count)), None
    for trial in islice(cycle(trials), _FEW_SEEDS):  # It may have randomness of its own.
        if not (failure := _failure(claim, trial)):
            return None
        first = first or failure
    return first


def _failure(claim: Claim, trial: tuple[Any, int]) -> Stoppage:
    kind = kind_of(claim)
    outcome = next(kind.trials(claim, [trial]))
    failed = outcome.cause.startswith(("raised", kind.wrong_type))
    return (outcome.detail, outcome.traceback) if failed else None


def _plain_trials(claim: Claim) -> Iterator[tuple[Any, int]]:
    kind = kind_of(claim)
    return zip(filter(kind.exercises, _plain_instances(kind, claim)), cycle(_SEEDS))


def _plain_instances(kind: Kind[Any], claim: Claim) -> Iterator[Any]:
    """One from the plainest family, ever simpler ones, and then a member of each family in turn."""
    rng = np.random.default_rng(0)
    families = [
        family.members
        for family in kind.families(claim)
        if family.members and kind.about(claim, family.name).question == claim.question
    ]
    if not families:
        return
    yield (instance := families[0][0].draw(rng))
    for _ in range(_SIMPLER):
        if (instance := next(filter(kind.exercises, kind.simplify(claim, instance)), None)) is None:
            break
        yield instance
    for place in range(max(map(len, families))):
        yield from (members[place].draw(rng) for members in families if place < len(members))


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
    traits: list[str] = [] if len(set(map(repr, seen.values()))) > 1 else [Trait.UNSEEDED]
    seed, first = next(iter(seen.items()))
    if first is FAILED:
        traits.append(Trait.OPAQUE)
    with suppress(TargetFailedError):
        if repr(kind.behaviour(claim, seed)) != repr(first):
            traits.append(Trait.UNREPEATABLE)
    with suppress(TargetFailedError):
        traits += kind.traits(replace(claim, traits=tuple(traits)))
    return traits
