"""Signals built with sight of the matrix, for claims that must hold for all signals at once."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.space import SignalSpace
from schemes.vectors import Floats, Ints, SparseVector

_CLIMBING_STEPS = 6
_STARTS = 16

ATTACKS = {
    "null-space": "for-all claims: vectors that the matrix cannot see (Lopes, Lemma 1)",
    "confusable": "for-all claims: sparse vectors that the matrix confuses, found by linear programming",
    "mimics": "for-all claims: a few columns that together imitate another",
}


def row_space(matrix: Floats) -> Floats:
    """Orthonormal rows that span the matrix's."""
    peaks = np.abs(matrix).max(axis=1, keepdims=True)
    _, singular, rows = np.linalg.svd(matrix / np.where(peaks > 0, peaks, 1), full_matrices=False)
    return np.asarray(rows[singular > singular.max(initial=0) * max(matrix.shape) * np.finfo(float).eps])


def concentrated_null_vectors(matrix: Floats, k: int, rng: Rng, attempts: int) -> Iterator[Floats]:
    """Null vectors of unit ℓ1 norm with much of it on ``k`` coordinates, one for each attempt.

    An attempt alternates between the best null vector for a signed support, which is a linear program,
    and the largest ``k`` coordinates of that vector. Basis pursuit fails once they hold half the norm.
    """
    rows = row_space(matrix)
    if len(rows) == matrix.shape[1]:
        return
    for _ in range(attempts):
        yield _climb(rows, k, rng)


def matrix_families(space: SignalSpace, matrix: Floats, columns: Ints) -> list[Family[SparseVector]]:
    """Attacks on the ``columns`` of a scheme's matrix, whose entries are ``matrix``."""
    # Linear programs are kept to a few times as many columns as there are rows.
    width = min(len(columns), max(4 * len(matrix), 256))
    rows = row_space(matrix[:, :width]) if len(matrix) <= 1024 else None

    def signal(values: Floats) -> SparseVector:
        x = SparseVector(space.n, columns[: len(values)], values)
        x = x.top(space.k) if space.exactly_sparse else x
        return space.signal(x.indices, x.values)

    def mimic(rng: Rng, count: int) -> SparseVector:
        return signal(_imitation(matrix, int(rng.integers(len(columns))), count))

    mimics = tuple(
        Member(f"{count} columns that imitate another", lambda rng, count=count: mimic(rng, count))  # type: ignore[misc]
        for count in ([space.k] if space.exactly_sparse else [space.k, 4 * space.k])
    )
    families = [Family("mimics", ATTACKS["mimics"], mimics)]
    if rows is None or len(rows) == width:
        reason = "the matrix has more than 1,024 rows" if rows is None else "the matrix has no null space"
        return families + [Family(name, ATTACKS[name], (), reason) for name in ("null-space", "confusable")]

    def spike(rng: Rng) -> Floats:
        return np.eye(1, width, int(rng.integers(width))).ravel()

    def head(vector: Floats) -> Floats:
        return SparseVector.from_dense(vector).top(space.k).to_dense()

    def heavier_part(rng: Rng) -> SparseVector:
        return signal(_heavier_part(_climb(rows, space.k, rng), space.k, rng.uniform(0.55, 0.7)))

    def half(name: str, rng: Rng) -> SparseVector:
        """If those entries are all that the null vector has, no decoder returns both halves."""
        vector = _climb(rows, 2 * space.k, rng)
        return signal(head(vector) if name == "larger" else head(vector) - vector)

    unseen = (
        Member("the unseen part of a spike", lambda rng: signal(unseen_part(rows, spike(rng)))),
        Member(
            "a spike plus a dense null vector",
            lambda rng: signal(spike(rng) + unseen_part(rows, rng.standard_normal(width))),
        ),
    )
    confusable = [Member("the head of a null vector", lambda rng: signal(head(_climb(rows, space.k, rng))))]
    if space.exactly_sparse:
        halves = tuple(
            Member(f"the {name} half of a null vector's {2 * space.k} largest entries", partial(half, name))
            for name in ("larger", "smaller")
        )
        families.append(Family("null-space", ATTACKS["null-space"], halves))
    else:
        families.append(Family("null-space", ATTACKS["null-space"], unseen))
        confusable += [
            Member("a concentrated null vector", lambda rng: signal(_climb(rows, space.k, rng))),
            Member("the heavier part of a null vector", heavier_part),
        ]
    return [*families, Family("confusable", ATTACKS["confusable"], tuple(confusable))]


