import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from tests.support import by_part, checks_of, run_inline
from verify.errors import InputError
from verify.reporting import reading
from verify.reporting.folder import write_report
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.scale.catalogue import scale_of, setting_of
from verify.sizing.check import SizeCheck

FILE = Path(__file__).with_name("sketches.py")
DISTINCT = {"guarantee": "distinct", "std_error": 0.032, "capacity": 300_000}
WITHIN = {"guarantee": "distinct", "eps": 0.1, "capacity": 300_000}
FILTER = {"guarantee": "filter", "fp_rate": 0.1, "capacity": 150_000}
RARE = {"guarantee": "filter", "fp_rate": 5e-5, "capacity": 10}
COUNTER = {"guarantee": "count-min", "eps": 0.01, "capacity": 150_000}
HITTERS = {"guarantee": "heavy-hitters", "phi": 0.05, "eps": 0.01, "capacity": 150_000, "weights": "unit"}
RANK = {"guarantee": "rank", "eps": 0.01, "capacity": 150_000, "quantiles": "0,0.5,0.99"}


def checked(name, claim, part="long-*", **settings):
    return run_inline(checks_of(f"{FILE}:{name}", **claim), Settings(only=(f"*/*/{part}",), **settings))


@pytest.mark.parametrize(
    ("name", "claim", "families"),
    [
        ("Distinct", DISTINCT, "structured repeats merges round-trips"),
        ("Distinct", WITHIN | {"key_range": "5:9999999"}, "structured repeats merges round-trips"),
        ("Static", FILTER, "structured repeats"),
        ("CountMin", COUNTER, "structured counts"),
        ("Hitters", HITTERS, "counts structured"),
        ("Quantiles", RANK, "orders"),
        ("Quantiles", RANK | {"guarantee": "relative"}, "orders"),
    ],
)
def test_a_sound_sketch_passes_every_family(name, claim, families):
    verdicts = {part: result.verdict for part, result in by_part(checked(name, claim)).items()}
    assert verdicts == dict.fromkeys([f"long-{family}" for family in ["random", *families.split()]], "pass")


@pytest.mark.parametrize(
    ("name", "claim", "family", "cause", "begins"),
    [
        ("ShortHash", DISTINCT, "random", "error above the bound", range(26_000, 130_000)),
        ("ShortHash", WITHIN, "random", "error above the bound", range(40_000, 130_000)),
        ("Overflows", DISTINCT, "random", "raised OverflowError", range(2**17, 2**17 + 200)),
        ("BlindToLongRuns", DISTINCT, "structured", "error above the bound", range(2**17, 160_000)),
        ("ForgetsItsKeys", DISTINCT, "repeats", "error above the bound", range(70_000, 110_000)),
        ("DropsLargeShards", DISTINCT, "merges", "error above the bound", range(150_000, 300_001)),
        ("DumpsTooLittle", DISTINCT, "round-trips", "error above the bound", range(150_000, 300_001)),
        ("ShortBloom", FILTER, "random", "too many false positives", range(50_000, 110_000)),
        ("Leaky", FILTER, "random", "denied a key that it holds", range(123_457, 123_800)),
        ("BatchesDisagree", FILTER, "batches", "contains_many disagrees with", range(120_000, 120_400)),
        ("StaticWithoutRepeats", FILTER, "repeats", "raised ValueError", range(50_000, 52_000)),
        (
            "NarrowCells",
            COUNTER | {"weights": "unit"},
            "counts",
            "below the true count",
            range(2**17, 2**17 + 200),
        ),
        ("SettledHitters", HITTERS, "counts", "missed a heavy key", range(150_000, 150_001)),
        ("SettledQuantiles", RANK, "orders", "error above the bound", range(110_000, 150_001)),
    ],
)
def test_a_fault_is_found_with_the_size_at_which_it_begins(name, claim, family, cause, begins):
    """An error that grows must be clear within a few times the size at which it reaches the limit."""
    (result,) = checked(name, claim, f"long-{family}").results
    assert result.verdict == "violated"
    assert result.finding.cause.startswith(cause)
    assert result.facts["begins_by"] in begins
    assert f"{result.facts['begins_by']:,}" in result.finding.smallest


