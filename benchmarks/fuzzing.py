"""Gives the prover claims whose truth is known by construction: a true one, and a near miss of it.

Run it as ``python -m benchmarks.fuzzing [COUNT [FIRST_SEED]]``. Exits 1 if a false claim is proved or tested,
or a true one refuted. A claim counts as false if it has no value at a point that meets its hypotheses.
"""

import random
import sys
import time
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction

from verify import InputError
from verify.algebra import prove, proving
from verify.algebra.deciding import read
from verify.algebra.timing import within

#: Points refute most false claims before any proof is sought, so one in this many is also tried without them.
#: Its true twin is tried too.
BLIND = 25
SECONDS = 0.5


@dataclass(frozen=True)
class Pair:
    """Each side is a claim and its hypotheses. At ``point`` the false one fails, or has no value."""

    true: tuple[str, str]
    false: tuple[str, str]
    point: dict


def _number(rng):
    return Fraction(rng.randint(-60, 60), rng.choice([1, 1, 2, 3, 7, 13, 100]))


def _tiny(rng):
    return Fraction(rng.randint(1, 9), 10 ** rng.choice([1, 3, 6, 12, 30, 90]))


def _positive(rng):
    """A term in x that is positive everywhere."""
    a, b = _number(rng), rng.randint(1, 9)
    return rng.choice([f"{b}", f"10^{4 * b}", f"(1/10^{4 * b})", f"((x - ({a}))^2 + {b})", f"(abs(x) + {b})"])


def square(rng):
    """A sum of squares reaches zero, and so is not above any constant, however tiny."""
    a, b, c = _number(rng), _number(rng), _number(rng)
    slack = f"{_positive(rng)}*(x - ({a}))^2 + (y - ({b})*x - ({c}))^2"
    wrong = rng.choice([f"{slack} > 0", f"{slack} >= {_tiny(rng)}"])
    return Pair((f"{slack} >= 0", ""), (wrong, ""), {"x": a, "y": a * b + c})


def pole(rng):
    """A bound holds up to some distance from a pole, whose denominator is multiplied out."""
    a, gap = _number(rng), _tiny(rng)
    bottom = f"(x^2 - ({2 * a})*x + ({a * a}))"
    claim, nearer = f"0 < y/{bottom} <= y*({gap**-2})", gap * (1 - _tiny(rng))
    return Pair(
        (claim, f"y >= 1; x <= {a - gap}"), (claim, f"y >= 1; x <= {a - nearer}"), {"x": a - nearer, "y": 1}
    )


def removable(rng):
    """Cancelling hides the one point at which a term has no value."""
    a = _number(rng)
    u = f"(x - ({a}))"
    claim = rng.choice(
        [
            f"(x^2 - ({a * a}))/{u} == x + ({a})",
            f"0*log(abs({u})) + {_positive(rng)} > 0",
            f"{u}^(-2)*{u}^2 == 1",
            f"exp(log({u}^2)) == {u}^2",
            f"1/(1/{u}) == {u}",
            f"0/{u} <= {_positive(rng)}",
        ]
    )
    near = f"x >= {a - _tiny(rng)}"
    return Pair((claim, f"{near}; x != {a}"), (claim, near), {"x": a})


def narrow(rng):
    """A law holds on one side of a point, and the domain reaches just beyond it."""
    a, gap = _number(rng), _tiny(rng)
    u = f"(x - ({a}))"
    claim = rng.choice(
        [
            f"sqrt({u}^2) == {u}",
            f"sqrt({u})^2 == {u}",
            f"abs({u}) <= {u}",
            f"{u}^3*{_positive(rng)} >= 0",
            f"floor({u}) >= 0",
            f"({u}^2)^(3/2) == {u}^3",
            f"max({u}, 0) == {u}",
        ]
    )
    most = f"x <= {a + rng.choice([gap, 1, 10**9])}"
    return Pair((claim, f"{a} <= {most}"), (claim, f"{a - gap} <= {most}"), {"x": a - gap})


def parity(rng):
    m, r = rng.randint(2, 9), rng.randint(0, 30)
    u = f"(n + {r})"
    claim = rng.choice(
        [
            f"(-1)^{u} == 1",
            f"2*floor({u}/2) == {u}",
            f"(-{m})^{u} > 0",
            f"even({2 * m + 1}*{u})",
            f"ceil({u}/2) <= {u}/2",
        ]
    )
    low = rng.randint(0, 1000)
    point = {"n": low + (low + r + 1) % 2}
    return Pair(
        (claim, f"{'odd' if r % 2 else 'even'}(n); n >= {low}"), (claim, f"integer(n); n >= {low}"), point
    )


