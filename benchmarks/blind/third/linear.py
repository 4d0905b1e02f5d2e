"""Linear sketches and embeddings, sound and faulty."""

import math

import numpy as np


class TopK:
    """A count sketch that answers with its k largest estimates."""

    def __init__(self, n, k, delta, seed):
        depth, width, rng = 2 * math.ceil(math.log(n / delta) / 2) + 1, 48 * k, np.random.default_rng(seed)
        self.k, self.size, self.signs = k, depth * width, rng.choice([-1.0, 1.0], (depth, n))
        self.cells = rng.integers(width, size=(depth, n)) + width * np.arange(depth)[:, None]

    def measure(self, x):
        return np.bincount(self.cells.ravel(), (self.signs * x).ravel(), self.size)

    def largest(self, sizes):
        return np.argsort(-sizes)[: self.k]

    def recover(self, y):
        estimates = np.median(np.asarray(y)[self.cells] * self.signs, axis=0)
        x, kept = np.zeros(len(estimates)), self.largest(np.abs(estimates))
        x[kept] = estimates[kept]
        return x


class TiesAllDropped(TopK):
    def largest(self, sizes):
        return sizes > np.sort(sizes)[-self.k - 1]


class QuotaPerShard(TopK):
    def largest(self, sizes):
        shards = np.array_split(np.arange(len(sizes)), 16)
        entrants = np.concatenate([shard[np.argsort(-sizes[shard])[: self.k // 2]] for shard in shards])
        return entrants[super().largest(sizes[entrants])]


class Hartley:
    """Random signs, a Hartley transform, and rows drawn with replacement."""

    def __init__(self, n, eps, delta, seed):
        rng, rows = np.random.default_rng(seed), math.ceil(2 * math.log(2 / delta) / eps**2)
        self.signs, self.rows = rng.choice([-1.0, 1.0], n), rng.integers(n, size=rows)

    def pick(self, spectrum):
        return (spectrum.real - spectrum.imag)[self.rows]

    def measure(self, x):
        return self.pick(np.fft.fft(self.signs * x)) / math.sqrt(len(self.rows))


class RealPartOnly(Hartley):
    def pick(self, spectrum):
        return math.sqrt(2) * spectrum.real[self.rows]


class LeadingRows(Hartley):
    def pick(self, spectrum):
        return (spectrum.real - spectrum.imag)[: len(self.rows)]
