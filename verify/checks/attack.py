"""An attack is a trial: a claim with one instance, or with a recipe for instances."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from adversaries.family import Family, Member
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.kind import Kind
from verify.running.context import derive_seed
from verify.running.outcome import Outcome
from verify.running.store import content_key
from verify.stream_kind import Mean

#: The window that holds no question, so that only a call that fails counts.
CALLS_ONLY = (0, 0)

_last_read: dict[bytes, Sequence[Family[Any]]] = {}


@dataclass(frozen=True, kw_only=True, eq=False)
class Attack:
    claim: Claim
    #: Either an instance, which gets other keys in each draw if it is ``rekeyed``...
    given: Any = None
    rekeyed: bool = False
    #: ...or a family's member, perhaps at one of its places.
    family: str = ""
    member: int = 0
    place: int | None = None
    #: The seed of one draw. With none, every trial draws afresh.
    draw: int | None = None
    #: The range of the instance's questions that count; None for all.
    window: tuple[int, int] | None = None
    #: For a for-all claim, the one seed that the target gets in every trial.
    matrix_seed: int | None = None

    def __post_init__(self) -> None:
        if self.family and self.claim.ask:
            object.__setattr__(self, "claim", kind_of(self.claim).about(self.claim, self.family))

    def __call__(self, seed: int) -> Outcome:
        return next(self.outcomes([seed]))

    def outcomes(self, seeds: Iterable[int]) -> Iterator[Outcome]:
        """Of the trials with these seeds, which take less time together than one by one."""
        drawn = ((self.instance(seed), self.target_seed(seed)) for seed in seeds)
        for outcome in self.kind.trials(self.claim, drawn):
            # A fixed hash's bad luck at a place that we chose.
            excused = outcome.confused and self.place is not None and not self.claim.seeded
            yield Outcome(loss=0, costs=outcome.costs) if excused else outcome

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @cached_property
    def kind(self) -> Kind[Any]:
        return kind_of(self.claim)

    @property
    def redraws(self) -> bool:
        return self.draw is None and (self.given is None or self.rekeyed)

    @property
    def mean(self) -> Mean | None:
        """The scale of its losses, if they are not failures."""
        return None if self.window == CALLS_ONLY else self.kind.mean(self.claim)

    @property
    def certain(self) -> bool:
        """Whether the claim allows no failure at all."""
        guarantee = self.claim.guarantee
        return guarantee.for_all or guarantee.delta + self.claim.tolerance == 0

    def settles(self, outcome: Outcome) -> bool:
        """Whether this one outcome refutes the claim."""
        measured = outcome.question is not None and self.mean is not None
        return outcome.refutes or (self.certain and outcome.loss > 0 and not measured)

    def target_seed(self, seed: int) -> int:
        return seed if self.matrix_seed is None else self.matrix_seed

    def instance(self, seed: int) -> Any:
        """The instance of the trial with this seed."""
        return self._build(derive_seed(seed, "draw")) if self.redraws else self._fixed

    def pinned(self, seed: int) -> "Attack":
        """The attack that always plays the instance of the trial with this seed."""
        return self.sibling(draw=derive_seed(seed, "draw")) if self.redraws else self

    def on(self, instance: Any, *, rekeyed: bool = False) -> "Attack":
        window = CALLS_ONLY if self.window == CALLS_ONLY else None
        return replace(self, given=instance, rekeyed=rekeyed, draw=None, window=window)

    def sibling(self, **changes: Any) -> "Attack":
        """Another attack from the same family, which need not build that family again."""
        other = replace(self, **changes)
        if "members" in vars(self):
            vars(other)["members"] = self.members
        return other

    @cached_property
    def members(self) -> tuple[Member[Any], ...]:
        """Empty if the claim has no such family."""
        found: list[Family[Any]] = [f for f in self.kind.families(self.claim) if f.name == self.family]
        if not found and self.matrix_seed is not None:
            found = [f for f in families_against(self.claim, self.matrix_seed) if f.name == self.family]
        return found[0].members if found else ()

    @cached_property
    def _fixed(self) -> Any:
        return self._build(self.draw or 0)

    def _build(self, draw: int) -> Any:
        instance, rng = self.given, self.kind.generator(draw)
        if instance is None:
            member = self.members[self.member]
            instance = (
                member.at(self.place, rng) if member.at and self.place is not None else member.draw(rng)
            )
        elif self.rekeyed:
            instance = self.kind.redrawn(self.claim, instance, rng)
        return instance if self.window is None else self.kind.focused(self.claim, instance, self.window)


def families_against(claim: Claim, matrix_seed: int) -> Sequence[Family[Any]]:
    """Reading a matrix is slow, and job after job needs the same one, so a worker keeps the last."""
    if (key := content_key((claim, matrix_seed))) not in _last_read:
        _last_read.clear()
        _last_read[key] = kind_of(claim).against(claim, matrix_seed)
    return _last_read[key]


def seeds_for(seed: int, label: object, count: int) -> list[int]:
    return [derive_seed(seed, label, index) for index in range(count)]
