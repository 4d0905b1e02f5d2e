"""Targets in worker processes: they may crash, hang and print, and results do not depend on the workers."""

import os
import pickle
from contextlib import closing

import pytest

from tests.support import by_part, checks_of, run_inline
from tests.verify import specimens as targets
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.running.local import LocalWorkers

SPIKE = {"guarantee": "exact", "n": 64, "k": 1}
TWO_FAMILIES = ("guarantee/*/zero", "guarantee/*/signs")


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        pytest.param("aborts", "crashed its process (Abort", marks=pytest.mark.campaign),
        ("segfaults", "crashed its process (Segmentation fault"),
        ("hangs", "hung past the time limit"),
    ],
)
def test_a_target_that_takes_its_worker_down_fails_that_trial_and_the_run_goes_on(how, cause):
    # With δ=0 one failure settles it, which spares starting many processes.
    checks = checks_of(targets.MisbehavesOnZero, params={"how": how}, delta=0, **SPIKE)
    results = by_part(run_checks(checks, Settings(only=TWO_FAMILIES, timeout=1, jobs=1)))
    assert (results["zero"].verdict, results["signs"].verdict) == ("violated", "pass")
    assert results["zero"].finding.cause.startswith(cause)
    assert "specimens.py" in results["zero"].traceback


def test_printing_and_warnings_are_captured_and_summarised(capfd):
    report = run_checks(checks_of(targets.Chatty, **SPIKE), Settings(only=TWO_FAMILIES, jobs=1))
    printed, warned = report.run["output"]["guarantee/Chatty"]
    assert printed.startswith("printed ")
    assert warned.endswith("times: UserWarning: mind the gap")
    assert capfd.readouterr() == ("", "")


@pytest.mark.campaign
def test_equal_seeds_give_equal_results_with_any_number_of_workers():
    checks = [
        *checks_of(targets.Unreliable, params={"rate": 0.05}, delta=0.2, **SPIKE),
        *checks_of(targets.BlindToTiny, delta=0.2, **SPIKE),
        *checks_of(targets.ForgetsAfterTwoMerges, "count-min", eps=0.3, delta=0.2),
    ]
    inline = run_inline(checks)
    for jobs in (1, 2):
        report = run_checks(checks, Settings(jobs=jobs))
        assert (report.results, report.witnesses) == (inline.results, inline.witnesses)


def test_a_finding_does_not_depend_on_the_number_of_workers():
    checks, only = checks_of(targets.BlindToTiny, delta=0.2, **SPIKE)[:1], ("guarantee/*/scale",)
    inline, report = run_inline(checks, Settings(only=only)), run_checks(checks, Settings(only=only, jobs=2))
    assert (report.results, report.witnesses) == (inline.results, inline.witnesses)


class AbortsOnUpdate:
    def update(self, key, weight):
        os.abort()

    def query(self, key):
        return 0


@pytest.mark.campaign
def test_the_stack_of_a_crash_in_a_stream_holds_the_targets_frames_alone():
    checks = checks_of(AbortsOnUpdate, "count-min", eps=0.3, delta=0)
    (result,) = run_checks(checks, Settings(only=("guarantee/*/random-counts",), jobs=1)).results
    assert [line.split()[-1] for line in result.traceback.splitlines()[1:]] == ["update"]


def exhausted():
    return next(iter(()))


def test_a_job_that_raises_stop_iteration_gives_an_error_that_a_run_can_wait_for():
    with closing(LocalWorkers(1)) as workers:
        error = workers.submit(pickle.dumps((exhausted, (), 30.0))).exception()
    assert (type(error), str(error)) == (RuntimeError, "StopIteration()")
