"""Targets with ``measure(x) -> y`` and ``estimate(y) -> ρ``, for a norm or for the support's size."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.search import mutate_signal, simpler_signals
from adversaries.signals import own_signal_family, signal_families
from adversaries.space import DEFAULT_TAIL, SignalSpace, signs
from schemes.batch import EstimateGuarantee
from schemes.vectors import SparseVector
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL, Option
from verify.kinds.answers import read_measurements, read_number, require_methods
from verify.kinds.kind import Kind
from verify.kinds.signals import linear_laws
from verify.kinds.signals.vector_kind import describe_signal
from verify.running import guard
from verify.running.outcome import Outcome

#: A norm has no sparsity. This is the size of the head in the signal families, unless the claim gives ``k``.
_HEAD = 8


def _space(claim: Claim) -> SignalSpace:
    n = claim.params["n"]
    return SignalSpace(
        n=n,
        k=claim.params.get("k", min(_HEAD, n)),
        p=1,
        domain=claim.domain,
        tail=claim.params.get("tail", DEFAULT_TAIL),
        seeded=claim.seeded,
    )


def _flat(space: SignalSpace, count: int, rng: Rng) -> SparseVector:
    return space.scatter(signs(count, rng), rng)


def _measure(claim: Claim, x: SparseVector, seed: int) -> tuple[Any, Any]:
    sketch = claim.call(seed)
    require_methods(claim, sketch, "measure(x)", "estimate(y)")
    own = SparseVector(x.n, x.indices, x.values) if getattr(sketch, "accepts_sparse", False) else x.to_dense()
    return sketch.estimate, guard.call(sketch.measure, own)


class NormEstimatorKind(Kind[SparseVector]):
    guarantee_types = (EstimateGuarantee,)
    instance_type = SparseVector
    options: tuple[Option, ...] = (SIGNAL,)
    contracts = replace(linear_laws.contracts(_space), recipe=None)

    def families(self, claim: Claim) -> Sequence[Family[SparseVector]]:
        space = _space(claim)
        most = space.k + space.room
        counts = sorted({min(count, most) for count in (1, 2, 3, 5, 12, 48, most // 3 + 1, most)})
        members = tuple(Member(f"{count:,} entries of ±1", partial(_flat, space, count)) for count in counts)
        sizes = Family("support-sizes", "an estimator that suits only some numbers of entries", members)
        own = [] if claim.signal is None else [own_signal_family(space, claim.signal)]
        return [*(sizes if each.name == sizes.name else each for each in signal_families(space)), *own]

    def trial(self, claim: Claim, instance: SparseVector, seed: int) -> Outcome:
        guarantee = claim.guarantee
        assert isinstance(guarantee, EstimateGuarantee)
        estimator, y = _measure(claim, instance, seed)
        costs = {"measurements": read_measurements(y).size}
        estimate = read_number(guard.call(estimator, y))
        ratio = guarantee.compare(instance, estimate).ratio
        if ratio <= 1:
            return Outcome(loss=0, ratio=ratio, costs=costs)
        truth = guarantee.truth(instance)
        cause = "estimate too large" if estimate > truth else "estimate too small"
        return Outcome(
            loss=1, ratio=ratio, cause=cause, detail=f"{estimate:.4g} in place of {truth:.4g}", costs=costs
        )

    def describe(self, claim: Claim, instance: SparseVector) -> str:
        return describe_signal(instance)

    def behaviour(self, claim: Claim, seed: int) -> object:
        _, y = _measure(claim, _flat(_space(claim), 64, np.random.default_rng(0)), seed)
        return read_measurements(y).tolist()

    def mutate(self, claim: Claim, instance: SparseVector, rng: Rng) -> SparseVector:
        return mutate_signal(_space(claim), instance, rng)

    def simplify(self, claim: Claim, instance: SparseVector) -> Iterator[SparseVector]:
        return simpler_signals(_space(claim), instance)
