"""Tiny streams for a drafted adapter. The kind's own truths and judges grade them, under a lenient claim."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from adversaries import sweeps
from adversaries.keys import PLAIN
from adversaries.stream_space import Builder
from verify.claim_builder import build_claim
from verify.claims.claim import Claim
from verify.claims.statement import Statement
from verify.init.drafts import Draft
from verify.kinds.stream_engine import trials
from verify.kinds.stream_engine.setting import Setting, family_name
from verify.running.outcome import TargetFailedError
from verify.targets.player import Player, as_batch

#: Keys that hardly any code refuses.
_MILD = {"int": "1:60000", "str": "8:8", "bytes": "8:8"}
_RIGHT_SHARE, _STRANGERS = 0.7, 40
# With these, the halves of a stream of values answer differently.
_RISING = "rising values"


def lenient_claim(draft: Draft, stated: Mapping[str, Any]) -> Claim:
    taken = {name: draft.values.get(name) for name in ("kind", "guarantee", "keys", "weights")}
    mild = {"target": "builtins:object", "key_range": _MILD.get(taken["keys"] or "")}
    if draft.kind == "quantile":
        taken["guarantee"] = "rank"
    options = {**taken, **mild, **draft.convention.lenient, **stated}
    params = tuple((name, options.pop(name)) for name in draft.flagless)
    return _claim(params, draft.own_kind and Path(draft.own_kind.directory), **options)


@lru_cache(maxsize=64)
def _claim(params: tuple[tuple[str, Any], ...], folder: Path | None, **options: Any) -> Claim:
    """Hundreds of drafts share one, and building it takes longer than their trials."""
    return build_claim(Statement.of({**options, "params": dict(params)}, folder))


def can_judge_merges(draft: Draft) -> bool:
    assert draft.declared
    setting = Setting(draft.declared, lenient_claim(draft, {}))
    return bool(setting.having(methods=frozenset({"merge"})).space.merges)


class Bench:
    """One adapter in a worker. It is asked the question of its newest method, or else the kind's first."""

    def __init__(self, build: Callable[..., Any], draft: Draft, claim: Claim) -> None:
        kind = draft.declared
        assert kind
        self._build, self._once = build, draft.built_from
        self.roles, self.counts = range(draft.convention.size), draft.convention.counts
        newest = list(draft.methods)[-1:]
        asked = next((each for each in kind.questions if [each.method] == newest), kind.questions[0])
        setting = Setting(kind, claim).about(family_name(kind, asked) if asked.ask else "")
        self.setting = setting.having(methods=frozenset(draft.methods), built_from=frozenset(self._once))
        self.start()

    def __call__(self) -> Any:
        """An object, for experiments that call it themselves."""
        return self._build(**dict.fromkeys(self._once, as_batch(self.setting.space.plain_keys(20))))

    def start(self, style: str = _RISING) -> None:
        self.builder = Builder(self.setting.space, style if style in self.setting.space.styles else PLAIN)
        self.builder.fresh(len(self.roles))

    def fill(self, roles: Sequence[int], to: int = 0, forms: Sequence[str] = ("", "")) -> None:
        """A count comes in two parts, so that a method which sets it is not taken for one which adds."""
        for extra, form in zip((1, 0), forms, strict=True):
            parts = {role: (self.counts[role % len(self.counts)] + extra) // 2 for role in roles}
            parts = {role: part for role, part in parts.items() if part}
            self.builder.put(list(parts), list(parts.values()), to, form)

    def ask(self, held: Sequence[int], of: int = 0, absent: Sequence[int] = ()) -> None:
        builder, question, quarter = self.builder, self.setting.question, math.ceil(len(held) / 4)
        if builder.space.paired:
            peers = [[*held[quarter:], *builder.fresh(quarter)], held[: math.ceil(len(held) / 10)]]
            for roles in peers if builder.space.any_overlap else peers[:1]:
                builder.put(roles, to=(peer := builder.new()))
                builder.ask(of=of, other=peer)
                builder.ask(of=peer, other=of)
            return
        for role in held if builder.space.keyed else held[:1]:
            builder.ask([role], of)
        # A counter that raises for a key which it lacks is still a counter, and the check will say so.
        if builder.space.keyed and (question.together or question.ask):
            builder.ask(absent or builder.fresh(_STRANGERS), of)

    def readings(self, seed: int = 0) -> list[trials.Reading]:
        stream = self.setting.space.stream(self.builder.scenario(), np.random.default_rng(seed))
        player = Player(lambda _, first, keywords: self._build(**keywords), self.setting.manner.methods)
        played = player.play(self.setting.plan(stream.scenario).program, stream.keys)
        return trials.readings(self.setting, stream, played)

    def holds(self) -> bool:
        """Whether each object gave mostly right answers, for the keys that it has and for those it lacks."""
        right = defaultdict(list)
        try:
            for each in self.readings():
                burst = each.burst
                right[burst.object, burst.other, len(burst.roles) > 1].append(each.grade.ratio <= 1)
        except TargetFailedError:  # An answer had the wrong form.
            return False
        return all(np.mean(group) > _RIGHT_SHARE for group in right.values())


def takes_keys(bench: Bench) -> bool:
    bench.fill(bench.roles[:2])
    return bench.holds()


def behaves(bench: Bench, *fills: Sequence[str]) -> bool:
    """Each of ``fills`` gives the forms in which the whole stream comes once more."""
    for forms in fills or [("", "")]:
        bench.fill(bench.roles, forms=forms)
    bench.ask(bench.roles)
    return bench.holds()


def takes_batches(bench: Bench) -> bool:
    """Alone, and mixed with single calls, which must mean the same by a key."""
    for forms in (("batch", "batch"), ("batch", "")):
        bench.start()
        if not behaves(bench, forms):
            return False
    return True


def answers_batches(bench: Bench) -> bool:
    setting = bench.setting
    bench.setting = setting.having(methods=setting.abilities.methods - {setting.question.method})
    return behaves(bench)


def merges(bench: Bench) -> bool:
    """Whether the sum holds both halves, and the argument still its own."""
    half, other = len(bench.roles) // 2, bench.builder.new()
    bench.fill(bench.roles[:half])
    bench.fill(bench.roles[half:], other)
    bench.builder.merge(0, other)
    bench.ask(bench.roles)
    bench.ask(bench.roles[half:], other)
    return bench.holds()


def round_trips(bench: Bench) -> bool:
    """Whether a loaded object holds what was dumped, and takes more."""
    half = len(bench.roles) // 2
    bench.fill(bench.roles[:half])
    bench.builder.dump(0)
    bench.fill(bench.roles[half:], copy := bench.builder.load(0))
    bench.ask(bench.roles[:half] if bench.builder.space.built_once else bench.roles, copy)
    return bench.holds()


def removes(bench: Bench) -> bool:
    bench.fill(bench.roles)
    bench.builder.put(bench.roles[::2], -1)
    bench.ask(bench.roles[1::2], absent=bench.roles[::2])
    return bench.holds()


def takes(bench: Bench, *keys: Any) -> bool:
    """Whether a stream of just these keys is answered rightly."""
    bench.fill(roles := bench.builder.pin(*keys))
    bench.ask(roles)
    # Some estimators of a number of keys are far too high at first, and that is no loss.
    too_high = bench.setting.question.method == "estimate" and (bench.readings()[0].grade.error or 0) > 0
    return too_high or bench.holds()


def refusal(bench: Bench, capacity: int) -> str:
    """How a filter says that it is full: of copies of one key, or of many keys."""
    keys = bench.setting.space.plain_keys(12 * capacity)
    for stream in (keys[:1] * 40, keys):
        made = bench()
        try:
            said = [made.add(key) for key in stream]
        except Exception:
            return "raises"
        refused = (key for key, taken in zip(stream, said, strict=True) if taken is False)
        if said[0] is True and not all(map(made.contains, refused)):
            return "returns"
    return ""


def reaches(bench: Bench, total: int) -> bool:
    """False if a count sticks or is rounded. One that wraps round is for the check to find."""
    for weight in (total // 2, total - total // 2 - 3, 1, 1, 1):
        bench.builder.put([0], weight)
        bench.builder.ask([0])
    counts = [each.answer for each in bench.readings()[1:]]
    return not bench.builder.space.keyed or bool(counts[0] <= 0 or np.all(np.diff(counts) == 1))


def errors(bench: Bench, load: int) -> list[float]:
    """On random keys, with their signs, and in the unit of the guarantee's own parameter."""
    bench.start(PLAIN)
    tenths = [10] if bench.setting.question.parameter else range(1, 11)
    sweeps.staircase(bench.builder, bench.builder.fresh(load), [load * tenth // 10 for tenth in tenths])
    return [each.grade.error or 0.0 for seed in range(3) for each in bench.readings(seed)]
