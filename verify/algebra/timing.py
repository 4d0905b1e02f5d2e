"""A limit on the processor time of a piece of Python code, in any thread and on any system."""

import ctypes
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextvars import ContextVar
from typing import TypeVar

Value = TypeVar("Value")

#: Seconds between looks at the clock; once it has run out; and before a swallowed exception is raised again.
_TICK, _SOON, _AGAIN = 0.05, 0.002, 3.0
_CALLBACKS = ("__del__", "gc_callback")
_INTERRUPTS: ContextVar[list[Callable[[], None]]] = ContextVar("interrupts")


class _Expired(BaseException):
    """Raised inside the code that ran too long. It is no ``Exception``, which sympy would swallow."""


def on_expiry(interrupt: Callable[[], None]) -> None:
    """Have the limit in force call ``interrupt``, for compiled code that an exception cannot reach."""
    _INTERRUPTS.get([]).append(interrupt)


def _is_fragile(thread: int) -> bool:
    """The collector's callbacks swallow an exception, and z3's wrappers would corrupt memory."""
    frames = (frame for frame, _ in traceback.walk_stack(sys._current_frames()[thread]))
    return any(f.f_code.co_name in _CALLBACKS or f.f_globals.get("__package__") == "z3" for f in frames)


def within(seconds: float, work: Callable[[], Value]) -> Value | None:
    """What ``work`` returns, or None if it is stopped. Processor time does not depend on other load."""
    deadline, thread = time.process_time() + seconds, ctypes.c_ulong(threading.get_ident())
    finished, deciding = False, threading.Lock()
    interrupts: list[Callable[[], None]] = []
    outer = _INTERRUPTS.set(interrupts)

    def watch() -> None:
        pause = _TICK
        while not finished:
            time.sleep(pause)
            with deciding:
                if time.process_time() > deadline and not finished:
                    for interrupt in interrupts:
                        interrupt()
                    pause = _SOON if _is_fragile(thread.value) else _AGAIN
                    if pause == _AGAIN:
                        ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(_Expired))

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            with deciding:
                finished = True
    except _Expired:
        return None
    except Exception:  # Compiled code turns an exception or an interrupt into an error of its own.
        if time.process_time() > deadline:
            return None
        raise
    finally:
        finished = True  # The limit may have struck just before it was set above.
        _INTERRUPTS.reset(outer)
