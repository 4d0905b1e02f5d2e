"""What all kinds of stream share: the space of a claim, the first look at a target, and findings."""

import inspect
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any, ClassVar

import numpy as np

from adversaries import sweeps
from adversaries.family import Family, Member, Rng
from adversaries.keys import PLAIN
from adversaries.stream_search import nearby_script, simpler_streams
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, Burst, Scenario, Stream
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.answers import require_methods
from verify.kinds.kind import FAILED
from verify.kinds.salts import changes_made, surely_alike
from verify.kinds.stream_data import describe_calls, read_stream, stream_data
from verify.kinds.stream_findings import script_steps, stream_picture
from verify.kinds.stream_trials import Asked, StreamTrials
from verify.results import Plot
from verify.running.outcome import TargetFailedError
from verify.scripts.pieces import streams as pieces
from verify.scripts.recipe import Recipe

#: The most keys that one stream may need before a claim is refused.
MOST_KEYS = 10**7

_OWN_HASHES = "the target draws its own hashes; it must take a seed for two instances to share them"
_INTEGER_RANGES = (
    (0, 2**63 - 1),
    (1, 2**63 - 1),
    (1 - 2**53, 2**53 - 1),
    (-(2**31), 2**31 - 1),
    (0, 2**53 - 1),
    (0, 2**32 - 1),
    (1, 2**32 - 1),
    (0, 2**31 - 1),
    (1, 2**31 - 1),
    (0, 2**16 - 1),
)
_LENGTH_RANGES = ((1, 10**5), (0, 1024), (0, 255), (1, 255), (0, 32), (1, 32), (1, 16), (1, 8), (8, 8))


