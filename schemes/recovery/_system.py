"""A linear system, checked and put in units where the solvers' tolerances are all relative."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from schemes.linear import dense_matrix, is_operator
from schemes.recovery._columns import Columns
from schemes.validation import ParameterError, require_real
from schemes.vectors import Floats, Ints, Numbers, ldexp, number_array, peaks_of

#: A residual this small, relative to the terms that were summed to give it, is rounding error.
ROUNDING = 4e-15
#: How far, relative to ‖y‖, the residual may exceed ``noise`` before the system counts as having no solution.
INCONSISTENT = 1e-10

#: Column norms in this range can be squared and multiplied without overflow or underflow.
_SAFE = (1e-60, 1e60)
#: An operator with at most this many entries is built as an array.
_MOST_BUILT = 2**22


class ConvergenceError(ArithmeticError):
    """A solver stopped short of a solution."""


@dataclass(frozen=True)
class System:
    """``matrix @ z = y`` to within ``noise``, where x = z·2^exponents and y is zero or has norm near 1."""

    #: An array, or an operator that is too large to build, whose columns' ``lengths`` are then estimates.
    matrix: Any
    lengths: Floats
    #: Complex if the matrix is.
    y: Numbers
    noise: float
    exponents: Ints
    #: The power of two by which y and the noise were divided.
    y_exponent: int

    @classmethod
    def of(cls, A: Any, y: ArrayLike, noise: float, *, scale_each_column: bool) -> "System":
        """Every rescaling is by a power of two, and so exact. A well-scaled float64 matrix is not copied."""
        noise = require_real("noise", noise, include_low=True)
        matrix, y = read_system(A, y)
        if isinstance(matrix, np.ndarray):
            matrix, lengths, exponents = _rescaled(matrix, scale_each_column)
        else:
            lengths, exponents = (
                Columns(matrix).estimated_lengths(),
                np.zeros(matrix.shape[1], dtype=np.int64),
            )
            if _unsafe(lengths[lengths > 0]).any():
                raise ParameterError("the operator A has columns beyond 1e-60 to 1e60 in length; rescale it")
        y_exponent = int(np.frexp(peaks_of(y, 0))[1])
        y_exponent += int(np.frexp(np.linalg.norm(ldexp(y, -y_exponent)))[1])
        with np.errstate(over="ignore"):
            noise = float(np.ldexp(noise, -y_exponent))
        return cls(matrix, lengths, ldexp(y, -y_exponent), noise, exponents + y_exponent, y_exponent)

    @cached_property
    def columns(self) -> Columns:
        return Columns(self.matrix)

    @property
    def is_real_array(self) -> bool:
        """Whether the compiled loops take it."""
        return isinstance(self.matrix, np.ndarray) and self.y.dtype.kind == "f"

    def no_fit(self, miss: float) -> ParameterError:
        return ParameterError(
            f"no x fits y: the nearest Ax misses by {miss / np.linalg.norm(self.y):.3g} of the norm of y, "
            f"and noise={math.ldexp(self.noise, self.y_exponent):g} allows less. Pass a larger noise"
        )

    def signal(self, support: Ints, values: Numbers) -> Numbers:
        """The dense solution in the caller's units."""
        x = np.zeros(self.matrix.shape[1], self.y.dtype)
        with np.errstate(over="ignore"):
            x[support] = ldexp(values, self.exponents[support])
        if not np.isfinite(x).all():
            raise ParameterError("the solution is too large for float64; rescale A or y")
        return x


def read_system(A: Any, y: ArrayLike) -> tuple[Any, Numbers]:
    """A as a C-ordered array unless it is a large operator, and y, finite, and complex if either is."""
    if not is_operator(A) or math.prod(map(int, A.shape)) <= _MOST_BUILT:
        A = np.ascontiguousarray(dense_matrix("A", A))
    vector = number_array("y", y)
    if vector.shape != tuple(A.shape[:1]):
        raise ParameterError(f"y has shape {vector.shape}; expected ({A.shape[0]},), one entry a row of A")
    _require_finite("y", vector)
    return A, vector.astype(np.complex128) if Columns(A).is_complex else vector


def _rescaled(matrix: Numbers, each_column: bool) -> tuple[Numbers, Floats, Ints]:
    """The matrix with columns of safe lengths, those lengths, and the powers of two that made them so."""
    exponents, lengths = np.zeros(matrix.shape[1], dtype=np.int64), _column_lengths(matrix)
    if (suspect := _unsafe(lengths)).any() and matrix[:, suspect].any():
        _require_finite("A", matrix)
        peaks = peaks_of(matrix, 0)
        exponents -= np.frexp(peaks if each_column else peaks.max())[1]
        matrix = ldexp(matrix, exponents)
        lengths = _column_lengths(matrix)
    # A read-only view gives the kernels one signature, whether or not the caller's array is writeable.
    matrix = matrix.view()
    matrix.flags.writeable = False
    return matrix, lengths, exponents


def _unsafe(lengths: Floats) -> Numbers:
    return ~((lengths > _SAFE[0]) & (lengths < _SAFE[1]))


def _column_lengths(matrix: Numbers) -> Floats:
    with np.errstate(over="ignore", under="ignore", invalid="ignore"):
        lengths: Floats = np.sqrt(np.einsum("ij,ij->j", matrix, matrix.conj()).real)
    return lengths


def _require_finite(name: str, values: Numbers) -> None:
    if not np.isfinite(values).all():
        place = tuple(map(int, np.argwhere(~np.isfinite(values))[0]))
        raise ParameterError(f"{name}{list(place)} is {values[place]}; every entry must be finite")
