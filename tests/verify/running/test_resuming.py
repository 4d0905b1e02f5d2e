"""An interrupted run loses nothing, and stored trials never outlive the code that made them."""

import resource
import signal
import sqlite3
import subprocess
import time
from contextlib import closing, contextmanager
from functools import partial

import psutil
import pytest

from tests.support import COMMAND, sparsecheck, stored_report
from verify.running import engine
from verify.running.store import STORE_FORMAT, STORE_NAME, Store

CLAIM = "--guarantee exact --n 64 --k 1 --delta 0.2 --only guarantee --jobs 1"

# Stalls in the middle of a run for as long as the file `stall` exists, and says so in the file `stalled`.
STALLING = """
import itertools, os, time
from targets import Unreliable

calls = itertools.count()

def build(n, seed):
    if next(calls) == 700:
        while os.path.exists("stall"):
            open("stalled", "w").write(str(os.getpid()))
            time.sleep(0.05)
    return Unreliable(n, seed, 0.05)
"""
CHECK = f"check stalling.py:build {CLAIM} --timeout 500"
MINE = "check mine.py:build --guarantee exact --n 64 --k 1 --only guarantee/*/random --jobs 1"


@pytest.fixture
def unbroken(project, cli):
    (project / "stalling.py").write_text(STALLING)
    assert cli(f"{CHECK} --out unbroken")[0] == 0
    return stored_report(project / "unbroken")["results"]


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never came true")


@contextmanager
def stalled_run(project, line):
    (project / "stall").touch()
    # A shell's background job ignores Ctrl-C, and its children would inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(
        [COMMAND, *line.split()], stdout=subprocess.PIPE, text=True, preexec_fn=heed
    ) as process:
        try:
            wait_until(lambda: (project / "stalled").exists() or process.poll() is not None)
            yield process
        finally:
            process.kill()
            (project / "stall").unlink()


def assert_resumes(project, cli, unbroken):
    assert cli(f"{CHECK} --out out")[0] == 0
    report = stored_report(project / "out")
    assert report["results"] == unbroken
    assert report["run"]["reused_batches"] > 0
    assert report["run"]["partial"] is None


@pytest.mark.parametrize(
    "how",
    [
        signal.SIGINT,
        pytest.param(signal.SIGTERM, marks=pytest.mark.campaign),
        pytest.param(signal.SIGKILL, marks=pytest.mark.end_to_end),
    ],
)
def test_a_stopped_run_leaves_no_worker_and_resumes_to_the_same_results(project, cli, unbroken, how):
    with stalled_run(project, f"{CHECK} --out out") as process:
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        output = process.communicate(timeout=300)[0]
        wait_until(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children))
    if how != signal.SIGKILL:
        assert process.returncode == 130
        assert "PARTIAL" in output
        assert stored_report(project / "out")["run"]["partial"] == "interrupted"
    assert_resumes(project, cli, unbroken)


def test_a_full_disk_is_a_clear_error_and_the_run_resumes(project, cli, unbroken):
    def small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, 150_000))

    done = sparsecheck(*CHECK.split(), "--out", "out", cwd=project, preexec_fn=small_files)
    assert done.returncode == 2
    assert "make room" in done.stderr
    assert "Traceback" not in done.stderr
    assert_resumes(project, cli, unbroken)


def test_a_second_run_into_one_folder_is_refused(project, cli):
    (project / "stalling.py").write_text(STALLING)
    with stalled_run(project, f"{CHECK} --out out"):
        status, _, errors = cli(f"check targets.py:Spike {CLAIM} --out out")
    assert status == 2
    assert "another run is writing" in errors


def test_a_finished_run_of_a_users_code_is_no_evidence_for_the_next(project, cli, monkeypatch):
    (project / "mine.py").write_text(
        "import os, targets\n"
        "def build(n, seed): return targets.Unreliable(n, seed, float(os.environ.get('RATE', 0)))\n"
    )
    assert cli(MINE)[0] == 0
    monkeypatch.setenv("RATE", "1")
    assert cli(MINE)[0] == 1
    assert stored_report(project / "reports/latest")["run"]["reused_batches"] == 0


def test_a_finished_run_of_our_own_code_is_reused_unless_it_is_to_be_fresh(project, cli):
    def reused(flags=""):
        assert cli(f"check f2-bch --only guarantee/*/weights --jobs 1 {flags}")[0] == 0
        return stored_report(project / "reports/latest")["run"]["reused_batches"] > 0

    assert [reused(), reused(), reused("--fresh")] == [False, True, False]


@pytest.mark.parametrize("changed", ["neighbour.py", "library/far.py", "rate.txt"])
def test_a_run_does_not_resume_after_a_change_beneath_the_target(project, cli, monkeypatch, changed):
    (project / "library").mkdir()
    (project / "mine.py").write_text(
        "import sys; sys.path.append('library')\n"
        "import far, neighbour, targets\n"
        "rate = far.rate + neighbour.rate + float(open('rate.txt').read())\n"
        "def build(n, seed): return targets.Unreliable(n, seed, rate)\n"
    )
    for name, text in (("neighbour.py", "rate = 0.0"), ("library/far.py", "rate = 0.0"), ("rate.txt", "0.0")):
        (project / name).write_text(text)
    with monkeypatch.context() as at_the_last_moment:
        at_the_last_moment.setattr(engine, "_run_to_end", interrupted(engine._run_to_end))
        assert cli(MINE)[0] == 130
    (project / changed).write_text((project / changed).read_text().replace("0.0", "1.00"))
    assert cli(MINE)[0] == 1


def interrupted(run):
    return lambda *arguments: run(*arguments) or engine.INTERRUPTED


def test_the_store_needs_no_shared_memory_when_it_is_opened_again(tmp_path):
    for _ in range(2):
        with closing(Store(tmp_path)) as store:
            store.put(b"key", "reply", {})
            assert not (tmp_path / f"{STORE_NAME}-shm").exists()


def test_other_files_in_the_folder_are_left_alone(project, cli):
    (project / "out/witnesses").mkdir(parents=True)
    theirs = [project / "out/notes.txt", project / "out/witnesses/mine.json"]
    for path in theirs:
        path.write_text("{}")
    assert cli(f"check targets.py:BlindToTiny {CLAIM} --out out")[0] == 1
    assert cli(f"check targets.py:Spike {CLAIM} --out out")[0] == 0
    assert [path.read_text() for path in theirs] == ["{}", "{}"]
    assert list((project / "out/witnesses").iterdir()) == theirs[1:]


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("CREATE TABLE theirs (x)", "is not a sparsecheck store"),
        (
            f"PRAGMA application_id = {int.from_bytes(b'SPCK')}; PRAGMA user_version = {STORE_FORMAT + 1}",
            f"has format {STORE_FORMAT + 1}",
        ),
    ],
)
def test_a_foreign_or_newer_store_is_refused_untouched(project, cli, script, message):
    with closing(sqlite3.connect(project / STORE_NAME)) as database:
        database.executescript(script)
    before = (project / STORE_NAME).read_bytes()
    status, _, errors = cli(f"check targets.py:Spike {CLAIM} --out .")
    assert status == 2
    assert message in errors
    assert (project / STORE_NAME).read_bytes() == before
