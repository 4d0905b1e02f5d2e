"""Targets over F₂, with ``measure_support(indices) -> bits`` and ``recover_support(bits) -> indices``."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from adversaries.bit_vectors import (
    BitVectors,
    Support,
    bit_families,
    confused_pair,
    describe_support,
    simpler_vectors,
)
from adversaries.family import Family, Member, Rng
from schemes.discrete.guarantees import F2Guarantee
from schemes.validation import ParameterError
from schemes.vectors import SparseVector
from verify.claims.claim import Claim
from verify.kinds.answers import require_methods, wrong_form
from verify.kinds.kind import Kind
from verify.kinds.of_schemes.pairs import Pair, pair_contracts
from verify.running import guard
from verify.running.outcome import Outcome, TargetFailedError


def _guarantee(claim: Claim) -> F2Guarantee:
    assert isinstance(claim.guarantee, F2Guarantee)
    return claim.guarantee


def _measure(sketch: Any, support: Support) -> np.ndarray:
    y = guard.call(sketch.measure_support, np.array(support, np.int64))
    if not isinstance(y, np.ndarray) or y.ndim != 1 or y.dtype.kind not in "biu" or (y >> 1).any():
        raise wrong_form("an array of zeros and ones", y)
    return y


def _recover(sketch: Any, y: np.ndarray) -> Support:
    answer = guard.call(sketch.recover_support, y)
    try:
        return tuple(sorted(map(int, answer)))
    except (TypeError, ValueError):
        raise wrong_form("a sequence of indices", answer) from None


def _linear(claim: Claim, pair: Pair[BitVectors]) -> str:
    x, z = pair.first.supports[0], pair.second.supports[0]
    y_x, y_z, y_sum = (_measure(claim.call(pair.seed), each) for each in (x, z, tuple(sorted({*x} ^ {*z}))))
    same = y_x.shape == y_z.shape and np.array_equal(y_x ^ y_z, y_sum)
    return "" if same else "the measurements of x + z are not the sum of those of x and z, modulo 2"


def _leaves_input_alone(claim: Claim, pair: Pair[BitVectors]) -> str:
    sketch, given = claim.call(pair.seed), np.array(pair.first.supports[0], np.int64)
    y = guard.call(sketch.measure_support, given)
    if tuple(given.tolist()) != pair.first.supports[0]:
        return "measure_support changed its argument"
    before = np.array(y)
    _recover(sketch, y)
    return "" if np.array_equal(before, y) else "recover_support changed its argument"


def _repeatable(claim: Claim, pair: Pair[BitVectors]) -> str:
    sketch, x = claim.call(pair.seed), pair.first.supports[0]
    y = _measure(sketch, x)
    before = y.copy()
    for other in (sketch, claim.call(pair.seed + 1)):
        _measure(other, pair.second.supports[0])
    if not np.array_equal(before, y):
        return "the next call of measure_support changed what the first had returned"
    again = (_measure(each, x) for each in (sketch, claim.call_again(pair.seed)))
    return (
        "" if all(np.array_equal(before, y) for y in again) else "one vector and seed gave two measurements"
    )


_LAWS = {
    "linear": ("measure_support is linear over F₂", _linear),
    "leaves-input-alone": ("arguments are left alone", _leaves_input_alone),
    "repeatable": ("measurements repeat under one seed, and stay as they were", _repeatable),
}


def _as_stated(claim: Claim, vectors: BitVectors) -> bool:
    return bool(vectors.supports) and not vectors.given and vectors.n == claim.params.n


class F2Kind(Kind[BitVectors]):
    """The parameters ``small_n`` and ``small_k`` give the size at which every vector is tried."""

    guarantee_types = (F2Guarantee,)
    instance_type = BitVectors
    contracts = pair_contracts(BitVectors, _LAWS, _as_stated)

    def families(self, claim: Claim) -> Sequence[Family[BitVectors]]:
        guarantee, n = _guarantee(claim), claim.params["n"]
        return bit_families(
            n,
            guarantee.k,
            small_n=min(n, claim.params.get("small_n", 64)),
            small_k=min(guarantee.k, claim.params.get("small_k", 2)),
            fixed_matrix=guarantee.for_all,
            any_set=guarantee.any_set,
        )

    def usual(self, claim: Claim) -> Sequence[Member[BitVectors]]:
        """Vectors of the full weight only."""
        return super().usual(claim)[:1]

    def trial(self, claim: Claim, instance: BitVectors, seed: int) -> Outcome:
        promise: dict[str, Any] = {"k": instance.k}
        if instance.given:
            vectors = [SparseVector.of(instance.n, ones, np.ones(len(ones))) for ones in instance.supports]
            promise = {"k": None, "vectors": vectors}
        # Two objects, so that nothing but y can pass from the measurement to the recovery.
        sketch, decoder = (claim.call(seed, n=instance.n, **promise) for _ in range(2))
        rows = _measure(sketch, ()).size
        as_stated = (instance.n, promise["k"]) == (claim.params["n"], _guarantee(claim).k)
        costs = {"measurements": rows} if as_stated else {}
        columns = {
            index: int.from_bytes(np.packbits(_measure(sketch, (index,)))) for index in instance.window
        }
        for support in (*confused_pair(columns, instance.k), *instance.supports):
            found = _recover(decoder, _measure(sketch, support))
            if found != support:
                detail = f"returned {describe_support(found)} for {describe_support(support)}"
                return Outcome(loss=1, cause="returned another vector", detail=detail, costs=costs)
        return Outcome(loss=0, costs=costs)

    def describe(self, claim: Claim, instance: BitVectors) -> str:
        return str(instance)

    def behaviour(self, claim: Claim, seed: int) -> object:
        sketch = claim.call(seed)
        require_methods(claim, sketch, "measure_support(indices)", "recover_support(y)")
        try:
            _recover(sketch, _measure(sketch, ()))
            return [_measure(sketch, (index,)).tolist() for index in range(min(claim.params["n"], 16))]
        except TargetFailedError as failure:
            if isinstance(failure.__cause__, ParameterError):
                raise  # A size that the decoder declines is bad usage, not a failed trial.
            return None

    def mutate(self, claim: Claim, instance: BitVectors, rng: Rng) -> BitVectors | None:
        if not instance.supports:
            return None
        first, *others = instance.supports
        moved = {int(rng.integers(instance.n)), *rng.permutation(first)[1:].tolist()}
        return replace(instance, supports=(tuple(sorted(moved)), *others))

    def simplify(self, claim: Claim, instance: BitVectors) -> Iterator[BitVectors]:
        return simpler_vectors(instance)
