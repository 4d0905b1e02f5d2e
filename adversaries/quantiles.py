"""Streams against quantile sketches: orders, ties, signs, scales and weights of values."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar, Self

import numpy as np

from adversaries import laws, sweeps
from adversaries.family import Domain, Rng
from adversaries.keys import PLAIN, Style
from adversaries.stream_space import MOST_SWEPT, Builder, Members, StreamSpace
from adversaries.streams import QUESTIONS, Bag, Burst, Model
from schemes.vectors import Floats

USUAL = (0.5, 0.0, 1.0, 0.01, 0.1, 0.25, 0.75, 0.9, 0.99, 0.001, 0.999, 0.37, 0.63)
# For questions that are judged together, with near neighbours and the very ends among them.
_GRID = sorted({*USUAL, 1e-9, 1e-4, 0.499, 0.501, 1 - 1e-4, 1 - 1e-9, *(step / 16 for step in range(16))})
# Ranks are asked of these too. They lie outside the data of most styles, or between its ties.
_FIXED_VALUES = (-2000.5, -250.5, 0.0, 0.5, 1.5, 250.5, 500.5, 750.5, 20_000.5)
_PLENTY = 2**40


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

    guarantees = ("rank", "relative")
    below_one = ("eps",)
    weight_choices = ("unit", "positive", "real")
    attacks: ClassVar[Mapping[str, str]] = {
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
    typed_keys: ClassVar[bool] = False
    scaled_keys: ClassVar[bool] = True
    most_asked = 14
    ask_cost: ClassVar[int] = 40
    most_swept = MOST_SWEPT
    hardest = ("orders", "ties", "weights")

    quantiles: tuple[float, ...] = ()
    itemised: bool = True

    @classmethod
    def stated(cls, guarantee: str, params: Mapping[str, Any], domain: Domain, **fields: Any) -> Self:
        return super().stated(guarantee, params, domain, quantiles=params.get("quantiles", ()), **fields)

    def own_members(self) -> dict[str, Members]:
        return {
            "values": _values(self),
            **{name: _styled(self, name) for name in ("orders", "ties", "signs", "scales")},
            "weights": _weights(self),
            "unequal-shards": _unequal_shards(self),
        }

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

    def allows(self, model: Model, burst: Burst) -> bool:
        if burst.action in QUESTIONS and not (burst.items and model.bags[burst.object].updates):
            return False
        return super().allows(model, burst)

    def adapt(self, bursts: Sequence[Burst]) -> Iterator[Burst]:
        """Where a scenario asks often, each question names a few quantiles in turn."""
        seldom = sum(burst.action in QUESTIONS for burst in bursts) <= 16
        wanted = self.quantiles or (USUAL if self.itemised else _GRID)
        count = len(wanted) if seldom or not self.itemised else min(len(wanted), 4)
        turn = 0
        for burst in bursts:
            if burst.action not in QUESTIONS or burst.numbers:
                yield burst
            elif self.keyed:
                yield burst
                if seldom:
                    yield replace(burst, roles=(), numbers=self._fixed_values)
            else:
                yield replace(burst, numbers=[wanted[(turn + step) % len(wanted)] for step in range(count)])
                turn += count

    @property
    def _fixed_values(self) -> list[float]:
        low, high = self.domain.scale
        return sorted(filter(self.holds, {-high, -low, low, high, *_FIXED_VALUES}))

    def narrowings(self) -> list[str]:
        flags = ["--signs positive"] if self.domain.signs == "any" else []
        flags += ["--weights positive"] if self.domain.weights == "real" else []
        return [*flags, "--weights unit"] if self.domain.weights else flags

    def crowd(self, builder: Builder, group: int, top: int | None = None) -> None:
        top = top or self.top
        stops = sorted({max(top * tenths // 10, 1) for tenths in (3, 7, 10)})
        sweeps.staircase(builder, builder.fresh(top), stops)


def _styled(space: QuantileSpace, family: str) -> Members:
    for label, style in space.styles.items():
        for top in sweeps.ladder(space.top, least=10, step=25) if style.family == family else ():
            yield space.member(f"{label}, {top:,} in all", space.crowd, 1, top, style=label, share=0.3)


def _values(space: QuantileSpace) -> Members:
    def fine(builder: Builder, count: int) -> None:
        builder.put(builder.fresh(count))
        if space.keyed:
            builder.ask()
        else:
            builder.bursts.append(Burst(0, "ask", numbers=space.quantiles or [at / 40 for at in range(41)]))

    for count in sweeps.ladder(space.top, least=3, step=6):
        yield space.member(f"{count:,} random values", fine, count, share=4 if count == space.top else 1)


def _weights(space: QuantileSpace) -> Members:
    def write(builder: Builder, count: int, low: float, high: float, rising: bool) -> None:
        weights = np.geomspace(low, high, count) if rising else _spread(low, high, count, builder.rng)
        builder.put(
            builder.fresh(count),
            (weights if space.weights == "real" else weights.round().astype(int)).tolist(),
        )
        builder.ask()

    bands = [
        (2, 2),
        (1, 100),
        (1e4, 1e6),
        *([(0.001, 0.001), (0.5, 0.5), (0.01, 10)] if space.weights == "real" else []),
    ]
    for low, high in bands if space.weighted else ():
        for count in dict.fromkeys(min(count, space.top) for count in (5, 1000)):
            for style in (PLAIN, "rising values"):
                label = f"{count:,} {style.replace('keys', 'values')} with weights from {low:g} to {high:g}"
                yield space.member(label, write, count, low, high, style != PLAIN, style=style, share=0.3)


def _unequal_shards(space: QuantileSpace) -> Members:
    def write(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.put(builder.fresh(size), to=(shard := builder.new()))
            builder.merge(0, shard)
        builder.ask()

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
