"""Membership filters, such as Bloom's: ``add(key)``, ``contains(key)`` and perhaps ``remove(key)``."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import compress, repeat
from typing import Any

from verify import Grade, Mean, Moment, Question, StreamKind
from verify.judging import UnusableError, off, percent, short, wrong_form


def _mean(params: Mapping[str, Any]) -> Mean:
    return Mean("false-positive rate", params["slack"] * params["fp_rate"])


def _true_members(moment: Moment) -> dict[str, Any]:
    bag, capacity = moment.state, moment.params["capacity"]
    sparse = 2 * bag.updates <= capacity and bag.updates == len(bag.counts)
    return {
        "held": [bag.counts.get(role, 0) > 0 for role in moment.arguments],
        # Past its capacity, only a filter that refuses keys promises anything.
        "promised": len(bag.counts) <= capacity,
        "rate": _mean(moment.params).limit,
        "rate_counts": not moment.overloaded and not moment.fixed_luck,
        "fewest_probes": moment.probes // 2,
        "far_from_full": f"at most {bag.updates:,} of {capacity:,} keys" if sparse else "",
    }


def require_truth_values(answers: Sequence[Any]) -> None:
    for sort in set(map(type, answers)):
        if (
            not issubclass(sort, int)
            and getattr(odd := next(a for a in answers if type(a) is sort), "shape", 0) != ()
        ):
            raise wrong_form("True or False", odd)


def judge_members(keys: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    require_truth_values(answers)
    held = expected["held"]
    if "doubtful" in expected and expected["promised"]:
        if expected["far_from_full"] and not all(compress(answers, expected["doubtful"])):
            told = f"add returned False with {expected['far_from_full']} in it"
            raise UnusableError(off("refused a key when far from full", told))
        sure = [not doubt for doubt in expected["doubtful"]]
        keys, answers, held = (list(compress(column, sure)) for column in (keys, answers, held))
    if not expected["promised"]:
        yield Grade(0.0)
    elif not all(compress(answers, held)):
        denied = [key for key, answer in compress(zip(keys, answers, strict=True), held) if not answer]
        more = f", and {len(denied) - 1:,} more" if len(denied) > 1 else ""
        yield off("denied a key that it holds", f"denied {short(denied[0])}{more}", True)
    else:
        yield grade_rate(sum(map(bool, answers)) - sum(held), len(held) - sum(held), expected)


def grade_rate(admitted: int, probes: int, expected: Any) -> Grade:
    # A handful of probes is too noisy to judge by, so it counts for less.
    rate = admitted / max(probes, expected["fewest_probes"], 1) if expected["rate_counts"] else 0.0
    told = f"admitted {admitted:,} of {probes:,} other keys, allowed {percent(expected['rate'])}"
    return Grade(rate / expected["rate"], "too many false positives", told, error=admitted / max(probes, 1))


def _false_answers(answers: Sequence[Any], expected: Any) -> dict[str, tuple[int, int]]:
    sure = [not doubt for doubt in expected["doubtful"]] if "doubtful" in expected else repeat(True)
    seen = Counter(compress(zip(expected["held"], map(bool, answers), strict=True), sure))
    return {
        "false_positives": (seen[False, True], seen[False, True] + seen[False, False]),
        "false_negatives": (seen[True, False], seen[True, False] + seen[True, True]),
    }


FILTER = StreamKind(
    promises={"filter": "never denies a key that it holds, and admits others at a rate of at most --fp-rate"},
    update="add(key)",
    questions=[
        Question(
            "contains(key)",
            _true_members,
            judge_members,
            together=True,
            mean=_mean,
            unit="false-positive rate of a trial",
            shares=_false_answers,
        )
    ],
    needs=["fp_rate", "capacity"],
    flags=["capacity", "fp_rate", "slack", "key_range"],
    defaults=lambda params: {"slack": 1.25},
    inputs="filter",
)
