"""Faulty and sound implementations, each with the claim that it is held to.

A source is the public report that a fault's mechanism was taken or adapted from. The code is original.
"""


def claim(kind, guarantee, **options):
    return {"kind": kind, "guarantee": guarantee, "delta": 0.05} | options


def specimen(target, options, about, source=""):
    return {"target": target, "options": options, "about": about, "source": source}


COUNT_MIN = claim("counter", "count-min", eps=0.05, weights="positive", max_total=2**40)
SIGNED, TEXT = COUNT_MIN | {"weights": "signed"}, COUNT_MIN | {"keys": "str", "key_range": "1:24"}
HITTERS = claim("hitters", "heavy-hitters", phi=0.1, eps=0.05)
REGISTERS = claim("distinct", "distinct", std_error=0.11, capacity=8000)
ANY_ERROR = REGISTERS | {"std_error": "0.05:0.15"}
DISTINCT = claim("distinct", "distinct", eps=0.2, capacity=4000)
EXACT = claim("decoder", "exact", n=128, m=80, k=4)
ANY_EXACT = EXACT | {"matrices": "any"}
NNLS = claim("decoder", "nnls", n=48, m=24, k=4, rtol=1e-6)
LASSO = claim("decoder", "lasso", n=48, m=24, k=4, rtol=1e-4)
FILTER = claim("filter", "filter", capacity=1000, fp_rate=0.01)
ANY_RATE = FILTER | {"fp_rate": "0.0000001:0.05"}
DIFFERENCE = claim("reconciler", "difference", k=50, capacity=2000)
SAMPLER = claim("sampler", "l0-sample", n=1024, weights="signed")
RANK = claim("quantile", "rank", eps=0.1, capacity=4000)
RELATIVE = claim("quantile", "relative", eps=0.02, capacity=4000)
SKETCH = claim("sketch", "l2/l2", n=512, k=8, factor=1.5)
NORM = claim("embedding", "norm", n=1024, eps=0.2)

