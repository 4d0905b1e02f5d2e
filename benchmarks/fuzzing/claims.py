"""Claims whose truth is known by construction: a true one, and a near miss of it.

A claim counts as false if it has no value at a point that meets its hypotheses.
"""

import re
from dataclasses import dataclass
from fractions import Fraction

from verify.algebra.notation.language import parse_claim, show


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


_EVERYWHERE = [
    *("({} + {})", "({} - {})", "({}*{})", "max({}, {})", "min({}, {})", "abs({})", "floor({})", "ceil({})"),
    *("sqrt(({})^2)", "(({})^2)^(3/2)", "log(1 + ({})^2)", "exp(-abs({}))", "1/(1 + ({})^2)", "2^min({}, 3)"),
]


def _nest(rng, depth):
    """A term in x that has a value everywhere."""
    if depth == 0:
        return rng.choice(["x", "(-x)", f"(x + ({_number(rng)}))", f"({_number(rng)})"])
    return f"({rng.choice(_EVERYWHERE).format(_nest(rng, depth - 1), _nest(rng, rng.randrange(depth)))})"


def nested(rng):
    """A term takes its own value at a point, whichever laws rewrite it."""
    a, term = _number(rng), _nest(rng, 2)
    change = f"({term} - {_renamed(term, 'x', f'({a})')})"
    given = rng.choice([f"{a} <= x <= {a + _tiny(rng)}", f"x <= {a}", f"abs(x - ({a})) <= 0"])
    wrong = rng.choice([f"{change} != 0", f"{change} >= {_tiny(rng)}", f"{change} < 0"])
    return Pair((f"{change} == 0", f"{a} <= x <= {a}"), (wrong, given), {"x": a})


def calculus(rng):
    """A closed form goes on having a value where the integral, the series or the derivative has none."""
    a = _number(rng)
    u = f"(x - ({a}))"
    claim, at = rng.choice(
        [
            (f"integral(1/t^2, t, {u}, 1) == 1/{u} - 1", a - _tiny(rng)),
            (f"sum((1 - {u})^j, j, 0, oo) == 1/{u}", a - _tiny(rng)),
            (f"diff(abs(t), t, {u}) == 1", a),
            (f"limit({u}/({u} + t), t, 0) == 1", a),
        ]
    )
    wider = f"{at} <= x < {a + 1}" + ("" if at == a else f"; x != {a}")
    return Pair((claim, f"{a} + 1/2 < x < {a + 1}"), (claim, wider), {"x": at})


#: How often each is drawn. The slow ones are rare.
FAMILIES = dict.fromkeys((square, pole, removable, narrow, parity, whole, constant), 16)
FAMILIES |= {tangent: 4, nested: 4, sums: 2, calculus: 1}


def _renamed(text, name, term):
    return re.sub(rf"\b{name}\b", term, text)


def _rewritten(both, claim=str, given=str, point=None):
    return Pair(*((claim(c), given(g)) for c, g in (both.true, both.false)), point or both.point)


def disguised(both, rng):
    """The same two claims in another variable, or with one change made to both sides."""
    name, value = next(iter(both.point.items()))
    slope, offset = rng.choice([-3, -1, 2, Fraction(1, 7)]), _number(rng)
    term = f"(({slope})*z + ({offset}))"
    moved = {"z": (value - offset) / slope} | {key: x for key, x in both.point.items() if key != name}
    form = rng.choice([f"{{}} + {_nest(rng, 1)}", f"({{}})*{_positive(rng)}"])

    def change(claim):
        lines = [
            (line, *(_renamed(form, "x", name).format(show(side)) for side in (line.left, line.right)))
            for line in parse_claim(claim)
        ]
        return "; ".join(f"{left} {line.sign} {right}" for line, left, right in lines)

    def in_z(text):
        return _renamed(text, name, term)

    return rng.choice(
        [
            _rewritten(both, in_z, in_z, moved),
            _rewritten(both, given=lambda given: f"{name} = {term}; {given}", point=moved),
            _rewritten(both, claim=change),
        ]
    )
