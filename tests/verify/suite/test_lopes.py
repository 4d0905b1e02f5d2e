"""Each scheme keeps its claim against an adversary, and each way of damaging it is found."""

import json
from dataclasses import replace

import numpy as np
import pytest

from adversaries.noise import BALL_PATTERNS, ball_error
from schemes.estimation import EffectiveRank, MatrixSparsity, NumericalSparsity, numerical_sparsity
from schemes.oracle import Entries
from schemes.recovery import basis_pursuit, omp, sparsity_guided_recovery
from schemes.validation import ParameterError
from schemes.vectors import SparseVector
from tests.support import run_inline
from verify.checks.guarantee import GuaranteeCheck
from verify.errors import InputError
from verify.kinds.catalogue import kind_named
from verify.running.context import PROFILES, Settings
from verify.serial import from_data, to_data
from verify.suite.lopes import SCHEMES
from verify.targets.target import Target

BY_NAME = {scheme.name: scheme for scheme in SCHEMES}


def check(name, family, target=None, **changes):
    claim = BY_NAME[name].claim(**changes)
    claim = claim if target is None else replace(claim, target=Target.of(target))
    only = tuple(f"guarantee/{name}/{part}" for part in (family, "cost"))
    results = run_inline([GuaranteeCheck(claim)], Settings(only=only)).results
    assert [result.id for result in results] == list(only), results[0].traceback
    return results


