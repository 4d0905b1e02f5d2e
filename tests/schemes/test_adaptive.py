import numpy as np
import pytest

from schemes import Oracle, ParameterError, SparseVector, adaptive_recovery
from schemes.adaptive import _COLLISION, adaptive_costs, locate, phases
from schemes.sketches.sizing import Goal


@pytest.mark.parametrize("n", [1, 2, 700, 5000, 2**20 + 1, 2**60, 2**63 - 1])
def test_a_sparse_signal_is_recovered_exactly_within_the_stated_costs(n):
    places = sorted({0, n // 2, n - 1})
    x = SparseVector.of(n, places, [1e-9, -1.0, 1e9][: len(places)])
    oracle = Oracle(x)
    assert (adaptive_recovery(oracle, k=x.nnz, eps=1, delta=0.01) - x).nnz == 0
    costs = adaptive_costs(Goal(n=n, k=x.nnz, eps=1, delta=0.01))
    assert oracle.measurements <= costs["measurements"]
    assert oracle.rounds <= costs["rounds"]


def test_the_zero_signal_costs_the_buckets_alone():
    oracle = Oracle(SparseVector.of(2**40, [], []))
    assert adaptive_recovery(oracle, k=2, eps=1, delta=0.1).nnz == 0
    assert oracle.measurements == sum(phase.buckets for phase in phases(Goal(n=2**40, k=2, eps=1, delta=0.1)))


@pytest.mark.parametrize("height", [1.1, 1.5, 2, 3, 5])
def test_a_phase_misses_a_faint_entry_less_than_one_time_in_six(height):
    goal, rng = Goal(n=2**60, k=50, eps=0.1, delta=0.5), np.random.default_rng(0)
    tail = int(height**2 * goal.k / goal.energy_slack)
    places = rng.choice(goal.n, goal.k + tail, replace=False)
    x = SparseVector(goal.n, places, np.r_[np.full(goal.k, height), rng.choice([-1.0, 1.0], tail)])
    found = [locate(Oracle(x), phases(goal)[0], np.arange(0), seed) for seed in range(8)]
    assert np.mean([np.isin(places[: goal.k], each) for each in found]) > 5 / 6


def test_a_phase_misses_as_many_equal_entries_as_the_number_of_phases_allows_for():
    x = SparseVector.of(2**20, range(500), np.ones(500))
    phase = phases(Goal(n=x.n, k=500, eps=100, delta=0.1))[0]
    found = [np.isin(x.indices, locate(Oracle(x), phase, np.arange(0), seed)) for seed in range(20)]
    assert 0.7 < (1 - np.mean(found)) * _COLLISION <= 1


def test_squaring_n_adds_at_most_three_steps():
    steps = [len(phases(Goal(n=2**bits, k=1, eps=1, delta=0.1))[0].lengths) for bits in (15, 30, 60)]
    assert all(0 < more <= 3 for more in np.diff(steps))


@pytest.mark.parametrize(
    ("oracle", "changes", "message"),
    [
        (np.ones(9), {}, "wrap the columns"),
        (Oracle(np.ones(9), np.ones(9)), {}, "holds 2 columns"),
        (Oracle(np.ones(9), noise=0.1), {}, "exact answers"),
        (Oracle(np.ones(9)), {"k": 10}, "at most n=9"),
        (Oracle(SparseVector.of(2**60, [], [])), {"eps": 1e-9}, "the most that fit"),
    ],
)
def test_bad_input_is_named(oracle, changes, message):
    with pytest.raises(ParameterError, match=message):
        adaptive_recovery(oracle, **{"k": 1, "eps": 1, "delta": 0.1} | changes)
