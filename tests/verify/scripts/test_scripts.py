"""Every script is run as a maintainer would run it: alone, on the faulty code and then on the mended."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import checks_of, run_inline
from tests.verify.scripts.twins import AWKWARD
from verify.errors import InputError
from verify.reporting.folder import read_report, write_report
from verify.reporting.terminal import result_lines
from verify.results import Plot
from verify.running.context import Settings

HERE = Path(__file__).parent
SPIKE = {"n": 16, "k": 1, "delta": 0.2}
SOLVER = {**SPIKE, "m": 12, "kind": "decoder"}
COUNTER = {"eps": 0.05, "delta": 0.1}
OWN_KIND = """
import verify

def families(params):
    return {"halves": {"half in common": lambda rng: [
        (0, "add", b"a"), (0, "add", b"b"), (1, "add", b"b"), (0, "shared", 1)]}}

def judge(params, steps, answers):
    keys = [{step[2] for step in steps if step[:2] == (number, "add")} for number in (0, 1)]
    return answers[-1] - len(keys[0] & keys[1]), 0.5

KIND = verify.Kind(guarantee="overlap", methods=["add(key)", "shared(other)"], families=families, judge=judge)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """A user's folder, where importing any part of sparsecheck fails."""
    shutil.copy(HERE / "twins.py", tmp_path)
    for package in ("verify", "schemes", "adversaries"):
        (tmp_path / "without" / package).mkdir(parents=True)
        (tmp_path / "without" / package / "__init__.py").write_text("raise SystemExit(77)")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run(script, *, mended=False, flags=(), cwd=None):
    environment = {**os.environ, "PYTHONPATH": str(Path("without").resolve()), "MENDED": "yes" * mended}
    command = [sys.executable, *flags, Path(script).resolve()]
    return subprocess.run(command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=120)


def found(target, guarantee, only, **options):
    """The one violated result, with its scripts written under out/."""
    target = target if target.startswith("exec:") else f"twins.py:{target}"
    topic, _, part = only.rpartition("/")
    checks = [check for check in checks_of(target, guarantee, **options) if check.id.startswith(topic or "g")]
    report = run_inline(checks, Settings(only=(f"*/*/{part}",)))
    (result,) = report.results
    assert result.verdict == "violated", result
    assert not [skip for skip in report.skipped if "could not be made" in skip.reason]
    for path, text in report.attachments.items():
        Path("out", path).parent.mkdir(parents=True, exist_ok=True)
        Path("out", path).write_text(text, encoding="utf-8")
    assert all(path.replace(".json", ".py") in report.attachments for path in report.witnesses)
    return result, report


def shows_until_mended(result, flags=()):
    script = Path("out", result.finding.script)
    faulty, mended = run(script, flags=flags), run(script, mended=True, flags=flags)
    assert (faulty.returncode, mended.returncode) == (1, 0), (faulty, mended)
    assert "FAULT" in faulty.stdout
    assert "Traceback" not in faulty.stdout + faulty.stderr
    return faulty.stdout


@pytest.mark.parametrize(
    ("target", "guarantee", "family", "options", "told"),
    [
        ("Wraps", "count-min", "word-limits", COUNTER, r"has count 65,5\d\d and reads \d"),
        (
            "Doubles",
            "count-min",
            "heavy-keys",
            COUNTER,
            r"failure rate over \d+ seeds: expected at most 0.1,",
        ),
        ("MergesByMaximum", "count-min", "merges", {**COUNTER, "keys": "bytes"}, r"key b['\"]"),
        ("LoadsHalf", "count-min", "round-trips", COUNTER, "below the true count"),
        ("MissesTheHeaviest", "heavy-hitters", "evictions", {"phi": 0.2, "eps": 0.1}, "is not listed"),
        ("PrefersTheFirst", "l0-sample", "uniformity", {"n": 1024, "delta": 0.1}, "such answers is 1,"),
        ("AdmitsTooMany", "filter", "loads", {"capacity": 50, "fp_rate": 0.05}, "allowed 6.25%"),
        ("Biased", "distinct", "counts", {"capacity": 50, "std_error": 0.04}, "allowed 5%"),
        ("Biased", "distinct", "counts", {"capacity": 50, "eps": 0.1}, "allowed 10%"),
        ("OneSided", "difference", "differences", {"k": 4, "capacity": 50}, "left out"),
        ("Shifted", "rank", "values", {"eps": 0.05, "capacity": 200}, r"at q=0\.\d+ it reads"),
        ("Shifted", "relative", "values", {"eps": 0.05, "capacity": 200}, r"at q=0\.\d+ it reads"),
    ],
)
def test_a_stream_needs_only_the_standard_library(target, guarantee, family, options, told):
    result, _ = found(target, guarantee, family, **options)
    assert re.search(told, shows_until_mended(result, flags=["-S"]))


