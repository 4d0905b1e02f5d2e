"""The evidence from few, long trials of one stream, and which trial to play next.

A trial asks some questions at each of its stops. One question at one stop is a *cell*, and each cell has a
sequential test of its own, at an equal share of the false alarms. How long the next trial is depends only on
earlier trials, so each test sees fresh, independent losses, and stays valid whatever the others do.
"""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from verify.results import Evidence
from verify.statistics import SequentialTest
from verify.stream_kind import Mean

#: The number of the question that is failed by raising, crashing or hanging at or before a stop.
CALLS = -1

#: What ``assume_steady`` assumes: the share of a sound target's objects that may be above the limit.
STEADY_SHARE = 0.1
# An object counts as above the limit at four standard errors, which sampling alone gives less often than
# this, since at least this many events are expected.
_MISREAD, _FEWEST_EVENTS = 0.001, 100
# A cell is followed while its losses would settle it in this many times the trials that it may take.
_HOPE = 3
# A squared error is noisy, so it must also promise to be settled in this many times the trials so far.
_FAITH = 40
# Until it has this many trials, the last stop of the chief stream is followed if it is merely near its limit.
_PATIENCE, _NEAR = 16, 0.9


class Reading(NamedTuple):
    """One question's outcome in one trial."""

    #: Error over bound: infinite if no luck could give the answer. Of several answers, the largest.
    ratio: float
    #: The share of the answers that broke the bound.
    failed: float = 0.0
    cause: str = ""
    detail: str = ""
    excused_by: str = ""


@dataclass(frozen=True)
class Played:
    """One trial."""

    seed: int
    #: For each stop that it reached, a reading for each question.
    readings: Sequence[Sequence[Reading]]
    #: Why it did not reach the next, if it was meant to.
    failure: Reading | None = None
    traceback: str = ""
    #: Whether it took its worker down, so that nothing is known of the stops before its last.
    fatal: bool = False


@dataclass
class Cell:
    stop: int
    question: int
    test: SequentialTest
    ratios: list[float] = field(default_factory=list)
    losses: list[float] = field(default_factory=list)
    worst: Reading = field(default_factory=lambda: Reading(0.0))
    worst_trial: Played | None = None
    #: Whether it was violated only on the assumption that objects are steady.
    assumed: bool = False

    @property
    def excess(self) -> float:
        """The mean loss over what is allowed."""
        return self.test.rate / max(self.test.claimed, 1e-9)

    @property
    def standard_error(self) -> float:
        """Of the excess."""
        spread = statistics.stdev(self.losses) if len(self.losses) > 1 else 0.0
        return spread / math.sqrt(len(self.losses) or 1) / max(self.test.claimed, 1e-9)

    @property
    def refuted(self) -> bool:
        """Whether one trial has settled it."""
        return self.worst.ratio == math.inf or (self.test.claimed == 0 and self.test.rate > 0)


