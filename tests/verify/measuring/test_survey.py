"""Solvers, sketches and a user's own kind: whatever gives one answer a trial."""

import re

import numpy as np
import pytest

import verify
from schemes.recovery import basis_pursuit
from tests.verify.measuring.surveys import covers, row, rows, steady, surveyed
from verify.errors import InputError
from verify.measuring import jobs, tables

SOLVER = {"kind": "decoder", "n": 24, "m": 16}


def zero(A, y):
    return np.zeros(A.shape[1])


def shrunk(A, y, by=0.25):
    return (1 - by) * basis_pursuit(A, y)


def blind_to_small_entries(A, y):
    x = basis_pursuit(A, y)
    return np.where(np.abs(x) < 1e-7, 0, x)


def refuses_many(A, y, k):
    if k > 2:
        raise ValueError("too many")
    return basis_pursuit(A, y)


def test_the_error_is_in_the_guarantees_unit_and_every_range_is_a_column():
    slices = surveyed(shrunk, "exact", **SOLVER, k=(1, 2), params={"by": "0.1:0.3"}, points=3, trials=8)
    assert tables.columns(slices) == [
        "target",
        "input",
        "k",
        "by",
        "metric",
        "value",
        "low",
        "high",
        "trials",
    ]
    assert [each["value"] for each in rows(slices, metric="rms", k=1)] == pytest.approx([0.1, 0.2, 0.3])
    assert row(slices, metric="failure", k=2, by=0.2)["value"] == 1
    assert {each["trials"] for each in rows(slices)} == {8}


def test_a_solver_beside_a_built_in_takes_its_claim_and_meets_its_inputs():
    targets = {"basis-pursuit": "basis-pursuit", "mine": lambda A, y: basis_pursuit(A, y), "zero": zero}
    slices = surveyed(targets, n=24, m=10, k=(3, 4), trials=12)
    built_in, mine = (
        [{**each, "target": ""} for each in rows(slices, target=name)] for name in [*targets][:2]
    )
    assert steady(built_in) == steady(mine)
    assert 0 < row(slices, target="mine", metric="failure", k=3)["value"] < 1
    assert row(slices, target="zero", metric="rms", k=3)["value"] == pytest.approx(1)


def test_built_ins_share_the_first_ones_sizes():
    slices = surveyed({"a": "basis-pursuit", "b": "omp"}, trials=2)
    first, second = (subject.claims[0].params for subject in slices.survey.subjects)
    assert [first[name] for name in "nmk"] == [second[name] for name in "nmk"]


def test_the_hardest_family_is_chosen_on_seeds_that_are_not_measured(monkeypatch):
    seeds, play, try_out = {"measured": set(), "tried": set()}, jobs.Gauge.play, jobs.Gauge.trial_leg
    trying = []

    def noting_a_try(self, given):
        trying.append(given)
        return try_out(self, given)

    def noting_seeds(self, given, counts, drawn):
        seeds["tried" if trying and trying.pop() else "measured"].update(drawn)
        return play(self, given, counts, drawn)

    monkeypatch.setattr(jobs.Gauge, "play", noting_seeds)
    monkeypatch.setattr(jobs.Gauge, "trial_leg", noting_a_try)
    slices = surveyed(blind_to_small_entries, "exact", **SOLVER, k=2, trials=10, hardest=True)
    assert {each["input"]: each["value"] for each in rows(slices, metric="failure")} == {
        "random": 0,
        "scale": 1,
    }
    assert len(seeds["measured"]) == 10
    assert seeds["tried"]
    assert seeds["tried"].isdisjoint(seeds["measured"])


def test_skip_keeps_a_family_out_of_the_search():
    slices = surveyed(blind_to_small_entries, "exact", **SOLVER, k=2, trials=4, hardest=True, skip="scale")
    assert len({each["input"] for each in rows(slices)} - {"random", "scale"}) == 1


def test_a_users_signal_gets_a_curve_of_its_own():
    slices = surveyed(shrunk, "exact", **SOLVER, k=2, signal=np.eye(24)[3], trials=4)
    assert row(slices, input="own-data", metric="rms")["value"] == pytest.approx(0.25)


