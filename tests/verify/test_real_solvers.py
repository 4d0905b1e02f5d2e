"""The findings on solvers and embeddings in docs/real-libraries.md."""

from functools import cache

import numpy as np
import pytest
from sklearn.random_projection import SparseRandomProjection

from tests.support import ROOT, checks_of, run_inline
from verify.running.context import Settings

pytestmark = pytest.mark.filterwarnings("ignore")


def verdict(target, guarantee, family, **options):
    target = f"{ROOT}/examples/{target}" if isinstance(target, str) else target
    only = (f"guarantee/*/{family}",)
    (result,) = run_inline(checks_of(target, guarantee, **options), Settings(only=only)).results
    return result.verdict


@pytest.mark.parametrize("family", [pytest.param("scale", marks=pytest.mark.campaign), "path-ties"])
@pytest.mark.end_to_end
def test_scikit_learns_lars_fails_where_its_coordinate_descent_passes(family):
    options = {"n": 6, "m": 12, "delta": 0.3}
    found = [verdict(f"sklearn_lasso.py:{name}", "lasso", family, **options) for name in ("lars", "descent")]
    assert found == ["violated", "pass"]


@pytest.mark.end_to_end
def test_pylops_omp_raises_on_zero_and_solves_hard_phases_on_an_operator():
    options = {"n": 64, "m": 32, "k": 2, "rtol": 1e-4, "delta": 0.3, "complex": True, "operator": True}
    assert verdict("pylops_omp.py:solve", "exact", "zero", **options) == "violated"
    assert verdict("pylops_omp.py:solve_guarded", "exact", "zero", **options) == "pass"
    assert verdict("pylops_omp.py:solve", "exact", "phases", **options) == "pass"


@cache
def fitted_once(n):
    """A fit takes over a second, so the test keeps to one matrix."""
    return SparseRandomProjection(random_state=0).fit(np.zeros((100, n))).components_


class SparseProjection:
    def __init__(self, n):
        self.measure = fitted_once(n).dot


@pytest.mark.campaign
def test_scikit_learns_sparse_projection_distorts_one_hot_differences_and_not_dense_vectors():
    options = {"n": 10_000, "eps": 0.052}
    found = [verdict(SparseProjection, "norm", family, **options) for family in ("differences", "random")]
    assert found == ["violated", "pass"]


@pytest.mark.campaign
def test_scipys_clarkson_woodruff_transform_passes():
    options = {"n": 1000, "m": 400, "eps": 0.25, "delta": 0.2}
    checks = checks_of(f"{ROOT}/examples/random_projections.py:ClarksonWoodruff", "norm", **options)
    assert {result.verdict for result in run_inline(checks).results} == {"pass"}
