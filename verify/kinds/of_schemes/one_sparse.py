"""Targets with ``update(index, weight)``, and either ``recover()`` or ``is_one_sparse()``."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from verify.judging import Grade, off, wrong_form
from verify.kinds.streams.sampler import read_entry, true_entries
from verify.stream_kind import Question, StreamKind


def judge_recovery(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    entry, answer = (
        next(zip(expected["candidates"], expected["values"], strict=True), None),
        read_entry(answers[0]),
    )
    yield Grade(0.0) if answer == entry else off("returned another entry", f"returned {answer}, not {entry}")


def judge_test(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    """Only several entries may be taken for one, by bad luck."""
    answer, size = answers[0], len(expected["values"])
    if not type(answer).__name__.startswith("bool"):
        raise wrong_form("True or False", answer)
    cause = {0: "accepted the zero vector", 1: "rejected one entry"}.get(size, "accepted several entries")
    yield (
        Grade(0.0)
        if answer == (size == 1)
        else off(cause, f"answered {answer} for a support of size {size}", size < 2)
    )


_on_a_vector = partial(StreamKind, promises={}, update="update(index, weight)", needs=["n"], flags=[])

ONE_SPARSE = _on_a_vector(
    questions=[Question("recover()", true_entries, judge_recovery, exact=True)], inputs="one-sparse"
)
ONE_SPARSE_TEST = _on_a_vector(
    questions=[Question("is_one_sparse()", true_entries, judge_test, exact=True)], inputs="one-sparse-test"
)
