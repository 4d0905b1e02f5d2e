"""Advice and notes can be acted on."""

import sys
from dataclasses import replace
from xml.etree.ElementTree import fromstring

import pytest

from adversaries import values
from benchmarks import known_rates
from tests.support import checks_of, run_inline
from tests.verify import specimens
from tests.verify.reporting import samples
from verify.checks.advice import narrowed
from verify.reporting.junit import junit_text
from verify.reporting.reading import remarks
from verify.running.context import Settings


@pytest.mark.parametrize(("capacity", "fits"), [(60_000, True), (100_000, False)])
@pytest.mark.parametrize("flag", ["--key-range 0:65535", "--max-total 65535"])
def test_no_flag_is_advised_that_leaves_no_room_for_the_capacity(flag, capacity, fits):
    claim = checks_of(known_rates.Fingerprints, "filter", capacity=capacity, fp_rate=0.01)[0].claim
    assert (narrowed(claim, flag) is not None) is fits


def test_a_scale_is_not_advised_on_a_members_word_if_the_witness_lies_inside_it(monkeypatch):
    monkeypatch.setattr(values, "_scale_flag", lambda low, high: "--scale 1e-9:1e-9")
    monkeypatch.setattr("verify.checks.advice._holds", lambda *arguments: _yes())
    checks = checks_of(specimens.BlindToTiny, "exact", n=64, k=1, delta=0.2)
    (result,) = run_inline(checks, Settings(only=("guarantee/*/scale",))).results
    assert result.finding.smallest.startswith("x[0] = 1e-09")
    assert "--scale 1e-06:1e+06" in result.finding.advice


async def _yes():
    return True


def test_unreached_lines_are_those_of_the_users_own_code(tmp_path, monkeypatch):
    (installed := tmp_path / "site-packages").mkdir()
    body = "    if key is None:\n        raise ValueError\n"
    (installed / "a_client.py").write_text(f"def send(key):\n{body}    return key\n")
    (tmp_path / "mine.py").write_text(
        f"from a_client import send\ndef checked(key):\n{body}    return send(key)\n"
        "class Exact(set):\n    def add(self, key):\n        super().add(checked(key))\n"
        "    def estimate(self):\n        return len(self)\n"
    )
    monkeypatch.setattr(sys, "path", [str(installed), *sys.path])
    checks = checks_of(f"{tmp_path}/mine.py:Exact", "distinct", eps=0.1, delta=0.4, capacity=10)
    (note,) = [each for each in remarks(run_inline(checks).results) if "reached" in each]
    assert note.endswith("no traced trial reached mine.py:4.")


def test_junit_gives_each_case_its_own_time_and_a_share_of_its_checks(tmp_path):
    report = samples.report_of(samples.passed("scale"), samples.passed("signs"))
    spent = {"guarantee/solve": 1.0, "guarantee/solve/scale": 2.0, "guarantee/solver": 9.0}
    (suite,) = fromstring(junit_text(replace(report, run={**report.run, "worker_seconds": spent}), tmp_path))
    assert [each.get("time") for each in (suite, *suite.iter("testcase"))] == ["3.000", "2.500", "0.500"]
