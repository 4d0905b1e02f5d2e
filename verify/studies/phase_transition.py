"""The sparsity at which basis pursuit stops working, beside Donoho and Tanner's weak transition."""

import asyncio
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from schemes.guarantees import ExactGuarantee
from schemes.vectors import Floats
from verify.claims.claim import Claim
from verify.measuring.crossings import even_odds
from verify.measuring.gauge import Input
from verify.measuring.intervals import Estimate
from verify.measuring.jobs import gauge_of
from verify.measuring.readings import FAILURE
from verify.measuring.slices import Trace
from verify.measuring.survey import Subject, measure_input
from verify.results import Plot, Result, Series, Table, Verdict
from verify.running.context import Check, Context, derive_seed
from verify.studies.sequential import Statement, overall, settle
from verify.suite.catalogue import scheme_named
from verify.targets.target import Target

Solver = Callable[[Floats, Floats], Floats]

#: The limit of k/m for signed signals, by m/n.
TRANSITION = {0.1: 0.189, 0.2: 0.243, 0.3: 0.291, 0.5: 0.386, 0.7: 0.499}
TOLERANCE = 0.03

# The transition is blurred most where m/n is large, so those points get the most rows.
_ROWS = (60, 72, 84, 100, 126)
#: By profile, a multiple of those.
_MULTIPLE = {"quick": 1, "ci": 2, "deep": 4}
#: The failure rate is measured at these distances from the limit, with so many matrices at each.
_OFFSETS, _MATRICES = (-0.075, -0.045, -0.015, 0.015, 0.045, 0.075), 40
_MOST_MATRICES = 1000
_RECOVERED = 1e-6


class _Point(NamedTuple):
    #: The k/m at which half of the trials fail.
    ratio: Estimate
    verdict: Verdict
    matrices: int


def _with_sparsity(claim: Claim, k: int) -> Claim:
    guarantee = ExactGuarantee(k=k, rtol=_RECOVERED, delta=claim.guarantee.delta)
    return replace(claim, guarantee=guarantee, params=claim.params | {"k": k}, point={"k": k})


def _surprises(claim: Claim, limit: float, seed: int) -> tuple[bool, bool]:
    """Whether one trial just below the limit fails, and whether one just above it succeeds.

    The sparsity is rounded at random, so each rate lies on the line between those of two whole numbers.
    """

    def fails(ratio: float) -> bool:
        own = derive_seed(seed, ratio)
        k = math.floor(ratio * claim.params.m + np.random.default_rng(derive_seed(own, "k")).random())
        ((reading,),) = gauge_of(_with_sparsity(claim, k)).play(Input(), (), [own])
        return bool(reading.shares[FAILURE][0])

    return fails(limit - TOLERANCE), not fails(limit + TOLERANCE)


@dataclass(frozen=True)
class PhaseTransitionStudy:
    about = "Where basis pursuit stops working, beside the Donoho–Tanner transition"

    #: In place of the built-in basis pursuit.
    solver: Solver | None = None
    undersampling: tuple[float, ...] = tuple(TRANSITION)

    @property
    def id(self) -> str:
        return "study/donoho-tanner"

    def parts(self) -> Sequence[str]:
        return ("transition",)

    async def run(self, context: Context) -> Sequence[Result]:
        multiple = _MULTIPLE[context.profile]
        rows = dict(zip(TRANSITION, _ROWS, strict=True))
        shapes = [
            (multiple * rows[share], round(multiple * rows[share] / share)) for share in self.undersampling
        ]
        expected = [TRANSITION[share] for share in self.undersampling]
        points = await asyncio.gather(
            *(self._point(context, *shape, limit) for shape, limit in zip(shapes, expected, strict=True))
        )
        median, low, high = zip(*(point.ratio for point in points), strict=True)
        verdicts = [point.verdict for point in points]
        counts = [point.matrices for point in points]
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
            caption="The sparsity at which half of the trials with a Gaussian matrix fail, with its "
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

    async def _point(self, context: Context, m: int, n: int, limit: float) -> _Point:
        claim = scheme_named("basis-pursuit").claim(n=n, m=m)
        if self.solver is not None:
            claim = replace(claim, target=Target.of(self.solver))
        ks = sorted({round((limit + offset) * m) for offset in _OFFSETS})
        subject = Subject(label=claim.name, claims=[_with_sparsity(claim, k) for k in ks])
        settings = replace(context.settings, trials=min(context.settings.trials or _MATRICES, _MATRICES))
        await measure_input(replace(context, settings=settings, check_id=f"{self.id}/{m}"), subject, Input())
        rates = Trace(subject, Input(), {"k": ks}).line(FAILURE, "k", {})
        # The verdict has trials of its own, since the curve's intervals allow for no second look.
        statements = [Statement(itemgetter(side), 0.5) for side in (0, 1)]
        experiment = partial(_surprises, claim, limit)
        settled = await settle(context, (m, n), experiment, statements, least=20, most=_MOST_MATRICES)
        return _Point(
            Estimate(*(k / m for k in even_odds([*rates], [*rates.values()]))),
            overall(settled.verdicts),
            len(ks) * (settings.trials or 0) + 2 * len(settled.observations),
        )


def checks() -> Sequence[Check]:
    return (PhaseTransitionStudy(),)
