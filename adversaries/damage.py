"""Dumps as a disk, a network or an attacker might leave them: cut short, altered or spliced."""

import base64
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from adversaries.positions import spread

#: What was done, and a function that does it.
Damage = tuple[str, Callable[[], Any]]

#: A dump of up to so many bytes is cut at every length.
EVERY_CUT = 4096
# Lengths and counts stand at the front as a rule, and checksums at the back.
_HEAD, _TAIL, _ELSEWHERE = 48, 8, 96
_WORDS = (b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x7f\xff\xff\xff", b"\0\0\0\0", b"\xff" * 8)
_NUMBERS = (0, -1, 1, 2**31 - 1, 10**12)


def damaged(dump: Any, other: Any) -> list[Damage]:
    """``other`` is a dump of the same sketch with other keys in it, for splicing."""
    if isinstance(dump, bytes):
        return [*_cuts(dump), *_alterations(dump), *_numerals(dump), *_splices(dump, other)]
    if not isinstance(dump, str):
        return list(_in_structure(dump))
    decode, encode = _text_coding(dump)
    inner = damaged(
        decode(dump), decode(other) if isinstance(other, str) and _text_coding(other)[0] == decode else b""
    )
    return [(told, partial(lambda change: encode(change()), change)) for told, change in inner]


def _text_coding(text: str) -> tuple[Callable[[str], bytes], Callable[[bytes], str]]:
    """Damage to hexadecimal or base-64 text would mostly be caught before the sketch saw it."""
    if re.fullmatch(r"([0-9a-fA-F]{2})+", text):
        return bytes.fromhex, bytes.hex
    if len(text) % 4 == 0 and re.fullmatch(r"[A-Za-z0-9+/]{6,}={0,2}", text):
        return base64.b64decode, lambda data: base64.b64encode(data).decode()
    return str.encode, partial(bytes.decode, errors="replace")


def _places(size: int) -> list[int]:
    return sorted({*range(min(size, _HEAD)), *range(max(size - _TAIL, 0), size), *spread(size, _ELSEWHERE)})


def _put(dump: bytes, start: int, stop: int, piece: bytes) -> bytes:
    return dump[:start] + piece + dump[stop:]


def _cuts(dump: bytes) -> Iterator[Damage]:
    size = len(dump)
    lengths = (
        range(size)
        if size <= EVERY_CUT
        else sorted({*range(1024), *range(size - 64, size), *spread(size, 1024)})
    )
    for length in lengths:
        yield f"cut to {length:,} of its {size:,} bytes", partial(_put, dump, length, size, b"")
    yield "with a byte too many", partial(_put, dump, size, size, b"\xff")


def _alterations(dump: bytes) -> Iterator[Damage]:
    filled = [match.span() for match in re.finditer(rb"[^\0]+(\0{1,8}[^\0]+)*", dump)]
    chosen = [filled[at] for at in spread(len(filled), 32)]
    for place in sorted({*_places(len(dump)), *(start for start, _ in chosen)}):
        old = dump[place]
        values = (
            (0, 1, 0x20, 0x40, 0x7F, 0x80, 0xFF, old + 1, old - 1) if place < _HEAD else (0, 0xFF, old ^ 1)
        )
        for value in sorted({value % 256 for value in values} - {old}):
            told = f"with byte {place:,} changed from {old} to {value}"
            yield told, partial(_put, dump, place, place + 1, bytes([value]))
        for word in _WORDS if place < _HEAD else _WORDS[1:2]:
            if place + len(word) <= len(dump):
                told = f"with {word.hex()} written from byte {place:,} on"
                yield told, partial(_put, dump, place, place + len(word), word)
    for start, stop in chosen:  # As a rule each of these is a whole cell of a sparse table.
        yield (
            f"with bytes {start:,} to {stop - 1:,} zeroed",
            partial(_put, dump, start, stop, bytes(stop - start)),
        )


def _numerals(dump: bytes) -> Iterator[Damage]:
    found = list(re.finditer(rb"-?\d+", dump)) if dump.isascii() else []
    for match in (found[at] for at in _places(len(found))):
        for number in (*_NUMBERS, int(match[0][:30]) + 1):
            told = f"with the number at byte {match.start():,} changed to {number}"
            yield told, partial(_put, dump, *match.span(), b"%d" % number)


def _splices(dump: bytes, other: Any) -> Iterator[Damage]:
    if isinstance(other, bytes) and other and other != dump:
        for place in spread(min(len(dump), len(other)), 64):
            told = f"with the bytes from {place:,} on taken from another dump"
            yield told, partial(_put, dump, place, len(dump), other[place:])


def _in_structure(dump: Any, path: str = "", most: int = _ELSEWHERE) -> Iterator[Damage]:
    """Numbers are changed, and lists cut, however deep they lie."""
    if isinstance(dump, int | float):
        for number in {*_NUMBERS, dump + 1} - {dump}:
            yield f"with dump{path} changed to {number}", partial(lambda value: value, number)
    elif isinstance(dump, bytes | str):
        inner = damaged(dump, None)
        yield from ((f"with dump{path} {inner[at][0]}", inner[at][1]) for at in spread(len(inner), 8 * most))
    elif isinstance(dump, list | tuple | dict):
        names = list(dump) if isinstance(dump, dict) else range(len(dump))
        chosen = spread(len(names), max(most, 2))
        for at in chosen:
            yield f"with dump{path} cut to {at:,} entries", partial(_shortened, dump, at)
            for told, change in _in_structure(
                dump[names[at]], f"{path}[{names[at]!r}]", max(2 * most // len(chosen), 2)
            ):
                yield told, partial(_replaced, dump, names[at], change)


def _shortened(dump: Any, length: int) -> Any:
    return dict(list(dump.items())[:length]) if isinstance(dump, dict) else dump[:length]


def _replaced(dump: Any, name: Any, change: Callable[[], Any]) -> Any:
    if isinstance(dump, dict):
        return dump | {name: change()}
    return type(dump)([*dump[:name], change(), *dump[name + 1 :]])
