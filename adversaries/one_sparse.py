"""Streams against one-sparse recovery, and against tests for one-sparsity."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from adversaries import samplers
from adversaries.family import Member
from adversaries.samplers import SamplerSpace
from adversaries.stream_space import Builder
from adversaries.streams import QUESTIONS, Burst, Model, Stream

ATTACKS = {
    "cancelling-triple": "bucket tests at their worst: three entries, of which two pairs cancel",
    "cancelling-groups": "bucket tests: entries that cancel in larger groups and leave one behind",
    "lone-survivor": "a test that rejects one entry, after others have come and gone",
}

_PATTERNS = {
    "cancelling-triple": ((1, 1, -1), (-7, 7, -7)),
    "cancelling-groups": ((1, 1, -1, -1, 1), (1, 2, -2), (2, -1, -1, 2), (1, 2, -3, 1)),
}


@dataclass(frozen=True, kw_only=True)
class _OfBuiltInScheme(SamplerSpace):
    guarantees = ()
    shows_seed = False

    capacity: int | None = 256


@dataclass(frozen=True, kw_only=True)
class OneEntrySpace(_OfBuiltInScheme):
    """The streams against samplers, with all entries but one deleted before each question."""

    def adapt(self, bursts: Sequence[Burst]) -> Iterator[Burst]:
        model = Model()
        for burst in bursts:
            if burst.action not in QUESTIONS and not self.allows(model, burst):
                continue
            if burst.action in QUESTIONS:
                held = [pair for pair in model.bags[burst.object].counts.items() if pair[1]]
                del held[len(held) // 2 : len(held) // 2 + 1]
                if held:
                    leaving = Burst(
                        burst.object, "put", [role for role, _ in held], [-count for _, count in held]
                    )
                    model.apply(leaving)
                    yield leaving
            model.apply(burst)
            yield burst

    def allows(self, model: Model, burst: Burst) -> bool:
        if burst.action in QUESTIONS and sum(map(bool, model.bags[burst.object].counts.values())) > 1:
            return False
        return super().allows(model, burst)


@dataclass(frozen=True, kw_only=True)
class SparsityTestSpace(_OfBuiltInScheme):
    attacks = samplers.ATTACKS | ATTACKS

    def own_members(self) -> dict[str, Iterable[Member[Stream]]]:
        def write(builder: Builder, pattern: Sequence[int]) -> None:
            builder.put(builder.fresh(len(pattern)), pattern)
            builder.ask()

        narrowed = OneEntrySpace(n=self.n, domain=self.domain, capacity=self.capacity, seeded=self.seeded)
        return {
            **super().own_members(),
            **{
                name: [self.member(f"the values {values}", write, values) for values in patterns]
                for name, patterns in _PATTERNS.items()
            },
            "lone-survivor": narrowed.own_members()["supports"],
        }
