"""What a matrix shows at a glance, computed so that no scale of its rows or columns misleads."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from schemes.vectors import Floats, Numbers, frexp, ldexp, peaks_of

#: Certificates cover every matrix whose entries are within this share of the given ones, and a witness
#: is exact for one such matrix. So the two never contradict each other.
ENTRY_TOLERANCE = 1e-13

_BLOCK_ENTRIES = 2**21


def balanced(matrix: Numbers) -> Numbers:
    """The rows, scaled exactly by powers of two to peaks near 1. The null space stays the same."""
    return ldexp(matrix, -np.frexp(peaks_of(matrix, 1))[1][:, None])


def equilibrated(matrix: Numbers) -> tuple[Numbers, Floats]:
    """The matrix with rows and columns of like size, and what each column was divided by, up to a factor."""
    fractions, powers = frexp(matrix)
    powers = np.where(matrix == 0, -9999, powers)
    powers -= powers.max(axis=1, keepdims=True)
    peaks = np.where(matrix == 0, -9999, powers).max(axis=0)
    return balanced(ldexp(fractions, powers - peaks)), np.ldexp(1.0, np.maximum(peaks, -1000))


def dust_rows(matrix: Numbers) -> list[int]:
    """Rows so small beside the others that they may be zeros with rounding error, as sin(π·j) is."""
    peaks = np.abs(matrix).max(axis=1)
    return list(np.flatnonzero((peaks > 0) & (peaks < ENTRY_TOLERANCE * peaks.max())).tolist())


def numerical_rank(matrix: Numbers) -> int:
    return int(np.linalg.matrix_rank(equilibrated(matrix)[0]))


def orthonormal_rows(matrix: Numbers, rank: int) -> tuple[Numbers, Numbers]:
    """Orthonormal rows Q with the matrix's null space, and the T for which Q = T·balanced(matrix)."""
    # Pivoting keeps the small columns' share of the row space, which an SVD would lose beside a huge one.
    left, triangle, order = linalg.qr(balanced(matrix), mode="economic", pivoting=True)
    pivots = np.diag(triangle)[:rank]
    pivots = pivots[np.abs(pivots) > 1e-290, None]
    rows = (triangle[: len(pivots)] / pivots)[:, np.argsort(order)]
    basis, factor = linalg.qr(rows.T, mode="economic")
    transform = linalg.solve_triangular(factor, left.conj().T[: len(pivots)] / pivots, trans="T")
    return np.ascontiguousarray(basis.T), transform


def column_blocks(n: int) -> Iterator[slice]:
    """Slices over which an n×n product can be formed in little memory."""
    step = max(_BLOCK_ENTRIES // n, 1)
    return (slice(start, min(start + step, n)) for start in range(0, n, step))


@dataclass(frozen=True, kw_only=True)
class Structure:
    rank: int
    #: The largest |cos| between two non-zero columns, and those columns; None if there are not two.
    coherence: float | None
    closest_pair: list[int] | None
    #: The least coherence of any matrix of this shape.
    welch_bound: float
    #: The least and the greatest norm of a non-zero column.
    column_norms: list[float]
    zero_columns: list[int]
    #: Groups of columns that are multiples of one another.
    repeated_columns: list[list[int]]


def structure_of(matrix: Numbers) -> Structure:
    m, n = matrix.shape
    peaks = np.abs(matrix).max(axis=0)
    used = np.flatnonzero(peaks)
    units = matrix[:, used] / peaks[used]
    lengths = np.linalg.norm(units, axis=0)
    units /= lengths
    with np.errstate(over="ignore"):
        norms = np.minimum(lengths * peaks[used], np.finfo(float).max)
    coherence, pair = None, None
    groups: dict[int, list[int]] = {}
    for block in column_blocks(len(used)) if len(used) > 1 else ():
        cosines = np.abs(units[:, block].conj().T @ units)
        cosines[np.arange(block.start, block.stop)[:, None] <= np.arange(len(used))] = -1
        later, earlier = np.unravel_index(cosines.argmax(), cosines.shape)
        if cosines[later, earlier] > (-1 if coherence is None else coherence):
            coherence = float(min(cosines[later, earlier], 1.0))
            pair = [int(used[earlier]), int(used[later + block.start])]
        for row in np.flatnonzero(cosines.max(axis=1) > 1 - 1e-12):
            column = int(used[row + block.start])
            twins = (int(used[other]) for other in np.flatnonzero(cosines[row] > 1 - 1e-12)[:20])
            twin = next((other for other in twins if _parallel(matrix[:, [other, column]])), None)
            if twin is not None:
                groups.setdefault(twin, [twin]).append(column)
    return Structure(
        rank=numerical_rank(matrix),
        coherence=coherence,
        closest_pair=pair,
        welch_bound=math.sqrt((n - m) / (m * (n - 1))) if n > m else 0.0,
        column_norms=[float(norms.min()), float(norms.max())] if used.size else [0.0, 0.0],
        zero_columns=np.flatnonzero(peaks == 0).tolist(),
        repeated_columns=list(groups.values()),
    )


def _parallel(pair: Numbers) -> bool:
    """A cosine of 1 is not enough: one huge row gives that to every pair."""
    first, second = (pair / pair[np.abs(pair[:, 0]).argmax()]).T
    return bool(np.all(np.abs(first - second) <= ENTRY_TOLERANCE * (np.abs(first) + np.abs(second))))
