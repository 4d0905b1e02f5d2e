"""Price and Woodruff, Theorems 7.1 and 7.2 for small δ: reliable k-sparse output costs log(1/δ)/ε^p."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from adversaries.family import Rng
from schemes.validation import ParameterError
from schemes.vectors import Floats, Ints, SparseVector
from verify.games.game import Deal, Growth, Programme, Ruling
from verify.games.layers import (
    BUILT_IN,
    FLOOR_NOTE,
    LAYERS_STORY,
    RANGE_NOTE,
    Answer,
    LayeredGame,
    Question,
    kept_on,
    whole_part,
)
from verify.games.player import Player
from verify.results import Paragraph
from verify.targets.target import Target

#: Inside the theorems' range.
DEFAULTS = {
    1: {"n": 2**17, "k": 2, "eps": 1 / 32, "delta": 1 / 64},
    2: {"n": 2**17, "k": 2, "eps": 1 / 30, "delta": 1 / 64},
}

#: Halfway between a coordinate with Alice's 1 and one with only the lighter layers' 1/9.
_YARDSTICK = 5 / 9
#: Bob runs q = 1/(8δ) recoveries, so all of them are valid this often.
_GOAL = 7 / 8

_STORY = (
    "With g = ⌊1/({divisor}ε)⌋, a layer has N = {blocks} blocks of q = ⌊1/(8δ)⌋ coordinates. Bob tests "
    "each candidate symbol with one recovery. He adds b = {boost} to the candidate, puts b + 5/9 on an "
    "empty coordinate as a yardstick, and fills k − 1 places of the output with taller spikes. The last "
    "place must go to the candidate if Alice's 1 lies there, and to the yardstick if not: the other choice "
    "exceeds the slack of a (1+ε) ℓ{p} guarantee. A scheme that fails with probability δ gets all q tests "
    "right 7 times in 8, so each block holds log₂q bits."
)


@dataclass(frozen=True, kw_only=True)
class SmallDelta(LayeredGame):
    reduction = "If the k-sparse output is valid for every candidate, Bob names his symbol."

    @property
    def steps(self) -> int:
        return whole_part(1 / ((2 + 2 * self.p) * self.eps))

    @property
    def blocks(self) -> int:
        return int(self.steps**self.p)

    @property
    def alphabet(self) -> int:
        return whole_part(1 / (8 * self.delta))

    def _raised(self, rng: Rng) -> Ints:
        return rng.integers(self.blocks, size=1)

    def _probes(self, question: Question) -> Iterator[Floats]:
        for symbol in range(self.alphabet):
            probe = np.zeros(self.room)
            probe[question.block * self.alphabet + symbol] = self.boost
            probe[-self.k :] = self.boost + 2
            probe[-self.k] = self.boost + _YARDSTICK
            yield probe

    def _read(self, question: Question, outputs: list[SparseVector], places: Ints) -> int | None:
        candidates = self._block(places, question.block)
        held = [symbol for symbol, output in enumerate(outputs) if candidates[symbol] in output.indices]
        return held[0] if len(held) == 1 else None

    def judge(self, deal: Deal, answer: Answer, shared: int) -> Ruling:
        won = answer.symbol == self.truth(deal)
        valid = self.all_valid(deal, answer, self._places(shared))
        return Ruling(won=won, valid=valid, premise=valid, conclusion=won)

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Answer]:
        """For each candidate, gives the best output that would mislead Bob, if that one is valid."""
        deal, places = self.hardest_deal(rng, shared), self._places(shared)
        candidates, outputs = self._block(places, deal.bob.block), []
        for symbol, signal in enumerate(self.signals(deal, places)):
            support = places[-self.k :].copy()
            if symbol != self.truth(deal):
                support[0] = candidates[symbol]
            misleading = kept_on(signal, support)
            outputs.append(misleading if self.valid(signal, misleading) else signal.top(self.k))
        return deal, self.answer(deal.bob, outputs, places)


def _programme(p: int, target: Target | None, params: Mapping[str, Any]) -> Programme:
    player = Player.of(target or BUILT_IN[p], DEFAULTS[p], params)

    def but(label: str, **changes: float) -> SmallDelta:
        return SmallDelta(label=label, player=player.but(**changes), p=p, goal=_GOAL)

    game, divisor = but(player.target.label), 2 + 2 * p
    if game.steps < 2:
        raise ParameterError(f"eps={game.eps!r} must be at most 1/{2 * divisor} for this protocol")
    if game.alphabet < 2:
        raise ParameterError(f"delta={game.delta!r} must be at most 1/16 for a block to hold two symbols")
    game.require_room()
    # These look to easier settings, and to harder ones where there are none.
    eps = game.eps * (2 if game.steps >= 4 else 1 / 2)
    delta = game.delta * (4 if game.alphabet >= 8 else 1 / 4)
    steps = [game, but("another δ", delta=delta), but("another δ and ε", delta=delta, eps=eps)]
    steps.append(but("a quarter of ε", delta=delta, eps=game.eps / 4))
    story = _STORY.format(p=p, divisor=divisor, blocks="g" if p == 1 else "g²", boost="1" if p == 1 else "g")
    return Programme(
        source=f"Price and Woodruff, Theorem 7.{p}",
        setting=game.setting(),
        introduction=[Paragraph(LAYERS_STORY, "Layers of augmented indexing"), Paragraph(story)],
        floor_note=FLOOR_NOTE.format(bits=game.received(game.goal)),
        range_note=RANGE_NOTE,
        range_needs=game.range_needs(),
        games=[game],
        growth=Growth(
            rate="log₂(1/δ)/ε" if p == 1 else "log₂(1/δ)/ε²",
            steps=[(step, math.log2(1 / step.delta) / step.eps**p) for step in steps if step.room <= step.n],
        ),
        rounds=32,
        first_size=8,
    )


l1 = partial(_programme, 1)
l2 = partial(_programme, 2)
