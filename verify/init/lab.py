"""Tries drafts in a worker, so that the user's code may raise, hang or end its process."""

import contextlib
import copy
import inspect
import json
import pickle
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from verify.claims.claim import Claim
from verify.errors import InputError
from verify.init.drafts import Draft
from verify.init.signatures import Parameter, Signature, signatures_of
from verify.init.stream_trials import Bench, lenient_claim
from verify.running import guard
from verify.running.context import WorkerDiedError
from verify.running.dispatch import Workers
from verify.running.outcome import TargetBrokenError, TargetFailedError
from verify.targets.target import Target

#: For one trial. Enough for code that compiles itself when it is first called.
SECONDS = 30.0
_MOST_TRIALS, _MOST_CRASHES, _MOST_HANGS = 20_000, 12, 2


class ExhaustedError(Exception):
    """No more trials will be made."""


class Lab:
    def __init__(self, target: Target, workers: Workers) -> None:
        self.target, self._workers = target, workers
        self.trials = 0
        #: Why the last trial gave no answer, if it gave none.
        self.failure = ""
        self.deaths: list[str] = []
        self._fatal: set[tuple[str, str]] = set()
        try:
            self.is_class, self.takes_more, self.doc, signatures = self._send(_describe, target)
        except TargetBrokenError as error:
            raise InputError(error.message) from None
        except WorkerDiedError as death:
            raise InputError(f"importing {target.label} {death.cause}") from None
        self.signatures: list[Signature] = [[Parameter(*each) for each in one] for one in signatures]

    def run(self, draft: Draft, trial: Callable[..., Any], *arguments: Any, **stated: Any) -> Any:
        """What ``trial(bench, *arguments)`` returns, or None if the user's code fails in it.

        A stream is judged under its kind's lenient claim, with the changes that are ``stated``.
        """
        hangs = self.deaths.count(WorkerDiedError.HUNG)
        if self.trials >= _MOST_TRIALS or len(self.deaths) >= _MOST_CRASHES or hangs >= _MOST_HANGS:
            raise ExhaustedError
        # Drafts grow a method at a time, so the newest is to blame for a death, whatever the kind.
        bodies = [
            f"{body} {draft.values.get('keys')} {draft.built_from}" for body, _ in draft.methods.values()
        ]
        if (newest := ([str(draft.call), *bodies][-1], repr(arguments))) in self._fatal:
            return None
        self.trials += 1
        claim = lenient_claim(draft, stated) if draft.declared else None
        try:
            answer, self.failure = self._send(_attempt, self.target, draft, claim, trial, arguments)
        except WorkerDiedError as death:
            answer, self.failure = None, death.cause
            self.deaths.append(death.cause)
            self._fatal.add(newest)
        return answer

    def _send(self, function: Callable[..., Any], *arguments: Any) -> Any:
        reply = self._workers.submit(pickle.dumps((function, arguments, SECONDS))).result()
        return json.loads(reply["value"])


def _describe(target: Target) -> tuple[bool, bool, str, list[Signature]]:
    """Whether it is a class, whether it has ``**options``, its docstring and its signatures."""
    code = target.load()
    try:
        inner = guard.call(inspect.unwrap, code)
        takes_more = inspect.isfunction(inner) and bool(inner.__code__.co_flags & inspect.CO_VARKEYWORDS)
        return isinstance(code, type), takes_more, str(code.__doc__ or ""), guard.call(signatures_of, code)
    except TargetFailedError as failure:
        raise InputError(f"reading the signature of {target.label} {failure.detail}") from None


def _attempt(
    target: Target, draft: Draft, claim: Claim | None, trial: Callable[..., Any], arguments: tuple[Any, ...]
) -> tuple[Any, str]:
    names: dict[str, Any] = {"np": np, "copy": copy, draft.subject: target.load()}
    exec(compile(draft.source, "adapter", "exec"), names)
    target.seed_globals(0)
    offered = {name: 1 if name == "seed" else draft.values.get(name) for name in draft.takes}
    build = partial(names[draft.name], **offered)
    bench = Bench(build, draft, claim) if claim else build
    try:
        # A method may take a key for the name of a file, which must not land among the user's own.
        with contextlib.chdir(guard.state.scratch or "."):
            return guard.call(trial, bench, *arguments), ""
    except TargetFailedError as failure:
        return None, re.sub(r" at (adapter|\w*trials\.py):\d+", "", failure.detail)
