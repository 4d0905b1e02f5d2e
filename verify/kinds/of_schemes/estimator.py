"""Estimators of numerical sparsity and effective rank, whose intervals must cover under bounded noise."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any, cast

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.matrix_signals import semidefinite_families, structure_family
from adversaries.noise import BOUNDED_PATTERNS, NoisySignal, bounded_errors, noise_families, with_noise
from adversaries.space import SignalSpace
from schemes.estimation import effective_rank, numerical_sparsity
from schemes.estimation.intervals import CoverageGuarantee, RankCoverage, SparsityCoverage
from schemes.vectors import Floats, SparseVector, norm
from verify.claims.claim import Claim
from verify.kinds.answers import read_measurements, read_number, require_methods
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Contracts
from verify.kinds.signals.linear_laws import MEASURING, Example, read_example
from verify.kinds.signals.noisy import NoisyKind
from verify.running import guard
from verify.running.outcome import Outcome

_NOISE_LEVELS = (0.01, 0.1, 0.3)
#: An estimator assumes no sparsity. This is only the size of the families' heads.
_HEAD = 8


@dataclass(frozen=True)
class _Flat:
    """A sketch of matrices, as one of their entries."""

    sketch: Any
    shape: tuple[int, ...]

    def measure(self, x: Floats) -> Any:
        return self.sketch.measure(x.reshape(self.shape))


class _FlatClaim(Claim):
    def call(self, seed: int, *arguments: Any, **extra: Any) -> _Flat:
        return _Flat(super().call(seed), _kind(self).shape(self))

    def call_again(self, seed: int, *arguments: Any, **extra: Any) -> _Flat:
        return _Flat(super().call_again(seed), _kind(self).shape(self))


def _kind(claim: Claim) -> "_EstimatorKind":
    return cast(_EstimatorKind, kind_of(claim))


def _on_entries(law: Callable[[Claim, Example], str], claim: Claim, example: Example) -> str:
    return law(_FlatClaim(**{each.name: getattr(claim, each.name) for each in fields(claim)}), example)


def _examples(claim: Claim, rng: Rng, count: int) -> Iterator[Example]:
    """With positive factors, so that a sum of semidefinite matrices is one too."""
    families = [family.members for family in _kind(claim).signals(claim) if family.members]
    for turn in range(count // 2):
        members = families[turn % len(families)]
        x, z = (members[index].draw(rng) for index in rng.integers(len(members), size=2))
        yield Example(x, z, (1.0, 2.0, 0.37)[turn % 3], int(rng.integers(2**31)))


class _EstimatorKind(NoisyKind):
    """The target is a class with ``measure(x) -> y`` and ``estimate(y, noise=, delta=)``.

    That returns an object with ``value``, ``low`` and ``high``. The noise is ρ·``gamma``·‖x‖₂.
    """

    contracts = Contracts(
        {name: (promise, partial(_on_entries, law)) for name, (promise, law) in MEASURING.items()},
        _examples,
        read_example,
    )

    @abstractmethod
    def shape(self, claim: Claim) -> tuple[int, ...]: ...

    def truth(self, signal: Any) -> float:
        return numerical_sparsity(signal)

    def sizes(self, claim: Claim) -> SignalSpace:
        n = math.prod(self.shape(claim))
        return SignalSpace(n=n, k=min(_HEAD, n))

    def covers(self, claim: Claim, x: SparseVector) -> bool:
        return x.nnz > 0

    def behaviour(self, claim: Claim, seed: int) -> object:
        sketch = claim.call(seed)
        require_methods(claim, sketch, "measure(x)", "estimate(y, *, noise, delta)")
        return read_measurements(guard.call(sketch.measure, np.ones(self.shape(claim)))).tobytes()

    def memory(self, claim: Claim) -> float:
        return 64.0 * self.length(claim) + 2**28

    def families(self, claim: Claim) -> Sequence[Family[NoisySignal]]:
        signals = self.signals(claim)
        # Noise that is relative to ‖x‖₂ moves the ℓ1 norm most where that is small. One entry would not do:
        # no interval can miss s(x) = 1 from below. In a square matrix these two lie on the diagonal.
        space = self.space(claim)
        pair = Member(
            "two equal entries",
            lambda rng: space.signal(np.unique([0, space.n - 1]), np.ones(min(2, space.n))),
        )
        noisy = noise_families(BOUNDED_PATTERNS, _NOISE_LEVELS, [pair, signals[0].members[-1]])
        return [*with_noise(signals, 0.0, "uniform"), *noisy]

    def trial(self, claim: Claim, instance: NoisySignal, seed: int) -> Outcome:
        guarantee, x = cast(CoverageGuarantee, claim.guarantee), instance.signal
        signal = x.to_dense().reshape(self.shape(claim))
        truth = self.truth(signal)
        sketch = claim.call(seed)
        y = read_measurements(guard.call(sketch.measure, signal))
        noise = instance.level * claim.params.get("gamma", 1.0) * norm(x.values, 2)
        y += noise * bounded_errors(instance.pattern, noise, np.random.default_rng(seed), y)
        answer = guard.call(sketch.estimate, y, noise=noise, delta=guarantee.delta)
        value, low, high = (
            read_number(guard.call(getattr, answer, name)) for name in ("value", "low", "high")
        )

        least, most = (end * end for end in guarantee.band(instance.level))
        widest = guarantee.widest(instance.level)
        slack = 1 + guarantee.rtol
        if not least / slack <= value / truth <= most * slack:
            cause = "estimate outside the theorem's bounds"
        elif not low / slack <= truth <= high * slack:
            cause = "interval misses the true value"
        elif not (widest[0] / slack <= low / truth and high / truth <= widest[1] * slack):
            cause = "interval wider than the theorem allows"
        else:
            cause = ""
        error = value / truth - 1
        detail = (
            f"estimate {value:.4g} with interval [{low:.4g}, {high:.4g}] for a true value of {truth:.4g}; "
            f"the theorem allows estimates from {least * truth:.4g} to {most * truth:.4g}"
        )
        return Outcome(
            loss=float(bool(cause)),
            ratio=error / ((most if error > 0 else least) - 1),
            cause=cause,
            detail=detail if cause else "",
            costs={"measurements": y.size},
        )


class SparsityEstimatorKind(_EstimatorKind):
    """Of vectors of length ``n``."""

    guarantee_types = (SparsityCoverage,)

    def shape(self, claim: Claim) -> tuple[int, ...]:
        return (claim.params["n"],)

    def signals(self, claim: Claim) -> list[Family[SparseVector]]:
        return [
            replace(family, members=(), skipped="s(x) is undefined at zero")
            if family.name == "zero"
            else family
            for family in super().signals(claim)
        ]


class MatrixSparsityEstimatorKind(SparsityEstimatorKind):
    """Of matrices with ``rows`` and ``columns``."""

    options = ()

    def shape(self, claim: Claim) -> tuple[int, ...]:
        return claim.params["rows"], claim.params["columns"]

    def signals(self, claim: Claim) -> list[Family[SparseVector]]:
        rows, columns = self.shape(claim)
        return [*super().signals(claim), structure_family(rows, columns, claim.domain)]


class RankEstimatorKind(_EstimatorKind):
    """Of positive semidefinite matrices with ``rows`` rows."""

    guarantee_types = (RankCoverage,)
    options = ()

    def shape(self, claim: Claim) -> tuple[int, ...]:
        return claim.params["rows"], claim.params["rows"]

    def signals(self, claim: Claim) -> list[Family[SparseVector]]:
        return semidefinite_families(claim.params["rows"], claim.domain)

    def truth(self, signal: Any) -> float:
        return effective_rank(signal)

    def mutate(self, claim: Claim, instance: NoisySignal, rng: Rng) -> None:
        """A change to single entries would leave the semidefinite cone."""

    def simplify(self, claim: Claim, instance: NoisySignal) -> Iterator[NoisySignal]:
        if instance.level:
            yield replace(instance, level=0.0)
        rows, columns = np.divmod(instance.indices, claim.params["rows"])
        used = np.unique(rows)
        # A principal submatrix is semidefinite too.
        for count in sorted({1, 2, used.size // 2} & set(range(1, used.size))):
            kept = np.maximum(rows, columns) < used[count]
            yield replace(instance, indices=instance.indices[kept], values=instance.values[kept])
