"""Builds a claim from what a user states. All that it knows of a kind, the kind declares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from adversaries.family import Domain
from schemes.guarantees import Guarantee
from schemes.validation import ParameterError, require_choice, require_int, require_real
from verify import user_kind
from verify.claims.claim import Claim
from verify.claims.options import DEFAULT_DELTA, Option, whole
from verify.claims.params import Params, flag
from verify.claims.ranges import points_in, stated_ranges
from verify.claims.statement import OWN_NAMES, READING, Statement
from verify.errors import InputError
from verify.kinds.catalogue import STATED, kind_at, kind_named, kind_of, options_of, promises, stated_kinds
from verify.kinds.kind import Kind
from verify.kinds.own import place_of
from verify.running.context import slug
from verify.stream_kind import StreamKind
from verify.suite.catalogue import scheme_named
from verify.suite.scheme import Scheme
from verify.targets.form import takes_data
from verify.targets.target import Target

# Parameters that steer the adversaries, so no target need name them.
_ADVERSARY_PARAMS = ("tail", "support")


def require_known(said: Statement, others: Sequence[str] = ()) -> Statement:
    """Refuse an option that no kind has. The caller has taken the ``others``."""
    known = options_of(stated_kinds().values())
    for name in said.options:
        if name not in known:
            valid = ", ".join([*OWN_NAMES, *known, *READING, *others])
            raise InputError(f"option {name!r} is not one of: {valid}")
    return said


def build_claim(statement: Statement, *, profile: str = "quick") -> Claim:
    """Raises ``InputError`` for anything that is missing, out of range or contradictory."""
    try:
        return _with_ranges(require_known(statement), profile)
    except ParameterError as error:
        raise InputError(str(error)) from None
    except OverflowError:
        raise InputError(
            "the claim's numbers are too extreme to size a scheme; raise --eps or --delta"
        ) from None


def _with_ranges(said: Statement, profile: str) -> Claim:
    if said.kind is None and not scheme_of(said):  # Found once, since it may take a look at the target.
        said = replace(said, kind=kind_stated(said)[0])
    ranges = stated_ranges(said.options, options := options_of(stated_kinds().values()))
    if not ranges:
        return _build(said, profile)
    points = [replace(_build(said.stating(**point), profile), point=point) for point in points_in(ranges)]
    if points[0].point == points[1].point:
        return replace(points[0], point={})
    shape = (*kind_of(points[0]).input_shape, *points[0].passed_on)
    # A target that is not told where it stands would be the same at every point.
    named = tuple(name for name in ranges if options[name].sets == "params" and name not in shape)
    if not scheme_of(said):
        points = [replace(point, passed_on=point.passed_on + named) for point in points]
    return replace(points[0], ranges=ranges, points=tuple(points), point={})


def _own_kind(said: Statement) -> Target | None:
    place = place_of(said.kind) if isinstance(said.kind, user_kind.Kind | StreamKind) else said.kind
    return Target.parse(place, said.directory) if isinstance(place, str) and ":" in place else None


def scheme_of(said: Statement) -> Scheme | None:
    return scheme_named(said.target) if isinstance(said.target, str) and ":" not in said.target else None


def kind_stated(said: Statement) -> tuple[str, Kind[Any]]:
    """The kind that a statement names or implies, and its name."""
    if scheme := scheme_of(said):
        if said.kind not in (None, scheme.kind):
            raise InputError(f"kind={said.kind!r} does not fit {said.target}, which is of kind {scheme.kind}")
        return scheme.kind, kind_named(scheme.kind)
    if own := _own_kind(said):
        return own.label, kind_at(own)
    if said.guarantee is None:
        raise InputError(f"state the target's promise with --guarantee, one of: {', '.join(promises())}")
    if said.kind is not None:
        return require_choice("kind", str(said.kind), STATED), kind_named(str(said.kind))
    offering = [each for each in stated_kinds().items() if each[1].offers(str(said.guarantee))]
    if not offering:
        raise _unknown_guarantee(said)
    fitting = [each for each in offering if set(said.options) <= set(options_of([each[1]]))] or offering
    functions = [each for each in fitting[1:] if each[1].is_function]
    if functions and isinstance(said.params, Mapping):
        offered = frozenset((*options_of(stated_kinds().values()), *said.params, "seed"))
        stated = all(name in said.options or name in said.params for name in functions[0][1].needs)
        if takes_data(said.target, said.directory, offered, may_load=stated):
            return functions[0]
    return fitting[0]


def _build(said: Statement, profile: str) -> Claim:
    scheme, (kind_name, kind) = scheme_of(said), kind_stated(said)
    options = options_of([kind])
    values = _values(said, kind_name, options)
    domain = replace(scheme.domain if scheme else Domain(), **values["domain"])
    if (said.reading != type(said.reading)()) and not any(map(said.file, values["data"])):
        given = next(name for name in READING if getattr(said.reading, name) is not None)
        raise InputError(f"{flag(given)} says how to read a file; give one with --signal")
    data, implied = kind.data(said, domain)
    stated = _parameters(said, options, values["params"], implied)
    if scheme:
        _require_consistent(scheme.parameters(profile, **stated))
        claim = scheme.claim(profile, **stated)
        if said.guarantee is not None:
            claim = replace(claim, guarantee=_guarantee(said, kind_name, kind, claim.params), source="")
    else:
        params = Params({**stated, "delta": stated.get("delta", DEFAULT_DELTA)})
        _require_consistent(params)
        code = said.target
        target = Target.parse(code, said.directory) if isinstance(code, str) else Target.of(code)
        guarantee = _guarantee(said, kind_name, kind, params)
        name = target.name
        claim = Claim(
            name=name,
            target=target,
            kind=kind_name,
            own_kind=_own_kind(said),
            guarantee=guarantee,
            params=params,
        )
    for needed in kind.needs:
        if needed not in claim.params:
            raise InputError(f"--kind {kind_name} needs {flag(needed)}")
    optional = {*options, *_ADVERSARY_PARAMS} - {"constants"}
    # No built-in scheme is sized by --capacity, which for them only limits the streams.
    limit = {"capacity"} & set(said.options)
    usual = [*scheme.parameters(profile), *_ADVERSARY_PARAMS, *limit] if scheme else optional
    claim = replace(
        claim,
        name=slug(str(said.name or claim.name)),
        guarantee=_adjusted(claim.guarantee, values["guarantee"]),
        domain=replace(domain, **{**kind.usual_domain(claim), **values["domain"]}),
        passed_on=tuple(name for name in stated if name not in usual),
        **values["claim"] | data,
    )
    require_real("tolerance", claim.tolerance, high=1 - claim.guarantee.delta, include_low=True)
    return kind.completed(claim)


def _values(said: Statement, kind_name: str, options: Mapping[str, Option]) -> dict[str, dict[str, Any]]:
    """The stated values, validated, by what they set."""
    for name in said.options:
        if name not in options:
            takers = [other for other, kind in stated_kinds().items() if name in options_of([kind])]
            raise InputError(f"{flag(name)} applies to --kind {', '.join(takers)}, not to kind {kind_name}")
    values: dict[str, dict[str, Any]] = {to: {} for to in ("params", "domain", "guarantee", "claim", "data")}
    for name, option in options.items():
        if name in said.options:
            values[option.sets][name] = option.checked(said.options[name])
    return values


def _parameters(
    said: Statement, options: Mapping[str, Option], flags: Mapping[str, Any], implied: Mapping[str, int]
) -> dict[str, Any]:
    if not isinstance(said.params, Mapping) or not all(
        isinstance(value, int | float | str) and name != "seed" for name, value in said.params.items()
    ):
        raise InputError(
            f"params={said.params!r} must map names other than seed to numbers, text or booleans"
        )
    stated = dict(flags)
    for name, given in said.params.items():
        value = options[name].checked(given) if name in options and options[name].sets == "params" else given
        if stated.setdefault(name, value) != value:
            raise InputError(
                f"{flag(name)} {stated[name]} and --param {name}={value} disagree. The claim has one {name}; "
                "if the target's means something else, wrap the target"
            )
    for name, size in implied.items():
        if stated.setdefault(name, size) != size:
            raise InputError(f"{name}={stated[name]} does not fit the given data, which has {name}={size}")
    return {name: stated[name] for name in [*options, *said.params] if name in stated}


def _require_consistent(params: Mapping[str, Any]) -> None:
    for name in _ADVERSARY_PARAMS:
        if name in params:
            whole(name, params[name])
    if "k" in params:
        require_int("k", params["k"], high=params.get("n"))


def _guarantee(said: Statement, kind_name: str, kind: Kind[Any], params: Params) -> Guarantee:
    name = str(next(iter(kind.promises)) if said.guarantee is None else said.guarantee)
    if not kind.offers(name):
        if any(other.offers(name) for other in stated_kinds().values()):
            raise InputError(f"guarantee={name!r} does not fit a target of kind {kind_name}")
        raise _unknown_guarantee(said)
    return kind.guarantee(name, Params({"delta": DEFAULT_DELTA, **params}), said)


def _unknown_guarantee(said: Statement) -> InputError:
    return InputError(
        f"guarantee={said.guarantee!r} is not one of: {', '.join(promises())} (lP/lQ as in l2/l2, linf/l2)"
    )


def _adjusted(guarantee: Guarantee, changes: Mapping[str, Any]) -> Guarantee:
    for name in changes:
        if getattr(guarantee, name, None) is None:
            raise InputError(f"{flag(name)} does not apply to the guarantee {guarantee}")
    return replace(guarantee, **changes)
