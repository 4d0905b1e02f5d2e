"""Builds a survey from what a user states: several targets, ranges as axes, and perhaps no bound."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

from schemes.validation import ParameterError, require_int
from verify.claim_builder import build_claim, kind_stated, require_known, scheme_of
from verify.claims.claim import Claim
from verify.claims.options import COMMON, ends
from verify.claims.params import flag
from verify.claims.ranges import stated_ranges
from verify.claims.statement import Statement
from verify.counts import as_count
from verify.errors import InputError
from verify.kinds.catalogue import kind_of, options_of, stated_kinds
from verify.kinds.kind import Kind
from verify.measuring.axes import values_between
from verify.measuring.gauge import Input
from verify.measuring.readings import Fault
from verify.measuring.survey import Subject, Survey
from verify.running.context import slug
from verify.targets.target import Target

Code = str | Callable[..., Any]

#: Bounds that a guarantee needs and a curve does not. Where one is missing, this value shapes the inputs.
_STAND_INS = {"eps": 0.1, "fp_rate": 0.01, "factor": 2.0}
_OF_CHECKS_ALONE = ("adaptive", "for_all", "ask", "merge_with", "loads_from")
_USUAL_POINTS, _POINTS_OF_STREAMS = 20, 9
_MOST_IN_ALL = 10_000


@dataclass(frozen=True, kw_only=True)
class _Untold(Target):
    """A target that is not given the stand-ins, which the user never chose."""

    withheld: tuple[str, ...]

    def keywords(self, given: int, offered: Mapping[str, Any]) -> dict[str, Any]:
        told = {name: value for name, value in offered.items() if name not in self.withheld}
        for name in ("fp_rate", "std_error"):
            if name not in told and self._nameable.get(name, (0, False))[1]:
                raise InputError(f"{self.label} needs the argument {name!r}; give it with {flag(name)}")
        return super().keywords(given, told)


def build_survey(
    targets: Mapping[str, Code], said: Statement, *, profile: str = "quick", points: int | None = None
) -> Survey:
    """``targets`` are by label, and take the place of the statement's own. Raises ``InputError``."""
    statements = {label: replace(require_known(said), target=code) for label, code in targets.items()}
    try:
        # A built-in scheme lends its guarantee and its sizes to the others, so that all meet the same inputs.
        leader = next((each for each in statements.values() if scheme_of(each)), None)
        kind = kind_stated(leader or next(iter(statements.values())))[1]
        ranges = _ranges(said, kind, points)
    except ParameterError as error:
        raise InputError(str(error)) from None
    grid = [dict(zip(ranges, values, strict=True)) for values in product(*ranges.values())]
    subjects = [_subject(label, each, leader, grid, profile) for label, each in statements.items()]
    _require_one_unit(subjects)
    options = options_of([kind])
    shape = (*kind.input_shape, *kind.needs, *(each.name for each in COMMON), "capacity", "tail", "support")
    free = [name for name in [*said.params, *ranges] if name not in shape and name not in options]
    first = subjects[0].claims[0]
    sizes = (name for name in ranges if name in ("n", "m", "k") and not hasattr(first.guarantee, name))
    free += [name for name in sizes if name not in (*kind.input_shape, *kind.needs)]
    idle = [name for name in _OF_CHECKS_ALONE if name in said.options]
    idle += ["for_all"] if first.guarantee.for_all and "for_all" not in idle else []
    return Survey(
        subjects=subjects,
        ranges=ranges,
        passed_on=list(dict.fromkeys(free)),
        title=str(said.name or ""),
        notes=[f"The inputs and questions of {flag(name)} are tried only by a check." for name in idle],
    )


def _ranges(said: Statement, kind: Kind[Any], points: int | None) -> dict[str, Sequence[float]]:
    spans = stated_ranges(said.options, options_of(stated_kinds().values()))
    if isinstance(said.params, Mapping):
        spans |= {name: span for name, value in said.params.items() if (span := _span(name, value))}
    # The order of the flags, whatever that of the keywords, so that m runs across a diagram and k up.
    spans = {name: spans[name] for name in (*(each.name for each in COMMON), *spans) if name in spans}
    usual = _POINTS_OF_STREAMS if kind.redraws else _USUAL_POINTS
    if len(spans) > 2:
        usual = max(round(usual ** (2 / len(spans))), 2)
    most = usual if points is None else require_int("points", as_count(points), low=2, high=_MOST_IN_ALL)
    ranges: dict[str, Sequence[float]] = {
        name: values_between(low, high, most, evenly=name in ("n", "m", "k") and not kind.redraws)
        for name, (low, high) in spans.items()
    }
    if (total := math.prod(map(len, ranges.values()))) > _MOST_IN_ALL:
        raise InputError(f"the ranges have {total:,} points, and at most {_MOST_IN_ALL:,} are measured")
    return ranges


