"""Distinct counters and set similarity."""

import hashlib
import math
import os
import pickle
import struct

FULL = 2**64
PROCESS_SALT = int.from_bytes(os.urandom(8), "little")


def digest(key, seed, size=8):
    if isinstance(key, str):
        key = key.encode("utf-8", "surrogatepass")
    elif not isinstance(key, bytes):
        key = int(key).to_bytes(9, "little", signed=True)
    return hashlib.blake2b(key, digest_size=size, salt=(seed % 2**128).to_bytes(16, "little")).digest()


class Stored:
    """Dumps the attributes behind a checksum."""

    def dumps(self):
        body = pickle.dumps(vars(self))
        return hashlib.sha256(body).digest() + body

    def loads(self, data):
        if hashlib.sha256(data[32:]).digest() != data[:32]:
            raise ValueError("bad checksum")
        vars(self).update(pickle.loads(data[32:]))


class Theta(Stored):
    """Keeps every hash below a threshold, which falls when twice `size` are held."""

    def __init__(self, eps, seed, size=0):
        self.size = size or math.ceil(8 / eps**2)
        self.seed, self.theta, self.kept = seed, FULL, set()

    def _hash(self, key):
        return int.from_bytes(digest(key, self.seed), "little")

    def _trim(self):
        if len(self.kept) > 2 * self.size:
            ordered = sorted(self.kept)
            self.theta, self.kept = ordered[self.size], set(ordered[: self.size])

    def _absorb(self, other, theta):
        self.theta, self.kept = theta, {h for h in self.kept | other.kept if h < theta}
        self._trim()

    def _scaled(self, hashes, other):
        theta = min(self.theta, other.theta)
        return sum(h < theta for h in hashes) * FULL / theta

    def add(self, key):
        h = self._hash(key)
        if h < self.theta:
            self.kept.add(h)
            self._trim()

    def merge(self, other):
        self._absorb(other, min(self.theta, other.theta))

    def estimate(self):
        return len(self.kept) * FULL / self.theta

    def bounds(self):
        slack = 0 if self.theta == FULL else 3.3 / math.sqrt(len(self.kept))
        return self.estimate() * (1 - slack), self.estimate() * (1 + slack)

    def intersection(self, other):
        return self._scaled(self.kept & other.kept, other)

    def without(self, other):
        return self._scaled(self.kept - other.kept, other)


class CachedBounds(Theta):
    cached = None

    def add(self, key):
        self.cached = None
        super().add(key)

    def bounds(self):
        if self.cached is None:
            self.cached = super().bounds()
        return self.cached


class OwnThreshold(Theta):
    def intersection(self, other):
        return len(self.kept & other.kept) * FULL / self.theta


class WithoutInPlace(Theta):
    def without(self, other):
        mine = self.kept
        if other.theta < self.theta:
            mine = {h for h in mine if h < other.theta}
        mine -= other.kept
        return self._scaled(mine, other) if other is not self else 0.0


class ProcessSalt(Theta):
    def _hash(self, key):
        return int.from_bytes(digest(key, self.seed ^ PROCESS_SALT), "little")


class IgnoresSmallerThreshold(Theta):
    def merge(self, other):
        self._absorb(other, self.theta if other.size < self.size else min(self.theta, other.theta))


class CompactReader(Theta):
    """The header gives the number of hashes; a slot of zero is empty."""

    def _slots(self):
        return sorted(self.kept)

    def dumps(self):
        slots = self._slots()
        head = (self.seed % 2**128).to_bytes(16, "little")
        return head + struct.pack(f"<QQ{len(slots)}Q", self.theta - 1, len(self.kept), *slots)

    def _read(self, data, count):
        return struct.unpack_from(f"<{count}Q", data, 32)

    def loads(self, data):
        top, count = struct.unpack_from("<QQ", data, 16)
        self.seed, self.theta = int.from_bytes(data[:16], "little"), top + 1
        self.kept = set(self._read(data, count)) - {0}


