"""The hard instance for ℓ2/ℓ2 recovery: a codeword's support, sent through Gaussian noise.

Price and Woodruff, "(1+ε)-approximate sparse recovery", section 4.
"""

import math
from functools import lru_cache

import numpy as np

from adversaries.codes import ReedSolomonCode, reed_solomon
from adversaries.family import Rng
from schemes.validation import ParameterError, require_int, require_real
from schemes.vectors import SparseVector


def proof_noise(eps: float) -> float:
    """The noise energy α, per unit of the signal's, at which (1+ε) ℓ2/ℓ2 recovery must find a codeword."""
    return 1 / (20 * eps)


@lru_cache(maxsize=64)
def support_code(n: int, k: int) -> ReedSolomonCode:
    """The largest Reed–Solomon code whose supports, of ``k`` among ``n`` coordinates, have |SΔS′| ≥ k.

    It needs a prime between k and n/k.

    >>> code = support_code(4096, 8)
    >>> code.alphabet, 2 * code.distance
    (509, 8)
    """
    return reed_solomon(k, require_int("n", n) // require_int("k", k, high=n), k // 2 + 1)


def channel_signal(
    n: int, k: int, alpha: float, rng: Rng, *, noise_entries: int | None = None
) -> SparseVector:
    """Random signs on a codeword's support, plus Gaussian noise of expected energy ``alpha``·k.

    The noise covers every coordinate, or ``noise_entries`` random ones. Where n/k is too small for a
    Reed–Solomon code, the support is a word of a random code. A random rotation of the coordinates puts
    each of them in the support with probability k/n.

    >>> channel_signal(64, 4, 0.0, np.random.default_rng(0)).magnitudes
    array([1., 1., 1., 1.])
    """
    n = require_int("n", n, high=2**63 - 1)
    k = require_int("k", k, high=n)
    alpha = require_real("alpha", alpha, include_low=True)
    count = n if noise_entries is None else min(require_int("noise_entries", noise_entries, low=0), n)
    try:
        code = support_code(n, k)
        support = code.support(code.sample(rng))
    except ParameterError:
        support = np.arange(k) * (n // k) + rng.integers(n // k, size=k)
    signal = SparseVector(n, (support - rng.integers(n)) % n, rng.choice([-1.0, 1.0], size=k))
    if alpha == 0 or count == 0:
        return signal
    noise = rng.normal(scale=math.sqrt(alpha * k / count), size=count)
    if count < n:
        return signal + SparseVector(n, rng.choice(n, size=count, replace=False), noise)
    noise[signal.indices] += signal.values
    return SparseVector.from_dense(noise)
