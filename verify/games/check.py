"""Plays a game's programme and gives its verdicts."""

import asyncio
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from schemes.validation import require_choice, require_int
from verify.errors import InputError
from verify.games.catalogue import GAMES, entry, programme
from verify.games.ceiling import ceiling, confirm
from verify.games.game import Game
from verify.games.rounds import Mode, Tally, play_batch, worked_round
from verify.games.soundness import exhibit, soundness
from verify.games.sweep import Sweep, dial_of, sweep
from verify.games.threshold import success_sections, threshold
from verify.games.validity import hypothesis, resting_on
from verify.games.witness import Match
from verify.results import Paragraph, Result
from verify.running.context import Check, Context
from verify.suite.catalogue import built_in_schemes, resolve_target
from verify.targets.target import Target

CAVEAT = "A simulation illustrates a lower bound and tests its reduction. It does not prove the bound."

_ROUNDS_FACTOR = {"quick": 1, "ci": 4, "deep": 8}
_PARTS = ("hypothesis", "sound", "ceiling", "threshold")


@dataclass(frozen=True)
class GameCheck:
    name: str
    #: None plays against the game's built-in scheme.
    target: Target | None = None
    params: Mapping[str, Any] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return f"game/{self.name}"

    async def run(self, context: Context) -> Sequence[Result]:
        return await play_match(context, Match.of(self.name, self.target, self.params))


async def play_match(context: Context, match: Match) -> list[Result]:
    programme = match.programme
    results = await _play(context, match) if any(context.wants(match.id(part)) for part in _PARTS) else []
    for shown in programme.exhibits:
        if context.wants(match.id(shown.part)):
            results += await exhibit(context, match, shown, _seeded(context, shown.game))
    return [replace(result, source=result.source or programme.source) for result in results]


async def _play(context: Context, match: Match) -> list[Result]:
    programme = match.programme
    games = [_seeded(context, game) for game in programme.games]
    rounds = context.settings.trials or programme.rounds * _ROUNDS_FACTOR[context.profile]
    reduced = next((game for game in games if game.reduction), None)
    dial = await dial_of(context, games[0])
    sweeps = await asyncio.gather(
        *(
            sweep(
                context,
                game,
                rounds,
                programme.first_size,
                to_premise=game is reduced,
                smooth=game is games[0],
            )
            for game in games
        )
    )
    for swept in sweeps:
        if not any(point.tally.finished for point in swept.tried):
            failed = (swept.points or swept.tried)[-1].tally
            summary = f"no round could be played: the scheme {failed.failure}"
            return [Result(id=match.id("run"), verdict="error", summary=summary, traceback=failed.traceback)]
    checked = hypothesis(match, sweeps[0]) if games[0].hypothesis else None
    goes_on = dial.largest and (checked is None or checked.verdict == "pass")
    grown = await _grow(context, match, sweeps, rounds) if goes_on else []
    results = []
    if reduced:
        points = [point for each in (*sweeps, *grown) for point in each.points]
        results.append(await soundness(context, match, reduced, points, rounds))
    results.append(await ceiling(context, match, [*sweeps, *grown], rounds))
    if dial.largest:
        results.append(await threshold(context, match, sweeps, grown))
    else:
        context.skip(match.id("threshold"), dial.note)
        results[-1] = replace(
            results[-1], sections=[*results[-1].sections, *success_sections(programme, sweeps)]
        )
    if checked:
        results = [checked, *resting_on(checked, results)]
    results = [result for result in results if context.wants(result.id)]
    if not results:
        return []
    # The round to work is one that goes as the proof says, if there is one.
    models = (point for point in sweeps[0].points if point.works and point.tally.exemplar is not None)
    shown = next(models, sweeps[0].showcase)
    seed = shown.tally.exemplar or shown.tally.winner or context.seed("sweep", 0)
    story = [
        *programme.introduction,
        Paragraph(f"Played against {programme.setting}. {CAVEAT} {programme.range_note}".rstrip()),
        await worked_round(context, "One round", shown.game, "real", seed),
    ]
    notes = [*results[0].notes, *_failures(sweeps), *([dial.note] if dial.largest and dial.note else [])]
    return [replace(results[0], sections=[*story, *results[0].sections], notes=notes), *results[1:]]


