"""Reads a Python target's code: the numbers that it holds, and the lines that trials reach."""

import dis
import inspect
import math
import sysconfig
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sized
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from types import CodeType, FrameType, FunctionType
from typing import Any

from verify.namespaces import PACKAGES, ROOT
from verify.running import guard
from verify.text import some

_MOST_NUMBERS = 24
_DEPTH = 3
_SHORT_TRIAL = 3000
# Their code tells nothing about a target's thresholds, and is slow to follow line by line.
_GENERAL_PURPOSE = ("numpy", "scipy", "numba", "pandas")

#: By file: the lines of the functions that were entered, and those of them that ran.
Lines = dict[str, tuple[list[int], list[int]]]


@dataclass(frozen=True)
class Code:
    files: tuple[str, ...] = ()
    #: Magnitudes, in the code or on a new object, that may be thresholds.
    integers: tuple[int, ...] = ()
    reals: tuple[float, ...] = ()


def read_code(target: Any, built: Any = None) -> Code:
    """Follow names from the target, and attributes from what it has ``built``, to a small depth."""
    files: dict[str, None] = {}
    numbers: list[Any] = []
    seen: set[int] = set()
    waiting = [target, built]
    for _ in range(2 * _DEPTH):
        found: list[Any] = []
        for thing in waiting:
            if isinstance(thing, int | float):
                numbers.append(abs(thing))
            elif id(thing) not in seen:
                seen.add(id(thing))
                found += _neighbours(thing, files)
        waiting = found
    integers = [n for n in numbers if 4 < n <= 2**64 and n == int(n)]
    reals = [n for n in numbers if isinstance(n, float) and 0 < n < math.inf and not 0.01 <= n <= 100]
    # Powers of two are tried anyway, and the first met are the target's own.
    unusual = dict.fromkeys(int(n) for n in integers if int(n).bit_count() > 1)
    return Code(
        tuple(files),
        tuple(sorted(list(unusual)[:_MOST_NUMBERS])),
        tuple(sorted(list(dict.fromkeys(reals))[: _MOST_NUMBERS // 4])),
    )


def _neighbours(thing: Any, files: dict[str, None]) -> Iterable[Any]:
    if isinstance(thing, partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if isinstance(thing, staticmethod | classmethod):
        return [thing.__func__]
    if isinstance(thing, FunctionType):
        return _named_by(thing, files)
    if isinstance(thing, type):
        bases = [base for base in thing.__mro__ if _has_own_code(base)]
        return [value for base in bases for name, value in vars(base).items() if name != "__firstlineno__"]
    if thing is None or inspect.ismodule(thing) or isinstance(thing, str | bytes):
        return ()
    if _has_own_code(type(thing)):
        return [type(thing), *getattr(thing, "__dict__", {}).values()]
    try:
        return [len(thing), getattr(thing, "maxlen", None)] if isinstance(thing, Sized) else ()
    except Exception:  # Whatever a foreign object does, it is only a hint that is lost.
        return ()


def _has_own_code(kind: type) -> bool:
    functions = (
        value for base in kind.__mro__ for value in vars(base).values() if isinstance(value, FunctionType)
    )
    return any(_is_targets(function.__code__.co_filename) for function in functions)


def _named_by(function: FunctionType, files: dict[str, None]) -> Iterator[Any]:
    if not _is_targets(function.__code__.co_filename):
        return
    files[function.__code__.co_filename] = None
    yield from function.__defaults__ or ()
    yield from (function.__kwdefaults__ or {}).values()
    for code in _nested(function.__code__):
        yield from _constants(code)
        yield from (function.__globals__[name] for name in code.co_names if name in function.__globals__)


def _constants(code: CodeType) -> Iterator[int | float]:
    """From the instructions, since Python 3.14 keeps small integers there and not in ``co_consts``."""
    for instruction in dis.get_instructions(code):
        loads = instruction.opcode in dis.hasconst or instruction.opname == "LOAD_SMALL_INT"
        if loads and isinstance(instruction.argval, int | float):
            yield instruction.argval


@cache
def _is_targets(file: str) -> bool:
    path = Path(file)
    if file.startswith("<") or any(path.is_relative_to(ROOT / name) for name in PACKAGES):
        return False
    if "site-packages" in path.parts:
        return path.parts[path.parts.index("site-packages") + 1] not in _GENERAL_PURPOSE
    return not path.is_relative_to(sysconfig.get_path("stdlib"))


class Coverage:
    """The lines of some files that have run inside ``watching``."""

    def __init__(self, files: Iterable[str], *, seeking: bool = False) -> None:
        """It stops once the functions that it has seen have run whole; if ``seeking``, all in the files."""
        self._files = frozenset(files)
        self._sought = sum(map(_count_functions, self._files)) if seeking else 1
        self._unreached: dict[CodeType, set[int]] = {}
        #: By id, since a code object's hash is worked out anew each time. Holding the code keeps its id.
        self._tracers: dict[int, tuple[CodeType, Any]] = {}
        self.reached = self._long_calls = 0

    def affords(self, calls: int) -> bool:
        """Tracing is several times slower, so a long trial is traced only if it far outdoes the others."""
        if len(self._unreached) >= self._sought and not any(self._unreached.values()):
            return False
        if calls <= _SHORT_TRIAL:
            return True
        if longest := calls > self._long_calls:
            self._long_calls += 2 * calls
        return longest

    @contextmanager
    def watching(self) -> Iterator[None]:
        guard.state.tracer = self._entered if self._files else None
        try:
            yield
        finally:
            guard.state.tracer = None

    def _entered(self, frame: FrameType, event: str, argument: Any) -> Any:
        try:
            return self._tracers[id(frame.f_code)][1]
        except KeyError:
            code = frame.f_code
            self._tracers[id(code)] = code, self._tracer(code) if code.co_filename in self._files else None
            return self._tracers[id(code)][1]

    def _tracer(self, code: CodeType) -> Any:
        unreached = self._unreached.setdefault(code, _lines_of(code))

        def on_line(frame: FrameType, event: str, argument: Any) -> Any:
            if frame.f_lineno in unreached:
                unreached.remove(frame.f_lineno)
                self.reached += 1
                if not unreached:
                    self._tracers[id(code)] = code, None
            return on_line

        return on_line

    def lines(self) -> Lines:
        found: Lines = {}
        for code, unreached in self._unreached.items():
            every, ran = found.setdefault(code.co_filename, ([], []))
            every += sorted(_lines_of(code))
            ran += sorted(_lines_of(code) - unreached)
        return found


@cache
def _count_functions(file: str) -> float:
    try:
        with warnings.catch_warnings(action="ignore"):
            module = compile(Path(file).read_bytes(), file, "exec", dont_inherit=True)
    except (OSError, SyntaxError, ValueError):
        return math.inf
    return sum(bool(code.co_flags & inspect.CO_OPTIMIZED) for code in _nested(module))


def _nested(outer: CodeType) -> list[CodeType]:
    codes = [outer]
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return codes


def _lines_of(code: CodeType) -> set[int]:
    return {line for _, _, line in code.co_lines() if line and line != code.co_firstlineno}


def unreached_text(reports: Iterable[Mapping[str, Any]]) -> str:
    """The lines that ran in none of ``reports``, as ``name.py:3, 10–12``; empty if there are none."""
    every: defaultdict[str, set[int]] = defaultdict(set)
    ran: defaultdict[str, set[int]] = defaultdict(set)
    for report in reports:
        for file, (lines, reached) in report.items():
            every[file].update(lines)
            ran[file].update(reached)
    told = []
    for file in sorted(every):
        missed = every[file] - ran[file]
        starts = sorted(line for line in missed if line - 1 not in missed)
        stops = sorted(line for line in missed if line + 1 not in missed)
        spans = [str(a) if a == b else f"{a}–{b}" for a, b in zip(starts, stops, strict=True)]
        # A package's file is told with its folder, since an adapter may have the same name.
        name = "/".join(Path(file).parts[-2 if "site-packages" in Path(file).parts else -1 :])
        if spans:
            told.append(f"{name}:{some(spans, 12)}")
    return "; ".join(told)
