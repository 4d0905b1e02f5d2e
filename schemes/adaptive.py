"""Adaptive ℓ2/ℓ2 recovery, after Indyk, Price and Woodruff, *On the Power of Adaptivity in Sparse Recovery*.

Two measurements place an entry that dominates a set to within a share of the set, and the smaller the noise,
the smaller that share. The part that remains holds as much less noise, so the shares fall doubly
exponentially, and log log n steps leave one coordinate.
"""

import math
from dataclasses import dataclass

import numpy as np

from schemes.hashing import Permutation, Words, child_seed, hash64, seed_words
from schemes.linear import require_storable
from schemes.oracle import Entries, Oracle, require_oracle
from schemes.sketches.sizing import TUNED_SHARE, Goal
from schemes.validation import ParameterError
from schemes.vectors import Floats, Ints, SparseVector

#: With this many buckets for each entry that may matter, the faintest stands 3.5 deviations above its noise.
_BUCKETS = 12
#: Two splits into this many parts raise that to 14 deviations, where the first shrinking step is safe.
_PARTS = 4
#: A phase misses a given entry at most one time in this many. The worst noise is entries of half its size:
#: one in eight buckets has one of the opposite sign, and too many others then look as heavy.
_MISS = 6
#: A phase misses an entry far above the noise one time in this many. The worst company is entries of its own
#: size: one that shares its bucket cancels it under half of the signs, or else may follow it through a split.
_COLLISION = 2 * _BUCKETS / sum((2 * _PARTS) ** -splits for splits in range(3))


@dataclass(frozen=True, kw_only=True)
class Phase:
    buckets: int
    #: How many sets are followed at once.
    followed: int
    #: A set's number of places: as a bucket, after each of two splits, and after each shrinking step.
    lengths: tuple[int, ...]

    @property
    def measurements(self) -> int:
        """The most that it takes, with the reading of what it finds."""
        return self.buckets + self.followed * (2 * _PARTS + 2 * len(self.lengths[3:]) + 1)


