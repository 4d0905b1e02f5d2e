"""Forks workers from a process that has already imported what they need.

A new interpreter takes about half a second to reach its first trial, and the tests start hundreds. A forked
worker runs the same program, under the same keeper, with the caller's folder and environment.
"""

import gc
import importlib
import os
import pickle
import select
import signal
import socket
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path

PRELOADED = ("verify.checks.plan", "verify.replay", "verify.init.lab", "cloudpickle", "scipy.special")
#: Variables that are read when Python starts or a library is imported, so that a fork cannot change them.
READ_AT_START = ("PYTHON", "HYPOTHESIS", "NUMBA", "OMP", "OPENBLAS", "MKL", "LANG", "LC_", "TMPDIR")


def _fixed(environment):
    return {name: value for name, value in environment.items() if name.startswith(READ_AT_START)}


class Nursery:
    """``launch`` stands in for ``cold``, which it still calls for a worker that a fork could not be."""

    def __init__(self, cold, environment):
        self._cold, self._environment = cold, environment
        self._lock, self._process = threading.Lock(), None

    def launch(self, program, arguments, log, environment):
        if _fixed(environment) != _fixed(self._environment):
            return self._cold(program, arguments, log, environment)
        (its_jobs, jobs), (replies, its_replies), (news, its_news) = os.pipe(), os.pipe(), socket.socketpair()
        with self._lock, its_news:
            if self._process is None:
                self._start()
            socket.send_fds(self._line, [b"."], [its_jobs, its_replies, log.fileno(), its_news.fileno()])
        os.close(its_jobs)
        os.close(its_replies)
        news.sendall(pickle.dumps((program, arguments, os.getcwd(), environment)))
        return _Forked(open(jobs, "wb"), open(replies, "rb"), news)

    def _start(self):
        self._line, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-c", f"from {__name__} import serve; serve({theirs.fileno()})"],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                cwd=Path(__file__).parents[1],
                env=self._environment,
                start_new_session=True,
            )

    def close(self):
        if self._process is not None:
            self._line.close()
            self._process.wait()


class _Forked:
    """As much of ``subprocess.Popen`` as a run uses. ``news`` gives the pid, and later the status."""

    def __init__(self, stdin, stdout, news):
        self.stdin, self.stdout, self._news = stdin, stdout, news
        self._lock, self._status = threading.Lock(), None
        self.pid = self._heard()

    def _heard(self):
        message = self._news.recv(4, socket.MSG_WAITALL)
        assert message, "the nursery has ended"
        return int.from_bytes(message, signed=True)

    def poll(self):
        with self._lock:
            if self._status is None and select.select([self._news], [], [], 0)[0]:
                self._status = self._heard()
        return self._status

    def wait(self):
        while self.poll() is None:
            select.select([self._news], [], [], 0.05)
        return self._status

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def __del__(self):
        self._news.close()


def serve(descriptor):
    """Fork a worker for each request, until the tests' process has gone. The keepers then see to the rest."""
    from adversaries.dials import dialled, plainest

    for name in PRELOADED:
        importlib.import_module(name)
    plainest(dialled(lambda dial: dial(9)), lambda _: False, 0, 10)  # Hypothesis reads our source at first.
    gc.freeze()
    line, children = socket.socket(fileno=descriptor), {}
    signal.signal(signal.SIGCHLD, lambda *_: None)
    woken, waker = socket.socketpair()
    waker.setblocking(False)
    signal.set_wakeup_fd(waker.fileno())
    while True:
        if woken in select.select([line, woken], [], [])[0]:
            woken.recv(4096)
            _reap(children)
            continue
        if not (descriptors := socket.recv_fds(line, 1, 4)[1]):
            os._exit(0)
        *streams, news = descriptors
        news = socket.socket(fileno=news)
        with news.makefile("rb") as file:
            request = pickle.load(file)
        if not (pid := os.fork()):
            signal.set_wakeup_fd(-1)
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            for each in (line, woken, waker, news, *children.values()):
                each.close()
            _become_worker(streams, *request)
        children[pid] = news
        _tell(news, pid)
        for stream in streams:
            os.close(stream)


def _reap(children):
    while children and (ended := os.waitpid(-1, os.WNOHANG))[0]:
        with children.pop(ended[0]) as news:
            _tell(news, os.waitstatus_to_exitcode(ended[1]))


def _tell(news, number):
    with suppress(OSError):
        news.sendall(number.to_bytes(4, signed=True))


def _become_worker(streams, program, arguments, folder, environment):
    try:
        os.setsid()
        for number, stream in enumerate(streams):
            os.dup2(stream, number)
            os.close(stream)
        os.chdir(folder)
        os.environ.clear()
        os.environ.update(environment)
        sys.modules["numpy"].random.seed()
        # The first argument is the process that the keeper must not outlive, which has to be its parent.
        sys.argv[:] = ["-c", str(os.getppid()), *arguments[1:]]
        exec(program, {"__name__": "__main__"})
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(1)
