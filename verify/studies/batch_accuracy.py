"""How the measurements of Algorithm 2 of Andoni et al. grow with 1/ε, under each of two inner schemes."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from adversaries.space import signs
from schemes.batch.one_plus_eps import bucket_sparsities, first_estimate, multiscale
from schemes.batch.plan import Plan
from schemes.oracle import Oracle
from schemes.sketches.sizing import multiscale_kept
from schemes.vectors import SparseVector
from verify.results import Plot, Result, Series, Table
from verify.running.context import Check, Context
from verify.studies.sequential import Statement, fitted_exponent, median_interval, overall, settle

N, DELTA = 2**32, 0.2
#: How far a fitted exponent may lie from the stated one. The two stated ones are 0.5 apart.
MARGIN = 0.2

#: By profile, the powers of two that 1/ε takes. At a larger ε the widths' terms without ε still count.
_POWERS = {"quick": range(4, 8), "ci": range(4, 11), "deep": range(4, 13)}
_NOISE_ENTRIES = 16


@dataclass(frozen=True)
class Refiner:
    label: str
    plan: Callable[[Plan], Plan]
    #: The stated exponent of 1/ε, and the number of tables, which is a logarithm that the theorem's Õ hides.
    power: float
    tables: Callable[[float], int]


REFINERS = (
    Refiner("batch-multiscale", multiscale, 1.5, lambda eps: len(multiscale_kept(1, eps))),
    Refiner("batch-eps", lambda plan: plan, 2, lambda eps: 1),
)


def asked_sparsities(columns: int, epsilons: Sequence[float], seed: int) -> list[list[tuple[int, int]]]:
    """For each ε: the sparsities of the last recovery, and how many columns get each.

    Every column is the same spike over noise. So none is left out, and all fall in one bucket of columns: the
    number of buckets is another logarithm that the theorem's Õ hides.
    """
    rng = np.random.default_rng(seed)
    heights = np.append(4 * _NOISE_ENTRIES, np.ones(_NOISE_ENTRIES))
    x = SparseVector(N, rng.choice(N, heights.size, replace=False), heights * signs(heights.size, rng))
    plan = Plan(n=N, columns=columns, delta=DELTA, seed=seed)
    _, residuals = first_estimate(Oracle(*[x] * columns), plan)
    return [sorted(Counter(bucket_sparsities(plan, eps, residuals).values()).items()) for eps in epsilons]


@dataclass(frozen=True)
class BatchAccuracyStudy:
    about = "Batch recovery as ε falls: the ε^−3/2 of Theorem 1.2 beside ε⁻²"

    refiners: tuple[Refiner, ...] = REFINERS

    @property
    def id(self) -> str:
        return "study/batch-accuracy"

    def parts(self) -> Sequence[str]:
        return ("exponents",)

    async def run(self, context: Context) -> Sequence[Result]:
        inverses = [2**power for power in _POWERS[context.profile]]
        # With fewer than 1/ε columns, each would simply be asked for all the entries of the batch.
        columns, epsilons = inverses[-1], [1 / each for each in inverses]

        def counts(refiner: Refiner, run: Sequence[Sequence[Sequence[int]]]) -> list[int]:
            plan = refiner.plan(Plan(n=N, columns=columns, delta=DELTA))
            return [
                sum(number * plan.rows(sparsity, eps) for sparsity, number in asked)
                for eps, asked in zip(epsilons, run, strict=True)
            ]

        def exponent(refiner: Refiner, run: Sequence[Sequence[Sequence[int]]]) -> float:
            return fitted_exponent(
                inverses, np.divide(counts(refiner, run), [*map(refiner.tables, epsilons)]).tolist()
            )

        def strays(refiner: Refiner, run: Sequence[Sequence[Sequence[int]]]) -> bool:
            return abs(exponent(refiner, run) - refiner.power) > MARGIN

        statements = [Statement(partial(strays, refiner), 0.5) for refiner in self.refiners]
        experiment = partial(asked_sparsities, columns, epsilons)
        settled = await settle(context, "runs", experiment, statements, least=7, most=100, batch=3)
        runs, series, rows, exponents = settled.observations, [], [], {}
        for refiner, verdict in zip(self.refiners, settled.verdicts, strict=True):
            by_eps = zip(*(counts(refiner, run) for run in runs), strict=True)
            low, median, high = zip(*map(median_interval, by_eps), strict=True)
            exponents[refiner.label] = median_interval([exponent(refiner, run) for run in runs])[1]
            whole = fitted_exponent(inverses, median)
            series.append(Series(f"{refiner.label}: slope {whole:.2f}", inverses, median, low, high))
            rows.append(
                (refiner.label, refiner.power, round(exponents[refiner.label], 2), round(whole, 2), verdict)
            )
        plot = Plot(
            title="The last recovery of Algorithm 2, against 1/ε",
            x_label="1/ε",
            y_label="measurements",
            series=series,
            log_x=True,
            log_y=True,
            caption=f"With {columns} equal columns of length 2³² and k=1. The algorithm runs until it has "
            "chosen each column's sparsity. The sketches that it then asks for are counted, and not decoded. "
            "batch-multiscale has log₂(1/ε) + 1 tables a column, so its total grows faster than one does.",
        )
        table = Table(
            "Exponents of 1/ε", ("scheme", "stated", "of one table", "of all tables", "verdict"), rows
        )
        result = Result(
            id=f"{self.id}/exponents",
            verdict=overall(settled.verdicts),
            summary=f"from 1/ε={inverses[0]} to {inverses[-1]} the exponent of one table's measurements is "
            + " and ".join(
                f"{one:.2f} for {label} ({whole:.2f} for all its tables)"
                if one != whole
                else f"{one:.2f} for {label}"
                for label, _, one, whole, _ in rows
            ),
            claim=f"the exponent of 1/ε is within {MARGIN} of "
            + " and of ".join(f"{each.power:g} for {each.label}" for each in self.refiners),
            trials=len(runs),
            source="Andoni, Kamma, Krauthgamer and Price, Theorem 1.2",
            sections=(plot, table),
            facts={"exponents": exponents},
        )
        return [result]


def checks() -> Sequence[Check]:
    return (BatchAccuracyStudy(),)
