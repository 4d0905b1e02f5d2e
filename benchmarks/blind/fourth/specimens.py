"""A blind test set for the further questions. Model-written and model-labelled.

A source is the public report that suggested the mechanism or the symptom; none of its code is used.
"""

DISTINCT = {"guarantee": "distinct", "eps": 0.15, "delta": 0.1, "capacity": 3000}
LOGLOG = {**DISTINCT, "eps": 0.25}
COUNTER = {"guarantee": "count-min", "eps": 0.05, "delta": 0.05, "capacity": 3000}
HITTERS = {"guarantee": "heavy-hitters", "phi": 0.2, "eps": 0.1, "delta": 0.05, "capacity": 2000}
RANK = {"guarantee": "rank", "eps": 0.05, "delta": 0.05, "capacity": 3000}
RELATIVE = {"guarantee": "relative", "eps": 0.05, "delta": 0.05, "capacity": 2000}
FILTER = {"guarantee": "filter", "fp_rate": 0.02, "delta": 0.05, "capacity": 1000}
JACCARD = {"guarantee": "jaccard", "eps": 0.1, "delta": 0.1, "capacity": 3000}
SAMPLE = {"guarantee": "sample", "k": 8, "delta": 0.05, "capacity": 500}


def entry(target, claim, about, source="", **options):
    address = source and f"https://github.com/{source}"
    return {"target": target, "options": {**claim, **options}, "about": about, "source": address}


FAULTY = {
    "distinct-bounds-cached-across-merge": entry(
        "distinct.py:CachedBounds",
        DISTINCT,
        "A merge does not clear the cached bounds.",
        "ascv/HyperLogLog/issues/25",
        ask="bounds",
    ),
    "counter-bounds-total-not-merged": entry(
        "counters.py:TotalNotMerged",
        COUNTER,
        "A merge leaves out the total weight, so the lower bound is too high.",
        ask="bounds",
    ),
    "hitters-bounds-purged-looks-empty": entry(
        "counters.py:PurgedLooksEmpty",
        HITTERS,
        "A merge drops the error offset of a shard whose purge removed every counter.",
        "apache/datasketches-rust/issues/188",
        ask="bounds",
    ),
    "rank-tail-not-divided": entry(
        "quantiles.py:TailNotDivided",
        RANK,
        "Just below the greatest retained value, rank gives a count and not a share.",
        "caio/go-tdigest/issues/17",
        ask="rank",
    ),
    "rank-stale-after-merge": entry(
        "quantiles.py:StaleRanks", RANK, "The table that rank caches outlives a merge.", ask="rank"
    ),
    "rank-single-precision": entry(
        "quantiles.py:SingleRank", RANK, "The argument of rank is rounded to single precision.", ask="rank"
    ),
    "order-swapped-weights": entry(
        "quantiles.py:SwappedWeights",
        RANK,
        "Interpolation weights are swapped, so quantiles fall between neighbours.",
        "apache/datasketches-java/pull/755",
        ask="order",
    ),
    "order-last-interval-dips": entry(
        "quantiles.py:LastIntervalDips",
        RANK,
        "The last interval takes another interval's rank, a dip smaller than eps.",
        "tdunning/t-digest/pull/44",
        ask="rank,order",
    ),
    "order-exact-ends": entry(
        "quantiles.py:ExactEnds",
        RELATIVE,
        "Quantiles 0 and 1 are exact, and their neighbours are not clamped to them.",
        ask="order",
    ),
    "counts-32-bit-query": entry(
        "counters.py:NarrowQuery", HITTERS, "The result of query wraps at 32 bits.", ask="counts"
    ),
    "counts-pending-run": entry(
        "counters.py:QuerySkipsRun",
        HITTERS,
        "The buffered run of the latest key is seen by heavy and not by query.",
        ask="counts",
    ),
    "overlap-own-threshold": entry(
        "distinct.py:OwnThreshold",
        DISTINCT,
        "An intersection is scaled by the receiver's threshold and not the lower one.",
        ask="overlap",
    ),
    "overlap-without-in-place": entry(
        "distinct.py:WithoutInPlace",
        DISTINCT,
        "A difference removes hashes from the receiver unless it had to filter them.",
        ask="overlap",
    ),
    "restart-builtin-hash": entry(
        "filters.py:BuiltinHash",
        FILTER,
        "Text goes through Python's salted hash.",
        "glitzflitz/pyxorfilter/pull/18",
        ask="restart",
        keys="str",
    ),
    "restart-process-salt": entry(
        "distinct.py:ProcessSalt",
        DISTINCT,
        "A salt drawn at import is not dumped, so keys count again after a restart.",
        ask="restart",
    ),
    "damage-endless-varint": entry(
        "counters.py:EndlessVarint",
        COUNTER,
        "A dump that ends inside a number makes loads spin.",
        ask="damage",
    ),
    "damage-unchecked-index": entry(
        "distinct.py:UncheckedIndex",
        LOGLOG,
        "A sparse register index out of range ends the process.",
        "StarRocks/starrocks/pull/75521",
        ask="damage",
    ),
    "damage-trusted-count": entry(
        "quantiles.py:TrustsCount",
        RELATIVE,
        "A count above the sum of the bins loads, and then quantile never returns.",
        "ClickHouse/ClickHouse/pull/98284",
        ask="damage",
    ),
    "merge-with-fold-keeps-rank": entry(
        "distinct.py:FoldKeepsRank",
        LOGLOG,
        "Folding ignores the dropped index bits, so shared keys count twice.",
        params={"p": 10},
        merge_with="p=8",
    ),
    "merge-with-smaller-threshold": entry(
        "distinct.py:IgnoresSmallerThreshold",
        DISTINCT,
        "The threshold of a smaller sketch is ignored.",
        params={"size": 800},
        merge_with="size=400",
    ),
    "merge-with-rebucketed": entry(
        "quantiles.py:Rebucketed",
        RELATIVE,
        "Buckets of another width are moved by truncating their index.",
        params={"alpha": 0.01},
        merge_with="alpha=0.03",
    ),
    "loads-from-table-layout": entry(
        "distinct.py:CompactReader",
        DISTINCT,
        "A table with empty slots is read as if it were compact.",
        "apache/datafusion-comet/pull/4802",
        loads_from="distinct.py:TableWriter",
    ),
    "loads-from-modified-utf8": entry(
        "filters.py:Bloom",
        FILTER,
        "The writer encodes NUL and astral characters otherwise before hashing.",
        keys="str",
        loads_from="filters.py:ModifiedUtf8Port",
    ),
    "jaccard-shared-over-k": entry(
        "distinct.py:SharedOverK",
        JACCARD,
        "Shared hashes are counted outside the bottom k of the union.",
        "sourmash-bio/sourmash/issues/187",
    ),
    "jaccard-empty-bins-match": entry(
        "distinct.py:EmptyBinsMatch", JACCARD, "Bins that are empty on both sides count as matches."
    ),
    "sample-off-by-one": entry(
        "reservoirs.py:OffByOne",
        SAMPLE,
        "The slot is drawn from one too few, which disfavours the first k items.",
        "calimero-network/core/pull/3197",
    ),
    "sample-merge-takes-prefix": entry(
        "reservoirs.py:MergeTakesPrefix",
        SAMPLE,
        "A merge takes the first slots of each reservoir and not random ones.",
    ),
    "sample-merge-loses-count": entry(
        "reservoirs.py:MergeLosesCount",
        SAMPLE,
        "A merge keeps the larger count and not the sum, which favours later items.",
    ),
    "batch-fancy-index": entry(
        "counters.py:FancyIndex", COUNTER, "Batches of 64 or more lose updates that share a cell."
    ),
    "built-once-distant-repeats": entry(
        "filters.py:AdjacentRepeatsOnly",
        FILTER,
        "Only adjacent repeats are removed, and any other makes the build fail.",
        "FastFilter/xorfilter/issues/30",
    ),
}

