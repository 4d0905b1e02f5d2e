"""What crosses the pipe to a program: its greeting, and the requests and replies of both protocols.

In protocol 1 a message is a line of JSON. In protocol 2 the line may be followed by *blocks* of raw bytes,
each of which names the place in the line that it fills. So no value can be mistaken for anything else.
"""

import itertools
import json
import keyword
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

#: ``(object, method, arguments…)``
Step = Sequence[Any]
#: A place in a message's list of steps or values, as the indices and names that lead to it.
Path = list[int | str]

PROTOCOLS = (1, 2)
#: Why a step failed: the code under test did, its server did, or the adapter is written wrongly.
FAILURES = ("unavailable", "mistake", "error")
#: Their vectors and matrices are short, and stay lists of JSON.
ON_SIGNALS = ("measure", "recover", "solve")
MOST_BLOCK_BYTES = 2**31 - 1

_LEAST_BITS = 16
_NUMBERS: dict[str, np.dtype[Any]] = {
    "int64": np.dtype("<i8"),
    "float64": np.dtype("<f8"),
    "bool": np.dtype("u1"),
}
_PLAIN = frozenset((int, float, str, bool, type(None)))


@dataclass(frozen=True)
class Reply:
    values: list[Any]
    #: By the step's place in the request: one of ``FAILURES``, and the program's words.
    failures: dict[int, tuple[str, str]]


def greeting_fault(greeting: Any) -> str:
    def names(value: Any) -> bool:
        return isinstance(value, list) and all(isinstance(name, str) for name in value)

    if not isinstance(greeting, dict) or "protocol" not in greeting:
        return 'must begin with a greeting such as {"protocol": 1, "methods": […], "params": […]}, and wrote'
    if greeting["protocol"] not in PROTOCOLS:
        return "greets with another protocol than 1 or 2, the ones that this sparsecheck speaks"
    params, bits = greeting.get("params", []), greeting.get("bits", 64)
    if not names(greeting.get("methods")) or not names(params) or not names(greeting.get("loops", [])):
        return 'must greet with "methods", "params" and "loops" as lists of names'
    if not all(name.isidentifier() and not keyword.iskeyword(name) for name in params):
        return 'greets with a name in "params" that Python could not use'
    if type(bits) is not int or bits < _LEAST_BITS:
        return f'must greet with "bits" as a whole number of at least {_LEAST_BITS}'
    return ""


def request(protocol: int, steps: Sequence[Step], plain: Callable[[Any], Any]) -> list[bytes | memoryview]:
    """The pieces to write. ``plain`` is given whatever else JSON has no form for."""
    if protocol == 1:
        return [_line(steps, steps, plain)]
    blocks: list[tuple[dict[str, Any], bytes | memoryview]] = []
    if not _PLAIN.issuperset(map(type, itertools.chain.from_iterable(steps))):
        steps = [
            step if step[1] in ON_SIGNALS else _without_blocks(step, [place], blocks)
            for place, step in enumerate(steps)
        ]
    message = {"steps": steps, "blocks": [header for header, _ in blocks]}
    return [_line(message, steps, plain), *(data for _, data in blocks)]


def _line(message: Any, steps: Sequence[Step], plain: Callable[[Any], Any]) -> bytes:
    try:
        text = json.dumps(message, default=plain, allow_nan=False, check_circular=False)
    except ValueError:
        # A program that wrote Infinity in a dump can read it, and no other is sent that.
        json.dumps([step for step in steps if step[1] != "loads"], default=plain, allow_nan=False)
        text = json.dumps(message, default=plain)
    return f"{text}\n".encode()


def _without_blocks(value: Any, at: Path, blocks: list[tuple[dict[str, Any], bytes | memoryview]]) -> Any:
    """``value`` with null in the place of whatever goes into ``blocks``."""
    more: dict[str, Any] = {}
    data: bytes | memoryview
    if isinstance(value, bytes):
        sort, data = "bytes", value
    elif isinstance(value, np.ndarray) and value.ndim == 1 and (sort := _sort_of(value)):
        data = np.ascontiguousarray(value, _NUMBERS[sort]).view(np.uint8).data
    elif isinstance(value, Mapping):
        return {name: _without_blocks(item, [*at, name], blocks) for name, item in value.items()}
    elif not isinstance(value, list | tuple) or (types := set(map(type, value))) <= _PLAIN:
        return value
    elif types == {bytes}:
        sort, data, more = "bytes", b"".join(value), {"lengths": list(map(len, value))}
    else:
        return [_without_blocks(item, [*at, place], blocks) for place, item in enumerate(value)]
    blocks.append(({"at": at, "type": sort, "size": len(data), **more}, data))
    return None


