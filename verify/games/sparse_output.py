"""Price and Woodruff, Theorems 7.1 and 7.2 for large k: k-sparse output costs a factor 1/ε^p."""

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

DEFAULTS = {"n": 2**16, "k": 16, "eps": 1 / 144, "delta": 0.1}

#: A valid output misses at most 0.105 of the peaks, and each entry so freed can spoil one more block.
MISREAD = 0.21

_STORY = (
    "With g = ⌊1/(24ε)⌋, a layer has {shape} coordinates. Bob adds {boost} to every coordinate of k "
    "random blocks, his own among them. The k largest entries are then Alice's ones in those blocks, and the "
    "slack of a (1+ε) ℓ{p} guarantee lets a k-sparse output miss only about a tenth of them. The scheme "
    "cannot tell which block is his, so he reads his symbol off the output's support."
)
_SHAPES = {1: ("N = kg blocks of q = g", "1"), 2: ("N = kg² blocks of q = 2", "g")}


@dataclass(frozen=True, kw_only=True)
class SparseOutput(LayeredGame):
    reduction = f"If the k-sparse output is valid, Bob misreads at most {MISREAD:.0%} of his k blocks."

    @property
    def steps(self) -> int:
        return whole_part(1 / (24 * self.eps))

    @property
    def blocks(self) -> int:
        return int(self.k * self.steps**self.p)

    @property
    def alphabet(self) -> int:
        return self.steps if self.p == 1 else 2

    def _raised(self, rng: Rng) -> Ints:
        return rng.choice(self.blocks, self.k, replace=False)

    def _probes(self, question: Question) -> Iterator[Floats]:
        probe = np.zeros(self.room)
        probe[self._block(np.arange(self.room), question.raised)] = self.boost
        yield probe

    def _symbols(self, output: SparseVector, blocks: Ints) -> Ints:
        """For each block the place of its one entry in the support, or −1."""
        held = output.at(blocks.ravel()).reshape(blocks.shape) != 0
        return np.where(held.sum(axis=-1) == 1, held.argmax(axis=-1), -1)

    def _read(self, question: Question, outputs: list[SparseVector], places: Ints) -> int | None:
        symbol = int(self._symbols(outputs[0], self._block(places, question.block)))
        return None if symbol < 0 else symbol

    def judge(self, deal: Deal, answer: Answer, shared: int) -> Ruling:
        places, raised = self._places(shared), deal.bob.raised
        read = self._symbols(answer.outputs[0], self._block(places, raised))
        misread = np.count_nonzero(read != deal.alice[len(deal.bob.heavier), raised])
        valid = self.all_valid(deal, answer, places)
        return Ruling(
            won=answer.symbol == self.truth(deal),
            valid=valid,
            premise=valid,
            conclusion=bool(misread <= MISREAD * self.k),
        )

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Answer]:
        """Drops as many peaks as it may, each for the tallest wrong entry of a block that keeps its own."""
        deal, places = self.hardest_deal(rng, shared), self._places(shared)
        (signal,), raised = self.signals(deal, places), deal.bob.raised
        blocks, symbols = self._block(places, raised), deal.alice[0, raised]
        support, decoys = blocks[np.arange(self.k), [symbols, (symbols + 1) % self.alphabet]]
        output = kept_on(signal, support)
        for dropped in range(self.k // 2):
            support[dropped] = decoys[-1 - dropped]
            if not self.valid(signal, kept_on(signal, support)):
                break
            output = kept_on(signal, support)
        return deal, self.answer(deal.bob, [output], places)


def _programme(p: int, target: Target | None, params: Mapping[str, Any]) -> Programme:
    player = Player.of(target or BUILT_IN[p], DEFAULTS, params)

    def at(eps: float, label: str = "") -> SparseOutput:
        return SparseOutput(label=label or f"ε={eps:.3g}", player=player.but(eps=eps), p=p, goal=player.goal)

    def playable(game: SparseOutput) -> bool:
        return game.steps >= 1 and game.alphabet >= 2

    def rate(game: SparseOutput) -> float:
        return game.k / game.eps * math.log2(1 / game.eps) if p == 1 else game.k / game.eps**2

    game = at(player.params["eps"], player.target.label)
    if not playable(game):
        raise ParameterError(f"eps={game.eps!r} must be at most 1/{48 // p} for this protocol")
    game.require_room()
    # The comparison of growth looks to easier settings, and to harder ones where there are none.
    others = (at(game.eps * factor) for factor in (2, 3, 1 / 2, 1 / 4))
    steps = [game, *(other for other in others if playable(other) and other.room <= other.n)][:3]
    story = _STORY.format(p=p, shape=_SHAPES[p][0], boost=_SHAPES[p][1])
    return Programme(
        source=f"Price and Woodruff, Theorem 7.{p}",
        setting=game.setting(),
        introduction=[Paragraph(LAYERS_STORY, "Layers of augmented indexing"), Paragraph(story)],
        floor_note=FLOOR_NOTE.format(bits=game.received(game.goal)),
        range_note=RANGE_NOTE,
        range_needs=game.range_needs(),
        games=[game],
        first_size=32,
        growth=Growth(
            rate="k/ε·log₂(1/ε)" if p == 1 else "k/ε²",
            steps=[(step, rate(step)) for step in steps],
        ),
    )


l1 = partial(_programme, 1)
l2 = partial(_programme, 2)
