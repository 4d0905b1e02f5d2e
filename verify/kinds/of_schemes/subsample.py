"""Sketches that recover a random sample of the coordinates, and say with ``in_sample(indices)`` which."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adversaries.space import SignalSpace
from schemes.sketches import SubsampleGuarantee
from schemes.vectors import Ints, SparseVector, as_sparse
from schemes.work import spent
from verify.claims.claim import Claim
from verify.kinds.answers import read_measurements, require_methods
from verify.kinds.signals.measuring import measure, recover
from verify.kinds.signals.noisy import error_outcome
from verify.kinds.signals.sketch import SketchKind
from verify.running import guard
from verify.running.outcome import Outcome, TargetFailedError

# An honest sample's size falls outside the range that this allows with probability below 2·e^-25.
_SURPRISE = 25


def _guarantee(claim: Claim) -> SubsampleGuarantee:
    assert isinstance(claim.guarantee, SubsampleGuarantee)
    return claim.guarantee


def _members(sketch: Any, indices: Ints) -> NDArray[np.bool_]:
    members = np.asarray(guard.call(sketch.in_sample, indices.copy()))
    if members.shape != indices.shape or members.dtype != np.bool_:
        raise TargetFailedError("in_sample did not return one boolean for each index")
    return members


class SubsampleKind(SketchKind):
    guarantee_types = (SubsampleGuarantee,)  # type: ignore[assignment]

    def space(self, claim: Claim) -> SignalSpace:
        space = super().space(claim)
        return replace(
            space, exactly_sparse=False, eps=0, p=math.inf, q=2, tail=claim.params.get("tail", space.tail)
        )

    def behaviour(self, claim: Claim, seed: int) -> object:
        require_methods(claim, claim.call(seed), "in_sample(indices)")
        return super().behaviour(claim, seed)

    def trial(self, claim: Claim, instance: SparseVector, seed: int) -> Outcome:
        guarantee, sketch = _guarantee(claim), claim.call(seed)
        # The sample is named before the signal is seen, and must have its size, or an empty one would pass.
        members = _members(sketch, np.arange(instance.n))
        size, expected = int(members.sum()), guarantee.rate * instance.n
        if abs(size - expected) > math.sqrt(2 * _SURPRISE * expected) + _SURPRISE:
            detail = f"{size:,} coordinates in the sample, expected about {expected:,.0f}"
            return Outcome(loss=1, cause="sample of the wrong size", detail=detail)
        y = measure(sketch, instance)
        before = spent()
        estimate = as_sparse(recover(sketch, y, instance.n), instance.n)
        costs = {"measurements": read_measurements(y).size, "work": spent() - before}
        kept = members[instance.indices]
        sampled = SparseVector(instance.n, instance.indices[kept], instance.values[kept])
        return error_outcome(guarantee.compare_sample(instance, sampled, estimate), costs)
