"""The findings in docs/real-libraries.md, against the versions that the extra [libraries] pins."""

import pytest

from tests.support import ROOT, by_part, checks_of, run_inline
from verify.running.context import Settings

OMP = {"kind": "decoder", "n": 256, "m": 100, "k": 8, "rtol": 0.01}


def check(adapter, guarantee, only=(), **options):
    return run_inline(checks_of(f"{ROOT}/examples/{adapter}", guarantee, **options), Settings(only=only))


def findings(report):
    results = by_part(report).items()
    return {name: r.finding for name, r in results if r.finding and not r.finding.same_cause_as}


@pytest.mark.campaign
def test_scikit_learns_omp_fails_on_tiny_signals(recwarn):
    found = findings(check("sklearn_omp.py:solve", "exact", ("guarantee/*/scale",), **OMP))
    assert found["scale"].attack.startswith("scale: entries near 1e-09")


@pytest.mark.campaign
def test_scikit_learns_omp_passes_once_y_has_unit_norm(recwarn):
    assert check("sklearn_omp.py:solve_rescaled", "exact", ("guarantee/*/scale",), **OMP).exit_status == 0


@pytest.mark.end_to_end
def test_spgl1_fails_on_small_signals():
    options = {"kind": "decoder", "n": 128, "m": 64, "k": 8, "rtol": 0.01}
    found = findings(check("spgl1_bp.py:solve", "exact", ("guarantee/*/scale",), **options))
    assert found["scale"].attack.startswith("scale: entries near 0.001")


@pytest.mark.campaign
def test_rivers_counter_collides_on_strides_and_wraps():
    only = tuple(f"guarantee/*/{family}" for family in ("random-counts", "strides", "word-limits"))
    report = check("river_counter.py:Counter", "count-min", only, eps=0.04, delta=0.05)
    assert {finding.cause for finding in findings(report).values()} == {
        "error above the bound",
        "below the true count",
    }
    assert [result.verdict for result in report.results] == ["pass", "violated", "violated"]


@pytest.mark.campaign
def test_datasketches_count_min_passes():
    only = tuple(f"guarantee/*/{family}" for family in ("heavy-keys", "strides", "merges"))
    report = check("datasketches_count_min.py:Counter", "count-min", only, eps=0.010618, delta=0.006738)
    assert report.exit_status == 0
    assert by_part(report)["merges"].verdict == "pass"
