import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog

from schemes.recovery import ConvergenceError, basis_pursuit, l1_minimization, omp
from schemes.validation import ParameterError

MATRICES = {
    "gaussian": lambda m, n, rng: rng.normal(size=(m, n)),
    "ties": lambda m, n, rng: rng.integers(-1, 2, (m, n)),
    "zero rows and columns": lambda m, n, rng: rng.random((m, n)) < 0.12,
    "repeated columns": lambda m, n, rng: rng.choice([-1.0, 1.0], (m, n))[:, rng.integers(n, size=n)],
    "uneven columns": lambda m, n, rng: rng.normal(size=(m, n)) * 10 ** rng.uniform(-2, 2, n),
    "low rank": lambda m, n, rng: rng.integers(-2, 3, (m, m // 2 + 1)) @ rng.integers(-1, 2, (m // 2 + 1, n)),
}
SOLVERS = {"basis-pursuit": basis_pursuit, "omp": lambda A, y, **options: omp(A, y, 5, **options)}

each_matrix = pytest.mark.parametrize("matrix", MATRICES)
each_solver = pytest.mark.parametrize("solve", SOLVERS.values(), ids=SOLVERS)


def problems(matrix, count=40):
    """Wide and tall systems, whose solutions run from sparse to dense and are full of ties."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        m, n = rng.integers(1, 20), rng.integers(1, 40)
        A = MATRICES[matrix](m, n, rng).astype(float)
        yield A, A @ (rng.integers(-1, 2, n) * (rng.random(n) < rng.random())), rng


def planted(m=64, n=128, k=5):
    rng = np.random.default_rng(1)
    x = np.zeros(n)
    x[rng.choice(n, k, replace=False)] = rng.choice([-1, 1], k) * rng.uniform(1, 2, k)
    return rng.normal(size=(m, n)), x


def plain_omp(A, y, k):
    chosen, x = [], np.zeros(A.shape[1])
    for _ in range(k):
        chosen.append(np.argmax(np.abs((y - A @ x) @ A) / norm(A, axis=0)))
        x[chosen] = np.linalg.lstsq(A[:, chosen], y)[0]
    return x


@each_matrix
def test_basis_pursuit_reaches_the_optimum_of_the_linear_program(matrix):
    for A, y, _ in problems(matrix):
        x = basis_pursuit(A, y)
        optimum = linprog(np.ones(2 * x.size), A_eq=np.hstack([A, -A]), b_eq=y).fun
        assert norm(x, 1) == pytest.approx(optimum, rel=1e-7)
        assert norm(A @ x - y) <= 1e-12 * norm(y)
        assert np.count_nonzero(x) <= np.linalg.matrix_rank(A)


@each_matrix
def test_noise_aware_basis_pursuit_closes_the_duality_gap(matrix):
    for A, y, rng in problems(matrix):
        if not y.any():
            continue
        noise = norm(y) * 10 ** rng.uniform(-4, 0)
        x = basis_pursuit(A, y, noise=noise)
        residual = y - A @ x
        dual = residual / np.abs(residual @ A).max()
        assert norm(residual) == pytest.approx(noise, rel=1e-9)
        assert norm(x, 1) == pytest.approx(y @ dual - noise * norm(dual), rel=1e-7)


def test_omp_equals_the_plain_version():
    rng = np.random.default_rng(0)
    for k in range(21):
        A, y = MATRICES["uneven columns"](24, 50, rng), rng.normal(size=24)
        assert_allclose(omp(A, y, k), plain_omp(A, y, k), rtol=1e-8)


@each_matrix
def test_omp_with_steps_to_spare_ends_at_least_squares(matrix):
    for A, _, rng in problems(matrix):
        y = rng.normal(size=len(A))
        x = omp(A, y, 100)
        assert_allclose(A @ x, A @ np.linalg.lstsq(A, y, rcond=1e-12)[0], atol=1e-8)
        assert np.count_nonzero(x) <= np.linalg.matrix_rank(A)


def test_omp_takes_the_first_of_equal_columns_and_stops_at_the_noise():
    assert_allclose(omp([[0.1, 3.0, 1.0], [0.1, 3.0, 1.0]], [1.0, 1.0], 2), [10, 0, 0])
    assert_allclose(omp(np.eye(3), [3.0, 2.0, 1.0], 3, noise=1.5), [3, 2, 0])


@each_solver
@pytest.mark.parametrize(
    ("matrix_unit", "signal_unit"),
    [(1, 1e-300), (1, 1e300), (1e-9, 1e-9), (1e-300, 1), (1e300, 1), (1e200, 1e-200), (1e-200, 1e200)],
)
@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_units_do_not_matter(solve, matrix_unit, signal_unit, noise):
    A, x = planted()
    unit = matrix_unit * signal_unit
    scaled = solve(A * matrix_unit, A @ x * unit, noise=noise * unit)
    assert_allclose(scaled / signal_unit, solve(A, A @ x, noise=noise) if noise else x, rtol=1e-11)


@each_solver
def test_entries_twelve_orders_of_magnitude_apart_are_all_found(solve):
    A, x = planted()
    x[x != 0] *= np.geomspace(1, 1e-12, 5)
    assert_allclose(solve(A, A @ x), x, rtol=1e-3)


def test_basis_pursuit_ignores_the_unit_of_each_row():
    A, x = planted()
    A *= np.geomspace(1e-200, 1e200, len(A))[:, None]
    assert_allclose(basis_pursuit(A, A @ x), x, rtol=1e-11)


def test_omp_ignores_the_unit_of_each_column():
    A, x = planted()
    units = np.geomspace(1e-200, 1e200, x.size)
    assert_allclose(omp(A * units, A @ x, 5) * units, x, rtol=1e-11)


@each_solver
def test_nothing_to_explain_gives_zero(solve):
    A, x = planted()
    assert not solve(A, np.zeros(len(A))).any()
    assert not solve(np.zeros((2, 3)), np.zeros(2)).any()
    assert not solve(A, A @ x * 1e-200, noise=1e200).any()


@each_solver
def test_any_form_of_the_matrix_serves_and_is_left_alone(solve):
    A, x = planted()
    A = np.sign(A)
    y = A @ x
    before = A.copy(), y.copy()
    forms = [A, np.asfortranarray(A), A.astype(np.int8), A.tolist(), scipy.sparse.csr_array(A)]
    for form in [*forms, np.broadcast_to(A, A.shape)]:
        assert_allclose(solve(form, y), x, rtol=1e-11)
    assert_array_equal(A, before[0])
    assert_array_equal(y, before[1])
    assert A.flags.writeable


def test_a_solve_resumes_where_its_last_compiled_call_stopped(monkeypatch):
    A, x = planted(k=100)
    whole = basis_pursuit(A, A @ x, noise=0.1)
    monkeypatch.setattr(l1_minimization, "_WORK_PER_CALL", 0)
    assert_array_equal(basis_pursuit(A, A @ x, noise=0.1), whole)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("noise", [0.0, 0.5])
def test_spgl1_agrees_with_the_exact_method_in_any_unit(unit, noise):
    A, x = planted()
    found = basis_pursuit(A * unit, A @ x * unit**2, noise=noise * unit**2, method="spgl1")
    assert_allclose(found / unit, basis_pursuit(A, A @ x, noise=noise), atol=2e-3)


def test_a_system_with_no_solution_is_an_error():
    A, y = np.ones((2, 3)), [1.0, 3.0]
    with pytest.raises(ParameterError, match=r"misses by 0\.447 of the norm of y, and noise=1 "):
        basis_pursuit(A, y, noise=1.0)
    with pytest.raises(ParameterError, match="no x fits"):
        basis_pursuit(0 * A, y)
    with pytest.raises(ConvergenceError, match="no x fits"):
        basis_pursuit(A, y, method="spgl1")
    assert norm(A @ basis_pursuit(A, y, noise=1.5) - y) == pytest.approx(1.5)


@each_solver
@pytest.mark.parametrize(
    ("A", "y", "noise", "message"),
    [
        ([[1.0, np.nan]], [1.0], 0, r"A\[0, 1\] is nan"),
        ([[np.inf, 1.0]], [0.0], 1, r"A\[0, 0\] is inf"),
        ([[1.0]], [np.inf], 0, r"y\[0\] is inf"),
        ([[1.0]], [1.0, 2.0], 0, r"y has shape \(2,\)"),
        ([1.0], [1.0], 0, r"A has shape \(1,\)"),
        (np.empty((1, 0)), [1.0], 0, r"A has shape \(1, 0\)"),
        ([[1.0]], [1.0], -1, "noise=-1"),
        ([[1e-300]], [1e300], 0, "too large"),
        (scipy.sparse.coo_array((2**15, 2**15)), [1.0], 0, "2\\^28 entries at most"),
    ],
)
def test_bad_input_is_named(solve, A, y, noise, message):
    with pytest.raises(ParameterError, match=message):
        solve(A, y, noise=noise)


def test_bad_options_are_named():
    with pytest.raises(ParameterError, match="k=-1"):
        omp([[1.0]], [1.0], -1)
    with pytest.raises(ParameterError, match="active-set, spgl1"):
        basis_pursuit([[1.0]], [1.0], method="simplex")
