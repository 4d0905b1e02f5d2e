"""Shows each bug by a direct experiment, and runs the same experiments on the sound specimens.

An experiment takes a maker of objects and a seed, and says whether the promise was broken.
"""

import importlib
import inspect
import os
import random
import resource
import signal
import subprocess
import sys
from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import pairwise

import numpy as np
from specimens import FAULTY, SOUND

ALL = FAULTY | SOUND
WORDS = ["", "a\0b", "\U0001f600", "\u00e9", *map(str, range(300))]


class Maker:
    def __init__(self, name, seed):
        self.name, self.seed, self.options = name, seed, ALL[name]["options"]
        self.eps = self.options.get("eps")

    def __call__(self, stream=(), target=None, **params):
        module, name = (target or ALL[self.name]["target"]).split(".py:")
        cls = getattr(importlib.import_module(module), name)
        given = {
            **self.options,
            **self.options.get("params", {}),
            **params,
            "seed": self.seed,
            "keys": stream,
        }
        made = cls(**{k: v for k, v in given.items() if k in inspect.signature(cls).parameters})
        return feed(made, stream)

    def other(self, stream):
        name, value = self.options["merge_with"].split("=")
        return self(stream, **{name: float(value) if "." in value else int(value)})

    def keys(self, *span):
        return [str(i) if self.options.get("keys") == "str" else i for i in range(*span)]

    def off(self, got, truth, scale=None):
        return abs(got - truth) > self.eps * abs(scale or truth)


def feed(made, stream):
    for item in stream:
        if hasattr(made, "update"):
            made.update(item, 1)
        elif hasattr(made, "add"):
            made.add(item)
    return made


def merged(a, b):
    a.merge(b)
    return a


def outside(bounds, truth):
    return not bounds[0] <= truth <= bounds[1]


def distinct_bounds(m):
    a = m(m.keys(1000))
    a.bounds()
    return outside(merged(a, m(m.keys(1000, 3000))).bounds(), 3000)


def key_bounds(m):
    return outside(merged(m([-1]), m(range(81 * 20))).bounds(5), 1)


def wrong_ranks(m, sketch, data):
    data = sorted(data)
    n = len(data)
    return any(
        outside((bisect_left(data, v) / n - m.eps, bisect_right(data, v) / n + m.eps), sketch.rank(v))
        for v in [-1e9, *data, 1e9]
    )


def ranks(m):
    data = random.Random(m.seed).sample(range(10**6), 2000)
    return wrong_ranks(m, m(data), data)


def close_ranks(m):
    data = [1e8 + i / 100 for i in range(1000)]
    return wrong_ranks(m, m(data), data)


def merged_ranks(m):
    a = m(range(500))
    a.rank(3)
    return wrong_ranks(m, merged(a, m(range(500, 2000))), range(2000))


def order(m):
    a = m([1000 + i / 100 for i in range(1000)])
    rows = [[a.quantile(i / 700) for i in range(701)]]
    if hasattr(a, "rank"):
        rows.append([a.rank(1000 + i / 100) for i in range(1001)])
    return any(x > y for row in rows for x, y in pairwise(row))


def large_count(m):
    a = m()
    a.update(1, 2**33)
    a.update(2, 1)
    return m.off(a.query(1), 2**33)


def last_run(m):
    return m.off(m([*range(100), *[-1] * 100]).query(-1), 100, 200)


def intersection(m):
    return m.off(m(range(700)).intersection(m(range(2300))), 700, 2300)


def without(m):
    a = m(range(2000))
    before = a.estimate()
    return m.off(a.without(m(range(1500, 2100))), 1500, 2100) or a.estimate() != before


