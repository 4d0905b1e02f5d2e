"""The ends of each scheme's ranges, as changes to its ``quick`` parameters. ``ci`` checks the first of each.

``long`` is a large n, ``fine`` a small ε, ``sure`` a small δ, and ``dense`` a large k. Each keeps the other
parameters cheap, since a trial's cost and the number of trials multiply.
"""

from collections.abc import Mapping
from typing import Any

Edges = Mapping[str, Mapping[str, Any]]

_LONGEST = 2**63 - 1
_SURE = {"delta": 0.001}

_TABLE: Edges = {
    "one-entry": {"n": 2**16, "k": 1, "eps": 0.05, "tail": 2**12},
    "fine": {"n": 2**19, "k": 1, "eps": 0.01, "delta": 0.2, "tail": 2**14},
    "sure": {"n": 2**12, "k": 1, "eps": 1.0, "tail": 2**8, **_SURE},
    "dense": {"n": 2**18, "k": 64, "eps": 1.0, "delta": 0.2, "tail": 2**13},
    "long": {"n": 2**22, "k": 1, "eps": 0.5, "delta": 0.3, "tail": 2**10},
}
_NO_SCAN: Edges = {
    "long": {"n": _LONGEST, "k": 1, "eps": 0.25},
    "fine": {"n": 2**32, "k": 1, "eps": 0.01, "delta": 0.2, "tail": 2**13},
    "sure": {"n": 2**20, "k": 1, "eps": 1.0, "tail": 2**7, **_SURE},
    "dense": {"n": 2**32, "k": 32, "eps": 1.0, "delta": 0.2, "tail": 2**11},
}
_BATCH: Edges = {
    "one-column": {"n": 2**32, "columns": 1, "k": 1, "delta": 0.05, "tail": 2**9},
    "long": {"n": 2**60, "columns": 5, "k": 2},
    "sure": {"n": 2**20, "columns": 1, "k": 10, "tail": 2**7, **_SURE},
    "wide": {"n": 2**20, "columns": 100, "delta": 0.3},
}
_BATCH_EPS: Edges = {
    **{label: {**changes, "eps": 0.1 if label == "one-column" else 0.5} for label, changes in _BATCH.items()},
    "fine": {"n": 2**32, "columns": 2, "eps": 0.01},
}
_NORM: Edges = {
    "fine": {"factor": 1.1, "tail": 2**8},
    "long": {"n": _LONGEST, "factor": 4.0, "delta": 0.05},
    "sure": {"tail": 2**7, **_SURE},
}
_SAMPLER: Edges = {"short": {"n": 2**12, "delta": 0.3}, "long": {"n": 2**60, "delta": 0.2}}

EDGES: Mapping[str, Edges] = {
    # All its n estimates are judged, which takes longer than a scan.
    "count-sketch": {
        "one-entry": {"k": 1, "eps": 0.01},
        "sure": {**_TABLE["sure"], "n": 2**10},
        "dense": {**_TABLE["dense"], "n": 2**15},
        "long": {**_TABLE["long"], "n": 2**20},
    },
    "count-sketch-topk": _TABLE,
    "count-sketch-top2k": {**_TABLE, "long": {**_TABLE["long"], "n": 2**26, "delta": 0.5}},
    "count-min": {"sure": {"eps": 0.2, **_SURE}, "coarse": {"eps": 0.5, "delta": 0.3}, "fine": {"eps": 0.01}},
    "count-min-topk": _TABLE,
    "subsampled-count-sketch": {
        "one-entry": {"k": 1, "rate": 0.5},
        "rare": {"k": 512, "rate": 0.01, "n": 2**15},
        "sure": {"n": 2**11, "k": 8, "tail": 2**8, **_SURE},
        "long": {**_TABLE["long"], "n": 2**20, "k": 8},
    },
    "multiscale-l1": {**_TABLE, "one-entry": {"n": 2**14, "k": 1, "eps": 0.25}},
    "glps": _NO_SCAN,
    "norm-reduction": {
        "same-norm": {**_TABLE["one-entry"], "q": 2.0},
        "quasi-norm": {"p": 0.5, "q": 0.5},
        **{label: _TABLE[label] for label in ("fine", "sure", "long")},
    },
    "lp-sublinear": {
        "long": {"n": _LONGEST, "k": 1, "p": 2.0},
        "fine": _NO_SCAN["fine"],
        "sure": _NO_SCAN["sure"],
        "dense": {**_NO_SCAN["dense"], "k": 16, "p": 0.5},
    },
    "lp-uniform": {"one-entry": {"k": 1, "p": 0.25}, "sure": {"k": 1, **_SURE}},
    "f2-random": {"one-entry": {"n": 2**12, "k": 1}, "sure": {"n": 64, "k": 2, "small_n": 24, **_SURE}},
    "f2-bch": {"one-entry": {"n": 2**60, "k": 1, "small_k": 1}},
    "vandermonde": {"one-entry": {"n": 2**60, "k": 1}},
    "one-sparse-test": {"long": {"n": 2**60}, "sure": _SURE},
    "l0-sampler": _SAMPLER,
    "l0-sampler-compact": {**_SAMPLER, "sure": {"delta": 0.005}},
    "spanning-forest": {"small": {"vertices": 4, "delta": 0.05}, "sure": {"vertices": 16, **_SURE}},
    "l1-norm": _NORM,
    # Below a factor of 2, one collision among a few entries is a failure.
    "l0-norm": {**_NORM, "fine-and-sure": {**_NORM["sure"], "factor": 1.25}},
    "batch-constant": _BATCH,
    "batch-constant-l2": _BATCH,
    "batch-eps": _BATCH_EPS,
    "batch-eps-l2": _BATCH_EPS,
    "batch-multiscale": {
        "one-column": {"n": 2**15, "columns": 1, "eps": 0.125, "delta": 0.05, "tail": 2**9},
        "fine": {"n": 2**19, "eps": 0.01},
    },
    "batch-two-round": {"sure": _BATCH["sure"], **_BATCH},
    "noise-capped": {
        "long": {"n": _LONGEST, "k": 1, "max_k": 4, "delta": 0.05},
        "sure": {"k": 5, "max_k": 8, **_SURE},
    },
    "batch-nonadaptive": _BATCH_EPS,
    "adaptive-recovery": {**_NO_SCAN, "sure": {**_NO_SCAN["sure"], "delta": 0.01}},
}
