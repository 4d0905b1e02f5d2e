"""The player inside a worker: under the guard for Python, and in few requests for a program."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice, repeat
from numbers import Integral
from typing import Any, cast

from verify.judging import UnusableError
from verify.running import closing, guard
from verify.targets.player import Calls, Player, as_batch, rows_of
from verify.targets.program import Program, Step
from verify.targets.target import Target

_ANSWER_NOTHING = ("new", "merge", "dumps", "loads")
_FEWEST_LOOPED = 256
_ANSWER_KEYS = ("heavy", "difference", "sample")


class GuardedPlayer(Player):
    """All calls of a program share one ``guard.call``, and each renews its time limit by showing progress."""

    def __init__(self, target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> None:
        super().__init__(self._build, methods)
        self._target, self._params = target, {**params, "seed": 0}
        self._keywords: dict[str, Any] | None = None

    def play(
        self, program: Sequence[Calls], keys: Sequence[Any] = (), seed: int = 0
    ) -> list[list[Any] | None]:
        self._code, self.progress = self._target.load(), guard.state.progress
        if unusable := guard.call(self._play, program, keys, seed):
            raise unusable
        return self.played

    def close(self, built: Any) -> None:
        if hasattr(type(built), "close") or hasattr(type(built), "__getattr__"):
            closing.now(built)

    def _play(self, program: Sequence[Calls], keys: Sequence[Any], seed: int) -> UnusableError | None:
        try:
            super().play(program, keys, seed)
        except UnusableError as unusable:  # The guard would take it for the target's own.
            return unusable
        return None

    def _build(self, seed: int, first: bool, more: Mapping[str, Any]) -> Any:
        if more:
            keywords = self._target.keywords(0, {**self._params, **more})
        else:
            keywords = self._keywords = self._keywords or self._target.keywords(0, self._params)
        if named := "seed" in keywords:
            keywords["seed"] = seed
        if first or not named:  # One that names its seed must draw on that alone.
            self._target.seed_globals(seed)
        return self._code(**keywords)


class PipePlayer(Player):
    def __init__(self, target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> None:
        self._program, self._params = cast(Program, target.load()), target.keywords(0, params)
        self._key_type: type = str
        self.objects = {}
        super().__init__(self._program, methods)

    def clear(self) -> None:
        if self.objects and "close" in self._program.methods:
            self._program.play([(made.number, "close") for made in self.objects.values()])
        super().clear()
        self._history: list[tuple[list[Calls], int]] = []

    def drop(self, number: int) -> None:
        if number in self.objects and "close" in self._program.methods:
            self._program.play([(self.objects[number].number, "close")])
        super().drop(number)

    def play(
        self, program: Sequence[Calls], keys: Sequence[Any] = (), seed: int = 0
    ) -> list[list[Any] | None]:
        def from_the_start() -> None:
            for earlier in self._history:
                self._send(*earlier)

        if not self.keeps_history:
            self._send([calls.filled(keys) for calls in program], seed)
            return self.played
        self._history.append(([self._quickest(calls.filled(keys)) for calls in program], seed))
        self._program.patiently(lambda: self._send(*self._history[-1]), from_the_start)
        return self.played

    def _quickest(self, calls: Calls) -> Calls:
        """Many probes cross as one batch where the program's helper makes the single calls itself."""
        looped = calls.method == "contains" and "contains_many" in self._program.loops
        if looped and len(calls.columns[0]) >= _FEWEST_LOOPED:
            return replace(calls, method="contains_many", batch=True, answers=True)
        return calls

    def _send(self, program: Sequence[Calls], seed: int) -> None:
        self.played = []
        for part in _cut_before_loads(program):
            values: list[Any] = []
            try:
                self._program.play(chain.from_iterable(self._steps(calls, seed) for calls in part), values)
            finally:
                self._share_out(part, iter(values))

    def _share_out(self, part: Sequence[Calls], values: Iterator[Any]) -> None:
        for calls in part:
            count = len(calls.columns[0]) if calls.columns and not (calls.batch or calls.names) else 1
            if len(given := list(islice(values, count))) < count:
                return
            if calls.batch:
                given = rows_of(given[0], calls)
            elif calls.method == "dumps":
                self.dumps[calls.object] = given[0]
            elif calls.method in _ANSWER_KEYS:
                given = [self._keys(calls.method, answer) for answer in given]
            self.played.append([] if calls.method in _ANSWER_NOTHING else given)

    def _steps(self, calls: Calls, seed: int) -> Iterable[Step]:
        name, method, columns, other = calls.object, calls.method, calls.columns, calls.other
        if name not in self.objects:
            self.objects[name] = self._program.reserve()
        number = self.objects[name].number
        if columns and len(columns[0]) and not calls.answers:
            key = columns[0][0]
            self._key_type = int if isinstance(key, Integral) else bytes if isinstance(key, bytes) else str
        if method == "new":
            offered = {**self._params, **calls.keywords(()), "seed": (seed + calls.seed) % 2**31}
            return [self._program.new(number, offered)]
        if method == "loads" and not columns:
            return [(number, method, self.dumps[other])]
        if calls.batch:
            return [(number, method, *map(as_batch, columns))]
        if not columns:
            return [(number, method) if other is None else (number, method, self.objects[other].number)]
        return zip(repeat(number), repeat(method), *columns)

    def _keys(self, method: str, answer: Any) -> Any:
        if answer is None and method == "heavy":  # as Go writes an empty list
            return []
        return list(map(self._key, answer)) if isinstance(answer, list | dict) else answer

    def _key(self, key: Any) -> Any:
        """Bytes come back as text, and so do integers that were the keys of a JSON object."""
        with suppress(ValueError):
            if isinstance(key, str) and self._key_type in (bytes, int):
                return bytes.fromhex(key) if self._key_type is bytes else int(key)
        return key


def player_for(target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> Player:
    """Its ``clear`` closes the objects. Whatever has all ``methods`` is an object of the kind."""
    return (PipePlayer if target.origin == "exec" else GuardedPlayer)(target, params, methods)


def _cut_before_loads(program: Sequence[Calls]) -> Iterator[list[Calls]]:
    """What ``loads`` is given must first have come back from ``dumps``."""
    part: list[Calls] = []
    dumped: set[int | None] = set()
    for calls in program:
        if calls.method == "loads" and calls.other in dumped:
            yield part
            part, dumped = [], set()
        part.append(calls)
        if calls.method == "dumps":
            dumped.add(calls.object)
    yield part
