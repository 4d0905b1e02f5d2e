"""A declared kind of stream, as the checks see it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from adversaries.dials import Dial
from adversaries.family import Domain, Family, Rng
from adversaries.keys import PLAIN
from adversaries.laws import OF_PROGRAMS
from adversaries.stream_catalogue import SPACES
from adversaries.stream_families import attacks_of
from adversaries.stream_search import focused, nearby_scenario, shorter_program, simpler_streams
from adversaries.stream_space import StreamSpace
from adversaries.streams import STRANGER, Model, Scenario, Stream
from schemes.guarantees import Guarantee
from verify.claims.claim import Claim, Trait
from verify.claims.named_guarantee import ADJUSTMENTS, NamedGuarantee
from verify.claims.options import COMMON, STREAM_FLAGS, smaller_scales
from verify.claims.params import Params, flag
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.judging import WRONG_FORM
from verify.kinds.kind import Kind, Uniformity
from verify.kinds.stream_engine import extra_questions, findings, first_look, stored, trials
from verify.kinds.stream_engine.adaptive_attacks import ADAPTIVE_ATTACKS
from verify.kinds.stream_engine.own_counts import stated_counts
from verify.kinds.stream_engine.setting import Setting, form_of
from verify.kinds.stream_engine.shape import shaped
from verify.kinds.stream_engine.trials import Reading
from verify.results import Plot
from verify.running.outcome import Outcome, TargetBrokenError, TargetFailedError
from verify.scripts.recipe import Recipe
from verify.stream_kind import Mean, StreamKind

_DIAGNOSIS_TRIALS, _DIAGNOSIS_CALLS = 200, 600_000
_BESIDE_PARAMETERS = {
    option.name: option
    for option in (*COMMON, *STREAM_FLAGS.values(), *extra_questions.OPTIONS)
    if option.sets not in ("params", "guarantee")
}


def flaw_of(declared: StreamKind) -> str:
    """What a user must change in a declaration before it can be run, if anything."""
    first, valid = declared.questions[0], [name for name, space in SPACES.items() if space.guarantees]
    if not declared.promises:
        return "must have an entry in `promises`"
    if unknown := [name for name in declared.flags if name not in STREAM_FLAGS]:
        return f"has {unknown[0]!r} in `flags`, which is not one of: {', '.join(STREAM_FLAGS)}"
    if "signal" in declared.flags and not form_of(first)["keyed"]:
        return "has 'signal' in `flags`, which needs a first question that takes a key"
    key = re.split(r"\W+", declared.update)[1]
    takes = ("", "other", "key", key, *(["q"] if declared.inputs == "quantile" else []))
    if odd := next((each.call for each in declared.questions if each.parameter not in takes), None):
        return (
            f"asks {odd}, but a question takes nothing, `other` or `{key}`. For a number, use a verify.Kind"
        )
    if declared.inputs not in ("", *valid):
        return f"has inputs={declared.inputs!r}, which is not one of: {', '.join(valid)}"
    inputs = SPACES[declared.inputs]
    if declared.inputs and (
        any(getattr(inputs, name) != value for name, value in form_of(first).items())
        or ("," in declared.update) == (inputs.weight_choices[0] == "unit")
    ):
        return f"must be updated and asked as a {declared.inputs} is, to have its `inputs`"
    if first.ranks and inputs.uniformity is StreamSpace.uniformity:
        return "has `ranks`, which needs the `inputs` of a sampler or a reservoir"
    return ""


class DeclaredKind(Kind[Stream]):
    instance_type = Stream
    redraws = True
    wrong_type = WRONG_FORM

    def __init__(self, declared: StreamKind) -> None:
        self.declared, first = declared, declared.questions[0]
        self.methods, self.promises = (declared.update, first.call), declared.promises
        self.optional_methods = extra_questions.optional_methods(declared)
        self.options = (*(STREAM_FLAGS[name] for name in declared.flags), *extra_questions.OPTIONS)
        self.needs = tuple(declared.needs)
        self.input_shape = () if "capacity" in self.needs else ("capacity",)
        inputs = SPACES[declared.inputs]
        self.attacks = (
            dict.fromkeys(declared.families, "") | attacks_of(inputs) | extra_questions.attacks(declared)
        )
        # These keep count of what they add, and could not feed another model.
        self.adaptive_attacks = {} if declared.model else ADAPTIVE_ATTACKS.get(declared.inputs, {})
        if first.ranks:
            self.uniformity = Uniformity(
                lambda claim: self.space(claim).uniformity(),
                self._candidates,
                self._choice,
                first.ranks,
                inputs.exactly_uniform,
            )

    def setting(self, claim: Claim) -> Setting:
        return Setting.of(self.declared, claim)

    def space(self, claim: Claim) -> Any:
        return self.setting(claim).space

    # Stating a claim

    def guarantee(self, name: str, params: Params, said: Statement) -> Guarantee:
        defaults = self._defaults(name, params)
        adjustments = {each: defaults[each] for each in ADJUSTMENTS if each in defaults}
        return NamedGuarantee(name=name, delta=params.delta, **adjustments)

    def _defaults(self, guarantee: str, params: Params) -> Mapping[str, Any]:
        for name in self.needs:
            if name not in params:
                has_flag = any(option.name == name for option in (*COMMON, *self.options))
                raise InputError(
                    f"this guarantee needs {flag(name) if has_flag else f'--param {name}=VALUE'}"
                )
        if self.declared.defaults is None:
            return {}
        try:
            return dict(
                self.declared.defaults(params | ({"guarantee": guarantee} if len(self.promises) > 1 else {}))
            )
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"`defaults` of the kind raised {type(error).__name__}: {error}") from None

    def data(self, said: Statement, domain: Domain) -> tuple[dict[str, Any], dict[str, int]]:
        return extra_questions.stated_writer(said) | stated_counts(said, domain), {}

    def usual_domain(self, claim: Claim) -> Mapping[str, Any]:
        defaults = self._defaults(claim.guarantee.tag, claim.params)
        options = [_BESIDE_PARAMETERS[name] for name in defaults if name in _BESIDE_PARAMETERS]
        if other := next((option.name for option in options if option.sets != "domain"), None):
            raise InputError(f"`defaults` of the kind cannot set {other}; state {flag(other)} in the claim")
        return {option.name: option.checked(defaults[option.name]) for option in options}

    def completed(self, claim: Claim) -> Claim:
        if claim.domain.key_range and claim.domain.keys != "int" and claim.domain.key_range[0] < 0:
            raise InputError(f"with --keys {claim.domain.keys}, --key-range gives lengths, from 0 up")
        extra_questions.require_askable(self.declared, claim)
        defaults = self._defaults(claim.guarantee.tag, claim.params)
        settled = (*claim.params, *ADJUSTMENTS, *_BESIDE_PARAMETERS)
        unstated = {name: defaults[name] for name in defaults if name not in settled}
        claim = replace(claim, params=claim.params | unstated)
        try:
            space = self.space(replace(claim))  # It refuses a domain that does not suit the guarantee.
        except TargetBrokenError as error:  # No target has been called yet, so the kind is at fault.
            raise InputError(error.message) from None
        if space.scaled_keys and claim.domain.scale[1] < claim.domain.scale[0] * 1.001:
            raise InputError("--scale leaves a quantile sketch hardly any values; widen it")
        return claim

    # A first look at the target

    def behaviour(self, claim: Claim, seed: int) -> object:
        seen = first_look.behaviour(self.setting(claim), seed)
        return seen if self.space(claim).shows_seed else seed

    def traits(self, claim: Claim) -> Sequence[str]:
        return first_look.abilities(self.setting(claim)).abilities.as_traits()

    def exercises(self, instance: Stream) -> bool:
        """An empty object, or a key that it lacks, may be answered by other code than the rest."""
        model = Model()
        for burst in model.follow(instance.scenario.bursts):
            held = model.bags[burst.object].counts
            if burst.action == "ask" and any(map(held.get, burst.roles or held)):
                return True
        return False

    def operations(self, instance: Stream) -> set[str]:
        bursts = instance.scenario.bursts
        return {
            *({burst.action for burst in bursts} & {"merge", "load"}),
            *(f"band {each}" for each in instance.scenario.bands if each > STRANGER),
            *("batch" for burst in bursts if burst.form),
        }

    def memory(self, claim: Claim) -> float:
        return 8.0 * 4 * claim.limits.get("measurements", 0) + 400.0 * int(self.space(claim).most_held)

    # Trials

    def families(self, claim: Claim) -> Sequence[Family[Stream]]:
        return extra_questions.families(self.setting(claim))

    def about(self, claim: Claim, family: str) -> Claim:
        return self.setting(claim).about(extra_questions.question_of(self.declared, family)).claim

    def trial(self, claim: Claim, instance: Stream, seed: int) -> Outcome:
        return next(self.trials(claim, [(instance, seed)]))

    def trials(self, claim: Claim, drawn: Iterable[tuple[Stream, int]]) -> Iterator[Outcome]:
        setting = self.setting(claim)
        if Trait.DIES in claim.traits:  # The first look did not live to tell which methods there are.
            with suppress(TargetFailedError):
                setting = shaped(setting)
        return trials.outcomes(setting, drawn)

    def readings(self, claim: Claim, instance: Stream, seed: int) -> list[Reading]:
        """Each question of one trial, with its grade. Raises ``TargetFailedError`` if the target fails."""
        setting = self.setting(claim)
        return trials.readings(setting, instance, trials.play(setting, instance, seed))

    def mean(self, claim: Claim) -> Mean | None:
        return self.setting(claim).mean

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        unit = self.declared.questions[0].unit
        return unit if isinstance(unit, str) else unit(self.setting(claim).params), 1.0

    def calls(self, claim: Claim, instance: Stream) -> int:
        return int(self.space(claim).cost(instance.scenario))

    def focused(self, claim: Claim, instance: Stream, window: tuple[int, int]) -> Stream:
        return Stream(focused(self.space(claim), instance.scenario, window), instance.keys)

    def redrawn(self, claim: Claim, instance: Stream, rng: Rng) -> Stream:
        space = self.space(claim)
        style = space.styles.get(instance.scenario.style)
        if style is None or style.room < instance.scenario.size:
            return instance
        return space.stream(instance.scenario, rng)  # type: ignore[no-any-return]

    def mutate(self, claim: Claim, instance: Stream, rng: Rng) -> Stream:
        space = self.space(claim)
        # Without a seed, a search among fixed or related keys would only hunt for one hash's collisions.
        style = instance.scenario.style if space.seeded or not self.declared.shares_hashes else PLAIN
        scenario = replace(instance.scenario, style=style, pinned=())
        if scenario.size > space.styles[style].room:
            scenario = Scenario((), style)
        return space.stream(nearby_scenario(space, scenario, rng), rng)  # type: ignore[no-any-return]

    def _candidates(self, claim: Claim, instance: Stream) -> tuple[int, int]:
        setting = self.setting(claim)
        *_, expected = trials.expectations(setting, instance, setting.plan(instance.scenario)).values()
        return len(expected["candidates"]), expected["kept"]

    def _choice(self, claim: Claim, instance: Stream, seed: int) -> tuple[Outcome, list[int] | None]:
        last = self.readings(claim, instance, seed)[-1]
        if (grade := last.grade).ratio > 1:
            return Outcome(loss=1, cause=grade.cause, detail=grade.detail, refutes=grade.refutes), None
        assert self.uniformity is not None
        return Outcome(loss=0), self.uniformity.ranks(last.answer, last.expected)

    # Findings

    def describe(self, claim: Claim, instance: Stream) -> str:
        return findings.describe(self.setting(claim), instance)

    def describe_question(self, claim: Claim, instance: Stream, window: tuple[int, int]) -> str:
        return findings.describe_question(self.setting(claim), instance, window)

    def write(self, instance: Stream) -> dict[str, Any]:
        return stored.stream_data(instance)

    def read(self, data: Mapping[str, Any]) -> Stream:
        return stored.read_stream(data, keyed=bool(self.declared.questions[0].parameter))

    def plainer(self, claim: Claim, family: str) -> Callable[[Stream, Dial], Stream] | None:
        return partial(shorter_program, self.space(claim)) if family == OF_PROGRAMS else None

    def simplify(self, claim: Claim, instance: Stream) -> Iterator[Stream]:
        return simpler_streams(self.space(claim), instance)

    def inside(self, claim: Claim, instance: Stream) -> bool:
        space, scenario = self.space(claim), instance.scenario
        keys = instance.keys_of(sorted({role for burst in scenario.bursts for role in burst.roles}))
        return bool(space.legal(scenario) and all(map(space.holds, keys)))

    def moved(self, claim: Claim, instance: Stream) -> Stream | None:
        space, scenario = self.space(claim), instance.scenario
        pinned = tuple(pair for pair in scenario.pinned if space.holds(pair[1]))
        for label in (scenario.style, PLAIN):
            if label in space.styles and space.styles[label].room >= scenario.size and space.legal(scenario):
                return space.stream(replace(scenario, style=label, pinned=pinned), np.random.default_rng(0))  # type: ignore[no-any-return]
        return None

    def narrowings(self, claim: Claim) -> Sequence[str]:
        space = self.space(claim)
        return [*space.narrowings(), *(smaller_scales(claim.domain) if space.scaled_keys else ())]

    def diagnose(self, claim: Claim, instance: Stream, seed: int) -> str:
        in_python = claim.target.origin != "exec"
        if in_python and claim.domain.keys == "int" and any(burst.form for burst in instance.scenario.bursts):
            return "Remember that a batch holds NumPy's numbers, which print and overflow unlike Python's."
        if (diagnose := self.setting(claim).question.diagnose) is None:
            return ""
        rows, rng = [], np.random.default_rng(seed)
        for trial in range(min(_DIAGNOSIS_TRIALS, max(_DIAGNOSIS_CALLS // self.calls(claim, instance), 12))):
            with suppress(TargetFailedError):
                found = self.readings(claim, self.redrawn(claim, instance, rng), seed + trial)
                rows.append([reading.grade for reading in found if reading.burst.action == "ask"])
        columns = [column for column in zip(*rows, strict=False) if len(column) > 1]
        worst = max(
            columns, key=lambda column: sum(min(each.ratio, 1e6) ** 2 for each in column), default=None
        )
        # What must never happen has no bias or coverage.
        return diagnose(worst) if worst and not any(each.refutes for each in worst) else ""

    def promise(self, claim: Claim) -> str:
        question = self.setting(claim).question
        return f"{question.call}: {question.promise}" if question.ask else super().promise(claim)

    def recipe(self, claim: Claim, instance: Stream, seed: int) -> Recipe | None:
        return findings.recipe(self.setting(claim), instance)

    def picture(self, claim: Claim, instance: Stream, seed: int) -> Plot | None:
        return findings.picture(self.setting(claim), self.readings(claim, instance, seed))

    def remarks(self, claim: Claim, seed: int) -> Sequence[str]:
        return [*self.space(claim).cuts(), *extra_questions.remarks(self.setting(claim))]
