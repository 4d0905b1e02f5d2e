"""How many trials a test of long streams gets."""

import asyncio

import numpy as np
import pytest

from verify.running.context import Context, Settings
from verify.running.outcome import Outcome
from verify.running.trials import measure_rate
from verify.stream_kind import Mean

LIMIT = Mean("false-positive rate", 0.025, 1)


async def inline(function, arguments):
    return function(*arguments)


def first_test(rate, **settings):
    def trial(seed):
        admitted = np.random.default_rng(seed).binomial(800, rate) / 800
        return Outcome(loss=LIMIT.loss(admitted / LIMIT.limit))

    context = Context(check_id="long", settings=Settings(**settings), false_alarm=1e-8, submit=inline)
    measured = measure_rate(context, "first", trial, delta=0.05, share=1 / 8, mean=LIMIT, calls=10**6)
    return asyncio.run(measured).evidence


@pytest.mark.parametrize("seed", range(5))
def test_a_test_that_is_on_its_way_to_a_violation_is_finished(seed):
    assert first_test(0.04, seed=seed).verdict == "violated"


@pytest.mark.parametrize("seed", range(5))
def test_a_test_at_the_limit_is_left_open_early(seed):
    evidence = first_test(0.025, seed=seed)
    assert (evidence.verdict, evidence.trials) == ("inconclusive", 14)


def test_a_stated_number_of_trials_is_never_exceeded():
    assert first_test(0.04, trials=14).trials == 14
