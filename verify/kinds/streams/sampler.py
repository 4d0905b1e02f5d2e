"""ℓ0 samplers: ``update(index, weight)`` and ``sample() -> (index, value) or None``."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from adversaries import samplers
from adversaries.family import Member
from adversaries.samplers import SamplerSpace
from adversaries.stream_space import Builder
from adversaries.streams import Burst, Model, Stream
from schemes.guarantees import SampleGuarantee
from verify.claims.claim import Claim
from verify.claims.options import WEIGHTS
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.kinds.answers import read_number, wrong_form
from verify.kinds.exact import ExactKind
from verify.kinds.kind import Uniformity
from verify.kinds.stream import weights_of
from verify.kinds.stream_trials import Asked, Fault
from verify.running.outcome import Outcome
from verify.scripts.pieces import streams as pieces


def read_entry(answer: Any) -> tuple[int, int | float] | None:
    if answer is None:
        return None
    try:
        index, value = answer
    except (TypeError, ValueError):
        raise wrong_form("(index, value) or None", answer) from None
    index = read_number(index)
    if index != int(index):
        raise wrong_form("a whole index", index)
    return int(index), read_number(value)


class VectorKind(ExactKind):
    """Updates to a vector of length n, and a question about the whole of it."""

    space_type = SamplerSpace
    needs = ("n",)
    key_types = False
    largest_support = samplers.DEFAULT_SUPPORT

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        weights = weights_of(claim, "signed", "unit", "positive")
        support = claim.params.get("support", self.largest_support)
        return {"n": claim.params.n, "capacity": support, "weights": weights, "strict": weights != "signed"}

    def own_members(self, space: SamplerSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return samplers.sampler_members(space)

    def truth(self, claim: Claim, model: Model, run: Burst) -> dict[int, int]:
        return {role: count for role, count in model.bags[run.object].counts.items() if count}


def _support(stream: Stream) -> list[int]:
    model = Model()
    list(model.follow(stream.script.runs))
    return sorted(stream.keys[role] for role, count in model.bags[0].counts.items() if count)


class SamplerKind(VectorKind):
    guarantee_types = (SampleGuarantee,)
    methods = ("update(index, weight)", "sample()")
    promises: Mapping[str, str] = {"l0-sample": "(i, x_i) with i uniform on the support"}
    options = (WEIGHTS,)
    attacks = samplers.ATTACKS
    watched = True

    def __init__(self) -> None:
        self.uniformity = Uniformity(
            lambda claim: samplers.uniformity_family(self.space(claim)),
            lambda x: len(_support(x)),
            self._choice,
        )

    def guarantee(self, name: str, params: Params, said: Statement) -> SampleGuarantee:
        return SampleGuarantee(delta=params.delta)

    def crowded(self, claim: Claim, script: Builder) -> None:
        for _ in range(6):
            script.put(script.fresh(min(12, script.space.top)), to=(to := script.new()))
            script.ask(of=to)

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        assert isinstance(claim.guarantee, SampleGuarantee)
        return pieces.sampled_entry, {"rtol": claim.guarantee.rtol}

    def expected(self, claim: Claim, asked: Asked) -> Any:
        return [(asked.stream.keys[role], count) for role, count in asked.truth.items()]

    def wrong(self, claim: Claim, asked: Asked) -> Fault | None:
        entry, counts = read_entry(asked.answers[0]), asked.truth
        if entry is None:
            return (
                Fault("returned no sample", f"returned None for a support of size {len(counts)}")
                if counts
                else None
            )
        index, value = entry
        count = counts.get(asked.stream.roles.get(index), 0)
        told = f"returned ({index}, {value}), but x[{index}] = {count}"
        if not count:
            return Fault("returned an entry that is not there", told)
        assert isinstance(claim.guarantee, SampleGuarantee)
        rounding = 0 if isinstance(value, int) else claim.guarantee.rtol * max(map(abs, counts.values()))
        return Fault("returned a wrong value", told) if abs(value - count) > rounding else None

    def _choice(self, claim: Claim, stream: Stream, seed: int) -> tuple[Outcome, int | None]:
        asked = self.asked(claim, stream, seed, self.player(claim))[-1]
        assert asked is not None
        if fault := self.wrong(claim, asked):
            return Outcome(loss=1, cause=fault.cause, detail=fault.detail), None
        entry = read_entry(asked.answers[0])
        return Outcome(loss=0), entry and sum(stream.keys[role] < entry[0] for role in asked.truth)

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        space = self.space(claim)
        tried = samplers.MOST_COORDINATES // (1 if space.deletes else 8)
        cuts = [f"Of {space.n:,} coordinates, {tried:,} were tried alone, the ends among them."] * (
            space.n > tried
        )
        return [f"Supports of up to {space.top:,} entries were tried.", *cuts]
