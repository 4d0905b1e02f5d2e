"""What the kinds share whose instance is one vector."""

import hashlib
from abc import abstractmethod
from collections.abc import Iterator
from typing import Any

from adversaries.search import simpler_signals
from adversaries.space import SignalSpace
from schemes.vectors import SparseVector
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.answers import read_measurements
from verify.kinds.kind import FAILED, Kind
from verify.kinds.signals.measuring import measure
from verify.running.outcome import TargetFailedError


def describe_signal(x: SparseVector) -> str:
    if x.nnz == 0:
        return "x = 0"
    if x.nnz > 6:
        return f"{x.nnz:,} non-zeros with magnitudes from {x.magnitudes[-1]:.3g} to {x.magnitudes[0]:.3g}"
    entries = ", ".join(f"x[{index}] = {value:.6g}" for index, value in zip(x.indices, x.values, strict=True))
    return f"{entries}, the rest zero"


class VectorKind(Kind[SparseVector]):
    instance_type = SparseVector

    @abstractmethod
    def space(self, claim: Claim) -> SignalSpace: ...

    def exercises(self, instance: SparseVector) -> bool:
        return instance.nnz > 0

    def describe(self, claim: Claim, instance: SparseVector) -> str:
        return describe_signal(instance)

    def simplify(self, claim: Claim, instance: SparseVector) -> Iterator[SparseVector]:
        return simpler_signals(self.space(claim), instance)

    def inside(self, claim: Claim, instance: SparseVector) -> bool:
        low, high = claim.domain.scale
        return not instance.nnz or bool(low <= instance.magnitudes[-1] <= instance.magnitudes[0] <= high)


def fingerprint(claim: Claim, built: Any, x: SparseVector, hint: str = "") -> object:
    """The behaviour of a target that measures. ``hint`` follows the error for an answer that is no array."""
    try:
        y = measure(built, x)
    except TargetFailedError:
        return FAILED
    try:
        return hashlib.sha256(read_measurements(y).tobytes()).hexdigest()
    except TargetFailedError as failure:
        raise InputError(f"measure of {claim.target.label} {failure}{hint}") from None
