"""The curves agree with formulas that owe nothing to them, and their intervals cover as often as they say."""

import hashlib
import math

import numpy as np
import pytest
from scipy import integrate, optimize, stats

from tests.verify.measuring.surveys import covers, row, rows, surveyed

pytestmark = pytest.mark.campaign


def hashed(keys, seed):
    """SplitMix64 of each key, from a start that the seed sets."""
    start = int.from_bytes(hashlib.sha256(b"%d" % seed).digest()[:8])
    x = keys.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(start)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ x >> np.uint64(shift)) * np.uint64(factor)
    return x ^ x >> np.uint64(31)


class HyperLogLog:
    """As Flajolet, Fusy, Gandouet and Meunier give it, with linear counting up to 2.5·m."""

    def __init__(self, seed, m=256):
        self.seed, self.m, self.registers = seed, m, np.zeros(m, np.int64)

    def add_many(self, keys):
        bits = hashed(keys, self.seed)
        ranks = 41 - np.frexp((bits >> np.uint64(24)).astype(float))[1]
        np.maximum.at(self.registers, (bits % np.uint64(self.m)).astype(int), ranks)

    def estimate(self):
        m, empty = self.m, np.count_nonzero(self.registers == 0)
        raw = 0.7213 / (1 + 1.079 / m) * m * m / np.sum(2.0**-self.registers)
        return m * math.log(m / empty) if raw <= 2.5 * m and empty else float(raw)


class Bloom:
    BITS, HASHES = 1000, 3

    def __init__(self, seed):
        self.seed, self.bits = seed, np.zeros(self.BITS, bool)

    def places(self, keys):
        return np.array([hashed(keys, self.HASHES * self.seed + i) % self.BITS for i in range(self.HASHES)])

    def add_many(self, keys):
        self.bits[self.places(keys)] = True

    def contains_many(self, keys):
        return self.bits[self.places(keys)].all(axis=0)


def assert_about_95_percent(covered):
    """One in a thousand sound campaigns would fail here."""
    print(f"{sum(covered)} of {len(covered)} intervals cover")
    assert stats.binom.cdf(sum(covered), len(covered), 0.95) > 0.001


def test_hyperloglog_has_a_standard_error_of_1_04_over_root_m():
    runs = [surveyed(HyperLogLog, "distinct", capacity=5000, trials=40, seed=seed) for seed in range(100)]
    found = [row(run, metric="rms", count=5000) for run in runs]
    assert_about_95_percent([covers(each, 1.04 / 16) for each in found])
    assert_about_95_percent([covers(row(run, metric="bias", count=5000), 0) for run in runs])
    assert np.mean([covers(each, 1.5 * 1.04 / 16) for each in found]) < 0.3
    assert math.sqrt(np.mean([each["value"] ** 2 for each in found])) == pytest.approx(1.04 / 16, rel=0.04)


def test_the_axis_shows_the_hump_where_hyperloglog_leaves_linear_counting():
    slices = surveyed(HyperLogLog, "distinct", capacity=30_000, params={"m": 4096}, trials=100)
    biased = [each["count"] for each in rows(slices, metric="bias") if each["low"] > 0.005]
    assert len(biased) >= 2
    assert 2.4 * 4096 < min(biased) <= max(biased) < 4 * 4096


def test_a_bloom_filter_admits_what_its_formula_says():
    def formula(keys):
        return (1 - (1 - 1 / Bloom.BITS) ** (Bloom.HASHES * keys)) ** Bloom.HASHES

    runs = [surveyed(Bloom, "filter", capacity=200, fp_rate=0.2, trials=20, seed=seed) for seed in range(100)]
    for keys in (140, 200):
        found = [row(run, metric="false_positives", count=keys) for run in runs]
        assert_about_95_percent([covers(each, formula(keys)) for each in found])
        assert np.mean([covers(each, 2 * formula(keys)) for each in found]) < 0.1


def least_rows(k, n):
    """The statistical dimension of the ℓ1 norm's descent cone (Amelunxen, Lotz, McCoy and Tropp)."""

    def bound(tau):
        excess = 2 * integrate.quad(lambda u: (u - tau) ** 2 * stats.norm.pdf(u), tau, np.inf)[0]
        return k * (1 + tau**2) + (n - k) * excess

    return optimize.minimize_scalar(bound, bounds=(0, 5)).fun


def test_basis_pursuit_has_even_odds_at_the_l1_transition():
    n, k, contours = 100, 19, []
    m = least_rows(k, n)
    for seed in range(100):
        slices = surveyed("basis-pursuit", n=n, k=(k, k), m=(38, 62), points=7, trials=20, seed=seed)
        contours.append(slices.traces[0].contour("k", "m", {})[k])

    assert_about_95_percent([each.low <= m <= each.high for each in contours])
    assert np.mean([each.value for each in contours]) == pytest.approx(m, abs=1)
    assert not any(each.low <= 1.25 * m <= each.high for each in contours)