def test_points_that_raise_or_are_no_claim_leave_a_gap_and_a_note():
    slices = surveyed(refuses_many, "exact", kind="decoder", n=5, m=5, k=(1, 6), trials=4)
    assert {each["k"] for each in rows(slices)} == {1, 2}
    raised, invalid = tables.gaps(slices)
    assert re.search(r"a gap at 3 points with k = 3 to 5, as it raised ValueError .*too many", raised)
    assert "a gap at k = 6, as it is no valid claim" in invalid
    assert tables.errors(slices) == []


def test_a_trial_that_raises_now_and_then_counts_as_a_failure():
    def flaky(A, y):
        return basis_pursuit(A, y) if A[0, 0] < 0.2 else 1 / 0

    slices = surveyed(flaky, "exact", **SOLVER, k=1, trials=40)
    answered = row(slices, metric="rms")["trials"]
    assert row(slices, metric="failure")["value"] == pytest.approx(1 - answered / 40)
    assert answered < 40
    assert "count as failures" in tables.gaps(slices)[0]


def test_the_stated_noise_is_on_the_random_input():
    def least_squares(A, y):
        return np.linalg.lstsq(A, y)[0]

    slices = surveyed(least_squares, "stable", n=4, m=64, k=4, noise=0.5, trials=60)
    # Noise in a random direction has n of its m dimensions in the range of A.
    assert covers(row(slices, metric="rms"), (4 / (64 - 4 - 1)) ** 0.5)
    assert rows(slices, metric="failure") == []


class Projection:
    def __init__(self, n, m, seed, eps=None):
        assert eps is None
        self.matrix = np.random.default_rng(seed).standard_normal((m, n)) / m**0.5

    def measure(self, x):
        return self.matrix @ x


def test_no_bound_is_needed_and_none_is_made_up_for_the_target():
    slices = surveyed(Projection, "norm", n=32, m=50, trials=100)
    assert covers(row(slices, metric="rms"), (1 / 100) ** 0.5)
    assert row(slices, metric="q10")["value"] < 0 < row(slices, metric="q90")["value"]
    assert rows(slices, metric="failure") == []


def draws(size):
    return lambda rng: [*((0, "add", value) for value in rng.standard_normal(size)), (0, "mean")]


MEAN = verify.Kind(
    guarantee="mean",
    methods=["add(value)", "mean()"],
    needs=["eps"],
    families=lambda params: {"normal": {f"{size} values": draws(size) for size in (4, 64)}},
    judge=lambda params, steps, answers: (answers[-1], params["eps"]),
)


class Mean(list):
    add = list.append

    def mean(self):
        return sum(self) / len(self)


def test_a_users_own_kind_gets_curves_against_the_length_of_its_streams():
    slices = surveyed(Mean, kind=MEAN, trials=100)
    for count in (4, 64):
        assert covers(row(slices, metric="rms", count=count), count**-0.5)
        assert covers(row(slices, metric="bias", count=count), 0)


@pytest.mark.parametrize(
    ("target", "guarantee", "options", "told"),
    [
        (
            zero,
            "exact",
            {**SOLVER, "k": 1, "params": {"width": (1, 4)}},
            "no target takes an argument 'width'",
        ),
        (zero, "exact", {**SOLVER, "k": (30, 40)}, "k=30"),
        (zero, "exact", {**SOLVER, "k": 1, "params": {"by": "4:1"}}, "LO at most HI"),
        (zero, "exact", {**SOLVER, "k": (1, 4), "points": 1}, "points=1"),
        (zero, "l2/l2", {"kind": "decoder", "n": 24, "k": 1}, "needs --m"),
        (lambda n, eps: None, "norm", {"n": 8}, "needs the argument 'eps'; give it with --eps"),
        (lambda std_error: None, "distinct", {}, "give it with --std-error"),
        ({"a": "basis-pursuit", "b": "count-sketch-topk"}, None, {}, "different units"),
    ],
)
def test_a_mistake_is_named(target, guarantee, options, told):
    with pytest.raises(InputError, match=re.escape(told)):
        surveyed(target, guarantee, **options)
