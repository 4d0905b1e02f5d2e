"""Small structures with other people's names, for init to guess at."""

import collections
import math
import os
import random
import sys
import time

import numpy as np


class Bloom:
    def __init__(self, max_elements, error_rate=0.01):
        self.size, self.bits = math.ceil(max_elements / error_rate), set()

    def insert(self, item):
        self.bits.add(hash(item + "salt") % self.size)

    def __contains__(self, item):
        return hash(item + "salt") % self.size in self.bits

    def union(self, other):
        both = Bloom(1)
        both.size, both.bits = self.size, self.bits | other.bits
        return both

    def to_bytes(self):
        return repr(sorted(self.bits)).encode()

    def from_bytes(self, data):
        """Forgets to load anything."""


class Ready:
    def __init__(self, capacity, error_rate):
        self.keys = set()

    def add(self, key):
        self.keys.add(key)

    def contains(self, key):
        return key in self.keys


class ForgetfulFilter(Ready):
    def add(self, key):
        self.keys = {key}


class Cuckoo(Ready):
    def add(self, key):
        if len(self.keys) >= 300:
            raise OverflowError("full")
        self.keys.add(key)

    def add_all(self, keys):
        self.keys.update(keys[: 300 - len(self.keys)])

    def delete(self, key):
        self.keys.discard(key)


class Table:
    """Its counts stick at 16 bits, it takes no negative key, and no name of it is usual."""

    def __init__(self, w, d):
        self.counts = collections.Counter()

    def bump(self, key, by):
        self.counts[key.to_bytes(8)] = min(self.how_many(key) + by, 65535)

    def how_many(self, key):
        return self.counts[key.to_bytes(8)]

    def save(self, key, *more):
        with open(os.environ["INIT_TEST_FILE"], "w"):
            pass


