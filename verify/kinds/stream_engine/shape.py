"""Which of its kind's methods a target has, and in which forms."""

import inspect
from contextlib import suppress
from typing import Any

from verify.errors import InputError
from verify.kinds.answers import method_of, misfit, require_methods
from verify.kinds.stream_engine.setting import Setting
from verify.running import closing
from verify.running.outcome import TargetFailedError
from verify.targets.player import as_batch

#: The parameters that take the stream of a target that is built once.
WHOLE_STREAM = ("keys", "values")


def shaped(setting: Setting, seed: int = 0) -> Setting:
    """Raises an error that says what to change if the target cannot be called as its kind requires."""
    kind, claim, update = setting.kind, setting.claim, setting.manner.update
    with closing.scope():
        built, built_from = _built(setting, seed)
        parameters = _parameters(built, update)
        needs_weight = (
            sum(each.default is each.empty and each.kind < each.VAR_POSITIONAL for each in parameters) == 2
        )
        key = kind.update.partition("(")[2].removesuffix(")").partition(",")[0]
        weighted = setting.space.weighted
        single = f"{update}({key}, weight)" if weighted or needs_weight else f"{update}({key})"
        batches = {
            single: f"{update}_many({key}s, weights)"
            if weighted or "," in kind.update
            else f"{update}_many({key}s)"
        }
        batches |= {
            each.call: f"{each.method}_many(keys)" for each in kind.questions if each.parameter == "key"
        }
        lacks_weights = not weighted and [each.name for each in _parameters(built, f"{update}_many")] == [
            "keys"
        ]
        if lacks_weights:
            batches[single] = f"{update}_many(keys)"
        present = {call: batch for call, batch in batches.items() if _has(built, batch)}
        # With no single form to fall back on, a batch method that does not fit is an error below.
        usable = {
            call: batch for call, batch in present.items() if not _has(built, call) or _fits(built, batch)
        }
        needed = [kind.questions[0].call] if built_from else [single, kind.questions[0].call]
        needed += [
            each.call for each in kind.questions[1:] if each.ask in claim.ask and _has(built, each.call)
        ]
        needed = [call if _has(built, call) else usable.get(call, call) for call in needed]
        paired = ["merge(other)"] if _has(built, "merge") else []
        paired += ["dumps()", "loads(data)"] if _has(built, "dumps") and _has(built, "loads") else []
        require_methods(claim, built, *needed, *paired)
        optional = ["dumps()", "loads(data)", *(each.call for each in kind.questions[1:])]
        optional += [f"{setting.space.removal}(key)"] if setting.space.removal and not built_from else []
        methods = [
            *needed,
            *paired,
            *usable.values(),
            *(call for call in optional if not misfit(built, call)),
        ]
    return setting.having(
        methods=frozenset(map(_name, methods)),
        misfits=frozenset(_name(batch) for call, batch in present.items() if call not in usable),
        built_from=frozenset(built_from),
        takes_no_seed=not claim.target.names("seed"),
        needs_weight=needs_weight,
        batch_lacks_weights=lacks_weights,
    )


def _built(setting: Setting, seed: int) -> tuple[Any, list[str]]:
    """An object, and if it is built once, the parameters that take its stream."""
    claim, update = setting.claim, setting.manner.update
    names = [name for name in WHOLE_STREAM if claim.target.names(name) and name not in claim.params][:1]
    if not names:
        return claim.call(seed), []
    with suppress(InputError, TargetFailedError):  # It may need its keys.
        if _has(built := claim.call(seed), update) or _has(built, f"{update}_many"):
            return built, []
    keys = setting.space.plain_keys(min(setting.space.top, 100))
    stream = {names[0]: as_batch(keys)}
    if claim.target.names("weights") and (setting.space.weighted or "," in setting.kind.update):
        stream["weights"] = as_batch([1] * len(keys))
    elif setting.space.weighted:
        raise InputError(
            f"{claim.target.label} is built from its {names[0]}, and takes no weights; say --weights unit"
        )
    return claim.call(seed, **stream), list(stream)


def _name(call: str) -> str:
    return call.partition("(")[0]


def _has(built: Any, call: str) -> bool:
    return method_of(built, call) is not None


def _parameters(built: Any, method: str) -> list[inspect.Parameter]:
    with suppress(TypeError, ValueError):  # Compiled code may state no signature.
        return list(inspect.signature(getattr(built, method, None)).parameters.values())  # type: ignore[arg-type]
    return []


def _fits(built: Any, batch: str) -> bool:
    """Not ``add_many(*keys)``, nor ``add_many(key, times=1)``, though both could be called with a list."""
    first = _parameters(built, _name(batch))[:1]
    single = any(each.kind is each.VAR_POSITIONAL or each.name in ("key", "item", "value") for each in first)
    return not (single and inspect.ismethod(getattr(built, _name(batch)))) and not misfit(built, batch)
