"""What a scheme promises: an error, a bound, a failure probability δ and a quantifier."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from schemes.validation import require_int, require_real
from schemes.vectors import Floats, SparseVector, from_log, log_norm

DEFAULT_RTOL = 1e-9

# Under p < 1, last-digit errors on many coordinates add up to far more than any relative tolerance.
_FLOAT_DUST = 1e-13


@dataclass(frozen=True, kw_only=True)
class Guarantee:
    """A promise that holds except with probability ``delta``, for each input or ``for_all`` at once."""

    #: The name under which witnesses store this type of guarantee. It never changes.
    tag: ClassVar[str]

    delta: float
    for_all: bool = False

    def __post_init__(self) -> None:
        require_real("delta", self.delta, high=1, include_low=True)
        # Only guarantees about real numbers have an allowance for rounding.
        require_real("rtol", getattr(self, "rtol", 0), high=1, include_low=True)

    def __str__(self) -> str:
        return self.tag


@dataclass(frozen=True)
class Comparison:
    """An error beside what the guarantee allows. The guarantee is kept when ``ratio`` is at most 1."""

    error: float
    allowed: float
    ratio: float

    @classmethod
    def of(cls, error: float, allowed: float) -> "Comparison":
        return cls(error, allowed, error / allowed if allowed else math.inf if error else 0.0)

    @classmethod
    def from_logs(cls, error: float, allowed: float) -> "Comparison":
        ratio = 0.0 if error == -math.inf else from_log(error - allowed)
        return cls(from_log(error), from_log(allowed), ratio)


@dataclass(frozen=True, kw_only=True)
class RecoveryGuarantee(Guarantee):
    """A promise about x̂ − x for signals of sparsity ``k``, with rounding of ``rtol``·‖x‖ allowed."""

    k: int
    rtol: float = DEFAULT_RTOL
    sparse_output: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("k", self.k)

    def compare(self, x: SparseVector, estimate: SparseVector | Floats) -> Comparison:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class NormGuarantee(RecoveryGuarantee):
    """ℓp/ℓq recovery: ‖x̂−x‖_p ≤ factor·k^(1/p−1/q)·σ_k(x)_q.

    >>> x = SparseVector.from_dense([10.0, 3.0, 4.0])
    >>> guarantee = NormGuarantee(p=2, q=2, k=1, factor=1.25, delta=0.1)
    >>> round(guarantee.compare(x, x.top(1)).ratio, 6)
    0.8
    """

    tag = "norm"

    p: float
    q: float
    factor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, exponent in (("p", self.p), ("q", self.q)):
            if exponent != math.inf:
                require_real(name, exponent)
        require_real("factor", self.factor)

    def __str__(self) -> str:
        output = f", {self.k}-sparse output" if self.sparse_output else ""
        return f"l{self.p:g}/l{self.q:g} within {self.factor:.4g}{output}"

    def compare(self, x: SparseVector, estimate: SparseVector | Floats) -> Comparison:
        errors = _errors(x, estimate)
        if self.p < 1 and x.nnz:
            errors = errors[np.abs(errors) > min(self.rtol, _FLOAT_DUST) * x.magnitudes[0]]
        bound = math.log(self.factor) + (1 / self.p - 1 / self.q) * math.log(self.k)
        bound += log_norm(x.magnitudes[self.k :], self.q)
        allowed = float(np.logaddexp(bound, _log_rounding(x, self.rtol, self.p)))
        return Comparison.from_logs(log_norm(errors, self.p), allowed)


@dataclass(frozen=True, kw_only=True)
class ExactGuarantee(RecoveryGuarantee):
    """For k-sparse x, ‖x̂−x‖₂ ≤ rtol·‖x‖₂."""

    tag = "exact"

    def __str__(self) -> str:
        return "exact recovery"

    def compare(self, x: SparseVector, estimate: SparseVector | Floats) -> Comparison:
        return Comparison.from_logs(log_norm(_errors(x, estimate), 2), _log_rounding(x, self.rtol, 2))


@dataclass(frozen=True, kw_only=True)
class EmbeddingGuarantee(Guarantee):
    """For each x, ‖y‖₂ is within 1±ε of ‖x‖₂ except with probability δ."""

    tag = "embedding"

    eps: float
    rtol: float = DEFAULT_RTOL

    def __post_init__(self) -> None:
        super().__post_init__()
        require_real("eps", self.eps, high=1)

    def __str__(self) -> str:
        return f"norm within 1±{self.eps:.4g}"


def _errors(x: SparseVector, estimate: SparseVector | Floats) -> Floats:
    """The entries of x̂ − x in no particular order, possibly without its zeros."""
    if not isinstance(estimate, SparseVector):
        errors = estimate.copy()
        errors[x.indices] -= x.values
        return errors
    slots = np.searchsorted(x.indices, estimate.indices)
    shared = x.at(estimate.indices) != 0
    errors = -x.values
    errors[slots[shared]] += estimate.values[shared]
    return np.concatenate([errors, estimate.values[~shared]])


def _log_rounding(x: SparseVector, rtol: float, p: float) -> float:
    return math.log(rtol) + log_norm(x.values, p) if rtol else -math.inf
