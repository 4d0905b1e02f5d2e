"""Changes to a case of a search: those that make it meet a hypothesis, and the small steps of a climb."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from random import Random
from typing import Any

from verify.algebra.notation.language import Hypotheses, Relation
from verify.algebra.numeric import reals, vectors
from verify.algebra.numeric.evaluation import Point
from verify.algebra.numeric.vectors import Vector

Case = dict[str, Any]
#: For each variable, a kind of vector or its values.
Domains = Mapping[str, str | list[Any]]

_RANGES = {"nonnegative": (0, math.inf), "set": (0, 1), "unit": (0, 1), "noise": (-1, 1)}
_ZERO = Fraction(0)
#: A climb makes no vector longer than this.
_LONGEST = 12


def mended(case: Case, domains: Domains, given: Hypotheses, rng: Random) -> Case | None:
    """The case, changed where it must be to meet each hypothesis in turn. None if that failed."""
    point = Point(case, given)
    for index, relation in enumerate(given.relations):
        if point.verdict(relation) is False:
            so_far = (relation, *given.relations[:index])
            offers = (case | change for change in _repairs(case, domains, relation, point, rng))
            found = next((offer for offer in offers if Point(offer, given).meets(so_far)), None)
            if found is None:
                return None
            case, point = found, Point(found, given)
    return case


def _repairs(case: Case, domains: Domains, relation: Relation, point: Point, rng: Random) -> Iterator[Case]:
    """A vector made sparser, scaled to the hypothesis's edge or moved to another; or a listed value."""
    sides, factors = [], [Fraction(1, 4), Fraction(4), Fraction(-1)]
    with suppress(reals.UndefinedError, ZeroDivisionError, OverflowError):
        sides = [reals.centre(point.value(side)) for side in (relation.left, relation.right)]
        ratio = abs(sides[0] / sides[1])
        edges = (ratio, 1 / ratio, _short(math.sqrt(ratio)), _short(math.sqrt(1 / ratio)))
        inside = [_short(float(edge) * shade) for shade in (0.99, 1.01) for edge in edges]
        factors = [*(edge for edge in edges if edge.denominator < 10**6), *inside, *factors]
    used = point.given.variables(relation)
    names = sorted(rng.sample(used, len(used)), key=lambda name: not isinstance(domains[name], str))
    for name in names:
        kind, x = domains[name], case[name]
        if not isinstance(kind, str):
            yield from ({name: value} for value in rng.sample(kind, min(len(kind), 6)))
            continue
        support = [i for i, value in enumerate(x) if value]
        for size in (int(side) for side in sides if 0 < side < len(support)):
            kept = set(rng.sample(support, size))
            yield {name: tuple(value if i in kept else _ZERO for i, value in enumerate(x))}
        if kind != "set":
            yield from ({name: _within(kind, tuple(factor * value for value in x))} for factor in factors)
        for y in (case[other] for other in names if other != name and isinstance(domains[other], str)):
            for share in (Fraction(1, 2), Fraction(1, 16), _ZERO):
                yield {name: _within(kind, tuple(b + share * (a - b) for a, b in zip(x, y, strict=True)))}
            yield {name: vectors.off(x, y)}
        yield {name: tuple(value or Fraction(1) for value in x)}
        if support and kind != "set":
            yield {name: _within(kind, tuple(value / len(x) ** 3 for value in x))}


def neighbour(case: Case, domains: Domains, rng: Random) -> Case:
    drawn = [name for name, kind in domains.items() if isinstance(kind, str)]
    listed = [name for name in domains if name not in drawn]
    if listed and (not drawn or rng.random() < 0.08):
        name = rng.choice(listed)
        return case | {name: rng.choice(domains[name])}
    length = len(case[drawn[0]])
    i, j = rng.randrange(length), rng.randrange(length)
    if rng.random() < 0.12:
        longer = length == 1 or (length < _LONGEST and rng.random() < 0.4)
        order = [*range(length), i] if longer else [k for k in range(length) if k != i]
        return case | {name: tuple(case[name][k] for k in order) for name in drawn}
    name = rng.choice(drawn)
    x, other = case[name], case[rng.choice(drawn)]
    step = rng.choice((-1, 1)) * 2 ** -rng.uniform(-1, 6)
    factor, size = _short(math.exp(step)), float(max(map(abs, (*x, *other))) or 1)
    # The worst cases tend to have ties, so that entries of one size must be able to move together.
    changes = [
        {i: _short(float(x[i]) + step * size)},
        {i: _short(float(x[i] * factor))},
        {k: _short(float(value * factor)) for k, value in enumerate(x) if abs(value) == abs(x[i])},
        {k: _short(float(value * factor)) for k, value in enumerate(x)},
        {i: rng.choice((_ZERO, other[i], -x[i]))},
        {i: abs(x[j]) if x[i] >= 0 else -abs(x[j])},
        {i: x[j], j: x[i]},
    ]
    change = {i: 1 - x[i]} if domains[name] == "set" else rng.choices(changes, (2, 2, 2, 2, 2, 2, 1))[0]
    moved = tuple(change.get(k, value) for k, value in enumerate(x))
    return case | {name: _within(str(domains[name]), moved)}


def _short(value: float) -> Fraction:
    """To four digits, which keeps the arithmetic quick and a counterexample readable."""
    return Fraction(f"{value:.4g}") if 1e-60 < abs(value) < 1e60 else _ZERO


def _within(kind: str, x: Vector) -> Vector:
    if kind not in _RANGES:
        return x
    low, high = _RANGES[kind]
    return tuple(Fraction(min(max(round(value) if kind == "set" else value, low), high)) for value in x)
