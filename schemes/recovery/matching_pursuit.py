"""Orthogonal matching pursuit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from schemes.recovery._system import ROUNDING, System
from schemes.validation import require_int
from schemes.vectors import Numbers


def omp(A: Any, y: ArrayLike, k: int, *, noise: float = 0.0) -> Numbers:
    """Fit ``y`` with at most ``k`` columns of ``A``, by orthogonal matching pursuit.

    Each step adds the column at the smallest angle to the residual, the first of equals, and refits by
    least squares. Lengths of columns and units of ``y`` make no difference. It
    stops early once the residual's norm is at most ``noise``, or is rounding error, or no column reduces it.

    ``A`` is an array, a SciPy sparse matrix or a ``LinearOperator``, and it and ``y`` may be complex. An
    operator of more than 2²² entries is never built. Its columns' lengths are then estimated, and measured
    only for the best few at each step, so a near tie may go to another column than with the array.

    >>> A = np.array([[1.0, 0.0, 30.0], [0.0, 2.0, 40.0]])
    >>> omp(A, [0.0, 6.0], 1)
    array([0., 3., 0.])
    """
    k = require_int("k", k, low=0)
    system = System.of(A, y, noise, scale_each_column=True)
    m, n = system.matrix.shape
    room = min(k, m, n)
    if not system.is_real_array:
        from schemes.recovery._general import greedy

        return system.signal(*greedy(system, room))
    from schemes.recovery._kernels import greedy_steps

    support, values = np.empty(room, dtype=np.int64), np.empty(room)
    basis, triangle = np.empty((room, m)), np.empty((room, room))
    enough = max(system.noise, ROUNDING)
    size = greedy_steps(
        system.matrix, system.lengths, system.y.copy(), enough, basis, triangle, support, values, np.empty(n)
    )
    return system.signal(support[:size], values[:size])
