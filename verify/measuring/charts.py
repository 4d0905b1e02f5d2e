"""Chooses the figures of a survey. Each shows random input and the hardest input side by side."""

import math
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from verify.measuring.intervals import Estimate
from verify.measuring.readings import (
    ARGUMENT,
    BITS,
    COUNT,
    FAILURE,
    FALSE_POSITIVES,
    LEAST_BITS,
    QUANTILES,
    Place,
)
from verify.measuring.slices import GAP, HARDEST, Line, Slices, Trace
from verify.results import Marker, Plot, Series
from verify.running.context import slug
from verify.text import number

BAND = "band"
_SIZES = ("bytes", "measurements")
_INTERVALS = "Shading shows the 95% interval of each point."
_BAND = "The band holds the middle 80% of the errors, where there are enough trials to bound them."
_AXES = {
    COUNT: "count (updates so far)",
    ARGUMENT: "quantile q",
    "n": "length n",
    "m": "measurements m",
    "eps": "ε",
    "delta": "δ",
}
_METRICS = {
    "rms": "rms {}",
    "bias": "mean {}",
    BAND: "median {}",
    FAILURE: "failure rate",
    FALSE_POSITIVES: "false-positive rate",
    "false_negatives": "false-negative rate",
    BITS: "bits a key",
    "bytes": "bytes of a dump",
}


@dataclass(frozen=True)
class Shading:
    """A value for each cell of a grid, a row for each ``y``."""

    label: str
    x: Sequence[float]
    y: Sequence[float]
    values: Sequence[Sequence[float]]
    #: Whether the values are shares, and not errors of any size.
    shares: bool


@dataclass(frozen=True)
class Panel:
    plot: Plot
    shading: Shading | None = None
    #: Names for the x axis's places 0, 1, 2 and so on.
    ticks: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    #: The stem of its files.
    name: str
    caption: str
    panels: Sequence[Panel]


def charts(slices: Slices) -> list[Chart]:
    """The most telling first."""
    found, by_size = [*_phase_diagrams(slices)], [*_against_size(slices)]
    found += by_size if slices.varied else []
    for axis in (name for name in slices.axes if name in (COUNT, ARGUMENT, *slices.varied)):
        found += (_along(slices, metric, axis) for metric in _plotted(slices, axis))
    found += [] if slices.varied else by_size
    if not slices.varied and COUNT not in slices.axes:
        found.insert(0, _spread(slices))
    return [chart for chart in found if chart.panels]


def metric_label(slices: Slices, metric: str) -> str:
    return _METRICS.get(metric, metric.replace("_", " ")).format(slices.unit)


def _axis_label(slices: Slices, axis: str) -> str:
    sparse = axis == "k" and COUNT not in slices.axes
    return "sparsity k" if sparse else _AXES.get(axis, axis)


def chief_metric(slices: Slices) -> str:
    """The one that says best how wrong the answers are."""
    return next((name for name in (FALSE_POSITIVES, "rms", "recall") if name in slices.metrics), FAILURE)


def _plotted(slices: Slices, axis: str) -> list[str]:
    def values(metric: str) -> set[float]:
        lines = (trace.line(metric, axis, slices.middle) for trace in slices.traces)
        return {estimate.value for line in lines for estimate in line.values() if estimate is not GAP}

    errors = ["rms", "bias", BAND] if axis in (COUNT, ARGUMENT) else ["rms", BAND]
    others = [name for name in slices.metrics if name not in ("bias", "rms", *QUANTILES, LEAST_BITS)]
    if FALSE_POSITIVES in others:  # The errors are that rate again.
        errors, others = [], [FALSE_POSITIVES, *(name for name in others if name != FALSE_POSITIVES)]
    # A size that only repeats the axis, or anything that never moves, is no curve.
    dull = {name for name in others if len(values(name)) < 2 and name not in (FAILURE, chief_metric(slices))}
    dull |= {
        name for name in others if values(name) <= set(slices.survey.ranges.get(axis, ())) and name in _SIZES
    }
    dull |= {name for name in others if name.endswith("_per_second") and axis == COUNT}
    return [name for name in (*errors, *others) if name not in dull]


def _series(label: str, line: Line, style: str = "measured") -> Series:
    values, low, high = ([estimate[part] for estimate in line.values()] for part in range(3))
    return Series(label, [*line], values, low, high, "points" if style == "points" else "measured")


def _panels(slices: Slices, where: str, plot: Plot, series: Callable[[Trace, str], Series]) -> list[Panel]:
    """A target keeps its place, and so its colour and its marks, in every panel."""
    panels = []
    for role, traces in slices.by_role():
        drawn = [Series("", [], []) for _ in slices.survey.subjects]
        for trace in traces:
            place = next(at for at, each in enumerate(slices.survey.subjects) if each is trace.subject)
            drawn[place] = series(trace, _label(slices, trace))
        if any(math.isfinite(y) for each in drawn for y in each.y):
            title = f"{role.capitalize()}, {where}" if where else role.capitalize()
            drawn = [each if each.x else replace(each, label="") for each in drawn]
            panels.append(Panel(replace(plot, title=title, series=[*drawn, *plot.series])))
    return panels


