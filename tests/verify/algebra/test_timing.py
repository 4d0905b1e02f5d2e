"""The limit on processor time stops Python code, but never in the middle of z3's wrappers."""

import threading
import time
import types

import pytest

from verify.algebra import timing
from verify.algebra.timing import on_expiry, within


def wait_for_an_interrupt(log):
    interrupts = threading.Semaphore(0)
    on_expiry(interrupts.release)
    for _ in range(2):
        while not interrupts.acquire(blocking=False):
            pass
    log.append("went on")


@pytest.mark.parametrize(("package", "expected"), [("z3", ["went on"]), ("sympy", [])])
def test_z3_is_interrupted_and_left_before_the_work_is_stopped(package, expected):
    log = []
    call = types.FunctionType(wait_for_an_interrupt.__code__, globals() | {"__package__": package})

    def work():
        call(log)
        while True:
            pass

    assert within(0.01, work) is None
    assert log == expected


def test_a_limit_that_falls_as_the_work_ends_never_strikes_again(monkeypatch):
    monkeypatch.setattr(timing, "_AGAIN", 0.2)
    interrupted, watchers = [], []

    def interrupt():
        watchers.append(threading.current_thread())
        interrupted.append(True)
        time.sleep(0.1)  # The work ends meanwhile, and waits for the watcher.

    def work():
        timing.on_expiry(interrupt)
        while not interrupted:
            pass

    timing.within(0, work)
    watchers[0].join(5)
    assert (watchers[0].is_alive(), len(watchers)) == (False, 1)
