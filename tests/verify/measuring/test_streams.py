"""Curves of streams, on targets whose errors are known exactly."""

import bisect
from collections import Counter
from itertools import pairwise

import pytest

import verify
from tests.verify.measuring.surveys import row, rows, steady, surveyed
from verify.measuring import charts, tables
from verify.running.context import WorkerDiedError


class Exact:
    def __init__(self, extra=0.0):
        self.keys, self.extra = set(), extra

    def add(self, key):
        self.keys.add(key)

    def estimate(self):
        return len(self.keys) * (1 + self.extra)

    def dumps(self):
        return bytes(8 * len(self.keys))


def counts(slices, **wanted):
    return [each["count"] for each in rows(slices, metric="failure", **wanted)]


def test_a_distinct_counter_is_read_at_finely_spaced_lengths_with_no_bound_stated():
    slices = surveyed(Exact, "distinct", capacity=1234, params={"extra": -0.25}, trials=3)
    lengths = [each["count"] for each in rows(slices, metric="rms")]
    assert {1, 2, 10, 500, 1000, 1234} <= set(lengths)
    assert max(b / a for a, b in pairwise(lengths[15:])) < 1.15
    found = {each["metric"]: each["value"] for each in rows(slices, count=1234)}
    assert found.pop("updates_per_second") > 0 < found.pop("questions_per_second")
    assert found == pytest.approx({"bias": -0.25, "rms": 0.25, "bytes": 8 * 1234})


def test_failure_is_the_share_outside_a_stated_bound():
    slices = surveyed(
        Exact, "distinct", capacity=20, eps=0.1, params={"extra": (0.05, 0.15)}, points=2, trials=3
    )
    assert [each["value"] for each in rows(slices, metric="failure", count=20)] == [0, 1]


class LowBits(Exact):
    def add(self, key):
        self.keys.add(key % 2**32)


class ForgetsOnMerge(Exact):
    def merge(self, other):
        self.keys |= set(sorted(other.keys)[::2])


@pytest.mark.parametrize(
    ("target", "families"), [(LowBits, {"bits", "strides"}), (ForgetsOnMerge, {"merges"})]
)
def test_the_hardest_input_shows_what_random_input_hides(target, families):
    slices = surveyed(target, "distinct", capacity=200, trials=4, hardest=True)
    errors = {each["input"]: each["value"] for each in rows(slices, metric="rms", count=200)}
    assert errors.pop("random") == 0
    assert set(errors) <= families
    assert min(errors.values()) > 0.3
    assert "not clearly harder" not in tables.notes(slices)[0]


def test_notes_tell_of_a_mild_hardest_input_and_of_a_stream_that_was_cut():
    slices = surveyed(Exact, "distinct", capacity=100, max_total=20, trials=2, hardest=True)
    cut, mild = tables.notes(slices)
    assert "ends at 20 updates" in cut
    assert "not clearly harder" in mild


def test_figures_are_cut_where_the_target_has_answered():
    slices = surveyed(
        lambda size: Exact(1 / (size - 2)), "distinct", capacity=5, params={"size": (1, 3)}, trials=2
    )
    assert slices.middle == {"size": 1}
    assert "rms-by-count" in [chart.name for chart in charts.charts(slices)]


def test_all_targets_meet_the_same_keys():
    class Seeded(LowBits):
        def __init__(self, seed):
            super().__init__()

        def estimate(self):
            return sum(self.keys) % 1000

    class Unseeded(Seeded):
        def __init__(self):
            super().__init__(0)

    slices = surveyed({"a": Seeded, "b": Unseeded}, "distinct", capacity=30, trials=5)
    first, second = ([{**each, "target": ""} for each in steady(rows(slices, target=name))] for name in "ab")
    assert first == second


class Fragile(Exact):
    def add(self, key):
        if len(self.keys) == 100:
            raise OverflowError("full")
        super().add(key)

    def estimate(self):
        return 1 / 0 if 20 <= len(self.keys) <= 25 else super().estimate()


class Dies(Exact):
    def add(self, key):
        if len(self.keys) == 100:  # as a worker's death reaches the run
            raise WorkerDiedError(WorkerDiedError.HUNG)
        super().add(key)


def test_a_question_that_raises_costs_one_point_and_an_update_the_rest():
    slices = surveyed(Fragile, "distinct", capacity=200, eps=0.1, trials=3)
    assert counts(slices)[12:16] == [14, 16, 18, 28]
    assert counts(slices)[-1] == 100
    first, second = tables.gaps(slices)
    assert "3 points with count = 20 to 25, as it raised ZeroDivisionError" in first
    assert "count = 112 to 200, as it raised OverflowError" in second


def test_a_hang_keeps_the_lengths_before_it():
    slices = surveyed(Dies, "distinct", capacity=200, eps=0.1, trials=3)
    assert counts(slices)[-1] == 100
    assert "count = 112 to 200, as it hung" in tables.gaps(slices)[0]


