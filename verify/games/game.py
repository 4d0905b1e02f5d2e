"""What a game is. Nature deals, Alice sends bytes, Bob answers, and a referee who sees everything rules."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from adversaries.family import Rng
from verify.results import Marker, Section
from verify.running.context import derive_seed


@dataclass(frozen=True)
class Deal:
    """What nature hands to each player, and what only the referee sees."""

    alice: Any
    bob: Any = None
    hidden: Any = None


@dataclass(frozen=True)
class Sent:
    """Bob receives ``message`` alone. ``measurements`` is how many values Alice took to write it."""

    message: bytes
    measurements: int


@dataclass(frozen=True, kw_only=True)
class Ruling:
    won: bool
    #: Whether the scheme did what ``Game.hypothesis`` asks.
    valid: bool = False
    #: Whether all that the reduction assumes held, of the scheme and of the deal, and whether its claim did.
    premise: bool = False
    conclusion: bool = True
    #: Which case of a proof the round fell under.
    side: str = ""
    #: Numbers whose means are kept for each size.
    figures: Mapping[str, float] = field(default_factory=dict)

    @property
    def broken(self) -> bool:
        return self.premise and not self.conclusion


@dataclass(frozen=True, kw_only=True)
class Story:
    """One round in words."""

    alice_held: str
    bob_knew: str = "only the shared seed"
    bob_decoded: str
    referee: str = ""


@dataclass(frozen=True)
class Dial:
    """How far a sweep may turn a game's ``size``."""

    #: Zero if the size changes nothing.
    largest: int
    #: Why it changes nothing, or how it reaches the scheme where that is not plain.
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Game(ABC):
    """The rules, with one scheme at one size. Its fields are public knowledge, and it keeps no other state.

    ``shared`` is the players' common seed, fresh in each round. A ``cached_property`` lasts for a batch.
    """

    #: What the sweep varies, and the unit of ``received`` and ``capacity``.
    axis: ClassVar[str] = "measurements"
    unit: ClassVar[str] = "bits"
    #: What the reduction assumes of the scheme, as in "the output is valid"; empty where that is the win.
    hypothesis: ClassVar[str] = ""
    #: What the reduction promises, as one sentence; empty where there is no reduction to test.
    reduction: ClassVar[str] = ""
    #: What it means that Bob wins, as in "Bob names the codeword".
    winning: ClassVar[str]

    #: The curve's name in the legend.
    label: str
    #: Set by the sweep: the scheme's size, and a public seed that stays the same in every round.
    size: int = 1
    fixed_seed: int = 0
    #: The rate of wins at which a scheme counts as working.
    goal: float = 0.9

    @property
    @abstractmethod
    def length(self) -> int:
        """The point on ``axis`` where the sweep ends: for measurements, as many as the signal has entries."""

    def vacuous(self, measurements: int) -> bool:
        """Whether so many measurements could simply list the signal."""
        return measurements >= self.length

    @abstractmethod
    def deal(self, rng: Rng, shared: int) -> Deal:
        """Draw the inputs. Whatever comes from ``rng`` is private."""

    @abstractmethod
    def alice(self, held: Any, shared: int) -> Sent: ...

    @abstractmethod
    def bob(self, known: Any, message: bytes, shared: int) -> Any:
        """Bob's answer and his working. He must answer an empty message too: that is the cut wire."""

    @abstractmethod
    def judge(self, deal: Deal, answer: Any, shared: int) -> Ruling: ...

    @abstractmethod
    def tell(self, deal: Deal, answer: Any, shared: int) -> Story: ...

    @abstractmethod
    def received(self, success: float) -> float:
        """What a Bob who wins at this rate has provably received, in ``unit``. It grows with the rate."""

    def capacity(self, measurements: int, bits: int) -> float:
        """The most that such a message can carry, in ``unit``."""
        return bits

    def floor(self, measurements: int, bits: int) -> float | None:
        """The explicit lower bound on ``axis`` for winning at ``goal``, with messages like this one."""
        return self.received(self.goal) * measurements / bits

    def predicted(self, name: str, cost: float) -> float | None:
        """The mean that theory gives for one of ``Ruling.figures``."""
        return None

    def cost(self, measurements: int, bits: int) -> float:
        """Where such a message lies on ``axis``."""
        return measurements

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Any] | None:
        """A deal, and Bob's answer when his recovery is replaced by the most misleading valid output."""
        return None

    @property
    def hostile_below(self) -> float | None:
        """For a reduction that holds below some number of measurements: the hostile output plays there."""
        return None

    def dial(self) -> Dial:
        """What ``size`` does to this scheme. It runs on a worker, and may load a user's code."""
        return Dial(self.length)

    def size_below(self, measurements: float) -> int | None:
        """The largest size that takes fewer measurements, if the scheme runs at one. It runs on a worker."""
        return None

    def fresh_rng(self, shared: int) -> Rng:
        """The players' common coins, independent of those that the scheme draws from ``shared``."""
        return np.random.default_rng(derive_seed(shared, "coins"))


