"""Asks z3 whether conditions on polynomials contradict each other. Its limit counts work, and not time."""

from collections.abc import Sequence
from functools import cached_property
from itertools import product

import z3

from verify.algebra.timing import on_expiry

#: z3's units of work. Its running time has a long tail, so each procedure first gets a short try.
_LIMITS = (60_000, 600_000, 12_000_000)
#: A tactic, a seed for the order of the variables, and whether it is told which of them are integers.
_PROCEDURES = (("qfnra-nlsat", 0, False), ("qfnra-nlsat", 1, False), ("smt", 0, False), ("smt", 0, True))


class Solver:
    def __init__(self) -> None:
        self._refuted: set[str] = set()

    @cached_property
    def context(self) -> z3.Context:
        """What z3 does depends on what a context has seen, so each proof gets a new one."""
        context = z3.Context()
        on_expiry(context.interrupt)
        return context

    @property
    def count(self) -> int:
        return len(self._refuted)

    def refutes(self, conditions: Sequence[str], variables: dict[str, bool]) -> bool:
        """``conditions`` are in SMT-LIB, and ``variables`` tells of each name whether it is an integer."""
        assertions = "".join(f"(assert {condition})" for condition in conditions)
        solvable = set() if any(variables.values()) else {True}
        for limit, (tactic, seed, integers) in product(_LIMITS, _PROCEDURES):
            sorts = {name: "Int" if integers and is_whole else "Real" for name, is_whole in variables.items()}
            text = "".join(f"(declare-const {name} {sort})" for name, sort in sorts.items()) + assertions
            if text in self._refuted:
                return True
            if integers not in solvable:
                solver = z3.Tactic(tactic, self.context).solver()
                solver.set(rlimit=limit, **({"seed": seed, "shuffle_vars": True} if seed else {}))
                solver.from_string(text)
                if (answer := solver.check()) == z3.unsat:
                    self._refuted.add(text)
                    return True
                if answer == z3.sat:
                    solvable.add(integers)
        return False
