"""Checking a filter loads none of the libraries that only schemes, signals and proofs need."""

import os

from tests.support import sparsecheck

HEAVY = {"numba", "flint", "sympy", "pywt", "spgl1", "z3"}
TARGET = """
class Exact:
    def __init__(self):
        self.keys = set()

    def add(self, key):
        self.keys.add(key)

    def contains(self, key):
        return key in self.keys
"""
# Python runs this at the start of every process, and the hook stays through a fork.
LOGGER = """
import os, sys

def log(event, arguments):
    if event == "import":
        with open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.log"), "a") as file:
            print(arguments[0].partition(".")[0], file=file)

sys.addaudithook(log)
"""


def test_neither_the_command_nor_its_worker_imports_them(tmp_path):
    (logs := tmp_path / "logs").mkdir()
    (logs / "sitecustomize.py").write_text(LOGGER)
    (tmp_path / "exact.py").write_text(TARGET)
    path = os.pathsep.join(filter(None, [str(logs), os.environ.get("PYTHONPATH")]))
    line = "check exact.py:Exact --guarantee filter --capacity 20 --fp-rate 0.3 --jobs 1"
    done = sparsecheck(*line.split(), cwd=tmp_path, env={**os.environ, "PYTHONPATH": path})
    assert done.returncode == 0, done.stdout + done.stderr
    by_process = [set(log.read_text().split()) for log in logs.glob("*.log")]
    assert sum("verify" in names for names in by_process) >= 2
    assert [names & HEAVY for names in by_process if names & HEAVY] == []
