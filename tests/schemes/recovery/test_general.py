"""The solvers on complex data and on operators."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from schemes import ConvergenceError, ParameterError, basis_pursuit, omp
from schemes.recovery import _general, _system
from tests.support import checks_of, run_inline
from verify.running.context import Settings

SOLVERS = [basis_pursuit, lambda A, y: omp(A, y, 3)]


def gaussian(rng, *shape, kind=complex):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if kind is complex else 0)


def problem(k=3, matrix=complex, signal=complex):
    rng = np.random.default_rng(1)
    x = np.zeros(60, signal)
    x[rng.choice(60, k, replace=False)] = gaussian(rng, k, kind=signal)
    return gaussian(rng, 30, 60, kind=matrix), x


@pytest.fixture
def never_built(monkeypatch):
    monkeypatch.setattr(_system, "_MOST_BUILT", 0)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize("form", [np.asarray, csr_array, aslinearoperator, lambda A: A * 1e200])
@pytest.mark.parametrize(("matrix", "signal"), [(complex, complex), (float, complex), (complex, float)])
def test_complex_data_in_any_form(solve, form, matrix, signal):
    A, x = problem(matrix=matrix, signal=signal)
    np.testing.assert_allclose(solve(form(A), form(A) @ x), x, atol=1e-12)


@pytest.mark.parametrize("solve", SOLVERS)
@pytest.mark.parametrize(("matrix", "signal"), [(float, float), (float, complex), (complex, complex)])
def test_an_operator_that_is_never_built(solve, matrix, signal, never_built):
    A, x = problem(matrix=matrix, signal=signal)
    found = solve(aslinearoperator(A), A @ x)
    np.testing.assert_allclose(found, x, atol=1e-12)
    assert found.dtype == x.dtype


@pytest.mark.parametrize("noise", [0, 1e-8, 0.5])
def test_the_cone_program_agrees_with_the_active_set(noise, never_built):
    A, x = problem(k=20, matrix=float, signal=float)
    exact = basis_pursuit(A, A @ x, noise=noise)
    np.testing.assert_allclose(basis_pursuit(A + 0j, A @ x, noise=noise), exact, atol=1e-6)
    np.testing.assert_allclose(basis_pursuit(aslinearoperator(A), A @ x, noise=noise), exact, atol=1e-6)


def test_a_dense_complex_solution_has_a_dual_certificate():
    A, x = problem(k=25)
    found = basis_pursuit(A, A @ x)
    used = found != 0
    u = np.linalg.lstsq(A[:, used].conj().T, np.sign(found[used]))[0]
    np.testing.assert_allclose(A @ found, A @ x, atol=1e-10)
    assert np.abs(A.conj().T @ u).max() < 1 + 1e-5
    assert np.vdot(u, A @ x).real == pytest.approx(np.abs(found).sum(), rel=1e-6)


def test_entries_of_every_size_survive_where_the_greedy_start_is_too_short():
    A, x = problem(k=12)
    x[x != 0] *= np.geomspace(1, 1e-14, 12)
    np.testing.assert_allclose(basis_pursuit(A, A @ x), x, atol=1e-10)


def test_spgl1_takes_a_complex_operator(never_built):
    A, x = problem()
    np.testing.assert_allclose(basis_pursuit(aslinearoperator(A), A @ x, method="spgl1"), x, atol=1e-2)


def test_a_small_operator_needs_no_adjoint():
    A, x = problem()
    np.testing.assert_allclose(omp(LinearOperator(A.shape, lambda v: A @ v), A @ x, 3), x, atol=1e-12)


def test_what_cannot_be_solved_is_named(never_built, monkeypatch):
    A, x = problem(k=25)
    with pytest.raises(ParameterError, match="no rmatvec"):
        omp(LinearOperator(A.shape, lambda v: A @ v), A @ x, 3)
    with pytest.raises(ParameterError, match="NaN"):
        omp(aslinearoperator(A * np.nan), A @ x, 3)
    for matrix in (A[:, :5], 0 * A, aslinearoperator(A[:, :5])):
        with pytest.raises(ParameterError, match="no x fits"):
            basis_pursuit(matrix, A @ x)
    monkeypatch.setattr(_general, "_MOST_COLUMNS", 10)
    with pytest.raises(ConvergenceError, match="spgl1"):
        basis_pursuit(aslinearoperator(A), A @ x)


@pytest.mark.campaign
@pytest.mark.parametrize("name", ["omp", "basis-pursuit", "basis-pursuit-noisy"])
@pytest.mark.parametrize("flags", [["complex"], ["operator"], ["complex", "operator"]], ids="-".join)
def test_they_pass_the_checks_that_other_solvers_get(name, flags):
    checks = checks_of(name, n=48, m=32, k=1, delta=0.3, **dict.fromkeys(flags, True))
    assert {result.verdict for result in run_inline(checks, Settings()).results} == {"pass"}
