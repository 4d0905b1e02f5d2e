"""The sparsity that signals with a random support and random signs, or phases, survive."""

from bisect import bisect_left

import numpy as np

from schemes.recovery import ConvergenceError, basis_pursuit
from schemes.validation import ParameterError
from schemes.vectors import Numbers
from verify.audit.structure import orthonormal_rows
from verify.running.context import derive_seed


def survived_sparsities(matrix: Numbers, rank: int, seed: int, draws: range) -> list[int]:
    """For each random order of the entries and random signs, how many of the first are recovered.

    Recovery depends only on a signal's support and signs, and whatever is recovered stays so when
    entries are removed. So one bisection tries a draw at every sparsity.
    """
    basis, _ = orthonormal_rows(matrix, rank)
    return [_survived(basis, derive_seed(seed, draw)) for draw in draws]


def _survived(basis: Numbers, seed: int) -> int:
    rng, n = np.random.default_rng(seed), basis.shape[1]
    order, signs = rng.permutation(n), rng.choice([-1.0, 1.0], n)
    if np.iscomplexobj(basis):
        signs = np.exp(2j * np.pi * rng.random(n))

    def fails(k: int) -> bool:
        x = np.zeros(n, basis.dtype)
        x[order[:k]] = signs[:k]
        # A solver might settle a tie in x's favour. Making x's entries a little dearer turns it into a loss.
        lengths = np.where(x == 0, 1.0, 1 - 1e-6)
        try:
            return bool(np.abs(basis_pursuit(basis * lengths, basis @ x) * lengths - x).max() > 1e-4)
        except (ParameterError, ConvergenceError):
            return True

    return bisect_left(range(1, len(basis) + 1), True, key=fails)
