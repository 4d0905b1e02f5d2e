"""Reservoir samplers: ``add(item)`` and ``sample() -> list``."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

from adversaries import reservoirs
from schemes.guarantees import Guarantee
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, DEFAULT_CAPACITY, KEY_RANGE
from verify.errors import InputError
from verify.streams.declaration import Moment, Question, StreamKind
from verify.streams.judging import Grade, key_list, off, short


@dataclass(frozen=True, kw_only=True)
class ReservoirGuarantee(Guarantee):
    """min(k, n) of the n items added, each as likely as any other."""

    tag = "sample"
    k: int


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


def _space_fields(claim: Claim) -> dict[str, Any]:
    if (capacity := claim.params.capacity) <= (k := claim.params.k):
        raise InputError(f"--capacity {capacity} must be above --k {k}, or the sample would hold every item")
    return {"k": k, "capacity": capacity}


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
            unit=lambda claim: "lean towards late items",
        )
    ],
    needs=("k",),
    shares_hashes=False,
    guarantee_types=(ReservoirGuarantee,),
    guarantee=lambda name, params: ReservoirGuarantee(k=params.k, delta=params.delta),
    options=(CAPACITY, KEY_RANGE),
    defaults=lambda params: {"capacity": max(DEFAULT_CAPACITY, 20 * params.k)},
    space=reservoirs.ReservoirSpace,
    space_fields=_space_fields,
    uniformity=(reservoirs.uniformity_family, ranks_by_arrival, True),
)
