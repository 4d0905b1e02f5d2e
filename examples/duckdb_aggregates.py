"""DuckDB's approximate aggregates. Each is built once, from the whole stream."""

import collections
import functools

import duckdb
import numpy as np

_asked = collections.deque(maxlen=200)


@functools.cache
def _database():
    # With more threads, the order in which partial results are combined would differ from run to run.
    return duckdb.connect(config={"threads": 1})


def _aggregate(expression, column):
    """``expression`` over a table with the one column x."""
    if isinstance(column, np.ndarray):
        _database().register("stream", {"x": column})
        return _database().execute(f"SELECT {expression} FROM stream").fetchall()[0][0]
    return _database().execute(f"SELECT {expression} FROM (SELECT unnest(?) AS x)", [column]).fetchall()[0][0]


class Distinct:
    def __init__(self, keys):
        self.count = _aggregate("approx_count_distinct(x)", keys)

    def estimate(self):
        return self.count


class Quantiles:
    def __init__(self, values):
        self.values, self.answers = values, {}

    def quantile(self, q):
        # Each query builds the digest anew, so it also answers the questions that are likely to follow.
        if q not in self.answers:
            _asked.append(q)
            wanted = sorted(set(_asked))
            answers = _aggregate(f"approx_quantile(x, {list(map(float, wanted))}::FLOAT[])", self.values)
            self.answers.update(zip(wanted, answers, strict=True))
        return self.answers[q]
