"""However a target or the machine misbehaves, the verdict blames the right one, and nothing lingers."""

import itertools
import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from multiprocessing.shared_memory import SharedMemory

import psutil
import pytest

import schemes
from tests.support import COMMAND, by_part, checks_of, run_inline, sparsecheck, stored_report
from verify.errors import InputError
from verify.running import trouble
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.running.store import STORE_NAME, Store

SOLVER = """
import ctypes, errno, multiprocessing, os, signal, subprocess, sys, time
import numpy as np

def solve(A, y):
    if not y.any():
        {on_zero}
    best = np.argmax(np.abs(A.T @ y) / np.linalg.norm(A, axis=0))
    return (np.arange(A.shape[1]) == best) * (A[:, best] @ y / (A[:, best] @ A[:, best]))

def note(*pids):
    with open("pids.new", "w") as file:
        print(*pids, file=file)
    os.rename("pids.new", "pids")

def start_processes():
    if not os.path.exists("pids"):
        global pool
        pool = multiprocessing.get_context("fork").Pool(1)
        child = subprocess.Popen(["sleep", "600"])
        daemon = subprocess.check_output("setsid sleep 600 >&- 2>&- & echo $!", shell=True)
        note(os.getpid(), pool.apply(os.getpid), child.pid, int(daemon))
"""
CLAIM = {"guarantee": "exact", "kind": "decoder", "n": 16, "m": 8, "k": 1}
ONLY = ("guarantee/*/zero", "guarantee/*/signs")
CHECK = ["check", "mine.py:solve", *(f"--{name}={value}" for name, value in CLAIM.items())]
CHECK += ["--delta=0.2", "--jobs=1", "--out=out", *(f"--only={glob}" for glob in ONLY)]


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_solver(on_zero):
    with open("mine.py", "w", encoding="utf-8") as file:
        file.write(SOLVER.format(on_zero=on_zero))


def results_of(on_zero, run=run_checks, delta=0):
    write_solver(on_zero)
    return by_part(run(checks_of("mine.py:solve", delta=delta, **CLAIM), Settings(only=ONLY, jobs=1)))


def wait_until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("the condition never came true")


def noted_pids():
    wait_until(lambda: os.path.exists("pids"))
    with open("pids") as file:
        return [int(word) for word in file.read().split()]


@pytest.mark.parametrize(
    ("on_zero", "cause"),
    [
        ("ctypes.CDLL(None).exit(0)", "crashed its process (exit status 0)"),
        ("signal.raise_signal(9)", "crashed its process (Killed"),
        ("os.fork() or time.sleep(600); os._exit(0)", "crashed its process (exit status 0)"),
        ("raise KeyboardInterrupt", "raised KeyboardInterrupt"),
    ],
)
def test_however_a_target_ends_its_process_that_trial_fails_and_the_run_goes_on(on_zero, cause):
    results = results_of(on_zero)
    assert (results["zero"].verdict, results["signs"].verdict) == ("violated", "pass")
    assert results["zero"].finding.cause.startswith(cause)


def test_a_target_may_read_and_close_its_standard_streams():
    results = results_of("sys.stdin.read(); sys.stdout.close(); sys.stderr = None", delta=0.2)
    assert {result.verdict for result in results.values()} == {"pass"}


@pytest.mark.parametrize(
    ("on_zero", "run", "told"),
    [
        ("np.empty(2**58)", run_inline, "MemoryError"),
        ("os.write(os.open('/dev/full', os.O_WRONLY), b'x')", run_inline, "No space left"),
        ("raise ValueError('no table') from OSError(errno.EMFILE, 'files')", run_inline, "no table"),
        ("raise OSError(errno.EROFS, 'Read-only file system')", run_inline, "Read-only"),
        ("os.write(2, b'what(): std::bad_alloc'); os.abort()", run_checks, "bad_alloc"),
        ("raise type('ConnectionFailure', (Exception,), {})('no route')", run_inline, "no route"),
        ("os.kill(os.getpid(), signal.SIGXCPU)", run_checks, "ulimit"),
    ],
)
def test_trouble_with_the_machine_is_an_error(on_zero, run, told):
    (result,) = results_of(on_zero, run).values()
    assert result.verdict == "error"
    assert "trouble with the machine" in result.summary
    assert told in result.summary


GO_STACKS = "goroutine 2 [idle]:\nruntime.gopark()\n\t/go/src/runtime/proc.go:363 +0xd6\n\n" * 40
NODE_STACK = "    at play (adapter.mjs:3:1)\n" * 10 + "  errno: -28,\n}\n\nNode.js v20.20.2\n"


@pytest.mark.parametrize(
    ("output", "machine"),
    [
        (f"runtime: out of memory: cannot allocate block\nfatal error: out of memory\n\n{GO_STACKS}", True),
        (f"Error: ENOSPC: no space left on device, write\n{NODE_STACK}", True),
        (f"RangeError: Array buffer allocation failed\n{NODE_STACK}", True),
        ("memory allocation of 9 bytes failed\nstack backtrace:\n" + "   0: std::alloc\n" * 50, True),
        ("runtime: 0.1 s\n" + "step done\n" * 50 + "  what():  std::bad_alloc\n", True),
        (f"panic: runtime error: index out of range [7]\n\n{GO_STACKS}", False),
        (f"config: permission denied\npanic: runtime error: index out of range [7]\n\n{GO_STACKS}", False),
        ("warning: no settings read: permission denied\n", False),
        ("config: permission denied\n" + "step done\n" * 5, False),
    ],
)
def test_only_the_message_that_ended_a_process_blames_the_machine(output, machine):
    error = trouble.death(2, output)
    assert ("trouble with the machine" in str(error)) == machine
    assert "panic" not in output or error.traceback.startswith("panic")


