"""A trial of a stream: playing its script, and holding the answers to the model."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, reduce
from itertools import groupby, islice
from operator import iadd
from typing import Any, ClassVar, NamedTuple

import numpy as np

from adversaries.family import Rng, quick_rng
from adversaries.stream_space import StreamSpace
from adversaries.streams import QUESTIONS, Burst, Model, Scenario, Stream
from schemes.vectors import Floats
from verify.claims.claim import Claim
from verify.kinds.answers import state_costs
from verify.kinds.grading import Scoring, graded
from verify.kinds.kind import Kind
from verify.kinds.stream_plan import Plan
from verify.running.outcome import Outcome, TargetFailedError
from verify.targets.pipe_player import player_for
from verify.targets.player import Calls, Player

# Short trials are drawn, played and judged in blocks of at most so many trials and calls.
_BLOCK_TRIALS, _BLOCK_CALLS = 64, 10_000
# Answers of other types are read one by one.
_WHOLE = {int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])}
_FLOATS = {float, np.float32, np.float64}


class Fault(NamedTuple):
    cause: str
    detail: str
    excused_by: str = ""


class Asked(NamedTuple):
    """One run of questions, what the model knew then, and what the target answered."""

    stream: Stream
    run: Burst
    truth: Any
    answers: list[Any]


@dataclass
class _Trial:
    stream: Stream
    seed: int
    #: To each run of calls.
    answers: Sequence[list[Any] | None] = ()
    costs: dict[str, float] = field(default_factory=dict)
    outcome: Outcome | None = None


class StreamTrials(Kind[Stream]):
    """A subclass says what a question's truth is, and how far an answer is from it."""

    instance_type = Stream
    redraws = True
    space_type: ClassVar[type[StreamSpace]]
    #: Whether answers are containers, and whether they are numbers that have a ``scoring``.
    watched: ClassVar[bool] = False
    numeric: ClassVar[bool] = False
    #: Whether an answer is simply right or wrong.
    exact: ClassVar[bool] = False

    @abstractmethod
    def space(self, claim: Claim) -> Any:
        """The streams that the claim covers, as a ``space_type``."""

    @abstractmethod
    def truth(self, claim: Claim, model: Model, run: Burst) -> Any:
        """What a run of questions is judged against. It is in terms of roles, so it serves every trial."""

    @abstractmethod
    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        """For each question, the error over what is allowed, or ``REFUTES``."""

    def scoring(self, claim: Claim, script: Scenario, *, whole: bool) -> Scoring | None:
        """Does as ``ratios`` for all questions at once, where all answers are ints (``whole``) or floats."""
        return None

    @abstractmethod
    def fault(self, claim: Claim, asked: Asked, place: int) -> Fault:
        """What is wrong with one answer."""

    @cached_property
    def names(self) -> list[str]:
        """Of the method that takes updates, and of the one that answers."""
        return [method.partition("(")[0] for method in self.methods]

    def generator(self, seed: int) -> Rng:
        return quick_rng(seed)

    def calls(self, claim: Claim, instance: Stream) -> int:
        return int(self.space(claim).cost(instance.script))

    def put_calls(self, run: Burst, weighted: bool) -> Iterator[tuple[Burst, Calls]]:
        """The calls that a put becomes, each with its part of the run. Keys go in front of the columns."""
        yield run, Calls(run.object, self.names[0], (list(run.weights),) * weighted)

    def plan(self, script: Scenario, weighted: bool) -> Plan:
        if (plan := script.memo.get((self, weighted))) is None:
            puts, itemised = partial(self.put_calls, weighted=weighted), self.space_type.itemised
            plan = Plan(script, puts, self.names[1], watched=self.watched, itemised=itemised)
            script.memo[self, weighted] = plan
        return plan

    def truths(self, claim: Claim, script: Scenario) -> list[Any]:
        if (truths := script.memo.get(key := (self, claim.guarantee))) is None:
            model = Model()
            questions = (run for run in model.follow(script.runs) if run.action in QUESTIONS)
            truths = script.memo[key] = [self.truth(claim, model, run) for run in questions]
        return truths

    def weighted(self, claim: Claim) -> bool:
        """Whether an update is given a weight."""
        return self.space(claim).weighted or "needs-weight" in claim.traits

    def program(self, stream: Stream, seed: int, weighted: bool) -> list[Calls]:
        return [calls.filled(stream.keys, seed) for calls in self.plan(stream.script, weighted).program]

    def player(self, claim: Claim) -> Player:
        return player_for(claim.target, claim.params, self.names)

    def asked(self, claim: Claim, stream: Stream, seed: int, player: Player) -> list[Asked | None]:
        """Play the stream. A run of questions that could not be put to its object gives None."""
        plan = self.plan(stream.script, self.weighted(claim))
        return self._asked(claim, stream, plan, player.play(plan.program, stream.keys, seed))

    def _asked(
        self, claim: Claim, stream: Stream, plan: Plan, answers: Sequence[list[Any] | None]
    ) -> list[Asked | None]:
        played = [(run, given) for (run, _), given in zip(plan.steps, answers, strict=True)]
        truths = self.amended(claim, stream, self.truths(claim, stream.script), played)
        return [
            None if (given := answers[place]) is None or truth is None else Asked(stream, run, truth, given)
            for place, run, truth in zip(plan.asking, plan.questions, truths, strict=True)
        ]

    def amended(
        self,
        claim: Claim,
        stream: Stream,
        truths: list[Any],
        played: Sequence[tuple[Burst, list[Any] | None]],
    ) -> list[Any]:
        """The truths once it is known what the updates returned; None for a question that is not judged."""
        return truths

    def may_raise(self, claim: Claim, script: Scenario, played: Sequence[list[Any] | None]) -> bool:
        """Whether the script goes past a limit at which the target is free to raise."""
        model, limit = Model(), claim.domain.saturates_at
        return limit is not None and any(
            model.bags[run.object].total > limit for run in model.follow(script.runs)
        )

    def trial(self, claim: Claim, instance: Stream, seed: int) -> Outcome:
        return next(self.trials(claim, [(instance, seed)]))

    def trials(self, claim: Claim, drawn: Iterable[tuple[Stream, int]]) -> Iterator[Outcome]:
        """In blocks, each of which is drawn, then played, and then judged."""
        player, waiting = self.player(claim), iter(drawn)
        for first in waiting:
            size = min(_BLOCK_TRIALS, _BLOCK_CALLS // self.calls(claim, first[0]))
            block = [_Trial(*each) for each in (first, *islice(waiting, max(size - 1, 0)))]
            for script, alike in groupby(block, lambda trial: trial.stream.script):
                plan = self.plan(script, self.weighted(claim))
                answered = [trial for trial in alike if self._play(claim, plan, player, trial)]
                self._judge(claim, script, plan, answered)
            yield from (trial.outcome or Outcome(loss=0, costs=trial.costs) for trial in block)

    def _play(self, claim: Claim, plan: Plan, player: Player, trial: _Trial) -> bool:
        """Whether the trial has left answers to judge."""
        try:
            trial.answers = player.play(plan.program, trial.stream.keys, trial.seed)
            trial.costs = state_costs(next(iter(player.objects.values()), None))
            if method := player.changed_answer():
                trial.outcome = Outcome(
                    loss=1,
                    refutes=True,
                    cause="changed an answer that it had returned",
                    detail=f"a later call changed what {method} returned",
                )
        except TargetFailedError as failure:
            allowed = failure.cause.startswith("raised") and self.may_raise(
                claim, trial.stream.script, player.played
            )
            trial.outcome = Outcome(loss=0) if allowed else failure.outcome
        finally:
            player.clear()
        return trial.outcome is None

    def _judge(self, claim: Claim, script: Scenario, plan: Plan, trials: Sequence[_Trial]) -> None:
        """Give each trial its outcome, unless no question counts."""
        ratios = self._ratios_at_once(claim, script, plan, trials)
        if ratios is None:
            rows = [self._ratios_by_run(claim, plan, trial) for trial in trials]
            ratios = np.array([row for row in rows if row is not None], float)
            trials = [trial for trial in trials if trial.outcome is None]
        if not ratios.size:
            return
        for trial, outcome in zip(
            trials, graded(ratios, self.mean(claim), claim.guarantee.delta), strict=True
        ):
            trial.outcome, outcome.costs = outcome, trial.costs
            if self.exact:
                outcome.ratio = None
            if outcome.question is not None:
                owner = bisect_right(plan.starts, outcome.question) - 1
                asked = self._asked(claim, trial.stream, plan, trial.answers)[owner]
                assert asked is not None
                outcome.cause, detail, outcome.excused_by = self.fault(
                    claim, asked, outcome.question - plan.starts[owner]
                )
                outcome.detail += detail

    def _ratios_at_once(
        self, claim: Claim, script: Scenario, plan: Plan, trials: Sequence[_Trial]
    ) -> Floats | None:
        if not self.numeric:
            return None
        runs = [trial.answers[place] for trial in trials for place in plan.asking]
        answers: list[Any] = [] if None in runs else reduce(iadd, runs, [])
        types = set(map(type, answers))
        if not types or not types <= _WHOLE | _FLOATS:
            return None
        whole = types <= _WHOLE
        if (key := (self, claim.guarantee, claim.domain, claim.traits, whole)) not in script.memo:
            script.memo[key] = self.scoring(claim, script, whole=whole)
        ratios = script.memo[key] and script.memo[key].ratios(answers)
        return None if ratios is None else ratios[:, plan.counted]

    def _ratios_by_run(self, claim: Claim, plan: Plan, trial: _Trial) -> list[float] | None:
        """None if an answer has the wrong form, which settles the trial."""
        ratios: list[float] = []
        try:
            played = self._asked(claim, trial.stream, plan, trial.answers)
            for run, width, asked in zip(plan.questions, plan.widths, played, strict=True):
                found = [0.0] * width if asked is None else self.ratios(claim, asked)
                if run.action == "ask":
                    ratios += found
        except TargetFailedError as failure:
            trial.outcome = failure.outcome
            return None
        return ratios
