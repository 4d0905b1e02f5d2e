"""An interior-point method for the cone program that complex basis pursuit is.

A cone holds the points (t, x) with ‖x‖₂ ≤ t, and an array of shape (count, size) holds one point for each of
``count`` cones. The steps are Mehrotra's predictor and corrector, in the scaling of Nesterov and Todd.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from schemes.recovery._system import ConvergenceError
from schemes.vectors import Floats

_MOST_STEPS = 80
#: The duality gaps, as shares of the cost, that the method aims for, and accepts if rounding stops it.
_GOAL, _ACCEPTED = 1e-13, 1e-8


@dataclass
class Cones:
    """Cones of one size. A point X adds ⟨cost, X⟩ to the objective, and X·``rows`` to the equations."""

    #: Of shape (count, size, equations).
    rows: Floats
    #: The primal point, and the dual one, which is cost − ``rows``·multipliers. Both are inside their cones.
    primal: Floats
    dual: Floats


def minimise(
    groups: Sequence[Cones], target: Floats, multipliers: Floats, cost: Callable[[], float]
) -> Floats:
    """Moves the points of ``groups`` to the optimum at which their left-hand sides sum to ``target``.

    Returns the multipliers there, given those at the start.
    """
    for _ in range(_MOST_STEPS):
        gap = sum(np.vdot(each.primal, each.dual) for each in groups) / cost()
        if gap < _GOAL:
            break
        with np.errstate(all="ignore"):
            change = _step(groups, target, gap)
        if change is None:
            break
        multipliers = multipliers + change
    if not gap < _ACCEPTED:
        raise ConvergenceError(f"basis pursuit stopped at a gap of {gap:.2g}; A is too badly conditioned")
    return multipliers


def _step(groups: Sequence[Cones], target: Floats, gap: float) -> Floats | None:
    """Takes one step, and returns the change of the multipliers; None if rounding leaves no step to take."""
    scalings = [_scaling(each.primal, each.dual) for each in groups]
    points = [_times(W, each.dual) for W, each in zip(scalings, groups, strict=True)]
    scaled = np.concatenate(
        [(W @ each.rows).reshape(-1, target.size) for W, each in zip(scalings, groups, strict=True)]
    )
    if not np.isfinite(scaled).all():
        return None
    misfit = target - sum(each.primal.ravel() @ each.rows.reshape(-1, target.size) for each in groups)
    solve = _solver(scaled, misfit, carefully=gap < 1e-6)
    mean = sum(np.vdot(point, point) for point in points) / sum(map(len, points))

    def directions(sums: Sequence[Floats]) -> tuple[list[Floats], list[Floats], Floats, float]:
        """The scaled steps of the primal and dual points that add up to ``sums``, and how far they can go."""
        flat, change = solve(np.concatenate([each.ravel() for each in sums]))
        parts = np.split(flat, np.cumsum([each.size for each in sums])[:-1])
        primal = [part.reshape(each.shape) for part, each in zip(parts, sums, strict=True)]
        dual = [each - part for each, part in zip(sums, primal, strict=True)]
        reach = min(map(_reach, [*points, *points], [*primal, *dual]))
        return primal, dual, change, reach

    primal, dual, _, reach = directions([-point for point in points])
    corrected = []
    for point, one, other in zip(points, primal, dual, strict=True):
        wanted = -_product(one, other)
        wanted[:, 0] += mean * (1 - min(reach, 1)) ** 2
        corrected.append(_quotient(wanted, point) - point)
    primal, _, change, reach = directions(corrected)
    stride = min(1.0, 0.97 * reach)
    moved = [
        (each.primal + stride * _times(W, step), each.dual - stride * each.rows @ change)
        for each, W, step in zip(groups, scalings, primal, strict=True)
    ]
    if not all((_height(point) > 0).all() for pair in moved for point in pair):
        return None
    for each, pair in zip(groups, moved, strict=True):
        each.primal, each.dual = pair
    return stride * change


def _solver(B: Floats, misfit: Floats, *, carefully: bool) -> Callable[[Floats], tuple[Floats, Floats]]:
    """Maps h to the step h + B·d that Bᵀ takes to ``misfit``, and to d."""
    if not carefully:  # The normal equations are several times as quick, and lose twice as many digits.
        with suppress(linalg.LinAlgError):
            factor = linalg.cho_factor(B.T @ B, check_finite=False)
            return lambda h: (h + B @ (d := linalg.cho_solve(factor, misfit - h @ B, check_finite=False)), d)
    Q, R = linalg.qr(B, mode="economic", check_finite=False)
    wanted = linalg.solve_triangular(R, misfit, trans="T", check_finite=False)
    return lambda h: (h + Q @ (d := wanted - h @ Q), linalg.solve_triangular(R, d, check_finite=False))


def _height(points: Floats) -> Floats:
    """√(t² − ‖x‖²), which is 0 on the boundary."""
    radii = np.linalg.norm(points[:, 1:], axis=1)
    return np.asarray(np.sqrt(points[:, 0] - radii) * np.sqrt(points[:, 0] + radii))


def _scaling(primal: Floats, dual: Floats) -> Floats:
    """For each cone, the symmetric W with W·dual = W⁻¹·primal."""
    a, b = _height(primal)[:, None], _height(dual)[:, None]
    x, s = primal / a, dual / b
    w = (
        np.hstack([x[:, :1] + s[:, :1], x[:, 1:] - s[:, 1:]])
        / np.sqrt(2 + 2 * np.sum(x * s, axis=1))[:, None]
    )
    W = np.eye(w.shape[1]) + w[:, :, None] * w[:, None, :] / (1 + w[:, :1, None])
    W[:, 0, :] = W[:, :, 0] = w
    return np.asarray(W * np.sqrt(a / b)[:, :, None])


def _times(matrices: Floats, points: Floats) -> Floats:
    return np.asarray(np.einsum("cij,cj->ci", matrices, points))


def _product(a: Floats, b: Floats) -> Floats:
    """The cone's Jordan product, whose unit is (1, 0)."""
    return np.column_stack([np.sum(a * b, axis=1), a[:, :1] * b[:, 1:] + b[:, :1] * a[:, 1:]])


def _quotient(product: Floats, a: Floats) -> Floats:
    """The b whose product with ``a`` this is."""
    t = (a[:, 0] * product[:, 0] - np.sum(a[:, 1:] * product[:, 1:], axis=1)) / _height(a) ** 2
    return np.column_stack([t, (product[:, 1:] - t[:, None] * a[:, 1:]) / a[:, :1]])


def _reach(points: Floats, steps: Floats) -> float:
    """The largest multiple of ``steps`` that keeps every point in its cone."""
    height = _height(points)[:, None]
    p, d = points / height, steps / height
    t = p[:, 0] * d[:, 0] - np.sum(p[:, 1:] * d[:, 1:], axis=1)
    x = d[:, 1:] - ((t + d[:, 0]) / (1 + p[:, 0]))[:, None] * p[:, 1:]
    return 1 / max(float(np.max(np.linalg.norm(x, axis=1) - t)), 1e-300)
