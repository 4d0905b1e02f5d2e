"""Quantile sketches: ``add(value)`` and ``quantile(q)``."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from adversaries import laws, sweeps
from adversaries.family import Member, Rng
from adversaries.keys import PLAIN, Style
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, Bag, Burst, Model, Stream
from schemes.guarantees import DEFAULT_RTOL, Guarantee
from schemes.validation import ParameterError, require_real
from schemes.vectors import Floats
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, DEFAULT_CAPACITY, SIGNS, WEIGHTS, Option, smaller_scales
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.answers import read_numbers
from verify.kinds.grading import relative
from verify.kinds.stream import StreamKind, weights_of
from verify.kinds.stream_trials import Asked, Fault
from verify.scripts.pieces import streams as pieces

_USUAL = (0.5, 0.0, 1.0, 0.01, 0.1, 0.25, 0.75, 0.9, 0.99, 0.001, 0.999, 0.37, 0.63)
_PLENTY = 2**40


def _quantiles(name: str, value: Any) -> tuple[float, ...]:
    try:
        parts = (
            value.split(",")
            if isinstance(value, str)
            else [value]
            if isinstance(value, float | int)
            else value
        )
        found = tuple(map(float, parts))
    except (TypeError, ValueError):
        found = ()
    if not found or not all(0 <= q <= 1 for q in found):
        raise ParameterError(f"{name}={value!r} must be numbers from 0 to 1, such as 0.5,0.99")
    return found


QUANTILES = Option("quantiles", "guarantee", "Q,Q…", "The only quantiles that are promised.", _quantiles)


@dataclass(frozen=True, kw_only=True)
class RankGuarantee(Guarantee):
    """The answer's rank is within ε of q."""

    tag = "rank"
    eps: float
    #: Empty for every q.
    quantiles: tuple[float, ...] = ()
    rtol: float = DEFAULT_RTOL

    def __post_init__(self) -> None:
        super().__post_init__()
        require_real("eps", self.eps, high=1)

    def __str__(self) -> str:
        return self.tag + f" at q={','.join(f'{q:g}' for q in self.quantiles)}" * bool(self.quantiles)


@dataclass(frozen=True, kw_only=True)
class RelativeGuarantee(RankGuarantee):
    """The answer is within 1±ε of a value of that rank, under any usual convention for ranks."""

    tag = "relative"


def _even(count: int, rng: Rng) -> Floats:
    return rng.uniform(1, 1000, count)


def _arranged(order: Callable[[int, Rng], Any], count: int, rng: Rng) -> Floats:
    return np.sort(_even(count, rng))[order(count, rng)]  # type: ignore[no-any-return]


