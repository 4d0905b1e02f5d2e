"""A kind of your own: how often did a key come among the last ``window`` items?

sparsecheck check examples/sliding_window.py:Histograms --kind examples/sliding_window.py:WINDOW \\
    --eps 0.25 --param window=100
"""

import json
import math
from collections import Counter, deque

import verify


class Window:
    """The exact model, which keeps the items themselves."""

    def __init__(self, params):
        self.items = deque(maxlen=params["window"])

    def update(self, key, weight):
        self.items.append(key)


def true_counts(moment):
    counts = Counter(moment.state.items)
    return [(counts[key], moment.params["eps"]) for key in moment.arguments]


def judge_count(keys, answers, expected):
    """The error is relative, so a key that has left the window must read 0."""
    for key, answer, (count, eps) in zip(keys, answers, expected, strict=True):
        error = (answer - count) / max(count, 1)
        told = f"{key!r} came {count} times in the window, and reads {answer}"
        yield verify.Grade(abs(error) / eps, "a wrong count", told, error=error)


def bursts(builder, params):
    """One key comes many times, and is asked for at each step as it leaves the window."""
    key = builder.fresh(1)
    builder.put([*key] * params["window"])
    for other in builder.fresh(params["window"] + 2):
        builder.put([other])
        builder.ask(key)


WINDOW = verify.StreamKind(
    promises={"window-count": "within 1±ε of the key's count among the last `window` items"},
    update="add(key)",
    questions=[verify.Question("count(key)", true_counts, judge_count)],
    model=Window,
    needs=["eps", "window"],
    families={"bursts": bursts},
)


class Histograms:
    """An exponential histogram for each key: buckets of [size, time of the newest item], oldest first."""

    def __init__(self, eps, window):
        self.window, self.most_alike = window, math.ceil(1 / eps) + 1
        self.buckets, self.now = {}, 0

    def is_inside(self, time):
        return self.now - time < self.window

    def live(self, key):
        return [bucket for bucket in self.buckets.get(key, ()) if self.is_inside(bucket[1])]

    def add(self, key):
        self.now += 1
        buckets, size = [*self.live(key), [1, self.now]], 1
        while len(alike := [at for at, bucket in enumerate(buckets) if bucket[0] == size]) > self.most_alike:
            size *= 2
            buckets[alike[0] : alike[0] + 2] = [[size, buckets[alike[1]][1]]]
        self.buckets[key] = buckets
        if len(self.buckets) > 2 * self.window:
            self.buckets = {key: live for key in self.buckets if (live := self.live(key))}

    def count(self, key):
        """The oldest bucket may lie partly outside, so it counts about half."""
        buckets = self.live(key)
        return sum(size for size, _ in buckets) - (buckets[0][0] - 1) / 2 if buckets else 0

    def dumps(self):
        return json.dumps([self.now, list(self.buckets.items())])

    def loads(self, data):
        self.now, pairs = json.loads(data)
        self.buckets = dict(pairs)


class KeepsOneTooMany(Histograms):
    """A broken twin, which is off by one at the window's edge."""

    def is_inside(self, time):
        return self.now - time <= self.window
