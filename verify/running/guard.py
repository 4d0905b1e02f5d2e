"""The one door into a target's code: it sets the time limit and turns exceptions into failed trials."""

import sys
import time
import traceback
from collections.abc import Callable, Iterator, MutableSequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from verify.errors import CannotRunError, Unavailable
from verify.namespaces import Swap
from verify.running import trouble
from verify.running.context import WorkerDiedError
from verify.running.outcome import TargetBrokenError, TargetFailedError

RUN = 0
SUBJECT = "the code under test"


@dataclass
class Stopwatch:
    seconds: float = 0.0


@dataclass
class _State:
    timeout: float = 30.0
    #: The seconds that the running call may take, or 0 outside the target. In a worker this is memory shared
    #: with the parent, which does the killing: nothing in a process can interrupt a hang in compiled code.
    limit: MutableSequence[float] = field(default_factory=lambda: [0.0])
    #: Shared too: a count of the runs of calls, and the place in one. A call has hung when both have stood
    #: still for the limit. Counting is quicker than reading a clock.
    progress: MutableSequence[int] = field(default_factory=lambda: [0, 0])
    #: Set while the target's folder has a module that shares a name with one of our packages.
    swap: Swap | None = None
    #: A folder that is removed with the worker.
    scratch: Path | None = None
    #: For ``sys.settrace``. It is set only inside the target, since it slows whatever runs.
    tracer: Callable[..., Any] | None = None
    stopwatch: Stopwatch | None = None
    #: Whether this process has loaded code that is not ours.
    foreign: bool = False


state = _State()


def call(function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Any:
    """Call into the target. Raises ``TargetFailedError`` if it raises, unless the machine is to blame."""
    if not (outer := state.limit[0]):
        state.progress[RUN] += 1
        state.limit[0] = state.timeout
        if state.stopwatch:
            state.stopwatch.seconds -= time.perf_counter()
    try:
        if outer or (state.swap is None and state.tracer is None):
            return function(*arguments, **keywords)
        with state.swap or nullcontext(), _traced() if state.tracer else nullcontext():
            return function(*arguments, **keywords)
    except (TargetFailedError, TargetBrokenError, CannotRunError, WorkerDiedError):
        raise
    except BaseException as error:  # sys.exit and Rust panics are not Exceptions
        raise _verdict_on(error) from error
    finally:
        state.limit[0] = outer
        if state.stopwatch and not outer:
            state.stopwatch.seconds += time.perf_counter()


@contextmanager
def timed() -> Iterator[Stopwatch]:
    """Adds up the time that is spent inside the target."""
    state.stopwatch = Stopwatch()
    try:
        yield state.stopwatch
    finally:
        state.stopwatch = None


@contextmanager
def untimed() -> Iterator[None]:
    """Lifts the time limit, for a target in another process that is timed and ended by itself."""
    outer, state.limit[0] = state.limit[0], 0.0
    try:
        yield
    finally:
        state.progress[RUN] += 1
        state.limit[0] = outer


@contextmanager
def _traced() -> Iterator[None]:
    before = sys.gettrace()
    sys.settrace(state.tracer)
    try:
        yield
    finally:
        sys.settrace(before)


def _verdict_on(error: BaseException) -> BaseException:
    if isinstance(error, KeyboardInterrupt) and state.scratch is None:  # A worker ignores the real Ctrl-C.
        return KeyboardInterrupt()
    failure = _failure(error)
    if isinstance(error, ImportError):
        return TargetBrokenError(f"{SUBJECT} {failure.detail}", failure.traceback)
    if isinstance(error, Unavailable):
        return trouble.blame_server(f"it {failure.detail}", failure.traceback)
    if trouble.behind_exception(error):
        return trouble.blame_machine(f"{SUBJECT} {failure.detail}", failure.traceback)
    return failure


def _failure(error: BaseException) -> TargetFailedError:
    report = traceback.TracebackException.from_exception(error)
    ours = (__file__, str(Path(__file__).parent.with_name("targets")), "<frozen")
    report.stack[:] = [frame for frame in report.stack if not frame.filename.startswith(ours)]
    place = f" at {Path(report.stack[-1].filename).name}:{report.stack[-1].lineno}" if report.stack else ""
    if isinstance(error, SyntaxError) and error.filename:
        place = f" at {Path(error.filename).name}:{error.lineno}"
    cause = f"raised {type(error).__name__}{place}"
    message = str(report).strip().partition("\n")[0][:300]
    return TargetFailedError(
        cause, f"{cause}: {message}" if message else cause, "".join(report.format())[-8000:]
    )
