"""Each scheme passes where it compresses, and a starved or damaged version is violated."""

from dataclasses import replace

import numpy as np
import pytest

from schemes import discrete
from tests.support import run_inline
from verify.checks.attack import Attack
from verify.checks.guarantee import GuaranteeCheck
from verify.checks.witnesses import read_claim
from verify.errors import InputError
from verify.kinds.catalogue import kind_named
from verify.running.context import Settings
from verify.running.trials import run_trial
from verify.suite.discrete import SCHEMES
from verify.targets.target import Target

CATALOGUE = {scheme.name: scheme for scheme in SCHEMES}
SMALL_GRAPH = {"vertices": 64}


def check(name, *parts, target=None, **params):
    claim = CATALOGUE[name].claim(**params)
    if target is not None:
        claim = replace(claim, target=Target.of(target))
    only = tuple(f"guarantee/{name}/{part}" for part in parts)
    return run_inline([GuaranteeCheck(claim)], Settings(only=only))


class LectureRowsAlone(discrete.F2BinarySearch):
    """The printed log₂ n rows, without the row of ones."""

    def measure_support(self, indices):
        return super().measure_support(indices)[1:]

    def recover_support(self, y):
        return super().recover_support([y.any(), *y])


class OneSumShort(discrete.F2BCH):
    def __init__(self, *, n, k):
        super().__init__(n=n, k=k - 1)


class GivesUpWithoutFirstSum(discrete.F2BCH):
    def _decode(self, words):
        return super()._decode(words if words[0] else 0 * words)


class RemembersTheVector(discrete.F2BCH):
    last = ()

    def measure_support(self, indices):
        self.last = indices
        return np.zeros(1, np.uint8)

    def recover_support(self, y):
        return self.last


class SendsWholeNumbers(discrete.F2BinarySearch):
    def measure_support(self, indices):
        return np.array([sum(indices + 1)])

    def recover_support(self, y):
        return y[y > 0] - 1


class WrappingMoment(discrete.OneSparse):
    def _sums(self, cell):
        total, moment = super()._sums(cell)
        return total, (moment + 2**63) % 2**64 - 2**63


class AtMostOneBucket(discrete.OneSparseTest):
    def is_one_sparse(self):
        return super().is_one_sparse() or not self.state.any()


class Untested(discrete.L0Sampler):
    """Trusts the densest sample whose sums name an entry."""

    def sample(self):
        return next(filter(None, map(self._entry, np.flatnonzero(self.state[:, 0])[::-1])), None)


class LowestIndexFirst(discrete.L0Sampler):
    def sample(self):
        cells = np.flatnonzero(self.state[:, 0])
        return min(
            (self._entry(cell) for cell in cells if self._passes(cell) and self._entry(cell)), default=None
        )


class IgnoresDeletions(discrete.SpanningForest):
    def delete(self, u, v):
        pass


class IgnoresMerges(discrete.SpanningForest):
    def merge(self, other):
        pass


class RepeatsAnEdge(discrete.SpanningForest):
    def forest(self):
        edges = super().forest()
        return edges[:1] + edges[:-1]


class OneRowPairShort(discrete.Vandermonde):
    def __init__(self, *, n, k):
        super().__init__(n=n, k=k - 1)


class RoundedSums(discrete.Vandermonde):
    def measure(self, x):
        return super().measure(x).astype(float)


