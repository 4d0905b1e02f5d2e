"""Sketches in NumPy whose faults begin somewhere above 100,000 keys, beside their sound twins."""

import math
import os
import pickle
import zlib

import numpy as np


def mixed(keys, salt=0):
    if isinstance(keys, list):
        texts = [key.encode() if isinstance(key, str) else key for key in keys]
        keys = np.array([zlib.crc32(text) << 31 ^ zlib.crc32(text[::-1]) for text in texts], np.int64)
    codes = keys.astype(np.uint64)
    for step in (0, salt + 1):
        codes = (codes + np.uint64(step)) * np.uint64(0xD6E8FEB86659FD93)
        codes = (codes ^ codes >> 32) * np.uint64(0xD6E8FEB86659FD93)
        codes ^= codes >> 32
    return codes


class Distinct:
    """The 1,024 least hashes, for a standard error of 3.1%."""

    def __init__(self, seed):
        self.seed, self.least = seed, np.zeros(0, np.uint64)

    def hashes(self, keys):
        return mixed(keys, self.seed)

    def keep(self, codes):
        codes = codes[codes < self.least[-1]] if len(self.least) == 1024 else codes
        self.least = np.union1d(self.least, codes)[:1024]

    def add_many(self, keys):
        self.keep(self.hashes(keys))

    def estimate(self):
        return len(self.least) if len(self.least) < 1024 else 1023 * 2.0**64 / float(self.least[-1])

    def merge(self, other):
        self.keep(other.least)

    def dumps(self):
        return pickle.dumps(self.least)

    def loads(self, data):
        self.least = pickle.loads(data)


class ShortHash(Distinct):
    def hashes(self, keys):
        return mixed(mixed(keys, self.seed) >> 45)


class Counting(Distinct):
    """Knows how many keys it has been given."""

    given = 0

    def add_many(self, keys):
        self.given += len(keys)
        super().add_many(keys)


class Overflows(Counting):
    def estimate(self):
        if self.given > 2**17:
            raise OverflowError("too many")
        return super().estimate()


class Crashes(Counting):
    def estimate(self):
        return os.abort() if self.given > 2**17 else super().estimate()


class DropsLargeShards(Distinct):
    def merge(self, other):
        if other.estimate() < 80_000:
            super().merge(other)


class DumpsTooLittle(Distinct):
    def dumps(self):
        return pickle.dumps(self.least if self.estimate() < 140_000 else self.least[::2])


class ForgetsItsKeys(Counting):
    """Past a size, a key that comes again counts again."""

    def hashes(self, keys):
        return mixed(keys, self.seed + self.given * (self.given > 150_000))


class BlindToLongRuns(Distinct):
    def hashes(self, keys):
        return super().hashes(
            keys % 2**17 if len(keys) > 1 and int(keys[-1]) - int(keys[0]) == len(keys) - 1 else keys
        )


class Bloom:
    bits, independent = 64, True

    def __init__(self, capacity, fp_rate, seed):
        self.seed, self.hashes = seed, round(-math.log2(fp_rate))
        self.table = np.zeros(math.ceil(-capacity * math.log(fp_rate) / math.log(2) ** 2), bool)

    def codes(self, keys):
        return mixed(keys, self.seed) >> (64 - self.bits)

    def places(self, codes, row):
        spread = mixed(codes, row) if self.independent else mixed(codes) // 64 + row * (mixed(codes, 1) // 64)
        return (spread % np.uint64(len(self.table))).astype(np.int64)

    def add_many(self, keys):
        codes = self.codes(keys)
        for row in range(self.hashes):
            self.table[self.places(codes, row)] = True

    def contains_many(self, keys):
        codes, alive = self.codes(keys), np.arange(len(keys))
        for row in range(self.hashes):
            alive = alive[self.table[self.places(codes[alive], row)]]
        found = np.zeros(len(keys), bool)
        found[alive] = True
        return found


class ShortBloom(Bloom):
    bits = 19


class DoubleHashed(Bloom):
    independent = False


class Set:
    """Exact."""

    def __init__(self):
        self.keys = set()

    def add(self, key):
        self.keys.add(key)

    def contains(self, key):
        return key in self.keys


class Leaky(Set):
    def add(self, key):
        if len(self.keys) < 123_456:
            self.keys.add(key)


class DeniesZero(Set):
    def __init__(self, capacity):
        super().__init__()
        self.capacity = capacity

    def contains(self, key):
        return key != 0 and key in self.keys


class DeniesZeroWhenSmall(DeniesZero):
    def contains(self, key):
        return key in self.keys and (key != 0 or self.capacity > 100_000)


class Refusing(Set):
    def add(self, key):
        accepted = len(self.keys) < 123_456
        if accepted:
            self.keys.add(key)
        return accepted


class BatchesDisagree(Set):
    def contains_many(self, keys):
        return np.array([key in self.keys for key in keys.tolist()])

    def contains(self, key):
        return key in self.keys and len(self.keys) < 120_000


class Static:
    def __init__(self, keys):
        self.keys = np.sort(keys)

    def contains_many(self, keys):
        return (
            self.keys[np.searchsorted(self.keys, keys) % len(self.keys)] == keys
            if len(self.keys)
            else keys != keys
        )


class StaticWithoutRepeats(Static):
    def __init__(self, keys):
        super().__init__(keys)
        if len(keys) > 100_000 and (self.keys[1:] == self.keys[:-1]).any():
            raise ValueError("cannot peel")


class CountMin:
    cell = np.int64

    def __init__(self, eps, seed):
        self.seed, self.table = seed, np.zeros((3, math.ceil(3 / eps)), self.cell)

    def places(self, keys):
        codes = mixed(keys, self.seed)
        return [(codes >> 20 * row & 2**20 - 1).astype(int) % self.table.shape[1] for row in range(3)]

    def update_many(self, keys, weights):
        for row, places in zip(self.table, self.places(keys), strict=True):
            row += np.bincount(places, weights, len(row)).astype(np.int64).astype(self.cell)

    def query_many(self, keys):
        return np.min(
            [row[places] for row, places in zip(self.table, self.places(keys), strict=True)], axis=0
        )


class NarrowCells(CountMin):
    cell = np.uint16


class Hitters:
    """Exact, but for the ``part`` of the stream that it looks at."""

    part = slice(None)

    def __init__(self, phi):
        self.phi, self.blocks = phi, []

    def update_many(self, keys):
        self.blocks.append(keys)

    def heavy(self):
        keys, counts = np.unique(np.concatenate(self.blocks)[self.part], return_counts=True)
        return keys[counts > self.phi * counts.sum()].tolist()


class SettledHitters(Hitters):
    part = slice(100_000)


class Quantiles(Hitters):
    def __init__(self):
        self.blocks, self.ordered = [], None

    def add_many(self, values):
        self.blocks, self.ordered = [*self.blocks, values], None

    def quantile(self, q):
        if self.ordered is None:
            self.ordered = np.sort(np.concatenate(self.blocks)[self.part])
        return self.ordered[int(q * (len(self.ordered) - 1))]


class SettledQuantiles(Quantiles):
    part = slice(110_000)
