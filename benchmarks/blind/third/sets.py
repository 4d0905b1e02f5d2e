"""Filters, reconcilers and samplers, sound and faulty."""

import hashlib
import itertools
import math
import struct

PRIME = 2**61 - 1


def words(seed, key, count):
    return struct.unpack(f"<{count}Q", hashlib.shake_128(b"%d %d" % (seed, key)).digest(8 * count))


class Probing:
    """Short hashes with their counts, in a table with linear probing that is at most 80% full."""

    def __init__(self, capacity, fp_rate, seed):
        self.seed, self.size = seed, capacity * 5 // 4 + 2
        self.span, self.slots = self.size * math.ceil(2 / fp_rate), {}

    def find(self, mark):
        place = mark % self.size
        while place in self.slots and self.slots[place][0] != mark:
            place = (place + 1) % self.size
        return place

    def mark(self, key):
        return words(self.seed, key, 1)[0] % self.span

    def stored(self, mark):
        return mark

    def add(self, key):
        place = self.find(mark := self.mark(key))
        if place not in self.slots and len(self.slots) == self.size - 1:
            return False
        self.slots.setdefault(place, [self.stored(mark), 0])[1] += 1
        return True

    def contains(self, key):
        return self.find(self.mark(key)) in self.slots

    def remove(self, key):
        if (place := self.find(self.mark(key))) in self.slots:
            self.slots[place][1] -= 1
            if not self.slots[place][1]:
                del self.slots[place]
                self.close(place)

    def following(self, place):
        return (place + 1) % self.size

    def close(self, place):
        while (place := self.following(place)) in self.slots:
            entry = self.slots.pop(place)
            self.slots[self.find(entry[0])] = entry


class RepairStopsAtEnd(Probing):
    def following(self, place):
        return place + 1


class WideMarksCut(Probing):
    def stored(self, mark):
        return mark % 2**32


class Sweeping:
    """An invertible table of sums, built only when asked, and swept until nothing more peels."""

    sweeps = 1000

    def __init__(self, k, seed):
        self.seed, self.width, self.keys = seed, k // 2 + 10, set()

    def add(self, key):
        self.keys.add(int(key))

    def enter(self, cells, key, sign):
        check, *places = words(self.seed, key, 5)
        for row, word in enumerate(places):
            count, total, checks = cells[place := row * self.width + word % self.width]
            cells[place] = count + sign, total + sign * key, checks + sign * check

    def difference(self, other):
        cells, found = [(0, 0, 0)] * (4 * self.width), []
        for key in self.keys ^ other.keys:
            self.enter(cells, key, 1 if key in self.keys else -1)
        for _ in range(self.sweeps):
            before = len(found)
            for count, total, checks in cells:
                if abs(count) == 1 and words(self.seed, count * total, 5)[0] == count * checks:
                    found.append(count * total)
                    self.enter(cells, count * total, -count)
            if len(found) == before:
                break
        return None if any(map(any, cells)) else found


class OneSweep(Sweeping):
    sweeps = 1


class TrustsSizeAndSum(Sweeping):
    def difference(self, other):
        same = len(self.keys) == len(other.keys) and sum(self.keys) == sum(other.keys)
        return [] if same else super().difference(other)


class Growing:
    """A sampler whose lists of levels grow on demand. A repetition succeeds at least two times in three."""

    def __init__(self, delta, seed):
        self.seed, self.rows = seed, [[] for _ in range(math.ceil(math.log(1 / delta, 3)) + 2)]

    def reduce(self, value):
        return value % PRIME

    def plus(self, a, b):
        return a[0] + b[0], a[1] + b[1], self.reduce(a[2] + b[2])

    def update(self, index, weight):
        mark, *draws = words(self.seed, index, len(self.rows) + 1)
        cell = int(weight), int(weight) * int(index), self.reduce(int(weight) * mark)
        for row, draw in zip(self.rows, draws, strict=True):
            level = 64 - draw.bit_length()
            row += [(0, 0, 0)] * (level + 1 - len(row))
            row[level] = self.plus(row[level], cell)

    def pairs(self, mine, theirs):
        return itertools.zip_longest(mine, theirs, fillvalue=(0, 0, 0))

    def merge(self, other):
        for mine, theirs in zip(self.rows, other.rows, strict=True):
            mine[:] = [self.plus(a, b) for a, b in self.pairs(mine, theirs)]

    def sample(self):
        for row in self.rows:
            total, moment, check = next(filter(any, reversed(row)), (0, 0, 0))
            if total and check == self.reduce(total * words(self.seed, moment // total, 1)[0]):
                return moment // total, total
        return None


class MergeZipsLevels(Growing):
    def pairs(self, mine, theirs):
        return zip(mine, theirs, strict=False)


class SignedRemainder(Growing):
    def reduce(self, value):
        return value % PRIME if value >= 0 else -(-value % PRIME)
