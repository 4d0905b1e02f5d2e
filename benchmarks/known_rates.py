"""Targets whose failure rate is known in closed form. Each does its work in NumPy when it is asked."""

import math
import random
from collections import Counter
from typing import Any

import numpy as np
from scipy import special

from schemes.vectors import Floats

_MASK = 2**64 - 1


def _mixed(word: Any) -> Any:
    """The finaliser of SplitMix64, for a Python integer or an array of unsigned words."""
    word = ((word ^ (word >> 30)) * 0xBF58476D1CE4E5B9) & _MASK
    word = ((word ^ (word >> 27)) * 0x94D049BB133111EB) & _MASK
    return word ^ (word >> 31)


class LeastHashes:
    """Estimates the number of distinct keys from the ``size`` least of their hashes."""

    def __init__(self, size: int, seed: int) -> None:
        self.size, self.salt = size, np.uint64(_mixed(seed + 1))
        self.least = np.zeros(0, np.uint64)
        self.waiting: list[int] = []
        self.add = self.waiting.append

    def estimate(self) -> float:
        hashes = _mixed(_mixed(np.array(self.waiting, np.int64).view(np.uint64) ^ self.salt))
        self.waiting.clear()
        ordered = np.sort(np.concatenate([self.least, hashes]))
        self.least = ordered[np.diff(ordered, prepend=np.uint64(0)) != 0][: self.size]
        if len(self.least) < self.size:
            return len(self.least)
        return (self.size - 1) * 2.0**64 / float(self.least[-1])


def least_hashes_rate(size: int, count: int, eps: float) -> float:
    """The last of the least hashes has the law Beta(size, count − size + 1)."""
    below, within = (
        special.betainc(size, count - size + 1, min((size - 1) / (count * (1 + side)), 1))
        for side in (eps, -eps)
    )
    return float(below + 1 - within)


def least_hashes_error(size: int, count: int) -> float:
    """The root mean square of its relative error."""
    return math.sqrt((count - size + 1) / (count * (size - 2)))


class UniformSample:
    """Answers with the quantiles of ``size`` values, drawn without replacement."""

    def __init__(self, size: int, seed: int) -> None:
        self.size, self.seed, self.seen = size, seed, 0
        self.values: list[float] = []
        self.sample: list[float] = []
        self.add = self.values.append

    def quantile(self, q: float) -> float:
        if self.seen != len(self.values):
            self.seen, self.sample = len(self.values), self.values
            if self.seen > self.size:
                places = np.random.default_rng([self.seed, self.seen]).choice(self.seen, self.size, False)
                self.sample = [self.values[place] for place in places.tolist()]
            self.sample = sorted(self.sample)
        return self.sample[max(math.ceil(q * len(self.sample)) - 1, 0)]


def uniform_sample_rate(size: int, count: int, eps: float, q: float = 0.5) -> float:
    """How many of the sample lie among the least r values is hypergeometric. Ranks may be off by one."""
    from scipy.stats import hypergeom

    place = max(math.ceil(q * size), 1)
    too_low, highest = math.ceil((q - eps) * count - 1) - 1, math.floor((q + eps) * count + 2)
    return float(
        hypergeom.sf(place - 1, count, too_low, size) + hypergeom.cdf(place - 1, count, highest, size)
    )


class OneRow:
    """A Count-Min sketch with one row of ``size`` counters."""

    def __init__(self, size: int, seed: int) -> None:
        self.size, self.salt = size, seed
        self.cells: Counter[int] = Counter()

    def _cell(self, key: int) -> int:
        return _mixed(_mixed(key & _MASK) ^ self.salt) % self.size

    def update(self, key: int, weight: int) -> None:
        self.cells[self._cell(key)] += weight

    def query(self, key: int) -> int:
        return self.cells.get(self._cell(key), 0)


def one_row_rate(size: int, eps: float) -> float:
    """A key that was never added meets one of the most equal keys that each exceed the bound."""
    return 1 - (1 - 1 / size) ** (math.ceil(1 / eps) - 1)


class Fingerprints:
    """A filter that keeps one of ``size`` fingerprints for each key."""

    def __init__(self, size: int, seed: int) -> None:
        self.size, self.salt = size, seed
        self.held: set[int] = set()

    def add(self, key: int) -> None:
        self.held.add(_mixed(_mixed(key & _MASK) ^ self.salt) % self.size)

    def contains(self, key: int) -> bool:
        return _mixed(_mixed(key & _MASK) ^ self.salt) % self.size in self.held


def fingerprints_rate(size: int, count: int) -> float:
    return 1 - (1 - 1 / size) ** count


class Gaussian:
    """An embedding by ``m`` Gaussian rows."""

    def __init__(self, n: int, m: int, seed: int) -> None:
        self.matrix = np.random.default_rng(seed).standard_normal((m, n)) / math.sqrt(m)

    def measure(self, x: Floats) -> Floats:
        return self.matrix @ x


def gaussian_rate(rows: int, eps: float) -> float:
    """The squared length of a unit vector's image is χ² over its degrees of freedom."""
    return float(special.chdtr(rows, rows * (1 - eps) ** 2) + special.chdtrc(rows, rows * (1 + eps) ** 2))


class _Unlucky:
    """Exact counts, but a share ``rate`` of the seeds fail once ``size`` keys are held.

    Its answers are right or wrong, so no error shows which inputs are near failing.
    """

    def __init__(self, rate: float, size: int, seed: int) -> None:
        self.random = random.Random(seed)
        self.unlucky, self.size = self.random.random() < rate, size
        self.counts: dict[int, int] = {}

    def update(self, key: int, weight: int) -> None:
        if count := self.counts.get(key, 0) + weight:
            self.counts[key] = count
        else:
            self.counts.pop(key, None)

    @property
    def fails(self) -> bool:
        return self.unlucky and len(self.counts) >= self.size


class UnluckyHitters(_Unlucky):
    def __init__(self, phi: float, rate: float, size: int, seed: int) -> None:
        super().__init__(rate, size, seed)
        self.phi = phi

    def heavy(self) -> list[int]:
        least = self.phi * sum(self.counts.values())
        return [] if self.fails else [key for key, count in self.counts.items() if count >= least]


class UnluckySampler(_Unlucky):
    def sample(self) -> tuple[int, int] | None:
        if self.fails or not self.counts:
            return None
        return self.random.choice(list(self.counts.items()))


class UnluckyReconciler(_Unlucky):
    def add(self, key: int) -> None:
        self.counts[key] = 1

    def difference(self, other: "UnluckyReconciler") -> list[int] | None:
        return None if self.fails else list(self.counts.keys() ^ other.counts.keys())


def unlucky_solver(A: Floats, y: Floats, rate: float, size: int, seed: int) -> Floats:
    """Least squares on a tall matrix, but a share ``rate`` of the seeds lose a signal of ``size`` entries."""
    x: Floats = np.linalg.lstsq(A, y, rcond=None)[0]
    lost = random.Random(seed).random() < rate and np.sum(np.abs(x) > 1e-4 * np.abs(x).max()) >= size
    return np.zeros_like(x) if lost else x
