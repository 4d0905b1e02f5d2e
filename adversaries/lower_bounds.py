"""The hard instances of four lower bounds, as seeded functions that return plain arrays."""

import math
from typing import Any

import numpy as np

from adversaries.batch import BatchSpace, hidden_dense_column
from adversaries.codes import reed_solomon
from adversaries.family import Rng
from adversaries.gaussian_channel import channel_signal, proof_noise
from adversaries.nullspace import null_vector, row_space, unseen_part
from adversaries.space import signs
from schemes.linear import dense_matrix, require_dense_length
from schemes.validation import ParameterError, require_int, require_real
from schemes.vectors import Floats, SparseVector


def gaussian_noise(n: int, k: int, eps: float, *, alpha: float | None = None, seed: int = 0) -> Floats:
    """A signal that (1+ε) ℓ2/ℓ2 recovery cannot get right from too few measurements.

    It has ``k`` entries of ±1 on the support of a codeword, under Gaussian noise of energy ``alpha``·k. A
    valid estimate names the codeword, and one measurement tells only ½·log₂(1 + 1/α) bits about it. So every
    scheme needs Ω(k/ε·log(n/k)) measurements (Price and Woodruff, Theorem 4.4).

    ``alpha`` defaults to the proof's 1/(20ε). More noise is harder, until near 1/(2ε) the zero vector becomes
    a valid estimate.

    >>> x = gaussian_noise(4096, 8, 0.05, seed=1)
    >>> x.shape, int((abs(x) > 0.5).sum())
    ((4096,), 8)
    """
    require_real("eps", eps)
    return channel_signal(_length(n), k, proof_noise(eps) if alpha is None else alpha, _rng(seed)).to_dense()


def code_based(n: int, k: int, eps: float, *, seed: int = 0) -> Floats:
    """A signal that (1+ε) ℓ1/ℓ1 recovery cannot get right from too few measurements.

    It has ``k`` peaks of ±2/√ε among k/ε^(3/2) ones, which spell a word of a code: a Reed–Solomon word if
    ``n`` leaves room for its field, and a random one otherwise. A valid estimate finds half of the peaks, or
    else enough of the ones to tell much about the word. Either takes k/√ε measurements, up to logarithms
    (Price and Woodruff, Theorem 6.10).

    >>> x = code_based(4096, 2, 1 / 16, seed=1)
    >>> int((x == 1).sum()), abs(x[abs(x) > 1]).tolist()
    (128, [8.0, 8.0])
    """
    k, rng = require_int("k", k, high=_length(n)), _rng(seed)
    length = math.ceil(k / require_real("eps", eps, low=1e-12, high=1) ** 1.5)
    if 2 * length > n:
        raise ParameterError(f"n={n} must be at least {2 * length}, to hold a word of k/ε^1.5={length} ones")
    block = n // length
    try:
        word = reed_solomon(length, block, (length + 1) // 2).sample(rng)
    except ParameterError:
        word = rng.integers(block, size=length)
    x = np.zeros(n)
    x[np.arange(length) * block + word] = 1
    x[rng.choice(np.flatnonzero(x == 0), k, replace=False)] = signs(k, rng) * 2 / math.sqrt(eps)
    return np.roll(x, rng.integers(n))


def null_space(A: Any, k: int = 1, *, p: int = 1, seed: int = 0) -> Floats:
    """Two signals that the matrix ``A`` cannot tell apart, as two rows: one with ``k`` entries, and its twin.

    Their difference is a null vector with as much of its ℓp norm on 2k coordinates as a search finds. A
    decoder gives both the same answer. So it fails on one of them, whatever it does, unless the twin is far
    from sparse. This refutes claims about all signals at once, and only those: a matrix that is drawn afresh
    is not fooled.

    With ``p=1`` the search solves linear programs, and suits ℓ1 decoders. With ``p=2`` it only projects,
    which is far quicker, and the twin is dense. That is the pair which fools any estimate of the sparsity
    from a fixed matrix (Lopes, Lemma 1 and Theorem 3).

    ``A`` is an array, a SciPy sparse matrix or a ``LinearOperator``. The signals are real even if it is
    complex.

    >>> A = np.random.default_rng(0).standard_normal((20, 100))
    >>> x, twin = null_space(A, 3)
    >>> int(np.count_nonzero(x)), np.allclose(A @ x, A @ twin)
    (3, True)
    """
    matrix, rng = dense_matrix("A", A), _rng(seed)
    if not np.isfinite(matrix).all():
        raise ParameterError("A holds NaN or infinity")
    n = matrix.shape[1]
    k = require_int("k", k, high=n)
    rows = row_space(np.vstack([matrix.real, matrix.imag]) if np.iscomplexobj(matrix) else matrix)
    if len(rows) == n:
        raise ParameterError(f"A tells all real signals of length n={n} apart, so it has no null space")
    # A linear program meets its equations only to about 1e-7.
    vector = unseen_part(rows, found := null_vector(rows, min(2 * k, n), require_int("p", p, high=2), rng))
    vector = np.where(np.abs(vector) > 1e-14 * np.abs(found).max(), vector, 0) / np.abs(vector).max()
    x = SparseVector.from_dense(vector).top(k).to_dense()
    return np.array([x, x - vector])


def one_dense_column(n: int, columns: int, k: int, *, seed: int = 0) -> Floats:
    """A batch that one round of few measurements cannot recover, with one row for each of its columns.

    It has at most ``k`` entries a column on average. One random column holds min(n, k·columns − columns + 1)
    Gaussian entries, and each of the others holds one. A single round cannot know which is the dense one, so
    it must measure them all as if they were (Andoni, Kamma, Krauthgamer and Price, Theorem 1.3).

    >>> sorted(np.count_nonzero(one_dense_column(1000, 4, 5), axis=1).tolist())
    [1, 1, 1, 17]
    """
    space = BatchSpace(n=n, columns=columns, k=k)
    _length(n * columns)
    return hidden_dense_column(space, _rng(seed)).flat.to_dense().reshape(columns, n)


def _length(n: int) -> int:
    require_dense_length(require_int("n", n), "choose a smaller one")
    return n


def _rng(seed: int) -> Rng:
    return np.random.default_rng(require_int("seed", seed, low=0))
