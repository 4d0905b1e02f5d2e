"""Price and Woodruff, section 4: ℓ2/ℓ2 recovery sends a codeword through a Gaussian channel."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adversaries.codes import ReedSolomonCode
from adversaries.family import Rng
from adversaries.gaussian_channel import support_code
from schemes.validation import ParameterError
from schemes.vectors import Floats, Ints, SparseVector
from verify.games import floors
from verify.games.decoding import best_word, require_support_code, rival_word
from verify.games.game import Deal, Exhibit, Growth, Programme, Ruling, Story, listing
from verify.games.hostile import farthest, is_valid
from verify.games.player import COUNT_SKETCH_TOP_2K, Player, SketchGame
from verify.results import Formula, Paragraph
from verify.targets.target import Target

#: The noise is as strong as the signal, and ε is inside the range of Theorem 4.4.
DEFAULTS = {"n": 2**15, "k": 4, "eps": 0.05, "delta": 0.1}
_ERRATA = {"n": 8192, "k": 8, "eps": 0.125, "delta": 0.1}
#: The sweep of ε divides it by each of these.
_FINER = (4, 16)

_STORY = (
    "Alice picks a word of a Reed–Solomon code, which marks k of the n coordinates, and puts random signs "
    "on them. She adds Gaussian noise with α times that energy and sends the measurements. Each "
    "measurement is one use of a channel whose ratio of signal to noise is 1/α, so it carries at most "
    "½·log₂(1+1/α) bits, however many digits she sends. Bob recovers the signal and rounds it to the "
    "nearest codeword. With α = 1/(20ε), a (1+ε) ℓ2/ℓ2 output can miss the codeword only by explaining "
    "much of the noise, which takes about εn measurements. So Bob learns about k·log₂(n/k)/2 bits at O(ε) "
    "bits a measurement."
)


@dataclass(frozen=True)
class Hidden:
    word: Ints
    #: The signed codeword and the noise, before the shared rotation.
    signal: Floats
    noise: Floats


@dataclass(frozen=True, kw_only=True)
class GaussianChannel(SketchGame):
    winning = "Bob names Alice's codeword"
    hypothesis = "the output is valid (1+ε) ℓ2/ℓ2 recovery"
    reduction = (
        "If the output is valid, the noise typical, and at most ε/2 of the noise explained, "
        "Bob names the codeword."
    )

    @property
    def alpha(self) -> float:
        return floors.channel_noise(self.eps)

    @property
    def code(self) -> ReedSolomonCode:
        return support_code(self.n, self.k)

    def _rotation(self, shared: int) -> int:
        """The code leaves a few coordinates unused. A random rotation gives them all the same power."""
        return int(self.fresh_rng(shared).integers(self.n))

    def deal(self, rng: Rng, shared: int) -> Deal:
        word, signal = self.code.sample(rng), np.zeros(self.n)
        signal[self.code.support(word)] = rng.choice([-1.0, 1.0], size=self.k)
        noise = rng.normal(scale=math.sqrt(self.alpha * self.k / self.n), size=self.n)
        held = SparseVector.from_dense(np.roll(signal + noise, self._rotation(shared)))
        return Deal(held, hidden=Hidden(word, signal, noise))

    def bob(self, known: None, message: bytes, shared: int) -> tuple[Ints, Floats]:
        sketch = self.sketch(shared)
        return self._read(
            np.roll(sketch.recover(sketch.receive(message)).to_dense(), -self._rotation(shared))
        )

    def _read(self, output: Floats) -> tuple[Ints, Floats]:
        return best_word(self.code, self._blocks(output)), output

    def _blocks(self, output: Floats) -> Floats:
        return np.abs(output[: self.k * self.code.alphabet]).reshape(self.k, -1)

    def _error(self, deal: Deal, output: Floats, shared: int) -> float:
        return self.guarantee(2).compare(deal.alice, np.roll(output, self._rotation(shared))).ratio

    def judge(self, deal: Deal, answer: tuple[Ints, Floats], shared: int) -> Ruling:
        (word, output), hidden = answer, deal.hidden
        won = np.array_equal(word, hidden.word)
        if self._error(deal, output, shared) > 1:
            return Ruling(won=won, side="invalid output")
        # Every coordinate that can sway Bob. To be wrong he must be √k/2 from the signal on these.
        decisive = np.zeros(self.n, dtype=bool)
        decisive[self.code.support(np.stack([word, hidden.word, self._blocks(output).argmax(axis=1)]))] = True
        energy = hidden.noise @ hidden.noise
        if np.sum((output - hidden.noise)[~decisive] ** 2) < (1 - self.eps / 2) * energy:
            return Ruling(won=won, valid=True, side="explained the noise")
        if energy > 1.2 * self.alpha * self.k or np.sum(hidden.noise[decisive] ** 2) > self.eps * energy / 8:
            return Ruling(won=won, valid=True, side="unusual noise")
        return Ruling(won=won, valid=True, premise=True, conclusion=won, side="found the signal")

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, tuple[Ints, Floats]]:
        """Knows the signal and a share ε/3 of the noise, and spends all its slack on a nearest rival."""
        deal = self.deal(rng, shared)
        known = np.where(rng.random(self.n) < self.eps / 3, deal.hidden.noise, 0.0)
        rotation = self._rotation(shared)
        output = farthest(
            lambda point: is_valid(self.guarantee(2), deal.alice, np.roll(point, rotation)),
            deal.hidden.signal + known,
            self._rival(deal.hidden, rng) + known,
        )
        return deal, self._read(output)

    def _rival(self, hidden: Hidden, rng: Rng) -> Floats:
        rival = np.zeros(self.n)
        signs = hidden.signal[self.code.support(hidden.word)]
        rival[self.code.support(rival_word(self.code, hidden.word, rng))] = signs
        return rival

    def tell(self, deal: Deal, answer: tuple[Ints, Floats], shared: int) -> Story:
        (word, output), hidden = answer, deal.hidden
        return Story(
            alice_held=f"the word ({listing(hidden.word)}), one of 2^{self.code.log2_size:.1f}, "
            f"under noise of energy {hidden.noise @ hidden.noise:.2f}",
            bob_decoded=f"the word ({listing(word)}), from an output with {np.count_nonzero(output)} "
            "non-zeros",
            referee=f"an error {self._error(deal, output, shared):.3f} times what is allowed, and a squared "
            f"distance of {np.sum((output - hidden.signal) ** 2):.3f} from the signed word",
        )

    def received(self, success: float) -> float:
        return floors.fano_bits(self.code.log2_size, 1 - success)

    def capacity(self, measurements: int, bits: int) -> float:
        return min(bits, measurements * floors.channel_capacity(self.alpha))

    def floor(self, measurements: int, bits: int) -> float:
        return self.received(self.goal) / floors.channel_capacity(self.alpha)


class PrintedNoise(GaussianChannel):
    """The noise level of Theorem 4.4's proof, and the zero output."""

    @property
    def alpha(self) -> float:
        return 1 / self.eps

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, tuple[Ints, Floats]]:
        return self.deal(rng, shared), self._read(np.zeros(self.n))


