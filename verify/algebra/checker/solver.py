"""Asks z3 whether conditions on polynomials contradict each other. Its limit counts work, and not time."""

import re
from collections.abc import Sequence
from functools import cached_property
from itertools import product

import z3

from verify.algebra.timing import on_expiry

#: z3's units of work. Its running time has a long tail, so each procedure first gets a short try.
_LIMITS = (60_000, 600_000, 12_000_000)
#: z3's procedure for the reals; the same with the variables in another order; linearisation; and the same
#: when told which variables are integers.
REALS, SHUFFLED, LINEARISED, INTEGERS = range(4)
#: z3's own qfnra-nlsat also has the tactic "factor", which corrupts memory if a limit stops it.
_NLSAT = ("simplify", "propagate-values", "solve-eqs", "elim-uncnstr", "simplify", "tseitin-cnf", "nlsat")


def posed(text: str, procedure: int, limit: int, context: z3.Context) -> z3.Solver:
    """A solver that has been given SMT-LIB text, and has yet to check it."""
    if procedure < LINEARISED:
        solver = z3.Then(*_NLSAT, ctx=context).solver()
    else:  # It lists every way to split a product in two, and nothing can stop it while it does.
        solver = z3.Tactic("fail" if re.search(r"( x\d+){15}", text) else "smt", context).solver()
    solver.set(rlimit=limit, **({"seed": 1, "shuffle_vars": True} if procedure == SHUFFLED else {}))
    solver.from_string(text)
    return solver


class Solver:
    def __init__(self) -> None:
        self.refuted: set[str] = set()

    @cached_property
    def context(self) -> z3.Context:
        """What z3 does depends on what a context has seen, so each proof gets a new one."""
        context = z3.Context()
        on_expiry(context.interrupt)
        return context

    def refutes(self, conditions: Sequence[str], variables: dict[str, bool]) -> bool:
        """``conditions`` are in SMT-LIB, and ``variables`` tells of each name whether it is an integer."""
        assertions = "".join(f"(assert {condition})" for condition in conditions)
        solvable = set() if any(variables.values()) else {True}
        for limit, procedure in product(_LIMITS, (REALS, SHUFFLED, LINEARISED, INTEGERS)):
            integers = procedure == INTEGERS
            sorts = {name: "Int" if integers and is_whole else "Real" for name, is_whole in variables.items()}
            text = "".join(f"(declare-const {name} {sort})" for name, sort in sorts.items()) + assertions
            if text in self.refuted:
                return True
            if integers not in solvable:
                if (answer := posed(text, procedure, limit, self.context).check()) == z3.unsat:
                    self.refuted.add(text)
                    return True
                if answer == z3.sat:
                    solvable.add(integers)
        return False
