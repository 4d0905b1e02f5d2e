"""Error-correcting codes: the well-separated families of supports that lower bounds hide a message in."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from adversaries.family import Rng
from schemes.validation import ParameterError, require_int
from schemes.vectors import Ints

# Products of two symbols must fit in 64 bits.
_LARGEST_FIELD = 2**32
_MOST_LISTED = 2**20
_DRAWS_PER_WORD = 200


@dataclass(frozen=True, eq=False, kw_only=True)
class Code(ABC):
    """Words of ``length`` symbols below ``alphabet``, any two differing in at least ``distance`` places.

    A code that does not have its stated distance cannot be constructed.
    """

    length: int
    alphabet: int
    distance: int

    @property
    @abstractmethod
    def log2_size(self) -> float:
        """The bits that a uniformly chosen word carries."""

    @abstractmethod
    def sample(self, rng: Rng) -> Ints:
        """A uniformly chosen word."""

    @abstractmethod
    def words(self) -> Ints:
        """Every word, one a row."""

    def support(self, word: Ints) -> Ints:
        """Where the ones lie when each symbol is written as a one-hot block of ``alphabet`` coordinates."""
        return np.arange(self.length, dtype=np.int64) * self.alphabet + word


@dataclass(frozen=True, eq=False, kw_only=True)
class ListedCode(Code):
    """A code given by the rows of ``table``. Every pair is compared on construction."""

    table: Ints

    def __post_init__(self) -> None:
        table = self.table
        if table.ndim != 2 or table.shape[1] != self.length or not table.size:
            raise ParameterError(f"table has shape {table.shape}; expected rows of length={self.length}")
        if table.min() < 0 or table.max() >= self.alphabet:
            raise ParameterError(f"table has symbols outside 0 to alphabet-1={self.alphabet - 1}")
        if (found := minimum_distance(table)) < self.distance:
            raise ParameterError(f"two words differ in only {found} places, below distance={self.distance}")

    @property
    def log2_size(self) -> float:
        return math.log2(len(self.table))

    def sample(self, rng: Rng) -> Ints:
        return np.array(self.table[rng.integers(len(self.table))])

    def words(self) -> Ints:
        return self.table


@dataclass(frozen=True, eq=False, kw_only=True)
class ReedSolomonCode(Code):
    """The values at 0, …, length−1 of the polynomials with ``dimension`` coefficients modulo a prime.

    Over a field two such polynomials agree at fewer than ``dimension`` distinct points. So construction
    checks that the alphabet is a prime and the points are distinct, where listing all pairs is impossible.
    """

    dimension: int

    def __post_init__(self) -> None:
        if self.alphabet > _LARGEST_FIELD or not _is_prime(self.alphabet):
            raise ParameterError(f"alphabet={self.alphabet} must be a prime below 2^32")
        if self.length > self.alphabet:
            raise ParameterError(
                f"length={self.length} needs that many distinct points, but the field has {self.alphabet}"
            )
        require_int("dimension", self.dimension, high=self.length)
        if self.distance > (found := self.length - self.dimension + 1):
            raise ParameterError(f"two words differ in only {found} places, below distance={self.distance}")

    @property
    def log2_size(self) -> float:
        return self.dimension * math.log2(self.alphabet)

    def encode(self, coefficients: Ints) -> Ints:
        """The words of polynomials whose coefficients run along the last axis, the highest first."""
        points = np.arange(self.length, dtype=np.uint64)
        values = np.zeros((*coefficients.shape[:-1], self.length), dtype=np.uint64)
        for coefficient in np.moveaxis(coefficients.astype(np.uint64), -1, 0):
            values = (values * points + coefficient[..., None]) % np.uint64(self.alphabet)
        return values.astype(np.int64)

    def sample(self, rng: Rng) -> Ints:
        return self.encode(rng.integers(self.alphabet, size=self.dimension))

    def words(self) -> Ints:
        if self.alphabet**self.dimension > _MOST_LISTED:
            raise ParameterError(f"a code of 2^{self.log2_size:.0f} words is too large to list")
        return self.encode(np.indices((self.alphabet,) * self.dimension).reshape(self.dimension, -1).T)


def reed_solomon(length: int, alphabet: int, dimension: int) -> ReedSolomonCode:
    """The Reed–Solomon code over the largest prime that is at most ``alphabet`` and below 2³².

    >>> code = reed_solomon(8, 512, 5)
    >>> code.alphabet, code.distance, round(code.log2_size, 1)
    (509, 4, 45.0)
    """
    length = require_int("length", length)
    dimension = require_int("dimension", dimension, high=length)
    prime = min(require_int("alphabet", alphabet, low=2), _LARGEST_FIELD)
    while not _is_prime(prime):
        prime -= 1
    return ReedSolomonCode(
        length=length, alphabet=prime, distance=length - dimension + 1, dimension=dimension
    )


def gilbert_varshamov(length: int, alphabet: int, distance: int, *, size: int, seed: int) -> ListedCode:
    """``size`` random words, each kept only if it is ``distance`` away from all that were kept before.

    This is the greedy argument behind the Gilbert–Varshamov bound. It takes about size²·length steps,
    whatever the alphabet.

    >>> minimum_distance(gilbert_varshamov(12, 16, 9, size=32, seed=0).words()) >= 9
    True
    """
    length = require_int("length", length)
    alphabet = require_int("alphabet", alphabet, high=2**63 - 1)
    distance = require_int("distance", distance, high=length)
    size = require_int("size", size, high=_MOST_LISTED)
    wanted = f"size={size} words of length={length} at distance={distance} over alphabet={alphabet}"
    if math.log2(size) > (length - distance + 1) * math.log2(alphabet) + 1e-9:
        raise ParameterError(f"no code has {wanted} (the Singleton bound)")
    rng = np.random.default_rng(require_int("seed", seed, low=0))
    table = np.empty((size, length), dtype=np.int64)
    for kept in range(size):
        for _ in range(_DRAWS_PER_WORD):
            table[kept] = rng.integers(alphabet, size=length)
            if np.count_nonzero(table[:kept] != table[kept], axis=1).min(initial=length) >= distance:
                break
        else:
            raise ParameterError(f"the greedy search found only {kept} of {wanted}")
    return ListedCode(length=length, alphabet=alphabet, distance=distance, table=table)


def minimum_distance(words: Ints) -> int:
    """The fewest places in which two rows differ; the length, if there is only one row."""
    distances = (np.count_nonzero(words[:row] != words[row], axis=1).min() for row in range(1, len(words)))
    return int(min(distances, default=words.shape[1]))


def _is_prime(number: int) -> bool:
    return number >= 2 and bool(np.all(number % np.arange(2, math.isqrt(number) + 1)))
