"""A script as runs of calls, worked out once so that a trial need only put in its keys and its seed."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, groupby

import numpy as np

from adversaries.streams import QUESTIONS, STRANGER, Burst, Scenario
from verify.targets.player import Calls

_SHORT_RUN = 64
_METHODS = {"merge": "merge", "dump": "dumps", "load": "loads"}


class Plan:
    """``put_calls`` says what a put becomes. A question calls the method ``question``."""

    def __init__(
        self,
        script: Scenario,
        put_calls: Callable[[Burst], Iterable[tuple[Burst, Calls]]],
        question: str,
        *,
        watched: bool,
        itemised: bool,
    ) -> None:
        #: Each run of calls beside its part of the script.
        self.steps = list(_steps(script, put_calls, question, watched))
        #: Which steps are questions, and their runs.
        self.asking = [place for place, (run, _) in enumerate(self.steps) if run.action in QUESTIONS]
        self.questions = [self.steps[place][0] for place in self.asking]
        #: How many questions each of those runs holds, and how many that count come before it.
        self.widths = [run.items if itemised else 1 for run in self.questions]
        counted = zip(self.questions, self.widths, strict=True)
        self.starts = [0, *accumulate(width * (run.action == "ask") for run, width in counted)]
        #: Picks those that count from all the questions.
        counts = np.repeat([run.action == "ask" for run in self.questions], self.widths)
        self.counted = slice(None) if counts.all() else counts
        #: What a player is given, with the keys and the seed of a trial.
        self.program = [calls for _, calls in self.steps]
        for run, calls in self.steps:
            calls.roles = run.roles


def _joined(runs: Sequence[Burst]) -> Iterator[Burst]:
    """Short puts in a row to one object as one, since a run takes as long to begin as a few quick calls."""

    def joins(run: Burst) -> object:
        return run.object if run.action == "put" and len(run.roles) < _SHORT_RUN else object()

    for _, (first, *rest) in groupby(runs, joins):
        if rest:
            weighted = first.numbers or any(run.numbers for run in rest)
            roles = [role for run in (first, *rest) for role in run.roles]
            weights = [weight for run in (first, *rest) for weight in run.weights] if weighted else ()
            first = Burst(first.object, "put", roles, weights)
        yield first


def _steps(
    script: Scenario,
    put_calls: Callable[[Burst], Iterable[tuple[Burst, Calls]]],
    question: str,
    watched: bool,
) -> Iterator[tuple[Burst, Calls]]:
    built = set()
    for run in _joined(script.runs):
        for number in (run.object, run.other):
            if number is not None and (number not in built or (run.action, number) == ("load", run.object)):
                built.add(number)
                yield Burst(number, "put"), Calls(number, "new", ([int(number >= STRANGER)],))
        if run.action == "put":
            yield from put_calls(run)
        elif run.action in QUESTIONS:
            yield run, Calls(run.object, question, (run.numbers,) if run.numbers else (), run.other, watched)
        else:
            yield run, Calls(run.object, _METHODS[run.action], other=run.other)
