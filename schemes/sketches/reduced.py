"""Schemes that the norm reduction makes from the ℓ2/ℓ2 sketches."""

from dataclasses import replace

from schemes.guarantees import NormGuarantee
from schemes.merging import warning_of_size
from schemes.norm_reduction import NormReduction, reduce_guarantee, tail_ratio
from schemes.sketches.expander import ExpanderSketch
from schemes.sketches.sizing import Goal, expander_rows, top_2k_spoilers
from schemes.sketches.thresholding import CountSketchTop2K
from schemes.validation import require_int


def inner_goal(*, n: int, k: int, eps: float, delta: float, constants: str = "tuned") -> Goal:
    """What the ℓ2/ℓ2 scheme must do: Theorem 7 halves its sparsity."""
    sparsity = 2 * require_int("k", k, high=require_int("n", n, low=2) // 2)
    return Goal(n=n, k=sparsity, eps=eps, delta=delta, constants=constants)


def table_guarantee(goal: Goal, *, p: float, q: float) -> NormGuarantee:
    """What :class:`ReducedCountSketch` is checked against: Theorem 7, with a sharper constant if it is tuned.

    The theorem allows for any inner scheme. A table that is sized for s spoilers errs by at most the s-th
    largest entry, which is σ_k(x)_q/(s−k)^(1/q) at most, on 2k entries that it keeps and k that it misses.
    That adds to the error of the best 2k entries.
    """
    proved = reduce_guarantee(_inner_guarantee(goal), p=p, q=q).guarantee
    excess = 3 * (proved.k / (top_2k_spoilers(goal) - proved.k)) ** (p / q)
    return proved if goal.proved else replace(proved, factor=(tail_ratio(p, q) ** p + excess) ** (1 / p))


def expander_guarantee(goal: Goal, *, p: float) -> NormGuarantee:
    """What :class:`LpSublinear` is checked against: Corollary 3, with the constant that its rows allow.

    An entry is found if it outweighs three times the noise of its row, or its p-th power does for p < 1.
    """
    proved = reduce_guarantee(_inner_guarantee(goal), p=p, q=p).guarantee
    excess = 3 ** max(p, 1) * proved.k / (expander_rows(goal) - 3 * proved.k)
    return replace(proved, factor=(1 + excess) ** (1 / p))


def _inner_guarantee(goal: Goal) -> NormGuarantee:
    return NormGuarantee(p=2, q=2, k=goal.k, factor=1 + goal.eps, delta=goal.delta)


class ReducedCountSketch(NormReduction):
    """ℓp/ℓq for 2 ≥ p ≥ q > 0: Theorem 7 of Morgan and Nelson over a (1+ε) Count-Sketch for sparsity 2k.

    >>> print(ReducedCountSketch(n=10_000, k=2, eps=0.5, delta=0.1, p=2, q=1).guarantee)
    l2/l1 within 6
    """

    @warning_of_size
    def __init__(
        self,
        *,
        n: int,
        k: int,
        eps: float,
        delta: float,
        p: float,
        q: float,
        seed: int = 0,
        width: int | None = None,
        depth: int | None = None,
        constants: str = "tuned",
    ) -> None:
        goal = inner_goal(n=n, k=k, eps=eps, delta=delta)
        inner = CountSketchTop2K(
            n=n, k=goal.k, eps=eps, delta=delta, seed=seed, width=width, depth=depth, constants=constants
        )
        self.n, self.m = inner.n, inner.m
        super().__init__(inner, _inner_guarantee(goal), p=p, q=q)


class LpSublinear(NormReduction):
    """ℓp/ℓp for 0 < p ≤ 2 with no scan of the coordinates: Corollary 3 of Morgan and Nelson.

    It is Theorem 7 over a (1+ε) ExpanderSketch for sparsity 2k.

    >>> scheme = LpSublinear(n=2**32, k=1, p=0.5, delta=0.01)
    >>> scheme.recover_sparse(scheme.measure({4_000_000_000: 5.0, 1: 2.0, 2: 1.0})).indices.tolist()
    [1, 4000000000]
    """

    @warning_of_size
    def __init__(
        self,
        *,
        n: int,
        k: int,
        p: float,
        delta: float,
        eps: float = 1.0,
        seed: int = 0,
        width: int | None = None,
    ) -> None:
        goal = inner_goal(n=n, k=k, eps=eps, delta=delta)
        inner = ExpanderSketch(n=n, k=goal.k, eps=eps, delta=delta, seed=seed, width=width)
        self.n, self.m = inner.n, inner.m
        super().__init__(inner, _inner_guarantee(goal), p=p, q=p)