@pytest.mark.campaign
@pytest.mark.parametrize("keys", ["str", "bytes"])
def test_text_reaches_the_same_fault(keys):
    (result,) = checked("ShortHash", DISTINCT | {"keys": keys, "capacity": 200_000}, "long-random").results
    assert result.verdict == "violated"


@pytest.mark.campaign
def test_a_key_that_was_refused_may_be_denied_unless_the_filter_is_far_from_full():
    assert checked("Refusing", FILTER, "long-random").results[0].verdict == "pass"
    (result,) = checked("Refusing", FILTER | {"capacity": 400_000}, "long-random").results
    assert result.finding.cause == "refused a key when far from full"


def test_a_tiny_rate_is_measured(monkeypatch):
    (sound,) = checked("Bloom", RARE | {"fp_rate": 7e-5, "capacity": 300}, "long-random").results
    assert sound.verdict == "pass"
    assert 5e-5 < sound.facts["sizes"][0]["measured"] < 9e-5
    (faulty,) = checked("DoubleHashed", RARE, "long-random").results
    assert faulty.evidence.low > 1.25 * RARE["fp_rate"]


def test_a_pass_says_how_little_its_few_trials_show_until_more_are_asked_for():
    report = checked("Distinct", WITHIN | {"delta": 0.2}, "long-random")
    assert report.results[0].evidence is None
    assert (
        "0 of 2 trials failed, which rules out only a failure rate above"
        in reading.remarks(report.results)[0]
    )
    (result,) = checked("Distinct", WITHIN | {"delta": 0.2}, "long-random", strict=True).results
    assert (result.verdict, result.evidence.tested_delta) == ("pass", 0.2)
    (result,) = checked("Distinct", WITHIN, "long-random", strict=True, trials=3).results
    assert result.verdict == "inconclusive"


def test_what_is_not_tried_at_scale_is_said():
    report = checked("Distinct", DISTINCT | {"key_range": "0:200000"}, "long-random")
    assert "The domain leaves room for 131,072 of the 300,000 keys." in reading.remarks(report.results)
    report = checked("CountMin", COUNTER | {"weights": "signed"}, "long-random")
    assert "not at scale: deletions" in reading.remarks(report.results)[-1]


def test_a_kind_without_long_trials_says_where_its_sweep_stopped():
    claim = checks_of(f"{FILE}:Set", "difference", k=5, capacity=10**8)[0].claim
    assert "not checked at scale: of the 100,000,000 keys" in setting_of(claim).space.cuts()[0]


def test_a_target_that_grows_past_the_memory_is_refused(monkeypatch):
    monkeypatch.setattr("verify.scale.forecast._SURE_GROWTH", 10**6)
    monkeypatch.setattr("verify.scale.jobs._TIMED_SECONDS", (60, 60))
    monkeypatch.setattr("verify.scale.jobs._memory", lambda: (grown := next(sizes), grown))
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(total=10**9, available=10**9))
    sizes = (int(10**8 * 2 ** (stop / 4)) for stop in range(100))
    with pytest.raises(InputError, match="needs about 2 GB for one trial, and this machine has 1 GB"):
        checked("Distinct", DISTINCT)


def test_once_the_claim_is_violated_the_other_families_are_skipped():
    report = checked("ShortHash", DISTINCT)
    assert [result.verdict for result in report.results] == ["violated"]
    assert {skip.reason for skip in report.skipped} == {"long-random has already violated the claim"}


