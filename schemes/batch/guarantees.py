"""What the batch schemes and the norm estimates promise."""

import math
from dataclasses import dataclass

import numpy as np

from schemes.guarantees import DEFAULT_RTOL, Comparison, Guarantee, NormGuarantee
from schemes.validation import require_int, require_real
from schemes.vectors import SparseVector, log_norm, norm


@dataclass(frozen=True, kw_only=True)
class BatchGuarantee(Guarantee):
    """‖A′−A‖_p ≤ factor·ω, where ω is the least error of any matrix with k entries a column on average.

    Definition 1.1 of Andoni et al. A matrix's norm is that of its columns laid end to end.

    >>> batch = SparseVector.from_dense([9.0, 8.0, 0.0, 1.0, 0.0, 0.0])  # two columns of length 3
    >>> one_from_each = SparseVector.from_dense([9.0, 0.0, 0.0, 1.0, 0.0, 0.0])
    >>> round(BatchGuarantee(k=1, factor=2, delta=0.1).compare(batch, one_from_each, columns=2).ratio, 6)
    4.0
    """

    tag = "batch"

    k: int
    p: float = 1
    factor: float = 1
    rtol: float = DEFAULT_RTOL
    #: The promise covers only batches with ω = 0.
    exactly_sparse: bool = False
    #: Each non-zero entry of the output equals that of the input (Definition 2.1).
    agrees: bool = False
    #: The output has at most k entries a column on average.
    sparse_output: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("k", self.k)
        require_real("p", self.p, low=1, include_low=True)
        require_real("factor", self.factor)

    def __str__(self) -> str:
        if self.exactly_sparse:
            return "exact batch recovery"
        output = f", {self.k}-sparse output on average" if self.sparse_output else ""
        return f"batch l{self.p:g}/l{self.p:g} within {self.factor:.4g}{output}"

    def end_to_end(self, columns: int) -> NormGuarantee:
        """The same promise about one vector that holds so many columns end to end."""
        return NormGuarantee(
            p=self.p,
            q=self.p,
            k=self.k * columns,
            factor=self.factor,
            rtol=self.rtol,
            delta=self.delta,
            sparse_output=self.sparse_output,
        )

    def compare(self, batch: SparseVector, estimate: SparseVector, *, columns: int) -> Comparison:
        """Both vectors hold their columns end to end."""
        return self.end_to_end(columns).compare(batch, estimate)


@dataclass(frozen=True, kw_only=True)
class NoiseCapGuarantee(Guarantee):
    """Given a cap ω: ‖x′−x‖₁ ≤ factor·ω, at a cost set by the fewest entries k(ω) that come within ω of x.

    The cost is at most ``per_entry``·k(ω) measurements in ⌈log₂ k(ω)⌉ + 1 rounds, counting k(ω) as at least
    1. Section 6 of Andoni et al.
    """

    tag = "noise-cap"

    factor: float
    per_entry: float
    rtol: float = DEFAULT_RTOL

    def __post_init__(self) -> None:
        super().__post_init__()
        require_real("factor", self.factor)
        require_real("per_entry", self.per_entry)

    def __str__(self) -> str:
        return f"l1 error within {self.factor:.4g} times the cap"

    def compare(self, x: SparseVector, estimate: SparseVector, *, cap: float) -> Comparison:
        allowed = np.logaddexp(_log(self.factor) + _log(cap), _log(self.rtol) + log_norm(x.values, 1))
        return Comparison.from_logs(log_norm((estimate - x).values, 1), float(allowed))

    def allowed_costs(self, x: SparseVector, *, cap: float) -> dict[str, float]:
        needed = max(int(np.count_nonzero(np.cumsum(x.magnitudes[::-1]) > cap)), 1)
        return {"measurements": self.per_entry * needed, "rounds": (needed - 1).bit_length() + 1}


@dataclass(frozen=True, kw_only=True)
class EstimateGuarantee(Guarantee):
    """‖x‖_p/factor ≤ ρ ≤ factor·‖x‖_p, where ‖x‖₀ is the size of the support (Theorem 2.4 of Andoni et al.).

    >>> EstimateGuarantee(p=0, factor=2, delta=0.1).compare(SparseVector.of(9, [1, 5], [7.0, -3.0]), 3.0)
    Comparison(error=1.5, allowed=2, ratio=0.75)
    """

    tag = "norm-estimate"

    p: float
    factor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_real("p", self.p, include_low=True)
        require_real("factor", self.factor, low=1)

    def __str__(self) -> str:
        return f"l{self.p:g} norm within a factor {self.factor:.4g}"

    def truth(self, x: SparseVector) -> float:
        return norm(x.values, self.p) if self.p else x.nnz

    def compare(self, x: SparseVector, estimate: float) -> Comparison:
        """The error is the factor by which the estimate is off, in either direction."""
        truth = self.truth(x)
        if truth > 0 and estimate > 0:
            error = max(estimate / truth, truth / estimate)
        else:
            error = 1.0 if estimate == truth else math.inf
        return Comparison.of(error, self.factor)


def _log(value: float) -> float:
    return math.log(value) if value else -math.inf
