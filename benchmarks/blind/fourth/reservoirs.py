"""Reservoir samples."""

import random


class Reservoir:
    """Algorithm R. A merge draws from a fresh generator, so shards may share a seed."""

    def __init__(self, k, seed):
        self.k, self.seed, self.n, self.items = k, seed, 0, []
        self.rng = random.Random(seed)

    def _slot(self):
        return self.rng.randrange(self.n)

    def _some(self, items, count):
        return self.rng.sample(items, count)

    def add(self, item):
        self.n += 1
        if len(self.items) < self.k:
            self.items.append(item)
        elif (slot := self._slot()) < self.k:
            self.items[slot] = item

    def merge(self, other):
        if not other.n:
            return
        if not self.n:
            self.n, self.items = other.n, list(other.items)
            self.rng.setstate(other.rng.getstate())
            return
        total = self.n + other.n
        self.rng = random.Random(f"{self.seed}/{total}")
        size = min(self.k, total)
        mine = sum(at < self.n for at in self.rng.sample(range(total), size))
        self.items = self._some(self.items, mine) + self._some(other.items, size - mine)
        self.n = total

    def sample(self):
        return list(self.items)


class OffByOne(Reservoir):
    def _slot(self):
        return self.rng.randrange(self.n - 1)


class MergeTakesPrefix(Reservoir):
    def _some(self, items, count):
        return items[:count]


class MergeLosesCount(Reservoir):
    def merge(self, other):
        larger = max(self.n, other.n)
        super().merge(other)
        self.n = max(larger, len(self.items))
