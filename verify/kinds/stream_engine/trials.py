"""A trial of a stream: playing its calls, and holding the answers to the model."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import reduce
from itertools import groupby, islice
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from adversaries.streams import FOREIGN, QUESTIONS, VARIANT, Burst, Model, Scenario, Stream, band
from schemes.vectors import Floats
from verify.judging import Grade, UnusableError, any_refusal, judge_near, require_agreement
from verify.kinds.answers import state_costs
from verify.kinds.stream_engine.calls import CallPlan
from verify.kinds.stream_engine.elsewhere import give_dumps
from verify.kinds.stream_engine.grading import REFUTES, Scoring, graded
from verify.kinds.stream_engine.refusals import allow_for_refusals
from verify.kinds.stream_engine.setting import Setting
from verify.running.context import WorkerDiedError
from verify.running.outcome import Outcome, TargetFailedError
from verify.targets.player import Player

# Short trials are drawn, played and judged in blocks of at most so many trials and calls.
_BLOCK_TRIALS, _BLOCK_CALLS = 64, 10_000
# Answers of other types are read one by one.
_WHOLE = {int, *(np.dtype(code).type for code in np.typecodes["AllInteger"])}
_FLOATS = {float, np.float32, np.float64}

Played = Sequence[list[Any] | None]


class Reading(NamedTuple):
    """One question as it was answered."""

    #: What its object had taken by then: updates, and distinct keys.
    updates: int
    distinct: int
    burst: Burst
    #: Its key or number, and the answer; lists of them if the burst is judged as a whole.
    argument: Any
    answer: Any
    #: For the whole burst, as the judge was given it.
    expected: Any
    grade: Grade


@dataclass
class _Trial:
    stream: Stream
    seed: int
    played: Played = ()
    costs: dict[str, float] = field(default_factory=dict)
    outcome: Outcome | None = None


def outcomes(setting: Setting, drawn: Iterable[tuple[Stream, int]]) -> Iterator[Outcome]:
    """In blocks, each of which is drawn, then played, and then judged."""
    player, waiting = setting.player(), iter(drawn)
    for first in waiting:
        size = min(_BLOCK_TRIALS, _BLOCK_CALLS // setting.space.cost(first[0].scenario))
        block = [_Trial(*each) for each in (first, *islice(waiting, max(size - 1, 0)))]
        for scenario, alike in groupby(block, lambda trial: trial.stream.scenario):
            plan = setting.plan(scenario)
            _judge(setting, scenario, plan, [trial for trial in alike if _play(setting, plan, player, trial)])
        yield from (trial.outcome or Outcome(loss=0, costs=trial.costs) for trial in block)


@contextmanager
def unusable_fails() -> Iterator[None]:
    """For code outside a judged trial, which knows only ``TargetFailedError``."""
    try:
        yield
    except UnusableError as unusable:
        raise TargetFailedError(unusable.args[0].cause, unusable.args[0].detail) from None


def play(setting: Setting, stream: Stream, seed: int) -> Played:
    """The answers to each of the plan's calls. Raises ``TargetFailedError`` if the target fails."""
    trial, player = _Trial(stream, seed), setting.player()
    try:
        with unusable_fails():
            _play_or_raise(setting, setting.plan(stream.scenario), player, trial)
    finally:
        player.clear()
    return trial.played


def readings(setting: Setting, stream: Stream, played: Played) -> list[Reading]:
    """Of the questions among ``played``, which may stop short of the plan's end."""
    plan, model, found = setting.plan(stream.scenario), Model(), []
    bags = (
        model.bags[burst.object]
        for burst in model.follow(stream.scenario.bursts)
        if burst.action in QUESTIONS
    )
    expected = expectations(setting, stream, plan, played)
    for place, burst, bag in zip(plan.asking, plan.questions, bags, strict=True):
        if place >= len(played) or (answers := played[place]) is None:
            continue
        arguments = plan.program[place].arguments(stream.keys)
        with unusable_fails():
            grades = grades_of(setting, arguments, answers, expected[place])
        rows = [(arguments, answers)] if setting.question.together else zip(arguments, answers, strict=True)
        for row, grade in zip(rows, grades, strict=True):
            found.append(Reading(bag.updates, len(bag.counts), burst, *row, expected[place], grade))
    return found


def expectations(setting: Setting, stream: Stream, plan: CallPlan, played: Played = ()) -> dict[int, Any]:
    """What the judge is given for each burst of questions, by its place in the program."""
    with setting.blaming_the_kind("a truth"):
        truths = (
            truth(stream.keys) if callable(truth) else truth for truth in setting.truths(stream.scenario)
        )
        expected = dict(zip(plan.asking, truths, strict=True))
    return allow_for_refusals(plan.program, played, expected) if setting.heeds_refusals else expected


def _play_or_raise(setting: Setting, plan: CallPlan, player: Player, trial: _Trial) -> None:
    keys = trial.stream.keys
    if plan.written:
        give_dumps(setting, player, plan.written, keys, trial.seed)
    trial.played = played = player.play(plan.program, keys, trial.seed)
    player.require_answers_unchanged()
    for first, second, cause in plan.agreements:
        if (before := played[first]) is not None and (after := played[second]) is not None:
            require_agreement(plan.program[first].arguments(keys), before, after, cause)


