"""Draws a chart at the width of a page, as SVG and PDF. Importing this module imports Matplotlib."""

import io
import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from matplotlib import colormaps, patheffects
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from verify.measuring.charts import Chart, Shading
from verify.reporting.plots import draw, house_style, label_ticks, wrapped

# In inches: a panel, the space between the labels of two, and that around a tick's label.
_WIDTH, _HEIGHT, _BETWEEN, _TICK_GAP = 2.9, 2.3, 0.2, 0.02
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_FLATTENING, _MOST_TICKS = 3, 18
_LETTERS_A_LINE = 40
#: Leaves out the date and the program, so that equal charts give equal files.
_NO_METADATA = {
    "svg": dict.fromkeys(("Creator", "Date", "Format", "Type")),
    "pdf": dict.fromkeys(("Creator", "Producer", "CreationDate")),
}
# Journals refuse the Type 3 fonts that Matplotlib embeds by default.
PAPER = {"font.size": 9, "legend.fontsize": 8.5, "axes.titlesize": 9.5, "pdf.fonttype": 42}


def images(chart: Chart, formats: Sequence[str] = ("svg", "pdf")) -> dict[str, bytes]:
    found = {}
    with house_style(PAPER):
        figure = figure_of(chart)
        box = figure.get_tightbbox().padded(0.05)
        for suffix in formats:
            figure.savefig(
                image := io.BytesIO(), format=suffix, bbox_inches=box, metadata=_NO_METADATA.get(suffix)
            )
            found[suffix] = image.getvalue()
    return found


def figure_of(chart: Chart) -> Figure:
    figure = Figure(figsize=(_WIDTH, _HEIGHT), dpi=150)
    row = [figure.add_axes((0, 0, 1, 1)) for _ in chart.panels]
    for axes, panel in zip(row, chart.panels, strict=True):
        draw(axes, panel.plot, letters=_LETTERS_A_LINE)
        axes.set_title(wrapped(panel.plot.title, _LETTERS_A_LINE), loc="left")
        if panel.shading:
            _shade(axes, panel.shading, with_key=axes is row[-1] or not panel.shading.shares)
    _share_limits(row)
    for axes, panel in zip(row, chart.panels, strict=True):
        if panel.ticks:
            step = -(-len(panel.ticks) // _MOST_TICKS)
            axes.set_xticks(range(0, len(panel.ticks), step), panel.ticks[::step], rotation=90)
        else:
            _space_ticks(axes)
        _put_legend_below(axes)
    # Each panel begins where all the text of the one before has ended.
    right = None
    for axes in row:
        if (box := axes.get_tightbbox()) is not None:
            shift = 0.0 if right is None else right + _BETWEEN * figure.dpi - box.x0
            axes.set_position((shift / figure.bbox.width, 0, 1, 1))
            right = box.x1 + shift
    return figure


def _space_ticks(axes: Axes) -> None:
    """Long axes are labelled in powers of ten, and labels that would touch are thinned."""
    for axis in (axes.xaxis, axes.yaxis):
        low, high = axis.get_view_interval()
        if axis.get_scale() == "log" and high > 1000 * low:
            axis.set_major_formatter(lambda value, _: f"10{str(round(math.log10(value))).translate(_RAISED)}")
    low, high = axes.get_xlim()
    while True:
        labels = [each for each in axes.get_xticklabels() if low <= each.get_position()[0] <= high]
        boxes = [label.get_window_extent().padded(_TICK_GAP * axes.figure.dpi) for label in labels]
        if not any(one.overlaps(other) for one, other in pairwise(boxes)):
            return
        axes.set_xticks([label.get_position()[0] for label in labels[::2]])


def _put_legend_below(axes: Axes) -> None:
    if (legend := axes.get_legend()) and (labels := axes.xaxis.get_tightbbox()):
        legend.set_bbox_to_anchor((-0.08, (labels.y0 - axes.bbox.y0) / axes.bbox.height))


def _share_limits(row: Sequence[Axes]) -> None:
    """Panels are easiest to compare on one scale, unless that would flatten one of them."""
    for name in "xy":
        if len({getattr(axes, f"get_{name}scale")() for axes in row}) == 1:
            limits = np.array([getattr(axes, f"get_{name}lim")() for axes in row])
            scaled = getattr(row[0], f"{name}axis").get_transform().transform(limits.ravel()).reshape(-1, 2)
            if name == "x" or np.ptp(scaled) < _MOST_FLATTENING * np.ptp(scaled, axis=1).min():
                for axes in row:
                    axes.set(**{f"{name}lim": (limits.min(), limits.max())})
                    label_ticks(getattr(axes, f"{name}axis"))


def _shade(axes: Axes, shading: Shading, *, with_key: bool) -> None:
    values = np.ma.masked_invalid(np.array(shading.values, float))
    positive = values.filled(0)[values.filled(0) > 0]
    scale = Normalize(0, 1)
    if not shading.shares and positive.size:
        scale, values = LogNorm(positive.min(), positive.max()), np.ma.maximum(values, positive.min())
    # No cell is black, so that the lines show on all of them.
    greys = ListedColormap(colormaps["Greys"](np.linspace(0, 0.55, 64)))
    x, y = _edges(shading.x, axes.get_xscale()), _edges(shading.y, axes.get_yscale())
    cells = axes.pcolormesh(
        x, y, values, cmap=greys, norm=scale, zorder=0.5, edgecolors="face", linewidth=0.2
    )
    if np.ma.is_masked(values):
        axes.fill_between(
            x, y[0], y[-1], facecolor="none", edgecolor="#999999", hatch="////", linewidth=0, zorder=0
        )
    axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    axes.grid(False)
    for line in axes.lines:
        line.set(markersize=3.5, path_effects=[patheffects.withStroke(linewidth=2.2, foreground="white")])
    if with_key:
        axes.figure.colorbar(
            cells, cax=axes.inset_axes((1.04, 0, 0.045, 1)), label=wrapped(shading.label, 36)
        )


def _edges(centres: Sequence[float], scale: str) -> Sequence[float]:
    places = np.log(centres) if scale == "log" else np.array(centres, float)
    padded = np.concatenate([[2 * places[0] - places[1]], places, [2 * places[-1] - places[-2]]])
    edges = (padded[1:] + padded[:-1]) / 2
    return list(np.exp(edges) if scale == "log" else edges)
