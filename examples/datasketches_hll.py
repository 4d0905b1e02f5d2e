"""Apache DataSketches' HyperLogLog as a distinct counter."""

import math

from datasketches import hll_sketch, hll_union


class HyperLogLog:
    def __init__(self, std_error):
        self.bits = math.ceil(2 * math.log2(1.04 / std_error) - 0.01)
        self.sketch = hll_sketch(self.bits)

    def add(self, key):
        self.sketch.update(key)

    def estimate(self):
        return self.sketch.get_estimate()

    def bounds(self):
        return self.sketch.get_lower_bound(2), self.sketch.get_upper_bound(2)

    def merge(self, other):
        self.bits = min(self.bits, other.bits)  # A sum is no finer than its coarser part.
        union = hll_union(self.bits)
        union.update(self.sketch)
        union.update(other.sketch)
        self.sketch = union.get_result()

    def dumps(self):
        return self.sketch.serialize_compact()

    def loads(self, data):
        self.sketch = hll_sketch.deserialize(data)
