"""Quantile summaries, sound and faulty."""

import collections
import json
import math
import random


class Reservoir:
    """A uniform sample, sized by the Dvoretzky-Kiefer-Wolfowitz inequality for a tenth of delta."""

    def __init__(self, eps, delta, seed):
        self.size, self.rng = math.ceil(math.log(20 / delta) / (2 * eps**2)), random.Random(int(seed))
        self.kept, self.seen = [], 0

    def add(self, value):
        self.seen += 1
        if len(self.kept) < self.size:
            self.kept.append(float(value))
        elif (place := self.rng.randrange(self.seen)) < self.size:
            self.kept[place] = float(value)

    def quantile(self, q):
        return sorted(self.kept)[max(math.ceil(q * len(self.kept)) - 1, 0)] if self.kept else None

    def dumps(self):
        return json.dumps([self.kept, self.seen, self.rng.getstate()[1]]).encode()

    def loads(self, data):
        self.kept, self.seen, state = json.loads(data)
        self.rng.setstate((3, tuple(state), None))
        return self


class SeenFromSample(Reservoir):
    def loads(self, data):
        self.seen = len(super().loads(data).kept)
        return self


class Mantissas:
    """Rounds each value to a binary grid, as a histogram of high dynamic range does. It takes no seed."""

    def __init__(self, eps):
        self.steps, self.counts = math.ceil(1.25 / eps), collections.Counter()

    def rounded(self, value):
        mantissa, exponent = math.frexp(value)
        return math.ldexp(round(mantissa * self.steps) / self.steps, exponent)

    def add(self, value):
        self.counts[self.rounded(value)] += 1

    def merge(self, other):
        self.counts += other.counts

    def quantile(self, q):
        rank = q * (self.counts.total() - 1)
        for value in sorted(self.counts):
            if (rank := rank - self.counts[value]) < 0:
                return value
        return None


class IndexTowardsZero(Mantissas):
    def rounded(self, value):
        gamma = 1 + 2 / self.steps
        index = int(math.log(abs(value) or 1, gamma))
        return value and math.copysign(gamma**index * 2 * gamma / (gamma + 1), value)


class MergeKeepsLarger(Mantissas):
    def merge(self, other):
        self.counts |= other.counts
