"""DuckDB's approximate aggregates. Each is built once, from the whole stream."""

import functools

import duckdb
import numpy as np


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
        self.values = values

    def quantile(self, q):
        return _aggregate(f"approx_quantile(x, {float(q)!r}::FLOAT)", self.values)
