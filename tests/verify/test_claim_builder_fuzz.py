"""Seeded fuzzing: whatever is stated as a claim is built, or refused in words."""

import math
import random

import pytest

from tests.support import ROOT
from verify.claim_builder import build_claim
from verify.claims.statement import OWN_NAMES, READING, Statement
from verify.errors import InputError
from verify.kinds.catalogue import options_of, promises, stated_kinds
from verify.project import find_project
from verify.suite.catalogue import built_in_schemes

TARGET = "examples/count_sketch.py:Sketch"
SIZES = {"n": 64, "m": 32, "k": 2, "eps": 0.25}
NAMES = [*options_of(stated_kinds().values()), *OWN_NAMES, *READING]
#: Of every type that TOML has.
VALUES = [
    *(0, 1, -1, 3, 64, 2**63, 10**400, 0.0, 0.1, 0.5, 1.0, -0.5, 1e-320, 1e308, math.inf, math.nan, True),
    *("", " ", "3", "0.1", "1:8", "8:1", "0.1:0.2", "0:inf", "nan:1", ":", "1:2:3", "²", "\0", "a\nb"),
    *("str", "real", "proof", "positive", "l2/l2", "l0/l0", "linf/l1e999", "l/l", "x.py:", "os:", "::"),
    *([], [1, 8], [0.1, 0.2], ["a", "b"], [[1.0]], [1, [2]], {}, {"n": 3}, {"width": "x"}, {"eps": [1]}),
]


def starts():
    yield from ({"target": name} for name in built_in_schemes())
    for promise in promises():
        start = {"target": TARGET, "guarantee": promise.replace("lP/lQ", "l2/l2")}
        yield from (start | SIZES, start | {"eps": 0.25})


def outcome(build):
    try:
        build()
    except InputError:
        return "refused"
    except Exception as error:
        return repr(error)
    return "built"


@pytest.mark.parametrize("seed", range(2))
def test_any_statement_is_built_or_refused_in_words(seed):
    rng, bases, seen = random.Random(seed), list(starts()), {}
    for _ in range(2000):
        stated = rng.choice(bases) | {
            name: rng.choice(VALUES) for name in rng.sample(NAMES, rng.randint(1, 2))
        }
        seen[outcome(lambda stated=stated: build_claim(Statement.of(stated, ROOT)))] = stated
    assert seen.keys() == {"built", "refused"}, seen


def test_a_spliced_pyproject_is_read_or_refused_in_words(tmp_path):
    sound = (
        '[tool.sparsecheck]\nseed = 1\n[[tool.sparsecheck.claims]]\ntarget = "count-sketch-top2k"\n'
        'n = 4096\neps = 0.25\nscale = "1e-3:1e3"\nparams = { width = 8 }\n'
    )
    rng, seen = random.Random(0), {}
    for _ in range(600):
        at = rng.randrange(len(sound))
        text = sound[:at] + rng.choice(["", *'[]{}"=.,-#\n019e_']) + sound[at + rng.randint(0, 2) :]
        (tmp_path / "pyproject.toml").write_text(text)
        seen[outcome(lambda: (project := find_project(tmp_path)) and project.claims("quick"))] = text
    assert seen.keys() == {"built", "refused"}, seen
