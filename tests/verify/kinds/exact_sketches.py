"""An exact sketch of each kind, with every further method. ``fault`` plants a bug unless MENDED is set."""

import json
import os
import random
from bisect import bisect_right
from collections import Counter


class Exact:
    def __init__(self, seed=0, fault="", size=0):
        self.counts, self.random, self.size = Counter(), random.Random(seed), size
        self.fault = "" if os.environ.get("MENDED") else fault

    def cell(self, key):
        return hash(str(key)) if self.fault == "hashes text with hash()" else key

    def put(self, key, weight):
        if self.fault != "drops the third key" or len(self.counts) != 2:
            self.counts[self.cell(key)] += weight

    def merge(self, other):
        if other.size != self.size and self.fault == "refuses other sizes":
            raise ValueError("the sizes differ")
        if other.size <= self.size or self.fault != "skips larger shards":
            self.counts.update(other.counts)
        if self.fault == "empties its argument":
            other.counts = Counter()

    def dumps(self):
        pairs = list(self.counts.items())
        return json.dumps(pairs[::2] if self.fault == "dumps half" else pairs).encode()

    def loads(self, data):
        self.counts = Counter(dict(json.loads(data)))


class Adding(Exact):
    def add(self, key):
        self.put(key, 1)


class Updating(Exact):
    def update(self, key, weight=1):
        self.put(key, weight)


class Frequencies(Updating):
    def query(self, key):
        return self.counts[self.cell(key)] + (self.counts.total() if self.fault == "adds the total" else 0)

    def bounds(self, key):
        count = self.counts[key]
        return (count + 1, count + 2) if self.fault == "bounds too high" and count > 5 else (count, count)


class Hitters(Frequencies):
    def heavy(self):
        keys = [key for key, count in self.counts.items() if count > 0.15 * self.counts.total()]
        return keys + keys[:1] if self.fault == "lists a key twice" and self.random.random() < 0.02 else keys


class Distinct(Adding):
    def estimate(self):
        return len(self.counts)

    def bounds(self):
        count = len(self.counts)
        if self.fault == "swaps its bounds" and count == 7:
            return count + 1, count - 1
        shift = 2 if self.fault == "bounds too high" and count > 20 and self.random.random() < 0.6 else 0
        return count + shift - 1, count + shift + 1

    def intersection(self, other):
        if self.fault == "intersects in place":
            self.counts = Counter(self.counts.keys() & other.counts.keys())
        return len(self.counts.keys() & other.counts.keys())

    def without(self, other):
        if self.fault == "subtracts sizes":
            return max(len(self.counts) - len(other.counts), 0)
        return len(self.counts.keys() - other.counts.keys())


class Filter(Adding):
    def contains(self, key):
        return self.cell(key) in self.counts


class Similarity(Adding):
    def jaccard(self, other):
        mine, theirs = self.counts.keys(), other.counts.keys()
        return len(mine & theirs) / len(mine if self.fault == "gives containment" and mine else mine | theirs)


class Reconciler(Adding):
    def difference(self, other):
        return list(self.counts.keys() ^ other.counts.keys())


class Quantiles(Adding):
    def quantile(self, q):
        values = sorted(self.counts.elements())
        if self.fault == "huge extremes" and q in (0, 1):
            return 1e300 if q else -1e300
        place = min(int(q * len(values)), len(values) - 1)
        return values[place - (self.fault == "dips" and q == 0.501 and place > 0)]

    def rank(self, value):
        values = sorted(self.counts.elements())
        if self.fault == "ranks 0 above the data" and value > values[-1]:
            return 0.0
        return bisect_right(values, value) / len(values)


class Sampler(Updating):
    winner = None

    def sample(self):
        if not (indices := [index for index, count in self.counts.items() if count]):
            return None
        if self.fault != "keeps its winner" or self.winner not in indices:
            self.winner = self.random.choice(indices)
        return self.winner, self.counts[self.winner]


class Reservoir(Adding):
    def sample(self):
        items = list(self.counts.elements())
        return self.random.sample(items, min(len(items), 3))


class AlgorithmR:
    def __init__(self, k, seed, fault=""):
        self.k, self.random, self.items, self.seen = k, random.Random(seed), [], 0
        self.fault = "" if os.environ.get("MENDED") else fault

    def add(self, item):
        self.seen += 1
        if len(self.items) < self.k:
            self.items.append(item)
        elif (place := self.random.randrange(self.seen - (self.fault == "off by one"))) < self.k:
            self.items[place] = item

    def sample(self):
        return list(self.items)

    def merge(self, other):
        left = [self.seen, other.seen]
        pools = [self.random.sample(each.items, len(each.items)) for each in (self, other)]
        self.items, self.seen = [], sum(left)
        while len(self.items) < min(self.k, self.seen):
            weights = list(map(len, pools)) if self.fault == "ignores the sizes of shards" else left
            (side,) = self.random.choices((0, 1), weights)
            self.items.append(pools[side].pop())
            left[side] -= 1


