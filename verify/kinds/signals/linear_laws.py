"""What every linear map from signals to measurements owes its callers, whatever its guarantee."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from adversaries.family import Rng
from adversaries.signals import signal_families
from adversaries.space import SignalSpace
from schemes.guarantees import DEFAULT_RTOL
from schemes.vectors import Floats, SparseVector, as_sparse, norm
from verify.claims.claim import Claim
from verify.kinds.answers import read_measurements
from verify.kinds.signals.measuring import as_input, measure, recover, recovery_method
from verify.kinds.signals.recovery import describe_signal
from verify.running import guard
from verify.running.outcome import TargetFailedError
from verify.serial import from_data

_FLOAT_ROUNDING = 1e-12
_SINGLE_ROUNDING = 1e-5
# Two equal sources of errors give 20 that all lie above the other's 20 with probability below 1e-11.
_REPEATS = 20

Build = Callable[[], Any]


@dataclass(frozen=True)
class Example:
    x: SparseVector
    z: SparseVector
    factor: float
    seed: int

    def __str__(self) -> str:
        return f"{describe_signal(self.x)}; z: {describe_signal(self.z)}; seed {self.seed}"


def read_example(data: Mapping[str, Any]) -> Example:
    x, z = (from_data(SparseVector, data[name]) for name in "xz")
    return Example(x, z, data["factor"], data["seed"])


def examples(space: SignalSpace, rng: Rng, count: int) -> Iterator[Example]:
    """Pairs of small whole-numbered signals, and then of the families' members."""
    space = replace(space, tail=4096)
    families = [family.members for family in signal_families(space) if family.members]

    def signal(turn: int) -> SparseVector:
        if turn < count // 4:
            size = min(1 + turn, space.k + min(space.room, 8))
            values = rng.integers(1, 10, size) * (rng.choice([-1.0, 1.0], size) if turn else 1.0)
            return space.signal(space.places(size, rng), values, 9)
        members = families[(turn + int(rng.integers(2))) % len(families)]
        return members[int(rng.integers(len(members)))].draw(rng)

    for turn in range(count):
        factor = (1.0, -1.0, 2.0, 0.37)[turn % 4]
        yield Example(signal(turn), signal(turn), factor, int(rng.integers(2**31)))


def _linear(claim: Claim, example: Example) -> str:
    combined = example.x.scaled(example.factor) + example.z
    low, high = claim.domain.scale
    if combined.nnz and not low <= combined.magnitudes[-1] <= combined.magnitudes[0] <= high:
        return ""
    # A new object for each signal, so that a sketch which accumulates is blamed under `repeatable` alone.
    build = _twins(claim, example.seed)
    y_x, y_z, y_sum = (_measured(build(), v) for v in (example.x, example.z, combined))
    if not y_x.shape == y_z.shape == y_sum.shape:
        return f"the number of measurements depends on the signal: {y_x.size}, {y_z.size} and {y_sum.size}"
    # Entries may cancel in y, so rounding is judged against the signals as well as their measurements.
    spike = SparseVector.of(example.x.n, [0], claim.domain.fit(np.ones(1)))
    gain = norm(_measured(build(), spike), 2) / spike.values[0]
    parts = ((abs(example.factor), y_x, example.x), (1, y_z, example.z))
    size = sum(weight * max(norm(y, 2), gain * norm(v.values, 2)) for weight, y, v in parts)
    difference = _difference(claim, y_sum - example.factor * y_x, y_z, size)
    return (
        difference
        and f"measure({example.factor:g}·x + z) and {example.factor:g}·measure(x) + measure(z) {difference}"
    )


def _leaves_input_alone(claim: Claim, example: Example) -> str:
    sketch = claim.call(example.seed)
    given = as_input(sketch, example.x)
    y = guard.call(sketch.measure, given)
    after = given if isinstance(given, SparseVector) else SparseVector.from_dense(given)
    if not (
        np.array_equal(after.indices, example.x.indices) and np.array_equal(after.values, example.x.values)
    ):
        return "measure changed its argument"
    if not hasattr(sketch, "recover"):
        return ""
    before = read_measurements(y)
    recover(sketch, y, example.x.n)
    return "" if _same(before, read_measurements(y)) else "recover changed its argument"


