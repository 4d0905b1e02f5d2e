"""Apache DataSketches' KLL, which promises ranks, and DDSketch, which promises values."""

import ddsketch
from datasketches import kll_doubles_sketch


class KLL:
    def __init__(self, k=200):
        self.sketch = kll_doubles_sketch(k)

    def add(self, value):
        self.sketch.update(value)

    def quantile(self, q):
        return self.sketch.get_quantile(q)

    def rank(self, value):
        return self.sketch.get_rank(value)

    def merge(self, other):
        self.sketch.merge(other.sketch)

    def dumps(self):
        return self.sketch.serialize()

    def loads(self, data):
        self.sketch = kll_doubles_sketch.deserialize(data)


class DDSketch:
    def __init__(self, eps):
        self.sketch = ddsketch.DDSketch(relative_accuracy=eps)

    def add(self, value, weight=1):
        self.sketch.add(value, weight)

    def quantile(self, q):
        return self.sketch.get_quantile_value(q)

    def merge(self, other):
        self.sketch.merge(other.sketch)
