"""Brackets the least objective of the Lasso, or of least squares over x ≥ 0, without trusting any solver.

Solvers only propose points. The upper end is the objective at a feasible point. The lower end is
⟨y, θ⟩ − ½‖θ‖² at a θ that is checked to be dual feasible: ‖Aᴴθ‖∞ ≤ lam, or Re Aᴴθ ≤ 0 up to rounding.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np

from adversaries.operators import Matrix, Numbers, adjoint
from schemes.vectors import Floats, norm

_ROUNDING = 1e-12
_MOST_ENTRIES_FOR_ACTIVE_SET = 2**20
_STEPS_A_LOOK = 25
_MOST_LOOKS = 800
# Once a violation is certain, only its size is in doubt.
_LOOKS_TO_SIZE = 8


@dataclass(frozen=True)
class Bracket:
    """Objectives as shares of ½‖y‖²: the answer's, that of the ``best`` point found, and a lower bound."""

    answer: float
    upper: float
    lower: float
    best: Numbers


@dataclass(frozen=True)
class _Program:
    """In units where ‖y‖ = 1. ``lam`` is None for least squares over x ≥ 0."""

    matrix: Matrix
    y: Numbers
    lam: float | None
    #: Of the columns; an operator's are taken to be equal.
    lengths: Floats

    def bounds(self, x: Numbers) -> tuple[float, float]:
        """Twice the objective at ``x``, and twice the dual's at the best feasible multiple of y − Ax."""
        residual = self.y - self.matrix @ x
        energy, along = np.vdot(residual, residual).real, np.vdot(self.y, residual).real
        primal = energy + 2 * (self.lam or 0) * np.abs(x).sum()
        if not math.isfinite(primal):
            return math.inf, 0.0
        pulls = adjoint(self.matrix, residual)
        if self.lam is None:
            room = math.inf if np.all(pulls.real <= _ROUNDING * self.lengths) else 0.0
        else:
            room = self.lam / peak if (peak := np.abs(pulls).max()) else math.inf
        factor = min(max(along / energy, 0), room) if energy else 0.0
        return float(primal), float(2 * factor * along - factor**2 * energy)

    def active_set(self) -> Iterator[Numbers]:
        """The exact solution of a real problem of modest size."""
        from scipy.optimize import nnls

        matrix, y = self.matrix, self.y
        if not isinstance(matrix, np.ndarray) or matrix.size > _MOST_ENTRIES_FOR_ACTIVE_SET:
            return
        unit = matrix / self.lengths
        with suppress(RuntimeError, ValueError, np.linalg.LinAlgError):
            if self.lam is None:
                if np.iscomplexobj(unit):
                    unit, y = np.vstack([unit.real, unit.imag]), np.concatenate([y.real, y.imag])
                yield np.maximum(nnls(unit, y, maxiter=30 * max(unit.shape))[0], 0) / self.lengths
            elif not np.iscomplexobj(unit):
                # The dual is a problem of least distance, which Lawson and Hanson reduce to this one.
                both = np.hstack([unit, -unit])
                excess = y @ both - self.lam / np.tile(self.lengths, 2)
                stacked = np.vstack([both, excess])
                weights = nnls(stacked, np.eye(1, len(y) + 1, len(y))[0], maxiter=30 * max(both.shape))[0]
                yield np.subtract(*np.split(weights, 2)) / (1 - excess @ weights) / self.lengths

    def descent(self, start: Numbers) -> Iterator[Numbers]:
        """Points along accelerated proximal gradient descent, which restarts whenever it turns uphill."""
        steps = self.lengths**-2.0 / self._curvature()
        x, ahead, momentum = start, start, 0
        for _ in range(_MOST_LOOKS):
            for _ in range(_STEPS_A_LOOK):
                moved = ahead + steps * adjoint(self.matrix, self.y - self.matrix @ ahead)
                if self.lam is None:
                    moved = np.maximum(moved.real, 0)
                else:
                    sizes = np.abs(moved)
                    moved *= np.maximum(sizes - steps * self.lam, 0) / np.maximum(sizes, 1e-300)
                stride = moved - x
                momentum = 0 if np.vdot(ahead - moved, stride / steps).real > 0 else momentum + 1
                x, ahead = moved, moved + momentum / (momentum + 3) * stride
            yield x

    def _curvature(self) -> float:
        vector = np.random.default_rng(0).standard_normal(self.matrix.shape[1])
        for _ in range(20):
            vector = adjoint(self.matrix, self.matrix @ (vector / self.lengths)) / self.lengths
            vector /= (size := float(np.linalg.norm(vector)) or 1.0)
        return 1.1 * size


def bracket(matrix: Matrix, y: Numbers, lam: float | None, answer: Numbers, allowed: float) -> Bracket:
    """Narrow the bracket until the feasible ``answer`` is surely within ``allowed``, or surely not.

    ``y`` is not zero. Where the work runs out first, the bracket is returned as it stands.

    >>> found = bracket(np.diag([4.0, 1.0]), np.array([4.0, 0.0]), 4.0, np.array([0.29, 0.0]), 1e-6)
    >>> found.best.round(9), round(found.answer - found.upper, 6)
    (array([0.75, 0.  ]), 0.2116)
    """
    size = norm(y, 2)
    program = _Program(matrix, y / size, None if lam is None else lam / size, _lengths(matrix))
    with np.errstate(all="ignore"):
        best = answer / size
        own, lower = program.bounds(best)
        upper, start = own, best if own < 1 else np.zeros_like(best)
        for looks, point in enumerate(chain([start], program.active_set(), program.descent(start))):
            primal, dual = program.bounds(point) if point is not best else (upper, lower)
            if primal < upper:
                upper, best = primal, point
            lower = max(lower, dual)
            sized = upper - lower <= 0.1 * (own - upper) or looks > _LOOKS_TO_SIZE
            if own - lower <= allowed or (own - upper > allowed and sized):
                break
    return Bracket(own, upper, lower, best * size)


def _lengths(matrix: Matrix) -> Floats:
    if isinstance(matrix, np.ndarray):
        lengths = np.linalg.norm(matrix, axis=0)
    else:
        probe = np.random.default_rng(0).standard_normal(matrix.shape[1])
        lengths = np.full(1, np.linalg.norm(matrix @ probe) / np.linalg.norm(probe))
    return np.where(lengths > 0, lengths, lengths.max() or 1.0)
