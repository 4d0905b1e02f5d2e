"""Plays calls on a target's numbered objects. Every kind of stream goes through here."""

import copy
import time
from collections.abc import Iterator, Mapping, MappingView, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from verify.running import guard
from verify.running.outcome import TargetFailedError
from verify.targets.target import Target

_FIRST_CHUNK = 32
_ON_OBJECTS = frozenset(("new", "merge", "dumps", "loads"))
_MUTABLE = (list, set, dict, bytearray, memoryview, np.ndarray)


class Calls(NamedTuple):
    """One method of one object, called once for each row of ``columns``, or once if there are none.

    ``new`` builds the object with the seed in its one column. ``merge`` leaves the sum under the object's
    number. ``loads`` is given what ``other`` last dumped; any other method is given ``other`` itself.
    """

    object: int
    method: str
    columns: tuple[Sequence[Any], ...] = ()
    other: int | None = None
    #: Whether the answers are more than numbers, and so are read at once and watched for later changes.
    watched: bool = False


class Player:
    def __init__(self, target: Target, params: Mapping[str, Any], methods: Sequence[str]) -> None:
        """Whatever has all of ``methods`` is taken for an object of the kind."""
        self._target, self._params, self._methods = target, params, methods
        self.objects: dict[int, Any] = {}
        #: The answers of the last program, as far as it got.
        self.played: list[list[Any] | None] = []
        self._dumps: dict[int | None, Any] = {}
        self._returned: list[tuple[str, Any, Any]] = []
        self._chunks: dict[str, int] = {}
        #: Arguments that a merge returned as the sum, and whatever was made from them afterwards.
        self._spent: set[int | None] = set()

    def play(self, program: Sequence[Calls]) -> list[list[Any] | None]:
        """The answers to each run of calls; None where its object was no longer its own."""
        self.played, remaining = [], iter(program)
        while (calls := guard.call(self._play_plain, remaining)) is not None:
            self.played.append(self._play(calls))
        return self.played

    def changed_answer(self) -> str | None:
        """A method whose answer was changed after it had been returned."""
        for method, answer, then in self._returned:
            if not (np.array_equal(answer, then) if isinstance(answer, np.ndarray) else answer == then):
                return method
        return None

    def _play_plain(self, remaining: Iterator[Calls]) -> Calls | None:
        """Play updates and questions up to a run that needs more care, and return that.

        Most runs are a few quick calls, so they share one ``guard.call``, and each renews its time limit.
        """
        played, objects, spent = self.played, self.objects, self._spent
        deadline, timeout, now = guard.state.deadline, guard.state.timeout, time.monotonic
        for calls in remaining:
            number, method, columns, other, watched = calls
            if method in _ON_OBJECTS or other is not None or watched or (spent and number in spent):
                return calls
            deadline[0] = now() + timeout
            if (bound := getattr(objects[number], method, None)) is None:
                raise _missing(objects[number], method)
            if not columns:
                played.append([bound()])
            elif (count := len(columns[0])) > _FIRST_CHUNK:
                played.append(self._in_chunks(method, map(bound, *columns), count))
            elif len(answers := [*map(bound, *columns)]) == count:
                played.append(answers)
            else:
                raise _stopped()
        return None

    def _play(self, calls: Calls) -> list[Any] | None:
        number, method, columns, other, watched = calls
        if method == "new":
            self._spent.discard(number)
            first = not self.objects or not self._target.names("seed")  # One that names it must draw on it.
            offered = {**self._params, "seed": columns[0][0] % 2**31}
            self.objects[number] = self._target.call((), offered, reseed=first)
            return []
        if self._spent and self._is_spent(calls):
            return None
        if (bound := getattr(self.objects[number], method, None)) is None:
            raise _missing(self.objects[number], method)
        if method in ("merge", "loads"):
            argument = self._dumps[other] if method == "loads" else self.objects[other or 0]
            result = guard.call(bound, argument)
            if all(callable(getattr(result, name, None)) for name in self._methods):
                self.objects[number] = result
                if result is argument:
                    self._spent.add(other)
            return []
        if method == "dumps":
            self._dumps[number] = guard.call(bound)
            return []
        rows = zip(*columns, strict=True) if columns else [() if other is None else (self.objects[other],)]
        answers = (guard.call(bound, *row) for row in rows)
        return [self._read(method, answer) for answer in answers] if watched else list(answers)

    def _is_spent(self, calls: Calls) -> bool:
        if calls.method == "dumps" and calls.object in self._spent:
            self._dumps.pop(calls.object, None)
        spent = calls.other not in self._dumps if calls.method == "loads" else calls.other in self._spent
        if spent and calls.method in ("merge", "loads"):
            self._spent.add(calls.object)
        return spent or calls.object in self._spent

    def _in_chunks(self, method: str, calling: Iterator[Any], count: int) -> list[Any]:
        """Many calls under one time limit: as many as have been seen to take a hundredth of it."""
        chunk, timeout = self._chunks.get(method, _FIRST_CHUNK), guard.state.timeout
        answers: list[Any] = []
        while (done := len(answers)) < count:
            started = time.monotonic()
            guard.state.deadline[0] = started + timeout
            answers += islice(calling, chunk)
            if len(answers) == done + chunk:
                if time.monotonic() - started < timeout / 400:
                    chunk = self._chunks[method] = 4 * chunk
            elif len(answers) < count:
                raise _stopped()
        return answers

    def _read(self, method: str, answer: Any) -> Any:
        if isinstance(answer, Iterator | MappingView):
            return guard.call(list, answer)
        if not isinstance(answer, _MUTABLE):
            return answer
        then = bytes(answer) if isinstance(answer, memoryview) else copy.copy(answer)
        self._returned.append((method, answer, then))
        return then


def _missing(built: Any, method: str) -> TargetFailedError:
    return TargetFailedError(
        f"returned an object with no {method}", f"a {type(built).__name__} has no {method}"
    )


def _stopped() -> TargetFailedError:
    """For a map of calls that ended early, as it does in silence on this exception."""
    return TargetFailedError("raised StopIteration")
