"""Set reconcilers, such as invertible Bloom filters: ``add(key)`` and ``difference(other)``."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from verify import Grade, Moment, Question, StreamKind
from verify.judging import key_set, off, short
from verify.kinds.streams.hitters import precision_and_recall


def _true_difference(moment: Moment) -> Callable[[Sequence[Any]], dict[str, Any]]:
    roles = moment.state.counts.keys() ^ moment.other.counts.keys()
    return lambda keys: {
        "keys": [keys[role] for role in roles],
        "may_give_up": len(roles) > moment.params["k"],
    }


def judge_difference(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    right, subject = set(expected["keys"]), f"a difference of {len(expected['keys']):,}"
    if answers[0] is None:
        yield Grade(0.0) if expected["may_give_up"] else off("gave up", f"returned None for {subject}")
        return
    listed = key_set(answers[0], "keys or None")
    faults = [
        f"{what} {short(min(keys, key=repr))}{f' and {len(keys) - 1:,} more' if len(keys) > 1 else ''}"
        for what, keys in (("left out", right - listed), ("made up", listed - right))
        if keys
    ]
    yield (
        off("returned a wrong difference", f"of {subject}, it {', and '.join(faults)}")
        if faults
        else Grade(0.0)
    )


RECONCILER = StreamKind(
    promises={
        "difference": "the exact symmetric difference if it has at most k keys; for a larger one that or None"
    },
    update="add(key)",
    questions=[
        Question(
            "difference(other)",
            _true_difference,
            judge_difference,
            exact=True,
            lists_keys=True,
            shares=lambda answers, expected: precision_and_recall(answers[0], expected["keys"]),
        )
    ],
    needs=["k"],
    flags=["capacity", "key_range"],
    inputs="reconciler",
)
