"""One call of a solver: the problem that it is handed, and the judgement of its answer."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from adversaries.operators import Matrix, Numbers, adjoint, operator
from adversaries.problems import Problem, ProblemSpace, System
from adversaries.space import DEFAULT_TAIL, SignalSpace
from schemes.guarantees import RecoveryGuarantee
from schemes.recovery.guarantees import StableRecoveryGuarantee
from schemes.recovery.solver_guarantees import (
    LassoGuarantee,
    OptimumGuarantee,
    StableGuarantee,
    SupportGuarantee,
)
from schemes.vectors import SparseVector, norm
from verify.claims.claim import Claim
from verify.kinds.answers import as_line, read_vector, wrong_vector
from verify.kinds.signals.optimality import bracket
from verify.kinds.signals.recovery import confuses, recovery_outcome
from verify.running.outcome import Outcome

NOISY = (StableGuarantee, StableRecoveryGuarantee)

_ABOVE = "error above the bound"
_ROUNDING = 1e-13
# A larger gap is no matter of a stopping rule.
_LARGEST_EXCUSED = 1e-2
_MOST_SHOWN = 16


def problem_space(claim: Claim) -> ProblemSpace:
    if "problems" not in claim.memo:
        claim.memo["problems"] = _problem_space(claim)
    return claim.memo["problems"]  # type: ignore[no-any-return]


def _problem_space(claim: Claim) -> ProblemSpace:
    guarantee, n, m = claim.guarantee, claim.params.n, claim.params.m
    usual: dict[str, Any] = {"tail": claim.params.get("tail", DEFAULT_TAIL), "seeded": claim.seeded}
    more: dict[str, Any] = {}
    if isinstance(guarantee, NOISY):
        factor = guarantee.factor if isinstance(guarantee, StableGuarantee) else guarantee.tail_factor
        signals = SignalSpace(n=n, k=guarantee.k, eps=factor - 1, p=2, q=1, domain=claim.domain, **usual)
    elif isinstance(guarantee, RecoveryGuarantee):
        signals = SignalSpace.of(guarantee, n, claim.domain, **usual)
        if isinstance(guarantee, SupportGuarantee):
            more = {"clearance": guarantee.factor, "rounding": guarantee.rtol}
    else:
        k = claim.params.get("k", max(min(m, n) // 8, min(3, n)))
        signals = SignalSpace(n=n, k=k, exactly_sparse=True, domain=claim.domain, **usual)
        more = {"objective": guarantee.tag, "lam": claim.params.get("lam")}
    return ProblemSpace(signals=signals, m=m, ensemble=claim.ensemble, matrix=claim.matrix, **more)


def arguments(claim: Claim, system: System) -> tuple[Matrix, Numbers]:
    """The target's own copies of A and y, of the type and form that the claim states."""
    dtype, matrix = np.dtype(claim.domain.dtype), system.matrix
    if isinstance(matrix, np.ndarray):
        matrix = matrix.astype(dtype)
    if not claim.domain.operator:
        return matrix, system.y.astype(dtype)

    def typed(product: Numbers, given: Numbers) -> Numbers:
        return product.astype(np.result_type(dtype, given), copy=False)

    hidden = operator(
        matrix.shape, dtype, lambda x: typed(matrix @ x, x), lambda y: typed(adjoint(matrix, y), y)
    )
    return hidden, system.y.astype(dtype)


def call(claim: Claim, system: System, seed: int, given: tuple[Matrix, Numbers] | None = None) -> Any:
    """What the target returns, as it is."""
    told: dict[str, Any] = {"m": system.y.size, "n": system.x.size, "noise_norm": system.noise}
    if isinstance(claim.guarantee, LassoGuarantee):
        told["lam"] = system.lam
    if isinstance(claim.guarantee, StableRecoveryGuarantee):
        told["noise"] = system.noise
    return claim.call(seed, *(given or arguments(claim, system)), **told)


