"""What helps to mend a solver's failure, and what a check of it leaves out. Each is found by experiment."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from adversaries.operators import Numbers, adjoint
from adversaries.problem_families import spikes
from adversaries.problems import Problem, System
from schemes.guarantees import ExactGuarantee, NormGuarantee
from schemes.recovery import ConvergenceError, basis_pursuit
from schemes.recovery.solver_guarantees import LassoGuarantee, OptimumGuarantee, StableGuarantee
from schemes.validation import ParameterError
from schemes.vectors import norm
from verify.claims.claim import Claim
from verify.kinds.signals import solver_laws
from verify.kinds.signals.solving import attempt, judge, problem_space, solve
from verify.running.outcome import TargetFailedError

_PLAIN_PROBLEMS = 3
_REFERENCE_TRIALS = 40
_MOST_ROWS = 2  # times n
_MOST_REFERENCE_ENTRIES = 2**17


def diagnose(claim: Claim, problem: Problem, seed: int) -> str:
    if state := _state(claim, problem, seed):
        return state
    return _misreading(claim, problem, seed) or _too_much_asked(claim, problem, seed)


def _plain(claim: Claim, seed: int, form: str = "uneven", **how: Any) -> Problem:
    return Problem.around(spikes(problem_space(claim), form=form, **how).draw(np.random.default_rng(seed)))


def _state(claim: Claim, problem: Problem, seed: int) -> str:
    before, instead = _plain(claim, seed + 1), _plain(claim, seed + 2)
    for anew in (False, True):
        example = solver_laws.Example(
            problem, before, problem if anew else instead, (seed, seed + 1, seed), anew
        )
        with suppress(TargetFailedError):
            if fault := solver_laws.judge("stateless", claim, example):
                return f"{fault[0].upper()}{fault[1:]}."
    return ""


# An answer that is right under another reading

#: Words, and a system and an answer to judge in place of the real ones.
Reading = tuple[str, Callable[[System, Numbers], tuple[System, Numbers]]]


def _misreading(claim: Claim, problem: Problem, seed: int) -> str:
    """A reading counts if it mends several ordinary problems like this one, which all fail without it."""
    space, seeds = problem_space(claim), range(seed, seed + _PLAIN_PROBLEMS)
    how: dict[str, Any] = {"gain": problem.gain, "change": ""}
    if problem.change in ("columns", "fair-columns"):
        how["change"] = problem.change
    if space.objective:
        how["level"] = 0.1
    systems = [space.pose(_plain(claim, each, **how), each) for each in seeds]
    try:
        solved = [(system, solve(claim, system, seed)) for system in systems]
        if any(judge(claim, *pair).loss < 1 for pair in solved):
            return ""
        for words, read in _readings(claim, *solved[0]):
            if not any(judge(claim, *read(*pair)).loss for pair in solved):
                return f"The answer is right {words}."
        if isinstance(claim.guarantee, LassoGuarantee) and (words := _convention(claim, systems, seed)):
            return words
    except TargetFailedError:
        return ""
    phased = claim.domain.complex and claim.domain.signs == "any" and space.objective != "nnls"
    if phased and all(answer.any() and not answer.imag.any() for _, answer in solved):
        return "The answer is real although the signal is complex: a phase is taken for a sign, or dropped."
    return ""


def _readings(claim: Claim, system: System, answer: Numbers) -> Iterator[Reading]:
    (m, n), optimum = system.matrix.shape, isinstance(claim.guarantee, OptimumGuarantee)
    if claim.domain.complex:
        yield "up to a conjugate: conj(x̂) keeps the claim", lambda system, answer: (system, answer.conj())
    if answer.any() and (size := norm(system.matrix @ answer, 2)):
        if optimum:  # Along x̂, the objective is least where this holds.
            along = np.vdot(system.matrix @ answer / size, system.y) / size
            factor = along * max(1 - system.lam * norm(answer, 1) / size**2 / (abs(along) or 1), 0)
        else:
            factor = np.vdot(answer, system.x) / np.vdot(answer, answer)
        if factor and np.isfinite(factor):
            exact, words = _named(1 / factor, m, n)
            yield (
                f"up to a constant factor: it is {words} times the solution",
                lambda system, answer: (system, answer / exact),
            )
    if not isinstance(system.matrix, np.ndarray):
        return

    def lengths(system: System) -> Numbers:
        return np.asarray(np.maximum(np.linalg.norm(system.matrix, axis=0), 1e-300))

    def unit(system: System) -> System:
        return replace(system, matrix=system.matrix / lengths(system)) if optimum else system

    yield (
        "for columns scaled to unit norm, and was not scaled back",
        lambda system, answer: (unit(system), answer if optimum else answer / lengths(system)),
    )
    if optimum:
        yield (
            "for standardised columns: each entry's penalty is weighted by its column's norm",
            lambda system, answer: (unit(system), answer * lengths(system)),
        )
        yield (
            "for centred A and y: the solver fits an intercept",
            lambda system, answer: (
                replace(
                    system, matrix=system.matrix - system.matrix.mean(axis=0), y=system.y - system.y.mean()
                ),
                answer,
            ),
        )


def _constants(m: int, n: int) -> dict[str, float]:
    named = {"2": 2.0, "m": m, "2m": 2 * m, "√m": m**0.5, "n": n, "√n": n**0.5, "n/m": n / m}
    inverses = {f"1/{name}" if name != "n/m" else "m/n": 1 / value for name, value in named.items()}
    return {"−1": -1.0, **named, **{name.replace("/2m", "/(2m)"): value for name, value in inverses.items()}}


def _named(factor: complex, m: int, n: int) -> tuple[complex, str]:
    """The factor, rounded to a usual constant if one is near, and in words."""
    near = {name: value for name, value in _constants(m, n).items() if abs(factor / value - 1) < 0.01}
    if not near:
        return factor, f"{factor.real if abs(factor.imag) < 1e-3 * abs(factor) else factor:.4g}"
    value, symbols = next(iter(near.values())), [name for name in near if {"m", "n"} & set(name)]
    return value, f"{value:.4g} ({' or '.join(symbols)})" if symbols else f"{value:.4g}"


def _convention(claim: Claim, systems: list[System], seed: int) -> str:
    """Where an entry is not zero, its column's correlation with the residual is the penalty in force."""
    first = systems[0]
    for share in (1, 1e-2, 1e-4):  # A penalty that is far too large leaves no such entry.
        answer = solve(claim, replace(first, lam=first.lam * share), seed)
        if answer.any():
            break
    pulls = np.abs(adjoint(first.matrix, first.y - first.matrix @ answer))
    factor, words = _named(pulls[np.abs(answer).argmax()] / (first.lam * share), *first.matrix.shape)
    if not answer.any() or not factor:
        return ""
    for system in systems:
        if judge(claim, system, solve(claim, replace(system, lam=system.lam / abs(factor)), seed)).loss:
            return ""
    return (
        f"The answer is right up to a convention for the penalty: it solves the Lasso at {words} times lam. "
        "Divide lam by that before passing it on."
    )


