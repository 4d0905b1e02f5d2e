"""A declared kind under one claim: its space of streams, its question, and how the target is called."""

import copy
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from adversaries.stream_catalogue import SPACES
from adversaries.stream_space import StreamSpace
from adversaries.streams import FOREIGN, QUESTIONS, RESTARTED, VARIANT, Bag, Burst, Model, Scenario
from schemes.validation import ParameterError
from verify.claims.claim import Claim, Trait
from verify.claims.named_guarantee import ADJUSTMENTS
from verify.errors import InputError
from verify.judging import judge_near
from verify.kinds.own import blaming_the_kind
from verify.kinds.stream_engine.abilities import Abilities
from verify.kinds.stream_engine.calls import CallPlan, Manner
from verify.stream_kind import Mean, Moment, Question, StreamKind
from verify.targets.player import Player
from verify.targets.players import player_for

OWN_HASHES = "the target draws its own hashes; it must take a seed for two instances to share them"


def family_name(kind: StreamKind, question: Question) -> str:
    """Of the family that asks a further question. A claim that is about that question carries it too."""
    alone = sum(each.ask == question.ask for each in kind.questions) == 1
    return f"ask-{question.ask}" if alone else f"ask-{question.ask}-{question.method}"


def form_of(question: Question) -> dict[str, bool]:
    """The fields of a space that say what the question takes."""
    return {
        "keyed": question.parameter not in ("", "other", "q"),
        "itemised": question.parameter not in ("", "other") and not question.together,
        "paired": question.parameter == "other",
    }


def _beside_parameters(kind: StreamKind, claim: Claim) -> dict[str, Any]:
    found = {name: value for name in ADJUSTMENTS if (value := getattr(claim.guarantee, name)) is not None}
    if "saturates_at" in kind.flags:
        found["saturates_at"] = claim.domain.saturates_at
    return found | ({"guarantee": claim.guarantee.tag} if len(kind.promises) > 1 else {})


