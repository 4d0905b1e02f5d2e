"""The deployed sketches in docs/real-libraries.md, against the versions that the extra [libraries] pins."""

import pytest

from tests.support import ROOT, by_part, checks_of, run_inline
from verify.running.context import Settings

HITTERS = {"guarantee": "heavy-hitters", "phi": 0.001, "eps": 0.005, "weights": "unit"}
FILTER = {"guarantee": "filter", "capacity": 855, "fp_rate": 0.01}
RELATIVE = {"guarantee": "relative", "eps": 0.01, "capacity": 1000}


def results(adapter, families, **options):
    settings = Settings(only=tuple(f"guarantee/*/{family}" for family in families))
    found = by_part(run_inline(checks_of(f"{ROOT}/examples/{adapter}", **options), settings))
    return [found[family] for family in families]


@pytest.mark.campaign
def test_rivers_heavy_hitters_miss_keys_above_their_support():
    (found,) = results("river_sketches.py:HeavyHitters", ["thresholds"], **HITTERS)
    assert found.finding.cause == "missed a heavy key"


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    "adapter", [pytest.param("river_sketches.py:Set", marks=pytest.mark.campaign), "rbloom_filter.py:Filter"]
)
def test_filters_on_pythons_hash_admit_too_many_keys_in_strides(adapter):
    plain, strides = results(adapter, ["order", "strides"], **FILTER)
    assert plain.verdict == "pass"
    assert strides.finding.cause == "too many false positives"


def test_rbloom_admits_half_of_some_multiples_with_no_verifier_in_between():
    from rbloom import Bloom

    bloom = Bloom(10_000, 0.01)
    bloom.update(step << 44 for step in range(10_000))
    assert sum(step << 44 in bloom for step in range(10_000, 12_000)) == 963


def test_rbloom_is_above_its_slack_on_multiples_of_three():
    from rbloom import Bloom

    admitted = 0
    for start in range(0, 10**9, 10**7 + 7):
        bloom = Bloom(855, 0.01)
        bloom.update(range(3 * start, 3 * (start + 855), 3))
        admitted += sum(key in bloom for key in range(3 * (start + 855), 3 * (start + 1855), 3))
    assert admitted / 100_000 > 0.014


@pytest.mark.campaign
def test_ddsketch_misreads_fractional_weights_and_not_whole_ones():
    (real,), (whole,) = (
        results("quantile_sketches.py:DDSketch", ["weights"], weights=weights, **RELATIVE)
        for weights in ("real", "positive")
    )
    assert (real.verdict, whole.verdict) == ("violated", "pass")
    assert "--weights positive" in real.finding.advice


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("adapter", "families", "options"),
    [
        (
            "datasketches_hll.py:HyperLogLog",
            ["counts", "merges", "round-trips"],
            {"guarantee": "distinct", "std_error": 0.0325, "capacity": 6000},
        ),
        (
            "quantile_sketches.py:KLL",
            ["orders", "unequal-shards", "round-trips"],
            {"guarantee": "rank", "eps": 0.0133, "capacity": 3000},
        ),
        ("quantile_sketches.py:DDSketch", ["signs", "unequal-shards"], RELATIVE),
        ("rbloom_filter.py:Filter", ["loads", "affixes", "merges"], FILTER | {"keys": "str"}),
        ("rbloom_filter.py:Filter", ["loads", "order", "bits"], FILTER | {"key_range": "0:4294967295"}),
        ("rbloom_filter.py:HashedFilter", ["strides"], FILTER),
        ("invertible_bloom.py:Reconciler", ["cancelling"], {"guarantee": "difference", "k": 4}),
    ],
)
def test_sound_sketches_pass(adapter, families, options):
    assert {result.verdict for result in results(adapter, families, **options)} == {"pass"}
