"""Distinct counters, such as HyperLogLog: ``add(key)`` and ``estimate()``."""

import math
import statistics
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from adversaries import sweeps
from adversaries.family import CENTRAL, Member
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import Burst, Model, Scenario, Stream
from schemes.guarantees import Guarantee
from schemes.validation import require_real
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, DEFAULT_CAPACITY, KEY_RANGE, SLACK, Option
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.answers import read_number, read_numbers
from verify.kinds.duels import Duel
from verify.kinds.grading import REFUTES, Scoring
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream import StreamKind
from verify.kinds.stream_trials import Asked, Fault
from verify.running.outcome import Outcome, TargetFailedError
from verify.scripts.pieces import streams as pieces
from verify.statistics import Mean

STD_ERROR = Option(
    "std_error",
    "params",
    "FLOAT",
    "The root mean square of a distinct counter's relative error.",
    partial(require_real, high=1),
)

_EVERY_COUNT = 1500
_MOST_SIFTED, _FEWEST_CHOSEN = 20_000, 30
_DIAGNOSIS_TRIALS, _DIAGNOSIS_CALLS = 60, 600_000


@dataclass(frozen=True, kw_only=True)
class DistinctGuarantee(Guarantee):
    """Within 1±ε of the number of distinct keys."""

    tag = "distinct"
    eps: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_real("eps", self.eps, high=1)


@dataclass(frozen=True, kw_only=True)
class StandardErrorGuarantee(Guarantee):
    """At every count, the relative error has a root mean square of at most ``slack`` times ``std_error``."""

    tag = "distinct-std-error"
    std_error: float
    slack: float = 1.25

    def __str__(self) -> str:
        return f"distinct with a slack of {self.slack:g}"


@dataclass(frozen=True, kw_only=True)
class DistinctSpace(StreamSpace):
    def crowd(self, script: Builder, group: int) -> None:
        top = min(self.top, script.room, 600 if group > 1 else self.top)
        sweeps.staircase(script, script.fresh(top), sweeps.ladder(top, least=20, step=3))


def _counts(space: DistinctSpace) -> Iterator[Member[Stream]]:
    def write(script: Builder, stops: Sequence[int]) -> None:
        sweeps.staircase(script, script.fresh(stops[-1]), stops)

    # Few questions, so that there can be many trials: an estimator's bias is small beside its noise.
    for top in sweeps.ladder(space.top, least=30, step=25):
        stops = sorted({max(round(top * 0.8**step), 1) for step in range(16)})
        yield space.member(
            f"{stops[0]:,} to {top:,} random keys", write, stops, share=CENTRAL if top == space.top else 2
        )
    every = min(space.top, _EVERY_COUNT)
    yield space.member(f"every count up to {every:,}", write, range(1, every + 1))


def _sifted(kind: StreamKind, claim: Claim, seed: int, effort: int, *, movers: bool) -> Bout[Stream]:
    """Watch which keys raise one object's estimate, and give a new object only those, or only the others."""
    duel, allowed = Duel(kind, claim, seed), _allowed(claim)
    keys = duel.keys(min(duel.space.top, effort * _MOST_SIFTED))
    chosen: list[Any] = []

    def asked_anew() -> Asked:
        duel.new()
        duel.put(chosen)
        return Asked(Stream(Scenario(()), ()), Burst(0, "ask"), len(chosen), duel.ask())

    last: float = 0
    for start, stop in pairwise([0, *sweeps.ladder(len(keys), least=100, step=2)]):
        estimates = read_numbers(duel.watch([[key] for key in keys[start:stop]]))
        for key, estimate in zip(keys[start:stop], estimates, strict=True):
            chosen += [key] * ((estimate > last) == movers)
            last = estimate
        if len(chosen) >= _FEWEST_CHOSEN and abs(_error(asked_anew())) > min(2 * allowed, (1 + allowed) / 2):
            break
    # Not the object that ended the search: where each draws its own hashes, that one was only unlucky.
    asked = asked_anew()
    ratio, mean = abs(_error(asked)) / allowed * (1 - 1e-9), kind.mean(claim)
    cause, detail, _ = kind.fault(claim, asked, 0) if ratio > 1 else Fault("", "")
    loss = mean.loss(min(ratio, 1e6)) if mean else float(ratio > 1)
    return duel.ended(Outcome(loss=loss, ratio=ratio, cause=cause, detail=detail))