class Setting:
    def __init__(self, kind: StreamKind, claim: Claim) -> None:
        self.kind, self.claim, self.abilities = kind, claim, Abilities.of(claim.traits)
        further = (each for each in kind.questions[1:] if family_name(kind, each) == claim.question)
        self.question = next(further, kind.questions[0])
        #: As the kind's own functions see them.
        self.params = claim.params | _beside_parameters(kind, claim)
        with self.blaming_the_kind("`mean`"):
            self.mean = self.question.mean(self.params) if self.question.mean else None
            if not isinstance(self.mean, Mean | None):
                raise TypeError("it must return a verify.Mean or None")

    @staticmethod
    def of(kind: StreamKind, claim: Claim) -> "Setting":
        if "setting" not in claim.memo:
            claim.memo["setting"] = Setting(kind, claim)
        return claim.memo["setting"]  # type: ignore[no-any-return]

    def having(self, **abilities: Any) -> "Setting":
        """The same, for a target that is known to have these abilities too."""
        others = [trait for trait in self.claim.traits if trait not in self.abilities.as_traits()]
        traits = (*others, *replace(self.abilities, **abilities).as_traits())
        return Setting.of(self.kind, replace(self.claim, traits=traits))

    def about(self, question: str) -> "Setting":
        """The same, for the question with this ``family_name``; for the first one if that is empty."""
        if question == self.claim.question:
            return self
        if (key := f"about {question}") not in self.claim.memo:
            self.claim.memo[key] = Setting.of(self.kind, replace(self.claim, question=question))
        return self.claim.memo[key]  # type: ignore[no-any-return]

    def asks(self, name: str) -> bool:
        return name in self.claim.ask or "all" in self.claim.ask

    @cached_property
    def space(self) -> Any:
        kind, claim, can, question = self.kind, self.claim, self.abilities, self.question
        own_hashes = kind.shares_hashes and can.own_randomness
        modelled = kind.model is None or hasattr(self._new_state(), "merge")
        forms = {"put": kind.update.partition("(")[0], "ask": question.method}
        bands = {
            VARIANT: claim.merge_with,
            RESTARTED: self.asks("restart") and can.has("dumps", "loads"),
            FOREIGN: claim.loads_from,
        }
        fields: dict[str, Any] = {
            "alone": claim.swept_alone,
            "borrowed": bool(claim.own_kind and kind.inputs),
            **form_of(question),
            "seeded": claim.seeded and not can.takes_no_seed,
            "merges": can.has("merge") and modelled and not own_hashes,
            "round_trips": can.has("dumps", "loads"),
            "batches": tuple(action for action, name in forms.items() if can.has(name, f"{name}_many")),
            "built_once": bool(can.built_from),
            "bands": tuple(band for band, wanted in bands.items() if wanted),
            "constants": claim.code.integers,
        }
        if Trait.DIES in claim.traits:
            fields["why_no_merges"] = "the target crashed or hung before its methods had been seen"
        elif can.has("merge") and not fields["merges"]:
            fields["why_no_merges"] = OWN_HASHES if own_hashes else "the kind's model has no merge"
        params, make = dict(self.params), SPACES[kind.inputs]
        if make.capacity_may_be_size and "capacity" in claim.passed_on:
            params.pop("capacity", None)
        if make.removal:
            fields |= {"removes": can.has(make.removal), "counts": can.counts_repeats}
        if not kind.inputs:
            # The kind's own sizes, such as the length of a window, are where its code changes its ways.
            sizes = {value for value in claim.params.values() if type(value) is int and value > 1}
            fields["constants"] = tuple(sorted({*claim.code.integers, *sizes}))
            fields["weight_choices"] = ("positive", "unit", "signed") if "," in kind.update else ("unit",)
        try:
            return _shared(make.stated(claim.guarantee.tag, params, claim.domain, **fields))
        except ParameterError as error:
            raise InputError(str(error)) from None

    @property
    def heeds_refusals(self) -> bool:
        """Whether an update's False says that its key was refused."""
        return bool(self.space.removal) and not self.abilities.false_means_new

    @cached_property
    def manner(self) -> Manner:
        return Manner(
            kind=self.kind,
            question=self.question,
            abilities=self.abilities,
            weighted=self.space.weighted,
            numeric_keys=self.claim.domain.keys == "int",
            variant=self.claim.merge_with,
        )

    def player(self) -> Player:
        return player_for(self.claim.target, self.claim.params, self.manner.methods)

    def plan(self, scenario: Scenario) -> CallPlan:
        if (plan := scenario.memo.get(self.manner)) is None:
            plan = scenario.memo[self.manner] = CallPlan(scenario, self.manner)
        return plan

    @cached_property
    def _identity(self) -> object:
        """All that a truth may depend on. Workers keep scenarios from one job's claim to the next."""
        claim = self.claim
        return self.question, claim.guarantee, claim.domain, claim.traits, claim.code, str(dict(claim.params))

    def remembered(self, scenario: Scenario, what: object, work_out: Callable[[], Any]) -> Any:
        if (key := (self._identity, what)) not in scenario.memo:
            scenario.memo[key] = work_out()
        return scenario.memo[key]

    def truths(self, scenario: Scenario) -> list[Any]:
        """For each burst of questions. They are in terms of roles, so they serve every trial."""

        def work_out() -> list[Any]:
            with self.blaming_the_kind("the model or a truth"):
                found = list(map(self.question.truth, self._moments(scenario)))
                if self.question.judge is judge_near and not all(
                    callable(each) or (isinstance(each, dict) and "truths" in each) for each in found
                ):
                    raise TypeError("a question without a judge needs a truth that returns verify.near(...)")
                return found

        return self.remembered(scenario, "truths", work_out)  # type: ignore[no-any-return]

    def _moments(self, scenario: Scenario) -> Iterator[Moment]:
        counted = Model()
        model = Model(lambda: _UsersBag(self._new_state())) if self.kind.model else counted  # type: ignore[arg-type,return-value]
        fixed_luck = bool(scenario.pinned) and not self.space.seeded
        for burst in counted.follow(scenario.bursts):
            if model is not counted:
                model.apply(burst)
            if burst.action in QUESTIONS:
                bags = model.bags[burst.object], None if burst.other is None else model.other(burst)
                state, other = (getattr(bag, "state", bag) for bag in bags)
                arguments = burst.roles or burst.numbers or [None]
                yield self.moment(counted.bags[burst.object], state, other, arguments, fixed_luck)

    def moment(self, bag: Bag, state: Any, other: Any, arguments: Any, fixed_luck: bool = False) -> Moment:
        """``bag`` counts what the object holds, whatever the kind's model."""
        return Moment(
            state=state,
            other=other,
            arguments=arguments,
            params=self.params,
            fixed_luck=fixed_luck,
            overloaded=self.space.overloaded(bag),
            probes=self.space.probes,
            constants=self.claim.code.integers,
        )

    def _new_state(self) -> Any:
        assert self.kind.model is not None
        with self.blaming_the_kind("the model"):
            return self.kind.model(self.claim.params)

    def overloads(self, scenario: Scenario) -> bool:
        """Whether the scenario goes past a limit at which the target is free to raise."""

        def work_out() -> bool:
            model = Model()
            bags = (model.bags[burst.object] for burst in model.follow(scenario.bursts))
            return any(map(self.space.overloaded, bags))

        return self.remembered(scenario, "overloads", work_out)  # type: ignore[no-any-return]

    def blaming_the_kind(self, what: str) -> AbstractContextManager[None]:
        return blaming_the_kind(self.claim.kind, what)


class _UsersBag:
    """A model that a user wrote, as a ``Model`` calls it."""

    def __init__(self, state: Any) -> None:
        self.state = state

    def put(self, burst: Burst) -> None:
        for role, weight in zip(burst.roles, burst.weights, strict=True):
            self.state.update(role, weight)

    def merge(self, other: "_UsersBag") -> None:
        self.state.merge(other.state)

    def copy(self) -> "_UsersBag":
        return copy.deepcopy(self)


@lru_cache(maxsize=8)
def _shared(space: StreamSpace) -> StreamSpace:
    """The first of equal spaces, so that one job's styles and scenarios serve the next."""
    return space