FAULTY = {
    "counter-fronts-united": specimen(
        "counters.py:FrontsUnited", COUNT_MIN, "A key exact on one side of a merge loses the other's count."
    ),
    "counter-forgets-one-answer": specimen(
        "counters.py:ForgetsOneAnswer", SIGNED, "A deletion clears only its own key's cached answer."
    ),
    "counter-length-in-characters": specimen(
        "counters.py:LengthInCharacters", TEXT, "It hashes as many bytes as the text has characters."
    ),
    "counter-single-cells": specimen(
        "counters.py:SingleCells", COUNT_MIN, "Cells are float32, so counts past 2^24 may round down."
    ),
    "counter-guards-before-adding": specimen(
        "counters.py:GuardsBeforeAdding",
        COUNT_MIN | {"saturates_at": 2**32 - 1},
        "A cell sticks only if it lands on the limit, and a weight can jump over it.",
    ),
    "distinct-precision-rounded-down": specimen(
        "distinct.py:PrecisionRoundedDown",
        ANY_ERROR,
        "The number of registers is rounded down to a power of two.",
        "https://github.com/facebookincubator/velox/pull/6026",
    ),
    "distinct-reads-one-byte": specimen(
        "distinct.py:ReadsOneByte", REGISTERS, "Loading cuts short a register that straddles two bytes."
    ),
    "distinct-merge-stops-short": specimen(
        "distinct.py:MergeStopsShort", REGISTERS, "A merge leaves out the last register."
    ),
    "distinct-no-final-mix": specimen(
        "distinct.py:NoFinalMix", REGISTERS, "The top bits of FNV-1a barely depend on a key's last digits."
    ),
    "distinct-repeats-get-more-chances": specimen(
        "distinct.py:RepeatsGetMoreChances", DISTINCT, "A sampled key stays when its repeat loses the toss."
    ),
    "decoder-omp-reports-places": specimen(
        "decoders.py:omp_reports_places",
        EXACT,
        "A column that was swapped away is named by its new place.",
        "https://github.com/scikit-learn/scikit-learn/pull/408",
    ),
    "decoder-omp-lengths-by-shape": specimen(
        "decoders.py:omp_lengths_by_shape", ANY_EXACT, "Column lengths are cached by the matrix's shape."
    ),
    "decoder-nnls-clips-when-tall": specimen(
        "decoders.py:nnls_clips_when_tall", NNLS | {"m": "16:64"}, "With m >= n it clips plain least squares."
    ),
    "decoder-nnls-answer-like-input": specimen(
        "decoders.py:nnls_answer_like_input",
        NNLS | {"ensemble": "rademacher", "dtype": "int64"},
        "The answer takes the matrix's type, so it is cut to whole numbers.",
    ),
    "decoder-lasso-signed-shortcut": specimen(
        "decoders.py:lasso_signed_shortcut", LASSO, "The test for a zero answer omits the absolute value."
    ),
    "decoder-lasso-standardised": specimen(
        "decoders.py:lasso_standardised",
        LASSO | {"matrices": "any"},
        "Columns are rescaled and the penalty is not.",
    ),
    "hitters-newcomer-starts-at-zero": specimen(
        "counters.py:NewcomerStartsAtZero", HITTERS, "A late key gets no allowance, and is pruned each time."
    ),
    "hitters-keys-load-as-text": specimen(
        "counters.py:KeysLoadAsText", HITTERS, "Integer keys come back from JSON as text."
    ),
    "filter-repair-stops-at-end": specimen(
        "sets.py:RepairStopsAtEnd", FILTER, "Closing the gap after a removal does not wrap round the table."
    ),
    "filter-wide-marks-cut": specimen(
        "sets.py:WideMarksCut",
        ANY_RATE,
        "At the lowest rates a fingerprint outgrows the 32 bits that store it.",
        "https://github.com/MGunlogson/CuckooFilter4J/issues/5",
    ),
    "reconciler-one-sweep": specimen(
        "sets.py:OneSweep", DIFFERENCE, "Peeling never returns to a cell that became pure behind it."
    ),
    "reconciler-trusts-size-and-sum": specimen(
        "sets.py:TrustsSizeAndSum", DIFFERENCE, "Sets of equal size and sum are taken for equal."
    ),
    "sampler-merge-zips-levels": specimen(
        "sets.py:MergeZipsLevels", SAMPLER, "A merge drops the levels that only one side has grown."
    ),
    "sampler-signed-remainder": specimen(
        "sets.py:SignedRemainder", SAMPLER, "Remainders keep their sign, as in C, so equal residues differ."
    ),
    "quantile-seen-from-sample": specimen(
        "quantiles.py:SeenFromSample", RANK, "Loading takes the sample's size for the stream's length."
    ),
    "quantile-index-towards-zero": specimen(
        "quantiles.py:IndexTowardsZero", RELATIVE, "A cast rounds the logarithm up for magnitudes below 1."
    ),
    "quantile-merge-keeps-larger": specimen(
        "quantiles.py:MergeKeepsLarger", RELATIVE, "A merge keeps the larger count of a bin that both hold."
    ),
    "sketch-ties-all-dropped": specimen(
        "linear.py:TiesAllDropped", SKETCH, "A strict threshold drops every entry that ties with the (k+1)th."
    ),
    "sketch-quota-per-shard": specimen(
        "linear.py:QuotaPerShard", SKETCH, "Each sixteenth of the indices may offer only k/2 candidates."
    ),
    "embedding-real-part-only": specimen(
        "linear.py:RealPartOnly", NORM, "It keeps only the real part, where mirrored entries cancel."
    ),
    "embedding-leading-rows": specimen(
        "linear.py:LeadingRows", NORM, "It keeps the lowest frequencies, not random ones."
    ),
}

SOUND = {
    "counter-exact-front": specimen(
        "counters.py:ExactFront", SIGNED, "Count-min with cached answers and a few exact keys."
    ),
    "distinct-packed": specimen("distinct.py:Packed", ANY_ERROR, "HyperLogLog with packed registers."),
    "distinct-coin-flips": specimen(
        "distinct.py:CoinFlips", DISTINCT, "A sampler with no hash, whose estimate may fall on a repeat."
    ),
    "decoder-swapping-omp": specimen(
        "decoders.py:swapping_omp", EXACT, "Matching pursuit that reorders columns and is not told k."
    ),
    "hitters-lossy": specimen("counters.py:Lossy", HITTERS, "Lossy counting with weights and no fixed size."),
    "filter-probing": specimen(
        "sets.py:Probing", ANY_RATE, "Counted fingerprints with linear probing and removal."
    ),
    "reconciler-sweeping": specimen(
        "sets.py:Sweeping", DIFFERENCE, "A table of sums that is built only when asked."
    ),
    "sampler-growing": specimen("sets.py:Growing", SAMPLER, "A sampler that is not told n."),
    "quantile-reservoir": specimen(
        "quantiles.py:Reservoir", RANK, "A plain sample, which may lose the extremes."
    ),
    "sketch-top-k": specimen("linear.py:TopK", SKETCH, "A count sketch with a k-sparse answer."),
    "embedding-hartley": specimen(
        "linear.py:Hartley", NORM, "A Hartley transform whose sampled rows may repeat."
    ),
}
