"""Linear sketches of real vectors, and those of them that have a decoder."""

import math
from abc import abstractmethod
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from schemes.merging import Sketch
from schemes.validation import ParameterError, require_real
from schemes.vectors import Floats, Numbers, SparseVector, as_vector, number_array, real_array, unit

#: The most entries of an array that a sketch will allocate: 2 GiB of floats.
LONGEST_ARRAY = 2**28


def require_dense_length(n: int, instead: str) -> None:
    if n > LONGEST_ARRAY:
        raise ParameterError(f"n={n} is too long for a dense result (at most {LONGEST_ARRAY}); {instead}")


def require_storable(m: int) -> int:
    if m > LONGEST_ARRAY:
        raise ParameterError(
            f"these parameters need {m:,} measurements; the most that fit is {LONGEST_ARRAY:,}"
        )
    return m


def is_operator(A: Any) -> bool:
    """Whether ``A`` gives only its products, as SciPy's and PyLops's ``LinearOperator`` do."""
    return hasattr(A, "matvec") and hasattr(A, "shape")


def dense_matrix(name: str, A: Any) -> Numbers:
    """An array, a SciPy sparse matrix or a ``LinearOperator``, as an array of float64 or complex128."""
    if is_operator(A) or hasattr(A, "toarray"):
        if math.prod(map(int, A.shape)) > LONGEST_ARRAY:
            raise ParameterError(f"{name} has shape {A.shape}; a dense matrix may have 2^28 entries at most")
        A = _entries_of(A) if is_operator(A) else A.toarray()
    matrix = number_array(name, A)
    if matrix.ndim != 2 or matrix.size == 0:
        raise ParameterError(
            f"{name} has shape {matrix.shape}; expected a matrix with at least one row and column"
        )
    return matrix


def _entries_of(operator: Any) -> Numbers:
    """One product for each row, or for each column if those are fewer or the operator has no adjoint."""
    m, n = operator.shape
    if m < n:
        with suppress(NotImplementedError, AttributeError):
            return np.conj([np.array(operator.rmatvec(unit(m, row))).ravel() for row in range(m)])
    return np.transpose([np.array(operator.matvec(unit(n, column))).ravel() for column in range(n)])


class LinearSketch(Sketch):
    """A sketch in floating point."""

    @abstractmethod
    def _add_measurements(self, y: Floats, x: SparseVector | Floats) -> None:
        """Add Ax to ``y`` in place."""

    def measure(self, x: Any) -> Floats:
        """y = Ax, where x is an array, a SparseVector, ``{index: value}`` or a SciPy sparse vector."""
        vector = as_vector(x, self.n)
        y = np.zeros(self.m)
        self._add_measurements(y, vector)
        if not np.isfinite(y).all():
            raise ParameterError("x holds NaN or infinity, or its measurements overflow a float")
        return y

    def _sum(self, y: Floats, other: Floats, sign: int) -> Floats:
        with np.errstate(over="ignore"):
            total = y + sign * other
        if not np.isfinite(total).all():
            raise OverflowError(
                "these measurements add up to more than a float holds; the sketch is unchanged"
            )
        return total

    def _updated(self, y: Floats, index: int, weight: Any) -> Floats:
        # In place, so that an update costs only the measurements that it touches.
        weight = require_real("weight", weight, low=-math.inf)
        self._add_measurements(y, SparseVector.of(self.n, [index], [weight]))
        return y

    def _checked(self, y: ArrayLike) -> Floats:
        """``y`` as the contiguous, writable floats that compiled loops take."""
        values = real_array("y", y)
        self._require_measurements(values)
        if not np.isfinite(values).all():
            raise ParameterError("y holds NaN or infinity")
        return values if values.flags.carray else values.copy()


class RecoveryScheme(LinearSketch):
    """A linear sketch with a decoder."""

    @abstractmethod
    def recover_sparse(self, y: ArrayLike) -> SparseVector:
        """The estimate of x, as its non-zero entries."""

    def recover(self, y: ArrayLike) -> Floats:
        """The estimate of x, as an array of length n."""
        require_dense_length(self.n, "use recover_sparse")
        return self.recover_sparse(y).to_dense()
