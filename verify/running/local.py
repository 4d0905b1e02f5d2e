"""Worker processes on this machine, with a watch on each call's time limit."""

import os
import pickle
import re
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any, cast

from verify.errors import CannotRunError, InputError
from verify.namespaces import ROOT
from verify.running import trouble, worker
from verify.running.context import WorkerDiedError
from verify.running.keeper import kill_descendants

# One thread a worker keeps sums reproducible; a fixed hash seed does the same for hash(text).
_ENVIRONMENT = {
    "PYTHONHASHSEED": "0",
    "PYTHONIOENCODING": "utf-8:backslashreplace",
    **dict.fromkeys(
        ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
    ),
}
# A plain interpreter, unlike multiprocessing's, neither runs the user's script again nor forbids a pool.
_PROGRAM = """
import sys
run, scratch, folder, *search_path = sys.argv[1:]
del sys.argv[1:]
sys.path[:] = [search_path[0], *filter(None, sys.path)]
from verify.namespaces import reserved_names
sys.path[:] = search_path
with reserved_names():
    from verify.running.keeper import fork_worker
    fork_worker(int(run), scratch)
    from verify.running.worker import serve
    serve(folder)
"""
_SECONDS_TO_ABORT = 1.0
_OUR_FRAME = r"  File .*verify.(?:running.guard|targets.players?)\.py"

Reply = dict[str, Any]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    """``size`` threads feed jobs to processes, and replace one that dies. A process serves one owner."""

    def __init__(self, size: int, environment: dict[str, str] | None = None) -> None:
        self.size, self._environment = size, _ENVIRONMENT | (environment or {})
        try:
            self._scratch = Path(tempfile.mkdtemp(prefix="sparsecheck-"))
        except OSError as error:
            raise InputError(f"workers need a temporary folder ({error}); name one in TMPDIR") from None
        self._search_path = [str(ROOT), *map(os.path.abspath, sys.path)]
        self._jobs: SimpleQueue[tuple[bytes, str, Future[Reply]] | None] = SimpleQueue()
        self._processes: set[_Process] = set()
        #: Those that have no job, the one that has waited longest first.
        self._idle: list[_Process] = []
        self._doubtful: set[int] = set()
        self._memory_short_at = 0.0
        self._starting, self._closed = threading.Lock(), threading.Event()
        with suppress(CannotRunError):  # The first job will meet it again, and report it.
            self._idle += [self._started() for _ in range(size)]
        self._threads = [threading.Thread(target=self._feed, args=[i], daemon=True) for i in range(size)]
        for thread in (*self._threads, threading.Thread(target=self._watch, daemon=True)):
            thread.start()

    def submit(self, job: bytes, owner: str = "") -> Future[Reply]:
        reply: Future[Reply] = Future()
        self._jobs.put((job, owner, reply))
        return reply

    def close(self) -> None:
        with self._starting:
            self._closed.set()
        for process in self._processes.copy():
            process.kill()
        for _ in self._threads:
            self._jobs.put(None)
        for thread in self._threads:
            thread.join()
        for process in self._processes:
            process.close()
        shutil.rmtree(self._scratch, ignore_errors=True)

    def _feed(self, place: int) -> None:
        for job, owner, reply in iter(self._jobs.get, None):
            if reply.set_running_or_notify_cancel():
                try:
                    reply.set_result(self._run(place, job, owner))
                except Exception as error:
                    reply.set_exception(error)

    def _run(self, place: int, job: bytes, owner: str) -> Reply:
        try:
            return self._run_once(job, owner)
        except WorkerDiedError as death:
            if not death.signal:
                raise
        # A signal from outside does not come again with the job, unless the job needs more than there is.
        kills, began = trouble.memory_kills(), time.monotonic()
        self._doubtful.add(place)
        try:
            return self._run_once(job, owner)
        except WorkerDiedError as death:
            if death.signal.startswith("SIGX"):
                raise trouble.blame_machine(f"a limit of ulimit's was reached ({death.signal})") from None
            if death.signal and (trouble.memory_kills() != kills or self._memory_short_at > began):
                raise trouble.blame_machine(f"memory ran out ({death.signal}); try fewer --jobs") from None
            raise
        finally:
            self._doubtful.discard(place)

    def _run_once(self, job: bytes, owner: str) -> Reply:
        with self._starting:
            if self._closed.is_set():
                raise CannotRunError("the run has ended")
            for dead in [each for each in self._idle if not each.usable()]:
                self._retire(dead)
            fitting = [each for wanted in (owner, None) for each in self._idle if each.owner == wanted]
            if fitting:
                self._idle.remove(process := fitting[0])
            else:
                if self._idle and len(self._processes) > 2 * self.size:
                    self._retire(self._idle[0])
                process = self._started()
            process.owner = owner
        try:
            return process.run(job)
        finally:
            with self._starting:
                self._idle.append(process)

    def _retire(self, process: "_Process") -> None:
        self._idle.remove(process)
        self._processes.remove(process)
        process.close()

    def _started(self) -> "_Process":
        try:
            self._processes.add(process := _Process(self._scratch, self._search_path, self._environment))
        except OSError as error:
            raise trouble.blame_machine(f"a worker cannot start ({error})") from None
        return process

    def _watch(self) -> None:
        while not self._closed.wait(0.1):
            for process in self._processes.copy():
                process.end_if_overdue()
            if self._doubtful and trouble.memory_is_short():
                self._memory_short_at = time.monotonic()


