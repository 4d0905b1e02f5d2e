"""The three ways to decide a bound: prove it, search for a counterexample, or evaluate a witness."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain, islice, product
from typing import Any, Literal

from flint import fmpq

from schemes.validation import require_int, require_real
from verify.algebra.notation.language import (
    BINDERS,
    CONSTANTS,
    Hypotheses,
    Relation,
    names,
    parse_claim,
    parse_hypotheses,
    parse_value,
    shallow,
)
from verify.algebra.notation.rewriting import call, calls
from verify.algebra.numeric.evaluation import Point, require_known
from verify.algebra.numeric.points import Values, admissible_points, sample
from verify.algebra.numeric.reals import OutOfReachError, UndefinedError, sharper
from verify.algebra.numeric.searching import hunt
from verify.algebra.timing import within
from verify.errors import InputError
from verify.text import count

Lines = Sequence[Relation]

_ATTEMPTS = 300
#: Every claim is evaluated at this many points, whatever the prover says, and an undecided one at more.
_SPOT_CHECKS, _FURTHER_CHECKS = 6, 150
#: Of those, this many are taken each time that the solver fails.
_CHECKS_PER_DOUBT = 25
#: A closed form that has no proof is compared at this many.
_AGREEMENTS = 30
#: Seconds of processor time for one proof.
TIMEOUT = 30.0
#: The hypothesis for each thing that a sympy symbol may assume of itself.
_ASSUMED = {"positive": "{} > 0", "nonnegative": "{} >= 0", "negative": "{} < 0", "nonpositive": "{} <= 0"}
_ASSUMED |= {"nonzero": "{} != 0", "noninteger": "floor({0}) != {0}", "composite": "{} >= 4"}
_ASSUMED |= {name: f"{name}({{}})" for name in ("integer", "even", "odd", "prime")}
#: The same for what it may deny, where the others do not imply that.
_DENIED = {"even": "2*floor({0}/2) != {0}", "odd": "2*floor({0}/2) + 1 != {0}", "prime": "isprime({}) == 0"}
_DENIED |= {"composite": "min({0} - 3, floor({0}) - {0} + 1, 1 - isprime({0})) < 1"}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What became of a bound. It is true only if the bound was proved or tested."""

    status: Literal["proved", "tested", "refuted", "undecided"]
    #: The two routes of a proof, the extent of a search, the values of the sides, or what stood in the way.
    reason: str
    #: For a refuted bound, an exact value for each variable.
    counterexample: Mapping[str, Any] | None = None
    #: How many distinct points that meet the hypotheses a search evaluated.
    cases: int = 0
    #: For a proved bound, how the proof was found and how it was checked.
    routes: tuple[str, ...] = ()
    #: For a tested inequality, the greatest ratio of its smaller side to its larger one that was reached.
    closest: float | None = None

    def __bool__(self) -> bool:
        return self.status in ("proved", "tested")


class _SettledError(Exception):
    """Its argument is the decision."""


@shallow()
def prove(
    claim: object,
    *,
    given: object = "",
    using: object = "",
    example: Mapping[str, Any] | None = None,
    timeout: float = TIMEOUT,
) -> Decision:
    """Prove ``claim`` for all real values that meet ``given``.

    ``using`` holds lemmas, which are proved first and in order. Each of the three is text, a sympy relation
    or a list of those. The hypotheses must have a solution; ``example`` supplies one that is hard to find.
    After ``timeout`` seconds of processor time the claim is undecided. It is only tested if it rests on a
    closed form that agrees with a sum, an integral or a limit at some points, and was not proved.

    >>> prove("(1 + eps)^2 <= 1 + 3*eps", given="0 <= eps <= 1").status
    'proved'
    >>> prove("(1 + eps)^2 <= 1 + 2*eps", given="0 <= eps <= 1").status
    'refuted'
    """
    from verify.algebra import proving  # noqa: F401  An import must not be stopped halfway.

    require_real("timeout", timeout)
    lines, hypotheses = read(claim, given)
    lemmas = read(using, given)[0] if using not in ("", [], ()) else ()
    late = Decision(status="undecided", reason=f"no proof was found in {timeout:g} s of processor time")
    try:
        decision = within(timeout, lambda: _prove(lines, lemmas, hypotheses, example))
    except _SettledError as error:
        decision = error.args[0]
    return late if decision is None else decision


