"""Kinds of stream whose answers are right or wrong."""

from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Number

import numpy as np

from adversaries.stream_space import Builder
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.kinds.answers import read_keys
from verify.kinds.stream import StreamKind
from verify.kinds.stream_trials import Asked, Fault
from verify.running.outcome import TargetFailedError


class ExactKind(StreamKind):
    """A kind whose answers are right or wrong, with no scale between."""

    exact = True

    @abstractmethod
    def wrong(self, claim: Claim, asked: Asked) -> Fault | None: ...

    def ratios(self, claim: Claim, asked: Asked) -> Sequence[float]:
        return [2.0 * bool(self.wrong(claim, asked))]

    def fault(self, claim: Claim, asked: Asked, place: int) -> Fault:
        return self.wrong(claim, asked) or Fault("", "")


class ListingKind(ExactKind):
    """A kind whose answer is a list of keys."""

    watched = True

    def traits(self, claim: Claim) -> Sequence[str]:
        found = super().traits(claim)
        with suppress(TargetFailedError):  # A failed trial, which the trials will count.
            self._require_keys_as_given(replace(claim, traits=(*claim.traits, *found)))
        return found

    def _require_keys_as_given(self, claim: Claim) -> None:
        """A library that returns text as bytes is not wrong; its adapter is."""
        script = Builder(space := self.space(claim))
        script.put(script.fresh(1))
        script.ask()
        stream = space.stream(script.script(), np.random.default_rng(0))
        key = stream.keys[0]
        for asked in filter(None, self.asked(claim, stream, 0, self.player(claim))):
            for listed in read_keys(asked.answers[0], "keys"):
                if not isinstance(listed, Number if isinstance(key, int) else type(key)):
                    raise InputError(
                        f"{claim.target.label} was given the key {key!r} and lists {listed!r:.60}, of "
                        "another type; convert it back in an adapter, or state other --keys"
                    )
