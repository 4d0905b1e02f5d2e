"""Chooses a target's hardest input, on seeds that no published figure rests on."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from verify.claims.claim import Claim
from verify.measuring import jobs
from verify.measuring.gauge import OWN_DATA, RANDOM, Input
from verify.measuring.readings import FAILURE, Reading
from verify.running.context import Context, WorkerDiedError, names

# In each round: how many inputs are left, and the most trials and calls for each at each point.
_ROUNDS = ((None, 3, 100_000), (6, 24, 600_000))
# A whole curve says more than a few points, unless those fail so much more often.
_HANDICAP = 0.25
_EFFORT = {"quick": 1, "ci": 3, "deep": 10}


def difficulty(readings: Sequence[Reading], *, bounded: bool) -> tuple[float, float]:
    """The share of failures, and then the mean square of the errors and of the false answers."""
    failures = [reading.shares[FAILURE] for reading in readings if FAILURE in reading.shares]
    failed = sum(hits / total for hits, total in failures if total) / max(len(failures), 1)
    squares = [min(abs(error), 1e150) ** 2 for reading in readings for error in reading.errors]
    if not squares:
        return failed, 0.0
    return failed if bounded else 0.0, math.fsum(squares) / len(squares)


def telling_points(usual: Sequence[tuple[Claim, tuple[float, float]]]) -> list[Claim]:
    """Up to three points where random input mostly succeeds, as nothing is harder than certain failure."""
    ranked = sorted(usual, key=lambda pair: pair[1])
    easy = [claim for claim, (failed, _) in ranked if failed <= 0.5] or [claim for claim, _ in ranked[:1]]
    return (
        [easy[place] for place in sorted({len(easy) - 1, 2 * len(easy) // 3, len(easy) // 3})] if easy else []
    )


@dataclass
class Scout:
    context: Context
    claims: Sequence[Claim]
    bounded: bool
    #: By family: what happened on an input that the target did not answer, so that it gives no curve.
    unanswered: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    async def inputs(self) -> list[Input]:
        """The hardest that is found, and the user's own data."""
        found = [Input(**each) for each in await self.context.call(jobs.hard_inputs, self.claims[-1])]
        wanted = {family: self._wants(family) for family in dict.fromkeys(each.family for each in found)}
        for glob in self.context.settings.only:
            if not any(names(glob, self._id(family)) for family in (RANDOM, *wanted)):
                self.notes.append(
                    f"--only {glob!r} matches none of its inputs: {', '.join(sorted({RANDOM, *wanted}))}."
                )
        left = [each for each in found if wanted[each.family] and each.family != OWN_DATA]
        for turn, (most, trials, calls) in enumerate(_ROUNDS):
            left = await self._ranked(left[:most], turn, trials, calls)
        return [*left[:1], *(each for each in found if each.family == OWN_DATA)]

    def _id(self, family: str) -> str:
        """``--only`` and ``--skip`` name a family as they do in a check."""
        return f"guarantee/{self.claims[0].name}/{family}"

    def _wants(self, family: str) -> bool:
        settings, result_id = self.context.settings, self._id(family)
        selected = not settings.only or any(names(glob, result_id) for glob in settings.only)
        return family != RANDOM and selected and not any(names(glob, result_id) for glob in settings.skip)

    async def _ranked(self, inputs: Sequence[Input], turn: int, trials: int, calls: int) -> list[Input]:
        effort = _EFFORT[self.context.profile]
        seeds = [self.context.seed("scouted", turn, index) for index in range(trials * effort)]
        scores: dict[Input, tuple[float, float]] = {}

        async def try_family(family: str) -> None:
            for given in (each for each in inputs if each.family == family):
                try:
                    readings = await self._readings(given, seeds, calls * effort)
                except WorkerDiedError as death:  # Its other members would each take as long.
                    self.unanswered[family] = f"{given.label}: {death.cause}"
                    return
                faults = [reading.fault for reading in readings if reading.fault]
                if 2 * len(faults) > len(readings):
                    self.unanswered.setdefault(family, f"{given.label}: {faults[0][1]}")
                elif readings:
                    failed, error = difficulty(readings, bounded=self.bounded)
                    scores[given] = (failed - _HANDICAP, 0.0) if given.partial else (failed, error)

        await asyncio.gather(*map(try_family, dict.fromkeys(each.family for each in inputs)))
        return sorted((each for each in inputs if each in scores), key=scores.__getitem__, reverse=True)

    async def _readings(self, given: Input, seeds: Sequence[int], calls: int) -> list[Reading]:
        return [
            Reading(**each)
            for claim in self.claims
            for each in await self.context.call(jobs.try_out, claim, given, seeds, calls)
        ]
