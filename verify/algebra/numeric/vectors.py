"""What a bound may say about vectors. A vector is a tuple of Fractions; an index set is its 0/1 vector."""

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from itertools import combinations, product
from math import comb, fsum, inf, lcm
from operator import mul

from verify.algebra.numeric import reals
from verify.algebra.numeric.reals import Real, UndefinedError

Vector = tuple[Fraction, ...]

_ZERO, _ONE = Fraction(0), Fraction(1)


def _integers(x: Vector) -> tuple[int, list[int]]:
    """A common denominator and the numerators over it, which sort and add far faster than fractions."""
    scale = lcm(*(value.denominator for value in x))
    return scale, [value.numerator * (scale // value.denominator) for value in x]


def _from_one(value: Real, most: float = 100_000) -> int:
    if (count := reals.whole(value, most)) == 0:
        raise UndefinedError("lengths and positions count from 1")
    return count


def power_sum(x: Vector, p: Real) -> Real:
    if isinstance(p, Fraction) and p.denominator == 1 and 0 < p.numerator <= 16:
        scale, whole = _integers(x)
        return Fraction(sum(abs(value) ** p.numerator for value in whole), scale**p.numerator)
    counts = Counter(abs(value) for value in x if value)
    return reals.total(reals.multiply(Fraction(n), reals.power(value, p)) for value, n in counts.items())


def norm(x: Vector, p: Real) -> Real:
    """The ℓp norm; the size of the support for p = 0."""
    if p == 0:
        return Fraction(sum(map(bool, x)))
    if p is reals.INFINITY:
        return max(map(abs, x), default=_ZERO)
    return reals.power(power_sum(x, p), reals.divide(_ONE, p))


def top(x: Vector, k: Real) -> Vector:
    """The indices of the k largest magnitudes; the lower index wins a tie."""
    whole = _integers(x)[1]
    chosen = set(sorted(range(len(x)), key=lambda index: -abs(whole[index]))[: reals.whole(k, inf)])
    return tuple(_ONE if index in chosen else _ZERO for index in range(len(x)))


def on(x: Vector, where: Vector) -> Vector:
    return tuple(value if inside else _ZERO for value, inside in zip(x, where, strict=True))


def off(x: Vector, where: Vector) -> Vector:
    return tuple(_ZERO if inside else value for value, inside in zip(x, where, strict=True))


def above(x: Vector, level: Real) -> Vector:
    """The indices of the magnitudes that exceed a level."""
    signs = [reals.sign(reals.subtract(abs(value), level)) for value in x]
    if None in signs:
        raise reals.OutOfReachError("an entry cannot be told apart from a level")
    return tuple(_ONE if sign == 1 else _ZERO for sign in signs)


def entry(x: Vector, position: Real) -> Fraction:
    """The entry at a position counted from 1; zero beyond the end."""
    return x[index - 1] if (index := _from_one(position, inf)) <= len(x) else _ZERO


def ranked(x: Vector, rank: Real) -> Fraction:
    """The magnitude of a rank counted from 1, largest first."""
    return entry(tuple(sorted(map(abs, x), reverse=True)), rank)


def median(x: Vector) -> Fraction:
    """The median of the magnitudes."""
    return (ranked(x, Fraction(len(x) // 2 + 1)) + ranked(x, Fraction((len(x) + 1) // 2))) / 2


def mean_square(x: Vector, k: Real) -> Fraction:
    """The mean of ⟨x, z⟩² over every z with k entries ±1, by enumeration."""
    count = reals.whole(k, len(x))
    reals.whole(Fraction(comb(len(x), count) << count))
    scale, whole = _integers(x)
    signs = list(product((1, -1), repeat=count))
    sums = [sum(map(mul, chosen, pattern)) for chosen in combinations(whole, count) for pattern in signs]
    return Fraction(sum(value * value for value in sums), len(sums) * scale**2)


def same_parity(x: Vector, y: Vector) -> Fraction:
    """The share of a in F₂ⁿ with ⟨a, x⟩ = ⟨a, y⟩, by enumeration."""
    differ = sum(1 << index for index, (a, b) in enumerate(zip(x, y, strict=True)) if (a - b) % 2)
    rows = range(2 ** reals.whole(Fraction(len(x)), 16))
    return Fraction(sum((row & differ).bit_count() % 2 == 0 for row in rows), len(rows))


def two_buckets(c1: Fraction, c2: Fraction, c3: Fraction, first: Fraction, second: Fraction) -> Fraction:
    """The chance that two of three buckets are non-zero once two values have each joined a random one."""
    successes = 0
    for i, j in product(range(3), repeat=2):
        buckets = [c1, c2, c3]
        buckets[i] += first
        buckets[j] += second
        successes += sum(map(bool, buckets)) >= 2
    return Fraction(successes, 9)


def vandermonde(x: Vector, rows: Real) -> Vector:
    """The measurements Σ x_i·i^j for j below ``rows``."""
    scale, whole = _integers(x)
    sums = (sum(value * i**j for i, value in enumerate(whole, 1)) for j in range(reals.whole(rows, 64)))
    return tuple(Fraction(value, scale) for value in sums)


def power_law_sparsity(length: Real, decay: Fraction) -> Real:
    """‖x‖₁²/‖x‖₂² for x_i = i^(-decay), summed in floats and widened far beyond their rounding."""
    entries = [index ** -float(decay) for index in range(1, _from_one(length) + 1)]
    value = fsum(entries) ** 2 / fsum(item * item for item in entries)
    return reals.enclose(Fraction(value * (1 - 1e-12))).union(value * (1 + 1e-12))


#: Each function with the kinds of its arguments: v for a vector, n for a number.
FUNCTIONS: dict[str, tuple[str, Callable[..., Real]]] = {
    "norm": ("vn", norm),
    "support": ("v", lambda x: tuple(_ONE if value else _ZERO for value in x)),
    "top": ("vn", top),
    "head": ("vn", lambda x, k: on(x, top(x, k))),
    "tail": ("vn", lambda x, k: off(x, top(x, k))),
    "on": ("vv", on),
    "off": ("vv", off),
    "entry": ("vn", entry),
    "ranked": ("vn", ranked),
    "median": ("v", median),
    "dot": ("vv", lambda x, y: sum(map(mul, x, y), _ZERO)),
    "length": ("v", lambda x: Fraction(len(x))),
    "ones": ("n", lambda n: (_ONE,) * reals.whole(n)),
    "above": ("vn", above),
    "mean_square": ("vn", mean_square),
    "same_parity": ("vv", same_parity),
    "two_buckets": ("nnnnn", two_buckets),
    "vandermonde": ("vn", vandermonde),
    "power_law_sparsity": ("nn", power_law_sparsity),
}