class PrintedRadius(GaussianChannel):
    """Lemma 4.3's last step, and an output 60% of the way to a nearest rival."""

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, tuple[Ints, Floats]]:
        deal = self.deal(rng, shared)
        return deal, self._read(0.4 * deal.hidden.signal + 0.6 * self._rival(deal.hidden, rng))

    def judge(self, deal: Deal, answer: tuple[Ints, Floats], shared: int) -> Ruling:
        won = np.array_equal(answer[0], deal.hidden.word)
        near = bool(np.sum((answer[1] - deal.hidden.signal) ** 2) < self.k / 2)
        return Ruling(won=won, premise=near, conclusion=won)


def programme(target: Target | None, params: Mapping[str, Any]) -> Programme:
    player = Player.of(target or COUNT_SKETCH_TOP_2K, DEFAULTS, params)
    game = GaussianChannel(label=player.target.label, player=player, goal=player.goal)
    if game.eps > 1 / 4:
        raise ParameterError(f"eps={game.eps!r} must be at most 0.25 for a valid output to name the codeword")
    require_support_code(game.n, game.k)
    printed = Player(COUNT_SKETCH_TOP_2K, _ERRATA)
    finer = [replace(game, label=f"ε/{by}", player=player.but(eps=game.eps / by)) for by in _FINER]
    least = math.sqrt(game.k * math.log2(game.n) / game.n)
    return Programme(
        source="Price and Woodruff, section 4",
        setting=f"{player}, so α={game.alpha:.3g}",
        introduction=[
            Paragraph(_STORY, "A codeword through Gaussian noise"),
            Formula(
                r"(1-e)\log_2 M - H(e) \le I(S;S') \le \frac{m}{2}\log_2\left(1+\frac{1}{\alpha}\right)",
                "(1−e)·log₂M − H(e) ≤ I(S;S′) ≤ (m/2)·log₂(1+1/α)",
                "Fano and Shannon–Hartley, for M codewords and an error rate e",
            ),
        ],
        floor_note=(
            f"The code has {game.code.log2_size:.1f} bits, of which Fano's inequality gives "
            f"{game.received(game.goal):.1f} to a Bob who wins {game.goal:.0%} of rounds. A measurement "
            f"carries {floors.channel_capacity(game.alpha):.3f} bits. The bound is their quotient, with no "
            "hidden constant."
        ),
        range_note=f"Theorem 4.4 is stated for ε > √(k·log n/n) = {least:.2g}. The sweep of ε goes down to "
        f"{finer[-1].eps:.2g}; the bound on Bob holds for any ε.",
        range_needs="" if game.eps > least else f"ε above {least:.2g}, or a larger n",
        games=[game],
        growth=Growth(rate="1/ε", steps=[(step, 1 / step.eps) for step in (game, *finer)], explicit=True),
        first_size=4,
        exhibits=[
            Exhibit(
                part="erratum-noise-level",
                game=PrintedNoise(label="α = 1/ε", player=printed),
                claim="With α = 1/ε, a valid output that does not explain the noise names the codeword.",
                lesson="At α = 1/ε the slack of 2ε·αk exceeds the whole signal's energy k, so the zero "
                "vector is a valid output. The game is played with α = 1/(20ε), which changes only the "
                "constant.",
                source="Price and Woodruff, proof of Theorem 4.4",
            ),
            Exhibit(
                part="erratum-decoding-radius",
                game=PrintedRadius(label="radius k/2", player=printed),
                claim="An output at a squared distance below k/2 from a codeword rounds to that codeword.",
                lesson="Codewords are √k apart, so the midpoint of two lies at a squared distance of k/4. "
                "The game is played with k/4.",
                source="Price and Woodruff, proof of Lemma 4.3",
            ),
        ],
    )
