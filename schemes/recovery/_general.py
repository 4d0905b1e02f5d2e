"""Both solvers in NumPy, for what the compiled loops do not take: complex data, and large operators."""

import math

import numpy as np
from scipy.linalg import solve_triangular

from schemes.recovery._cones import Cones, minimise
from schemes.recovery._system import INCONSISTENT, ROUNDING, ConvergenceError, System
from schemes.vectors import Floats, Ints, Numbers

#: A column whose cosine with a direction is below this counts as perpendicular to it.
_PERPENDICULAR = 1e-13
#: An operator's column lengths are estimates, so a step measures this many of the best, and then picks.
_CANDIDATES = 6
#: The most columns of a large operator that an exact solve works on.
_MOST_COLUMNS = 600
#: By how much a column may exceed its constraint in the dual problem and still be left out.
_DUAL_SLACK = 1e-9


def greedy(system: System, most: int) -> tuple[Ints, Numbers]:
    """Orthogonal matching pursuit: the support, of at most ``most`` entries, and its values."""
    A, lengths, residual = system.columns, system.lengths.copy(), system.y.copy()
    basis = np.zeros((0, residual.size), residual.dtype)
    support: list[int] = []
    while len(support) < most and (remaining := _norm(residual)) > max(system.noise, ROUNDING):
        slopes = np.abs(A.adjoint_times(residual))
        slopes[support] = 0
        best = np.argsort(-slopes / np.where(lengths > 0, lengths, math.inf), kind="stable")[:_CANDIDATES]
        candidates = A.take(best)
        lengths[best] = np.linalg.norm(candidates, axis=0)
        cosines = slopes[best] / np.where(lengths[best] > 0, lengths[best], math.inf) / remaining
        # Of columns that differ only by rounding, the first is taken.
        pick = min(np.flatnonzero(cosines >= cosines.max() * (1 - _PERPENDICULAR)), key=lambda at: best[at])
        fresh = candidates[:, pick]
        for _ in range(2):
            fresh = fresh - (basis @ fresh.conj()).conj() @ basis
        if cosines[pick] <= _PERPENDICULAR or _norm(fresh) <= _PERPENDICULAR * lengths[best[pick]]:
            break
        support.append(int(best[pick]))
        basis = np.vstack([basis, fresh / _norm(fresh)])
        residual = residual - (basis @ residual.conj()).conj() @ basis
    chosen = np.array(support, dtype=np.int64)
    return chosen, solve_triangular(basis.conj() @ A.take(chosen), basis.conj() @ system.y)


