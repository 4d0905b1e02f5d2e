"""The expressions that theorems give for a cost, as products of named factors.

A theorem speaks of large values. So that one constant serves for small ones too, a logarithm is to base 2 and
counts as at least 3, and ε counts as at most 1.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from verify.claims.params import Params


@dataclass(frozen=True)
class Bound:
    """A cost as a function of the parameters, beside the way in which it is written.

    >>> bound = 20 * K * over_eps(1) * LOG_N
    >>> bound.text, bound.at(Params({"k": 3, "eps": 0.5, "n": 1024}))
    ('20·k·(1/ε)·log n', 1200.0)
    """

    text: str
    at: Callable[[Params], float]

    def __mul__(self, other: "Bound") -> "Bound":
        return Bound(f"{self.text}·{other.text}", lambda params: self.at(params) * other.at(params))

    def __rmul__(self, constant: float) -> "Bound":
        return Bound(f"{constant:,g}", lambda params: constant) * self

    def __add__(self, other: "Bound") -> "Bound":
        return Bound(f"({self.text} + {other.text})", lambda params: self.at(params) + other.at(params))


def parameter(name: str, text: str = "") -> Bound:
    return Bound(text or name, lambda params: params.get(name, 1))


def log(text: str, of: Callable[[Params], float], power: int = 1) -> Bound:
    return Bound(
        f"log{' ²³'[power - 1].strip()}{text}", lambda params: max(math.log2(of(params)), 3) ** power
    )


def over_eps(power: float) -> Bound:
    text = {0.5: "(1/√ε)", 1: "(1/ε)", 2: "(1/ε²)"}[power]
    return Bound(text, lambda params: min(params.eps, 1) ** -power)


def log_eps(power: int) -> Bound:
    return log("(1/ε)", lambda params: 1 / params.eps, power)


N, K = parameter("n"), parameter("k")
LOG_N = log(" n", lambda params: params.n)
LOG_N_OVER_K = log("(n/k)", lambda params: params.n / params.k)
LOG_N_OVER_DELTA = log("(n/δ)", lambda params: params.n / params.delta)
LOG_OVER_DELTA = log("(1/δ)", lambda params: 1 / params.delta)
