"""Plays calls on a target's numbered objects. Every stream goes through here, in stand-alone scripts too.

Those copy this code, so it needs only the standard library, and NumPy for a batch of numbers.
"""

import copy
from collections.abc import (
    Callable,
    ItemsView,
    Iterable,
    Iterator,
    KeysView,
    MutableSequence,
    Sequence,
    ValuesView,
)
from dataclasses import dataclass, field, replace
from typing import Any

from verify.judging import UnusableError, off, wrong_form


@dataclass(slots=True)
class Calls:
    """One method of one object, called once for each row of ``columns``, or once if there are none.

    ``new`` builds the object. ``merge`` leaves the sum under the object's number. ``loads`` is given what
    ``other`` last dumped, and any other method is given ``other`` itself.
    """

    object: int
    method: str
    columns: Sequence[Sequence[Any]] = ()
    other: int | None = None
    #: Whether the answers are more than numbers, and so are read at once and watched for later changes.
    watched: bool = False
    #: Whether such a change is no fault.
    may_be_view: bool = False
    #: Whether there is one call, which takes whole columns; and whether it returns an answer for each row.
    batch: bool = False
    answers: bool = False
    #: Whether an array of answers is kept as it is, which saves making an object of each.
    as_array: bool = False
    #: For ``new``: what is added to the trial's seed, other parameters, and the names that take the columns.
    seed: int = 0
    params: dict[str, Any] = field(default_factory=dict)
    names: Sequence[str] = ()
    #: Places in the trial's keys, which make a further, first column. So one program serves many trials.
    roles: Sequence[int] = ()

    def filled(self, keys: Sequence[Any]) -> "Calls":
        """These calls in one trial."""
        if not self.roles:
            return self
        return replace(self, columns=(list(map(keys.__getitem__, self.roles)), *self.columns), roles=())

    def arguments(self, keys: Sequence[Any]) -> Sequence[Any]:
        """The first argument of each call."""
        if self.roles:
            return list(map(keys.__getitem__, self.roles))
        return self.columns[0] if self.columns else [None]

    def keywords(self, keys: Sequence[Any]) -> dict[str, Any]:
        """For ``new``: what it is given beside the claim's parameters and the seed."""
        if not self.names:
            return self.params
        return self.params | dict(zip(self.names, map(as_batch, self.filled(keys).columns), strict=True))


def as_batch(column: Sequence[Any]) -> Any:
    """Numbers as an array, of ``int64`` where that holds them; text and bytes as a list."""
    if hasattr(column, "dtype"):
        return column
    if len(column) and isinstance(column[0], str | bytes):
        return list(column)
    import numpy

    if float in set(map(type, column)):
        return numpy.array(column, "float64")
    if not len(column) or (min(column) >= -(2**63) and max(column) < 2**63):
        return numpy.array(column, "int64")
    return numpy.array(column, "uint64" if min(column) >= 0 and max(column) < 2**64 else object)


