"""Each adversary of a lower bound must break its scheme when that is small, and not at its own size."""

import asyncio
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median
from typing import Any

import numpy as np

from adversaries import code_based, gaussian_noise, null_space, one_dense_column
from adversaries.batch import Batch
from schemes.batch import BatchGuarantee, batch_eps, batch_nonadaptive
from schemes.batch.peeling import loaded_peeling
from schemes.guarantees import NormGuarantee
from schemes.oracle import Oracle
from schemes.recovery.lp_uniform import LpUniform, lp_uniform_guarantee
from schemes.sketches import CountSketchTop2K, MultiscaleL1
from schemes.vectors import Floats, SparseVector
from verify.games.floors import l2_measurements
from verify.games.game import figure
from verify.games.nonadaptive_batch import nonadaptive_measurements
from verify.results import Marker, Plot, Result, Series, Verdict
from verify.running.context import Check, Context
from verify.statistics import binomial_interval
from verify.studies.sequential import Statement, overall, settle

DELTA = 0.3

_LEAST_RUNS = {"quick": 16, "ci": 100, "deep": 400}

#: Given a size, or None for the scheme's own, and a seed: whether the scheme failed, and its measurements.
Attempt = Callable[[Any, int], tuple[bool, int]]


@dataclass(frozen=True, kw_only=True)
class Duel:
    """One adversary against the schemes that it was made for."""

    source: str
    setting: str
    attempts: Mapping[str, Attempt]
    #: In rising order. The scheme's own size follows them.
    sizes: Sequence[float]
    #: The paper's bound, and what it is. It binds the first scheme.
    bound: Callable[[], float]
    bound_text: str


def _fails(scheme: Any, guarantee: NormGuarantee, x: Floats) -> bool:
    signal = SparseVector.from_dense(x)
    return guarantee.compare(signal, scheme.recover_sparse(scheme.measure(signal))).ratio > 1


def _on_table(
    sketch: Callable[..., Any],
    p: int,
    draw: Callable[..., Floats],
    goal: Mapping[str, Any],
    width: int | None,
    seed: int,
) -> tuple[bool, int]:
    scheme = sketch(**goal, delta=DELTA, width=width, seed=seed)
    guarantee = NormGuarantee(p=p, q=p, k=goal["k"], factor=1 + goal["eps"], delta=DELTA)
    return _fails(scheme, guarantee, draw(**goal, seed=seed)), scheme.m


def _on_fixed_matrix(n: int, k: int, m: int | None, seed: int) -> tuple[bool, int]:
    scheme, guarantee = LpUniform(n, k, delta=DELTA, m=m, seed=seed), lp_uniform_guarantee(n, k, 1, DELTA)
    twins = null_space(scheme.matrix, k, seed=seed)
    return any(_fails(scheme, guarantee, x) for x in twins), scheme.m


def _on_batch(scheme: Callable[..., list[SparseVector]], load: float | None, seed: int) -> tuple[bool, int]:
    columns = [SparseVector.from_dense(x) for x in one_dense_column(**_BATCH, seed=seed)]
    oracle, inner = Oracle(*columns), None if load is None else partial(loaded_peeling, load)
    output = Batch.of(scheme(oracle, k=_BATCH["k"], eps=0.5, delta=DELTA, seed=seed, inner=inner))
    guarantee = BatchGuarantee(k=_BATCH["k"], factor=1.5, delta=DELTA)
    return guarantee.compare(
        Batch.of(columns).flat, output.flat, columns=len(columns)
    ).ratio > 1, oracle.measurements


_NOISY: Mapping[str, Any] = {"n": 2**14, "k": 4, "eps": 1 / 16}
_CODED: Mapping[str, Any] = {"n": 2**16, "k": 2, "eps": 1 / 16}
_BATCH = {"n": 2**14, "columns": 8, "k": 3}

