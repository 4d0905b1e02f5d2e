"""What every kind of stream gets from the shared sweeps and laws, shown on counters and samplers."""

import hashlib
import json
import os
import random
import time
from collections import Counter

import pytest

from tests.support import by_part, checks_of, run_inline
from tests.verify import counters
from verify import InputError
from verify.running.context import Settings

MIN = {"guarantee": "count-min", "eps": 0.05, "delta": 0.1}
SIGNED = MIN | {"guarantee": "count-sketch", "eps": 0.2}
SAMPLE = {"guarantee": "l0-sample", "n": 4096, "delta": 0.1}


def result(target, family, claim=MIN, **options):
    report = run_inline(checks_of(target, **claim | options), Settings(only=(f"guarantee/*/{family}",)))
    return by_part(report)[family]


@pytest.mark.parametrize(
    ("target", "family", "claim"),
    [
        (counters.DoublesIntoEmpty, "merges", MIN),
        (counters.KeepsItsArgument, "merges", MIN),
        (counters.DrawsFromGlobals, "merges", MIN),
        (counters.SharesItsTable, "objects", MIN),
        (counters.QueryEvicts, "objects", MIN),
        (counters.DumpsItsOwnTable, "round-trips", MIN),
        (counters.LosesTheLastOfABatch, "repeats", MIN | {"params": {"batch": 1024}}),
        (counters.LosesTheLastOfABatch, "repeats", MIN | {"params": {"batch": 3333}}),
        (counters.LosesTheUpdateThatGrowsIt, "latecomers", SIGNED | {"params": {"at": 17}}),
        (counters.LosesTheUpdateThatGrowsIt, "latecomers", SIGNED | {"params": {"at": 777}}),
        (counters.DeletionZeroes, "deletions", MIN | {"weights": "signed"}),
        (counters.WrongOnOneValue, "special-keys", MIN),
        (counters.KeepsLeastHashes, "survivors", SAMPLE),
    ],
)
def test_a_fault_is_found_and_its_witness_is_plain_data(target, family, claim):
    report = run_inline(checks_of(target, **claim), Settings(only=(f"guarantee/*/{family}",)))
    assert [each.verdict for each in report.results] == ["violated"]
    assert json.dumps(list(report.witnesses.values()))


@pytest.mark.parametrize(
    ("target", "family"),
    [
        (counters.MergesIntoItsBase, "merges"),
        pytest.param(counters.MergesIntoItsArgument, "merges", marks=pytest.mark.end_to_end),
        (counters.MergesIntoItsArgument, "interleaving"),
        (counters.Copied, "round-trips"),
        pytest.param(counters.Hashed, "objects", marks=pytest.mark.end_to_end),
    ],
)
def test_any_way_of_keeping_the_laws_passes(target, family):
    assert result(target, family, eps=0.2).verdict == "pass"


def test_a_witness_shrinks_to_the_calls_that_matter():
    smallest = result(counters.DeletionZeroes, "deletions", weights="signed").finding.smallest
    assert (smallest.count("update("), smallest.count("query(")) == (2, 1)


def test_the_worst_key_counts_where_the_average_key_passes():
    assert result(counters.Hashed, "heavy-keys", delta=0.3).verdict == "pass"
    found = result(counters.FoldsKeysFirst, "heavy-keys", delta=0.3)
    assert (found.verdict, found.evidence.rate) == ("violated", 1)


def test_saturation_is_excused_by_its_own_flag_which_hides_no_wrapping():
    only = Settings(only=("guarantee/*/*-limits",))
    both = run_inline(checks_of(counters.SaturatesButMergesWrap, **MIN), only)
    advice = {each.finding.cause: each.finding.advice for each in both.results}
    assert "--saturates-at 4294967295" in advice["stuck at a limit"]
    assert "--max-total" not in advice.get("below the true count", "")
    limited = MIN | {"saturates_at": 2**32 - 1}
    assert run_inline(checks_of(counters.Saturates, **limited), only).exit_status == 0
    wrapped = by_part(run_inline(checks_of(counters.SaturatesButMergesWrap, **limited), only))
    assert [each.verdict for each in wrapped.values()] == ["pass", "violated"]


@pytest.mark.parametrize(
    ("about", "family", "claim", "flag", "remedy"),
    [
        ("width", "special-keys", MIN, "--key-range 0:4294967295", {"key_range": "0:4294967295"}),
        (
            "emptiness",
            "special-keys",
            MIN | {"keys": "str"},
            "--key-range 1:100000",
            {"key_range": (1, 10**5)},
        ),
        ("weights", "heavy-keys", MIN, "--weights unit", {"weights": "unit"}),
        ("deletions", "deletions", SIGNED, "--weights positive", {"weights": "positive"}),
    ],
)
def test_a_limit_of_the_target_is_named_as_a_flag_that_makes_it_pass(about, family, claim, flag, remedy):
    claim = claim | {"params": {"about": about}}
    assert flag in result(counters.Picky, family, claim).finding.advice
    for family in ("special-keys", "interleaving"):
        assert result(counters.Picky, family, claim | remedy).verdict == "pass"


