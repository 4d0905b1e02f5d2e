"""ℓp/ℓp recovery of all signals at once, for 0 < p ≤ 1 (Morgan and Nelson, Corollary 2)."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property, lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from schemes.guarantees import NormGuarantee
from schemes.hashing import child_seed
from schemes.linear import LONGEST_ARRAY, RecoveryScheme
from schemes.norm_reduction import Reduction, reduce_guarantee
from schemes.recovery.l1_minimization import basis_pursuit
from schemes.validation import ParameterError, require_int, require_real
from schemes.vectors import Floats, SparseVector

#: The constant of basis pursuit's ℓ2/ℓ1 guarantee that the rows are counted for.
_INNER_FACTOR = 4.0


@lru_cache
def uniform_measurements(n: int, k: int, *, factor: float, delta: float) -> int:
    """Gaussian rows with which basis pursuit has ‖x̂−x‖₂ ≤ factor·σ_k(x)₁/√k for all x, but for ``delta``.

    The bound holds if no unit vector h of the null space has a set S of k entries with
    ‖h outside S‖₁ − ‖h on S‖₁ < β = 2√k/factor. By Gordon's escape theorem that is so, except with
    probability δ, once √(m−1) ≥ w + √(2·ln(1/δ)), where w is the Gaussian width of such vectors. With φ and Q
    the normal density and tail, and Q(a) = k/2n, every τ from 0 to a gives

        w ≤ τβ + √(2n·((1+τ²)·Q(τ) − τ·φ(τ)) + 8nτ·φ(a)).

    The count grows as k·log(n/k), and n rows always serve.

    >>> uniform_measurements(10_000, 10, factor=4.0, delta=0.01)
    672
    """
    if k >= n:
        return n
    normal = NormalDist()
    edge = -normal.inv_cdf(k / (2 * n))

    def width(tau: float) -> float:
        tail = (1 + tau * tau) * math.erfc(tau / math.sqrt(2)) / 2 - tau * normal.pdf(tau)
        return 2 * tau * math.sqrt(k) / factor + math.sqrt(2 * n * tail + 8 * n * tau * normal.pdf(edge))

    least = min(width(edge * step / 100) for step in range(101))
    return min(n, math.ceil((least + math.sqrt(-2 * math.log(delta))) ** 2 + 1))


def lp_uniform_plan(n: int, k: int, p: float, delta: float) -> tuple[Reduction, int]:
    """The reduction from ℓ2/ℓ1, with its guarantee, and the rows that prove it."""
    k = require_int("k", k, high=require_int("n", n, high=2**63 - 1))
    if require_real("p", p) > 1:
        raise ParameterError(f"p={p!r} must be above 0 and at most 1")
    delta = require_real("delta", delta, high=1)
    inner = NormGuarantee(p=2, q=1, k=k if p == 1 else 2 * k, factor=_INNER_FACTOR, delta=delta, for_all=True)
    rows = uniform_measurements(n, inner.k, factor=inner.factor, delta=delta)
    return reduce_guarantee(inner, p=p, q=p, k=k), rows


def lp_uniform_guarantee(n: int, k: int, p: float, delta: float) -> NormGuarantee:
    """What :class:`LpUniform` is checked against: Corollary 2, with a constant that is tested and not proved.

    The proved one would let half of the rows pass. The worst signal known is the heavier part of a null
    vector, and the p-th power of its error exceeds the best by under half of what is allowed here.

    >>> print(lp_uniform_guarantee(512, 2, 1, 0.01))
    l1/l1 within 3, 2-sparse output
    """
    reduction, _ = lp_uniform_plan(n, k, p, delta)
    # As p falls the norm comes to count entries, and a few wrong ones beside a short tail stay a fixed share.
    excess = max(2 * p * math.sqrt(k / reduction.kept), 0.5)
    return replace(reduction.guarantee, factor=(1 + excess) ** (1 / p))


class LpUniform(RecoveryScheme):
    """For all but a share ``delta`` of seeds, ‖x̂−x‖_p ≤ C·σ_k(x)_p for every x.

    This is Corollary 2 of Morgan and Nelson. Basis pursuit on ``m`` Gaussian rows keeps the ℓ2/ℓ1 guarantee
    at sparsity 2k, and their Theorem 7 turns that into ℓp/ℓp by keeping 2k entries. For p = 1, Corollary 8
    does so with k. ``guarantee`` holds the constant C, and it is proved for the default ``m``.

    >>> scheme = LpUniform(n=512, k=2, p=0.5)
    >>> print(scheme.guarantee, "from", scheme.m, "measurements")
    l0.5/l0.5 within 89.97 from 205 measurements
    >>> scheme.recover_sparse(scheme.measure({3: 1e-9, 400: -2e-9})).indices
    array([  3, 400])
    """

    def __init__(
        self, n: int, k: int, *, p: float = 1.0, delta: float = 0.01, m: int | None = None, seed: int = 0
    ) -> None:
        self._reduction, rows = lp_uniform_plan(n, k, p, delta)
        self.guarantee = self._reduction.guarantee
        self.n, self.m = int(n), rows if m is None else require_int("m", m)
        self.seed = require_int("seed", seed, low=0)
        if self.m * self.n > LONGEST_ARRAY:
            raise ParameterError(f"n={n} needs a dense matrix of {self.m} rows, which is more than 2 GB")

    @property
    def settings(self) -> Mapping[str, object]:
        return {"n": self.n, "m": self.m, "seed": self.seed}

    @cached_property
    def matrix(self) -> Floats:
        rng = np.random.default_rng(child_seed(self.seed, "lp-uniform"))
        return rng.normal(scale=self.m**-0.5, size=(self.m, self.n))

    def _add_measurements(self, y: Floats, x: SparseVector | Floats) -> None:
        y += self.matrix[:, x.indices] @ x.values if isinstance(x, SparseVector) else self.matrix @ x

    def recover_sparse(self, y: ArrayLike) -> SparseVector:
        return self._reduction.apply(basis_pursuit(self.matrix, self._checked(y)))
