"""Small experiments that show how a stream's target behaves, before any trial that counts."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from adversaries.stream_space import Builder
from adversaries.streams import FOREIGN, VARIANT, Burst, Scenario, Stream
from verify.claims.claim import Trait
from verify.errors import InputError
from verify.judging import UnusableError, any_refusal, key_list
from verify.kinds.kind import FAILED
from verify.kinds.stream_engine import batch_forms, trials
from verify.kinds.stream_engine.elsewhere import give_dumps
from verify.kinds.stream_engine.salts import hides_a_salt
from verify.kinds.stream_engine.setting import OWN_HASHES, Setting, family_name
from verify.kinds.stream_engine.shape import shaped
from verify.running.context import WorkerDiedError
from verify.running.outcome import Outcome, TargetBrokenError, TargetFailedError
from verify.targets.player import Calls

_REPEATS, _SEEDS = 6, 3
_SEEDS_TO_BUILD = 40


def behaviour(setting: Setting, seed: int) -> object:
    """The answers under a load that shows the target's randomness."""
    memo = setting.claim.memo
    if "revealing" not in memo:
        plain = shaped(setting.about(""), seed)
        memo["revealing"] = plain, _stream(plain, plain.space.reveal)
    plain, stream = memo["revealing"]
    try:
        played = trials.play(plain, stream, seed)
    except TargetFailedError:
        shaped(plain, seed)  # A failure to build is no failure on a stream.
        _require_key_type(plain)
        return FAILED
    return [played[place] for place in plain.plan(stream.scenario).asking]


def abilities(setting: Setting) -> Setting:
    """The setting with all that can be found out. A call that fails here is left for the trials to count."""
    setting = _shaped_under_any_seed(setting.about(""))
    _require_what_is_asked(setting)
    of_calls = (_batch_misfits, _listed_keys, _randomness, _shared_hashes, _refusals)
    for look in (*of_calls, _steadiness, _seed_mixing, _variants, _writer, _leaks):
        with suppress(TargetFailedError):
            setting = setting.having(**look(setting))
    return setting


def _shaped_under_any_seed(setting: Setting) -> Setting:
    """A target may refuse some seeds, 0 above all, and its methods must be found all the same."""
    for seed in range(_SEEDS_TO_BUILD - 1):
        with suppress(TargetFailedError):
            return shaped(setting, seed)
    return shaped(setting, _SEEDS_TO_BUILD)


def _stream(setting: Setting, write: Callable[[Builder], object]) -> Stream:
    write(builder := Builder(setting.space))
    return setting.space.stream(builder.scenario(), np.random.default_rng(0))  # type: ignore[no-any-return]


def _outcomes(setting: Setting, write: Callable[[Builder], object], count: int = _SEEDS) -> Iterator[Outcome]:
    stream = _stream(setting, write)
    return trials.outcomes(setting, ((stream, seed) for seed in range(count)))


def _is_gross(setting: Setting, outcome: Outcome) -> bool:
    return outcome.loss > (2 * setting.mean.threshold if setting.mean else 0.3)


def _require_key_type(setting: Setting) -> None:
    def takes(key: Any) -> bool:
        scenario = Scenario(
            setting.space.within(setting.space.adapt([Burst(0, "put", (0,)), Burst(0, "peek", ())]))
        )
        with suppress(TargetFailedError):
            trials.play(setting, Stream(scenario, [key]), 0)
            return True
        return False

    samples, claim = {"int": 1, "str": "abcdefgh", "bytes": b"abcdefgh"}, setting.claim
    if setting.space.typed_keys and not any(
        map(takes, (*setting.space.plain_keys(1), samples[claim.domain.keys]))
    ):
        for name, sample in samples.items():
            if takes(sample):
                raise InputError(
                    f"{claim.target.label} refuses keys of type {claim.domain.keys}, and takes {sample!r}; "
                    f"say --keys {name}"
                )


