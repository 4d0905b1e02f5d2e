"""What users write in a kind of their own, and the mistakes that they make there."""

import runpy
import sys
from pathlib import Path

import pytest

from tests.support import checks_of, run_inline
from verify import InputError
from verify.kinds.own import place_of
from verify.running.context import Settings

HEAD = """
import os
from collections import Counter, namedtuple
from fractions import Fraction

import verify
from verify import judging

def counts(moment):
    return verify.near([moment.state.counts.get(key, 0) for key in moment.arguments], 0)

def kind(truth=counts, *judge, call="query(key)", **fields):
    question = verify.Question(call, truth, *judge, exact=bool(judge))
    fields["promises"] = {"mine": ""}
    return verify.StreamKind(update="update(key, weight)", questions=[question], **fields)

def graded(is_right):
    return verify.Grade(0) if is_right else judging.off("a wrong count", "", refutes=True)

class Table:
    def __init__(self, room=10**9):
        self.counts, self.room = Counter(), 10**9 if os.environ.get("MENDED") else room
    def update(self, key, weight):
        if key in self.counts or len(self.counts) < self.room:
            self.counts[key] += weight
    def query(self, key):
        return self.counts[key]

class Unsigned(Table):
    def update(self, key, weight):
        super().update(key, abs(weight))
"""


def declared(text, **options):
    Path("mine.py").write_text(HEAD + text, encoding="utf-8")
    return {"kind": "mine.py:KIND", "capacity": 30} | options


def judge_of(condition, truth):
    return f"""
def truth(moment):
    counts = dict(moment.state.counts)
    return lambda keys: {truth}

def judge(keys, answers, expected):
    return [graded({condition}) for key, answer in zip(keys, answers)]

KIND = kind(truth, judge)
"""


BY_KEY = "{keys[role]: count for role, count in counts.items()}"
PAIRS = "[(keys[role], count) for role, count in counts.items()]"


@pytest.mark.parametrize(
    ("condition", "truth", "options"),
    [
        ("answer == expected.get(key, 0)", BY_KEY, {}),
        ("answer == expected.get(key, 0)", BY_KEY, {"keys": "bytes"}),
        ("answer == expected[key]", f"Counter({BY_KEY})", {}),
        ("(key, answer) in expected or key not in dict(expected)", PAIRS, {}),
    ],
)
@pytest.mark.parametrize("inline", [0, 10**9])
def test_a_script_gets_the_truth_back_as_it_was(bench, monkeypatch, inline, condition, truth, options):
    monkeypatch.setattr("verify.scripts.writing._MOST_INLINE", inline)
    claim = declared(judge_of(condition, truth), params={"room": 5}, **options)
    bench.catches("a wrong count", "mine.py:Table", "lengths", **claim)


@pytest.mark.parametrize("name", ["agree", "load", "Player"])
def test_a_judges_helper_may_share_a_name_with_the_scripts_own(bench, name):
    helper = f"SLACK = Fraction(1, 3)\ndef {name}(a, b): return abs(a - b) < SLACK\n"
    claim = declared(helper + judge_of(f"{name}(answer, expected.get(key, 0))", BY_KEY), params={"room": 5})
    bench.catches("a wrong count", "mine.py:Table", "lengths", **claim)


def test_a_truth_that_no_script_can_hold_is_named(bench):
    text = judge_of("answer == expected.table.get(key, 0)", f"namedtuple('Row', 'table')({BY_KEY})")
    checks = checks_of("mine.py:Table", delta=0.2, **declared(text, params={"room": 5}))
    report = run_inline(checks, Settings(only=("*/*/lengths",)))
    assert (report.results[0].verdict, report.results[0].finding.script) == ("violated", None)
    assert any("cannot hold a Row" in skip.reason for skip in report.skipped)