SOUND = {
    "theta-every-question": entry(
        "distinct.py:Theta",
        DISTINCT,
        "A lazily trimmed theta sketch with checksummed dumps.",
        ask="bounds,overlap,restart,damage",
    ),
    "theta-text-mixed-sizes": entry(
        "distinct.py:Theta",
        DISTINCT,
        "Theta sketches of two sizes, on text.",
        keys="str",
        ask="bounds,restart",
        params={"size": 800},
        merge_with="size=400",
    ),
    "loglog-folds": entry(
        "distinct.py:LogLog",
        LOGLOG,
        "HyperLogLog that folds to the lower precision.",
        ask="restart,damage",
        params={"p": 11},
        merge_with="p=10",
    ),
    "counter-batched": entry(
        "counters.py:Batched",
        COUNTER,
        "Count-min with both single and batch methods.",
        ask="bounds,restart,damage",
    ),
    "hitters-median-purge": entry(
        "counters.py:Frequent",
        HITTERS,
        "Misra-Gries whose counts are the midpoints of its bounds.",
        ask="bounds,counts,restart,damage",
    ),
    "compactor-strict-rank": entry(
        "quantiles.py:Compactor",
        RANK,
        "A compactor whose rank counts strictly smaller values.",
        ask="rank,order,restart,damage",
    ),
    "compactor-consumes": entry(
        "quantiles.py:Consuming",
        RANK,
        "A compactor with mid-ranks whose merge destroys its argument.",
        ask="rank,order",
        merge_consumes=True,
    ),
    "buckets-refuse-merge": entry(
        "quantiles.py:LogBuckets",
        RELATIVE,
        "Logarithmic buckets that raise on a merge with another width.",
        ask="order,damage",
        params={"alpha": 0.01},
        merge_with="alpha=0.02",
    ),
    "bloom-reads-old-format": entry(
        "filters.py:Bloom",
        FILTER,
        "A Bloom filter that converts an older text format.",
        keys="str",
        ask="restart",
        loads_from="filters.py:HexWriter",
    ),
    "jaccard-bottom-k": entry("distinct.py:BottomK", JACCARD, "Bottom-k MinHash, trimmed lazily."),
    "sample-hypergeometric-merge": entry(
        "reservoirs.py:Reservoir", SAMPLE, "Algorithm R with a hypergeometric merge."
    ),
    "xor-built-once": entry("filters.py:Xor", FILTER, "An xor filter that removes repeats."),
}
