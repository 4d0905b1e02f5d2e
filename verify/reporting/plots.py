"""Draws a plot. Importing this module imports Matplotlib."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from verify.results import Plot, Series
from verify.text import line

# Okabe and Ito's colours, which readers with a colour deficiency can tell apart. Shapes differ too.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAPES = "os^Dv<P>X"
_DASHES = ("--", ":", "-.", (0, (6, 2, 1, 2, 1, 2)), (0, (9, 3)))
_STYLE = {
    "axes.edgecolor": "#777777",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "font.size": 10,
    "legend.fontsize": 9.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "sparsecheck",
    "text.parse_math": False,
}
_MANY, _MOST_DECADES = 40, 8
#: Beyond this, the arithmetic of an axis overflows.
_LARGEST = 1e150


@contextmanager
def house_style(changes: Mapping[str, Any] | None = None) -> Iterator[None]:
    # The default style first, so that a user's matplotlibrc changes nothing.
    with matplotlib.style.context(["default", {**_STYLE, **(changes or {})}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing from")
        yield


def svg_element(plot: Plot) -> str:
    """``plot`` as an ``<svg>`` element, without its title. Equal plots give equal text."""
    with house_style():
        # Small, so that its text can still be read when it is shrunk to the width of a phone.
        figure = Figure(figsize=(4.4, 2.7))
        axes = figure.add_axes((0, 0, 1, 1))
        draw(axes, plot)
        image = io.StringIO()
        metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
        figure.savefig(image, format="svg", bbox_inches="tight", metadata=metadata)
    text = image.getvalue()
    return text[text.index("<svg") :]


def draw(axes: Axes, plot: Plot, letters: int = 54) -> None:
    """So many ``letters`` fit across the axes. A series with no label and no points only keeps its place."""
    log_x = plot.log_x and any(0 < x < _LARGEST for series in plot.series for x in series.x)
    log_y = plot.log_y and any(0 < y < _LARGEST for series in plot.series for y in series.y)
    if log_x:
        axes.set_xscale("log")
    if log_y:
        axes.set_yscale("log")
    handles, labels = [], []
    drawn = {"data": 0, "reference": 0}
    for series in plot.series:
        role = "reference" if series.style == "reference" else "data"
        handle, hidden = _draw_series(axes, series, drawn[role], log_x=log_x, log_y=log_y)
        drawn[role] += 1
        if series.label or len(series.x):
            handles.append(handle)
            labels.append(series.label + (f" ({hidden} off the scale)" if hidden else ""))
    for index, marker in enumerate(plot.markers, drawn["reference"]):
        (value,) = _drawable([marker.value], 1, log=log_x if marker.axis == "x" else log_y)
        style: dict[str, Any] = {
            "color": "#222222",
            "linewidth": 1.1,
            "linestyle": _DASHES[index % len(_DASHES)],
        }
        if math.isnan(value):
            handles += axes.plot([], [], **style)
        else:
            handles.append((axes.axvline if marker.axis == "x" else axes.axhline)(value, **style))
        labels.append(marker.label + (" (off the scale)" if math.isnan(value) else ""))
    axes.set_xlabel(wrapped(plot.x_label, letters + 4))
    axes.set_ylabel(wrapped(plot.y_label, 36))
    label_ticks(axes.xaxis)
    label_ticks(axes.yaxis)
    axes.grid(color="#e6e6e6", linewidth=0.7)
    axes.set_axisbelow(True)
    if handles:
        below = -0.17 - 0.06 * axes.get_xlabel().count("\n")
        axes.legend(
            handles,
            # Matplotlib leaves out a label that begins with an underscore.
            [wrapped(label, letters).replace("_", " _", label.startswith("_")) for label in labels],
            loc="upper left",
            bbox_to_anchor=(-0.08, below),
            ncols=2 if max(map(len, labels)) <= letters * 4 // 9 else 1,
            frameon=False,
            handlelength=2.6,
        )


def _draw_series(axes: Axes, series: Series, index: int, *, log_x: bool, log_y: bool) -> tuple[Any, int]:
    """Returns the handle for the legend, and how many points the axes cannot show."""
    length = max(len(series.x), len(series.y))
    x, y = _drawable(series.x, length, log=log_x), _drawable(series.y, length, log=log_y)
    colour = _COLOURS[index % len(_COLOURS)]
    style: dict[str, Any] = {"color": colour, "linewidth": 1.5, "markersize": 4.5 if length < _MANY else 2.5}
    if series.style == "reference":
        colour = "#666666"
        style |= {
            "color": colour,
            "linestyle": _DASHES[index % len(_DASHES)],
            "marker": "x" if length == 1 else "",
        }
    elif series.style == "line" and length > 1:
        style["linestyle"] = ("-", *_DASHES)[index % (len(_DASHES) + 1)]
    else:
        style |= {
            "marker": _SHAPES[index % len(_SHAPES)],
            "linestyle": "" if series.style == "points" else "-",
        }
        if series.style == "measured" and length >= _MANY:  # Tiny marks would all look alike in grey.
            spaced = np.flatnonzero(np.isfinite(x + y))[2 * index % 5 :: length // 10].tolist()
            style |= {"markersize": 4.5, "markevery": spaced, "linewidth": 1.2}
        if series.style == "points" and index:  # Hollow, so that a point of the first series shows through.
            style |= {"markerfacecolor": "none", "markersize": style["markersize"] + 2.5}
    (handle,) = axes.plot(x, y, **style)
    if series.low is not None and series.high is not None:
        low, high = (_drawable(ends, length, log=False) for ends in (series.low, series.high))
        if series.style == "points" or length == 1:
            axes.vlines(x, low, high, color=colour, linewidth=1)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.16, linewidth=0)
    # A NaN is a gap that the plot's author meant.
    given = sum(not (math.isnan(a) or math.isnan(b)) for a, b in zip(series.x, series.y, strict=False))
    return handle, given - int(np.isfinite(x + y).sum())


def _drawable(values: Sequence[float], length: int, *, log: bool) -> Any:
    """``length`` numbers, with NaN for each that is missing or has no place on the axis."""
    lowest = 0 if log else -_LARGEST
    shown = [value if lowest < value < _LARGEST else math.nan for value in values[:length]]
    return np.array(shown + [math.nan] * (length - len(shown)), dtype=float)


def label_ticks(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: _tick_text(value)))
    axis.set_minor_locator(NullLocator())
    if axis.get_scale() != "log":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
        return
    low, high = axis.get_view_interval()
    if high > 300 * low:
        axis.set_major_locator(LogLocator(numticks=_MOST_DECADES))
        return
    # A short logarithmic axis may hold one power of ten, or none.
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = [step * 10.0**decade for decade in decades for step in (1, 2, 5)]
    ticks = [tick for tick in ticks if low <= tick <= high]
    if len(ticks) >= 3:
        axis.set_ticks(ticks)
    else:
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _tick_text(value: float) -> str:
    mantissa, _, exponent = f"{value:.8e}".partition("e")
    if -5 < int(exponent) < 6:
        return f"{value:,.8g}"
    return f"{float(mantissa):.8g}e{int(exponent)}"


def wrapped(text: str, width: int) -> str:
    return textwrap.fill(line(text), width, max_lines=4, placeholder=" …")
