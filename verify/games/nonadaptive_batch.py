"""Andoni et al., Theorem 1.3: one round must measure every column as if it were the dense one."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from adversaries.batch import Batch, BatchSpace, hidden_dense_column, hidden_entries
from adversaries.family import Rng
from schemes.batch import BatchGuarantee, NoiseCapGuarantee, batch_constant
from schemes.batch.noise_cap import NOISE_CAP_FACTOR, double_until
from schemes.batch.peeling import loaded_peeling
from schemes.batch.plan import Plan
from schemes.oracle import Entries, Oracle
from schemes.validation import ParameterError, require_int
from schemes.vectors import Floats, Ints, SparseVector
from verify.games.game import Deal, Dial, Exhibit, Game, Programme, Ruling, Sent, Story, listing
from verify.games.player import Player
from verify.kinds.of_schemes.pairs import RecordingOracle
from verify.results import Formula, Paragraph
from verify.targets.target import Target

DEFAULTS = {"n": 4096, "columns": 28, "k": 2, "eps": 0.5, "delta": 0.1}
PEELING = Target.built_in("peeling", "schemes.batch.peeling:PeelingSketch")

#: Bob wins when he has every Gaussian entry to within this.
_PRECISION = 1e-5
_MOST_ENTRIES = 2048
_SOURCE = "Andoni, Kamma, Krauthgamer and Price"

_STORY = (
    "Alice holds a matrix of c columns. One of them, chosen at random, has d = min(n, kc−c+1) Gaussian "
    "entries, and each of the others is (1, 0, …, 0). So the matrix has at most k entries a column on "
    "average, and batch recovery must return it exactly. Each measurement may touch one column only. If "
    "Alice fixes all her measurements before she looks, the dense column can be any of them, and fewer "
    "than d linear measurements leave one of its Gaussian directions wholly unseen. Bob therefore wins at "
    "most as often as a random column got d measurements, however she splits her budget. An adaptive Alice "
    "first finds the dense column and spends her measurements there. She sends the answers in order, from "
    "which Bob retraces her questions."
)
_NOISE_CAP = (
    "Noise-capped recovery is told the error to reach, here zero in each column, and not the sparsity. In "
    "one round that changes nothing: the even split is then the noise-capped scheme, and it pays for d "
    "entries in every column. Doubling until the residual meets the cap pays for the entries that each "
    "column has."
)


def nonadaptive_measurements(n: int, columns: int, k: int, success: float) -> float:
    """The fewest measurements with which one round recovers noise-free batches at this rate of success.

    >>> nonadaptive_measurements(4096, 32, 2, 0.5)
    528.0
    """
    return success * columns * hidden_entries(n, columns, k)


class _Tape:
    """Bob's side of the wire. Once the message is used up, it reads as zeros."""

    def __init__(self, message: bytes) -> None:
        self._left: Floats = np.frombuffer(message, "<f8")

    def take(self, count: int) -> Floats:
        taken, self._left = self._left[:count], self._left[count:]
        return np.concatenate([taken, np.zeros(count - taken.size)])


def _sent(answers: Iterable[Floats]) -> Sent:
    values = np.concatenate([np.zeros(0), *answers])
    return Sent(values.astype("<f8").tobytes(), values.size)