# A claim that asks too much


def _too_much_asked(claim: Claim, problem: Problem, seed: int) -> str:
    guarantee: Any = claim.guarantee
    if isinstance(guarantee, OptimumGuarantee):
        return ""
    if isinstance(guarantee, StableGuarantee) and claim.domain.noise and guarantee.factor < 1:
        return (
            "No decoder can meet a --factor below 1: noise along a column passes for a change of x as large."
        )
    m, n, k = claim.params.m, claim.params.n, guarantee.k
    fewest = min(2 * k if guarantee.for_all else k + 1, n)
    delta = max(guarantee.delta + claim.tolerance, 1e-4)
    enough = max(l1_rows(claim, delta / 8), fewest)
    if m < fewest:
        verdict = f"No decoder can meet this claim: with k={k}, any needs at least {fewest} rows, and m={m}."
    elif m < l1_rows(claim, delta) and m < n:
        verdict = f"ℓ1 minimisation cannot meet this claim either: m={m} rows are too few for k={k} of n={n}."
    elif _testable(claim) and _l1_failures(claim, problem, seed, m) > max(3 * delta, 0.25):
        verdict, enough = "ℓ1 minimisation cannot meet this claim either: it fails on the same input.", m + 1
    else:
        return ""
    patterns = ("opposing", "weakest", "column", "swapping") if claim.domain.noise else ()
    hard = [problem, *(_plain(claim, seed, level=claim.domain.noise, pattern=each) for each in patterns)]
    while _testable(claim) and any(_l1_failures(claim, each, seed, enough) for each in hard):
        if enough >= _MOST_ROWS * n:
            return f"{verdict} No m up to {enough} would do for it, so the bound itself is too tight."
        enough = min(math.ceil(1.1 * enough), _MOST_ROWS * n)
    scope = " for each signal, and it takes more for all at once" if guarantee.for_all else ""
    return f"{verdict} ℓ1 minimisation needs more rows: --m {enough} would do{scope}."


def l1_rows(claim: Claim, delta: float) -> int:
    """The Gaussian rows with which ℓ1 minimisation recovers k entries, except with probability ``delta``."""
    from scipy.special import ndtri

    mean, spread = l1_transition(claim)
    return min(math.ceil(mean - ndtri(delta) * spread), claim.params.n)


