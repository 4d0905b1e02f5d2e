from collections import Counter
from itertools import count

import pytest

from verify.running import guard
from verify.running.outcome import TargetFailedError
from verify.targets.player import Calls, Player
from verify.targets.target import Target

NEW = Calls(0, "new", ([0],))


class Probe:
    def deadline(self, _=None):
        return guard.state.deadline[0]

    def stop_at_zero(self, value):
        return value or next(iter(()))


def play(*program):
    return Player(Target.built_in("probe", f"{__name__}:Probe"), {}, ["deadline"]).play([NEW, *program])[1:]


@pytest.fixture
def slow_clock(monkeypatch):
    monkeypatch.setattr("time.monotonic", count(1.0).__next__)
    monkeypatch.setattr("verify.running.guard.state.timeout", 30.0)


def test_each_slow_call_has_a_time_limit_of_its_own(slow_clock):
    played = play(Calls(0, "deadline"), Calls(0, "deadline", (range(50),)), Calls(0, "deadline"))
    deadlines = [deadline for given in played for deadline in given]
    assert sorted(set(deadlines)) == deadlines
    assert (len(deadlines), guard.state.deadline[0]) == (52, 0)


def test_quick_calls_share_a_time_limit_only_in_small_numbers(monkeypatch):
    monkeypatch.setattr("time.monotonic", count(1.0, 1e-6).__next__)
    (deadlines,) = play(Calls(0, "deadline", (range(5000),)))
    assert (len(deadlines), max(Counter(deadlines).values())) == (5000, 256)


@pytest.mark.parametrize(("length", "place"), [(5, 0), (5, 4), (33, 32), (160, 159), (1000, 32), (1000, 500)])
def test_stop_iteration_is_a_failure_wherever_it_is_raised(length, place):
    with pytest.raises(TargetFailedError, match="raised StopIteration"):
        play(Calls(0, "stop_at_zero", ([at != place for at in range(length)],)))


def test_a_missing_method_is_named():
    with pytest.raises(TargetFailedError, match="a Probe has no query"):
        play(Calls(0, "query", ([1],)))
