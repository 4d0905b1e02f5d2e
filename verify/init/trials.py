"""Tiny experiments on a drafted adapter. They run in a worker, and ``build()`` makes an object.

They tell the kinds apart, and are lenient on purpose: judging the code is left to the check.
"""

import math
from collections.abc import Callable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from verify.init.signatures import is_name

Build = Callable[..., Any]
Items = Sequence[tuple[Any, int]]

_SIZES = {"filter": 40, "distinct": 200, "quantile": 100, "reconciler": 4}
_HEAVY = 40


def keys_of(sort: str, count: int, seed: int = 0) -> list[Any]:
    numbers = np.random.default_rng(seed).choice(10**6 if count > 200 else 60_000, count, replace=False) + 1
    forms: dict[str, Callable[[int], Any]] = {
        "int": int,
        "str": "k{:07}".format,
        "bytes": b"k%07d".__mod__,
        "value": lambda number: number / 64,
    }
    if sort == "index":
        return list(range(3, 3 + 7 * count, 7))
    keys = [forms[sort](int(number)) for number in numbers]
    return sorted(keys) if sort == "value" else keys


def _items(kind: str, sort: str) -> Items:
    """Keys with their counts. Each half has one heavy key."""
    keys = keys_of(sort, size := _SIZES.get(kind, 8))
    once = kind in ("filter", "quantile", "reconciler")
    counts = [3 if kind == "distinct" else 1 if once or at % (size // 2) else _HEAVY for at in range(size)]
    return list(zip(keys, counts, strict=True))


def _fed(made: Any, items: Items) -> Any:
    """A count comes in parts, so that a method which sets it is not taken for one which adds."""
    for key, count in items:
        if hasattr(made, "add"):
            for _ in range(count):
                made.add(key)
        else:
            for part in filter(None, (count - count // 2, count // 2)):
                made.update(key, part)
    return made


def _near(answer: Any, truth: float, allowed: float) -> bool:
    return isinstance(answer, Real) and not isinstance(answer, bool) and abs(float(answer) - truth) <= allowed


def _answers(kind: str, build: Build, made: Any, items: Items, sort: str) -> bool:
    """Whether ``made`` answers roughly as one of its kind that holds ``items``."""
    keys = [key for key, _ in items]
    if kind == "filter":
        held, others = ([made.contains(key) for key in some] for some in (keys, keys_of(sort, 40, seed=1)))
        plain = all(isinstance(answer, int | np.bool_ | np.integer) for answer in held + others)
        return plain and bool(np.mean(np.array(held) > 0) > 0.7 and np.mean(np.array(others) != 0) < 0.4)
    if kind == "distinct":
        return _near(made.estimate(), len(keys), 0.4 * len(keys))
    if kind == "counter":
        right = [_near(made.query(key), count, 0.5 + count / 5) for key, count in items]
        return sum(right) > len(right) / 2 and all(_near(made.query(k), c, c / 5) for k, c in items if c > 1)
    if kind == "hitters":
        return set(made.heavy()) == {key for key, count in items if count > 1}
    if kind == "quantile":
        spread = max(keys) - min(keys) or abs(keys[0])
        return all(_near(made.quantile(q), np.quantile(keys, q), spread / 6) for q in (0.15, 0.5, 0.85))
    if kind == "sampler":
        return tuple(made.sample() or ()) in items
    peer = _fed(build(), [*items[1:], (stranger := keys_of(sort, 1, seed=1)[0], 1)])
    return all(set(made.difference(peer)) == {keys[0], stranger} for _ in range(2))


def members(build: Build) -> list[str]:
    return [name for name in dir(build().inner) if is_name(name)]


def takes_keys(build: Build, kind: str, sort: str) -> bool:
    _fed(build(), _items(kind, sort)[:2])
    return True


def behaves(build: Build, kind: str, sort: str) -> bool:
    items = _items(kind, sort)
    return _answers(kind, build, _fed(build(), items), items, sort)


def merges(build: Build, kind: str, sort: str) -> bool:
    """Whether the sum holds both halves, and the argument still its own."""
    items = _items(kind, sort)
    first, second = items[: len(items) // 2], items[len(items) // 2 :]
    made, other = _fed(build(), first), _fed(build(), second)
    made.merge(other)
    return _answers(kind, build, made, items, sort) and _answers(kind, build, other, second, sort)


def round_trips(build: Build, kind: str, sort: str) -> bool:
    """Whether a loaded object holds what was dumped, and takes more."""
    items, made = _items(kind, sort), build()
    made.loads(_fed(build(), items[: len(items) // 2]).dumps())
    return _answers(kind, build, _fed(made, items[len(items) // 2 :]), items, sort)


def removes(build: Build, kind: str, sort: str) -> bool:
    made = _fed(build(), items := _items(kind, sort))
    for key, _ in items[:10]:
        made.remove(key)
    return sum(bool(made.contains(key)) for key, _ in items[:10]) < 3 and _answers(
        kind, build, made, items[10:], sort
    )


def refusal(build: Build, sort: str, capacity: int) -> str:
    """How a filter says that it is full: of copies of one key, or of many keys."""
    keys = keys_of(sort, 12 * capacity)
    for stream in (keys[:1] * 40, keys):
        made = build()
        try:
            said = [made.add(key) for key in stream]
        except Exception:
            return "raises"
        if said[0] is True and any(
            ok is False and not made.contains(k) for k, ok in zip(stream, said, strict=True)
        ):
            return "returns"
    return ""


def takes_each(build: Build, kind: str, sort: str, edges: Sequence[Any]) -> bool:
    """Whether each of ``edges`` counts when it comes alone."""
    for key in edges:
        made = _fed(build(), items := [(key, _HEAVY if kind in ("counter", "hitters") else 1)])
        if not (made.estimate() > 0 if kind == "distinct" else _answers(kind, build, made, items, sort)):
            return False
    return True


def reaches(build: Build, kind: str, sort: str, total: int) -> bool:
    """False if a count sticks or is rounded. One that wraps round is for the check to find."""
    key, half = keys_of(sort, 1)[0], total // 2
    made = _fed(build(), [(key, half), (key, total - half - 4)])
    if kind != "counter":
        return True
    counts = [_fed(made, [(key, 1)]).query(key) for _ in range(4)]
    return bool(counts[0] <= 0 or np.all(np.diff(counts) == 1))


def undercounts(build: Build, sort: str) -> bool:
    made = _fed(build(), [(key, 2) for key in keys_of(sort, 2000)])
    return sum(made.query(key) < 2 for key in keys_of(sort, 2000)) > 40


def blurs_close_values(build: Build) -> bool:
    """A bound on values lets a sketch lump these together, and one on ranks does not."""
    made = _fed(build(), [(10_000 + at / 8, 1) for at in range(100)])
    return bool(made.quantile(0.75) - made.quantile(0.25) < 1)


def usual_error(build: Build, guarantee: str, sort: str, load: int) -> float:
    """On random keys, in the unit of the guarantee's own parameter."""
    errors: list[float] = []
    for seed in range(3):
        keys, made = keys_of(sort, 2 * load, seed), build()
        keys = [keys[at] for at in np.random.default_rng(seed).permutation(len(keys))]
        keys, others = keys[:load], keys[load:]
        if guarantee == "distinct":
            for count, key in enumerate(keys, 1):
                made.add(key)
                errors += [abs(made.estimate() / count - 1)] if count % (load // 10) == 0 else []
            continue
        _fed(made, [(key, 1) for key in keys])
        if guarantee == "filter":
            errors.append(sum(bool(made.contains(key)) for key in others) / load)
        elif guarantee == "rank":
            errors += [
                abs(np.mean(np.array(keys) <= made.quantile(q)) - q) for q in (0.1, 0.3, 0.5, 0.7, 0.9)
            ]
        elif guarantee == "relative":
            errors += [abs(made.quantile(q) / np.quantile(keys, q) - 1) for q in (0.3, 0.5, 0.7, 0.9)]
        else:
            size = load if guarantee == "count-min" else math.sqrt(load)
            errors += [abs(made.query(key) - 1) / size for key in keys[:100]]
    return math.sqrt(np.mean(np.square(errors)))


def is_linear(build: Build, n: int, m: int | None) -> bool:
    """Whether ``measure`` maps vectors to vectors, of length ``m`` if that is known."""
    made, (x, z) = build(), np.random.default_rng(0).standard_normal((2, n))
    a, b, both = (np.array(made.measure(each), dtype=float) for each in (x.copy(), z.copy(), x + z))
    fits = len(a) == m if m else 1 < len(a) < n
    return bool(a.ndim == 1 and fits and np.linalg.norm(a + b - both) < 0.1 * np.linalg.norm(both))


def _close(answer: Any, truth: Any, share: float) -> bool:
    return np.shape(answer) == truth.shape and bool(
        np.linalg.norm(answer - truth) <= share * np.linalg.norm(truth)
    )


def recovers(build: Build, n: int) -> bool:
    made, x = build(), 3.0 * (np.arange(n) == 5)
    return _close(made.recover(made.measure(x.copy())), x, 0.2)


def solves(solve: Build, guarantee: str, scale: float = 1.0) -> bool:
    """With orthonormal columns the Lasso and NNLS have a closed form, which any method soon reaches."""
    rng = np.random.default_rng(0)
    if guarantee == "exact":
        A, x = rng.choice((-1.0, 1.0), (48, 64)) / math.sqrt(48), np.zeros(64)
        x[[5, 20, 41]] = scale * np.array([1.0, -2.0, 1.5])
        return _close(solve(A, A @ x), x, 0.1 if scale == 1 else 1e-3)
    A, x = np.linalg.qr(rng.standard_normal((12, 6)))[0], scale * np.array([3.0, -2.0, 0.5, -0.25, 4.0, -5.0])
    if guarantee == "nnls":
        return _close(solve(A, A @ x), np.maximum(x, 0), 0.02)
    return _close(solve(A, A @ x, lam=scale), np.sign(x) * np.maximum(abs(x) - scale, 0), 0.02)
