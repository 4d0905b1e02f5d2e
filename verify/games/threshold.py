"""Is the threshold there? Where Bob starts to win, beside the lower bound."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verify.games.ceiling import confirm
from verify.games.game import Growth, Programme, figure, percent
from verify.games.sweep import Point, Sweep
from verify.games.witness import Match
from verify.results import Marker, Paragraph, Plot, Result, Section, Series, Table
from verify.running.context import Context
from verify.statistics import binomial_interval


async def threshold(
    context: Context, match: Match, sweeps: Sequence[Sweep], grown: Sequence[Sweep]
) -> Result:
    programme, main = match.programme, sweeps[0]
    game, start = main.game, main.start
    floor = next(filter(None, (sweep.showcase.floor for sweep in sweeps)), None)
    sections = success_sections(programme, sweeps)
    sections += [_starts(sweeps)] if len(sweeps) > 1 else []
    sections += [_figure_plot(sweeps, name, label) for name, label in programme.figures.items()]
    slope = floor_slope = None
    if programme.growth:
        slope, floor_slope, compared = _growth(programme.growth, [*sweeps, *grown])
        sections.append(compared)
    # Fewer rounds than this could not show even one loss at the goal's rate.
    hasty = start is not None and start.tally.rounds < round(1 / max(1 - game.goal, 0.1))
    summary = _summary(programme, sweeps, slope, floor_slope)
    if hasty:
        summary += "; but on too few rounds, so raise --trials"
    outside = {"outside_range": programme.range_needs} if programme.range_needs else {}
    if outside:
        summary += f"; outside the theorem's range, which takes {programme.range_needs}"
    result = Result(
        id=match.id("threshold"),
        verdict="pass" if start and main.below and not hasty else "inconclusive",
        summary=summary,
        claim=f"{game.winning} in {percent(game.goal)} of rounds from some size on, and never below a lower "
        "bound that applies to him.",
        vacuous=start is not None and game.vacuous(start.tally.measurements),
        trials=sum(point.tally.rounds for sweep in (*sweeps, *grown) for point in sweep.tried),
        sections=sections,
        facts={
            "threshold": start and round(start.cost, 2),
            "lower_bound": floor and round(floor, 3),
            "ratio": _short(start.cost / floor if start and floor else None),
            "growth_slope": _short(slope),
            "lower_bound_slope": _short(floor_slope),
            **outside,
        },
    )
    for sweep in (*sweeps, *grown):
        early = next((p for p in sweep.points if p.works and p.too_small), None)
        if early is None:
            continue
        # The size was chosen by looking, so only fresh rounds are evidence.
        fresh = await confirm(context, early.game, "real")
        summary = (
            f"Bob won {fresh.tally.wins} of {fresh.tally.rounds} fresh rounds with {figure(early.cost)} "
            f"{game.axis}, below the lower bound of {figure(early.floor or 0)}"
        )
        if fresh.least_rate > game.goal:
            witness = match.witness(context, "threshold", early.game, mode="real")
            return replace(result, verdict="violated", summary=summary, witness=witness)
        result = replace(result, verdict="inconclusive", summary=f"{summary}, but not beyond doubt")
    return result


def success_sections(programme: Programme, sweeps: Sequence[Sweep]) -> list[Section]:
    return [_success_plot(programme, sweeps), Paragraph(programme.floor_note, "The lower bound")]


def _summary(
    programme: Programme, sweeps: Sequence[Sweep], slope: float | None, floor_slope: float | None
) -> str:
    main = sweeps[0]
    game, start, floor = main.game, main.start, main.showcase.floor
    if start is None:
        last = main.showcase
        return (
            f"Bob won only {last.tally.wins} of {last.tally.rounds} rounds at the largest size, "
            f"{last.cost:,.0f} {game.axis}, where the goal is {percent(game.goal)}"
        )
    summary = f"Bob wins {percent(game.goal)} of rounds from {start.cost:,.0f} {game.axis}"
    summary += f" (not at {main.below.cost:,.0f})" if main.below else " (the smallest size that runs)"
    if floor:
        summary += f", {figure(start.cost / floor)} times the lower bound of {figure(floor)}"
    elif bound := next((sweep for sweep in sweeps[1:] if sweep.showcase.floor), None):
        needed = bound.showcase.floor or 0
        summary += f" with {game.label}; with {bound.game.label} he needs at least {figure(needed)}"
        summary += f", {figure(needed / start.cost)} times as many"
    if programme.growth and floor_slope is not None:
        summary += (
            f"; against {programme.growth.rate} its slope is {slope:.2f}, and the bound's {floor_slope:.2f}"
        )
    elif programme.growth and not programme.growth.explicit:
        summary += f"; the theorem gives only Ω({programme.growth.rate})"
        summary += "" if slope is None else f", against which the threshold's slope is {slope:.2f}"
    return summary


def _short(value: float | None) -> int | float | None:
    return None if value is None else round(value) if value >= 100 else float(f"{value:.3g}")


def _ratio(sweep: Sweep) -> float | None:
    return sweep.start.cost / sweep.start.floor if sweep.start and sweep.start.floor else None


def _by_cost(sweep: Sweep) -> list[Point]:
    return sorted((point for point in sweep.points if point.cost > 0), key=lambda point: point.cost)


def _success_plot(programme: Programme, sweeps: Sequence[Sweep]) -> Plot:
    game, series = sweeps[0].game, []
    for sweep in sweeps:
        points = _by_cost(sweep)
        ends = [binomial_interval(point.tally.wins, point.tally.rounds, 0.025) for point in points]
        costs, rates = [point.cost for point in points], [point.tally.rate for point in points]
        series.append(Series(sweep.game.label, costs, rates, [e[0] for e in ends], [e[1] for e in ends]))
    floors = dict.fromkeys(floor for sweep in sweeps if (floor := sweep.showcase.floor))
    markers = [Marker(f"{programme.floor_label}: {figure(floor)}", floor) for floor in floors]
    if (start := sweeps[0].start) and sweeps[0].below:
        which = "the first curve " if len(sweeps) > 1 else ""
        markers.append(Marker(f"{which}starts to work: {start.cost:,.0f}", start.cost))
    return Plot(
        title=game.winning,
        x_label=game.axis,
        y_label="share of rounds won",
        series=series,
        markers=[*markers, *programme.markers],
        log_x=programme.log_axis,
        caption="With 95% Clopper–Pearson intervals. A scheme starts to work at the smallest size from which "
        f"Bob wins {percent(game.goal)} of rounds.",
    )


def _figure_plot(sweeps: Sequence[Sweep], name: str, label: str) -> Plot:
    series = []
    for sweep in sweeps:
        if points := [point for point in _by_cost(sweep) if name in point.tally.figures]:
            means = [point.tally.figures[name] / point.tally.finished for point in points]
            series.append(Series(sweep.game.label, [point.cost for point in points], means))
    costs = [point.cost for point in _by_cost(sweeps[0])]
    theory = [value for cost in costs if (value := sweeps[0].game.predicted(name, cost)) is not None]
    series += [Series("theory", costs, theory, style="reference")] if theory else []
    return Plot(title=label, x_label=sweeps[0].game.axis, y_label=name, series=series, log_x=True)


def _starts(sweeps: Sequence[Sweep]) -> Table:
    rows: list[list[str | float | None]] = []
    for sweep in sweeps:
        start = f"{sweep.start.cost:,.0f}" if sweep.start else f"not by {sweep.showcase.cost:,.0f}"
        rows.append([sweep.game.label, start, _short(sweep.showcase.floor), _short(_ratio(sweep))])
    columns = ["Curve", f"Works from ({sweeps[0].game.axis})", "Lower bound", "Ratio"]
    shown = 4 if any(sweep.showcase.floor for sweep in sweeps) else 2
    return Table("Where each starts to work", columns[:shown], [row[:shown] for row in rows])


def _growth(growth: Growth, sweeps: Sequence[Sweep]) -> tuple[float | None, float | None, Section]:
    """The slopes of the threshold and of an explicit bound against the Ω's expression, and their plot."""
    # A sketch as long as the signal says nothing about growth.
    starts = {s.game.label: s.start for s in sweeps if s.start and s.below and s.start.cost < s.game.length}
    found = {rate: starts[game.label] for game, rate in growth.steps if game.label in starts}
    if len(found) < 2:
        return None, None, Paragraph("Too few settings have a threshold to compare growth.", "Growth")
    rates, floor_slope = sorted(found), None
    costs = [found[rate].cost for rate in rates]
    slope = _slope(rates, costs)
    series = [Series(f"Bob starts to win: slope {slope:.2f}", rates, costs)]
    caption = (
        f"While {growth.rate} grows {rates[-1] / rates[0]:.3g}-fold the threshold changes by a factor of "
        f"{costs[-1] / costs[0]:.3g}. A scheme may grow faster than the bound, and over a short range its "
        "fixed costs can make it seem to grow slower."
    )
    floors = [found[rate].floor or 0 for rate in rates]
    if growth.explicit and all(floors):
        floor_slope = _slope(rates, floors)
        series.append(Series(f"lower bound: slope {floor_slope:.2f}", rates, floors))
    else:
        caption += " The theorem gives no constant, so only slopes can be compared."
    scale = math.exp(np.mean(np.log([each.y for each in series]) - np.log(rates)))
    series.append(
        Series("slope 1, at no particular height", rates, [scale * r for r in rates], style="reference")
    )
    plot = Plot(
        title=f"Growth against Ω({growth.rate})",
        x_label=growth.rate,
        y_label=sweeps[0].game.axis,
        series=series,
        log_x=True,
        log_y=True,
        caption=caption,
    )
    return slope, floor_slope, plot


def _slope(xs: Sequence[float], ys: Sequence[float]) -> float:
    return float(np.polyfit(np.log(xs), np.log(ys), 1)[0])
