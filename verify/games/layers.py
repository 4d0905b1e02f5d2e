"""Augmented indexing, which all four games of Price and Woodruff's section 7 share.

The paper omits these proofs. Alice holds about log₁₀n layers of one-hot blocks on the same coordinates,
each ten times lighter than the last. Bob knows the layers above his own, and must name one symbol of it.
"""

import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from adversaries.family import Rng
from schemes.validation import ParameterError
from schemes.vectors import Floats, Ints, SparseVector
from verify.games import floors
from verify.games.game import Deal, Sent, Story, listing
from verify.games.hostile import is_valid
from verify.games.player import COUNT_MIN_TOP_K, COUNT_SKETCH_TOP_K, SketchGame
from verify.games.sketch import Sketch

BUILT_IN = {1: COUNT_MIN_TOP_K, 2: COUNT_SKETCH_TOP_K}

LAYERS_STORY = (
    "Alice holds about log₁₀n layers on the same coordinates. A layer has N blocks of q coordinates with a "
    "single 1 in each, so a block spells one symbol. She weights each layer ten times less than the last "
    "and sends one sketch of the sum. Bob must name one symbol of one layer, and is told all the heavier "
    "layers. He subtracts them and rescales, which leaves his layer plus at most 1/9 on any coordinate. "
    "Alice does not know his question, so her message must hold every symbol of every layer. The layers "
    "multiply the bits by log n, which cancels the log n bits that a measurement takes."
)

RANGE_NOTE = "The theorem is stated for 32 ≤ 1/δ ≤ nε²/k. The protocol needs only room for its blocks."

FLOOR_NOTE = (
    "The theorem gives only an Ω(·), so its growth is compared below. For this instance Fano's inequality "
    "is explicit: it gives Bob {bits:,.0f} bits over all layers and blocks. The line divides that by the "
    "bits that one of this scheme's measurements takes on the wire."
)


@dataclass(frozen=True)
class Question:
    #: The symbols of the layers above Bob's.
    heavier: Ints
    #: The block that he must read, and the blocks that he will raise, which include it.
    block: int
    raised: Ints


@dataclass(frozen=True)
class Answer:
    #: None where the outputs name no single symbol.
    symbol: int | None
    outputs: list[SparseVector]