def test_a_judge_that_raises_in_a_script_accuses_nobody(bench):
    text = judge_of("answer == expected.get(key, 0) + int(os.environ.get('MENDED') or 0)", BY_KEY)
    result = bench.result("mine.py:Table", "lengths", **declared(text, params={"room": 5}))
    assert bench.statuses(Path("out", result.finding.script)) == (1, 2)


def test_a_default_of_the_domain_holds_unless_the_claim_states_another(bench):
    claim = declared("KIND = kind(defaults=lambda _: {'weights': 'signed', 'key_range': (0, 999)})")
    assert bench.result("mine.py:Unsigned", "deletions", **claim).verdict == "violated"
    stated = checks_of("mine.py:Unsigned", weights="positive", **claim)[0].claim
    assert (stated.domain.weights, stated.domain.key_range) == ("positive", (0, 999))
    assert "weights" not in stated.params


def test_a_family_joins_a_shared_one_of_its_name(bench):
    claim = declared("KIND = kind(families={'lengths': lambda builder, _: builder.put(builder.fresh(1))})")
    assert bench.result("mine.py:Table", "lengths", params={"room": 5}, **claim).verdict == "violated"


def test_a_family_that_asks_nothing_is_asked_at_its_end(bench):
    claim = declared("KIND = kind(families={'mine': lambda builder, _: builder.put(builder.fresh(9))})")
    assert bench.result("mine.py:Table", "mine", params={"room": 5}, **claim).verdict == "violated"


@pytest.mark.parametrize(
    ("step", "lost"),
    [
        ("b.put(b.fresh(50))", "1 put"),
        ("b.put([0], -1)", "1 put"),
        ("b.merge(0, b.new())", "1 merge"),
        ("0", ""),
    ],
)
def test_a_pass_says_what_a_family_lost(bench, step, lost):
    claim = declared(f"KIND = kind(families={{'mine': lambda b, _: (b.put(b.fresh(1)), {step})}})")
    remarks = " ".join(bench.result("mine.py:Table", "mine", **claim).facts.get("remarks", ()))
    assert f"mine: it went without {lost}" in remarks if lost else not remarks


@pytest.mark.parametrize(
    ("declaration", "told"),
    [
        ("kind(call='query(n)')", "a question takes nothing, `other` or `key`"),
        ("kind(families=[print])", "must be a dict of functions"),
        ("kind(needs='eps')", "must be a list"),
        ("kind(defaults=lambda _: {'ask': 'all'})", "cannot set ask"),
        (
            "kind(families={'lengths': lambda _, params: params['window']})",
            "family 'lengths' of the kind raised",
        ),
        ("kind(lambda moment: verify.near([], 0))", "near was given 0 truths"),
        ("kind(lambda moment: verify.near([1], [1]))", "near takes one number"),
    ],
)
def test_a_mistake_is_named_and_blames_no_target(bench, declaration, told):
    try:
        result = bench.result("mine.py:Table", "lengths", **declared(f"KIND = {declaration}"))
        found = result.verdict, result.summary
    except InputError as error:
        found = "error", str(error)
    assert found[0] == "error"
    assert told in found[1]


def test_list_shows_a_users_kind(bench, cli):
    declared("KIND = kind(families={'mine': print})")
    status, shown, _ = cli("list --kind mine.py:KIND")
    assert (status, "update(key, weight), query(key)" in shown, "\n  mine\n" in shown) == (0, True, True)
    assert "filter" not in shown
    assert cli("list games --kind filter")[0] == 2


def test_a_kind_is_found_where_its_functions_come_from_another_file(bench, monkeypatch):
    declared("")
    Path("other.py").write_text("import mine\nKIND = mine.kind()")
    monkeypatch.syspath_prepend(".")
    for name in ("mine", "other"):
        monkeypatch.setitem(sys.modules, name, None)
        del sys.modules[name]
    with pytest.raises(InputError, match="at the top of a file"):
        place_of(runpy.run_path("other.py")["KIND"])
    assert place_of(__import__("other").KIND).endswith("other.py:KIND")
