"""Three distinct counters of one nominal size, 2^lg_k registers, for ``sparsecheck measure``."""

import datasketch
import datasketches


class HLL:
    """Apache DataSketches' HyperLogLog, with four bits a register."""

    def __init__(self, lg_k=12):
        self.sketch = datasketches.hll_sketch(lg_k, datasketches.HLL_4)

    def add(self, key):
        self.sketch.update(key)

    def estimate(self):
        return self.sketch.get_estimate()

    def dumps(self):
        return self.sketch.serialize_compact()


class CPC(HLL):
    """Apache DataSketches' compressed probabilistic counting."""

    def __init__(self, lg_k=12):
        self.sketch = datasketches.cpc_sketch(lg_k)

    def dumps(self):
        return self.sketch.serialize()


class PythonHLL:
    """The HyperLogLog of the package datasketch, which is written in Python."""

    def __init__(self, lg_k=12):
        self.sketch = datasketch.HyperLogLog(p=lg_k)

    def add(self, key):
        self.sketch.update(b"%d" % key)

    def estimate(self):
        return self.sketch.count()

    def dumps(self):
        data = bytearray(self.sketch.bytesize())
        self.sketch.serialize(data)
        return data
