import re
import shutil

import pytest

import verify
from tests.support import ROOT, checks_of, run_inline

CLAIM = "--kind minhash.py:JACCARD --eps 0.2 --delta 0.2 --jobs 1"


@pytest.mark.end_to_end
def test_minhash_passes_and_its_twin_gives_a_small_witness_that_replays(project, cli):
    shutil.copy(ROOT / "examples/minhash.py", project)
    assert cli(f"check minhash.py:Sketch {CLAIM}")[0] == 0
    status, output, _ = cli(f"check minhash.py:Truncating {CLAIM}")
    assert status == 1
    assert re.search(r"smallest  (\w\.add\('key-\d+'\); ){2,6}\w\.jaccard\(\w\): error", output)
    (witness,) = (project / "reports/latest/witnesses").glob("*-smallest.json")
    assert cli(f"replay {witness} --jobs 1")[0] == 1
    assert cli(f"replay {witness} --jobs 1 --target minhash.py:Sketch")[0] == 0


class Adder:
    total = 0

    def add(self, value):
        self.total += value
        return self.total


def one_family(params):
    return {"ones": {"three ones": lambda rng: [(0, "add", 1)] * 3}}


def wrong_method(params):
    return {"ones": {"a slip": lambda rng: [(0, "put", 1)]}}


def total(params, steps, answers):
    return answers[-1] - len(steps), 0


def slip(params, steps, answers):
    return answers[9], 0


SUM = verify.Kind(guarantee="sum", methods=["add(value)"], families=one_family, judge=total)
BAD_JUDGE = verify.Kind(guarantee="sum", methods=["add(value)"], families=one_family, judge=slip)
BAD_STEP = verify.Kind(guarantee="sum", methods=["add(value)"], families=wrong_method, judge=total)


@pytest.mark.parametrize(
    ("name", "status", "told"), [("SUM", 0, ""), ("BAD_JUDGE", 2, "the judge"), ("BAD_STEP", 2, "'put'")]
)
def test_a_mistake_in_a_kind_is_an_error_and_no_violation(name, status, told):
    report = run_inline(checks_of(Adder, kind=globals()[name]))
    assert report.exit_status == status
    assert told in report.results[0].summary


def test_something_else_is_not_taken_for_a_kind():
    with pytest.raises(verify.InputError, match=r"must be a verify\.Kind"):
        checks_of(Adder, kind=f"{__file__}:total")