def child(m, task, data=b"", salt="1"):
    command = [sys.executable, __file__, task, m.name, str(m.seed)]
    env = {**os.environ, "PYTHONHASHSEED": salt, "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(command, input=data, capture_output=True, env=env, timeout=60, check=False)


def restart(m):
    done = child(m, "read", child(m, "write").stdout, salt="2")
    assert done.returncode == 0, done.stderr
    return done.stdout.strip() == b"True"


def damage(m):
    code = child(m, "damage").returncode
    assert code in (0, -signal.SIGALRM, -signal.SIGABRT), code
    return code != 0


def in_child(task, m):
    resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    keys = m.keys(1000)
    if task == "write":
        sys.stdout.buffer.write(m(keys).dumps())
    elif task == "read":
        a = m()
        a.loads(sys.stdin.buffer.read())
        if hasattr(a, "contains"):
            print(not all(map(a.contains, keys)))
        else:
            print(m.off(feed(a, keys).estimate(), 1000))
    else:
        data = m(keys).dumps()
        for at in range(40):
            for bad in data[:at], data[:at] + bytes([data[at] ^ 64]) + data[at + 1 :]:
                a = m()
                signal.alarm(2)
                try:
                    a.loads(bad)
                    if hasattr(a, "quantile"):
                        a.quantile(1.0)
                except Exception:
                    continue


def mixed_shared(m):
    return m.off(merged(m(m.keys(1500)), m.other(m.keys(1500))).estimate(), 1500)


def mixed_apart(m):
    return m.off(merged(m(m.keys(300)), m.other(m.keys(300, 3000))).estimate(), 3000)


def mixed_buckets(m):
    for value in [0.0, *(s * 1.7**e for e in range(-39, 39) for s in (1, -1))]:
        try:
            a = merged(m([value]), m.other([value] * 9))
        except ValueError:
            a = m([value])
        if m.off(a.quantile(0.5), value):
            return True
    return False


def foreign(m):
    a, text = m(), m.options.get("keys") == "str"
    a.loads(m(WORDS if text else range(2000), target=m.options["loads_from"]).dumps())
    return not all(map(a.contains, WORDS)) if text else m.off(a.estimate(), 2000)


def jaccard(m, n=2100):
    return m.off(m(range(n)).jaccard(m(range(n * 3 // 7, n * 10 // 7))), 0.4, 1)


def small_jaccard(m):
    return jaccard(m, 70)


def biased(m, build, n):
    runs, p = 1500, 8 / n
    seen = Counter(x for i in range(runs) for x in build(Maker(m.name, m.seed * runs + i)).sample())
    return any(abs(seen[x] - runs * p) > 5 * (runs * p * (1 - p)) ** 0.5 for x in range(n))


def plain_sample(m):
    return biased(m, lambda m: m(range(10)), 10)


def merged_sample(m):
    return biased(m, lambda m: feed(merged(m(range(10)), m(range(10, 20))), range(20, 30)), 30)


def batch(m):
    a = m()
    a.update_many(np.arange(200) % 10, np.ones(200, dtype=np.int64))
    return outside((20, 20 + 200 * m.eps), a.query(3))


def repeats(m):
    keys = [-(2**63), 2**63 - 1, *range(200), 5]
    try:
        a = m(keys)
    except RuntimeError:
        return True
    return not all(map(a.contains, keys)) or sum(map(a.contains, range(1000, 3000))) > 40


# An experiment, its trials, the faulty specimens that it exposes, and the sound ones that it spares.
THETA, TEXT, BLOOM = "theta-every-question", "theta-text-mixed-sizes", "bloom-reads-old-format"
COMPACTORS, FREQUENT = ["compactor-strict-rank", "compactor-consumes"], "hitters-median-purge"
PLAN = [
    (distinct_bounds, 40, ["distinct-bounds-cached-across-merge"], [THETA, TEXT]),
    (
        key_bounds,
        20,
        ["counter-bounds-total-not-merged", "hitters-bounds-purged-looks-empty"],
        ["counter-batched", FREQUENT],
    ),
    (ranks, 10, ["rank-tail-not-divided"], COMPACTORS),
    (merged_ranks, 1, ["rank-stale-after-merge"], COMPACTORS),
    (close_ranks, 1, ["rank-single-precision"], COMPACTORS),
    (
        order,
        1,
        ["order-swapped-weights", "order-last-interval-dips", "order-exact-ends"],
        [*COMPACTORS, "buckets-refuse-merge"],
    ),
    (large_count, 1, ["counts-32-bit-query"], [FREQUENT]),
    (last_run, 1, ["counts-pending-run"], [FREQUENT]),
    (intersection, 40, ["overlap-own-threshold"], [THETA]),
    (without, 40, ["overlap-without-in-place"], [THETA]),
    (restart, 1, ["restart-builtin-hash", "restart-process-salt"], [TEXT, BLOOM, "loglog-folds"]),
    (
        damage,
        1,
        ["damage-endless-varint", "damage-unchecked-index", "damage-trusted-count"],
        [THETA, "counter-batched", "buckets-refuse-merge"],
    ),
    (mixed_shared, 40, ["merge-with-fold-keeps-rank"], ["loglog-folds", TEXT]),
    (mixed_apart, 40, ["merge-with-smaller-threshold"], ["loglog-folds", TEXT]),
    (mixed_buckets, 1, ["merge-with-rebucketed"], ["buckets-refuse-merge"]),
    (foreign, 20, ["loads-from-table-layout", "loads-from-modified-utf8"], [BLOOM]),
    (jaccard, 40, ["jaccard-shared-over-k"], ["jaccard-bottom-k"]),
    (small_jaccard, 40, ["jaccard-empty-bins-match"], ["jaccard-bottom-k"]),
    (plain_sample, 1, ["sample-off-by-one"], ["sample-hypergeometric-merge"]),
    (
        merged_sample,
        1,
        ["sample-merge-takes-prefix", "sample-merge-loses-count"],
        ["sample-hypergeometric-merge"],
    ),
    (batch, 5, ["batch-fancy-index"], ["counter-batched"]),
    (repeats, 10, ["built-once-distant-repeats"], ["xor-built-once"]),
]


def main():
    assert {name for _, _, faulty, sound in PLAN for name in faulty + sound} == set(ALL)
    wrong = 0
    for experiment, trials, faulty, sound in PLAN:
        for name in faulty + sound:
            rate = sum(bool(experiment(Maker(name, seed + 1))) for seed in range(trials)) / trials
            good = rate >= 0.5 if name in FAULTY else rate <= ALL[name]["options"]["delta"] / 2
            wrong += not good
            print(f"{'ok' if good else 'WRONG':6}{name:40}{experiment.__name__:16}broken in {rate:.0%}")
    print(f"{len(FAULTY)} faulty, {len(SOUND)} sound, {wrong} unexpected")
    return bool(wrong)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        in_child(sys.argv[1], Maker(sys.argv[2], int(sys.argv[3])))
    else:
        sys.exit(main())