def read_answer(claim: Claim, answer: Any, n: int) -> Numbers:
    """A dense copy in double precision."""
    if claim.domain.complex:
        if hasattr(answer, "toarray") and n in answer.shape:
            answer = answer.toarray().ravel()
        if isinstance(answer, dict):
            parts = [{index: part(value) for index, value in answer.items()} for part in (np.real, np.imag)]
            return _dense(parts[0], n) + 1j * _dense(parts[1], n)
        if not isinstance(answer, SparseVector):
            array = as_line(answer, n)
            if not isinstance(array, np.ndarray) or array.shape != (n,) or array.dtype.kind not in "biufc":
                raise wrong_vector(f"a vector of shape ({n},)", answer)
            return _dense(array.real, n) + 1j * _dense(array.imag, n)
    return _dense(answer, n)


def _dense(answer: Any, n: int) -> Numbers:
    vector = read_vector(answer, n)
    return vector.to_dense() if isinstance(vector, SparseVector) else vector.copy()


def solve(claim: Claim, system: System, seed: int) -> Numbers:
    return read_answer(claim, call(claim, system, seed), system.x.size)


def attempt(claim: Claim, problem: Problem, seed: int) -> Outcome:
    system = problem_space(claim).pose(problem, seed)
    outcome = judge(claim, system, answer := solve(claim, system, seed))
    if outcome.loss and problem.nnz == 1 and not claim.seeded:
        # One column of a fixed matrix may be hard for any solver, so only an entry that is lost counts.
        kept = np.abs(answer).max() > np.abs(system.x).max() / 2
        return replace(outcome, confused=bool(kept) or confuses(problem, answer))
    return outcome


def judge(claim: Claim, system: System, answer: Numbers) -> Outcome:
    guarantee: Any = claim.guarantee
    if isinstance(guarantee, OptimumGuarantee):
        return _judge_optimum(claim, guarantee, system, answer)
    x, estimate, nonzeros = system.x, answer, int(np.count_nonzero(answer))
    if isinstance(guarantee, SupportGuarantee) and not (guarantee.sparse_output and nonzeros > guarantee.k):
        return _judge_support(x, answer, {"measurements": system.y.size, "nonzeros": nonzeros})
    if claim.domain.complex:  # Every bound looks only at the magnitudes of x and of the errors.
        x, estimate = np.abs(x), np.abs(x) + np.abs(answer - x)
    signal = SparseVector.from_dense(x)
    if isinstance(guarantee, NOISY):
        # Short columns magnify the noise, whatever the solver.
        found = guarantee.compare(signal, estimate, system.noise / min(system.gain, 1))
    elif isinstance(guarantee, SupportGuarantee):
        found = StableGuarantee(k=guarantee.k, factor=1, delta=0).compare(signal, estimate, system.noise)
    else:
        found = guarantee.compare(signal, estimate)
    outcome = recovery_outcome(guarantee, signal, found, system.y.size, nonzeros)
    if isinstance(guarantee, StableRecoveryGuarantee):
        return _judge_least_l1(guarantee, system, answer, outcome)
    return outcome


def _judge_support(x: Numbers, answer: Numbers, costs: dict[str, float]) -> Outcome:
    own, others = np.where(x != 0, np.abs(answer), math.inf), np.where(x != 0, 0, np.abs(answer))
    weakest, rival = int(own.argmin()), int(others.argmax())
    ratio = float(others[rival]) / float(own[weakest]) if own[weakest] else math.inf
    if ratio < 1:
        return Outcome(loss=0, ratio=ratio, costs=costs)
    detail = f"wrong support: |x̂[{weakest}]| = {own[weakest]:.3g} where |x| is {abs(x[weakest]):.3g}"
    if others[rival]:
        detail += f", and |x̂[{rival}]| = {others[rival]:.3g} where x is 0"
    return Outcome(loss=1, ratio=ratio, cause=_ABOVE, detail=detail, costs=costs)


