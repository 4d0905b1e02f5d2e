"""Plays calls on a target's numbered objects. Every kind of stream goes through here."""

import copy
from collections.abc import (
    Callable,
    ItemsView,
    Iterator,
    KeysView,
    Mapping,
    MutableSequence,
    Sequence,
    ValuesView,
)
from dataclasses import dataclass
from typing import Any

import numpy as np

from verify.running import guard
from verify.running.guard import PLACE, RUN
from verify.running.outcome import TargetFailedError
from verify.targets.target import Target

_ON_OBJECTS = frozenset(("merge", "dumps", "loads"))
_MUTABLE = (list, set, dict, bytearray, memoryview, np.ndarray)

Columns = Sequence[Sequence[Any]]


@dataclass(slots=True)
class Calls:
    """One method of one object, called once for each row of ``columns``, or once if there are none.

    ``new`` builds the object, with the trial's seed plus the number in its one column. ``merge`` leaves the
    sum under the object's number. ``loads`` is given what ``other`` last dumped; any other method is given
    ``other`` itself.
    """

    object: int
    method: str
    columns: Columns = ()
    other: int | None = None
    #: Whether the answers are more than numbers, and so are read at once and watched for later changes.
    watched: bool = False
    #: Places in the trial's keys, which make a further, first column. So one program serves many trials.
    roles: Sequence[int] = ()

    def filled(self, keys: Sequence[Any], seed: int) -> "Calls":
        """These calls in one trial."""
        if self.method == "new":
            return Calls(self.object, "new", ([seed + self.columns[0][0]],))
        if not self.roles:
            return self
        columns = (list(map(keys.__getitem__, self.roles)), *self.columns)
        return Calls(self.object, self.method, columns, self.other, self.watched)


class Player:
    def __init__(self, target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> None:
        """Whatever has all of ``methods`` is taken for an object of the kind."""
        self._target, self._params, self._methods = target, params, methods
        self._keywords = target.keywords(0, {**params, "seed": 0})
        self.clear()

    def clear(self) -> None:
        """Drop the objects, for another trial."""
        self.objects: dict[int, Any] = {}
        #: The answers of the last program, as far as it got.
        self.played: list[list[Any] | None] = []
        self._dumps: dict[int | None, Any] = {}
        self._returned: list[tuple[str, Any, Any]] = []
        #: Arguments that a merge returned as the sum, and whatever was made from them afterwards.
        self._spent: set[int | None] = set()

    def play(
        self, program: Sequence[Calls], keys: Sequence[Any] = (), seed: int = 0
    ) -> list[list[Any] | None]:
        """The answers to each run of calls; None where its object was no longer its own."""
        self.played = []
        guard.call(self._play, self._target.load(), program, keys, seed)
        return self.played

    def changed_answer(self) -> str | None:
        """A method whose answer was changed after it had been returned."""
        for method, answer, then in self._returned:
            if not (np.array_equal(answer, then) if isinstance(answer, np.ndarray) else answer == then):
                return method
        return None

    def _play(
        self, code: Callable[..., Any], program: Sequence[Calls], keys: Sequence[Any], seed: int
    ) -> None:
        """All share one ``guard.call``, and each call renews its time limit by showing progress."""
        keep, objects, spent, progress = self.played.append, self.objects, self._spent, guard.state.progress
        for calls in program:
            progress[RUN] += 1
            if (method := calls.method) == "new":
                self._build(code, calls.object, (seed + calls.columns[0][0]) % 2**31)
                keep([])
            elif spent and self._is_spent(calls):
                keep(None)
            elif (bound := getattr(objects[calls.object], method, None)) is None:
                raise _missing(objects[calls.object], method)
            elif calls.watched or not (calls.roles or calls.columns):
                keep(self._one_by_one(bound, calls.filled(keys, seed)))
            elif calls.roles:
                keep(_each_row(bound, keys, calls.roles, calls.columns, progress))
            else:
                first, *rest = calls.columns
                keep(_each_row(bound, first, range(len(first)), rest, progress))

    def _build(self, code: Callable[..., Any], number: int, seed: int) -> None:
        self._spent.discard(number)
        if named := "seed" in self._keywords:
            self._keywords["seed"] = seed
        if not named or not self.objects:  # One that names its seed must draw on that alone.
            self._target.seed_globals(seed)
        self.objects[number] = code(**self._keywords)

    def _one_by_one(self, bound: Callable[..., Any], calls: Calls) -> list[Any]:
        number, method, columns, other = calls.object, calls.method, calls.columns, calls.other
        if method in _ON_OBJECTS:
            if method == "dumps":
                self._dumps[number] = bound()
                return []
            argument = self._dumps[other] if method == "loads" else self.objects[other or 0]
            result = bound(argument)
            if result is not None and all(callable(getattr(result, name, None)) for name in self._methods):
                self.objects[number] = result
                if result is argument:
                    self._spent.add(other)
            return []
        if not columns:
            answer = bound() if other is None else bound(self.objects[other])
            return [self._read(method, answer) if calls.watched else answer]
        answers = []
        for row in zip(*columns, strict=True):
            guard.state.progress[RUN] += 1
            answers.append(self._read(method, bound(*row)))
        return answers

    def _is_spent(self, calls: Calls) -> bool:
        if calls.method == "dumps" and calls.object in self._spent:
            self._dumps.pop(calls.object, None)
        spent = calls.other not in self._dumps if calls.method == "loads" else calls.other in self._spent
        if spent and calls.method in ("merge", "loads"):
            self._spent.add(calls.object)
        return spent or calls.object in self._spent

    def _read(self, method: str, answer: Any) -> Any:
        if isinstance(answer, Iterator | KeysView | ValuesView | ItemsView):
            return list(answer)
        if not isinstance(answer, _MUTABLE):
            return answer
        then = bytes(answer) if isinstance(answer, memoryview) else copy.copy(answer)
        self._returned.append((method, answer, then))
        return then


def _each_row(
    bound: Callable[..., Any],
    keys: Sequence[Any],
    roles: Sequence[int],
    columns: Columns,
    progress: MutableSequence[int],
) -> list[Any]:
    """In plain loops, which start sooner than comprehensions, and call Python code faster than ``map``."""
    answers = []
    progress[PLACE] = place = 0
    if not columns:
        for role in roles:
            answers.append(bound(keys[role]))
            progress[PLACE] = place = place + 1
    elif len(columns) == 1:
        weights = columns[0]
        for role in roles:
            answers.append(bound(keys[role], weights[place]))
            progress[PLACE] = place = place + 1
    else:
        for role, *rest in zip(roles, *columns, strict=True):
            answers.append(bound(keys[role], *rest))
            progress[PLACE] = place = place + 1
    return answers


def _missing(built: Any, method: str) -> TargetFailedError:
    return TargetFailedError(
        f"returned an object with no {method}", f"a {type(built).__name__} has no {method}"
    )
