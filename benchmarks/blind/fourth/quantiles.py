"""Quantile sketches."""

import hashlib
import math
import pickle
import struct
from bisect import bisect_left, bisect_right
from itertools import accumulate


class Stored:
    """Dumps the attributes behind a checksum."""

    def dumps(self):
        body = pickle.dumps(vars(self))
        return hashlib.sha256(body).digest() + body

    def loads(self, data):
        if hashlib.sha256(data[32:]).digest() != data[:32]:
            raise ValueError("bad checksum")
        vars(self).update(pickle.loads(data[32:]))


class Compactor(Stored):
    """Levels of buffers, halved in turn from either end. `rank` counts strictly smaller values."""

    def __init__(self, eps):
        self.size, self.levels, self.turns, self.n = math.ceil(16 / eps), [[]], {}, 0
        self.view = None

    def _compact(self):
        for height, level in enumerate(self.levels):
            if len(level) >= self.size:
                if height + 1 == len(self.levels):
                    self.levels.append([])
                level.sort()
                odd = [level.pop()] if len(level) % 2 else []
                self.turns[height] = turn = 1 - self.turns.get(height, 0)
                self.levels[height + 1] += level[turn::2]
                level[:] = odd

    def _view(self):
        if self.view is None:
            pairs = sorted((v, 1 << h) for h, level in enumerate(self.levels) for v in level)
            self.view = [v for v, _ in pairs], [0, *accumulate(w for _, w in pairs)]
        return self.view

    def add(self, value):
        self.levels[0].append(value)
        self.n += 1
        self.view = None
        if len(self.levels[0]) >= self.size:
            self._compact()

    def merge(self, other):
        self.levels += [[] for _ in range(len(other.levels) - len(self.levels))]
        for mine, theirs in zip(self.levels, other.levels, strict=False):
            mine.extend(theirs)
        self.n += other.n
        self.view = None
        self._compact()

    def quantile(self, q):
        values, below = self._view()
        if not values:
            return math.nan
        return values[min(len(values), max(1, bisect_left(below, q * self.n))) - 1]

    def rank(self, value):
        values, below = self._view()
        return below[bisect_left(values, value)] / max(1, self.n)


class Consuming(Compactor):
    """Takes over the buffers of a larger argument, and gives ties half credit."""

    def merge(self, other):
        if other.n > self.n:
            self.__dict__, other.__dict__ = other.__dict__, self.__dict__
        super().merge(other)
        other.levels = other.view = None

    def rank(self, value):
        values, below = self._view()
        return (below[bisect_left(values, value)] + below[bisect_right(values, value)]) / max(1, 2 * self.n)


class TailNotDivided(Compactor):
    def rank(self, value):
        values, below = self._view()
        at = bisect_right(values, value)
        if len(self.levels) > 1 and at == len(values) - 1:
            return below[at] + (value - values[-2]) / (values[-1] - values[-2])
        return below[at] / max(1, self.n)


class StaleRanks(Compactor):
    table = None

    def add(self, value):
        self.table = None
        super().add(value)

    def rank(self, value):
        if self.table is None:
            self.table = self._view()
        values, below = self.table
        return below[bisect_right(values, value)] / max(1, below[-1])


class SingleRank(Compactor):
    def rank(self, value):
        if abs(value) < 1e38:
            (value,) = struct.unpack("f", struct.pack("f", value))
        return super().rank(value)


class SwappedWeights(Compactor):
    def quantile(self, q):
        values, below = self._view()
        at = bisect_right(below, q * self.n) - 1
        if len(self.levels) == 1 or at >= len(values) - 1:
            return super().quantile(q)
        low, high = values[at], values[at + 1]
        share = (below[at + 1] - q * self.n) / (below[at + 1] - below[at])
        return min(high, low + (high - low) * share)


class LastIntervalDips(Compactor):
    def rank(self, value):
        values, below = self._view()
        at = bisect_right(values, value)
        if len(self.levels) > 1 and at == len(values) - 1:
            at -= 2
        return below[at] / max(1, self.n)


class LogBuckets(Stored):
    """Logarithmic buckets of both signs on one axis. Refuses a merge with another `alpha`."""

    def __init__(self, alpha=0.02):
        self.step = math.log((1 + alpha) / (1 - alpha))
        self.alpha, self.shift, self.bins, self.n = alpha, math.ceil(47 / self.step) + 1, {}, 0

    def add(self, value):
        at = math.ceil(math.log(abs(value)) / self.step) + self.shift if abs(value) > 1e-20 else 0
        at = -at if value < 0 else at
        self.bins[at] = self.bins.get(at, 0) + 1
        self.n += 1

    def _value(self, at):
        return at and math.copysign(math.exp((abs(at) - self.shift) * self.step) * (1 - self.alpha), at)

    def _absorb(self, bins):
        for at, count in bins:
            self.bins[at] = self.bins.get(at, 0) + count
            self.n += count

    def merge(self, other):
        if other.alpha != self.alpha:
            raise ValueError("the sketches differ in alpha")
        self._absorb(list(other.bins.items()))

    def quantile(self, q):
        seen = 0
        for at in sorted(self.bins):
            seen += self.bins[at]
            if seen > q * (self.n - 1):
                return float(self._value(at))
        return math.nan


class ExactEnds(LogBuckets):
    least, greatest = math.inf, -math.inf

    def add(self, value):
        self.least, self.greatest = min(self.least, value), max(self.greatest, value)
        super().add(value)

    def merge(self, other):
        super().merge(other)
        self.least, self.greatest = min(self.least, other.least), max(self.greatest, other.greatest)

    def quantile(self, q):
        if self.n and q in (0, 1):
            return self.greatest if q else self.least
        return super().quantile(q)


class Rebucketed(LogBuckets):
    def merge(self, other):
        if other.alpha == self.alpha:
            super().merge(other)
            return
        for at, count in other.bins.items():
            moved = int((abs(at) - other.shift) * other.step / self.step) + self.shift
            self._absorb([(at and int(math.copysign(moved, at)), count)])


class TrustsCount(LogBuckets):
    def dumps(self):
        return struct.pack("<I", self.n) + b"".join(struct.pack("<hI", *pair) for pair in self.bins.items())

    def loads(self, data):
        (self.n,) = struct.unpack_from("<I", data)
        self.bins = dict(struct.iter_unpack("<hI", data[4:]))

    def quantile(self, q):
        if not self.n:
            return math.nan
        at, seen, wanted = min(self.bins) - 1, 0, q * (self.n - 1)
        while seen <= wanted:
            at += 1
            seen += self.bins.get(at, 0)
        return float(self._value(at))
