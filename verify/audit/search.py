"""The search for a null vector that has half of its ℓ1 norm on as few entries as possible."""

from collections.abc import Iterator

import numpy as np

from adversaries.family import Rng
from adversaries.nullspace import concentrated_null_vectors
from schemes.recovery import ConvergenceError, basis_pursuit
from schemes.validation import ParameterError
from schemes.vectors import Numbers
from verify.audit.structure import Structure, equilibrated, orthonormal_rows
from verify.audit.witness import defeated_sparsity, polished

_RESTART_EVERY = 50
#: A step may lose this share of ‖v‖₁, which lets the walk leave a local best.
_SETBACK = 0.01
_MOST_CLIMBS = 12
#: Beyond this many entries a general LP solver takes seconds for each attempt.
_LP_ENTRIES = 2**15


class Record:
    """The best checked null vector so far."""

    def __init__(self, matrix: Numbers) -> None:
        self.matrix = matrix
        self.vector: Numbers | None = None
        self.k = matrix.shape[1] + 1

    def offer(self, rough: Numbers) -> None:
        if not (rough.any() and np.isfinite(rough).all()) or defeated_sparsity(rough) >= self.k:
            return
        vector = polished(self.matrix, rough)
        if vector is not None and defeated_sparsity(vector) < self.k:
            self.vector, self.k = vector, defeated_sparsity(vector)


def solves_afforded(matrix: Numbers, rank: int, *, most: int, work: float) -> int:
    """How many basis pursuits with this matrix fit in ``work``, each costing about rank²·n if it is real."""
    if np.iscomplexobj(matrix):  # Such a solve takes far longer.
        most, work = most // 5, work / 100
    return int(min(most, work / (max(rank, 1) ** 2 * matrix.shape[1])))


def search(matrix: Numbers, structure: Structure, floor: int, effort: int, seed: int) -> Numbers | None:
    """Aim one below the record until ``floor``, which is certified, or until the steps find no better."""
    rng, record = np.random.default_rng(seed), Record(matrix)
    for vector in _plain_null_vectors(matrix, structure):
        record.offer(vector)
    basis, _ = orthonormal_rows(matrix, structure.rank)
    steps = effort * max(
        solves_afforded(matrix, len(basis), most=min(1500, matrix.shape[1] ** 2 // 2), work=4e9), 2
    )
    while record.k - 1 > floor and len(basis):
        goal = min(record.k - 1, len(basis))
        for vector in _walk(basis, goal, steps, rng):
            record.offer(vector)
            if record.k <= goal:
                break
        else:
            break
    return record.vector


def _plain_null_vectors(matrix: Numbers, structure: Structure) -> Iterator[Numbers]:
    """Zero columns, repeated ones, and short ones that longer columns imitate cheaply."""
    n = matrix.shape[1]
    rows, scales = equilibrated(matrix)
    scales /= np.sqrt(scales.min())
    for column in structure.zero_columns[:1]:
        yield np.eye(1, n, column)[0]
    for first, second, *_ in structure.repeated_columns[:4]:
        row, vector = np.abs(matrix[:, first]).argmax(), np.zeros(n, matrix.dtype)
        vector[[first, second]] = matrix[row, second], -matrix[row, first]
        yield vector
    basis, _ = orthonormal_rows(rows, structure.rank)
    unseen = 1 - np.sum(np.abs(basis) ** 2, axis=0)
    shortest = np.argsort(-np.where(unseen > 1e-12, unseen, 0) / scales, kind="stable")
    for column in shortest[:4]:
        signs = np.eye(1, n, column)[0]
        best = _best_for(basis, signs)
        yield (signs - basis.conj().T @ basis[:, column] if best is None else best) / scales


def _best_for(basis: Numbers, signs: Numbers) -> Numbers | None:
    """The null vector with the highest signs·v/‖v‖₁: the least ‖v‖₁ with Av = 0 and signs·v = 1."""
    try:
        return basis_pursuit(np.vstack([basis, signs.conj()]), np.eye(1, len(basis) + 1, len(basis))[0])
    except (ParameterError, ConvergenceError):  # No null vector touches these entries, or hardly any.
        return None


def _share(vector: Numbers, k: int) -> float:
    magnitudes = np.abs(vector)
    return float(np.partition(magnitudes, -k)[-k:].sum() / magnitudes.sum())


def _walk(basis: Numbers, k: int, steps: int, rng: Rng) -> Iterator[Numbers]:
    """Keep some of the current vector's top k, complete them greedily, and climb from there."""
    n = basis.shape[1]
    unseen = 1 - np.sum(np.abs(basis) ** 2, axis=0)
    current, height, is_real = np.zeros(n, basis.dtype), 0.0, not np.iscomplexobj(basis)
    least_gain = 1e-9 if is_real else 2e-3  # Phases go on improving, ever more slowly.
    for step in range(steps):
        signs = np.zeros(n, basis.dtype)
        if step % _RESTART_EVERY == 0 or not height:
            height = 0.0
            if step % (4 * _RESTART_EVERY) == _RESTART_EVERY and is_real and basis.size <= _LP_ENTRIES:
                for start in concentrated_null_vectors(basis, k, rng, 1):
                    signs = _top_signs(start, k)
            else:
                signs[rng.integers(n) if step else unseen.argmax()] = 1.0
        else:
            signs = _top_signs(current, k) * (rng.random(n) < rng.random())
        while np.count_nonzero(signs) < k:
            pull = signs - basis.conj().T @ (basis @ signs)
            gains = (2 * np.abs(pull) + unseen + 1e-9) * np.exp(0.15 * rng.standard_normal(n))
            column = np.where(signs == 0, gains, -1).argmax()
            signs[column] = np.sign(pull[column]) or 1
        reached = 0.0
        for _ in range(_MOST_CLIMBS):
            vector = _best_for(basis, signs)
            if vector is None or _share(vector, k) <= reached + least_gain:
                break
            yield vector
            reached, before, signs = _share(vector, k), signs, _top_signs(vector, k)
            if reached > height - _SETBACK:
                current, height = vector, reached
            if np.array_equal(before, signs):
                break


def _top_signs(vector: Numbers, k: int) -> Numbers:
    signs, top = np.zeros_like(vector), np.argsort(-np.abs(vector), kind="stable")[:k]
    signs[top] = np.sign(vector[top])
    return signs
