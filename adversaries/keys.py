"""Styles of keys: random ones, and ones with the structure that weak hashes preserve."""

import string
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from adversaries.family import Rng

Key = int | str | bytes

SMALLEST, LARGEST = -(2**63), 2**63 - 1
PLAIN, RISING, FALLING = "random keys", "random keys in rising order", "random keys in falling order"

ATTACKS = {
    "order": "code that is wrong on keys that arrive sorted",
    "strides": "hashes that keep arithmetic progressions",
    "bits": "hashes that drop or fold some of a key's bits",
    "extreme-keys": "signs and the ends of the range of keys",
    "affixes": "hashes that read only part of a long key",
    "scripts": "hashes that drop or narrow characters or bytes above 127",
    "spellings": "hashes blind to case, order, padding or NUL",
}

_SPECIAL: dict[str, tuple[Key, ...]] = {
    "int": (0, -1, 1, 2**31, -(2**31), 2**32),
    "str": ("", " ", "0", "\0", "é", "名", "😀", "None", "x" * 5000),
    "bytes": (b"", b" ", b"\0", b"\0" * 4, b"\0" * 8, b"\xff", b"\xff" * 8, b"x" * 5000),
}
_SCRIPTS = {
    "Greek": (0x3B1, 24),
    "Cyrillic": (0x430, 32),
    "Chinese": (0x4E00, 20_000),
    "emoji": (0x1F600, 64),
}
_NORMAL_FORMS = {
    "in how an accent is composed": ("{}\u00e9", "{}e\u0301"),
    "by a letter's accent": ("\u00e9{}", "e{}"),
    "by a ligature": ("{}\ufb01", "{}fi"),
    "in a letter's width": ("\uff41{}", "a{}"),
    "by a sharp s": ("{}\u00df", "{}ss"),
    "in the case of a Greek letter": ("{}\u03a9", "{}\u03c9"),
    "by a leading space": (" {}", "{}"),
    "in their inner spaces": ("a {}", "a  {}"),
    "by a trailing newline": ("{}\n", "{}"),
    "in a line's ending": ("a\r\n{}", "a\n{}"),
    "by an invisible character": ("\ufeff{}", "{}"),
    "in punctuation": ("a-{}", "a_{}"),
    "by a trailing slash": ("{}/", "{}"),
    "by percent-encoding": ("%41{}", "A{}"),
}
_PLENTY = 2**62
# Up to here, the remainder of 64 random bits is uniform to within 2^-24.
_UNBIASED_SPAN = 2**40
# Among fewer keys, one collision of a fixed hash would set the rate for a whole style.
_FEWEST_UNSEEDED = 256

#: Gives about so many keys, perhaps with repeats.
Source = Callable[[int, Rng], list[Any]]


@dataclass(frozen=True)
class Style:
    #: The family that tries it; empty for a style that only serves others.
    family: str
    #: Gives exactly so many keys, at most ``room``.
    draw: Source
    room: int
    #: Keys come in groups of this many that are nearly the same, or otherwise related.
    group: int = 1