def phases(goal: Goal) -> list[Phase]:
    """Each has a sixth of the sparsity before it and half the allowed error, down to one entry.

    There are none where buckets would be too short to split, and it is simpler to read the signal.
    """
    places, plans = Permutation.size_for(goal.n), []
    k, slack = goal.k, goal.energy_slack
    risk = TUNED_SHARE * goal.delta
    # Faint entries matter only together, so their misses do not add up over k. Those of large ones do.
    for _ in range(math.ceil(max(math.log(1 / risk, _MISS), math.log(goal.k / risk, _COLLISION)))):
        # An entry must be found once it has slack/k of the tail's energy, and k/slack tail entries may too.
        crowd = k + k / slack
        length = places // math.ceil(_BUCKETS * crowd * _PARTS**2)
        if not length:
            return []
        lengths = [length * _PARTS**2, length * _PARTS, length]
        # An estimate of the place errs by 1/√gain of the set, where the gain is the fall in noise so far.
        # Shrinking by a little less than that makes the chances of failure fall geometrically.
        while lengths[-1] > 1:
            gain = length / lengths[-1]
            lengths.append(math.ceil(lengths[-1] / (_PARTS * gain**0.4)))
        buckets = require_storable(-(-places // lengths[0]))
        plans.append(Phase(buckets=buckets, followed=math.ceil(crowd), lengths=tuple(lengths)))
        k, slack = math.ceil(k / _MISS), slack / 2 if k > 1 else slack
    return plans


def adaptive_costs(goal: Goal) -> dict[str, float]:
    """The most that the scheme takes."""
    plans = phases(goal)
    return {
        "measurements": sum(phase.measurements for phase in plans) if plans else goal.n,
        "rounds": sum(len(phase.lengths) for phase in plans) + 1,
        "nonzeros": goal.k,
    }


def adaptive_recovery(oracle: Oracle, *, k: int, eps: float, delta: float, seed: int = 0) -> SparseVector:
    """k entries x̂ of x, with ‖x̂−x‖₂ ≤ (1+ε)·σ_k(x)₂ except with probability δ.

    At constant δ it takes O(k/ε·log log(nε/k)) measurements, where any scheme of one round needs
    Ω(k/ε·log(n/k)). A phase shuffles the coordinates that are not yet found into O(k/ε) buckets, and narrows
    each of the heaviest to one coordinate. The last round reads the entries that were found.

    >>> oracle = Oracle(SparseVector.of(2**60, [5, 2**59, 7], [3.0, -4.0, 0.25]))
    >>> found = adaptive_recovery(oracle, k=2, eps=0.5, delta=0.1)
    >>> found.indices.tolist(), found.values.tolist(), oracle.measurements < 500
    ([5, 576460752303423488], [3.0, -4.0], True)
    """
    require_oracle(oracle)
    if oracle.columns != 1:
        raise ParameterError(
            f"the oracle holds {oracle.columns} columns; adaptive_recovery recovers one signal"
        )
    if oracle.noise:
        raise ParameterError(f"the oracle has noise={oracle.noise!r}; adaptive_recovery needs exact answers")
    goal = Goal(n=oracle.n, k=k, eps=eps, delta=delta)
    plans = phases(goal)
    found = np.arange(0 if plans else require_storable(goal.n))
    for j, phase in enumerate(plans):
        found = np.union1d(found, locate(oracle, phase, found, child_seed(seed, f"phase {j}")))
    [values] = oracle.measure(Entries(found))
    return SparseVector(goal.n, found, values).top(goal.k)


def locate(oracle: Oracle, phase: Phase, found: Ints, seed: int) -> Ints:
    """Coordinates that likely include each large one outside ``found``. A set is a run of shuffled places."""
    shuffle = Permutation(oracle.n, seed_words(seed, "places", 4))
    salts = seed_words(seed, "signs", len(phase.lengths))
    starts = np.arange(phase.buckets, dtype=np.uint64) * np.uint64(phase.lengths[0])
    for step, length in enumerate(phase.lengths[:3]):
        if step:
            starts = (starts[:, None] + np.arange(_PARTS, dtype=np.uint64) * np.uint64(length)).ravel()
        [sums] = oracle.measure(_SetSums(shuffle, found, salts[step], starts, length, moments=False))
        heaviest = np.sort(np.argsort(-np.abs(sums), kind="stable")[: phase.followed])
        starts = starts[heaviest[sums[heaviest] != 0]]
    for salt, length, shorter in zip(salts[3:], phase.lengths[2:], phase.lengths[3:], strict=False):
        [y] = oracle.measure(_SetSums(shuffle, found, salt, starts, length, moments=True))
        sums, moments = y.reshape(2, -1)
        alive = (sums != 0) & (np.abs(moments) <= np.abs(sums))
        offsets = (moments[alive] / sums[alive] + 0.5) * length - (shorter - 1) / 2
        kept = np.minimum(np.maximum(offsets, 0).astype(np.uint64), np.uint64(length - shorter))
        starts = starts[alive] + kept
    indices = shuffle.restore(starts)
    return indices[indices < oracle.n].astype(np.int64)


@dataclass(frozen=True, eq=False)
class _SetSums:
    """Each set's sum under random signs, and with ``moments`` its sum weighted by place, from −½ to ½."""

    accepts_sparse = True

    shuffle: Permutation
    left_out: Ints
    salt: np.uint64
    starts: Words
    length: int
    moments: bool

    def measure(self, x: SparseVector) -> Floats:
        count = self.starts.size
        if not count:
            return np.zeros(0)
        places = self.shuffle.apply(x.indices.astype(np.uint64))
        sets = np.searchsorted(self.starts, places, side="right") - 1
        offsets = places - self.starts[sets]
        inside = np.flatnonzero((sets >= 0) & (offsets < self.length))
        if self.left_out.size:
            slots = np.minimum(np.searchsorted(self.left_out, x.indices[inside]), self.left_out.size - 1)
            inside = inside[self.left_out[slots] != x.indices[inside]]
        values = np.where(hash64(places[inside], self.salt) >> np.uint64(63), -1.0, 1.0) * x.values[inside]
        weights = [values, values * ((offsets[inside] + 0.5) / self.length - 0.5)][: 1 + self.moments]
        return np.concatenate([np.bincount(sets[inside], each, count) for each in weights], dtype=np.float64)
