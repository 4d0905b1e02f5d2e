"""A real Dask scheduler and two workers on loopback."""

import json
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest

from tests.support import COMMAND, stored_report
from tests.verify.running.test_resuming import CHECK, STALLING, wait_until

DASK = str(Path(sys.executable).with_name("dask"))


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, the workers' folder, their processes and the scheduler's."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", "scheduler.json"]
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([DASK, *arguments, *common], cwd=folder, stderr=subprocess.DEVNULL)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        scheduler = start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with Client(scheduler_file=str(folder / "scheduler.json"), timeout=300) as client:
            client.wait_for_workers(2, timeout=300)
        yield json.loads((folder / "scheduler.json").read_text())["address"], folder, workers, scheduler


@pytest.mark.campaign
def test_a_cluster_gives_the_local_results_even_if_it_loses_a_worker(project, cli, cluster):
    address, folder, workers, _ = cluster
    # Half as many calls, since two workers share them.
    (project / "stalling.py").write_text(STALLING.replace("700", "300"))
    assert cli(f"{CHECK} --out local")[0] == 0
    local = stored_report(project / "local")["results"]

    assert cli(f"{CHECK} --out whole --scheduler {address}")[0] == 0
    assert stored_report(project / "whole")["results"] == local

    (folder / "stall").touch()
    with subprocess.Popen([COMMAND, *CHECK.split(), "--out", "bereft", "--scheduler", address]) as run:
        try:
            wait_until(lambda: (folder / "stalled").exists())
            # The target has travelled with its jobs, so the workers need no file of the user's.
            for name in ("stalling.py", "targets.py"):
                (project / name).unlink()
            pids = []
            wait_until(lambda: pids.append((folder / "stalled").read_text()) or pids[-1])
            stalled = psutil.Process(int(pids[-1])).parent().parent()
            assert stalled.pid in [worker.pid for worker in workers]
            stalled.kill()
            (folder / "stall").unlink()
            assert run.wait(timeout=300) == 0
        finally:
            run.kill()
    assert stored_report(project / "bereft")["results"] == local


@pytest.mark.parametrize(("lost", "told"), [("scheduler", "has gone"), ("workers", "lost its last worker")])
def test_a_cluster_that_dies_is_a_clear_error(project, cli, cluster, monkeypatch, lost, told):
    address, folder, workers, scheduler = cluster
    monkeypatch.setattr("verify.running.cluster._PATIENCE_SECONDS", 3)
    (project / "stalling.py").write_text(STALLING.replace("700", "0"))
    (folder / "stall").touch()

    def kill():
        wait_until((folder / "stalled").exists)
        for process in workers if lost == "workers" else [scheduler]:
            process.kill()

    threading.Thread(target=kill, daemon=True).start()
    status, _, errors = cli(f"{CHECK} --scheduler {address}")
    assert status == 2
    assert told in errors.splitlines()[-1]
    assert "Traceback" not in errors


def test_a_scheduler_of_another_version_is_refused_with_both(project, cli, monkeypatch):
    import distributed

    monkeypatch.setattr("verify.running.cluster.version", lambda package: "1999.1.0")
    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as other:
        status, _, errors = cli(f"check count-sketch --scheduler {other.scheduler_address}")
    assert status == 2
    assert f"version {distributed.__version__} of Dask, and this machine has 1999.1.0" in errors


def test_an_unreachable_scheduler_is_a_clear_error(project, cli, monkeypatch):
    monkeypatch.setattr("verify.running.cluster._CONNECT_SECONDS", 0.5)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, errors = cli(f"check count-sketch --scheduler {address}")
    assert status == 2
    (message,) = errors.splitlines()
    assert f"{address!r} cannot be reached" in message
