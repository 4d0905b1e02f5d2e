"""The sparsity at which basis pursuit stops working, beside Donoho and Tanner's weak transition."""

import asyncio
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from schemes.recovery import basis_pursuit
from schemes.vectors import Floats
from verify.results import Plot, Result, Series, Table
from verify.running.context import Check, Context
from verify.studies.sequential import Settled, Statement, median_interval, overall, settle

Solver = Callable[[Floats, Floats], Floats]

#: The limit of k/m for signed signals, by m/n.
TRANSITION = {0.1: 0.189, 0.2: 0.243, 0.3: 0.291, 0.5: 0.386, 0.7: 0.499}
TOLERANCE = 0.03

# The transition is blurred most where m/n is large, so those points get the most rows.
_ROWS = (60, 72, 84, 100, 126)
#: By profile: a multiple of the rows above, and the least number of matrices at each point.
_SIZES = {"quick": (1, 30), "ci": (2, 30), "deep": (4, 30)}
_MOST_MATRICES = 1000
_RECOVERED = 1e-6


def critical_ratio(solver: Solver, m: int, n: int, seed: int) -> float:
    """The k/m at which one Gaussian matrix stops recovering the first k entries of one sign pattern.

    If basis pursuit recovers a signal, it recovers each of its restrictions, so bisection finds that k. A
    uniform fraction is added: the result then exceeds k/m exactly as often as sparsity k is recovered, and
    its median is where the interpolated success rate crosses one half.
    """
    rng = np.random.default_rng(seed)
    matrix, signs = rng.standard_normal((m, n)), rng.choice([-1.0, 1.0], n)

    def fails(k: int) -> bool:
        x = np.where(np.arange(n) < k, signs, 0.0)
        return not np.abs(solver(matrix, matrix @ x) - x).max() <= _RECOVERED

    return (bisect_left(range(1, m + 1), True, key=fails) + rng.random()) / m


@dataclass(frozen=True)
class PhaseTransitionStudy:
    about = "Where basis pursuit stops working, beside the Donoho–Tanner transition"

    solver: Solver = basis_pursuit
    undersampling: tuple[float, ...] = tuple(TRANSITION)

    @property
    def id(self) -> str:
        return "study/donoho-tanner"

    def parts(self) -> Sequence[str]:
        return ("transition",)

    async def run(self, context: Context) -> Sequence[Result]:
        multiple, least = _SIZES[context.profile]
        rows = dict(zip(TRANSITION, _ROWS, strict=True))
        shapes = [
            (multiple * rows[share], round(multiple * rows[share] / share)) for share in self.undersampling
        ]
        expected = [TRANSITION[share] for share in self.undersampling]
        points = await asyncio.gather(
            *(
                self._point(context, *shape, limit, least)
                for shape, limit in zip(shapes, expected, strict=True)
            )
        )
        low, median, high = zip(*(median_interval(point.observations) for point in points), strict=True)
        verdicts = [overall(point.verdicts) for point in points]
        counts = [len(point.observations) for point in points]
        gap = float(np.abs(np.subtract(median, expected)).max())
        plot = Plot(
            title="Where basis pursuit recovers half of all signed signals",
            x_label="measurements over length, m/n",
            y_label="sparsity over measurements, k/m",
            series=[
                Series("basis pursuit", self.undersampling, median, low, high),
                Series(
                    f"Donoho and Tanner, ±{TOLERANCE}",
                    self.undersampling,
                    expected,
                    [limit - TOLERANCE for limit in expected],
                    [limit + TOLERANCE for limit in expected],
                    style="reference",
                ),
            ],
            caption="The median over Gaussian matrices of the largest sparsity that is recovered, with its "
            "95% interval. The reference is the limit for large n.",
        )
        table = Table(
            "The transition",
            ("m/n", "m×n", "matrices", "Donoho and Tanner", "measured", "from", "to", "verdict"),
            list(
                zip(
                    self.undersampling,
                    (f"{m}×{n}" for m, n in shapes),
                    counts,
                    expected,
                    *(np.round(column, 3).tolist() for column in (median, low, high)),
                    verdicts,
                    strict=True,
                )
            ),
        )
        result = Result(
            id=f"{self.id}/transition",
            verdict=overall(verdicts),
            summary=f"{verdicts.count('pass')} of {len(points)} points are shown to lie within {TOLERANCE} "
            f"of the transition; the largest gap in k/m is {gap:.3f}",
            claim=f"basis pursuit has even odds at a k/m within {TOLERANCE} of the weak transition",
            trials=sum(counts),
            source="Donoho and Tanner, the weak transition for signed signals",
            sections=(plot, table),
            facts={"undersampling": list(self.undersampling), "transition": list(median)},
        )
        return [result]

    async def _point(self, context: Context, m: int, n: int, limit: float, least: int) -> Settled:
        statements = (
            Statement(lambda ratio: ratio < limit - TOLERANCE, 0.5),
            Statement(lambda ratio: ratio > limit + TOLERANCE, 0.5),
        )
        experiment = partial(critical_ratio, self.solver, m, n)
        return await settle(
            context, (m, n), experiment, statements, least=least, most=_MOST_MATRICES, batch=5
        )


def checks() -> Sequence[Check]:
    return (PhaseTransitionStudy(),)
