"""Sparse-recovery algorithms, linear sketches and the guarantees they claim.

The names in ``__all__`` are the public interface. Each is imported when it is first used.

>>> import schemes
>>> sketch = schemes.CountSketch(n=2**20, width=4096, depth=11, seed=0)
>>> sketch.top(sketch.measure({5: 3.0, 700_000: -4.0}), 2)
(array([700000,      5]), array([-4.,  3.]))
"""

from importlib import import_module
from typing import TYPE_CHECKING

from schemes._cache_folder import provide_cache_folder as _provide_cache_folder

_provide_cache_folder()

__all__ = [
    "F2BCH",
    "GLPS",
    "CompactL0Sampler",
    "CompressionWarning",
    "ConvergenceError",
    "CountMedian",
    "CountMin",
    "CountMinCounter",
    "CountMinTopK",
    "CountSketch",
    "CountSketchEstimates",
    "CountSketchTop2K",
    "CountSketchTopK",
    "EffectiveRank",
    "ExactGuarantee",
    "ExpanderSketch",
    "F2BinarySearch",
    "F2Random",
    "L0Sampler",
    "LpSublinear",
    "LpUniform",
    "MatrixSparsity",
    "MultiscaleL1",
    "NormGuarantee",
    "NormReduction",
    "NumericalSparsity",
    "OneSparse",
    "OneSparseTest",
    "Oracle",
    "ParameterError",
    "RecoveryError",
    "SpanningForest",
    "SparseVector",
    "StableNorm",
    "SubsampledCountSketch",
    "SupportSize",
    "Vandermonde",
    "adaptive_recovery",
    "basis_pursuit",
    "batch_constant",
    "batch_eps",
    "batch_multiscale",
    "batch_nonadaptive",
    "batch_two_round",
    "effective_rank",
    "implication_graph",
    "implied_guarantees",
    "implies",
    "noise_capped",
    "numerical_sparsity",
    "omp",
    "sparsity_guided_recovery",
]

# The modules that hold those names, the lightest first.
_HOMES = (
    "validation",
    "vectors",
    "guarantees",
    "oracle",
    "merging",
    "norm_reduction",
    "sketches",
    "estimation",
    "recovery",
    "discrete",
    "batch",
    "adaptive",
    "implications",
)

if TYPE_CHECKING:
    from schemes.adaptive import adaptive_recovery
    from schemes.batch import (
        StableNorm,
        SupportSize,
        batch_constant,
        batch_eps,
        batch_multiscale,
        batch_nonadaptive,
        batch_two_round,
        noise_capped,
    )
    from schemes.discrete import (
        F2BCH,
        CompactL0Sampler,
        F2BinarySearch,
        F2Random,
        L0Sampler,
        OneSparse,
        OneSparseTest,
        RecoveryError,
        SpanningForest,
        Vandermonde,
    )
    from schemes.estimation import (
        EffectiveRank,
        MatrixSparsity,
        NumericalSparsity,
        effective_rank,
        numerical_sparsity,
    )
    from schemes.guarantees import ExactGuarantee, NormGuarantee
    from schemes.implications import implication_graph, implied_guarantees, implies
    from schemes.merging import CompressionWarning
    from schemes.norm_reduction import NormReduction
    from schemes.oracle import Oracle
    from schemes.recovery import ConvergenceError, LpUniform, basis_pursuit, omp, sparsity_guided_recovery
    from schemes.sketches import (
        GLPS,
        CountMedian,
        CountMin,
        CountMinCounter,
        CountMinTopK,
        CountSketch,
        CountSketchEstimates,
        CountSketchTop2K,
        CountSketchTopK,
        ExpanderSketch,
        LpSublinear,
        MultiscaleL1,
        SubsampledCountSketch,
    )
    from schemes.validation import ParameterError
    from schemes.vectors import SparseVector
else:
    # Hidden from type checkers, which would otherwise accept any misspelt name.
    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        homes = (import_module(f"{__name__}.{home}") for home in _HOMES)
        globals()[name] = next(getattr(home, name) for home in homes if hasattr(home, name))
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
