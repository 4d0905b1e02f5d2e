"""``sparsecheck game`` against other schemes than its own, and with bad input."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT, by_part, run_inline
from tests.verify.games import cheats
from tests.verify.games.support import SMALL, run_game
from verify.errors import InputError
from verify.games.check import game_check
from verify.replay import ReplayCheck
from verify.results import Plot
from verify.suite.catalogue import resolve_target
from verify.targets.target import Target

EXAMPLE = Target.parse("examples/count_sketch.py:Sketch", ROOT)


def sparsecheck(*arguments):
    command = [sys.executable, "-m", "verify", *map(str, arguments), "--jobs", "1"]
    return subprocess.run(command, capture_output=True, text=True, cwd=ROOT, check=False)


@pytest.mark.end_to_end
def test_a_users_file_plays_from_the_command_line_and_its_witness_replays(tmp_path):
    run = sparsecheck(
        "game", "for-all-l2", "--scheme", EXAMPLE.label, "--n", 128, "--trials", 12, "--out", tmp_path
    )
    assert run.returncode == 0, run.stdout + run.stderr
    results = json.loads((tmp_path / "report.json").read_text())["results"]
    [witness] = filter(None, (result["witness"] for result in results))
    assert "Alice sent" in (tmp_path / "report.html").read_text()
    assert sparsecheck("replay", tmp_path / witness).returncode == 1


def test_a_scheme_that_sizes_itself_is_swept_through_its_eps():
    results = by_part(run_game("gaussian-channel", EXAMPLE, "[hsct]*"))
    assert {result.verdict for result in results.values()} == {"pass"}
    assert 1 < results["threshold"].facts["ratio"] < 20
    assert "through its eps" in results["hypothesis"].notes[0]


def test_an_output_of_2k_entries_is_cut_to_k_and_then_tests_the_reduction():
    sound = by_part(run_game("small-delta-l2", resolve_target("count-sketch-top2k"), "sound", width=256))[
        "sound"
    ]
    assert sound.verdict == "pass"
    assert sound.facts["real_rounds"] > 0


def test_a_decoder_is_given_gaussian_rows():
    threshold = by_part(run_game("code-bits", resolve_target("omp"), "threshold", n=128, k=4))["threshold"]
    assert threshold.verdict == "pass"
    assert not threshold.vacuous


def test_a_fixed_size_is_played_and_plotted_but_gives_no_threshold():
    report = run_game("f2-counting", m=20)
    assert {skip.id.rpartition("/")[2] for skip in report.skipped} == {"threshold", "collision"}
    [ceiling] = report.results
    [plot] = (section for section in ceiling.sections if isinstance(section, Plot))
    assert (ceiling.verdict, plot.series[0].x) == ("pass", [20])


@pytest.mark.parametrize("name", ["code-bits", "noise-recovery"])
def test_a_scheme_that_always_raises_is_an_error_with_its_traceback(name):
    report = run_game(name, Target.of(cheats.Broken), "ceiling", m=8)
    [result] = report.results
    assert (result.verdict, report.exit_status) == ("error", 2)
    assert "out of order" in result.summary
    assert "cheats.py" in result.traceback


@pytest.mark.parametrize(
    ("name", "scheme", "params", "message"),
    [
        ("poker", None, {}, "game='poker' is not one of: gaussian-channel"),
        ("code-bits", "nothing", {}, "scheme='nothing' cannot play code-bits.*count-sketch-topk"),
        ("code-bits", "l0-sampler", {}, "cannot play code-bits"),
        ("f2-counting", "omp", {}, "one of: f2-"),
        ("code-bits", "missing.py:Sketch", {}, "there is no file"),
        ("code-bits", None, {"colour": 3}, "colour=3 is a parameter neither"),
        ("code-bits", None, {"m": 30}, "m=30 is a parameter neither"),
        ("code-bits", None, {"width": 0}, "width=0"),
        ("code-bits", None, {"n": "many"}, "n='many'"),
        ("code-bits", None, {"k": 0}, "k=0"),
        ("code-bits", None, {"k": 64}, "k=64 is too large"),
        ("code-bits", None, {"eps": float("nan")}, "eps=nan"),
        ("code-bits", None, {"delta": 0.7}, "delta=0.7"),
        ("gaussian-channel", None, {"eps": 0.5}, "at most 0.25"),
        ("gaussian-channel", None, {"n": 20}, "at least 2k²"),
        ("augmented-indexing", None, {"n": 100}, "at least 2k²"),
        ("noise-recovery", None, {"n": 10**6}, "to 4096"),
        ("indexed-gap", None, {"n": 100}, "to hold the blocks"),
        ("sparse-output-l1", None, {"eps": 0.1}, "at most 1/48"),
        ("sparse-output-l2", None, {"eps": 1e-300}, "must be at least"),
        ("small-delta-l2", None, {"delta": 0.1}, "at most 1/16"),
        ("nullspace", None, {"n": 64}, "too short"),
        ("f2-counting", None, {"k": 20}, "search for a collision"),
    ],
)
def test_bad_input_is_refused_in_one_line(name, scheme, params, message):
    with pytest.raises(InputError, match=message) as refusal:
        game_check(name, scheme=scheme, params=params)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("name", "target", "params", "message"),
    [
        ("f2-counting", EXAMPLE, {}, "played over F₂"),
        ("nullspace", Target.of(cheats.Unseeded), {}, "need the same matrix"),
        ("code-bits", EXAMPLE, {"colour": 3}, "colour=3"),
        ("code-bits", Target.of(lambda n: object()), {}, "has no method measure"),
    ],
)
def test_a_users_scheme_that_does_not_fit_is_refused(name, target, params, message):
    with pytest.raises(InputError, match=message):
        run_game(name, target, **params)


@pytest.mark.parametrize(
    "damage", [{"game": "poker"}, {"variant": 9}, {"size": 0}, {"mode": "loud"}, {"params": 3}, {"seed": "x"}]
)
def test_a_damaged_witness_is_refused(damage):
    sound = {"type": "game", "game": "f2-counting", "part": "collision", "params": SMALL["f2-counting"]}
    sound |= {"variant": 1, "size": 4, "fixed_seed": 0, "mode": "hostile", "seed": 0}
    assert run_inline([ReplayCheck(Path("w.json"), sound)]).exit_status == 1
    with pytest.raises(InputError):
        run_inline([ReplayCheck(Path("w.json"), sound | damage)])


def test_two_rounds_a_size_show_no_threshold():
    (result,) = run_game("gaussian-channel", only="threshold", trials=2).results
    assert result.verdict == "inconclusive"
    assert "too few rounds" in result.summary
