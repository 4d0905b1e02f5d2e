"""Contracts that are tried on two instances of a kind's own families, and those of adaptive schemes."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Generic

import numpy as np

from adversaries.family import Instance, Rng
from schemes.oracle import Oracle
from schemes.vectors import Floats, SparseVector
from verify.claims.claim import Claim, Trait
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Contracts
from verify.serial import from_data

#: A law here runs the whole scheme several times, so it takes this share of the usual examples.
_SHARE = 0.25


@dataclass(frozen=True)
class Pair(Generic[Instance]):
    first: Instance
    second: Instance
    seed: int
    text: str

    def __str__(self) -> str:
        return self.text


def pair_contracts(
    instance_type: type[Instance],
    laws: Mapping[str, tuple[str, Callable[[Claim, Pair[Instance]], str]]],
    suits: Callable[[Claim, Instance], bool] = lambda claim, instance: True,
) -> Contracts[Pair[Instance]]:
    def examples(claim: Claim, rng: Rng, count: int) -> Iterator[Pair[Instance]]:
        kind = kind_of(claim)
        families = [family.members for family in kind.families(claim) if family.members]

        def instances() -> Iterator[Instance]:
            for turn in range(count):
                members = families[turn % len(families)]
                drawn = members[int(rng.integers(len(members))) if turn else 0].draw(rng)
                if suits(claim, drawn):
                    yield drawn

        drawn = instances()
        for _, first, second in zip(range(int(_SHARE * count)), drawn, drawn, strict=False):
            seed = int(rng.integers(2**31))
            told = "; then ".join(kind.describe(claim, each) for each in (first, second))
            yield Pair(first, second, seed, f"{told}; seed {seed}")

    def read(data: Mapping[str, Any]) -> Pair[Instance]:
        first, second = (from_data(instance_type, data[name]) for name in ("first", "second"))
        return Pair(first, second, data["seed"], data["text"])

    return Contracts(laws, examples, read)


class RecordingOracle(Oracle):
    """Keeps every answer, in order."""

    def __init__(self, *columns: SparseVector) -> None:
        super().__init__(*columns)
        self.transcript: list[Floats] = []

    def ask(self, queries: Iterable[tuple[int, Any]]) -> list[Floats]:
        answers = super().ask(queries)
        self.transcript += [answer.copy() for answer in answers]
        return answers

    def digest(self) -> str:
        return hashlib.sha256(b"".join(answer.tobytes() for answer in self.transcript)).hexdigest()


class _ReplayingOracle(Oracle):
    """Holds zeros, and gives the answers that another oracle gave."""

    def __init__(self, original: RecordingOracle) -> None:
        super().__init__(*[SparseVector.of(original.n, [], [])] * original.columns)
        self._recorded = iter(original.transcript)

    def ask(self, queries: Iterable[tuple[int, Any]]) -> list[Floats]:
        return [next(self._recorded, zeros).copy() for zeros in super().ask(queries)]


def oracle_contracts(
    instance_type: type[Instance],
    columns: Callable[[Instance], Sequence[SparseVector]],
    output: Callable[[Claim, Instance, Oracle, int], SparseVector],
) -> Contracts[Pair[Instance]]:
    """For a scheme that sees the ``columns`` of an instance through an oracle, and gives ``output``."""

    def run(claim: Claim, instance: Instance, seed: int) -> tuple[RecordingOracle, SparseVector]:
        oracle = RecordingOracle(*columns(instance))
        return oracle, output(claim, instance, oracle, seed)

    def repeatable(claim: Claim, pair: Pair[Instance]) -> str:
        if Trait.UNREPEATABLE in claim.traits and not claim.target.names("seed"):
            return ""  # It has randomness of its own, and never offered to fix it.
        oracle, estimate = run(claim, pair.first, pair.seed)
        run(claim, pair.second, pair.seed + 1)
        again, second = run(claim, pair.first, pair.seed)
        if oracle.digest() != again.digest():
            return "under one seed it asks other queries after another call"
        return "" if _same(estimate, second) else "under one seed it gives another output after another call"

    def from_answers_alone(claim: Claim, pair: Pair[Instance]) -> str:
        if Trait.UNREPEATABLE in claim.traits:
            return ""  # It asks other queries each time, which the recorded answers do not fit.
        oracle, estimate = run(claim, pair.first, pair.seed)
        if _same(estimate, output(claim, pair.first, _ReplayingOracle(oracle), pair.seed)):
            return ""
        # What differs even with the true oracle is blamed under `repeatable` alone.
        again, second = run(claim, pair.first, pair.seed)
        repeats = again.digest() == oracle.digest() and _same(estimate, second)
        return "the same answers from an oracle that holds zeros give another output" if repeats else ""

    laws = {
        "repeatable": ("queries and output repeat under one seed", repeatable),
        "recovers-from-answers-alone": (
            "the output depends on the counted answers alone",
            from_answers_alone,
        ),
    }
    return pair_contracts(instance_type, laws)


def _same(one: SparseVector, other: SparseVector) -> bool:
    return np.array_equal(one.indices, other.indices) and np.allclose(one.values, other.values, 1e-9, 0)
