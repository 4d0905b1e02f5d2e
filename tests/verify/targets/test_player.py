import pickle
import time
from contextlib import closing

import pytest

from verify.judging import UnusableError
from verify.running import guard
from verify.running.context import WorkerDiedError
from verify.running.local import LocalWorkers
from verify.running.outcome import TargetFailedError
from verify.targets.player import Calls
from verify.targets.players import GuardedPlayer
from verify.targets.target import Target

NEW = Calls(0, "new")


class Probe:
    def progress(self, *_):
        return tuple(guard.state.progress)

    def sleep(self, seconds):
        time.sleep(seconds)

    def stop_at_zero(self, value):
        return value or next(iter(()))


def play(*program):
    return GuardedPlayer(Target.built_in("probe", f"{__name__}:Probe"), {}, ["progress"]).play(
        [NEW, *program]
    )[1:]


def test_each_call_shows_other_progress_than_every_call_before():
    runs = [(), (range(50),), ([0],), ([0],), (range(3), range(3)), (range(3),) * 3]
    played = play(
        *(Calls(0, "progress", columns, watched=each) for each in (False, True) for columns in runs)
    )
    shown = [progress for given in played for progress in given]
    assert len(set(shown)) == len(shown) == 118
    assert guard.state.limit[0] == 0


def slowing_down(seconds):
    return play(Calls(0, "sleep", ([0] * 1000 + seconds,)))[0][-1]


@pytest.mark.parametrize(("seconds", "hangs"), [([0.05] * 40, False), ([0.05, 600], True)])
def test_only_a_single_call_past_the_limit_is_a_hang(seconds, hangs):
    with closing(LocalWorkers(1)) as workers:
        error = workers.submit(pickle.dumps((slowing_down, (seconds,), 1.0))).exception()
    assert (error and error.cause) == (WorkerDiedError.HUNG if hangs else None)


@pytest.mark.parametrize(("length", "place"), [(5, 0), (5, 4), (33, 32), (160, 159), (1000, 32), (1000, 500)])
def test_stop_iteration_is_a_failure_wherever_it_is_raised(length, place):
    with pytest.raises(TargetFailedError, match="raised StopIteration"):
        play(Calls(0, "stop_at_zero", ([at != place for at in range(length)],)))


def test_a_missing_method_is_named():
    with pytest.raises(UnusableError, match="a Probe has no query"):
        play(Calls(0, "query", ([1],)))
