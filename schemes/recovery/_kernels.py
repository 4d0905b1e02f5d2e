"""The compiled loops of both solvers, over a QR factorisation that gains and loses one column at a time.

The first ``size`` rows of ``basis`` are Qᵀ, and row j of ``triangle`` is column j of R.
"""

import math

import numpy as np
from numba import njit

from schemes.recovery._system import ROUNDING
from schemes.vectors import Floats, Ints

#: A column whose cosine with a direction is below this counts as perpendicular to it.
_PERPENDICULAR = 1e-13
#: Added to every slack, so that of constraints which block together the steepest is taken.
_TIE = 1e-13


@njit(cache=True, fastmath={"reassoc", "contract"})
def _dot(a: Floats, b: Floats, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@njit(cache=True)
def _add(target: Floats, factor: float, source: Floats, count: int) -> None:
    for i in range(count):
        target[i] += factor * source[i]


@njit(cache=True)
def _peel(vector: Floats, direction: Floats) -> float:
    """Remove from ``vector`` its component along a unit ``direction``, and return that component."""
    component = _dot(vector, direction, vector.size)
    _add(vector, -component, direction, vector.size)
    return component


@njit(cache=True)
def _append(matrix: Floats, column: int, sign: float, basis: Floats, triangle: Floats, size: int) -> None:
    """Gram-Schmidt, repeated while cancellation would leave the new direction less than orthogonal."""
    m = matrix.shape[0]
    fresh = basis[size]
    for i in range(m):
        fresh[i] = sign * matrix[i, column]
    for j in range(size):
        triangle[size, j] = 0.0
    length, before = math.sqrt(_dot(fresh, fresh, m)), math.inf
    while length < 0.7 * before:
        for j in range(size):
            triangle[size, j] += _peel(fresh, basis[j])
        length, before = math.sqrt(_dot(fresh, fresh, m)), length
    triangle[size, size] = length
    for i in range(m):
        fresh[i] /= length


@njit(cache=True)
def _remove(slot: int, basis: Floats, triangle: Floats, size: int, inside: Floats) -> None:
    """Delete a column by Givens rotations, which also turn the coordinates in both rows of ``inside``."""
    for j in range(slot, size - 1):
        for i in range(j + 2):
            triangle[j, i] = triangle[j + 1, i]
    for j in range(slot, size - 1):
        length = math.hypot(triangle[j, j], triangle[j, j + 1])
        cos, sin = triangle[j, j] / length, triangle[j, j + 1] / length
        for row in range(j, size - 1):
            a, b = triangle[row, j], triangle[row, j + 1]
            triangle[row, j], triangle[row, j + 1] = cos * a + sin * b, cos * b - sin * a
        for row in range(2):
            a, b = inside[row, j], inside[row, j + 1]
            inside[row, j], inside[row, j + 1] = cos * a + sin * b, cos * b - sin * a
        upper, lower = basis[j], basis[j + 1]
        for i in range(upper.size):
            upper[i], lower[i] = cos * upper[i] + sin * lower[i], cos * lower[i] - sin * upper[i]


@njit(cache=True)
def _back_substitute(triangle: Floats, size: int, values: Floats) -> None:
    for j in range(size - 1, -1, -1):
        values[j] /= triangle[j, j]
        _add(values, -values[j], triangle[j], j)


@njit(cache=True)
def greedy_steps(
    matrix: Floats,
    lengths: Floats,
    residual: Floats,
    enough: float,
    basis: Floats,
    triangle: Floats,
    support: Ints,
    values: Floats,
    slopes: Floats,
) -> int:
    """Orthogonal matching pursuit until ``support`` is full or the residual's norm is ``enough``.

    Fills ``support`` and ``values``, and returns how many of their entries are in use.
    """
    m, n = matrix.shape
    # A literal 0 would make numba compile the helpers a second time.
    size: int = np.int64(0)  # type: ignore[assignment]
    while size < support.size:
        remaining = math.sqrt(_dot(residual, residual, m))
        if remaining <= enough:
            break
        np.dot(residual, matrix, slopes)
        # Rounding leaves some of the residual along the chosen columns, and along their duplicates.
        best, chosen = _PERPENDICULAR * remaining, -1
        for j in range(size):
            if abs(slopes[support[j]]) > 0.5 * best * lengths[support[j]]:
                best = 2 * abs(slopes[support[j]]) / lengths[support[j]]
        for j in range(n):
            if abs(slopes[j]) > best * lengths[j] and lengths[j] > 0:
                best, chosen = abs(slopes[j]) / lengths[j] * (1 + _TIE), j
        if chosen < 0:
            break
        _append(matrix, chosen, 1.0, basis, triangle, size)
        support[size], values[size] = chosen, 0.0
        size += 1
        for j in range(size - 1, -1, -1):
            values[j] += _peel(residual, basis[j])
    _back_substitute(triangle, size, values)
    return size


@njit(cache=True)
def active_set_steps(
    matrix: Floats,
    lengths: Floats,
    noise: float,
    outside: Floats,
    inside: Floats,
    basis: Floats,
    triangle: Floats,
    support: Ints,
    columns: Floats,
    per_slot: Floats,
    size: int,
    steps: int,
) -> tuple[int, bool]:
    """Advance basis pursuit by at most ``steps``; return the size of the support and whether it is final.

    Row 0 of ``inside`` and ``outside`` holds y, and row 1 the dual point u, as coordinates in the basis
    and a remainder perpendicular to it. ``columns`` holds each column's sign in the support (or 0), Aᵀu
    and scratch space; ``per_slot`` holds the magnitudes of x on ``support`` and scratch space.
    """
    m, n = matrix.shape
    signs, levels, slopes = columns[0], columns[1], columns[2]
    magnitudes, proposal, direction = per_slot[0], per_slot[1], outside[2]
    for _ in range(steps):
        # The best point on this signed support: least squares, shrunk until it uses all of the noise.
        spare = noise * noise - _dot(outside[0], outside[0], m)
        shrink = math.sqrt(spare / _dot(inside[1], inside[1], size)) if spare > 0 and size else 0.0
        for j in range(size):
            proposal[j] = inside[0, j] - shrink * inside[1, j]
        _back_substitute(triangle, size, proposal)

        # Move towards it, and drop the first coefficient that reaches zero on the way.
        share, leaving = 1.0, -1
        for j in range(size):
            if proposal[j] < 0 and magnitudes[j] <= share * (magnitudes[j] - proposal[j]):
                share, leaving = magnitudes[j] / (magnitudes[j] - proposal[j]), j
        energy = 0.0
        for j in range(size):
            magnitudes[j] = max(0.0, (1 - share) * magnitudes[j] + share * proposal[j])
            energy += (magnitudes[j] * lengths[support[j]]) ** 2
        if leaving >= 0:
            _remove(leaving, basis, triangle, size, inside)
            size -= 1
            signs[support[leaving]] = 0.0
            for j in range(leaving, size):
                support[j], magnitudes[j] = support[j + 1], magnitudes[j + 1]
            for row in range(2):
                _add(outside[row], inside[row, size], basis[size], m)
            continue

        # Raise the dual objective along the face on which the support's constraints stay tight.
        for i in range(m):
            direction[i] = outside[0, i] - shrink * outside[1, i]
        for j in range(size):
            _peel(direction, basis[j])
        length = math.sqrt(_dot(direction, direction, m))
        if size == m or length <= ROUNDING * math.sqrt(max(energy, 1.0)):
            return size, True
        np.dot(direction, matrix, slopes)
        nearest, entering, sign = 1 / shrink if shrink else math.inf, -1, 0.0
        for j in range(n):
            slope = abs(slopes[j])
            slack = max(0.0, 1 - levels[j] if slopes[j] > 0 else 1 + levels[j]) + _TIE
            if slack < nearest * slope and not signs[j] and slope > _PERPENDICULAR * length * lengths[j] > 0:
                nearest, entering, sign = slack / slope, j, math.copysign(1.0, slopes[j])
        if entering < 0:
            return size, True
        stride = max(0.0, (sign - levels[entering]) / slopes[entering])
        _add(levels, stride, slopes, n)
        _add(outside[1], stride, direction, m)

        _append(matrix, entering, sign, basis, triangle, size)
        support[size], magnitudes[size], signs[entering] = entering, 0.0, sign
        for row in range(2):
            inside[row, size] = _peel(outside[row], basis[size])
        size += 1
    return size, False
