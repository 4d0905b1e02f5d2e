"""Each claim of the batch catalogue passes where it compresses, and fails once its scheme is damaged."""

import json
import math
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from schemes.batch import (
    StableNorm,
    SupportSize,
    batch_constant,
    batch_nonadaptive,
    batch_two_round,
    noise_capped,
)
from schemes.batch.peeling import PeelingSketch, loaded_peeling
from schemes.batch.plan import Plan, agree, heaviest
from schemes.oracle import Entries, Oracle
from tests.support import run_inline
from tests.verify.suite.one_family import attack_with
from verify.checks.guarantee import GuaranteeCheck
from verify.checks.verdicts import is_vacuous
from verify.kinds.catalogue import kind_named
from verify.running.context import PROFILES, Settings
from verify.serial import from_data
from verify.suite.batch import SCHEMES
from verify.suite.edges import EDGES
from verify.targets.target import Target

BY_NAME = {scheme.name: scheme for scheme in SCHEMES}
BATCHES = [scheme.name for scheme in SCHEMES if scheme.kind == "batch"]
NARROW = partial(loaded_peeling, 0.1)


def claim_of(name, target=None, **params):
    claim = BY_NAME[name].claim(**params)
    return claim if target is None else replace(claim, target=Target.of(target))


def check(name, family, target=None, trials=2, **params):
    return attack_with(claim_of(name, target, **params), family, trials)


def first_trial(claim, family):
    kind = kind_named(claim.kind)
    member = next(each for each in kind.families(claim) if each.name == family).members[-1]
    return kind.trial(claim, member.draw(np.random.default_rng(0)), 0)


def squares_for_magnitudes(n, delta, seed):
    return StableNorm(n=n, p=2, delta=delta, seed=seed)


class AbsoluteFloor(SupportSize):
    def estimate(self, y):
        return super().estimate(y, floor=1e-8)


def starved(oracle, k, p, delta, seed):
    return batch_constant(oracle, k=k, p=p, delta=delta, seed=seed, inner=NARROW)


def unrefined(oracle, k, delta, seed, p=1):
    return batch_constant(oracle, k=k, p=p, delta=delta, seed=seed)


def no_doubling(oracle, k, p, delta, seed):
    plan = Plan.of(oracle, k=k, p=p, delta=delta, seed=seed)
    return agree(oracle, plan.recover_each(oracle, dict.fromkeys(range(oracle.columns), 4 * k), 2))


def no_agreement(oracle, k, delta, seed):
    return batch_nonadaptive(oracle, k=k, eps=2, delta=delta, seed=seed)


def starved_second_round(oracle, k, delta, seed):
    return batch_two_round(oracle, k=k, delta=delta, seed=seed, inner=NARROW)


def no_counting(oracle, k, delta, seed):
    plan = Plan.of(oracle, k=k, delta=delta, seed=seed)
    return heaviest(plan.recover_each(oracle, dict.fromkeys(range(oracle.columns), 4 * k), 100), plan.entries)


def quarter_width(oracle, k, p, eps, delta, seed):
    def narrow(n, k, eps, delta, seed):
        full = partial(PeelingSketch, n=n, k=k, eps=eps, delta=delta, p=p, seed=seed)
        return full(width=math.ceil(full().width / 4))

    return batch_nonadaptive(oracle, k=k, p=p, eps=eps, delta=delta, seed=seed, inner=narrow)


def average_sparsity_everywhere(oracle, k, eps, delta, seed):
    sketch = PeelingSketch(n=oracle.n, k=k, eps=eps, delta=delta, seed=seed)
    return [sketch.recover_sparse(y) for y in oracle.ask((j, sketch) for j in range(oracle.columns))]


def stops_early(oracle, cap, delta, seed):
    return noise_capped(oracle, 4 * cap, delta=delta, seed=seed)


def stops_late(oracle, cap, delta, seed):
    return noise_capped(oracle, cap / 10, delta=delta, seed=seed)


@pytest.mark.parametrize(
    ("name", "family", "target", "cause"),
    [
        ("l1-norm", "support-sizes", squares_for_magnitudes, "estimate too small"),
        ("l0-norm", "scale", AbsoluteFloor, "estimate too small"),
        ("batch-constant", "one-dense-column", starved, "error above the bound"),
        ("batch-constant-l2", "skewed-sparsity", starved, "error above the bound"),
        ("batch-constant", "skewed-sparsity", no_doubling, "error above the bound"),
        ("batch-constant-l2", "skewed-sparsity", no_doubling, "error above the bound"),
        ("batch-two-round", "one-dense-column", no_counting, "error above the bound"),
        ("batch-constant", "faint-entries", no_agreement, "output disagrees with the input"),
        ("batch-eps", "faint-entries", unrefined, "error above the bound"),
        ("batch-multiscale", "faint-entries", unrefined, "error above the bound"),
        ("batch-eps-l2", "faint-entries", unrefined, "error above the bound"),
        ("batch-two-round", "one-dense-column", starved_second_round, "error above the bound"),
        ("batch-nonadaptive", "one-dense-column", average_sparsity_everywhere, "error above the bound"),
        ("noise-capped", "just-over-the-cap", stops_early, "error above the bound"),
        ("noise-capped", "noise-at-the-cap", stops_late, "more measurements than this signal needs"),
    ],
)
def test_a_damaged_scheme_is_violated(name, family, target, cause):
    result = check(name, family, target)
    assert (result.verdict, result.finding and result.finding.cause) == ("violated", cause)


