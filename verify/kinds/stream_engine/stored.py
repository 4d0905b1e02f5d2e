"""A stream as the data in a witness."""

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from adversaries.keys import PLAIN
from adversaries.streams import Burst, Scenario, Stream
from verify.serial import key_data, read_key


def stream_data(stream: Stream) -> dict[str, Any]:
    scenario = stream.scenario
    return {
        "keys": list(map(key_data, stream.keys[: scenario.size])),
        "style": scenario.style,
        "pinned": [role for role, _ in scenario.pinned if role < scenario.size],
        "runs": [
            [
                burst.object,
                burst.action,
                list(burst.roles),
                list(burst.numbers),
                burst.other,
                *filter(None, [burst.form]),
            ]
            for burst in scenario.bursts
        ],
    }


def read_stream(data: Mapping[str, Any], *, keyed: bool) -> Stream:
    if "steps" in data:
        return _format_1(data["steps"], keyed)
    keys = list(map(read_key, data["keys"]))
    bursts = tuple(Burst(*burst) for burst in data["runs"])
    scenario = Scenario(bursts, data["style"], tuple((role, keys[role]) for role in data["pinned"]))
    if scenario.size > len(keys):
        raise ValueError(f"its steps need {scenario.size} keys, and it has {len(keys)}")
    return Stream(scenario, keys)


def _format_1(steps: Sequence[Sequence[Any]], keyed: bool) -> Stream:
    """Steps went to the newest of a stack of objects.

    Without keyed questions, one more at the end counted.
    """
    roles: dict[Any, int] = {}
    stack, objects, bursts = [0], 1, []
    for action, group in groupby(steps, key=lambda step: step[0]):
        rows = list(group)
        if action == "update":
            numbered = [roles.setdefault(row[1], len(roles)) for row in rows]
            bursts.append(Burst(stack[-1], "put", numbered, [row[2] for row in rows]))
        elif action == "query" and keyed:
            bursts.append(Burst(stack[-1], "ask", [roles.setdefault(row[1], len(roles)) for row in rows]))
        elif action == "query":
            bursts += [Burst(stack[-1], "peek")] * len(rows)
        elif action == "shard":
            stack += range(objects, objects + len(rows))
            objects += len(rows)
        else:
            bursts += [Burst(stack[-2], "merge", other=stack.pop()) for _ in rows]
    bursts += [] if keyed else [Burst(0, "ask")]
    return Stream(Scenario(tuple(bursts), PLAIN, tuple(enumerate(roles))), list(roles))
