"""More of Apache DataSketches. Its HyperLogLog, Count-Min and KLL are in files beside this one."""

import datasketches as ds


class _Saved:
    def dumps(self):
        return self.sketch.serialize()

    def loads(self, data):
        self.sketch = type(self.sketch).deserialize(data)


class CPC(_Saved):
    """After a merge, its standard error is 0.69 over the root of 2**bits."""

    def __init__(self, bits=8):
        self.sketch = ds.cpc_sketch(bits)

    def add(self, key):
        self.sketch.update(key)

    def estimate(self):
        return self.sketch.get_estimate()

    def bounds(self):
        return self.sketch.get_lower_bound(2), self.sketch.get_upper_bound(2)

    def merge(self, other):
        union = ds.cpc_union(self.sketch.lg_k)
        union.update(self.sketch)
        union.update(other.sketch)
        self.sketch = union.get_result()


class Theta:
    """What was merged or loaded takes no more keys, so it is held apart and joined for each question."""

    def __init__(self, bits=8):
        self.bits, self.sketch, self.held = bits, ds.update_theta_sketch(bits), None

    def whole(self, *more):
        if self.held is None and not more:
            return self.sketch
        union = ds.theta_union(self.bits)
        for part in (self.sketch, self.held, *more):
            if part is not None:
                union.update(part)
        return union.get_result()

    def add(self, key):
        self.sketch.update(key)

    def estimate(self):
        return self.whole().get_estimate()

    def bounds(self):
        return self.whole().get_lower_bound(2), self.whole().get_upper_bound(2)

    def intersection(self, other):
        common = ds.theta_intersection()
        common.update(self.whole())
        common.update(other.whole())
        return common.get_result().get_estimate()

    def without(self, other):
        return ds.theta_a_not_b().compute(self.whole(), other.whole()).get_estimate()

    def jaccard(self, other):
        return ds.theta_jaccard_similarity.jaccard(self.whole(), other.whole())[1]

    def merge(self, other):
        self.held = self.whole(other.whole())

    def dumps(self):
        return ds.compact_theta_sketch(self.whole(), True).serialize()

    def loads(self, data):
        self.sketch.reset()
        self.held = ds.compact_theta_sketch.deserialize(data)


class _Quantiles(_Saved):
    def add(self, value):
        self.sketch.update(value)

    def quantile(self, q):
        return self.sketch.get_quantile(q)

    def rank(self, value):
        return self.sketch.get_rank(value)

    def merge(self, other):
        self.sketch.merge(other.sketch)


class REQ(_Quantiles):
    """It holds 32-bit floats."""

    def __init__(self, k=12):
        self.sketch = ds.req_floats_sketch(k)


class TDigest(_Quantiles):
    def __init__(self, k=100):
        self.sketch = ds.tdigest_double(k)


class FrequentItems(_Saved):
    """Its keys are text, and its ε is 3.5 over 2**bits."""

    def __init__(self, phi, bits=7):
        self.phi, self.sketch = phi, ds.frequent_strings_sketch(bits)

    def update(self, key, weight):
        self.sketch.update(key, weight)

    def heavy(self):
        threshold = int(self.phi * self.sketch.total_weight)
        rows = self.sketch.get_frequent_items(ds.frequent_items_error_type.NO_FALSE_NEGATIVES, threshold)
        return [key for key, *_ in rows]

    def query(self, key):
        return self.sketch.get_estimate(key)

    def bounds(self, key):
        return self.sketch.get_lower_bound(key), self.sketch.get_upper_bound(key)

    def merge(self, other):
        self.sketch.merge(other.sketch)


class VarOpt:
    """With equal weights it is a reservoir."""

    def __init__(self, k):
        self.sketch = ds.var_opt_sketch(k)

    def add(self, item):
        self.sketch.update(item)

    def sample(self):
        return [item for item, _ in self.sketch]

    def merge(self, other):
        union = ds.var_opt_union(self.sketch.k)
        union.update(self.sketch)
        union.update(other.sketch)
        self.sketch = union.get_result()

    def dumps(self):
        return self.sketch.serialize(ds.PyLongsSerDe())

    def loads(self, data):
        self.sketch = ds.var_opt_sketch.deserialize(data, ds.PyLongsSerDe())
