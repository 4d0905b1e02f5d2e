"""Count-min sketches and heavy hitters."""

import hashlib
import io
import math
import pickle
import struct

import numpy as np


def digest(key, seed, size=8):
    if isinstance(key, str):
        key = key.encode("utf-8", "surrogatepass")
    elif not isinstance(key, bytes):
        key = int(key).to_bytes(9, "little", signed=True)
    return hashlib.blake2b(key, digest_size=size, salt=(seed % 2**128).to_bytes(16, "little")).digest()


class Stored:
    """Dumps the attributes behind a checksum."""

    def dumps(self):
        body = pickle.dumps(vars(self))
        return hashlib.sha256(body).digest() + body

    def loads(self, data):
        if hashlib.sha256(data[32:]).digest() != data[:32]:
            raise ValueError("bad checksum")
        vars(self).update(pickle.loads(data[32:]))


class CountMin(Stored):
    def __init__(self, eps, seed):
        self.eps, self.seed, self.width, self.total = eps, seed, math.ceil(2 * math.e / eps), 0
        self.table = [0] * (4 * self.width)

    def _cells(self, key):
        w = self.width
        a, b, c, d = struct.unpack("<4I", digest(key, self.seed, 16))
        return a % w, w + b % w, 2 * w + c % w, 3 * w + d % w

    def update(self, key, weight):
        self.total += weight
        for cell in self._cells(key):
            self.table[cell] += weight

    def query(self, key):
        return min(self.table[cell] for cell in self._cells(key))

    def bounds(self, key):
        high = self.query(key)
        return max(0, high - self.eps * self.total), high

    def merge(self, other):
        self.table = [a + b for a, b in zip(self.table, other.table, strict=True)]
        self.total += other.total


class TotalNotMerged(CountMin):
    def merge(self, other):
        self.table = [a + b for a, b in zip(self.table, other.table, strict=True)]


class Batched(CountMin):
    def _scatter(self, sums, cells, weights):
        np.add.at(sums, cells, weights)

    def update_many(self, keys, weights):
        if len(keys) < 64:
            for key, weight in zip(keys, weights, strict=True):
                self.update(key, int(weight))
            return
        weights = np.asarray(weights, dtype=np.int64)
        sums = np.zeros(len(self.table), dtype=np.int64)
        for cells in np.array([self._cells(key) for key in keys]).T:
            self._scatter(sums, cells, weights)
        self.table = [a + b for a, b in zip(self.table, sums.tolist(), strict=True)]
        self.total += int(weights.sum())

    def query_many(self, keys):
        return np.array([self.query(key) for key in keys], dtype=np.int64)


class FancyIndex(Batched):
    def _scatter(self, sums, cells, weights):
        sums[cells] += weights


class EndlessVarint(CountMin):
    """Seven bits a byte; the high bit marks a number's last byte."""

    def dumps(self):
        out = bytearray()
        for number in [self.seed % 2**128, self.total, *self.table]:
            rest = int(number)
            while rest > 127:
                out.append(rest & 127)
                rest >>= 7
            out.append(rest | 128)
        return bytes(out)

    def loads(self, data):
        stream, numbers = io.BytesIO(data), []
        while stream.tell() < len(data):
            number = shift = byte = 0
            while byte < 128:
                byte = int.from_bytes(stream.read(1), "little")
                number |= (byte & 127) << shift
                shift += 7
            numbers.append(number)
        if len(numbers) != len(self.table) + 2:
            raise ValueError("wrong number of counters")
        self.seed, self.total, *self.table = numbers


class Frequent(Stored):
    """Misra-Gries, purged by the median. No count is short by more than `offset`."""

    def __init__(self, phi, eps):
        self.phi, self.eps, self.size = phi, eps, math.ceil(4 / eps)
        self.counts, self.total, self.offset = {}, 0, 0

    def _purge(self):
        if len(self.counts) > 2 * self.size:
            cut = sorted(self.counts.values(), reverse=True)[self.size]
            self.counts = {key: c - cut for key, c in self.counts.items() if c > cut}
            self.offset += cut

    def update(self, key, weight):
        self.total += weight
        self.counts[key] = self.counts.get(key, 0) + weight
        self._purge()

    def merge(self, other):
        for key, count in list(other.counts.items()):
            self.counts[key] = self.counts.get(key, 0) + count
        self.total += other.total
        self.offset += other.offset
        self._purge()

    def heavy(self):
        least = (self.phi - self.eps / 2) * self.total
        return [key for key, c in self.counts.items() if c and c >= least]

    def query(self, key):
        return self.counts.get(key, 0) + self.offset / 2

    def bounds(self, key):
        low = self.counts.get(key, 0)
        return low, low + self.offset


class PurgedLooksEmpty(Frequent):
    def merge(self, other):
        if other.counts:
            super().merge(other)
        else:
            self.total += other.total


class NarrowQuery(Frequent):
    def query(self, key):
        return (self.counts.get(key, 0) + self.offset + 2**31) % 2**32 - 2**31


class QuerySkipsRun(Frequent):
    """Holds a run of one key aside until another key comes."""

    run_key, run = None, 0

    def _flush(self):
        if self.run:
            super().update(self.run_key, self.run)
            self.run = 0

    def update(self, key, weight):
        if key != self.run_key:
            self._flush()
        self.run_key = key
        self.run += weight

    def merge(self, other):
        super().merge(other)
        if other.run:
            super().update(other.run_key, other.run)

    def heavy(self):
        counts = {**self.counts, self.run_key: self.counts.get(self.run_key, 0) + self.run}
        least = (self.phi - self.eps / 2) * (self.total + self.run)
        return [key for key, c in counts.items() if c and c >= least]
