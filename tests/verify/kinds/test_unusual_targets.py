"""Targets in forms that are rare and legitimate, and mistakes of an adapter that are no bug."""

import re
import textwrap
from pathlib import Path

import pytest

from tests.support import checks_of, run_inline
from verify import InputError
from verify.running.context import Settings

DISTINCT = {"guarantee": "distinct", "eps": 0.1, "capacity": 12}
COUNTER = {"guarantee": "count-min", "eps": 0.2, "capacity": 12}
FILTER = {"guarantee": "filter", "fp_rate": 0.2, "capacity": 12}
SAMPLE = {"guarantee": "sample", "k": 2, "capacity": 20}

BASE = """
import collections, os
from sketches import AlgorithmR

class Exact:
    def __init__(self): self.counts = collections.Counter()
    def add(self, key): self.counts[key] += 1
    def update(self, key, weight): self.counts[key] += weight
    def query(self, key): return self.counts[key]
    def contains(self, key): return key in self.counts
    def estimate(self): return len(self.counts)

class Target({base}):
"""


def target(body, base="Exact"):
    Path("mine.py").write_text(BASE.format(base=base) + textwrap.indent(body, "    "), encoding="utf-8")
    return "mine.py:Target"


def bias_of(name, **options):
    settings = Settings(profile="quick", only=("*/*/uniformity",))
    (result,) = run_inline(checks_of(name, **SAMPLE | options), settings).results
    assert result.verdict == "violated"
    return result.finding.attack


@pytest.mark.parametrize(
    ("claim", "body"),
    [
        (DISTINCT, "def add_many(self, keys): self.counts.update(keys or ())"),
        (COUNTER, "def query_many(self, keys): return {key: self.counts[key] for key in keys}"),
        (FILTER, "def contains_many(self, keys): return [key for key in keys if key in self.counts]"),
        (FILTER, "def contains_many(self, keys): return all(key in self.counts for key in keys)"),
    ],
)
def test_a_batch_method_of_another_meaning_is_left_alone(bench, claim, body):
    report = bench.report(target(body), "lengths batches", **claim)
    assert [(result.id.rpartition("/")[2], result.verdict) for result in report.results] == [
        ("lengths", "pass")
    ]


def test_a_pass_names_the_batch_method_that_takes_lists_alone(bench):
    name = target("def add_many(self, keys): self.counts.update(keys or ())")
    report = run_inline(
        checks_of(name, **DISTINCT | {"capacity": 2, "delta": 0.5}), Settings(profile="quick")
    )
    assert "add_many was left alone" in " ".join(report.results[0].facts["remarks"])


@pytest.mark.parametrize(
    "body",
    [
        "def contains_many(self, keys): return [key in self.counts for key in keys[1:]]",
        "def contains_many(self, keys): return [key in self.count for key in keys]",
        "def contains_many(self, keys): [key in self.counts for key in keys]",
    ],
)
def test_a_broken_batch_method_is_not_left_alone(bench, body):
    assert bench.result(target(body), "batches", **FILTER).verdict == "violated"


def test_bounds_may_come_from_a_generator_and_in_a_batch(bench):
    body = """
def bounds(self, key): yield from [self.counts[key]] * 2
def bounds_many(self, keys): return [(self.counts[key],) * 2 for key in keys]
"""
    assert bench.result(target(body), "ask-bounds", ask="bounds", **COUNTER).verdict == "pass"


def test_a_reservoir_may_return_its_own_list(bench):
    name = target("def sample(self): return self.items", "AlgorithmR")
    assert bench.result(name, "lengths", **SAMPLE).verdict == "pass"


def test_a_property_with_the_name_of_a_question_is_no_fault(bench):
    name = target("bounds = property(lambda self: min(self.counts))")
    assert bench.result(name, "lengths", **DISTINCT).verdict == "pass"


def test_merges_are_tried_though_the_seed_0_is_refused(bench):
    name = target("def __init__(self, seed): super().__init__(); 1 / seed\ndef merge(self, other): pass")
    assert bench.result(name, "merges", **DISTINCT).verdict == "violated"


@pytest.mark.parametrize(
    ("answer", "when", "verdict"),
    [
        ("self.missing", "True", "error"),
        ("self.missing", "key not in self.counts", "violated"),
        ("'text'", "key in self.counts", "error"),
    ],
)
def test_a_question_that_never_gets_an_answer_about_a_key_is_an_error(bench, answer, when, verdict):
    name = target(f"def bounds(self, key): return {answer} if {when} else (0, self.counts[key])")
    assert bench.result(name, "ask-bounds", ask="bounds", **COUNTER).verdict == verdict


