import itertools

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.linalg import aslinearoperator

import adversaries
from adversaries import code_based, gaussian_noise, null_space, one_dense_column
from schemes import ParameterError
from tests.support import by_part, checks_of, run_inline
from verify.running.context import Settings

A = np.random.default_rng(0).standard_normal((12, 40))
CALLS = {
    "code_based": (512, 2, 0.25),
    "gaussian_noise": (512, 2, 0.25),
    "null_space": (A, 2),
    "one_dense_column": (64, 8, 2),
}


@pytest.mark.parametrize("name", adversaries.__all__)
def test_the_seed_alone_decides(name):
    first, again, other = (getattr(adversaries, name)(*CALLS[name], seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_the_noise_has_the_energy_of_the_proof():
    x = gaussian_noise(2**14, 4, 0.01)
    assert np.sum(np.sort(x**2)[:-4]) == pytest.approx(4 / (20 * 0.01), rel=0.05)


@pytest.mark.parametrize("n", [64, 4096])
def test_missing_half_of_the_peaks_costs_all_that_is_allowed(n):
    x = np.sort(np.abs(code_based(n, 4, 0.25)))
    assert set(x[:-4]) == {0, 1}
    assert x[-2:].sum() == 0.25 * x[:-4].sum()


@pytest.mark.parametrize("p", [1, 2])
@pytest.mark.parametrize("matrix", [A, csr_array(A), aslinearoperator(A), A[:6] + 1j * A[6:]])
def test_twins_have_equal_measurements(matrix, p):
    x, twin = null_space(matrix, 2, p=p)
    assert np.count_nonzero(x) == 2
    assert np.abs(x - twin).max() == 1
    np.testing.assert_allclose(matrix @ x, matrix @ twin, atol=1e-11)


def test_below_2k_rows_both_twins_are_sparse():
    assert np.count_nonzero(null_space(A[:5], 3), axis=1).tolist() == [3, 3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gaussian_noise(64, 65, 0.1), "k=65"),
        (lambda: gaussian_noise(2**40, 1, 0.1), "too long"),
        (lambda: gaussian_noise(64, 1, 0), "eps=0"),
        (lambda: code_based(64, 8, 0.01), "n=64 must be at least"),
        (lambda: null_space(A.T), "no null space"),
        (lambda: null_space(A * np.nan), "NaN"),
        (lambda: null_space(A, p=3), "p=3"),
        (lambda: one_dense_column(64, 0, 1), "columns=0"),
        (lambda: one_dense_column(64, 4, 1, seed=-1), "seed=-1"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ParameterError, match=message):
        call()


class Prefers:
    """Four rows for k=2 would do. With three, it gets the larger half of every null vector right."""

    def __init__(self, n):
        self.A = A[:3, :n]

    def measure(self, x):
        return self.A @ x

    def recover(self, y):
        fits = [np.zeros(self.A.shape[1])]
        for pair in map(list, itertools.combinations(range(self.A.shape[1]), 2)):
            x = np.zeros(self.A.shape[1])
            x[pair] = np.linalg.lstsq(self.A[:, pair], y)[0]
            if np.linalg.norm(self.A @ x - y) <= 1e-9 * np.linalg.norm(y):
                fits.append(x)
        return max(fits, key=lambda x: np.abs(x).sum())


def test_a_claim_of_exact_recovery_for_all_signals_meets_both_halves_of_a_null_vector():
    checks = checks_of(Prefers, "exact", n=8, k=2, for_all=True)
    found = by_part(run_inline(checks, Settings(only=("*/null-space", "*/confusable"))))
    assert (found["confusable"].verdict, found["null-space"].verdict) == ("pass", "violated")
