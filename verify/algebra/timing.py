"""A limit on the processor time of a piece of Python code, in any thread and on any system."""

import ctypes
import threading
import time
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")

#: Seconds between looks at the clock, and before the exception is raised again in case it was swallowed.
_TICK, _AGAIN = 0.05, 3.0
_INTERRUPTS: ContextVar[list[Callable[[], None]]] = ContextVar("interrupts")


class _Expired(BaseException):
    """Raised inside the code that ran too long. It is no ``Exception``, which sympy would swallow."""


def on_expiry(interrupt: Callable[[], None]) -> None:
    """Have the limit in force call ``interrupt``, for compiled code that an exception cannot reach."""
    _INTERRUPTS.get([]).append(interrupt)


def within(seconds: float, work: Callable[[], Value]) -> Value | None:
    """What ``work`` returns, or None if it is stopped. Processor time does not depend on other load."""
    deadline, thread = time.process_time() + seconds, ctypes.c_ulong(threading.get_ident())
    finished, deciding = threading.Event(), threading.Lock()
    interrupts: list[Callable[[], None]] = []
    outer = _INTERRUPTS.set(interrupts)

    def watch() -> None:
        pause = _TICK
        while not finished.wait(pause):
            with deciding:
                if time.process_time() > deadline and not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Expired))
                    for interrupt in interrupts:
                        interrupt()
                    pause = _AGAIN

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with deciding:
                finished.set()
    except _Expired:
        return None
    except (SystemError, ctypes.ArgumentError):  # What a compiled caller makes of an exception that it did not expect.
        if time.process_time() > deadline:
            return None
        raise
    finally:
        _INTERRUPTS.reset(outer)
