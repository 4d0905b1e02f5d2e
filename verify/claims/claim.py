"""A claim: this code keeps this guarantee, at these parameters, over this domain."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from typing import Any

from adversaries.family import Domain
from schemes.guarantees import Guarantee
from schemes.vectors import Floats, SparseVector
from verify.claims.packed import Packed
from verify.claims.params import Params
from verify.results import Verdict
from verify.targets.source import Code
from verify.targets.target import Target


class Trait(StrEnum):
    """What a first look at any target may show."""

    #: It behaves the same under every seed.
    UNSEEDED = "unseeded"
    #: It has randomness that no seed fixes.
    UNREPEATABLE = "unrepeatable"
    #: It failed on the input that should have shown its randomness.
    OPAQUE = "opaque"
    #: It crashed or hung.
    DIES = "dies"


@dataclass(frozen=True, kw_only=True, eq=False)
class Claim:
    #: The subject of the results' ids.
    name: str
    target: Target
    #: A name in ``verify.kinds.catalogue``, or the label of ``own_kind``: the kind that a user wrote.
    kind: str
    own_kind: Target | None = None
    guarantee: Guarantee
    params: Params
    domain: Domain = field(default_factory=Domain)
    #: Added to δ, for a claim that is tight or only asymptotic.
    tolerance: float = 0.0
    #: Whether it must also hold against attacks that see the target's answers.
    adaptive: bool = False
    #: What ``--ask``, ``--merge-with`` and ``--loads-from`` say.
    ask: tuple[str, ...] = ()
    merge_with: tuple[tuple[str, Any], ...] = ()
    loads_from: Target | None = None
    #: For the part of a claim that one further question tests: the name of that question's family.
    question: str = ""
    #: Whether a sweep is all that judges it, so that the sweep must reach its capacity.
    swept_alone: bool = False
    #: The stated most that a trial may cost: ``measurements``, ``rounds``, ``nonzeros``, ``bits``.
    limits: Mapping[str, float] = field(default_factory=dict)
    source: str = ""
    notes: tuple[str, ...] = ()
    expected: Verdict = "pass"
    #: A decoder's matrix: drawn afresh from ``ensemble`` in each trial, unless ``matrix`` fixes it.
    ensemble: str = "gaussian"
    matrix: Floats | None = None
    #: The user's own data: a signal, or a counter's (key, count) pairs.
    signal: SparseVector | None = None
    counts: Sequence[tuple[int | str, int]] | None = None
    #: Parameters that the user gave for the target alone, so it is a mistake if it does not name them.
    passed_on: tuple[str, ...] = ()
    #: What a first look at the target showed: each ``Trait``, and its kind's abilities.
    traits: tuple[str, ...] = ()
    #: What that look read in its source.
    code: Code = field(default_factory=Code)
    #: For a claim with ranges: what they are, and the claims at their low ends, at their high ends and
    #: between.
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    points: tuple["Claim", ...] = ()
    #: For one of those: its value in each range.
    point: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "params", Params(self.params))
        if self.counts is not None and not isinstance(self.counts, Packed):
            object.__setattr__(self, "counts", Packed.of(self.counts))

    def __str__(self) -> str:
        quantifier = " for all signals" if self.guarantee.for_all else ""
        return f"{self.target.label}  {self.guarantee}{quantifier}, {self.params}"

    @cached_property
    def memo(self) -> dict[str, Any]:
        """What a kind has worked out from the claim in this process."""
        return {}

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @property
    def seeded(self) -> bool:
        """Whether the target behaves differently under another seed."""
        return Trait.UNSEEDED not in self.traits

    def call(self, seed: int, *arguments: Any, **extra: Any) -> Any:
        """Begin a trial: call the target with ``arguments``, and the parameters and seed that it names."""
        return self.target.call(arguments, {**self.params, **extra, "seed": seed % 2**31})

    def call_again(self, seed: int, *arguments: Any, **extra: Any) -> Any:
        """A further object in the same trial. A target that takes a seed must draw on that alone."""
        offered = {**self.params, **extra, "seed": seed % 2**31}
        return self.target.call(arguments, offered, reseed=not self.target.names("seed"))