def _span(name: str, value: Any) -> tuple[Any, Any] | None:
    """The ends of a parameter that is given as two numbers. Other text, such as an address, is no range."""
    parts = value.split(":") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or len(parts) != 2:
        return None
    whole = all(isinstance(as_count(part), int) and "." not in str(part) for part in parts)
    try:
        if not whole and not all(math.isfinite(float(part)) for part in parts):
            return None
    except (TypeError, ValueError):
        return None
    return ends(name, value, int if whole else float, "a number, or a range LO:HI with LO at most HI")


def _subject(
    label: str, said: Statement, leader: Statement | None, grid: Sequence[Mapping[str, float]], profile: str
) -> Subject:
    claims: list[Claim] = []
    faults: list[Fault] = []
    bounded, target = True, None
    for point in grid:
        try:
            if leader is None:
                claim, bounded = _with_stand_ins(_at(said, point), profile)
            else:
                claim = _following(
                    _at(said, point), build_claim(_at(leader, point), profile=profile), profile
                )
        except InputError as error:
            faults.append(Fault(point, "is no valid claim", f"is no valid claim: {error}"))
            if len(faults) == len(grid):
                raise InputError(faults[0].detail.partition(": ")[2]) from None
            continue
        target = target or claim.target  # One copy of its source serves every point.
        # An argument need be named by only one of the targets. A capacity that is one limits no stream.
        passed_on = tuple(name for name in claim.passed_on if name == "capacity" and name in said.params)
        claims.append(replace(claim, target=target, point=point, passed_on=passed_on))
    subject = Subject(label=label, claims=claims, bounded=bounded)
    subject.curves[Input()].faults += faults
    return subject


def _at(said: Statement, point: Mapping[str, float]) -> Statement:
    options = {name: point.get(name, value) for name, value in said.options.items()}
    if not isinstance(said.params, Mapping):
        return replace(said, options=options)
    params = {name: point.get(name, value) for name, value in said.params.items()}
    return replace(said, options=options, params=params)


def _following(said: Statement, leading: Claim, profile: str) -> Claim:
    if scheme := scheme_of(said):
        own, stated = scheme.parameters(profile), {**said.options, **said.params}
        shared = [each.name for each in COMMON if each.name in own and each.name in leading.params]
        lent = {name: leading.params[name] for name in shared if name not in stated}
        return build_claim(said.stating(**lent), profile=profile)
    code = said.target
    target = Target.parse(code, said.directory) if isinstance(code, str) else Target.of(code)
    return replace(leading, name=slug(target.name), target=target, limits={}, source="", notes=())


def _with_stand_ins(said: Statement, profile: str) -> tuple[Claim, bool]:
    """The claim, and whether the user has stated its bound."""
    with suppress(InputError):
        return build_claim(said, profile=profile), True
    known, stated = options_of([kind_stated(said)[1]]), {**said.options, **said.params}
    errors = []
    for name, value in _STAND_INS.items():
        if name in known and name not in stated:
            try:
                claim = build_claim(said.stating(**{name: value}), profile=profile)
            except InputError as error:
                errors.append(error)
                continue
            parts = {each.name: getattr(claim.target, each.name) for each in fields(claim.target)}
            return replace(claim, target=_Untold(**parts, withheld=(name,))), False
    # The mistake to tell of is the one that no stand-in has caused or could mend.
    try:
        return build_claim(said, profile=profile), True
    except InputError as error:
        asks_for_a_bound = any(flag(name) in str(error) for name in _STAND_INS)
        others = [each for each in errors if asks_for_a_bound and str(each) != str(error)]
        raise next(iter(others), error) from None


def _require_one_unit(subjects: Sequence[Subject]) -> None:
    units = {kind_of(each.claims[0]).error_unit(each.claims[0])[0]: each for each in reversed(subjects)}
    if len(units) > 1:
        told = "; ".join(f"{each.label} has {each.claims[0].guarantee}" for each in units.values())
        raise InputError(
            f"the targets' errors are in different units ({told}); state one --guarantee for all"
        )
