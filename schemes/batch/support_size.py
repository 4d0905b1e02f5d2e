"""An estimate of the number of non-zero entries, from linear measurements."""

import math
import statistics
from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from schemes.batch.stable_norm import require_factor
from schemes.hashing import hash64, seed_words
from schemes.linear import LinearSketch, require_storable
from schemes.validation import require_int, require_real
from schemes.vectors import Floats, Ints, SparseVector, sparse

#: The estimate's logarithm has a standard deviation near 0.65/√width. This leaves room for its skew.
_SPREAD = 0.8
#: Coefficients are whole numbers up to this, so that integer counts cancel exactly.
_COEFFICIENTS = 2**20


def support_shape(n: int, factor: float, delta: float, width: int | None = None) -> tuple[int, int, int]:
    """The number of rows, of levels in each, and of buckets in each level. A given ``width`` has one row."""
    require_factor(factor)
    require_real("delta", delta, high=1)
    rows, width = _cheapest(factor, delta) if width is None else (1, require_int("width", width))
    return rows, max(require_int("n", n, high=2**63 - 1) // width, 1).bit_length() + 3, width


@lru_cache
def _cheapest(factor: float, delta: float) -> tuple[int, int]:
    """The median is wrong only if some majority of the rows is, so with more rows each may take more risk."""

    def shape(majority: int) -> tuple[int, int]:
        rows = 2 * majority - 1
        log_risk = (math.log(delta) - math.log(math.comb(rows, majority))) / majority
        return rows, _width(factor, log_risk)

    return min(map(shape, range(1, 2 - math.floor(math.log(delta)))), key=math.prod)


def _width(factor: float, log_risk: float) -> int:
    """The buckets a level with which one row is off by more than ``factor`` with at most this chance."""
    many = 2 * (math.log(2) - log_risk) * (_SPREAD / math.log(factor)) ** 2
    # A small support reads too low if ⌊factor⌋+1 of its entries share a bucket, and that chance falls only as
    # a power of the width. Below a factor of 2, the worst support is the largest that one collision spoils.
    lost = min(math.floor(factor), 64)
    groups = math.comb(math.ceil(factor / (factor - 1)) - 1, 2) if lost == 1 else 1
    log_few = (math.log(2 * groups / (2 ** (lost + 1) - 1)) - log_risk) / lost
    return math.ceil(max(many, math.exp(min(log_few, 100))))


class SupportSize(LinearSketch):
    """‖x‖₀ within ``factor``, from O(log n·log(1/δ)) measurements: what section 6 of Andoni et al. needs.

    As in Kane, Nelson and Woodruff, a coordinate goes to level j with probability 2^(−j−1), and there to one
    of ``width`` buckets with a random coefficient, so a bucket is non-zero when it holds any entry. The
    estimate is the size under which the pattern of non-zero buckets is likeliest. For a small δ it is the
    median over several such rows, unless ``width`` is given.

    >>> sketch = SupportSize(n=2**40, factor=1.1, delta=0.01)
    >>> round(sketch.estimate(sketch.measure({5: 1e-9, 6: -1e-9, 2**39: 1e9})))
    3
    """

    accepts_sparse = True

    def __init__(
        self, *, n: int, delta: float, factor: float = 2.0, seed: int = 0, width: int | None = None
    ) -> None:
        self._rows, self.levels, self.width = shape = support_shape(n, factor, delta, width)
        self.n, self.m, self.seed = int(n), require_storable(math.prod(shape)), seed
        self._salts = seed_words(seed, "support size", 2 * self._rows).reshape(-1, 2)
        # The chance that a coordinate lands in a given bucket. The last level takes all deeper ones too.
        self._shares = 0.5 ** np.minimum(np.arange(1, self.levels + 1), self.levels - 1) / self.width

    @property
    def settings(self) -> Mapping[str, object]:
        return {
            "n": self.n,
            "rows": self._rows,
            "levels": self.levels,
            "width": self.width,
            "seed": self.seed,
        }

    def _add_measurements(self, y: Floats, x: SparseVector | Floats) -> None:
        x = sparse(x)
        for row, salts in enumerate(self._salts):
            first = hash64(x.indices.astype(np.uint64), salts[0])
            rest, coefficients = np.divmod(hash64(first, salts[1]), np.uint64(_COEFFICIENTS))
            leading_zeros = 64 - np.frexp(first.astype(np.float64))[1]
            levels = row * self.levels + np.clip(leading_zeros, 0, self.levels - 1).astype(np.int64)
            cells = levels * self.width + rest.view(np.int64) % self.width
            np.add.at(y, cells, (coefficients + 1.0) * x.values)

    def estimate(self, y: ArrayLike, *, floor: float = 0.0) -> float:
        """The estimate, which is 0 only for zero measurements.

        Entries that are added and taken away again cancel exactly if they are whole numbers whose magnitudes
        sum to less than 2³³. Others leave rounding dust: set ``floor`` near 1e-15 of that sum to ignore it.
        """
        threshold = require_real("floor", floor, include_low=True) * _COEFFICIENTS
        sizes = np.abs(self._checked(y)).reshape(self._rows, self.levels, -1)
        return statistics.median(map(self._likeliest, np.count_nonzero(sizes > threshold, axis=2)))

    def _likeliest(self, filled: Ints) -> float:
        size, empty_share = float(filled.sum()), float((self.width - filled) @ self._shares)
        if size == 0:
            return 0.0
        # The likelihood peaks where Σ filled·share/(e^(size·share) − 1) equals the empty buckets' share. That
        # sum is convex and falls with the size, so Newton's steps from below never overshoot.
        while size < self.n:
            odds = 1 / np.expm1(np.minimum(size * self._shares, 700))
            terms = filled * self._shares * odds
            step = float((terms.sum() - empty_share) / (terms @ (self._shares * (1 + odds))))
            size += max(step, 0.0)
            if step < 1e-3 * size:
                break
        return min(size, float(self.n))
