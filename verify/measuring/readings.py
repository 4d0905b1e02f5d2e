"""What one trial shows at one place, and the metrics that many trials give there."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from verify.measuring import intervals
from verify.measuring.intervals import Estimate

#: The axes that lie within one trial: a stream's length, and the quantile that is asked for.
COUNT, ARGUMENT = "count", "q"
FAILURE, FALSE_POSITIVES = "failure", "false_positives"
#: What a filter takes, and the least that any filter could at its rate.
BITS, LEAST_BITS = "bits_per_key", "least_bits_per_key"
QUANTILES = {f"q{percent:02}": percent / 100 for percent in (1, 10, 25, 50, 75, 90, 99)}

#: A value on each axis.
Place = Mapping[str, float]


@dataclass(frozen=True, kw_only=True)
class Reading:
    #: Empty where a trial has one answer.
    at: Place = field(default_factory=dict)
    #: Of each answer, with its sign, in the guarantee's own unit.
    errors: Sequence[float] = ()
    #: By metric: how many answers were of some sort, and among how many.
    shares: Mapping[str, Sequence[float]] = field(default_factory=dict)
    #: By metric: sizes, which are averaged, and speeds, of which the median is taken.
    sizes: Mapping[str, float] = field(default_factory=dict)
    speeds: Mapping[str, float] = field(default_factory=dict)
    #: If the target gave no usable answer: why not without figures, and with them.
    fault: Sequence[str] = ()

    @classmethod
    def failed(cls, at: Place, cause: str, detail: str) -> "Reading":
        return cls(at=at, shares={FAILURE: (1, 1)}, fault=(cause, detail))


class Point(NamedTuple):
    at: Place
    metric: str
    estimate: Estimate
    trials: int


class Fault(NamedTuple):
    at: Place
    cause: str
    detail: str
    #: Whether the place has no figures for it.
    gap: bool = True


@dataclass
class Curves:
    """All that one input has shown of one target."""

    points: list[Point] = field(default_factory=list)
    faults: list[Fault] = field(default_factory=list)
    #: Points of the ranges that were not tried.
    skipped: list[Place] = field(default_factory=list)

    def places(self) -> list[Place]:
        return [*(each.at for each in self.points), *(each.at for each in self.faults)]

    def add(self, where: Place, readings: Iterable[Reading], *, bounded: bool) -> None:
        """Take every reading of some trials at one point of the ranges."""
        places: defaultdict[tuple[tuple[str, float], ...], list[Reading]] = defaultdict(list)
        for reading in readings:
            places[tuple(reading.at.items())].append(reading)
        for inner, seen in places.items():
            at, faults = {**dict(inner), **where}, [reading.fault for reading in seen if reading.fault]
            # The few trials that answered would flatter the target.
            gap = 2 * len(faults) > len(seen)
            details = {fault[0]: fault[1] for fault in reversed(faults)}
            self.faults += [Fault(at, cause, details[cause], gap) for cause in Counter(c for c, _ in faults)]
            if not gap:
                self.points += [Point(at, *row) for row in metrics(seen) if bounded or row[0] != FAILURE]


def metrics(readings: Sequence[Reading]) -> Iterator[tuple[str, Estimate, int]]:
    """Each metric of one reading a trial, with its estimate and the trials that it rests on."""
    if errors := [reading.errors for reading in readings if reading.errors]:
        yield "bias", intervals.mean([sum(trial) / len(trial) for trial in errors]), len(errors)
        yield "rms", intervals.root_mean_square(errors), len(errors)
        for name, found in zip(QUANTILES, intervals.quantiles(errors, [*QUANTILES.values()]), strict=True):
            if math.isfinite(found.low) and math.isfinite(found.high):
                yield name, found, len(errors)
    for name in _names(reading.shares for reading in readings):
        if pairs := [pair for reading in readings if (pair := reading.shares.get(name)) and pair[1]]:
            rate = intervals.share(*zip(*pairs, strict=True), apart=name == FALSE_POSITIVES)
            yield name, rate, len(pairs)
            if name == FALSE_POSITIVES and rate.low > 0:
                yield LEAST_BITS, Estimate(*(-math.log2(rate[at]) + 0.0 for at in (0, 2, 1))), len(pairs)
    for name in _names(reading.sizes for reading in readings):
        sizes = [reading.sizes[name] for reading in readings if name in reading.sizes]
        yield name, _not_negative(intervals.mean(sizes)), len(sizes)
    for name in _names(reading.speeds for reading in readings):
        # The median is blind to a first call that compiles or imports.
        speeds = [reading.speeds[name] for reading in readings if name in reading.speeds]
        yield name, _not_negative(intervals.median(speeds)), len(speeds)


def _names(mappings: Iterable[Mapping[str, object]]) -> Iterable[str]:
    return dict.fromkeys(name for mapping in mappings for name in mapping)


def _not_negative(found: Estimate) -> Estimate:
    return found._replace(low=max(found.low, 0.0))