def _judge_least_l1(
    guarantee: StableRecoveryGuarantee, system: System, answer: Numbers, outcome: Outcome
) -> Outcome:
    misfit, size, true_size = norm(system.matrix @ answer - system.y, 2), norm(answer, 1), norm(system.x, 1)
    if misfit > system.noise + guarantee.rtol * norm(system.y, 2):
        cause, detail = "residual above the noise", f"‖Ax̂−y‖₂ = {misfit:.6g} with noise {system.noise:.6g}"
    elif size > true_size * (1 + guarantee.rtol):
        cause, detail = (
            "not of least ℓ1 norm",
            f"‖x̂‖₁ = {size:.6g}, but x fits too and ‖x‖₁ = {true_size:.6g}",
        )
    else:
        return outcome
    return replace(outcome, loss=1.0, cause=cause, detail=detail, refutes=True)


def _judge_optimum(claim: Claim, guarantee: OptimumGuarantee, system: System, answer: Numbers) -> Outcome:
    lam = system.lam if isinstance(guarantee, LassoGuarantee) else None
    if lam is None:
        feasible = np.maximum(answer.real, 0)
        outside = np.abs(answer - feasible)
        if outside.max() > _ROUNDING * feasible.max():
            detail = f"x̂[{outside.argmax()}] = {answer[outside.argmax()]:.3g}{_shown(system, answer)}"
            return Outcome(loss=1, cause="negative entry", detail=detail, refutes=True)
        answer = feasible
    if not system.y.any():
        if not (system.matrix @ answer if lam is None else answer).any():
            return Outcome(loss=0, ratio=0)
        detail = f"‖x̂‖₂ = {norm(answer, 2):.3g}, but x = 0 has the objective 0"
        return Outcome(loss=1, ratio=math.inf, cause=_ABOVE, detail=detail)
    allowed = max(guarantee.rtol, _ROUNDING)
    found = bracket(system.matrix, system.y, lam, answer, allowed)
    excess, gap = found.answer - found.upper, found.answer - found.lower
    if gap <= allowed:
        return Outcome(loss=0, ratio=max(gap, 0) / allowed)
    if excess <= allowed:
        return _undecided(claim, f"the objective is from {excess:.2g} to {gap:.2g} of ½‖y‖² above the least")
    return Outcome(
        loss=1,
        ratio=excess / allowed,
        cause=_ABOVE,
        detail=f"the objective at the feasible point z = {numbers(found.best)} is lower by "
        f"{excess:.3g}·½‖y‖², allowed {allowed:.3g}{_shown(system, answer)}",
        excused_by=f"--rtol {10 ** math.ceil(math.log10(gap) + 0.3):g}" if gap < _LARGEST_EXCUSED else "",
    )


def _undecided(claim: Claim, detail: str) -> Outcome:
    """A loss of exactly δ is evidence for neither verdict. At δ = 0 only a lower point counts."""
    if not (neutral := claim.guarantee.delta + claim.tolerance):
        return Outcome(loss=0, ratio=1)
    return Outcome(
        loss=neutral, ratio=1, cause="neither a lower point nor a duality gap was found", detail=detail
    )


def _shown(system: System, answer: Numbers) -> str:
    """The whole problem, if it is tiny."""
    if not isinstance(system.matrix, np.ndarray) or system.matrix.size > _MOST_SHOWN:
        return ""
    lam = f", lam = {system.lam:.6g}" if system.lam else ""
    rows = ", ".join(map(numbers, system.matrix))
    return f", where A = [{rows}], y = {numbers(system.y)}{lam} and x̂ = {numbers(answer)}"


def numbers(vector: Numbers) -> str:
    """A short vector in full, and a long one by its largest entries. Rounding dust is left out.

    >>> numbers(np.array([1e-17, 1.5])), numbers(np.eye(1, 9, 7)[0]), numbers(np.zeros(9))
    ('[0, 1.5]', '{7: 1}', '0')
    """
    sizes = np.abs(vector)
    vector = np.where(sizes > _ROUNDING * sizes.max(), vector, 0)
    if vector.size <= 8:
        return f"[{', '.join(f'{value:.6g}' for value in vector)}]"
    support = np.argsort(-sizes, kind="stable")[: np.count_nonzero(vector)]
    shown = [f"{index}: {vector[index]:.6g}" for index in support[:4]]
    if support.size > 4:
        shown.append(f"and {support.size - 4:,} more")
    return f"{{{', '.join(shown)}}}" if shown else "0"
