"""Hard batches: columns that share their entries, or their noise, as unevenly as the average allows."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise, starmap
from typing import Any

import numpy as np

from adversaries.family import Domain, Family, Member, Rng
from adversaries.signals import signal_families
from adversaries.space import SignalSpace, ladder, signs
from schemes.validation import ParameterError, require_int, require_real
from schemes.vectors import Floats, Ints, SparseVector

#: The most noise entries in one column. More and smaller ones only make a trial slower.
_MOST_NOISE = 4096


@dataclass(frozen=True, eq=False)
class Batch:
    """A matrix, as the non-zero entries of its columns laid end to end."""

    n: int
    columns: int
    indices: Ints
    values: Floats

    @classmethod
    def of(cls, columns: Sequence[SparseVector]) -> "Batch":
        n = columns[0].n
        indices = np.concatenate([x.indices + j * n for j, x in enumerate(columns)])
        return cls(n, len(columns), indices, np.concatenate([x.values for x in columns]))

    def holding(self, flat: SparseVector) -> "Batch":
        """Another matrix of this shape."""
        return Batch(self.n, self.columns, flat.indices, flat.values)

    @cached_property
    def flat(self) -> SparseVector:
        return SparseVector(self.n * self.columns, self.indices, self.values)

    @cached_property
    def split(self) -> tuple[SparseVector, ...]:
        n, indices, values = self.n, self.flat.indices, self.flat.values
        parts = starmap(slice, pairwise(np.searchsorted(indices, n * np.arange(self.columns + 1)).tolist()))
        return tuple(SparseVector(n, indices[part] - j * n, values[part]) for j, part in enumerate(parts))


@dataclass(frozen=True, eq=False)
class CappedSignal:
    """A signal, and the ℓ1 error that its recovery is asked to come near."""

    n: int
    indices: Ints
    values: Floats
    cap: float

    @classmethod
    def of(cls, x: SparseVector, k: int) -> "CappedSignal":
        """With the cap that the largest ``k`` entries just meet, however that sum is rounded."""
        return cls(x.n, x.indices, x.values, float(x.magnitudes[k:].sum()) * (1 + 1e-9))

    @cached_property
    def signal(self) -> SparseVector:
        return SparseVector(self.n, self.indices, self.values)


@dataclass(frozen=True, kw_only=True)
class BatchSpace:
    """Batches that are to be recovered within ``factor`` in ℓp, with ``k`` entries a column on average."""

    n: int
    columns: int
    k: int
    p: float = 1
    factor: float = 2
    exactly_sparse: bool = False
    domain: Domain = field(default_factory=Domain)

    def __post_init__(self) -> None:
        require_int("k", self.k, high=require_int("n", self.n))
        require_real("factor", self.factor)
        if self.n * require_int("columns", self.columns) >= 2**63:
            raise ParameterError(f"n={self.n} times columns={self.columns} must be below 2^63")

    @property
    def entries(self) -> int:
        return self.k * self.columns

    @property
    def telling_noise(self) -> float:
        """The ω^p at which losing a third of the entries, each of size 1, breaks the bound."""
        return self.entries / (3 * max(float(self.factor**self.p) - 1, 0.01))


def usual_batch(space: BatchSpace) -> Member[Batch]:
    """k Gaussian entries in every column, and an even share of noise where the guarantee allows any."""
    noise = () if space.exactly_sparse else (space.telling_noise / space.columns,) * space.columns
    return Member(
        "Gaussian entries", partial(_draw, space, (space.k,) * space.columns, noise, values=_gaussian)
    )


def batch_families(space: BatchSpace) -> list[Family[Batch]]:
    """Every family of batches, the plainest first."""
    k, columns, entries, mass = space.k, space.columns, space.entries, space.telling_noise

    def member(
        label: str, counts: Sequence[int], noise: Sequence[float] = (), **options: Any
    ) -> Member[Batch]:
        return Member(label, partial(_draw, space, tuple(counts), tuple(noise), **options))

    def noisy(name: str, attacks: str, *members: Member[Batch]) -> Family[Batch]:
        if space.exactly_sparse:
            return Family(name, attacks, (), skipped="the guarantee covers only batches without noise")
        return Family(name, attacks, members)

    def shared_by(count: int) -> list[int]:
        """As many columns of ``count`` entries as the average allows."""
        count = min(count, entries)
        return [min(count, left) for left in range(entries, 0, -count)]

    def decoys(outranked: int, found: int) -> Member[Batch]:
        """After ``found`` entries of a dense column are gone, ``outranked`` columns still look worse."""
        count, number = min(2 * found, entries), min(math.ceil(1.25 * outranked), columns - 1)
        left = max(count - found, 1)
        return member(
            f"{number} decoys beside columns of {count} entries",
            [0] * number + shared_by(count),
            [1.2 * left] * number,
            grain=(left / (6 * found)) ** (1 / space.p),
        )

    steps = [size * k + 1 for size in (2, 4, 8, 16, 32, 64, 128) if size * k + 1 < entries][-4:]
    zipf = _zipf(entries, columns)
    low, high = space.domain.scale
    quarter = max(columns // 4, 1)
    dense = shared_by(8 * k)
    faint = [3 * mass / 1.05]
    return [
        Family(
            "even-columns",
            "the plain case: every column as sparse as the average, or empty",
            (
                member("Gaussian entries", [k] * columns, values=_gaussian),
                member("the zero matrix", []),
                member("an entry in the first or last row of each column", [k] * columns, rows="ends"),
            ),
        ),
        Family(
            "one-dense-column",
            "an even split of the measurements: one column holds all the entries",
            (
                member("equal entries in the first column", [entries], order="kept"),
                *(
                    member(f"{count} ones and nothing else", [count], values=_ones)
                    for count in ladder(1, entries, 3, most=4)[:-1]
                ),
                member(
                    "a stride of ones in the last column",
                    [entries],
                    order="reversed",
                    rows="stride",
                    values=_ones,
                ),
                Member("the lower bound's instance", partial(hidden_dense_column, space)),
            ),
        ),
        Family(
            "skewed-sparsity",
            "a doubling schedule: as many columns as possible are just too dense for one of its steps",
            (
                *(member(f"columns of {count} entries", shared_by(count)) for count in steps),
                member("Zipf's law over the columns", zipf, values=_gaussian),
            ),
        ),
        Family(
            "column-scales",
            "absolute tolerances, and taking a column's norm for its sparsity",
            (
                member(f"entries near {low:g}", zipf, peak=low),
                member(f"entries near {high:g}", zipf, peak=high),
                member("the densest column is the faintest", zipf, growth=1e6 ** (1 / len(zipf))),
                member("a wide range within one column", [entries], values=_wide),
            ),
        ),
        noisy(
            "skewed-noise",
            "a budget that follows the noise: a few columns hold all of it, or each holds half of the last",
            member("all noise in one column", [0, *dense], [mass]),
            member("noise in a quarter of the columns", zipf[::-1], [mass / quarter] * quarter),
            member(
                "noise that halves from column to column",
                zipf,
                [mass / 2 ** (j + 1) for j in range(min(columns, 30))],
            ),
        ),
        noisy(
            "decoy-columns",
            "fixing the columns with the least residual: noise makes empty columns look worse than dense "
            "ones",
            *(decoys(max(columns >> step, 1), size * k) for step, size in ((1, 4), (1, 8), (2, 16))),
        ),
        noisy(
            "buried-entries",
            "a coarse inner scheme: the entries barely stand out from the noise in their own columns",
            *(
                member(
                    f"columns of {counts[0]} entries in noise of size {grain:g}",
                    counts,
                    [mass / len(counts)] * len(counts),
                    grain=grain,
                )
                for counts, grain in (
                    ([k] * columns, 0.7),
                    (shared_by(4 * k), 0.7),
                    (shared_by(4 * k), 0.3),
                    ([entries], 0.5),
                )
            ),
        ),
        noisy(
            "faint-entries",
            "an inner scheme too narrow to spell an index: the entries only just must be found, in noise "
            "from as large as they are to very fine",
            *(
                member(
                    f"one column of {entries} entries in noise of size {grain:g}",
                    [entries],
                    faint,
                    grain=grain,
                )
                for grain in (1, 0.5, 0.25, 0.1, 0.05)
                # Finer noise than this would take too many entries, and repeat the member before.
                if grain >= 0.25 or faint[0] / (2 * grain) ** space.p < _MOST_NOISE
            ),
        ),
    ]


def one_column_families(space: SignalSpace) -> list[Family[Batch]]:
    """The families of single signals, for an adaptive scheme that is checked as a batch of one column."""

    def as_batch(member: Member[SparseVector]) -> Member[Batch]:
        return Member(member.label, lambda rng: Batch.of([member.draw(rng)]), member.excluded_by)

    return [
        Family(family.name, family.attacks, tuple(map(as_batch, family.members)), family.skipped)
        for family in signal_families(space)
    ]


def hidden_entries(n: int, columns: int, k: int) -> int:
    """The entries that one column can hold when each of the others holds one.

    >>> hidden_entries(1000, 16, 2), hidden_entries(10, 16, 2)
    (17, 10)
    """
    return min(n, k * columns - columns + 1)


def hidden_dense_column(space: BatchSpace, rng: Rng) -> Batch:
    """Section 5 of Andoni et al.: one random column is Gaussian, and the others are (1, 0, …, 0).

    The paper fills the whole column, which breaks the average sparsity unless k·columns ≥ n + columns − 1.
    """
    count = hidden_entries(space.n, space.columns, space.k)
    values = np.append(rng.standard_normal(count), 1.0)
    values = space.domain.fit(values, peak=float(np.abs(values).max()))
    columns = [SparseVector.of(space.n, [0], values[-1:])] * space.columns
    columns[rng.integers(space.columns)] = SparseVector(space.n, np.arange(count), values[:-1])
    return Batch.of(columns)


def move_entries(batch: Batch, rng: Rng) -> Batch:
    """A neighbour in which about half of one column's entries have moved to another."""
    if not batch.flat.nnz:
        return batch
    indices, values = batch.flat.indices, batch.flat.values
    # A column draws entries in proportion to those it has, so repeated moves make the batch more skewed.
    source, target = rng.choice(np.unique(indices // batch.n)), rng.choice(indices) // batch.n
    moved = indices + (target - source) * batch.n
    chosen = (indices // batch.n == source) & (rng.random(indices.size) < 0.5) & ~np.isin(moved, indices)
    return Batch(batch.n, batch.columns, np.where(chosen, moved, indices), values)


def capped_families(n: int, k: int, factor: float, domain: Domain) -> list[Family[CappedSignal]]:
    """Signals that ``k`` entries or fewer bring within their cap."""
    space = BatchSpace(n=n, columns=1, k=k, factor=factor, domain=domain)

    def member(label: str, count: int, noise: float = 0, **options: Any) -> Member[CappedSignal]:
        return Member(
            label, lambda rng: CappedSignal.of(_draw(space, (count,), (noise,), rng, **options).flat, count)
        )

    counts = sorted({0, 1, min(3, k), k // 2 + 1, k})
    low, high = domain.scale
    return [
        Family(
            "unknown-sparsity",
            "stopping too early or too late: no noise, a cap of zero, and any number of entries",
            tuple(member(f"{count} equal entries", count) for count in counts),
        ),
        Family(
            "just-over-the-cap",
            "a lax stopping rule: the entries that a round too few leaves out are worth a little more than "
            "allowed",
            tuple(
                member(f"{k} entries, {times:g} times the allowed error", k, k / (times * factor), grain=0.02)
                for times in (1.1, 2.2, 4.4)
            ),
        ),
        Family(
            "noise-at-the-cap",
            "a strict stopping rule: the noise fills the cap, so that more entries gain nothing",
            (
                member("one entry over fine noise", 1, 0.1, grain=0.0005),
                member("nothing but noise", 0, 64),
                member(f"{k} entries over coarse noise", k, k / factor / 2, grain=0.5),
            ),
        ),
        Family(
            "cap-scales",
            "absolute tolerances in the stopping rule",
            (
                member(f"entries near {low:g}", k, peak=low),
                member(f"entries near {high:g}", k, peak=high),
                member("a wide range", k, values=_wide),
            ),
        ),
    ]


def _ones(count: int, rng: Rng) -> Floats:
    return np.ones(count)


def _gaussian(count: int, rng: Rng) -> Floats:
    return rng.standard_normal(count)


def _wide(count: int, rng: Rng) -> Floats:
    return signs(count, rng) * np.geomspace(1, 1e-8, count)


def _zipf(entries: int, columns: int) -> list[int]:
    """Counts in proportion to 1, 1/2, 1/3, … that sum to ``entries``."""
    weights = np.cumsum(1 / np.arange(1, columns + 1))
    counts: list[int] = np.diff(np.round(entries * weights / weights[-1]), prepend=0).astype(int).tolist()
    return counts


def _draw(
    space: BatchSpace,
    counts: Sequence[int],
    noise: Sequence[float],
    rng: Rng,
    *,
    values: Callable[[int, Rng], Floats] = signs,
    grain: float = 0.5,
    growth: float = 1.0,
    peak: float = 1.0,
    order: str = "shuffled",
    rows: str = "random",
) -> Batch:
    """Column j gets ``counts[j]`` entries, times ``growth``^j, and noise whose p-th power is ``noise[j]``.

    No noise entry is above ``grain``, unless it would take too many.
    """
    places = rng.permutation(space.columns) if order == "shuffled" else np.arange(space.columns)
    indices, entries = [], []
    for j, place in enumerate(places[:: -1 if order == "reversed" else 1]):
        heavy = values(min(counts[j], space.n) if j < len(counts) else 0, rng) * growth**j
        mass = noise[j] if j < len(noise) else 0.0
        spread = min(math.ceil(mass / grain**space.p), space.n - heavy.size, _MOST_NOISE)
        entries += [heavy, signs(spread, rng) * (mass / max(spread, 1)) ** (1 / space.p)]
        indices.append(place * space.n + _rows(rows, heavy.size + spread, space.n, rng))
    fitted = space.domain.fit(np.concatenate(entries), peak)
    return Batch(space.n, space.columns, np.concatenate(indices), fitted)


def _rows(pattern: str, count: int, n: int, rng: Rng) -> Ints:
    if pattern == "random" or not count:
        return rng.choice(n, count, replace=False)
    if pattern == "ends":
        rows = rng.choice(n, count, replace=False)
        return (rows - int(rows[0] + rng.integers(2))) % n
    stride = 1 << (n // count).bit_length() - 1
    return np.arange(count) * stride + int(rng.integers(n - (count - 1) * stride))
