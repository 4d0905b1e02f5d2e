"""Faults that are easy to pass, sound code that is easy to accuse, and scripts of odd targets."""

import shutil
from pathlib import Path

import pytest

from tests.support import unexplained
from tests.verify.kinds.test_conformance import CLAIMS
from tests.verify.scripts.test_scripts import OWN_KIND

COUNTER = CLAIMS["counter"][1]
RESERVOIR = {"guarantee": "sample", "capacity": 60}


def test_one_list_with_a_key_twice_is_enough(bench):
    result = bench.result("Hitters", "thresholds", "lists a key twice", **CLAIMS["hitters"][1])
    assert (result.finding.cause, result.evidence) == ("listed a key twice", None)


@pytest.mark.parametrize("fault", ["NFC", "NFKD", "strip", "casefold"])
@unexplained()
def test_keys_that_are_equal_once_tidied_are_different_keys(bench, fault):
    claim = {"guarantee": "count-min", "eps": 0.3, "keys": "str"}
    assert bench.result("Normalises", "spellings", fault, **claim).verdict == "violated"


def test_a_question_must_not_bias_later_samples(bench):
    result = bench.catches("not uniform", "Sampler", "uniformity", "keeps its winner", **CLAIMS["sampler"][1])
    assert "before a question" in result.finding.attack


@pytest.mark.parametrize("strict", [False, True])
def test_shards_draw_apart_unless_the_target_refuses_that(bench, strict):
    claim = CLAIMS["quantile"][1] | {"capacity": 200, "params": {"strict": strict}}
    assert bench.result("Priorities", "unequal-shards", **claim).verdict == "pass"


def test_containment_is_no_jaccard_index(bench):
    bench.catches(
        "error above the bound", "Similarity", "overlaps", "gives containment", **CLAIMS["similarity"][1]
    )


@pytest.mark.parametrize(("k", "fault"), [(2, "off by one"), (4, "ignores the sizes of shards")])
@pytest.mark.usefixtures("short_pilot")
def test_a_reservoir_must_give_every_position_the_same_chance(bench, k, fault):
    bench.catches("not uniform", "AlgorithmR", "uniformity", fault, k=k, **RESERVOIR)


@pytest.mark.campaign
@pytest.mark.parametrize("k", [1, 2, 10, 100])
@pytest.mark.parametrize("fault", ["", "off by one"])
def test_a_reservoir_of_any_size(bench, k, fault):
    result = bench.result("AlgorithmR", "uniformity", fault, guarantee="sample", k=k)
    assert result.verdict == ("violated" if fault else "pass")


@pytest.mark.end_to_end
def test_a_script_has_the_workers_salt(bench, cli):
    _, out, _ = cli(
        "check sketches.py:ShortHash --guarantee count-min --eps 0.2 --only */*/heavy-keys --jobs 1 --out out"
    )
    assert bench.statuses(out.partition("script    python ")[2].split()[0]) == (1, 0)


@pytest.mark.parametrize("family", ["random-counts", "heavy-keys", "objects"])
def test_a_script_shows_a_table_that_objects_share(bench, family):
    result = bench.result("SharesItsTable", family, **COUNTER)
    assert bench.statuses(Path("out", result.finding.script)) == (1, 0)


def test_a_script_sees_an_answer_that_is_overwritten(bench):
    bench.catches(
        "changed an answer that it had returned", "ReusesItsList", "lengths", **CLAIMS["hitters"][1]
    )


@pytest.mark.parametrize("file", ["sketch.v2.py", "random.py"])
def test_a_script_loads_a_file_of_any_name(bench, file):
    shutil.move("sketches.py", file)
    bench.catches(
        "below the true count", f"{file}:Frequencies", "random-counts", "drops the third key", **COUNTER
    )


def test_a_script_carries_a_dump_for_a_kind_of_steps(bench):
    steps = '(0, "add", 1), (0, "add", 2), (0, "dumps"), (1, "loads", 0), (1, "estimate")]}}'
    kind = OWN_KIND.partition('(0, "add", b"a")')[0] + steps
    kind += """
def judge(params, steps, answers):
    assert [step[1] for step in steps[-3:]] == ["dumps", "loads", "estimate"]
    return answers[-1] - len(steps[:-3]), 0.5
methods = ["add(key)", "dumps()", "loads(other)", "estimate()"]
KIND = verify.Kind(guarantee="copied", methods=methods, families=families, judge=judge)
"""
    Path("kind.py").write_text(kind)
    bench.catches("error above the bound", "Distinct", "halves", "dumps half", kind="kind.py:KIND")
