"""Lopes's Figure 3: how many measurements ŝ(x) asks for, and what basis pursuit makes of them."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from schemes.estimation import numerical_sparsity, suggested_measurements
from schemes.oracle import Oracle
from schemes.recovery import GuidedRecovery
from schemes.recovery.guarantees import GuidedRecoveryGuarantee
from schemes.vectors import SparseVector, tail_norm
from verify.results import Plot, Result, Series, Table
from verify.running.context import Context
from verify.studies.lopes_signals import (
    PAPER_LENGTH,
    PAPER_MEASUREMENTS,
    PAPER_SPARSITY,
    Estimator,
    power_law,
)
from verify.studies.sequential import Statement, median_interval, overall, settle

Recovery = Callable[..., GuidedRecovery]

#: The Gaussian measurements that the paper's estimates asked for, by ν.
PAPER_COUNTS = {0.7: 4108, 1.0: 590, 1.3: 150}

_NOISE = 0.001
#: Each of the paper's counts is one random draw, so it need only lie between our 10th and 90th percentiles.
_PERCENTILE = 0.9
#: By profile: the length, the first round's measurements, and the least number of runs.
_SIZES = {"quick": (800, 200, 9), "ci": (1500, 300, 9), "deep": (PAPER_LENGTH, PAPER_MEASUREMENTS, 9)}
#: A count that is always off takes 225 runs to refute at the usual false-alarm level.
_MOST_RUNS = 400
_ENTRIES_SHOWN = 100


async def measurement_counts(context: Context, result_id: str, estimator: Estimator) -> Result:
    """Runs at the paper's size in every profile, since the counts depend on the length."""
    decays, printed = list(PAPER_COUNTS), list(PAPER_COUNTS.values())
    statements = [
        Statement(partial(_is_beyond, compare, slot, count), _PERCENTILE)
        for slot, count in enumerate(printed)
        for compare in (np.less, np.greater)
    ]
    least = 25 if context.profile == "deep" else 15
    experiment = partial(_suggestions, estimator)
    settled = await settle(context, "counts", experiment, statements, least=least, most=_MOST_RUNS, batch=5)
    low, median, high = zip(*map(median_interval, zip(*settled.observations, strict=True)), strict=True)
    from_truth = [suggested_measurements(PAPER_SPARSITY[decay], PAPER_LENGTH) for decay in decays]
    plot = Plot(
        title="Gaussian measurements that ŝ(x) asks for, at length 10,000",
        x_label="decay ν",
        y_label="2⌈ŝ⌉·ln(n/⌈ŝ⌉)",
        log_y=True,
        series=[
            Series("median", decays, median, low, high),
            Series("Lopes", decays, printed, style="reference"),
        ],
        caption=f"Medians over {len(settled.observations)} matrices, with 95% intervals.",
    )
    table = Table(
        "Suggested measurements",
        ("ν", "Lopes", "from the paper's s(x)", "our median", "from", "to"),
        list(zip(decays, printed, from_truth, median, low, high, strict=True)),
    )
    return Result(
        id=result_id,
        verdict=overall(settled.verdicts),
        summary=f"the median counts are {_listed(median, '.0f')}, and the paper's {_listed(printed, 'd')}",
        claim="each of the paper's counts lies between the 10th and the 90th percentile of ours",
        trials=len(settled.observations),
        source="Lopes, section 5 and Figure 3",
        sections=(plot, table),
    )