def whole(rng):
    """Nothing lies between two integers, but something does between two real numbers."""
    a = rng.randint(-(10**6), 10**6)
    claim = f"{_positive(rng)}*(x - ({a}))*(x - ({a + 1})) >= 0"
    return Pair((claim, "integer(x)"), (claim, f"x >= {a - rng.randint(0, 9)}"), {"x": a + Fraction(1, 2)})


def tangent(rng):
    """An inequality about exp or log is an equality at one point."""
    a, scale = _number(rng), rng.choice([1, 2, 1000, Fraction(1, 1000)])
    u = f"({scale})*(x - ({a}))"
    slack = rng.choice(
        [
            f"exp({u}) - 1 - {u}",
            f"{u} - log(1 + {u})",
            f"(1 + {u})*log(1 + {u}) - {u}",
            f"exp({u}) + exp(-{u}) - 2",
        ]
    )
    given, wrong = f"{u} > -1/2", rng.choice([f"{slack} > 0", f"{slack} >= {_tiny(rng)}"])
    return Pair((f"{slack} >= 0", given), (wrong, given), {"x": a})


def constant(rng):
    """Two numbers differ by far less than a float can tell."""
    size, a = rng.choice([20, 40, 100, 200, 700]), _number(rng)
    gap = rng.choice([f"exp(-{size})", f"10^(-{size})", f"1/2^{3 * size}"])
    return Pair((f"x + {gap} > {a}", f"x >= {a}"), (f"x - {gap} >= {a}", f"x >= {a}"), {"x": a})


def sums(rng):
    """A closed form is right, but for a term that vanishes at the first few ends."""
    body, closed = rng.choice(
        [
            ("j", "n*(n + 1)/2"),
            ("j^2", "n*(n + 1)*(2*n + 1)/6"),
            ("2^j", "2^(n + 1) - 2"),
            ("1/(j*(j + 1))", "n/(n + 1)"),
            ("binomial(n, j)", "2^n - 1"),
        ]
    )
    c, zeros = _number(rng) or 1, rng.randint(1, 12)
    error = "*".join(f"(n - {i})" for i in range(1, zeros + 1))
    claim, given = f"sum(({c})*{body}, j, 1, n) == ({c})*({closed})", "integer(n); n >= 1"
    return Pair((claim, given), (f"{claim} + {_tiny(rng)}*{error}", given), {"n": zeros + 1})


FAMILIES = (square, pole, removable, narrow, parity, whole, tangent, constant, sums)


def pair(seed):
    return FAMILIES[seed % len(FAMILIES)](random.Random(seed))


def status(claim, given, seconds=SECONDS):
    try:
        return prove(claim, given=given, timeout=seconds).status
    except InputError:
        return "error"


def is_certified(claim, given, seconds=SECONDS):
    """Whether the two routes accept it, with no evaluation at a point to overrule them."""
    lines, hypotheses = read(claim, given)
    return bool(within(seconds, lambda: proving.holds(lines, hypotheses)))


def main(count=100_000, first=0):
    false, true, blind, wrong, seen = Counter(), Counter(), Counter(), [], set()
    start, seed = time.process_time(), first
    while len(seen) < count:
        both, seed = pair(seed), seed + 1
        if both.false in seen:
            continue
        seen.add(both.false)
        false[outcome := status(*both.false)] += 1
        is_wrong = outcome in ("proved", "tested")
        if len(seen) % BLIND == 0:
            true[outcome := status(*both.true)] += 1
            blind["accepted" if (accepted := is_certified(*both.false)) else "not accepted"] += 1
            is_wrong = is_wrong or accepted or outcome == "refuted"
        if is_wrong:
            wrong.append(seed - 1)
            print(f"wrong at seed {seed - 1}: {both}", flush=True)
        if len(seen) % 1000 == 0 or len(seen) == count:
            tallies = f"false {dict(false)}; without points {dict(blind)}; true {dict(true)}"
            print(f"{len(seen):,} in {time.process_time() - start:.0f} s: {tallies}", flush=True)
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