def test_a_worker_that_is_killed_once_costs_no_trial():
    results = results_of("os.path.exists('pids') or note(0) or os.kill(os.getpid(), 9)", delta=0.2)
    assert os.path.exists("pids")
    assert (results["zero"].verdict, results["zero"].evidence.failures) == ("pass", 0)


def test_a_worker_that_is_killed_for_want_of_memory_is_an_error(monkeypatch):
    monkeypatch.setattr(trouble, "memory_kills", itertools.count().__next__)
    (result,) = results_of("os.kill(os.getpid(), 9)").values()
    assert result.verdict == "error"
    assert "memory ran out" in result.summary


def test_an_error_of_the_targets_own_is_still_a_violation():
    assert results_of("open('no such file')", run_inline)["zero"].verdict == "violated"


@pytest.mark.parametrize("then", ["pass", "os.abort()"])
def test_no_process_of_a_targets_outlives_the_run(then):
    results = results_of(f"start_processes(); {then}")
    assert results["zero"].verdict == ("pass" if then == "pass" else "violated")
    assert [pid for pid in noted_pids() if psutil.pid_exists(pid)] == []


def test_a_targets_shared_memory_is_freed():
    make = "from multiprocessing.shared_memory import SharedMemory as M; M(create=True, size=1, name=NAME)"
    name = f"sparsecheck-test-{os.getpid()}"
    results = results_of(f"os.path.exists('pids') or note(0) or exec({make!r}, {{'NAME': {name!r}}})")
    assert results["zero"].verdict == "pass"
    with pytest.raises(FileNotFoundError):
        SharedMemory(name)


def test_a_killed_run_leaves_nothing_even_if_the_target_is_stuck_in_compiled_code():
    write_solver("start_processes(); ctypes.PyDLL(None).sleep(600)")
    with subprocess.Popen([COMMAND, *CHECK, "--timeout=600"]) as run:
        try:
            pids = noted_pids()
        finally:
            run.kill()
    wait_until(lambda: not any(map(psutil.pid_exists, pids)))


def test_a_volley_of_sigterms_leaves_a_partial_report(tmp_path):
    write_solver("note(os.getpid()); time.sleep(600)")
    with subprocess.Popen([COMMAND, *CHECK, "--timeout=600"], stdout=subprocess.DEVNULL) as run:
        noted_pids()
        while run.poll() is None:
            run.send_signal(signal.SIGTERM)
            time.sleep(0.002)
    assert stored_report(tmp_path / "out")["run"]["partial"] == "interrupted"


@pytest.mark.parametrize("start", ["asyncio.run", "asyncio.new_event_loop().run_until_complete"])
def test_ctrl_c_stops_assert_holds_inside_an_event_loop(start):
    write_solver("note(os.getpid()); time.sleep(600)")
    script = (
        "import asyncio, signal, verify\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"async def cell(): verify.assert_holds('mine.py:solve', jobs=1, timeout=600, **{CLAIM})\n"
        f"{start}(cell())\n"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as run:
        try:
            (worker,) = noted_pids()
            run.send_signal(signal.SIGINT)
            assert "KeyboardInterrupt" in run.communicate(timeout=120)[1]
        finally:
            run.kill()
    assert not psutil.pid_exists(worker)


def test_a_console_without_greek_changes_no_verdict(tmp_path):
    write_solver("print('δ ≤ 10⁻⁶')")
    done = sparsecheck(
        *CHECK, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, errors="replace"
    )
    assert done.returncode == 0
    assert "delta <= 10^-6" in done.stdout
    assert "δ ≤ 10⁻⁶" in json.dumps(stored_report(tmp_path / "out")["run"], ensure_ascii=False)


def test_compiled_schemes_run_where_no_cache_can_be_written(tmp_path):
    # Even root can make no folder where a file is, so files stand in for a read-only installation.
    copy = shutil.copytree(schemes.__path__[0], tmp_path / "schemes", ignore=lambda *_: ["__pycache__"])
    for folder in [copy, *filter(os.path.isdir, copy.iterdir())]:
        (folder / "__pycache__").touch()
    (tmp_path / "file").touch()
    blocked = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(tmp_path / "file"))
    script = "import schemes; print(schemes.CountSketch.__name__, schemes.__file__)"
    printed = subprocess.check_output([sys.executable, "-c", script], env=os.environ | blocked, text=True)
    assert printed.split() == ["CountSketch", str(copy / "__init__.py")]


def test_a_lock_on_the_store_is_named(tmp_path):
    Store(tmp_path).close()
    with closing(sqlite3.connect(tmp_path / STORE_NAME)) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM jobs").fetchall()
        with (
            pytest.raises(InputError, match="another program holds a lock"),
            closing(Store(tmp_path)) as store,
        ):
            store.clear()