@pytest.mark.parametrize(
    ("name", "claim", "told"),
    [
        (
            "Bloom",
            FILTER | {"capacity": 10**15},
            r"needs about [\d,]+ GB for one trial.*a smaller --capacity",
        ),
        ("Static", FILTER | {"fp_rate": 0.9, "capacity": 10**12}, r"GB for one trial"),
        ("Distinct", DISTINCT | {"capacity": 10**16, "max_total": 2**60}, "would take about .* shortened by"),
    ],
)
def test_a_claim_beyond_the_machine_is_refused_at_the_start(name, claim, told, monkeypatch):
    monkeypatch.setattr("verify.scale.jobs._TIMED_SECONDS", (0.05, 0.05))
    with pytest.raises(InputError, match=told):
        run_inline(checks_of(f"{FILE}:{name}", **claim))


@pytest.mark.parametrize(
    ("faulty", "sound", "claim"),
    [("ShortHash", "Distinct", DISTINCT), pytest.param("Leaky", "Set", FILTER, marks=pytest.mark.campaign)],
)
def test_a_witness_is_a_short_recipe_that_replays_and_its_script_stands_alone(
    faulty, sound, claim, project, cli
):
    shutil.copy(FILE, "mine.py")
    report = run_inline(checks_of(f"mine.py:{faulty}", **claim), Settings(only=("*/*/long-random",)))
    write_report(report, project / "out")
    witness, script = (
        project / "out" / name for name in (report.results[0].witness, report.results[0].finding.script)
    )
    assert len(json.dumps(json.loads(witness.read_text()))) < 2500
    assert "import verify" not in script.read_text()
    assert "from verify" not in script.read_text()
    assert subprocess.run([sys.executable, script], capture_output=True).returncode == 1
    assert cli(f"replay {witness} --jobs 1")[0] == 1
    Path("mine.py").write_text(f"{FILE.read_text()}\n{faulty} = {sound}\n")
    assert subprocess.run([sys.executable, script], capture_output=True).returncode == 0
    assert cli(f"replay {witness} --jobs 1")[0] == 0


def test_size_sweeps_up_to_the_capacity_or_refuses():
    claim = checks_of(f"{FILE}:Bloom", **FILTER)[0].claim
    assert [scale_of(replace(claim, swept_alone=alone)).space.top for alone in (False, True)] == [
        100_000,
        150_000,
    ]
    with pytest.raises(InputError, match="size tries streams of at most 10,000,000 keys"):
        SizeCheck(checks_of(f"{FILE}:Bloom", **FILTER | {"capacity": 10**8})[0].claim, "bits")


@pytest.mark.parametrize(
    ("name", "verdicts"),
    [("DeniesZero", {"violated"}), ("DeniesZeroWhenSmall", {"pass"})],
)
def test_a_fault_in_the_smaller_objects_of_a_sweep_counts_only_if_it_shows_at_the_capacity(
    name, verdicts, monkeypatch
):
    monkeypatch.setattr("verify.checks.at_scale.MOST_SWEPT", 50)
    claim = FILTER | {"delta": 0.3, "key_range": "0:63"}
    assert {result.verdict for result in checked(name, claim, "special-keys").results} == verdicts


@pytest.mark.campaign
def test_a_crash_is_a_failed_trial_whose_size_is_found_by_halving():
    checks = checks_of(f"{FILE}:Crashes", **DISTINCT)
    (result,) = run_checks(checks, Settings(only=("*/*/long-random",), jobs=1)).results
    assert result.verdict == "violated"
    assert result.facts["begins_after"] <= 2**17 < result.facts["begins_by"] < 140_000


@pytest.mark.campaign
def test_the_results_do_not_depend_on_the_workers_or_on_a_cluster():
    from distributed import LocalCluster

    checks = checks_of(f"{FILE}:DropsLargeShards", **DISTINCT)
    alone, together = (run_checks(checks, Settings(only=("*/*/long-*",), jobs=jobs)) for jobs in (1, 2))
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        spread = run_checks(checks, Settings(only=("*/*/long-*",), scheduler=cluster.scheduler_address))
    assert alone.results[-1].verdict == "violated"
    assert alone.results == together.results == spread.results
