from dataclasses import replace

import pytest

from benchmarks import power
from tests.support import run_inline
from tests.verify import specimens
from verify.claims.statement import Statement
from verify.running.context import Settings
from verify.running.engine import INTERRUPTED

FAULTY = Statement.of({"target": specimens.BlindToTiny, "guarantee": "exact", "n": 64, "k": 1, "delta": 0.2})
SETTINGS = Settings(only=("guarantee/*/scale",), fail_fast=True)


def ended_by(monkeypatch, reason):
    def run(checks, settings):
        report = run_inline(checks, settings)
        return replace(report, run={**report.run, "partial": reason})

    monkeypatch.setattr(power, "run_checks", run)


def test_a_run_that_stops_at_its_first_violation_has_that_verdict(monkeypatch):
    ended_by(monkeypatch, "stopped by --fail-fast")
    assert power.verdict_of(FAULTY, SETTINGS)[0] == "violated"


def test_an_interrupted_run_has_none(monkeypatch):
    ended_by(monkeypatch, INTERRUPTED)
    with pytest.raises(SystemExit, match="no verdict"):
        power.verdict_of(FAULTY, SETTINGS)
