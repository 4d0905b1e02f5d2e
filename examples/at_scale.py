"""Adapters for libraries that were checked at ten million keys or more. Each imports its own library."""

import numpy as np


class Abloom:
    def __init__(self, capacity, fp_rate):
        from abloom import BloomFilter

        self.filter = BloomFilter(capacity, fp_rate)

    def add_many(self, keys):
        self.filter.update(keys.tolist())

    def contains_many(self, keys):
        return list(map(self.filter.__contains__, keys.tolist()))


class Rbloom(Abloom):
    def __init__(self, capacity, fp_rate):
        from rbloom import Bloom

        self.filter = Bloom(capacity, fp_rate)


class Fastbloom:
    def __init__(self, capacity, fp_rate):
        from fastbloom_rs import BloomFilter

        self.filter = BloomFilter(capacity, fp_rate)

    def add_many(self, keys):
        self.filter.add_int_batch(keys.tolist())

    def contains_many(self, keys):
        return self.filter.contains_int_batch(keys.tolist(), check_type=False)


class Polars:
    def __init__(self, keys):
        import polars

        self.count = polars.Series(keys).approx_n_unique()

    def estimate(self):
        return self.count


class Hll:
    def __init__(self, seed):
        from HLL import HyperLogLog

        self.sketch = HyperLogLog(14, seed)
        self.add, self.estimate = self.sketch.add, self.sketch.cardinality

    def merge(self, other):
        self.sketch.merge(other.sketch)


class CrickDigest:
    def __init__(self):
        from crick import TDigest

        self.digest = TDigest(100)

    def add_many(self, values):
        self.digest.update(values)

    def quantile(self, q):
        return self.digest.quantile(q)

    def merge(self, other):
        self.digest.merge(other.digest)


class Kll:
    def __init__(self):
        from datasketches import kll_floats_sketch

        self.sketch = kll_floats_sketch(200)

    def add_many(self, values):
        self.sketch.update(values.astype(np.float32))

    def quantile(self, q):
        return self.sketch.get_quantile(q)

    def merge(self, other):
        self.sketch.merge(other.sketch)
