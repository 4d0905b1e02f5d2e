"""A running program that answers each line of JSON with another."""

import json
import os
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

import psutil

from verify.errors import CannotRunError
from verify.running import guard, trouble, worker
from verify.running.context import WorkerDiedError
from verify.running.keeper import kill_descendants
from verify.targets import command

MOST_REPLY_BYTES = 2**28
_SECONDS_TO_EXIT = 1.0
_LOOK_SECONDS = 0.05


class Pipe:
    """One thread writes and another reads, so that neither side can block the other, and a wait can end."""

    def __init__(self, target: str, directory: Path) -> None:
        self._target, self._said_before = target, _error_bytes()
        first, *rest = command.words_of(target)
        try:
            self._process = subprocess.Popen(
                [command.executable(first, directory), *rest],
                cwd=directory,
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=2,
            )
        except OSError as error:
            hint = f"; for the file here, write ./{first}" if Path(first).name == first else ""
            hint *= (directory / first).is_file()
            raise CannotRunError(f"{target} cannot start: {first!r}: {error.strerror}{hint}") from None
        self._requests: SimpleQueue[bytes] = SimpleQueue()
        self._lines: SimpleQueue[bytes] = SimpleQueue()
        # A program that floods its output is read no further than one line ahead.
        self._may_read = threading.Semaphore()
        self.closed = False
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def send(self, line: bytes) -> None:
        if not self._lines.empty():
            self.receive(0, lambda _: "wrote a line that nothing had asked for")
        self._said_before = _error_bytes()
        self._requests.put(line)

    def receive(self, seconds: float, fault: Callable[[Any], str]) -> Any:
        """The next value. ``fault`` says what is wrong with it, if anything is."""
        line = self._next_line(seconds)
        self._may_read.release()
        if len(line) > MOST_REPLY_BYTES:
            raise self._breach(f"wrote a line of more than {MOST_REPLY_BYTES:,} bytes", line)
        if not line.endswith(b"\n"):
            raise self._death(line)
        try:
            value = json.loads(line.decode("utf-8-sig"))
        except (ValueError, RecursionError):
            raise self._breach("wrote a line that is not JSON (print to standard error)", line) from None
        if wrong := fault(value):
            raise self._breach(wrong, line)
        return value

    def _next_line(self, seconds: float) -> bytes:
        until, was_running = time.monotonic() + seconds, True
        while True:
            with suppress(Empty):
                return self._lines.get(timeout=max(min(until - time.monotonic(), _LOOK_SECONDS), 0))
            # Output does not end with a program whose child still holds it. A launcher may end while its
            # child answers, so only a failing exit counts before the time is up.
            late = time.monotonic() >= until
            if (not was_running and self._process.returncode) or (late and not self.running):
                raise self._death(b"")
            if late:
                self.close()
                raise WorkerDiedError(WorkerDiedError.HUNG, trouble.last_words(_errors()))
            was_running = self.running

    def libraries(self) -> list[str]:
        """The files that the program has mapped into its memory, where the system tells."""
        try:
            paths = [part.path for part in psutil.Process(self._process.pid).memory_maps()]
        except (psutil.Error, OSError, AttributeError):
            return []
        return [path for path in paths if ".so" in path or path.endswith((".dll", ".node"))]

    def close(self) -> None:
        if self.running:
            kill_descendants(self._process.pid)
            self._process.kill()
        self._process.wait()
        self.closed = True
        self._requests.put(b"")
        self._may_read.release()

    def _write(self) -> None:
        with suppress(OSError), cast(IO[bytes], self._process.stdin) as pipe:
            while line := self._requests.get():
                pipe.write(line)
                pipe.flush()

    def _read(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe:
            while self._may_read.acquire() and not self.closed:
                self._lines.put(pipe.readline(MOST_REPLY_BYTES + 1))

    def _breach(self, what: str, line: bytes) -> CannotRunError:
        self.close()
        quoted = repr(line[:200].decode(errors="replace").rstrip("\r\n")) + "…" * (len(line) > 201)
        return CannotRunError(f"{self._target} {what}: {quoted}", trouble.last_words(_errors()))

    def _death(self, unfinished: bytes) -> Exception:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        status = self._process.returncode
        self.close()
        output = f"{_errors(self._said_before)}\n{unfinished[:200].decode(errors='replace')}"
        if status is None:
            return WorkerDiedError("closed its standard output", trouble.last_words(output))
        return trouble.death(status, output)


def _errors(since: int = 0) -> str:
    """The end of the program's standard error, which is the worker's."""
    return trouble.last_output(guard.state.scratch / worker.LOG, since) if guard.state.scratch else ""


def _error_bytes() -> int:
    return os.fstat(2).st_size if guard.state.scratch else 0
