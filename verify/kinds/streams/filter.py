"""Membership filters, such as Bloom's: ``add(key)``, ``contains(key)`` and perhaps ``remove(key)``."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import compress, groupby
from typing import Any, ClassVar, NamedTuple

import numpy as np

from adversaries import sweeps
from adversaries.family import CENTRAL, Member
from adversaries.keys import PLAIN
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import QUESTIONS, Bag, Burst, Model, Scenario, Stream
from schemes.guarantees import Guarantee
from schemes.validation import require_real
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, KEY_RANGE, SLACK, Option
from verify.claims.params import Params
from verify.claims.statement import Statement
from verify.kinds.answers import wrong_form
from verify.kinds.duels import Duel
from verify.kinds.grading import REFUTES
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream import StreamKind
from verify.kinds.stream_data import short
from verify.kinds.stream_trials import Asked, Fault
from verify.running.outcome import Outcome, TargetFailedError
from verify.scripts.pieces import streams as pieces
from verify.statistics import Mean
from verify.targets.player import Calls

FP_RATE = Option(
    "fp_rate",
    "params",
    "FLOAT",
    "The share of other keys that a filter admits.",
    partial(require_real, high=1),
)

#: A thorough question has enough probes for this many false positives, but no more than ``_MOST_PROBES``.
_EXPECTED, _MOST_PROBES = 16, 40_000
_OVERFILL = 4


@dataclass(frozen=True, kw_only=True)
class FilterGuarantee(Guarantee):
    """Never denies a key that it holds, and admits others at most ``slack`` times ``fp_rate``."""

    tag = "filter"
    fp_rate: float
    slack: float = 1.25

    def __str__(self) -> str:
        return f"filter with a slack of {self.slack:g}"


@dataclass(frozen=True, kw_only=True)
class FilterSpace(StreamSpace):
    keyed: ClassVar[bool] = True
    ask_cost: ClassVar[int] = 1

    fp_rate: float
    #: Whether it has ``remove``, and whether a key added twice outlasts one removal.
    removes: bool = False
    counts: bool = False

    @property
    def probes(self) -> int:
        return min(math.ceil(_EXPECTED / self.fp_rate), _MOST_PROBES, self.styles[PLAIN].room // 2 + 1)

    @property
    def longest(self) -> int:
        return min(super().longest, 600)

    @property
    def deletes(self) -> bool:
        return self.removes

    def fits(self, bag: Bag, roles: Iterable[int], updates: int) -> bool:
        return len(bag.counts.keys() | roles) <= _OVERFILL * self.reach + 16

    def allows(self, model: Model, run: Burst) -> bool:
        if run.action == "put" and run.numbers and min(run.numbers) < 0 and not self.counts:
            held = model.bags[run.object].counts
            if max(run.numbers) > 0 or any(held.get(role, 0) > 1 for role in run.roles):
                return False
        return super().allows(model, run)

    def crowd(self, script: Builder, group: int, load: int | None = None) -> None:
        load = max(min(load or self.top, script.room // 2), 1)
        if group == 1:
            script.put(script.fresh(load))
            script.ask(range(max(load - 300, 0), min(load + self.probes, script.room)))
        else:  # Each member's twin is a probe.
            roles = script.fresh(2 * min(load, 400))
            script.put(roles[::2])
            script.ask(roles)


def _loads(space: FilterSpace) -> Iterator[Member[Stream]]:
    yield space.member(f"{space.top:,} random keys, a full load", space.crowd, 1, share=CENTRAL)
    for load in dict.fromkeys(max(space.top * tenths // 10, 1) for tenths in (1, 3, 5, 7, 9)):
        yield space.member(f"{load:,} random keys", space.crowd, 1, load, share=0.5)


def _refusals(space: FilterSpace) -> Iterator[Member[Stream]]:
    def overfull(script: Builder) -> None:
        roles = script.fresh(min(_OVERFILL * space.top + 16, script.room))
        for stop in (len(roles) // 3, len(roles) // 2, len(roles)):
            script.put(roles[sum(run.items for run in script.runs if run.action == "put") : stop])
            script.ask(roles[:stop])

    def crowded_out(script: Builder) -> None:
        roles = script.fresh(max(min(space.top // 2, 1000), 1))
        script.put(roles)
        script.put([role for role in roles[:12] for _ in range(20)])
        script.ask(roles)

    yield space.member("keys added twenty times among others", crowded_out, share=0.3)
    if space.top <= 20_000:
        yield space.member("more keys than fit, to see that a refusal loses no other", overfull)


def _false_positive(kind: "FilterKind", claim: Claim, seed: int, effort: int) -> Bout[Stream]:
    """Probe a full filter until it admits a stranger, and then ask for that key."""
    duel, mean = Duel(kind, claim, seed), kind.mean(claim)
    keys = duel.keys(duel.space.top + effort * duel.space.probes)
    load = min(duel.space.top, len(keys) - min(duel.space.probes, (len(keys) + 1) // 2))
    duel.put(keys[:load])
    step = max(duel.space.probes // _EXPECTED // 8, 1)
    for start in range(load, len(keys), step):
        probes = keys[start : start + step]
        if admitted := list(compress(probes, _read_answers(duel.ask(probes))))[:1]:
            # Only this one question counts, so a filter that answers it afresh keeps its rate.
            if not duel.ask(admitted)[0]:
                break
            told = f"admitted {short(admitted[0])} again, and does not hold it"
            broken = Outcome(loss=mean.loss(1 / mean.limit), cause="too many false positives", detail=told)
            return duel.ended(broken, admitted)
    return duel.ended(Outcome(loss=0))


class _Truth(NamedTuple):
    held: list[bool]
    #: Whether the load is within the capacity, with its repeats where those take room.
    within: bool
    #: Whether its distinct keys alone are.
    covered: bool


class FilterKind(StreamKind):
    guarantee_types = (FilterGuarantee,)
    space_type = FilterSpace
    methods = ("add(key)", "contains(key)")
    promises: Mapping[str, str] = {
        "filter": "never denies a key that it holds, and admits others at a rate of at most --fp-rate"
    }
    options = (CAPACITY, FP_RATE, SLACK, KEY_RANGE)
    needs = ("capacity", "fp_rate")
    attacks: Mapping[str, str] = {
        "loads": "the false-positive rate at every load up to the capacity",
        **sweeps.ATTACKS,
        "refusals": "an add that is refused, and loses a key that was held",
    }
    adaptive_attacks: Mapping[str, AdaptiveAttack] = {
        "false-positives": AdaptiveAttack("a key that was admitted once is asked for again", _false_positive)
    }

    def guarantee(self, name: str, params: Params, said: Statement) -> FilterGuarantee:
        return FilterGuarantee(fp_rate=params.needed("fp_rate"), delta=params.delta)

    def space_fields(self, claim: Claim) -> dict[str, Any]:
        abilities = {name: name in claim.traits for name in ("removes", "counts")}
        return {"capacity": claim.params.capacity, "fp_rate": claim.params["fp_rate"], **abilities}

    def own_members(self, space: FilterSpace) -> Mapping[str, Iterable[Member[Stream]]]:
        return {"loads": _loads(space), "refusals": _refusals(space)}

    def mean(self, claim: Claim) -> Mean:
        assert isinstance(claim.guarantee, FilterGuarantee)
        return Mean("false-positive rate", claim.guarantee.slack * claim.guarantee.fp_rate, 1, threshold=0.5)

    def crowded(self, claim: Claim, script: Builder) -> None:
        script.put(script.fresh(script.space.top))
        script.survey(most=_MOST_PROBES)

    def traits(self, claim: Claim) -> Sequence[str]:
        found, key = (
            [*super().traits(claim)],
            self.space(claim).styles[PLAIN].draw(1, np.random.default_rng(0)),
        )

        def answers(*methods: str) -> list[Any]:
            program = [Calls(0, "new", ([0],)), *(Calls(0, method, (key,)) for method in methods)]
            return [given[0] for given in self.player(claim).play(program) if given]

        with suppress(TargetFailedError):  # A failed trial, which the trials will count.
            added, held = answers("add", "contains")
            # Some filters return whether the key was there already.
            found += ["false-means-new"] * bool(_is_false(added) and held)
            if callable(getattr(claim.call(0), "remove", None)):
                found.append("removes")
                found += ["counts"] * bool(answers("add", "add", "remove", "contains")[-1])
        return found

    def put_calls(self, run: Burst, weighted: bool) -> Iterator[tuple[Burst, Calls]]:
        start = 0
        for weight, group in groupby(run.weights) if run.numbers else [(1, run.roles)]:
            stop = start + len(list(group))
            yield run.part(start, stop), Calls(run.object, "add" if weight > 0 else "remove")
            start = stop

    def may_raise(self, claim: Claim, script: Scenario, played: Sequence[list[Any] | None]) -> bool:
        """Past its capacity, or when told to remove a key that it had refused."""
        steps = self.plan(script, False).steps
        if (
            steps[min(len(played), len(steps) - 1)][1].method == "remove"
            and "false-means-new" not in claim.traits
        ):
            adds = (given for (_, calls), given in zip(steps, played, strict=False) if calls.method == "add")
            if any(map(_any_false, adds)):
                return True
        model = Model()
        return not all(_within(claim, model.bags[run.object]) for run in model.follow(script.runs))

    def truth(self, claim: Claim, model: Model, run: Burst) -> _Truth:
        bag = model.bags[run.object]
        held = [bag.counts.get(role, 0) > 0 for role in run.roles]
        return _Truth(held, _within(claim, bag), len(bag.counts) <= claim.params.capacity)

    def amended(
        self,
        claim: Claim,
        stream: Stream,
        truths: list[Any],
        played: Sequence[tuple[Burst, list[Any] | None]],
    ) -> list[Any]:
        """A refused key may be held or not, unless it has been accepted too.

        Past its capacity, only a filter that refuses promises anything.
        """
        adds = (given for run, given in played if given and run.action == "put" and min(run.weights) > 0)
        if "false-means-new" in claim.traits or not any(map(_any_false, adds)):
            return [truth if truth.covered else None for truth in truths]
        model, remaining, amended = Model(), iter(truths), []
        refused: defaultdict[Any, set[int]] = defaultdict(set)
        accepted: defaultdict[Any, set[int]] = defaultdict(set)
        # Removing a key that was refused may take another key's place, which is the caller's fault.
        spoilt: set[Any] = set()
        for run, given in played:
            source = ("dump", run.other) if run.action == "load" else run.other
            to = ("dump", run.object) if run.action == "dump" else run.object
            if run.action in QUESTIONS:
                truth = next(remaining)
                doubtful = refused[to] - accepted[to]
                amended.append(None if to in spoilt else _without(truth, run, doubtful, given, model, claim))
            elif run.action != "put":
                source = run.object if run.action == "dump" else source
                for roles in (refused, accepted):
                    roles[to] = roles[source] | (roles[to] if run.action == "merge" else set())
                spoilt |= {to} if source in spoilt else set()
            elif run.roles and min(run.weights) > 0:
                for role, answer in zip(run.roles, given or (), strict=False):
                    (refused if _is_false(answer) else accepted)[to].add(role)
            else:
                accepted[to].difference_update(run.roles)
                spoilt |= set() if refused[to].isdisjoint(run.roles) else {to}
            model.apply(run)
        return amended

    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        held, within, _ = asked.truth
        if not all(compress(_read_answers(asked.answers), held)):
            return [REFUTES]
        admitted, probes = _false_positives(asked)
        # A handful of probes is too noisy to judge by, so it counts for less.
        rate = admitted / max(probes, self.space(claim).probes // 2, 1)
        lucky_key = asked.stream.script.pinned and not self.space(claim).seeded
        return [rate / self.mean(claim).limit if within and not lucky_key else 0.0]

    def script_judge(self, claim: Claim) -> tuple[Any, dict[str, Any]]:
        return pieces.membership, {
            "rate": self.mean(claim).limit,
            "fewest_probes": self.space(claim).probes // 2,
            "may_refuse": "false-means-new" not in claim.traits,
        }

    def expected(self, claim: Claim, asked: Asked) -> Any:
        script, truth = asked.stream.script, asked.truth
        adds = sum(run.items for run in script.runs if run.action == "put")
        return {
            "held": truth.held,
            "covered": truth.covered,
            "rate_counts": truth.within and not (script.pinned and not self.space(claim).seeded),
            "half_empty": 2 * adds <= claim.params.capacity and adds == sum(truth.held),
        }

    def fault(self, claim: Claim, asked: Asked, place: int) -> Fault:
        rows = zip(asked.run.roles, asked.truth.held, asked.answers, strict=True)
        if denied := [role for role, held, answer in rows if held and not answer]:
            more = f", and {len(denied) - 1:,} more" * (len(denied) > 1)
            return Fault("denied a key that it holds", f"denied {short(asked.stream.keys[denied[0]])}{more}")
        admitted, probes = _false_positives(asked)
        told = f"admitted {admitted:,} of {probes:,} other keys, allowed {self.mean(claim).limit:.2%}"
        return Fault("too many false positives", told)

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        probes, limit = self.space(claim).probes, self.mean(claim).limit
        if probes * limit >= 1:
            return super().remarks(claim, seed)
        told = (
            f"A trial has {probes:,} probes, too few to measure a rate of {limit:.2g}; only a far larger "
            "one would show."
        )
        return [told, *super().remarks(claim, seed)]


def _within(claim: Claim, bag: Bag) -> bool:
    return bool(max(len(bag.counts), bag.l1 if "counts" in claim.traits else 0) <= claim.params.capacity)


def _read_answers(answers: list[Any]) -> list[Any]:
    if not set(map(type, answers)) <= {bool, np.bool_, int}:
        odd = next((answer for answer in answers if not isinstance(answer, int | np.generic)), 0)
        if not isinstance(odd, int):
            raise wrong_form("True or False", odd)
    return answers


def _is_false(answer: Any) -> bool:
    return answer is False or answer is np.False_


def _any_false(answers: list[Any] | None) -> bool:
    return not {bool, np.bool_}.isdisjoint(map(type, answers or ())) and any(map(_is_false, answers or ()))


def _false_positives(asked: Asked) -> tuple[int, int]:
    held = asked.truth.held
    if None in held:
        probes = [answer for answer, state in zip(asked.answers, held, strict=True) if state is False]
        return sum(map(bool, probes)), len(probes)
    return sum(map(bool, asked.answers)) - sum(held), len(held) - sum(held)


def _without(truth: _Truth, run: Burst, refused: set[int], given: Any, model: Model, claim: Claim) -> Any:
    if not refused:
        return truth if truth.covered else None
    bag = model.bags[run.object]
    if given and 2 * bag.updates <= claim.params.capacity and bag.updates == len(bag.counts):
        for role, answer in zip(run.roles, given, strict=True):
            if role in refused and not answer:
                told = (
                    f"add returned False with at most {bag.updates:,} of {claim.params.capacity:,} keys in it"
                )
                raise TargetFailedError("refused a key when far from full", told)
    held: list[Any] = [
        None if role in refused else state for role, state in zip(run.roles, truth.held, strict=True)
    ]
    return truth._replace(held=held)