def _label(slices: Slices, trace: Trace) -> str:
    name = slices.name(trace.subject)
    return f"{name} on {trace.given.family}" if trace.role == HARDEST else name


def _where(held: Place, *free: str) -> str:
    return ", ".join(f"{name} = {number(value)}" for name, value in held.items() if name not in free)


def _by_ratios(values: Sequence[float]) -> bool:
    """Whether these values crowd at the low end, unless the axis is logarithmic."""
    middle = statistics.median(values) if values else 0
    return len(values) > 2 and values[0] > 0 and middle - values[0] < (values[-1] - values[0]) / 3


def _scaled(panel: Panel) -> Panel:
    """With a logarithmic error axis, if a linear one would flatten most of the points."""
    ys = [y for series in panel.plot.series for y in series.y if math.isfinite(y)]
    positive = [y for y in ys if y > 0]
    if panel.plot.log_y or min(ys) < 0 or len(positive) < 2:
        return panel
    middle = statistics.median(positive)
    spread = max(positive) > 20 * middle or (len(positive) == len(ys) and middle > 20 * min(positive))
    return replace(panel, plot=replace(panel.plot, log_y=spread))


def _band(trace: Trace, axis: str, held: Place) -> Line:
    middle, low, high = (trace.line(name, axis, held) for name in ("q50", "q10", "q90"))
    return {x: Estimate(at.value, low.get(x, GAP).value, high.get(x, GAP).value) for x, at in middle.items()}


def _along(slices: Slices, metric: str, axis: str) -> Chart:
    held = slices.middle

    def series(trace: Trace, label: str) -> Series:
        line = _band(trace, axis, held) if metric == BAND else trace.line(metric, axis, held)
        if plot.log_y and any(each.value > 0 for each in line.values()):
            line = {x: each if each.value else GAP for x, each in line.items()}
        return _series(label, line)

    def limit(trace: Trace, label: str) -> Series:
        line = trace.line(LEAST_BITS, axis, held) if BITS in trace.by_metric else {}
        rates = [each.value for each in line.values()]
        return Series(f"log₂(1/rate) of {slices.name(trace.subject)}", [*line], rates, style="reference")

    known = slices.transition(axis, held) if axis in slices.varied and metric in (FAILURE, "rms") else None
    plot = Plot(
        title="",
        x_label=_axis_label(slices, axis),
        y_label=metric_label(slices, metric),
        series=[],
        markers=[Marker(*known)] if known else [],
        log_x=axis != ARGUMENT and _by_ratios(slices.values(axis)),
        log_y=metric in (FALSE_POSITIVES, BITS),
    )
    panels = _panels(slices, _where(held, axis), plot, series)
    if metric == BITS:
        panels = [*map(_with_limit, panels, _panels(slices, "", plot, limit))] or panels
    if axis == ARGUMENT:
        panels = [*map(_evenly_spaced, panels)]
    caption = f"{_sentence(plot.y_label)} against {plot.x_label}{_at_the_end(slices, axis)}. "
    caption += _BAND if metric == BAND else _INTERVALS
    if metric == FALSE_POSITIVES:
        caption += " Where none was seen, there is no point."
    return Chart(
        slug(f"{metric}-by-{axis}"), caption, panels if metric == FAILURE else [*map(_scaled, panels)]
    )


def _with_limit(panel: Panel, limits: Panel) -> Panel:
    series = [*panel.plot.series, *(each for each in limits.plot.series if each.x)]
    return Panel(replace(panel.plot, series=series))


def _evenly_spaced(panel: Panel) -> Panel:
    """So that the tails, where the quantiles lie close together, get as much room as the middle."""
    places = sorted({x for series in panel.plot.series for x in series.x})
    series = [replace(each, x=[*map(places.index, each.x)]) for each in panel.plot.series]
    return Panel(replace(panel.plot, series=series), ticks=[f"{place:g}" for place in places])


def _sentence(text: str) -> str:
    return f"The {text}"


def _at_the_end(slices: Slices, axis: str) -> str:
    return ", at the end of the stream" if COUNT in slices.axes and axis != COUNT else ""


