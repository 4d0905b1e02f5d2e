"""Shows each fault directly, and puts each sound specimen through the same demonstrations.

A demonstration takes a maker of objects (or a solver), the claim and a generator, and says whether the
promise broke. A fault is confirmed if it breaks at a rate of at least 2 delta, and too often for a rate of
delta to explain. A sound specimen may break at a rate of at most delta. A demonstration about a standard
error says whether a batch of runs passed 1.25 times it. Run `python confirm.py [PART OF A NAME ...]`.
"""

import collections
import functools
import importlib
import inspect
import math
import sys

import numpy as np
from numpy.linalg import norm
from scipy.optimize import lsq_linear
from scipy.stats import binom

# isort: split
import decoders
from specimens import FAULTY, SOUND

DEMONSTRATIONS = collections.defaultdict(list)


def shows(guarantee, fault, trials=40, **point):
    """Registers a demonstration. `point` picks values inside the claim's ranges."""
    return lambda function: DEMONSTRATIONS[guarantee].append((function, fault, trials, point))


def fed(target, items):
    for item in items:
        target.update(*item) if isinstance(item, tuple) else target.add(item)
    return target


def merged(make, left, right):
    target = fed(make(), left)
    target.merge(fed(make(), right))
    return target


def reloaded(make, items):
    return make().loads(fed(make(), items).dumps())


def ones(keys, weight=1):
    return [(key, weight) for key in keys]


def miscounts(make, c, stream, key):
    error = fed(make(), stream).query(key) - sum(weight for name, weight in stream if name == key)
    return not 0 <= error <= c["eps"] * sum(weight for _, weight in stream)


def deleted_after_query(make, c, rng):
    target = fed(make(), ones(range(500)))
    target.query(900)
    return fed(target, [*ones(range(500), -1), (1, 1)]).query(900) > c["eps"]


def jumps_the_limit(make, c, rng):
    return fed(make(), [(1, 3 * 10**9)] * 2).query(1) < 2**32 - 1


def spread(build, count, runs=20):
    def demonstration(make, c, rng):
        seeds = rng.integers(2**32, size=runs).tolist()
        errors = [build(functools.partial(make, seed=seed)).estimate() / count - 1 for seed in seeds]
        return norm(errors) / math.sqrt(runs) > 1.25 * c["std_error"]

    return demonstration


def many_repeats(make, c, rng):
    return abs(fed(make(), 3 * list(range(2000))).estimate() / 2000 - 1) > c["eps"]


shows("count-min", "FrontsUnited")(lambda make, c, rng: merged(make, [(9, 1)], ones(range(10))).query(9) < 2)
shows("count-min", "ForgetsOneAnswer")(deleted_after_query)
shows("count-min", "LengthInCharacters")(lambda make, c, rng: miscounts(make, c, [("é1", 9)], "é2"))
shows("count-min", "SingleCells")(lambda make, c, rng: miscounts(make, c, [(1, 2**24), (1, 1)], 1))
shows("count-min", "GuardsBeforeAdding")(jumps_the_limit)
for fault, error, demonstration in [
    ("PrecisionRoundedDown", 0.093, spread(lambda make: fed(make(), range(800)), 800, runs=100)),
    ("ReadsOneByte", 0.11, spread(lambda make: reloaded(make, range(4000)), 4000)),
    ("MergeStopsShort", 0.11, spread(lambda make: merged(make, [0], range(8000)), 8000)),
    ("NoFinalMix", 0.11, spread(lambda make: fed(make(), range(500)), 500)),
]:
    shows("std-error", fault, trials=20, std_error=error)(demonstration)
shows("distinct", "RepeatsGetMoreChances")(many_repeats)


def gaussian(c, rng):
    return rng.normal(size=(c["m"], c["n"])) / math.sqrt(c["m"])


def misses(solve, A, support):
    x = 1.0 * np.isin(np.arange(A.shape[1]), support) * np.linspace(1, 2, A.shape[1])
    return norm(solve(A, A @ x) - x) > 1e-6 * norm(x)


def after_another_matrix(solve, c, rng):
    decoders.LENGTHS.clear()
    misses(solve, gaussian(c, rng) * 10 ** rng.uniform(-1, 1, c["n"]), [50])
    return misses(solve, gaussian(c, rng), [50, 70, 90, 110])


def not_least(solve, c, A, y):
    best = lsq_linear(1.0 * A, 1.0 * y, (0, np.inf), method="bvls").x.clip(0)
    return norm(A @ solve(A, y) - y) ** 2 - norm(A @ best - y) ** 2 > c["rtol"] * (y @ y)


def whole_numbers(solve, c, rng):
    return not_least(solve, c, rng.choice([-1, 1], (c["m"], c["n"])), rng.integers(-9, 10, c["m"]))


def beaten(solve, c, A, y, share):
    """Any point with a lower objective is proof, however it was found."""
    lam = share * np.abs(y @ A).max()
    found, rival = (
        norm(A @ x - y) ** 2 / 2 + lam * norm(x, 1) for x in (solve(A, y, lam), decoders.lasso(A, y, lam))
    )
    return found - rival > c["rtol"] * (y @ y) / 2


