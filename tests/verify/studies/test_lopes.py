"""Each study agrees with its outside figure, and goes red when the code under it is damaged."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from schemes.estimation import NumericalSparsity
from schemes.recovery import sparsity_guided_recovery
from tests.support import run_inline
from verify.results import Plot
from verify.running.context import Settings
from verify.studies.lopes import LopesStudy
from verify.studies.sequential import median_interval


def run(study, part, **settings):
    (result,) = run_inline([study], Settings(only=(f"{study.id}/{part}",), **settings)).results
    assert result.verdict != "error", result.traceback
    plot = next(section for section in result.sections if isinstance(section, Plot))
    assert np.all(np.less_equal(plot.series[0].low, plot.series[0].high))
    assert plot.series[-1].style == "reference"
    return result.verdict


class Halved(NumericalSparsity):
    """The estimate that follows from drawing S₂(γ) as Definition 1 has it."""

    def estimate(self, y):
        found = super().estimate(y)
        return replace(found, value=found.value / 2)


class Inflated(NumericalSparsity):
    """Far too high. It reads only 32 coordinates, to keep the test quick."""

    def measure(self, x):
        return super().measure(dict(enumerate(x[:32]))) * np.repeat([20, 1], self.m // 2)


class KnowsShortSignals(NumericalSparsity):
    """Below the paper's bound everywhere, but with an error that depends on the length."""

    def estimate(self, y):
        found = super().estimate(y)
        return replace(found, value=5.536) if self.n == 10 else found


def few_rows(oracle, m, seed):
    return sparsity_guided_recovery(oracle, m=m // 4, budget=m // 4, seed=seed)


@pytest.mark.parametrize("part", LopesStudy().parts())
@pytest.mark.campaign
def test_lopes_is_reproduced(part):
    assert run(LopesStudy(), part) == "pass"


@pytest.mark.parametrize(
    ("part", "damage"),
    [
        ("sparsity-values", {"sparsity": partial(np.linalg.norm, ord=1)}),
        ("figure-2-length", {"estimator": KnowsShortSignals}),
        ("figure-2-noise", {"estimator": Halved}),
        ("figure-2-sparsity", {"estimator": Halved}),
        ("figure-3-measurements", {"estimator": Inflated}),
        ("figure-3-recovery", {"recovery": few_rows}),
    ],
)
def test_each_part_of_lopes_goes_red(part, damage):
    assert run(LopesStudy(**damage), part) == "violated"


def test_too_few_trials_are_inconclusive():
    assert run(LopesStudy(), "figure-2-noise", trials=4) == "inconclusive"


def test_the_median_interval_takes_the_textbook_order_statistics():
    assert median_interval(range(1, 101)) == (40, 50.5, 61)
    assert median_interval([7]) == (7, 7, 7)
