"""For the kinds that take a stream: its steps as a script holds them, and the picture of its errors."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from adversaries.streams import QUESTIONS, Burst, Model
from verify.results import Marker, Plot, Series
from verify.targets.player import Calls

_MOST_POINTS = 300


def script_steps(played: Iterable[tuple[Burst, Calls]], expected: Iterator[Any]) -> list[list[Any]]:
    """As ``pieces.streams.play`` takes them. ``expected`` has an entry for each run of questions."""
    steps: list[list[Any]] = []
    for run, calls in played:
        given: Any = list(map(list, zip(*calls.columns, strict=True))) if calls.columns else [[]]
        given = (
            calls.columns[0][0] if calls.method == "new" else given if calls.other is None else calls.other
        )
        if run.action in QUESTIONS:
            steps.append(
                [calls.object, calls.method, given, next(expected), *["not counted"] * (run.action == "peek")]
            )
        elif run.roles and steps[-1][:2] == [calls.object, calls.method]:
            steps[-1][2] += given
        else:
            steps.append([calls.object, calls.method, given])
    return steps


def stream_picture(
    runs: Sequence[Burst], ratios: Sequence[Sequence[float]], *, exact: bool, quantity: str
) -> Plot | None:
    """``ratios`` has a row for each run of questions, with a negative entry for a broken promise."""
    model = Model()
    asked = [(run, model.bags[run.object].updates) for run in model.follow(runs) if run.action in QUESTIONS]
    rows = [(run, updates, row) for (run, updates), row in zip(asked, ratios, strict=True) if len(row)]
    x_label, places = "updates before the question", [updates for _, updates, row in rows for _ in row]
    if len(set(places)) < 3:
        x_label, places = "question, in order", list(range(1, len(places) + 1))
        if len(rows) == 1 and len(rows[0][0].numbers) == len(places):
            x_label, places = "argument of the question", list(rows[0][0].numbers)
    if len(places) < 3:
        return None
    x, y = np.array(places, float), np.concatenate([row for _, _, row in rows])
    broken = y < 0
    y = np.where(broken, 0, np.minimum(y, 1 if exact else 1e100))
    wrong = y >= 1 if exact else y > 1
    groups = {
        "right" if exact else "within the bound": ~wrong & ~broken,
        "wrong" if exact else "over the bound": wrong,
    }
    groups["breaks a promise that must always hold"] = broken
    series = [
        Series(label, x[kept].tolist(), y[kept].tolist(), style="points")
        for label, chosen in groups.items()
        if len(kept := _thinned(np.flatnonzero(chosen), y))
    ]
    caption = f"The worst trial's {len(y):,} answers, of which {int((wrong | broken).sum()):,} are off."
    if quantity:
        caption = f"The worst trial's {len(y):,} answers. The claim bounds the {quantity} over many trials."
    return Plot(
        title="The error along the stream",
        x_label=x_label,
        y_label="wrong (1) or right (0)" if exact else "error over the bound",
        series=series,
        markers=[] if exact else [Marker("the bound", 1, "y")],
        log_x=bool(x_label.startswith("updates") and x.min() > 0 and x.max() > 100 * x.min()),
        caption=caption,
    )


def _thinned(places: Any, ratios: Any) -> Any:
    """The worst of each stretch."""
    if len(places) <= _MOST_POINTS:
        return places
    return np.array([part[ratios[part].argmax()] for part in np.array_split(places, _MOST_POINTS)])
