import pytest

import verify
from verify.errors import CannotRunError
from verify.running import closing, guard
from verify.running.outcome import TargetFailedError
from verify.running.trials import run_trial
from verify.targets.target import Target


class Handle:
    closed = 0

    def close(self):
        self.closed += 1


def test_an_object_is_closed_once_whether_early_or_with_its_scope():
    with closing.scope():
        early, late = closing.later(Handle()), closing.later(Handle())
        with closing.scope():
            closing.later(late)
        closing.now(early)
        assert (early.closed, late.closed) == (1, 0)
    assert (early.closed, late.closed) == (1, 1)


def test_a_failed_trial_closes_what_it_built():
    built = []

    def trial(seed):
        built.append(Target.built_in("handle", f"{__name__}:Handle").call((), {}))
        raise TargetFailedError("raised")

    assert run_trial(trial, 0).loss == 1
    assert built[0].closed == 1


def test_a_close_that_needs_an_argument_is_left_alone_and_one_that_raises_only_warns():
    class Window:
        def close(self, period):
            raise AssertionError

    class Careless:
        def close(self):
            raise KeyError("gone")

    closing.now(Window())
    with pytest.warns(UserWarning, match=r"close\(\) raised KeyError"):
        closing.now(Careless())


def test_an_unavailable_target_is_an_error_and_no_failed_trial():
    def connect():
        raise verify.Unavailable("no reply on the socket")

    with pytest.raises(CannotRunError, match=r"unavailable.*no reply on the socket"):
        guard.call(connect)