def _against_size(slices: Slices) -> Iterator[Chart]:
    """Along the first range that moves the size; with no range, one point a target."""
    size, metric = next((name for name in _SIZES if name in slices.metrics), ""), chief_metric(slices)

    def sizes(trace: Trace, axis: str) -> list[tuple[float, Estimate]]:
        places = [{**slices.middle, axis: x} for x in slices.survey.ranges[axis]] if axis else [slices.middle]
        pairs = ((trace.at(size, place), trace.at(metric, place)) for place in places)
        return sorted((cost.estimate.value, error.estimate) for cost, error in pairs if cost and error)

    def moves(axis: str) -> bool:
        costs = [{cost for cost, _ in sizes(trace, axis)} for trace in slices.traces]
        return any(len(each) > 1 and not each <= set(slices.survey.ranges[axis]) for each in costs)

    axis = next(filter(moves, slices.varied), "")
    costs = sorted({cost for trace in slices.traces for cost, _ in sizes(trace, axis)})
    if len(costs) < 2 or (not axis and (slices.varied or len(slices.survey.subjects) < 2)):
        return
    plot = Plot(
        title="",
        x_label=metric_label(slices, size),
        y_label=metric_label(slices, metric),
        series=[],
        log_x=costs[-1] > 8 * costs[0] > 0,
    )
    panels = _panels(
        slices,
        _where(slices.middle, axis),
        plot,
        lambda trace, label: _series(label, dict(sizes(trace, axis)), "measured" if axis else "points"),
    )
    for at, panel in enumerate(panels):
        if (plot.log_x or metric == FALSE_POSITIVES) and all(
            y > 0 for series in panel.plot.series for y in series.y
        ):
            panels[at] = replace(panel, plot=replace(panel.plot, log_y=True))
    how = f", as {axis} varies" if axis else ""
    caption = f"{_sentence(plot.y_label)} against {plot.x_label}{_at_the_end(slices, axis)}{how}."
    yield Chart(f"{metric}-by-{size}", f"{caption} Each point has its 95% interval.", panels)


def _spread(slices: Slices) -> Chart:
    """With no axis at all: the distribution of the error, or else each target's failure rate."""

    def series(trace: Trace, label: str) -> Series:
        found = {level: trace.at(name, slices.middle) for name, level in QUANTILES.items()}
        return _series(label, {level: point.estimate for level, point in found.items() if point})

    def rate(trace: Trace, label: str) -> Series:
        point = trace.at(FAILURE, slices.middle)
        place = next(at for at, each in enumerate(slices.survey.subjects, 1) if each is trace.subject)
        return _series(label, {place: point.estimate} if point else {}, "points")

    plot = Plot(title="", x_label="share of the trials with less error", y_label=slices.unit, series=[])
    if panels := [*map(_scaled, _panels(slices, "", plot, series))]:
        return Chart("errors", f"The quantiles of the {slices.unit}. {_INTERVALS}", panels)
    plot = replace(plot, x_label="target, in the order given", y_label=metric_label(slices, FAILURE))
    return Chart(FAILURE, "The failure rate, with its 95% interval.", _panels(slices, "", plot, rate))


def plane(slices: Slices) -> tuple[str, str] | None:
    """The two ranges of a phase diagram: the one that runs across, and the one that runs up."""
    return (slices.varied[0], slices.varied[1]) if len(slices.varied) > 1 else None


def known_contour(slices: Slices, across: str, up: str) -> list[Series]:
    xs = slices.survey.ranges[across]
    found = [slices.transition(up, {**slices.middle, across: x}) for x in xs]
    ys = [each[1] if each else math.nan for each in found]
    return [Series(each[0], xs, ys, style="reference") for each in found if each][:1]


def _phase_diagrams(slices: Slices) -> Iterator[Chart]:
    if not (axes := plane(slices)):
        return
    (across, up), held = axes, slices.middle
    xs, ys = (slices.survey.ranges[name] for name in axes)
    metric = FAILURE if FAILURE in slices.metrics else chief_metric(slices)
    frame = Plot(
        title="",
        x_label=_axis_label(slices, across),
        y_label=_axis_label(slices, up),
        series=known_contour(slices, across, up),
        log_x=_by_ratios(xs),
        log_y=_by_ratios(ys),
    )

    def contour(trace: Trace, label: str) -> Series:
        line = trace.contour(across, up, held)
        inside = {x: Estimate(y, max(low, ys[0]), min(high, ys[-1])) for x, (y, low, high) in line.items()}
        crosses = any(each is not GAP for each in line.values())
        return _series(label if crosses else f"{label} (not in these ranges)", inside)

    def shaded(trace: Trace) -> Panel:
        rows = (trace.line(metric, across, {**held, up: y}) for y in ys)
        values = [[row.get(x, GAP).value for x in xs] for row in rows]
        curve = [contour(trace, "half of the trials fail")] if metric == FAILURE else []
        title = ", ".join(filter(None, (f"{slices.name(trace.subject)} on {trace.given.family}", where)))
        shading = Shading(metric_label(slices, metric), xs, ys, values, metric != "rms")
        return Panel(replace(frame, title=title, series=[*curve, *frame.series]), shading)

    where = _where(held, across, up)
    told = (
        "The dashed line is where ℓ1 minimisation has even odds with a Gaussian matrix."
        if frame.series
        else ""
    )
    if len(slices.survey.subjects) > 1:
        caption = f"Where half of the trials fail. {_INTERVALS} {told}"
        yield Chart("contours", caption.strip(), _panels(slices, where, frame, contour))
    for place, subject in enumerate(slices.survey.subjects, 1):
        traces: Iterable[Trace] = (t for t in slices.traces if t.subject is subject and metric in t.by_metric)
        caption = f"{_sentence(metric_label(slices, metric))} of {subject.label}{_at_the_end(slices, up)}."
        caption += f" Hatched cells have no figure. {told}"
        yield Chart(
            slug(f"phase-{place}-{subject.claims[0].name}")[:60], caption.strip(), [*map(shaded, traces)]
        )