def _require_what_is_asked(setting: Setting) -> None:
    claim, can = setting.claim, setting.abilities
    needs = {
        f"--ask {name}": ["dumps()", "loads(data)"] for name in ("restart", "damage") if name in claim.ask
    }
    needs |= {"--merge-with": ["merge(other)"]} if claim.merge_with else {}
    needs |= {"--loads-from": ["loads(data)"]} if claim.loads_from else {}
    for name in claim.ask:
        questions = [each for each in setting.kind.questions[1:] if each.ask == name]
        if questions and not any(can.answers(each.method) for each in questions):
            needs[f"--ask {name}"] = [" or ".join(each.call for each in questions)]
    for flag, calls in needs.items():
        if missing := [call for call in calls if not can.answers(call.partition("(")[0])]:
            raise InputError(f"{flag} needs {' and '.join(missing)}, which {claim.target.label} lacks")
    for name, _ in claim.merge_with:
        if not claim.target.names(name):
            raise InputError(
                f"--merge-with: {claim.target.label} takes no {name!r}; it takes: {claim.target.arguments()}"
            )


def further_questions(setting: Setting) -> list[Setting]:
    """A setting for each that the target has the methods for, whether or not it is asked."""
    able = (each for each in setting.kind.questions[1:] if setting.abilities.answers(each.method))
    return [setting.about(family_name(setting.kind, each)) for each in able]


def asked_questions(setting: Setting) -> list[Setting]:
    return [each for each in further_questions(setting) if each.asks(each.question.ask)]


def _batch_misfits(setting: Setting) -> dict[str, Any]:
    found = set().union(*map(batch_forms.misfits, (setting, *asked_questions(setting))))
    return {"methods": setting.abilities.methods - found, "misfits": setting.abilities.misfits | found}


def _shared_hashes(setting: Setting) -> dict[str, Any]:
    """Objects with hashes of their own cannot be compared, just as they cannot be merged."""

    def equal_sets(builder: Builder) -> None:
        builder.put(roles := builder.fresh(min(builder.space.top, 200)))
        builder.put(roles, to=(other := builder.new()))
        builder.ask(other=other)

    if not (setting.kind.shares_hashes and setting.abilities.own_randomness):
        return {}
    for each in asked_questions(setting):
        if each.space.paired and all(_is_gross(each, outcome) for outcome in _outcomes(each, equal_sets)):
            raise InputError(f"--ask {each.question.ask} cannot be tried, since {OWN_HASHES}")
    return {}


def _listed_keys(setting: Setting) -> dict[str, Any]:
    """Keys that come back in another type are the adapter's mistake, and no bug."""
    if not setting.question.lists_keys:
        return {}
    stream = _stream(setting, _one_key)
    answers = trials.play(setting, stream, 0)[setting.plan(stream.scenario).asking[0]] or [()]
    with suppress(UnusableError):
        for listed in key_list(answers[0], "keys"):
            if not isinstance(listed, Number if isinstance(key := stream.keys[0], int) else type(key)):
                raise InputError(
                    f"{setting.claim.target.label} was given the key {key!r} and lists {listed!r:.60}, of "
                    "another type; convert it back in an adapter, or state other --keys"
                )
    return {}


def _one_key(builder: Builder) -> None:
    builder.put(builder.fresh(1))
    builder.survey(most=1)


def _randomness(setting: Setting) -> dict[str, Any]:
    traits = setting.claim.traits
    if not setting.abilities.takes_no_seed or Trait.UNREPEATABLE in traits:
        return {"own_randomness": setting.abilities.takes_no_seed}
    if setting.claim.target.origin == "exec" or Trait.OPAQUE in traits or setting.abilities.built_from:
        return {}
    stream = _stream(setting, setting.space.reveal)
    program = [calls.filled(stream.keys) for calls in setting.plan(stream.scenario).program]
    number = next(burst.object for burst in stream.scenario.bursts if burst.action == "put")
    return {"own_randomness": hides_a_salt(setting.player, program, number)}


def _refusals(setting: Setting) -> dict[str, Any]:
    manner, removal = setting.manner, setting.space.removal
    if not removal or setting.abilities.built_from:
        return {}

    def answers(*program: Calls) -> list[Any]:
        player = setting.player()
        try:
            return player.play([manner.building(0, 0), *program], setting.space.plain_keys(1))
        finally:
            player.clear()

    add, ask = manner.updating(0, [0]), manner.asking(Burst(0, "ask", [0]))
    _, added, held = answers(add, ask)
    # Some filters return whether the key was there already.
    found = {"false_means_new": bool(any_refusal(added) and held[0])}
    with suppress(TargetFailedError):
        if setting.abilities.has(removal):
            found["counts_repeats"] = bool(answers(add, add, Calls(0, removal, roles=[0]), ask)[-1][0])
    return found


