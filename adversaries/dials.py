"""Lets Hypothesis draw and shrink whatever is made of whole numbers, as a function of a seed alone."""

from collections.abc import Callable
from contextlib import suppress
from random import Random
from typing import TYPE_CHECKING, Any, TypeVar

# Hypothesis is imported when it is first needed, which in most processes is never.
if TYPE_CHECKING:
    from hypothesis.strategies import SearchStrategy

Made = TypeVar("Made")
#: Gives a whole number from 0, which is to mean the plainest choice, up to its argument.
Dial = Callable[[int], int]

#: With this overshoot most dials are at their top, so that most variants of a failing example still fail.
NEAR_THE_TOP = 20
# Hypothesis likes to draw the constants of whichever modules are loaded. None is this large.
_FAR = 3**70


class _Ended(BaseException):
    """Hypothesis would take an ``Exception`` for a failing example, and shrink that."""


def dialled(make: Callable[[Dial], Made], overshoot: int = 1) -> "SearchStrategy[Made]":
    """What ``make`` gives. Each dial is drawn from ``overshoot`` times its range, and stops at its top."""
    from hypothesis import strategies

    @strategies.composite
    def made(draw: Any) -> Made:
        return make(lambda top: min(draw(strategies.integers(_FAR, _FAR + overshoot * top)) - _FAR, top))

    return made()


def plainest(
    strategy: "SearchStrategy[Made]",
    wanted: Callable[[Made], bool],
    seed: int,
    tries: int,
    spent: Callable[[], bool] = lambda: False,
) -> Made | None:
    """One of ``tries`` examples that is ``wanted``, shrunk until the budget is ``spent``; or None."""
    from hypothesis import HealthCheck, Phase, errors, find, settings

    found, trouble = [], []

    def condition(example: Made) -> bool:
        try:
            if is_wanted := wanted(example):
                found.append(example)
        except Exception as error:
            trouble.append(error)
        if trouble or spent():
            raise _Ended
        return is_wanted

    how = settings(
        database=None,
        deadline=None,
        max_examples=tries,
        phases=(Phase.generate, Phase.shrink),
        suppress_health_check=list(HealthCheck),
    )
    with suppress(errors.NoSuchExample, _Ended):
        return find(strategy, condition, settings=how, random=Random(seed))
    if trouble:
        raise trouble[0]
    return found[-1] if found else None
