"""Count-min sketches and summaries of heavy hitters, sound and faulty."""

import hashlib
import json
import math
import struct


class CountMin:
    """Remembers its answers until the next change."""

    def __init__(self, eps, delta, seed):
        self.salt, self.table, self.answers = int(seed).to_bytes(8, "little"), {}, {}
        self.width, self.depth = math.ceil(4 / eps), math.ceil(math.log(1 / delta))

    def encode(self, key):
        return str(key).encode("utf-8", "surrogatepass")

    def cells(self, key):
        digest = hashlib.shake_128(self.salt + self.encode(key)).digest(4 * self.depth)
        return enumerate(word % self.width for word in struct.unpack(f"<{self.depth}I", digest))

    def plus(self, count, weight):
        return count + weight

    def forget(self, key):
        self.answers.clear()

    def update(self, key, weight):
        self.forget(key)
        for cell in self.cells(key):
            self.table[cell] = self.plus(self.table.get(cell, 0), int(weight))

    def query(self, key):
        if key not in self.answers:
            self.answers[key] = min(self.table.get(cell, 0) for cell in self.cells(key))
        return self.answers[key]

    def merge(self, other):
        self.answers.clear()
        for cell, count in list(other.table.items()):
            self.table[cell] = self.plus(self.table.get(cell, 0), count)


class ExactFront(CountMin):
    """Counts its first eight keys exactly. A merge moves those that the two do not share to the table."""

    def __init__(self, eps, delta, seed):
        super().__init__(eps, delta, seed)
        self.front, self.room = {}, 8

    def update(self, key, weight):
        if key in self.front or len(self.front) < self.room:
            self.front[key] = self.front.get(key, 0) + int(weight)
        else:
            super().update(key, weight)

    def query(self, key):
        return self.front[key] if key in self.front else super().query(key)

    def staying(self, other):
        return self.front.keys() & other.front.keys()

    def merge(self, other):
        super().merge(other)
        held = [*self.front.items(), *other.front.items()]
        self.front, self.room = dict.fromkeys(self.staying(other), 0), 0
        for key, count in held:
            self.update(key, count)


class FrontsUnited(ExactFront):
    def staying(self, other):
        return self.front.keys() | other.front.keys()


class ForgetsOneAnswer(CountMin):
    def forget(self, key):
        self.answers.pop(key, None)


class LengthInCharacters(CountMin):
    def encode(self, key):
        return super().encode(key)[: len(key)]


class SingleCells(CountMin):
    def plus(self, count, weight):
        return struct.unpack("f", struct.pack("f", count + weight))[0]


class GuardsBeforeAdding(CountMin):
    def plus(self, count, weight):
        return count if count == 2**32 - 1 else (count + weight) % 2**32


class Lossy:
    """Lossy counting with weights. It holds upper bounds, and a newcomer starts at what it may have lost."""

    def __init__(self, phi, eps):
        self.phi, self.width, self.total, self.bounds = phi, math.ceil(2 / eps), 0, {}

    def start(self):
        return self.total // self.width

    def update(self, key, weight):
        key, before = int(key), self.total // self.width
        self.bounds[key] = self.bounds.get(key, self.start()) + int(weight)
        self.total += int(weight)
        if (level := self.total // self.width) > before:
            self.bounds = {name: bound for name, bound in self.bounds.items() if bound > level}

    def heavy(self):
        return [key for key, bound in self.bounds.items() if bound > (self.phi - 1e-12) * self.total]

    def dumps(self):
        return json.dumps([self.total, self.bounds]).encode()

    def loads(self, data):
        self.total, bounds = json.loads(data)
        self.bounds = {int(key): bound for key, bound in bounds.items()}
        return self


class NewcomerStartsAtZero(Lossy):
    def start(self):
        return 0


class KeysLoadAsText(Lossy):
    def loads(self, data):
        self.total, self.bounds = json.loads(data)
        return self
