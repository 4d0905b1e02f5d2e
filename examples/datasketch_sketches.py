"""datasketch's HyperLogLog and MinHash. They take bytes, so check them with --keys bytes."""

import datasketch


def _saved(sketch):
    sketch.serialize(data := bytearray(sketch.bytesize()))
    return bytes(data)


class HyperLogLog:
    def __init__(self, bits=8, plus=False):
        self.sketch = (datasketch.HyperLogLogPlusPlus if plus else datasketch.HyperLogLog)(bits)

    def add(self, key):
        self.sketch.update(key)

    def estimate(self):
        return self.sketch.count()

    def merge(self, other):
        self.sketch.merge(other.sketch)

    def dumps(self):
        return _saved(self.sketch)

    def loads(self, data):
        self.sketch = self.sketch.deserialize(data)


class MinHash:
    def __init__(self, seed, hashes=128):
        self.sketch = datasketch.MinHash(hashes, seed)

    def add_many(self, keys):
        self.sketch.update_batch(keys)

    def jaccard(self, other):
        return self.sketch.jaccard(other.sketch)

    def merge(self, other):
        self.sketch.merge(other.sketch)

    def dumps(self):
        return _saved(datasketch.LeanMinHash(self.sketch))

    def loads(self, data):
        lean = datasketch.LeanMinHash.deserialize(data)
        # Releases before 2.0 have one scheme of permutations, and no name for it.
        scheme = {"scheme": lean.scheme} if hasattr(lean, "scheme") else {}
        self.sketch = datasketch.MinHash(seed=lean.seed, hashvalues=lean.hashvalues, **scheme)
