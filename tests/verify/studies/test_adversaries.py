from dataclasses import replace

import pytest

from tests.support import run_inline
from verify.running.context import Settings
from verify.studies import batch_accuracy
from verify.studies.adversaries import DUELS, AdversaryStudy
from verify.studies.batch_accuracy import REFINERS, BatchAccuracyStudy


def never_works(size, seed):
    return True, size or 999


def result_of(study):
    (result,) = run_inline([study], Settings()).results
    return result


@pytest.mark.campaign
@pytest.mark.parametrize("name", DUELS)
def test_each_adversary_breaks_a_small_scheme_and_not_the_real_one(name):
    result = result_of(AdversaryStudy(((name, DUELS[name]),)))
    assert result.verdict == "pass"
    costs, rates = next(iter(result.facts["failure_rates"].values()))
    assert result.facts["lower_bound"] < min(
        cost for cost, rate in zip(costs, rates, strict=True) if rate < 0.5
    )


@pytest.mark.parametrize(
    "duel",
    [
        replace(DUELS["gaussian-noise"], sizes=(1000,)),
        replace(DUELS["gaussian-noise"], attempts={"never works": never_works}),
    ],
    ids=["no bite", "broken at its own size"],
)
def test_the_study_goes_red(duel):
    assert result_of(AdversaryStudy((("any", duel),))).verdict == "violated"


@pytest.mark.campaign
def test_the_two_refiners_show_their_exponents():
    assert result_of(BatchAccuracyStudy()).verdict == "pass"


def test_the_default_refiner_does_not_pass_for_the_theorems(monkeypatch):
    monkeypatch.setattr(batch_accuracy, "asked_sparsities", even_shares)
    assert result_of(BatchAccuracyStudy()).verdict == "pass"
    assert result_of(BatchAccuracyStudy((replace(REFINERS[1], power=1.5),))).verdict == "violated"


def even_shares(columns, epsilons, seed):
    return [[(round(1 / eps), columns)] for eps in epsilons]
