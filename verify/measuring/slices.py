"""Cuts through a survey's points: along one axis, with the others held still."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

from verify.kinds.catalogue import kind_of
from verify.measuring.crossings import crossing, even_odds, rises
from verify.measuring.gauge import OWN_DATA, Input
from verify.measuring.intervals import Estimate
from verify.measuring.readings import ARGUMENT, COUNT, FAILURE, Curves, Place, Point
from verify.measuring.survey import Subject, Survey

USUAL, HARDEST, OWN = "random input", "hardest input found", "your data"
GAP = Estimate(math.nan, math.nan, math.nan)

_DUST = 1e-12

Line = dict[float, Estimate]


@dataclass(frozen=True)
class Trace:
    """One target on one input."""

    subject: Subject
    given: Input
    ranges: Mapping[str, Sequence[float]]

    @property
    def role(self) -> str:
        return OWN if self.given.family == OWN_DATA else HARDEST if self.given.label else USUAL

    @property
    def curves(self) -> Curves:
        return self.subject.curves[self.given]

    @cached_property
    def by_metric(self) -> dict[str, list[Point]]:
        found = defaultdict(list)
        for point in self.curves.points:
            found[point.metric].append(point)
        return dict(found)

    @cached_property
    def _ends(self) -> dict[tuple[float, ...], float]:
        """The length of the whole stream, at each point of the ranges."""
        ends: dict[tuple[float, ...], float] = {}
        for at in (each for each in self.curves.places() if COUNT in each):
            ends[self._outer(at)] = max(ends.get(self._outer(at), 0), at[COUNT])
        return ends

    def _outer(self, at: Place) -> tuple[float, ...]:
        return tuple(at[name] for name in self.ranges)

    def _lies_on(self, at: Place, axis: str, held: Place) -> bool:
        """Unless it is the axis or is held, a stream is read at its end, and all quantiles count as one."""
        if (axis and axis not in at) or (ARGUMENT in at and axis != ARGUMENT):
            return False
        if COUNT in at and axis != COUNT and at[COUNT] != held.get(COUNT, self._ends[self._outer(at)]):
            return False
        return all(at[name] == held[name] for name in self.ranges if name != axis)

    def line(self, metric: str, axis: str, held: Place) -> Line:
        """In order. Where the target gave no answer, it has a gap."""
        gaps = [*(each.at for each in self.curves.faults if each.gap), *self.curves.skipped]
        line = {at[axis]: GAP for at in gaps if self._lies_on(at, axis, held)}
        points = [each for each in self.by_metric.get(metric, ()) if self._lies_on(each.at, axis, held)]
        return (
            dict(sorted((line | {each.at[axis]: each.estimate for each in points}).items())) if points else {}
        )

    def at(self, metric: str, held: Place) -> Point | None:
        return next(
            (each for each in self.by_metric.get(metric, ()) if self._lies_on(each.at, "", held)), None
        )

    def no_harder_than(self, other: "Trace") -> bool:
        """Whether they share some points, and at none its error or its failure rate is clearly higher."""
        highs = {(each.metric, *each.at.items()): each.estimate.high for each in other.curves.points}
        points = (each for metric in ("rms", FAILURE) for each in self.by_metric.get(metric, ()))
        pairs = [(each.estimate.low, highs.get((each.metric, *each.at.items()))) for each in points]
        shared = [low <= high + _DUST for low, high in pairs if high is not None]
        return bool(shared) and all(shared)

    def contour(self, across: str, up: str, held: Place) -> Line:
        """For each value of one range, the value of the other at which half of the trials fail."""
        found: Line = {}
        for x in self.ranges[across]:
            column = self.line(FAILURE, up, {**held, across: x})
            rates = {y: rate for y, rate in column.items() if rate is not GAP}
            place = even_odds([*rates], [*rates.values()]) if len(rates) > 1 else GAP
            found[x] = place if math.isfinite(place.value) else GAP
        return found


@dataclass(frozen=True)
class Slices:
    survey: Survey

    @cached_property
    def traces(self) -> list[Trace]:
        subjects = self.survey.subjects
        return [Trace(subject, given, self.survey.ranges) for subject in subjects for given in subject.curves]

    @cached_property
    def axes(self) -> list[str]:
        """Those within a trial, and then the ranges."""
        seen = {name for trace in self.traces for at in trace.curves.places() for name in at}
        return [*(name for name in (COUNT, ARGUMENT) if name in seen), *self.survey.ranges]

    @cached_property
    def varied(self) -> list[str]:
        return [name for name, values in self.survey.ranges.items() if len(values) > 1]

    @cached_property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys(name for trace in self.traces for name in trace.by_metric))

    @cached_property
    def middle(self) -> dict[str, float]:
        """The point of the ranges at which figures are cut: the most central where most have answered."""
        ranges = self.survey.ranges
        answered = Counter(
            place
            for trace in self.traces
            for place in {tuple(point.at[name] for name in ranges) for point in trace.curves.points}
        )

        def worse(place: tuple[float, ...]) -> tuple[int, float, tuple[float, ...]]:
            pairs = zip(place, ranges.values(), strict=True)
            return -answered[place], sum(abs(row.index(x) - (len(row) - 1) / 2) for x, row in pairs), place

        return dict(zip(ranges, min(product(*ranges.values()), key=worse), strict=True))

    @cached_property
    def unit(self) -> str:
        claim = self.survey.subjects[0].claims[0]
        return kind_of(claim).error_unit(claim)[0]

    def values(self, axis: str) -> Sequence[float]:
        points = (point for trace in self.traces for point in trace.curves.points)
        return self.survey.ranges.get(axis) or sorted({each.at[axis] for each in points if axis in each.at})

    def by_role(self) -> Iterator[tuple[str, list[Trace]]]:
        for role in (USUAL, HARDEST, OWN):
            if traces := [trace for trace in self.traces if trace.role == role and trace.curves.points]:
                yield role, traces

    def name(self, subject: Subject) -> str:
        """Its last part, if that tells it from the others."""
        names = [each.label.rpartition(":")[2] for each in self.survey.subjects]
        short = subject.label.rpartition(":")[2]
        return short if names.count(short) == 1 and short.isidentifier() else subject.label

    def transition(self, axis: str, held: Place) -> tuple[str, float] | None:
        """The name of the kind's known threshold, and where it lies along a range, if it does."""
        known = {
            claim.point[axis]: found
            for claim in self.survey.subjects[0].claims
            if all(value == held[name] for name, value in claim.point.items() if name != axis)
            and (found := kind_of(claim).transition(claim))
        }
        if len(known) < 2:
            return None
        labels, margins = zip(*known.values(), strict=True)
        place = crossing([*known], margins, 0, rising=rises(margins))
        return (labels[0], place) if math.isfinite(place) else None
