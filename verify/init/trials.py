"""Tiny experiments on an adapter for vectors. They run in a worker, and ``build()`` makes an object.

They tell the kinds apart, and are lenient on purpose: judging the code is left to the check.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from verify.init.signatures import is_name

Build = Callable[..., Any]


def members(build: Build) -> list[str]:
    return [name for name in dir(build().inner) if is_name(name)]


def is_linear(build: Build, n: int, m: int | None) -> bool:
    """Whether ``measure`` maps vectors to vectors, of length ``m`` if that is known."""
    made, (x, z) = build(), np.random.default_rng(0).standard_normal((2, n))
    a, b, both = (np.array(made.measure(each), dtype=float) for each in (x.copy(), z.copy(), x + z))
    fits = len(a) == m if m else 1 < len(a) < n
    return bool(a.ndim == 1 and fits and np.linalg.norm(a + b - both) < 0.1 * np.linalg.norm(both))


def _close(answer: Any, truth: Any, share: float) -> bool:
    return np.shape(answer) == truth.shape and bool(
        np.linalg.norm(answer - truth) <= share * np.linalg.norm(truth)
    )


def recovers(build: Build, n: int) -> bool:
    made, x = build(), 3.0 * (np.arange(n) == 5)
    return _close(made.recover(made.measure(x.copy())), x, 0.2)


def solves(solve: Build, guarantee: str, scale: float = 1.0) -> bool:
    """With orthonormal columns the Lasso and NNLS have a closed form, which any method soon reaches."""
    rng = np.random.default_rng(0)
    if guarantee == "exact":
        A, x = rng.choice((-1.0, 1.0), (48, 64)) / math.sqrt(48), np.zeros(64)
        x[[5, 20, 41]] = scale * np.array([1.0, -2.0, 1.5])
        return _close(solve(A, A @ x), x, 0.1 if scale == 1 else 1e-3)
    A, x = np.linalg.qr(rng.standard_normal((12, 6)))[0], scale * np.array([3.0, -2.0, 0.5, -0.25, 4.0, -5.0])
    if guarantee == "nnls":
        return _close(solve(A, A @ x), np.maximum(x, 0), 0.02)
    return _close(solve(A, A @ x, lam=scale), np.sign(x) * np.maximum(abs(x) - scale, 0), 0.02)
