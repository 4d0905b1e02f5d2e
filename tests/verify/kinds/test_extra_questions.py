"""--ask, --merge-with, --merge-consumes and --loads-from."""

import re
from pathlib import Path

import pytest

from tests.support import ROOT, checks_of, run_inline, unexplained
from tests.verify.kinds.test_conformance import CLAIMS
from verify import InputError
from verify.running.context import Settings

BOUNDS = "the truth is outside the bounds"


@pytest.mark.parametrize(
    ("name", "ask", "family", "fault", "cause"),
    [
        ("distinct", "bounds", "ask-bounds", "swaps its bounds", "a lower bound above the upper"),
        ("counter", "bounds", "ask-bounds-combined", "bounds too high", BOUNDS),
        ("hitters", "bounds", "ask-bounds", "bounds too high", BOUNDS),
        ("hitters", "counts", "ask-counts", "adds the total", "error above the bound"),
        ("quantile", "rank", "ask-rank", "ranks 0 above the data", "error above the bound"),
        (
            "quantile",
            "order",
            "ask-order-rank",
            "ranks 0 above the data",
            "an answer fell as its argument rose",
        ),
        ("quantile", "order", "ask-order-quantile", "dips", "an answer fell as its argument rose"),
        ("quantile", "order", "ask-order-quantile", "huge extremes", "a quantile outside the values"),
        ("distinct", "overlap", "ask-overlap-without", "subtracts sizes", "error above the bound"),
        (
            "distinct",
            "all",
            "ask-overlap-intersection",
            "intersects in place",
            "intersection changed an object",
        ),
        ("counter", "restart", "restart", "hashes text with hash()", "below the true count"),
        ("distinct", "restart", "restart", "hashes text with hash()", "error above the bound"),
    ],
)
def test_a_further_question_finds_its_fault(bench, name, ask, family, fault, cause):
    target, options = CLAIMS[name]
    bench.catches(cause, target, family, fault, ask=ask, **options)


def test_bounds_are_held_to_delta_under_a_standard_error_and_the_finding_gives_their_coverage(bench):
    claim = {"guarantee": "distinct", "std_error": 0.1, "capacity": 40, "ask": "bounds"}
    result = bench.catches(BOUNDS, "Distinct", "ask-bounds", "bounds too high", **claim)
    assert not result.evidence.quantity
    assert 25 < float(re.search(r"coverage of ([\d.]+)%", result.finding.advice)[1]) < 55


def test_a_question_that_is_not_asked_changes_no_verdict_and_the_pass_names_it(bench):
    target, options = CLAIMS["quantile"]
    checks = checks_of(
        f"sketches.py:{target}", params={"fault": "huge extremes"}, **options | {"capacity": 8, "delta": 0.5}
    )
    report = run_inline(checks)
    assert report.exit_status == 0
    assert "--ask rank,order,restart,damage" in " ".join(report.results[0].facts["remarks"])


@pytest.mark.parametrize(
    ("target", "options", "told"),
    [
        ("Distinct", {"ask": "bound"}, r"is it bounds\?"),
        ("Distinct", {"ask": "rank"}, "does not apply to kind distinct"),
        ("Similarity", {"guarantee": "jaccard", "ask": "overlap"}, "does not apply to kind similarity"),
        ("Priorities", {"guarantee": "rank", "ask": "rank"}, r"needs rank\(value\)"),
        ("Priorities", {"guarantee": "rank", "ask": "restart"}, r"needs dumps\(\) and loads"),
        ("Distinct", {"merge_with": "size"}, "must be NAME=VALUE"),
        ("Distinct", {"merge_with": "width=3"}, "takes no 'width'"),
        ("Distinct", {"merge_with": "size=1", "params": {"size": 1}}, "must change at least one"),
        ("Distinct", {"loads_from": "missing.py:Old"}, "--loads-from: .* there is no file"),
    ],
)
def test_what_cannot_be_asked_is_refused_with_the_reason(bench, target, options, told):
    with pytest.raises(InputError, match=told):
        bench.report(target, "lengths", **CLAIMS["distinct"][1] | options)


def test_a_merge_across_parameters_may_be_refused_and_must_not_be_wrong(bench):
    claim = CLAIMS["distinct"][1] | {"merge_with": {"size": 1}}
    assert bench.result("Distinct", "merges", "skips larger shards", **claim).verdict == "pass"
    assert bench.result("Distinct", "mixed-merges", "refuses other sizes", **claim).verdict == "pass"
    result = bench.catches(
        "error above the bound", "Distinct", "mixed-merges", "skips larger shards", **claim
    )
    assert "has size=1" in result.finding.smallest