@dataclass(frozen=True)
class KeySpace:
    type: str = "int"
    #: An integer's value, or the length of text or bytes.
    range: tuple[int, int] | None = None
    #: Without a seed, two draws must share few keys, or the same few hash values would decide both.
    seeded: bool = True
    #: Whether a progression may leave no gaps. A fixed linear hash treats all such draws alike.
    dense: bool = True

    @property
    def ends(self) -> tuple[int, int]:
        return self.range or ((SMALLEST, LARGEST) if self.type == "int" else (0, _PLENTY))

    def holds(self, key: Any) -> bool:
        low, high = self.ends
        return type(key).__name__ == self.type and bool(
            low <= (key if self.type == "int" else len(key)) <= high
        )

    def special(self) -> list[Key]:
        """Keys that code is apt to use as a sentinel."""
        low, high = self.ends
        edges: tuple[Key, ...] = (low, high)
        if self.type != "int":
            edges = tuple(
                self._typed("y" * length) for length in (low, high) if self.range and length <= 10**5
            )
        return list(filter(self.holds, dict.fromkeys((*_SPECIAL[self.type], *edges))))

    def styles(self, own: Mapping[str, Style]) -> dict[str, Style]:
        """Every style that fits, by its label.

        A kind's ``own`` come after, or in place of, the usual ones.
        """
        found = {**dict(self._integers() if self.type == "int" else self._texts()), **own}
        plain, always = found[PLAIN], {PLAIN, RISING, *(label for label in own if own[label].room)}
        found[RISING] = Style("order", lambda count, rng: sorted(plain.draw(count, rng)), plain.room)
        found[FALLING] = Style("order", lambda count, rng: found[RISING].draw(count, rng)[::-1], plain.room)
        return {label: style for label, style in found.items() if style.room >= 2 or label in always}

    def _room(self, family: str, available: int) -> int:
        if self.seeded:
            return min(available, _PLENTY)
        return 0 if family and available < _FEWEST_UNSEEDED else min(max(available // 16, 1), _PLENTY)

    def window(self, family: str, low: int, high: int) -> Style:
        low, high = max(low, self.ends[0]), min(high, self.ends[1])
        room = self._room(family, high - low + 1) if low <= high else 0
        return Style(family, partial(_between, low, high), room)

    def _integers(self) -> Iterator[tuple[str, Style]]:
        low, high = self.ends
        small = self.window("", 0, 2**31 - 1)
        yield PLAIN, small if small.room >= 2**20 else self.window("", low, high)
        for stride in (
            1,
            2,
            3,
            7,
            10,
            1000,
            *(2**power for power in (4, 8, 12, 16, 20, 32, 36, 44)),
            2**31 - 1,
        ):
            yield f"multiples of {stride}", self._progression("strides", stride, False)
        yield "keys that differ only in the top 16 bits", self._progression("bits", 2**48, True)
        yield "keys that differ only in the low bits", self._progression("bits", 1, True)
        for bit in (0, 7, 8, 16, 24, 31, 32, 53, 62, 63):
            yield f"pairs that differ in bit {bit}", self.related("bits", partial(_flip, bit))
        yield "pairs with their halves swapped", self.related("bits", _swap_halves)
        yield "keys from the whole range", self.window("extreme-keys", low, high)
        yield "negative keys", self.window("extreme-keys", -(2**31), -1)
        if high - low > 2**25:
            yield "keys near the smallest", self.window("extreme-keys", low, low + 2**24)
            yield "keys near the largest", self.window("extreme-keys", high - 2**24, high)
        yield "keys near 2^53", self.window("extreme-keys", 2**53 - 2**20, 2**53 + 2**20)
        yield "keys and their negatives", self.related("extreme-keys", lambda key: -key)

    def _progression(self, family: str, stride: int, shifted: bool) -> Style:
        low, high = self.ends
        first = -(-(low if shifted or high < stride else max(low, 0)) // stride)
        available = (high + 1) // stride - first if shifted else high // stride - first + 1

        def draw(count: int, rng: Rng) -> list[int]:
            span = min(available, count if self.dense else 64 * count)
            # Small multiples where there are enough, so that the stride is all that is unusual.
            reach = available if shifted else min(available, max(2**31 // stride, 2**18, 16 * span))
            start = first + _between(0, reach - span, 1, rng)[0]
            offset = int(rng.integers(stride)) if shifted else 0
            if self.dense:
                return list(range(start * stride + offset, (start + span) * stride + offset, stride))
            return [stride * step + offset for step in _between(start, start + span - 1, count, rng)]

        return Style(family, draw, self._room(family, available) if available > 0 else 0)

    def related(self, family: str, partner: Callable[[int], int]) -> Style:
        """Pairs of a key and its partner."""
        sifted = self.grouped(
            family, lambda count, rng: [(key, partner(key)) for key in self._any(count, rng)]
        )

        def draw(count: int, rng: Rng) -> list[Key]:
            firsts = self._any(-(-count // 2), rng)
            keys: list[Any] = 2 * firsts
            keys[::2], keys[1::2] = firsts, map(partner, firsts)
            # In a wide range there is as a rule nothing to sift.
            return keys[:count] if len(keys) >= count > 0 and self._fits(keys) else sifted.draw(count, rng)

        return replace(sifted, draw=draw)

    def _any(self, count: int, rng: Rng) -> list[int]:
        return _between(*self.ends, min(count, self.ends[1] - self.ends[0] + 1), rng)

    def grouped(self, family: str, groups: Source, available: int | None = None) -> Style:
        """A style from a source of tuples. It has no room unless a fair share of them lie in the range."""

        def legal(count: int, rng: Rng) -> list[tuple[Key, ...]]:
            drawn = groups(count, rng)
            if self.type != "int" and not self.range:
                return drawn
            if drawn and self._fits([*chain.from_iterable(drawn)]):  # As a rule all do.
                return drawn
            return list(filter(self._fits, drawn))

        sample = legal(32, np.random.default_rng(0))
        if available is None:
            available = (self.ends[1] - self.ends[0] + 1) * len(sample) // 32
        size = len(sample[0]) if sample else 1
        room = self._room(family, available // 3) if len(sample) >= 8 else 0
        return Style(family, partial(_distinct_groups, legal, size), room, size)

    def _fits(self, group: Sequence[Any]) -> bool:
        low, high = self.ends
        sizes = group if self.type == "int" else list(map(len, group))
        return bool(low <= min(sizes) and max(sizes) <= high and len(set(group)) == len(group))

    def _typed(self, text: str) -> Key:
        return text.encode() if self.type == "bytes" else text

    def _texts(self) -> Iterator[tuple[str, Style]]:
        low, high = self.ends
        length = max(low, min(8, high))
        words, many = partial(_words, length), 26 ** min(length, 13)
        shorter = partial(_words, max(low, min(8, high - 1)))

        def style(family: str, source: Source, *partners: Callable[[str], str], room: int = many) -> Style:
            def groups(count: int, rng: Rng) -> list[tuple[Key, ...]]:
                drawn = source(count, rng)
                columns = [drawn, *(list(map(partner, drawn)) for partner in partners)]
                if self.type == "bytes":
                    columns = [list(map(str.encode, column)) for column in columns]
                return list(zip(*columns, strict=True))

            return self.grouped(family, groups, room)

        plain = style("", words)
        yield PLAIN, Style("", plain.draw, max(plain.room, 1))
        for frame in (8, 64, 1100):
            for end, shape in (("prefix", (frame, 0)), ("suffix", (0, frame))):
                yield (
                    f"a shared {end} of {frame} characters",
                    style("affixes", partial(_framed, *shape), room=26**5),
                )
        yield "a shared prefix and suffix", style("affixes", partial(_framed, 100, 100), room=26**5)
        yield "numbered names", style("affixes", partial(self._numbered, "user-"))
        yield "numerals", style("affixes", partial(self._numbered, ""))
        yield (
            "keys of many lengths",
            style("affixes", partial(_uneven, max(low, min(5, high)), min(high, low + 70))),
        )
        for name, (first, size) in _SCRIPTS.items():
            letters = max(low, min(6, high))
            source = partial(_in_script, first, size, letters)
            yield f"{name} text", style("scripts", source, room=size ** min(letters, 6))
        if not length:
            return
        partners: dict[str, tuple[str, Source, Callable[[str], str]]] = {
            "only above the low byte": ("scripts", words, lambda word: chr(ord(word[0]) + 256) + word[1:]),
            "by an accent": ("scripts", shorter, lambda word: word + "\u0301"),
            "in case": ("spellings", words, str.upper),
            "in direction": ("spellings", words, lambda word: word[::-1]),
            "in the first letter": ("spellings", words, lambda word: "_" + word[1:]),
            "in the last letter": ("spellings", words, lambda word: word[:-1] + "_"),
            "by a trailing space": ("spellings", shorter, lambda word: word + " "),
            "by a trailing NUL": ("spellings", shorter, lambda word: word + "\0"),
            "by a leading NUL": ("spellings", shorter, lambda word: "\0" + word),
            "by a doubled letter": ("spellings", words, lambda word: word + "zz"),
        }
        for how, (family, drawn, partner) in partners.items():
            yield f"pairs that differ {how}", style(family, drawn, partner, room=many // 26)
        # Code that tidies its keys before it hashes them confuses these, though they are different keys.
        for how, shapes in _NORMAL_FORMS.items():
            stem = max(low, min(7, high - max(map(len, shapes)) + 2))
            pairs = partial(self._spelt, partial(_words, stem), shapes[0].format, shapes[1].format)
            yield f"pairs that differ {how}", self.grouped("spellings", pairs, 26 ** min(stem, 13))
        padded = style("spellings", partial(self._numbered, ""), "0{}".format, room=10**8)
        yield "numerals that differ by a leading zero", padded
        # A hash reads a key in blocks, and has other code for each size of what is left over.
        if (shortest := max(low, 5)) < high - 1:
            rising = partial(_of_each_length, shortest, min(high - 1, shortest + 35))
            for how in ("in the last letter", "by a trailing NUL", "by a leading NUL"):
                label = f"pairs of every length that differ {how}"
                yield label, style("spellings", rising, partners[how][2], room=26**4)
            yield "pairs that differ in one letter, anywhere", style("spellings", rising, _marred, room=26**4)
        yield "anagrams", style("spellings", _anagrams, room=10**9)
        yield (
            "keys that differ after a NUL",
            style("spellings", lambda n, rng: [f"key\0{w}" for w in words(n, rng)]),
        )
        confused = style(
            "spellings", lambda n, rng: [w + "Aa" for w in words(n, rng)], lambda w: w[:-2] + "BB"
        )
        yield "pairs that polynomial hashes in base 31 confuse", confused
        if self.type == "bytes":
            yield from self._binary(length)

    def _spelt(
        self, stems: Source, first: Callable[[str], str], second: Callable[[str], str], count: int, rng: Rng
    ) -> list[tuple[Key, Key]]:
        return [(self._typed(first(stem)), self._typed(second(stem))) for stem in stems(count, rng)]

    def _binary(self, length: int) -> Iterator[tuple[str, Style]]:
        def padded(before: int, body: int, after: int, count: int, rng: Rng) -> list[tuple[bytes]]:
            return [(bytes(before) + rng.bytes(body) + bytes(after),) for _ in range(count)]

        def undecodable(count: int, rng: Rng) -> list[tuple[bytes, bytes]]:
            return [
                (word + b"\xfe", word + b"\xff") for word in map(str.encode, _words(length - 1, count, rng))
            ]

        yield (
            "pairs that differ in a byte that is no text",
            self.grouped("spellings", undecodable, 26 ** (length - 1)),
        )
        body = max(length // 2, 1)
        shapes = {
            "any bytes": (0, length, 0),
            "keys with leading zero bytes": (length - body, body, 0),
            "keys with trailing zero bytes": (0, body, length - body),
        }
        for label, shape in shapes.items():
            yield label, self.grouped("scripts", partial(padded, *shape), 256 ** min(shape[1], 7))

    def _numbered(self, prefix: str, count: int, rng: Rng) -> list[str]:
        numbers = KeySpace(range=(0, 10**8), dense=self.dense)._progression("", 1, False)
        return [f"{prefix}{number}" for number in numbers.draw(count, rng)]


def _between(low: int, high: int, count: int, rng: Rng) -> list[int]:
    """Distinct whole numbers from ``low`` to ``high``, in random order."""
    span = high - low + 1
    crowded = span < 64 * count * count and span <= LARGEST
    steps: Any
    if crowded:
        steps = rng.choice(span, count, replace=False).astype(np.uint64)
    elif span <= 2**64 and span.bit_count() == 1:  # Raw bits take a fifth of the time of ``integers``.
        steps = rng.bit_generator.random_raw(count) & (span - 1)
    elif span <= _UNBIASED_SPAN:
        steps = rng.bit_generator.random_raw(count) % span
    else:
        steps = rng.integers(min(span, 2**64), size=count, dtype=np.uint64)
    if not crowded and count > 1 and _has_repeats(steps):
        return _between(low, high, count, rng)
    if low >= SMALLEST and high <= LARGEST:  # The sum wraps back into the range.
        return (steps.view(np.int64) + low if low else steps).tolist()  # type: ignore[no-any-return]
    return [low + step for step in steps.tolist()]


def _has_repeats(numbers: Any) -> bool:
    ordered = numbers.copy()
    ordered.sort()
    return bool(np.count_nonzero(ordered[1:] == ordered[:-1]))


def _distinct_groups(groups: Source, size: int, count: int, rng: Rng) -> list[Key]:
    keys: dict[Key, None] = {}
    while len(keys) < count:
        drawn = groups(-(-(count - len(keys)) // size) + (4 if keys else 0), rng)
        flat = dict.fromkeys(chain.from_iterable(drawn))
        if not keys and len(flat) == size * len(drawn):
            keys = flat
            continue
        for group in drawn:
            if len(set(group)) == size and keys.keys().isdisjoint(group):
                keys.update(dict.fromkeys(group))
    return list(keys)[:count]


def _wrap(key: int) -> int:
    return (key - SMALLEST) % 2**64 + SMALLEST


def _flip(bit: int, key: int) -> int:
    return key ^ 1 << bit if bit < 63 or key > LARGEST else _wrap(key ^ 1 << bit)


def _swap_halves(key: int) -> int:
    return _wrap(key << 32 | key % 2**64 >> 32)


def _words(length: int, count: int, rng: Rng) -> list[str]:
    text = rng.integers(ord("a"), ord("z") + 1, size=count * length, dtype="uint8").tobytes().decode()
    return [text[start : start + length] for start in range(0, len(text), length)] if length else [""] * count


def _uneven(shortest: int, longest: int, count: int, rng: Rng) -> list[str]:
    lengths = rng.integers(shortest, longest + 1, count).tolist()
    return [word[:length] for word, length in zip(_words(longest, count, rng), lengths, strict=True)]


def _of_each_length(shortest: int, longest: int, count: int, rng: Rng) -> list[str]:
    words = _words(longest, count, rng)
    return [word[: shortest + place % (longest - shortest + 1)] for place, word in enumerate(words)]


def _marred(word: str) -> str:
    place = sum(word.encode()) % len(word)
    return f"{word[:place]}_{word[place + 1 :]}"


def _framed(before: int, after: int, count: int, rng: Rng) -> list[str]:
    prefix, suffix = _words(before, 1, rng)[0], _words(after, 1, rng)[0]
    return [prefix + word + suffix for word in _words(5, count, rng)]


def _in_script(first: int, size: int, length: int, count: int, rng: Rng) -> list[str]:
    text = (first + rng.integers(size, size=count * length)).astype("<u4").tobytes().decode("utf-32-le")
    return [text[place * length : (place + 1) * length] for place in range(count)]


def _anagrams(count: int, rng: Rng) -> list[str]:
    letters = rng.choice(list(string.ascii_lowercase), 13, replace=False)
    return ["".join(row) for row in letters[rng.random((count, 13)).argsort()].tolist()]
