"""The contracts of linear sketches and of solvers, as trials. The engine runs this very text."""

import copy
import math
import sys
from typing import Any

import numpy as np

from verify.scripts.pieces import CLAIM
from verify.scripts.pieces.python_target import call, load, reseed
from verify.scripts.pieces.signals import as_vector, dense, flat, norm, pose, solver


def twins(seed: int) -> Any:
    """Makes equal objects: from one seed, or as copies where the code has randomness of its own."""
    original = call(seed) if CLAIM["copies"] else None
    return lambda: copy.deepcopy(original) if CLAIM["copies"] else call(seed)


def measured(sketch: Any, x: Any) -> Any:
    return flat(sketch.measure(dense(x)))


def distance(answer: Any, x: Any) -> float:
    return norm(as_vector(answer, x["n"]) - dense(x))


def tried(function: Any, *arguments: Any) -> tuple[Any, str]:
    """What the function returns, or else how it failed."""
    try:
        return function(*arguments), ""
    except Exception as error:
        return None, f"raised {error!r}"


def agree(what: str, one: Any, other: Any, size: float) -> tuple[float, str]:
    if one.shape != other.shape:
        return 1, f"{what} differ in size: expected {other.size} numbers, got {one.size}"
    if (found := norm(one - other)) <= CLAIM["rtol"] * size:
        return 0, ""
    share = found / size if size else math.inf
    hint = "; if that is rounding, say so with --rtol 1e-05" if share < 1e-5 else ""
    return 1, f"{what} differ by {share:.2g} of their size, where at most {CLAIM['rtol']:g} is expected{hint}"


def unchanged(fault: str, before: Any, after: Any) -> tuple[float, str]:
    if before.shape != after.shape:
        return 1, f"{fault}: expected {before.size} entries, got {after.size}"
    changed = np.flatnonzero((before != after) & ((before == before) | (after == after)))
    if not changed.size:
        return 0, ""
    was, now = (np.real_if_close(each.flat[changed[0]]) for each in (before, after))
    return 1, f"{fault}: expected entry {changed[0]} to stay {was}, got {now}"


def linear(case: Any, seed: int) -> tuple[float, str]:
    """The case's sum is factor*x + z, and its spike is one entry."""
    # A new object for each signal, so that a sketch which accumulates is blamed under `repeatable` alone.
    build, factor = twins(seed), case["factor"]
    y_x, y_z, y_sum, y_spike = (measured(build(), case[name]) for name in ("x", "z", "sum", "spike"))
    if not y_x.shape == y_z.shape == y_sum.shape:
        return 1, f"the number of measurements depends on the signal: {y_x.size}, {y_z.size} and {y_sum.size}"
    # Entries may cancel in y, so rounding is judged against the signals as well as their measurements.
    x, z, spike = (norm(case[name]["values"]) for name in ("x", "z", "spike"))
    gain = norm(y_spike) / spike
    size = abs(factor) * max(norm(y_x), gain * x) + max(norm(y_z), gain * z)
    what = f"measure({factor:g}*x + z) and {factor:g}*measure(x) + measure(z)"
    return agree(what, y_sum - factor * y_x, y_z, size)


def leaves_input_alone(case: Any, seed: int) -> tuple[float, str]:
    sketch, x = call(seed), dense(case["x"])
    before = flat(y := sketch.measure(x))
    found = unchanged("measure changed its argument", flat(dense(case["x"])), flat(x))
    if found[0] or not hasattr(sketch, "recover"):
        return found
    sketch.recover(y)
    return unchanged("recover changed its argument", before, flat(y))


def leaves_answers_alone(case: Any, seed: int) -> tuple[float, str]:
    sketch = call(seed)
    before = flat(y := sketch.measure(dense(case["x"])))
    other = sketch.measure(dense(case["z"]))
    found = unchanged("the next call of measure changed what the first had returned", before, flat(y))
    if found[0] or not hasattr(sketch, "recover") or not isinstance(answer := sketch.recover(y), np.ndarray):
        return found
    before = answer.copy()
    sketch.recover(other)
    return unchanged("the next call of recover changed what the first had returned", before, answer)


def repeatable(case: Any, seed: int) -> tuple[float, str]:
    build = twins(seed)
    sketch = call(seed) if CLAIM["takes_seed"] else build()
    first = measured(sketch, case["x"])
    sketch.measure(dense(case["z"]))
    second = call(seed, first=False) if CLAIM["takes_seed"] else build()
    found = agree("two calls of measure", measured(sketch, case["x"]), first, norm(first))
    if found[0]:
        return found
    return agree("two objects from one seed", measured(second, case["x"]), first, norm(first))


