import math

import numpy as np
import pytest
from scipy import stats

from schemes.batch import EstimateGuarantee, StableNorm, SupportSize
from schemes.batch.stable_norm import stable_rows
from schemes.validation import ParameterError
from schemes.vectors import SparseVector

N = 2**40


@pytest.mark.parametrize(("p", "law"), [(1, stats.cauchy), (2, stats.norm)])
@pytest.mark.parametrize("stride", [1, 2**20])
def test_a_row_is_the_norm_times_a_stable_variable(p, law, stride):
    values = np.linspace(-3, 5, 40)
    y = StableNorm(n=N, p=p, delta=0.1, m=4000).measure(SparseVector(N, stride * np.arange(40), values))
    assert stats.kstest(y / np.linalg.norm(values, p), law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("factor", [1.1, 2, 5])
@pytest.mark.parametrize("delta", [0.3, 0.01, 1e-8])
def test_the_rows_suffice_by_the_exact_distributions(factor, delta):
    rows = stable_rows(1, factor, delta)
    assert 2 * stats.binom.sf(rows // 2, rows, 2 * stats.cauchy.sf(factor)) <= delta
    rows = stable_rows(2, factor, delta)
    assert stats.chi2.cdf(rows / factor**2, rows) + stats.chi2.sf(rows * factor**2, rows) <= delta


@pytest.mark.parametrize("scale", [1e-200, 1e200])
@pytest.mark.parametrize("p", [1, 2])
def test_a_norm_scales_with_the_signal(p, scale):
    sketch, x = StableNorm(n=5, p=p, delta=0.1), np.arange(5.0)
    scaled = sketch.estimate(sketch.measure(scale * x))
    assert scaled / scale == pytest.approx(sketch.estimate(sketch.measure(x)))


@pytest.mark.parametrize(("n", "count"), [(1, 1), (7, 7), (4096, 4096), (N, 1), (N, 2), (N, 30), (N, 3000)])
@pytest.mark.parametrize(("factor", "delta"), [(2, 0.05), (1.2, 0.2)])
def test_the_support_size_is_within_its_factor(n, count, factor, delta):
    x = SparseVector(n, np.arange(count) * (n // count), np.resize([1.0, -1.0, 1e-9, 1e9], count))
    sketches = [SupportSize(n=n, factor=factor, delta=delta, seed=seed) for seed in range(100)]
    errors = np.abs(np.log([sketch.estimate(sketch.measure(x)) / count for sketch in sketches]))
    assert np.mean(errors > math.log(factor)) <= delta


@pytest.mark.parametrize(("factor", "count"), [(1.9, 2), (1.25, 4)])
def test_one_collision_in_a_small_support_is_as_rare_as_delta_says(factor, count):
    sketches = (SupportSize(n=2**16, factor=factor, delta=0.004, seed=seed) for seed in range(1500))
    x = SparseVector(2**16, np.arange(count), np.ones(count))
    assert np.mean([sketch.estimate(sketch.measure(x)) < count / factor for sketch in sketches]) <= 0.004


def test_a_given_width_has_one_row_whatever_delta_is():
    loose, sure = (SupportSize(n=2**16, factor=1.9, delta=delta, width=15) for delta in (0.5, 1e-9))
    assert np.array_equal(loose.measure({3: 1.0, 9: 2.0}), sure.measure({3: 1.0, 9: 2.0}))


def test_deleted_entries_leave_the_support():
    sketch, rng = SupportSize(n=N, delta=0.01), np.random.default_rng(0)
    places = rng.choice(N, 500, replace=False)
    for values, floor in ((rng.integers(1, 10**6, 500), 0), (rng.uniform(1, 2, 500), 1e-12)):
        running = sketch.stream(SparseVector.of(N, places, values))
        for index, value in zip(places[:0:-1].tolist(), values[:0:-1].tolist(), strict=True):
            running.update(index, -value)
        assert round(sketch.estimate(running.y, floor=floor)) == 1


@pytest.mark.parametrize("sketch_type", [StableNorm, SupportSize])
def test_sketches_merge_and_subtract_only_with_their_like(sketch_type):
    sketch = sketch_type(n=100, delta=0.1)
    first, second = sketch.stream({3: 2.0}), sketch.stream({3: 1.0, 50: -4.0})
    np.testing.assert_allclose((first + second).y, sketch.measure({3: 3.0, 50: -4.0}))
    assert sketch.estimate((second - second).y) == 0
    with pytest.raises(ParameterError, match="seed=0 against seed=1"):
        first.merge(sketch_type(n=100, delta=0.1, seed=1).stream())


@pytest.mark.parametrize(
    ("values", "estimate", "kept"),
    [
        ([3, -1], 8, True),
        ([3, -1], 8.1, False),
        ([3, -1], 1.9, False),
        ([3, -1], -4, False),
        ([0], 0, True),
        ([0], 1e-300, False),
    ],
)
def test_the_guarantee_bounds_the_estimate_on_both_sides(values, estimate, kept):
    found = EstimateGuarantee(p=1, factor=2.001, delta=0.1).compare(SparseVector.from_dense(values), estimate)
    assert (found.ratio <= 1) == kept


@pytest.mark.parametrize("bad", [{"p": 3}, {"factor": 1}, {"delta": 0}, {"m": 0}, {"seed": -1}])
def test_a_bad_argument_is_named(bad):
    with pytest.raises(ParameterError, match=f"{next(iter(bad))}="):
        StableNorm(**{"n": 10, "delta": 0.1, **bad})
