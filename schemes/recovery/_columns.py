"""A matrix as the solvers in NumPy use it, whether it is an array or an operator too large to build."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from schemes.validation import ParameterError
from schemes.vectors import Floats, Ints, Numbers, number_array, unit

#: The random products from which an operator's column lengths are estimated, each to within about a sixth.
_PROBES = 16


class Columns:
    """Products with A and with its adjoint, and single columns, of which an operator's are remembered."""

    def __init__(self, A: Any) -> None:
        self.A, self.shape = A, (int(A.shape[0]), int(A.shape[1]))
        self.is_array = isinstance(A, np.ndarray)
        self.is_complex = np.dtype(getattr(A, "dtype", float)).kind == "c"
        self._known: dict[int, Numbers] = {}

    def times(self, x: Numbers) -> Numbers:
        return np.asarray(self.A @ x) if self.is_array else self._product(self.A.matvec, x)

    def adjoint_times(self, u: Numbers) -> Numbers:
        if self.is_array:
            return np.asarray((u.conj() @ self.A).conj())
        try:
            return self._product(self.A.rmatvec, u)
        except (NotImplementedError, AttributeError):
            raise ParameterError(
                f"A is an operator of shape {self.shape} with no rmatvec. At this size the solvers need it"
            ) from None

    def take(self, indices: Ints) -> Numbers:
        if self.is_array:
            return np.asarray(self.A[:, indices])
        for index in set(indices.tolist()) - set(self._known):
            self._known[index] = self.times(unit(self.shape[1], index))
        return np.array([self._known[index] for index in indices.tolist()]).reshape(-1, self.shape[0]).T

    def estimated_lengths(self) -> Floats:
        """The square of a column's product with random signs is on average that of its length."""
        rng, lengths = np.random.default_rng(0), np.zeros(self.shape[1])
        for _ in range(_PROBES):
            probe = rng.choice([-1.0, 1.0], self.shape[0]) * rng.uniform(0.9, 1.1, self.shape[0])
            lengths = np.hypot(lengths, np.abs(self.adjoint_times(probe)))
        return lengths / math.sqrt(_PROBES)

    def _product(self, apply: Callable[[Numbers], Any], vector: Numbers) -> Numbers:
        if np.iscomplexobj(vector) and not self.is_complex:  # A real operator may drop imaginary parts.
            return self._product(apply, vector.real) + 1j * self._product(apply, vector.imag)
        given = vector.astype(np.complex128 if self.is_complex else np.float64)
        product = number_array("a product with A", apply(given)).flatten()
        if not np.isfinite(product).all():
            raise ParameterError("a product with the operator A holds NaN or infinity")
        return product
