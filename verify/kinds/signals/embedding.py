"""Targets whose ``measure(x)`` keeps the length of x."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any, cast

import numpy as np

from adversaries import directions
from adversaries.family import Family, Rng
from adversaries.search import mutate_signal
from adversaries.space import DEFAULT_TAIL, SignalSpace, signs
from adversaries.sweeps import ladder
from schemes.guarantees import EmbeddingGuarantee, Guarantee
from schemes.vectors import Floats, SparseVector, norm
from verify.claims.claim import Claim
from verify.claims.options import SIGNAL
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.kinds.answers import read_measurements, require_methods
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.signals import linear_laws, signal_findings
from verify.kinds.signals.measuring import measure
from verify.kinds.signals.vector_kind import VectorKind, fingerprint
from verify.running.outcome import ImpossibleAnswerError, Outcome, TargetFailedError
from verify.scripts.pieces import signals
from verify.scripts.recipe import Recipe

_BAD_LUCK = 1e-8
_DIAGNOSED = 24
_FEW = 32
_USUALLY_MEASURED, _MOST_MEASURED, _LEAST_SUPPORT = 64, 2048, 512


def _near_the_kernel(kind: "EmbeddingKind", claim: Claim, seed: int, effort: int) -> Bout[SparseVector]:
    """Measure ever more random vectors, and then the combination of them that should come out shortest.

    Among t vectors and m rows one shrinks by about √(t/m), so far fewer than m are enough.
    """
    embedding, space, rng = claim.call(seed), _space(claim), np.random.default_rng([seed, 1])
    rows = _image(embedding, space.scatter(np.ones(1), rng)).size
    # With fewer rows than columns there is a kernel, so the search is sure to end.
    most = min(rows + 1 if rows < space.n else effort * _USUALLY_MEASURED, _MOST_MEASURED, space.n)
    places = space.places(min(space.n, max(2 * most, _LEAST_SUPPORT)), rng)
    vectors: list[Floats] = []
    images: list[Floats] = []
    for count in ladder(most, least=2, step=2):
        while len(vectors) < count:
            vectors.append(claim.domain.fit(signs(places.size, rng)))
            images.append(_image(embedding, SparseVector(space.n, places, vectors[-1])))
        if any(image.size != rows for image in images):
            raise ImpossibleAnswerError("returned measurements of different lengths")
        unit = np.abs(vectors[0]).max()
        shortest, length = directions.shortest_combination(np.array(vectors) / unit, np.array(images) / unit)
        if length < 1 - 1.1 * claim.params.eps:
            break
    x = space.signal(places, shortest)
    outcome = _judged(claim, x, _image(embedding, x))
    return Bout(replace(outcome, loss=float(outcome.loss > 0)), len(vectors) + 2, 0, lambda: x)


class EmbeddingKind(VectorKind):
    guarantee_types = (EmbeddingGuarantee,)
    methods = ("measure(x)",)
    promises: Mapping[str, str] = {"norm": "‖y‖₂ is within 1±ε of ‖x‖₂"}
    options = (SIGNAL,)
    needs = ("n", "eps")
    attacks = directions.ATTACKS
    adaptive_attacks: Mapping[str, AdaptiveAttack] = {
        "kernel": AdaptiveAttack("the combination of measured vectors that shrinks most", _near_the_kernel)
    }
    # Every example builds several matrices, which is slow for an embedding.
    contracts = linear_laws.contracts(lambda claim: _space(claim), share=0.5)

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        return EmbeddingGuarantee(eps=params.eps, delta=params.delta)

    def behaviour(self, claim: Claim, seed: int) -> object:
        embedding = claim.call(seed)
        require_methods(claim, embedding, *self.methods)
        return fingerprint(claim, embedding, _gaussian(claim, 0))

    def space(self, claim: Claim) -> SignalSpace:
        return _space(claim)

    def memory(self, claim: Claim) -> float:
        return 48.0 * claim.params.n

    def families(self, claim: Claim) -> Sequence[Family[SparseVector]]:
        return directions.direction_families(_space(claim), claim.signal)

    def trial(self, claim: Claim, instance: SparseVector, seed: int) -> Outcome:
        return _judged(claim, instance, _image(claim.call(seed), instance))

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        return "relative error of the norm", claim.params.eps

    def mutate(self, claim: Claim, instance: SparseVector, rng: Rng) -> SparseVector | None:
        return mutate_signal(_space(claim), instance, rng) if claim.seeded else None

    def recipe(self, claim: Claim, instance: SparseVector, seed: int) -> Recipe:
        guarantee = cast(EmbeddingGuarantee, claim.guarantee)
        case = {"x": signal_findings.signal_data(instance)}
        return Recipe(signals.embed, case, {"error": guarantee.eps + guarantee.rtol})

    def diagnose(self, claim: Claim, instance: SparseVector, seed: int) -> str:
        if not instance.nnz:
            return ""
        ordinary = _space(claim).signal(instance.indices, instance.values)
        stretches, m = np.empty((2, _DIAGNOSED)), 0
        try:
            for turn in range(_DIAGNOSED):
                embedding = claim.call(seed + turn)
                for row, x in enumerate((_gaussian(claim, seed + turn), ordinary)):
                    y = _image(embedding, x)
                    stretches[row, turn], m = norm(y, 2) / norm(x.values, 2), y.size
        except TargetFailedError:
            return ""
        middle, spread = stretches[0].mean(), stretches[0].std()
        if abs(middle - 1) > max(claim.params.eps / 2, 2 * spread):
            return (
                f"Even dense vectors come out {middle:.3g} ± {spread:.2g} times as long: check the scaling."
            )
        dense, own = np.mean(np.abs(stretches - 1) > claim.params.eps, axis=1)
        sentences = [_too_few_rows(m, claim.params.eps, claim.guarantee.delta + claim.tolerance)]
        if instance.nnz <= _FEW and own > dense + 0.2:
            sentences.append("Dense vectors fare far better, so the columns are too unequal, or too alike.")
        return " ".join(filter(None, sentences))

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        if claim.seeded or not (delta := claim.guarantee.delta + claim.tolerance):
            return ()
        return [
            f"One fixed matrix may be unlucky in its columns, so it may fail on {_lucky_rate(claim):.1%} "
            f"of a family's vectors: a failure counts as {delta / _lucky_rate(claim):.2g}. "
            "Take a seed to be held to δ."
        ]


def _judged(claim: Claim, x: SparseVector, y: Floats) -> Outcome:
    guarantee = cast(EmbeddingGuarantee, claim.guarantee)
    size, length, costs = norm(x.values, 2), norm(y, 2), {"measurements": y.size}
    if not size:
        detail = f"‖y‖₂ = {length:.3g} for x = 0"
        wrong = Outcome(loss=1, cause="does not map 0 to 0", detail=detail, costs=costs, refutes=True)
        return wrong if length else Outcome(loss=0, ratio=0, costs=costs)
    ratio = abs(length / size - 1) / (guarantee.eps + guarantee.rtol)
    if ratio <= 1:
        return Outcome(loss=0, ratio=ratio, error=length / size - 1, costs=costs)
    delta = guarantee.delta + claim.tolerance
    return Outcome(
        loss=1 if claim.seeded or not delta else delta / _lucky_rate(claim),
        ratio=ratio,
        error=length / size - 1,
        cause="error above the bound",
        # One column of a fixed matrix may be short by luck, but not empty.
        confused=length > 0,
        detail=f"‖y‖₂ = {length / size:.4g}·‖x‖₂, allowed 1±{guarantee.eps:g}",
        costs=costs,
    )


def _space(claim: Claim) -> SignalSpace:
    n, tail = claim.params.n, claim.params.get("tail", DEFAULT_TAIL)
    return SignalSpace(
        n=n, k=min(n, 2), eps=claim.params.eps, domain=claim.domain, tail=tail, seeded=claim.seeded
    )


def _gaussian(claim: Claim, seed: int) -> SparseVector:
    return directions.direction_families(_space(claim), None)[0].members[0].draw(np.random.default_rng(seed))


def _image(embedding: Any, x: SparseVector) -> Floats:
    y = read_measurements(measure(embedding, x))
    if not np.isfinite(y).all():
        raise ImpossibleAnswerError("returned NaN or infinity")
    return y


def _too_few_rows(m: int, eps: float, delta: float) -> str:
    from scipy.special import chdtr, chdtrc

    def gaussian_rate(rows: int) -> float:
        return float(chdtr(rows, rows * (1 - eps) ** 2) + chdtrc(rows, rows * (1 + eps) ** 2))

    if not m or not 0 < delta < gaussian_rate(m):
        return ""
    enough = m
    while gaussian_rate(enough) > delta / 4:
        enough = math.ceil(1.05 * enough)
    return (
        f"With {m:,} rows, even a Gaussian matrix fails {gaussian_rate(m):.1%} of the time; "
        f"{enough:,} rows would do for one."
    )


def _lucky_rate(claim: Claim) -> float:
    """The share of a member's vectors that one draw of a sound matrix exceeds only by extreme bad luck."""
    unrelated = max(claim.params.n // directions.PATTERN_SIZE, 1)
    return _upper_share(unrelated, claim.guarantee.delta + claim.tolerance)


@cache
def _upper_share(count: int, delta: float) -> float:
    from scipy.stats import binom

    return max(float(binom.isf(_BAD_LUCK, count, delta)) / count, delta)