def test_a_target_that_takes_only_text_is_told_the_flag():
    with pytest.raises(InputError, match="--keys str"):
        result(counters.Picky, "heavy-keys", params={"about": "text"})


@pytest.mark.end_to_end
def test_a_pass_says_what_it_cut_and_which_lines_it_never_reached():
    report = run_inline(checks_of(counters.WrongOnOneValue, **MIN | {"eps": 0.5, "key_range": "0:4095"}))
    remarks = " ".join(report.results[0].facts["remarks"])
    assert report.exit_status == 0
    assert "room for 256 distinct keys" in remarks
    assert "no traced trial reached counters.py:" in remarks


class Clamped:
    def __init__(self, limit):
        self.counts, self.limit = {}, limit

    def cell(self, key):
        return key

    def update(self, key, weight):
        self.counts[self.cell(key)] = max(-self.limit, min(self.limit, self.query(key) + weight))

    def query(self, key):
        return self.counts.get(self.cell(key), 0)


class ClampedOnTheLowWord(Clamped):
    def cell(self, key):
        return key % 2**32


@pytest.mark.parametrize("limit", [3, pytest.param(127, marks=pytest.mark.end_to_end)])
def test_a_signed_counter_that_saturates_is_neither_accused_nor_spared(limit):
    options = {"saturates_at": limit, "params": {"limit": limit}, "delta": 0.2}
    assert result(Clamped, "deletions", SIGNED, **options).verdict == "pass"
    assert result(ClampedOnTheLowWord, "strides", SIGNED, **options).verdict == "violated"


class StampedAndNeverMerges:
    def __init__(self):
        self.keys, self.created = set(), time.time_ns()

    def add(self, key):
        self.keys.add(key)

    def estimate(self):
        return len(self.keys)

    def merge(self, other):
        pass


class SaltedAndExact(StampedAndNeverMerges):
    def __init__(self):
        self.keys, self.hash = set(), hashlib.blake2b(key=os.urandom(16))

    def add(self, key):
        (salted := self.hash.copy()).update(repr(key).encode())
        self.keys.add(salted.digest())


def test_a_salt_excuses_merges_and_a_timestamp_does_not():
    claim = {"guarantee": "distinct", "eps": 0.2, "delta": 0.2, "capacity": 50}
    assert result(StampedAndNeverMerges, "merges", claim).verdict == "violated"
    report = run_inline(checks_of(SaltedAndExact, **claim), Settings(only=("guarantee/*/[mc][eo]*",)))
    assert report.exit_status == 0
    assert any("draws its own hashes" in skip.reason for skip in report.skipped)


class MergesByACoin:
    def __init__(self, seed):
        self.counts, self.chosen, self.random = Counter(), None, random.Random(seed)

    def update(self, index, weight):
        if index not in self.counts and self.random.random() * (len(self.counts) + 1) < 1:
            self.chosen = index
        self.counts[index] += weight

    def sample(self):
        return None if self.chosen is None else (self.chosen, self.counts[self.chosen])

    def merge(self, other):
        self.counts.update(other.counts)
        if self.chosen is None or (other.chosen is not None and self.random.random() < 0.5):
            self.chosen = other.chosen


def test_a_sampler_must_be_uniform_after_a_merge():
    found = result(MergesByACoin, "uniformity", SAMPLE, n=64, weights="positive")
    assert found.verdict == "violated"
    assert "merged" in found.finding.attack


class DrawsAtRandom:
    def __init__(self, seed):
        self.counts, self.random = Counter(), random.Random(seed)

    def update(self, index, weight):
        self.counts[index] += weight

    def candidates(self):
        return [index for index, count in self.counts.items() if count]

    def sample(self):
        if not (indices := self.candidates()):
            return None
        return (index := self.random.choice(indices)), self.counts[index]


class FavoursWhatItLoaded(DrawsAtRandom):
    loaded = ()

    def dumps(self):
        return dict(self.counts)

    def loads(self, data):
        self.counts, self.loaded = Counter(data), list(data)

    def candidates(self):
        return super().candidates() + 9 * [index for index in self.loaded if self.counts[index]]


class SkipsAheadPastTheDeleted(DrawsAtRandom):
    def candidates(self):
        found, gap = [], 0
        for index, count in self.counts.items():
            found, gap = (found + [index] * (gap + 1), 0) if count else (found, gap + 1)
        return found


@pytest.mark.parametrize(
    ("target", "attack"), [(FavoursWhatItLoaded, "round trip"), (SkipsAheadPastTheDeleted, "deletions leave")]
)
def test_a_sampler_must_be_uniform_after_a_round_trip_and_after_deletions(target, attack):
    assert attack in result(target, "uniformity", SAMPLE, n=64).finding.attack


def test_a_quantile_sketch_is_not_passed_on_a_single_value():
    with pytest.raises(InputError, match="hardly any values"):
        checks_of(counters.SharesItsTable, "rank", kind="quantile", eps=0.1, scale="1:1")


@pytest.mark.end_to_end
def test_capacity_limits_the_streams_of_a_built_in_counter():
    assert result("count-min", "repeats", {}, capacity=50).verdict == "pass"