class Tally:
    def __init__(
        self,
        *,
        stops: Sequence[int],
        questions: int,
        delta: float,
        tolerance: float,
        mean: Mean | None,
        false_alarm: float,
    ) -> None:
        self.stops, self.mean, self.false_alarm = stops, mean, false_alarm
        #: Half is kept for the test that assumes steadiness.
        self._level = false_alarm / (2 * len(stops) * (questions + 1))

        def cell(stop: int, question: int) -> Cell:
            average = None if question == CALLS else mean
            test = SequentialTest(delta=delta, tolerance=tolerance, false_alarm=self._level, mean=average)
            return Cell(stop, question, test)

        self.rows = [[cell(stop, question) for question in (*range(questions), CALLS)] for stop in stops]
        self.trials = 0
        #: So many objects in a row above the limit settle a cell, if objects are steady.
        self.steady_trials = math.ceil(math.log(self._level) / math.log(STEADY_SHARE + _MISREAD))
        self.violated: Cell | None = None

    @property
    def cells(self) -> Iterator[Cell]:
        return (cell for row in self.rows for cell in row)

    def row_at(self, stop: int) -> list[Cell]:
        return self.rows[self.stops.index(stop)]

    def add(self, played: Played, length: int) -> None:
        """Take a trial that was meant to end at the stop ``length``."""
        self.trials += 1
        last, nothing = self.stops.index(length), Reading(0.0)
        for place, row in enumerate(self.rows[: last + 1]):
            if place < len(played.readings):
                readings = [*played.readings[place], nothing]
            else:
                # What is not known counts as no loss, which can only hold back a violation.
                known = played.failure if place == last or not played.fatal else None
                readings = [*(nothing for _ in row[1:]), known or nothing]
            for cell, reading in zip(row, readings, strict=True):
                self._observe(cell, reading, played)

    def _observe(self, cell: Cell, reading: Reading, played: Played) -> None:
        if cell.test.verdict == "violated":
            return
        refutes, mean = reading.ratio == math.inf, cell.test.mean
        cell.ratios.append(reading.ratio)
        if cell.worst_trial is None or reading[:2] > cell.worst[:2]:
            cell.worst, cell.worst_trial = reading, played
        loss = mean.loss(min(reading.ratio, 1e6)) if mean else reading.failed
        cell.losses.append(loss)
        cell.test.observe(loss, refutes=refutes)
        if self.violated is None and str(cell.test.verdict) == "violated":
            self.violated = cell

    def next_trials(
        self, cost: Callable[[int], float], most: Callable[[int], int], *, patient: bool
    ) -> tuple[int, int] | None:
        """The length and number of the trials that bring some cell nearest to a violation for their cost."""
        choices = []
        for cell in self.cells:
            trials, allowed = cell.test.trials, most(cell.stop)
            if not 0 < trials < allowed or cell.excess <= _NEAR:
                continue
            needed = cell.test.trials_needed() if cell.excess > 1 else None
            squared = cell.test.mean is not None and cell.test.mean.power == 2
            if needed and needed <= min(_HOPE * allowed, _FAITH * trials if squared else math.inf):
                wanted = needed - trials
                # The losses so far may be luck, so the trials at most double.
                count = min(wanted, max(trials, 2))
            elif patient and cell.stop == self.stops[-1] and trials < _PATIENCE:
                wanted, count = _HOPE * allowed, 2
            else:
                continue
            if trials < self.steady_trials:
                count = min(count, self.steady_trials - trials)
            count = min(count + count % 2, allowed - trials)  # An even number keeps two workers busy.
            # A longer trial serves the shorter stops too, so its cost counts for less.
            choices.append((wanted * math.sqrt(cost(cell.stop)), cell.stop, count))
        return min(choices)[1:] if choices else None

    def assume_steady(self, events: Callable[[int], float], too_dear: Callable[[int, int], bool]) -> None:
        """Settle a cell in which every object is clearly above the limit, if the full test is too dear.

        ``events`` gives the number that a stop expects at the limit. It needs the first ``steady_trials``
        to be above, so asking again adds nothing to its false alarms.
        """
        for cell in self.cells:
            expected = events(cell.stop)
            if (
                self.violated
                or cell.question == CALLS
                or len(cell.ratios) < self.steady_trials
                or expected < _FEWEST_EVENTS
            ):
                continue
            if min(cell.ratios) > 1 + 4 / math.sqrt(expected):
                needed = cell.test.trials_needed()
                if needed is None or too_dear(cell.stop, needed - cell.test.trials):
                    cell.assumed, self.violated = True, cell

    def evidence(self, cell: Cell) -> Evidence:
        return replace(cell.test.evidence(), false_alarm=self.false_alarm)

    def doubtful(self, most: Callable[[int], int]) -> Cell | None:
        """A cell that was on its way to a violation when its trials ran out, or is off at 99% confidence."""
        above = [(cell.test.trials_needed() or math.inf, cell) for cell in self.cells if cell.excess > 1]
        above.sort(key=lambda pair: pair[0])
        for needed, cell in above:
            if cell.test.trials >= most(cell.stop) and needed <= _HOPE * max(cell.test.trials, _PATIENCE):
                return cell
        nearest = (cell for _, cell in above[:3])
        return next(
            (cell for cell in nearest if (seen := cell.test.evidence()).low > seen.tested_delta), None
        )

    def onset(self, cell: Cell) -> tuple[int, int]:
        """The last stop before a violated cell's fault shows, or 0, and the first at which it is clear."""
        column = [row[cell.question] for row in self.rows if row[0].stop <= cell.stop]

        def first(errors: float) -> int:
            """Of the stretch up to the violation in which the losses most exceed the limit."""
            gains = [min(each.excess - errors * each.standard_error, 3) - 1 for each in column]
            return max(range(len(column)), key=lambda place: math.fsum(gains[place:]))

        shows = first(0)
        return column[shows - 1].stop if shows else 0, column[max(first(2), shows)].stop


def played_from(data: Any) -> Played:
    """A trial after its round trip through JSON."""
    readings = [[Reading(*reading) for reading in row] for row in data["readings"]]
    failure = Reading(*data["failure"]) if data["failure"] else None
    return Played(data["seed"], readings, failure, data["traceback"])