def independent(case: Any, seed: int) -> tuple[float, str]:
    build = twins(seed)
    alone = measured(build(), case["x"])
    sketch = build()
    call(seed + 1).measure(dense(case["z"]))
    reseed(seed)
    what = "measure(x) before and after another object is built and used"
    found = agree(what, measured(sketch, case["x"]), alone, norm(alone))
    # What differs even with no other object about is blamed under `repeatable` alone.
    return (0, "") if found[0] and agree(what, measured(build(), case["x"]), alone, norm(alone))[0] else found


def recovers_from_y_alone(case: Any, seed: int) -> tuple[float, str]:
    """Ties may be broken at random, so the second object must be worse each of 20 times.

    Chance does that with probability below 1e-11.
    """
    build, x = twins(seed), case["x"]

    def error(sketch: Any, y: Any, turn: int) -> float:
        reseed(seed + turn)
        return distance(sketch.recover(y), x)

    own, second = [], []
    for turn in range(20):
        sketch = build()
        message = copy.deepcopy(y := sketch.measure(dense(x)))
        own.append(error(sketch, y, 2 * turn))
        # Other work overwrites whatever an object, its class or its module may have kept of x.
        sketch = build()
        sketch.recover(sketch.measure(dense(case["z"])))
        found, failure = tried(error, sketch, message, 2 * turn + 1)
        if failure:
            return 1, f"a second object, given only y, {failure}"
        second.append(found)
        if min(second) <= max(own) + CLAIM["rtol"] * max(*own, norm(x["values"])):
            return 0, ""
    told = f"the object that measured x recovers it with an error of {max(own):.3g}"
    return 1, f"{told}; expected as much of a second one, given y after other work, got {min(second):.3g}"


def solver_leaves_input_alone(case: Any, seed: int) -> tuple[float, str]:
    """Compiled solvers work in place on one layout of A, and copy the other. An operator has no layout."""
    for order in CLAIM["orders"]:
        matrix, _, y = pose(case, seed)
        given = np.array(matrix, order=order) if order else matrix, y.copy()
        layout = ", when A is in Fortran order" if order == "F" else ""
        if layout:  # To refuse this layout is no breach of this contract.
            tried(solver, *given, case, seed)
        else:
            solver(*given, case, seed)
        found = unchanged(f"the solver changed its argument y{layout}", y, given[1])
        if order and not found[0]:
            found = unchanged(f"the solver changed its argument A{layout}", matrix, given[0])
        if found[0]:
            break
    return found


def answer_to(case: Any, seed: int) -> Any:
    matrix, _, y = pose(case, case["seed"])
    return solver(matrix, y, case, seed)


def solution(case: Any, seed: int) -> Any:
    return as_vector(answer_to(case, seed), case["x"]["n"])


def solver_leaves_answers_alone(case: Any, seed: int) -> tuple[float, str]:
    first, second = case
    before = as_vector(answer := answer_to(first, seed), first["x"]["n"])
    answer_to(second, seed)
    after, failure = tried(as_vector, answer, before.size)
    fault = "the next call changed what the first had returned"
    return (1, fault) if failure else unchanged(fault, before, after)


def load_again() -> None:
    sys.modules.pop(CLAIM["target"]["module"], None)
    load.cache_clear()


def solver_is_stateless(case: Any, seed: int) -> tuple[float, str]:
    """Solves one problem after each of two others, and sees whether the answers differ in one direction.

    Chance does that 34 more times with probability below 1e-10.
    """
    problem, *earlier = case

    def answer_after(other: Any, turn: int) -> tuple[Any, str]:
        between = []
        if CLAIM["anew"]:  # A generator of the solver's own starts afresh, so each turn takes it further.
            load_again()
            between = [problem] * turn
        for each in (other, *between):
            tried(answer_to, each, seed)
        return tried(solution, problem, seed)

    (first, failed), (second, failed_too) = (answer_after(each, 0) for each in earlier)
    if failed and failed_too:
        solution(problem, seed)  # To fail whatever came before is another fault, which this raises.
        return 0, ""

    def leans(one: Any, other: Any) -> bool:
        if any(each is None for each in (first, second, one, other)):
            return (one is None, other is None) == (first is None, second is None)
        rounding = 1e-5 if np.array_equal(first, first.astype(np.complex64)) else CLAIM["rtol"]
        direction = (first - second) / (norm(first - second) or 1)
        return bool(np.vdot(direction, one - other).real > rounding * max(norm(one), norm(other)))

    again = ([answer_after(each, turn)[0] for each in earlier] for turn in range(1, 35))
    if not leans(first, second) or not all(leans(*pair) for pair in again):
        return 0, ""
    if failed or failed_too:
        effect = f"after one it gives an answer, and after another it {failed or failed_too}"
    else:
        share = norm(first - second) / max(norm(first), norm(second))
        effect = f"expected one answer to one problem, got two that differ by {share:.2g} of their size"
    cause = "the very first call" if CLAIM["anew"] else "the call before it"
    return 1, f"the solver carries state between calls, so its answer depends on {cause}: {effect}"
