"""The measurements that batch recovery needs as the columns grow, beside the bounds of Andoni et al."""

import asyncio
import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from adversaries.batch import Batch, BatchSpace, hidden_dense_column
from schemes.batch import BatchGuarantee, batch_constant, batch_nonadaptive, batch_two_round
from schemes.batch.peeling import loaded_peeling
from schemes.oracle import Oracle
from schemes.vectors import SparseVector
from verify.games.nonadaptive_batch import nonadaptive_measurements
from verify.results import Plot, Result, Series, Table
from verify.running.context import Check, Context
from verify.studies.sequential import Settled, Statement, fitted_exponent, median_interval, overall, settle

N, K = 2**18, 4
#: How far a fitted exponent may be from the bound's. The exponents of the bounds are 0.7 or more apart.
TOLERANCE = 0.25

_COLUMNS = {"quick": (8, 20, 48), "ci": (8, 16, 32, 64, 128), "deep": (8, 16, 32, 64, 128, 256)}
_LEAST_RUNS = {"quick": 9, "ci": 15, "deep": 20}
_MOST_RUNS = 200
#: The buckets in a row for each entry of sparsity, in steps of about a fifth.
_LOADS = np.geomspace(0.125, 2, 15).tolist()


@dataclass(frozen=True)
class Contender:
    label: str
    scheme: Callable[..., list[SparseVector]]
    #: The paper's bound as a function of the columns, and in words.
    bound: Callable[[int], float]
    bound_text: str
    #: The bound is an explicit lower one, which the scheme is known to meet but for a factor of log n.
    from_below: bool = False


def _one_round_bound(columns: int) -> float:
    return nonadaptive_measurements(N, columns, K, 0.5)


def _doubling_bound(columns: int) -> float:
    return columns * math.log2(columns)


CONTENDERS = (
    Contender(
        "batch-nonadaptive",
        partial(batch_nonadaptive, eps=1),
        _one_round_bound,
        "c·(kc−c+1)/2, Theorem 1.3",
        True,
    ),
    Contender("batch-constant", batch_constant, _doubling_bound, "O(c·log c), Theorem 3.1"),
    Contender("batch-two-round", batch_two_round, float, "O(c), section 6"),
)


def needed_measurements(
    scheme: Callable[..., list[SparseVector]], counts: Sequence[int], seed: int
) -> list[int]:
    """For each number of columns, what the oracle counted at the narrowest sketches that recovered one batch.

    Bisection finds a load that works next to one that does not. Zero says that none worked.
    """
    rng = np.random.default_rng(seed)
    return [_needed(scheme, hidden_dense_column(BatchSpace(n=N, columns=c, k=K), rng), seed) for c in counts]


def _needed(scheme: Callable[..., list[SparseVector]], batch: Batch, seed: int) -> int:
    guarantee, columns, costs = BatchGuarantee(k=K, delta=0), batch.split, {len(_LOADS): 0}

    def works(step: int) -> bool:
        oracle = Oracle(*columns)
        output = scheme(oracle, k=K, delta=0.5, seed=seed, inner=partial(loaded_peeling, _LOADS[step]))
        costs[step] = oracle.measurements
        return guarantee.compare(batch.flat, Batch.of(output).flat, columns=batch.columns).ratio <= 1

    return costs[bisect_left(range(len(_LOADS)), True, key=works)]


@dataclass(frozen=True)
class BatchStudy:
    about = "Batch recovery, adaptive against non-adaptive, as the columns grow"

    contenders: tuple[Contender, ...] = CONTENDERS
    #: The numbers of columns, if not the profile's.
    columns: tuple[int, ...] = ()

    @property
    def id(self) -> str:
        return "study/batch-adaptivity"

    def parts(self) -> Sequence[str]:
        return ("growth",)

    async def run(self, context: Context) -> Sequence[Result]:
        counts = self.columns or _COLUMNS[context.profile]
        runs = await asyncio.gather(*(self._settle(context, each, counts) for each in self.contenders))
        series, exponents = [], {}
        rows: list[list[str | float]] = []
        for each, run in zip(self.contenders, runs, strict=True):
            by_count = ([cost or math.inf for cost in costs] for costs in zip(*run.observations, strict=True))
            low, median, high = zip(*map(median_interval, by_count), strict=True)
            series.append(Series(each.label, counts, median, low, high))
            least, exponents[each.label], most = median_interval(
                [fitted_exponent(counts, o) for o in run.observations]
            )
            figures = (_bound_exponent(each, counts), exponents[each.label], least, most)
            rows.append(
                [
                    each.label,
                    each.bound_text,
                    *(round(f, 2) for f in figures),
                    len(run.observations),
                    overall(run.verdicts),
                ]
            )
        bound = [_one_round_bound(count) for count in counts]
        plot = Plot(
            title="Batch recovery, adaptive against non-adaptive",
            x_label="columns, c",
            y_label="measurements needed",
            series=[*series, Series("lower bound for one round", counts, bound, style="reference")],
            log_x=True,
            log_y=True,
            caption=f"One random column of length {N:,} holds all the entries but one in each other column, "
            f"with k={K}. Each scheme's sketches are narrowed until it only just recovers the batch; the "
            "points are medians with 95% intervals. The line is Theorem 1.3 as corrected, at a success "
            "rate of one half. It counts dimensions, while a scheme also pays a factor of about log n to "
            "find the entries.",
        )
        table = Table(
            "Exponents of c, fitted over the same range",
            ("scheme", "bound", "its exponent", "measured", "from", "to", "runs", "verdict"),
            rows,
        )
        grown = ", ".join(f"c^{exponent:.2f} for {label}" for label, exponent in exponents.items())
        result = Result(
            id=f"{self.id}/growth",
            verdict=overall(verdict for run in runs for verdict in run.verdicts),
            summary=f"from c={counts[0]} to {counts[-1]} columns the measurements needed grow as {grown}",
            claim=f"no scheme's exponent exceeds its bound's by more than {TOLERANCE}; one round's is no "
            "further below it either, and it stays above the explicit lower bound",
            trials=sum(len(run.observations) for run in runs),
            source="Andoni, Kamma, Krauthgamer and Price, Theorems 1.3 and 3.1 and section 6",
            sections=(plot, table),
            facts={"columns": list(counts), "exponents": exponents},
        )
        return [result]

    async def _settle(self, context: Context, contender: Contender, counts: Sequence[int]) -> Settled:
        expected = _bound_exponent(contender, counts)
        statements = [Statement(lambda costs: fitted_exponent(counts, costs) > expected + TOLERANCE, 0.5)]
        if contender.from_below:
            floors = [contender.bound(count) for count in counts]
            statements += [
                Statement(lambda costs: fitted_exponent(counts, costs) < expected - TOLERANCE, 0.5),
                Statement(
                    lambda costs: any(0 < c < floor for c, floor in zip(costs, floors, strict=True)), 0.5
                ),
            ]
        experiment = partial(needed_measurements, contender.scheme, counts)
        least = _LEAST_RUNS[context.profile]
        return await settle(
            context, contender.label, experiment, statements, least=least, most=_MOST_RUNS, batch=3
        )


def _bound_exponent(contender: Contender, counts: Sequence[int]) -> float:
    return fitted_exponent(counts, [contender.bound(count) for count in counts])


def checks() -> Sequence[Check]:
    return (BatchStudy(),)
