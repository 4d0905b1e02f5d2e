"""The inside of a worker process: run one job, and report what it printed, warned and read."""

import faulthandler
import gc
import json
import mmap
import os
import pickle
import shutil
import signal
import struct
import sys
import time
import traceback
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any, NoReturn

from verify.running import closing, guard
from verify.running.outcome import TargetFailedError

#: The line with which a worker says that it has started.
READY = b"sparsecheck worker ready\n"
#: In a worker's folder: all that it prints, and the guard's limit and progress, which the run reads.
LOG, GUARD = "log", "guard"
GUARD_LAYOUT = struct.Struct("dqq")

_VOLATILE = ("/proc/", "/sys/", "/dev/")
_NOTED_EVENTS = frozenset(("open", "ctypes.dlopen", "subprocess.Popen"))

_touched: set[str] = set()
_reported: set[str] = set()
_modules_seen: list[object] = []


def serve(folder: str) -> NoReturn:
    """Answer the jobs that arrive on standard input, until it ends."""
    # The target gets other standard streams, so that it can neither read a job nor garble a reply.
    jobs, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDWR)
    log = (Path(folder) / LOG).open("a+b", buffering=0)
    for source, stream in ((nothing, 0), (log.fileno(), 1), (log.fileno(), 2)):
        os.dup2(source, stream)
    if sys.platform != "win32":
        os.register_at_fork(after_in_child=lambda: [os.dup2(nothing, f.fileno()) for f in (jobs, replies)])
    _prepare(Path(folder))
    replies.write(READY)
    replies.flush()
    while job := receive(jobs):
        try:
            reply = pickle.dumps(_execute(job, log))
        except Exception as error:
            reply = _pickled(error)
        send(replies, reply)
    os._exit(0)


def send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def receive(pipe: IO[bytes]) -> bytes:
    """The next message, or nothing if the other end has gone."""
    size = int.from_bytes(pipe.read(8))
    message = pipe.read(size)
    return message if len(message) == size else b""


def _prepare(folder: Path) -> None:
    import adversaries  # noqa: F401  (loaded before a user's folder can hide them)
    import schemes.vectors  # noqa: F401

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    faulthandler.enable(2, all_threads=False)
    with (folder / GUARD).open("r+b") as file:
        shared: Any = memoryview(mmap.mmap(file.fileno(), 0))
    guard.state.limit, guard.state.progress = shared[:8].cast("d"), shared[8:].cast("q")
    guard.state.scratch = folder
    # Or Hypothesis would leave a folder among the user's files.
    os.environ.setdefault("HYPOTHESIS_STORAGE_DIRECTORY", str(folder))
    sys.addaudithook(_note_file)
    # Or the collector would walk the imported modules, and the answers of a block of trials, again and again.
    gc.freeze()
    gc.set_threshold(2000)


def _execute(job: bytes, log: IO[bytes]) -> dict[str, Any]:
    """Run a pickled ``(function, arguments, timeout)``."""
    function, arguments, guard.state.timeout = pickle.loads(job)
    warned: Counter[str] = Counter()

    def count(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
        if guard.state.limit[0]:
            text = f"{category.__name__}: {str(message).strip()}".partition("\n")[0][:200]
            warned[text if text in warned or len(warned) < 5 else "other warnings"] += 1

    _drain(log)
    started, failures = time.perf_counter(), TargetFailedError.count
    with warnings.catch_warnings():
        warnings.simplefilter("always")
        warnings.showwarning = count
        with closing.scope():
            value = function(*arguments)
    told: dict[str, Any] = {"warned": dict(warned), "printed": _drain(log), "files": _new_files()}
    told |= {"failed": TargetFailedError.count > failures, "foreign": guard.state.foreign}
    return {"value": to_json(value), "seconds": time.perf_counter() - started, **told}


def _pickled(error: Exception) -> bytes:
    """``error`` for the run to raise again, with the frames that a pickle leaves out."""
    frames = "".join(traceback.format_exception(error))
    if isinstance(error, StopIteration):  # No future can carry it, so the run would wait for ever.
        error = RuntimeError(repr(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    return pickle.dumps((error, frames))


def to_json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist(), separators=(",", ":"))


def stamps(paths: Iterable[str]) -> dict[str, str]:
    """For each file, a text that changes when the file does."""
    found = {}
    for path in paths:
        try:
            status = os.stat(path)
            found[path] = f"{status.st_size}:{status.st_mtime_ns}"
        except (OSError, ValueError):
            found[path] = "missing"
    return found


def environment(paths: list[str]) -> dict[str, str]:
    """The stamps of ``paths``, and under the empty name which Python this is."""
    return {**stamps(paths), "": f"{sys.executable} {sys.version}"}


def _drain(log: IO[bytes]) -> tuple[int, str]:
    """How many lines were printed since the last call, and the first of them."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):  # The target may have closed or replaced it.
            stream.flush()
    log.seek(0)
    if not (start := log.read(4096)):
        return 0, ""
    lines = start.count(b"\n") + sum(block.count(b"\n") for block in iter(lambda: log.read(2**20), b""))
    log.truncate(0)
    log.seek(0)
    return max(lines, 1), start.decode(errors="replace").strip().partition("\n")[0][:200]


def _note_file(event: str, arguments: tuple[Any, ...]) -> None:
    """Remember the data files, libraries and programs that a target uses, for a run that is resumed."""
    if event not in _NOTED_EVENTS or not guard.state.limit[0]:
        return
    if not isinstance(arguments[0], str | bytes | os.PathLike):
        return
    path = os.fsdecode(arguments[0])
    if event == "subprocess.Popen":
        path = shutil.which(path) or path
    elif event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR):
        return
    if not path.startswith(_VOLATILE) and "__pycache__" not in path and not path.endswith((".nbi", ".nbc")):
        _touched.add(os.path.abspath(path))


def _new_files() -> dict[str, str]:
    if (loaded := list(sys.modules.values())) != _modules_seen:
        _modules_seen[:] = loaded
        files = (vars(module).get("__file__") for module in loaded if type(module) is type(sys))
        _touched.update(file for file in files if isinstance(file, str))
    fresh = _touched - _reported
    _reported.update(fresh)
    _touched.clear()
    scratch = str(guard.state.scratch)
    return stamps(path for path in fresh if not path.startswith(scratch) and not os.path.isdir(path))
