"""A finding names what its fault needs, and neither hides another fault nor blames an innocent input."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import by_part
from verify.kinds.streams.bounds import judge_bounds

CLAIM = {"guarantee": "distinct", "eps": 0.1, "capacity": 40}

FAULTY = """
import math, os
from sketches import Distinct

class ForgetsOnLoad(Distinct):
    def loads(self, data):
        pass

class AndOftenUndercounts(ForgetsOnLoad):
    def estimate(self):
        return min(len(self.counts), 30 if self.random.random() < 0.5 else 40)

class Undercounts(Distinct):
    def estimate(self):
        return min(len(self.counts), 30)

class OnlyLoads:
    __init__, put, cell, add = Distinct.__init__, Distinct.put, Distinct.cell, Distinct.add
    estimate, loads = Distinct.estimate, ForgetsOnLoad.loads

class Infinite(Distinct):
    def estimate(self):
        return math.inf if len(self.counts) > 3 else len(self.counts)

    def bounds(self):
        return self.estimate(), self.estimate()

class Corrupts(Distinct):
    '''One dump spoils the process, which ends some loads later. Until then, every estimate is wrong.'''

    spoiled = None

    def loads(self, data):
        if Corrupts.spoiled is not None:
            Corrupts.spoiled += 1
            if Corrupts.spoiled == int(self.size):
                os.abort()
        elif data == b"[":
            Corrupts.spoiled = 0
        super().loads(data)

    def estimate(self):
        return len(self.counts) if Corrupts.spoiled is None else -1
"""


def faulty(name):
    Path("faulty.py").write_text(FAULTY, encoding="utf-8")
    return f"faulty.py:{name}"


def leaders(report):
    violated = {name: each.finding for name, each in by_part(report).items() if each.finding}
    return {name for name, finding in violated.items() if not finding.same_cause_as}, set(violated)


def test_a_fault_of_loading_does_not_hide_one_that_needs_no_load(bench):
    both = {"counts", "round-trips"}
    report = bench.report(faulty("AndOftenUndercounts"), " ".join(both), **CLAIM)
    assert leaders(report) == (both, both)
    found, violated = leaders(bench.report(faulty("Undercounts"), "counts round-trips", **CLAIM))
    assert (len(found), len(violated)) == (1, 2)


def test_a_wrong_estimate_does_not_hide_a_wrong_answer_to_another_question(bench):
    both = {"counts", "ask-overlap-without"}
    report = bench.report(faulty("Undercounts"), " ".join(both), "subtracts sizes", ask="overlap", **CLAIM)
    assert leaders(report) == (both, both)


@pytest.mark.campaign
def test_another_process_is_blamed_only_if_the_fault_needs_one(bench):
    result = bench.result(faulty("ForgetsOnLoad"), "restart", ask="restart", **CLAIM)
    assert "loads" in result.finding.smallest
    assert "another process" not in result.finding.smallest
    result = bench.result(faulty("OnlyLoads"), "other-writer", loads_from="sketches.py:Distinct", **CLAIM)
    assert result.verdict == "violated"


def test_an_infinite_answer_is_shown_as_it_is_and_has_no_bias(bench):
    claim = {"guarantee": "distinct", "std_error": 0.1, "capacity": 40, "ask": "bounds"}
    found = by_part(bench.report(faulty("Infinite"), "counts ask-bounds", **claim))
    assert "bias" not in found["counts"].finding.advice
    assert "the bounds are inf to inf" in found["ask-bounds"].finding.smallest


@pytest.mark.parametrize(("target", "guarantee"), [("Quantiles", "rank"), ("Similarity", "jaccard")])
def test_a_merge_across_parameters_may_be_refused_when_the_other_is_empty(bench, target, guarantee):
    claim = CLAIM | {"guarantee": guarantee, "merge_with": {"size": 1}}
    result = bench.result(target, "mixed-merges", "refuses other sizes", **claim)
    assert result.verdict == "pass"
    (remark,) = result.facts["remarks"]
    assert "refused to merge" in remark


@pytest.mark.campaign
def test_a_fair_reservoir_is_not_said_to_fall_short_of_a_delta(bench, cli):
    claim = "--guarantee sample --k 1 --capacity 4 --only */*/uniformity --strict --jobs 1 --out out"
    status, out, _ = cli(f"check sketches.py:AlgorithmR {claim}")
    assert (status, "not reached" in out, "is ruled out" in out) == (0, False, True)


def test_a_bound_that_is_an_exact_count_is_not_taken_for_the_hardest_question():
    answers, truths = [(1.0, 1.0001), (90, 110), (101, 110)], [(1, 1), (109, 109), (100, 100)]
    exact, near, missed = (grade.ratio for grade in judge_bounds([None] * 3, answers, truths))
    assert exact == 0 < near < 1 < missed


def damage(cli, loads_until_the_end):
    claim = f"--guarantee distinct --eps 0.1 --capacity 5 --ask damage --param size={loads_until_the_end}"
    only = "--only contract/*/damage --only guarantee/*/round-trips"
    return cli(f"check {faulty('Corrupts')} {claim} {only} --jobs 1 --out out")


def test_a_late_crash_is_laid_to_the_dump_that_caused_it(bench, cli):
    status, out, _ = damage(cli, 3)
    assert (status, "cut to 1 of its 2 bytes" in out) == (1, True)
    script = [sys.executable, *re.findall(r"script +python (\S+)", out)]
    run = subprocess.run(script, env=os.environ | {"PYTHONHASHSEED": "1"}, capture_output=True, text=True)
    assert (run.returncode, "FAULT: the process ended with" in run.stdout) == (1, True)


@pytest.mark.campaign
def test_a_process_that_a_damaged_dump_has_spoiled_judges_nothing_else(bench, cli):
    assert damage(cli, 0)[0] == 0
