"""A survey as records, as CSV, as a short table and as notes."""

import csv
import io
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from verify.measuring.charts import chief_metric, plane
from verify.measuring.gauge import Input
from verify.measuring.intervals import Estimate
from verify.measuring.readings import ARGUMENT, COUNT, FAILURE, FALSE_POSITIVES, Fault, Place, Point
from verify.measuring.slices import GAP, HARDEST, USUAL, Slices, Trace
from verify.results import Table
from verify.text import count, line, number

_BEFORE, _AFTER = ("target", "input"), ("metric", "value", "low", "high", "trials")
#: The short table has those of these that were measured, beside the chief metric.
_SHOWN = (
    "bias",
    "precision",
    FAILURE,
    "bits_per_key",
    "bytes",
    "measurements",
    "updates_per_second",
    "trials_per_second",
)
_MOST_CAUSES = 5


def columns(slices: Slices) -> list[str]:
    return [*_BEFORE, *map(_column, slices.axes), *_AFTER]


def _column(axis: str) -> str:
    return f"param_{axis}" if axis in (*_BEFORE, *_AFTER) else axis


def records(slices: Slices) -> list[dict[str, Any]]:
    """One for each point and metric, in an order that does not depend on the workers."""
    names, rows = columns(slices), []
    order = [*slices.survey.ranges, COUNT, ARGUMENT]
    for trace in slices.traces:
        for point in sorted(trace.curves.points, key=lambda each: [each.at.get(a, -math.inf) for a in order]):
            place = map(point.at.get, slices.axes)
            cells = (
                trace.subject.label,
                trace.given.family,
                *place,
                point.metric,
                *point.estimate,
                point.trials,
            )
            rows.append(dict(zip(names, cells, strict=True)))
    return rows