def _steadiness(setting: Setting) -> dict[str, Any]:
    """Only for the questions whose answers will be compared."""
    asked = asked_questions(setting)
    compared = [each for each in (setting, *asked) if "ask" in each.space.batches]
    if any(each.question.changes_nothing for each in asked):
        compared.append(setting)
    steady = set()
    for each in compared:
        once = _stream(each, each.space.reveal)
        bursts = once.scenario.bursts
        stream = Stream(replace(once.scenario, bursts=(*bursts, *[bursts[-1]] * _REPEATS)), once.keys)
        played = trials.play(each, stream, 0)
        if len({repr(played[place]) for place in each.plan(stream.scenario).asking[-1 - _REPEATS :]}) == 1:
            steady.add(each.question.method)
    return {"steady": frozenset(steady)}


def _seed_mixing(setting: Setting) -> dict[str, Any]:
    """Objects that need no shared hashes draw independently, unless the target needs one seed after all."""

    def shipped(builder: Builder) -> None:
        for shard in (0, other := builder.new()):
            builder.put(builder.fresh(min(builder.space.top // 2, 1000)), to=shard)
        builder.dump(other)
        builder.survey(copy := builder.load(other))
        builder.merge(0, copy if builder.space.round_trips else other)
        builder.survey()

    if setting.kind.shares_hashes or not (setting.space.merges or setting.space.round_trips):
        return {}
    apart = list(_outcomes(setting.having(mixes_seeds=True), shipped))
    if any(outcome.cause.startswith("raised") for outcome in apart):
        return {}
    if all(_is_gross(setting, outcome) for outcome in apart):
        return {"mixes_seeds": any(_is_gross(setting, outcome) for outcome in _outcomes(setting, shipped))}
    return {"mixes_seeds": True}


def _variants(setting: Setting) -> dict[str, Any]:
    if not setting.claim.merge_with:
        return {}
    if not setting.space.merges:
        raise InputError(f"--merge-with cannot be tried, since {setting.space.why_no_merges}")

    def refuses(*bursts: Burst) -> TargetFailedError | None:
        try:
            trials.play(setting, setting.space.stream(Scenario(bursts), np.random.default_rng(0)), 0)
        except TargetFailedError as failure:
            return failure
        return None

    puts = Burst(0, "put", [0]), Burst(VARIANT, "put", [setting.space.top > 1])
    # A target that is built once is first built for a question.
    *before, last = _stream(setting, _one_key).scenario.bursts
    usual = (*before, last.part(0, 1))
    varied = [
        replace(burst, object=burst.object + VARIANT, other=burst.other and burst.other + VARIANT)
        for burst in usual
    ]
    if (failure := refuses(*varied)) and not refuses(*usual):
        raise InputError(f"with the parameters of --merge-with, {setting.claim.target.label} {failure}")
    directions = Burst(0, "merge", other=VARIANT), Burst(VARIANT, "merge", other=0)
    return {"refuses_variants": all(refuses(*puts, merge) for merge in directions)}


def _writer(setting: Setting) -> dict[str, Any]:
    if writer := setting.claim.loads_from:
        # Later, an input on which it fails is left out. If all were, the pass would be empty.
        keys = setting.space.plain_keys(max(setting.space.top // 2, 1))
        written = Burst(FOREIGN, "put", range(len(keys))), Burst(FOREIGN, "dump")
        try:
            give_dumps(setting, setting.player(), written, keys, 0)
        except (TargetFailedError, WorkerDiedError) as failure:
            told = f"--loads-from {writer.label} cannot write a dump of plain keys: it {failure.cause}"
            raise TargetBrokenError(told, failure.traceback) from None
    return {}


def _leaks(setting: Setting) -> dict[str, Any]:
    def beside_a_full_one(builder: Builder) -> None:
        builder.put(roles := builder.fresh(min(builder.space.top, 1000)))
        builder.put(builder.fresh(1), to=(later := builder.new()))
        builder.survey(later, also=roles, most=1)

    if setting.claim.target.origin == "built-in":
        return {}
    return {"leaks": _is_gross(setting, next(_outcomes(setting, beside_a_full_one, 1)))}
