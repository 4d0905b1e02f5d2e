"""Streams against one-sparse recovery, and against tests for one-sparsity."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from adversaries.family import Member
from adversaries.samplers import SamplerSpace, sampler_members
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
class OneEntrySpace(SamplerSpace):
    """The streams against samplers, with all entries but one deleted before each question."""

    def adapt(self, runs: Sequence[Burst]) -> Iterator[Burst]:
        model = Model()
        for run in runs:
            if run.action not in QUESTIONS and not self.allows(model, run):
                continue
            if run.action in QUESTIONS:
                held = [pair for pair in model.bags[run.object].counts.items() if pair[1]]
                del held[len(held) // 2 : len(held) // 2 + 1]
                if held:
                    leaving = Burst(
                        run.object, "put", [role for role, _ in held], [-count for _, count in held]
                    )
                    model.apply(leaving)
                    yield leaving
            model.apply(run)
            yield run

    def allows(self, model: Model, run: Burst) -> bool:
        if run.action in QUESTIONS and sum(map(bool, model.bags[run.object].counts.values())) > 1:
            return False
        return super().allows(model, run)


def sparsity_test_members(space: SamplerSpace) -> dict[str, Iterable[Member[Stream]]]:
    def write(script: Builder, pattern: Sequence[int]) -> None:
        script.put(script.fresh(len(pattern)), pattern)
        script.ask()

    narrowed = OneEntrySpace(n=space.n, domain=space.domain, capacity=space.capacity, seeded=space.seeded)
    return {
        **sampler_members(space),
        **{
            name: [space.member(f"the values {values}", write, values) for values in patterns]
            for name, patterns in _PATTERNS.items()
        },
        "lone-survivor": sampler_members(narrowed)["supports"],
    }
