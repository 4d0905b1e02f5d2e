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


def test_each_run_of_calls_has_a_time_limit_of_its_own(slow_clock):
    first, second, third = play(Calls(0, "deadline"), Calls(0, "deadline", ([1, 2],)), Calls(0, "deadline"))
    assert 0 < first[0] < second[0] == second[1] < third[0]
    assert guard.state.deadline[0] == 0


def test_slow_calls_share_a_time_limit_only_in_small_numbers(slow_clock):
    (deadlines,) = play(Calls(0, "deadline", (range(1000),)))
    assert len(deadlines) == 1000
    assert max(map(deadlines.count, deadlines)) == 32


@pytest.mark.parametrize(("length", "place"), [(5, 0), (5, 4), (33, 32), (160, 159), (1000, 32), (1000, 500)])
def test_stop_iteration_is_a_failure_wherever_it_is_raised(length, place):
    with pytest.raises(TargetFailedError, match="raised StopIteration"):
        play(Calls(0, "stop_at_zero", ([at != place for at in range(length)],)))


def test_a_missing_method_is_named():
    with pytest.raises(TargetFailedError, match="a Probe has no query"):
        play(Calls(0, "query", ([1],)))