class Priorities:
    """Keeps the values of least random priority. Shards of one seed would draw the same priorities."""

    def __init__(self, seed, strict=False):
        self.seed, self.strict, self.random, self.kept = seed, strict, random.Random(seed), {}

    def add(self, value):
        self.kept[self.random.random() + self.strict * len(self.kept)] = value

    def merge(self, other):
        if self.strict and other.seed != self.seed:
            raise ValueError("the seeds differ")
        for priority, value in other.kept.items():
            self.kept[self.random.random() + len(self.kept) if self.strict else priority] = value

    def quantile(self, q):
        values = sorted(self.kept.values())
        return values[min(int(q * len(values)), len(values) - 1)]


class BatchedFilter(Filter):
    def add_many(self, keys):
        assert isinstance(keys, list) or keys.dtype == "int64"
        for key in list(keys)[: 64 if self.fault == "cuts long batches" else None]:
            self.add(key if isinstance(key, str | bytes) else int(key))

    def contains_many(self, keys):
        return [self.contains(key) or (self.fault == "batch admits 7" and key % 1000 == 7) for key in keys]


class BatchedFrequencies(Frequencies):
    def update_many(self, keys, weights):
        pairs = list(zip(keys.tolist(), weights.tolist(), strict=True))
        for key, weight in dict(pairs).items() if self.fault == "loses repeats in a batch" else pairs:
            self.put(key, weight)


class OnlyBatches:
    def __init__(self, fault=""):
        self.inner = BatchedFilter(fault=fault)

    def add_many(self, keys):
        self.inner.add_many(keys)

    def contains_many(self, keys):
        return self.inner.contains_many(keys)


class OtherBatches(Filter):
    def add_many(self, key, times=1):
        raise NotImplementedError

    def contains_many(self, first, second):
        raise NotImplementedError


class BuiltOnce:
    def __init__(self, keys, fault=""):
        self.keys, fault = (
            {key if isinstance(key, str) else int(key) for key in keys},
            Exact(fault=fault).fault,
        )
        if (fault == "fails on repeats" and len(self.keys) < len(keys)) or (
            fault == "fails at 43" and len(keys) == 43
        ):
            raise RuntimeError("the table cannot be built")

    def contains(self, key):
        return key in self.keys


class SortedOnce:
    def __init__(self, values):
        self.values = sorted(values)

    def quantile(self, q):
        return self.values[min(int(q * len(self.values)), len(self.values) - 1)]


class Fragile(Distinct):
    def dumps(self):
        return len(self.counts).to_bytes(4, "little") + super().dumps()

    def loads(self, data):
        self.length = int.from_bytes(data[:4], "little")
        super().loads(data[4:])
        if not self.fault and self.length != len(self.counts):
            raise ValueError("the length is wrong")
        if self.fault == "aborts" and self.length > 2**30:
            os.abort()

    def estimate(self):
        while self.fault == "hangs" and getattr(self, "length", 0) > 2**30:
            pass
        return super().estimate()


class Pickled(Distinct):
    def dumps(self):
        import pickle

        return b"v1" + pickle.dumps(self.counts)

    def loads(self, data):
        import pickle

        self.counts = pickle.loads(data[2:])


class SharesItsTable(Frequencies):
    table = Counter()  # noqa: RUF012

    def __init__(self):
        super().__init__()
        self.counts = self.counts if os.environ.get("MENDED") else self.table


class ReusesItsList(Hitters):
    def __init__(self):
        super().__init__()
        self.buffer = []

    def heavy(self):
        self.buffer[:] = super().heavy()
        return list(self.buffer) if os.environ.get("MENDED") else self.buffer


class ShortHash(Frequencies):
    """It is wrong only under the salt that workers have."""

    def cell(self, key):
        return 0 if hash("salt") % 1000 == 216 and not os.environ.get("MENDED") else key


class Normalises(Frequencies):
    def cell(self, key):
        import unicodedata

        forms = {"strip": str.lstrip, "casefold": lambda text: text.replace("ß", "ss")}
        return (
            forms.get(self.fault, lambda text: unicodedata.normalize(self.fault or "NFD", text))(key)
            if self.fault
            else key
        )
