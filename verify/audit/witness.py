"""A sparse vector that basis pursuit does not recover uniquely, with the rival that shows it."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from schemes.vectors import Numbers, frexp, ldexp
from verify.audit.structure import ENTRY_TOLERANCE, balanced
from verify.errors import InputError
from verify.results import Finding, Result
from verify.running.context import Context, slug

#: Norms that agree to this share are a tie, and a tie means that the minimiser is not unique.
TIE = 1e-9


def is_null(matrix: Numbers, vector: Numbers) -> bool:
    """Whether ``vector`` ≠ 0 is an exact null vector of a matrix whose entries are within the tolerance.

    That is so when each row's terms cancel to that share of their magnitudes (Oettli and Prager).
    """
    support = np.flatnonzero(vector)
    if not support.size or not np.isfinite(vector).all():
        return False
    terms = _terms(matrix[:, support], vector[support])
    sums = [math.hypot(math.fsum(row.real), math.fsum(row.imag)) for row in terms]
    return bool(np.all(sums <= 0.99 * ENTRY_TOLERANCE * np.abs(terms).sum(axis=1)))


def _terms(columns: Numbers, weights: Numbers) -> Numbers:
    """The products, each row scaled to a peak near 1, formed without overflow or underflow."""
    (left, left_powers), (right, right_powers) = frexp(columns), frexp(weights)
    powers = np.where(columns == 0, -9999, left_powers + right_powers)
    return ldexp(left * right, powers - powers.max(axis=1, keepdims=True))


def defeated_sparsity(vector: Numbers) -> int:
    """The fewest entries that hold half of a vector's ℓ1 norm."""
    masses = np.sort(np.abs(vector) / np.abs(vector).max())[::-1].cumsum()
    return int(np.searchsorted(masses, masses[-1] / (2 + TIE / 2))) + 1


def polished(matrix: Numbers, rough: Numbers) -> Numbers | None:
    """A checked null vector near a solver's, or None."""
    if not np.isfinite(rough).all() or not rough.any():
        return None
    rough = rough.astype(matrix.dtype) / np.abs(rough).max()
    rows = balanced(matrix)
    peaks = np.abs(rows).max(axis=0)
    # A huge column needs a weight so small that a solver rounds it away.
    huge = (peaks > 1e6 * np.median(peaks[np.abs(rough) > 1e-6])) & (np.abs(rough) <= 1e-6)
    if huge.any() and not is_null(matrix, rough):
        rough[huge] = 0
        rough[huge] = np.linalg.lstsq(rows[:, huge] / peaks[huge], -rows @ rough)[0] / peaks[huge]
    effects = np.abs(rough) * peaks
    for dust in (1e-9, 1e-14, 0.0):
        vector = np.where((np.abs(rough) > dust) | (effects > dust * effects.max()), rough, 0.0)
        for _ in range(4):
            if is_null(matrix, vector):
                return vector / float(np.abs(vector).max())
            if not (support := np.flatnonzero(vector)).size:
                break
            terms = _terms(matrix[:, support], vector[support])
            sizes = np.maximum(np.abs(terms).max(axis=0), 1e-150)
            change = np.linalg.lstsq(terms / sizes, terms.sum(axis=1), rcond=1e-14)[0] / sizes
            vector[support] *= 1 - change
    return None


def witness_data(name: str, matrix: Numbers, vector: Numbers) -> dict[str, Any]:
    """x is the head of the null vector, and its rival the rest with the sign changed."""
    k = defeated_sparsity(vector)
    head = np.argsort(-np.abs(vector), kind="stable")[:k]
    x = np.zeros_like(vector)
    x[head] = vector[head]
    support = np.flatnonzero(vector)
    arrays = {"x": x, "rival": x - vector, "submatrix": matrix[:, support]}
    return {"name": name, "k": k, "columns": support.tolist(), **written(arrays)}


def written(arrays: Mapping[str, Numbers]) -> dict[str, Any]:
    """Arrays as JSON. The imaginary part of a complex one stands beside it, as ``NAME_imag``."""
    imaginary = {f"{key}_imag": each.imag.tolist() for key, each in arrays.items() if np.iscomplexobj(each)}
    return {key: each.real.tolist() for key, each in arrays.items()} | imaginary


def read(data: Mapping[str, Any], key: str) -> Numbers:
    real = np.array(data[key], dtype=np.float64)
    return real + 1j * np.array(data[f"{key}_imag"], dtype=np.float64) if f"{key}_imag" in data else real


def describe(data: Mapping[str, Any]) -> str:
    x, rival = read(data, "x"), read(data, "rival")
    entries = [f"x[{index}] = {x[index]:.4g}" for index in np.flatnonzero(x)]
    shown = ", ".join(entries[:4]) + (f" and {len(entries) - 4} more" if len(entries) > 4 else "")
    ratio = np.abs(rival).sum() / np.abs(x).sum()
    norm = "the same ℓ1 norm" if abs(ratio - 1) <= TIE else f"{ratio:.6g} times the ℓ1 norm"
    return f"{shown}, the rest zero: another vector has the same measurements and {norm}"


def finding(data: Mapping[str, Any]) -> Finding:
    return Finding(
        attack=f"a null vector with half of its ℓ1 norm on {data['k']} of its entries",
        cause="not the unique minimiser",
        smallest=describe(data),
    )


def still_violates(data: Mapping[str, Any]) -> bool:
    """Judge a witness by arithmetic alone, with no solver."""
    try:
        x, rival, submatrix = (read(data, key) for key in ("x", "rival", "submatrix"))
        columns = np.array(data["columns"], dtype=np.int64)
        difference = x - rival
        sound = x.ndim == 1 and x.shape == rival.shape and submatrix.shape[1:] == columns.shape
        if not (
            sound and submatrix.size and all(np.isfinite(part).all() for part in (difference, submatrix))
        ):
            raise ValueError("its arrays do not fit together")
        return bool(
            np.count_nonzero(x) <= data["k"]
            and np.abs(rival).sum() <= (1 + TIE) * np.abs(x).sum()
            and np.array_equal(np.flatnonzero(difference), columns)
            and is_null(submatrix, difference[columns])
        )
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise InputError(f"this audit witness is damaged ({error}); run the audit again") from None


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    violated = still_violates(data)
    name = slug(str(data.get("name", "matrix")))
    return Result(
        id=f"audit/{name}/recovery",
        verdict="violated" if violated else "pass",
        claim=f"{name}  basis pursuit recovers every vector of sparsity {data['k']}",
        summary="the saved vectors still refute recovery"
        if violated
        else "the saved vectors do not refute recovery",
        finding=finding(data) if violated else None,
    )
