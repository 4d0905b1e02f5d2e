"""The kinds by name. Witnesses store these names, so they never change."""

import pkgutil
from collections.abc import Iterable
from functools import cache
from typing import Any

from schemes.validation import require_choice
from verify import user_kind
from verify.claims.claim import Claim
from verify.claims.options import COMMON, Option
from verify.errors import InputError
from verify.kinds.kind import Kind
from verify.kinds.own import OwnKind
from verify.kinds.stream_engine.kind import DeclaredKind, flaw_of
from verify.running.outcome import TargetBrokenError
from verify.stream_kind import StreamKind
from verify.targets.target import Target

#: The kinds that users can state. Where two offer a guarantee, the first that takes the options is meant.
STATED = {
    "sketch": "signals.sketch:SketchKind",
    "decoder": "signals.decoder:DecoderKind",
    "counter": "streams.counter:COUNTER",
    "sampler": "streams.sampler:SAMPLER",
    "embedding": "signals.embedding:EmbeddingKind",
    "hitters": "streams.hitters:HITTERS",
    "distinct": "streams.distinct:DISTINCT",
    "filter": "streams.filter:FILTER",
    "quantile": "streams.quantile:QUANTILE",
    "reconciler": "streams.reconciler:RECONCILER",
    "similarity": "streams.similarity:SIMILARITY",
    "reservoir": "streams.reservoir:RESERVOIR",
    "batch": "of_schemes.batch:BatchKind",
}
_OF_BUILT_IN_SCHEMES = {
    "subsample": "of_schemes.subsample:SubsampleKind",
    "adaptive": "of_schemes.adaptive:AdaptiveKind",
    "noise-capped": "of_schemes.noise_capped:NoiseCappedKind",
    "norm-estimator": "of_schemes.norm_estimator:NormEstimatorKind",
    "noisy-decoder": "signals.decoder:DecoderKind",  # Only old witnesses name it.
    "guided": "of_schemes.guided:GuidedKind",
    "sparsity-estimator": "of_schemes.estimator:SparsityEstimatorKind",
    "matrix-sparsity-estimator": "of_schemes.estimator:MatrixSparsityEstimatorKind",
    "rank-estimator": "of_schemes.estimator:RankEstimatorKind",
    "f2": "of_schemes.f2:F2Kind",
    "one-sparse": "of_schemes.one_sparse:ONE_SPARSE",
    "one-sparse-test": "of_schemes.one_sparse:ONE_SPARSE_TEST",
    "graph": "of_schemes.graph:GraphKind",
}


@cache
def kind_named(name: str) -> Kind[Any]:
    places = STATED | _OF_BUILT_IN_SCHEMES
    written = pkgutil.resolve_name(f"verify.kinds.{places[require_choice('kind', name, places)]}")
    return DeclaredKind(written) if isinstance(written, StreamKind) else written()


@cache
def kind_at(place: Target) -> Kind[Any]:
    """The kind that a user wrote there."""
    if place.origin == "exec":
        raise InputError(f"--kind {place.label}: a kind is declared in Python, and named as file.py:NAME")
    try:
        written = place.load()
    except TargetBrokenError as error:
        raise InputError(f"--kind {place.label}: {error.message}") from None
    if isinstance(written, StreamKind):
        if flaw := flaw_of(written):
            raise InputError(f"--kind {place.label} {flaw}")
        return DeclaredKind(written)
    if not isinstance(written, user_kind.Kind):
        raise InputError(
            f"--kind {place.label} must be a verify.Kind or StreamKind, not a {type(written).__name__}"
        )
    return OwnKind(written, place.label)


def kind_of(claim: Claim) -> Kind[Any]:
    return kind_at(claim.own_kind) if claim.own_kind else kind_named(claim.kind)


def stated_kinds() -> dict[str, Kind[Any]]:
    return {name: kind_named(name) for name in STATED}


def options_of(kinds: Iterable[Kind[Any]]) -> dict[str, Option]:
    """The common options and those of ``kinds``, by name."""
    return {option.name: option for option in (*COMMON, *(each for kind in kinds for each in kind.options))}


def promises() -> dict[str, str]:
    """Every guarantee that users can state, and what it promises."""
    return {name: text for kind in stated_kinds().values() for name, text in kind.promises.items()}