DUELS = {
    "gaussian-noise": Duel(
        source="Price and Woodruff, Theorem 4.4",
        setting="n=16,384, k=4 and ε=1/16",
        attempts={"count-sketch-top2k": partial(_on_table, CountSketchTop2K, 2, gaussian_noise, _NOISY)},
        sizes=(2, 16, 48, 60, 72, 108),
        bound=partial(l2_measurements, **_NOISY, delta=DELTA),
        bound_text="Theorem 4.4, with its constant worked out",
    ),
    "code-based": Duel(
        source="Price and Woodruff, Theorem 6.10",
        setting="n=65,536, k=2 and ε=1/16",
        attempts={"multiscale-l1": partial(_on_table, MultiscaleL1, 1, code_based, _CODED)},
        sizes=(2, 12, 18, 24, 36),
        bound=lambda: _CODED["k"] / math.sqrt(_CODED["eps"]),
        bound_text="k/√ε, which Theorem 6.10 gives up to logarithms and a constant",
    ),
    "null-space": Duel(
        source="Lopes, Lemma 1; Morgan and Nelson, Corollary 2",
        setting="n=96 and k=2, for all signals at once",
        attempts={"lp-uniform": partial(_on_fixed_matrix, 96, 2)},
        sizes=(3, 16, 21, 25, 32),
        bound=lambda: 4,
        bound_text="2k, below which two k-sparse signals have equal measurements",
    ),
    "one-dense-column": Duel(
        source="Andoni, Kamma, Krauthgamer and Price, Theorem 1.3",
        setting="8 columns, n=16,384 and k=3",
        attempts={
            "batch-nonadaptive": partial(_on_batch, batch_nonadaptive),
            "batch-eps": partial(_on_batch, batch_eps),
        },
        sizes=(0.04, 0.12, 0.2, 0.3, 0.45),
        bound=partial(nonadaptive_measurements, **_BATCH, success=1 - DELTA),
        bound_text="Theorem 1.3 as corrected, for one round",
    ),
}


def _at_each_size(attempt: Attempt, sizes: Sequence[float], seed: int) -> list[tuple[bool, int]]:
    return [attempt(size, seed % 2**31) for size in (*sizes, None)]


@dataclass(frozen=True)
class AdversaryStudy:
    about = "The four adversaries of the lower bounds: failure against the number of measurements"

    duels: tuple[tuple[str, Duel], ...] = tuple(DUELS.items())

    @property
    def id(self) -> str:
        return "study/adversaries"

    def parts(self) -> Sequence[str]:
        return [name for name, _ in self.duels]

    async def run(self, context: Context) -> Sequence[Result]:
        wanted = {
            f"{self.id}/{name}": duel for name, duel in self.duels if context.wants(f"{self.id}/{name}")
        }
        return await asyncio.gather(*(_result(context, *each) for each in wanted.items()))


async def _result(context: Context, result_id: str, duel: Duel) -> Result:
    statements = [Statement(lambda run: not run[0][0], DELTA), Statement(lambda run: run[-1][0], DELTA)]
    least, series, markers, told, trials = _LEAST_RUNS[context.profile], [], [], [], 0
    verdicts: list[Verdict] = []
    for label, attempt in duel.attempts.items():
        experiment = partial(_at_each_size, attempt, duel.sizes)
        settled = await settle(
            context, (result_id, label), experiment, statements, least=least, most=4 * least, batch=4
        )
        runs, by_size = len(settled.observations), list(zip(*settled.observations, strict=True))
        costs = [median(cost for _, cost in attempts) for attempts in by_size]
        failures = [sum(failed for failed, _ in attempts) for attempts in by_size]
        low, high = zip(*(binomial_interval(count, runs, 0.025) for count in failures), strict=True)
        series.append(Series(label, costs, np.divide(failures, runs).tolist(), low, high))
        markers.append(Marker(f"{label}'s own size: {costs[-1]:,.0f}", costs[-1]))
        broken = [cost for cost, count in zip(costs, failures, strict=True) if 2 * count > runs]
        bites = (
            f"fails most trials up to {max(broken):,.0f} measurements"
            if broken
            else "never fails most trials"
        )
        told.append(f"{label} {bites}, and {failures[-1]} of {runs} at its own {costs[-1]:,.0f}")
        verdicts += settled.verdicts
        trials += runs * len(costs)
    bound, name = duel.bound(), result_id.rpartition("/")[2]
    plot = Plot(
        title=f"The {name} adversary",
        x_label="measurements",
        y_label="share of trials failed",
        series=series,
        markers=[Marker(f"lower bound: {figure(bound)}", bound), *markers],
        log_x=True,
        caption=f"With {duel.setting}, and 95% intervals. The lower bound is {duel.bound_text}.",
    )
    return Result(
        id=result_id,
        verdict=overall(verdicts),
        summary=f"{'; '.join(told)}; the lower bound is {figure(bound)}",
        claim=f"the scheme fails at least {1 - DELTA:.0%} of trials at its smallest size, "
        f"and at most δ={DELTA} at its own",
        trials=trials,
        source=duel.source,
        sections=(plot,),
        facts={"lower_bound": bound, "failure_rates": {each.label: [each.x, each.y] for each in series}},
    )


def checks() -> Sequence[Check]:
    return (AdversaryStudy(),)
