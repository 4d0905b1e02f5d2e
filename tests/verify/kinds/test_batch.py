"""A user's batch or adaptive scheme, checked through the public options."""

import numpy as np
import pytest
from scipy import sparse

import schemes
from examples.batch_schemes import even_split, two_rounds
from schemes.oracle import Entries
from tests.support import by_part, checks_of, run_inline
from tests.verify.measuring.surveys import row, surveyed
from verify import InputError
from verify.running.context import Settings

SIZES = {"n": 128, "k": 1, "columns": 12, "delta": 0.3}


def check(target, part, guarantee="batch", **options):
    checks = checks_of(target, guarantee, **SIZES | options)
    return by_part(run_inline(checks, Settings(only=(f"*/{part}",))))[part]


def read_all(oracle):
    return np.array(oracle.ask((j, Entries(np.arange(oracle.n))) for j in range(oracle.columns)))


def test_an_even_split_falls_to_one_dense_column_and_is_told_why():
    result = check(even_split, "one-dense-column")
    assert result.verdict == "violated"
    assert "spreads its measurements evenly" in result.finding.advice
    assert (result.facts["costs"]["measurements"], result.facts["costs"]["rounds"]) == (12 * 32, 1)
    assert "384 measurements and 1 round" in result.facts["remarks"][0]


def test_counting_first_survives_it():
    result = check(two_rounds, "one-dense-column")
    assert (result.verdict, result.facts["costs"]["rounds"]) == ("pass", 2)


@pytest.mark.parametrize(
    "form", [list, iter, np.transpose, np.asarray, lambda rows: sparse.csc_array(rows.T)]
)
def test_columns_may_come_in_any_usual_form(form):
    result = check(lambda *, oracle: form(read_all(oracle)), "even-columns", eps=0.5, columns=3, n=16)
    assert (result.verdict, result.vacuous) == ("pass", True)


def test_a_scheme_that_skips_the_last_row_is_caught():
    def short(oracle):
        return read_all(oracle) * (np.arange(oracle.n) < oracle.n - 1)

    assert check(short, "even-columns", n=4096).verdict == "violated"


def test_a_missing_column_is_no_bad_luck():
    def forgetful(oracle, seed):
        return list(read_all(oracle))[: oracle.columns - (seed % 8 == 0)]

    result = check(forgetful, "even-columns", columns=3, n=16, delta=0.3)
    assert (result.verdict, result.finding.cause) == ("violated", "returned the wrong number of columns")


@pytest.mark.parametrize("stated", [{}, {"rtol": 0.01}])
def test_a_measured_error_does_not_depend_on_the_bound(stated):
    slices = surveyed(
        lambda oracle: 0.75 * read_all(oracle), "batch", n=16, k=1, columns=2, trials=3, **stated
    )
    assert row(slices, metric="rms")["value"] == pytest.approx(0.25)


def test_random_batches_have_noise_if_the_claim_allows_it():
    def best(oracle, k):
        batch = read_all(oracle)
        batch.flat[np.argsort(abs(batch), axis=None)[: -k * oracle.columns]] = 0
        return batch

    slices = surveyed(best, "batch", n=256, k=2, columns=3, eps=0.5, trials=3)
    assert row(slices, metric="rms")["value"] == pytest.approx(1)


def test_one_column_meets_the_families_of_signals():
    def rounded(oracle):
        return read_all(oracle)[0].round(6)

    options = {"guarantee": "l2/l2", "columns": 1, "eps": 0.5}
    assert check(rounded, "scale", **options).verdict == "violated"
    assert check(schemes.adaptive_recovery, "scale", n=2**20, **options).verdict == "pass"


def test_a_long_output_breaks_only_a_claim_of_sparse_output():
    assert check(read_all, "buried-entries", eps=1, columns=2, sparse_output=True).verdict == "violated"


def test_randomness_of_its_own_breaks_no_contract_unless_it_takes_a_seed():
    def unseeded(oracle, k):
        return two_rounds(oracle, k, int(np.random.default_rng().integers(2**31)))

    def careless(oracle, k, seed):
        return unseeded(oracle, k)

    for law in ("repeatable", "recovers-from-answers-alone"):
        assert check(unseeded, law, columns=2).verdict == "pass"
    assert check(careless, "repeatable", columns=2).verdict == "violated"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"guarantee": "batch", "n": 64, "k": 1}, "needs --columns"),
        ({"guarantee": "l1/l1", **SIZES}, "needs --eps or --factor"),
        ({"guarantee": "batch", **SIZES, "params": {"p": 3}}, "p=3"),
        ({"guarantee": "batch", **SIZES, "n": 2**62}, "below 2\\^63"),
    ],
)
def test_an_incomplete_claim_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        checks_of(even_split, **options)