def _prove(lines: Lines, lemmas: Lines, given: Hypotheses, example: Mapping[str, Any] | None) -> Decision:
    from verify.algebra import proving

    variables = given.variables(*given.relations, *lines, *lemmas)
    points = admissible_points(variables, given, _ATTEMPTS)
    spots = [] if example is None else [_admissible("example", example, variables, given)]
    settled = all(line in given.relations or not given.variables(line) for line in lines)
    spots += islice(points, 1 - len(spots) if settled else _SPOT_CHECKS)
    if not any(sample(spot, given).is_admissible() for spot in spots):
        spots = [_solution(variables, given, chain(spots, islice(points, _SPOT_CHECKS)))]
    elif not sample(spots[0], given).has_definitions():
        proving.require_consistent(given)
    further = islice(points, _FURTHER_CHECKS)

    def doubt(suspects: Sequence[Mapping[str, Fraction]]) -> None:
        near = [point for suspect in suspects[::-1] for point in _near(suspect, spots[0], given)]
        tried = chain(near[:_SPOT_CHECKS], islice(further, _CHECKS_PER_DOUBT), near[_SPOT_CHECKS:])
        _settle(lines, given, tried, _gap(lines, given, near))

    gap = _gap(lines, given, spots)
    _settle(lines, given, chain(spots, further if gap else ()), gap)
    try:
        routes = proving.certify((*lemmas, *lines), given, doubt)
    except proving.UndecidedError as error:
        _settle(lines, given, further)
        drawn = [*spots, *islice(admissible_points(variables, given, _ATTEMPTS), _AGREEMENTS)]
        return _agreed(lines, lemmas, given, drawn) or Decision(status="undecided", reason=str(error))
    return Decision(status="proved", reason="; ".join(routes), routes=routes)


def _solution(variables: Sequence[str], given: Hypotheses, drawn: Iterable[Values]) -> Values:
    """A point that certainly meets the hypotheses. Without one, anything at all could be proved."""
    from verify.algebra import proving

    if (found := next((point for point in drawn if proving.meets(point, given)), None)) is not None:
        return found
    models: list[Mapping[str, Fraction]] = []
    proving.require_consistent(given, models.extend)
    base = dict.fromkeys(variables, Fraction(1))
    for point in (point for model in reversed(models) for point in _near(model, base, given)):
        if proving.meets(point, given):
            return point
    raise InputError(f"no solution of the hypotheses was found: {given}. If one exists, pass example=")


def _near(model: Mapping[str, Fraction], base: Values, given: Hypotheses) -> Iterator[Values]:
    """Points made from the solver's values for some variables, first rounded and then as they are."""
    for longest in (1000, 10**100):
        limits = {name: 1 if name in given.integers else longest for name in base}
        yield {name: model.get(name, base[name]).limit_denominator(limit) for name, limit in limits.items()}


def _agreed(lines: Lines, lemmas: Lines, given: Hypotheses, drawn: Sequence[Values]) -> Decision | None:
    """``tested``, if all that a proof lacks is the value of a sum, an integral or a limit."""
    from verify.algebra import proving

    points = [sample(dict(values), given) for values in {tuple(each.items()) for each in drawn}]
    parts = proving.binders(lines, given)
    # A value or a guess would take it for granted that their parts have values.
    if not parts or not all(proving.has_terms(part, given) for part in parts):
        return None
    if not given.variables(*lines) and points[0].meets(lines):
        return Decision(status="tested", reason="its sides were evaluated, which is no proof", cases=1)
    guesses = proving.guesses(parts, points)
    granted = replace(given, relations=(*given.relations, *guesses))
    if not guesses or not proving.holds((*lemmas, *lines), granted):
        return None
    where = f"at {len(points)} points" if len(points) > 1 else "in value"
    reason = f"it follows from {'; '.join(map(str, guesses))}, which agrees {where} but was not proved"
    return Decision(status="tested", reason=reason, cases=len(points))


