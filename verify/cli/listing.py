"""``sparsecheck list``."""

from collections.abc import Mapping
from typing import Annotated, Any

from typer import Argument, Option

_TOPICS = ("schemes", "guarantees", "adversaries", "games", "checks")


def list_contents(
    topic: Annotated[str | None, Argument(metavar="[TOPIC]", help=f"One of: {', '.join(_TOPICS)}.")] = None,
    kind: Annotated[
        str | None,
        Option("--kind", metavar="KIND", help="Only this kind, such as filter or your file.py:NAME."),
    ] = None,
) -> int:
    """List the schemes, guarantees, adversaries, games, studies and papers."""
    from schemes.validation import require_choice
    from verify.cli.console import print_lines

    topics = ("guarantees", "adversaries") if kind else _TOPICS
    for name in topics if topic is None else [require_choice("topic", topic, topics)]:
        for heading, entries in _sections(name, kind).items():
            width = max(map(len, entries), default=0)
            print_lines(
                [heading, *(f"  {key:{width}}  {text}".rstrip() for key, text in entries.items()), ""]
            )
    return 0


def _kinds(only: str | None) -> Mapping[str, Any]:
    from schemes.validation import require_choice
    from verify.kinds.catalogue import STATED, kind_at, kind_named, stated_kinds
    from verify.targets.target import Target

    if not only:
        return stated_kinds()
    return {
        only: kind_at(Target.parse(only)) if ":" in only else kind_named(require_choice("kind", only, STATED))
    }


def _sections(topic: str, only: str | None) -> Mapping[str, Mapping[str, str]]:
    from verify.built_in import other_checks
    from verify.games.catalogue import GAMES
    from verify.suite.catalogue import built_in_schemes

    if topic == "schemes":
        return {
            "Schemes (check NAME)": {s.name: f"{s.about} ({s.source})" for s in built_in_schemes().values()}
        }
    if topic == "guarantees":
        return {
            f"Guarantees of --kind {name}: {', '.join(kind.methods)}": {
                **kind.promises,
                **kind.optional_methods,
            }
            for name, kind in _kinds(only).items()
        }
    if topic == "games":
        return {"Games (game NAME)": {name: game.about for name, game in GAMES.items()}}
    if topic == "checks":
        others = [check for check in other_checks() if not check.id.startswith("game/")]
        return {"Studies and proofs (run --only ID)": {c.id: getattr(c, "about", "") for c in others}}
    return _adversaries(only)


def _adversaries(only: str | None) -> Mapping[str, Mapping[str, str]]:
    from verify.kinds.catalogue import kind_of
    from verify.scale.courses import ATTACKS as LONG_ATTACKS
    from verify.suite.catalogue import built_in_schemes

    kinds = _kinds(only)
    sections = {f"Adversaries of --kind {name}": kind.attacks for name, kind in kinds.items()}
    known = {name for attacks in sections.values() for name in attacks}
    for name, kind in kinds.items():
        if attacks := {label: attack.about for label, attack in kind.adaptive_attacks.items()}:
            sections[f"Attacks of --adaptive on --kind {name}"] = attacks
    if only:
        return sections
    sections["Adversaries of claims above 100,000 keys"] = LONG_ATTACKS
    claims = [scheme.claim() for scheme in built_in_schemes().values() if scheme.kind not in kinds]
    families = [family for claim in claims for family in kind_of(claim).families(claim)]
    others = {family.name: family.attacks for family in families if family.name not in known}
    return sections | {"Adversaries of the other built-in schemes": others}