@dataclass(frozen=True, kw_only=True)
class LayeredGame(SketchGame):
    winning = "Bob names his symbol"
    hypothesis = "the k largest entries of each output are valid (1+ε) recovery"

    p: int

    @property
    @abstractmethod
    def steps(self) -> int:
        """g, about 1/ε: what the protocol's sizes are made of."""

    @property
    @abstractmethod
    def blocks(self) -> int: ...

    @property
    @abstractmethod
    def alphabet(self) -> int: ...

    @property
    def boost(self) -> int:
        """What Bob adds. Under ℓ2 a tall pedestal magnifies the difference that Alice's 1 makes."""
        return 1 if self.p == 1 else self.steps

    @property
    def layers(self) -> int:
        return max(len(str(self.n)) - 1, 1)

    @property
    def room(self) -> int:
        return self.blocks * self.alphabet + self.k

    @abstractmethod
    def _raised(self, rng: Rng) -> Ints: ...

    @abstractmethod
    def _probes(self, question: Question) -> Iterator[Floats]:
        """What Bob adds to his layer, once for each recovery, as values for the ``room`` places."""

    @abstractmethod
    def _read(self, question: Question, outputs: list[SparseVector], places: Ints) -> int | None: ...

    def require_room(self) -> None:
        if self.room > self.n:
            raise ParameterError(
                f"n={self.n} must be at least {self.room} to hold {self.blocks} blocks of {self.alphabet}"
            )

    def setting(self) -> str:
        return f"{self.player}, so {self.layers} layers of N={self.blocks} blocks of q={self.alphabet}"

    def range_needs(self) -> str:
        least_n = math.ceil(self.k * max(1 / self.delta, 32) / self.eps**2 - 1e-6)
        if self.delta > 1 / 32:
            return f"δ ≤ 1/32 and, at this k and ε, n ≥ {least_n:,}"
        return f"n ≥ {least_n:,}" if self.n < least_n else ""

    def _places(self, shared: int) -> Ints:
        """The blocks one after another, and then k coordinates that Alice leaves empty."""
        return self.shared_places(shared, self.room)

    def _block(self, places: Ints, block: int | Ints) -> Ints:
        return places[: -self.k].reshape(self.blocks, self.alphabet)[block]

    def _placed(self, values: Floats, places: Ints) -> SparseVector:
        used = np.flatnonzero(values)
        used = used[places[used].argsort()]
        return SparseVector(self.n, places[used], values[used])

    def _sum(self, symbols: Ints, top: int) -> Floats:
        """The layers ``symbols``, the first with weight 10^``top``."""
        slots = np.arange(self.blocks) * self.alphabet + symbols
        weights = np.repeat(10.0 ** (top - np.arange(len(symbols))), self.blocks)
        return np.bincount(slots.ravel(), weights, self.room).astype(np.float64)

    def deal(self, rng: Rng, shared: int) -> Deal:
        symbols = rng.integers(self.alphabet, size=(self.layers, self.blocks))
        raised = self._raised(rng)
        return Deal(
            symbols, Question(symbols[: rng.integers(self.layers)].copy(), rng.choice(raised), raised)
        )

    def hardest_deal(self, rng: Rng, shared: int) -> Deal:
        """The top layer. Those below favour a wrong symbol in Bob's blocks and swell the tail elsewhere."""
        deal = self.deal(rng, shared)
        symbols, raised = deal.alice, deal.bob.raised
        symbols[1:] = symbols[0]
        symbols[1:, raised] = (symbols[0, raised] + 1) % self.alphabet
        return Deal(symbols, replace(deal.bob, heavier=symbols[:0]))

    def alice(self, held: Ints, shared: int) -> Sent:
        return self.sketch(shared).send(self._placed(self._sum(held, self.layers - 1), self._places(shared)))

    def bob(self, known: Question, message: bytes, shared: int) -> Answer:
        sketch, places = self.sketch(shared), self._places(shared)
        layer = self._own_layer(sketch, known, message, places)
        probes = (sketch.measure(self._placed(probe, places)) for probe in self._probes(known))
        outputs = [sketch.recover(layer + probe) for probe in probes]
        return self.answer(known, outputs, places)

    def _own_layer(self, sketch: Sketch, known: Question, message: bytes, places: Ints) -> Floats:
        heavier = sketch.measure(self._placed(self._sum(known.heavier, self.layers - 1), places))
        return (sketch.receive(message) - heavier) / 10.0 ** (self.layers - 1 - len(known.heavier))

    def answer(self, question: Question, outputs: list[SparseVector], places: Ints) -> Answer:
        """Bob keeps the k largest entries of a longer output, and it is those that are judged."""
        outputs = [output.top(self.k) if output.nnz > self.k else output for output in outputs]
        return Answer(self._read(question, outputs, places), outputs)

    def signals(self, deal: Deal, places: Ints) -> Iterator[SparseVector]:
        """What each of Bob's recoveries is really asked about."""
        rest = self._sum(deal.alice[len(deal.bob.heavier) :], 0)
        return (self._placed(rest + probe, places) for probe in self._probes(deal.bob))

    def valid(self, signal: SparseVector, output: SparseVector) -> bool:
        return is_valid(self.guarantee(self.p, sparse_output=True), signal, output)

    def all_valid(self, deal: Deal, answer: Answer, places: Ints) -> bool:
        return all(map(self.valid, self.signals(deal, places), answer.outputs))

    def truth(self, deal: Deal) -> int:
        return int(deal.alice[len(deal.bob.heavier), deal.bob.block])

    def tell(self, deal: Deal, answer: Answer, shared: int) -> Story:
        layer, valid = len(deal.bob.heavier), self.all_valid(deal, answer, self._places(shared))
        return Story(
            alice_held=f"{self.layers} layers of symbols below {self.alphabet}; layer {layer + 1} is "
            f"{listing(deal.alice[layer])}",
            bob_knew=f"that he must read block {deal.bob.block + 1} of layer {layer + 1}, and the layers "
            "before it",
            bob_decoded="no symbol" if answer.symbol is None else f"the symbol {answer.symbol}",
            referee=f"that the symbol was {self.truth(deal)}, and that recovery was "
            f"{'valid' if valid else 'not valid'}",
        )

    def received(self, success: float) -> float:
        return self.layers * self.blocks * floors.fano_bits(math.log2(self.alphabet), 1 - success)


def whole_part(value: float) -> int:
    """⌊value⌋, forgiving the rounding in a quotient such as 1/(24·(1/72))."""
    return math.floor(min(value, 2.0**62) + 1e-9)


def kept_on(signal: SparseVector, support: Ints) -> SparseVector:
    """The best output with this support."""
    return SparseVector(signal.n, support, signal.at(support))