def _settle(lines: Lines, given: Hypotheses, points: Iterable[Values], gap: str = "") -> None:
    """End the proof if one of the points refutes a line, or else if there is a ``gap``."""
    for values in points:
        point = sample(values, given)
        if (refutation := _refutation(lines, point, values)) is not None and point.is_admissible():
            raise _SettledError(refutation)
    if gap:
        raise _SettledError(Decision(status="undecided", reason=gap))


def _gap(lines: Lines, given: Hypotheses, points: Iterable[Mapping[str, Any]]) -> str:
    """Where a line has no value, if it has none at one of the points."""
    for values, line in product(points, lines):
        try:
            sample(values, given).difference(line)
        except OutOfReachError:
            continue
        except UndefinedError as error:
            if sample(values, given).is_admissible():
                return f"{line} has no value{f' at {describe_point(values)}' if values else ''}: {error}"
    return ""


@shallow()
def search(
    claim: object, *, over: Mapping[str, Any], given: object = "", seed: int = 0, examples: int = 300
) -> Decision:
    """Look for a counterexample to ``claim``. ``over`` gives each variable its values or a kind of vector.

    >>> search("norm(x, 2) <= norm(x, 1)", over={"x": "vector"}, examples=50).status
    'tested'
    """
    require_int("seed", seed, low=0)
    require_int("examples", examples)
    lines, hypotheses = read(claim, given)
    variables = hypotheses.variables(*hypotheses.relations, *lines)
    _require_names("over", over, variables)
    tally = hunt(lines, hypotheses, {name: over[name] for name in variables}, seed=seed, examples=examples)
    if tally.counterexample is not None:
        return refute(claim, given=given, at=tally.counterexample)
    if not tally.cases:
        raise InputError(f"none of the points drawn certainly meets the hypotheses: {hypotheses}")
    if tally.doubt:
        return Decision(status="undecided", reason=tally.doubt, cases=tally.cases)
    reason = f"no counterexample in {count(tally.cases, 'case')}"
    reason += " (all that there are)" if tally.complete else ""
    reason += f" with vectors of up to {tally.longest:,} entries" if tally.longest else ""
    reason += f", {tally.tight} of them at equality" if tally.tight else ""
    if tally.closest is not None:
        reason += f"; at the closest, the smaller side was {tally.closest:.5g} of the larger"
    return Decision(status="tested", reason=reason, cases=tally.cases, closest=tally.closest)


@shallow()
def refute(claim: object, *, at: Mapping[str, Any], given: object = "") -> Decision:
    """Evaluate ``claim`` at one point, which must meet ``given``. If it holds there, nothing is decided.

    >>> refute("(1 - 1/N)^N > 1/e", given="N >= 2", at={"N": 2}).reason
    'at N=2 it reads 1/4 > 0.367879'
    """
    lines, hypotheses = read(claim, given)
    values = _admissible("at", at, hypotheses.variables(*hypotheses.relations, *lines), hypotheses)
    if (refutation := _refutation(lines, Point(values, hypotheses), values)) is None:
        return Decision(status="undecided", reason=f"it is not shown false at {describe_point(values)}")
    return refutation


@shallow()
def read(claim: object, given: object) -> tuple[tuple[Relation, ...], Hypotheses]:
    """Parse a claim and its hypotheses. What a sympy symbol assumes of itself becomes a hypothesis."""
    symbols: set[Any] = set()
    if not (lines := parse_claim(_text(claim, symbols))):
        raise InputError("the claim is empty")
    hypotheses = parse_hypotheses("; ".join([_text(given, symbols), *_assumptions(symbols)]))
    for relation in hypotheses.relations:
        if not any(names(relation)) and {relation.left, relation.right} & {*CONSTANTS}:
            raise InputError(f"the hypothesis {relation} has no variable: e, pi and oo are constants")
    sides = [side for line in (*lines, *hypotheses.relations) for side in (line.left, line.right)]
    for term in (*sides, *hypotheses.definitions.values()):
        require_known(term)
    return lines, hypotheses


