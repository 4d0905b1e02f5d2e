"""Set reconcilers, such as invertible Bloom filters: ``add(key)`` and ``difference(other)``."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, ClassVar

from adversaries import sweeps
from adversaries.family import Member, Rng
from adversaries.keys import Style
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, STRANGER, Burst, Model, Stream
from schemes.guarantees import Guarantee
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, KEY_RANGE
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.kinds.answers import read_keys
from verify.kinds.exact import ListingKind
from verify.kinds.stream_data import short
from verify.kinds.stream_trials import Asked, Fault
from verify.scripts.pieces import streams as pieces

# Objects of this number and up are the peers that the shared families' objects are compared with.
_PEER = STRANGER // 2


@dataclass(frozen=True, kw_only=True)
class DifferenceGuarantee(Guarantee):
    """The exact symmetric difference if it has at most k keys; for a larger one, that or None."""

    tag = "difference"
    k: int


@dataclass(frozen=True, kw_only=True)
class ReconcilerSpace(StreamSpace):
    repeats: ClassVar[bool] = False
    put_cost: ClassVar[int] = 2
    ask_cost: ClassVar[int] = 200

    k: int

    @property
    def reach(self) -> int:
        return self.capacity or max(3000, 8 * self.k)

    def own_styles(self) -> dict[str, Style]:
        def cancelling(size: int, last: Any) -> Style:
            def groups(count: int, rng: Rng) -> list[tuple[int, ...]]:
                low, high = max(self.keys.ends[0], 0), min(self.keys.ends[1], 2**31 - 1)
                rows = rng.integers(min(low, high), high + 1, size=(count, size - 1)).tolist()
                return [(*row, last(*row)) for row in rows]

            return self.keys.grouped(
                "cancelling", groups, min(self.keys.ends[1], 2**31) - max(self.keys.ends[0], 0)
            )

        if self.domain.keys != "int" or self.keys.ends[1] < 8 or self.keys.ends[0] >= 2**30:
            return {}
        return {
            "three keys whose exclusive or is zero": cancelling(3, lambda a, b: a ^ b),
            "four keys whose exclusive or is zero": cancelling(4, lambda a, b, c: a ^ b ^ c),
            "two keys and their sum": cancelling(3, lambda a, b: a + b),
            "two pairs with equal sums": cancelling(4, lambda a, b, c: a + c - b),
        }

    def crowd(self, script: Builder, group: int) -> None:
        most, common = min(self.k, script.room // 2 + 1), min(20, script.room // 2)
        # Related keys cancel only if their groups are whole.
        whole = [size for size in (group, most - most % group) if 1 < group <= size <= most]
        for size, sides in product(dict.fromkeys([most, *whole]), dict.fromkeys((1, 2, group))):
            script.restart()
            self.differ(script, size, sides, common)

    def differ(self, script: Builder, size: int, sides: int, common: int, backwards: bool = False) -> None:
        """A difference of this size, of which the second object has one key in ``sides``, or with 1 none."""
        first, second, own = script.new(), script.new(), script.fresh(size)
        shared = script.fresh(max(min(common, self.top - size), 0))
        script.put(shared, to=first)
        theirs = own[sides - 1 :: sides] if sides > 1 else ()
        script.put([role for role in own if role not in theirs], to=first)
        script.put(theirs, to=second)
        script.put(shared[::-1], to=second)
        script.runs.append(
            Burst(second, "ask", other=first) if backwards else Burst(first, "ask", other=second)
        )

    def adapt(self, runs: Sequence[Burst]) -> Iterator[Burst]:
        """A question with no other object gets a peer that lacks only the newest few keys."""
        model = Model()
        for number, run in enumerate(runs):
            steps = [run]
            if run.action in QUESTIONS and run.other is None:
                peer = run.object + _PEER
                behind = [
                    role for role in model.bags[run.object].counts if role not in model.bags[peer].counts
                ]
                caught_up = behind[: max(len(behind) - min(self.k, 1 + number % 3), 0)]
                steps = [Burst(peer, "put", caught_up), replace(run, other=peer)]
            yield from model.follow(step for step in steps if self.allows(model, step))

    def allows(self, model: Model, run: Burst) -> bool:
        if run.action in QUESTIONS:
            other = run.object if run.other is None else run.other
            return other != run.object and (run.object >= STRANGER) == (other >= STRANGER)
        return super().allows(model, run)


def _differences(space: ReconcilerSpace) -> Iterator[Member[Stream]]:
    k = space.k
    small = dict.fromkeys(size for size in (k, 0, 1, 2, 3, 4, k // 2, k - 1) if 0 <= size <= k)
    for size in (*small, k + 1, k + 2, 2 * k + 1, 3 * k, 8 * k):
        for sides, backwards in ((1, False), (1, True), (2, False))[: 1 + size]:
            where = "on both sides" if sides == 2 else "in the argument" if backwards else "in the object"
            yield space.member(
                f"a difference of {size:,} {where}", space.differ, size, sides, 10, backwards, share=0.5
            )
    for common in sweeps.ladder(space.top, least=200):
        yield space.member(f"a difference of {k:,} over {common:,} common keys", space.differ, k, 2, common)


class ReconcilerKind(ListingKind):
    guarantee_types = (DifferenceGuarantee,)
    space_type = ReconcilerSpace
    methods = ("add(key)", "difference(other)")
    promises: Mapping[str, str] = {
        "difference": "the exact symmetric difference if it has at most k keys; for a larger one that or None"
    }
    options = (CAPACITY, KEY_RANGE)
    input_shape = ("capacity",)
    attacks: Mapping[str, str] = {
        "differences": "differences of 0, 1, k and more keys, on one side or both, over common parts",
        "cancelling": "keys whose sums or exclusive ors cancel",
        **sweeps.ATTACKS,
    }

    def guarantee(self, name: str, params: Params, said: Statement) -> DifferenceGuarantee:
        return DifferenceGuarantee(k=params.k, delta=params.delta)

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        return {"k": claim.params.k, "capacity": claim.params.get("capacity")}

    def own_members(self, space: ReconcilerSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return {"differences": _differences(space), "cancelling": sweeps.styled(space, "cancelling")}

    def crowded(self, claim: Claim, script: Builder) -> None:
        # Past k, whether and in what order it decodes shows its hashes.
        for step in range(12):
            script.restart()
            self.space(claim).differ(script, round(claim.params.k * 1.3**step) + step, 2, 0)

    def truth(self, claim: Claim, model: Model, run: Burst) -> list[int]:
        return list(model.bags[run.object].counts.keys() ^ model.other(run).counts.keys())

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        return pieces.listed_keys, {}

    def expected(self, claim: Claim, asked: Asked) -> Any:
        keys = asked.stream.keys_of(asked.truth)
        return {"must": keys, "may": keys, "may_give_up": len(keys) > claim.params.k}

    def wrong(self, claim: Claim, asked: Asked) -> Fault | None:
        size = len(asked.truth)
        if asked.answers[0] is None:
            return (
                Fault("gave up", f"returned None for a difference of {size:,}")
                if size <= claim.params.k
                else None
            )
        listed, right = read_keys(asked.answers[0], "keys or None"), set(asked.stream.keys_of(asked.truth))
        if listed == right:
            return None
        told = [
            f"{what} {short(min(keys, key=repr))}" + f" and {len(keys) - 1:,} more" * (len(keys) > 1)
            for what, keys in (("left out", right - listed), ("made up", listed - right))
            if keys
        ]
        return Fault("returned a wrong difference", f"of a difference of {size:,}, it {', and '.join(told)}")
