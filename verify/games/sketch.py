"""One draw of a scheme as the players handle it: flat real measurements, whatever form it gives them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Number
from typing import Any

import numpy as np

from schemes.vectors import Floats, SparseVector, as_sparse
from verify.errors import InputError
from verify.games import wire
from verify.games.game import Sent
from verify.kinds.answers import read_measurements, read_vector
from verify.kinds.signals.measuring import as_input, works_sparsely
from verify.running import guard
from verify.running.outcome import TargetFailedError

_LARGEST_MATRIX = 2**25


@dataclass(frozen=True)
class Sketch:
    built: Any
    n: int
    label: str
    #: Over F₂ the scheme is handed an array of 0s and 1s, and must measure it as one.
    binary: bool = False

    def has(self, method: str) -> bool:
        return callable(getattr(self.built, method, None))

    def require(self, method: str) -> None:
        if not self.has(method):
            raise InputError(f"{self.label} has no method {method}; a game needs measure(x) and recover(y)")

    def call(self, method: str, argument: Any) -> Any:
        self.require(method)
        return guard.call(getattr(self.built, method), argument)

    def _measured(self, x: SparseVector | Floats) -> Any:
        if not isinstance(x, SparseVector):
            return self.call("measure", x)
        if self.binary:
            return self.call("measure", x.to_dense().astype(np.uint8))
        if getattr(self.built, "accepts_sparse", False):
            return self.call("measure", SparseVector(x.n, x.indices, x.values))
        self.require("measure")
        return self.call("measure", as_input(self.built, x))

    @cached_property
    def _template(self) -> Any:
        """The zero signal shows Bob the form of the measurements, so the message need not describe it."""
        return self._measured(SparseVector.of(self.n, [], []))

    @cached_property
    def count(self) -> int:
        return _flat(self._template).size

    def _values(self, x: SparseVector | Floats) -> Floats:
        y = _flat(self._measured(x))
        if not np.isfinite(y).all():
            raise TargetFailedError("measured NaN or infinity")
        if self.binary and np.any((y != 0) & (y != 1)):
            raise InputError(
                f"{self.label} gave measurements other than 0 and 1; this game is played over F₂"
            )
        return y

    def measure(self, x: SparseVector | Floats) -> Floats:
        if (y := self._values(x)).size != self.count:
            raise TargetFailedError(f"took {y.size} measurements of one signal and {self.count} of zero")
        return y

    def send(self, x: SparseVector) -> Sent:
        y = self._values(x)
        return Sent(wire.pack(y), y.size)

    def receive(self, message: bytes) -> Floats:
        return wire.unpack(message, self.count)

    def shaped(self, y: Floats) -> Any:
        """A copy of ``y`` as ``measure`` would have returned it."""
        if isinstance(self._template, np.ndarray):
            return _like(self._template, y)
        leaves = list(_leaves(self._template))
        ends = np.cumsum([read_measurements(leaf).size for leaf in leaves[:-1]], dtype=np.int64)
        return _refilled(self._template, map(_like, leaves, np.split(y, ends)))

    def recover(self, y: Floats) -> SparseVector:
        sparse = works_sparsely(self.built, "recover")
        output = self.call("recover_sparse" if sparse else "recover", self.shaped(y))
        return as_sparse(read_vector(output, self.n), self.n)

    def matrix(self) -> Floats:
        """The matrix, read off one column at a time."""
        require_small(self.count, self.n)
        return np.column_stack([self.measure(np.eye(1, self.n, i)[0]) for i in range(self.n)])


def require_small(m: int, n: int) -> None:
    if m * n > _LARGEST_MATRIX:
        raise TargetFailedError(
            f"needs a {m:,} by {n:,} matrix, which is too large to hold; use a smaller --n"
        )


def _is_branch(value: Any) -> bool:
    return isinstance(value, list | tuple) and not all(isinstance(part, Number) for part in value)


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping) or _is_branch(value):
        for part in value.values() if isinstance(value, Mapping) else value:
            yield from _leaves(part)
    else:
        yield value


def _flat(value: Any) -> Floats:
    if isinstance(value, np.ndarray):
        return read_measurements(value)
    return np.concatenate([np.zeros(0), *map(read_measurements, _leaves(value))])


def _refilled(template: Any, leaves: Iterator[Any]) -> Any:
    if isinstance(template, Mapping):
        return {key: _refilled(part, leaves) for key, part in template.items()}
    if _is_branch(template):
        return _same_sequence(template, [_refilled(part, leaves) for part in template])
    return next(leaves)


def _same_sequence(template: Any, parts: list[Any]) -> Any:
    return getattr(template, "_make", type(template))(parts)


def _like(leaf: Any, values: Floats) -> Any:
    form = np.asarray(leaf.toarray() if hasattr(leaf, "toarray") else leaf)
    array: np.ndarray[Any, Any] = values.copy()
    if form.dtype.kind == "c":
        array = values[: form.size] + 1j * values[form.size :]
    elif form.dtype.kind in "biu" and np.array_equal(values, np.rint(values)):
        array = values.astype(form.dtype)
    array = array.reshape(form.shape)
    if isinstance(leaf, list | tuple):
        return _same_sequence(leaf, array.tolist())
    return type(leaf)(array) if hasattr(leaf, "toarray") else array[()]