def _text(source: Any, symbols: set[Any]) -> str:
    if isinstance(source, str):
        return source
    if isinstance(source, list | tuple):
        return "; ".join(_text(part, symbols) for part in source)
    if not getattr(source, "is_Relational", False):
        raise InputError(
            f"{source!r} is neither text nor a sympy relation. Python's == and sympy's own evaluation can "
            "turn a relation into True or False; write it as text, or as Eq(a, b, evaluate=False)"
        )
    from verify.algebra.numeric.symbolic import write

    own = set(map(str, source.free_symbols))
    if unfit := [name for name in own if not name.isidentifier() or name in (*CONSTANTS, "π")]:
        raise InputError(f"a symbol cannot be called {min(unfit)!r}")
    text = write(source)
    if unknown := {name for line in parse_claim(text) for name in names(line)} - own:
        raise InputError(f"{text} has the constant {min(unknown)}; only e and pi are known")
    symbols |= source.free_symbols
    return text


def _assumptions(symbols: set[Any]) -> list[str]:
    found = []
    for symbol in sorted(symbols, key=str):
        if symbol.is_rational is False:
            raise InputError(f"the symbol {symbol} is not real or is irrational; no hypothesis can say that")
        if any(other != symbol and str(other) == str(symbol) for other in symbols):
            raise InputError(f"two different symbols are called {symbol}")
        facts = type(symbol)("x", **symbol.assumptions0 | {"real": True}).assumptions0
        said = {name: True for name in _ASSUMED if facts.get(name)}
        implied = type(symbol)("x", **{name: True for name in said if name != "composite"}).assumptions0
        denied = [form for name, form in _DENIED.items() if facts.get(name) is False and name not in implied]
        found += [form.format(symbol) for form in (*(_ASSUMED[name] for name in said), *denied)]
    return found


def _require_names(label: str, mapping: object, variables: Sequence[str]) -> None:
    if not isinstance(mapping, Mapping):
        raise InputError(f"{label}={mapping!r} must map each variable's name to its value")
    if missing := [name for name in variables if name not in mapping]:
        raise InputError(f"{label} has nothing for {', '.join(missing)}")
    if unused := [str(name) for name in mapping if name not in variables]:
        raise InputError(f"{label} names {', '.join(unused)}, but the variables are: {', '.join(variables)}")


def _admissible(label: str, at: Mapping[str, Any], variables: list[str], given: Hypotheses) -> dict[str, Any]:
    _require_names(label, at, variables)
    values = {name: parse_value(value) for name, value in at.items()}
    if not (point := Point(values, given)).is_admissible():
        verb = "cannot be shown to" if point.is_admissible(perhaps=True) else "does not"
        raise InputError(f"{describe_point(values)} {verb} meet the hypotheses: {given}")
    return values


def _refutation(lines: Lines, point: Point, values: Mapping[str, Any]) -> Decision | None:
    given = point.given
    for line in lines:
        try:
            holds, judged = point.holds(line), point
            if holds is None and not calls(call("-", line.left, line.right), *BINDERS):
                with sharper():
                    holds = (judged := sample(dict(values), given)).holds(line)
            if holds is False and judged.took_limits:
                from verify.algebra import proving

                if not proving.fails_at(values, line, given):
                    continue
            if holds is False:
                for name in given.definitions:  # Where one is undefined, the hypotheses are not met.
                    if set(given.variables(name)) <= set(values):
                        point.value(name)
                where = f"at {describe_point(values)} " if values else ""
                which = "it" if len(lines) == 1 else f"the link {line}"
                reason = f"{where}{which} reads {judged.reading(line)}"
                return Decision(status="refuted", reason=reason, counterexample=values)
        except UndefinedError:
            continue
    return None


def describe_point(values: Mapping[str, Any]) -> str:
    def text(value: Fraction | tuple[Fraction, ...]) -> str:
        if isinstance(value, tuple):
            return f"({', '.join(map(text, value))})"
        return str(fmpq(value.numerator, value.denominator))  # Python refuses to write a very long integer.

    return ", ".join(f"{name}={text(value)}" for name, value in values.items())
