"""What every linear map from signals to measurements owes its callers, whatever its guarantee."""

import copy
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from adversaries.dials import Dial
from adversaries.family import Domain, Rng
from adversaries.signals import signal_families
from adversaries.space import SignalSpace
from schemes.guarantees import DEFAULT_RTOL
from schemes.vectors import Floats, SparseVector, as_sparse, norm
from verify.claims.claim import Claim, Trait
from verify.kinds.answers import read_measurements, read_vector
from verify.kinds.kind import Contracts
from verify.kinds.signals.measuring import as_input, recovery_method
from verify.kinds.signals.running_laws import fault_in
from verify.kinds.signals.signal_findings import signal_data
from verify.kinds.signals.vector_kind import describe_signal
from verify.running import closing, guard
from verify.scripts.pieces import laws
from verify.scripts.recipe import Recipe
from verify.serial import from_data

_FLOAT_ROUNDING = 1e-12
_FACTORS = (1.0, 2.0, -1.0, 0.37)

#: The laws of ``measure``, and those of a sketch that also has ``recover``.
_MEASURING = {
    "linear": ("measure is linear", laws.linear),
    "leaves-input-alone": ("arguments are left alone", laws.leaves_input_alone),
    "leaves-answers-alone": ("what was returned stays as it was", laws.leaves_answers_alone),
    "repeatable": ("measure repeats under one seed", laws.repeatable),
    "independent": ("objects do not disturb each other", laws.independent),
}
_RECOVERING = _MEASURING | {
    "recovers-from-y-alone": ("a second object recovers as well from y alone", laws.recovers_from_y_alone),
}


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
    """Pairs of the families' members, the first of them moved to the ends of the scale."""
    space = replace(space, tail=4096)
    families = [family.members for family in signal_families(space) if family.members]

    ends = (space.domain.scale[1] / 3, space.domain.scale[0])

    def signal(turn: int) -> SparseVector:
        members = families[(turn + int(rng.integers(2))) % len(families)]
        x = members[int(rng.integers(len(members)))].draw(rng)
        return space.signal(x.indices, x.values, ends[turn]) if turn < len(ends) else x

    for turn in range(count):
        yield Example(signal(turn), signal(turn), _FACTORS[(turn + 1) % 4], int(rng.integers(2**31)))


def _small(space: SignalSpace, dial: Dial) -> Example:
    """A few entries of one digit each, near 1 or near an end of the scale."""
    low, high = space.domain.scale
    unit = (1.0, high / 30, low, 1e-3, 1e3)[dial(4)]
    last = (min(space.n - 1, 1), space.n - 1)[dial(1)]  # In a short stretch the two signals overlap.

    def signal() -> SparseVector:
        count = 1 + dial(min(space.k + space.room, 4) - 1)
        entries = {dial(last): (1 + dial(8)) * (1, -1)[dial(1)] for _ in range(count)}
        values = np.array([*entries.values()], float)
        return space.signal(np.array([*entries]), values, unit * np.abs(values).max())

    return Example(signal(), signal(), _FACTORS[dial(3)], dial(2**31 - 1))


def plainer_signal(x: SparseVector, domain: Domain, dial: Dial) -> SparseVector:
    """Some of its entries, perhaps rounded and moved to the front."""
    largest = np.argsort(-np.abs(x.values), kind="stable")[: dial(x.nnz)]
    kept = np.sort(largest[largest.size - dial(largest.size) :])
    indices, values = x.indices[kept], x.values[kept]
    if not dial(1):
        indices = np.arange(kept.size)
    if (plainness := dial(3)) < 3:
        rounded = np.array([float(f"{value:.0e}") for value in values])
        values = (np.ones(kept.size), np.sign(values), rounded)[plainness]
        values = np.sign(values) * np.clip(np.abs(values), *domain.scale)
    return SparseVector(x.n, indices, values)


