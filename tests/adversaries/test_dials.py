import itertools
import os
import subprocess
import sys

import pytest

from adversaries import laws
from adversaries.dials import NEAR_THE_TOP, dialled, plainest

DIGITS = dialled(lambda dial: [dial(9) for _ in range(6)], NEAR_THE_TOP)


def test_an_example_is_shrunk():
    assert plainest(DIGITS, lambda digits: digits[2] >= 4, seed=1, tries=30) == [0, 0, 4, 0, 0, 0]
    assert plainest(DIGITS, lambda digits: digits[2] > 9, seed=1, tries=30) is None


def test_a_spent_budget_keeps_the_best_so_far():
    calls = itertools.count(1)
    found = plainest(DIGITS, lambda digits: sum(digits) > 30, 1, 30, spent=lambda: next(calls) >= 5)
    assert (sum(found) > 31, next(calls)) == (True, 6)


def test_an_error_in_the_condition_is_not_taken_for_an_example():
    seen = []
    with pytest.raises(ZeroDivisionError):
        plainest(DIGITS, lambda digits: seen.append(digits) or 1 / 0, seed=1, tries=30)
    assert len(seen) == 1


def test_the_random_programs_differ_and_are_the_same_in_every_process(tmp_path):
    programs = laws._drawn_programs()
    assert len({step for program in programs for step in program}) > 0.9 * 12 * 60
    (tmp_path / "tempting.py").write_text(f"CONSTANTS = {tuple(range(90, 200))}")
    code = "import tempting, adversaries.laws as laws; print(laws._drawn_programs())"
    environment = os.environ | {"PYTHONHASHSEED": "7", "CI": "true"}
    shown = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment, text=True)
    assert shown == f"{programs}\n"
