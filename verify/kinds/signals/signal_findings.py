"""For the kinds that take a signal: the recipes of their scripts, and the picture of a recovery."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from adversaries.ensembles import draw_matrix
from adversaries.operators import Matrix, Numbers
from adversaries.problems import System
from schemes.recovery.solver_guarantees import (
    LassoGuarantee,
    OptimumGuarantee,
    StableGuarantee,
    SupportGuarantee,
)
from schemes.vectors import SparseVector
from verify.claims.claim import Claim
from verify.kinds.signals.optimality import bracket
from verify.kinds.signals.solving import problem_space
from verify.results import Plot, Series
from verify.scripts.pieces import signals
from verify.scripts.recipe import Recipe

_MOST_STORED_ENTRIES = 2**21
_MOST_DRAWN = 24


def signal_data(x: SparseVector | Numbers) -> dict[str, Any]:
    if isinstance(x, SparseVector):
        return {"n": x.n, "indices": x.indices.tolist(), "values": x.values.tolist()}
    return {"n": x.size, "indices": np.flatnonzero(x).tolist(), "values": x[x != 0].tolist()}


def _bound(claim: Claim, x: SparseVector, noise: float = 0.0) -> dict[str, float]:
    guarantee: Any = claim.guarantee
    if isinstance(guarantee, SupportGuarantee):
        return {}
    found = (
        guarantee.compare(x, x, noise) if isinstance(guarantee, StableGuarantee) else guarantee.compare(x, x)
    )
    allowed = found.allowed
    if getattr(guarantee, "p", 2) < 1 and x.nnz:
        return {"allowed": allowed, "dust": min(guarantee.rtol, 1e-13) * float(x.magnitudes[0])}
    return {"allowed": allowed}


def _norm_values(claim: Claim) -> dict[str, Any]:
    guarantee: Any = claim.guarantee
    most = {"most_nonzeros": guarantee.k} if getattr(guarantee, "sparse_output", False) else {}
    return {"p": getattr(guarantee, "p", 2), **most}


def sketch_recipe(claim: Claim, x: SparseVector) -> Recipe:
    return Recipe(signals.recover, {"x": signal_data(x), **_bound(claim, x)}, _norm_values(claim))


def _system_data(claim: Claim, system: System, seed: int) -> dict[str, Any] | None:
    """Without what the script can draw or work out again. None if the matrix is too large to store."""
    matrix, dtype, (m, n) = system.matrix, claim.domain.dtype, system.matrix.shape
    given = {"noise_norm": system.noise} if claim.target.names("noise_norm") else {}
    given |= {"lam": system.lam} if isinstance(claim.guarantee, LassoGuarantee) else {}
    case: dict[str, Any] = {"x": signal_data(system.x), "m": m, "given": given}
    if not isinstance(matrix, np.ndarray):
        return case | {"y": system.y.astype(dtype)} if _is_plain_transform(claim, matrix, seed) else None
    if not np.array_equal(np.random.default_rng(seed).normal(0, m**-0.5, (m, n)).astype(dtype), matrix):
        if matrix.size > _MOST_STORED_ENTRIES:
            return None
        case["A"] = matrix.astype(dtype)
    if system.noise or not np.array_equal((matrix @ system.x).astype(dtype), system.y):
        case["y"] = system.y.astype(dtype)
    return case


def _is_plain_transform(claim: Claim, matrix: Matrix, seed: int) -> bool:
    name = "partial-fourier" if claim.domain.complex else "partial-dct"
    m, n = matrix.shape
    plain = draw_matrix(name, m, n, np.random.default_rng(seed), fast=True)
    probe = np.random.default_rng(0).standard_normal(n)
    return np.allclose(plain @ probe, matrix @ probe, rtol=1e-12, atol=0)


def _solver_recipe(claim: Claim, trial: Any, case: Any, values: dict[str, Any], **more: Any) -> Recipe:
    domain = claim.domain
    values = {"dtype": domain.dtype, **({"complex_data": True} if domain.complex else {}), **values}
    instead: dict[str, Any] = {"solver": signals.solver_of_operators} if domain.operator else {}
    if problem_space(claim).fast:
        instead = {"pose": signals.pose_transform}
    return Recipe(trial, case, values, instead=instead, **more)


def solver_recipe(claim: Claim, system: System, seed: int) -> Recipe | None:
    guarantee = claim.guarantee
    if (case := _system_data(claim, system, seed)) is None:
        return None
    if isinstance(guarantee, OptimumGuarantee):
        case["z"] = signal_data(_optimum(guarantee, system))
        values = {"rtol": max(guarantee.rtol, 1e-13)}
        return _solver_recipe(claim, signals.minimise, case, values, tied_to_seed=True)
    case |= _solver_bound(claim, system)
    judge = signals.same_support if isinstance(guarantee, SupportGuarantee) else signals.close
    tied = "A" in case or "y" in case
    return _solver_recipe(claim, signals.solve, case, _norm_values(claim), judge=judge, tied_to_seed=tied)


def _solver_bound(claim: Claim, system: System) -> dict[str, float]:
    return _bound(claim, SparseVector.from_dense(np.abs(system.x)), system.noise / min(system.gain, 1))


def _optimum(guarantee: OptimumGuarantee, system: System) -> Numbers:
    best, allowed = np.zeros_like(system.x), max(guarantee.rtol / 100, 1e-13)
    lam = system.lam if isinstance(guarantee, LassoGuarantee) else None
    for _ in range(6 if system.y.any() else 0):  # Each bracket stops once it has found a far better point.
        found = bracket(system.matrix, system.y, lam, best, allowed)
        best = found.best
        if found.upper - found.lower <= allowed or found.upper == found.answer:
            break
    return best


def solver_law_recipe(
    claim: Claim, law: Any, posed: Sequence[tuple[System, int]], values: dict[str, Any]
) -> Recipe | None:
    """For a law that is given these systems, each with the seed of its matrix."""
    cases = []
    for system, seed in posed:
        if (case := _system_data(claim, system, seed)) is None:
            return None
        cases.append(case | {"seed": seed})
    return _solver_recipe(claim, law, cases if len(cases) > 1 else cases[0], values)


def sketch_picture(claim: Claim, x: SparseVector, answer: SparseVector | Numbers) -> Plot:
    estimate = answer.to_dense() if isinstance(answer, SparseVector) else answer
    return _picture(x.to_dense(), estimate, _bound(claim, x).get("allowed"))


def solver_picture(claim: Claim, system: System, answer: Numbers) -> Plot:
    if isinstance(claim.guarantee, OptimumGuarantee):
        best = _optimum(claim.guarantee, system)
        return _picture(
            best, answer, None, ("a point of least objective", "The best point against the answer")
        )
    return _picture(system.x, answer, _solver_bound(claim, system).get("allowed"))


def _picture(
    x: Numbers,
    answer: Numbers,
    allowed: float | None,
    words: Sequence[str] = ("the signal x", "The signal against its recovery"),
) -> Plot:
    def largest(sizes: Numbers) -> set[int]:
        order = np.argsort(-sizes, kind="stable")[:_MOST_DRAWN]
        return set(order[sizes[order] > 0].tolist())

    places = sorted(largest(np.abs(x)) | largest(np.abs(answer - x))) or [0]
    is_complex = np.iscomplexobj(x) or np.iscomplexobj(answer)
    true, found = (np.abs(each[places]) if is_complex else each[places] for each in (x, answer))
    caption = f"The largest entries and the largest errors of the worst trial: {len(places):,} of {x.size:,}."
    low = high = None
    if allowed is not None:
        low, high = (true - allowed).tolist(), (true + allowed).tolist()
        caption += f" All errors together may reach {allowed:.3g}; a bar shows that much about each entry."
    return Plot(
        title=words[1],
        x_label="index",
        y_label="magnitude" if is_complex else "value",
        series=[
            Series(words[0], places, true.tolist(), low, high, style="points"),
            Series("the answer", places, found.tolist(), style="points"),
        ],
        caption=caption,
    )
