"""Approximate basis pursuit for large problems with dense solutions, through SPGL1."""

import numpy as np
from scipy.sparse.linalg import LinearOperator
from spgl1 import spgl1

from schemes.recovery._system import ConvergenceError, System
from schemes.vectors import Numbers

#: The residual may exceed ``noise`` by this share of ‖y‖.
_RESIDUAL_RTOL = 1e-4
_ITERATIONS = 9000


def solve_with_spgl1(system: System) -> Numbers:
    """SPGL1's tolerances are absolute, so it is given y of norm 1 and columns of norm 1 on average."""
    A, size = system.columns, float(np.linalg.norm(system.y))
    length = float(np.sqrt(np.mean(system.lengths**2))) or 1.0
    operator = LinearOperator(
        A.shape,
        matvec=lambda x: A.times(x) / length,
        rmatvec=lambda r: A.adjoint_times(r) / length,
        dtype=system.y.dtype,
    )
    operator.imag = np.zeros(1)  # spgl1 calls np.isreal(operator).all(), which needs this from NumPy 2.5 on
    y, noise = system.y / size, system.noise / size
    x, residual, _, _ = spgl1(
        operator,
        y,
        sigma=noise,
        opt_tol=_RESIDUAL_RTOL / 10,
        iter_lim=_ITERATIONS,
        iscomplex=np.iscomplexobj(y),
    )
    excess = float(np.linalg.norm(residual)) - noise
    if not excess <= _RESIDUAL_RTOL:
        raise ConvergenceError(
            f"SPGL1 stopped with a residual above the noise by {excess:.3g} of the norm of y. "
            "Either no x fits, or A is badly conditioned; method='active-set' tells which"
        )
    return system.signal(np.arange(x.size), x * size / length)
