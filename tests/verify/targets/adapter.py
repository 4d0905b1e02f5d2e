"""A program for the tests: a spike's sketch and decoder, and an exact counter. Its arguments make it stray.

adapter.py [ON_ZERO [GREETING]], where ON_ZERO is a statement that runs when a vector is zero.
"""

import json
import os
import random
import sys
import time


class Everything:
    def __init__(self, n=0, seed=0):
        self.n, self.counts = n, {}
        self.gain = random.Random(seed).uniform(1, 2)

    def measure(self, x):
        stray(x)
        return [self.gain * sum(x), self.gain * sum(index * value for index, value in enumerate(x))]

    def recover(self, y):
        return [y[0] / self.gain if y[0] and i == round(y[1] / y[0]) else 0 for i in range(self.n)]

    def solve(self, matrix, y):
        stray(y)
        columns = list(zip(*matrix, strict=True))
        fits = [dot(column, y) / dot(column, column) for column in columns]
        best = max(range(len(fits)), key=lambda index: fits[index] * dot(columns[index], y))
        return [fit * (index == best) for index, fit in enumerate(fits)]

    def update(self, key, weight):
        self.counts[key] = self.counts.get(key, 0) + weight

    def query(self, key):
        return self.counts.get(key, 0)

    def heavy(self):
        return [str(key) for key in self.counts] or None

    def dumps(self):
        return list(self.counts.items())

    def loads(self, data):
        self.counts = dict(data)

    def merge(self, number):
        for key, count in objects[number].dumps():
            self.update(key, count)

    def sleep(self, seconds):
        time.sleep(seconds)

    def echo(self, value):
        return value


def dot(first, second):
    return sum(a * b for a, b in zip(first, second, strict=True))


def stray(vector):
    if not any(vector) and len(sys.argv) > 1:
        exec(sys.argv[1])


def play(number, method, *arguments):
    try:
        if method != "new":
            return getattr(objects[number], method)(*arguments)
        objects[number] = Everything(**arguments[0])
    except Exception as error:
        return {"error": repr(error)}
    return None


if __name__ == "__main__":
    objects = {}
    with open("starts", "a") as starts:
        print(os.getpid(), file=starts)
    methods = ["measure", "recover", "solve", "update", "query"]
    greeting = {"protocol": 1, "methods": methods, "params": ["n", "seed"]}
    print(json.dumps(greeting | json.loads(sys.argv[2] if len(sys.argv) > 2 else "{}")), flush=True)
    for line in sys.stdin:
        print(json.dumps([play(*step) for step in json.loads(line)]), flush=True)
