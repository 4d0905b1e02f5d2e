"""Targets ``NAME(oracle, cap) -> x̂``, which are told the error to reach and not the sparsity."""

from collections.abc import Iterator, Sequence

import numpy as np

from adversaries.batch import CappedSignal, capped_families
from adversaries.family import Family, Member, Rng
from adversaries.search import mutate_signal, simpler_signals
from adversaries.space import SignalSpace
from schemes.batch import NoiseCapGuarantee
from schemes.oracle import Oracle
from schemes.vectors import SparseVector, as_sparse
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL, Option
from verify.kinds.answers import read_vector
from verify.kinds.kind import Kind
from verify.kinds.of_schemes.batch import oracle_costs
from verify.kinds.of_schemes.pairs import RecordingOracle, oracle_contracts
from verify.kinds.signals.noisy import error_outcome
from verify.kinds.signals.vector_kind import describe_signal
from verify.running.outcome import Outcome


def _guarantee(claim: Claim) -> NoiseCapGuarantee:
    assert isinstance(claim.guarantee, NoiseCapGuarantee)
    return claim.guarantee


def _space(claim: Claim) -> SignalSpace:
    return SignalSpace(n=claim.params["n"], k=claim.params["k"], p=1, domain=claim.domain)


def _output(claim: Claim, instance: CappedSignal, oracle: Oracle, seed: int) -> SparseVector:
    return as_sparse(read_vector(claim.call(seed, oracle, instance.cap), instance.n), instance.n)


class NoiseCappedKind(Kind[CappedSignal]):
    """``k`` bounds the entries that an instance needs. Each trial's cost is judged by what its own needs."""

    guarantee_types = (NoiseCapGuarantee,)
    instance_type = CappedSignal
    options: tuple[Option, ...] = (SIGNAL,)
    contracts = oracle_contracts(CappedSignal, lambda capped: [capped.signal], _output)

    def families(self, claim: Claim) -> Sequence[Family[CappedSignal]]:
        space = _space(claim)
        families = capped_families(space.n, space.k, _guarantee(claim).factor, claim.domain)
        if claim.signal is not None:
            own = CappedSignal.of(claim.signal, space.k)
            member = Member(f"the given signal, capped at the error of {space.k} entries", lambda rng: own)
            families.append(Family("own-data", "the data given with --signal", (member,)))
        return families

    def trial(self, claim: Claim, instance: CappedSignal, seed: int) -> Outcome:
        x, guarantee, oracle = instance.signal, _guarantee(claim), Oracle(instance.signal)
        output = _output(claim, instance, oracle, seed)
        costs, found = oracle_costs(oracle, output), guarantee.compare(x, output, cap=instance.cap)
        for name, allowed in guarantee.allowed_costs(x, cap=instance.cap).items():
            if found.ratio <= 1 and costs[name] > allowed:
                cause = f"more {name} than this signal needs"
                detail = f"{costs[name]:,} {name}, allowed {allowed:,.0f}"
                return Outcome(loss=1, ratio=found.ratio, cause=cause, detail=detail, costs=costs)
        return error_outcome(found, costs)

    def describe(self, claim: Claim, instance: CappedSignal) -> str:
        return f"{describe_signal(instance.signal)}, with a cap of {instance.cap:.3g}"

    def behaviour(self, claim: Claim, seed: int) -> object:
        space, rng = _space(claim), np.random.default_rng(0)
        x = space.scatter(rng.uniform(1, 2, 64), rng)
        oracle = RecordingOracle(x)
        claim.call(seed, oracle, CappedSignal.of(x, space.k).cap)
        return oracle.digest()

    def memory(self, claim: Claim) -> float:
        return 24.0 * claim.limits.get("measurements", 0)

    def mutate(self, claim: Claim, instance: CappedSignal, rng: Rng) -> CappedSignal:
        space = _space(claim)
        return CappedSignal.of(mutate_signal(space, instance.signal, rng), space.k)

    def simplify(self, claim: Claim, instance: CappedSignal) -> Iterator[CappedSignal]:
        space = _space(claim)
        return (CappedSignal.of(x, space.k) for x in simpler_signals(space, instance.signal))
