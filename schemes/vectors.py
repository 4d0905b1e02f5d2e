"""Sparse vectors, and norms that neither overflow nor underflow."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from schemes.validation import ParameterError, require_int

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Real or complex.
Numbers = NDArray[Any]


@dataclass(frozen=True, eq=False)
class SparseVector:
    """A real vector of length ``n``, stored as its non-zero entries in order of index.

    Repeated indices are summed and zeros are dropped.

    >>> SparseVector.of(5, [3, 1, 3], [1.0, 2.0, 0.5]).to_dense()
    array([0. , 2. , 0. , 1.5, 0. ])
    """

    n: int
    indices: Ints
    values: Floats

    def __post_init__(self) -> None:
        require_int("n", self.n, high=2**63 - 1)
        indices, values = np.asarray(self.indices), real_array("values", self.values)
        if indices.ndim != 1 or indices.shape != values.shape:
            raise ParameterError(f"indices of shape {indices.shape} do not match values of {values.shape}")
        if indices.dtype.kind in "iu" and np.count_nonzero(indices[1:] <= indices[:-1]):
            indices, values = _in_order(indices, values)
        # In order, the ends vouch for the rest.
        if indices.size and not (indices.dtype.kind in "iu" and 0 <= indices[0] <= indices[-1] < self.n):
            raise _bad_indices("indices", self.n)
        if np.count_nonzero(values) < values.size:
            indices, values = indices[values != 0], values[values != 0]
        object.__setattr__(self, "indices", indices.astype(np.int64))
        object.__setattr__(self, "values", values.copy())

    @classmethod
    def of(cls, n: int, indices: ArrayLike, values: ArrayLike) -> "SparseVector":
        """Build a vector from any sequences of indices and values."""
        return cls(n, np.asarray(indices), np.asarray(values))

    @classmethod
    def from_dense(cls, x: ArrayLike) -> "SparseVector":
        dense = real_array("x", x)
        if dense.ndim != 1:
            raise ParameterError(f"x has shape {dense.shape}; expected one dimension")
        (indices,) = (dense != 0).nonzero()  # several times as quick as on the floats
        return cls(dense.size, indices, dense[indices])

    @property
    def nnz(self) -> int:
        return self.indices.size

    @cached_property
    def magnitudes(self) -> Floats:
        """The non-zero magnitudes, largest first."""
        return np.sort(np.abs(self.values))[::-1]

    def to_dense(self) -> Floats:
        dense = np.zeros(self.n)
        dense[self.indices] = self.values
        return dense

    def at(self, indices: Ints) -> Floats:
        """The entries at ``indices``."""
        if self.nnz == 0:
            return np.zeros(len(indices))
        slots = np.minimum(np.searchsorted(self.indices, indices), self.nnz - 1)
        return np.where(self.indices[slots] == indices, self.values[slots], 0.0)

    def top(self, count: int) -> "SparseVector":
        """The best approximation with ``count`` entries. Of equal magnitudes the lower index stays."""
        kept = np.sort(np.argsort(-np.abs(self.values), kind="stable")[:count])
        return SparseVector(self.n, self.indices[kept], self.values[kept])

    def scaled(self, factor: float) -> "SparseVector":
        return SparseVector(self.n, self.indices, self.values * factor)

    def __add__(self, other: "SparseVector") -> "SparseVector":
        if other.n != self.n:
            raise ParameterError(f"cannot combine vectors of lengths {self.n} and {other.n}")
        indices = np.concatenate([self.indices, other.indices])
        return SparseVector(self.n, indices, np.concatenate([self.values, other.values]))

    def __sub__(self, other: "SparseVector") -> "SparseVector":
        return self + other.scaled(-1.0)


def _in_order(indices: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Sorted by index, with the values of a repeated index summed."""
    order = indices.argsort()
    ordered = indices[order]
    if np.count_nonzero(starts := ordered[1:] != ordered[:-1]) == starts.size:
        return ordered, values[order]
    slots = np.zeros_like(order)
    slots[order[1:]] = starts.cumsum()
    sums = np.bincount(slots, weights=values).astype(np.float64, copy=False)
    return ordered[np.concatenate([[True], starts])], sums


def _bad_indices(name: str, n: int) -> ParameterError:
    return ParameterError(f"{name} must be whole numbers from 0 to n-1={n - 1}")


def real_array(name: str, values: ArrayLike) -> Floats:
    """``values`` as float64; complex numbers and text are refused, not cast."""
    return _array_of(name, values, "biuf", "real numbers").astype(np.float64, copy=False)


