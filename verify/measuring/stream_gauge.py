"""Readings of a stream: one trial is asked at many lengths, and what it said before a failure is kept."""

import json
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Any

import numpy as np

from adversaries.staircases import Staircase, hard_staircases, usual_staircase
from adversaries.stream_space import StreamSpace
from adversaries.streams import QUESTIONS, Model, Scenario, Stream
from verify.claims.claim import Trait
from verify.errors import InputError
from verify.judging import Grade, UnusableError
from verify.kinds.answers import state_costs
from verify.kinds.stream_engine import trials
from verify.kinds.stream_engine.calls import CallPlan
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.kinds.stream_engine.setting import Setting
from verify.kinds.stream_engine.shape import shaped
from verify.measuring.axes import lengths_up_to
from verify.measuring.gauge import OWN_DATA, Gauge, Input, Leg
from verify.measuring.readings import ARGUMENT, BITS, COUNT, FAILURE, FALSE_POSITIVES, Reading
from verify.running.context import derive_seed
from verify.running.outcome import TargetFailedError
from verify.targets.player import Calls, Player, as_batch

#: A trial holds its keys and their exact model, at about 150 bytes a key.
LONGEST = 10**7
#: Streams are cut here into legs, since short ones can be tried far more often.
_LEG_ENDS = (20_000, 200_000, 2_000_000)
# Inputs are compared at this length at most, unless the target is sized for its stream.
_LENGTH_TRIED = 30_000
# A question with more keys than this costs so much that it is put only at these percentages of the stream.
_MANY_PROBES, _LOADS = 30, (1, 2, 5, *range(10, 101, 5))

Fault = tuple[str, str]


