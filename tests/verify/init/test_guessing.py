import functools
from contextlib import closing
from pathlib import Path

import pytest

from tests.support import InlineWorkers
from verify.errors import InputError
from verify.init import lab
from verify.init.conventions import ROLES, STREAMS
from verify.init.drafts import Draft
from verify.init.guessing import Search
from verify.init.signatures import Call, documented
from verify.init.start import _is_valid
from verify.kinds.catalogue import STATED
from verify.running.local import LocalWorkers
from verify.targets.target import Target

HERE = Path(__file__).parent


def search(name, workers):
    return Search(lab.Lab(Target.parse(f"samples.py:{name}", HERE), workers), name)


@pytest.fixture(scope="module")
def outside(tmp_path_factory):
    return tmp_path_factory.mktemp("outside") / "saved"


@pytest.fixture(scope="module")
def guess(outside):
    @functools.cache
    def guessed(name, kinds=tuple(STATED)):
        return search(name, InlineWorkers()).guess(kinds)

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INIT_TEST_FILE", str(outside))
        patch.chdir(outside.parent)
        yield guessed


CASES = {
    "Bloom": ({"guarantee": "filter", "keys": "str"}, "Bloom(max_elements=capacity, error_rate=fp_rate)"),
    "Cuckoo": ({"guarantee": "filter"}, "return False"),
    "ForgetfulFilter": ({"guarantee": "filter", "fp_rate": 0.05}, "by its name alone"),
    "Table": (
        {"guarantee": "count-min", "keys": "int", "key_range": f"0:{2**63 - 1}", "max_total": 65535},
        "self.inner.how_many(key)",
    ),
    "Signed": ({"guarantee": "count-sketch"}, "random_state=seed"),
    "Hll": ({"guarantee": "distinct", "std_error": 0.065}, "Hll(lg_k=8)"),
    "Latencies": ({"guarantee": "relative", "signs": "positive"}, "percentile(100 * q)"),
    "SpaceSaving": ({"guarantee": "heavy-hitters", "weights": "unit"}, "self.inner.top(32)"),
    "Sampler": ({"guarantee": "l0-sample"}, "self.inner.draw()"),
    "Iblt": ({"guarantee": "difference"}, "(self.inner - other.inner).list_entries()"),
    "MinHash": ({"guarantee": "jaccard", "keys": "bytes"}, "return 1 - self.inner.distance(other.inner)"),
    "Reservoir": ({"guarantee": "sample", "k": 8}, "return list(self.inner)"),
    "Theta": ({"guarantee": "distinct", "ask": ["bounds", "overlap", "restart", "damage"]}, "upper_bound(3)"),
    "Digest": ({"guarantee": "rank", "ask": ["rank", "order"]}, '/ self.inner.rank(float("inf"))'),
    "Bulk": ({"guarantee": "count-min"}, "self.inner.bulk_update(keys, weights.tolist())"),
    "XorFilter": ({"guarantee": "filter"}, "keys = sorted(set(keys))"),
    "Fuse": ({"guarantee": "filter"}, "Fuse(size=len(keys))\n        self.inner.populate(keys)"),
    "approx_count_distinct": ({"guarantee": "distinct"}, "approx_count_distinct(values=keys)"),
    "Projection": ({"guarantee": "norm", "m": 128}, "self.inner.fit("),
    "project": ({"guarantee": "norm"}, "project(x, output_dim=m, seed=seed)"),
    "Codec": ({"guarantee": "exact", "kind": "sketch"}, "Codec(length=n, sparsity=k)"),
    "Regression": ({"guarantee": "lasso"}, "alpha=lam / len(y), fit_intercept=False"),
    "positive_part": ({"guarantee": "nnls"}, "return answer[0]"),
    "pursuit": ({"guarantee": "exact", "kind": "decoder"}, "pursuit(y, A, sparsity=k)"),
}


@pytest.mark.parametrize("name", CASES)
def test_each_kind_is_guessed_and_its_claim_is_valid(guess, outside, name):
    draft, (claim, source) = guess(name), CASES[name]
    assert claim.items() <= draft.values.items()
    assert source in draft.source
    assert _is_valid(draft.claiming("", target=f"samples.py:{name}").claim, HERE)
    assert not outside.exists()


def test_only_what_works_in_a_trial_is_included(guess):
    draft = guess("Bloom")
    assert draft.methods["merge"].value == "self.inner = self.inner.union(other.inner)"
    assert "dumps" not in draft.methods
    assert "dumps" not in guess("SpaceSaving").methods


def test_batch_methods_are_found_by_their_usual_names(guess):
    assert guess("MinHash").methods["add_many"].value == "self.inner.update_batch(keys)"
    assert guess("Digest").methods["add_many"].value == "self.inner.update(values.tolist())"
    assert list(guess("Bulk").methods) == ["update_many", "query_many"]


def test_a_filter_that_refuses_keys_gets_no_batch_which_would_hide_that(guess):
    assert "add_many" not in guess("Cuckoo").methods


def test_a_method_that_means_something_else_is_left_out_with_a_remark(guess):
    draft = guess("Theta")
    assert "intersection" in draft.methods
    assert not {"add_many", "without"} & set(draft.methods)
    assert [remark.split()[0] for remark in draft.remarks] == ["difference", "add_all"]


def test_every_stream_kind_has_conventions_for_all_its_methods():
    drafts = [Draft(kind=kind, subject="", call=Call({}), start="") for kind in STATED]
    assert {draft.kind for draft in drafts if draft.declared} >= set(STREAMS)
    for draft in drafts:
        assert set(draft.heads) <= {*ROLES, *(draft.convention.roles if draft.declared else ())}


def test_a_name_of_one_kind_is_not_held_to_the_promise_of_another(guess):
    with pytest.raises(InputError, match=r"tried: hitters.*--kind"):
        guess("FrequentItems")
    assert guess("FrequentItems", ("counter",)).kind == "counter"


def test_a_kind_that_cannot_be_guessed_is_named(guess):
    with pytest.raises(InputError, match="cannot guess a target of the kind batch"):
        guess("FrequentItems", ("batch",))


def test_it_outlives_an_exit_and_a_hang(monkeypatch):
    monkeypatch.setattr(lab, "SECONDS", 2.0)
    with closing(LocalWorkers(1)) as workers:
        assert search("Hostile", workers).guess(["filter"]).methods["add"].value == "self.inner.offer(key)"


@pytest.mark.parametrize(
    ("name", "told"),
    [
        ("Unrelated", "built, and has greet"),
        ("Unbuildable", "AttributeError.*ping"),
        ("Absent", "it has: Bloom"),
    ],
)
def test_an_error_says_what_was_seen(guess, name, told):
    with pytest.raises(InputError, match=told):
        guess(name)


def test_optional_arguments_in_brackets():
    (signature,) = documented("Filter", "Filter(int capacity, double error_rate[, seed])")
    assert [each[:2] for each in signature] == [("capacity", True), ("error_rate", True), ("seed", False)]