def number_array(name: str, values: ArrayLike) -> Numbers:
    """``values`` as float64, or as complex128 if they are complex."""
    array = _array_of(name, values, "biufc", "real or complex numbers")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def _array_of(name: str, values: ArrayLike, kinds: str, expected: str) -> Numbers:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ParameterError(f"{name} has rows of different lengths; expected an array of numbers") from None
    if array.dtype.kind not in kinds:
        raise ParameterError(f"{name} has dtype {array.dtype}; expected {expected}")
    return array


def unit(n: int, index: int) -> Floats:
    """The vector with a 1 at ``index``."""
    vector = np.zeros(n)
    vector[index] = 1
    return vector


def ldexp(values: Numbers, exponents: ArrayLike) -> Numbers:
    """``values``·2^``exponents``, exactly, also for complex values."""
    if not np.iscomplexobj(values):
        return np.asarray(np.ldexp(values, exponents))
    scaled = np.ldexp(values.real, exponents).astype(np.complex128)
    scaled.imag = np.ldexp(values.imag, exponents)
    return np.asarray(scaled)


def frexp(values: Numbers) -> tuple[Numbers, Ints]:
    """Fractions near 1, and the powers of two that :func:`ldexp` takes to give ``values`` again."""
    exponents = np.frexp(peaks_of(values[..., None], -1))[1]
    return ldexp(values, -exponents), exponents


def peaks_of(matrix: Numbers, axis: int) -> Floats:
    """The largest magnitude of a real or an imaginary part along ``axis``. It cannot overflow."""
    if np.iscomplexobj(matrix):
        return np.maximum(peaks_of(matrix.real, axis), peaks_of(matrix.imag, axis))
    return np.asarray(np.maximum(matrix.max(axis=axis), -matrix.min(axis=axis)))


def index_array(name: str, indices: ArrayLike, n: int) -> Ints:
    """``indices`` as int64, if all are whole numbers below ``n``."""
    array = np.asarray(indices)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= n):
        raise _bad_indices(name, n)
    return array.astype(np.int64, copy=False)


def as_vector(x: Any, n: int) -> SparseVector | Floats:
    """Read a signal of length ``n``: an array, a SparseVector, ``{index: value}`` or a SciPy sparse vector.

    Dense input stays dense.
    """
    vector: SparseVector | Floats
    if isinstance(x, SparseVector):
        vector = x
    elif isinstance(x, Mapping):
        vector = SparseVector.of(n, list(x.keys()), list(x.values()))
    elif hasattr(x, "tocoo"):
        entries = x.tocoo()
        if entries.shape not in ((n,), (n, 1), (1, n)):
            raise ParameterError(f"x has shape {entries.shape}; expected a vector of length n={n}")
        vector = SparseVector(n, entries.coords[entries.shape.index(n)], entries.data)
    else:
        vector = real_array("x", x)
    shape = (vector.n,) if isinstance(vector, SparseVector) else vector.shape
    if shape != (n,):
        raise ParameterError(f"x has shape {shape}; expected a vector of length n={n}")
    return vector


def as_sparse(x: Any, n: int) -> SparseVector:
    """Like :func:`as_vector`, but always sparse."""
    return sparse(as_vector(x, n))


def sparse(x: SparseVector | ArrayLike) -> SparseVector:
    """``x`` itself if it is a SparseVector, and otherwise the non-zero entries of the array."""
    return x if isinstance(x, SparseVector) else SparseVector.from_dense(x)


def log_norm(values: Floats, p: float) -> float:
    """The natural logarithm of the ℓp norm, which is finite even where the norm is not a float."""
    magnitudes = np.abs(values).ravel()
    peak = float(magnitudes.max(initial=0.0))
    if peak == 0:
        return -math.inf
    if p == math.inf or not math.isfinite(peak):
        return math.log(peak)
    if p < 1:
        # Dividing by the peak first could flush entries that still count under so small a power.
        return math.log(float(np.sum(magnitudes**p))) / p
    magnitudes /= peak
    return math.log(peak) + math.log(float((magnitudes if p == 1 else magnitudes**p).sum())) / p


def from_log(logarithm: float) -> float:
    """``exp``, giving infinity past the largest float."""
    return math.inf if logarithm > 709.78 else math.exp(logarithm)


def norm(values: Floats, p: float) -> float:
    """The ℓp norm, or quasinorm for p < 1.

    >>> round(norm(np.array([3e200, 4e200]), 2) / 1e200, 9)
    5.0
    """
    return from_log(log_norm(values, p))


def tail_norm(x: SparseVector, k: int, p: float) -> float:
    """σ_k(x)_p, the ℓp error of the best k-sparse approximation."""
    return norm(x.magnitudes[k:], p)