@pytest.mark.parametrize(
    ("target", "guarantee", "family", "options"),
    [
        ("BlindToTiny", "exact", "scale", SPIKE),
        ("shrinks", "exact", "signs", SOLVER),
        ("shrinks", "exact", "signs", {**SOLVER, "complex": True, "operator": True}),
        ("shrinks", "stable", "signs", {**SOLVER, "noise": 0.01, "factor": 5, "ensemble": "rademacher"}),
        ("shifts", "support", "signs", SOLVER),
        ("shrinks_a_transform", "exact", "signs", {**SOLVER, "n": 4096, "m": 512, "operator": True}),
        ("clips", "nnls", "right-sides", {"n": 8, "m": 12}),
    ],
)
def test_a_recovery_has_a_script_and_a_picture(target, guarantee, family, options):
    result, _ = found(target, guarantee, family, **options)
    assert "expected" in shows_until_mended(result)
    (plot,) = result.sections
    right, answer = plot.series
    assert right.x == answer.x
    assert right.y != answer.y


def test_an_embedding():
    result, _ = found("Stretches", "norm", "one-signed", n=64, eps=0.2)
    assert "within 20.0%" in shows_until_mended(result)


@pytest.mark.parametrize(
    "law",
    [
        "linear",
        "leaves-input-alone",
        "leaves-answers-alone",
        "repeatable",
        "independent",
        "recovers-from-y-alone",
    ],
)
def test_each_contract_of_a_sketch(law):
    result, _ = found("BreaksContracts", "exact", f"contract/{law}", params={"law": law}, **SPIKE)
    shows_until_mended(result)


@pytest.mark.parametrize("law", ["leaves-input-alone", "leaves-answers-alone", "stateless"])
def test_each_contract_of_a_solver(law):
    result, _ = found("breaks_contracts", "exact", f"contract/{law}", params={"law": law}, **SOLVER)
    shows_until_mended(result)


def test_a_users_own_kind_is_judged_by_its_own_file():
    Path("kind.py").write_text(OWN_KIND)
    result, _ = found("Overlap", None, "halves", kind="kind.py:KIND")
    assert "expected an error of at most 0.5, got 1" in shows_until_mended(result, flags=["-S"])


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    ("name", "guarantee", "family", "options"),
    [
        ("MergesByMaximum", "count-min", "merges", {**COUNTER, "keys": "bytes"}),
        ("MissesTheHeaviest", "heavy-hitters", "evictions", {"phi": 0.2, "eps": 0.1}),
    ],
)
def test_a_program(name, guarantee, family, options):
    Path("serve.py").write_text(
        f"""
import json, sys
from twins import {name} as Target
objects = {{}}
def play(number, method, *arguments):
    if method == "new":
        objects[number] = Target(**arguments[0])
        return None
    return getattr(objects[number], method)(*([objects[arguments[0]]] if method == "merge" else arguments))
methods = [name for name in dir(Target) if name[0] != "_"]
print(json.dumps({{"protocol": 1, "methods": methods, "params": ["phi"]}}), flush=True)
for line in sys.stdin:
    print(json.dumps([play(*step) for step in json.loads(line)]), flush=True)
"""
    )
    result, _ = found("exec:" + shlex.join([sys.executable, "-S", "serve.py"]), guarantee, family, **options)
    shows_until_mended(result, flags=["-S"])