def test_objects_with_their_own_salts_are_not_intersected(bench):
    body = """
def __init__(self): super().__init__(); self.salt = os.urandom(8)
def add(self, key): super().add((self.salt, key))
def intersection(self, other): return len(self.counts.keys() & other.counts.keys())
"""
    with pytest.raises(InputError, match="--ask overlap cannot be tried, since the target draws its own"):
        bench.report(target(body), "lengths", ask="overlap", **DISTINCT)


def test_parameters_that_a_counter_refuses_are_a_mistake_in_the_command(bench):
    name = target("def __init__(self, width=1): super().__init__(); 1 / width\ndef merge(self, other): pass")
    with pytest.raises(InputError, match="with the parameters of --merge-with"):
        bench.report(name, "mixed-merges", merge_with="width=0", **COUNTER)


def test_a_reservoir_may_be_merged_with_a_larger_one(bench):
    name = target("def merge(self, other): self.k = min(self.k, other.k); super().merge(other)", "AlgorithmR")
    assert bench.result(name, "mixed-merges", merge_with="k=5", **SAMPLE).verdict == "pass"


@pytest.mark.usefixtures("short_pilot")
def test_a_bias_in_a_merge_across_parameters_is_caught(bench):
    body = """
def merge(self, other):
    self.fault = "ignores the sizes of shards" if self.k != other.k else ""
    self.k = min(self.k, other.k)
    super().merge(other)
"""
    assert "unlike parameters" in bias_of(target(body, "AlgorithmR"), merge_with="k=5")


@pytest.mark.usefixtures("short_pilot")
def test_a_bias_after_another_writers_dump_is_caught(bench):
    name = target(
        "def dumps(self): return list(self.items), self.seen\n"
        "def loads(self, data): self.items, self.seen = list(data[0]), data[1]",
        "AlgorithmR",
    )
    Path("old.py").write_text(
        "from mine import Target\nclass Old(Target):\n    def dumps(self): return self.items, len(self.items)"
    )
    assert "the other writer" in bias_of(name, loads_from="old.py:Old")


def test_a_dump_that_cannot_be_damaged_gets_no_pass(bench):
    name = target("def dumps(self): return {*self.counts, None}\ndef loads(self, data): pass")
    report = run_inline(checks_of(name, ask="damage", **DISTINCT), Settings(only=("contract/*",)))
    assert (list(report.results), "cannot be damaged" in report.skipped[-1].reason) == ([], True)


@pytest.mark.parametrize(("fall", "verdict"), [(1e-16, "pass"), (1e-6, "violated")])
def test_a_rank_near_0_may_fall_by_rounding_alone(bench, fall, verdict):
    body = f"""
def quantile(self, q): return sorted(self.counts.elements())[int(q * (self.counts.total() - 1))]
def rank(self, value):
    below = sum(count for each, count in self.counts.items() if each < value)
    return below / self.counts.total() + ({fall} if value < min(self.counts) else 0)
"""
    claim = {"guarantee": "rank", "eps": 0.1, "capacity": 6, "ask": "order"}
    assert bench.result(target(body), "ask-order-rank", **claim).verdict == verdict


def test_a_truth_that_the_default_judge_cannot_read_is_named(bench):
    Path("kind.py").write_text(
        "import verify\nquestion = verify.Question('estimate()', lambda moment: len(moment.state.counts))\n"
        "KIND = verify.StreamKind(promises={'size': 'exact'}, update='add(key)', questions=[question])"
    )
    result = bench.result(target("pass"), "lengths", kind="kind.py:KIND", capacity=5)
    assert (result.verdict, "verify.near" in result.summary) == ("error", True)


@pytest.mark.end_to_end
def test_the_folder_holds_the_script_that_writes_the_dumps(bench, cli):
    body = """
def add(self, key): super().add(key if os.environ.get("MENDED") else hash(str(key)))
def dumps(self): return dict(self.counts)
def loads(self, data): self.counts.update(data)
"""
    claim = "--guarantee distinct --eps 0.1 --capacity 4 --ask restart --only */*/restart --jobs 1 --out out"
    script = re.search(r"python (\S+)", cli(f"check {target(body)} {claim}")[1])[1]
    assert bench.statuses(script) == (1, 0)
    Path(script).with_suffix(".writer.py").unlink()
    assert bench.statuses(script) == (2, 2)
