import runpy
import sys

import pytest

from verify.running import guard
from verify.targets.source import Coverage, unreached_text

SOURCE = """\
def sign(x):
    if x < 0:
        return -1
    return 1

def rare():
    return 0
"""


@pytest.fixture
def code(tmp_path):
    (file := tmp_path / "mine.py").write_text(SOURCE, encoding="utf-8")
    return str(file), runpy.run_path(str(file))


def test_only_calls_into_the_target_are_traced(code):
    file, functions = code
    coverage, before = Coverage([file]), sys.gettrace()
    with coverage.watching():
        functions["sign"](-1)
        guard.call(functions["sign"], 1)
        assert sys.gettrace() is before
    guard.call(functions["sign"], -1)
    assert unreached_text([coverage.lines()]) == "mine.py:3"


@pytest.mark.parametrize(
    ("seeking", "expected"), [(False, [True, False, False]), (True, [True, True, False])]
)
def test_tracing_stops_once_there_is_nothing_left_to_find(code, seeking, expected):
    file, functions = code
    coverage, goes_on = Coverage([file], seeking=seeking), []
    for name, *arguments in (("sign", 1), ("sign", -1), ("rare",)):
        with coverage.watching():
            guard.call(functions[name], *arguments)
        goes_on.append(coverage.affords(1))
    assert goes_on == expected
