"""What adaptive attacks on streams share: objects that are played a step at a time."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from adversaries.keys import PLAIN
from adversaries.streams import Bag, Burst, Stream
from verify.errors import InputError
from verify.kinds.kind import Bout
from verify.kinds.stream_engine.setting import Setting
from verify.running import closing
from verify.running.outcome import Outcome
from verify.targets.player import Calls


class Duel:
    """The target's objects in one trial, through their public methods. Calls go to the newest by default."""

    def __init__(self, setting: Setting, seed: int) -> None:
        if setting.abilities.built_from:
            raise InputError(
                f"--adaptive needs {setting.kind.update}, and {setting.claim.target.label} is built once"
            )
        self.space, self.rng = setting.space, np.random.default_rng([seed, 1])
        self.setting, self._player, self._seed = setting, setting.player(), seed
        self._puts: list[list[tuple[Sequence[Any], int]]] = []
        self._queries = self._updates = 0
        closing.later(self)
        self.new()

    def close(self) -> None:
        self._player.clear()

    def new(self) -> None:
        number = len(self._puts)
        self._puts.append([])
        # Objects share their hashes through a stated seed or a fixed function, never through our seeding.
        apart = number if self.setting.abilities.takes_no_seed else 0
        self._player.play([self.setting.manner.building(number, apart)], (), self._seed)

    def keys(self, count: int) -> list[Any]:
        """Distinct random keys of the domain; fewer if it has no room for so many."""
        style = self.space.styles[PLAIN]
        return style.draw(min(count, style.room), self.rng)  # type: ignore[no-any-return]

    def put(self, keys: Sequence[Any], weight: int = 1) -> None:
        if keys:
            self._player.play([self._updating(keys, weight, len(self._puts) - 1)])

    def ask(self, keys: Sequence[Any] = ()) -> list[Any]:
        return self._player.play([self._asking(keys, len(self._puts) - 1)])[0] or []

    def watch(self, keys: Sequence[Any]) -> list[Any]:
        """Put each key into the first object, and ask a question after each."""
        steps = [step for key in keys for step in (self._updating([key], 1, 0), self._asking((), 0))]
        return [given[0] for given in self._player.play(steps)[1::2] if given]

    def judged(self, bag: Bag, absent: Sequence[Any], answers: Sequence[Any]) -> Outcome:
        """Of an object that holds ``bag``, asked about one key that it lacks, or about None."""
        question, mean = self.setting.question, self.setting.mean
        expected = question.truth(self.setting.moment(bag, bag, None, [None]))
        (grade,) = question.judge(absent, answers, expected)
        loss = mean.loss(min(grade.ratio, 1e6)) if mean else float(grade.ratio > 1)
        if grade.ratio <= 1:
            return Outcome(loss=loss, ratio=grade.ratio)
        return Outcome(loss=loss, ratio=grade.ratio, cause=grade.cause, detail=grade.detail)

    def ended(self, outcome: Outcome, asked: Sequence[Any] = ()) -> Bout[Stream]:
        """The bout whose ``outcome`` is that of this last question to the newest object."""

        def stream() -> Stream:
            return Stream.of(((key, weight) for keys, weight in self._puts[-1] for key in keys), asked)

        return Bout(outcome, self._queries, self._updates, stream)

    def _updating(self, keys: Sequence[Any], weight: int, to: int) -> Calls:
        if not self.space.weighted:
            keys, weight = [key for key in keys for _ in range(weight)], 1
        self._puts[to].append((keys, weight))
        self._updates += len(keys)
        return self.setting.manner.updating(to, range(len(keys)), [weight] * len(keys)).filled(keys)

    def _asking(self, keys: Sequence[Any], of: int) -> Calls:
        self._queries += max(len(keys), 1)
        return self.setting.manner.asking(Burst(of, "ask", range(len(keys)))).filled(keys)
