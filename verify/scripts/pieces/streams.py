"""Plays a stream with the engine's own player, and grades it with the kind's own judge."""

import functools
import math
import os
import pickle
import subprocess
import sys
from collections.abc import Collection, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from verify.errors import Unavailable
from verify.judging import UnusableError, require_agreement
from verify.scripts.pieces import CLAIM
from verify.scripts.pieces.python_target import call, load, load_kind
from verify.targets.player import Calls, Player, as_read


def new_player() -> Player:
    return Player(lambda seed, first, more: call(seed, first=first, **more), CLAIM["methods"])


def calls_of(step: Any) -> Calls:
    """A step has the fields of ``Calls``, or under ``each`` the arguments of each call."""
    fields: Any = {"columns": list(zip(*step.get("each", ()), strict=True))}
    return Calls(**fields | {name: step[name] for name in Calls.__slots__ if name in step})


def judged(judge: Any, *arguments: Any) -> list[Any]:
    try:
        return list(judge(*arguments))
    except UnusableError:
        raise
    except Exception as error:
        raise Unavailable("the judge raised, so nothing is known of the code") from error


def play(case: Any, seed: int, judge: Any, amend: Any = None, dumps: Any = ()) -> tuple[float, str]:
    steps, player, grades = case["steps"], new_player(), []
    program = list(map(calls_of, steps))
    expected = {place: step["expected"] for place, step in enumerate(steps) if "expected" in step}
    try:
        player.dumps.update(dumps)
        played = player.play(program, (), seed)
        player.require_answers_unchanged()
        expected = amend(program, played, expected) if amend else expected
        for place, (step, calls, answers) in enumerate(zip(steps, program, played, strict=True)):
            if "same_as" in step and answers and (earlier := played[step["same_as"]]):
                require_agreement(calls.arguments(()), earlier, answers, step["or_else"])
            if place in expected and answers:
                found = judged(judge, calls.arguments(()), answers, expected[place])
                grades += found if step.get("counts", True) else []
    except UnusableError as unusable:
        grade = unusable.args[0]
        return math.inf if grade.refutes else CLAIM.get(
            "error_counts_as", 1
        ), f"{grade.cause}: {grade.detail}"
    except Unavailable:
        raise
    except Exception:
        if CLAIM["may_refuse"] and program[len(player.played)].other is not None:
            return 0, "it refused to combine objects with different parameters"
        raise
    finally:
        player.clear()
    if not grades:
        return 0, ""
    worst = max(grades, key=lambda grade: (grade.refutes, grade.ratio))
    if CLAIM["power"]:  # The promise is about an average.
        losses = [CLAIM["allowed"] * min(grade.ratio, 1e6) ** CLAIM["power"] for grade in grades]
    else:
        losses = [grade.ratio > 1 for grade in grades]
    return math.inf if worst.refutes else sum(losses) / len(losses), f"{worst.cause}: {worst.detail}"


def play_after_writer(case: Any, seed: int, judge: Any, amend: Any = None) -> tuple[float, str]:
    """The steps under ``written`` are played in another process, and its dumps are loaded in this one."""
    try:
        pickle.dump((case["written"], seed), writer().stdin)
        writer().stdin.flush()
        dumps = pickle.load(writer().stdout)
    except (EOFError, OSError):
        if writer().wait() == 2:  # Its file is missing, or its code cannot be loaded.
            raise ImportError("the script that writes the dumps did not start") from None
        raise
    return play(
        case, seed, judge, amend, {name: as_read(dumps[name], CLAIM["reads_bytes"]) for name in dumps}
    )


@functools.cache
def writer() -> Any:
    command = [
        sys.executable,
        *(["-S"] if sys.flags.no_site else []),
        str(Path(__file__).with_suffix(".writer.py")),
    ]
    pipes: Any = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | {"PYTHONHASHSEED": "1"}, **pipes)


def write_dumps() -> None:
    """Answers each request for some steps with the dumps that they make."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What the code prints must not garble them.
    load()
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        steps, seed = pickle.load(sys.stdin.buffer)
        (player := new_player()).play(list(map(calls_of, steps)), (), seed)
        dumps = player.dumps.items()
        pickle.dump(
            {name: bytes(data) if isinstance(data, memoryview) else data for name, data in dumps}, replies
        )
        replies.flush()
        player.clear()


def as_calls(steps: Sequence[Sequence[Any]], paired: Collection[str]) -> list[Calls]:
    """A step is an object's number, a method and its arguments. The ``paired`` methods take an object."""
    program: list[Calls] = []
    built = set()
    for (number, method, length), group in groupby(steps, key=lambda step: (step[0], step[1], len(step))):
        rows = [step[2:] for step in group]
        if method in paired or length == 2:
            bursts = [Calls(number, method, other=row[0] if row else None) for row in rows]
        else:
            bursts = [Calls(number, method, tuple(zip(*rows, strict=True)))]
        for calls in bursts:
            for each in (number, calls.other):
                if each is not None and each not in built:
                    built.add(each)
                    program.append(Calls(each, "new"))
            program.append(calls)
    return program


def answers_to(
    player: Player, steps: Sequence[Sequence[Any]], paired: Collection[str], seed: int
) -> list[Any]:
    """One for each step."""
    program = as_calls(steps, paired)
    return [
        answer
        for calls, given in zip(program, player.play(program, (), seed), strict=True)
        if calls.method != "new"
        for answer in given or [None] * len(calls.arguments(()))
    ]


def play_own(steps: Any, seed: int) -> tuple[float, str]:
    """The file that states the guarantee has its judge."""
    answers = answers_to(player := new_player(), steps, CLAIM["take_an_object"], seed)
    player.clear()
    error, allowed = load_kind().judge(dict(CLAIM["params"]), tuple(map(tuple, steps)), answers)
    told = f"expected an error of at most {allowed:.6g}, got {abs(error):.6g}"
    return int(not abs(error) <= allowed), f"{told}; the last answer was {answers[-1]!r}"


def judge_share(arguments: Any, answers: Any, expected: Any) -> Any:
    """Grades a valid sample by how much of it lies in the ``favoured`` ranks."""
    (grade,) = judge_validity(arguments, answers, expected)
    if grade.ratio > 1:
        return [grade._replace(ratio=1 / CLAIM["allowed"])]
    count, (least, most) = (
        len(set(chosen_ranks(answers[0], expected)) & set(CLAIM["favoured"])),
        CLAIM["counts"],
    )
    told = f"{count} of its entries are in the favoured set"
    return [
        grade._replace(
            ratio=(count - least) / (most - least) / CLAIM["allowed"], cause="not uniform", detail=told
        )
    ]


def judge_validity(arguments: Any, answers: Any, expected: Any) -> Any:
    """A script has the kind's own judge in place of this."""
    raise NotImplementedError


def chosen_ranks(answer: Any, expected: Any) -> list[int]:
    """A script has the kind's own function in place of this."""
    raise NotImplementedError