class OneInEight:
    def __init__(self):
        self.keys = set()

    def add(self, key):
        self.keys.add(key)

    def contains(self, key):
        return key in self.keys or key % 8 == 0

    def dumps(self):
        return "x" * 50


def test_a_filter_has_its_rate_and_its_bits_beside_the_limit():
    slices = surveyed(OneInEight, "filter", capacity=100, trials=6)
    found = {each["metric"]: each for each in rows(slices, count=100)}
    assert found["false_positives"]["low"] < 1 / 8 < found["false_positives"]["high"] < 0.14
    assert found["least_bits_per_key"]["low"] < 3 < found["least_bits_per_key"]["high"]
    assert (found["bits_per_key"]["value"], found["false_negatives"]["value"]) == (4, 0)
    (panel,) = next(chart for chart in charts.charts(slices) if chart.name == "bits_per_key-by-count").panels
    assert [series.style for series in panel.plot.series] == ["measured", "reference"]


class BluntTail(list):
    def add(self, value):
        bisect.insort(self, value)

    def quantile(self, q):
        return self[int(min(q, 0.9) * len(self))]


def test_a_quantile_sketch_has_a_curve_over_q_that_reaches_the_tails():
    slices = surveyed(BluntTail, "rank", capacity=1000, trials=3)
    errors = {each["q"]: each["value"] for each in rows(slices, metric="bias", count=1000)}
    assert [errors[q] for q in (0.001, 0.5, 0.99, 0.999)] == pytest.approx([0, 0, -0.09, -0.099], abs=0.002)
    assert "rms-by-q" in [chart.name for chart in charts.charts(slices)]


class Tally(Counter):
    def update(self, key=None, weight=0):
        if weight:
            self[key] += weight

    def query(self, key):
        return self[key] + self.total() // 10

    def heavy(self):
        return [key for key, _ in self.most_common(1)] + [-1, -2, -3]


def test_a_counters_error_is_a_share_of_the_norm():
    slices = surveyed(Tally, "count-min", capacity=500, trials=3)
    assert row(slices, metric="bias", count=500)["value"] == pytest.approx(0.1)


def test_a_built_in_lends_its_claim_to_a_stream_of_the_stated_length():
    slices = surveyed({"built-in": "count-min", "mine": Tally}, capacity=50, trials=2)
    assert [each["target"] for each in rows(slices, metric="failure", count=50)] == ["built-in", "mine"]


def test_a_list_has_precision_and_recall():
    slices = surveyed(Tally, "heavy-hitters", phi=0.03, capacity=1000, trials=5)
    assert row(slices, metric="precision", count=1000)["value"] == 0.25
    assert 1 / 7 < row(slices, metric="recall", count=1000)["value"] < 1 / 3


class GivesUp(set):
    def difference(self, other):
        return list(self ^ other) if len(self ^ other) <= 5 else None


def test_a_reconciler_meets_a_difference_of_k():
    slices = surveyed(GivesUp, "difference", k=(5, 6), capacity=40, trials=2)
    assert [each["value"] for each in rows(slices, metric="recall", count=40)] == [1, 0]


class BuiltOnce:
    def __init__(self, keys):
        self.size = len(set(keys))

    def estimate(self):
        return 2 * self.size


def test_a_target_that_is_built_once_is_built_for_each_length():
    slices = surveyed(BuiltOnce, "distinct", capacity=50, trials=2)
    assert {each["value"] for each in rows(slices, metric="bias")} == {1}


def true_total(moment):
    return verify.near([moment.state.l1], moment.params["eps"] * moment.state.l1, unit=moment.state.l1)


TOTAL = verify.StreamKind(
    promises={"total": "the number of items, within 1±ε"},
    update="push(key)",
    questions=[verify.Question("total()", true_total)],
    needs=["eps"],
)


class StopsAt50(list):
    push = list.append

    def total(self):
        return min(len(self), 50)


def test_a_declared_kind_gets_curves_for_nothing():
    slices = surveyed(StopsAt50, kind=TOTAL, capacity=100, trials=2)
    assert [row(slices, metric="bias", count=count)["value"] for count in (50, 100)] == [0, -0.5]


class KeepsTheFirst:
    def __init__(self, k):
        self.k, self.items = k, []

    def add(self, item):
        self.items.append(item)

    def sample(self):
        return self.items[: self.k]


def test_a_reservoir_that_keeps_the_first_items_leans_to_the_start():
    slices = surveyed(KeepsTheFirst, "sample", k=5, capacity=50, trials=2)
    assert row(slices, metric="bias", count=5)["value"] == pytest.approx(0)
    assert row(slices, metric="bias", count=50)["value"] == pytest.approx(-0.45)