def test_a_merge_may_consume_its_argument_only_if_the_claim_says_so(bench):
    claim = CLAIMS["distinct"][1]
    assert bench.result("Distinct", "merges", "empties its argument", **claim).verdict == "violated"
    assert (
        bench.result("Distinct", "merges", "empties its argument", merge_consumes=True, **claim).verdict
        == "pass"
    )


def test_the_dumps_of_another_target_are_loaded(bench):
    Path("old").mkdir()
    source = Path("sketches.py").read_text(encoding="utf-8")
    Path("old/sketches.py").write_text(
        source.replace('self.fault == "dumps half"', "not os.environ.get('MENDED')"), "utf-8"
    )
    claim = CLAIMS["distinct"][1]
    assert (
        bench.result("Distinct", "other-writer", loads_from="sketches.py:Distinct", **claim).verdict == "pass"
    )
    bench.catches(
        "error above the bound", "Distinct", "other-writer", loads_from="old/sketches.py:Distinct", **claim
    )


def test_a_writer_that_cannot_write_is_an_error_and_no_empty_pass(bench):
    Path("old.py").write_text(
        "from sketches import Distinct\nclass Old(Distinct):\n    def dumps(self): 1 / (len(self.counts) < 5)"
    )
    result = bench.result("Distinct", "other-writer", loads_from="old.py:Old", **CLAIMS["distinct"][1])
    assert (result.verdict, "cannot write a dump" in result.summary) == ("error", True)


@pytest.mark.parametrize(
    "flags",
    ["--ask overlap --param fault=subtracts_sizes", "--merge-with size=1 --param fault=skips_larger_shards"],
)
def test_a_witness_remembers_what_was_asked(bench, cli, monkeypatch, flags):
    source = Path("sketches.py").read_text(encoding="utf-8")
    Path("sketches.py").write_text(source.replace("else fault", 'else fault.replace("_", " ")'), "utf-8")
    claim = (
        "--guarantee distinct --eps 0.1 --capacity 40 --only */*/ask-overlap-without --only */*/mixed-merges"
    )
    status, out, _ = cli(f"check sketches.py:Distinct {claim} {flags} --jobs 1 --out out")
    (witness,) = re.findall(r"sparsecheck replay (\S+)", out)
    assert (status, cli(f"replay {witness} --jobs 1 --out again")[0]) == (1, 1)
    monkeypatch.setenv("MENDED", "yes")
    assert cli(f"replay {witness} --jobs 1 --out again")[0] == 0


DAMAGE = (
    "--guarantee distinct --eps 0.1 --capacity 5 --ask damage --only contract/*/damage --jobs 1 --out out"
)


@pytest.mark.parametrize(("fault", "told"), [("aborts", "crashed its process"), ("hangs", "it hung")])
def test_a_damaged_dump_must_not_hang_or_end_the_process(bench, cli, fault, told):
    status, out, _ = cli(f"check sketches.py:Fragile {DAMAGE} --param fault={fault} --timeout 1")
    assert (status, told in out) == (1, True)
    assert bench.statuses(*re.findall(r"script +python (\S+)", out)) == (1, 0)
    assert (
        cli(f"replay {re.findall(r'sparsecheck replay (.+)', out)[0]} --timeout 1 --jobs 1 --out again")[0]
        == 1
    )


def test_a_damaged_dump_may_be_refused_and_a_pickle_is_left_alone(bench, cli):
    status, out, _ = cli(f"check sketches.py:Fragile {DAMAGE}")
    assert (status, "no hang or crash on" in out) == (0, True)
    assert "an altered one may call anything" in "".join(cli(f"check sketches.py:Pickled {DAMAGE}")[1:])


@unexplained()
def test_keys_that_both_sizes_hold_must_count_once():
    blind = ROOT / "benchmarks" / "blind" / "fourth" / "distinct.py"
    claim = {"eps": 0.25, "delta": 0.1, "capacity": 3000, "params": {"p": 10}, "merge_with": "p=8"}
    checks = checks_of(f"{blind}:FoldKeepsRank", "distinct", **claim)
    (result,) = run_inline(checks, Settings(only=("*/*/mixed-merges",))).results
    assert result.verdict == "violated"
