"""What the kinds with measurement noise share: their instances, and how those are searched and shrunk."""

from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from adversaries.family import Family, Rng
from adversaries.noise import NoisySignal
from adversaries.search import mutate_signal, simpler_signals
from adversaries.signals import own_signal_family, signal_families
from adversaries.space import SignalSpace
from schemes.guarantees import Comparison
from schemes.vectors import Floats, SparseVector
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL, Option
from verify.kinds.answers import read_vector
from verify.kinds.kind import Kind
from verify.kinds.signals.vector_kind import describe_signal
from verify.running.outcome import Outcome

_MOVES_TRIED = 8


class NoisyKind(Kind[NoisySignal]):
    instance_type = NoisySignal
    options: tuple[Option, ...] = (SIGNAL,)

    @abstractmethod
    def sizes(self, claim: Claim) -> SignalSpace:
        """The lengths and norms that the signal families are built for."""

    def space(self, claim: Claim) -> SignalSpace:
        return replace(self.sizes(claim), domain=claim.domain, seeded=claim.seeded)

    def signals(self, claim: Claim) -> list[Family[SparseVector]]:
        space = self.space(claim)
        return signal_families(space) + (
            [] if claim.signal is None else [own_signal_family(space, claim.signal)]
        )

    def covers(self, claim: Claim, x: SparseVector) -> bool:
        """Whether the claim says anything about ``x``."""
        return True

    def length(self, claim: Claim) -> int:
        return self.space(claim).n

    def describe(self, claim: Claim, instance: NoisySignal) -> str:
        noise = f"{instance.pattern} noise of {instance.level:g}·‖x‖₂" if instance.level else "no noise"
        return f"{describe_signal(instance.signal)}, with {noise}"

    def mutate(self, claim: Claim, instance: NoisySignal, rng: Rng) -> NoisySignal | None:
        # None would end the search, so a move that leaves the claim is drawn again, or not made.
        for _ in range(_MOVES_TRIED):
            if self.covers(claim, x := mutate_signal(self.space(claim), instance.signal, rng)):
                return NoisySignal.of(x, instance.level, instance.pattern)
        return instance

    def simplify(self, claim: Claim, instance: NoisySignal) -> Iterator[NoisySignal]:
        if instance.level:
            yield replace(instance, level=0.0)
        for x in simpler_signals(self.space(claim), instance.signal):
            if self.covers(claim, x):
                yield NoisySignal.of(x, instance.level, instance.pattern)


def dense_estimate(answer: Any, n: int) -> Floats:
    estimate = read_vector(answer, n)
    return estimate.to_dense() if isinstance(estimate, SparseVector) else estimate


def error_outcome(comparison: Comparison, costs: Mapping[str, float]) -> Outcome:
    """The outcome of a trial whose only demand is an error within its bound."""
    if comparison.ratio <= 1:
        return Outcome(loss=0.0, ratio=comparison.ratio, costs=costs)
    detail = f"error {comparison.error:.3g}, allowed {comparison.allowed:.3g}"
    return Outcome(
        loss=1.0, ratio=comparison.ratio, cause="error above the bound", detail=detail, costs=costs
    )
