"""Basis pursuit, exact and noise-aware."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from schemes.recovery._system import INCONSISTENT, ROUNDING, ConvergenceError, System, read_system
from schemes.validation import require_choice, require_real
from schemes.vectors import Floats, Ints, Numbers, ldexp, peaks_of

METHODS = ("active-set", "spgl1")

#: Rows whose sizes differ by more than this are brought to one size before an exact solve.
_ROW_SPREAD = 2.0**10
#: Multiplications in one compiled call, after which Python may handle a signal such as Ctrl-C.
_WORK_PER_CALL = 2**28


def basis_pursuit(A: Any, y: ArrayLike, *, noise: float = 0.0, method: str = "active-set") -> Numbers:
    """Return an x of least ℓ1 norm with ‖Ax − y‖₂ ≤ ``noise`` (Lopes, section 2).

    The ``active-set`` method is exact up to rounding, in any units. It keeps a feasible point of the dual
    problem, max ⟨y, u⟩ − noise·‖u‖₂ subject to ‖Aᵀu‖∞ ≤ 1, and the best x on the tight constraints. Each
    step improves x strictly, so ties and dependent columns cannot make it cycle. Of several minimisers it
    returns one whose columns are independent.

    It takes at least a step for each non-zero of x. Where those number thousands, ``method="spgl1"`` is
    far quicker, and approximate.

    ``A`` is an array, a SciPy sparse matrix or a ``LinearOperator``, and it and ``y`` may be complex. Complex
    data make x complex, and ‖x‖₁ the sum of its moduli. That is no linear program, so an interior-point
    method takes over, which is slower and good to about 10⁻¹⁰. An operator of more than 2²² entries is never
    built. It is solved on a growing set of its columns, and ``ConvergenceError`` says if that takes more than
    600.

    Raises ``ParameterError`` if no x fits ``y``.

    >>> A = np.array([[1.0, 0.0, 1.0], [0.0, 1.0, 1.0]])
    >>> basis_pursuit(A, [2.0, 2.0]).round(12)
    array([0., 0., 2.])
    >>> basis_pursuit(A, [2.0, 2.0], noise=2**0.5).round(12)
    array([0., 0., 1.])
    """
    require_choice("method", method, METHODS)
    if require_real("noise", noise, include_low=True) == 0:
        A, y = _level_rows(*read_system(A, y))
    system = System.of(A, y, noise, scale_each_column=False)
    if np.linalg.norm(system.y) <= system.noise:
        return np.zeros(system.matrix.shape[1], system.y.dtype)
    if method == "spgl1":
        from schemes.recovery._first_order import solve_with_spgl1

        return solve_with_spgl1(system)
    if system.is_real_array:
        return system.signal(*_active_set(system))
    from schemes.recovery._general import least_l1

    return system.signal(*least_l1(system))


def noisy_basis_pursuit(A: Any, y: ArrayLike, noise_norm: float = 0.0) -> Numbers:
    """:func:`basis_pursuit` as a target, which is told the norm of the noise under this name."""
    return basis_pursuit(A, y, noise=noise_norm)


def _level_rows(matrix: Any, y: Numbers) -> tuple[Any, Numbers]:
    """Equations in very different units have the same solutions in one unit, and lose no digits there."""
    if not isinstance(matrix, np.ndarray):
        return matrix, y
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        squares = np.einsum("ij,ij->i", matrix, matrix.conj()).real
    if 0 < squares.max() / _ROW_SPREAD**2 < squares.min():
        return matrix, y
    peaks = peaks_of(matrix, 1)
    if not np.isfinite(peaks).all() or not peaks.any():
        return matrix, y
    exponents = np.frexp(np.where(peaks > 0, peaks, peaks.max()))[1]
    with np.errstate(over="ignore"):
        levelled = ldexp(y, -exponents)
    return (ldexp(matrix, -exponents[:, None]), levelled) if np.isfinite(levelled).all() else (matrix, y)


def _active_set(system: System) -> tuple[Ints, Floats]:
    """The support of the solution and its values."""
    from schemes.recovery._kernels import active_set_steps

    m, n = system.matrix.shape
    room = min(m, n)
    # Pages of these that the support never reaches are never touched, and so take no memory.
    basis, triangle = np.empty((room, m)), np.empty((room, room))
    outside, inside = np.zeros((3, m)), np.zeros((2, room))
    outside[0] = system.y
    support, per_column, per_slot = np.zeros(room, dtype=np.int64), np.zeros((3, n)), np.zeros((2, room))
    state = (outside, inside, basis, triangle, support, per_column, per_slot)

    size, limit = 0, 1000 + 50 * (m + n)
    steps = min(limit, 1 + _WORK_PER_CALL // (m * n))
    for _ in range(0, limit, steps):
        size, finished = active_set_steps(system.matrix, system.lengths, system.noise, *state, size, steps)
        if finished:
            break
    else:
        raise ConvergenceError(f"basis pursuit did not end in {limit} steps; A is too badly conditioned")

    support, magnitudes = support[:size], per_slot[0, :size]
    contributions = magnitudes * system.lengths[support]
    least = float(np.linalg.norm(outside[0]))
    if least > system.noise + INCONSISTENT * max(1.0, float(np.linalg.norm(contributions))):
        raise system.no_fit(least)
    kept = contributions > ROUNDING
    return support[kept], (per_column[0, support] * magnitudes)[kept]
