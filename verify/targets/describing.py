"""Calls on a target's objects, in words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from adversaries.streams import FOREIGN, RESTARTED, STRANGER, band
from verify.judging import short
from verify.targets.player import Calls
from verify.text import count

_MOST_BURSTS_TOLD = 10
_BANDS = {STRANGER: "has another seed", RESTARTED: "is in another process", FOREIGN: "is of --loads-from"}


def describe_calls(program: Sequence[Calls]) -> str:
    """The calls as code if they are few, and otherwise how many there are of each."""
    objects = list(dict.fromkeys(calls.object for calls in program))
    told = (calls for calls in program if calls.method != "new" or calls.names)
    bursts = [_joined(list(group)) for _, group in groupby(told, _sort_of)]
    if len(bursts) > _MOST_BURSTS_TOLD:
        tally: Counter[str] = Counter()
        for calls in bursts:
            tally[calls.method] += 1 if _is_one_call(calls) else len(calls.columns[0])
        text = ", ".join(f"{count(amount, 'call')} of {method}" for method, amount in tally.items())
        return f"{text} on {len(objects):,} objects" if len(objects) > 1 else text
    names = {number: chr(ord("a") + place) for place, number in enumerate(objects)}
    remarks = [f"{names[number]} {_BANDS[band(number)]}" for number in objects if band(number) in _BANDS]
    for number, params in {calls.object: calls.params for calls in program if calls.params}.items():
        remarks.append(
            f"{names[number]} has {', '.join(f'{name}={value}' for name, value in params.items())}"
        )
    return "; ".join([*remarks, *(_as_code(calls, names) for calls in bursts)]) or "no calls"


def _is_one_call(calls: Calls) -> bool:
    return bool(calls.batch or calls.names or not calls.columns)


def _sort_of(calls: Calls) -> object:
    return object() if _is_one_call(calls) else (calls.object, calls.method, len(calls.columns))


def _joined(group: Sequence[Calls]) -> Calls:
    columns = zip(*(calls.columns for calls in group), strict=True)
    return replace(
        group[0], columns=tuple([item for piece in column for item in piece] for column in columns)
    )


def _as_code(calls: Calls, names: dict[int, str]) -> str:
    method = f"{names[calls.object]}.{calls.method}" if len(names) > 1 else calls.method
    if calls.other is not None:
        other = names.get(calls.other, "another")
        return f"{method}({other}'s dump)" if calls.method == "loads" else f"{method}({other})"
    if _is_one_call(calls):
        return f"{method}({', '.join(map(_as_list, calls.columns))})"
    rows = list(zip(*calls.columns, strict=True))
    shown = [f"{method}({', '.join(map(short, row))})" for row in (*rows[:3], rows[-1])]
    if len(rows) > 2 and rows.count(rows[0]) == len(rows):
        return f"{shown[0]} {len(rows):,} times"
    return (
        "; ".join(shown[: len(rows)]) if len(rows) <= 3 else f"{shown[0]} … {shown[-1]}, {len(rows):,} calls"
    )


def _as_list(column: Sequence[object]) -> str:
    if len(column) <= 4:
        return f"[{', '.join(map(short, column))}]"
    return f"[{short(column[0])} … {short(column[-1])}, {len(column):,} in all]"
