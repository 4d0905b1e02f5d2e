"""What theory says about a claim's size: the textbook's figure, the lower bound and the signal's sparsity."""

import math
from dataclasses import dataclass

import numpy as np

from schemes.estimation import numerical_sparsity, suggested_measurements
from schemes.guarantees import ExactGuarantee, NormGuarantee
from schemes.validation import ParameterError
from verify.claims.claim import Claim
from verify.claims.params import Params
from verify.games import floors
from verify.kinds.catalogue import kind_of
from verify.kinds.of_schemes.f2 import F2Kind
from verify.kinds.signals.recovery import RecoveryKind
from verify.suite.catalogue import built_in_schemes
from verify.suite.scheme import Scheme

#: The built-in sketch whose proof a user's is measured against, by p, q and whether the output is k-sparse.
_COUNTERPARTS: dict[tuple[float, float, bool], str] = {
    (2, 2, False): "count-sketch-top2k",
    (2, 2, True): "count-sketch-topk",
    (1, 1, False): "count-min-topk",
    (1, 1, True): "count-min-topk",
    (math.inf, 2, False): "count-sketch",
}


@dataclass(frozen=True)
class Yardstick:
    source: str
    #: In terms of the varied parameter, and of measurements. Either may be unknown.
    size: int | None = None
    measurements: int | None = None


def scheme_of(claim: Claim) -> Scheme | None:
    return built_in_schemes().get(claim.target.label) if claim.target.origin == "built-in" else None


def textbook(claim: Claim, vary: str) -> Yardstick:
    guarantee, scheme = claim.guarantee, scheme_of(claim)
    params = Params({name: value for name, value in claim.params.items() if name != vary})
    if scheme and scheme.textbook_size and vary == scheme.size_parameter:
        size = scheme.textbook_size(params)
        proved = scheme.proof_measurements(params) if scheme.proof_measurements else None
        measurements = size if vary == "m" else None if proved is None else math.ceil(proved)
        return Yardstick(scheme.source, size, measurements)
    if "m" in kind_of(claim).input_shape and isinstance(guarantee, ExactGuarantee | NormGuarantee):
        rows = suggested_measurements(guarantee.k, params["n"])
        return Yardstick(
            "2k·ln(n/k), for basis pursuit on Gaussian rows", rows if vary == "m" else None, rows
        )
    if guarantee.tag == "count-min" and claim.kind == "counter" and guarantee.delta:
        shape = {
            "width": math.ceil(math.e / claim.params.eps),
            "depth": math.ceil(-math.log(guarantee.delta)),
        }
        source = (
            f"Cormode and Muthukrishnan: width e/ε = {shape['width']:,}, depth ln(1/δ) = {shape['depth']}"
        )
        return Yardstick(source, shape.get(vary), math.prod(shape.values()))
    if isinstance(guarantee, NormGuarantee) and not guarantee.for_all and guarantee.factor > 1:
        other = built_in_schemes().get(
            _COUNTERPARTS.get((guarantee.p, guarantee.q, guarantee.sparse_output), "")
        )
        if other and other.textbook_size and other.proof_measurements:
            goal = Params(
                {"n": params.n, "k": guarantee.k, "eps": guarantee.factor - 1, "delta": guarantee.delta}
            )
            try:
                width, proved = other.textbook_size(goal), other.proof_measurements(goal)
            except ParameterError:
                return Yardstick(f"the proof behind {other.name} does not cover these parameters")
            source = f"{other.name} with the constants of its proof ({other.source})"
            return Yardstick(source, {"width": width, "m": math.ceil(proved)}.get(vary), math.ceil(proved))
    return Yardstick("none is known for this guarantee and parameter")


def lower_bound(claim: Claim) -> Yardstick:
    """The best bound with explicit constants, on any scheme that keeps the guarantee for every signal."""
    guarantee, n = claim.guarantee, int(claim.params.get("n", 0))
    delta, bounds = guarantee.delta + claim.tolerance, [(0.0, "")]
    if isinstance(kind_of(claim), F2Kind):
        k = claim.params.get("k", 1)
        bounds.append((floors.f2_measurements(n, k, delta), "counting the vectors of weight k (Assadi)"))
    if isinstance(kind_of(claim), RecoveryKind) and isinstance(guarantee, ExactGuarantee | NormGuarantee):
        k, p = guarantee.k, getattr(guarantee, "p", 2)
        # With fewer than k rows, a Gaussian on k entries has a direction that can only be guessed.
        if guarantee.rtol < (1 - delta) * k ** (-1 / min(p, 1)):
            bounds.append((k, "k-sparse signals span k dimensions"))
            if guarantee.for_all:
                bounds.append((min(2 * k, n), "no null vector may have 2k entries or fewer"))
        if isinstance(guarantee, NormGuarantee) and guarantee.p == guarantee.q == 2 and guarantee.factor > 1:
            floor = floors.l2_measurements(n, k, guarantee.factor - 1, delta)
            bounds.append((floor, "Price and Woodruff, Theorem 4.4"))
            if guarantee.for_all:
                bounds.append((floors.for_all_l2_measurements(n, guarantee.factor), "n/C², for all signals"))
    floor_found, source = max(bounds)
    if floor_found <= 0:
        return Yardstick("none with explicit constants is known for this guarantee")
    return Yardstick(source, measurements=math.ceil(floor_found - 1e-9))


def own_sparsity(claim: Claim) -> tuple[float | None, int | None]:
    """s(x) = ‖x‖₁²/‖x‖₂² of the user's data, and the measurements that Lopes suggests for it."""
    if claim.signal is not None and claim.signal.nnz:
        sparsity = numerical_sparsity(claim.signal)
        return sparsity, suggested_measurements(sparsity, claim.signal.n)
    counts = np.array([count for _, count in claim.counts or ()], dtype=np.float64)
    return (numerical_sparsity(counts) if counts.any() else None), None
