"""An ``add`` that returns False has refused its key. Stand-alone scripts copy this code."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import repeat
from typing import Any

from verify.judging import any_refusal, is_refusal


def allow_for_refusals(
    program: Sequence[Any], played: Sequence[Any], expected: dict[int, Any]
) -> dict[int, Any]:
    """A key whose ``add`` returned False may be held or not, unless it has been accepted too."""
    adds = (answers for calls, answers in zip(program, played, strict=False) if calls.method == "add")
    if not any(map(any_refusal, adds)) or not all(isinstance(each, dict) for each in expected.values()):
        return expected
    refused: defaultdict[Any, set[Any]] = defaultdict(set)
    accepted: defaultdict[Any, set[Any]] = defaultdict(set)
    # Removing a key that was refused may take another key's place, which is the caller's fault.
    spoilt: set[Any] = set()
    amended = dict(expected)
    for place, (calls, answers) in enumerate(zip(program, played, strict=False)):
        to, keys = calls.object, calls.roles or next(iter(calls.columns), ())
        if place in expected and (to in spoilt or refused[to] - accepted[to]):
            doubtful = [key in refused[to] and key not in accepted[to] for key in keys]
            amended[place] = expected[place] | {"promised": to not in spoilt, "doubtful": doubtful}
        elif calls.method in ("add", "add_many"):
            for key, answer in zip(keys, answers or repeat(None), strict=False):
                (refused if is_refusal(answer) else accepted)[to].add(key)
        elif calls.method == "remove":
            accepted[to].difference_update(keys)
            spoilt.update([] if refused[to].isdisjoint(keys) else [to])
        elif calls.method in ("merge", "dumps", "loads"):
            source = {"merge": calls.other, "dumps": to, "loads": ("dump", calls.other)}[calls.method]
            to = ("dump", to) if calls.method == "dumps" else to
            for sets in (refused, accepted):
                sets[to] = sets[source] | (sets[to] if calls.method == "merge" else set())
            spoilt.update([to] if source in spoilt else [])
    return amended
