"""Reservoir samplers: ``add(item)`` and ``sample() -> list``."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any

from verify import Grade, InputError, Moment, Question, StreamKind
from verify.judging import key_list, off, short


def _true_items(moment: Moment) -> Callable[[Sequence[Any]], dict[str, Any]]:
    """The items in their order of arrival, and how often each came."""
    roles, bag = sorted(moment.state.counts), moment.state
    fixed = {"counts": [bag.counts[role] for role in roles], "kept": min(moment.params["k"], bag.updates)}
    return lambda keys: fixed | {"candidates": list(map(keys.__getitem__, roles))}


def judge_sample(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    """Luck decides which items are kept, and nothing else."""
    sample = key_list(answers[0], "a list of items")
    added = dict(zip(expected["candidates"], expected["counts"], strict=True))
    if len(sample) != expected["kept"]:
        told = f"of {sum(added.values()):,} items it kept {len(sample):,}, and must keep {expected['kept']:,}"
        yield off("a sample of the wrong size", told, True)
    elif extra := [(item, count) for item, count in Counter(sample).items() if count > added.get(item, 0)]:
        item, count = extra[0]
        told = f"it has {count:,} of {short(item)}, and was given {added.get(item, 0):,}"
        yield off(
            "kept an item too often" if item in added else "kept an item that was never added", told, True
        )
    else:
        # In a fair sample, the mean place of an item is the middle of the stream.
        ends = dict(zip(added, accumulate(added.values()), strict=True))
        places = [ends[item] - added[item] / 2 for item in sample]
        yield Grade(0.0, error=sum(places) / len(places) / sum(added.values()) - 0.5 if places else None)


def ranks_by_arrival(answer: Any, expected: Any) -> list[int]:
    kept = set(key_list(answer, "a list of items"))
    return [rank for rank, item in enumerate(expected["candidates"]) if item in kept]


def _defaults(params: Mapping[str, Any]) -> dict[str, Any]:
    k = params["k"]
    if (capacity := params.get("capacity", max(10_000, 20 * k))) <= k:
        raise InputError(f"--capacity {capacity} must be above --k {k}, or the sample would hold every item")
    return {"capacity": capacity}


RESERVOIR = StreamKind(
    promises={"sample": "min(k, n) of the n items added, each as likely as any other"},
    update="add(item)",
    questions=[
        Question(
            "sample()",
            _true_items,
            judge_sample,
            exact=True,
            lists_keys=True,
            may_be_view=True,
            ranks=ranks_by_arrival,
            unit="lean towards late items",
        )
    ],
    needs=["k"],
    shares_hashes=False,
    flags=["capacity", "key_range"],
    defaults=_defaults,
    inputs="reservoir",
)
