"""A long trial as a stand-alone script plays it."""

import math
from typing import Any

from verify.judging import UnusableError
from verify.scale.trial import LongTrial
from verify.scripts.pieces import CLAIM
from verify.scripts.pieces.streams import new_player


def play_long(recipe: Any, seed: int, stream: Any) -> tuple[float, str]:
    """The loss of the chosen question at the last stop. With none chosen, only a failed call is a loss."""
    player, worst = new_player(), None
    try:
        for questions in LongTrial(recipe, seed, stream(recipe, seed), player).stops():
            if worst := next((grade for grades in questions for grade in grades if grade.refutes), None):
                return math.inf, f"{worst.cause}: {worst.detail}"
    except UnusableError as unusable:
        worst = unusable.args[0]
        return math.inf if worst.refutes else 1, f"{worst.cause}: {worst.detail}"
    finally:
        player.clear()
    if CLAIM["question"] is None:
        return 0, ""
    worst = max(grades := questions[CLAIM["question"]], key=lambda grade: grade.ratio)
    if CLAIM["power"]:  # The promise is about an average.
        return CLAIM["allowed"] * min(worst.ratio, 1e6) ** CLAIM["power"], worst.detail
    return sum(grade.ratio > 1 for grade in grades) / len(grades), worst.detail
