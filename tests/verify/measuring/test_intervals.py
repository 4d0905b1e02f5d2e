import math

import numpy as np
import pytest
from scipy import stats

from verify.measuring import intervals
from verify.measuring.crossings import even_odds
from verify.measuring.intervals import Estimate


def coverage(estimate, truth, runs=1500):
    rng = np.random.default_rng(0)
    return np.mean([(found := estimate(rng)).low <= truth <= found.high for _ in range(runs)])


def shared_luck(rng):
    """Forty trials of sixteen standard normal answers, which lean the same way within a trial."""
    return 0.6 * rng.standard_normal((40, 1)) + 0.8 * rng.standard_normal((40, 16))


@pytest.mark.parametrize(
    ("estimate", "truth"),
    [
        (lambda rng: intervals.mean(rng.standard_normal(40)), 0),
        (lambda rng: intervals.mean(-np.exp(rng.standard_normal(40))), -math.exp(0.5)),
        (lambda rng: intervals.mean((rng.random(40) < 0.1) * rng.uniform(0.5, 1.5, 40)), 0.1),
        (lambda rng: intervals.root_mean_square(rng.standard_normal((40, 1)).tolist()), 1),
        (lambda rng: intervals.share((shared_luck(rng) > 1).sum(axis=1), [16] * 40), stats.norm.sf(1)),
        (lambda rng: intervals.quantiles(shared_luck(rng).tolist(), [0.9])[0], stats.norm.ppf(0.9)),
    ],
    ids=["normal", "long tail", "rare", "rms", "share", "quantile"],
)
def test_an_interval_covers_about_as_often_as_it_says(estimate, truth):
    assert 0.92 < coverage(estimate, truth) < 0.985


def test_answers_of_one_trial_do_not_count_as_independent():
    def as_if_independent(rng):
        return intervals.share((shared_luck(rng) > 1).ravel(), [1] * 640)

    assert coverage(as_if_independent, stats.norm.sf(1)) < 0.8


@pytest.mark.parametrize("failures", [0, 3, 20])
def test_one_answer_a_trial_gives_clopper_and_pearson(failures):
    found = intervals.share([1] * failures + [0] * (20 - failures), [1] * 20)
    assert found[1:] == pytest.approx(tuple(stats.binomtest(failures, 20).proportion_ci()))


@pytest.mark.parametrize("values", [[0.0] * 5, [1e300, -1e300, 3.0], [1e-300, 0, 0], [math.inf, 1.0], [2.0]])
def test_extreme_samples_keep_the_ends_in_order(values):
    errors = [[value] for value in values]
    for found in (intervals.mean(values), intervals.root_mean_square(errors), intervals.median(values)):
        assert found.low <= found.value <= found.high


def test_a_noisy_curve_crosses_once_and_a_flat_one_never():
    def rates(*values):
        return [Estimate(value, value - 0.1, value + 0.1) for value in values]

    assert even_odds(range(6), rates(1, 0.9, 0.45, 0.55, 0.1, 0)) == pytest.approx((2.5, 1.75, 3.25))
    assert even_odds(range(3), rates(0, 0.1, 0.2)).value == math.inf
