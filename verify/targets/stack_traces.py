"""Reads what the runtimes of several languages print when code fails."""

import re

_PYTHON_TRACEBACK = "Traceback (most recent call last):"
# Code that is not installed, as the runtimes of Java, Node.js, Python and C say it. No input causes that.
_NOT_INSTALLED = re.compile(
    r"\b(NoClassDefFoundError|ClassNotFoundException|NoSuch(Method|Field)Error|UnsatisfiedLinkError"
    r"|UnsupportedClassVersionError|ModuleNotFoundError)\b|Error.*: Cannot find (module|package) "
    r"|symbol lookup error: |error while loading shared libraries: "
)
# The line with which a runtime gives up, or the head of an exception.
_ANNOUNCES = re.compile(
    r"(Exception in thread \".*?\" |Caused by: |Uncaught |Unhandled exception\. )?"
    r"([\w$]+\.)*[\w$]*(Error|Exception)( \[\w+\])?(:|$)"
    r"|panic: |fatal error: |Fatal Python error: |FATAL ERROR: |thread '.*panicked at |terminate called"
    r"|.*Assertion .* failed|.*ERROR: \w+Sanitizer|#\s+SIG[A-Z]+ "
)
# Rust and C++ give the message on the next line.
_CONTINUES = re.compile(r"thread '.*:$|terminate called after")
_FRAME = re.compile(r"\s*(at |File \"|\.\.\. \d+ |Node\.js v|[\^~}…]+$|$)")


def not_installed(text: str) -> str | None:
    """The line of ``text`` which says that a class, a module or a library is missing, if any does."""
    return next((line.strip()[:300] for line in text.splitlines() if _NOT_INSTALLED.search(line)), None)


def cause_line(text: str) -> str:
    r"""The one line that says what went wrong. Python puts it last, and most others before their frames.

    >>> cause_line("starting\nTypeError: no hash\n    at add (a.js:3:9)\n\nNode.js v22.1.0")
    'TypeError: no hash'
    """
    lines = text.strip().splitlines()
    if _PYTHON_TRACEBACK in lines:
        # The exception's own name follows the last frame, and its message may have more lines.
        last_frame = max((at for at, line in enumerate(lines) if line.startswith('  File "')), default=0)
        return next((line for line in lines[last_frame + 1 :] if line[:1].strip()), lines[-1]).strip()
    if (
        lines[:1] == ["Stack (most recent call last):"]
        and len(frames := _python_frames(lines)) == len(lines) - 1 > 0
    ):
        return frames[-1].strip()  # A crash or a hang that left no message.
    announced = [place for place, line in enumerate(lines) if _ANNOUNCES.match(line)]
    if not announced:
        return next((line.strip() for line in reversed(lines) if not _FRAME.match(line)), "")
    if missing := not_installed("\n".join(lines[place] for place in announced)):
        return missing
    place = announced[-1]
    width = 2 if _CONTINUES.match(lines[place]) else 1
    return " ".join(line.strip() for line in lines[place : place + width])


def _python_frames(lines: list[str]) -> list[str]:
    return [line for line in lines if line.startswith('  File "')]
