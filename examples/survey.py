"""Adapters for the survey in docs/real-libraries.md. Each imports its library only when it is built."""

import math
import pickle
from importlib import import_module


class _Filter:
    def add(self, key):
        self.filter.add(key)

    def contains(self, key):
        return key in self.filter


class PybloomLive(_Filter):
    def __init__(self, capacity, fp_rate):
        self.filter = import_module("pybloom_live").BloomFilter(capacity, fp_rate)

    def merge(self, other):
        self.filter = self.filter.union(other.filter)


class BloomFilter2(_Filter):
    def __init__(self, capacity, fp_rate):
        self.filter = import_module("bloom_filter2").BloomFilter(capacity, fp_rate)


class Abloom(_Filter):
    def __init__(self, capacity, fp_rate):
        self.filter = import_module("abloom").BloomFilter(capacity, fp_rate)

    def merge(self, other):
        self.filter |= other.filter


class FastbloomCounting(_Filter):
    def __init__(self, capacity, fp_rate):
        self.filter = import_module("fastbloom_rs").CountingBloomFilter(capacity, fp_rate)

    def remove(self, key):
        self.filter.remove(key)


class ProbablesBloom(_Filter):
    def __init__(self, capacity, fp_rate):
        self.filter = import_module("probables").BloomFilter(capacity, fp_rate)

    def dumps(self):
        return bytes(self.filter)

    def loads(self, data):
        self.filter = self.filter.frombytes(data)


class Cuckoopy(_Filter):
    """Four places a bucket, at most 80% of them taken, and fingerprints of two bytes."""

    def __init__(self, capacity):
        self.filter = import_module("cuckoopy").CuckooFilter(math.ceil(capacity / 3.2), 4, 2)

    def add(self, key):
        try:
            return self.filter.insert(key)
        except import_module("cuckoopy.exceptions").CuckooFilterFullException:
            return False

    def remove(self, key):
        self.filter.delete(key)


class Hyperloglog:
    def __init__(self, std_error):
        self.sketch = import_module("hyperloglog").HyperLogLog(std_error)

    def add(self, key):
        self.sketch.add(key)

    def estimate(self):
        return self.sketch.card()

    def merge(self, other):
        self.sketch.update(other.sketch)


class HLL:
    def __init__(self, std_error, seed):
        self.sketch = import_module("HLL").HyperLogLog(math.ceil(2 * math.log2(1.04 / std_error)), seed)

    def add(self, key):
        self.sketch.add(key)

    def estimate(self):
        return self.sketch.cardinality()

    def intersection(self, other):
        return self.sketch.intersection_cardinality(other.sketch)

    def merge(self, other):
        self.sketch.merge(other.sketch)

    def dumps(self):
        return pickle.dumps(self.sketch)

    def loads(self, data):
        self.sketch = pickle.loads(data)


class Pfutil:
    """Redis's HyperLogLog, whose standard error is 0.81%."""

    def __init__(self):
        self.sketch = import_module("pfutil").HyperLogLog()

    def add(self, key):
        self.sketch.pfadd(key)

    def estimate(self):
        return self.sketch.pfcount()

    def merge(self, other):
        self.sketch.pfmerge(other.sketch)

    def dumps(self):
        return self.sketch.to_bytes()

    def loads(self, data):
        self.sketch = type(self.sketch).from_bytes(data)


class Fastdigest:
    def __init__(self, centroids=1000):
        self.sketch = import_module("fastdigest").TDigest(centroids)

    def add(self, value):
        self.sketch.update(value)

    def quantile(self, q):
        return self.sketch.quantile(q)

    def rank(self, value):
        return self.sketch.cdf(value)

    def merge(self, other):
        self.sketch.merge_inplace(other.sketch)

    def dumps(self):
        return self.sketch.to_bytes()

    def loads(self, data):
        self.sketch = type(self.sketch).from_bytes(data)


class KllSketch:
    def __init__(self, seed, k=200):
        self.sketch = import_module("kll_sketch").KLL(k, rng_seed=seed)

    def add(self, value, weight=1):
        self.sketch.add(value, weight)

    def rank(self, value):
        return self.sketch.normalized_rank(value)

    def quantile(self, q):
        return self.sketch.quantile(q)

    def merge(self, other):
        self.sketch.merge(other.sketch)

    def dumps(self):
        return self.sketch.to_bytes()

    def loads(self, data):
        self.sketch = type(self.sketch).from_bytes(data)


class OxideSpaceSaving:
    """It lists its keys as bytes, so check it with --keys bytes."""

    def __init__(self, phi, eps):
        self.phi, self.sketch = phi, import_module("sketch_oxide").SpaceSaving(eps)

    def update(self, key):
        self.sketch.update(key)

    def heavy(self):
        return [key for key, _, _ in self.sketch.heavy_hitters(self.phi)]

    def merge(self, other):
        self.sketch.merge(other.sketch)


class OxideIBLT:
    def __init__(self, k):
        self.k = k
        self.table = self.empty()

    def empty(self):
        return import_module("sketch_oxide").RatelessIBLT(self.k, 32)

    def add(self, key):
        self.table.insert(key, b"value")

    def difference(self, other):
        # It subtracts in place and has no copy, so a copy is the negative of the negative.
        negative, copy = self.empty(), self.empty()
        negative.subtract(self.table)
        copy.subtract(negative)
        copy.subtract(other.table)
        try:
            found = copy.decode()
        except ValueError:
            return None
        return [key for key, _ in found["to_insert"] + found["to_remove"]]