def least_l1(system: System) -> tuple[Ints, Numbers]:
    """Basis pursuit: the support of the solution, and its values.

    It is solved on some of the columns, at first those of the greedy fit. That solution is optimal for all if
    its dual point u has |⟨aⱼ, u⟩| ≤ 1 for every other column too. Otherwise more columns join.
    """
    A, (m, n) = system.columns, system.columns.shape
    chosen, values = greedy(system, m // 3 + 1 if A.is_array else _MOST_COLUMNS)
    fits = _norm(system.y - A.take(chosen) @ values) <= system.noise + _PERPENDICULAR
    if A.is_array and (system.noise or not fits):
        chosen = np.flatnonzero(system.lengths)
    while A.is_array or chosen.size < _MOST_COLUMNS:
        values, u = _on_columns(system, A.take(chosen))
        excess = np.abs(A.adjoint_times(u)) - 1
        excess[chosen] = 0
        if not (count := np.count_nonzero(excess > _DUAL_SLACK)):
            return chosen[values != 0], values[values != 0]
        joining = np.argsort(-excess)[: min(count, chosen.size + 8)]
        chosen = np.flatnonzero(system.lengths) if A.is_array else np.concatenate([chosen, joining])
    raise ConvergenceError(
        f"an exact solve with a {m}×{n} operator works on at most {_MOST_COLUMNS} columns, and this one "
        "needs more. method='spgl1' solves it approximately"
    )


def _on_columns(system: System, columns: Numbers) -> tuple[Numbers, Numbers]:
    """The solution that uses only these columns, and its dual point."""
    lengths = np.linalg.norm(columns, axis=0)
    units = columns.astype(system.y.dtype) / lengths
    left, singular, rows = np.linalg.svd(units, full_matrices=False)
    rank = np.count_nonzero(singular > _PERPENDICULAR * singular.max(initial=0))
    left, singular, rows = left[:, :rank], singular[:rank], rows[:rank]
    inside = left.conj().T @ system.y
    outside, target = system.y - left @ inside, inside / singular
    if not rank or _norm(outside) > system.noise + INCONSISTENT * max(1.0, _norm(target)):
        raise system.no_fit(_norm(outside))
    spare = math.sqrt(max(system.noise**2 - _norm(outside) ** 2, 0))
    if rank == len(lengths) and not spare:  # Only one point fits.
        z = rows.conj().T @ target
        multipliers = rows @ (np.sign(z) / lengths)
    else:
        z, multipliers, unused = _cone_program(rows, target, 1 / lengths, spare / singular)
        z = _without(z, unused, units)
    u = left @ (multipliers / singular)
    return np.where(np.abs(z) > ROUNDING, z, 0) / lengths, u + outside * _norm(u) / spare if spare else u


def _cone_program(
    rows: Numbers, target: Numbers, weights: Floats, radii: Floats
) -> tuple[Numbers, Numbers, Numbers]:
    """The least Σ wⱼ·|zⱼ| with rows·z + radii·r = target and ‖r‖₂ ≤ 1, for orthonormal ``rows``.

    Returns z, the multipliers of the equations, and which entries of z tend to zero.
    """
    start, parts = rows.conj().T @ target, [1, 1j] if np.iscomplexobj(rows) else [1]
    size, noisy = len(parts) * len(rows), bool(radii.any())
    # Each entry is a cone, with t ≥ |zⱼ|. A last equation fixes the t of the noise's cone at 1.
    images = np.zeros((len(weights), 1 + len(parts), size + noisy))
    images[:, 1:, :size] = np.stack([_reals(part * rows.T) for part in parts], axis=1)
    mean = float(np.mean(weights * np.abs(start)))
    primal = np.column_stack([np.abs(start) + mean / weights, _reals(start[:, None])])
    groups = [entries := Cones(images, primal, np.outer(weights, np.eye(1 + len(parts))[0]))]
    wanted, multipliers = _reals(target), np.zeros(size)
    if noisy:
        ball, centre = np.zeros((1, 1 + size, size + 1)), np.eye(1, 1 + size)
        ball[0, 0, size], ball[0, 1:, :size] = 1, np.diag(np.repeat(radii, len(parts)))
        groups.append(Cones(ball, centre, mean * centre))
        wanted, multipliers = np.append(wanted, 1), np.append(multipliers, -mean)
    multipliers = minimise(groups, wanted, multipliers, lambda: float(weights @ entries.primal[:, 0]))
    z = entries.primal[:, 1:].copy().view(rows.dtype).ravel()
    slack = 1 - np.linalg.norm(entries.dual[:, 1:], axis=1) / weights
    return (
        z,
        multipliers[:size].view(rows.dtype),
        weights * np.abs(z) < slack**2 * 1e-8 * (weights @ np.abs(z)),
    )


def _without(z: Numbers, unused: Numbers, units: Numbers) -> Numbers:
    """An interior point has no zeros. This sets them, if the other entries can make up for it."""
    lost = units[:, unused] @ z[unused]
    change = np.linalg.lstsq(units[:, ~unused], lost, rcond=1e-6)[0]
    if _norm(units[:, ~unused] @ change - lost) > INCONSISTENT / 10:
        return z
    sparse = np.zeros_like(z)
    sparse[~unused] = z[~unused] + change
    return sparse


def _reals(values: Numbers) -> Floats:
    """Each complex number along the last axis as two real ones."""
    return np.ascontiguousarray(values).view(np.float64)


def _norm(vector: Numbers) -> float:
    return math.sqrt(np.vdot(vector, vector).real)
