"""Compiled sketches that take batches: sound ones, and ones whose hash is too short."""

import math
import os
import time

import numpy as np
from numba import njit, uint64
from numba.cpython.unsafe.numbers import trailing_zeros

PRECISION = 14


class Timed:
    """Adds up the processor time of its compiled loops, and leaves that in the file SECONDS_FILE, if any."""

    seconds = 0.0

    def timed(self, loop, *arguments):
        started = time.process_time()
        answer = loop(*arguments)
        self.seconds += time.process_time() - started
        return answer

    def close(self):
        if path := os.environ.get("SECONDS_FILE"):
            with open(path, "a") as file:
                print(self.seconds, file=file)


@njit(inline="always")
def mix(x):
    x = (x ^ (x >> uint64(32))) * uint64(0xD6E8FEB86659FD93)
    x = (x ^ (x >> uint64(32))) * uint64(0xD6E8FEB86659FD93)
    return x ^ (x >> uint64(32))


@njit(inline="always")
def hashed(key, salt, bits):
    """A hash of ``bits`` bits."""
    return mix(mix(uint64(key)) ^ salt) >> uint64(64 - bits)


@njit(cache=True)
def raise_registers(registers, keys, salt, bits, widened):
    stop = uint64(1) << uint64((64 if widened else bits) - PRECISION)
    for key in keys:
        code = hashed(key, salt, bits)
        if widened:
            code = mix(code)
        rank = trailing_zeros(code >> uint64(PRECISION) | stop) + uint64(1)
        place = code & uint64(2**PRECISION - 1)
        if rank > registers[place]:
            registers[place] = rank


class HyperLogLog(Timed):
    """2¹⁴ registers, for a standard error of 0.81%, with the estimator of Ertl (2017) for small counts."""

    bits, widened = 64, False

    def __init__(self, seed):
        self.salt, self.registers = np.uint64(seed), np.zeros(2**PRECISION, np.uint8)

    def add_many(self, keys):
        self.timed(raise_registers, self.registers, keys, self.salt, self.bits, self.widened)

    def merge(self, other):
        np.maximum(self.registers, other.registers, out=self.registers)

    def estimate(self):
        counts, size = np.bincount(self.registers), len(self.registers)
        if counts[0] == size:
            return 0.0
        empty = counts[0] / size
        for_empty = empty + sum(empty ** (2**power) * 2 ** (power - 1) for power in range(1, 24))
        return size**2 / math.log(4) / (size * for_empty + counts[1:] @ 0.5 ** np.arange(1, len(counts)))


class HyperLogLog32(HyperLogLog):
    """A 32-bit hash, widened to 64 bits. Keys that collide are lost: 11% of 10⁹."""

    bits, widened = 32, True


class Saturating32(HyperLogLog):
    """A 32-bit hash as it is. Its registers run out of range, which costs only 1.2% at 10⁹."""

    bits = 32


@njit(cache=True)
def visit(words, keys, salt, bits, hashes, independent, adding):
    size, found = uint64(64 * len(words)), np.ones(len(keys), np.bool_)
    for place, key in enumerate(keys):
        code = mix(hashed(key, salt, bits))
        step = mix(code)
        for _ in range(hashes):
            bit = (mix(code) if independent else code) % size
            word, mask = bit >> uint64(6), uint64(1) << (bit & uint64(63))
            if adding:
                words[word] |= mask
            elif not words[word] & mask:
                found[place] = False
                break
            code += step
    return found


class Bloom(Timed):
    bits, independent = 64, True

    def __init__(self, capacity, fp_rate, seed):
        self.salt, self.hashes = np.uint64(seed), max(round(-math.log2(fp_rate)), 1)
        self.words = np.zeros(math.ceil(-capacity * math.log(fp_rate) / math.log(2) ** 2 / 64), np.uint64)

    def add_many(self, keys):
        self.timed(visit, self.words, keys, self.salt, self.bits, self.hashes, self.independent, True)

    def contains_many(self, keys):
        return self.timed(visit, self.words, keys, self.salt, self.bits, self.hashes, self.independent, False)


class Bloom32(Bloom):
    """All of a key's places follow from 32 bits."""

    bits = 32


class DoubleHashedBloom(Bloom):
    """A key's places are evenly spaced, which a small table with a tiny rate cannot afford."""

    independent = False
