"""Attacks that see the answers break sound sketches, and leave exact ones alone."""

import hashlib
import os
import random
from collections import Counter
from statistics import median

import numpy as np
import pytest

from benchmarks.planted.deployed import Bloom, HyperLogLog
from tests.support import by_part, checks_of, run_inline, stored_report
from verify.kinds.catalogue import kind_named
from verify.running.context import Settings

ADAPTIVE = Settings(only=("adaptive/*",))
DISTINCT = {"guarantee": "distinct", "capacity": 600}
FILTER = {"guarantee": "filter", "capacity": 100, "fp_rate": 0.02}
COUNTER = {"eps": 0.1, "delta": 0.2}
NARROW = {"weights": "unit", "keys": "bytes", "key_range": "4:6", "max_total": 200}
NORM = {"guarantee": "norm", "n": 300, "eps": 0.3, "delta": 0.2}


class Exact:
    def __init__(self):
        self.counts = Counter()

    def update(self, key, weight):
        self.counts[key] += weight

    def query(self, key):
        return self.counts[key]

    def add(self, key):
        self.counts[key] = 1

    def contains(self, key):
        return key in self.counts

    def estimate(self):
        return len(self.counts)

    def quantile(self, q):
        return min(self.counts)

    def measure(self, x):
        return x[::-1].copy()


class CountMin:
    """With a secret salt, which does not help against an attack on one object."""

    def __init__(self):
        self.salt, self.cells = os.urandom(8), Counter()

    def places(self, key):
        digest = hashlib.blake2b(repr(key).encode(), digest_size=3, salt=self.salt).digest()
        return [((row, byte % 64), 1 if byte < 128 else -1) for row, byte in enumerate(digest)]

    def update(self, key, weight=1):
        for place, _ in self.places(key):
            self.cells[place] += weight

    def query(self, key):
        return min(self.cells[place] for place, _ in self.places(key))


class CountSketch(CountMin):
    def update(self, key, weight):
        for place, sign in self.places(key):
            self.cells[place] += sign * weight

    def query(self, key):
        return median(sign * self.cells[place] for place, sign in self.places(key))


class Gaussian:
    def __init__(self, n, seed):
        self.matrix = np.random.default_rng(seed).standard_normal((100, n)) / 10

    def measure(self, x):
        return self.matrix @ x


class Salted(HyperLogLog):
    def __init__(self, std_error):
        super().__init__(std_error)
        self.salt = random.getrandbits(64)

    def prepare(self, key):
        return key, self.salt


class Tosses(Exact):
    """Its false positives are drawn afresh for each question, so an old one tells nothing."""

    def contains(self, key):
        return key in self.counts or random.random() < 0.002


class Narrow(Exact):
    """Raises outside the domain that its test states."""

    def update(self, key):
        assert type(key) is bytes
        assert 4 <= len(key) <= 6
        assert self.counts.total() < 200
        self.counts[key] += 1


def attacked(target, **options):
    return run_inline(checks_of(target, adaptive=True, **options), ADAPTIVE)


@pytest.mark.parametrize(
    ("target", "options", "attacks"),
    [
        (HyperLogLog, DISTINCT | {"std_error": 0.1}, ["inflate", "hide"]),
        (HyperLogLog, DISTINCT | {"eps": 0.2, "params": {"spread": 0.1}}, ["inflate", "hide"]),
        (Bloom, FILTER, ["false-positives"]),
        (CountMin, COUNTER | {"guarantee": "count-min"}, ["collisions"]),
        (CountMin, COUNTER | {"guarantee": "count-min", "weights": "unit", "keys": "str"}, ["collisions"]),
        (CountSketch, COUNTER | {"guarantee": "count-sketch", "eps": 0.3}, ["collisions"]),
        (Gaussian, NORM, ["kernel"]),
    ],
)
def test_sound_sketches_break(target, options, attacks):
    def by_spread(spread):
        return HyperLogLog(spread)

    report = attacked(by_spread if "params" in options else target, **options)
    assert {part: result.verdict for part, result in by_part(report).items()} == dict.fromkeys(
        attacks, "violated"
    )
    for result in report.results:
        assert f"at most {result.facts['queries']:,} queries" in result.summary
        assert result.finding.smallest.startswith("after ")


@pytest.mark.parametrize(
    ("target", "options"),
    [
        (Exact, DISTINCT | {"std_error": 0.01}),
        (Exact, DISTINCT | {"eps": 0.01, "delta": 0.2, "key_range": "0:40"}),
        (Exact, FILTER),
        (Exact, FILTER | {"key_range": "0:3"}),
        (Exact, COUNTER | {"guarantee": "count-min"}),
        (Exact, COUNTER | {"guarantee": "count-sketch", "eps": 0.3}),
        (Exact, NORM),
        (Exact, NORM | {"n": 1, "scale": "1e-9:1e-8"}),
        (Salted, DISTINCT | {"std_error": 0.1, "capacity": 200}),
        (Tosses, FILTER),
        (Narrow, COUNTER | NARROW | {"guarantee": "count-min"}),
    ],
)
def test_what_gives_nothing_away_passes(target, options):
    results = attacked(target, **options).results
    assert {result.verdict for result in results} == {"pass"}
    assert all(result.facts["queries"] > 0 for result in results)


def test_the_vector_in_a_witness_is_shrunk_by_the_matrix_of_its_seed():
    (witness,) = attacked(Gaussian, **NORM).witnesses.values()
    x = kind_named("embedding").read(witness["instance"]).to_dense()
    assert np.linalg.norm(Gaussian(300, witness["seed"] % 2**31).measure(x)) < 0.7 * np.linalg.norm(x)


def test_nothing_is_attacked_unless_it_is_asked_for():
    assert [check.id for check in checks_of(Bloom, **FILTER)] == ["guarantee/Bloom"]


def test_a_kind_with_no_attack_says_so():
    report = attacked(Exact, guarantee="rank", eps=0.1)
    assert [skip.reason for skip in report.skipped] == ["there is no adaptive attack on kind quantile"]


def test_a_project_asks_for_it_and_its_witness_replays_until_the_code_is_mended(tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    source = tmp_path / "mine.py"
    source.write_text(
        "class Filter:\n"
        "    def __init__(self): self.seen = set()\n"
        "    def add(self, key): self.seen.add(key % 9973)\n"
        "    def contains(self, key): return key % 9973 in self.seen\n"
    )
    (tmp_path / "pyproject.toml").write_text(
        '[[tool.sparsecheck.claims]]\ntarget = "mine.py:Filter"\nguarantee = "filter"\n'
        "capacity = 100\nfp-rate = 0.02\nadaptive = true\n"
    )
    assert cli("run --only adaptive/* --jobs 1")[0] == 1
    (result,) = stored_report(tmp_path / "reports/latest")["results"]
    assert result["kind"] == "adaptive"
    replay = f"replay reports/latest/{result['witness']} --jobs 1"
    assert cli(replay)[0] == 1
    source.write_text(source.read_text().replace(" % 9973", ""))
    assert cli(replay)[0] == 0
