"""What the batch schemes share: the choice of sketches, and the steps that they take on every column."""

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from schemes.batch.peeling import PeelingSketch, bucket_counters, peeling_shape
from schemes.batch.stable_norm import StableNorm, stable_rows
from schemes.hashing import child_seed
from schemes.oracle import Entries, Oracle, apply_sketch, require_oracle
from schemes.sketches import CountMinTopK, CountSketchTop2K, MultiscaleL1, sizing
from schemes.validation import ParameterError, is_proof, require_int, require_real
from schemes.vectors import Floats, SparseVector, as_sparse

#: Builds a scheme for one column from those of ``n``, ``k``, ``eps``, ``delta``, ``seed`` and ``constants``
#: that its signature names. The scheme has ``measure`` and ``recover`` or ``recover_sparse``.
Inner = Callable[..., Any]

#: The approximation that Algorithm 1 asks of its inner scheme.
COARSE_EPS = 2.0

_PEELING = {p: partial(PeelingSketch, p=p) for p in (1, 2)}


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Builds and sizes the sketches of one run, each failing with a share of ``delta``."""

    n: int
    columns: int
    delta: float
    k: int = 1
    p: int = 1
    seed: int = 0
    inner: Inner | None = None
    constants: str = "tuned"

    def __post_init__(self) -> None:
        require_int("k", self.k, high=require_int("n", self.n))
        require_int("columns", self.columns)
        require_int("p", self.p, high=2)
        require_int("seed", self.seed, low=0)
        require_real("delta", self.delta, high=1)
        is_proof(self.constants)
        if self.inner is not None and not callable(self.inner):
            raise ParameterError(f"inner={self.inner!r} must be a class or function that builds a scheme")

    @classmethod
    def of(cls, oracle: Oracle, **choices: Any) -> "Plan":
        require_oracle(oracle)
        if oracle.noise:
            raise ParameterError(f"the oracle has noise={oracle.noise!r}; batch schemes need exact answers")
        return cls(n=oracle.n, columns=oracle.columns, **choices)

    @property
    def proved(self) -> bool:
        return self.constants == "proof"

    @property
    def entries(self) -> int:
        """The sparsity of the whole batch."""
        return self.k * self.columns

    @property
    def densest(self) -> int:
        """The most entries that the best approximation can have in one column."""
        return min(self.entries, self.n)

    @property
    def share(self) -> float:
        """The failure probability of one use of a sketch.

        A proof pays for all: up to three recoveries and three norms a column, or two for each doubling of the
        sparsity. Tuned sizes pay for one a column, since a scheme survives most failures by trying again.
        """
        return self.delta / (6 * self.columns + 2 * self.n.bit_length() if self.proved else self.columns)

    def sketch(self, sparsity: int, eps: float, purpose: str) -> Any:
        default = (CountMinTopK, CountSketchTop2K)[self.p - 1] if self.proved else _PEELING[self.p]
        build: Inner = self.inner or default
        offered = {
            **vars(self._goal(sparsity, eps)),
            "seed": child_seed(self.seed, f"{purpose} {sparsity}") % 2**31,
        }
        named = _parameters(build)
        built = build(**{name: value for name, value in offered.items() if named is None or name in named})
        if not (
            hasattr(built, "measure") and (hasattr(built, "recover") or hasattr(built, "recover_sparse"))
        ):
            raise ParameterError(f"inner built a {type(built).__name__}; expected measure(x) and recover(y)")
        return built

    def rows(self, sparsity: int, eps: float) -> int:
        """The measurements that the default inner scheme, or MultiscaleL1, takes from one column."""
        goal = self._goal(sparsity, eps)
        if self.inner is MultiscaleL1:
            return sum(shape.m for shape in sizing.multiscale_shapes(goal))
        if self.proved:
            return (sizing.l1_top_k_shape, sizing.top_2k_shape)[self.p - 1](goal).m
        return peeling_shape(goal, self.p).m * bucket_counters(self.n)

    def most_rows(self, total_sparsity: int, eps: float) -> int:
        """The most that it takes from all columns, however they share ``total_sparsity``."""
        # Rows are a concave function of the sparsity, but for rounding and for the step from 1 to 2.
        average = math.ceil(total_sparsity / self.columns) + 2
        return self.columns * self.rows(min(average, self.densest), eps)

    def most_found(self, total_sparsity: int, eps: float) -> int:
        """The most entries that it returns from all columns."""
        return total_sparsity * (sum(sizing.multiscale_kept(1, eps)) if self.inner is MultiscaleL1 else 2)

    def norm_sketch(self, purpose: str) -> StableNorm:
        seed = child_seed(self.seed, f"{purpose} norm")
        return StableNorm(n=self.n, p=self.p, delta=self.share, seed=seed)

    @property
    def norm_rows(self) -> int:
        return stable_rows(self.p, 2.0, self.share)

    def recover(self, sketch: Any, y: Floats) -> SparseVector:
        found = sketch.recover_sparse(y) if hasattr(sketch, "recover_sparse") else sketch.recover(y)
        estimate = as_sparse(found, self.n)
        # A scheme may estimate every coordinate, and reading all of those back would read the whole column.
        return estimate if estimate.nnz <= y.size else estimate.top(y.size)

    def recover_and_judge(
        self, oracle: Oracle, columns: Sequence[int], sparsity: int, eps: float
    ) -> list[tuple[SparseVector, float]]:
        """In one round: an estimate of each of ``columns``, and ρ of what the estimate leaves over."""
        sketch, norm = self.sketch(sparsity, eps, "judged"), self.norm_sketch(f"judged {sparsity}")
        answers = oracle.ask((j, query) for j in columns for query in (sketch, norm))
        estimates = [self.recover(sketch, y) for y in answers[::2]]
        return [
            (x, norm.estimate(y - norm.measure(x))) for x, y in zip(estimates, answers[1::2], strict=True)
        ]

    def recover_each(
        self,
        oracle: Oracle,
        sparsities: Mapping[int, int],
        eps: float,
        known: Sequence[SparseVector] | None = None,
    ) -> list[SparseVector]:
        """In one round: each named column less what is ``known``, at its own sparsity. Others are zero."""
        sketches = {size: self.sketch(size, eps, "each") for size in set(sparsities.values())}
        answers = oracle.ask((j, sketches[size]) for j, size in sparsities.items())
        estimates = [SparseVector.of(self.n, [], [])] * self.columns
        for (j, size), y in zip(sparsities.items(), answers, strict=True):
            residual = y - apply_sketch(sketches[size], known[j]) if known and known[j].nnz else y
            estimates[j] = self.recover(sketches[size], residual)
        return estimates

    def _goal(self, sparsity: int, eps: float) -> sizing.Goal:
        return sizing.Goal(n=self.n, k=sparsity, eps=eps, delta=self.share, constants=self.constants)


def agree(oracle: Oracle, estimates: Sequence[SparseVector]) -> list[SparseVector]:
    """One more round, which reads the true value of each estimated entry (Definition 2.1)."""
    answers = oracle.ask((j, Entries(x.indices)) for j, x in enumerate(estimates))
    return [SparseVector(x.n, x.indices, values) for x, values in zip(estimates, answers, strict=True)]


def heaviest(columns: Sequence[SparseVector], count: int) -> list[SparseVector]:
    """The columns with only the ``count`` largest of all their entries."""
    magnitudes = np.abs(np.concatenate([x.values for x in columns]))
    kept = np.zeros(magnitudes.size, dtype=bool)
    kept[np.argsort(-magnitudes, kind="stable")[:count]] = True
    masks = np.split(kept, np.cumsum([x.nnz for x in columns])[:-1])
    return [
        SparseVector(x.n, x.indices[mask], x.values[mask]) for x, mask in zip(columns, masks, strict=True)
    ]


def _parameters(build: Inner) -> Mapping[str, object] | None:
    """The names that ``build`` takes, or None if it takes any."""
    parameters = inspect.signature(build).parameters
    return None if any(p.kind is p.VAR_KEYWORD for p in parameters.values()) else parameters
