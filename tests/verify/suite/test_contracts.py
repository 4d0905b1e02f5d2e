"""The contracts of the kinds that only built-in schemes have."""

import json
from dataclasses import replace

import numpy as np
import pytest

import schemes
from tests.support import run_inline
from verify.checks.contracts import ContractCheck
from verify.kinds.catalogue import kind_of
from verify.running.context import Settings
from verify.suite.catalogue import scheme_named
from verify.targets.target import Target


def peeks(oracle, k):
    oracle.measure(schemes.StableNorm(n=oracle.n, delta=0.5))
    return oracle._signals[0].top(k)


def ignores_its_seed(oracle, k, delta, seed):
    return schemes.batch_two_round(
        oracle, k=k, delta=delta, seed=int(np.random.default_rng().integers(2**31))
    )


class Shifted(schemes.StableNorm):
    def measure(self, x):
        return super().measure(x) + 1


class Normalises(schemes.MatrixSparsity):
    def measure(self, x):
        y = super().measure(x)
        x *= 0.5
        return y


class UnionOfColumns(schemes.F2Random):
    def measure_support(self, indices):
        measure = super().measure_support
        return np.bitwise_or.reduce([measure([]), *(measure([index]) for index in indices)])


class SortsInPlace(schemes.F2Random):
    def measure_support(self, indices):
        indices[:] = indices[::-1]
        return super().measure_support(indices)


class OneBuffer(schemes.F2Random):
    def measure_support(self, indices):
        y = super().measure_support(indices)
        buffer = vars(self).setdefault("buffer", y)
        buffer[:] = y
        return buffer


class SharesItsArgument(schemes.SpanningForest):
    def merge(self, other):
        self.__dict__ = other.__dict__


class InsertsOnDeletion(schemes.SpanningForest):
    def delete(self, u, v):
        self.insert(u, v)


class ForestInserts(schemes.SpanningForest):
    def forest(self):
        edges = super().forest()
        for u, v in edges:
            self.insert(u, v)
        return edges


@pytest.mark.parametrize(
    "name",
    ["adaptive-recovery", "batch-two-round", "noise-capped", "l0-norm", "effective-rank", "f2-random"],
)
def test_a_scheme_keeps_its_contracts(name):
    results = run_inline([ContractCheck(scheme_named(name).claim())]).results
    assert {result.verdict for result in results} == {"pass"}


@pytest.mark.parametrize(
    ("name", "target", "law"),
    [
        ("adaptive-recovery", peeks, "recovers-from-answers-alone"),
        ("batch-two-round", ignores_its_seed, "repeatable"),
        ("l1-norm", Shifted, "linear"),
        ("matrix-sparsity", Normalises, "leaves-input-alone"),
        ("f2-random", UnionOfColumns, "linear"),
        ("f2-random", SortsInPlace, "leaves-input-alone"),
        ("f2-random", OneBuffer, "repeatable"),
        ("spanning-forest", SharesItsArgument, "merges"),
        ("spanning-forest", InsertsOnDeletion, "deletes"),
        ("spanning-forest", ForestInserts, "repeatable"),
    ],
)
def test_a_broken_contract_leaves_a_witness_that_breaks_it_again(name, target, law):
    small = {"vertices": 32} if name == "spanning-forest" else {}
    claim = replace(scheme_named(name).claim(**small), target=Target.of(target))
    report = run_inline([ContractCheck(claim)], Settings(only=(f"contract/{name}/{law}",)))
    assert [result.verdict for result in report.results] == ["violated"]
    [witness] = json.loads(json.dumps(dict(report.witnesses))).values()
    contracts = kind_of(claim).contracts
    assert contracts.laws[law][1](claim, contracts.read(witness["example"]))
