"""A target that works on nothing, or has stopped working, is an error. One that fails on something is not."""

import pytest

from tests.support import checks_of, run_inline, unexplained
from tests.verify.specimens import Exact, best_column
from verify.running.context import Settings
from verify.running.engine import run_checks

COUNTER = {"guarantee": "count-min", "eps": 0.3, "delta": 0.2}
SOLVER = {"guarantee": "exact", "kind": "decoder", "n": 16, "m": 8, "k": 1, "delta": 0.2}


class Misspelt(Exact):
    def update(self, key, weight):
        self.cuonts[key] += weight


class ForgetsToReturn(Exact):
    def query(self, key):
        self.counts[key]


class ImportsToMerge(Exact):
    def merge(self, other):
        import a_package_that_is_missing  # noqa: F401


class RefusesLargeKeys(Exact):
    def update(self, key, weight):
        super().update(range(2**16).index(key), weight)


async def async_solver(A, y):
    return best_column(A, y)


def solver_with_residual(A, y):
    return best_column(A, y), 0.0


@pytest.mark.filterwarnings("ignore:coroutine")
@pytest.mark.parametrize(
    ("target", "claim", "told"),
    [
        (Misspelt, COUNTER, "no attribute 'cuonts'"),
        (ForgetsToReturn, COUNTER, "returned NoneType in place of a real number"),
        (ImportsToMerge, COUNTER, "No module named 'a_package_that_is_missing'"),
        (async_solver, SOLVER, "asyncio.run"),
        (solver_with_residual, SOLVER, "returned tuple"),
        (solver_with_residual, SOLVER | {"n": "16:32"}, "returned tuple"),
    ],
)
def test_a_mistake_in_the_adapter_is_an_error_that_names_it(target, claim, told):
    result = run_inline(checks_of(target, **claim)[:1]).results[0]
    assert (result.verdict, told in result.summary) == ("error", True)


@unexplained()
def test_a_target_that_raises_on_most_inputs_is_still_violated():
    report = run_inline(checks_of(RefusesLargeKeys, **COUNTER), Settings(only=("guarantee/*/random-counts",)))
    assert report.results[0].finding.cause.startswith("raised ValueError")


def test_a_miscalculation_is_violated_even_on_every_input():
    checks = checks_of(lambda A, y: y[len(y)], **SOLVER)
    assert run_inline(checks, Settings(only=("guarantee/*/random",))).results[0].verdict == "violated"


FAILING = """
import os
import targets

broken = []

def solve(A, y):
    if not y.any():
        {breaks}
    if broken or os.path.exists("down"):
        {fails}
    return targets.best_column(A, y)
"""
SERVER, PROCESS = "open('down', 'w').close()", "broken.append(1)"


@pytest.mark.parametrize(
    ("breaks", "fails", "verdict"),
    [
        (SERVER, "raise RuntimeError('no reply')", "error"),
        (SERVER, "os._exit(1)", "error"),
        (PROCESS, "raise RuntimeError('no reply')", "violated"),
    ],
)
def test_a_target_that_stops_working_is_blamed_only_if_a_new_process_works(project, breaks, fails, verdict):
    (project / "mine.py").write_text(FAILING.format(breaks=breaks, fails=fails))
    report = run_checks(
        checks_of("mine.py:solve", **SOLVER)[:1], Settings(only=("guarantee/*/zero",), jobs=1)
    )
    assert [result.verdict for result in report.results] == [verdict]
    assert ("worked at first" in report.results[0].summary) == (verdict == "error")