class DistinctKind(StreamKind):
    guarantee_types = (DistinctGuarantee, StandardErrorGuarantee)
    space_type = DistinctSpace
    numeric = True
    methods = ("add(key)", "estimate()")
    promises: Mapping[str, str] = {
        "distinct": "within 1±ε of the number of distinct keys, or with --std-error that root mean square"
    }
    options = (CAPACITY, STD_ERROR, SLACK, KEY_RANGE)
    input_shape = ("capacity",)
    attacks: Mapping[str, str] = {
        "counts": "bias and spread at each count, since estimators change regime along the way",
        **sweeps.ATTACKS,
    }
    adaptive_attacks: Mapping[str, AdaptiveAttack] = {
        "inflate": AdaptiveAttack(
            "only the keys that raised another object's estimate", partial(_sifted, movers=True)
        ),
        "hide": AdaptiveAttack(
            "only the keys that left another object's estimate alone", partial(_sifted, movers=False)
        ),
    }

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        if ("eps" in params) == ("std_error" in params):
            raise InputError("--guarantee distinct needs either --eps or --std-error")
        if "eps" in params:
            return DistinctGuarantee(eps=params.eps, delta=params.delta)
        return StandardErrorGuarantee(std_error=params["std_error"], delta=params.delta)

    def completed(self, claim: Claim) -> Claim:
        capacity = claim.params.get("capacity", DEFAULT_CAPACITY)
        return super().completed(replace(claim, params=claim.params | {"capacity": capacity}))

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        return {"capacity": claim.params.capacity}

    def own_members(self, space: DistinctSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return {"counts": _counts(space)}

    def mean(self, claim: Claim) -> Mean | None:
        if isinstance(claim.guarantee, StandardErrorGuarantee):
            return Mean("root mean square error", _allowed(claim), power=2, threshold=0.2)
        return None

    def truth(self, claim: Claim, model: Model, run: Burst) -> int:
        return len(model.bags[run.object].counts)

    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        if isinstance(asked.answers[0], float) and not math.isfinite(asked.answers[0]) and self.mean(claim):
            return [REFUTES]  # However rare it is, the mean square is infinite.
        error = abs(_error(asked))
        # One fixed hash value may be an unlucky one, but the key must not be lost.
        excused = (
            asked.stream.script.pinned and not self.space(claim).seeded and (error < 0.75 or asked.truth > 1)
        )
        return [0.0 if excused else error / _allowed(claim) * (1 - 1e-9)]

    def scoring(self, claim: Claim, script: Scenario, *, whole: bool) -> Scoring | None:
        if script.pinned and not self.space(claim).seeded:
            return None
        counts = np.array(self.truths(claim, script), float)
        return Scoring(counts, np.maximum(counts, 1) * _allowed(claim) / (1 - 1e-9))

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        return pieces.distinct_count, {"error": _allowed(claim), "mean_square": bool(self.mean(claim))}

    def fault(self, claim: Claim, asked: Asked, place: int) -> Fault:
        if self.ratios(claim, asked) == [REFUTES]:
            return Fault("returned NaN or infinity", f"{asked.truth:,} distinct keys read {asked.answers[0]}")
        told = f"{asked.truth:,} distinct keys read {read_number(asked.answers[0]):,.6g}"
        return Fault(
            "error above the bound", f"{told}, off by {_error(asked):+.1%}, allowed {_allowed(claim):.1%}"
        )

    def diagnose(self, claim: Claim, instance: Stream, seed: int) -> str:
        errors, rng = [], np.random.default_rng(seed)
        for trial in range(min(_DIAGNOSIS_TRIALS, max(_DIAGNOSIS_CALLS // self.calls(claim, instance), 12))):
            with suppress(TargetFailedError):
                played = self.asked(
                    claim, self.redrawn(claim, instance, rng), seed + trial, self.player(claim)
                )
                errors.append([_error(asked) for asked in played if asked and asked.run.action == "ask"])
        columns = [column for column in zip(*errors, strict=False) if len(column) > 1]
        if not columns:
            return ""
        worst = max(columns, key=lambda column: statistics.fmean(error**2 for error in column))
        bias, spread = statistics.fmean(worst), statistics.stdev(worst)
        blame = "bias" if abs(bias) > spread else "spread"
        return (
            f"The fault is mostly {blame}: over {len(worst)} draws, a bias of {bias:+.1%} and a spread of "
            f"{spread:.1%}."
        )


def _allowed(claim: Claim) -> float:
    guarantee = claim.guarantee
    if isinstance(guarantee, StandardErrorGuarantee):
        return guarantee.slack * guarantee.std_error
    assert isinstance(guarantee, DistinctGuarantee)
    return guarantee.eps


def _error(asked: Asked) -> float:
    return float(min(read_number(asked.answers[0]) - asked.truth, 1e100) / max(asked.truth, 1))