def test_a_crash_from_the_command_line(cli):
    status, out, _ = cli(
        "check twins.py:Aborts --guarantee count-min --eps 0.05 --delta 0 "
        "--only */*/word-limits --jobs 1 --out out"
    )
    (script,) = re.findall(r"script +python (\S+)", out)
    assert status == 1
    assert run(script).returncode not in (0, 2)
    assert run(script, mended=True).returncode == 0


def awkward_finding():
    options = {"keys": "str", "signal": {AWKWARD: 7}, "params": {"label": AWKWARD}, "name": AWKWARD}
    checks = checks_of("twins.py:LosesAwkwardKey", "count-min", **options, **COUNTER)
    report = run_inline(checks, Settings(only=("*/own-data",)))
    write_report(report, Path("out"))
    return report.results[0], report


def test_keys_and_names_stay_data():
    result, _ = awkward_finding()
    assert repr(AWKWARD) in shows_until_mended(result)
    assert not Path("broken").exists()
    script = Path("out", result.finding.script)
    assert script.read_bytes().isascii()
    note = script.with_suffix(".md").read_text(encoding="utf-8")
    before, fenced, after = re.split(r"^````(?:text)?$", note, flags=re.MULTILINE)
    assert "open(" not in before + after
    assert "\x1b" not in note
    labels = [row.split()[0] for row in fenced.strip().splitlines()]
    assert labels == ["code", "settings", "input", "expected", "seen", "versions", "files", "run"]
    assert "and reads 0" in fenced


def test_the_note_names_the_versions_of_what_the_target_imports():
    import numpy as np

    result, report = found("BlindToTiny", "exact", "scale", **SPIKE)
    assert f"numpy {np.__version__}" in report.attachments[result.finding.script.replace(".py", ".md")]


def test_a_script_finds_the_code_beside_it_and_says_when_there_is_none(folder):
    result, _ = found("Wraps", "count-min", "word-limits", **COUNTER)
    script = Path("out", result.finding.script)
    shutil.move("twins.py", script.parent)
    assert run(script, cwd=folder / "without").returncode == 1
    script.with_name("twins.py").unlink()
    assert run(script).returncode == 2


def test_the_folder_owns_scripts_and_notes_as_it_owns_witnesses():
    result, report = awkward_finding()
    script = Path("out", result.finding.script)
    assert any(shlex.quote(str(script)) in line for line in result_lines([result], Path("out")))
    assert read_report(Path("out")).results[0].finding.script == result.finding.script
    script.write_text(edited := script.read_text() + "# mine\n")
    with pytest.raises(InputError, match="will not replace"):
        write_report(report, Path("out"))
    write_report(type(report)(run=report.run, results=()), Path("out"))
    assert [(path, path.read_text()) for path in script.parent.iterdir()] == [(script, edited)]


def test_a_stream_is_drawn_along_its_length_with_the_bound():
    result, _ = found("Biased", "distinct", "counts", capacity=50, eps=0.1)
    (plot,) = result.sections
    assert isinstance(plot, Plot)
    assert plot.x_label == "updates before the question"
    assert [(marker.axis, marker.value) for marker in plot.markers] == [("y", 1)]
    assert min(plot.series[-1].y) > 1


def test_trouble_with_a_script_leaves_the_verdict_alone(monkeypatch):
    monkeypatch.setattr("verify.checks.attachments.files", lambda *_: 1 / 0)
    report = run_inline(
        checks_of("twins.py:Wraps", "count-min", **COUNTER), Settings(only=("*/word-limits",))
    )
    assert [(each.verdict, each.finding.script) for each in report.results] == [("violated", None)]
    assert "script could not be made: ZeroDivisionError" in report.skipped[0].reason
