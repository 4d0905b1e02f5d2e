"""``sparsecheck list``."""

from collections.abc import Mapping
from typing import Annotated

from typer import Argument

_TOPICS = ("schemes", "guarantees", "adversaries", "games", "checks")


def list_contents(
    topic: Annotated[str | None, Argument(metavar="[TOPIC]", help=f"One of: {', '.join(_TOPICS)}.")] = None,
) -> int:
    """List the schemes, guarantees, adversaries, games, studies and papers."""
    from schemes.validation import require_choice
    from verify.cli.console import print_lines

    for name in _TOPICS if topic is None else [require_choice("topic", topic, _TOPICS)]:
        for heading, entries in _sections(name).items():
            width = max(map(len, entries))
            print_lines(
                [heading, *(f"  {key:{width}}  {text}".rstrip() for key, text in entries.items()), ""]
            )
    return 0


def _sections(topic: str) -> Mapping[str, Mapping[str, str]]:
    from verify.built_in import other_checks
    from verify.games.catalogue import GAMES
    from verify.kinds.catalogue import stated_kinds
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
            for name, kind in stated_kinds().items()
        }
    if topic == "games":
        return {"Games (game NAME)": {name: game.about for name, game in GAMES.items()}}
    if topic == "checks":
        others = [check for check in other_checks() if not check.id.startswith("game/")]
        return {"Studies and proofs (run --only ID)": {c.id: getattr(c, "about", "") for c in others}}
    return _adversaries()


def _adversaries() -> Mapping[str, Mapping[str, str]]:
    from verify.kinds.catalogue import kind_of, stated_kinds
    from verify.scale.courses import ATTACKS as LONG_ATTACKS
    from verify.suite.catalogue import built_in_schemes

    kinds = stated_kinds()
    sections = {f"Adversaries of --kind {name}": kind.attacks for name, kind in kinds.items()}
    known = {name for attacks in sections.values() for name in attacks}
    for name, kind in kinds.items():
        if attacks := {label: attack.about for label, attack in kind.adaptive_attacks.items()}:
            sections[f"Attacks of --adaptive on --kind {name}"] = attacks
    sections["Adversaries of claims above 100,000 keys"] = LONG_ATTACKS
    claims = [scheme.claim() for scheme in built_in_schemes().values() if scheme.kind not in kinds]
    families = [family for claim in claims for family in kind_of(claim).families(claim)]
    others = {family.name: family.attacks for family in families if family.name not in known}
    return sections | {"Adversaries of the other built-in schemes": others}