def _failures(sweeps: Sequence[Sweep]) -> list[str]:
    notes, total = [], sum((point.tally for swept in sweeps for point in swept.points), Tally())
    if lost := total.rounds - total.finished:
        notes.append(f"Bob lost {lost:,} rounds in which the scheme failed. In the first it {total.failure}")
    if refused := [point.tally for point in sweeps[0].tried if not point.tally.sent]:
        notes.append(f"The scheme did not run at {len(refused)} of the sizes tried: it {refused[-1].failure}")
    return notes


async def _grow(context: Context, match: Match, sweeps: Sequence[Sweep], rounds: int) -> list[Sweep]:
    """Sweeps the further settings, each from the size that worked at the setting before it."""
    growth, played = match.programme.growth, {each.game.label: each for each in sweeps}
    grown, size, rate = [], match.programme.first_size, None
    for game, next_rate in growth.steps if growth else ():
        first = max(1, round(size * next_rate / (rate or next_rate)))
        swept = played.get(game.label) or await sweep(context, _seeded(context, game), rounds, first)
        if swept.start:
            size, rate = swept.start.game.size, next_rate
        if swept.points and game.label not in played:
            grown.append(swept)
    return grown


def _seeded(context: Context, game: Game) -> Game:
    return replace(game, fixed_seed=context.seed("fixed") % 2**31)


async def replay(data: Mapping[str, Any], context: Context) -> Result:
    """Play a witness again: its one round, or fresh rounds where the evidence was a rate."""
    match, game = Match.from_witness(data)
    part, mode, sections = data["part"], data["mode"], []
    require_choice("mode", mode, get_args(Mode))
    if "seed" in data:
        require_int("seed", data["seed"], low=0)
        total = Tally(**await context.call(play_batch, game, mode, [data["seed"]]))
        violated = bool(total.broken)
        summary = (
            "the premise holds and the conclusion fails" if violated else "this round no longer breaks it"
        )
        sections.append(await worked_round(context, "The round", game, mode, data["seed"]))
    else:
        reading = await confirm(context, game, mode)
        total, violated = (
            reading.tally,
            reading.breached if part == "ceiling" else reading.least_rate > game.goal,
        )
        summary = f"Bob won {total.wins} of {total.rounds} fresh rounds: {reading}"
    claims = {shown.part: shown.claim for shown in match.programme.exhibits} | {"sound": game.reduction}
    return Result(
        id=match.id(part),
        verdict="violated" if violated else "pass" if total.finished else "error",
        summary=summary if total.finished else f"the scheme {total.failure}",
        claim=claims.get(part, match.programme.setting),
        source=match.programme.source,
        trials=total.rounds,
        sections=sections,
    )


def checks() -> list[Check]:
    """Every game, against its built-in scheme."""
    return [GameCheck(name) for name in GAMES]


def game_check(name: str, *, scheme: str | None = None, params: Mapping[str, Any] | None = None) -> Check:
    """One game, against ``scheme``: a built-in name, ``file.py:NAME`` or ``package.module:NAME``."""
    entry(name)
    check = GameCheck(name, None if scheme is None else _target(name, scheme), dict(params or {}))
    programme(name, check.target, check.params)
    return check


def _target(game: str, scheme: str) -> Target:
    if ":" not in scheme:
        able = [name for name, entry in built_in_schemes().items() if entry.kind in GAMES[game].kinds]
        if scheme not in able:
            raise InputError(
                f"scheme={scheme!r} cannot play {game}; give file.py:NAME, package.module:NAME or one of: "
                + ", ".join(able)
            )
    return resolve_target(scheme)
