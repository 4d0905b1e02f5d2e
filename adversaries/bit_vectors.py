"""Vectors over F₂, against schemes that recover them from parities."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.positions import Layout, layouts
from schemes.validation import ParameterError, require_int

Support = tuple[int, ...]

#: The most vectors that one trial will list.
MOST_VECTORS = 2**20
_WINDOW_VECTORS = 600
_SET_SIZE, _SET_WIDTH = 12, 64

ATTACKS = {
    "weights": "every number of ones from none to k",
    "positions": "off-by-one loops, and columns that keep runs, strides or bit pairs",
    "subspaces": "supports whose indices cancel under XOR, so that low power sums vanish",
    "confused-pairs": "two vectors with equal measurements, found with sight of the matrix",
    "every-vector": "the for-all property, exhaustively at a small n",
    "given-set": "recovery of any given set of vectors, however dense",
}


@dataclass(frozen=True, kw_only=True)
class BitVectors:
    """Vectors that one matrix must all recover."""

    n: int
    k: int
    supports: tuple[Support, ...] = ()
    #: Whether the scheme is built for just these vectors, which may then have any weight.
    given: bool = False
    #: Coordinates on which every vector of at most k ones is compared with every other.
    window: Support = ()

    def __str__(self) -> str:
        if self.window:
            count = _ball(len(self.window), self.k)
            where = f"{len(self.window)} of {self.n} coordinates"
            return f"all {count:,} vectors with at most {self.k} ones on {where}"
        if len(self.supports) > 2:
            return f"{len(self.supports):,} {'given ' if self.given else ''}vectors of length {self.n}"
        return " and ".join(map(describe_support, self.supports))


Members = Iterator[Member[BitVectors]]


def describe_support(support: Sequence[int]) -> str:
    if len(support) > 8:
        return f"a vector with {len(support)} ones"
    return f"ones at {', '.join(map(str, support))}" if len(support) else "the zero vector"


def bit_families(
    n: int, k: int, *, small_n: int, small_k: int, fixed_matrix: bool, any_set: bool
) -> list[Family[BitVectors]]:
    """Every family, the plainest first. A ``fixed_matrix`` gets few trials, which can be exhaustive."""
    require_int("k", k, high=require_int("n", n, high=2**63 - 1))
    require_int("small_k", small_k, high=require_int("small_n", small_n))
    if _ball(small_n, small_k) > MOST_VECTORS:
        raise ParameterError(
            f"small_n={small_n} and small_k={small_k} give over {MOST_VECTORS:,} vectors to list"
        )
    members = {
        "weights": _weights(n, k),
        "positions": _positions(n, k),
        "subspaces": _subspaces(n, k),
        "confused-pairs": _windows(n, k),
        "every-vector": _every_vector(small_n, small_k, fixed_matrix),
    }
    if any_set:
        members["given-set"] = _given_sets(n, k)
    families = [Family(name, ATTACKS[name], tuple(members)) for name, members in members.items()]
    return [
        family if family.members else replace(family, skipped="k or n is too small") for family in families
    ]


def confused_pair(columns: Mapping[int, int], k: int) -> tuple[Support, ...]:
    """Two sets of at most k indices whose columns, given as bit masks, have equal sums; or nothing."""
    indices = sorted(columns)
    seen: dict[int, Support] = {0: ()}
    layer: list[tuple[int, Support, int]] = [(0, (), 0)]
    for _ in range(k):
        heavier = []
        for total, support, start in layer:
            for place in range(start, len(indices)):
                index = indices[place]
                parity, larger = total ^ columns[index], (*support, index)
                if parity in seen:
                    return seen[parity], larger
                seen[parity] = larger
                heavier.append((parity, larger, place + 1))
        layer = heavier
    return ()


def simpler_vectors(vectors: BitVectors) -> Iterator[BitVectors]:
    """Fewer vectors, fewer coordinates in the window, then fewer ones."""
    supports, window = vectors.supports, vectors.window
    if len(supports) > 1:
        half = len(supports) // 2
        yield from (replace(vectors, supports=part) for part in (supports[:half], supports[half:]))
    if len(window) > 2:
        yield from (
            replace(vectors, window=part) for part in (window[::2], window[1::2], window[1:], window[:-1])
        )
    if len(supports) == 1 and supports[0]:
        for rest in itertools.combinations(supports[0], len(supports[0]) - 1):
            yield replace(vectors, supports=(rest,))


def _ball(n: int, k: int) -> int:
    return sum(math.comb(n, weight) for weight in range(min(n, k) + 1))


def _random(n: int, count: int, rng: Rng) -> Support:
    return tuple(sorted(rng.choice(n, count, replace=False).tolist()))


def _single(n: int, k: int, label: str, draw: Callable[[Rng], Sequence[int]]) -> Member[BitVectors]:
    return Member(label, lambda rng: BitVectors(n=n, k=k, supports=(tuple(sorted(map(int, draw(rng)))),)))


def _weights(n: int, k: int) -> Members:
    for weight in dict.fromkeys((k, 0, 1, k // 2, k - 1)):
        yield _single(n, k, f"weight {weight}", partial(_random, n, weight))


def _positions(n: int, k: int) -> Members:
    def draw(layout: Layout, rng: Rng) -> Sequence[int]:
        return list(layout(k, rng))

    for label, layout in layouts(n, k, seeded=True).items():
        yield _single(n, k, f"ones at {label}", partial(draw, layout))


def _subspaces(n: int, k: int) -> Members:
    bits = n.bit_length() - 1

    def draw(dimension: int, first: int, affine: bool, rng: Rng) -> Sequence[int]:
        span = {0}
        while len(span) < 2**dimension:
            direction = int(rng.integers(2**bits))
            span |= {point ^ direction for point in span}
        offset = int(rng.integers(2**bits)) * affine
        return [(point ^ offset) - first for point in span if point ^ offset]

    for dimension, first, affine in itertools.product(range(2, bits + 1), (0, 1), (False, True)):
        if 2**dimension - (not affine) <= k:
            shape = "an affine" if affine else "a linear"
            label = f"{shape} space of dimension {dimension}, counting from {first}"
            yield _single(n, k, label, partial(draw, dimension, first, affine))


def _windows(n: int, k: int) -> Members:
    width = max(width for width in range(1, min(n, 32) + 1) if _ball(width, k) <= _WINDOW_VECTORS)
    yield Member("random coordinates", lambda rng: BitVectors(n=n, k=k, window=_random(n, width, rng)))
    yield Member("the first coordinates", lambda rng: BitVectors(n=n, k=k, window=tuple(range(width))))
    yield Member("the last coordinates", lambda rng: BitVectors(n=n, k=k, window=tuple(range(n - width, n))))


def _every_vector(n: int, k: int, fixed_matrix: bool) -> Members:
    def draw(rng: Rng) -> BitVectors:
        if not fixed_matrix:
            return BitVectors(n=n, k=k, supports=(_random(n, k, rng),), window=tuple(range(n)))
        every = (ones for weight in range(k + 1) for ones in itertools.combinations(range(n), weight))
        return BitVectors(n=n, k=k, supports=tuple(every))

    yield Member(f"every vector at n={n}, k={k}", draw)


def _given_sets(n: int, k: int) -> Members:
    width = min(n, _SET_WIDTH)

    def dense(count: int, rng: Rng) -> np.ndarray:
        return rng.integers(2, size=(count, width))

    def draw(rows: Callable[[Rng], np.ndarray], rng: Rng) -> BitVectors:
        places = np.array(_random(n, width, rng))
        supports = dict.fromkeys(tuple(places[row % 2 == 1].tolist()) for row in rows(rng))
        return BitVectors(n=n, k=k, supports=tuple(supports), given=True)

    sets: dict[str, Callable[[Rng], np.ndarray]] = {
        "dense random vectors": partial(dense, _SET_SIZE),
        "the neighbours of a dense vector": lambda rng: dense(1, rng) + np.eye(_SET_SIZE, width, dtype=int),
        "a linear code": lambda rng: (np.arange(8)[:, None] >> np.arange(3) & 1) @ dense(3, rng),
        "nested prefixes": lambda rng: np.tri(_SET_SIZE, width, width - _SET_SIZE, dtype=int),
    }
    for label, rows in sets.items():
        yield Member(label, partial(draw, rows))