@dataclass(frozen=True, kw_only=True)
class HiddenColumn(Game):
    winning = "Bob has every entry of the dense column"
    unit = "dimensions"
    hypothesis = "the output is a valid batch recovery"
    reduction = "If the output is a valid batch recovery, within any factor, Bob has the whole dense column."

    space: BatchSpace

    @property
    def dense(self) -> int:
        return hidden_entries(self.space.n, self.space.columns, self.space.k)

    @property
    def length(self) -> int:
        return self.space.n * self.space.columns

    def deal(self, rng: Rng, shared: int) -> Deal:
        return Deal(hidden_dense_column(self.space, rng))

    def _dense_column(self, deal: Deal, answer: Batch) -> tuple[int, Floats, Floats]:
        """Which column it is, its entries, and Bob's estimates of them."""
        j = int(np.bincount(deal.alice.indices // self.space.n).argmax())
        places = j * self.space.n + np.arange(self.dense)
        return j, deal.alice.flat.at(places), answer.flat.at(places)

    def judge(self, deal: Deal, answer: Batch, shared: int) -> Ruling:
        _, truth, guess = self._dense_column(deal, answer)
        won = bool(np.abs(truth - guess).max() <= _PRECISION)
        guarantee = BatchGuarantee(k=self.space.k, delta=0)
        valid = guarantee.compare(deal.alice.flat, answer.flat, columns=self.space.columns).ratio <= 1
        return Ruling(won=won, valid=valid, premise=valid, conclusion=won)

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Batch]:
        """With ω = 0 the only slack is the rounding allowed, and all of it goes on one Gaussian entry."""
        deal = self.deal(rng, shared)
        flat, (j, _, _) = deal.alice.flat, self._dense_column(deal, deal.alice)
        slack = 0.999 * BatchGuarantee.rtol * flat.magnitudes.sum()
        return deal, deal.alice.holding(flat + SparseVector.of(flat.n, [j * self.space.n], [slack]))

    def tell(self, deal: Deal, answer: Batch, shared: int) -> Story:
        j, truth, guess = self._dense_column(deal, answer)
        return Story(
            alice_held=f"a {self.space.n}×{self.space.columns} matrix whose column {j} has the entries "
            f"{listing(truth, 4)}",
            bob_decoded=f"for column {j} the entries {listing(guess, 4)}",
            referee=f"an ℓ1 error of {(answer.flat - deal.alice.flat).magnitudes.sum():.3g} in the whole "
            "matrix",
        )

    def received(self, success: float) -> float:
        return nonadaptive_measurements(self.space.n, self.space.columns, self.space.k, success)

    def capacity(self, measurements: int, bits: int) -> float:
        return measurements

    def floor(self, measurements: int, bits: int) -> float | None:
        return self.received(self.goal)


@dataclass(frozen=True, kw_only=True)
class Split(HiddenColumn):
    """One round with a real scheme. Shared coins rank the columns, and a column's rank fixes its size."""

    player: Player
    split: str

    def dial(self) -> Dial:
        return self.player.dial(self.length)

    def _sketches(self, shared: int) -> list[Any]:
        """Each column's sketch, or None where it gets no measurements."""
        count = self.space.columns
        rank = self.fresh_rng(shared).permutation(count) + 1
        weights = {"even": np.ones(count), "half": 2.0 * (2 * rank <= count), "harmonic": count / (4 * rank)}
        sizes = np.ceil(self.size * weights[self.split]).astype(int).tolist()
        built = {size: self.player.build(size, shared) for size in set(sizes) if size}
        return [built.get(size) for size in sizes]

    def alice(self, held: Batch, shared: int) -> Sent:
        return _sent(s.measure(x) for s, x in zip(self._sketches(shared), held.split, strict=True) if s)

    def bob(self, known: None, message: bytes, shared: int) -> Batch:
        tape, zero = _Tape(message), SparseVector.of(self.space.n, [], [])
        return Batch.of([s.recover(tape.take(s.count)) if s else zero for s in self._sketches(shared)])


@dataclass(frozen=True, kw_only=True)
class KnownRows(HiddenColumn):
    """The best single round: it knows which rows are used, and reads the first ``size`` of every column."""

    @property
    def _rows(self) -> Ints:
        return np.arange(min(self.size, self.space.n))

    def alice(self, held: Batch, shared: int) -> Sent:
        return _sent(x.at(self._rows) for x in held.split)

    def bob(self, known: None, message: bytes, shared: int) -> Batch:
        n, columns = self.space.n, self.space.columns
        indices = (n * np.arange(columns)[:, None] + self._rows).ravel()
        return Batch(n, columns, indices, _Tape(message).take(indices.size))


class _Replay(Oracle):
    """Holds no matrix, and answers from the message."""

    def __init__(self, space: BatchSpace, message: bytes) -> None:
        super().__init__(*[SparseVector.of(space.n, [], [])] * space.columns)
        self._tape = _Tape(message)

    def ask(self, queries: Iterable[tuple[int, Any]]) -> list[Floats]:
        return [self._tape.take(q.indices.size if isinstance(q, Entries) else q.m) for _, q in queries]


@dataclass(frozen=True, kw_only=True)
class Adaptive(HiddenColumn):
    """Algorithm 1, or with ``capped`` the doubling scheme. ``size`` is its widest sketch's width."""

    capped: bool

    def _run(self, oracle: Oracle, shared: int) -> list[SparseVector]:
        plan = Plan.of(oracle, k=self.space.k, delta=1 - self.goal)
        choices = {"seed": shared, "inner": partial(loaded_peeling, self.size / plan.densest)}
        if self.capped:
            return double_until(oracle, Plan.of(oracle, delta=plan.delta, **choices), 0.0, plan.densest)[0]
        return batch_constant(oracle, k=plan.k, delta=plan.delta, **choices)  # type: ignore[arg-type]

    def alice(self, held: Batch, shared: int) -> Sent:
        oracle = RecordingOracle(*held.split)
        self._run(oracle, shared)
        return _sent(oracle.transcript)

    def bob(self, known: None, message: bytes, shared: int) -> Batch:
        return Batch.of(self._run(_Replay(self.space, message), shared))

    def received(self, success: float) -> float:
        """Adaptive or not, the dense column itself takes d measurements."""
        return success * self.dense

    def floor(self, measurements: int, bits: int) -> None:
        return None


class PrintedInstance(KnownRows):
    """The proof's matrix, whose dense column is full whatever k is, and its best sparse approximation."""

    @property
    def dense(self) -> int:
        return self.space.n

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Batch]:
        n, columns = self.space.n, self.space.columns
        batch = hidden_dense_column(BatchSpace(n=n, columns=columns, k=n), rng)
        return Deal(batch), batch.holding(batch.flat.top(self.space.entries))