@dataclass
class _Played:
    """One trial, by place in the program."""

    answers: list[list[Any] | None] = field(default_factory=list)
    faults: dict[int, Fault] = field(default_factory=dict)
    sizes: dict[int, dict[str, float]] = field(default_factory=dict)
    seconds: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class StreamGauge(Gauge):
    kind: DeclaredKind

    @cached_property
    def setting(self) -> Setting:
        setting = self.kind.setting(self.claim)
        return shaped(setting) if Trait.DIES in self.claim.traits else setting

    @cached_property
    def _staircases(self) -> dict[Input, Staircase]:
        hard = {Input(family, label): each for family, label, each in hard_staircases(self.setting.space)}
        return {Input(): usual_staircase(self.setting.space), **hard}

    def hard_inputs(self) -> Iterator[Input]:
        """The staircases, and the kind's own hard families, which are read only where they ask."""
        yield from (each for each in self._staircases if each.label)
        own = {*self.setting.space.hardest, *self.kind.declared.families, OWN_DATA}
        own -= {each.family for each in self._staircases}
        yield from (replace(each, partial=True) for each in super().hard_inputs() if each.family in own)

    def legs(self, given: Input, *, even: bool) -> list[Leg]:
        if given.partial:
            return [
                Leg((), self.kind.calls(self.claim, each.draw(self.kind.generator(0))))
                for each in self.members(given)
            ]
        if given not in self._staircases:
            return []
        space, top = self.setting.space, self._top(given)
        counts = lengths_up_to(top, 10 if space.keyed or space.itemised or space.built_once else 20)
        if space.probes > _MANY_PROBES:
            counts = sorted({max(top * percent // 100, 1) for percent in _LOADS})
        ends = [0, *(end for end in _LEG_ENDS if 2 * end < top and not even), top]
        parts = ([count for count in counts if low < count <= high] for low, high in pairwise(ends))
        return [self._leg(given, part) for part in parts if part]

    def trial_leg(self, given: Input) -> Leg | None:
        if given.partial or given not in self._staircases:
            return next(iter(self.legs(given, even=True)), None)
        sized = "capacity" not in self.kind.input_shape
        top = self._top(given) if sized else min(self._top(given), _LENGTH_TRIED)
        return self._leg(given, [count for count in lengths_up_to(top, 4) if 10 * count >= top])

    def _top(self, given: Input) -> int:
        space = self.setting.space
        most = space.domain.max_total
        wanted = space.capacity or (most if most <= LONGEST else min(space.reach, LONGEST))
        if wanted > LONGEST:
            raise InputError(f"curves are measured on up to {LONGEST:,} updates; state a smaller --capacity")
        return self._staircases[given].longest(space, wanted)

    def _leg(self, given: Input, counts: Sequence[int]) -> Leg:
        space = self.setting.space
        puts = sum(counts) if space.built_once else counts[-1]
        asked = 16 + space.probes if space.keyed or space.itemised else 1
        return Leg(counts, space.put_cost * puts + space.ask_cost * asked * len(counts))

    def play(self, given: Input, counts: Sequence[int], seeds: Sequence[int]) -> Iterator[list[Reading]]:
        space = self.setting.space
        for seed in seeds:
            rng = self.kind.generator(derive_seed(seed, "draw"))
            if given.partial:
                stream = self.members(given)[0].draw(rng)
                yield self._readings(stream, _lengths(stream.scenario), seed)
                continue
            stairs = self._staircases[given]
            scenario = (
                stairs.scenario(space, counts, rng) if stairs.varies else _kept(stairs, space, tuple(counts))
            )
            yield self._readings(space.stream(scenario, rng), counts, seed)

    def _readings(self, stream: Stream, counts: Sequence[int], seed: int) -> list[Reading]:
        plan, player = self.setting.plan(stream.scenario), self.setting.player()
        try:
            played = self._play(plan, player, stream.keys, seed)
        finally:
            player.clear()
        expected = trials.expectations(self.setting, stream, plan, played.answers)
        found: dict[int, list[Reading]] = {}
        for place, burst, count in zip(plan.asking, plan.questions, counts, strict=True):
            at, answers = {COUNT: count}, played.answers[place]
            if fault := played.faults.get(place):
                found[count] = [Reading.failed(at, *fault)]
            elif answers is not None and burst.action == "ask":
                arguments = plan.program[place].arguments(stream.keys)
                try:
                    reading, grades = self._judged(at, arguments, answers, expected[place])
                except UnusableError as unusable:
                    found[count] = [Reading.failed(at, *_fault(unusable))]
                    continue
                sizes, last = played.sizes.get(place, {}), place == plan.asking[-1]
                if FALSE_POSITIVES in reading.shares and "bytes" in sizes:
                    sizes[BITS] = 8 * sizes["bytes"] / max(count, 1)
                found[count] = [
                    replace(reading, sizes=sizes, speeds=self._speeds(plan, played) if last else {})
                ]
                # One curve for each quantile at every length would be most of the file, and say little.
                if burst.numbers and self.setting.space.itemised and (last or str(count).strip("0") == "1"):
                    pairs = dict(zip(burst.numbers, grades, strict=True))
                    found[count] += (self._graded({**at, ARGUMENT: q}, [grade]) for q, grade in pairs.items())
        return [reading for readings in found.values() for reading in readings]

    def _play(self, plan: CallPlan, player: Player, keys: Sequence[Any], seed: int) -> _Played:
        """A question that raises costs only its own reading. Anything else that does ends the stream."""
        played, asking, ended = _Played(), set(plan.asking), None
        for place, calls in enumerate(plan.program):
            answers, fault, seconds = None, ended, 0.0
            if not ended:
                if calls.batch:  # Making the array is no part of the target's time.
                    calls = replace(calls, columns=[*map(as_batch, calls.filled(keys).columns)], roles=())
                began = time.perf_counter()
                try:
                    (answers,) = player.play([calls], keys, seed)
                except (TargetFailedError, UnusableError) as failure:
                    fault = _fault(failure)
                seconds, ended = time.perf_counter() - began, None if place in asking else fault
            played.answers.append(answers)
            played.seconds.append(seconds)
            if fault:
                played.faults[place] = fault
            elif place in asking:
                played.sizes[place] = self._sizes(player, calls.object)
        return played

    def _sizes(self, player: Player, number: int) -> dict[str, float]:
        try:
            if not self.setting.abilities.has("dumps"):
                return state_costs(player.objects[number])
            # An earlier dump may be waiting to be loaded.
            waiting = dict(player.dumps)
            player.play([Calls(number, "dumps")])
        except TargetFailedError:
            return {}
        size = _length(player.dumps.pop(number, None))
        player.dumps.update(waiting)
        return {} if size is None else {"bytes": size}

    def _speeds(self, plan: CallPlan, played: _Played) -> dict[str, float]:
        update = self.setting.manner.update
        puts = [
            at
            for at, calls in enumerate(plan.program)
            if calls.method in (update, f"{update}_many") or calls.names
        ]
        speeds = {}
        for name, places in (("updates_per_second", puts), ("questions_per_second", plan.asking)):
            rows = sum(len(plan.program[at].roles) or len(plan.program[at].arguments(())) for at in places)
            if seconds := sum(played.seconds[at] for at in places):
                speeds[name] = rows / seconds
        return speeds

    def _judged(
        self, at: dict[str, int], arguments: Sequence[Any], answers: Sequence[Any], expected: Any
    ) -> tuple[Reading, list[Grade]]:
        grades = trials.grades_of(self.setting, arguments, answers, expected)
        reading, shares = self._graded(at, grades), self.setting.question.shares
        more = shares(answers, expected) if shares else {}
        return replace(reading, shares={**reading.shares, **more}), grades

    def _graded(self, at: dict[str, Any], grades: Sequence[Grade]) -> Reading:
        errors = [grade.error for grade in grades if grade.error is not None]
        if (
            not errors and self.claim.own_kind and not self.setting.question.exact
        ):  # Its judge need give none.
            errors = [grade.ratio for grade in grades if not grade.refutes]
        failed = sum(grade.refutes or grade.ratio > 1 for grade in grades)
        return Reading(at=at, errors=errors, shares={FAILURE: (failed, len(grades))})


@lru_cache(maxsize=8)
def _kept(stairs: Staircase, space: StreamSpace, counts: tuple[int, ...]) -> Scenario:
    """A scenario holds its calls and its true answers, which take longer to work out than a trial."""
    return stairs.scenario(space, counts, np.random.default_rng(0))


def _lengths(scenario: Scenario) -> list[int]:
    """How many updates the object has taken at each burst of questions."""
    if "lengths" not in scenario.memo:
        model = Model()
        asked = (burst for burst in model.follow(scenario.bursts) if burst.action in QUESTIONS)
        scenario.memo["lengths"] = [model.bags[burst.object].updates for burst in asked]
    return scenario.memo["lengths"]  # type: ignore[no-any-return]


def _fault(failure: TargetFailedError | UnusableError) -> Fault:
    told = failure if isinstance(failure, TargetFailedError) else failure.args[0]
    return told.cause, told.detail or told.cause


def _length(dump: Any) -> int | None:
    """In bytes. Text counts as UTF-8, and plain data as JSON."""
    if isinstance(dump, str):
        return len(dump.encode(errors="replace"))
    try:
        return memoryview(dump).nbytes
    except (TypeError, ValueError):
        pass
    try:
        return None if dump is None else len(json.dumps(dump, separators=(",", ":")))
    except (TypeError, ValueError):
        return None