def _sort_of(array: np.ndarray) -> str:
    if array.dtype.kind == "f":
        return "float64"
    return "int64" if array.dtype.kind in "iu" and np.can_cast(array.dtype, np.int64) else ""


def reply_fault(protocol: int, steps: int, message: Any) -> str:
    if protocol == 1:
        values = message
        if not isinstance(values, list):
            return "wrote a line that is not a list of values (print to standard error)"
    else:
        values = message.get("values") if isinstance(message, dict) else None
        if not isinstance(values, list):
            return 'wrote a line that is not of the form {"values": […]} (print to standard error)'
    if len(values) != steps:
        return f"must give one value a step, and gave {len(values)} for {steps}"
    if protocol == 1:
        return ""
    failures, blocks = message.get("failures") or [], message.get("blocks") or []
    if not isinstance(failures, list) or not all(_is_failure(each, steps) for each in failures):
        return 'must give "failures" as a list of such as {"step": 0, "error": "text"}'
    if not isinstance(blocks, list) or not all(_is_block(each, values) for each in blocks):
        return 'must give "blocks" as a list of such as {"at": [0], "type": "int64", "size": 16}'
    if sum(block["size"] for block in blocks) > MOST_BLOCK_BYTES:
        return f"announced blocks of more than {MOST_BLOCK_BYTES:,} bytes"
    return ""


def _is_failure(failure: Any, steps: int) -> bool:
    return failure_in(failure) is not None and type(step := failure.get("step")) is int and 0 <= step < steps


def _is_block(block: Any, values: list[Any]) -> bool:
    try:
        holder, last = _holder(values, block["at"])
        size, lengths = block["size"], block.get("lengths")
        if holder[last] is not None or type(size) is not int or size < 0:
            return False
        if block["type"] != "bytes":
            return size % _NUMBERS[block["type"]].itemsize == 0
        return lengths is None or (all(type(n) is int and n >= 0 for n in lengths) and sum(lengths) == size)
    except (LookupError, TypeError, ValueError):
        return False


def _holder(values: Any, at: Path) -> tuple[Any, int | str]:
    *way, last = at
    for place in way:
        values = values[place]
    return values, last


def reply(protocol: int, message: Any, read: Callable[[int], bytes]) -> Reply:
    """``message`` has no ``reply_fault``, and ``read`` gives the so many bytes that end it."""
    blocks, start = (message.get("blocks") or []) if protocol > 1 else [], 0
    data = read(sum(block["size"] for block in blocks))
    if protocol == 1:
        found = enumerate(map(failure_in, message)) if dict in set(map(type, message)) else ()
        return Reply(message, {place: failure for place, failure in found if failure})
    places = [_holder(message["values"], block["at"]) for block in blocks]
    for block, (holder, last) in zip(blocks, places, strict=True):
        holder[last] = _filling(block, data[start : (start := start + block["size"])])
    failed = ((each["step"], failure_in(each)) for each in message.get("failures") or ())
    return Reply(message["values"], {place: failure for place, failure in failed if failure})


def _filling(block: Mapping[str, Any], data: bytes) -> Any:
    if block["type"] != "bytes":
        numbers = np.frombuffer(data, _NUMBERS[block["type"]])
        return numbers != 0 if block["type"] == "bool" else numbers.copy()
    if block.get("lengths") is None:
        return data
    ends = itertools.pairwise(itertools.accumulate(block["lengths"], initial=0))
    return [data[start:end] for start, end in ends]


def failure_in(value: Any) -> tuple[str, str] | None:
    """
    >>> failure_in({"error": "no such key"}), failure_in({"count": 3})
    (('error', 'no such key'), None)
    """
    if not isinstance(value, dict):
        return None
    return next(((sort, str(value[sort]).strip()) for sort in FAILURES if sort in value), None)
