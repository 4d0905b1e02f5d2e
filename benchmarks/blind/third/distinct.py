"""Counters of distinct keys, sound and faulty."""

import hashlib
import math
import random


class Packed:
    """HyperLogLog with Ertl's estimator, saved at six bits a register."""

    def __init__(self, std_error, seed):
        self.bits, self.salt = self.precision(std_error), int(seed).to_bytes(8, "little")
        self.registers = [0] * 2**self.bits

    def precision(self, std_error):
        return math.ceil(2 * math.log2(1.2 / std_error))

    def hash(self, data):
        return int.from_bytes(hashlib.blake2b(data, digest_size=8).digest(), "little")

    def add(self, key):
        index, rest = divmod(self.hash(self.salt + b"%d" % key), 2 ** (64 - self.bits))
        self.registers[index] = max(self.registers[index], 65 - self.bits - rest.bit_length())

    def estimate(self):
        m, empty = len(self.registers), self.registers.count(0) / len(self.registers)
        sigma = empty + sum(empty ** (2**j) * 2 ** (j - 1) for j in range(1, 30))
        mass = m * sigma + sum(2.0**-rank for rank in self.registers if rank)
        return 0 if empty == 1 else m * m / (2 * math.log(2) * mass)

    def merge(self, other):
        self.registers = list(map(max, self.registers, other.registers))

    def dumps(self):
        number = sum(rank << 6 * i for i, rank in enumerate(self.registers))
        return self.salt + number.to_bytes(6 * len(self.registers) // 8, "little")

    def read(self, data, byte, shift):
        return int.from_bytes(data[byte : byte + 2], "little") >> shift & 63

    def loads(self, data):
        self.salt = bytes(data[:8])
        self.registers = [self.read(data, *divmod(64 + 6 * i, 8)) for i in range(len(self.registers))]
        return self


class PrecisionRoundedDown(Packed):
    def precision(self, std_error):
        return int(2 * math.log2(1.04 / std_error))


class ReadsOneByte(Packed):
    def read(self, data, byte, shift):
        return data[byte] >> shift & 63


class MergeStopsShort(Packed):
    def merge(self, other):
        self.registers[:-1] = map(max, self.registers[:-1], other.registers)


class NoFinalMix(Packed):
    def hash(self, data):
        value = 0xCBF29CE484222325
        for byte in data:
            value = (value ^ byte) * 0x100000001B3 % 2**64
        return value


class CoinFlips:
    """The sampler of Chakraborty, Vinodchandran and Meel. It has no hash, so a repeat may move its answer."""

    def __init__(self, eps, delta, seed):
        self.size, self.rng = math.ceil(5 * math.log(2 / delta) / eps**2), random.Random(int(seed))
        self.kept, self.rate = set(), 1.0

    def lose(self, key):
        self.kept.discard(key)

    def add(self, key):
        if self.rng.random() < self.rate:
            self.kept.add(key)
        else:
            self.lose(key)
        while len(self.kept) > self.size:
            self.kept, self.rate = {key for key in self.kept if self.rng.random() < 0.5}, self.rate / 2

    def estimate(self):
        return len(self.kept) / self.rate


class RepeatsGetMoreChances(CoinFlips):
    def lose(self, key):
        pass