@dataclass(frozen=True, kw_only=True)
class Exhibit:
    """A claim that ``game.hostile`` is expected to break: an erratum, or a scheme below a lower bound."""

    part: str
    game: Game
    claim: str
    #: Why it breaks, and what holds in its place.
    lesson: str
    source: str
    #: For a scheme below a lower bound: it is played at a size that takes fewer measurements than this.
    below: float | None = None


@dataclass(frozen=True, kw_only=True)
class Growth:
    """The game at other parameters, to set the threshold's growth beside the theorem's Ω(·)."""

    #: The expression inside the Ω, as in "k/ε²".
    rate: str
    #: Each game with that expression's value. One with the label of a curve is not played again.
    steps: Sequence[tuple[Game, float]]
    #: Whether each game's own lower bound is the theorem's, with its constant, and so is drawn too.
    explicit: bool = False


@dataclass(frozen=True, kw_only=True)
class Programme:
    """Everything that one named game plays."""

    source: str
    #: The scheme and the sizes, in a line.
    setting: str
    #: The game explained, and what its lower bound is made of.
    introduction: Sequence[Section]
    floor_note: str
    #: One curve each, on the same instances. The first must start to work; the others stand beside it.
    games: Sequence[Game]
    exhibits: Sequence[Exhibit] = ()
    growth: Growth | None = None
    #: Rounds at each size in the quick profile.
    rounds: int = 48
    #: The size at which the sweep begins. It moves down from there while Bob wins, and up while he loses.
    first_size: int = 1
    #: Further plots, one for each key of ``Ruling.figures`` named here, with the label of its axis.
    figures: Mapping[str, str] = field(default_factory=dict)
    #: Further lines on the plot of Bob's success, and whether its axis is logarithmic.
    markers: Sequence[Marker] = ()
    log_axis: bool = True
    floor_label: str = "lower bound"
    #: The range for which the theorem is stated, as a sentence.
    range_note: str = ""
    #: If these sizes lie outside it, or make its bound empty: the sizes that it would take.
    range_needs: str = ""


def figure(value: float) -> str:
    """Three digits, or the whole number where that is longer.

    >>> figure(0.12345), figure(12345.6)
    ('0.123', '12,346')
    """
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def percent(share: float) -> str:
    return f"{100 * share:.4g}%"


def listing(values: Any, most: int = 12) -> str:
    """Numbers for a :class:`Story`.

    >>> listing(range(5), 3)
    '0, 1, 2, … (5 in all)'
    """
    items = [
        format(value, ".4g" if isinstance(value, float) else "") for value in np.asarray(values).tolist()
    ]
    return ", ".join(items[:most]) + (f", … ({len(items)} in all)" if len(items) > most else "") or "none"
