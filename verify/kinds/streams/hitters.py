"""Lists of heavy hitters: ``update(key, weight)`` and ``heavy() -> keys``."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from verify import Grade, Moment, Question, StreamKind, near
from verify.judging import key_set, off, short
from verify.kinds.streams.bounds import bounds

ROUNDING = 1e-9


def _true_hitters(moment: Moment) -> Callable[[Sequence[Any]], dict[str, Any]]:
    """The keys that must be listed, and those that may be, unless all may."""
    bag, phi, eps = moment.state, moment.params["phi"], moment.params["eps"]
    least = min((phi - eps) * (1 - ROUNDING), phi) * bag.l1
    may = [role for role, count in bag.counts.items() if count >= least]
    must = [role for role in may if bag.counts[role] > phi * bag.l1 * (1 + ROUNDING)]
    figures = {"total": bag.l1, "heavy": phi * bag.l1, "light": (phi - eps) * bag.l1}
    return lambda keys: (
        figures
        | {
            "must": [keys[role] for role in must],
            "may": [keys[role] for role in may] if least > 0 else None,
        }
    )


def judge_hitters(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    listed, total = key_set(answers[0], "a list of keys"), f"of a total of {expected['total']:,}"
    if missed := [key for key in expected["must"] if key not in listed]:
        told = f"{short(missed[0])} has more than {expected['heavy']:,.6g} {total}, and is not listed"
        yield off("missed a heavy key", told)
    elif expected["may"] is not None and (light := listed.difference(expected["may"])):
        told = f"{short(min(light, key=repr))} has less than {expected['light']:,.6g} {total}, and is listed"
        yield off("listed a light key", told)
    else:
        yield Grade(0.0)


def _true_counts(moment: Moment) -> dict[str, Any]:
    bag = moment.state
    counts = [bag.counts.get(role, 0) for role in moment.arguments]
    return near(counts, moment.params["eps"] * bag.l1, unit=bag.l1, rounding=ROUNDING * bag.l1)


def precision_and_recall(answer: Any, right: Sequence[Any]) -> dict[str, tuple[int, int]]:
    """Each as a number of keys and its total. None lists nothing."""
    listed = set() if answer is None else key_set(answer, "a list of keys")
    found = len(listed.intersection(right))
    return {"precision": (found, len(listed)), "recall": (found, len(right))}


HITTERS = StreamKind(
    promises={"heavy-hitters": "lists every key above φ‖x‖₁, and none below (φ−ε)‖x‖₁"},
    update="update(key, weight)",
    questions=[
        Question(
            "heavy()",
            _true_hitters,
            judge_hitters,
            exact=True,
            lists_keys=True,
            shares=lambda answers, expected: precision_and_recall(answers[0], expected["must"]),
        ),
        Question("query(key)", _true_counts, ask="counts", promise="within ε‖x‖₁ of the key's count"),
        bounds("bounds(key)"),
    ],
    needs=["phi", "eps"],
    flags=["phi", "capacity", "key_range", "weights"],
    inputs="hitters",
)
