"""Algorithm 2 of Andoni et al.: refine a constant approximation, with a budget for each size of residual."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from schemes.batch.constant import approximate, constant_costs
from schemes.batch.plan import Inner, Plan, agree
from schemes.oracle import Oracle
from schemes.sketches import MultiscaleL1
from schemes.validation import require_real
from schemes.vectors import SparseVector

#: A bucket of columns shares this many times k·columns/ε entries.
_BUCKET_BUDGET = {"proof": 100, "tuned": 1}


def batch_eps(
    oracle: Oracle,
    *,
    k: int,
    eps: float,
    delta: float,
    p: int = 1,
    seed: int = 0,
    inner: Inner | None = None,
    constants: str = "tuned",
) -> list[SparseVector]:
    """The columns of A′, where ‖A−A′‖_p ≤ (1+ε)·ω and A′ agrees with A (Theorem 1.2 of Andoni et al.).

    It starts from :func:`batch_constant`, whose options it shares, and puts columns in one bucket when the
    p-th powers of their residuals are within a factor 2. For c columns, each bucket shares O(kc/ε) further
    entries equally. Few of its columns can need more than their share, and they hold as small a part of its
    residual.

    >>> oracle = Oracle(SparseVector.of(2**20, [5, 6, 7], [3.0, 2.0, 1.0]), SparseVector.of(2**20, [], []))
    >>> [column.values.tolist() for column in batch_eps(oracle, k=1, eps=0.25, delta=0.1)]
    [[3.0, 2.0, 1.0], []]
    """
    plan = Plan.of(oracle, k=k, p=p, delta=delta, seed=seed, inner=inner, constants=constants)
    return _recover(oracle, plan, plan, eps)


def batch_multiscale(
    oracle: Oracle, *, k: int, eps: float, delta: float, seed: int = 0, constants: str = "tuned"
) -> list[SparseVector]:
    """:func:`batch_eps` in ℓ1 from the Õ(kc/ε^(3/2)·log n) measurements of Theorem 1.2 of Andoni et al.

    It refines with :class:`MultiscaleL1`, whose width grows as 1/√ε where the default's grows as 1/ε. That
    decoder scans every coordinate, and its logarithms outweigh the gain unless ε is very small.

    >>> oracle = Oracle(SparseVector.of(2**16, [5, 6, 7], [3.0, 2.0, 1.0]), SparseVector.of(2**16, [], []))
    >>> [column.values.tolist() for column in batch_multiscale(oracle, k=1, eps=0.25, delta=0.1)]
    [[3.0, 2.0, 1.0], []]
    """
    plan = Plan.of(oracle, k=k, delta=delta, seed=seed, constants=constants)
    return _recover(oracle, plan, multiscale(plan), eps)


def multiscale(plan: Plan) -> Plan:
    return replace(plan, inner=MultiscaleL1)


def first_estimate(oracle: Oracle, plan: Plan) -> tuple[list[SparseVector], list[float]]:
    """The output of Algorithm 1, and an estimate of the norm that it leaves in each column."""
    initial, norm = approximate(oracle, plan), plan.norm_sketch("residual")
    answers = oracle.ask((j, norm) for j in range(plan.columns))
    return initial, [norm.estimate(y - norm.measure(x)) for y, x in zip(answers, initial, strict=True)]


def _recover(oracle: Oracle, plan: Plan, refining: Plan, eps: float) -> list[SparseVector]:
    require_real("eps", eps, high=1)
    initial, residuals = first_estimate(oracle, plan)
    found = refining.recover_each(oracle, bucket_sparsities(plan, eps, residuals), eps, known=initial)
    # The initial entries are exact already, so any estimate of their residual is noise.
    new = [_without(x, known) for x, known in zip(found, initial, strict=True)]
    return [known + x for known, x in zip(initial, agree(oracle, new), strict=True)]


def bucket_sparsities(plan: Plan, eps: float, residuals: Sequence[float]) -> dict[int, int]:
    """The sparsity of each column whose residual is large enough to matter."""
    largest = max(residuals)
    levels = {
        j: int(plan.p * (math.log2(largest) - math.log2(residual)))
        for j, residual in enumerate(residuals)
        if residual > 0
    }
    sizes, count = Counter(levels.values()), _bucket_count(plan, eps)
    return {
        j: min(math.ceil(_budget(plan, eps) / sizes[level]), plan.densest)
        for j, level in levels.items()
        if level < count
    }


def eps_costs(plan: Plan, eps: float, refining: Plan | None = None) -> dict[str, float]:
    """The most that the scheme takes, if ``refining`` builds the sketches of its last recovery."""
    require_real("eps", eps, high=1)
    first, refining = constant_costs(plan), refining or plan
    total = min(_bucket_count(plan, eps) * _budget(plan, eps) + plan.columns, plan.columns * plan.densest)
    read = refining.most_found(total, eps)
    later = plan.columns * plan.norm_rows + refining.most_rows(total, eps) + read
    return {
        "measurements": first["measurements"] + later,
        "rounds": first["rounds"] + 3,
        "nonzeros": first["nonzeros"] + read,
    }


def _budget(plan: Plan, eps: float) -> int:
    return math.ceil(_BUCKET_BUDGET[plan.constants] * plan.entries / eps)


def _bucket_count(plan: Plan, eps: float) -> int:
    return math.ceil(math.log2(plan.columns / eps))


def _without(x: SparseVector, known: SparseVector) -> SparseVector:
    fresh = known.at(x.indices) == 0
    return x if fresh.all() else SparseVector(x.n, x.indices[fresh], x.values[fresh])
