"""Tells, from the state of a target's objects, whether each draws hashes of its own."""

import pickle
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from verify.running import guard
from verify.running.outcome import TargetFailedError
from verify.targets.player import Calls, Player

State = dict[str, bytes | None]


def hides_a_salt(new_player: Callable[[], Player], program: Sequence[Calls], number: int) -> bool:
    """Whether two objects start out different, and are then changed differently by the same program.

    A salt from the system does that even while every answer is exact, and a timestamp does not.
    """
    built = next(place for place, calls in enumerate(program) if calls.object == number) + 1
    players = new_player(), new_player()

    def states_after(calls: Sequence[Calls]) -> list[State]:
        for player in players:
            player.play(calls)
        return [_state(player.objects[number]) for player in players]

    try:
        before = states_after(program[:built])
        if before[0] == before[1] and None not in before[0].values():
            return False
        first, second = (
            new.items() - old.items() for old, new in zip(before, states_after(program[built:]), strict=True)
        )
        return first != second
    finally:
        for player in players:
            player.clear()


def _state(built: Any) -> State:
    """Each attribute as bytes; None where it cannot be pickled, as much compiled state cannot."""
    found: State = {}
    for name, value in getattr(built, "__dict__", {"": built}).items():
        found[name] = None
        with suppress(TargetFailedError):
            found[name] = guard.call(pickle.dumps, value)
    return found
