"""The only door through which an adaptive scheme sees its input."""

import copy
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from schemes.validation import ParameterError, require_int, require_real
from schemes.vectors import Floats, Ints, SparseVector, index_array, real_array, sparse

__all__ = ["Entries", "Oracle"]

# Loose enough for a sketch that works in single precision.
_LINEARITY_RTOL = 1e-4


@dataclass(frozen=True, eq=False)
class Entries:
    """The query that reads single entries, at one measurement each."""

    indices: Ints


class Oracle:
    """Answers linear queries, each about one column, and counts measurements and rounds.

    One call of :meth:`ask` is one round: all its queries are in before any answer is out. A query is

    - a matrix with ``n`` columns, dense or SciPy sparse, whose rows are the measurements;
    - :class:`Entries`; or
    - a sketch, which has ``measure(x) -> y``. It is handed a ``SparseVector`` if it has ``recover_sparse``
      or a true ``accepts_sparse``, and a dense array otherwise.

    A sketch is code that must see the column. So the oracle runs a throwaway copy of it, spot-checks that it
    is linear, and hands back nothing but the numbers that it counted. That stops mistakes; it is no sandbox.

    Parameters
    ----------
    *columns
        One signal or several of equal length, each an array or a ``SparseVector``.
    noise
        Every answer is off by at most this much.
    errors
        Maps the exact answers to one query to their errors, in units of ``noise`` and so within [-1, 1].
        By default the errors are uniform, drawn from ``seed``.

    Examples
    --------
    >>> oracle = Oracle([1.0, 2.0, 3.0], [0.0, 5.0, 0.0])
    >>> oracle.ask([(0, np.ones((1, 3))), (1, Entries(np.array([0, 1])))])
    [array([6.]), array([0., 5.])]
    >>> oracle.measurements, oracle.rounds, oracle.measurements_by_column
    (3, 1, (1, 2))
    """

    def __init__(
        self,
        *columns: SparseVector | ArrayLike,
        noise: float = 0.0,
        errors: Callable[[Floats], ArrayLike] | None = None,
        seed: int = 0,
    ) -> None:
        self._signals = [sparse(x) for x in columns]
        lengths = sorted({x.n for x in self._signals})
        if len(lengths) != 1:
            raise ParameterError(f"an oracle needs one or more columns of one length; got lengths {lengths}")
        if not all(np.isfinite(x.values).all() for x in self._signals):
            raise ParameterError("the columns hold NaN or infinity; expected finite numbers")
        self._noise = require_real("noise", noise, include_low=True)
        self._errors = errors
        self._rng = np.random.default_rng(require_int("seed", seed, low=0))
        self._counts = [0] * len(columns)
        self._rounds = 0
        #: Copying and checking take most of a round's time, so each of this package's types gets them once.
        self._vouched: set[type] = set()

    @property
    def n(self) -> int:
        return self._signals[0].n

    @property
    def columns(self) -> int:
        return len(self._signals)

    @property
    def noise(self) -> float:
        return self._noise

    @property
    def measurements(self) -> int:
        return sum(self._counts)

    @property
    def measurements_by_column(self) -> tuple[int, ...]:
        return tuple(self._counts)

    @property
    def rounds(self) -> int:
        """The calls that returned at least one number."""
        return self._rounds

    def ask(self, queries: Iterable[tuple[int, Any]]) -> list[Floats]:
        """Answer one round of (column, query) pairs, in their order. A refused round reveals nothing."""
        asked = [(require_int("column", j, low=0, high=self.columns - 1), query) for j, query in queries]
        copies: dict[int, Any] = {}
        answers = [self._perturb(self._answer(query, self._signals[j], copies)) for j, query in asked]
        for (j, _), answer in zip(asked, answers, strict=True):
            self._counts[j] += answer.size
        self._rounds += any(answer.size for answer in answers)
        return answers

    def measure(self, *queries: Any) -> list[Floats]:
        """One round of queries to an oracle that holds a single signal."""
        if self.columns != 1:
            raise ParameterError(f"the oracle holds {self.columns} columns; name one for each query with ask")
        return self.ask((0, query) for query in queries)

    def _answer(self, query: Any, x: SparseVector, copies: dict[int, Any]) -> Floats:
        if isinstance(query, Entries):
            return x.at(index_array("the indices of Entries", query.indices, x.n).ravel())
        if not hasattr(query, "measure"):
            return _multiply(query, x)
        if type(query) in self._vouched:
            return apply_sketch(query, x)
        if id(query) in copies:
            return apply_sketch(copies[id(query)], x)
        sketch = copy.deepcopy(query)
        y = apply_sketch(sketch, x)
        # A zero column shows nothing of linearity, so the next column is checked in its place.
        if x.nnz:
            self._require_linear(sketch, x, y)
            copies[id(query)] = sketch
            if _runs_only_our_code(type(query)):
                self._vouched.add(type(query))
        return y

    def _require_linear(self, sketch: Any, x: SparseVector, y: Floats) -> None:
        share = x.values * self._rng.uniform(-1, 1, x.nnz)
        first, second = (
            apply_sketch(sketch, SparseVector(x.n, x.indices, v)) for v in (share, x.values - share)
        )
        if first.shape == second.shape == y.shape:
            slack = _LINEARITY_RTOL * max(np.abs(first).max(initial=0.0), np.abs(second).max(initial=0.0))
            if np.abs(first + second - y).max(initial=0.0) <= slack:
                return
        raise ParameterError(
            f"{type(sketch).__name__}.measure is not linear: measure(u) + measure(v) is not measure(u + v)"
        )

    def _perturb(self, exact: Floats) -> Floats:
        if not self._noise:
            return exact
        if self._errors is None:
            return exact + self._noise * self._rng.uniform(-1, 1, exact.shape)
        errors = real_array("errors", self._errors(exact.copy()))
        if errors.shape != exact.shape or not np.all(np.abs(errors) <= 1):
            raise ParameterError(f"errors must return numbers within [-1, 1], of shape {exact.shape}")
        return exact + self._noise * errors


def require_oracle(oracle: object) -> None:
    if not isinstance(oracle, Oracle):
        raise ParameterError(f"oracle is a {type(oracle).__name__}; wrap the columns as Oracle(*columns)")


def _runs_only_our_code(sketch_type: type) -> bool:
    """``NormReduction`` is ours too, but it wraps any object."""
    return sketch_type.__module__.startswith("schemes.") and sketch_type.__name__ != "NormReduction"


def _multiply(query: Any, x: SparseVector) -> Floats:
    if hasattr(query, "tocsr"):
        from scipy.sparse import csr_array

        matrix = csr_array(query)
    else:
        matrix = real_array("query", query)
    if matrix.ndim != 2 or matrix.shape[1] != x.n:
        raise ParameterError(f"a query has shape {matrix.shape}; expected rows of length n={x.n}")
    # Picking out the support copies that part of the matrix, which pays only when it is small.
    product = matrix[:, x.indices] @ x.values if 16 * x.nnz < x.n else matrix @ x.to_dense()
    return real_array("query", product)


def apply_sketch(sketch: Any, x: SparseVector) -> Floats:
    """``sketch.measure(x)``, with x in the form that the sketch takes."""
    takes_sparse = hasattr(sketch, "recover_sparse") or getattr(sketch, "accepts_sparse", False)
    # A plain copy: neither an attribute of y nor the array that it views may carry more than is counted.
    return np.array(real_array("y", sketch.measure(x if takes_sparse else x.to_dense())))
