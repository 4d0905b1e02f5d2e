"""Distinct counters, such as HyperLogLog: ``add(key)`` and ``estimate()``."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any

from adversaries import sweeps
from adversaries.distinct import DistinctSpace
from adversaries.streams import Bag, Stream
from schemes.guarantees import (
    Guarantee,
)
from schemes.validation import require_real
from verify.claims.claim import Claim
from verify.claims.options import (
    CAPACITY,
    DEFAULT_CAPACITY,
    KEY_RANGE,
    SLACK,
    Option,
)
from verify.claims.params import Params
from verify.errors import InputError
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream_engine.duels import Duel
from verify.kinds.streams.bounds import bounds
from verify.running.outcome import Outcome
from verify.statistics import Mean
from verify.streams.declaration import Moment, Question, StreamKind
from verify.streams.judging import (
    Grade,
    compare,
    near,
    off,
    real,
)
from verify.text import percent

STD_ERROR = Option(
    "std_error",
    "params",
    "FLOAT",
    "The root mean square of a distinct counter's relative error.",
    partial(require_real, high=1),
)

_MOST_SIFTED, _FEWEST_CHOSEN = 20_000, 30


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


def _guarantee(name: str, params: Params) -> Guarantee:
    if ("eps" in params) == ("std_error" in params):
        raise InputError("--guarantee distinct needs either --eps or --std-error")
    if "eps" in params:
        return DistinctGuarantee(eps=params.eps, delta=params.delta)
    return StandardErrorGuarantee(std_error=params["std_error"], delta=params.delta)


def _allowed(claim: Claim) -> float:
    guarantee = claim.guarantee
    if isinstance(guarantee, StandardErrorGuarantee):
        return guarantee.slack * guarantee.std_error
    assert isinstance(guarantee, DistinctGuarantee)
    return guarantee.eps


def _mean(claim: Claim) -> Mean | None:
    if isinstance(claim.guarantee, StandardErrorGuarantee):
        return Mean("root mean square error", _allowed(claim), power=2, threshold=0.2)
    return None


def _size(moment: Moment, size: int, whole: int, told: str) -> dict[str, Any]:
    """A set of this ``size``, with an error relative to the size of a ``whole``."""
    expected = near([size], max(whole, 1) * _allowed(moment.claim) / (1 - 1e-9), unit=max(whole, 1))
    more = {"fixed_luck": moment.fixed_luck, "needs_judge": moment.fixed_luck, "told": told}
    return expected | more | {"mean_square": _mean(moment.claim) is not None}


def _true_count(moment: Moment) -> dict[str, Any]:
    count = len(moment.state.counts)
    return _size(moment, count, count, f"{count:,} distinct {'key reads' if count == 1 else 'keys read'}")


def _true_overlap(shared: bool, moment: Moment) -> dict[str, Any]:
    mine, theirs = moment.state.counts.keys(), moment.other.counts.keys()
    common = len(mine & theirs)
    told = f"sets of {len(mine):,} and {len(theirs):,} keys have {common:,} in common, and it reads"
    return _size(moment, common if shared else len(mine) - common, len(mine) + len(theirs) - common, told)


def judge_size(_: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    answer: Any = answers[0]
    is_number = isinstance(answer, Real)
    if expected["mean_square"] and is_number and not -math.inf < answer < math.inf:
        # However rare that is, there is no finite mean square.
        yield off("returned NaN or infinity", f"{expected['told']} {answer}", True)
        return
    grade = compare(answer := real(answer), expected["truths"][0], expected)
    error, allowed = grade.error or 0.0, percent(expected["allowed"] / expected["unit"])
    told = f"{expected['told']} {answer:,.6g}, off by {percent(error, signed=True)}, allowed {allowed}"
    # One fixed hash value may be an unlucky one, but a key that is alone must not be lost.
    excused = expected["fixed_luck"] and (abs(error) < 0.75 or expected["unit"] > 1)
    yield grade._replace(ratio=0.0 if excused else grade.ratio, detail=told)


def _bias_or_spread(grades: Sequence[Grade]) -> str:
    errors = [grade.error or 0.0 for grade in grades]
    bias, spread = statistics.fmean(errors), statistics.stdev(errors)
    return (
        f"The fault is mostly {'bias' if abs(bias) > spread else 'spread'}: over {len(errors)} draws, a "
        f"bias of {percent(bias, signed=True)} and a spread of {percent(spread)}."
    )


def _sifted(kind: Any, claim: Claim, seed: int, effort: int, *, movers: bool) -> Bout[Stream]:
    """Watch which keys raise one object's estimate, and give a new object only those, or only the others."""
    duel, allowed = Duel(kind.setting(claim), seed), _allowed(claim)
    keys = duel.keys(min(duel.space.top, effort * _MOST_SIFTED))
    chosen: list[Any] = []

    def asked_anew() -> Outcome:
        duel.new()
        duel.put(chosen)
        return duel.judged(Bag(dict.fromkeys(range(len(chosen)), 1)), [None], duel.ask())

    last: float = 0
    for start, stop in pairwise([0, *sweeps.ladder(len(keys), least=100, step=2)]):
        for key, estimate in zip(keys[start:stop], map(real, duel.watch(keys[start:stop])), strict=True):
            if (estimate > last) == movers:
                chosen.append(key)
            last = estimate
        if len(chosen) >= _FEWEST_CHOSEN and (asked_anew().ratio or 0) > min(2, (1 + allowed) / 2 / allowed):
            break
    # Not the object that ended the search: where each draws its own hashes, that one was only unlucky.
    return duel.ended(asked_anew())


_sized = partial(Question, judge=judge_size, mean=_mean, grades_as_near=True, diagnose=_bias_or_spread)
_overlap = partial(
    _sized,
    ask="overlap",
    promise="the size of that set, within the claim's error times the union's size; neither object changes",
    changes_nothing=True,
)

DISTINCT = StreamKind(
    promises={
        "distinct": "within 1±ε of the number of distinct keys, or with --std-error that root mean square"
    },
    update="add(key)",
    questions=[
        _sized("estimate()", _true_count, unit=lambda claim: "relative error"),
        bounds("bounds()"),
        _overlap("intersection(other)", partial(_true_overlap, True)),
        _overlap("without(other)", partial(_true_overlap, False)),
    ],
    guarantee_types=(DistinctGuarantee, StandardErrorGuarantee),
    guarantee=_guarantee,
    options=(CAPACITY, STD_ERROR, SLACK, KEY_RANGE),
    defaults=lambda params: {"capacity": DEFAULT_CAPACITY},
    space=DistinctSpace,
    space_fields=lambda claim: {"capacity": claim.params.capacity},
    adaptive_attacks={
        "inflate": AdaptiveAttack(
            "only the keys that raised another object's estimate", partial(_sifted, movers=True)
        ),
        "hide": AdaptiveAttack(
            "only the keys that left another object's estimate alone", partial(_sifted, movers=False)
        ),
    },
)
