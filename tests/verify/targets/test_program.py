"""Programs behind a pipe get the verdicts that Python targets get, and a broken adapter is an error."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.support import by_part, checks_of, run_inline, stored_report
from verify.cli import exit_status
from verify.errors import CannotRunError, InputError
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.targets.target import Target

SPIKE = {"guarantee": "exact", "n": 16, "k": 1}
ONLY = ("guarantee/*/zero", "guarantee/*/signs")
FLAGS = ["--guarantee=exact", "--n=16", "--k=1", "--delta=0.2", "--jobs=1", "--only=guarantee/*/zero"]


def results_of(target, run=run_inline, delta=0.2, timeout=30, **options):
    checks = checks_of(target, delta=delta, **SPIKE, **options)
    return by_part(run(checks, Settings(only=ONLY, jobs=1, timeout=timeout)))


def starts():
    return [int(pid) for pid in Path("starts").read_text().split()]


def python(code):
    return "exec:" + shlex.join([sys.executable, "-S", "-c", code])


@pytest.mark.end_to_end
def test_a_sound_sketch_passes_with_its_contracts_in_one_process_that_ends_with_the_run(adapter):
    target = adapter("print('zero', file=sys.stderr)")
    report = run_checks(checks_of(target, delta=0.2, **SPIKE), Settings(jobs=1))
    assert report.exit_status == 0
    assert by_part(report)["linear"].verdict == "pass"
    assert "leaves-input-alone" not in by_part(report)
    assert any("lines, such as: zero" in lines[0] for lines in report.run["output"].values())
    (pid,) = starts()
    assert not psutil.pid_exists(pid)


def test_a_decoder_is_asked_to_solve(adapter):
    results = results_of(adapter(), kind="decoder", m=8)
    assert [result.verdict for result in results.values()] == ["pass", "pass"]


def test_a_step_that_fails_is_a_failed_trial(adapter):
    results = results_of(adapter("1 / 0"))
    assert (results["zero"].verdict, results["signs"].verdict) == ("violated", "pass")
    assert results["zero"].finding.cause == "raised an error in measure"
    assert "ZeroDivisionError" in results["zero"].traceback


@pytest.mark.parametrize(
    ("on_zero", "cause"),
    [
        ("os._exit(0)", "crashed its process (exit status 0)"),
        pytest.param("os.kill(os.getpid(), 9)", "crashed its process (Killed", marks=pytest.mark.end_to_end),
        pytest.param(
            "os.system('sleep 600 &'); os._exit(3)",
            "crashed its process (exit status 3)",
            marks=pytest.mark.end_to_end,
        ),
        ("time.sleep(600)", "hung past the time limit"),
    ],
)
def test_a_crash_or_a_hang_is_a_failed_trial_and_the_program_starts_again(adapter, on_zero, cause):
    target = adapter(f"print('last words', file=sys.stderr); {on_zero}")
    results = results_of(target, run_checks, delta=0, timeout=1)
    assert (results["zero"].verdict, results["signs"].verdict) == ("violated", "pass")
    assert results["zero"].finding.cause.startswith(cause)
    assert "last words" in results["zero"].traceback
    assert len(starts()) > 1
    assert not any(map(psutil.pid_exists, starts()))


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["print('debug: zero', flush=True)"], "not JSON (print to standard error): 'debug: zero'"),
        (["print(7, flush=True)"], "not a list of values (print to standard error): '7'"),
        (["print([1, 2, 3], flush=True)"], "gave 3 for 1: '[1, 2, 3]'"),
        (["os.write(1, bytes([255, 10]))"], "not JSON"),
        (["raise OSError(28, 'No space left on device')"], "trouble with the machine"),
        (
            ["", '{"protocol": 3}'],
            """another protocol than 1 or 2, the ones that this sparsecheck speaks: '{"pro""",
        ),
        (["", '{"methods": "measure"}'], "lists of names"),
        (["", '{"params": ["no name"]}'], "Python could not use"),
        (["", '{"bits": "53"}'], '"bits" as a whole number'),
    ],
)
def test_a_breach_of_the_protocol_is_an_error_that_quotes_the_line(adapter, arguments, told):
    (result,) = results_of(adapter(*arguments)).values()
    assert result.verdict == "error"
    assert told in result.summary