class StarvedSparsity(NumericalSparsity):
    def __init__(self, n, m, seed):
        super().__init__(n, m // 16, seed=seed)


class DoubledVariance(NumericalSparsity):
    """Draws S₂(γ) as Definition 1 has it, which halves the estimate."""

    def measure(self, x):
        return super().measure(x) * np.repeat([1, 2**0.5], self.m // 2)


class MeanForMedian(NumericalSparsity):
    def _estimate_l1(self, y):
        return np.abs(y).mean()


class SaysNothing(NumericalSparsity):
    def estimate(self, y, **options):
        return replace(super().estimate(y, **options), low=1, high=self.n)


class DeafSparsity(NumericalSparsity):
    def estimate(self, y, *, noise, delta):
        return super().estimate(y, delta=delta)


class LowerTriangle(MatrixSparsity):
    def measure(self, x):
        return super().measure(np.tril(x))


class DiagonalOnly(EffectiveRank):
    def measure(self, x):
        return super().measure(np.diag(np.diag(x)))


class DeafRank(EffectiveRank):
    def estimate(self, y, *, noise, delta):
        return super().estimate(y, delta=delta)


def absolute_tolerance(A, y):
    return basis_pursuit(A, y, noise=1e-12)


def one_step_short(A, y, k):
    return omp(A, y, k - 1)


def ignores_noise(A, y, noise):
    return basis_pursuit(A, y)


def doubles_noise(A, y, noise):
    return basis_pursuit(A, y, noise=2 * noise)


def no_second_round(oracle, m, seed):
    return sparsity_guided_recovery(oracle, m=m // 4, budget=m // 4, seed=seed)


def spends_the_budget(oracle, budget, seed):
    return sparsity_guided_recovery(oracle, m=budget, budget=budget, seed=seed)


def reads_everything(oracle):
    return oracle.measure(Entries(np.arange(oracle.n)))[0]


ABOVE = "error above the bound"
OUTSIDE = "estimate outside the theorem's bounds"
MISSES = "interval misses the true value"
DAMAGE = [
    ("numerical-sparsity", "random", StarvedSparsity, {}, None),
    ("numerical-sparsity", "random", DoubledVariance, {}, OUTSIDE),
    ("numerical-sparsity", "random", MeanForMedian, {}, OUTSIDE),
    ("numerical-sparsity", "random", SaysNothing, {}, "interval wider than the theorem allows"),
    ("numerical-sparsity", "understating-noise", DeafSparsity, {}, MISSES),
    ("matrix-sparsity", "structure", LowerTriangle, {}, None),
    ("effective-rank", "flat-spectrum", DiagonalOnly, {}, OUTSIDE),
    ("effective-rank", "overstating-noise", DeafRank, {}, MISSES),
    ("basis-pursuit", "random", None, {"m": 40}, ABOVE),
    ("basis-pursuit", "scale", absolute_tolerance, {}, ABOVE),
    ("basis-pursuit-noisy", "opposing-noise", None, {"m": 18}, ABOVE),
    ("basis-pursuit-noisy", "random-noise", ignores_noise, {}, "not of least ℓ1 norm"),
    ("basis-pursuit-noisy", "random-noise", doubles_noise, {}, "residual above the noise"),
    ("omp", "exact-ties", None, {"m": 32}, ABOVE),
    ("omp", "random", one_step_short, {}, ABOVE),
    ("sparsity-guided-recovery", "densest", no_second_round, {}, ABOVE),
    (
        "sparsity-guided-recovery",
        "zero",
        spends_the_budget,
        {},
        "more measurements than the sparsity calls for",
    ),
    ("lp-uniform", "confusable", None, {"m": 150 // 2}, ABOVE),
]


@pytest.mark.parametrize(("name", "family"), sorted({case[:2] for case in DAMAGE}))
@pytest.mark.campaign
def test_the_scheme_passes_where_its_damaged_versions_fail(name, family):
    for result in check(name, family):
        assert (result.verdict, result.vacuous) == ("pass", False)


@pytest.mark.parametrize(("name", "family", "target", "changes", "cause"), DAMAGE)
def test_a_starved_or_damaged_scheme_is_violated(name, family, target, changes, cause):
    result, _ = check(name, family, target, **changes)
    assert result.verdict == "violated"
    assert result.witness
    assert cause in (None, result.finding.cause)


def test_reading_the_whole_signal_breaks_the_stated_cost():
    _, cost = check("sparsity-guided-recovery", "densest", reads_everything)
    assert (cost.verdict, cost.vacuous) == ("violated", True)


@pytest.mark.parametrize(
    ("name", "target", "changes", "message"),
    [
        ("numerical-sparsity", dict, {}, r"no measure\(x\)"),
        ("sparsity-guided-recovery", None, {"budget": 10}, "budget=10"),
    ],
)
def test_a_target_that_cannot_be_tried_is_bad_input(name, target, changes, message):
    with pytest.raises(InputError, match=message):
        check(name, "random", target, **changes)


@pytest.mark.parametrize(
    ("name", "changes"),
    [("matrix-sparsity", {"rows": 0}), ("sparsity-guided-recovery", {"sparsity": "many"})],
)
def test_a_size_that_no_adversary_fits_is_named(name, changes):
    with pytest.raises(ParameterError, match=f"{next(iter(changes))}="):
        BY_NAME[name].claim(**changes)


def test_the_search_goes_on_from_the_edge_of_the_claim():
    claim, rng = BY_NAME["sparsity-guided-recovery"].claim(), np.random.default_rng(0)
    kind = kind_named(claim.kind)
    densest = next(family for family in kind.families(claim) if family.name == "densest").members[0].draw(rng)
    assert all(kind.covers(claim, kind.mutate(claim, densest, rng).signal) for _ in range(50))


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", BY_NAME)
def test_every_claim_compresses(name, profile):
    claim = BY_NAME[name].claim(profile)
    share = 4 if claim.kind.endswith("estimator") else 2
    assert BY_NAME[name].limits(claim.params)["measurements"] * share <= kind_named(claim.kind).length(claim)


@pytest.mark.parametrize("name", ["matrix-sparsity", "effective-rank", "sparsity-guided-recovery"])
def test_instances_stay_inside_the_claim_and_survive_a_witness(name):
    claim, rng = BY_NAME[name].claim(), np.random.default_rng(0)
    kind = kind_named(claim.kind)
    for member in (member for family in kind.families(claim) for member in family.members):
        drawn = member.draw(rng)
        saved = from_data(kind.instance_type, json.loads(json.dumps(to_data(drawn))))
        assert kind.describe(claim, saved) == kind.describe(claim, drawn)
        for instance in filter(None, [drawn, kind.mutate(claim, drawn, rng), *kind.simplify(claim, drawn)]):
            x = instance.signal
            assert np.all((x.magnitudes >= 1e-9) & (x.magnitudes <= 1e9))
            assert x.nnz or name == "sparsity-guided-recovery"
            if name == "effective-rank":
                assert np.linalg.eigvalsh(x.to_dense().reshape(24, 24))[0] > -1e-12 * x.magnitudes[0]
            elif name == "sparsity-guided-recovery" and x.nnz:
                assert numerical_sparsity(x) <= claim.params["sparsity"] + 1e-9


@pytest.mark.parametrize("pattern", BALL_PATTERNS)
def test_noise_in_the_ball_has_unit_length(pattern):
    rng = np.random.default_rng(0)
    for x in (SparseVector.of(20, [], []), SparseVector.of(20, [1, 5], [1e-200, -3e-200])):
        assert np.linalg.norm(
            ball_error(pattern, rng.normal(size=(8, 20)), x.to_dense(), 3, rng)
        ) == pytest.approx(1)