def negative_column(solve, c, rng):
    return beaten(solve, c, A := gaussian(c, rng), -A[:, 5], 0.7)


def unequal_columns(solve, c, rng):
    return beaten(solve, c, gaussian(c, rng) * rng.uniform(0.3, 3, c["n"]), rng.normal(size=c["m"]), 0.2)


shows("exact", "omp_reports_places")(lambda solve, c, rng: misses(solve, gaussian(c, rng), [0, 100]))
shows("exact", "omp_lengths_by_shape")(after_another_matrix)
shows("nnls", "nnls_clips_when_tall", m=60)(
    lambda solve, c, rng: not_least(solve, c, gaussian(c, rng), rng.normal(size=c["m"]))
)
shows("nnls", "nnls_answer_like_input", m=24)(whole_numbers)
shows("lasso", "lasso_signed_shortcut")(negative_column)
shows("lasso", "lasso_standardised")(unequal_columns)


@shows("heavy-hitters", "NewcomerStartsAtZero")
def late_key(make, c, rng):
    return fed(make(), ones([*range(10, 2010), *[7] * 500])).heavy() != [7]


@shows("filter", "RepairStopsAtEnd", trials=100, fp_rate=0.01)
def half_removed(make, c, rng):
    target = fed(make(), range(1000))
    for key in range(500):
        target.remove(key)
    return not all(map(target.contains, range(500, 1000)))


def misreconciles(make, left, right):
    return set(fed(make(), left).difference(fed(make(), right)) or ()) != set(left) ^ set(right)


def misranks(make, c, rng):
    return abs(fed(reloaded(make, range(2000)), range(2000, 4000)).quantile(0.5) / 4000 - 0.5) > c["eps"]


def misrecovers(make, c, count, step):
    x, target = np.zeros(c["n"]), make()
    x[: count * step : step] = 1
    return norm(target.recover(target.measure(x)) - x) > c["factor"] * math.sqrt(count - c["k"]) + 1e-6


def distorts(make, c, support):
    x = 1.0 * np.isin(np.arange(c["n"]), support)
    return abs(norm(make().measure(x)) / norm(x) - 1) > c["eps"]


shows("heavy-hitters", "KeysLoadAsText")(lambda make, c, rng: reloaded(make, [(7, 5)]).heavy() != [7])
shows("filter", "WideMarksCut", fp_rate=1e-7)(lambda make, c, rng: not fed(make(), [1]).contains(1))
shows("difference", "OneSweep", 400)(lambda make, c, rng: misreconciles(make, range(99), range(25, 124)))
shows("difference", "TrustsSizeAndSum")(lambda make, c, rng: misreconciles(make, [1, 4], [2, 3]))
shows("l0-sample", "MergeZipsLevels")(lambda make, c, rng: merged(make, [], [(3, 2)]).sample() != (3, 2))
shows("l0-sample", "SignedRemainder")(lambda make, c, rng: fed(make(), [(3, 5), (3, -2)]).sample() != (3, 3))
shows("rank", "SeenFromSample")(misranks)
shows("relative", "IndexTowardsZero")(
    lambda make, c, rng: abs(fed(make(), [x := rng.uniform(0.1, 0.9)]).quantile(0.5) / x - 1) > c["eps"]
)
shows("relative", "MergeKeepsLarger")(
    lambda make, c, rng: merged(make, [2] * 30 + [9] * 40, [2] * 30).quantile(0.5) > 2 * (1 + c["eps"])
)
shows("l2/l2", "TiesAllDropped")(lambda make, c, rng: misrecovers(make, c, c["k"] + 1, 50))
shows("l2/l2", "QuotaPerShard")(lambda make, c, rng: misrecovers(make, c, c["k"], 1))
shows("norm", "RealPartOnly")(lambda make, c, rng: distorts(make, c, [1, c["n"] - 1]))
shows("norm", "LeadingRows")(lambda make, c, rng: distorts(make, c, [0, 1]))


def failures(target, claim, function, trials):
    wanted, count = inspect.signature(target).parameters, 0
    for seed in range(trials):
        given = {key: value for key, value in (claim | {"seed": seed}).items() if key in wanted}
        count += bool(function(functools.partial(target, **given), claim, np.random.default_rng([3, seed])))
    return count


def main(parts):
    wrong = []
    for name, specimen in (FAULTY | SOUND).items():
        if parts and not any(part in name for part in parts):
            continue
        module, attribute = specimen["target"].split(".py:")
        target, claim = getattr(importlib.import_module(module), attribute), specimen["options"]
        delta, outcomes = claim["delta"], []
        group = "std-error" if "std_error" in claim else claim["guarantee"]
        for function, fault, trials, point in DEMONSTRATIONS[group]:
            if name in SOUND or attribute == fault:
                count = failures(target, claim | point, function, trials)
                clear = count >= 2 * delta * trials and binom.sf(count - 1, trials, delta) < 1e-4
                outcomes.append(count <= delta * trials if name in SOUND else clear)
                print(f"{name:36}{fault:26}{count:4} of {trials}")
        if not outcomes or not all(outcomes):
            wrong.append(name)
    print("Not as listed:", wrong or "none")
    return bool(wrong)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
