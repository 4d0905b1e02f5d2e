"""Sparse solvers, sound and faulty."""

import numpy as np
from numpy.linalg import lstsq, norm
from scipy.optimize import nnls

LENGTHS = {}


def swapping_omp(A, y, lengths=None, label=lambda order, place: order[place]):
    """Matching pursuit that swaps chosen columns to the front, and runs for up to m/2 steps."""
    lengths = norm(A, axis=0) if lengths is None else lengths
    lengths = np.where(lengths > 0, lengths, 1)
    B, order, x = A / lengths, np.arange(A.shape[1]), np.zeros(A.shape[1])
    chosen, fit, residual = [], [], y
    while (step := len(chosen)) < len(y) // 2 and norm(residual) > 1e-13 * norm(y):
        place = step + int(np.argmax(np.abs(residual @ B[:, step:])))
        chosen.append(label(order, place))
        B[:, [step, place]], order[[step, place]] = B[:, [place, step]], order[[place, step]]
        fit = lstsq(B[:, : step + 1], y, rcond=None)[0]
        residual = y - B[:, : step + 1] @ fit
    x[chosen] = fit
    return x / lengths


def nonnegative(A, y):
    size, length = np.abs(A).max() or 1, norm(y) or 1
    return nnls(A / size, y / length, maxiter=100 * A.shape[1])[0] * length / size


def lasso(A, y, lam):
    """The multipliers of the dual, which is a least distance problem."""
    if np.abs(y @ A).max() <= lam:
        return np.zeros(A.shape[1])
    size, length = norm(A, axis=0).max(), norm(y)
    both = np.hstack([A, -A]) / size
    gaps = (y @ both - lam / size) / length
    weights = nonnegative(np.vstack([both, gaps]), np.eye(len(y) + 1)[-1])
    return np.subtract(*np.split(weights, 2)) / (1 - gaps @ weights) * length / size


def omp_reports_places(A, y):
    return swapping_omp(A, y, label=lambda order, place: place)


def omp_lengths_by_shape(A, y):
    return swapping_omp(A, y, LENGTHS.setdefault(A.shape, norm(A, axis=0)))


def nnls_clips_when_tall(A, y):
    return np.maximum(lstsq(A, y, rcond=None)[0], 0) if len(y) >= A.shape[1] else nonnegative(A, y)


def nnls_answer_like_input(A, y):
    x = np.zeros_like(A[0])
    x[:] = nonnegative(A, y)
    return x


def lasso_signed_shortcut(A, y, lam):
    return np.zeros(A.shape[1]) if (y @ A).max() <= lam else lasso(A, y, lam)


def lasso_standardised(A, y, lam):
    lengths = np.where(A.any(axis=0), norm(A, axis=0), 1)
    return lasso(A / lengths, y, lam) / lengths
