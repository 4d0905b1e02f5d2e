"""Tells trouble with the machine from a fault of the target. Only the second may count against a claim."""

import errno
import os
import re
import signal
from pathlib import Path

from verify.errors import CannotRunError
from verify.running.context import WorkerDiedError

_SHORTAGES = ("ENOMEM", "ENOSPC", "EDQUOT", "EFBIG", "EMFILE", "ENFILE", "EAGAIN", "EROFS", "EACCES", "EIO")
_ERROR_NUMBERS = {getattr(errno, name, None) for name in _SHORTAGES} - {None}

# How C libraries and the runtimes of Python, C++, Rust, Go, Java and Node.js word the same shortages.
_WORDS = re.compile(
    r"out of memory|\b(OutOf)?MemoryError\b|bad_alloc|(memory|buffer) allocation .*failed"
    r"|(cannot|could not|failed to|unable to) allocate memory"
    r"|failed to create new OS thread|pthread_create failed"
    r"|no space left on device|disk is full|disk quota exceeded|file too large|too many open files"
    r"|read-only file system|readonly database|permission denied|can't start new thread"
    r"|cannot cache function|not allowed when used memory|memory limit .*exceeded"
    # And how they word a server that is not there.
    r"|connection (refused|reset|closed|timed out)|\bECONN(REFUSED|RESET)\b|server has gone away",
    re.IGNORECASE,
)
# Python's own exceptions, ours, and those that the clients of servers and devices define for themselves.
_ERROR_NAMES = re.compile(r"MemoryError|Unavailable|Connect(ion)?(Error|Fail|Closed|Lost|Timeout)")
# How those runtimes announce that they are giving up, perhaps before many lines of stacks.
_FATAL = re.compile(
    r"fatal error|runtime(/cgo)?: |panic: |terminate called|memory allocation of|exception in thread",
    re.IGNORECASE,
)
# What a process only warned of did not end it, and nor did a frame of a stack or an empty line.
_HARMLESS = re.compile(r"[\W\d]*(warn|info|debug|note)|\s+(at |File |\w+: |/)|\s*$", re.IGNORECASE)
_LAST_MESSAGES, _LINES_KEPT = 4, 20

# A person, a limit or a hunt for memory may have sent these. Only a target that meets one twice is blamed.
_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP", "SIGINT", "SIGQUIT", "SIGXCPU", "SIGXFSZ")
_OUTSIDE_SIGNALS = {getattr(signal, name): name for name in _OUTSIDE if hasattr(signal, name)}

_LAST_BYTES = 200_000


def blame_machine(what: str, traceback: str = "") -> CannotRunError:
    return CannotRunError(f"trouble with the machine, which says nothing of the claim: {what}", traceback)


def blame_server(what: str, traceback: str = "") -> CannotRunError:
    return CannotRunError(f"the target is unavailable, which says nothing of the claim: {what}", traceback)


def behind_exception(error: BaseException | None) -> bool:
    """Whether ``error``, or one that led to it, tells of a shortage or of a server that is not there."""
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        if any(_ERROR_NAMES.search(sort.__name__) for sort in type(error).__mro__):
            return True
        if isinstance(error, OSError) and error.errno in _ERROR_NUMBERS:
            return True
        if any(isinstance(argument, str) and behind_text(argument) for argument in error.args):
            return True
        error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
    return False


def behind_text(text: str) -> str | None:
    """The line of ``text`` that tells of a shortage, if any does."""
    return next((line.strip()[:300] for line in text.splitlines() if _WORDS.search(line)), None)


def last_words(output: str) -> str:
    """The parts of a process's output that tell why it ended: where it gave up, and its end."""
    lines = output.strip().splitlines()
    end = max(len(lines) - _LINES_KEPT, 0)
    start = next((place for place, line in enumerate(lines[:end]) if _FATAL.match(line)), end)
    gave_up = lines[start:end][:_LINES_KEPT]
    if end - start > len(gave_up):
        gave_up.append("…")
    return "\n".join(line[:400] for line in [*gave_up, *lines[end:]])


def death(status: int, output: str, stack: str = "") -> Exception:
    """The error for a process that wrote ``output`` in a job, and ended with ``status`` in its middle."""
    traceback = f"{stack}\n{last_words(output)}".strip()
    messages = [line for line in output.splitlines() if not _HARMLESS.match(line)]
    if line := behind_text("\n".join([*filter(_FATAL.match, messages), *messages[-_LAST_MESSAGES:]])):
        return blame_machine(f"the code under test ended with: {line}", traceback)
    cause = f"crashed its process ({ending(status)})"
    return WorkerDiedError(cause, traceback, _OUTSIDE_SIGNALS.get(-status, ""))


def memory_kills() -> str:
    """Changes whenever Linux ends a process for want of memory, in a container too."""
    try:
        return "".join(re.findall(r"oom_kill \d+", Path("/proc/vmstat").read_text(encoding="ascii")))
    except OSError:
        return ""


def memory_is_short() -> bool:
    import psutil

    return bool(psutil.virtual_memory().percent > 90)


def ending(status: int) -> str:
    return (signal.strsignal(-status) or f"signal {-status}") if status < 0 else f"exit status {status}"


def last_output(log: Path, since: int = 0) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - _LAST_BYTES, since))
            return file.read().decode(errors="replace")
    except OSError:
        return ""
