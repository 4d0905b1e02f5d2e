"""The jobs that a survey sends to workers. Their replies are JSON."""

from collections.abc import Sequence
from typing import Any

from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.measuring.gauge import Gauge, Input
from verify.measuring.stream_gauge import StreamGauge


def gauge_of(claim: Claim) -> Gauge:
    kind = kind_of(claim)
    return StreamGauge(kind, claim) if isinstance(kind, DeclaredKind) else Gauge(kind, claim)


def named(claim: Claim, parameters: Sequence[str]) -> list[str]:
    return [name for name in parameters if claim.target.names(name)]


def hard_inputs(claim: Claim) -> list[dict[str, Any]]:
    return [vars(each) for each in gauge_of(claim).hard_inputs()]


def legs(claim: Claim, given: Input, even: bool) -> list[dict[str, Any]]:
    return [vars(leg) for leg in gauge_of(claim).legs(given, even=even)]


def play(claim: Claim, given: Input, counts: Sequence[int], seeds: Sequence[int]) -> list[dict[str, Any]]:
    """The readings of all the trials, without their empty fields."""
    trials = gauge_of(claim).play(given, counts, seeds)
    return [{name: part for name, part in vars(each).items() if part} for trial in trials for each in trial]


def try_out(claim: Claim, given: Input, seeds: Sequence[int], most_calls: int) -> list[dict[str, Any]]:
    """As ``play``, on the leg where inputs are compared, and with as many seeds as the calls allow."""
    leg = gauge_of(claim).trial_leg(given)
    return play(claim, given, leg.counts, seeds[: max(most_calls // leg.calls, 1)]) if leg else []