def _plainer(claim: Claim, example: Example, dial: Dial) -> Example:
    x, z = (plainer_signal(each, claim.domain, dial) for each in (example.x, example.z))
    return Example(x, z, (1.0, example.factor)[dial(1)], (0, example.seed)[dial(1)])


def _values(claim: Claim) -> dict[str, Any]:
    """What the laws read from ``CLAIM``."""
    return {
        "rtol": max(getattr(claim.guarantee, "rtol", DEFAULT_RTOL), _FLOAT_ROUNDING),
        "copies": Trait.UNREPEATABLE in claim.traits,
        "takes_seed": claim.target.names("seed"),
    }


def _signals(claim: Claim, law: Callable[..., Any], example: Example) -> dict[str, SparseVector]:
    signals = {"x": example.x, "z": example.z}
    if law is laws.linear:
        signals["sum"] = example.x.scaled(example.factor) + example.z
        signals["spike"] = SparseVector.of(example.x.n, [0], claim.domain.fit(np.ones(1)))
    return signals


@dataclass(frozen=True)
class _Guarded:
    """A sketch whose methods go through the guard."""

    sketch: Any

    def measure(self, x: SparseVector | Floats) -> Any:
        return guard.call(self.sketch.measure, x)

    @property
    def recover(self) -> Callable[[Any], Any]:
        return partial(guard.call, recovery_method(self.sketch))

    def __deepcopy__(self, memo: object) -> "_Guarded":
        return _Guarded(closing.later(guard.call(copy.deepcopy, self.sketch)))


def _judge(law: Callable[..., Any], claim: Claim, example: Example) -> str:
    signals, (low, high) = _signals(claim, law, example), claim.domain.scale
    if "sum" in signals and not np.array_equal(sizes := signals["sum"].magnitudes, sizes.clip(low, high)):
        return ""
    built: list[Any] = []

    def call(seed: int, first: bool = True) -> _Guarded:
        built[:] = [claim.call(seed) if first else claim.call_again(seed)]
        return _Guarded(built[0])

    def distance(answer: Any, x: Mapping[str, Any]) -> float:
        n = x["signal"].n
        return norm((as_sparse(read_vector(answer, n), n) - x["signal"]).values, 2)

    def flat(y: Any) -> Floats:
        return np.concatenate([y.indices, y.values]) if isinstance(y, SparseVector) else read_measurements(y)

    # A built-in sketch takes and gives sparse vectors, whose dense form may not fit in memory.
    names: dict[str, Any] = {
        "call": call,
        "dense": lambda x: as_input(built[0], x["signal"]),
        "distance": distance,
    }
    names |= {"flat": flat, "reseed": claim.target.seed_globals, "CLAIM": _values(claim)}
    case = {name: {"signal": x, "values": x.values} for name, x in signals.items()}
    return fault_in(law, {**case, "factor": example.factor}, example.seed, names)


def _recipe(claim: Claim, name: str, example: Example) -> tuple[Recipe, int]:
    law, values = _RECOVERING[name][1], _values(claim)
    case = {name: signal_data(x) for name, x in _signals(claim, law, example).items()}
    values["copies"] &= claim.target.origin != "exec"
    return Recipe(law, {**case, "factor": example.factor}, values), example.seed


RECOVERING = {name: (promise, partial(_judge, law)) for name, (promise, law) in _RECOVERING.items()}
MEASURING = {name: RECOVERING[name] for name in _MEASURING}


def contracts(
    space_of: Callable[[Claim], SignalSpace], *, recovers: bool = False, share: float = 1.0
) -> Contracts[Example]:
    """For a kind whose signals are those of a space. Each law takes this ``share`` of the usual examples."""
    return Contracts(
        RECOVERING if recovers else MEASURING,
        lambda claim, rng, count: examples(space_of(claim), rng, int(0.75 * share * count)),
        read_example,
        _recipe,
        _plainer,
        lambda claim, dial: _small(space_of(claim), dial),
    )
