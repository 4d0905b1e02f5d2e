"""How the size that four sketches need grows with 1/ε, k and n, beside Figure 1 of Price and Woodruff."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from schemes.sketches import CountMinTopK, CountSketchTop2K, CountSketchTopK, MultiscaleL1
from verify.results import Plot, Result, Series, Table, Verdict
from verify.running.context import Check, Context
from verify.studies import scaling_widths as widths
from verify.studies.scaling_widths import DELTA, Point, Signal, Sketch, needed_along
from verify.studies.sequential import Statement, fitted_exponent, median_interval, overall, settle

#: By point: the width needed, and the measurements at that width.
Run = Sequence[Sequence[float]]


@dataclass(frozen=True)
class Contender:
    label: str
    sketch: Sketch
    #: Its power of 1/ε in Figure 1.
    power: float
    #: The signal that is hardest for it.
    signal: Signal
    #: The trials of one staircase. Where failures thin out slowly with the width, it takes more.
    steps: int = 24


@dataclass(frozen=True)
class Pair:
    """Two schemes for ℓp/ℓp: one whose output is k-sparse, and one whose output may be longer."""

    p: int
    sparse: Contender
    free: Contender


@dataclass(frozen=True)
class Axis:
    symbol: str
    value: Callable[[Point], float]
    #: How far a fitted exponent may lie from that of Figure 1.
    margin: float
    #: What is fitted. The depth is the scheme's choice, and only along n does Figure 1 speak of it.
    size: str = "width"
    #: The signals that every scheme meets first.
    signals: tuple[Signal, ...] = ()


PAIRS = (
    Pair(
        2,
        Contender("count-sketch-topk", CountSketchTopK, 2, widths.NEAR_TIES, steps=120),
        Contender("count-sketch-top2k", CountSketchTop2K, 1, widths.FLAT_FLOOR),
    ),
    Pair(
        1,
        Contender("count-min-topk", CountMinTopK, 1, widths.SHORT_TAIL),
        Contender("multiscale-l1", MultiscaleL1, 0.5, widths.LONG_TAIL),
    ),
)
AXES = {
    "eps": Axis("1/ε", lambda point: 1 / point.eps, 0.2),
    # These two are swept at a large ε, where it is hardest to recover k entries with no error at all.
    "k": Axis("k", lambda point: point.k, 0.25, signals=(widths.ALONE,)),
    "n": Axis("n", lambda point: point.n, 0.15, "measurements", (widths.ALONE,)),
}

# By profile, as powers of two. At a larger ε the k largest entries collide, whatever the signal, and that
# sets the width. A smaller one needs a longer signal, or most buckets would hold no noise at all.
_EPS_SWEEPS = {"quick": (16, range(6, 10)), "ci": (17, range(6, 10)), "deep": (18, range(6, 11))}
# Below k=4 a term in 1/ε alone, the price of making no error at all, hides the growth with k.
_K_SWEEPS = {"quick": (13, (2, 6)), "ci": (15, (2, 4, 6, 8)), "deep": (17, (2, 4, 6, 8, 10))}
_N_SWEEPS = {"quick": (10, 14), "ci": (10, 12, 14, 16), "deep": (10, 12, 14, 16, 18)}
_LEAST_RUNS = {"quick": 9, "ci": 12, "deep": 12}
_MOST_RUNS = 100


def sweep(axis: str, profile: str) -> list[Point]:
    if axis == "eps":
        length, powers = _EPS_SWEEPS[profile]
        return [Point(2**length, 2, 2.0**-power) for power in powers]
    if axis == "k":
        length, sparsities = _K_SWEEPS[profile]
        return [Point(2**length, 2**power, 0.5) for power in sparsities]
    return [Point(2**power, 4, 0.5) for power in _N_SWEEPS[profile]]


@dataclass(frozen=True)
class ScalingStudy:
    about = "The size needed against ε, k and n, with k-sparse output and without"

    pairs: tuple[Pair, ...] = PAIRS
    sweep: Callable[[str, str], Sequence[Point]] = sweep

    @property
    def id(self) -> str:
        return "study/scaling"

    def parts(self) -> dict[str, tuple[Pair, str]]:
        return {f"l{pair.p}-{axis}": (pair, axis) for pair in self.pairs for axis in AXES}

    async def run(self, context: Context) -> Sequence[Result]:
        parts = {
            f"{self.id}/{name}": _Part(pair, AXES[axis], self.sweep(axis, context.profile))
            for name, (pair, axis) in self.parts().items()
        }
        return await asyncio.gather(
            *(part.run(context, id) for id, part in parts.items() if context.wants(id))
        )


@dataclass(frozen=True)
class _Fit:
    """What the runs of one scheme showed."""

    contender: Contender
    verdict: Verdict
    runs: Sequence[Run]
    curve: Series
    #: The median, between the ends of its interval.
    exponent: tuple[float, float, float]

    def __str__(self) -> str:
        return "{1:z.2f} ({0:z.2f} to {2:z.2f})".format(*self.exponent)

    @property
    def last_measurements(self) -> float:
        return median_interval([run[-1][1] or math.inf for run in self.runs])[1]


@dataclass(frozen=True)
class _Part:
    """One pair along one axis."""

    pair: Pair
    axis: Axis
    points: Sequence[Point]

    @property
    def xs(self) -> list[float]:
        return [self.axis.value(point) for point in self.points]

    def signals(self, contender: Contender) -> list[Signal]:
        """One signal shows that a scheme needs more. To need less, the other must survive that one too."""
        rival = [self.pair.sparse.signal] if contender is self.pair.free else []
        return [*self.axis.signals, contender.signal, *rival]

    def expected(self, contender: Contender) -> float:
        """The exponent of k·log n/ε^power over these points."""
        sizes = [point.k * math.log(point.n) / point.eps**contender.power for point in self.points]
        return fitted_exponent(self.xs, sizes)

    def sizes(self, run: Run) -> list[float]:
        return [width if self.axis.size == "width" else measurements for width, measurements in run]

    def exponent(self, run: Run) -> float:
        return fitted_exponent(self.xs, self.sizes(run))

    async def _fit(self, context: Context, result_id: str, each: Contender) -> _Fit:
        expected, margin = self.expected(each), self.axis.margin
        settled = await settle(
            context,
            (result_id, each.label),
            partial(needed_along, each.sketch, self.pair.p, self.signals(each), self.points, each.steps),
            [
                Statement(lambda run: self.exponent(run) < expected - margin, 0.5),
                Statement(lambda run: self.exponent(run) > expected + margin, 0.5),
            ],
            least=_LEAST_RUNS[context.profile],
            most=_MOST_RUNS,
            batch=1,
        )
        runs = settled.observations
        by_point = zip(*([size or math.inf for size in self.sizes(run)] for run in runs), strict=True)
        low, median, high = zip(*map(median_interval, by_point), strict=True)
        exponent = median_interval([self.exponent(run) for run in runs])
        curve = Series(f"{each.label}: slope {exponent[1]:z.2f}", self.xs, median, low, high)
        return _Fit(each, overall(settled.verdicts), runs, curve, exponent)

    async def run(self, context: Context, result_id: str) -> Result:
        contenders = (self.pair.sparse, self.pair.free)
        fits = await asyncio.gather(*(self._fit(context, result_id, each) for each in contenders))
        axis, (first, *_, last) = self.axis, self.xs
        return Result(
            id=result_id,
            verdict=overall(fit.verdict for fit in fits),
            summary=f"from {axis.symbol}={first:,.0f} to {last:,.0f} the exponent of the {axis.size} is "
            + " and ".join(f"{fit} for {fit.contender.label}" for fit in fits),
            claim=f"the exponent of {axis.symbol} is within {axis.margin} of "
            + " and of ".join(f"{self.expected(each):.2g} for {each.label}" for each in contenders),
            trials=sum(len(fit.runs) for fit in fits),
            source="Price and Woodruff, Figure 1",
            notes=self._notes(fits),
            sections=(self._plot(fits), self._table(fits)),
            facts={
                "points": [vars(point) for point in self.points],
                "needed": {fit.contender.label: list(fit.curve.y) for fit in fits},
                "exponents": {fit.contender.label: fit.exponent[1] for fit in fits},
                "intervals": {fit.contender.label: list(fit.exponent[::2]) for fit in fits},
            },
        )

    def _table(self, fits: Sequence[_Fit]) -> Table:
        rows = [
            (
                fit.contender.label,
                "; ".join(signal.label for signal in self.signals(fit.contender)),
                f"{self.expected(fit.contender):.2f}",
                str(fit),
                len(fit.runs),
                f"{fit.last_measurements:,.0f}",
                fit.verdict,
            )
            for fit in fits
        ]
        columns = ("scheme", "signals", "Figure 1", "measured", "runs", "most measurements", "verdict")
        return Table(f"Exponents of {self.axis.symbol}, with 95% intervals", columns, rows)

    def _plot(self, fits: Sequence[_Fit]) -> Plot:
        references = []
        for fit in fits:
            slope = self.expected(fit.contender)
            heights = [fit.curve.y[0] * (x / self.xs[0]) ** slope for x in self.xs]
            references.append(Series(f"theory: slope {slope:.2g}", self.xs, heights, style="reference"))
        point, p = self.points[0], self.pair.p
        fixed = {"n": f"n={point.n:,}", "k": f"k={point.k}", "1/ε": f"ε={point.eps:g}"}
        return Plot(
            title=f"The {self.axis.size} needed for (1+ε) ℓ{p}/ℓ{p}, against {self.axis.symbol}",
            x_label=self.axis.symbol,
            y_label=f"{self.axis.size} needed for ℓ{p}/ℓ{p}",
            series=[*(fit.curve for fit in fits), *references],
            log_x=True,
            log_y=True,
            caption=f"With {' and '.join(text for name, text in fixed.items() if name != self.axis.symbol)}. "
            f"Each scheme keeps its own depth, and is narrowed until it fails {DELTA:.0%} of trials. Medians "
            "of the runs, with 95% intervals. Figure 1 states no constants, so each of its slopes is drawn "
            "through its scheme's first point.",
        )

    def _notes(self, fits: Sequence[_Fit]) -> list[str]:
        notes = [
            f"At the last point {fit.contender.label} takes n measurements or more. It takes "
            "a longer signal for such a sketch to save anything."
            for fit in fits
            if self.points[-1].n <= fit.last_measurements < math.inf
        ]
        if self.axis.size != "width":
            notes.append("These sizes cannot tell log n from log(n/k), or from a small power of n.")
        elif self.pair.p == 1:
            notes.append(
                f"The width is that of one table, and {self.pair.free.label} has about log₂(1/ε) of them. "
                "Its measurements grow faster by that factor."
            )
        return notes


def checks() -> Sequence[Check]:
    return (ScalingStudy(),)
