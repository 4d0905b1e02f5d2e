"""Targets ``NAME(oracle) -> x̂``, which see one signal only through an oracle's answers."""

from dataclasses import replace

import numpy as np

from schemes.oracle import Oracle
from schemes.vectors import Floats, Ints, SparseVector, as_sparse
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL, Option
from verify.kinds.answers import read_vector
from verify.kinds.of_schemes.pairs import RecordingOracle, oracle_contracts
from verify.kinds.signals.recovery import RecoveryKind
from verify.running.outcome import Outcome


def _output(claim: Claim, x: SparseVector, oracle: Oracle, seed: int) -> SparseVector:
    return as_sparse(read_vector(claim.call(seed, oracle), x.n), x.n)


class AdaptiveKind(RecoveryKind):
    options: tuple[Option, ...] = (SIGNAL,)
    contracts = oracle_contracts(SparseVector, lambda x: [x], _output)

    def trial(self, claim: Claim, instance: SparseVector, seed: int) -> Outcome:
        oracle = Oracle(instance)
        outcome = self.judge(claim, instance, _output(claim, instance, oracle, seed), oracle.measurements)
        return replace(outcome, costs={**outcome.costs, "rounds": oracle.rounds})

    def behaviour(self, claim: Claim, seed: int) -> object:
        rng = np.random.default_rng(0)
        oracle = RecordingOracle(self.space(claim).scatter(rng.uniform(1, 2, 64), rng))
        claim.call(seed, oracle)
        return oracle.digest()

    def memory(self, claim: Claim) -> float:
        return 48.0 * claim.limits.get("measurements", 0)

    def matrix(self, claim: Claim, seed: int) -> tuple[Floats, Ints]:
        raise NotImplementedError("an adaptive scheme has no one matrix, so this kind has no --for-all")
