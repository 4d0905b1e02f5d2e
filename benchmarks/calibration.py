"""The verdicts on targets that fail 0.5, 1.5 and 3 times as often as they claim.

    python -m benchmarks.calibration --seeds 3

Each run is a whole check of the guarantee with the default settings, which ends at its first violation. Under
a promise about an average, the multiples are of the limit.
"""

import argparse
import itertools
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from scipy.optimize import brentq

from benchmarks import known_rates as known
from verify.checks.guarantee import GuaranteeCheck
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.results import Report
from verify.running.context import Settings
from verify.running.engine import INTERRUPTED, run_checks

MULTIPLES = (0.5, 1.5, 3.0)
CAPACITY, SLACK = 10_000, 1.25


@dataclass(frozen=True)
class Row:
    kind: str
    target: str
    size: str
    #: The options of a claim that the target misses by this multiple, given δ.
    options: Callable[[float, float], Mapping[str, Any]]

    def check(self, multiple: float, delta: float) -> GuaranteeCheck:
        stated = {
            "target": f"{known.__name__}:{self.target}",
            "delta": delta,
            **self.options(multiple, delta),
        }
        return GuaranteeCheck(build_claim(Statement.of(stated)), thorough=True)


def _by_eps(rate: Callable[[float], float], **options: Any) -> Callable[[float, float], Mapping[str, Any]]:
    """The claim whose ε makes the rate what is wanted."""
    return lambda multiple, delta: {
        **options,
        "eps": brentq(lambda eps: rate(eps) - multiple * delta, 1e-3, 0.9),
    }


def _quantiles(size: int) -> Row:
    rate = partial(known.uniform_sample_rate, size, CAPACITY)
    options = _by_eps(lambda eps: rate(eps) if eps < 0.45 else 0, guarantee="rank", params={"size": size})
    return Row("quantile", "UniformSample", f"{size:,} values", options)


def _distinct(size: int) -> Row:
    rate = partial(known.least_hashes_rate, size, CAPACITY)
    return Row(
        "distinct",
        "LeastHashes",
        f"{size:,} hashes",
        _by_eps(rate, guarantee="distinct", params={"size": size}),
    )


def _standard_error(size: int) -> Row:
    def options(multiple: float, delta: float) -> Mapping[str, Any]:
        stated = known.least_hashes_error(size, CAPACITY) / multiple / SLACK
        return {"guarantee": "distinct", "std_error": stated, "params": {"size": size}}

    return Row("distinct --std-error", "LeastHashes", f"{size:,} hashes", options)


def _counter(eps: float) -> Row:
    def options(multiple: float, delta: float) -> Mapping[str, Any]:
        size = round(brentq(lambda size: known.one_row_rate(size, eps) - multiple * delta, 2, 1e9))
        return {"guarantee": "count-min", "eps": eps, "params": {"size": size}}

    return Row("counter", "OneRow", f"ε={eps:g}", options)


def _filter(capacity: int) -> Row:
    def options(multiple: float, delta: float) -> Mapping[str, Any]:
        stated = known.fingerprints_rate(size := 50 * capacity, capacity) / multiple / SLACK
        return {"guarantee": "filter", "capacity": capacity, "fp_rate": stated, "params": {"size": size}}

    return Row("filter", "Fingerprints", f"{capacity:,} keys", options)


def _embedding(rows: int) -> Row:
    options = _by_eps(partial(known.gaussian_rate, rows), guarantee="norm", m=rows, n=2 * rows)
    return Row("embedding", "Gaussian", f"{rows} rows", options)


def _unlucky(kind: str, target: str, size: int, unit: str, /, **stated: Any) -> Row:
    def options(multiple: float, delta: float) -> Mapping[str, Any]:
        return {**stated, "params": {"size": size, "rate": multiple * delta}}

    return Row(kind, target, f"from {size:,} {unit}", options)


ROWS = (
    *map(_quantiles, (61, 1061)),
    *map(_distinct, (64, 1125)),
    *map(_standard_error, (64, 1125)),
    *map(_counter, (0.1, 0.005)),
    *map(_filter, (100, 5000)),
    *map(_embedding, (8, 64)),
    *(
        _unlucky("hitters", "UnluckyHitters", size, "keys", guarantee="heavy-hitters", phi=0.1, eps=0.05)
        for size in (10, 2000)
    ),
    *(
        _unlucky("sampler", "UnluckySampler", size, "entries", guarantee="l0-sample", n=4096)
        for size in (2, 1000)
    ),
    *(
        _unlucky("reconciler", "UnluckyReconciler", size, "keys", guarantee="difference", k=8)
        for size in (4, 2000)
    ),
    *(
        _unlucky(
            "decoder", "unlucky_solver", k, "entries", kind="decoder", guarantee="exact", n=12, m=24, k=k
        )
        for k in (2, 6)
    ),
)


def verdict_of(report: Report) -> str:
    verdicts = {result.verdict for result in report.results}
    return next(each for each in ("error", "violated", "inconclusive", "pass") if each in verdicts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds")
    parser.add_argument("--seed", type=int, default=0, help="the first seed")
    parser.add_argument("--delta", type=float, default=0.05)
    parser.add_argument("--multiple", type=float, action="append", help="in place of 0.5, 1.5 and 3")
    parser.add_argument("--match", default="", help="only rows whose kind and size contain this")
    parser.add_argument("--each", action="store_true", help="print a line for each run too")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    multiples = options.multiple or MULTIPLES
    print("| Kind | Size |", " | ".join(f"{multiple:g}δ" for multiple in multiples), "|")
    print("|---|---|" + "---|" * len(multiples))
    for row in (row for row in ROWS if options.match in f"{row.kind} {row.size}"):
        tallies = {multiple: Counter[str]() for multiple in multiples}
        for multiple, seed in itertools.product(multiples, range(options.seed, options.seed + options.seeds)):
            settings = Settings(seed=seed, fail_fast=True, jobs=options.jobs)
            report = run_checks([row.check(multiple, options.delta)], settings)
            if report.run["partial"] == INTERRUPTED:
                raise SystemExit(INTERRUPTED)
            tallies[multiple][verdict_of(report)] += 1
            if options.each:
                print(f"  {multiple:g}δ, seed {seed}: {_told(report)}", flush=True)
        cells = (
            ", ".join(f"{times} {name}" for name, times in each.most_common()) for each in tallies.values()
        )
        print(f"| `{row.kind}` | {row.size} | {' | '.join(cells)} |", flush=True)


def _told(report: Report) -> str:
    verdict = verdict_of(report)
    result = max(report.results, key=lambda each: (each.verdict == verdict, "hardest" in each.facts))
    seconds = sum(report.run["worker_seconds"].values())
    return f"{verdict} in {seconds:.0f} s; {result.id}: {result.facts.get('hardest', '')}: {result.summary}"


if __name__ == "__main__":
    main()
