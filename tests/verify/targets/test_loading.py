"""What stands beside a target, in its folder or in its run, changes no verdict."""

import pickle
import subprocess
import sys

import pytest

from tests.support import stored_report
from verify.targets.target import Target

PICKLING = """
import pickle
class First:
    def dumps(self): return pickle.dumps(self)
class Second(First): pass
"""


@pytest.mark.parametrize("file", ["pickling.py", "sketch.v2.py", "statistics.py"])
def test_classes_of_one_file_can_all_be_pickled(tmp_path, monkeypatch, file):
    monkeypatch.setattr(sys, "path", sys.path.copy())
    (tmp_path / file).write_text(PICKLING)
    classes = [Target.parse(f"{file}:{name}", tmp_path).load() for name in ("First", "Second")]
    assert [type(pickle.loads(each().dumps())) for each in classes] == classes


CLAIM = """
[[tool.sparsecheck.claims]]
target = "mine.py:{}"
guarantee = "exact"
n = 64
k = 1
delta = 0.2
"""
MEDDLING = """
import numpy as np
from targets import Spike
class Meddles(Spike):
    def measure(self, x):
        np.meddled = True
        return super().measure(x)
class Delicate(Spike):
    def measure(self, x):
        return super().measure(x) * (not hasattr(np, "meddled"))
"""


def test_a_claim_never_meets_what_another_has_left_in_a_process(project, cli):
    (project / "mine.py").write_text(MEDDLING)
    (project / "pyproject.toml").write_text("".join(map(CLAIM.format, ("Meddles", "Delicate", "Spike"))))
    assert cli("run --jobs 1 --only guarantee/*/signs")[0] == 0
    assert len(stored_report(project / "reports/latest")["results"]) == 3


BESIDE = """
import random
from statistics import ONE, median
from targets import Spike
class Mine(Spike):
    def measure(self, x):
        return super().measure(x) * median([ONE, random.choice([1])])
"""


def test_files_named_like_standard_modules_serve_the_target_and_no_one_else(project):
    (project / "mine.py").write_text(BESIDE)
    (project / "statistics.py").write_text("ONE = 1")
    (project / "random.py").write_text("")
    for name in ("fractions", "hypothesis", "secrets", "sqlite3"):
        (project / f"{name}.py").write_text("raise SystemExit('not for you')")
    test = (
        "import statistics, verify\n"
        "verify.assert_holds('mine.py:Mine', 'exact', n=8, k=1, jobs=1, skip='guarantee/*/[a-y]*')\n"
        "assert __import__('statistics').ONE"
    )
    done = subprocess.run([sys.executable, "-c", test], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
