"""What every solver owes its callers, whatever its guarantee."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from adversaries.dials import Dial
from adversaries.family import Family, Rng
from adversaries.operators import Matrix, Numbers
from adversaries.problem_families import spikes
from adversaries.problems import SINGLE, Problem, System
from schemes.vectors import SparseVector
from verify.claims.claim import Claim
from verify.kinds.kind import Contracts
from verify.kinds.signals.linear_laws import plainer_signal
from verify.kinds.signals.running_laws import fault_in
from verify.kinds.signals.signal_findings import solver_law_recipe
from verify.kinds.signals.solving import arguments, call, problem_space, read_answer
from verify.kinds.signals.vector_kind import describe_signal
from verify.running.outcome import TargetBrokenError
from verify.scripts.pieces import laws
from verify.scripts.recipe import Recipe
from verify.serial import from_data, to_data

#: By name: the promise, the law, and how many of an example's problems it is given.
_LAWS: Mapping[str, tuple[str, Callable[..., Any], int]] = {
    "leaves-input-alone": ("arguments are left alone", laws.solver_leaves_input_alone, 1),
    "leaves-answers-alone": ("what was returned stays as it was", laws.solver_leaves_answers_alone, 2),
    "stateless": ("no state is carried from one call to the next", laws.solver_is_stateless, 3),
}
_USUAL: Mapping[str, Any] = {"level": 0.0, "gain": 1.0, "change": "", "phases": ()}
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


def _plainer(claim: Claim, example: Example, dial: Dial) -> Example:
    def plainer(problem: Problem) -> Problem:
        usual = {name: value for name, value in _USUAL.items() if not dial(1)}
        x = plainer_signal(problem, claim.domain, dial)
        return problem_space(claim).fitted(replace(problem.on(x), **usual))

    problem, before = plainer(example.problem), plainer(example.before)
    same = to_data(example.instead) == to_data(example.problem)
    return replace(example, problem=problem, before=before, instead=problem if same else example.instead)


def _values(claim: Claim, example: Example) -> dict[str, Any]:
    """What the laws read from ``CLAIM``."""
    return {
        "rtol": 1e-5 if claim.domain.dtype in SINGLE else 1e-12,
        "orders": [""] if claim.domain.operator else ["C", "F"],
        "anew": example.anew and claim.target.origin in ("file", "object"),
    }


def _posed(claim: Claim, name: str, example: Example) -> list[tuple[System, int]]:
    problems = (example.problem, example.before, example.instead)[: _LAWS[name][2]]
    return [
        (problem_space(claim).pose(*each), each[1]) for each in zip(problems, example.seeds, strict=False)
    ]


def judge(name: str, claim: Claim, example: Example) -> str:
    """What is wrong with the example under this law, if anything is."""
    loaded = [claim]

    def pose(case: Mapping[str, Any], seed: int) -> tuple[Matrix, None, Numbers]:
        matrix, y = arguments(claim, case["system"])
        return matrix, None, y

    def load_again() -> None:
        loaded[0] = replace(claim, target=replace(claim.target, copy=next(_copies)))
        try:
            loaded[0].target.load()
        except TargetBrokenError:  # It cannot be imported twice.
            loaded[0] = claim

    names = {
        "CLAIM": _values(claim, example),
        "pose": pose,
        "solver": lambda matrix, y, case, seed: call(loaded[0], case["system"], seed, (matrix, y)),
        "as_vector": partial(read_answer, claim),
        "load_again": load_again,
    }
    cases = [
        {"system": each, "x": {"n": each.x.size}, "seed": seed} for each, seed in _posed(claim, name, example)
    ]
    return fault_in(_LAWS[name][1], cases if len(cases) > 1 else cases[0], example.seeds[0], names)


def _recipe(claim: Claim, name: str, example: Example) -> tuple[Recipe, int] | None:
    recipe = solver_law_recipe(claim, _LAWS[name][1], _posed(claim, name, example), _values(claim, example))
    return None if recipe is None else (recipe, example.seeds[0])


def contracts(families: Callable[[Claim], Sequence[Family[SparseVector]]]) -> Contracts[Example]:
    return Contracts(
        {name: (promise, partial(judge, name)) for name, (promise, *_) in _LAWS.items()},
        lambda claim, rng, count: examples(claim, families(claim), rng, count),
        read_example,
        _recipe,
        _plainer,
    )
