"""Membership filters."""

import hashlib
import math
import struct
import zlib
from itertools import groupby

REVERSED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


def digest(key, seed, size=8):
    if isinstance(key, str):
        key = key.encode("utf-8", "surrogatepass")
    elif not isinstance(key, bytes):
        key = int(key).to_bytes(9, "little", signed=True)
    return hashlib.blake2b(key, digest_size=size, salt=(seed % 2**128).to_bytes(16, "little")).digest()


class Bloom:
    """Reads its own checksummed bytes, and the text that `HexWriter` writes."""

    def __init__(self, capacity, fp_rate, seed):
        bits = -4 * capacity / math.log(1 - (fp_rate / 4) ** 0.25)
        self.seed, self.bits = seed % 2**128, bytearray(int(bits / 8) + 32)

    def _bytes(self, key):
        return key

    def _cells(self, key):
        m = 8 * len(self.bits)
        return [h % m for h in struct.unpack("<4I", digest(self._bytes(key), self.seed, 16))]

    def add(self, key):
        for cell in self._cells(key):
            self.bits[cell >> 3] |= 1 << (cell & 7)

    def contains(self, key):
        return all(self.bits[cell >> 3] >> (cell & 7) & 1 for cell in self._cells(key))

    def merge(self, other):
        self.bits = bytearray(a | b for a, b in zip(self.bits, other.bits, strict=True))

    def dumps(self):
        body = self.seed.to_bytes(16, "little") + self.bits
        return b"B" + struct.pack("<I", zlib.crc32(body)) + body

    def loads(self, data):
        data = data.encode() if isinstance(data, str) else bytes(data)
        if data[:1] == b"H":
            _, seed, bits = data.decode().split(":")
            seed, bits = int(seed), bytes.fromhex(bits).translate(REVERSED)
        elif data[:5] == b"B" + struct.pack("<I", zlib.crc32(data[5:])):
            seed, bits = int.from_bytes(data[5:21], "little"), data[21:]
        else:
            raise ValueError("bad checksum")
        if len(bits) != len(self.bits):
            raise ValueError("wrong length")
        self.seed, self.bits = seed, bytearray(bits)


class HexWriter(Bloom):
    """An older format: text, with the most significant bit first."""

    def dumps(self):
        return f"H:{self.seed}:{self.bits.translate(REVERSED).hex()}"


class BuiltinHash(Bloom):
    def _bytes(self, key):
        return hash(key) if isinstance(key, str) else key


class ModifiedUtf8Port(Bloom):
    """Hashes text in Java's modified UTF-8: NUL takes two bytes, and astral characters six."""

    def _bytes(self, key):
        units = key.encode("utf-16-le", "surrogatepass")
        text = "".join(map(chr, struct.unpack(f"<{len(units) // 2}H", units)))
        return text.encode("utf-8", "surrogatepass").replace(b"\0", b"\xc0\x80")


class Xor:
    """An xor filter of 8-bit fingerprints, built once."""

    def __init__(self, keys, seed):
        keys = self._unique(keys)
        self.third = int(0.45 * len(keys)) + 16
        for attempt in range(40):
            self.seed = seed + (attempt << 80)
            if self._build([self._cells(key) for key in keys]):
                return
        raise RuntimeError("too many attempts")

    def _unique(self, keys):
        return list(dict.fromkeys(keys))

    def _cells(self, key):
        a, b, c, mark = struct.unpack("<4I", digest(key, self.seed, 16))
        t = self.third
        return (a % t, t + b % t, 2 * t + c % t), mark & 255

    def _build(self, edges):
        degree, which = [0] * (3 * self.third), [0] * (3 * self.third)
        for index, (cells, _) in enumerate(edges):
            for cell in cells:
                degree[cell] += 1
                which[cell] ^= index
        ready, peeled = [cell for cell, d in enumerate(degree) if d == 1], []
        while ready:
            own = ready.pop()
            if degree[own] == 1:
                index = which[own]
                peeled.append((own, index))
                for cell in edges[index][0]:
                    degree[cell] -= 1
                    which[cell] ^= index
                    if degree[cell] == 1:
                        ready.append(cell)
        self.table = table = bytearray(len(degree))
        for own, index in reversed(peeled):
            (a, b, c), mark = edges[index]
            table[own] = mark ^ table[a] ^ table[b] ^ table[c]
        return len(peeled) == len(edges)

    def contains(self, key):
        (a, b, c), mark = self._cells(key)
        return self.table[a] ^ self.table[b] ^ self.table[c] == mark


class AdjacentRepeatsOnly(Xor):
    def _unique(self, keys):
        return [key for key, _ in groupby(keys)]
