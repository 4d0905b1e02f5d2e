"""Plays one long trial from its recipe, a block at a time. Stand-alone scripts copy this code.

A recipe is plain data: a ``pattern`` of keys, the ``stops`` at which questions are put, a ``layout`` of the
stream among objects, the ``manner`` in which the target is called, and what the kind's stream reads.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from adversaries.endless import joined
from verify.judging import Grade, any_refusal, require_agreement
from verify.targets.player import Calls

BLOCK = 2**15
# Where both forms of a method are tried, one key in so many goes to the single one.
SINGLE_SHARE = 64
MOST_REFUSALS = 10**6
# Odd and large, so that objects' seeds are far apart for code that adds small numbers to its own.
SEED_STEP = 1_000_003


class LongTrial:
    """``stream`` gives the ``updates`` between two places, and the ``grades`` of the questions at a stop."""

    def __init__(self, recipe: Any, seed: int, stream: Any, player: Any) -> None:
        self.recipe, self.seed, self.stream, self.player = recipe, seed, stream, player
        self.manner, self.layout = recipe["manner"], recipe["layout"]
        #: The object that holds the whole stream so far, and how many there have been.
        self.whole = self.objects = 0
        #: The keys whose update returned False, or None once they are too many to keep.
        self.refused: set[Any] | None = set()

    def stops(self) -> Iterator[list[list[Grade]]]:
        """For each stop in turn, the grades of the answers to each of its questions."""
        start = 0
        for stop in self.recipe["stops"]:
            if self.layout == "shards" and start:
                self.merge(self.built(start, stop))
            elif self.manner["built_from"] or not start:
                self.player.drop(self.whole)
                self.whole = self.built(0, stop)
            else:
                self.fill(self.whole, start, stop)
            if self.layout == "round-trips":
                self.play(Calls(self.whole, "dumps"))
                self.play(Calls(copy := self.built(0, 0), "loads", other=self.whole))
                self.player.drop(self.whole)
                self.whole = copy
            yield self.stream.grades(stop, self)
            start = stop

    def play(self, calls: Calls) -> Any:
        return self.player.play([calls], (), self.seed)[0]

    def merge(self, shard: int) -> None:
        """In either direction by turns."""
        kept, other = (self.whole, shard) if shard % 2 else (shard, self.whole)
        self.play(Calls(kept, "merge", other=other))
        self.player.drop(other)
        self.whole = kept

    def blocks(self, start: int, stop: int) -> Iterator[tuple[Any, bool]]:
        """Keys to add, and whether they are new."""
        while start < stop:
            end = min(start - start % BLOCK + BLOCK, stop)
            yield self.stream.updates(start, end), True
            if self.layout == "repeats":  # Some from long ago, and some that have just come.
                yield self.stream.updates(start // 2, -(-end // 2)), False
                yield self.stream.updates((start + end) // 2, end), False
            start = end

    def built(self, start: int, stop: int) -> int:
        """The number of a new object that holds these places of the stream."""
        self.objects += 1
        seed = self.objects * SEED_STEP if self.manner["seeds_apart"] else 0
        if names := self.manner["built_from"]:
            keys = self.all_at_once(start, stop)
            columns = (keys, np.full(len(keys), self.recipe["weight"])) if len(names) > 1 else (keys,)
            self.play(Calls(self.objects, "new", seed=seed, params=dict(zip(names, columns, strict=True))))
        else:
            self.play(Calls(self.objects, "new", seed=seed))
            self.fill(self.objects, start, stop)
        return self.objects

    def all_at_once(self, start: int, stop: int) -> Any:
        if isinstance(nothing := self.stream.updates(0, 0), list):
            return joined([nothing, *(keys for keys, _ in self.blocks(start, stop))])
        # Making the blocks twice is cheaper than holding them twice.
        whole, filled = np.empty(sum(len(keys) for keys, _ in self.blocks(start, stop)), nothing.dtype), 0
        for keys, _ in self.blocks(start, stop):
            whole[filled : filled + len(keys)] = keys
            filled += len(keys)
        return whole

    def fill(self, number: int, start: int, stop: int) -> None:
        forms = self.manner["update"]
        for keys, new in self.blocks(start, stop):
            singly = len(keys) // SINGLE_SHARE if self.layout == "mixed" and len(forms) > 1 else 0
            if singly:
                self.put(number, forms[1], keys[:singly], new)
            self.put(number, forms[0], keys[singly:] if singly else keys, new)

    def put(self, number: int, form: Any, keys: Any, new: bool) -> None:
        weight, batch = self.recipe["weight"], form["batch"]
        columns = [keys if batch else listed(keys)]
        if form["weighted"]:
            columns.append(np.full(len(keys), weight) if batch else [weight] * len(keys))
        answers = self.play(Calls(number, form["method"], columns, batch=batch))
        if self.manner["may_refuse"] and new and self.refused is not None and any_refusal(answers):
            pairs = zip(columns[0], answers, strict=True)
            self.refused.update(key for key, answer in pairs if answer is not None and not answer)
            self.refused = self.refused if len(self.refused) < MOST_REFUSALS else None

    def ask(self, arguments: Any = None) -> Any:
        """The answers for these keys or numbers, or the one answer to a question that takes none."""
        forms = self.manner["question"]
        if arguments is None:
            return self.play(Calls(self.whole, forms[0]["method"], watched=self.manner["exact"]))
        few = listed(arguments[: len(arguments) // SINGLE_SHARE + 1]) if self.layout == "mixed" else []
        answers = self.answers(forms[0], arguments)
        if few and len(forms) > 1:
            cause = f"{forms[0]['method']} disagrees with {forms[1]['method']}"
            require_agreement(few, self.answers(forms[1], few), listed(answers[: len(few)]), cause)
        return answers

    def answers(self, form: Any, arguments: Any) -> Any:
        column = arguments if form["batch"] else listed(arguments)
        calls = Calls(self.whole, form["method"], [column], batch=form["batch"], answers=True, as_array=True)
        return self.play(calls)


def listed(column: Any) -> list[Any]:
    return column.tolist() if isinstance(column, np.ndarray) else column  # type: ignore[no-any-return]