def csv_text(names: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> str:
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow(names)
    writer.writerows(map(_cell, row.values()) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula, unless an apostrophe goes before it.

    >>> _cell("=1+1.py:f"), _cell(-0.25), _cell(1 / 3)
    ("'=1+1.py:f", '-0.25', '0.3333333333')
    """
    if isinstance(value, str):
        return f"'{line(value)}" if value.lstrip().startswith(tuple("=+-@＝＋－＠")) else line(value)
    return f"{value:.10g}" if isinstance(value, float) else value


def summary(slices: Slices) -> Table:
    """A few places of each target and input."""
    axes = None if COUNT in slices.axes else plane(slices)
    return (axes and _contours(slices, *axes)) or _places(slices)


def _few(values: Sequence[float]) -> list[float]:
    return list(dict.fromkeys(values[at] for at in (0, (len(values) - 1) // 2, -1))) if values else []


def _with_interval(found: Estimate) -> str:
    return f"{number(found.value)} ({number(found.low)} to {number(found.high)})"


def _rounded(point: Point) -> str:
    speed = point.metric.endswith("_per_second")
    return number(float(f"{point.estimate.value:.2g}") if speed else point.estimate.value)


def _places(slices: Slices) -> Table:
    chief = chief_metric(slices)
    others = [name for name in _SHOWN if name in slices.metrics and name != chief]
    if chief == FALSE_POSITIVES:  # The bias is that rate again.
        others = [name for name in others if name not in ("bias", "bytes")]
    axis = slices.varied[0] if slices.varied else COUNT
    shown = [name for name in slices.axes if name != ARGUMENT]
    rows = []
    for trace in slices.traces:
        answered = [x for x, found in trace.line(chief, axis, slices.middle).items() if found is not GAP]
        places = [{**slices.middle, axis: x} for x in (_few(answered) if slices.varied else answered[-1:])]
        for place in places or [slices.middle]:
            if point := trace.at(chief, place):
                more = (trace.at(name, place) for name in others)
                rows.append(
                    [
                        *(trace.subject.label, trace.given.family),
                        *(number(point.at[name]) if name in point.at else "" for name in shown),
                        _with_interval(point.estimate),
                        *(_rounded(each) if each else "" for each in more),
                    ]
                )
    heads = [name.replace("_per_second", "/s") for name in others]
    title = f"Errors: {slices.unit}." if chief == "rms" and slices.unit != "error" else ""
    return Table(title, (*_BEFORE, *shown, f"{chief} (95% interval)", *heads), rows)


def _contours(slices: Slices, across: str, up: str) -> Table | None:
    rows, known = [], ""
    for trace in slices.traces:
        contour = trace.contour(across, up, slices.middle)
        for x in _few([x for x, found in contour.items() if found is not GAP]):
            label, place = slices.transition(up, {**slices.middle, across: x}) or (known, None)
            known, beside = label, "" if place is None else number(place)
            rows.append(
                [trace.subject.label, trace.given.family, number(x), _with_interval(contour[x]), beside]
            )
    heads = (*_BEFORE, across, f"{up} (95% interval)", *filter(None, [known]))
    return (
        Table("Where half of the trials fail.", heads, [row[: len(heads)] for row in rows]) if rows else None
    )


def table_lines(table: Table) -> list[str]:
    cells = [[line(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
    return [*filter(None, [table.title]), *lines] if table.rows else []


def notes(slices: Slices) -> list[str]:
    """What the figures leave out, and which inputs were the hardest."""
    found = list(slices.survey.notes)
    for trace in slices.traces:
        label, given, usual = trace.subject.label, trace.given, replace(trace, given=Input())
        if trace.role == HARDEST:
            mild = ", and it is not clearly harder than random input" if trace.no_harder_than(usual) else ""
            found.append(f"{label}: the hardest input found is {given.family} ({given.label}){mild}.")
        elif trace.role == USUAL and (end := _cut_at(trace)):
            found.append(f"{label}: the stream ends at {end:,} updates, as the domain has room for no more.")
    found += (f"{subject.label}: {note}" for subject in slices.survey.subjects for note in subject.notes)
    return [*gaps(slices), *map(line, found)]


def _cut_at(trace: Trace) -> float:
    wanted = max(0 if each.passed_on else each.params.get("capacity", 0) for each in trace.subject.claims)
    reached = max((at.get(COUNT, 0) for at in trace.curves.places()), default=0)
    return reached if reached < wanted and not trace.subject.error else 0


def gaps(slices: Slices) -> list[str]:
    return [
        line(f"{trace.subject.label} on {trace.given.family}: {text}")
        for trace in slices.traces
        for text in _faults(trace, slices.axes)
    ]


def errors(slices: Slices) -> list[str]:
    return [line(f"{each.label}: {each.error}") for each in slices.survey.subjects if each.error]


def _faults(trace: Trace, axes: Sequence[str]) -> Iterator[str]:
    alike: defaultdict[tuple[str, bool], list[Fault]] = defaultdict(list)
    for fault in sorted(trace.curves.faults, key=lambda each: sorted(each.at.items())):
        alike[fault.cause, fault.gap].append(fault)
    for (_, gap), faults in list(alike.items())[:_MOST_CAUSES]:
        where = _extent([fault.at for fault in faults], axes)
        if gap:
            yield f"a gap{where}, as it {faults[0].detail}"
        else:
            yield f"some trials{where} have no error and count as failures, as it {faults[0].detail}"
    if len(alike) > _MOST_CAUSES:
        yield f"{count(len(alike) - _MOST_CAUSES, 'further cause')} of gaps or failures"


def _extent(places: Sequence[Place], axes: Sequence[str]) -> str:
    spans = []
    for axis in axes:
        if values := [at[axis] for at in places if axis in at]:
            spans.append(f"{axis} = {' to '.join(map(number, dict.fromkeys((min(values), max(values)))))}")
    if len(places) > 1:
        return f" at {len(places):,} points with {', '.join(spans)}"
    return f" at {', '.join(spans)}" if spans else ""
