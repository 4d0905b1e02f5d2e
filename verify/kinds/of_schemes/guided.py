"""Adaptive schemes that are not told the sparsity, and must pay for it only as much as the signal has."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.noise import (
    BOUNDED_PATTERNS,
    NoisySignal,
    bounded_errors,
    changed,
    noise_families,
    with_noise,
)
from adversaries.space import SignalSpace, signs
from schemes.estimation import numerical_sparsity
from schemes.oracle import Oracle
from schemes.recovery.guarantees import GuidedRecoveryGuarantee
from schemes.vectors import SparseVector, norm
from verify.claims.claim import Claim
from verify.kinds.of_schemes.pairs import oracle_contracts
from verify.kinds.signals.noisy import NoisyKind, dense_estimate, error_outcome
from verify.running.outcome import Outcome

_NOISE_LEVELS = (1e-6, 0.03)


def _output(claim: Claim, instance: NoisySignal, oracle: Oracle, seed: int) -> SparseVector:
    answer = claim.call(seed, oracle)
    return SparseVector.from_dense(dense_estimate(getattr(answer, "x", answer), oracle.n))


class GuidedKind(NoisyKind):
    """The target is a function ``NAME(oracle)`` that returns x̂, or an object that has it as ``x``.

    The signals have a numerical sparsity of at most the parameter ``sparsity``.
    """

    guarantee_types = (GuidedRecoveryGuarantee,)
    contracts = oracle_contracts(NoisySignal, lambda noisy: [noisy.signal], _output)

    def sizes(self, claim: Claim) -> SignalSpace:
        # Heads of half the limit leave the other half to the tails.
        head = max(1, int(claim.params["sparsity"]) // 2)
        return SignalSpace(n=claim.params["n"], k=head, p=2, q=1)

    def covers(self, claim: Claim, x: SparseVector) -> bool:
        return not x.nnz or bool(numerical_sparsity(x) <= claim.params["sparsity"] * (1 + 1e-12))

    def behaviour(self, claim: Claim, seed: int) -> object:
        """The estimate of one dense signal, which no two matrices get wrong in the same way."""
        x = np.arange(1.0, claim.params["n"] + 1) ** -1.5
        answer = claim.call(seed, Oracle(x))
        return dense_estimate(getattr(answer, "x", answer), x.size).tobytes()

    def memory(self, claim: Claim) -> float:
        return 32.0 * self.length(claim) * float(claim.params.get("budget") or self.length(claim))

    def families(self, claim: Claim) -> Sequence[Family[NoisySignal]]:
        space, most = self.space(claim), min(int(claim.params["sparsity"]), claim.params["n"])

        def draw(crumbs: int, rng: Rng) -> SparseVector:
            large = np.ones(most - bool(crumbs))
            values = np.concatenate([large, np.full(crumbs, 1e-3 / most)])
            return space.scatter(values * signs(values.size, rng), rng)

        densest = [Member(f"{most} entries of equal magnitude", partial(draw, 0))]
        densest += [
            Member(f"{most - 1} equal entries, and {crumbs} too small to raise s(x)", partial(draw, crumbs))
            for crumbs in (most // 2, most)
            if most > 1
        ]
        signals = [
            family if family.name == "own-data" else changed(family, partial(self._with_lower_tail, claim))
            for family in self.signals(claim)
        ]
        signals.append(
            Family("densest", "too few measurements, after a low estimate of s(x)", tuple(densest))
        )
        noisy = noise_families(BOUNDED_PATTERNS, _NOISE_LEVELS, densest[:1])
        return [*with_noise(signals, 0.0, "uniform"), *noisy]

    def trial(self, claim: Claim, instance: NoisySignal, seed: int) -> Outcome:
        guarantee, x = cast(GuidedRecoveryGuarantee, claim.guarantee), instance.signal
        noise = instance.level * norm(x.values, 2)
        errors = partial(bounded_errors, instance.pattern, noise, np.random.default_rng(seed))
        oracle = Oracle(x, noise=noise, errors=errors)
        estimate = _output(claim, instance, oracle, seed).to_dense()

        costs = {"measurements": float(oracle.measurements), "rounds": float(oracle.rounds)}
        outcome = error_outcome(guarantee.compare(x, estimate, noise), costs)
        allowed = guarantee.measurements(x, noise)
        if outcome.loss or oracle.measurements <= allowed:
            return outcome
        detail = f"{oracle.measurements} measurements, where s(x) calls for at most {allowed}"
        return replace(
            outcome, loss=1.0, cause="more measurements than the sparsity calls for", detail=detail
        )

    def _with_lower_tail(self, claim: Claim, x: SparseVector) -> SparseVector:
        """``x`` with all but its head scaled down until the claim covers it."""
        space = self.space(claim)
        head = x.top(space.k)
        tail = x - head
        while not self.covers(claim, x):
            tail = tail.scaled(0.9)
            x = head + tail
        return space.signal(x.indices, x.values, float(x.magnitudes[0])) if x.nnz else x