def launch(
    program: str, arguments: list[str], log: IO[bytes], environment: dict[str, str]
) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-c", program, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        env=environment,
        start_new_session=True,
    )


class _Process:
    def __init__(self, scratch: Path, search_path: list[str], environment: dict[str, str]) -> None:
        self._folder = Path(tempfile.mkdtemp(dir=scratch))
        (self._folder / worker.GUARD).write_bytes(bytes(worker.GUARD_LAYOUT.size))
        arguments = [str(os.getpid()), str(scratch), str(self._folder), *search_path]
        with (self._folder / worker.LOG).open("ab") as log:
            self._popen = launch(_PROGRAM, arguments, log, os.environ | environment)
        self._jobs, self._replies = cast(IO[bytes], self._popen.stdin), cast(IO[bytes], self._popen.stdout)
        self.owner: str | None = None
        self._ready = False
        self._aborted_at: float | None = None
        #: What the guard last showed, and since when.
        self._shown: tuple[float, ...] = ()
        self._since = 0.0

    def usable(self) -> bool:
        return self._aborted_at is None and self._popen.poll() is None

    def run(self, job: bytes) -> Reply:
        # Python's start-up files may have printed something first.
        self._ready = self._ready or any(line.endswith(worker.READY) for line in self._replies)
        with suppress(OSError):
            worker.send(self._jobs, job)
        if not (message := worker.receive(self._replies)):
            raise self._cause_of_death()
        reply = pickle.loads(message)
        if isinstance(reply, dict):
            return reply
        error, frames = reply
        raise error from RuntimeError(f"in a worker:\n{frames}")

    def end_if_overdue(self) -> None:
        shown, now = self._guard(), time.monotonic()
        if shown != self._shown:
            self._shown, self._since = shown, now
        if self._aborted_at is None and 0 < shown[0] < now - self._since:
            self._aborted_at = now
            if sys.platform != "win32":  # faulthandler then writes down where the target was stuck
                self._popen.send_signal(signal.SIGABRT)
        elif self._aborted_at is not None and now > self._aborted_at + _SECONDS_TO_ABORT:
            self.kill()

    def kill(self) -> None:
        if sys.platform == "win32" and self._popen.poll() is None:  # There is no keeper.
            kill_descendants(self._popen.pid)
        self._popen.terminate()

    def close(self) -> None:
        self.kill()
        for pipe in (self._jobs, self._replies):
            with suppress(OSError):
                pipe.close()
        self._popen.wait()
        shutil.rmtree(self._folder, ignore_errors=True)

    def _guard(self) -> tuple[float, ...]:
        try:
            return worker.GUARD_LAYOUT.unpack((self._folder / worker.GUARD).read_bytes())
        except (OSError, struct.error):
            return (0,)

    def _cause_of_death(self) -> Exception:
        status = self._popen.wait()
        printed, _, stack = trouble.last_output(self._folder / worker.LOG).partition("Fatal Python error")
        if not self._ready:
            how = "; ".join([trouble.ending(status), *printed.strip().splitlines()[-1:]])
            return trouble.blame_machine(f"a worker cannot start ({how})", printed)
        # The frames below the guard are ours, and differ between a local and a cluster worker.
        frames = re.findall(r"^  File .*$", re.split(_OUR_FRAME, stack)[0], re.MULTILINE)
        traceback = "\n".join(["Stack (most recent call last):", *reversed(frames)]) if frames else ""
        if self._aborted_at is not None:
            return WorkerDiedError(WorkerDiedError.HUNG, traceback)
        return trouble.death(status, printed, traceback)
