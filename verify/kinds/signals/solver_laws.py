"""What every solver owes its callers, whatever its guarantee."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adversaries.family import Family, Rng
from adversaries.operators import Numbers
from adversaries.problem_families import spikes
from adversaries.problems import SINGLE, Problem, System
from schemes.vectors import SparseVector, norm
from verify.claims.claim import Claim
from verify.kinds.signals.recovery import describe_signal
from verify.kinds.signals.solving import arguments, call, problem_space, read_answer, solve
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.serial import from_data

# A solver without state, however random, leans the same way so many times with probability below 1e-10.
_REPEATS = 34
_copies = itertools.count(1)


@dataclass(frozen=True)
class Example:
    """A problem, and two others that may be solved before it."""

    problem: Problem
    before: Problem
    instead: Problem
    #: The seed of each one's matrix.
    seeds: tuple[int, int, int]
    #: Whether to compare copies of the target that have never been called, which takes an import each.
    anew: bool = False

    def __str__(self) -> str:
        return f"{describe_signal(self.problem)}; the other call: {describe_signal(self.before)}"

    def systems(self, claim: Claim) -> list[System]:
        problems = (self.problem, self.before, self.instead)
        return list(map(problem_space(claim).pose, problems, self.seeds))


def read_example(data: Mapping[str, Any]) -> Example:
    problem, before, instead = (from_data(Problem, data[name]) for name in ("problem", "before", "instead"))
    return Example(problem, before, instead, tuple(data["seeds"]), data["anew"])


def examples(
    claim: Claim, families: Sequence[Family[SparseVector]], rng: Rng, count: int
) -> Iterator[Example]:
    """Plain problems, then zero, where any trace of an earlier call shows, then the families' members."""
    plain = spikes(problem_space(claim))
    members = [family.members for family in families if family.members]
    for turn in range(count):
        member = plain if turn < 4 else (some := members[turn % len(members)])[int(rng.integers(len(some)))]
        problem, before, instead = (Problem.around(each.draw(rng)) for each in (member, plain, plain))
        if turn == 3:
            problem = problem.on(problem.top(0))
        seed = int(rng.integers(2**31))
        if turn % 3 == 0:  # other matrices
            yield Example(problem, before, instead, (seed, seed + 1, seed + 2))
        elif turn % 3 == 1:  # the same matrix, and the same call twice
            yield Example(problem, before, problem, (seed, seed, seed))
        else:  # the same matrix and y under another penalty; or what the very first call leaves behind
            before = replace(problem, share=problem.share / 2) if turn > 2 and problem.share else before
            yield Example(problem, before, problem, (seed, seed + (turn == 2), seed), anew=turn == 2)


def _leaves_input_alone(claim: Claim, example: Example) -> str:
    system = example.systems(claim)[0]
    for order in "CF":  # Compiled solvers work in place on one layout and copy the other.
        matrix, y = arguments(claim, system)
        given = {"y": y}
        if isinstance(matrix, np.ndarray):
            given["A"] = matrix = np.asarray(matrix, order=order)  # type: ignore[call-overload]
        originals = {name: value.copy() for name, value in given.items()}
        try:
            call(claim, system, example.seeds[0], (matrix, y))
        except TargetFailedError:
            if order == "C":
                raise
        if changed := [name for name in sorted(given) if not np.array_equal(given[name], originals[name])]:
            layout = ", when A is in Fortran order" * (order == "F")
            return f"the solver changed its argument {' and '.join(changed)}{layout}"
    return ""


def _leaves_answers_alone(claim: Claim, example: Example) -> str:
    system, other, _ = example.systems(claim)
    answer = call(claim, system, example.seeds[0])
    before = read_answer(claim, answer, system.x.size)
    call(claim, other, example.seeds[0])
    with suppress(TargetFailedError):
        if np.array_equal(before, read_answer(claim, answer, system.x.size)):
            return ""
    return "the next call changed what the first had returned"


def carried_state(claim: Claim, example: Example) -> str:
    """Says so if the answer depends on the call before it, and not merely on chance."""
    system, *earlier = example.systems(claim)

    def answer_after(other: System, turn: int) -> Numbers | None:
        solver, between = claim, []
        if example.anew and claim.target.origin in ("file", "object"):
            # A generator of the target's own starts afresh too, so each turn takes it further.
            solver, between = (
                replace(claim, target=replace(claim.target, copy=next(_copies))),
                [system] * turn,
            )
        for each in (other, *between):
            with suppress(TargetFailedError):
                call(solver, each, example.seeds[0])
        try:
            return solve(solver, system, example.seeds[0])
        except TargetFailedError as failure:
            failures.append(failure)
            return None

    failures: list[TargetFailedError] = []
    try:
        first, second = (answer_after(other, 0) for other in earlier)
        if first is None and second is None:
            raise failures[0]
        leans = _leaning(claim, first, second)
        if not leans(first, second):
            return ""
        if not all(
            leans(*(answer_after(other, turn) for other in earlier)) for turn in range(1, _REPEATS + 1)
        ):
            return ""
    except TargetBrokenError:  # It cannot be imported twice.
        return ""
    cause = "the very first call" if example.anew else "the call before it"
    if first is None or second is None:
        effect = f"after one it gives an answer, and after another it {failures[0].detail}"
    else:
        share = norm(first - second, 2) / max(norm(first, 2), norm(second, 2))
        effect = f"two answers to one problem differ by {share:.2g} of their size"
    return f"the solver carries state between calls, so its answer depends on {cause}: {effect}"


Answer = Numbers | None


def _leaning(claim: Claim, first: Answer, second: Answer) -> Callable[[Answer, Answer], bool]:
    """A test of whether two answers differ in the same direction as these, and by more than rounding."""
    if first is None or second is None:
        return lambda one, other: (one is None, other is None) == (first is None, second is None)
    single = claim.domain.dtype in SINGLE or np.array_equal(first, first.astype(np.complex64))
    rounding = 1e-5 if single else 1e-12
    direction = (first - second) / (norm(first - second, 2) or 1)

    def leans(one: Answer, other: Answer) -> bool:
        if one is None or other is None:
            return False
        return bool(np.vdot(direction, one - other).real > rounding * max(norm(one, 2), norm(other, 2)))

    return leans


LAWS = {
    "leaves-input-alone": ("arguments are left alone", _leaves_input_alone),
    "leaves-answers-alone": ("what was returned stays as it was", _leaves_answers_alone),
    "stateless": ("no state is carried from one call to the next", carried_state),
}