def _inwards(count: int, rng: Rng) -> Any:
    steps = np.arange(count)
    return np.where(steps % 2, count - 1 - steps // 2, steps // 2)


def _teeth(length: int, count: int, rng: Rng) -> Any:
    return np.argsort(np.argsort(np.arange(count) % length, kind="stable"))


def _spread(low: float, high: float, count: int, rng: Rng) -> Floats:
    return np.asarray(np.exp(rng.uniform(np.log(low), np.log(high), count)))


def _signed(values: Floats, rng: Rng) -> Floats:
    return np.where(rng.random(len(values)) < 0.5, values, -values)


def _halves(count: int) -> Floats:
    return np.where(np.arange(count) < count // 2, -1.0, 1.0)


_ORDERS: dict[str, Callable[[int, Rng], Floats]] = {
    "rising values": partial(_arranged, lambda count, rng: slice(None)),
    "falling values": partial(_arranged, lambda count, rng: slice(None, None, -1)),
    "values that zigzag inwards": partial(_arranged, _inwards),
    "values that zigzag outwards": partial(_arranged, lambda count, rng: _inwards(count, rng)[::-1]),
    **{
        f"a sawtooth of period {period}": partial(_arranged, partial(_teeth, period))
        for period in (2, 16, 100)
    },
    "values that drift upwards": lambda count, rng: np.linspace(1, 3000, count) + _even(count, rng),
    "values that jump down halfway": lambda count, rng: (
        _even(count, rng) + 1e4 * (np.arange(count) < count / 2)
    ),
    "a random walk": lambda count, rng: 10 + np.abs(np.cumsum(rng.standard_normal(count))),
}
_TIES: dict[str, Callable[[int, Rng], Floats]] = {
    "one value": lambda count, rng: np.full(count, _even(1, rng)[0]),
    **{
        f"{many} values": partial(lambda many, count, rng: rng.choice(_even(many, rng), count), many)
        for many in (2, 7, 60)
    },
    "sorted runs of ten values": lambda count, rng: np.sort(rng.choice(_even(10, rng), count)),
    "one value in half of the places": lambda count, rng: np.where(
        rng.random(count) < 0.5, 300, _even(count, rng)
    ),
    "small whole numbers": lambda count, rng: rng.geometric(0.2, count).astype(float),
}
_SIGNS: dict[str, Callable[[int, Rng], Floats]] = {
    "negative values": lambda count, rng: -_even(count, rng),
    "values of both signs": lambda count, rng: _signed(_even(count, rng), rng),
    "negative values, then positive ones": lambda count, rng: _even(count, rng) * _halves(count),
    "positive values, then negative ones": lambda count, rng: _even(count, rng) * -_halves(count),
    "zeros alone": lambda count, rng: np.zeros(count),
    "zeros among positive values": lambda count, rng: _even(count, rng) * (rng.random(count) < 0.6),
    "zeros among both signs": lambda count, rng: _signed(_even(count, rng), rng) * (rng.random(count) < 0.7),
}


@dataclass(frozen=True, kw_only=True)
class QuantileSpace(StreamSpace):
    """Its keys are values, which need not differ. Single precision holds each of them exactly."""

    itemised: ClassVar[bool] = True
    ask_cost: ClassVar[int] = 40
    hardest = ("orders", "ties", "weights")

    quantiles: tuple[float, ...] = ()

    @cached_property
    def styles(self) -> Mapping[str, Style]:
        low, high = self.domain.scale
        sources = {"orders": _ORDERS, "ties": _TIES, "signs": _SIGNS if self.domain.signs == "any" else {}}
        found = {PLAIN: self._style("", _even)}
        found |= {
            label: self._style(name, draw) for name, draws in sources.items() for label, draw in draws.items()
        }
        bands = {
            "the whole scale": (low, high),
            "the smallest": (low, 30 * low),
            "the largest": (high / 30, high),
        }
        for name, band in {**bands, "0.001 to 1": (1e-3, 1.0), "a narrow band": (1000.0, 1001.0)}.items():
            found[f"values from {name}"] = self._style("scales", partial(_spread, *band))
        if self.domain.signs == "any":
            both = self._style("scales", lambda count, rng: _signed(_spread(low, high, count, rng), rng))
            found["both signs over the whole scale"] = both
        found["a heavy tail"] = self._style("scales", lambda count, rng: 1 + rng.pareto(0.8, count))
        return found

    def _style(self, family: str, source: Callable[[int, Rng], Floats]) -> Style:
        low, high = self.domain.scale

        def draw(count: int, rng: Rng) -> list[float]:
            values = source(count, rng)
            sizes = np.abs(values[values != 0])
            if len(sizes):
                sizes = np.abs(values) * max(min(1.0, high / sizes.max()), low / sizes.min())
                single = np.clip(sizes, low * (1 + 1e-6), high * (1 - 1e-6))
                single = single.astype(np.float32).astype(float) if low > 1e-37 and high < 1e38 else single
                values = np.sign(values) * np.clip(single, low, high)
            return values.tolist()  # type: ignore[no-any-return]

        return Style(family, draw, _PLENTY)

    def holds(self, key: Any) -> bool:
        low, high = self.domain.scale
        return bool((key == 0 or low <= abs(key) <= high) and (key > 0 or self.domain.signs == "any"))

    def special_keys(self) -> Sequence[Any]:
        return ()

    @property
    def longest(self) -> int:
        return min(super().longest, self.reach)

    def fits(self, bag: Bag, roles: Iterable[int], updates: int) -> bool:
        return bag.updates + updates <= self.reach

    def allows(self, model: Model, run: Burst) -> bool:
        if run.action in QUESTIONS:
            return bool(run.numbers and model.bags[run.object].updates)
        return super().allows(model, run)

    def adapt(self, runs: Sequence[Burst]) -> Iterator[Burst]:
        """Where a script asks often, each question names a few quantiles in turn."""
        wanted = self.quantiles or _USUAL
        count = len(wanted) if sum(run.action in QUESTIONS for run in runs) <= 16 else min(len(wanted), 4)
        turn = 0
        for run in runs:
            if run.action in QUESTIONS and not run.numbers:
                run = replace(run, numbers=[wanted[(turn + step) % len(wanted)] for step in range(count)])
                turn += count
            yield run

    def crowd(self, script: Builder, group: int, top: int | None = None) -> None:
        top = top or self.top
        stops = sorted({max(top * tenths // 10, 1) for tenths in (3, 7, 10)})
        sweeps.staircase(script, script.fresh(top), stops)


def _styled(space: QuantileSpace, family: str) -> Iterator[Member[Stream]]:
    for label, style in space.styles.items():
        for top in sweeps.ladder(space.top, least=10, step=25) if style.family == family else ():
            yield space.member(f"{label}, {top:,} in all", space.crowd, 1, top, style=label, share=0.3)


def _values(space: QuantileSpace) -> Iterator[Member[Stream]]:
    def fine(script: Builder, count: int) -> None:
        script.put(script.fresh(count))
        script.runs.append(Burst(0, "ask", numbers=space.quantiles or [step / 40 for step in range(41)]))

    for count in sweeps.ladder(space.top, least=3, step=6):
        yield space.member(f"{count:,} random values", fine, count, share=4 if count == space.top else 1)


def _weights(space: QuantileSpace) -> Iterator[Member[Stream]]:
    def write(script: Builder, count: int, low: float, high: float, rising: bool) -> None:
        weights = np.geomspace(low, high, count) if rising else _spread(low, high, count, script.rng)
        script.put(
            script.fresh(count),
            (weights if space.weights == "real" else weights.round().astype(int)).tolist(),
        )
        script.ask()

    bands = [
        (2, 2),
        (1, 100),
        (1e4, 1e6),
        *[(0.001, 0.001), (0.5, 0.5), (0.01, 10)] * (space.weights == "real"),
    ]
    for low, high in bands if space.weighted else ():
        for count in dict.fromkeys(min(count, space.top) for count in (5, 1000)):
            for style in (PLAIN, "rising values"):
                label = f"{count:,} {style.replace('keys', 'values')} with weights from {low:g} to {high:g}"
                yield space.member(label, write, count, low, high, style != PLAIN, style=style, share=0.3)


def _unequal_shards(space: QuantileSpace) -> Iterator[Member[Stream]]:
    def write(script: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            script.put(script.fresh(size), to=(shard := script.new()))
            script.merge(0, shard)
        script.ask()

    top = space.top
    cuts = {
        "a small shard and a large": (0.1, 0.9),
        "a large shard and a small": (0.9, 0.1),
        "20 shards": (0.05,) * 20,
    }
    for (label, shares), style in (
        (cut, style) for cut in cuts.items() for style in ("rising values", "falling values")
    ):
        for total in sweeps.ladder(top, least=100) if space.merges else ():
            sizes = [int(share * total) for share in shares]
            yield space.member(f"{label} of {total:,} {style}", write, sizes, style=style, share=0.3)


class QuantileKind(StreamKind):
    guarantee_types = (RankGuarantee, RelativeGuarantee)
    space_type = QuantileSpace
    methods = ("add(value)", "quantile(q)")
    promises: Mapping[str, str] = {
        "rank": "the answer's rank is within ε of q",
        "relative": "the answer is within 1±ε of a value of that rank",
    }
    options = (CAPACITY, QUANTILES, SIGNS, WEIGHTS)
    input_shape = ("capacity",)
    hashes = key_types = False
    attacks: Mapping[str, str] = {
        "values": "nothing in particular: random values, and every quantile",
        "orders": "sorted, reversed, drifting and zigzag orders",
        "ties": "values that come again and again",
        "signs": "zeros, and values of either sign",
        "scales": "tiny, huge and widely spread values",
        "weights": "values with weights, whole or not",
        "unequal-shards": "merges of shards that differ in size and in their values",
        **{name: sweeps.ATTACKS[name] for name in ("lengths", "repeats")},
        **{name: text for name, text in laws.ATTACKS.items() if name != "merge-limits"},
    }

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        return (RankGuarantee if name == "rank" else RelativeGuarantee)(eps=params.eps, delta=params.delta)

    def completed(self, claim: Claim) -> Claim:
        if claim.domain.scale[1] < claim.domain.scale[0] * 1.001:
            raise InputError("--scale leaves a quantile sketch hardly any values; widen it")
        capacity = claim.params.get("capacity", DEFAULT_CAPACITY)
        return super().completed(replace(claim, params=claim.params | {"capacity": capacity}))

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        weights = weights_of(claim, "unit", "positive", "real")
        return {
            "capacity": claim.params.capacity,
            "quantiles": _guarantee(claim).quantiles,
            "weights": weights,
        }

    def own_members(self, space: QuantileSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        styled = {name: _styled(space, name) for name in ("orders", "ties", "signs", "scales")}
        return {
            "values": _values(space),
            **styled,
            "weights": _weights(space),
            "unequal-shards": _unequal_shards(space),
        }

    def truth(self, claim: Claim, model: Model, run: Burst) -> tuple[Any, Floats, float]:
        """The roles held, their weights, and the weight by which conventions for ranks may differ."""
        counts = model.bags[run.object].counts
        weights = np.fromiter(counts.values(), float, len(counts))
        return np.fromiter(counts, np.int64, len(counts)), weights, min(1.0, float(weights.max()))

    def _judged(self, claim: Claim, asked: Asked) -> tuple[Floats, Floats, Floats]:
        """For each question its ratio, and the ends of the answer's ranks or of the values that are right."""
        guarantee, (roles, weights, unit) = _guarantee(claim), asked.truth
        values = asked.stream.values[roles]
        if weights.min() == weights.max():
            values, below = np.sort(values), weights[0] * np.arange(len(values) + 1)
        else:
            order = np.argsort(values)
            values, below = values[order], np.concatenate([[0], np.cumsum(weights[order])])
        answers = np.array([float(min(max(answer, -1e300), 1e300)) for answer in read_numbers(asked.answers)])
        q, total = np.array(asked.run.numbers), below[-1]
        rounding = guarantee.rtol * np.abs(answers)
        if isinstance(guarantee, RelativeGuarantee):
            fuzz = 1e-9 * (q > 0) * (q < 1)
            places = q * (total / unit - 1), q * (total / unit + 1) - 1
            ends = np.floor(np.minimum(*places) - fuzz), np.ceil(np.maximum(*places) + fuzz)
            low, high = (
                values[np.clip(np.searchsorted(below, (end + 0.5) * unit) - 1, 0, len(values) - 1)]
                for end in ends
            )
            nearest = np.clip(answers, low, high)
            allowed = (guarantee.eps + guarantee.rtol) * np.abs(nearest)
            return np.array(list(map(relative, answers - nearest, allowed))), low, high
        low = below[np.searchsorted(values, answers - rounding, "left")] / total
        high = below[np.searchsorted(values, answers + rounding, "right")] / total
        # Conventions differ by up to one value, which matters only for an answer among the values.
        among = (answers + rounding >= values[0]) & (answers - rounding <= values[-1])
        allowed = guarantee.eps + among * unit / total + 1e-12
        return np.abs(q - np.clip(q, low, high)) / allowed, low, high

    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        return self._judged(claim, asked)[0].tolist()  # type: ignore[no-any-return]

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        guarantee = _guarantee(claim)
        return pieces.quantiles, {"rtol": 0 if isinstance(guarantee, RelativeGuarantee) else guarantee.rtol}

    def expected(self, claim: Claim, asked: Asked) -> Any:
        """For each question, the least and the largest answer that is right."""
        guarantee, (roles, weights, unit) = _guarantee(claim), asked.truth
        q, eps = np.array(asked.run.numbers), guarantee.eps
        if isinstance(guarantee, RelativeGuarantee):
            _, low, high = self._judged(claim, asked._replace(answers=[0] * len(q)))
            share = eps + guarantee.rtol
            return np.column_stack([low - share * np.abs(low), high + share * np.abs(high)]).tolist()
        order = np.argsort(asked.stream.values[roles])
        values, ranks = asked.stream.values[roles][order], np.cumsum(weights[order]) / weights.sum()
        allowed = eps + unit / weights.sum() + 1e-12
        low = values[np.searchsorted(ranks[:-1], q - allowed, "left")]
        high = values[np.searchsorted(ranks[:-1], q + allowed, "right")]
        ends = np.where(q <= eps + 1e-12, -np.inf, low), np.where(1 - q <= eps + 1e-12, np.inf, high)
        return np.column_stack(ends).tolist()

    def fault(self, claim: Claim, asked: Asked, place: int) -> Fault:
        _, low, high = (row[place] for row in self._judged(claim, asked))
        span = f"{low:.4g}" if f"{low:.4g}" == f"{high:.4g}" else f"{low:.4g} to {high:.4g}"
        right = (
            f"the values of that rank are {span}"
            if claim.guarantee.tag == "relative"
            else f"its rank is {span}"
        )
        answer = read_numbers(asked.answers)[place]
        return Fault(
            "error above the bound", f"at q={asked.run.numbers[place]:g} it reads {answer:.6g}, and {right}"
        )

    def narrowings(self, claim: Claim) -> Sequence[str]:
        weights = ["--weights positive"] * (claim.domain.weights == "real") + ["--weights unit"] * bool(
            claim.domain.weights
        )
        return [
            *["--signs positive"] * (claim.domain.signs == "any"),
            *weights,
            *smaller_scales(claim.domain),
        ]


def _guarantee(claim: Claim) -> RankGuarantee:
    assert isinstance(claim.guarantee, RankGuarantee)
    return claim.guarantee