@pytest.mark.parametrize(("name", "size"), [("l1-norm", {"m": 1}), ("l0-norm", {"width": 1})])
def test_a_starved_estimate_is_violated(name, size):
    assert check(name, "support-sizes", delta=0.05, **size).verdict == "violated"
    assert check(name, "support-sizes", delta=0.05).verdict == "pass"


@pytest.mark.parametrize("p", [1, 2])
def test_the_peeling_sketch_is_violated_at_a_quarter_of_its_width_on_one_column(p):
    edge = EDGES["batch-nonadaptive"]["one-column"] | {"p": p}
    assert check("batch-nonadaptive", "faint-entries", trials=12, **edge).verdict == "pass"
    assert check("batch-nonadaptive", "faint-entries", quarter_width, trials=12, **edge).verdict == "violated"


@pytest.mark.campaign
def test_the_decoys_cost_algorithm_1_an_error_that_algorithm_2_removes():
    # One member misleads it, in about 60% of trials, which two trials a member can overlook.
    assert check("batch-eps", "decoy-columns", unrefined, trials=12, columns=24).verdict == "violated"
    assert check("batch-eps", "decoy-columns", trials=12, columns=24).verdict == "pass"


def test_a_third_round_is_counted_against_the_stated_two():
    def three_rounds(oracle, k, delta, seed):
        return agree(oracle, batch_two_round(oracle, k=k, delta=delta, seed=seed))

    claim = claim_of("batch-two-round", three_rounds, columns=3)
    verdicts = {result.id: result.verdict for result in run_inline([GuaranteeCheck(claim)]).results}
    assert verdicts.pop("guarantee/batch-two-round/cost") == "violated"
    assert set(verdicts.values()) == {"pass"}


@pytest.mark.parametrize(
    ("name", "family", "target", "params"),
    [
        ("batch-two-round", "one-dense-column", starved_second_round, {"columns": 3}),
        ("noise-capped", "just-over-the-cap", stops_early, {"k": 8}),
    ],
)
def test_a_violation_leaves_a_witness_that_still_fails(name, family, target, params):
    claim = claim_of(name, target, **params)
    report = run_inline([GuaranteeCheck(claim)], Settings(only=(f"guarantee/{name}/{family}",)))
    assert report.witnesses
    kind = kind_named(claim.kind)
    for witness in json.loads(json.dumps(dict(report.witnesses))).values():
        assert (
            kind.trial(claim, from_data(kind.instance_type, witness["instance"]), witness["seed"]).loss == 1
        )


def test_reading_every_entry_is_vacuous():
    def read_all(oracle):
        return oracle.ask((j, Entries(np.arange(oracle.n))) for j in range(oracle.columns))

    assert check("batch-two-round", "even-columns", read_all, n=64, columns=3).vacuous


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("name", BY_NAME)
def test_the_stated_cost_is_at_most_a_quarter_of_the_input(name, profile):
    claim = BY_NAME[name].claim(profile)
    assert BY_NAME[name].limits(claim.params)["measurements"] <= kind_named(claim.kind).length(claim) / 4


@pytest.mark.parametrize("name", BATCHES)
def test_no_column_gets_half_as_many_measurements_as_it_has_entries(name):
    claim = BY_NAME[name].claim()
    for family in kind_named("batch").families(claim):
        for member in family.members[:1]:
            oracle = Oracle(*member.draw(np.random.default_rng(0)).split)
            claim.call(0, oracle)
            assert max(oracle.measurements_by_column) < oracle.n / 2


# The proved tables of batch-multiscale take gigabytes even here.
@pytest.mark.parametrize("name", [*(name for name in BATCHES if name != "batch-multiscale"), "noise-capped"])
def test_the_printed_constants_work_and_are_vacuous(name):
    scheme = BY_NAME[name]
    assert "vacuous" in scheme.claim(n=512).notes[0]
    assert "vacuous" not in scheme.claim(n=2**40).notes[0]
    claim = scheme.claim(constants="proof", n=512, **({} if name == "noise-capped" else {"columns": 5}))
    outcome = first_trial(claim, "cap-scales" if name == "noise-capped" else "one-dense-column")
    assert outcome.loss == 0
    assert is_vacuous(claim, outcome.costs)
    assert all(outcome.costs[cost] <= limit for cost, limit in claim.limits.items())


@pytest.mark.parametrize("answer", [None, [], [np.zeros(3)] * 24, [np.full(2**14, np.nan)] * 24])
def test_an_unusable_answer_is_a_failed_trial(answer):
    result = check("batch-two-round", "even-columns", lambda oracle: answer)
    assert result.verdict == "violated"
    assert result.finding.cause.startswith("returned")
