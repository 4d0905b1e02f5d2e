"""A stream as the data in a witness, and in words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from adversaries.keys import PLAIN
from adversaries.streams import STRANGER, Burst, Scenario, Stream
from verify.targets.player import Calls
from verify.text import count

_MOST_RUNS_TOLD = 10


def key_data(key: Any) -> Any:
    return {"hex": key.hex()} if isinstance(key, bytes) else key


def read_key(data: Any) -> Any:
    return bytes.fromhex(data["hex"]) if isinstance(data, dict) else data


def stream_data(stream: Stream) -> dict[str, Any]:
    script = stream.script
    return {
        "keys": list(map(key_data, stream.keys[: script.size])),
        "style": script.style,
        "pinned": [role for role, _ in script.pinned if role < script.size],
        "runs": [
            [run.object, run.action, list(run.roles), list(run.numbers), run.other] for run in script.runs
        ],
    }


def read_stream(data: Mapping[str, Any], *, keyed: bool) -> Stream:
    if "steps" in data:
        return _format_1(data["steps"], keyed)
    keys = list(map(read_key, data["keys"]))
    runs = tuple(Burst(*run) for run in data["runs"])
    script = Scenario(runs, data["style"], tuple((role, keys[role]) for role in data["pinned"]))
    if script.size > len(keys):
        raise ValueError(f"its steps need {script.size} keys, and it has {len(keys)}")
    return Stream(script, keys)


def _format_1(steps: Sequence[Sequence[Any]], keyed: bool) -> Stream:
    """Steps went to the newest of a stack of objects.

    Without keyed questions, one more at the end counted.
    """
    roles: dict[Any, int] = {}
    stack, objects, runs = [0], 1, []
    for action, group in groupby(steps, key=lambda step: step[0]):
        rows = list(group)
        if action == "update":
            numbered = [roles.setdefault(row[1], len(roles)) for row in rows]
            runs.append(Burst(stack[-1], "put", numbered, [row[2] for row in rows]))
        elif action == "query" and keyed:
            runs.append(Burst(stack[-1], "ask", [roles.setdefault(row[1], len(roles)) for row in rows]))
        elif action == "query":
            runs += [Burst(stack[-1], "peek")] * len(rows)
        elif action == "shard":
            stack += range(objects, objects + len(rows))
            objects += len(rows)
        else:
            runs += [Burst(stack[-2], "merge", other=stack.pop()) for _ in rows]
    runs += [] if keyed else [Burst(0, "ask")]
    return Stream(Scenario(tuple(runs), PLAIN, tuple(enumerate(roles))), list(roles))


def describe_calls(program: Sequence[Calls]) -> str:
    """The calls as code if they are few, and otherwise how many there are of each."""
    objects = list(dict.fromkeys(calls.object for calls in program))
    runs = [
        _joined(list(group))
        for _, group in groupby(
            (calls for calls in program if calls.method != "new"),
            key=lambda calls: (calls.object, calls.method, len(calls.columns)) if calls.columns else object(),
        )
    ]
    if len(runs) > _MOST_RUNS_TOLD:
        tally: Counter[str] = Counter()
        for calls in runs:
            tally[calls.method] += len(calls.columns[0]) if calls.columns else 1
        told = ", ".join(f"{count(amount, 'call')} of {method}" for method, amount in tally.items())
        return told + f" on {len(objects):,} objects" * (len(objects) > 1)
    names = {number: chr(ord("a") + place) for place, number in enumerate(objects)}

    def told_as_code(calls: Calls) -> str:
        owner = f"{names[calls.object]}." * (len(objects) > 1)
        if calls.other is not None:
            argument = names[calls.other] + "'s dump" * (calls.method == "loads")
            return f"{owner}{calls.method}({argument})"
        rows = list(zip(*calls.columns, strict=True)) or [()]
        shown = [f"{owner}{calls.method}({', '.join(map(short, row))})" for row in (*rows[:3], rows[-1])]
        if len(rows) > 2 and rows.count(rows[0]) == len(rows):
            return f"{shown[0]} {len(rows):,} times"
        return (
            "; ".join(shown[: len(rows)])
            if len(rows) <= 3
            else f"{shown[0]} … {shown[-1]}, {len(rows):,} calls"
        )

    strangers = [f"{names[number]} has another seed" for number in objects if number >= STRANGER]
    return "; ".join([*strangers, *map(told_as_code, runs)]) or "no calls"


def _joined(group: Sequence[Calls]) -> Calls:
    columns = zip(*(calls.columns for calls in group), strict=True)
    return replace(
        group[0], columns=tuple([item for piece in column for item in piece] for column in columns)
    )


def short(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 44 else f"{text[:20]}…{text[-20:]}"
