"""A sample of the planted bugs, one for each way of finding them. benchmarks/power.py runs them all."""

from contextlib import nullcontext

import pytest

from benchmarks.planted import BUGS, SOUND
from benchmarks.power import claim_of, statements
from tests.support import run_inline, unexplained
from verify.checks.guarantee import GuaranteeCheck
from verify.claim_builder import build_claim
from verify.running.context import Settings

SPECIMENS = {specimen.name: specimen for specimen in (*BUGS, *SOUND)}


def verdict(name, family, *, thorough):
    check = GuaranteeCheck(claim_of(SPECIMENS[name]), thorough=thorough)
    (result,) = run_inline([check], Settings(only=(f"guarantee/*/{family}",))).results
    return result.verdict


PLANTED = [
    ("sketch-unsigned", "signs", "sketch-top-2k"),
    ("sketch-float32", "dynamic-range", "sketch-top-2k"),
    ("sketch-nan-on-zero", "zero", "sketch-top-2k"),
    ("sketch-keeps-ties", "exact-ties", "sketch-top-k"),
    ("sketch-modulo-buckets", "positions", "sketch-seedless-polynomials"),
    ("decoder-absolute-stop", "scale", "decoder-omp"),
    ("decoder-expects-k", "exactly-sparse", "decoder-omp"),
    ("counter-one-hash", "heavy-keys", "counter-tight-count-min"),
    ("counter-middle-bits", "strides", "counter-seedless"),
    ("counter-low-word", "bits", "counter-seedless"),
    ("counter-absolute-key", "extreme-keys", "counter-seedless"),
    ("counter-merge-wraps", "merge-limits", "counter-tight-count-min"),
    ("counter-merge-by-maximum", "merges", "counter-tight-count-min"),
    ("counter-stale-cache", "interleaving", "counter-tight-count-min"),
    ("counter-ignores-empty-text", "special-keys", "counter-seedless-text"),
    ("counter-fixed-buffer", "affixes", "counter-seedless-text"),
    ("counter-ascii-only", "scripts", "counter-seedless-text"),
    ("counter-folds-case", "spellings", "counter-seedless-text"),
    ("counter-lossy-deletion", "deletions", "counter-tight-count-sketch"),
    ("sampler-shared-seed", "two-entries", "sampler-levels"),
    ("sampler-linear-fingerprint", "impostors", "sampler-levels"),
    ("sampler-word-fingerprint", "large-values", "sampler-levels"),
    ("sampler-keeps-deleted", "survivors", "sampler-table"),
    ("sampler-by-updates", "uniformity", "sampler-table"),
    ("distinct-early-switch", "counts", "distinct-hyperloglog"),
    ("distinct-low-word", "bits", "distinct-hyperloglog"),
    ("filter-too-short", "loads", "filter-bloom"),
    ("filter-lowers-full-counters", "deletions", "filter-counting-bloom"),
    ("filter-drops-its-victim", "refusals", "filter-cuckoo"),
    ("quantile-no-coin", "ties", "quantile-compactors"),
    ("quantile-merge-drops-levels", "unequal-shards", "quantile-compactors"),
    ("quantile-tiny-values", "scales", "quantile-log-buckets"),
    ("quantile-whole-weights", "weights", "quantile-log-buckets"),
    ("hitters-forgets-cuts", "thresholds", "hitters-frequent"),
    ("hitters-reuses-its-list", "objects", "hitters-frequent"),
    ("reconciler-partial-answer", "differences", "reconciler-invertible-bloom"),
    ("reconciler-linear-check", "cancelling", "reconciler-invertible-bloom"),
]
# Their families also go red in tests/verify/kinds/test_stream.py, in a tenth of the time.
SLOW = dict.fromkeys(("counter-lossy-deletion", "counter-merge-by-maximum"), pytest.mark.end_to_end)


@pytest.mark.parametrize(
    ("bug", "family"), [pytest.param(bug, family, marks=SLOW.get(bug, ())) for bug, family, _ in PLANTED]
)
@unexplained()
def test_a_family_catches_the_bug(bug, family):
    assert verdict(bug, family, thorough=True) == "violated"


@pytest.mark.campaign
@pytest.mark.parametrize(("bug", "family", "sound"), PLANTED)
def test_a_family_explains_the_bug_and_passes_the_sound_version(bug, family, sound):
    assert verdict(bug, family, thorough=True) == "violated"
    assert verdict(sound, family, thorough=False) == "pass"


@pytest.mark.parametrize(
    ("bug", "family"),
    [
        ("decoder-stable-omp-pruned", "dynamic-range"),
        ("hitters-purged-is-empty", "merges"),
        ("hitters-stale-minimum", "comebacks"),
        ("quantile-negative-extremes-lost", "carried"),
        ("quantile-maximum-starts-positive", "carried"),
        ("counter-zero-padded", "spellings"),
        ("hitters-absent-is-zero", "sharded"),
        ("quantile-seen-from-sample", "sharded"),
        ("reconciler-trusts-size-and-sum", "cancelling"),
    ],
)
@pytest.mark.parametrize("manner", [unexplained, pytest.param(nullcontext, marks=pytest.mark.campaign)])
def test_a_family_catches_a_bug_of_a_blind_set(bug, family, manner):
    (statement,) = [
        each
        for name in ("first", "second", "third")
        for each in statements(name, faulty=True)
        if each.name == bug
    ]
    check = GuaranteeCheck(build_claim(statement), thorough=True)
    with manner():
        (result,) = run_inline([check], Settings(only=(f"guarantee/*/{family}",))).results
    assert result.verdict == "violated"