class Player:
    def __init__(self, build: Callable[..., Any], methods: Sequence[str]) -> None:
        """``build(seed, first, keywords)`` makes an object. Whatever has all ``methods`` is one."""
        self.build, self.methods = build, methods
        #: Counts bursts, and calls within one, so that a watcher can tell slow work from a hang.
        self.progress: MutableSequence[int] = [0, 0]
        #: Every object that was built or returned.
        self.made: list[Any] = []
        #: Whether a trial's calls may be kept, so that it can be played again from the start.
        self.keeps_history = True
        self.clear()

    def clear(self) -> None:
        """Close and drop the objects, for another trial."""
        made, self.made = self.made, []
        self.objects: dict[int, Any] = {}
        self.dumps: dict[int | None, Any] = {}
        #: The answers of the last program, as far as it got.
        self.played: list[list[Any] | None] = []
        self.returned: list[tuple[str, Any, Any]] = []
        #: Arguments that a merge returned as the sum, and whatever was made from them afterwards.
        self.spent: set[int | None] = set()
        for built in {id(each): each for each in made}.values():
            self.close(built)

    def drop(self, number: int) -> None:
        """Close and drop one object and its dump, in a trial whose objects are too large to pile up."""
        self.objects.pop(number, None)
        self.dumps.pop(number, None)
        self.returned.clear()
        made, kept = {id(each): each for each in self.made}, set(map(id, self.objects.values()))
        self.made = [made.pop(each) for each in kept if each in made]
        for built in made.values():
            self.close(built)

    def close(self, built: Any) -> None:
        try:  # noqa: SIM105
            built.close()
        except Exception:
            pass

    def play(
        self, program: Sequence[Calls], keys: Sequence[Any] = (), seed: int = 0
    ) -> list[list[Any] | None]:
        """The answers to each burst of calls; None where its object was no longer its own."""
        self.played = []
        keep, objects, progress = self.played.append, self.objects, self.progress
        for calls in program:
            progress[0] += 1
            if (method := calls.method) == "new":
                self.spent.discard(calls.object)
                objects[calls.object] = self.build(
                    (seed + calls.seed) % 2**31, not objects, calls.keywords(keys)
                )
                self.made.append(objects[calls.object])
                keep([])
            elif self.spent and self.is_spent(calls):
                keep(None)
            elif (bound := getattr(objects[calls.object], method, None)) is None:
                name = type(objects[calls.object]).__name__
                raise UnusableError(
                    off(f"returned an object with no {method}", f"a {name} has no {method}", True)
                )
            elif calls.batch:
                keep(self.at_once(bound, calls.filled(keys)))
            elif calls.watched or not (calls.roles or calls.columns):
                keep(self.one_by_one(bound, calls.filled(keys)))
            elif calls.roles:
                keep(self.each_row(bound, keys, calls.roles, calls.columns))
            else:
                keep(self.each_row(bound, calls.columns[0], range(len(calls.columns[0])), calls.columns[1:]))
        return self.played

    def each_row(self, bound: Any, keys: Sequence[Any], roles: Sequence[int], more: Any) -> list[Any]:
        """In plain loops, which start sooner than comprehensions, and call Python faster than ``map``."""
        answers, progress = [], self.progress
        progress[1] = place = 0
        if not more:
            for role in roles:
                answers.append(bound(keys[role]))
                progress[1] = place = place + 1
        elif len(more) == 1:
            weights = more[0]
            for role in roles:
                answers.append(bound(keys[role], weights[place]))
                progress[1] = place = place + 1
        else:
            for role, *rest in zip(roles, *more, strict=True):
                answers.append(bound(keys[role], *rest))
                progress[1] = place = place + 1
        return answers

    def at_once(self, bound: Any, calls: Calls) -> list[Any]:
        return rows_of(bound(*map(as_batch, calls.columns)), calls)

    def one_by_one(self, bound: Any, calls: Calls) -> list[Any]:
        number, method, other = calls.object, calls.method, calls.other
        if method == "dumps":
            self.dumps[number] = bound()
            return []
        if method in ("merge", "loads"):
            argument = self.dumps[other] if method == "loads" else self.objects[other or 0]
            result = bound(argument)
            if result is not None and all(callable(getattr(result, name, None)) for name in self.methods):
                self.objects[number] = result
                self.made.append(result)
                if result is argument:
                    self.spent.add(other)
            return []
        answers = []
        rows = (
            zip(*calls.columns, strict=True)
            if calls.columns
            else [() if other is None else (self.objects[other],)]
        )
        for row in rows:
            self.progress[0] += 1
            answers.append(self.watch(calls, bound(*row)) if calls.watched else bound(*row))
        return answers

    def is_spent(self, calls: Calls) -> bool:
        if calls.method == "dumps" and calls.object in self.spent:
            self.dumps.pop(calls.object, None)
        spent = calls.other not in self.dumps if calls.method == "loads" else calls.other in self.spent
        if spent and calls.method in ("merge", "loads"):
            self.spent.add(calls.object)
        return spent or calls.object in self.spent

    def watch(self, calls: Calls, answer: Any) -> Any:
        """The answer as it is now."""
        if calls.may_be_view and isinstance(answer, Iterable) and not isinstance(answer, str | bytes):
            return answer.tolist() if hasattr(answer, "tolist") else list(answer)
        if isinstance(answer, Iterator | KeysView | ValuesView | ItemsView):
            return list(answer)
        if hasattr(answer, "tolist") and getattr(answer, "shape", None):
            then = answer.tolist()
        elif isinstance(answer, list | set | dict | bytearray):
            then = copy.copy(answer)
        else:
            return answer
        self.returned.append((calls.method, answer, then))
        return then

    def require_answers_unchanged(self) -> None:
        for method, answer, then in self.returned:
            if (now := answer.tolist() if hasattr(answer, "tolist") else answer) != then and repr(
                now
            ) != repr(then):
                told = f"a later call changed what {method} returned"
                raise UnusableError(off("changed an answer that it had returned", told, True))


def rows_of(answer: Any, calls: Calls) -> list[Any]:
    """What a batch method returned, as one answer for each row."""
    if not calls.answers:
        return []
    size = len(calls.columns[0])
    if calls.as_array and hasattr(answer, "__array_interface__") and answer.shape == (size,):
        return answer.copy()  # type: ignore[no-any-return]
    try:
        rows = list(answer.tolist() if hasattr(answer, "tolist") else answer)
    except TypeError:
        raise wrong_form(f"{size:,} answers", answer) from None
    if len(rows) != size:
        told = f"{calls.method} gave {len(rows):,} answers for {size:,} keys"
        raise UnusableError(off("returned the wrong number of answers", told, True))
    return rows


def as_read(dump: Any, as_bytes: bool) -> Any:
    """Another process's dump for ``loads``. A program may write bytes as hexadecimal text."""
    try:
        return bytes.fromhex(dump) if as_bytes and isinstance(dump, str) else dump
    except ValueError:
        return dump.encode()