def _leaves_answers_alone(claim: Claim, example: Example) -> str:
    sketch = claim.call(example.seed)
    y = measure(sketch, example.x)
    before = read_measurements(y)
    other = measure(sketch, example.z)
    if not _same(before, read_measurements(y)):
        return "the next call of measure changed what the first had returned"
    if not hasattr(sketch, "recover"):
        return ""
    estimate = guard.call(recovery_method(sketch), y)
    if not isinstance(estimate, np.ndarray):
        return ""
    before = estimate.copy()
    guard.call(recovery_method(sketch), other)
    return "" if _same(before, estimate) else "the next call of recover changed what the first had returned"


def _repeatable(claim: Claim, example: Example) -> str:
    takes_seed = claim.target.names("seed")
    build = _twins(claim, example.seed)
    sketch = claim.call(example.seed) if takes_seed else build()
    first = _measured(sketch, example.x)
    measure(sketch, example.z)
    second = claim.call_again(example.seed) if takes_seed else build()
    for what, other in (("two calls of measure", sketch), ("two objects from one seed", second)):
        if difference := _difference(claim, _measured(other, example.x), first, norm(first, 2)):
            return f"{what} {difference}"
    return ""


def _independent(claim: Claim, example: Example) -> str:
    build = _twins(claim, example.seed)
    alone = _measured(build(), example.x)
    sketch = build()
    measure(claim.call(example.seed + 1), example.z)
    claim.target.seed_globals(example.seed)
    difference = _difference(claim, _measured(sketch, example.x), alone, norm(alone, 2))
    # What differs even with no other object about is blamed under `repeatable` alone.
    if not difference or _difference(claim, _measured(build(), example.x), alone, norm(alone, 2)):
        return ""
    return f"measure(x) before and after another object is built and used {difference}"


def _recovers_from_y_alone(claim: Claim, example: Example) -> str:
    build, x = _twins(claim, example.seed), example.x

    def error(sketch: Any, y: Any, turn: int) -> float:
        claim.target.seed_globals(example.seed + turn)
        return norm((as_sparse(recover(sketch, y, x.n), x.n) - x).values, 2)

    own: list[float] = []
    second: list[float] = []
    # Ties may be broken at random, so a difference counts only if the second object is worse every time.
    for turn in range(_REPEATS):
        sketch = build()
        y = measure(sketch, x)
        message = copy.deepcopy(y)
        own.append(error(sketch, y, 2 * turn))
        # Other work overwrites whatever an object, its class or its module may have kept of x.
        sketch = build()
        recover(sketch, measure(sketch, example.z), x.n)
        try:
            second.append(error(sketch, message, 2 * turn + 1))
        except TargetFailedError as failure:
            return f"a second object, given only y, {failure.detail}"
        if min(second) <= max(own) + _rounding(claim) * max(*own, norm(x.values, 2)):
            return ""
    return (
        f"the object that measured x recovers it with an error of {max(own):.3g}, and a second one, "
        f"given y after other work, with {min(second):.3g}"
    )


#: The laws of ``measure``, and those of a sketch that also has ``recover``.
MEASURING = {
    "linear": ("measure is linear", _linear),
    "leaves-input-alone": ("arguments are left alone", _leaves_input_alone),
    "leaves-answers-alone": ("what was returned stays as it was", _leaves_answers_alone),
    "repeatable": ("measure repeats under one seed", _repeatable),
    "independent": ("objects do not disturb each other", _independent),
}
RECOVERING = MEASURING | {
    "recovers-from-y-alone": ("a second object recovers as well from y alone", _recovers_from_y_alone),
}


def _twins(claim: Claim, seed: int) -> Build:
    """Makes equal objects: from one seed, or as copies where the target has randomness of its own."""
    if "unrepeatable" in claim.traits:
        original = claim.call(seed)
        return lambda: guard.call(copy.deepcopy, original)
    return lambda: claim.call(seed)


def _measured(sketch: Any, x: SparseVector) -> Floats:
    return read_measurements(measure(sketch, x))


def _same(before: Any, after: Any) -> bool:
    return np.array_equal(before, after, equal_nan=before.dtype.kind == "f")


def _rounding(claim: Claim) -> float:
    return max(getattr(claim.guarantee, "rtol", DEFAULT_RTOL), _FLOAT_ROUNDING)


def _difference(claim: Claim, one: Floats, other: Floats, size: float) -> str:
    if one.shape != other.shape:
        return "differ in size"
    found = norm(one - other, 2)
    if found <= _rounding(claim) * size:
        return ""
    share = found / size if size else math.inf
    hint = (
        f"; if that is rounding, say so with --rtol {_SINGLE_ROUNDING:g}" if share < _SINGLE_ROUNDING else ""
    )
    return f"differ by {share:.2g} of their size{hint}"