def _play(setting: Setting, plan: CallPlan, player: Player, trial: _Trial) -> bool:
    """Whether the trial has left answers to judge."""
    try:
        _play_or_raise(setting, plan, player, trial)
        trial.costs = state_costs(next(iter(player.objects.values()), None))
    except UnusableError as unusable:
        trial.outcome = _failed(unusable)
    except TargetFailedError as failure:
        fair = failure.cause.startswith("raised") and _may_raise(setting, trial.stream.scenario, plan, player)
        trial.outcome = Outcome(loss=0) if fair or _writer_failed(plan, player) else failure.outcome
    except WorkerDiedError:
        if not _writer_failed(plan, player):
            raise
        trial.outcome = Outcome(loss=0)
    finally:
        player.clear()
    return trial.outcome is None


def _writer_failed(plan: CallPlan, player: Player) -> bool:
    """An input that the target of --loads-from cannot take says nothing about the one that is checked."""
    return bool(plan.written) and band(plan.written[0].object) == FOREIGN and not player.dumps


def _may_raise(setting: Setting, scenario: Scenario, plan: CallPlan, player: Player) -> bool:
    calls = plan.program[min(len(player.played), len(plan.program) - 1)]
    if calls.other is not None and VARIANT in scenario.bands:
        return True  # It refuses to combine objects that have different parameters.
    if setting.heeds_refusals and calls.method == setting.space.removal:
        steps = zip(plan.program, player.played, strict=False)
        if any(any_refusal(answers) for each, answers in steps if each.method == setting.manner.update):
            return True  # It was told to remove a key that it had refused.
    return setting.overloads(scenario)


def _failed(unusable: UnusableError) -> Outcome:
    grade = unusable.args[0]
    return Outcome(loss=1, cause=grade.cause, detail=grade.detail, refutes=grade.refutes)


def grades_of(
    setting: Setting, arguments: Sequence[Any], answers: Sequence[Any], expected: Any
) -> list[Grade]:
    if setting.claim.own_kind is None:
        return list(setting.question.judge(arguments, answers, expected))
    with setting.blaming_the_kind("the judge"):
        grades = list(setting.question.judge(arguments, answers, expected))
        wanted = 1 if setting.question.together else len(answers)
        if len(grades) != wanted or not all(isinstance(each, Grade) and each.ratio >= 0 for each in grades):
            raise ValueError(f"it must yield {wanted} of verify.Grade, each with a ratio of 0 or more")
    return grades


def _judge(setting: Setting, scenario: Scenario, plan: CallPlan, trials: Sequence[_Trial]) -> None:
    """Give each trial its outcome, unless no question counts."""
    ratios = _ratios_at_once(setting, scenario, plan, trials)
    if ratios is None:
        rows = {id(trial): _counted_grades(setting, plan, trial) for trial in trials}
        trials = [trial for trial in trials if trial.outcome is None]
        ratios = np.array(
            [[REFUTES if g.refutes else g.ratio for g in rows[id(each)]] for each in trials], float
        )
    else:
        rows = {}
    if not ratios.size:
        return
    for trial, outcome in zip(
        trials, graded(ratios, setting.mean, setting.claim.guarantee.delta), strict=True
    ):
        trial.outcome, outcome.costs = outcome, trial.costs
        if setting.question.exact:
            outcome.ratio = None
        if (worst := outcome.question) is not None:
            grade = rows[id(trial)][worst] if rows else _one_grade(setting, plan, trial, worst)
            outcome.cause, outcome.excused_by = grade.cause, grade.excused_by
            outcome.detail += grade.detail


def _counted_grades(setting: Setting, plan: CallPlan, trial: _Trial) -> list[Grade]:
    """An answer of the wrong form settles the trial."""
    found: list[Grade] = []
    expected = expectations(setting, trial.stream, plan, trial.played)
    try:
        for place, burst, width in zip(plan.asking, plan.questions, plan.widths, strict=True):
            if (answers := trial.played[place]) is None:
                grades = [Grade(0.0)] * width
            else:
                grades = grades_of(
                    setting, plan.program[place].arguments(trial.stream.keys), answers, expected[place]
                )
            if burst.action == "ask":
                found += grades
    except UnusableError as unusable:
        trial.outcome = _failed(unusable)
    return found


def _one_grade(setting: Setting, plan: CallPlan, trial: _Trial, question: int) -> Grade:
    """For a question that ``near`` settles: its judge's words, which cost more than its ratio."""
    owner = bisect_right(plan.starts, question) - 1
    place, at = plan.asking[owner], question - plan.starts[owner]
    expected, roles = setting.truths(trial.stream.scenario)[owner], plan.questions[owner].roles
    argument = trial.stream.keys[roles[at]] if roles else plan.program[place].arguments(())[at]
    answer = (trial.played[place] or ())[at]
    return grades_of(setting, [argument], [answer], expected | {"truths": expected["truths"][at : at + 1]})[0]


def _ratios_at_once(
    setting: Setting, scenario: Scenario, plan: CallPlan, trials: Sequence[_Trial]
) -> Floats | None:
    def is_settled() -> bool:
        plain = setting.question.judge is judge_near
        return all(
            isinstance(each, dict) and (plain or each.get("settles")) for each in setting.truths(scenario)
        )

    if not trials or not setting.remembered(scenario, "settled", is_settled):
        return None
    bursts = [trial.played[place] for trial in trials for place in plan.asking]
    answers: list[Any] = [] if None in bursts else reduce(iadd, bursts, [])
    types = set(map(type, answers))
    if not types or not types <= _WHOLE | _FLOATS:
        return None
    whole = True if types <= _WHOLE else False if types <= _FLOATS else None
    scoring = setting.remembered(
        scenario, whole, lambda: Scoring.of(setting.truths(scenario), plan.widths, whole=whole)
    )
    ratios = scoring and scoring.ratios(answers)
    return None if ratios is None else ratios[:, plan.counted]
