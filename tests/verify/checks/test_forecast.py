"""What a check says of its time, and how it ends once it is violated."""

import logging
import threading
from types import SimpleNamespace

import pytest

from benchmarks import known_rates
from tests.support import by_part, checks_of, run_inline
from tests.verify import specimens
from verify.checks import forecast
from verify.checks.attack import Attack
from verify.checks.screening import Effort
from verify.cli import console
from verify.kinds.catalogue import kind_of
from verify.running.context import Context, Settings

SPIKE = {"guarantee": "exact", "n": 64, "k": 1, "delta": 0.2}


def timed_check(monkeypatch, caplog, seconds_a_call, target, method, **options):
    """The records of the forecast, and the time of the check, on a clock that only the target moves."""
    # It is kept on a module, since a target travels to its worker with a copy of its closure.
    monkeypatch.setattr(specimens, "now", 0.0, raising=False)

    def slowly(self, *arguments):
        specimens.now += seconds_a_call
        return getattr(target, method)(self, *arguments)

    monkeypatch.setattr("verify.checks.forecast.time", SimpleNamespace(perf_counter=lambda: specimens.now))
    slow = type("Slow", (target,), {method: slowly})
    with caplog.at_level(logging.DEBUG, "sparsecheck"):
        assert run_inline(checks_of(slow, **options)[:1], Settings(jobs=1)).exit_status == 0
    return [record for record in caplog.records if hasattr(record, "seconds")], specimens.now


def test_a_check_that_takes_hours_says_so_within_a_factor_of_three(monkeypatch, caplog):
    (record,), seconds = timed_check(monkeypatch, caplog, 10, specimens.Spike, "recover", **SPIKE)
    assert seconds / 3 < record.seconds < 3 * seconds
    assert record.levelno == logging.WARNING
    assert "hours. It is shortened by a smaller --n, a larger --delta" in record.getMessage()


def test_a_short_check_says_nothing_and_its_forecast_follows_the_streams(monkeypatch, caplog):
    options = {"guarantee": "filter", "capacity": 20, "fp_rate": 0.4, "params": {"size": 1000}}
    (record,), seconds = timed_check(
        monkeypatch, caplog, 1e-4, known_rates.Fingerprints, "contains", **options
    )
    assert seconds / 3 < record.seconds < 3 * seconds
    assert record.levelno == logging.DEBUG


def test_what_is_done_once_is_not_counted_for_every_input(monkeypatch):
    clock, costs = [0.0], iter([1.5, 0.001])  # as when the first trial starts a second process
    monkeypatch.setattr(forecast, "time", SimpleNamespace(perf_counter=lambda: clock[-1]))
    monkeypatch.setattr(forecast, "run_trial", lambda *_: clock.append(clock[-1] + next(costs)))
    claim = checks_of(specimens.Spike, **SPIKE)[0].claim
    attack = Attack(claim=claim, family=kind_of(claim).families(claim)[0].name)
    assert forecast._timed(attack, Effort(calls=1, trials=1, places=1)).sweep < 0.05


def test_a_log_without_a_terminal_is_told_what_is_going_on(monkeypatch):
    lines, written = [], threading.Event()

    def write(text):
        lines.append(text)
        if "keys added" in text:
            written.set()

    monkeypatch.setattr(console, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr("sys.stderr", SimpleNamespace(write=write, flush=lambda: None))
    context = Context(check_id="guarantee/a\nb", settings=Settings(), false_alarm=0, submit=None)
    with console.display(2) as (_, advance):
        advance()
        context.progress("keys added", 1000, 5000)
        assert written.wait(30)
    assert any(r"1 of 2 checks done; guarantee/a\nb: keys added, 1,000 of 5,000" in line for line in lines)


@pytest.mark.parametrize("jobs", [1, 5])
def test_a_check_of_long_inputs_ends_at_the_same_violation_for_any_number_of_workers(monkeypatch, jobs):
    monkeypatch.setattr("verify.checks.forecast.LONG", 64)
    report = run_inline(checks_of(specimens.BlindToTiny, **SPIKE)[:1], Settings(jobs=jobs))
    assert [name for name, result in by_part(report).items() if result.verdict != "pass"] == ["scale"]
    assert list(by_part(report))[-1] == "scale"
    assert report.skipped
    assert all("the inputs are long" in skip.reason for skip in report.skipped)
