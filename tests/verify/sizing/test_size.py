import numpy as np
import pytest

from tests.support import run_inline
from tests.verify.sizing import targets
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.running.context import Settings
from verify.sizing import search, yardsticks
from verify.sizing.check import SizeCheck, resized
from verify.sizing.screening import Screening

SPIKES = np.r_[3.0, -1.0, np.zeros(62)]


def stated(**said):
    return Statement.of(said)


def claim(target, **said):
    return build_claim(
        Statement.of({"target": target, "guarantee": "exact", "n": 64, "k": 2, "delta": 0.25} | said)
    )


def sized(claim, vary="rows", settings=None, **options):
    report = run_inline([SizeCheck(claim, vary, **options)], settings)
    assert report.results[0].verdict != "error", report.results[0].traceback
    return report.results[0]


@pytest.mark.parametrize("start", [None, 1, 23, 500])
def test_a_sharp_threshold_is_found_exactly_from_any_start(start):
    result = sized(claim(targets.cliff, signal=SPIKES), start=start, most=600)
    assert (result.verdict, result.id) == ("pass", "guarantee/cliff/size")
    assert [result.facts[name] for name in ("size", "measurements", "too_small")] == [23, 23, 22]


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.campaign) for seed in (1, 2))])
def test_the_answer_is_safe_and_near_the_true_crossing(seed):
    facts = sized(claim(targets.slope, signal=SPIKES, delta=0.1), settings=Settings(seed=seed)).facts
    assert facts["too_small"] < 40 < facts["size"] <= 120


def test_one_family_decides_the_size_unless_the_data_is_given():
    result = sized(claim(targets.weak_on_tiny_signals))
    assert (result.facts["size"], result.facts["too_small"]) == (29, 28)
    assert sized(claim(targets.weak_on_tiny_signals, signal=SPIKES)).facts["size"] == 5


def test_a_size_that_fresh_seeds_refute_is_not_reported(monkeypatch):
    async def gullible(context, label, attack):
        return Screening(attack.claim.params["rows"] >= 20, 1, 0.0, {})

    monkeypatch.setattr(search, "screen", gullible)
    result = sized(claim(targets.cliff, signal=SPIKES))
    assert result.facts["size"] == 23
    assert "first chose 20, 21, 22" in result.notes[0]


def test_a_fault_that_no_size_cures_is_a_violation_with_a_witness():
    result = sized(claim(targets.blind_to_tiny_signals), most=40)
    assert (result.verdict, result.facts["size"], result.facts["too_small"]) == ("violated", None, 40)
    assert result.witness


def test_too_few_trials_give_no_answer():
    result = sized(claim(targets.cliff, signal=SPIKES), settings=Settings(trials=5))
    assert (result.verdict, result.facts["size"]) == ("inconclusive", None)


def test_sizes_that_the_target_refuses_are_passed_over():
    result = sized(claim(targets.powers_of_two, signal=SPIKES))
    assert (result.facts["size"], result.vacuous) == (128, True)


def test_a_decoder_gets_the_first_rows_of_a_fixed_matrix():
    matrix = np.eye(64)[np.r_[2:11, 0, 1, 11:64]]
    assert sized(claim(targets.least_squares, matrix=matrix, signal=SPIKES), "m").facts["size"] == 11


def test_a_for_all_claim_needs_a_matrix_without_null_space_for_least_squares():
    said = claim(targets.least_squares, kind="decoder", n=12, m=1, for_all=True, rtol=1e-6)
    facts = sized(said, "m").facts
    assert (facts["size"], facts["lower_bound"]) == (12, 4)


def test_a_counter_is_sized_on_its_counts():
    # Each of the two keys is off exactly when they collide, which has probability 1/width.
    said = stated(target=targets.OneRow, guarantee="count-min", eps=0.1, delta=0.1, signal={1: 50, 2: 50})
    facts = sized(build_claim(said), "width").facts
    assert 10 < facts["size"] <= 30
    assert (facts["textbook_size"], facts["numerical_sparsity"]) == (28, pytest.approx(2))


def test_shares_of_many_keys_are_screened_in_few_trials():
    # A light key is off exactly when it meets one of the five heavy ones.
    counts = dict.fromkeys(range(5), 10_000) | dict.fromkeys(range(5, 200), 1)
    said = stated(target=targets.OneRow, guarantee="count-min", eps=0.1, delta=0.1, signal=counts)
    result = sized(build_claim(said), "width")
    assert 0.04 < 1 - (1 - 1 / result.facts["size"]) ** 5 < 0.1
    assert result.trials < 800


def test_data_that_is_all_zero_is_refused():
    with pytest.raises(InputError, match="only zeros"):
        sized(claim(targets.cliff, signal=np.zeros(64)))


@pytest.mark.campaign
def test_basis_pursuit_is_sized_near_its_phase_transition():
    # Half of the 12-sparse signals of length 128 are recovered from about 41 rows.
    signal = np.r_[np.ones(12), np.zeros(116)]
    facts = sized(build_claim(stated(target="basis-pursuit", k=12, delta=0.25, signal=signal)), "m").facts
    assert facts["lower_bound"] <= facts["too_small"] <= 41 < facts["size"] <= 54
    assert (facts["numerical_sparsity"], facts["suggested_measurements"]) == (pytest.approx(12), 57)


def test_a_built_in_sketch_is_resized_with_its_stated_cost():
    base = build_claim(stated(target="count-sketch-top2k", n=4096, k=8, eps=0.125))
    costs = [resized(base, "width", width).limits["measurements"] for width in (10, 30)]
    assert costs[1] == 3 * costs[0]
    assert yardsticks.lower_bound(base).measurements == 45
    theirs = claim(targets.cliff, guarantee="l2/l2", n=4096, k=8, eps=0.125, delta=0.1)
    assert yardsticks.textbook(theirs, "width").size == yardsticks.textbook(base, "width").size


def test_no_lower_bound_is_claimed_where_none_is_proved():
    assert yardsticks.lower_bound(claim(targets.cliff, rtol=0.9)).measurements is None


@pytest.mark.parametrize(
    ("vary", "options", "message"),
    [("width", {}, "takes no argument 'width'"), ("n", {}, "--vary"), ("rows", {"most": 0}, "--max-size")],
)
def test_a_parameter_that_cannot_be_varied_is_refused(vary, options, message):
    with pytest.raises(InputError, match=message):
        sized(claim(targets.cliff), vary, **options)
