"""Does the ceiling hold? What Bob provably received is set beside what the message can carry."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from verify.games.game import Game, figure
from verify.games.rounds import Mode, Tally, tally
from verify.games.sweep import CONFIRMING_ROUNDS, LEVEL, Point, Sweep
from verify.games.witness import Match
from verify.results import Paragraph, Result, Table
from verify.running.context import Context
from verify.statistics import binomial_interval

_MOST_CONFIRMED = 3

_HOW = (
    "A lower confidence bound on Bob's rate of wins says what he has provably received. In the row marked as "
    "cut, Alice measures as usual but no bytes arrive: whatever Bob still learns came by a side channel."
)


@dataclass(frozen=True)
class Reading:
    game: Game
    mode: Mode
    tally: Tally
    level: float = LEVEL

    @property
    def least_rate(self) -> float:
        return binomial_interval(self.tally.wins, self.tally.rounds, self.level)[0]

    @property
    def received(self) -> float:
        return self.game.received(self.least_rate)

    @property
    def capacity(self) -> float:
        return self.game.capacity(self.tally.measurements, self.tally.bits)

    @property
    def binds(self) -> bool:
        """Whether the message is too short for Bob to reach the goal."""
        return self.capacity < self.game.received(self.game.goal)

    @property
    def breached(self) -> bool:
        return self.received > self.capacity

    def __str__(self) -> str:
        message = "a cut wire" if self.mode == "cut" else f"{self.tally.measurements:,} measurements"
        amounts = f"{figure(self.received)} against a ceiling of {figure(self.capacity)}"
        return f"{amounts} ({self.game.unit}) with {message}"


async def confirm(context: Context, game: Game, mode: Mode) -> Reading:
    fresh = await tally(context, game, mode, "confirm", CONFIRMING_ROUNDS)
    return Reading(game, mode, fresh, context.false_alarm)


def cut_rounds(game: Game, rounds: int) -> int:
    """Twice the rounds in which an unbeaten Bob shows a side channel. That is many if he can guess well."""
    while rounds < CONFIRMING_ROUNDS and game.received(LEVEL ** (2 / rounds)) <= game.capacity(0, 0):
        rounds *= 2
    return rounds


async def ceiling(context: Context, match: Match, sweeps: Sequence[Sweep], rounds: int) -> Result:
    game = sweeps[0].showcase.game
    readings = [Reading(game, "cut", await tally(context, game, "cut", "cut", cut_rounds(game, rounds)))]
    points: list[Point] = [point for sweep in sweeps for point in sweep.points]
    readings += [Reading(point.game, "real", point.tally) for point in points]
    trials = sum(reading.tally.rounds for reading in readings)
    doubtful = []
    suspects = sorted((r for r in readings if r.breached), key=lambda r: r.capacity - r.received)
    for suspect in suspects[:_MOST_CONFIRMED]:
        # The sizes were chosen by looking, so only fresh rounds are evidence.
        fresh = await confirm(context, suspect.game, suspect.mode)
        readings[readings.index(suspect)] = replace(fresh, level=LEVEL)
        trials += fresh.tally.rounds
        if fresh.breached:
            return Result(
                id=match.id("ceiling"),
                verdict="violated",
                summary=f"Bob provably received more than the message can carry: {fresh}",
                claim=_claim(game),
                trials=trials,
                witness=match.witness(context, "ceiling", fresh.game, mode=fresh.mode),
                notes=["Something passes beside the message, or the measurements are not linear."],
                sections=[Paragraph(_HOW), _table(game, [fresh])],
            )
        if replace(fresh, level=LEVEL).breached:
            doubtful.append(replace(fresh, level=LEVEL))
    # The table is of the first curve that a lower bound applies to.
    shown = next((sweep.game for sweep in sweeps if sweep.showcase.floor), game)
    rows = [readings[0], *(reading for reading in readings[1:] if reading.game.label == shown.label)]
    informed = [reading for reading in readings if reading.received]
    result = Result(
        id=match.id("ceiling"),
        verdict="inconclusive",
        summary="Bob won too seldom to have provably received anything, so the ceiling was not tested",
        claim=_claim(game),
        vacuous=bool(informed) and all(r.game.vacuous(r.tally.measurements) for r in informed),
        trials=trials,
        sections=[Paragraph(_HOW), _table(shown, rows)],
    )
    if doubtful:
        return replace(result, summary=f"exceeded at 99% confidence, but not beyond doubt: {doubtful[0]}")
    if not informed:
        return result
    nearest = max(informed, key=lambda r: r.received / r.capacity if r.capacity else 0.0)
    binding = sum(reading.binds for reading in readings[1:])
    summary = f"held with the wire cut and at {len(points)} size{'s' if len(points) > 1 else ''}"
    summary += f", {binding} of them too small to carry a win" if binding else ""
    return replace(result, verdict="pass", summary=f"{summary}; nearest, {nearest}")


def _claim(game: Game) -> str:
    return f"What Bob provably received never exceeds what the message can carry ({game.unit})."


def _rounded(value: float) -> int | float:
    return round(value) if value >= 100 else round(float(value), 3 if value < 1 else 1)


def _table(game: Game, readings: Sequence[Reading]) -> Table:
    rows: list[list[str | int | float]] = [
        [
            "cut" if reading.mode == "cut" else reading.tally.measurements,
            reading.tally.bits // 8,
            f"{reading.tally.wins} of {reading.tally.rounds}",
            _rounded(reading.received),
            _rounded(reading.capacity),
        ]
        for reading in readings
    ]
    columns = ["Measurements", "Bytes", "Wins", f"Received ({game.unit})", f"Ceiling ({game.unit})"]
    return Table(f"The ceiling ({game.label})", columns, rows)
