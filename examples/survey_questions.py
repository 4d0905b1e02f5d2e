"""Adapters for the further questions in docs/real-libraries.md. Each imports its library when it is built."""

from importlib import import_module


class _Sketch:
    def add(self, item):
        self.sketch.update(item)

    def merge(self, other):
        self.sketch.merge(other.sketch)


class _Hazy(_Sketch):
    """Its keys are text."""

    def add(self, key):
        self.sketch.add(key)

    def dumps(self):
        return bytes(self.sketch.to_bytes())

    def loads(self, data):
        self.sketch = self.sketch.from_bytes(data)


class HazyHyperLogLog(_Hazy):
    def __init__(self, seed, bits=8):
        self.sketch = import_module("hazy").HyperLogLog(bits, seed)

    def estimate(self):
        return self.sketch.cardinality()

    def bounds(self):
        return self.sketch.confidence_interval(0.95)


class HazyMinHash(_Hazy):
    def __init__(self, seed, hashes=128):
        self.sketch = import_module("hazy").MinHash(hashes, seed)

    def jaccard(self, other):
        return self.sketch.jaccard(other.sketch)


class HazyBloom(_Hazy):
    def __init__(self, capacity, fp_rate, seed):
        self.sketch = import_module("hazy").BloomFilter(capacity, fp_rate, seed=seed)

    def contains(self, key):
        return key in self.sketch


class OxideTheta(_Sketch):
    def __init__(self, bits=8):
        self.sketch = import_module("sketch_oxide").ThetaSketch(bits)

    def estimate(self):
        return self.sketch.estimate()

    def intersection(self, other):
        return self.sketch.intersect(other.sketch).estimate()

    def without(self, other):
        return self.sketch.difference(other.sketch).estimate()

    def merge(self, other):
        self.sketch = self.sketch.union(other.sketch)


class OxideKLL(_Sketch):
    def __init__(self, k=200):
        self.sketch = import_module("sketch_oxide").KllSketch(k)

    def quantile(self, q):
        return self.sketch.quantile(q)

    def rank(self, value):
        return self.sketch.rank(value)

    def dumps(self):
        return bytes(self.sketch.serialize())

    def loads(self, data):
        self.sketch = self.sketch.from_bytes(data)


class OxideMinHash(_Sketch):
    def __init__(self, hashes=128):
        self.sketch = import_module("sketch_oxide").MinHash(hashes)

    def jaccard(self, other):
        return self.sketch.jaccard_similarity(other.sketch)


class OxideReservoir:
    """It keeps its items as text."""

    def __init__(self, k, seed):
        self.sketch = import_module("sketch_oxide").ReservoirSampling(k, seed)

    def add(self, item):
        self.sketch.update(item)

    def sample(self):
        return self.sketch.sample()


class Crick(_Sketch):
    def __init__(self, compression=100):
        self.sketch = import_module("crick").TDigest(compression)

    def add(self, value):
        self.sketch.add(value)

    def quantile(self, q):
        return self.sketch.quantile(q)

    def rank(self, value):
        return self.sketch.cdf(value)
