"""Streams against distinct counters: every count, since estimators change regime along the way."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from adversaries import sweeps
from adversaries.family import CENTRAL
from adversaries.stream_space import MOST_SWEPT, Builder, Members, StreamSpace

_EVERY_COUNT = 1500


@dataclass(frozen=True, kw_only=True)
class DistinctSpace(StreamSpace):
    guarantees = ("distinct",)
    below_one = ("eps",)
    attacks: ClassVar[Mapping[str, str]] = {
        "counts": "bias and spread at each count, since estimators change regime along the way",
        **sweeps.ATTACKS,
    }
    most_swept = MOST_SWEPT

    def own_members(self) -> dict[str, Members]:
        return {"counts": _counts(self)}

    def crowd(self, builder: Builder, group: int) -> None:
        top = min(self.top, builder.room, 600 if group > 1 else self.top)
        sweeps.staircase(builder, builder.fresh(top), sweeps.ladder(top, least=20, step=3))


def _counts(space: DistinctSpace) -> Members:
    def write(builder: Builder, stops: Sequence[int]) -> None:
        sweeps.staircase(builder, builder.fresh(stops[-1]), stops)

    # Few questions, so that there can be many trials: an estimator's bias is small beside its noise.
    for top in sweeps.ladder(space.top, least=30, step=25):
        stops = sorted({max(round(top * 0.8**step), 1) for step in range(16)})
        yield space.member(
            f"{stops[0]:,} to {top:,} random keys", write, stops, share=CENTRAL if top == space.top else 2
        )
    every = min(space.top, _EVERY_COUNT)
    yield space.member(f"every count up to {every:,}", write, range(1, every + 1))