DAMAGED = [
    ("f2-binary-search", "every-vector", LectureRowsAlone, {}, "returned another vector"),
    ("f2-binary-search", "weights", SendsWholeNumbers, {}, "wrong shape or type"),
    ("f2-random", "weights", None, {"m": 20}, "returned another vector"),
    ("f2-random", "every-vector", None, {"m": 15}, "returned another vector"),
    ("f2-random", "confused-pairs", None, {"m": 12}, "returned another vector"),
    ("f2-random", "given-set", None, {"m": 5}, "returned another vector"),
    ("f2-bch", "weights", OneSumShort, {}, "raised RecoveryError"),
    ("f2-bch", "subspaces", GivesUpWithoutFirstSum, {}, "returned another vector"),
    ("f2-bch", "weights", RemembersTheVector, {}, "returned another vector"),
    ("one-sparse", "large-values", WrappingMoment, {}, ""),
    ("one-sparse-test", "cancelling-triple", None, {"tests": 2}, "accepted several entries"),
    ("one-sparse-test", "survivors", AtMostOneBucket, {}, "accepted the zero vector"),
    ("l0-sampler", "support-sizes", None, {"repetitions": 1, "delta": 0.02}, "returned no sample"),
    ("l0-sampler", "impostors", Untested, {"delta": 0.02}, "returned"),
    ("l0-sampler", "uniformity", LowestIndexFirst, {}, ""),
    ("l0-sampler-compact", "support-sizes", None, {"repetitions": 1, "delta": 0.02}, "returned no sample"),
    ("spanning-forest", "every-vertex", None, SMALL_GRAPH | {"rounds": 3}, "raised RecoveryError"),
    ("spanning-forest", "deletions", IgnoresDeletions, SMALL_GRAPH, "an edge that is not there"),
    ("spanning-forest", "merges", IgnoresMerges, SMALL_GRAPH, ""),
    ("spanning-forest", "dense-graphs", RepeatsAnEdge, SMALL_GRAPH, "returned a cycle"),
    ("vandermonde", "random", OneRowPairShort, {}, "raised RecoveryError"),
    ("vandermonde", "random", RoundedSums, {}, "raised RecoveryError"),
]


def test_every_scheme_has_a_damaged_version():
    assert {name for name, *_ in DAMAGED} == set(CATALOGUE)


@pytest.mark.parametrize(("name", "part", "target", "params", "cause"), DAMAGED)
def test_a_starved_or_damaged_scheme_is_violated(name, part, target, params, cause):
    (result,) = [r for r in check(name, part, target=target, **params).results if r.id.endswith(part)]
    assert result.verdict == "violated"
    assert cause in result.finding.cause
    assert result.witness


@pytest.mark.parametrize(
    ("name", "part", "params"),
    [
        ("f2-random", "every-vector", {"m": 12}),
        ("f2-random", "given-set", {"m": 2}),
        ("one-sparse-test", "cancelling-triple", {"tests": 1}),
        ("spanning-forest", "merges", SMALL_GRAPH | {"rounds": 1}),
    ],
)
def test_witnesses_hold_a_trial_that_fails_again(name, part, params):
    witnesses = check(name, part, **params).witnesses.values()
    assert witnesses
    for witness in witnesses:
        claim = read_claim(witness["claim"])
        instance = kind_named(claim.kind).read(witness["instance"])
        assert run_trial(Attack(claim=claim, given=instance), witness["seed"]).loss == 1


@pytest.mark.parametrize("name", CATALOGUE)
@pytest.mark.campaign
def test_the_scheme_passes_against_every_adversary(name):
    results = check(name, **(SMALL_GRAPH if name == "spanning-forest" else {})).results
    assert len(results) >= 5
    assert {result.verdict for result in results} == {"pass"}


@pytest.mark.parametrize("profile", ["quick", "ci", "deep"])
@pytest.mark.parametrize("name", CATALOGUE)
def test_the_scheme_compresses(name, profile):
    claim = CATALOGUE[name].claim(profile)
    share = 1 / 2 if claim.kind == "f2" else 1 / 4
    assert CATALOGUE[name].limits(claim.params)["measurements"] <= share * kind_named(claim.kind).length(
        claim
    )
    if claim.kind == "f2":
        small = kind_named("f2").families(claim)[4].members[0].draw(np.random.default_rng(0))
        assert claim.call(0, n=small.n, k=small.k).m <= small.n / 2


@pytest.mark.parametrize("name", ["one-sparse-test", "l0-sampler"])
def test_the_printed_constants_are_vacuous(name):
    results = check(name, "large-values", n=4, constants="proof").results
    assert {(result.verdict, result.vacuous) for result in results} == {("pass", True)}


def test_a_sketch_larger_than_its_formula_is_violated():
    def padded(vertices, delta, seed):
        return discrete.SpanningForest(vertices=vertices, delta=delta, seed=seed, rounds=20)

    results = check("spanning-forest", "merges", "cost", target=padded, **SMALL_GRAPH).results
    assert [result.verdict for result in results] == ["pass", "violated"]


def test_a_search_too_large_to_run_is_bad_usage_and_no_violation():
    with pytest.raises(InputError, match="F2BCH recovers at any size"):
        check("f2-random", k=40)


def test_the_printed_rows_of_theorem_1_keep_the_claim():
    results = check("f2-random", "every-vector", "given-set", k=1, constants="proof").results
    assert {result.verdict for result in results} == {"pass"}
