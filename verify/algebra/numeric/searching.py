"""A search for a counterexample among exact vectors, rich in ties and zeros, and a climb from the closest."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain, islice, product
from math import ceil, prod
from random import Random
from typing import Any

from verify.algebra.notation.language import Call, Hypotheses, Relation, Term, parse_value, show
from verify.algebra.notation.rewriting import oriented, subterms
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import Point, judge
from verify.algebra.numeric.moves import Case, Domains, mended, neighbour
from verify.errors import InputError

#: Most vectors are short. The others take their length from the claim's numbers, up to a limit.
_SHORT, _LONGEST = 10, 20_000
#: The long vectors of a search have this many entries in all, for each case that it draws.
_ENTRIES_PER_CASE = 25
_MOST_SHRINKS = 500
#: A climb takes this many steps for each case drawn. Each stage gives an equal share to its best starts.
_STEPS_PER_CASE, _STAGES = 5, (16, 6, 2)
#: How many draws may go by, for each case asked for, before the hypotheses are given up on.
_DRAWS_PER_CASE = 4
#: The functions whose second argument is a rank, and the least by which a vector must outrun it.
_RANKS = {"top": 1, "head": 1, "tail": 1, "entry": 0, "ranked": 0}


def _palettes(*texts: str) -> list[list[Fraction]]:
    return [list(map(Fraction, text.split())) for text in texts]


# A vector takes its entries from one palette. The short ones make flat vectors and ties, at which most
# inequalities between norms are tight; squares keep the ℓ½ norm rational.
_SIGNED = _palettes(
    "0 1 -1", "1", "0 0 0 1 -2 3", "1 2 3 4", "0 1 -1 4 -4 9 1/4 -1/4", "1 -2 3 -5 8 1/3 -7/2 100"
)
_KINDS = {
    "vector": _SIGNED,
    "nonnegative": [[abs(value) for value in palette] for palette in _SIGNED],
    "set": _palettes("0 1", "0 0 0 1"),
    "unit": _palettes("0 1", "0 1 1/2", "0 1 1/4 3/4 1/10 9/10"),
    "noise": _palettes("0 1 -1", "1 -1", "0 1 -1 1/2 -1/2 1/10 -9/10"),
}
_UNBOUNDED = ("vector", "nonnegative")


@dataclass
class Tally:
    """What a search saw. Only distinct points that meet the hypotheses count."""

    cases: int = 0
    #: The cases in which some inequality holds with equality.
    tight: int = 0
    longest: int = 0
    #: The greatest ratio of an inequality's smaller side to its larger, where they have one sign.
    closest: float | None = None
    #: Each case's nearness to failing, which is at most 0.
    scores: dict[tuple[Any, ...], float] = field(default_factory=dict)
    #: Whether the cases are all that there are.
    complete: bool = False
    #: Why some case could not be judged, or why the cases show nothing.
    doubt: str = ""
    counterexample: Case | None = None
    #: The sides that have been zero, and the ranks that have lain beyond their vector, in every case so far.
    idle_sides: list[Term] = field(default_factory=list)
    idle_ranks: list[Call] = field(default_factory=list)


def hunt(
    lines: Sequence[Relation], given: Hypotheses, over: Mapping[str, Any], *, seed: int, examples: int
) -> Tally:
    domains = {name: read_domain(name, domain) for name, domain in over.items()}
    drawn = {name for name, domain in domains.items() if isinstance(domain, str)}
    stated = [side for line in lines for side in (line.left, line.right)]
    stated += [given.definitions[name] for name in given.reach(*lines) if name in given.definitions]
    tally = Tally(complete=not drawn and prod(map(len, domains.values())) <= 2 * examples)
    tally.idle_sides = [side for side in _telling_sides(lines) if drawn & set(given.variables(side))]
    tally.idle_ranks = [
        part
        for term in stated
        for part in subterms(term)
        if isinstance(part, Call) and part.name in _RANKS and drawn & set(given.variables(part))
    ]
    seen: set[tuple[Any, ...]] = set()
    cases: Iterator[Case]
    if tally.complete:
        cases = (dict(zip(domains, values, strict=True)) for values in product(*domains.values()))
    else:
        stated += [side for relation in given.relations for side in (relation.left, relation.right)]
        sizes = [part for term in stated for part in subterms(term) if not drawn & set(given.variables(part))]
        rng = Random(seed)
        draws = _draws(domains, list(dict.fromkeys(sizes)), given, rng, examples)
        tries = islice(draws, _DRAWS_PER_CASE * examples)
        fit = filter(None, (mended(case, domains, given, rng) for case in tries))
        cases = chain(islice(fit, examples), _climb(tally, domains, given, rng, _STEPS_PER_CASE * examples))

    def fails(case: Case) -> bool:
        if (key := tuple(case.values())) in seen:
            return False
        seen.add(key)
        point = Point(case, given)
        length = max((len(case[name]) for name in drawn), default=0)
        if point.is_admissible():
            return _fails(lines, point, length, tally, key)
        if point.is_admissible(perhaps=True) and not point.meets(lines, ties=True):
            tally.doubt = f"it may be false at a point where intervals cannot settle {given}"
        return False

    if (found := next(filter(fails, cases), None)) is not None:
        tally.counterexample = _shrink(found, domains, fails)
    elif tally.idle_ranks:
        tally.doubt = f"no vector that was drawn is long enough for {show(tally.idle_ranks[0])}"
    elif tally.idle_sides:
        tally.doubt = tally.doubt or f"{show(tally.idle_sides[0])} was zero in every case"
    return tally


def _climb(tally: Tally, domains: Domains, given: Hypotheses, rng: Random, steps: int) -> Iterator[Case]:
    """Cases ever nearer to failing. Each is judged, and so has its score, before the next is made."""
    scores = tally.scores
    starts = [key for key in scores if _entries(key) <= _SHORT]
    for count in _STAGES if starts else ():
        # Cases of one score are mostly one case, and would crowd out the others.
        shortest = {round(scores[key], 9): key for key in sorted(starts, key=_entries, reverse=True)}
        starts = [shortest[score] for score in sorted(shortest)[-count:]]
        for index, best in enumerate(starts):
            for _ in range(steps // len(_STAGES) // len(starts)):
                moved = neighbour(dict(zip(domains, best, strict=True)), domains, rng)
                if (case := mended(moved, domains, given, rng)) is not None:
                    yield case
                    if scores.get(key := tuple(case.values()), -2) >= scores[best]:
                        starts[index] = best = key


def _entries(key: tuple[Any, ...]) -> int:
    return max((len(x) for x in key if isinstance(x, tuple)), default=0)


def _telling_sides(lines: Sequence[Relation]) -> Iterator[Term]:
    """The sides that tell nothing if they are always zero: all but those which are claimed to be."""
    for line in lines:
        if line.right != 0 or line.sign not in ("==", "<="):
            yield line.left
        if line.left != 0 or line.sign not in ("==", ">="):
            yield line.right


def _fails(lines: Sequence[Relation], point: Point, length: int, tally: Tally, key: tuple[Any, ...]) -> bool:
    tight, nearness = False, list[float]()
    for line in lines:
        try:
            difference = point.difference(line)
        except reals.UndefinedError as error:
            if not (isinstance(error, reals.OutOfReachError) and length > _SHORT):
                tally.cases += 1
                tally.doubt = f"{line} is undefined at a point that meets the hypotheses: {error}"
            return False
        holds = judge(line.sign, difference)
        if holds is False:
            return True
        if holds is None and not point.is_tie(line):
            tally.doubt = f"the sides of {line} could not be told apart at one point"
        tight |= line.sign in ("<=", ">=") and not reals.sign(difference)
        if line.sign not in ("==", "!="):
            nearness += _nearness(oriented(line), point, tally)
    if nearness:
        tally.scores[key] = max(nearness)
    tally.cases += 1
    tally.tight += tight
    tally.longest = max(tally.longest, length)
    tally.idle_sides = [side for side in tally.idle_sides if reals.sign(point.value(side)) == 0]
    tally.idle_ranks = [
        call for call in tally.idle_ranks if point.value(call.arguments[1]) + _RANKS[call.name] > length
    ]
    return False


def _nearness(line: Relation, point: Point, tally: Tally) -> Iterator[float]:
    """The gap between the sides as a share of their size. Two zeros are near nothing."""
    larger, smaller = (reals.enclose(point.value(side)) for side in (line.left, line.right))
    if (size := abs(larger) + abs(smaller)) > 0:
        gap = min(0.0, reals.approximate((smaller - larger) / size))
        if larger * smaller > 0:
            tally.closest = max(tally.closest or 0, (1 + gap) / (1 - gap))
            yield gap
        else:  # Their ratio says nothing, so the difference leads.
            yield -1 - reals.approximate(size / (1 + size)) / 2


def read_domain(name: str, domain: Any) -> str | list[Any]:
    if isinstance(domain, str) and domain in _KINDS:
        return domain
    if isinstance(domain, str) or not isinstance(domain, Sequence) or not domain:
        raise InputError(f"over[{name!r}]={domain!r} must be a list of numbers or one of {', '.join(_KINDS)}")
    return [parse_value(value) for value in domain]


def _draws(
    domains: Domains, sizes: list[Term], given: Hypotheses, rng: Random, examples: int
) -> Iterator[Case]:
    """Cases without end. ``sizes`` are the parts of the claim that depend on no drawn vector."""
    entries = _ENTRIES_PER_CASE * examples
    while True:
        case = {name: rng.choice(values) for name, values in domains.items() if not isinstance(values, str)}
        length, scale = rng.randint(1, _SHORT), Fraction(1)
        if rng.random() < 0.4 and (numbers := _numbers(sizes, Point(case, given))):
            n = rng.choice([max(numbers), rng.choice(numbers)])
            # A rank needs a vector beyond it, and a factor between two norms one beyond its square.
            wanted = rng.choice([n, n + 1, 2 * n + 1, 4 * n, sum(numbers) + 1, n * n + 1, 2 * n * n])
            if rng.random() < 0.25:
                scale = Fraction(2 * n) ** rng.choice([1, -1])
            if wanted <= _SHORT or (wanted <= _LONGEST and entries > 0):
                length, entries = wanted, entries - wanted * (wanted > _SHORT)
        for name, kind in domains.items():
            if isinstance(kind, str):
                palette = [
                    entry * scale if kind in _UNBOUNDED else entry for entry in rng.choice(_KINDS[kind])
                ]
                case[name] = tuple(rng.choices(palette, k=length))
        yield {name: case[name] for name in domains}


def _numbers(sizes: list[Term], point: Point) -> list[int]:
    """Each size or its reciprocal, rounded up."""
    found = set()
    for term in sizes:
        with suppress(reals.UndefinedError):
            if not isinstance(value := point.value(term), tuple) and (size := abs(reals.centre(value))):
                found.add(ceil(max(size, 1 / size)))
    return sorted(found)


def _shrink(case: Case, domains: Domains, fails: Callable[[Case], bool]) -> Case:
    budget = iter(range(_MOST_SHRINKS))
    while True:
        offers = (simpler for simpler, _ in zip(_simpler(case, domains), budget, strict=False))
        if (found := next(filter(fails, offers), None)) is None:
            return case
        case = found


def _simpler(case: Case, domains: Domains) -> Iterator[Case]:
    """The case with fewer coordinates, an earlier value from a list, or entries of 0 or 1."""
    vectors = [name for name, domain in domains.items() if isinstance(domain, str)]
    length = len(case[vectors[0]]) if vectors else 0
    for step in (length >> shift for shift in range(1, length.bit_length())):
        for start in range(0, length, step)[:_SHORT]:
            yield case | {name: case[name][:start] + case[name][start + step :] for name in vectors}
    for name, domain in domains.items():
        value = case[name]
        if not isinstance(domain, str):
            yield from (case | {name: earlier} for earlier in domain[: domain.index(value)])
            continue
        for old in sorted(set(value) - {0}):
            for new in (Fraction(0), Fraction(1))[: 1 if old == 1 else 2]:
                yield case | {name: tuple(new if entry == old else entry for entry in value)}
