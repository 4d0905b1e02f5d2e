"""ℓ0 samplers: ``update(index, weight)`` and ``sample() -> (index, value) or None``."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from verify import Grade, Moment, Question, StreamKind
from verify.judging import off, real, wrong_form


def true_entries(moment: Moment) -> Callable[[Sequence[int]], dict[str, Any]]:
    """The indices of the non-zero entries, and their values."""
    entries = {role: count for role, count in moment.state.counts.items() if count}
    rounding = moment.params.get("rtol", 0) * max(map(abs, entries.values()), default=0)
    fixed = {"values": list(entries.values()), "rounding": rounding, "kept": 1}
    return lambda keys: fixed | {"candidates": list(map(keys.__getitem__, entries))}


def read_entry(answer: Any) -> tuple[int, Any] | None:
    if answer is None:
        return None
    try:
        index, value = answer
    except (TypeError, ValueError):
        raise wrong_form("(index, value) or None", answer) from None
    if (index := real(index)) != int(index):
        raise wrong_form("a whole index", index)
    return int(index), real(value)


def judge_entry(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    indices = expected["candidates"]
    if (entry := read_entry(answers[0])) is None:
        yield (
            off("returned no sample", f"returned None for a support of size {len(indices)}")
            if indices
            else Grade(0.0)
        )
        return
    index, value = entry
    count = expected["values"][indices.index(index)] if index in indices else 0
    told = f"returned ({index}, {value}), but x[{index}] = {count}"
    if not count:
        yield off("returned an entry that is not there", told)
    elif abs(value - count) > (0 if isinstance(value, int) else expected["rounding"]):
        yield off("returned a wrong value", told)
    else:
        yield Grade(0.0)


def rank_by_index(answer: Any, expected: Any) -> list[int]:
    entry = read_entry(answer)
    return [sum(index < entry[0] for index in expected["candidates"])] if entry else []


SAMPLER = StreamKind(
    promises={"l0-sample": "(i, x_i) with i uniform on the support"},
    update="update(index, weight)",
    questions=[Question("sample()", true_entries, judge_entry, exact=True, ranks=rank_by_index)],
    needs=["n"],
    flags=["weights"],
    defaults=lambda params: {"rtol": 1e-9},
    inputs="sampler",
)