class StreamKind(StreamTrials):
    """A subclass names its space and its own families, beside what its trials need."""

    #: Whether two objects must share their hashes to be merged.
    hashes: ClassVar[bool] = True
    #: Whether ``--keys`` and ``--key-range`` say what its keys are.
    key_types: ClassVar[bool] = True

    @abstractmethod
    def space_fields(self, claim: Claim) -> dict[str, Any]:
        """The fields of ``space_type`` that the guarantee sets."""

    @abstractmethod
    def own_members(self, space: Any) -> Mapping[str, Iterable[Member[Stream]]]:
        """Families beside the shared ones, or in their place.

        ``attacks`` says which are run, and in what order.
        """

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]] | None:
        """The judge in ``verify.scripts.pieces.streams`` that does as ``ratios``, and the values it reads."""
        return None

    def expected(self, claim: Claim, asked: Asked) -> Any:
        """The truth as that judge takes it, with keys in place of roles. ``asked`` has no answers."""
        return asked.truth

    # The space

    def space(self, claim: Claim) -> Any:
        if "space" not in claim.memo:
            own_hashes = self.hashes and "own-randomness" in claim.traits
            shared: dict[str, Any] = {
                "domain": claim.domain,
                "seeded": claim.seeded and "takes-no-seed" not in claim.traits,
                "merges": "merges" in claim.traits and not own_hashes,
                "round_trips": "round-trips" in claim.traits,
                "constants": claim.code.integers,
                **({"why_no_merges": _OWN_HASHES} if own_hashes and "merges" in claim.traits else {}),
            }
            if "dies" in claim.traits:
                shared["why_no_merges"] = "the target crashed or hung before its methods had been seen"
            claim.memo["space"] = _shared(self.space_type(**shared | self.space_fields(claim)))
        return claim.memo["space"]

    def families(self, claim: Claim) -> Sequence[Family[Stream]]:
        return _families(self, self.space(claim))

    def completed(self, claim: Claim) -> Claim:
        if claim.domain.key_range and claim.domain.keys != "int" and claim.domain.key_range[0] < 0:
            raise InputError(f"with --keys {claim.domain.keys}, --key-range gives lengths, from 0 up")
        if (reach := self.space(replace(claim)).reach) > MOST_KEYS:
            raise InputError(
                f"the hard input for {claim.guarantee}, {claim.params} needs {reach:,} keys, or about "
                f"{reach * 100 / 1e9:,.0f} GB and {reach / 1e6 / 60:,.1f} minutes for each trial at a "
                "million "
                f"updates a second. At most {MOST_KEYS:,} are tried: check a coarser or smaller claim"
            )
        return claim

    def memory(self, claim: Claim) -> float:
        return 8.0 * 4 * claim.limits.get("measurements", 0) + 400.0 * int(self.space(claim).top)

    def focused(self, instance: Stream, window: tuple[int, int]) -> Stream:
        script = instance.script
        if window not in script.memo:
            runs: list[Burst] = []
            seen = 0
            for run in script.runs:
                if seen >= window[1] > window[0]:
                    break
                if run.action != "ask":
                    runs.append(run)
                    continue
                width = run.items if self.space_type.itemised else 1
                start, stop = (min(max(end - seen, 0), width) for end in window)
                seen += width
                if self.space_type.itemised and start < stop:
                    before = [replace(run.part(0, start), action="peek")] if start else []
                    runs += [*before, run.part(start, stop)]
                else:
                    runs.append(run if start < stop else replace(run, action="peek"))
            script.memo[window] = replace(script, runs=tuple(runs))
        return Stream(script.memo[window], instance.keys)

    # A first look

    def crowded(self, claim: Claim, script: Builder) -> None:
        """A load whose answers show the target's randomness."""
        script.put(script.fresh(min(script.space.top, 5000)))
        script.survey(most=2000)

    def _crowd(self, claim: Claim, built: Any) -> tuple[Claim, Stream]:
        """That load, and the claim with the traits that playing it needs."""
        if "crowd" not in claim.memo:
            plain = replace(claim, traits=tuple(self._abilities(claim, built)))
            self.crowded(plain, builder := Builder(self.space(plain)))
            claim.memo["crowd"] = plain, self.space(plain).stream(builder.script(), np.random.default_rng(0))
        return claim.memo["crowd"]  # type: ignore[no-any-return]

    def behaviour(self, claim: Claim, seed: int) -> object:
        built = claim.call(seed)
        claim, crowd = self._crowd(claim, built)
        unweighted = (text.replace(", weight", "") for text in self.methods)
        require_methods(claim, built, *(self.methods if self.weighted(claim) else unweighted))
        try:
            return [asked and asked.answers for asked in self.asked(claim, crowd, seed, self.player(claim))]
        except TargetFailedError:
            self._require_key_type(claim)
            return FAILED

    def _takes(self, claim: Claim, key: Any) -> bool:
        runs = self.space(claim).within(self.space(claim).adapt([Burst(0, "put", (0,))]))
        try:
            self.player(claim).play(self.program(Stream(Scenario(runs), [key]), 0, self.weighted(claim)))
        except TargetFailedError:
            return False
        return True

    def _require_key_type(self, claim: Claim) -> None:
        samples = {"int": 1, "str": "abcdefgh", "bytes": b"abcdefgh"}
        key = self.space(claim).styles[PLAIN].draw(1, np.random.default_rng(0))[0]
        if (
            self.key_types
            and not self._takes(claim, key)
            and not self._takes(claim, samples[claim.domain.keys])
        ):
            for name, sample in samples.items():
                if self._takes(claim, sample):
                    raise InputError(
                        f"{claim.target.label} refuses keys of type {claim.domain.keys}, and takes "
                        f"{sample!r}; "
                        f"say --keys {name}"
                    )

    def _abilities(self, claim: Claim, built: Any) -> list[str]:
        def has(*names: str) -> bool:
            return all(callable(getattr(built, name, None)) for name in names)

        found = {
            "merges": has("merge"),
            "round-trips": has("dumps", "loads"),
            "takes-no-seed": not claim.target.names("seed"),
        }
        with suppress(AttributeError, TypeError, ValueError):  # Compiled code may state no signature.
            parameters = inspect.signature(getattr(built, self.names[0])).parameters.values()
            found["needs-weight"] = (
                sum(p.default is p.empty and p.kind < p.VAR_POSITIONAL for p in parameters) == 2
            )
        return [name for name, able in found.items() if able]

    def exercises(self, instance: Stream) -> bool:
        return {"put", "ask"} <= {run.action for run in instance.script.runs}

    def traits(self, claim: Claim) -> Sequence[str]:
        found = self._abilities(claim, claim.call(0))
        if "takes-no-seed" in found and ("unrepeatable" in claim.traits or self._hides_a_salt(claim)):
            found.append("own-randomness")
        return found

    def _hides_a_salt(self, claim: Claim) -> bool:
        """Whether two objects start out different, and then keep the same keys differently.

        A salt from the system does that even while every answer is exact, and a timestamp does not.
        """
        if claim.target.origin == "exec" or "opaque" in claim.traits:
            return False
        if surely_alike(claim.call(0), claim.call(0)):
            return False
        plain, crowd = self._crowd(claim, claim.call(0))
        number = next(run.object for run in crowd.script.runs if run.action == "put")
        program = self.program(crowd, 0, self.weighted(plain))
        first, second = (changes_made(self.player(plain), program, number) for _ in range(2))
        return first != second

    # Findings

    def redrawn(self, claim: Claim, instance: Stream, rng: Rng) -> Stream:
        space = self.space(claim)
        style = space.styles.get(instance.script.style)
        if style is None or style.room < instance.script.size:
            return instance
        return space.stream(instance.script, rng)  # type: ignore[no-any-return]

    def moved(self, claim: Claim, instance: Stream) -> Stream | None:
        space, script = self.space(claim), instance.script
        pinned = tuple(pair for pair in script.pinned if space.holds(pair[1]))
        for label in (script.style, PLAIN):
            if label in space.styles and space.styles[label].room >= script.size and space.legal(script):
                return space.stream(replace(script, style=label, pinned=pinned), np.random.default_rng(0))  # type: ignore[no-any-return]
        return None

    def mutate(self, claim: Claim, instance: Stream, rng: Rng) -> Stream:
        space = self.space(claim)
        # Without a seed, a search among fixed or related keys would only hunt for one hash's collisions.
        style = instance.script.style if space.seeded or not self.hashes else PLAIN
        script = replace(instance.script, style=style, pinned=())
        if script.size > space.styles[style].room:
            script = Scenario((), style)
        return space.stream(nearby_script(space, script, rng), rng)  # type: ignore[no-any-return]

    def simplify(self, claim: Claim, instance: Stream) -> Iterator[Stream]:
        return simpler_streams(self.space(claim), instance)

    def inside(self, claim: Claim, instance: Stream) -> bool:
        space, script = self.space(claim), instance.script
        keys = instance.keys_of(sorted({role for run in script.runs for role in run.roles}))
        # Even a weight of 1 is an argument that a target for unit weights need not take.
        return bool(claim.domain.weights != "unit" and space.legal(script) and all(map(space.holds, keys)))

    def narrowings(self, claim: Claim) -> Sequence[str]:
        space = self.space(claim)
        low, high = space.keys.ends
        ranges = _INTEGER_RANGES if claim.domain.keys == "int" else _LENGTH_RANGES
        flags = (
            [f"--key-range {a}:{b}" for a, b in ranges if low <= a and b <= high] if self.key_types else []
        )
        weights = ["--weights positive"] * (space.weights != "positive") + ["--weights unit"]
        return [*(weights if space.weighted else ()), *flags]

    def describe(self, instance: Stream) -> str:
        weighted = "," in self.methods[0] or any(
            run.numbers for run in instance.script.runs if run.action == "put"
        )
        return describe_calls(self.program(instance, 0, weighted))

    def recipe(self, claim: Claim, instance: Stream, seed: int) -> Recipe | None:
        if (judge := self.script_judge(claim)) is None:
            return None
        script, weighted = instance.script, self.weighted(claim)
        plan = self.plan(script, weighted)
        runs = [run for run, _ in plan.steps]
        questions = zip(plan.questions, self.truths(claim, script), strict=True)
        expected = (self.expected(claim, Asked(instance, run, truth, [])) for run, truth in questions)
        steps = script_steps(zip(runs, self.program(instance, 0, weighted), strict=True), expected)
        values = {"question": self.names[1], **judge[1]}
        values |= {"may_raise": True} if self.may_raise(claim, script, []) else {}
        if (
            not self.watched
            and all(run.action in ("put", *QUESTIONS) for run in runs)
            and len({step[0] for step in steps}) == 1
        ):
            return Recipe(pieces.play_one, [step[1:] for step in steps[1:]], values, judge[0])
        return Recipe(pieces.play, steps, values, judge[0])

    def picture(self, claim: Claim, instance: Stream, seed: int) -> Plot | None:
        played = self.asked(claim, instance, seed, self.player(claim))
        ratios = [self.ratios(claim, asked) if asked else () for asked in played]
        quantity = mean.quantity if (mean := self.mean(claim)) else ""
        return stream_picture(instance.script.runs, ratios, exact=self.exact, quantity=quantity)

    def write(self, instance: Stream) -> dict[str, Any]:
        return stream_data(instance)

    def read(self, data: Mapping[str, Any]) -> Stream:
        return read_stream(data, keyed=self.space_type.keyed)

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        space = self.space(claim)
        if space.top >= min(space.reach, claim.domain.max_total) or not self.key_types:
            return ()
        why = "" if space.seeded else ", since without a seed two draws must share few keys"
        return [f"The range of keys leaves room for {space.top:,} distinct keys in a stream{why}."]


@lru_cache(maxsize=4)
def _shared(space: StreamSpace) -> StreamSpace:
    """The first of equal spaces, so that one job's styles and scripts serve the next."""
    return space


@lru_cache(maxsize=4)
def _families(kind: StreamKind, space: StreamSpace) -> list[Family[Stream]]:
    return sweeps.as_families(space, kind.own_members(space), kind.attacks)


def weights_of(claim: Claim, default: str, *others: str) -> str:
    """What ``--weights`` says, if the guarantee has such weights."""
    weights = claim.domain.weights or default
    if weights not in (default, *others):
        valid = ", ".join(dict.fromkeys(name for name in (default, *others) if name != "counts"))
        raise InputError(f"--weights {weights} does not apply to {claim.guarantee}, which takes: {valid}")
    return weights