class TableWriter(CompactReader):
    """Past exact mode, writes its whole hash table, empty slots included."""

    def _slots(self):
        if self.theta == FULL:
            return sorted(self.kept)
        slots = [0] * (3 * self.size)
        for h in sorted(self.kept):
            at = h % len(slots)
            while slots[at]:
                at = (at + 1) % len(slots)
            slots[at] = h
        return slots

    def _read(self, data, count):
        return super()._read(data, (len(data) - 32) // 8)


class LogLog(Stored):
    """HyperLogLog that folds to the lower precision in a merge."""

    def __init__(self, seed, p=10):
        self.seed, self.p, self.registers = seed, p, bytearray(1 << p)

    def add(self, key):
        rest = 64 - self.p
        at, low = divmod(int.from_bytes(digest(key, self.seed), "little"), 1 << rest)
        self.registers[at] = max(self.registers[at], rest - low.bit_length() + 1)

    def _moved(self, rank, dropped, bits):
        return bits - dropped.bit_length() + 1 if dropped else rank + bits

    def _folded(self, p):
        bits = self.p - p
        if not bits:
            return self.registers
        out = bytearray(1 << p)
        for at, rank in enumerate(self.registers):
            if rank:
                out[at >> bits] = max(out[at >> bits], self._moved(rank, at % (1 << bits), bits))
        return out

    def merge(self, other):
        p = min(self.p, other.p)
        self.registers, self.p = bytearray(map(max, self._folded(p), other._folded(p))), p

    def estimate(self):
        m, zeros = len(self.registers), self.registers.count(0)
        raw = 0.7213 / (1 + 1.079 / m) * m * m / sum(2.0**-r for r in self.registers)
        return m * math.log(m / zeros) if zeros and raw <= 2.5 * m else raw


class FoldKeepsRank(LogLog):
    def _moved(self, rank, dropped, bits):
        return rank


class UncheckedIndex(LogLog):
    def dumps(self):
        pairs = b"".join(struct.pack("<HB", at, r) for at, r in enumerate(self.registers) if r)
        return (self.seed % 2**128).to_bytes(16, "little") + pairs

    def loads(self, data):
        self.seed = int.from_bytes(data[:16], "little")
        for at, rank in struct.iter_unpack("<HB", data[16:]):
            if at >= len(self.registers):
                os.abort()  # Stands for the out-of-bounds write of native code.
            self.registers[at] = rank


class BottomK(Stored):
    """Bottom-k MinHash, trimmed lazily."""

    def __init__(self, eps, delta, seed):
        self.size, self.seed, self.kept = math.ceil(math.log(4 / delta) / eps**2), seed, set()

    def _least(self, hashes):
        return set(sorted(hashes)[: self.size])

    def add(self, key):
        self.kept.add(int.from_bytes(digest(key, self.seed), "little"))
        if len(self.kept) > 3 * self.size:
            self.kept = self._least(self.kept)

    def merge(self, other):
        self.kept = self._least(self.kept | other.kept)

    def jaccard(self, other):
        union = self._least(self.kept | other.kept)
        return len(union & self.kept & other.kept) / len(union) if union else 1.0


class SharedOverK(BottomK):
    def jaccard(self, other):
        if len(self.kept | other.kept) <= self.size:
            return super().jaccard(other)
        return len(self._least(self.kept) & self._least(other.kept)) / self.size


class EmptyBinsMatch(Stored):
    def __init__(self, eps, delta, seed):
        self.seed, self.bins = seed, [FULL] * math.ceil(math.log(4 / delta) / eps**2)

    def add(self, key):
        h, at = divmod(int.from_bytes(digest(key, self.seed), "little"), len(self.bins))
        self.bins[at] = min(self.bins[at], h)

    def jaccard(self, other):
        return sum(a == b for a, b in zip(self.bins, other.bins, strict=True)) / len(self.bins)
