"""A running program that answers each message with another: a line of JSON, and perhaps bytes after it."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, cast

from verify.errors import CannotRunError
from verify.running import guard, trouble, worker
from verify.running.context import WorkerDiedError
from verify.running.keeper import kill_descendants
from verify.targets import command, stack_traces

MOST_REPLY_BYTES = 2**28
_SECONDS_TO_EXIT = 1.0
_LOOK_SECONDS = 0.05
_LINE, _NOTHING_MORE = -1, 0
_PIPE_BYTES = 2**20


class Pipe:
    """One thread writes and another reads, so that neither side can block the other, and a wait can end."""

    def __init__(self, target: str, directory: Path, environment: Mapping[str, str]) -> None:
        self._target, self._said_before = target, _error_bytes()
        first, *rest = command.words_of(target)
        try:
            self._process = subprocess.Popen(
                [command.executable(first, directory), *rest],
                cwd=directory,
                env={**os.environ, **environment},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=2,
            )
        except OSError as error:
            is_here = Path(first).name == first and (directory / first).is_file()
            hint = f"; for the file here, write ./{first}" if is_here else ""
            raise CannotRunError(f"{target} cannot start: {first!r}: {error.strerror}{hint}") from None
        _widen(cast(IO[bytes], self._process.stdin))
        self._requests: SimpleQueue[Sequence[bytes | memoryview]] = SimpleQueue()
        # Only what is wanted is read, a line or so many bytes, so a program cannot flood the memory.
        self._wanted: SimpleQueue[int] = SimpleQueue()
        self._arrived: SimpleQueue[bytes] = SimpleQueue()
        self._wanted.put(_LINE)
        self.closed = False
        for work in (self._write, self._read):
            threading.Thread(target=work, daemon=True).start()

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def send(self, *pieces: bytes | memoryview) -> None:
        if not self._arrived.empty():
            self.receive(0, lambda _: "wrote a line that nothing had asked for")
        self._said_before = _error_bytes()
        self._requests.put(pieces)

    def receive(self, seconds: float, fault: Callable[[Any], str], calls: int = 0) -> Any:
        """The next line's value. ``fault`` says what is wrong with it, if anything is. Call ``rest`` next.

        An empty line before it says that one of so many ``calls`` has ended, and renews the time limit.
        """
        while (line := self._next(seconds)) == b"\n" and calls:
            calls -= 1
            self._wanted.put(_LINE)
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

    def rest(self, seconds: float, size: int) -> bytes:
        """The ``size`` bytes that end the message."""
        data = b""
        if size:
            self._wanted.put(size)
            if len(data := self._next(seconds)) < size:
                raise self._death(b"")
        self._wanted.put(_LINE)
        return data

    def _next(self, seconds: float) -> bytes:
        until, was_running = time.monotonic() + seconds, True
        while True:
            with suppress(Empty):
                return self._arrived.get(timeout=max(min(until - time.monotonic(), _LOOK_SECONDS), 0))
            # Output does not end with a program whose child still holds it. A launcher may end while its
            # child answers, so only a failing exit counts before the time is up.
            late = time.monotonic() >= until
            if (not was_running and self._process.returncode) or (late and not self.running):
                raise self._death(b"")
            if late:
                self.close()
                raise WorkerDiedError(WorkerDiedError.HUNG, trouble.last_words(_errors()))
            was_running = self.running

    def close(self) -> None:
        if self.running:
            kill_descendants(self._process.pid)
            self._process.kill()
        self._process.wait()
        self.closed = True
        self._requests.put(())
        self._wanted.put(_NOTHING_MORE)

    def _write(self) -> None:
        with suppress(OSError), cast(IO[bytes], self._process.stdin) as pipe:
            while pieces := self._requests.get():
                pipe.writelines(pieces)
                pipe.flush()

    def _read(self) -> None:
        with cast(IO[bytes], self._process.stdout) as pipe:
            while size := self._wanted.get():
                self._arrived.put(pipe.readline(MOST_REPLY_BYTES + 1) if size == _LINE else pipe.read(size))

    def _breach(self, what: str, line: bytes) -> CannotRunError:
        self.close()
        quoted = repr(line[:200].decode(errors="replace").rstrip("\r\n")) + ("…" if len(line) > 201 else "")
        return CannotRunError(f"{self._target} {what}: {quoted}", trouble.last_words(_errors()))

    def _death(self, unfinished: bytes) -> Exception:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_SECONDS_TO_EXIT)
        status = self._process.returncode
        self.close()
        output = f"{_errors(self._said_before)}\n{unfinished[:200].decode(errors='replace')}"
        if missing := stack_traces.not_installed(stack_traces.cause_line(output)):
            return lacks_code(self._target, missing, trouble.last_words(output))
        if status is None:
            return WorkerDiedError("closed its standard output", trouble.last_words(output))
        return trouble.death(status, output)


def lacks_code(target: str, line: str, traceback: str) -> CannotRunError:
    return CannotRunError(f"{target} needs code that is not installed, or not on its path: {line}", traceback)


def _widen(pipe: IO[bytes]) -> None:
    """A batch then crosses in fewer turns of the two processes."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


def _errors(since: int = 0) -> str:
    """The end of the program's standard error, which is the worker's."""
    return trouble.last_output(guard.state.scratch / worker.LOG, since) if guard.state.scratch else ""


def _error_bytes() -> int:
    return os.fstat(2).st_size if guard.state.scratch else 0
