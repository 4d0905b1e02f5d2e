"""Runs the trials of one input at one point. A crash or a hang costs that point, and not the rest."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from verify.claims.claim import Claim
from verify.measuring import jobs
from verify.measuring.gauge import Input, Leg
from verify.measuring.readings import COUNT, Reading
from verify.running.context import Context, WorkerDiedError, derive_seed

# By profile: the trials at a point, and the trials and the calls that all points of one input share.
_MOST_TRIALS = {"quick": 400, "ci": 1000, "deep": 10_000}
_SHARED_TRIALS = {"quick": 4000, "ci": 40_000, "deep": 400_000}
_SHARED_CALLS = {"quick": 15_000_000, "ci": 100_000_000, "deep": 1_000_000_000}
# With fewer, an interval for a skewed quantity falls short of its 95%.
_FEWEST_TRIALS = 40
_CALLS_A_BATCH, _LARGEST_BATCH = 2_000_000, 20


@dataclass
class Sampler:
    context: Context
    #: How many points share the budget.
    points: int
    #: For the line of progress.
    doing: str
    done: int = 0
    planned: int = 0

    async def readings(self, claim: Claim, given: Input) -> list[Reading]:
        """Its seeds do not depend on the target, so all targets meet the same inputs."""
        found = await self.context.call(jobs.legs, claim, given, bool(self.context.settings.trials))
        legs = await asyncio.gather(*(self._leg(claim, given, Leg(**leg)) for leg in found))
        return [reading for leg in legs for reading in leg]

    def trials(self, calls: int) -> int:
        profile = self.context.profile
        affordable = min(_SHARED_TRIALS[profile], _SHARED_CALLS[profile] // calls) // self.points
        return self.context.settings.trials or min(max(affordable, _FEWEST_TRIALS), _MOST_TRIALS[profile])

    async def _leg(self, claim: Claim, given: Input, leg: Leg) -> list[Reading]:
        base = self.context.seed("measured", *claim.point.values(), *leg.counts[:1])
        seeds = [derive_seed(base, index) for index in range(self.trials(leg.calls))]
        size = min(max(_CALLS_A_BATCH // leg.calls, 1), _LARGEST_BATCH)
        batches = [seeds[start : start + size] for start in range(0, len(seeds), size)]
        self.planned += len(seeds)
        counts, lost = list(leg.counts), list[Reading]()
        while True:
            # The first goes alone, so that a target which always hangs here is waited for once.
            replies = [await self._attempt(claim, given, counts, batches[0])]
            if not isinstance(replies[0], WorkerDiedError):
                replies += await asyncio.gather(
                    *(self._attempt(claim, given, counts, b) for b in batches[1:])
                )
            deaths = [pair for pair in zip(batches, replies, strict=False) if not isinstance(pair[1], list)]
            if not deaths:
                return [each for reply in replies if isinstance(reply, list) for each in reply] + lost
            batch, death = deaths[0]
            assert isinstance(death, WorkerDiedError)
            kept = await self._survived(claim, given, counts, batch)
            places: list[dict[str, float]] = [{COUNT: count} for count in counts[kept:]] or [{}]
            lost += [Reading.failed(at, death.cause, death.cause) for at in places]
            if not (counts := counts[:kept]):
                return lost

    async def _survived(self, claim: Claim, given: Input, counts: Sequence[int], seeds: Sequence[int]) -> int:
        """How many of the counts a fatal batch reaches. Going upwards, only the last try can hang."""
        for kept in range(1, len(counts)):
            if isinstance(await self._attempt(claim, given, counts[:kept], seeds), WorkerDiedError):
                return kept - 1
        return max(len(counts) - 1, 0)

    async def _attempt(
        self, claim: Claim, given: Input, counts: Sequence[int], seeds: Sequence[int]
    ) -> list[Reading] | WorkerDiedError:
        try:
            found = await self.context.call(jobs.play, claim, given, counts, seeds)
        except WorkerDiedError as death:
            return death
        self.done = min(self.done + len(seeds), self.planned)
        self.context.progress(self.doing, self.done, self.planned)
        return [Reading(**each) for each in found]
