import numpy as np
import pytest
from scipy.sparse.linalg import aslinearoperator

from benchmarks.planted import solvers
from verify.kinds.signals import optimality
from verify.kinds.signals.optimality import bracket


def objective(matrix, y, lam, x):
    return (np.linalg.norm(matrix @ x - y) ** 2 + 2 * (lam or 0) * np.abs(x).sum()) / np.linalg.norm(y) ** 2


def drawn(shape, is_complex=False):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(shape[0], shape[1] + 1))
    data = data + 1j * rng.normal(size=data.shape) if is_complex else data
    return data[:, 1:], data[:, 0]


@pytest.mark.parametrize("wrap", [np.asarray, aslinearoperator])
@pytest.mark.parametrize(("lam", "is_complex"), [(0.5, False), (0.5, True), (None, False)])
@pytest.mark.parametrize("shape", [(12, 6), (8, 12)])
def test_the_bracket_holds_the_least_and_decides_both_ways(shape, lam, is_complex, wrap):
    matrix, y = drawn(shape, is_complex)
    good = solvers.nnls(matrix, y) if lam is None else solvers.lasso(matrix, y, lam)
    kept, broken = (bracket(wrap(matrix), y, lam, x, 1e-6) for x in (good, 1.01 * good))
    assert kept.answer - kept.lower <= 1e-6
    assert broken.answer - broken.upper > 1e-6
    assert objective(matrix, y, lam, broken.best) == pytest.approx(broken.upper)
    assert lam or broken.best.min() >= 0
    assert max(kept.lower, broken.lower) <= objective(matrix, y, lam, good) + 1e-12


@pytest.mark.parametrize("lam", [None, 0.5])
def test_a_wrong_reference_solver_changes_no_verdict(lam, monkeypatch):
    matrix, y = drawn((12, 6))
    good = solvers.nnls(matrix, y) if lam is None else solvers.lasso(matrix, y, lam)
    monkeypatch.setattr("scipy.optimize.nnls", lambda matrix, y, maxiter: (np.ones(matrix.shape[1]), 0.0))
    kept, broken = (bracket(matrix, y, lam, good * factor, 1e-6) for factor in (1 + 1e-5, 1.01))
    assert kept.answer - kept.lower <= 1e-6 < broken.answer - broken.upper


@pytest.mark.parametrize(("units", "scale"), [(1e-6, 1e9), (1e6, 1e-9)])
def test_units_make_no_difference(units, scale):
    matrix, y = drawn((8, 12))
    plain = bracket(matrix, y, 0.5, np.zeros(12), 1e-9)
    other = bracket(matrix * units, y * scale, 0.5 * units * scale, np.zeros(12), 1e-9)
    assert (other.lower, other.upper) == pytest.approx((plain.upper, plain.upper), abs=1e-10)


def test_when_the_work_runs_out_the_bracket_stays_open(monkeypatch):
    monkeypatch.setattr(optimality, "_MOST_LOOKS", 0)
    matrix, y = drawn((8, 12), is_complex=True)
    found = bracket(matrix, y, 0.5, np.zeros(12, complex), 1e-6)
    assert found.answer - found.upper <= 1e-6 < found.answer - found.lower
