"""Points that meet a set of hypotheses: the evidence that they are not vacuous, and a check on each proof."""

import math
import random
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from itertools import islice

from verify.algebra.notation.language import Hypotheses, Relation, parse_hypotheses
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import Point
from verify.algebra.numeric.reals import UndefinedError

Values = dict[str, Fraction]

_PLAIN = [Fraction(text) for text in "0 1 2 3 4 8 16 1/2 1/4 1/8 3/4 3/2 9/10 -1 -2 -1/2".split()]  # noqa: SIM905
_FAR = [Fraction(2) ** exponent for exponent in (-20, -10, -6, 6, 8, 10, 14, 20)]
#: A point at which a sum is longer is passed over, since there are many points.
_LONGEST_SUM = 1100
#: How many values of each sort a variable tries.
_TRIES = 10

sample = partial(Point, longest_sum=_LONGEST_SUM)


def admissible_points(
    variables: Sequence[str], given: Hypotheses, attempts: int, fixed: Values | None = None
) -> Iterator[Values]:
    """Distinct points. Each variable in turn takes a plain value, or one at the edge of a hypothesis.

    ``fixed`` has values for any other variables.
    """
    fixed = fixed or {}
    rng, seen = random.Random(0), set[tuple[Fraction, ...]]()
    needs = [(relation, set(given.variables(relation))) for relation in given.relations]
    if not Point(fixed, given).meets([relation for relation, used in needs if used <= {*fixed}], ties=True):
        return

    def own(index: int, values: Values) -> tuple[tuple[str, Fraction], ...]:
        return tuple((name, values[name]) for name in needs[index][1] if name in values)

    # A relation has few variables, so that it meets the same values again and again.
    meets = cache(lambda index, at: sample(dict(at), given).meets([needs[index][0]], ties=True))
    edges = cache(lambda index, at, name: [*_edge(name, dict(at), needs[index][0], given)])
    order = list(variables)
    for attempt in range(attempts if variables else 1):
        values = dict(fixed)
        # Some claims fail only where several variables are far out at once.
        weights = (1, 1, 1, 6) if attempt % 4 == 3 else (2, 5, 2, 1)
        for name in order:
            due = [i for i, (_, used) in enumerate(needs) if name in used and used <= {*values, name}]
            tight = sorted({edge for i in due for edge in edges(i, own(i, values), name)})
            offers = _offers(tight, rng, weights)
            for value in (Fraction(math.ceil(x)) if name in given.integers else x for x in offers):
                values[name] = value
                if all(meets(i, own(i, values)) for i in due):
                    break
            else:
                # It was hemmed in by those before it, so next time it goes ahead of some of them.
                place = order.index(name)
                order.insert(rng.randrange(place or 1), order.pop(place))
                break
        else:
            if (key := tuple(values[name] for name in variables)) not in seen:
                seen.add(key)
                yield dict(zip(variables, key, strict=True))
            if len(order) < 6:
                rng.shuffle(order)


@lru_cache(maxsize=1024)
def _samples(variables: tuple[str, ...], text: str, count: int) -> tuple[Values, ...]:
    return tuple(islice(admissible_points(variables, parse_hypotheses(text), 3 * count), count))


def samples(given: Hypotheses, line: Relation, *, count: int, longest_sum: int) -> list[Point]:
    """Up to ``count`` points at which ``line`` can be evaluated. It is quick to ask for them again."""
    variables = tuple(sorted(given.variables(*given.relations, line)))
    return [Point(at, given, longest_sum=longest_sum) for at in _samples(variables, str(given), count)]


def _offers(edges: list[Fraction], rng: random.Random, weights: Sequence[int]) -> Iterator[Fraction]:
    share = Fraction(rng.randrange(1, 100), 100)
    near = [edge + side * step for edge in edges for side in (1, -1) for step in (1, share, share / 100)]
    near += [edge * factor for edge in edges for factor in (share, 1 + share)]
    between = [a + (b - a) * part for a in edges for b in edges if a < b for part in (share, Fraction(1, 2))]
    groups = [edges, [*_PLAIN, 10 * share, -10 * share], [*near, *between], _FAR]
    ordered = [*rng.choices(groups, weights), *groups[1:], edges]
    return (offer for group in ordered for offer in rng.sample(group, min(len(group), _TRIES)))


def _edge(name: str, values: Values, relation: Relation, given: Hypotheses) -> Iterator[Fraction]:
    """Where the relation would be tight if it were linear in ``name``."""
    try:
        one, two = (sample({**values, name: Fraction(at)}, given).difference(relation) for at in (1, 2))
        edge = reals.add(Fraction(1), reals.divide(one, reals.subtract(one, two)))
        exact = reals.centre(edge)
    except UndefinedError:
        return
    if exact is edge and max(abs(exact.numerator), exact.denominator) < 2**100:
        yield exact
    elif 2.0**-100 < abs(exact) < 2**100:
        yield from (Fraction(f"{float(exact) * factor:.5g}") for factor in (0.9999, 1.0001))