class Signed:
    def __init__(self, width, depth, random_state):
        self.cells, self.seed = np.zeros((depth, width)), random_state

    def _places(self, key):
        rng = random.Random(f"{self.seed}{key}")
        return [(row, rng.randrange(len(row)), rng.choice((-1, 1))) for row in self.cells]

    def add(self, key, count):
        for row, at, sign in self._places(key):
            row[at] += sign * count

    def __getitem__(self, key):
        return sorted(row[at] * sign for row, at, sign in self._places(key))[len(self.cells) // 2]


class Hll:
    """Hll(lg_k: int = 12)

    Like compiled code, it states its signature only here.
    """

    def __init__(self, *arguments, **keywords):
        self.seen = set()

    def offer(self, key):
        self.seen.add(key)

    def __len__(self):
        return len(self.seen)


class Latencies:
    def __init__(self, relative_accuracy):
        self.base, self.values = 1 + relative_accuracy, []

    def observe(self, value):
        self.values.append(self.base ** round(math.log(value, self.base)))

    def percentile(self, p):
        return np.percentile(self.values, p)


class SpaceSaving:
    def __init__(self, k):
        self._counts = collections.Counter()

    def add(self, key):
        self._counts[key] += 1

    def top(self, n):
        return self._counts.most_common(n)

    def dumps(self):
        return self._counts.copy()

    def loads(self, data):
        self._counts = data


class FrequentItems(SpaceSaving):
    top = None

    def estimate(self, key):
        return self._counts[key]


class Sampler:
    def __init__(self, n):
        self.x = np.zeros(n)

    def add(self, index, change):
        self.x[index] += change

    def draw(self):
        at = np.random.choice(np.flatnonzero(self.x))
        return at, self.x[at]


class Iblt:
    def __init__(self, cells, keys=()):
        self.keys = set(keys)

    def insert(self, key):
        self.keys.add(key)

    def __sub__(self, other):
        return Iblt(0, self.keys ^ other.keys)

    def list_entries(self):
        return self.keys


class MinHash:
    def __init__(self, num_perm):
        self.keys = set()

    def update(self, key):
        self.keys.add(key + b"")

    def update_batch(self, keys):
        self.keys.update(key + b"" for key in keys)

    def distance(self, other):
        return len(self.keys ^ other.keys) / len(self.keys | other.keys)


class Reservoir:
    def __init__(self, size):
        self.size, self.seen, self._kept = size, 0, []

    def offer(self, item):
        self.seen += 1
        if len(self._kept) < self.size:
            self._kept.append(item)
        elif (at := random.randrange(self.seen)) < self.size:
            self._kept[at] = item

    def __iter__(self):
        return iter(self._kept)


class Theta(Hll):
    """It has further questions. Its batch method means another thing by a key than the single one."""

    def add_all(self, keys):
        self.seen.update(map(repr, keys))

    def get_lower_bound(self, deviations):
        return len(self) - deviations

    def get_upper_bound(self, deviations):
        return len(self) + deviations

    def intersect(self, other):
        return self.seen & other.seen

    def difference(self, other):
        return len(self.seen ^ other.seen)

    def serialize(self):
        return list(self.seen)

    def deserialize(self, data):
        self.seen = set(data)


class Digest:
    def __init__(self):
        self.values = []

    def update(self, values):
        self.values += np.ravel(values).tolist()

    def quantile(self, q):
        return np.quantile(self.values, q)

    def rank(self, value):
        return sum(each <= value for each in self.values)


class Bulk:
    """It has only batch methods."""

    def __init__(self, width, depth):
        self._counts = collections.Counter()

    def bulk_update(self, keys, counts):
        for key, count in zip(keys, counts, strict=True):
            self._counts[key] += count

    def estimate_all(self, keys):
        return [self._counts[key] for key in keys]


class XorFilter:
    def __init__(self, items):
        self._held = frozenset(items)
        if len(self._held) < len(items):
            raise ValueError("repeated keys")

    def __contains__(self, key):
        return key in self._held


class Fuse:
    def __init__(self, size):
        self._size = size

    def populate(self, keys):
        self._held = frozenset(keys[: self._size])

    def has(self, key):
        return key in self._held


def approx_count_distinct(values):
    return len(set(values))


class Projection:
    def __init__(self, n_components, random_state=None):
        self.rows, self.rng = n_components, np.random.default_rng(random_state)

    def fit(self, X):
        self.matrix = self.rng.standard_normal((X.shape[1], self.rows)) / math.sqrt(self.rows)

    def transform(self, X):
        return np.atleast_2d(X) @ self.matrix


def project(x, output_dim, seed):
    return np.random.default_rng(seed).standard_normal((output_dim, len(x))) @ x / math.sqrt(output_dim)


class Codec:
    def __init__(self, length, sparsity):
        pass

    def encode(self, x):
        return x[::-1]

    def decode(self, y):
        return y[::-1]


class Regression:
    def __init__(self, alpha=1.0, fit_intercept=True):
        self.alpha = alpha

    def fit(self, A, y):
        z = A.T @ y
        self.coef_ = np.sign(z) * np.maximum(abs(z) - self.alpha * len(y), 0)


def positive_part(A, b):
    return np.maximum(A.T @ b, 0), "converged"


def pursuit(y, D, sparsity):
    x, chosen = np.zeros(D.shape[1]), []
    for _ in range(min(sparsity, 5)):
        chosen.append(np.argmax(abs(D.T @ (y - D @ x))))
        x[chosen] = np.linalg.lstsq(D[:, chosen], y)[0]
    return x


class Hostile(Ready):
    """Its likeliest methods end the process or hang."""

    add = contains = None

    def update(self, key):
        os._exit(3)

    def insert(self, key):
        time.sleep(60)

    def put(self, key):
        sys.exit(1)

    def offer(self, key):
        print("noise")
        self.keys.add(key)

    def has(self, key):
        return key in self.keys


class Unrelated:
    def greet(self):
        return "hello"


class Unbuildable:
    def __init__(self, connection):
        connection.ping()
