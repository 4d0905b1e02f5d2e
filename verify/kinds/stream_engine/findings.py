"""A stream for someone who must mend its fault: in words, as the steps of a script, and as a picture."""

from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from adversaries.streams import PEER, VARIANT, Burst, Model, Scenario, Stream, band
from verify.kinds.stream_engine import elsewhere
from verify.kinds.stream_engine.calls import CallPlan
from verify.kinds.stream_engine.refusals import allow_for_refusals
from verify.kinds.stream_engine.setting import Setting
from verify.kinds.stream_engine.trials import Reading, expectations
from verify.results import Marker, Plot, Series
from verify.scripts.pieces import streams as pieces
from verify.scripts.recipe import Recipe
from verify.scripts.source import Verbatim
from verify.targets.describing import describe_calls
from verify.targets.player import Calls
from verify.text import count

_MOST_POINTS = 300


def describe(setting: Setting, stream: Stream) -> str:
    manner = setting.manner
    plan = CallPlan(stream.scenario, manner)
    at_home = Scenario(
        tuple(replace(burst, object=burst.object - band(burst.object)) for burst in plan.written)
    )
    offset = band(plan.written[0].object) if plan.written else 0
    written = [replace(calls, object=calls.object + offset) for calls in CallPlan(at_home, manner).program]
    return describe_calls([calls.filled(stream.keys) for calls in (*written, *plan.program)])


def describe_question(setting: Setting, stream: Stream, window: tuple[int, int]) -> str:
    """The questions in the ``window``, such as ``at quantile(0.5) after 10,000 updates``."""
    question, model, asked = setting.question, Model(), []
    for burst in model.follow(stream.scenario.bursts):
        if burst.action == "ask":
            numbers = (burst.numbers or [None] * burst.items) if setting.space.itemised else [None]
            asked += [(number, model.bags[burst.object].updates) for number in numbers]
    if not (asked := asked[slice(*window)]):
        return ""
    arguments, sizes = {number for number, _ in asked}, [updates for _, updates in asked]
    least, most = min(sizes), max(sizes)
    alone = len(arguments) == 1 and None not in arguments
    call = f"{question.method}({arguments.pop():g})" if alone else question.call
    return f"at {call} after {f'{least:,} to ' if least < most else ''}{count(most, 'update')}"


def recipe(setting: Setting, stream: Stream) -> Recipe:
    question, scenario, mean = setting.question, stream.scenario, setting.mean
    plan, steps = setting.plan(scenario), _leaked_steps(setting, stream)
    first = len(steps)
    steps += [step_of(calls.filled(stream.keys)) for calls in plan.program]
    for (place, expected), burst in zip(
        expectations(setting, stream, plan).items(), plan.questions, strict=True
    ):
        steps[first + place]["expected"] = Verbatim(expected)
        steps[first + place] |= {} if burst.action == "ask" else {"counts": False}
    for earlier, later, cause in plan.agreements:
        steps[first + later] |= {"same_as": first + earlier, "or_else": cause}
    values: dict[str, Any] = {"methods": setting.manner.methods, "power": mean.power if mean else 0}
    values["may_raise"] = setting.overloads(scenario)
    values["may_refuse"] = VARIANT in scenario.bands
    helpers = {"amend": allow_for_refusals} if setting.heeds_refusals else {}
    if not plan.written:
        return Recipe(pieces.play, {"steps": steps}, values, question.judge, helpers=helpers)
    written = [step_of(calls.filled(stream.keys)) for calls in elsewhere.writers_calls(setting, plan.written)]
    writer = elsewhere.writer_of(setting, plan.written)
    values |= {"reads_bytes": elsewhere.reads_bytes(setting, plan.written)}
    case = {"written": written, "steps": steps}
    return Recipe(
        pieces.play_after_writer, case, values, question.judge, helpers=helpers, writer=writer.target
    )


def _leaked_steps(setting: Setting, stream: Stream) -> list[dict[str, Any]]:
    """Where objects share state, earlier trials had a part in the fault. One more object stands in."""
    if not setting.abilities.leaks:
        return []
    space, number = setting.space, PEER - 1
    keys = [*stream.keys, *space.plain_keys(min(space.top, 5000))]
    puts = [replace(burst, object=number) for burst in stream.scenario.bursts if burst.action == "put"]
    bursts = (*(burst for burst in puts if min(burst.weights) > 0), Burst(number, "put", range(len(keys))))
    return [step_of(calls.filled(keys)) for calls in setting.plan(Scenario(bursts)).program]


def step_of(calls: Calls) -> dict[str, Any]:
    """As ``pieces.calls_of`` reads it: only what is unusual, and the arguments a call at a time."""
    step = {each.name: value for each in fields(calls) if (value := getattr(calls, each.name))}
    step = {"object": calls.object, **step} | ({} if calls.other is None else {"other": calls.other})
    if not calls.batch:
        step.pop("answers", None)
    if calls.columns and not (calls.batch or calls.names):
        step["each"] = list(zip(*step.pop("columns"), strict=True))
    return step


def picture(setting: Setting, readings: Sequence[Reading]) -> Plot | None:
    exact, quantity = setting.question.exact, setting.mean.quantity if setting.mean else ""
    x_label, places = "updates before the question", [float(reading.updates) for reading in readings]
    if len(set(places)) < 3:
        x_label, places = "question, in order", [float(place + 1) for place in range(len(places))]
        if len(bursts := {id(each.burst): each.burst for each in readings}) == 1:
            (burst,) = bursts.values()
            if len(burst.numbers) == len(places):
                x_label, places = "argument of the question", list(burst.numbers)
    if len(places) < 3:
        return None
    x, y = np.array(places, float), np.array([reading.grade.ratio for reading in readings], float)
    broken = np.array([reading.grade.refutes for reading in readings])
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
