"""Sends one course's trials to the workers, and follows up whatever looks wrong.

Trials go in rounds whose sizes follow from earlier results alone, so any number of workers gives one result.
"""

import asyncio
from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from functools import partial

from verify.running.context import Context, WorkerDiedError
from verify.scale import jobs
from verify.scale.courses import CHIEF, Course, Planner
from verify.scale.declaration import Recipe
from verify.scale.filters import FEWEST_EVENTS
from verify.scale.tally import CALLS, Cell, Played, Reading, Tally, played_from

#: Short trials share a job until it has this many calls.
_CALLS_A_JOB = 500_000
_FIRST_ROUND = 8
# A search for the place of a fault cuts its range into so many parts, so many times.
_PARTS, _CUTS, _HALVINGS = 12, 2, 6


def ending_at(recipe: Recipe, length: int) -> Recipe:
    return recipe | {"stops": [*(stop for stop in recipe["stops"] if stop < length), length]}


@dataclass
class Pursuit:
    context: Context
    planner: Planner
    course: Course
    #: This course's share of the false alarms.
    false_alarm: float
    #: Held during each job, so that no more run at once than the memory has room for.
    turns: AbstractAsyncContextManager[object]

    def __post_init__(self) -> None:
        self.scale = self.planner.scale
        self.claim, self.recipe = self.scale.claim, self.course.recipe
        self.tally = Tally(
            stops=self.recipe["stops"],
            questions=len(self.scale.questions),
            delta=self.claim.guarantee.delta,
            tolerance=self.claim.tolerance,
            mean=self.scale.setting.mean,
            false_alarm=self.false_alarm,
        )
        self._cost = partial(self.planner.cost, self.recipe)

    def reached(self, stop: int) -> int:
        return self.tally.row_at(stop)[0].test.trials

    def events(self, stop: int) -> float:
        """How many of a stop's probes would be admitted at the limit; 0 if it has none."""
        return self.scale.probes(self.recipe, stop) * self.tally.mean.limit if self.tally.mean else 0.0

    def holds_at(self, stop: int) -> bool:
        """Whether the claim has passed there at the confidence of a sweep."""
        # A test caps each loss, which would hide most of the rate if a single event were above the cap.
        if 0 < self.events(stop) < 0.99 * FEWEST_EVENTS:
            return False
        cells = (cell for cell in self.tally.row_at(stop) if cell.question != CALLS or cell.test.rate)
        return all(cell.test.verdict == "pass" for cell in cells)

    async def climb(self, insist: bool = False) -> None:
        """Play each rung until it holds or has had its trials. With ``insist``, the last gets all it may."""
        *lower, (length, trials) = self.course.rungs
        for stop, wanted in (*lower, (length, self.most_trials(length) if insist else trials)):
            while not self.tally.violated and (done := self.reached(stop)) < wanted:
                await self.play(stop, min(wanted - done, max(done, _FIRST_ROUND)))
                await self.follow_up(patient=self.reached(stop) >= wanted and stop == length)
                if self.holds_at(stop):
                    break

    def most_trials(self, stop: int) -> int:
        return self.context.settings.trials or self.planner.most_trials(self.recipe, stop)

    async def follow_up(self, patient: bool = False) -> None:
        tally, is_chief = self.tally, self.course.family == CHIEF
        while not tally.violated:
            if is_chief and self.scale.fills_up:
                tally.assume_steady(self.events, self._is_too_dear)
            step = tally.next_trials(self._cost, self.most_trials, patient=patient)
            if tally.violated or step is None:
                return
            await self.play(*step)

    def _is_too_dear(self, stop: int, trials: int) -> bool:
        return self.context.settings.trials is None and trials * self._cost(stop) > self.planner.pursuit_calls

    async def play(self, length: int, count: int) -> None:
        """So many more trials. Those after a violation are dropped."""
        first, each = self.tally.trials, max(int(_CALLS_A_JOB / self._cost(length)), 1)
        seeds = [self.context.seed(self.course.label, first + number) for number in range(count)]
        recipe = ending_at(self.recipe, length)
        tasks = [
            asyncio.create_task(self.trials(recipe, seeds[at : at + each])) for at in range(0, count, each)
        ]
        doing = f"trials of {length:,} {self.scale.noun} ({self.course.label})"
        try:
            for task in tasks:
                self.context.progress(doing, self.tally.trials - first, count)
                for played in await task:
                    self.tally.add(played, length)
                    if self.tally.violated:
                        return
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)

    async def trials(self, recipe: Recipe, seeds: Sequence[int]) -> list[Played]:
        try:
            async with self.turns:
                return list(map(played_from, await self.context.call(jobs.play, self.claim, recipe, seeds)))
        except WorkerDiedError as death:
            if len(seeds) > 1:
                return [played for seed in seeds for played in await self.trials(recipe, [seed])]
            return [Played(seeds[0], [], Reading(2.0, 1.0, death.cause, death.cause), death.traceback, True)]

    async def onset(self, cell: Cell) -> tuple[int, int]:
        """A length at which a violated cell's fault does not show yet, or 0, and one at which it does."""
        trial = cell.worst_trial
        assert trial is not None
        if cell.question != CALLS and not cell.refuted:
            return self.tally.onset(cell)
        # One trial shows this fault, so that trial is played again with closer stops.
        low, high = (
            0 if trial.fatal else max([0, *(stop for stop in self.tally.stops if stop < cell.stop)]),
            cell.stop,
        )
        if trial.failure and not trial.fatal:
            low, high = [0, *self.tally.stops][len(trial.readings) :][:2]
        if self.recipe["layout"] in ("shards", "round-trips"):  # There the stops shape the stream.
            return low, high
        halving = trial.fatal or bool(self.recipe["manner"]["built_from"])
        for _ in range(_HALVINGS if halving else _CUTS):
            self.context.progress("finding the size at which the fault begins")
            parts = 2 if halving else _PARTS
            if not (
                stops := sorted({low + (high - low) * part // parts for part in range(1, parts)} - {low})
            ):
                break
            (again,) = await self.trials(self.recipe | {"stops": stops}, [trial.seed])
            wrong = (
                place for place, row in enumerate(again.readings) if any(each.ratio > 1e100 for each in row)
            )
            clean = next(wrong, len(again.readings))
            low, high = [low, *stops, high][clean : clean + 2]
        return low, high
