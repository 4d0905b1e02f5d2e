"""Price and Woodruff, sections 6.2 and 6.3: ℓ1/ℓ1 recovery solves indexed Gap-ℓ∞ or recovers the noise."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adversaries.family import Rng
from schemes.validation import ParameterError
from schemes.vectors import Floats, Ints, SparseVector
from verify.games import floors
from verify.games.game import Deal, Exhibit, Growth, Programme, Ruling, Sent, Story, listing
from verify.games.hostile import is_valid
from verify.games.player import COUNT_SKETCH_TOP_K, Player, SketchGame
from verify.results import Paragraph
from verify.targets.target import Target

DEFAULTS = {"n": 2**15, "k": 8, "eps": 1 / 64, "delta": 0.1}
#: Gaps at which Gap-ℓ∞ itself is hard, for the comparison of growth.
_NARROW_GAPS = (16, 10, 6)

_STORY = (
    "In Gap-ℓ∞ Alice and Bob hold vectors x and y of L numbers from 0 to B. Every difference yᵢ − xᵢ is 0 "
    "or 1, except that in a YES instance one of them is B. Telling YES from NO takes Ω(L/B²) bits. In the "
    "indexed form they hold k such blocks, and only Bob knows which one he must decide. They scatter the "
    "blocks over n coordinates by the shared seed; Alice sends the sketch of −x, and Bob adds his own of "
    "y. The difference has about k/2 peaks of height B above N ≈ kL/2 ones. Bob recovers it and says YES "
    "if his block has an entry of B/2 or more. Each block that he gets wrong costs the output about B/2, "
    "and the slack is only εN. So a valid output either gets nearly all blocks right, or pays for them by "
    "recovering an ε share of the ones, which is the code-bits game. With L = ε^(−3/2) and B = Θ(1/√ε) "
    "both sides cost about k/√ε bits."
)


@dataclass(frozen=True)
class Reading:
    says_yes: NDArray[np.bool_]
    output: Floats


@dataclass(frozen=True, kw_only=True)
class IndexedGap(SketchGame):
    winning = "Bob decides his block"
    hypothesis = "the output is valid (1+ε) ℓ1/ℓ1 recovery"
    reduction = (
        "A valid output misleads Bob in at most 2εN/(B/2−2) blocks, or else, with its peaks removed, "
        "it estimates the N ones with an ℓ1 error below (1−ε)N."
    )

    #: None takes the B at which a valid output of the first kind gets 7/8 of the blocks right.
    height: int | None = None

    @property
    def block(self) -> int:
        return round(float(self.eps**-1.5))

    @property
    def gap(self) -> int:
        return self.height or math.ceil(4 + 16 / math.sqrt(self.eps))

    @property
    def _highest_base(self) -> int:
        return self.gap - 1

    def _places(self, shared: int) -> Ints:
        return self.shared_places(shared, self.k * self.block).reshape(self.k, self.block)

    def _placed(self, blocks: Ints, shared: int) -> SparseVector:
        places = self._places(shared).ravel()
        order = places.argsort()
        return SparseVector(self.n, places[order], blocks.ravel()[order].astype(np.float64))

    def _scattered(self, blocks: Ints | Floats, shared: int) -> Floats:
        signal = np.zeros(self.n)
        signal[self._places(shared)] = blocks
        return signal

    def deal(self, rng: Rng, shared: int) -> Deal:
        x = rng.integers(self._highest_base + 1, size=(self.k, self.block))
        y = x + rng.integers(2, size=x.shape)
        special = np.arange(self.k), rng.integers(self.block, size=self.k)
        x[special], y[special] = 0, self.gap * rng.integers(2, size=self.k)
        return Deal(x, (y, int(rng.integers(self.k))), y - x)

    def alice(self, held: Ints, shared: int) -> Sent:
        return self.sketch(shared).send(self._placed(-held, shared))

    def bob(self, known: tuple[Ints, int], message: bytes, shared: int) -> Reading:
        sketch = self.sketch(shared)
        own = sketch.measure(self._placed(known[0], shared))
        return self._read(sketch.recover(sketch.receive(message) + own).to_dense(), shared)

    def _read(self, output: Floats, shared: int) -> Reading:
        return Reading(output[self._places(shared)].max(axis=1) >= self.gap / 2, output)

    def _wrong(self, deal: Deal, answer: Reading) -> NDArray[np.bool_]:
        return np.asarray(answer.says_yes != (deal.hidden == self.gap).any(axis=1))

    def _excused(self, ones: int) -> float:
        """How many wrong blocks a valid output can afford without recovering the ones."""
        return 2 * self.eps * ones / (self.gap / 2 - 2)

    def _recovers_ones(self, output: Floats, ones: NDArray[np.bool_]) -> bool:
        cleaned = np.where(output < self.gap / 2, np.clip(output, 0, 1), 0.0)
        return bool(np.abs(cleaned - ones).sum() < (1 - self.eps) * ones.sum())

    def judge(self, deal: Deal, answer: Reading, shared: int) -> Ruling:
        wrong, signal = self._wrong(deal, answer), self._scattered(deal.hidden, shared)
        won, ones = not wrong[deal.bob[1]], signal == 1
        if not is_valid(self.guarantee(1), SparseVector.from_dense(signal), answer.output):
            return Ruling(won=won, side="invalid output")
        peaks = bool(wrong.sum() <= self._excused(int(ones.sum())))
        noise = self._recovers_ones(answer.output, ones)
        side = ["neither", "found the peaks", "recovered the ones", "did both"][peaks + 2 * noise]
        # With a narrow gap every block may be wrong, and then the first side says nothing.
        premise = bool(self._excused(int(ones.sum())) < self.k)
        return Ruling(won=won, valid=True, premise=premise, conclusion=peaks or noise, side=side)

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Reading]:
        """Misleads Bob in some blocks at the least cost, and recovers only the ones that pay for it."""
        deal = self.deal(rng, shared)
        output = self._misleading(deal.hidden, rng.permutation(self.k)[: rng.geometric(0.4) - 1])
        return deal, self._read(self._paid_for(deal, output, shared, slack=self.eps), shared)

    def _misleading(self, blocks: Ints, chosen: Ints) -> Floats:
        output = np.where(blocks == self.gap, float(self.gap), 0.0)
        for row in chosen:
            top = blocks[row].argmax()
            output[row, top] = self.gap / 2 - (1e-6 if blocks[row, top] == self.gap else 0)
        return output

    def _paid_for(self, deal: Deal, blocks: Floats, shared: int, *, slack: float) -> Floats:
        """Adds true ones until the error is at most 1 + ``slack`` times the best k-sparse error."""
        signal, output = self._scattered(deal.hidden, shared), self._scattered(blocks, shared)
        debt = np.abs(output - signal).sum() - (1 + slack) * np.sort(signal)[: -self.k].sum()
        output[np.flatnonzero((signal == 1) & (output == 0))[: max(math.ceil(debt), 0)]] = 1.0
        return output

    def tell(self, deal: Deal, answer: Reading, shared: int) -> Story:
        index, truth = deal.bob[1], (deal.hidden == self.gap).any(axis=1)
        return Story(
            alice_held=f"{self.k} blocks of numbers up to B={self.gap}; block {index} is "
            f"{listing(deal.alice[index], 6)}",
            bob_knew=f"that he must decide block {index}, and his own blocks; that one is "
            f"{listing(deal.bob[0][index], 6)}",
            bob_decoded=f"{'YES' if answer.says_yes[index] else 'NO'}; he saw a peak in blocks "
            f"{listing(np.flatnonzero(answer.says_yes))}",
            referee=f"peaks in blocks {listing(np.flatnonzero(truth))}",
        )

    def received(self, success: float) -> float:
        unknown = doubt(self.block, self.gap) - floors.binary_entropy(max(success, 0.5))
        return self.k * max(unknown, 0.0)

    def floor(self, measurements: int, bits: int) -> None:
        return None


@lru_cache(maxsize=16)
def doubt(block: int, gap: int) -> float:
    """The entropy of a block's answer given Bob's vector, which leaks part of it.

    The special coordinate shows him B (YES) or 0 (NO), and each other one shows either with chance 1/(2B).
    His odds are the count of B's to the count of zeros.

    >>> doubt(1, 8), round(doubt(2, 1), 3)
    (0.0, 0.5)
    """
    chances, entropy = _binomial(block - 1, 1 / gap), 0.0
    for decoys in np.flatnonzero(chances > 1e-15).tolist():
        alike = np.arange(decoys + 1)
        entropy += chances[decoys] * _binomial(decoys, 0.5) @ np.log2((decoys + 1) / (alike + 1))
    return float(entropy)


def _binomial(trials: int, chance: float) -> Floats:
    """The whole distribution. Importing it from ``scipy.stats`` takes a fifth as long as this game."""
    from scipy.special import gammaln, xlogy

    hits = np.arange(trials + 1)
    ways = gammaln(trials + 1) - gammaln(hits + 1) - gammaln(trials - hits + 1)
    return np.asarray(np.exp(ways + xlogy(hits, chance) + xlogy(trials - hits, 1 - chance)))


class PrintedDichotomy(IndexedGap):
    """Lemma 6.8 bounds the error on the top k coordinates S alone, and misses a false peak elsewhere."""

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Reading]:
        deal = self.deal(rng, shared)
        blocks = np.where(deal.hidden == self.gap, float(self.gap), 0.0)
        for row in np.flatnonzero(deal.hidden.max(axis=1) < self.gap):
            blocks[row, deal.hidden[row].argmin()] = self.gap / 2
            deal = replace(deal, bob=(deal.bob[0], int(row)))
        return deal, self._read(self._paid_for(deal, blocks, shared, slack=0), shared)

    def _split(self, deal: Deal, answer: Reading, shared: int) -> tuple[float, float, float]:
        """The error on S and off it, and the weight of the signal off it."""
        signal = self._scattered(deal.hidden, shared)
        errors, top = np.abs(answer.output - signal), np.argsort(-signal, kind="stable")[: self.k]
        return errors[top].sum(), errors.sum() - errors[top].sum(), signal.sum() - signal[top].sum()

    def judge(self, deal: Deal, answer: Reading, shared: int) -> Ruling:
        (on_top, elsewhere, tail), wrong = self._split(deal, answer, shared), self._wrong(deal, answer)
        valid = on_top + elsewhere <= (1 + self.eps) * tail
        first_side_only = on_top <= 10 * self.eps * tail and elsewhere > (1 - 8 * self.eps) * tail
        return Ruling(
            won=not wrong[deal.bob[1]],
            premise=bool(valid and first_side_only),
            conclusion=bool(wrong.sum() <= 20 * self.eps * self.k * self.block / (self.gap - 2)),
        )

    def tell(self, deal: Deal, answer: Reading, shared: int) -> Story:
        on_top, elsewhere, tail = self._split(deal, answer, shared)
        return replace(
            super().tell(deal, answer, shared),
            referee=f"an error of {on_top:g} on S and {elsewhere:g} off it, for a tail of {tail:g}; and "
            f"{self._wrong(deal, answer).sum()} wrong blocks, where the proof allows "
            f"{20 * self.eps * self.k * self.block / (self.gap - 2):.2f}",
        )


class PrintedRange(IndexedGap):
    """Section 6.2 draws the pair (d, d+1) for d up to B."""

    @property
    def _highest_base(self) -> int:
        return self.gap

    def judge(self, deal: Deal, answer: Reading, shared: int) -> Ruling:
        won = not self._wrong(deal, answer)[deal.bob[1]]
        return Ruling(won=won, premise=True, conclusion=bool(deal.bob[0].max() <= self.gap))

    def tell(self, deal: Deal, answer: Reading, shared: int) -> Story:
        referee = f"that Bob holds the number {deal.bob[0].max()}, where B={self.gap}"
        return replace(super().tell(deal, answer, shared), referee=referee)


def programme(target: Target | None, params: Mapping[str, Any]) -> Programme:
    player = Player.of(target or COUNT_SKETCH_TOP_K, DEFAULTS, params)

    def with_gap(height: int) -> IndexedGap:
        return IndexedGap(
            label=f"indexed, a narrow gap: B={height}", player=player, goal=player.goal, height=height
        )

    game = IndexedGap(label="indexed, the reduction's gap: B = 4 + 16/√ε", player=player, goal=player.goal)
    if not 1e-5 <= game.eps <= 1 / 4:
        raise ParameterError(f"eps={game.eps!r} must be from 1e-05 to 0.25, for blocks of ε^(−3/2) numbers")
    if game.k * game.block > game.n:
        raise ParameterError(
            f"n={game.n} must be at least k·ε^(−3/2)={game.k * game.block} to hold the blocks"
        )
    narrow = [with_gap(height) for height in _NARROW_GAPS]
    printed = Player(COUNT_SKETCH_TOP_K, DEFAULTS)
    return Programme(
        source="Price and Woodruff, sections 6.2 and 6.3",
        setting=f"{player}, so L={game.block} and B={game.gap}",
        introduction=[Paragraph(_STORY, "Find the peaks, or recover the noise")],
        floor_note=(
            "Only Ω(k/(√ε·log²(k/ε))) measurements is known, through a cited Ω(L/B²) for Gap-ℓ∞, so no "
            "line is drawn and growth is compared below. The reduction's B makes L/B² just "
            f"{game.block / game.gap**2:.2g} here; the narrow gap has "
            f"{game.block / narrow[0].gap ** 2:.2g}. Bob beats a coin with no message at all, because a B "
            "in his own vector hints at YES. The ceiling allows for that exactly."
        ),
        range_note="The paper takes n = k/ε³, and its bound Ω(L/B²) on a block is empty while L < B².",
        range_needs=""
        if game.block >= game.gap**2
        else f"ε below 2⁻¹⁶, for blocks of 2²⁴ numbers and n = k·2⁴⁸; "
        f"here L/B² is {game.block / game.gap**2:.2g}",
        games=[
            game,
            narrow[0],
            replace(narrow[0], label="Gap-ℓ∞ itself: one block, B=16", player=player.but(k=1)),
        ],
        growth=Growth(rate="kL/B²", steps=[(each, each.k * each.block / each.gap**2) for each in narrow]),
        rounds=32,
        first_size=4,
        exhibits=[
            Exhibit(
                part="erratum-false-peaks",
                game=PrintedDichotomy(label="Lemma 6.8", player=printed, height=642),
                claim="If the error on the top k coordinates is at most 10ε of the tail, "
                "at most 20εkL/(B−2) blocks are bad.",
                lesson="A false peak lies outside the top k coordinates, so the lemma's hypothesis does "
                "not count it. This valid output plants one in every NO block and pays with exactly as "
                "many recovered ones. Bob always says YES, and the error off the top k does not fall, so "
                "Lemma 6.9 does not apply either. The repair, played here, counts false peaks on the first "
                "side and removes them before the second. The dichotomy then holds, with other constants.",
                source="Price and Woodruff, Lemma 6.8",
            ),
            Exhibit(
                part="erratum-range",
                game=PrintedRange(label="d up to B", player=printed),
                claim="The distribution σ gives legal instances of Gap-ℓ∞, with entries from 0 to B.",
                lesson="With d = B the pair (d, d+1) leaves the range. The game draws d up to B − 1.",
                source="Price and Woodruff, section 6.2",
            ),
        ],
    )
