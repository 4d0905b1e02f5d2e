"""A claim with ranges.

A light look at many points, and a whole check at the ends and at the worst between.
"""

import asyncio
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from verify.checks.at_scale import guarantee_check
from verify.checks.attack import Attack
from verify.checks.claim_check import ClaimCheck
from verify.checks.guarantee import outline
from verify.checks.probe import probed, require_working
from verify.checks.screening import Effort, screen
from verify.claims.claim import Claim
from verify.claims.params import flag
from verify.results import Result, Table
from verify.running.context import Context, WorkerDiedError, derive_seed, names, slug
from verify.running.outcome import TargetBrokenError
from verify.text import number

_EFFORT = {
    "quick": Effort(calls=12_000, trials=6),
    "ci": Effort(calls=50_000, trials=24),
    "deep": Effort(calls=400_000, trials=200),
}
# A wrong size shows on the hardest members of the families that are about size, and these come first.
_FAMILIES, _MEMBERS = 3, 3
_MOST_WHOLE_CHECKS = 4


class RangeCheck(ClaimCheck):
    def parts(self) -> list[str]:
        return [
            "range",
            *(
                f"{_label(self.claim.points[0])}/{part}"
                for part in guarantee_check(self.claim.points[0]).parts()
            ),
        ]

    async def run(self, context: Context) -> Sequence[Result]:
        points = self.claim.points
        first = await probed(points[0], context)
        families = await _families(context, first)
        learnt = [
            replace(
                point,
                traits=first.traits,
                domain=first.domain if point.domain == points[0].domain else point.domain,
            )
            for point in points
        ]
        await require_working(context, *learnt[:2])
        scores = await asyncio.gather(*(_score(context, point, families) for point in learnt))
        between = sorted(range(2, len(points)), key=lambda place: scores[place], reverse=True)
        suspects = [place for place in between[:2] if scores[place][0]] or between[:1]
        chosen = sorted([0, 1, *suspects][: len(points)], key=lambda place: scores[place], reverse=True)
        results: list[Result] = []
        checked: dict[int, str] = {}
        for place in chosen:
            inner = replace(
                context,
                check_id=f"{self.id}/{_label(points[place])}",
                false_alarm=context.false_alarm / _MOST_WHOLE_CHECKS,
            )
            try:
                found = await guarantee_check(points[place]).run(inner)
            except TargetBrokenError as error:
                raise TargetBrokenError(
                    f"at {points[place].params}, {error.message}", error.target_traceback
                ) from None
            results += found
            checked[place] = next(
                (v for v in ("violated", "inconclusive") if any(r.verdict == v for r in found)), "pass"
            )
            if checked[place] == "violated" and not context.settings.expect:
                return results
        return results if "violated" in checked.values() else [*results, self._listing(scores, checked)]

    def _listing(self, scores: Sequence[tuple[int, float]], checked: dict[int, str]) -> Result:
        claim = self.claim
        rows: list[Any] = sorted(
            (*point.point.values(), checked.get(place, "screened"), round(scores[place][1], 4))
            for place, point in enumerate(claim.points)
        )
        ranges = ", ".join(
            f"{flag(name)} {number(low)}:{number(high)}" for name, (low, high) in claim.ranges.items()
        )
        whole = "; ".join(_label(claim.points[place]) for place in sorted(checked))
        told = f"Of {ranges}, {len(rows)} points were screened, and these checked in full: {whole}."
        return Result(
            id=f"{self.id}/range",
            verdict="pass",
            summary=told,
            claim=f"{claim.target.label}  {claim.guarantee} over {ranges}",
            trials=len(rows),
            sections=[Table("Points", (*claim.ranges, "result", "worst mean loss"), rows)],
            facts={"remarks": [told]},
        )


def _label(point: Claim) -> str:
    return slug(
        "+".join(
            f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in point.point.items()
        )
    )


async def _families(context: Context, claim: Claim) -> list[str]:
    families = [name for name, _, size in await context.call(outline, claim, None) if size]
    families = [
        name
        for name in families
        if not any(
            names(glob, f"{context.check_id}/{_label(claim)}/{name}") for glob in context.settings.skip
        )
    ]
    return families[:_FAMILIES] if Attack(claim=claim).kind.redraws else families


async def _score(context: Context, claim: Claim, families: Sequence[str]) -> tuple[int, float]:
    try:
        suspicion, value = await context.call(
            _screen_point, claim, families, context.seed("points"), _EFFORT[context.profile]
        )
    except WorkerDiedError:
        return 2, 1.0
    return suspicion, value


def _screen_point(claim: Claim, families: Sequence[str], seed: int, effort: Effort) -> tuple[int, float]:
    worst = (0, 0.0)
    for family in families:
        attack = Attack(claim=claim, family=family, matrix_seed=seed if claim.guarantee.for_all else None)
        for member in range(min(len(attack.members), _MEMBERS if attack.kind.redraws else 1)):
            found = screen(attack.sibling(member=member), derive_seed(seed, family, member), effort)
            worst = max(worst, (found.suspicion, found.value))
            if found.suspicion == 2:
                return worst
    return worst
