"""What a claim may add to its kind's first question: --ask, --merge-with and --loads-from."""

import difflib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from adversaries import counters, deployment, laws
from adversaries.family import Family, Member
from adversaries.stream_families import families_of
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, Stream
from schemes.validation import ParameterError
from verify.claims.claim import Claim
from verify.claims.options import Option
from verify.claims.params import named_value
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.own import blaming_the_kind
from verify.kinds.stream_engine.first_look import asked_questions, further_questions
from verify.kinds.stream_engine.setting import Setting, family_name
from verify.stream_kind import StreamKind
from verify.targets.target import Target
from verify.text import count

#: The values of ``--ask`` for every kind. They need ``dumps`` and ``loads``.
_OF_DUMPS = ("restart", "damage")
# A further question meets every sweep, with this share of the budget that the first one has.
_SHARE = 0.2
_COMBINED = "-combined"


def _names(name: str, value: Any) -> tuple[str, ...]:
    parts = value.split(",") if isinstance(value, str) else value
    if not isinstance(parts, list | tuple) or not all(
        isinstance(part, str) and part.strip() for part in parts
    ):
        raise ParameterError(f"{name}={value!r} must be names with commas between, such as bounds,restart")
    return tuple(dict.fromkeys(part.strip() for part in parts))


def _parameters(name: str, value: Any) -> tuple[tuple[str, Any], ...]:
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        texts = _names(name, value)
        if not all(text.partition("=")[0].isidentifier() and "=" in text for text in texts):
            raise ParameterError(f"{name}={value!r} must be NAME=VALUE with commas between, such as lg_k=10")
        pairs = list(map(named_value, texts))
    if not pairs or len(dict(pairs)) < len(pairs) or "seed" in dict(pairs):
        raise ParameterError(f"{name}={value!r} must give one value each to some parameters other than seed")
    if not all(isinstance(item, int | float | str) for _, item in pairs):
        raise ParameterError(f"{name}={value!r} must have numbers, text or booleans as its values")
    return tuple(pairs)


OPTIONS = (
    Option(
        "ask",
        "claim",
        "NAME,…",
        "More questions: bounds, rank, order, counts, overlap, restart, damage; or all that the target has "
        "the methods for.",
        _names,
    ),
    Option(
        "merge_with",
        "claim",
        "NAME=VALUE,…",
        "Also merge with shards that have these parameters.",
        _parameters,
    ),
    Option("merge_consumes", "domain", "", "The argument of a merge is never used again."),
    Option("loads_from", "data", "TARGET", "Also load the dumps that this target writes."),
)


def stated_writer(said: Statement) -> dict[str, Any]:
    if (writer := said.options.get("loads_from")) is None:
        return {}
    try:
        return {
            "loads_from": Target.parse(writer, said.directory)
            if isinstance(writer, str)
            else Target.of(writer)
        }
    except InputError as error:
        raise InputError(f"--loads-from: {error}") from None


def askable(kind: StreamKind) -> list[str]:
    return list(dict.fromkeys([*(question.ask for question in kind.questions[1:]), *_OF_DUMPS]))


def require_askable(kind: StreamKind, claim: Claim) -> None:
    valid = [*askable(kind), "all"]
    for name in claim.ask:
        if name not in valid:
            near = "".join(f" (is it {each}?)" for each in difflib.get_close_matches(name, valid, 1))
            raise InputError(
                f"--ask {name}{near} does not apply to kind {claim.kind}, which takes: {', '.join(valid)}"
            )
    if claim.merge_with and all(claim.params.get(name) == value for name, value in claim.merge_with):
        raise InputError("--merge-with gives the claim's own parameters; it must change at least one")


def optional_methods(kind: StreamKind) -> dict[str, str]:
    """For ``sparsecheck list``: each value of ``--ask`` with its method, and what is promised."""
    return {f"--ask {question.ask}: {question.call}": question.promise for question in kind.questions[1:]}


def attacks(kind: StreamKind) -> dict[str, str]:
    found = {}
    for question in kind.questions[1:]:
        name = family_name(kind, question)
        found[name] = f"with --ask {question.ask}, {question.call} under every sweep of one object"
        found[name + _COMBINED] = f"with --ask {question.ask}, {question.call} after merges and round trips"
    return found


def question_of(kind: StreamKind, family: str) -> str:
    """The ``question`` of the claim that this family tests."""
    return family.removesuffix(_COMBINED) if family in attacks(kind) else ""


def families(setting: Setting) -> list[Family[Stream]]:
    setting = setting.about("")
    kind, claim = setting.kind, setting.claim
    params = tuple(claim.params.items()) if kind.families else ()
    found = list(_families(kind, setting.space, params))
    for each in asked_questions(setting):
        found += _asking(kind, each.space, params, each.claim.question)
    if claim.counts is not None:
        found.append(counters.own_counts_family(claim.counts, setting.space.weighted))
    return found


def _write(kind: StreamKind, name: str, params: Mapping[str, Any], builder: Builder) -> None:
    """One of the kind's own families. If it asks nothing, object 0 is asked at its end."""
    with blaming_the_kind("", f"the family {name!r}"):
        kind.families[name](builder, dict(params))
        if not any(burst.action in QUESTIONS for burst in builder.bursts):
            builder.ask()


@lru_cache(maxsize=8)
def _families(kind: StreamKind, space: StreamSpace, params: tuple[Any, ...]) -> list[Family[Stream]]:
    own = {name: [space.member(name, partial(_write, kind, name, dict(params)))] for name in kind.families}
    return families_of(space, own)


@lru_cache(maxsize=8)
def _asking(kind: StreamKind, space: StreamSpace, params: tuple[Any, ...], name: str) -> list[Family[Stream]]:
    """The sweeps under a further question, as two families: of one object's own updates, and of the rest."""

    def members(combined: bool) -> Iterator[Member[Stream]]:
        for family in _families(kind, space, params):
            if combined == (family.name in _COMBINING):
                for member in family.members:
                    share = member.share if member.share > 1 else _SHARE * member.share
                    yield replace(member, label=f"{family.name}: {member.label}", share=share)

    found = [(name, tuple(members(False))), (name + _COMBINED, tuple(members(True)))]
    return [Family(label, attacks(kind)[label], some) for label, some in found if some]


_COMBINING = {*laws.ATTACKS, *deployment.ATTACKS} - {"objects", "interleaving", "sizes", "batches"}


def remarks(setting: Setting) -> Sequence[str]:
    """On what the target has and the check left alone."""
    can, told = setting.abilities, []
    unasked = [each.question.ask for each in further_questions(setting)]
    unasked += _OF_DUMPS if can.has("dumps", "loads") else ()
    if unasked := [name for name in dict.fromkeys(unasked) if not setting.asks(name)]:
        told.append(f"The target could be asked more: --ask {','.join(unasked)}.")
    for method in sorted(can.misfits):
        told.append(f"{method} was left alone, since it does not take or return what a batch method does.")
    if can.refuses_variants:
        told.append(
            "mixed-merges: with one key on each side, the target refused to merge by raising, as it may."
        )
    for name in setting.kind.families:
        _write(setting.kind, name, setting.claim.params, builder := Builder(setting.space))
        kept = Counter(burst.action for burst in builder.scenario().bursts)
        if lost := Counter(burst.action for burst in builder.bursts) - kept:
            calls = " and ".join(count(number, action) for action, number in lost.items())
            told.append(f"{name}: it went without {calls}, which the claim or the target does not allow.")
    if not setting.kind.shares_hashes and setting.space.merges and not can.mixes_seeds:
        told.append("Shards were given one seed, since the target did not merge or load across seeds.")
    return told
