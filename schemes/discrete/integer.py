"""Sketches of integer vectors that hold their own measurements, in 64-bit words that never wrap."""

import math
from abc import abstractmethod
from typing import Any, Self

import numpy as np

from schemes.discrete.base import LONGEST_VECTOR, entries, whole_numbers
from schemes.linear import require_storable
from schemes.merging import Mergeable
from schemes.validation import require_int
from schemes.vectors import Ints

#: The most that the magnitudes of all weights may add up to. It is below half of the prime 2^61 − 1.
LARGEST_TOTAL = 2**60 - 1

_BATCH = 4096


class Turnstile(Mergeable):
    """Takes weighted indices, and hands them in batches to a compiled loop."""

    def __init__(self) -> None:
        self._total = 0
        self._waiting: list[tuple[int, int]] = []

    @abstractmethod
    def _apply(self, indices: Ints, weights: Ints) -> None:
        """Add these entries to the table."""

    @abstractmethod
    def _add_table(self, other: Self, sign: int) -> None:
        """Add ``sign`` times the other's table to this one."""

    def _make_room(self, magnitude: int) -> None:
        if self._total + magnitude > LARGEST_TOTAL:
            raise OverflowError(
                f"the magnitudes of the weights would add up to {self._total + magnitude}, and a "
                f"{type(self).__name__} holds at most 2^60 − 1; the sketch is unchanged"
            )
        self._total += magnitude

    def _enqueue(self, index: int, weight: int) -> None:
        self._make_room(abs(weight))
        self._waiting.append((index, weight))
        if len(self._waiting) >= _BATCH:
            self._flush()

    def _flush(self) -> None:
        if self._waiting:
            indices, weights = np.array(self._waiting, np.int64).T.copy()
            self._apply(indices, weights)
            self._waiting = []

    def _absorb(self, other: Self, sign: int) -> None:
        self._flush()
        other._flush()
        self._make_room(other._total)
        self._add_table(other, sign)


class IntegerSketch(Turnstile):
    """The sketch of a vector of ``n`` integers, which starts as zero."""

    _table: Ints

    def __init__(self, n: int) -> None:
        super().__init__()
        self.n = require_int("n", n, high=LONGEST_VECTOR)

    @property
    def m(self) -> int:
        """The number of measurements."""
        return self._table.size

    @property
    def state(self) -> Ints:
        """The measurements, as a read-only view. They are all zero for the zero vector."""
        self._flush()
        view = self._table.view()
        view.flags.writeable = False
        return view

    def update(self, index: int, weight: int = 1) -> None:
        """Add ``weight`` to one entry."""
        if type(weight) is not int:
            weight = int(whole_numbers("weight", [weight])[0])
        self._enqueue(checked_index("index", index, self.n), weight)

    def add(self, x: Any) -> None:
        """Add a whole vector: an array, a SparseVector, ``{index: value}`` or a SciPy sparse vector."""
        indices, values = entries(x, self.n)
        weights = whole_numbers("x", values)
        self._make_room(sum(map(abs, weights.tolist())))
        self._apply(np.array(indices), np.array(weights))


def checked_index(name: str, index: int, n: int) -> int:
    """``require_int``, with a short cut for the common case."""
    return index if type(index) is int and 0 <= index < n else require_int(name, index, low=0, high=n - 1)


def empty_table(*shape: int) -> Ints:
    require_storable(math.prod(shape))
    return np.zeros(shape, np.int64)
