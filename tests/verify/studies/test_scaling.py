"""The scaling study recovers a planted law, and goes red on each way of departing from Figure 1."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest

from schemes.sketches import CountSketchTop2K, MultiscaleL1
from schemes.vectors import SparseVector
from tests.support import run_inline
from verify.results import Plot
from verify.running.context import PROFILES, Settings
from verify.studies.scaling import AXES, PAIRS, ScalingStudy, sweep
from verify.studies.scaling_widths import DELTA, Point, staircase

L2, L1 = PAIRS


@dataclass
class Planted:
    """Recovers everything from a width of 4·k^a/ε^b, and nothing below it."""

    a: float
    b: float
    n: int
    k: int
    eps: float
    delta: float
    width: int
    seed: int

    @property
    def m(self):
        return self.width

    def measure(self, x):
        return x

    def recover_sparse(self, x):
        return x if self.width >= 4 * self.k**self.a / self.eps**self.b else x.top(0)


def small(axis, profile):
    return {
        "eps": [Point(4096, 2, 1 / 2), Point(4096, 2, 1 / 16)],
        "k": [Point(1024, 1, 1 / 2), Point(1024, 8, 1 / 2)],
        "n": [Point(128, 2, 1 / 2), Point(4096, 2, 1 / 2)],
    }[axis]


def run(study, part, **settings):
    (result,) = run_inline([study], Settings(only=(f"{study.id}/{part}",), **settings)).results
    assert result.verdict != "error", result.traceback
    return result


def with_sketches(sparse, free):
    pair = replace(L2, sparse=replace(L2.sparse, sketch=sparse), free=replace(L2.free, sketch=free))
    return ScalingStudy((pair,), small)


def planted(sparse, free):
    return with_sketches(partial(Planted, *sparse), partial(Planted, *free))


def test_a_planted_law_is_read_back():
    result = run(planted((1, 2), (1, 1)), "l2-eps")
    assert result.verdict == "pass"
    assert result.facts["needed"] == {
        "count-sketch-topk": pytest.approx([32, 2048], rel=0.15),
        "count-sketch-top2k": pytest.approx([16, 128], rel=0.15),
    }
    assert list(result.facts["exponents"].values()) == pytest.approx([2, 1], abs=0.05)


@pytest.mark.parametrize(
    ("part", "sparse", "free"),
    [
        pytest.param("l2-eps", (1, 1.7), (1, 1), id="too small a gap", marks=pytest.mark.campaign),
        pytest.param("l2-eps", (1, 2), (1, 1.3), id="too steep"),
        pytest.param("l2-eps", (1, 2), (1, 0.7), id="too flat"),
        pytest.param("l2-eps", (1, 9), (1, 1), id="no width is enough", marks=pytest.mark.campaign),
        pytest.param("l2-k", (2, 2), (1, 1), id="quadratic in k"),
    ],
)
def test_a_law_outside_figure_1_is_violated(part, sparse, free):
    assert run(planted(sparse, free), part).verdict == "violated"


def test_a_depth_that_does_not_grow_with_n_is_violated():
    shallow = partial(CountSketchTop2K, depth=3)
    assert run(with_sketches(partial(Planted, 1, 1), shallow), "l2-n").verdict == "violated"


def test_too_few_runs_are_inconclusive():
    assert run(planted((1, 2), (1, 1)), "l2-eps", trials=3).verdict == "inconclusive"


def test_the_staircase_finds_the_width_that_fails_a_share_delta():
    rng = np.random.default_rng(0)
    assert staircase(lambda width: rng.random() > 50 / width, 1, 4096, 4000) == pytest.approx(
        50 / DELTA, rel=0.1
    )


@pytest.mark.parametrize(("part", "powers"), [("l2-eps", [2, 1]), ("l1-eps", [1, 0.5])])
@pytest.mark.campaign
def test_the_real_schemes_show_the_four_exponents(part, powers):
    result = run(ScalingStudy(), part)
    assert result.verdict == "pass"
    assert list(result.facts["exponents"].values()) == pytest.approx(powers, abs=0.2)
    for label, (low, high) in result.facts["intervals"].items():
        assert low < result.facts["exponents"][label] < high
    plot = next(section for section in result.sections if isinstance(section, Plot))
    assert [series.style for series in plot.series] == ["measured"] * 2 + ["reference"] * 2


class FirstLevel(MultiscaleL1):
    def recover_sparse(self, y):
        level = self.levels[0]
        return SparseVector(self.n, *level.top(y[: level.m], self.k))


@pytest.mark.campaign
def test_the_square_root_needs_the_further_levels():
    """On the long tail alone, one level would show it too."""
    pair = replace(L1, free=replace(L1.free, sketch=FirstLevel))
    points = [Point(2**12, 2, 1 / 16), Point(2**12, 2, 1 / 256)]
    result = run(ScalingStudy((pair,), lambda axis, profile: points), "l1-eps")
    assert result.verdict == "violated"
    assert result.facts["exponents"]["multiscale-l1"] > 0.7


@pytest.mark.parametrize("profile", PROFILES)
def test_every_sweep_spans_a_factor_of_8_or_more(profile):
    for name, axis in AXES.items():
        values = [axis.value(point) for point in sweep(name, profile)]
        assert values == sorted(values)
        assert math.log2(values[-1] / values[0]) >= 3
