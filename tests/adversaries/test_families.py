"""Every family stays inside the claim's domain, repeats under a seed, and has the structure that it names."""

import numpy as np
import pytest
from hypothesis import find, given, settings

from adversaries import strategies
from adversaries.columns import most_parallel
from adversaries.ensembles import ENSEMBLES, draw_matrix
from adversaries.family import Domain
from adversaries.nullspace import concentrated_null_vectors, matrix_families
from adversaries.search import mutate_signal, simpler_signals
from adversaries.signals import SignalSpace, signal_families
from schemes.recovery import basis_pursuit
from schemes.validation import ParameterError

SEEDED = settings(max_examples=25, derandomize=True, database=None, deadline=None)

SIGNAL_SPACES = [
    SignalSpace(n=1, k=1),
    SignalSpace(n=5, k=5, seeded=False),
    SignalSpace(n=7, k=2, eps=3.0, p=0.5),
    SignalSpace(n=300, k=4, eps=0.01, p=1, domain=Domain(scale=(1.0, 1.0))),
    SignalSpace(n=300, k=4, p=np.inf, q=2, domain=Domain(scale=(1e3, 1e5)), seeded=False),
    SignalSpace(n=256, k=8, exactly_sparse=True),
    SignalSpace(n=2**40, k=3, tail=500, domain=Domain(scale=(1e-150, 1e150))),
]


def instances(families, seed=0):
    for family in families:
        assert family.members or family.skipped
        for member in family.members:
            yield member.draw(np.random.default_rng(seed))


def family_named(families, name):
    return [family for family in families if family.name == name]


def assert_legal_signal(space, x):
    low, high = space.domain.scale
    assert x.n == space.n
    assert np.all(np.diff(x.indices) > 0)
    assert np.all((x.indices >= 0) & (x.indices < space.n))
    assert np.all((low <= np.abs(x.values)) & (np.abs(x.values) <= high))
    assert x.nnz <= (space.k if space.exactly_sparse else space.n)


@pytest.mark.parametrize("space", SIGNAL_SPACES)
def test_signals_their_mutants_and_their_simplifications_are_legal(space):
    rng, families = np.random.default_rng(0), signal_families(space)
    for x, again in zip(instances(families), instances(families), strict=True):
        assert np.array_equal(x.indices, again.indices)
        assert np.array_equal(x.values, again.values)
        for each in (x, *(mutate_signal(space, x, rng) for _ in range(4)), *simpler_signals(space, x)):
            assert_legal_signal(space, each)


def test_scales_reach_both_ends_of_the_domain():
    drawn = instances(family_named(signal_families(SignalSpace(n=99, k=3)), "scale"))
    magnitudes = np.concatenate([x.magnitudes for x in drawn])
    assert (magnitudes.min(), magnitudes.max()) == pytest.approx((1e-9, 1e9), rel=1e-9, abs=0)


def test_concentrated_noise_covers_every_scale_of_the_upper_bound():
    k, eps = 4, 1 / 16
    drawn = instances(family_named(signal_families(SignalSpace(n=9999, k=k, eps=eps)), "concentrated-noise"))
    assert {16, 32, 64, 128, 256} <= {x.nnz - k for x in drawn}


def test_the_unseen_part_of_a_spike_is_in_the_null_space():
    matrix = draw_matrix("gaussian", 10, 40, np.random.default_rng(0))
    families = matrix_families(SignalSpace(n=40, k=2), matrix, np.arange(40))
    x = next(instances(family_named(families, "null-space")))
    assert x.nnz == 40
    assert np.abs(matrix @ x.to_dense()).max() < 1e-12


def test_the_heavier_part_of_a_null_vector_is_not_what_basis_pursuit_returns():
    matrix = draw_matrix("gaussian", 40, 80, np.random.default_rng(0))
    families = matrix_families(SignalSpace(n=80, k=2), matrix, np.arange(80))
    *_, x = (signal.to_dense() for signal in instances(family_named(families, "confusable")))
    tail = np.sort(np.abs(x))[:-2].sum()
    assert np.abs(basis_pursuit(matrix, matrix @ x) - x).sum() > 2 * tail > 0


@pytest.mark.parametrize("pair", [(0, 1), (3, 1100), (600, 601)])
def test_the_most_parallel_columns_are_found_in_any_block(pair):
    matrix = np.random.default_rng(0).standard_normal((30, 1200))
    matrix[:, pair[1]] = 0.01 - 5 * matrix[:, pair[0]]
    assert most_parallel(matrix) == pair


@pytest.mark.parametrize("name", ENSEMBLES)
def test_ensembles_have_columns_of_about_unit_norm(name):
    norms = np.linalg.norm(draw_matrix(name, 100, 256, np.random.default_rng(0)), axis=0)
    assert 0.7 < norms.min() <= norms.max() < 1.3


@SEEDED
@given(
    strategies.signals(n=50, k=3, exactly_sparse=True),
    strategies.counter_updates(eps=0.1, keys="str"),
    strategies.sampler_updates(n=10),
)
def test_the_published_strategies_give_plain_data(x, counts, entries):
    assert x.shape == (50,)
    assert np.count_nonzero(x) <= 3
    assert all(isinstance(key, str) and weight >= 0 for key, weight in counts)
    assert all(0 <= index < 10 for index, _ in entries)


def test_a_strategy_can_keep_to_one_family():
    wide = strategies.counter_updates(eps=0.1, family="word-limits")
    updates = find(
        wide, lambda pairs: sum(w for _, w in pairs) > 2**31, settings=settings(SEEDED, max_examples=200)
    )
    assert len({key for key, _ in updates}) == 1
    with pytest.raises(ParameterError, match=r"family='ties' is not one of: .*exact-ties"):
        strategies.signals(n=9, k=1, family="ties")


def test_each_attempt_finds_a_support_that_basis_pursuit_loses_well_below_its_usual_limit():
    rng = np.random.default_rng(0)
    vectors = concentrated_null_vectors(rng.standard_normal((37, 256)), 4, rng, 3)
    assert min(np.sort(np.abs(vector))[-4:].sum() for vector in vectors) > 0.5


def test_the_plateaus_reach_the_last_count_at_which_a_wrong_output_breaks_the_bound():
    for space, count in (
        (SignalSpace(n=2**13, k=2, eps=0.25, p=1), 17),
        (SignalSpace(n=2**16, k=1, eps=0.05), 30),
    ):
        drawn = instances(family_named(signal_families(space), "exact-ties"))
        assert any(x.indices.tolist() == list(range(space.n - count, space.n)) for x in drawn)


def test_a_target_without_a_seed_never_meets_the_same_plateau_twice():
    [family] = family_named(signal_families(SignalSpace(n=400, k=8, eps=0.01, seeded=False)), "exact-ties")
    for member in family.members:
        first, second = (member.draw(np.random.default_rng(seed)) for seed in (0, 1))
        assert len(np.intersect1d(first.indices, second.indices)) < first.nnz / 2
