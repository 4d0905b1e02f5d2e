import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import checks_of, run_inline
from verify.running.context import Settings

SKETCHES = Path(__file__).with_name("exact_sketches.py")


class Bench:
    """Checks the classes of exact_sketches.py from a user's folder, and runs the scripts that result."""

    def report(self, target, only, fault="", **options):
        target = target if ":" in target else f"sketches.py:{target}"
        params = options.pop("params", {}) | ({"fault": fault} if fault else {})
        checks = checks_of(target, params=params, **{"delta": 0.2} | options)
        report = run_inline(checks, Settings(only=tuple(f"*/*/{part}" for part in only.split())))
        assert not [skip for skip in report.skipped if "could not be made" in skip.reason]
        for path, text in report.attachments.items():
            Path("out", path).parent.mkdir(parents=True, exist_ok=True)
            Path("out", path).write_text(text, encoding="utf-8")
        return report

    def result(self, *arguments, **options):
        (result,) = self.report(*arguments, **options).results
        return result

    def statuses(self, script):
        """With the fault and without it, where importing any part of sparsecheck fails."""
        for package in ("verify", "schemes", "adversaries"):
            Path("without", package).mkdir(parents=True, exist_ok=True)
            Path("without", package, "__init__.py").write_text("raise SystemExit(77)")
        environment = {**os.environ, "PYTHONPATH": str(Path("without").resolve())}
        environment.pop("PYTHONHASHSEED", None)
        runs = [
            subprocess.run([sys.executable, script], env=environment | {"MENDED": mended}, timeout=120)
            for mended in ("", "yes")
        ]
        return tuple(run.returncode for run in runs)

    def catches(self, cause, *arguments, **options):
        result = self.result(*arguments, **options)
        assert (result.verdict, result.finding and result.finding.cause) == ("violated", cause), (
            result.summary
        )
        assert self.statuses(Path("out", result.finding.script)) == (1, 0)
        return result


@pytest.fixture
def short_pilot(monkeypatch):
    """A pilot only picks the bet that fresh seeds then test, so a shorter one makes a bias harder to find."""
    monkeypatch.setattr("verify.checks.uniformity._EXACT_PILOT", 1)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    shutil.copy(SKETCHES, tmp_path / "sketches.py")
    monkeypatch.chdir(tmp_path)
    return Bench()
