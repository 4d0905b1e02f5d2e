"""The limit on processor time stops Python code, but never in the middle of z3's wrappers."""

import threading
import types

import pytest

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