class CappedInOneRound(KnownRows):
    """One Gaussian signal, n−1 random rows, and the estimate that is best on average: the least-norm one."""

    @property
    def dense(self) -> int:
        return self.space.n

    def hostile(self, rng: Rng, shared: int) -> tuple[Deal, Batch]:
        x = rng.standard_normal(self.space.n)
        rows = self.fresh_rng(shared).standard_normal((x.size - 1, x.size))
        estimate = np.linalg.lstsq(rows, rows @ x)[0]
        return Deal(Batch.of([SparseVector.from_dense(x)])), Batch.of([SparseVector.from_dense(estimate)])

    def judge(self, deal: Deal, answer: Batch, shared: int) -> Ruling:
        guarantee = NoiseCapGuarantee(factor=NOISE_CAP_FACTOR, per_entry=self.space.n, delta=0)
        valid = guarantee.compare(deal.alice.flat, answer.flat, cap=0.01).ratio <= 1
        return Ruling(won=valid, premise=True, conclusion=valid)


def programme(target: Target | None, params: Mapping[str, Any]) -> Programme:
    """``target`` is a scheme for one column. The adaptive schemes play beside it."""
    player = Player.of(target or PEELING, DEFAULTS, params)
    n, k, goal = player.params["n"], require_int("k", player.params["k"], low=2), 1 - player.params["delta"]
    space = BatchSpace(n=n, columns=require_int("columns", player.params["columns"], low=2), k=k)
    if space.entries > _MOST_ENTRIES:
        raise ParameterError(f"k={k} times columns={space.columns} must be at most {_MOST_ENTRIES}")
    dense = hidden_entries(n, space.columns, k)
    split = partial(Split, space=space, goal=goal, player=player.but(k=dense))
    return Programme(
        source=f"{_SOURCE}, Theorem 1.3 and section 6",
        setting=f"{player}, so d={dense}",
        introduction=[
            Paragraph(_STORY, "One dense column among many"),
            Formula(
                r"\Pr[\text{Bob wins}] \le \frac{|\{j : m_j \ge d\}|}{c} \le \frac{m}{c\,d}",
                "Pr[Bob wins] ≤ |{j : m_j ≥ d}|/c ≤ m/(c·d)",
                "For one round of m measurements, m_j of them on column j",
            ),
            Paragraph(_NOISE_CAP, "With a cap on the noise"),
        ],
        floor_note=(
            f"To win {goal:.0%} of rounds, one round takes {goal:g}·c·d = "
            f"{nonadaptive_measurements(n, space.columns, k, goal):,.0f} measurements. The bound counts "
            "dimensions, not bits, and the player who knows which rows are used needs just c·d. A real "
            f"scheme must also find the rows, at a factor of about log₂ n = {math.log2(n):.0f}. The "
            "adaptive schemes pay that factor too, so they beat the even split here, and pass below the "
            "bound itself only with a few hundred columns."
        ),
        games=[
            split(label=f"{player.target.label}, even split", split="even"),
            split(label="in proportion to 1/rank", split="harmonic"),
            split(label="all on half of the columns", split="half"),
            KnownRows(label="one round, rows known", space=space, goal=goal),
            Adaptive(label="adaptive: batch-constant", space=space, goal=goal, capped=False),
            Adaptive(label="adaptive: noise-capped", space=space, goal=goal, capped=True),
        ],
        exhibits=[
            Exhibit(
                part="erratum-full-column",
                game=PrintedInstance(label="a full column", space=BatchSpace(n=64, columns=4, k=2)),
                claim="Whatever k is, a valid batch recovery returns a column of n Gaussian entries exactly.",
                lesson="Unless kc ≥ n+c−1 the matrix is not k-sparse on average, so ω > 0 and a valid "
                "output may drop most of the column. The game fills only d = min(n, kc−c+1) entries, which "
                "gives a bound of Ω(c·min(n, kc)) for k ≥ 2 in place of Ω(cn).",
                source=f"{_SOURCE}, proof of Theorem 1.3",
            ),
            Exhibit(
                part="noise-cap-in-one-round",
                game=CappedInOneRound(label="n−1 rows", space=BatchSpace(n=64, columns=1, k=1)),
                claim="One round of n−1 measurements recovers a signal to within 8 times a cap of 0.01.",
                lesson="A noise-capped scheme is not told the sparsity, so it must also serve a signal of "
                "n Gaussian entries. One unseen direction leaves an error far above a small cap. With a "
                "single round it takes those n measurements of every signal, the sparsest too.",
                source=f"{_SOURCE}, section 6",
            ),
        ],
        floor_label="lower bound for one round",
        rounds=20,
        first_size=16,
    )
