"""A scenario as calls of one target's methods. A trial need only put in its keys and its seed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby
from typing import Any

import numpy as np

from adversaries.stream_catalogue import SPACES
from adversaries.streams import QUESTIONS, STRANGER, VARIANT, WRITERS, Burst, Scenario, band
from verify.kinds.stream_engine.abilities import Abilities
from verify.stream_kind import Question, StreamKind
from verify.targets.player import Calls

_SHORT_BURST = 64
_METHODS = {"merge": "merge", "dump": "dumps", "load": "loads"}
# Odd and large, so that objects' seeds are far apart for code that adds small numbers to its own.
_SEED_STEP = 1_000_003


@dataclass(frozen=True, kw_only=True)
class Manner:
    """How one target is called under one claim."""

    kind: StreamKind
    question: Question
    abilities: Abilities
    #: Whether the claim's updates have weights, and whether its keys are numbers.
    weighted: bool
    numeric_keys: bool = True
    #: The parameters of ``--merge-with``.
    variant: tuple[tuple[str, Any], ...] = ()

    @property
    def update(self) -> str:
        return self.kind.update.partition("(")[0]

    @property
    def removal(self) -> str:
        return SPACES[self.kind.inputs].removal

    @property
    def methods(self) -> list[str]:
        """What tells an object of the kind from anything else that a merge may return."""
        forms = (
            name + form for name in (self.update, self.kind.questions[0].method) for form in ("", "_many")
        )
        return [name for name in forms if self.abilities.has(name)] or [self.update]

    def in_batches(self, method: str, wanted: bool) -> bool:
        """Whether the batch form is called: where it is ``wanted``, or is all that the target has."""
        return self.abilities.has(f"{method}_many") and (wanted or not self.abilities.has(method))

    def updating(
        self, number: int, roles: Sequence[int], weights: Sequence[Any] = (), batch: bool = False
    ) -> Calls:
        """The calls that add the keys with these roles. ``weights`` is empty if all are 1."""
        if batch := self.in_batches(self.update, batch):
            takes_weights = "," in self.kind.update and not self.abilities.batch_lacks_weights
        else:
            takes_weights = self.abilities.needs_weight
        columns = (list(weights) or [1] * len(roles),) if self.weighted or takes_weights else ()
        return Calls(
            number, f"{self.update}_many" if batch else self.update, columns, batch=batch, roles=roles
        )

    def asking(self, burst: Burst, batch: bool = False) -> Calls:
        batch = bool(burst.roles) and self.in_batches(method := self.question.method, batch)
        return Calls(
            burst.object,
            f"{method}_many" if batch else self.question.method,
            (burst.numbers,) if burst.numbers else (),
            burst.other,
            watched=self.question.exact or self.question.may_be_view,
            may_be_view=self.question.may_be_view,
            batch=batch,
            answers=True,
            roles=burst.roles,
        )

    def building(
        self, number: int, seed: int, roles: Sequence[int] = (), weights: Sequence[Any] = ()
    ) -> Calls:
        """``roles`` and ``weights`` are the whole stream, for a target that is built once."""
        params = dict(self.variant) if band(number) == VARIANT else {}
        names = sorted(self.abilities.built_from, key=lambda name: name == "weights")
        if names and not roles and not self.numeric_keys:
            params[names.pop(0)] = []
        columns = [list(weights) or [1] * len(roles)] if "weights" in names else []
        if names and names[0] != "weights" and not roles:
            columns.insert(0, [])
        return Calls(number, "new", columns, seed=seed, params=params, names=names, roles=roles)


class CallPlan:
    def __init__(self, scenario: Scenario, manner: Manner) -> None:
        self._manner, self._size = manner, scenario.size
        self.program: list[Calls] = []
        #: The bursts for objects in another process, whose dumps are made before the program is played.
        self.written = [burst for burst in scenario.bursts if band(burst.object) in WRITERS]
        #: Which calls are questions, and their bursts.
        self.asking: list[int] = []
        self.questions: list[Burst] = []
        #: Places of two calls that must give the same answers, and the fault if they do not.
        self.agreements: list[tuple[int, int, str]] = []
        #: For each object: its seed; and if it is built once, its stream and whether that has grown since.
        self._seeds: dict[int, int] = {}
        self._streams: dict[int, tuple[list[int], list[Any]]] = {}
        self._stale: set[int] = set()
        self._seeds_taken = 3 * len(self.written)
        for burst in _joined([burst for burst in scenario.bursts if band(burst.object) not in WRITERS]):
            self._add(burst)
        #: How many questions each burst of them holds, and how many that count come before it.
        self.widths = [1 if manner.question.together else max(burst.items, 1) for burst in self.questions]
        counts = [burst.action == "ask" for burst in self.questions]
        self.starts = [
            0,
            *accumulate(width if ask else 0 for width, ask in zip(self.widths, counts, strict=True)),
        ]
        #: Picks those that count from all the questions.
        self.counted = slice(None) if all(counts) else np.repeat(counts, self.widths)

    def _add(self, burst: Burst) -> None:
        number, manner = burst.object, self._manner
        if burst.action == "put" and manner.abilities.built_from:
            roles, weights = self._streams.setdefault(number, ([], []))
            roles += burst.roles
            weights += burst.weights
            self._stale.add(number)
            return
        if burst.action == "load":
            self._seeds.pop(number, None)
            # A target that is built once may refuse an empty stream, and loading replaces its one key.
            self._streams[number] = ([0], [1]) if manner.abilities.built_from and self._size else ([], [])
        self._build(number)
        if burst.other is not None and burst.action != "load":
            self._build(burst.other)
        if burst.action == "put":
            self.program += self._updates(burst)
        elif burst.action in QUESTIONS:
            self._ask(burst)
        else:
            self.program.append(Calls(number, _METHODS[burst.action], other=burst.other))

    def _build(self, number: int) -> None:
        if number in self._seeds and number not in self._stale:
            return
        apart = (
            _SEED_STEP * (len(self.program) + self._seeds_taken) if self._manner.abilities.mixes_seeds else 0
        )
        seed = self._seeds.setdefault(number, apart + (band(number) == STRANGER))
        self._stale.discard(number)
        roles, weights = self._streams.get(number, ((), ()))
        self.program.append(self._manner.building(number, seed, tuple(roles), weights))

    def _updates(self, burst: Burst) -> Iterator[Calls]:
        manner, start = self._manner, 0
        if not (manner.removal and burst.numbers):
            yield manner.updating(burst.object, burst.roles, burst.numbers, burst.form == "batch")
            return
        for weight, group in groupby(burst.numbers):
            roles = burst.roles[start : (start := start + len(list(group)))]
            if weight > 0:
                yield manner.updating(burst.object, roles, (), burst.form == "batch")
            else:
                yield Calls(burst.object, manner.removal, roles=roles)

    def _ask(self, burst: Burst) -> None:
        manner, program = self._manner, self.program
        question, first = manner.question, manner.kind.questions[0].method
        watched = (
            (burst.object, burst.other)
            if question.changes_nothing and first in manner.abilities.steady
            else ()
        )
        looks = [Calls(number or 0, first, answers=True) for number in watched]
        before = len(program)
        program += looks
        both = (
            burst.form == "both"
            and burst.roles
            and manner.abilities.has(question.method, f"{question.method}_many")
        )
        if both and question.method in manner.abilities.steady:
            program.append(manner.asking(burst))
            self.agreements.append(
                (before, before + 1, f"{question.method}_many disagrees with {question.method}")
            )
        self.asking.append(len(program))
        self.questions.append(burst)
        program.append(manner.asking(burst, bool(both)))
        for place, look in enumerate(looks, before):
            self.agreements.append((place, len(program), f"{question.method} changed an object"))
            program.append(look)


def _joined(bursts: Sequence[Burst]) -> Iterator[Burst]:
    """Short puts in a row to one object as one, since a burst takes as long to begin as a few quick calls."""

    def joins(burst: Burst) -> object:
        short = burst.action == "put" and len(burst.roles) < _SHORT_BURST
        return (burst.object, burst.form) if short else object()

    for _, (first, *rest) in groupby(bursts, joins):
        if rest:
            weighted = first.numbers or any(burst.numbers for burst in rest)
            roles = [role for burst in (first, *rest) for role in burst.roles]
            weights = [weight for burst in (first, *rest) for weight in burst.weights] if weighted else ()
            first = Burst(first.object, "put", roles, weights, form=first.form)
        yield first
