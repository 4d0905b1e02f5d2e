"""Families of problems for solvers: hard signals, phases, noise, matrices and penalties."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.matrices import CHANGES, DIAGONAL
from adversaries.noise import BALL_PATTERNS
from adversaries.problems import Problem, ProblemSpace
from adversaries.space import signs, uneven
from adversaries.values import scale
from schemes.vectors import Floats, SparseVector

ATTACKS = {
    "phases": "complex solvers that shrink a sign, order complex numbers or forget a conjugate",
    **{f"{pattern}-noise": attacks for pattern, attacks in BALL_PATTERNS.items()},
    "noisy-scale": "absolute tolerances on the residual or the noise",
    "faint-entries": "entries that only just stand clear of the noise",
    "unit-columns": "exact ties between correlations, which only columns of equal length give",
    "matrix-units": "fixed step sizes, and absolute tolerances on the matrix",
    "unequal-matrix": "dividing by a column's length, forgetting to, or standardising unasked",
    "penalties": "the Lasso's whole path, from nearly 0 to past the penalty at which the answer is 0",
    "right-sides": "y that is zero, dense, or outside the range or the cone of the columns",
    "path-ties": "columns that enter or leave the solution together",
    "dependent-columns": "singular systems on the active set",
    "shapes": "code that takes a wide matrix for granted, or a tall one",
    "small-problems": "active sets that must drop a column again, and fill up",
}

#: The penalty of a problem that is about something else.
USUAL_SHARE = 0.1
_SHARES = (0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-6, 0.9, 0.999, 1.0, 1.001, 2.0, 1e3)
# Hard signals get this share of the noise, beside their least spike, so that the bound shows its loss.
_FAINT = 0.015
_NOISE_SHARES = (1.0, 0.2, 5e-4)
_MORE_NOISE_SHARES = (0.05, 5e-7, 5e-13)
_GAINS = (0.1, 10.0, 1e-2, 1e2, 1e-4, 1e4, 1e-6, 1e6)
_MOST_PHASES = 64

_PHASES: dict[str, Callable[[int, Rng], Floats]] = {
    "real entries": lambda count, rng: np.zeros(1),
    "imaginary entries": lambda count, rng: np.full(1, 0.25),
    "real and imaginary entries": lambda count, rng: np.array([0, 0.25]),
    "equal real and imaginary parts": lambda count, rng: np.full(1, 0.125),
    "opposite real and imaginary parts": lambda count, rng: np.full(1, -0.125),
    "one phase": lambda count, rng: rng.random(1),
    "conjugate phases": lambda count, rng: rng.random() * np.array([1, -1]),
    "roots of unity": lambda count, rng: np.arange(count) / count,
    "imaginary parts a thousandth of the real": lambda count, rng: signs(count, rng) * 1e-3 / math.tau,
    "phases on both sides of ±π": lambda count, rng: 0.5 + signs(count, rng) * 1e-6,
}

Draw = Callable[[Rng], SparseVector]
Members = Iterable[Member[SparseVector]]


def posed(
    space: ProblemSpace, member: Member[SparseVector], *, faint: bool = False, **how: Any
) -> Member[SparseVector]:
    """A member that draws signals, as one that draws problems. ``faint`` adds noise that hides no spike."""

    def draw(signal: Draw, rng: Rng) -> Problem:
        problem = Problem.around(signal(rng))
        usual: dict[str, Any] = {"share": USUAL_SHARE} if space.objective == "lasso" else {}
        if space.domain.complex and space.domain.signs == "any" and not problem.phases:
            usual["phases"] = tuple(rng.random(min(problem.nnz, _MOST_PHASES)).tolist())
        if faint and space.domain.noise and problem.nnz:
            spikes = problem.magnitudes[: space.signals.k]
            usual |= {"level": _FAINT * space.domain.noise * spikes[-1] / spikes[0], "pattern": "opposing"}
        return space.fitted(replace(problem, **usual | how))

    def at(place: int, rng: Rng) -> Problem:
        assert member.at is not None
        return draw(partial(member.at, place), rng)

    return replace(member, draw=partial(draw, member.draw), at=member.at and at)


def spikes(space: ProblemSpace, label: str = "", form: str = "uneven", **how: Any) -> Member[SparseVector]:
    """``k`` entries of ordinary size, or all that fit. ``how`` has fields of a problem, perhaps ``n``."""

    def draw(rng: Rng) -> SparseVector:
        n = how.get("n", space.signals.n)
        count = n if form == "dense" else min(space.signals.k, n)
        values = {
            "equal": signs(count, rng),
            "ones": np.ones(count),
            "steps": np.array([2.0, *np.ones(count - 1)]),
            "positive": rng.uniform(1, 2, count),
            "negative": -rng.uniform(1, 2, count),
        }.get(form, uneven(count, rng))
        return SparseVector(n, rng.choice(n, count, replace=False), space.domain.fit(values))

    return posed(space, Member(label, draw), **how)


def _family(name: str, members: Members) -> list[Family[SparseVector]]:
    found = tuple(members)
    return [Family(name, ATTACKS[name], found)] if found else []


def measured(space: ProblemSpace, families: Iterable[Family[SparseVector]]) -> list[Family[SparseVector]]:
    """Families of signals as families of problems, without those that the claim would flatten."""
    flattened = ["signs"] if space.domain.signs == "positive" else []
    flattened += ["dynamic-range"] if space.clearance else []
    return [
        replace(family, members=tuple(posed(space, member, faint=True) for member in family.members))
        for family in families
        if family.name not in flattened
    ]


def recovery_families(space: ProblemSpace, *, normalised: bool) -> list[Family[SparseVector]]:
    """What a claim of recovery adds to the hard signals. Only some claims cover ``normalised`` columns."""
    families = _family("phases", _phases(space))
    if level := space.domain.noise:
        for pattern in BALL_PATTERNS:
            families += _family(f"{pattern}-noise", _noise(space, pattern))
        families += _family("noisy-scale", _scales(space, level=level))
    if space.clearance:
        families += _family("faint-entries", _faint_entries(space))
    if normalised and _reshapable(space):
        forms = {"ones": "equal entries", "equal": "entries of ±1", "steps": "one entry twice the others"}
        ties = (spikes(space, label, form, change="normalised") for form, label in forms.items())
        pair = replace(space, signals=replace(space.signals, k=min(space.signals.k, 2)))
        families += _family(
            "unit-columns", [spikes(pair, "a pair of ±1", "equal", change="normalised"), *ties]
        )
    return families + _unusual_matrices(space, "fair-columns")


def optimum_families(space: ProblemSpace) -> list[Family[SparseVector]]:
    """For the Lasso and for least squares over x ≥ 0, where x only helps to make y."""
    signed = replace(space, signals=replace(space.signals, domain=replace(space.domain, signs="any")))
    families = _family("right-sides", _right_sides(signed))
    if space.objective == "lasso" and space.lam is None:
        members = (spikes(signed, f"lam at {s:g} of the largest", level=0.1, share=s) for s in _SHARES)
        families += _family("penalties", members)
    families += [Family("scale", ATTACKS["noisy-scale"], tuple(_scales(signed, level=0.1)))]
    families += _family("phases", _phases(signed))
    if space.matrix is None and not space.fast:
        families += _family("path-ties", _path_ties(signed))
        families += _family("dependent-columns", _dependent_columns(signed))
        families += _family("small-problems", _small_problems(signed))
    if space.matrix is None:
        families += _family("shapes", _shapes(signed))
    return families + _unusual_matrices(signed, "columns", level=0.1)


def _reshapable(space: ProblemSpace) -> bool:
    return space.matrix is None and not space.fast and not space.whole


def _phases(space: ProblemSpace) -> Members:
    def draw(label: str, signal: Draw, rng: Rng) -> Problem:
        phases = _PHASES[label](min(space.signals.k, _MOST_PHASES), rng)
        return replace(Problem.around(signal(rng)), phases=tuple(phases.tolist()))

    if space.domain.complex and space.domain.signs == "any":
        for label in _PHASES:
            yield Member(label, partial(draw, label, spikes(space, form="positive").draw))
        yield spikes(space, "equal magnitudes with random phases", "ones")


def _noise(space: ProblemSpace, pattern: str) -> Members:
    most, shares = space.domain.noise, [*_NOISE_SHARES]
    if pattern == "random":
        yield spikes(space, "no noise")
        shares += _MORE_NOISE_SHARES
    for level in (share * most for share in shares):
        yield spikes(space, f"noise of {level:.3g}·‖Ax‖₂", level=level, pattern=pattern)
    if space.signals.room and pattern in ("random", "opposing"):
        signals = space.signals

        def tailed(rng: Rng) -> SparseVector:
            tail = signs(signals.tail_size(4 * signals.k), rng)
            return signals.scatter(signals.over(tail, uneven(signals.k, rng), 4.0), rng)

        yield posed(
            space, Member(f"noise of {most:.3g}·‖Ax‖₂, and a tail", tailed), level=most, pattern=pattern
        )


def _scales(space: ProblemSpace, level: float) -> Members:
    for member in scale(replace(space.signals, exactly_sparse=True)):
        yield posed(space, member, level=level)


def _faint_entries(space: ProblemSpace) -> Members:
    def draw(faint: int, rng: Rng) -> SparseVector:
        # The space lifts these to the least that the claim covers.
        low, high = space.domain.scale
        values = uneven(space.signals.k, rng)
        values[:faint] *= min(max(2 * low / high, space.clearance * space.rounding / 2, 1e-16), 1)
        return space.signals.scatter(values, rng)

    level = space.domain.noise
    for faint in sorted({1, space.signals.k - 1} - {0, space.signals.k}):
        for pattern in ("swapping", "column") if level else ("random",):
            label = f"{faint} of {space.signals.k} entries faint"
            label += f", under {pattern} noise" if level else ""
            yield posed(space, Member(label, partial(draw, faint)), level=level, pattern=pattern)


def _unusual_matrices(space: ProblemSpace, columns: str, **how: Any) -> list[Family[SparseVector]]:
    if space.domain.matrices != "any":
        return []
    changes = [columns, "zero-columns", "zero-ends", "rows", "short-rows", "fortran"]
    if space.whole:  # Rounding would wipe out a short row or column.
        changes = ["zero-columns", "zero-ends", "fortran"]
    changes = [change for change in changes if change in DIAGONAL or not space.domain.operator]
    noisy = how or {"level": space.domain.noise * _FAINT}
    gains = [10.0] if space.whole else _GAINS
    members = {
        "matrix-units": [spikes(space, f"the matrix times {gain:g}", gain=gain, **noisy) for gain in gains],
        "unequal-matrix": [spikes(space, CHANGES[change][0], change=change, **how) for change in changes],
    }
    return [
        Family(name, ATTACKS[name], tuple(replace(each, excluded_by="--matrices ensemble") for each in found))
        for name, found in members.items()
    ]


def _right_sides(space: ProblemSpace) -> Members:
    yield spikes(space, "a sparse signal with noise", level=0.1)
    yield spikes(space, "a sparse signal")
    yield spikes(space, "a positive signal", "positive")
    yield spikes(space, "a positive signal with noise", "positive", level=0.1)
    yield spikes(space, "a negative signal", "negative")
    yield spikes(space, "random y", level=math.inf)
    yield spikes(space, "y in one measurement", level=math.inf, pattern="outlier")
    yield posed(space, Member("y = 0", lambda rng: SparseVector.of(space.signals.n, [], [])))
    one = replace(space, signals=replace(space.signals, k=1))
    yield spikes(one, "y equal to a column", "ones")
    yield spikes(one, "y opposite to a column", "negative")
    if space.objective == "nnls" and space.matrix is None and not space.fast:
        yield spikes(space, "positive columns, and y in their cone", "positive", change="positive")
        yield spikes(space, "positive columns, and y near it", "positive", change="positive", level=0.3)
        yield spikes(space, "positive columns, and y opposite to it", "negative", change="positive")


def _shares(space: ProblemSpace, *shares: float) -> list[tuple[str, dict[str, Any]]]:
    if space.objective != "lasso" or space.lam is not None:
        return [("", {})]
    return [(f", lam at {share:g} of the largest", {"share": share}) for share in shares]


def _path_ties(space: ProblemSpace) -> Members:
    pair = replace(space, signals=replace(space.signals, k=min(2, space.signals.n)))
    square: dict[str, Any] = {"rows": space.m, "n": min(space.m, space.signals.n)}
    for words, how in _shares(space, 0.5, 0.05):
        yield spikes(pair, f"two equal entries on unit columns{words}", "ones", change="normalised", **how)
        yield spikes(pair, f"entries of ±1 on unit columns{words}", "equal", change="normalised", **how)
        yield spikes(space, f"many equal entries on unit columns{words}", "ones", change="normalised", **how)
        yield spikes(
            space, f"equal entries, orthonormal columns{words}", "ones", change="orthonormal", **square | how
        )
        yield spikes(
            space, f"entries 2, 1, 1, … on the identity{words}", "steps", change="identity", **square | how
        )


def _dependent_columns(space: ProblemSpace) -> Members:
    for words, how in _shares(space, 0.3, 0.01):
        for change in ("repeated", "negated"):
            label = f"{CHANGES[change][0]}{words}"
            yield spikes(space, label, "positive", change=change, **how)
            yield spikes(space, f"{label}, with noise", change=change, level=0.3, **how)


def _shapes(space: ProblemSpace) -> Members:
    m, n = space.m, space.signals.n
    tall: dict[str, Any] = {"rows": m, "n": max(min(n, m // 2), 1)}
    wide: dict[str, Any] = {"rows": max(min(m, n // 2), 1)}
    for words, how in _shares(space, 0.1, 1e-4):
        yield spikes(space, f"tall, y outside the range{words}", "uneven", level=1.0, **tall | how)
        yield spikes(space, f"wide, random y{words}", "uneven", level=math.inf, **wide | how)
    yield spikes(space, "tall, a dense signal", "dense", **tall)
    yield spikes(space, "tall, y orthogonal to the range", level=math.inf, pattern="orthogonal", **tall)
    yield spikes(space, "one column", level=0.3, rows=m, n=1)
    yield spikes(space, "one row", rows=1)


def _small_problems(space: ProblemSpace) -> Members:
    shapes = {(min(m, space.m), min(n, space.signals.n)) for m, n in ((2, 2), (2, 3), (2, 4), (3, 2), (3, 5))}
    for m, n in sorted(shapes):
        for change in ("small", "quarters"):
            label = f"{m} by {n}, {CHANGES[change][0]}"
            yield spikes(space, label, "positive", change=change, level=0.5, rows=m, n=n)
