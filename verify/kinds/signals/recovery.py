"""What sketches and decoders share: real signals in, an estimate out."""

import math
import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adversaries import columns, nullspace, positions
from adversaries.columns import weak_column_family
from adversaries.family import Family, Member, Rng
from adversaries.nullspace import matrix_families
from adversaries.search import mutate_signal
from adversaries.signals import SIGNAL_FAMILIES, own_signal_family, signal_families
from adversaries.space import DEFAULT_TAIL, SignalSpace, signs, uneven
from schemes.guarantees import Comparison, ExactGuarantee, Guarantee, NormGuarantee, RecoveryGuarantee
from schemes.vectors import Floats, Ints, SparseVector, norm
from verify.claims.claim import Claim
from verify.claims.options import FOR_ALL, SIGNAL, Option, smaller_scales
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.signals.vector_kind import VectorKind
from verify.running.outcome import Outcome
from verify.targets.source import Code

# An error this small against the signal is rounding, not a wrong support.
_ROUNDING = 1e-3
_CONSTANTS_ATTACK = "thresholds: sizes and magnitudes beside the numbers in the target's own code"
_NORMS = re.compile(r"l(inf|\d*\.?\d+)/l(inf|\d*\.?\d+)")


def recovery_guarantee(claim: Claim) -> RecoveryGuarantee:
    assert isinstance(claim.guarantee, RecoveryGuarantee)
    return claim.guarantee


class RecoveryKind(VectorKind):
    guarantee_types = (NormGuarantee, ExactGuarantee)
    options: tuple[Option, ...] = (SIGNAL, FOR_ALL)
    promises: Mapping[str, str] = {
        "lP/lQ": "‖x̂−x‖_p ≤ C·k^(1/p−1/q)·σ_k(x)_q, as in l2/l2, l1/l1, l2/l1, linf/l2, l0.5/l0.5",
        "exact": "for k-sparse x, ‖x̂−x‖₂ ≤ rtol·‖x‖₂",
    }
    attacks: Mapping[str, str] = {
        **{name: entry.attacks for name, entry in SIGNAL_FAMILIES.items()},
        "coordinates": positions.COORDINATES_ATTACK,
        "constants": _CONSTANTS_ATTACK,
        columns.NAME: columns.ATTACKS,
        **nullspace.ATTACKS,
    }

    def offers(self, guarantee: str) -> bool:
        return bool(_NORMS.fullmatch(guarantee)) or (guarantee in self.promises and guarantee != "lP/lQ")

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        if not (norms := _NORMS.fullmatch(name)):
            return ExactGuarantee(k=params.k, delta=params.delta)
        if "factor" not in said.options and "eps" not in params:
            raise InputError(f"--guarantee {name} needs --eps or --factor")
        factor = said.options["factor"] if "factor" in said.options else 1 + params.eps
        p, q = map(float, norms.groups())
        return NormGuarantee(p=p, q=q, k=params.k, factor=factor, delta=params.delta)

    def space(self, claim: Claim) -> SignalSpace:
        return SignalSpace.of(
            recovery_guarantee(claim),
            claim.params["n"],
            claim.domain,
            tail=claim.params.get("tail", DEFAULT_TAIL),
            seeded=claim.seeded,
        )

    def families(self, claim: Claim) -> Sequence[Family[SparseVector]]:
        space = self.space(claim)
        own = [] if claim.signal is None else [own_signal_family(space, claim.signal)]
        lone = positions.coordinates_family(space, claim.params.get("m", 4))
        return [*signal_families(space), lone, *_around_constants(space, claim.code), *own]

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        space = self.space(claim)
        if not 0 < space.room < space.n - space.k:
            return ()
        return [
            f"Signals were cut to {space.room:,} non-zeros beside the k largest, of {space.n:,} entries. "
            "--param tail=N allows more."
        ]

    def promise(self, claim: Claim) -> str:
        if isinstance(claim.guarantee, NormGuarantee):
            return f"{claim.guarantee}: {self.promises['lP/lQ'].partition(', as in')[0]}"
        return super().promise(claim)

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        guarantee = claim.guarantee
        if isinstance(guarantee, ExactGuarantee):
            return "relative ℓ2 error", guarantee.rtol
        if isinstance(guarantee, NormGuarantee):
            return f"ℓ{guarantee.p:g} error over the ℓ{guarantee.q:g} tail".replace(
                "inf", "∞"
            ), guarantee.factor
        return super().error_unit(claim)

    def mutate(self, claim: Claim, instance: SparseVector, rng: Rng) -> SparseVector:
        return mutate_signal(self.space(claim), instance, rng)

    def narrowings(self, claim: Claim) -> Sequence[str]:
        return smaller_scales(claim.domain)

    def against(self, claim: Claim, seed: int) -> Sequence[Family[SparseVector]]:
        space, matrix = self.space(claim), self.matrix(claim, seed)
        return [weak_column_family(space, *matrix), *matrix_families(space, *matrix)]

    @abstractmethod
    def matrix(self, claim: Claim, seed: int) -> tuple[Floats, Ints]:
        """Columns of the matrix that ``seed`` gives, and which columns they are."""

    def judge(
        self, claim: Claim, x: SparseVector, estimate: SparseVector | Floats, measurements: int
    ) -> Outcome:
        guarantee = recovery_guarantee(claim)
        nonzeros = estimate.nnz if isinstance(estimate, SparseVector) else int(np.count_nonzero(estimate))
        outcome = recovery_outcome(guarantee, x, guarantee.compare(x, estimate), measurements, nonzeros)
        return replace(outcome, confused=True) if outcome.loss and confuses(x, estimate) else outcome


