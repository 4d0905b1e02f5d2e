"""Two schemes for a batch of exactly sparse columns, which have k entries each on average."""

import numpy as np

import schemes


def even_split(oracle, k, seed):
    """Gives every column the same rows, enough for 2k entries. One dense column defeats it."""
    rng = np.random.default_rng(seed)
    return _recover(oracle, [2 * k] * oracle.columns, rng)


def two_rounds(oracle, k, seed):
    """Counts each column's entries first, and then gives it the rows that so many need."""
    rng = np.random.default_rng(seed)
    counter = schemes.SupportSize(n=oracle.n, factor=2, delta=0.1, seed=seed)
    answers = oracle.ask((column, counter) for column in range(oracle.columns))
    return _recover(oracle, [int(2 * counter.estimate(y)) + 1 for y in answers], rng)


def _recover(oracle, sparsities, rng):
    matrices = [rng.standard_normal((6 * sparsity + 20, oracle.n)) for sparsity in sparsities]
    answers = oracle.ask(enumerate(matrices))
    return [schemes.omp(A, y, len(A) // 2) for A, y in zip(matrices, answers, strict=True)]
