"""Batch methods, and targets that are built once."""

import pytest

from tests.support import checks_of, run_inline
from tests.verify.kinds.test_conformance import CLAIMS

FILTER = CLAIMS["filter"][1] | {"capacity": 100}
DENIED = "denied a key that it holds"


@pytest.mark.parametrize(
    ("target", "families", "keys"),
    [
        ("BatchedFilter", "batches", "int"),
        ("OnlyBatches", "loads extreme-keys", "int"),
        ("OnlyBatches", "loads", "bytes"),
        ("BuiltOnce", "loads lengths sizes", "int"),
        ("BuiltOnce", "lengths", "str"),
    ],
)
def test_each_form_passes(bench, target, families, keys):
    results = bench.report(target, families, keys=keys, **FILTER).results
    assert [result.verdict for result in results] == ["pass"] * len(families.split())


@pytest.mark.parametrize(
    ("target", "family", "fault", "cause"),
    [
        ("BatchedFilter", "batches", "cuts long batches", DENIED),
        ("BatchedFilter", "batches", "batch admits 7", "contains_many disagrees with contains"),
        ("OnlyBatches", "loads", "cuts long batches", DENIED),
    ],
)
def test_a_faulty_batch_method_is_caught(bench, target, family, fault, cause):
    assert "_many([" in bench.catches(cause, target, family, fault, **FILTER).finding.smallest


def test_a_batch_may_hold_a_key_twice(bench):
    bench.catches(
        "below the true count",
        "BatchedFrequencies",
        "batches",
        "loses repeats in a batch",
        **CLAIMS["counter"][1],
    )


@pytest.mark.parametrize(("family", "fault"), [("repeats", "fails on repeats"), ("sizes", "fails at 43")])
def test_a_target_that_is_built_once_meets_repeats_and_every_size(bench, family, fault):
    result = bench.result("BuiltOnce", family, fault, **FILTER)
    assert result.finding.cause.startswith("raised RuntimeError")
    assert bench.statuses(f"out/{result.finding.script}") == (1, 0)


def test_values_are_given_at_once_too(bench):
    assert bench.result("SortedOnce", "ties", **CLAIMS["quantile"][1]).verdict == "pass"


def test_a_method_that_only_has_the_name_is_left_alone_with_a_note(bench):
    report = run_inline(checks_of("sketches.py:OtherBatches", **FILTER | {"capacity": 4, "delta": 0.5}))
    remarks = " ".join(report.results[0].facts["remarks"])
    assert (report.exit_status, remarks.count("was left alone")) == (0, 2)