async def reconstructions(context: Context, result_id: str, recovery: Recovery) -> Result:
    """The paper prints no errors, so the median is held to its bound (5), at T = ⌈s(x)⌉ and c₁ = c₂ = 1."""
    n, m, least = _SIZES[context.profile]
    statements = [Statement(lambda run: not run["error"] <= run["allowed"], 0.5)]
    decays = list(PAPER_COUNTS)
    experiments = {decay: partial(_reconstruct, recovery, n, m, decay) for decay in decays}
    settled = await asyncio.gather(
        *(
            settle(
                context, ("recovery", decay), experiment, statements, least=least, most=_MOST_RUNS, batch=1
            )
            for decay, experiment in experiments.items()
        )
    )
    errors = [[run["error"] for run in each.observations] for each in settled]
    low, median, high = zip(*map(median_interval, errors), strict=True)
    typical = [
        sorted(s.observations, key=lambda run: run["error"])[len(s.observations) // 2] for s in settled
    ]
    allowed, best = ([run[name] for run in typical] for name in ("allowed", "best"))
    plot = Plot(
        title=f"Error of sparsity-guided recovery, at length {n:,}",
        x_label="decay ν",
        y_label="‖x̂−x‖₂/‖x‖₂",
        series=[
            Series("median error", decays, median, low, high),
            Series("error of the ⌈s(x)⌉ largest entries", decays, best, style="points"),
            Series("bound (5) of Lopes", decays, allowed, style="reference"),
        ],
        caption=f"Medians with 95% intervals, from a first round of {m:,} measurements and noise {_NOISE}.",
    )
    return Result(
        id=result_id,
        verdict=overall(each.verdicts[0] for each in settled),
        summary=f"the median relative errors are {_listed(median, '.3f')}; "
        f"the bound allows {_listed(allowed, '.3f')}",
        claim="the median error is at most noise + σ_T(x)₁/√T at T = ⌈s(x)⌉",
        trials=sum(map(len, errors)),
        source="Lopes, Figure 3 and (5)",
        sections=(plot, *(_overlay(n, decay, run) for decay, run in zip(decays, typical, strict=True))),
    )


def _is_beyond(compare: np.ufunc, slot: int, printed: int, counts: Sequence[int]) -> bool:
    return bool(compare(counts[slot], printed))


def _listed(values: Sequence[float], style: str) -> str:
    return ", ".join(format(value, style) for value in values)


def _suggestions(estimator: Estimator, seed: int) -> list[int]:
    sketch, rng = estimator(PAPER_LENGTH, PAPER_MEASUREMENTS, seed=seed), np.random.default_rng(seed)
    exact = np.array([sketch.measure(power_law(PAPER_LENGTH, decay)) for decay in PAPER_COUNTS])
    noisy = exact + rng.uniform(-_NOISE, _NOISE, exact.shape)
    return [suggested_measurements(sketch.estimate(y).value, PAPER_LENGTH) for y in noisy]


def _reconstruct(recovery: Recovery, n: int, m: int, decay: float, seed: int) -> dict[str, Any]:
    x = SparseVector.from_dense(power_law(n, decay))
    found = recovery(Oracle(x, noise=_NOISE, seed=seed), m=m, seed=seed)
    bound = GuidedRecoveryGuarantee(m=m, noise_factor=1, tail_factor=1, delta=0.5)
    comparison = bound.compare(x, found.x, _NOISE)
    return {
        "error": comparison.error,
        "allowed": comparison.allowed,
        "best": tail_norm(x, bound.terms(x), 2),
        "rows": found.used,
        "head": found.x[:_ENTRIES_SHOWN],
    }


def _overlay(n: int, decay: float, run: dict[str, Any]) -> Plot:
    x, places = power_law(n, decay), list(range(1, _ENTRIES_SHOWN + 1))
    return Plot(
        title=f"ν = {decay:g}: s(x) = {numerical_sparsity(x):.0f}, from {run['rows']:,} Gaussian rows",
        x_label="coordinate i",
        y_label="entry",
        log_x=True,
        series=[
            Series("recovered", places, run["head"], style="points"),
            Series("true signal", places, x[:_ENTRIES_SHOWN].tolist(), style="reference"),
        ],
        caption=f"The first {_ENTRIES_SHOWN} entries in the run of median error, {run['error']:.3f}.",
    )
