"""Keys and values as functions of a seed and a place, so that a stream of any length is never stored.

A place is a row and a column. Each source has a table with an entry for every column, and combines it with
one number for the row, so a block of keys costs a few passes of NumPy. A *pattern* is the plain data that
chooses a source. Stand-alone scripts copy these classes, so they use nothing else of ours.
"""

import random
from collections.abc import Iterator
from typing import Any

import numpy as np


def rows(start: int, stop: int, width: int) -> Iterator[tuple[int, slice]]:
    """The places from ``start`` up to ``stop``, as rows and their columns.

    >>> list(rows(6, 13, 4))
    [(1, slice(2, 4, None)), (2, slice(0, 4, None)), (3, slice(0, 1, None))]
    """
    for row in range(start // width, -(-stop // width)):
        yield row, slice(max(start - row * width, 0), min(stop - row * width, width))


def joined(parts: list[Any]) -> Any:
    """Arrays as one array, or lists as one list."""
    if len(parts) == 1:
        return parts[0]
    if parts and isinstance(parts[0], np.ndarray):
        return np.concatenate(parts)
    return [item for part in parts for item in part]


def split(text: str, pattern: Any) -> list[Any]:
    return text.encode().split(b" ") if pattern["type"] == "bytes" else text.split(" ")


class Scattered:
    """Distinct numbers of ``bits`` bits that look random, shifted into ``low`` to ``high``.

    The low bits of a table entry name its column, and the row goes one-to-one into the other bits. So
    two places never share a number, and the stirring that follows is one-to-one too.
    """

    def __init__(self, pattern: Any, seed: int) -> None:
        rng, draw = np.random.default_rng(seed), random.Random(seed)
        self.bits = pattern["bits"]
        self.column_bits = min(self.bits, 15)
        self.width = 2**self.column_bits
        self.table = rng.bit_generator.random_raw(self.width) << self.column_bits
        self.table |= rng.permutation(self.width).astype(np.uint64)
        # A second new array for each block would make the allocator return and fetch its pages every time.
        self.spare = np.empty_like(self.table)
        self.odd = [draw.getrandbits(64) | 1 for _ in range(4)]
        self.origin = draw.randint(pattern["low"], pattern["high"] + 1 - 2**self.bits)

    def row(self, row: int, columns: slice) -> Any:
        bits = self.bits - self.column_bits
        for odd in self.odd[1:]:
            row = (row + (odd >> 1)) * odd % 2**bits
            row ^= row >> (bits // 2 + 1)
        numbers = self.table[columns] ^ np.uint64(row << self.column_bits)
        numbers *= np.uint64(self.odd[0])
        if self.bits < 64:
            numbers &= np.uint64(2**self.bits - 1)
        numbers ^= np.right_shift(numbers, self.bits // 2 + 1, out=self.spare[columns])
        if self.bits < 64:
            numbers += np.uint64(self.origin % 2**64)
        return numbers.view(np.int64)


class Spaced:
    """Numbers ``stride`` apart, each moved up by less than ``jitter``, from one of the ``origins``."""

    def __init__(self, pattern: Any, seed: int) -> None:
        first, step, choices = pattern["origins"]
        self.origin = first + step * random.Random(seed).randrange(choices)
        self.stride, self.width = pattern["stride"], 2**15
        self.table = np.arange(self.width, dtype=np.uint64) * np.uint64(self.stride % 2**64)
        self.table += np.random.default_rng(seed).integers(
            pattern["jitter"], size=self.width, dtype=np.uint64
        )

    def row(self, row: int, columns: slice) -> Any:
        first = self.origin + row * self.width * self.stride
        return (self.table[columns] + np.uint64(first % 2**64)).view(np.int64)


class Words:
    """Scattered numbers in hexadecimal digits, between a ``prefix`` and a ``suffix``."""

    def __init__(self, pattern: Any, seed: int) -> None:
        self.pattern, self.numbers = pattern, Scattered(pattern, seed)
        self.width = self.numbers.width

    def row(self, row: int, columns: slice) -> Any:
        prefix, suffix = self.pattern["prefix"], self.pattern["suffix"]
        text = " " + self.numbers.row(row, columns).astype(">u8").tobytes().hex(" ", 8)
        if prefix or suffix or self.pattern["bits"] < 64:
            zeros = "0" * (16 - self.pattern["bits"] // 4)
            text = text.replace(f" {zeros}", f"{suffix} {prefix}") + suffix
        return split(text, self.pattern)[1:] if columns.start < columns.stop else []


class Numbered:
    """Consecutive numerals of ``digits`` digits, after a ``prefix``."""

    def __init__(self, pattern: Any, seed: int) -> None:
        self.pattern, self.width = pattern, 10**4
        self.first_row = 10 ** (pattern["digits"] - 5) + random.Random(seed).randrange(pattern["origins"])
        self.table = "".join(f" #{column:04}" for column in range(self.width))

    def row(self, row: int, columns: slice) -> Any:
        ends = self.table[6 * columns.start : 6 * columns.stop]
        text = ends.replace("#", f"{self.pattern['prefix']}{self.first_row + row}")
        return split(text, self.pattern)[1:]


class Keys:
    """An endless row of distinct keys: integers in arrays, and text or bytes in lists."""

    def __init__(self, pattern: Any, seed: int) -> None:
        sources = {"scattered": Scattered, "spaced": Spaced, "words": Words, "numbered": Numbered}
        self.source: Any = sources[pattern["source"]](pattern, seed)

    def between(self, start: int, stop: int) -> Any:
        if start == stop:
            return self.source.row(0, slice(0, 0))
        return joined([self.source.row(*part) for part in rows(start, stop, self.source.width)])


class Values:
    """Real numbers whose exact ranks are known at every length.

    A place has a whole *level*: its column's entry in a table plus its row's offset. Its value is a
    function of the level that never falls, so ranks are found by counting in the table, row by row.
    """

    def __init__(self, pattern: Any, seed: int) -> None:
        rng, self.pattern, self.width = np.random.default_rng(seed), pattern, 2**15
        count = -(-pattern["length"] // self.width)
        columns, numbers = np.arange(self.width), np.arange(count)
        self.table = pattern["along"] * columns + rng.integers(pattern["scatter"], size=self.width)
        self.offsets = pattern["across"] * numbers + rng.integers(pattern["jolt"], size=count)
        # Rows that begin anywhere in a random table do not fall in step with a sketch's buffers.
        self.turns = rng.integers(1 if pattern["along"] else self.width, size=count)
        self.table -= self.table.min()
        self.offsets -= self.offsets.min()
        self.levels = int(self.table.max() + self.offsets.max()) + 1
        self.ordered, self.table = np.sort(self.table), np.tile(self.table, 2).astype(float)
        low, high = pattern["range"]
        inset = (high - low) * 0.01 * rng.random(2) * min(abs(low / high), 1)
        self.low, self.high = low + inset[0], high - inset[1]

    def value(self, levels: Any) -> Any:
        """It overwrites the levels."""
        if self.pattern["geometric"]:
            levels *= np.log2(self.high / self.low) / self.levels
            values = np.multiply(np.exp2(levels, out=levels), self.low, out=levels)
        else:
            levels *= (self.high - self.low) / self.levels
            values = np.add(levels, self.low, out=levels)
        if self.pattern["hole"]:  # Magnitudes below it lie outside the domain.
            values[np.abs(values) < self.pattern["hole"]] = 0
        if self.pattern["single"]:
            values[:] = values.astype(np.float32)
        return values

    def entries(self, row: int, columns: slice) -> Any:
        return self.table[self.turns[row] :][columns] + self.offsets[row]

    def between(self, start: int, stop: int) -> Any:
        return self.value(joined([self.entries(*part) for part in rows(start, stop, self.width)]))

    def at_ranks(self, ranks: Any, length: int) -> Any:
        """The values of these ranks, counted from 0, among the first ``length``."""
        up_to, wanted = self.counter(length), np.asarray(ranks)
        return self.value(self.first_levels(lambda levels: up_to(levels) > wanted, len(wanted)).astype(float))

    def below(self, values: Any, length: int) -> Any:
        """How many of the first ``length`` are less than each of these."""
        levels = self.first_levels(lambda levels: self.value(levels.astype(float)) >= values, len(values))
        return self.counter(length)(levels - 1)

    def counter(self, length: int) -> Any:
        """A function that says how many of the first ``length`` are at most each of some levels."""
        whole, rest = divmod(length, self.width)
        last = np.sort(self.entries(whole, slice(0, rest))) if rest else np.zeros(0)
        offsets = np.sort(self.offsets[:whole])[::-1]
        return lambda levels: (
            np.searchsorted(self.ordered, levels[:, None] - offsets, "right").sum(axis=1)
            + np.searchsorted(last, levels, "right")
        )

    def first_levels(self, is_enough: Any, count: int) -> Any:
        """So many bisections at once. One for which no level is enough ends just past the last."""
        low, high = np.zeros(count, np.int64), np.full(count, self.levels)
        while (low < high).any():
            enough = is_enough(middle := (low + high) // 2) | (low == high)
            low, high = np.where(enough, low, middle + 1), np.where(enough, middle, high)
        return low
