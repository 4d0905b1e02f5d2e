"""Plays calls on the objects of a program, in as few requests as they allow."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice, repeat
from typing import Any, cast

from verify.targets.player import Calls, Player
from verify.targets.program import Program, Step
from verify.targets.target import Target

_ANSWER_NOTHING = ("new", "merge", "dumps", "loads")
_ANSWER_KEYS = ("heavy", "difference")


class PipePlayer(Player):
    def __init__(self, target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> None:
        super().__init__(target, params, methods)
        self._program = cast(Program, target.load())
        self._key_type: type = str

    def clear(self) -> None:
        super().clear()
        self._history: list[list[Calls]] = []

    def play(
        self, program: Sequence[Calls], keys: Sequence[Any] = (), seed: int = 0
    ) -> list[list[Any] | None]:
        def from_the_start() -> None:
            for earlier in self._history:
                self._send(earlier)

        self._history.append([calls.filled(keys, seed) for calls in program])
        self._program.patiently(lambda: self._send(self._history[-1]), from_the_start)
        return self.played

    def _send(self, program: Sequence[Calls]) -> None:
        self.played = []
        for part in _cut_before_loads(program):
            values: list[Any] = []
            try:
                self._program.play(chain.from_iterable(map(self._steps, part)), values)
            finally:
                self._share_out(part, iter(values))

    def _share_out(self, part: Sequence[Calls], values: Iterator[Any]) -> None:
        for calls in part:
            count = len(calls.columns[0]) if calls.columns else 1
            if len(given := list(islice(values, count))) < count:
                return
            if calls.method == "dumps":
                self._dumps[calls.object] = given[0]
            elif calls.method in _ANSWER_KEYS:
                given = [self._keys(calls.method, answer) for answer in given]
            self.played.append([] if calls.method in _ANSWER_NOTHING else given)

    def _steps(self, calls: Calls) -> Iterable[Step]:
        name, method, columns, other = calls.object, calls.method, calls.columns, calls.other
        if name not in self.objects:
            self.objects[name] = self._program.reserve()
        number = self.objects[name].number
        if method == "new":
            return [self._program.new(number, {**self._params, "seed": columns[0][0] % 2**31})]
        if method == "loads":
            return [(number, method, self._dumps[other])]
        if not columns:
            return [(number, method) if other is None else (number, method, self.objects[other].number)]
        if method == self._methods[0] and len(columns[0]):
            self._key_type = type(columns[0][0])
        return zip(repeat(number), repeat(method), *columns)

    def _keys(self, method: str, answer: Any) -> Any:
        if answer is None and method == "heavy":  # as Go writes an empty list
            return []
        return list(map(self._key, answer)) if isinstance(answer, list) else answer

    def _key(self, key: Any) -> Any:
        """Bytes come back as text, and so do integers that were the keys of a JSON object."""
        with suppress(ValueError):
            if isinstance(key, str) and self._key_type in (bytes, int):
                return bytes.fromhex(key) if self._key_type is bytes else int(key)
        return key


def player_for(target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> Player:
    return (PipePlayer if target.origin == "exec" else Player)(target, params, methods)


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
