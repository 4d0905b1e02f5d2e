"""The evidence alone, on made-up errors, as if each trial had been a billion keys long."""

import asyncio
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.support import checks_of
from verify.running.context import Context, Settings
from verify.scale import wording
from verify.scale.catalogue import scale_of
from verify.scale.courses import Effort, Planner
from verify.scale.pursuit import Pursuit

FILE = Path(__file__).with_name("sketches.py")
MANNER = {"built_from": [], "update": [{}], "question": [{}]}
QUICK = Effort(3e7, 3, 40)


def pursued(claim, ratios, seed=0, false_alarm=1e-10, **settings):
    """``ratios`` takes a generator and the stops, and gives each stop's error over its bound."""

    async def submit(function, arguments):
        _, recipe, seeds = arguments
        drawn = (
            np.abs(ratios(np.random.default_rng(each), np.array(recipe["stops"]))).tolist() for each in seeds
        )
        rows = ([[(ratio, float(ratio > 1), "off", "")] for ratio in row] for row in drawn)
        return [{"seed": 0, "readings": row, "failure": None, "traceback": ""} for row in rows]

    stated = replace(checks_of(f"{FILE}:Bloom", **claim)[0].claim)
    planner = Planner(scale_of(stated, 1 / 16, QUICK.calls), MANNER, QUICK, 64)
    context = Context(
        check_id="guarantee/x", settings=Settings(seed=seed, **settings), false_alarm=0, submit=submit
    )
    pursuit = Pursuit(context, planner, planner.courses()[0], false_alarm, nullcontext())
    asyncio.run(pursuit.climb())
    return pursuit


def verdict(pursuit):
    return "violated" if pursuit.tally.violated else wording.standing([pursuit]).verdict


DISTINCT = {"guarantee": "distinct", "std_error": 0.0081, "capacity": 10**9}
FILTER = {"guarantee": "filter", "fp_rate": 0.01, "capacity": 5 * 10**8}


def wandering(rng, stops):
    """Standard normal errors that are alike at near stops, as a sketch's are."""
    return np.cumsum(rng.standard_normal(len(stops)) * np.sqrt(np.diff(stops, prepend=0))) / np.sqrt(stops)


def test_the_size_of_an_error_settles_a_mean_square_in_few_trials():
    pursuit = pursued(DISTINCT, lambda rng, stops: 0.8 * wandering(rng, stops) + 11 * (stops > 9e8))
    assert pursuit.tally.violated.stop == 10**9
    assert pursuit.reached(10**9) <= 7


def test_a_filter_whose_objects_are_all_a_little_off_is_violated_on_a_stated_assumption():
    def a_third_over(rng, stops):
        return 1.34 * (stops / 5e8) ** 5

    pursuit = pursued(FILTER, a_third_over)
    result = wording.violation(pursuit, pursuit.tally.violated, (0, 1))
    assert result.trials <= 16
    assert "assumes" in result.finding.advice
    pursuit = pursued(FILTER, a_third_over, trials=500)
    result = wording.violation(pursuit, pursuit.tally.violated, (0, 1))
    assert result.trials > 60
    assert not result.finding.advice


def test_a_filter_whose_rate_varies_from_object_to_object_is_judged_by_its_average():
    assert verdict(pursued(FILTER, lambda rng, stops: (stops == 5e8) * rng.choice([0.1, 0.1, 2.2]))) == "pass"


def test_too_few_trials_do_not_make_a_pass_of_a_doubled_rate():
    assert verdict(pursued(FILTER, lambda rng, stops: 2.0 * (stops == 5e8), trials=3)) == "inconclusive"


def test_an_excess_that_the_trials_cannot_settle_is_left_open():
    assert (
        verdict(pursued(DISTINCT, lambda rng, stops: 0.5 + 0.8 * (stops > 9e8), trials=24)) == "inconclusive"
    )


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("claim", "ratios"),
    [
        (DISTINCT, wandering),
        (DISTINCT, lambda rng, stops: np.full(len(stops), 4.0 * (rng.random() < 1 / 16))),
        ({"guarantee": "distinct", "eps": 0.1, "delta": 0.317, "capacity": 10**9}, wandering),
    ],
)
def test_a_target_exactly_at_its_limit_is_accused_no_more_often_than_is_stated(claim, ratios):
    assert sum(bool(pursued(claim, ratios, seed, false_alarm=0.1).tally.violated) for seed in range(30)) <= 3


@pytest.mark.campaign
def test_a_bias_of_one_and_a_half_standard_errors_at_the_capacity_is_found_and_none_passes():
    def verdicts(bias):
        def ratios(rng, stops):
            return 0.8 * (wandering(rng, stops) + bias * stops / 1e9)

        return [verdict(pursued(DISTINCT, ratios, seed)) for seed in range(20)]

    assert set(verdicts(0)) == {"pass"}
    assert verdicts(1.5).count("violated") >= 16