def confuses(x: SparseVector, estimate: Any) -> bool:
    """Whether a lone entry's weight went to another coordinate, as a hash's collision would send it.

    The next coordinate to an end is not one that chance picks.
    """
    if x.nnz != 1:
        return False
    dense = not isinstance(estimate, SparseVector)
    indices, values = (np.arange(x.n), estimate) if dense else (estimate.indices, estimate.values)
    index = int(x.indices[0])
    strangers = set(indices[np.abs(values) > _ROUNDING * x.magnitudes[0]].tolist()) - {index}
    off_by_one = {(index - 1) % x.n, (index + 1) % x.n} if index in (0, x.n - 1) else set()
    return bool(strangers - off_by_one)


def _around_constants(space: SignalSpace, code: Code) -> list[Family[SparseVector]]:
    def entries(count: int, peak: float, rng: Rng) -> SparseVector:
        return space.scatter(
            np.concatenate([uneven(space.k, rng), signs(count, rng) / 100])[:count], rng, peak
        )

    low, high = space.domain.scale
    peaks = [
        constant * factor
        for constant in code.reals
        for factor in (0.7, 1.5)
        if low <= constant * factor <= high
    ]
    sizes = [
        size + more for size in code.integers[:8] for more in (0, 1) if size + more <= space.k + space.room
    ]
    members = [Member(f"{size:,} non-zeros", partial(entries, size, 1.0)) for size in sizes]
    members += [Member(f"entries near {peak:.3g}", partial(entries, space.k, peak)) for peak in peaks]
    return [Family("constants", _CONSTANTS_ATTACK, tuple(members))] if members else []


def recovery_outcome(
    guarantee: Any, x: SparseVector, found: Comparison, measurements: int, nonzeros: int
) -> Outcome:
    """The outcome of an estimate of ``x`` with the error ``found``, under a guarantee with k and rtol."""
    costs = {"measurements": measurements, "nonzeros": nonzeros}
    if getattr(guarantee, "sparse_output", False) and nonzeros > guarantee.k:
        detail = f"{nonzeros} non-zeros in the output, allowed {guarantee.k}"
        cause = "output not k-sparse"
        return Outcome(loss=1, ratio=found.ratio, cause=cause, detail=detail, costs=costs, refutes=True)
    if found.ratio <= 1:
        return Outcome(loss=0, ratio=found.ratio, costs=costs)
    size = norm(x.values, getattr(guarantee, "p", 2))
    detail, excuse = f"error {found.error:.3g}, allowed {found.allowed:.3g}", ""
    if 0 < size < math.inf:
        detail = f"error {found.error / size:.3g}·‖x‖, allowed {found.allowed / size:.3g}·‖x‖"
        if 0 < found.error < _ROUNDING * size and found.allowed < 2 * guarantee.rtol * size:
            excuse = f"--rtol {10 ** math.ceil(math.log10(found.error / size) + 0.3):g}"
    return Outcome(
        loss=1,
        ratio=found.ratio,
        cause="error above the bound",
        detail=detail,
        excused_by=excuse,
        costs=costs,
    )
