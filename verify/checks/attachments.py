"""Shows a finding to the target's maintainer: a script and a note beside its witness, and a picture."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import PurePosixPath
from typing import Any

from verify.checks.attack import Attack, seeds_for
from verify.checks.verdicts import Confirmation
from verify.claims.claim import Claim, Trait
from verify.kinds.catalogue import kind_of
from verify.results import Marker, Plot, Series, Skipped
from verify.running import guard
from verify.running.context import Context, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.running.trials import run_trial
from verify.scripts.pieces import streams, verdicts
from verify.scripts.recipe import Recipe
from verify.scripts.source import json_text
from verify.scripts.writing import Procedure, files
from verify.text import count, evidence_text

_MOST_CASES, _MOST_BYTES = 24, 6_000_000
_MOST_SCANNED, _MOST_CALLS = 2000, 3_000_000
_BAD_LUCK = 1e-3
_DRAWN_TRIALS = 40
_SECONDS_A_CALL = 0.002


@contextmanager
def _at_most_skipped(context: Context, what: str) -> Iterator[None]:
    """A verdict is worth more than its illustration, so no trouble with that turns it into an error."""
    try:
        yield
    except Exception as error:
        told = error.cause if isinstance(error, WorkerDiedError) else f"{type(error).__name__}: {error}"
        context.skipped.append(Skipped(context.check_id, f"a finding's {what} could not be made: {told}"))


async def attach(context: Context, claim: Claim, witness: str, job: Any, *arguments: Any) -> str | None:
    """Keep the files that ``job`` makes beside a user's ``witness``, and return the script's path."""
    if claim.target.origin == "built-in" or not claim.target.location:
        return None
    stem = witness.removesuffix(".json")
    with _at_most_skipped(context, "script"):
        for suffix, text in (await context.call(job, PurePosixPath(stem).name, *arguments)).items():
            context.attachments[stem + suffix] = text
    return f"{stem}.py" if f"{stem}.py" in context.attachments else None


async def save_script(context: Context, witness: str, found: Confirmation) -> str | None:
    return await attach(context, found.attack.claim, witness, _guarantee_files, found)


def _guarantee_files(name: str, found: Confirmation) -> dict[str, str]:
    attack, claim = found.attack, found.attack.claim
    instance = attack.instance(found.worst_seed)
    if (recipe := attack.kind.recipe(claim, instance, attack.target_seed(found.worst_seed))) is None:
        return {}
    calls = attack.kind.calls(claim, instance)
    procedure = _procedure(found, recipe, calls)
    promise = attack.kind.promise(claim)
    if found.evidence and not found.evidence.quantity:
        promise += f", except with probability {claim.guarantee.delta:g}"
    rows = {
        "input": attack.kind.describe(claim, instance),
        "expected": promise,
        "seen": found.worst.detail,
        "rate": evidence_text(found.evidence) if found.evidence else "",
    }
    return files(claim, recipe, _timed(procedure, calls), name, rows)


def contract_files(name: str, claim: Claim, law: str, data: Mapping[str, Any], fault: str) -> dict[str, str]:
    contracts = kind_of(claim).contracts
    assert contracts is not None
    example = contracts.read(data)
    if contracts.recipe is None or (made := contracts.recipe(claim, law, example)) is None:
        return {}
    recipe, seed = made
    rows = {"input": str(example), "expected": contracts.laws[law][0], "seen": fault}
    return once_files(name, claim, recipe, seed, rows, 100_000)


def once_files(
    name: str, claim: Claim, recipe: Recipe, seed: int, rows: Mapping[str, str], calls: int = 0
) -> dict[str, str]:
    """For a fault that one trial shows."""
    return files(claim, recipe, _timed(_once(recipe, seed, 1, 0), calls), name, rows)


def rate_files(
    name: str, attack: Attack, more: Mapping[str, Any], rate: float, allowed: float, rows: Mapping[str, str]
) -> dict[str, str]:
    """For a bet on a sampler, whose ``rate`` is above the ``allowed``. The script's judge reads ``more``."""
    claim = attack.claim
    if (recipe := attack.kind.recipe(claim, attack.given, 0)) is None:
        return {}
    assert attack.kind.uniformity is not None
    assert recipe.judge is not None
    instead = {"judge_validity": recipe.judge, "chosen_ranks": attack.kind.uniformity.ranks}
    values = {**recipe.values, **more, "power": 1, "allowed": allowed}
    recipe = replace(recipe, values=values, judge=streams.judge_share, instead=instead)
    procedure = _over_seeds(recipe, rate, allowed, ("share of such answers", allowed, 1))
    if not claim.seeded:  # No draw is chosen, since many favour these answers by right.
        size = min(math.ceil(8 / (rate - allowed) ** 2), max(_MOST_BYTES // len(json_text(recipe.case)), 1))
        drawn = [attack.kind.recipe(claim, attack.instance(seed), seed) for seed in range(size)]
        cases = [(seed, each.case) for seed, each in enumerate(drawn) if each]
        values = {"excused": (rate + allowed) / 2}
        procedure = Procedure(
            verdicts.may_fail_on_average, cases, values, f"The script tries {size:,} random inputs."
        )
    return files(claim, recipe, _timed(procedure, attack.kind.calls(claim, attack.given)), name, rows)


def _timed(procedure: Procedure, calls: int) -> Procedure:
    return replace(
        procedure,
        values={**procedure.values, "seconds": round(guard.state.timeout + _SECONDS_A_CALL * calls, 1)},
    )


def _procedure(found: Confirmation, recipe: Recipe, calls: int) -> Procedure:
    attack, claim = found.attack, found.attack.claim
    mean, seed = attack.kind.mean(claim), attack.target_seed(found.worst_seed)
    allowed = mean.threshold if mean else claim.guarantee.delta + claim.tolerance
    rate = max(found.rate, 1.05 * allowed)
    varies = claim.seeded and not recipe.tied_to_seed
    if found.evidence is None or found.worst.fatal or not allowed or not (claim.seeded or attack.redraws):
        # No seed brings back the trial of a target with randomness of its own.
        seeds = (
            min(max(_MOST_CALLS // calls, 20), 500) if Trait.UNREPEATABLE in claim.traits and varies else 1
        )
        excused = 1e300 if found.worst.refutes and not attack.certain else min(allowed, 0.99)
        procedure = _once(recipe, seed, seeds, 0 if attack.certain and not mean else excused)
        procedure = replace(procedure, values={**procedure.values, "error_counts_as": math.inf})
    elif varies:
        measure = (mean.quantity, mean.limit, mean.power) if mean else ("failure rate", allowed, 1)
        procedure = _over_seeds(recipe, rate, allowed, measure)
    else:
        procedure = _failing_draws(found, recipe, calls, rate, allowed)
    return replace(procedure, values={"allowed": allowed, **procedure.values})


def _once(recipe: Recipe, seed: int, seeds: int, excused: float) -> Procedure:
    told = f"The script repeats this trial{f', up to {seeds:,} times' if seeds > 1 else ''}."
    return Procedure(
        verdicts.must_always_hold, [recipe.case], {"seed": seed, "seeds": seeds, "excused": excused}, told
    )


def _over_seeds(recipe: Recipe, rate: float, allowed: float, measure: tuple[str, float, int]) -> Procedure:
    # Half of Kelly's stake, which still wins if the rate was measured too high.
    stake = float(f"{min((rate - allowed) / (1 - allowed) / 2, 0.5):.2g}")
    seeds = math.ceil(120 / (min(rate - allowed, 1) * math.log1p(stake * (1 / allowed - 1)) / (1 - allowed)))
    values = {"allowed": allowed, "stake": stake, "seeds": max(seeds, 200), "measure": measure}
    told = "The script tries this input with the seeds 1, 2, 3 and so on, until luck is ruled out."
    return Procedure(verdicts.may_fail_rarely, [recipe.case], values, told)


def _failing_draws(found: Confirmation, recipe: Recipe, calls: int, rate: float, allowed: float) -> Procedure:
    """Where a script cannot draw the inputs, it holds some that failed.

    They are a share ``rate`` of all, so code that fails on ``allowed`` of all fails on at most
    ``allowed / rate`` of such inputs.
    """
    attack, share = found.attack, allowed / rate
    excused = min((rate + allowed) / 2, 0.99)
    room = min(max(_MOST_BYTES // len(json_text(recipe.case)), 1), _MOST_CASES)
    wanted = next((size for size in range(3, room) if _by_chance(size, share) < 0.6 * size), room)
    cases, tried = [(attack.target_seed(found.worst_seed), recipe.case)], 0
    for seed in seeds_for(found.worst_seed, "script", min(max(_MOST_CALLS // calls, 12), _MOST_SCANNED)):
        if len(cases) >= wanted:
            break
        tried += 1
        if run_trial(attack, seed).loss > excused:
            drawn = attack.kind.recipe(attack.claim, attack.instance(seed), attack.target_seed(seed))
            cases += [(attack.target_seed(seed), drawn.case)] if drawn else []
    values = {"excused": excused, "by_chance": min(_by_chance(len(cases), share), len(cases) - 1)}
    told = "The script repeats this trial"
    if len(cases) > 1:
        told += f", and {len(cases) - 1} more that failed among {count(tried, 'fresh draw')}"
    return Procedure(verdicts.may_fail_on_few, cases, values, told + ".")


def _by_chance(size: int, share: float) -> int:
    """The most failures that ``size`` trials, each failing with this probability, show without bad luck."""
    tail = 0.0
    for failures in range(size, 0, -1):
        tail += math.comb(size, failures) * share**failures * (1 - share) ** (size - failures)
        if tail > _BAD_LUCK:
            return failures
    return 0


async def picture(context: Context, found: Confirmation) -> list[Plot]:
    """Of a user's finding, if the target lives to give its answers."""
    if found.attack.claim.target.origin == "built-in" or found.worst.fatal:
        return []
    with _at_most_skipped(context, "picture"), suppress(TargetFailedError):
        if data := await context.call(_picture, found.attack, found.worst_seed):
            series = [Series(**each) for each in data["series"]]
            return [
                Plot(**data | {"series": series, "markers": [Marker(**each) for each in data["markers"]]})
            ]
    return []


def _picture(attack: Attack, seed: int) -> dict[str, Any] | None:
    # With every question, and not only those that were tested.
    whole = attack.sibling(window=None).instance(seed)
    plot = attack.kind.picture(attack.claim, whole, attack.target_seed(seed))
    return asdict(plot) if (plot := plot or _over_trials(attack, seed)) else None


def _over_trials(attack: Attack, seed: int) -> Plot | None:
    calls = attack.kind.calls(attack.claim, attack.instance(seed))
    seeds = [seed, *seeds_for(seed, "picture", min(_DRAWN_TRIALS - 1, _MOST_CALLS // 5 // calls))]
    ratios = [ratio for each in seeds if (ratio := run_trial(attack, each).ratio) is not None]
    if len(set(ratios)) < 2:
        return None
    return Plot(
        title="The error from trial to trial",
        x_label="trial",
        y_label="error over the bound",
        series=[Series("one trial", list(range(1, len(ratios) + 1)), ratios, style="points")],
        markers=[Marker("the bound", 1, "y")],
        caption="The worst trial, and then fresh ones.",
    )
