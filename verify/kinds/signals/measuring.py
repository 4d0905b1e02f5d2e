"""Calls a sketch's ``measure`` and ``recover``."""

import os
from typing import Any

import schemes
from schemes.vectors import Floats, SparseVector
from verify.kinds.answers import read_vector
from verify.running import guard

_SCHEMES_FOLDER = os.path.dirname(schemes.__file__) + os.sep


def works_sparsely(sketch: Any, method: str) -> bool:
    """Whether ``method`` is from ``schemes``, and has a form for sparse vectors.

    A user's own method, an override included, always gets and gives the dense arrays that the docs promise.
    """
    code = getattr(getattr(sketch, method, None), "__code__", None)
    return (
        code is not None
        and code.co_filename.startswith(_SCHEMES_FOLDER)
        and (hasattr(sketch, "recover_sparse") or getattr(sketch, "accepts_sparse", False))
    )


def measure(sketch: Any, x: SparseVector) -> Any:
    """Measure a copy of ``x``: a dense one, unless the sketch takes sparse vectors and ``x`` is sparse."""
    return guard.call(sketch.measure, as_input(sketch, x))


def as_input(sketch: Any, x: SparseVector) -> SparseVector | Floats:
    if works_sparsely(sketch, "measure") and x.nnz < x.n / 4:
        return SparseVector(x.n, x.indices, x.values)
    return x.to_dense()


def recovery_method(sketch: Any) -> Any:
    return sketch.recover_sparse if works_sparsely(sketch, "recover") else sketch.recover


def recover(sketch: Any, y: Any, n: int) -> SparseVector | Floats:
    return read_vector(guard.call(recovery_method(sketch), y), n)