def l1_transition(claim: Claim) -> tuple[float, float]:
    """The mean and the standard deviation of the least number of Gaussian rows that ℓ1 minimisation needs.

    The number is nearly normal. Its mean d is the statistical dimension of the descent cone (Amelunxen, Lotz,
    McCoy and Tropp), and its variance is taken to be d(1 − d/n), which fits simulations.
    """
    from scipy.special import ndtr

    n, k, tau = claim.params.n, claim.params.k, np.linspace(0, 10, 1000)
    tail, density = ndtr(-tau), np.exp(-(tau**2) / 2) / math.sqrt(math.tau)
    # The real numbers in an entry and in a measurement, and what an entry off the support adds.
    entry, row, off = 1, 1 + claim.domain.complex, (1 + tau**2) * tail - tau * density
    if claim.domain.signs == "any":
        entry, off = row, 2 * (math.sqrt(math.tau) * (density - tau * tail) if claim.domain.complex else off)
    mean = float(np.min(k * (entry + tau**2) + (n - k) * off))
    spread = math.sqrt(max(mean * (1 - mean / (entry * n)), 0))
    return mean / row, spread / row


def _testable(claim: Claim) -> bool:
    """Whether the built-in basis pursuit can stand in for the target."""
    domain, small = claim.domain, claim.params.m * claim.params.n <= _MOST_REFERENCE_ENTRIES
    usual = not domain.complex and domain.signs == "any" and domain.dtype == "float64"
    return small and usual and claim.matrix is None and not claim.guarantee.for_all


def _l1_failures(claim: Claim, problem: Problem, seed: int, m: int) -> float:
    claim = replace(claim, params=claim.params | {"m": m}, domain=replace(claim.domain, operator=False))
    space, failures = problem_space(claim), 0.0
    for each in range(seed, seed + _REFERENCE_TRIALS):
        system = space.pose(problem, each)
        try:
            failures += judge(claim, system, basis_pursuit(system.matrix, system.y, noise=system.noise)).loss
        except (ConvergenceError, ParameterError):
            failures += 1
    return failures / _REFERENCE_TRIALS


# Just outside the claim


def remarks(claim: Claim, seed: int) -> list[str]:
    domain, space, notes = claim.domain, problem_space(claim), []
    if domain.operator and claim.matrix is None:
        notes.append(f"The operator is drawn from --ensemble {claim.ensemble}.")
    if (
        not domain.noise
        and not space.objective
        and not isinstance(claim.guarantee, ExactGuarantee | NormGuarantee)
    ):
        notes.append("No noise was added; state its level with --noise.")
    if space.objective and (domain.signs != "any" or domain.noise):
        notes.append("This claim is about any y, so --noise and --signs leave it as it is.")
    if space.fast:  # The probes would not be cheap.
        return notes
    failed: dict[str, list[str]] = {}
    for flag, words, how, wider in _probes(claim):
        problems = [(_plain(wider, each, **how), each) for each in range(seed, seed + _PLAIN_PROBLEMS)]
        # A problem counts only if the nearest one inside the claim is solved.
        causes = [
            _cause(wider, problem, each)
            for problem, each in problems
            if not _cause(claim, replace(problem, gain=1.0, change=""), each)
        ]
        if len(causes) > 1 and all(causes):
            failed.setdefault(flag, []).append(f"{words} ({causes[0]})")
    return notes + [
        f"Outside the claim, it fails on {' and on '.join(found)}; {flag} would test that."
        for flag, found in failed.items()
    ]


def _probes(claim: Claim) -> Iterator[tuple[str, str, dict[str, Any], Claim]]:
    """A flag, words, how the problem is made, and the claim under which it is posed."""
    domain, space = claim.domain, problem_space(claim)
    if domain.matrices != "any" and not space.whole and not claim.guarantee.for_all:
        probes: dict[str, dict[str, Any]] = {
            "the matrix times 0.01": {"gain": 0.01},
            "the matrix times 100": {"gain": 100.0},
            "zero columns": {"change": "zero-columns"},
            "columns of unequal lengths": {"change": "columns" if space.objective else "fair-columns"},
        }
        if isinstance(claim.guarantee, ExactGuarantee | NormGuarantee) and claim.matrix is None:
            probes["ties between columns of unit norm"] = {"change": "normalised", "form": "ones"}
        for words, how in probes.items():
            yield "--matrices any", words, how, claim
    if domain.dtype == "float64" and claim.matrix is None and domain.scale[0] <= 1 and domain.scale[1] >= 2:
        whole = replace(claim, domain=replace(domain, dtype="int64", scale=(1.0, 2.0)))
        yield "--dtype int64", "integer data", {}, whole


def _cause(claim: Claim, problem: Problem, seed: int) -> str:
    try:
        outcome = attempt(claim, problem, seed)
    except TargetFailedError as failure:
        return failure.cause
    return outcome.cause if outcome.loss == 1 else ""
