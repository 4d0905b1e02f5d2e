"""Proofs that basis pursuit recovers every k-sparse vector.

It does exactly when every null vector v ≠ 0 has less than half of ‖v‖₁ on its largest k entries. For any
Y, a null vector equals (I − YA)v. So it is enough that the largest k magnitudes in each column of I − YA
sum to less than ½ (Juditsky and Nemirovski, "On verifiable sufficient conditions for sparse signal recovery
via ℓ1 minimization"). However a Y was found, only :func:`certified_by` decides what it proves.
All of this holds for complex entries too, with moduli for magnitudes.
"""

import numpy as np
from scipy.optimize import minimize

from schemes.vectors import Floats, Numbers, ldexp, peaks_of
from verify.audit.structure import (
    ENTRY_TOLERANCE,
    balanced,
    column_blocks,
    equilibrated,
    orthonormal_rows,
)

#: Further below ½ than any witness that counts as a tie, and than the rounding of the sums.
BELOW_HALF = 0.5 - 1e-8

#: Each stage's smoothing, as a share of ½, and its steps.
_STAGES = ((0.05, 60), (0.015, 120), (0.004, 250), (0.001, 400), (0.0002, 600))


def residual_bound(identity: Floats, weights: Numbers, rows: Numbers) -> Floats:
    """An upper bound on each |entry| of ``identity − weights·rows``, for all rows within the tolerance."""
    roundings = (len(rows) + 2) * (3 if np.iscomplexobj(rows) else 1)
    slack = ENTRY_TOLERANCE + roundings * np.finfo(float).eps
    with np.errstate(over="ignore", invalid="ignore"):
        doubt = np.abs(weights) @ (slack * np.abs(rows) + np.finfo(float).tiny)
        return np.asarray(np.nan_to_num(np.abs(identity - weights @ rows) + doubt, nan=np.inf))


def certified_by(weights: Numbers, rows: Numbers) -> int:
    """The largest k that Y = ``weights`` proves for A = ``rows``."""
    n = k = int(rows.shape[1])
    for block in column_blocks(n):
        identity = np.eye(n, block.stop - block.start, -block.start)
        bounds = np.minimum(residual_bound(identity, weights, rows[:, block]), 1.0)
        largest = -np.sort(-bounds.T, axis=1)[:, :k]
        k = int(np.sum(largest.cumsum(axis=1).max(axis=0) < BELOW_HALF))
        if not k:
            break
    return k


def is_injective(matrix: Numbers) -> bool:
    """Whether there is provably no null vector. That does not depend on the columns' scales."""
    rows, _ = equilibrated(matrix)
    return certified_by(np.asarray(np.linalg.pinv(rows)), rows) == int(matrix.shape[1])


def coherence_k(matrix: Numbers) -> int:
    """The largest k below (1 + 1/μ)/2, or a better one from each column's own largest k products.

    μ = max |aᵢ·aⱼ|/‖aᵢ‖² is the coherence when the columns have equal norms. Otherwise the usual
    coherence proves nothing, because basis pursuit prefers long columns.
    """
    rows = ldexp(matrix, -np.frexp(peaks_of(matrix, 0).max())[1])
    energies = np.sum(np.abs(rows) ** 2, axis=0)
    if energies.min() < 1e-200:
        return 0
    weights = rows.conj().T / energies[:, None]
    n, coherence = rows.shape[1], 0.0
    for block in column_blocks(n):
        products = weights @ rows[:, block] - np.eye(n, block.stop - block.start, -block.start)
        coherence = max(coherence, float(np.abs(products).max()))
    return certified_by(weights / (1 + coherence), rows)


def program_k(matrix: Numbers, rank: int, high: int) -> tuple[int, Floats]:
    """The best k up to ``high`` that the linear program proves, with its last Y for balanced(matrix)."""
    rows, (basis, transform) = balanced(matrix), orthonormal_rows(matrix, rank)
    mixing = basis.conj().T.copy()
    best = certified_by(mixing @ transform, rows)
    while (k := best + 1) <= high:
        mixing = _descend(basis, mixing, k, goal=BELOW_HALF - 1e-6)
        best = max(best, certified_by(mixing @ transform, rows))
        if best < k:
            break
    return best, mixing @ transform


def worst_column(basis: Numbers, mixing: Numbers, k: int) -> float:
    """The program's objective: the most that k magnitudes in one column of I − YA sum to."""
    magnitudes = np.abs(np.eye(len(mixing)) - mixing @ basis)
    return float(np.partition(magnitudes, -k, axis=0)[-k:].sum(axis=0).max())


def _descend(basis: Numbers, mixing: Numbers, k: int, *, goal: float) -> Floats:
    """Minimise :func:`worst_column` through ever less smoothed versions of it, until it is below ``goal``.

    Written out for a simplex or interior-point solver, the program of a 64×128 matrix has two million
    non-zeros, whereas a step here is two small matrix products.
    """
    n = len(mixing)
    best, value = mixing, worst_column(basis, mixing, k)
    levels = np.partition(np.abs(np.eye(n) - mixing @ basis), -k, axis=0)[-k]
    point = np.concatenate([mixing.ravel().view(np.float64), levels * np.sqrt(n)])
    for smoothing, steps in _STAGES:
        if value < goal:
            break
        options = {"maxiter": steps, "maxfun": 2 * steps, "ftol": 0, "gtol": 0, "maxcor": 6}
        arguments = (basis, k, smoothing / 2)
        point = minimize(_smoothed, point, arguments, method="L-BFGS-B", jac=True, options=options).x
        mixing = point[:-n].view(basis.dtype).reshape(n, -1)
        before, reached = value, worst_column(basis, mixing, k)
        if reached < value:
            best, value = mixing, reached
        # Later stages gain far less than the smoothing that is left, or than this stage did.
        if goal > 0 and value - goal > max(2 * smoothing, before - value):
            break
    return best


def _smoothed(point: Floats, basis: Numbers, k: int, width: float) -> tuple[float, Floats]:
    """The largest k magnitudes of c sum to min over t of k·t + Σ(|cᵢ| − t)₊. Round that, and the maximum."""
    n = basis.shape[1]
    mixing, levels = point[:-n].view(basis.dtype).reshape(n, -1), point[-n:] / np.sqrt(n)
    residual = -mixing @ basis
    residual.flat[:: n + 1] += 1
    corner = width / k
    magnitudes = np.abs(residual)
    above, below = magnitudes - levels, -magnitudes - levels
    rising, falling = np.clip(above / corner, 0, 1), np.clip(below / corner, 0, 1)
    hinges = rising * (above - corner / 2 * rising) + falling * (below - corner / 2 * falling)
    sums = k * levels + hinges.sum(axis=0)
    softness = width / 2
    shares = np.exp((sums - sums.max()) / softness)
    value = sums.max() + softness * np.log(shares.sum())
    shares /= shares.sum()
    by_mixing = ((falling - rising) * np.sign(residual)) @ (basis * shares).conj().T
    by_levels = shares * (k - (rising + falling).sum(axis=0)) / np.sqrt(n)
    return float(value), np.concatenate([by_mixing.ravel().view(np.float64), by_levels])
