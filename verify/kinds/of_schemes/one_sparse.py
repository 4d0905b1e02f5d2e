"""Targets with ``update(index, weight)``, and either ``recover()`` or ``is_one_sparse()``."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from adversaries import one_sparse, samplers
from adversaries.family import Member
from adversaries.samplers import SamplerSpace
from adversaries.streams import Stream
from schemes.discrete.guarantees import OneSparseGuarantee, OneSparseTestGuarantee
from verify.claims.claim import Claim
from verify.kinds.answers import wrong_form
from verify.kinds.grading import REFUTES
from verify.kinds.stream_trials import Asked, Fault
from verify.kinds.streams.sampler import VectorKind, read_entry


class OneSparseKind(VectorKind):
    guarantee_types = (OneSparseGuarantee,)
    space_type = one_sparse.OneEntrySpace
    methods = ("update(index, weight)", "recover()")
    attacks = samplers.ATTACKS
    largest_support = 256

    def behaviour(self, claim: Claim, seed: int) -> object:
        super().behaviour(claim, seed)
        return seed  # It has no hash that could be unlucky.

    def wrong(self, claim: Claim, asked: Asked) -> Fault | None:
        entry = next(((asked.stream.keys[role], count) for role, count in asked.truth.items()), None)
        answer = read_entry(asked.answers[0])
        return None if answer == entry else Fault("returned another entry", f"returned {answer}, not {entry}")


class OneSparseTestKind(VectorKind):
    guarantee_types = (OneSparseTestGuarantee,)
    methods = ("update(index, weight)", "is_one_sparse()")
    attacks = samplers.ATTACKS | one_sparse.ATTACKS
    largest_support = 256

    def own_members(self, space: SamplerSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return one_sparse.sparsity_test_members(space)

    def behaviour(self, claim: Claim, seed: int) -> object:
        super().behaviour(claim, seed)
        return claim.target.names("seed") and seed  # Its answers seldom show its seed.

    def wrong(self, claim: Claim, asked: Asked) -> Fault | None:
        answer, size = asked.answers[0], len(asked.truth)
        if not isinstance(answer, bool | np.bool_):
            raise wrong_form("True or False", answer)
        cause = {0: "accepted the zero vector", 1: "rejected one entry"}.get(size, "accepted several entries")
        return (
            None if answer == (size == 1) else Fault(cause, f"answered {answer} for a support of size {size}")
        )

    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        (ratio,) = super().ratios(claim, asked)
        return [REFUTES if ratio and len(asked.truth) < 2 else ratio]