@pytest.mark.parametrize(
    ("target", "told"),
    [
        ("exec:no-such-program --fast", "cannot start: 'no-such-program': No such file"),
        ("exec:adapter.py", "write ./adapter.py"),
        (python("print('Welcome!')"), "'Welcome!'"),
        (python("print([1])"), "must begin with a greeting"),
        (python("raise SystemExit(3)"), "gave no greeting: it crashed its process (exit status 3)"),
        (python("input()"), "gave no greeting: none came"),
    ],
)
def test_a_program_that_does_not_greet_is_an_error(adapter, monkeypatch, target, told):
    if "input" in target:
        monkeypatch.setattr("verify.targets.program._LEAST_GREETING_SECONDS", 0.2)
        monkeypatch.setattr("verify.running.guard.state.timeout", 0.2)
    (result,) = results_of(target).values()
    assert result.verdict == "error"
    assert told in result.summary


@pytest.mark.parametrize("target", ["exec:", "exec:  ", "exec:node 'adapter.js"])
def test_a_command_that_cannot_be_split_is_refused(target):
    with pytest.raises(InputError, match=r"needs a command|no closing quotation"):
        Target.parse(target)


def test_a_missing_method_or_parameter_is_named(adapter):
    with pytest.raises(InputError, match=r"no recover\(y\)"):
        results_of(adapter("", '{"methods": ["measure"]}'))
    with pytest.raises(InputError, match="takes no argument 'width'"):
        results_of(adapter(), params={"width": 3})
    (result,) = results_of(adapter("", '{"methods": ["measure"]}'), kind="decoder", m=8).values()
    assert "needs the method solve" in result.summary


def test_a_program_that_answers_while_it_reads_cannot_deadlock(adapter):
    code = """
import os
os.write(1, b'{"protocol": 1, "methods": []}\\n')
while block := os.read(0, 4096):
    os.write(1, block)
"""
    steps = [[number, "echo", "x" * 1000] for number in range(10_000)]
    assert Target.parse(python(code)).load().play(steps) == steps


def test_a_reply_has_a_limit(adapter, monkeypatch):
    monkeypatch.setattr("verify.targets.pipe.MOST_REPLY_BYTES", 1000)
    with pytest.raises(CannotRunError, match="more than 1,000 bytes"):
        Target.parse(adapter()).load().play([(0, "new", {}), (0, "echo", "x" * 1000)])


def test_values_cross_the_pipe_exactly(adapter):
    sent = [-(2**63), np.int64(2**63 - 1), 5e-324, "δ\n\u2028\0", b"\0\xff", np.eye(2)]
    program = Target.parse(adapter()).load()
    assert program.play([(0, "new", {}), (0, "echo", sent)])[1] == [*sent[:4], "00ff", [[1, 0], [0, 1]]]
    with pytest.raises(CannotRunError, match="no form for complex numbers"):
        program.play([(0, "echo", np.array([1j]))])


def test_the_numbers_of_objects_are_used_again(adapter):
    target = Target.parse(adapter())
    kept = target.call((), {})
    assert [kept.number] + [target.call((), {}).number for _ in range(3)] == [0, 1, 1, 1]


@pytest.mark.parametrize("changed", ["adapter.py", "library/sketch.js", "settings.txt"])
def test_a_change_in_any_file_around_the_program_changes_its_jobs(adapter, changed):
    Path("library").mkdir()
    Path(changed).touch()
    before = Target.parse(adapter())
    Path("run.log").write_text("noise")
    assert Target.parse(adapter()) == before
    with open(changed, "a") as file:
        file.write("\n")
    assert Target.parse(adapter()) != before


def test_what_a_program_said_before_its_last_request_does_not_excuse_a_crash(adapter):
    on_zero = "os._exit(3) if os.path.exists('said') else open('said', 'x') and os.write(2, b'out of memory')"
    assert results_of(adapter(on_zero), run_checks, delta=0)["zero"].verdict == "violated"


def test_a_witness_keeps_the_command_and_replays_until_the_script_is_mended(
    adapter, tmp_path, monkeypatch, capsys
):
    def check():
        return exit_status(["check", target, *FLAGS, "--out=out"]), stored_report(tmp_path / "out")

    Path("fault.py").write_text("1 / 0")
    target = adapter("exec(open('fault.py').read())")
    status, report = check()
    assert status == 1
    witness = shutil.copy(tmp_path / "out" / report["results"][0]["witness"], tmp_path / ".witness.json")
    assert json.loads(witness.read_text())["claim"]["target"]["location"] == target

    (tmp_path / "elsewhere").mkdir()
    with monkeypatch.context() as moved:
        moved.chdir("elsewhere")
        assert exit_status(["replay", str(witness), "--jobs=1"]) == 1
    Path("fault.py").write_text("pass")
    assert exit_status(["replay", str(witness), "--jobs=1"]) == 0
    status, report = check()
    assert (status, report["run"]["reused_batches"]) == (0, 0)
