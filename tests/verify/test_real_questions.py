"""What the further questions find in docs/real-libraries.md. Each fault is also shown with no verifier."""

import subprocess
import sys

import datasketches as ds
import pytest

from tests.support import ROOT, by_part, checks_of, run_inline, sparsecheck
from verify.running.context import Settings

HLL = {"guarantee": "distinct", "std_error": 0.033, "capacity": 1000}
CPC = {"guarantee": "distinct", "std_error": 0.0434, "capacity": 300, "delta": 0.1}
RANK = {"guarantee": "rank", "eps": 0.05, "capacity": 1000}
HITTERS = {"guarantee": "heavy-hitters", "phi": 0.1, "eps": 0.0274, "keys": "str", "capacity": 300}
SAMPLE = {"guarantee": "sample", "k": 4, "capacity": 20}
THETA = {"guarantee": "distinct", "std_error": 0.0626, "capacity": 1000}
MINHASH = {"guarantee": "jaccard", "eps": 0.15, "capacity": 100, "keys": "bytes"}


def result(adapter, family, **options):
    checks = checks_of(f"{ROOT}/examples/{adapter}", **options)
    return by_part(run_inline(checks, Settings(only=(f"guarantee/*/{family}",))))[family]


def filled(sketch, items):
    for item in items:
        sketch.update(item)
    return sketch


def test_a_union_of_hyperloglogs_of_two_sizes_loses_keys():
    found = result("datasketches_hll.py:HyperLogLog", "mixed-merges", merge_with="std_error=0.0163", **HLL)
    assert found.finding.cause == "error above the bound"
    union = ds.hll_union(10)
    union.update(filled(ds.hll_sketch(12), range(5000)))
    union.update(filled(ds.hll_sketch(10), range(5000, 10_000)))
    assert round(union.get_estimate()) == 4983


def test_cpc_reads_infinity_once_it_was_loaded_empty_and_lumps_negative_keys():
    assert filled(ds.cpc_sketch.deserialize(ds.cpc_sketch().serialize()), [1]).get_estimate() == float("inf")
    assert filled(ds.cpc_sketch(), range(-(2**62), 100 - 2**62)).get_estimate() == 1


def test_the_quantiles_of_a_t_digest_fall():
    digest = filled(ds.tdigest_double(100), map(float, range(500)))
    assert (digest.get_quantile(0.5), digest.get_quantile(0.51)) == pytest.approx((247.5, 242.5))


def test_frequent_items_loses_the_weight_of_a_sketch_that_a_purge_has_emptied():
    found = result("apache_sketches.py:FrequentItems", "round-trips", **HITTERS)
    assert found.finding.cause == "listed a light key"
    shard, total = filled(ds.frequent_strings_sketch(7), map(str, range(97))), ds.frequent_strings_sketch(7)
    total.merge(shard)
    assert (shard.total_weight, total.total_weight, total.get_upper_bound("0")) == (97, 0, 0)


def test_a_full_varopt_takes_no_item_after_a_round_trip():
    assert result("apache_sketches.py:VarOpt", "round-trips", **SAMPLE).finding.cause.startswith("raised")
    dump = filled(ds.var_opt_sketch(8), range(9)).serialize(ds.PyLongsSerDe())
    with pytest.raises(RuntimeError, match="invariant violated"):
        ds.var_opt_sketch.deserialize(dump, ds.PyLongsSerDe()).update(9)


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("adapter", "family", "options", "cause"),
    [
        ("CPC", "round-trips", CPC, "returned NaN or infinity"),
        ("CPC", "ask-bounds", CPC | {"ask": "bounds"}, "the truth is outside the bounds"),
        ("TDigest", "ask-order-quantile", RANK | {"ask": "order"}, "an answer fell as its argument rose"),
        (
            "FrequentItems",
            "ask-bounds-combined",
            HITTERS | {"ask": "bounds"},
            "the truth is outside the bounds",
        ),
    ],
)
def test_the_families_find_those_faults(adapter, family, options, cause):
    assert result(f"apache_sketches.py:{adapter}", family, **options).finding.cause == cause


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("adapter", "family", "options"),
    [
        ("apache_sketches.py:CPC", "mixed-merges", CPC | {"merge_with": "bits=10"}),
        ("apache_sketches.py:Theta", "ask-overlap-without", THETA | {"ask": "overlap"}),
        ("apache_sketches.py:REQ", "ask-rank-combined", RANK | {"ask": "rank"}),
        ("apache_sketches.py:VarOpt", "uniformity", SAMPLE),
        ("datasketch_sketches.py:MinHash", "overlaps", MINHASH),
    ],
)
def test_sound_answers_pass(adapter, family, options):
    assert result(adapter, family, **options).verdict == "pass"


@pytest.mark.campaign
def test_a_damaged_dump_crashes_req_and_so_does_its_script(tmp_path):
    claim = "--guarantee rank --eps 0.05 --capacity 100 --ask damage --only contract/*/damage --out out"
    run = sparsecheck("check", f"{ROOT}/examples/apache_sketches.py:REQ", *claim.split(), cwd=tmp_path)
    assert (run.returncode, "crashed its process" in run.stdout) == (1, True)
    script = tmp_path / "out/witnesses/REQ-damage.py"
    assert subprocess.run([sys.executable, script], cwd=tmp_path, timeout=120).returncode != 0