def null_vector(rows: Floats, k: int, p: int, rng: Rng) -> Floats:
    """A null vector of orthonormal ``rows``, with much of its ℓp norm on ``k`` coordinates."""
    if p == 1:
        return _climb(rows, k, rng)
    return unseen_part(rows, _faint_support(rows, k, rng) + 1e-6 * rng.standard_normal(rows.shape[1]))


def unseen_part(rows: Floats, x: Floats) -> Floats:
    """The projection of x on the null space of orthonormal ``rows``."""
    return np.asarray(x - rows.T @ (rows @ x))


def _heavier_part(vector: Floats, k: int, share: float) -> Floats:
    """The ``k`` largest entries of a null vector, and then its smallest, up to this share of its ℓ1 norm.

    The rest, negated, has the same measurements and a smaller norm, and holds the next largest entries.
    """
    order = np.argsort(-np.abs(vector), kind="stable")
    order = np.concatenate([order[:k], order[k:][::-1]])
    mass = np.cumsum(np.abs(vector[order]))
    part = vector.copy()
    part[order[np.searchsorted(mass, share * mass[-1]) + 1 :]] = 0
    return part


def _faint_support(rows: Floats, k: int, rng: Rng) -> Floats:
    """Signs on ``k`` coordinates that others imitate well: the best of several greedy choices.

    The climb seldom leaves the support that it starts from, so this decides how high it gets.
    """
    n, starts = rows.shape[1], np.arange(_STARTS)
    signs = np.zeros((n, _STARTS))
    signs[rng.integers(n, size=_STARTS), starts] = 1.0
    for _ in range(min(k, n) - 1):
        unseen = np.where(signs == 0, unseen_part(rows, signs), 0)
        added = np.abs(unseen).argmax(axis=0)
        signs[added, starts] += np.sign(unseen[added, starts])
    unseen = unseen_part(rows, signs)
    shares = (signs * unseen).sum(axis=0) / np.maximum(np.abs(unseen).sum(axis=0), 1e-9)
    return np.asarray(signs[:, shares.argmax()])


def _climb(rows: Floats, k: int, rng: Rng) -> Floats:
    from scipy.optimize import linprog

    n = rows.shape[1]
    vector = null_vector(rows, k, 2, rng)
    vector /= np.abs(vector).sum()
    for _ in range(_CLIMBING_STEPS):
        support = np.argsort(-np.abs(vector), kind="stable")[:k]
        signs = np.zeros(n)
        signs[support] = np.sign(vector[support])
        solution = linprog(
            np.concatenate([-signs, signs]),
            A_ub=np.ones((1, 2 * n)),
            b_ub=[1.0],
            A_eq=np.hstack([rows, -rows]),
            b_eq=np.zeros(len(rows)),
            options={"presolve": False},
        )
        if not solution.success or -solution.fun <= signs @ vector + 1e-9:
            break
        vector = solution.x[:n] - solution.x[n:]
    return vector


def _imitation(matrix: Floats, column: int, count: int) -> Floats:
    """Weights on ``count`` other columns, chosen greedily, whose sum is near ``column``."""
    norms = np.linalg.norm(matrix, axis=0)
    usable = norms > 0
    usable[column] = False
    chosen: list[int] = []
    weights = np.zeros(matrix.shape[1])
    residual = matrix[:, column]
    while len(chosen) < count and usable.any() and np.linalg.norm(residual) > 1e-9 * norms[column]:
        scores = np.where(usable, np.abs(residual @ matrix) / np.where(usable, norms, 1), -1)
        chosen.append(int(np.argmax(scores)))
        usable[chosen[-1]] = False
        weights[chosen] = np.linalg.lstsq(matrix[:, chosen], matrix[:, column])[0]
        residual = matrix[:, column] - matrix[:, chosen] @ weights[chosen]
    if not weights.any():
        weights[column] = 1.0
    return weights
