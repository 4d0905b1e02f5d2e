"""A kind that a user wrote, as the engine sees it."""

import sys
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from adversaries.family import Family, Member, Rng
from adversaries.stream_search import parts
from schemes.guarantees import Comparison
from verify import user_kind
from verify.claims.claim import Claim
from verify.errors import InputError
from verify.judging import UnusableError
from verify.kinds.answers import require_methods
from verify.kinds.kind import FAILED, Kind
from verify.running.context import slug
from verify.running.outcome import Outcome, TargetBrokenError, TargetFailedError
from verify.scripts.pieces import streams as pieces
from verify.scripts.recipe import Recipe
from verify.serial import key_data, read_key
from verify.stream_kind import StreamKind
from verify.targets.describing import describe_calls
from verify.targets.players import player_for

_LOOKS = 4
_MOST_SINGLY = 100


@dataclass(frozen=True)
class Steps:
    steps: tuple[user_kind.Step, ...]
    #: Whether steps were dropped from what a family drew, so that the judge may refuse them.
    altered: bool = False


def place_of(kind: user_kind.Kind | StreamKind) -> str:
    """``file.py:NAME`` for a kind that has a name at the top of a file. Its functions' file comes first."""
    function = kind.judge if isinstance(kind, user_kind.Kind) else kind.questions[0].truth
    for module in (sys.modules.get(getattr(function, "__module__", "")), *sys.modules.values()):
        names = getattr(module, "__dict__", {})
        if names.get("__file__") and (name := next((key for key in names if names[key] is kind), None)):
            return f"{names['__file__']}:{name}"
    raise InputError("a kind must have a name at the top of a file; or say 'file.py:NAME'")


@contextmanager
def blaming_the_kind(label: str, what: str) -> Iterator[None]:
    """A mistake in a user's kind is an error, and never the target's fault."""
    try:
        yield
    except (UnusableError, TargetBrokenError):
        raise
    except Exception as error:
        told = f"{what} of the kind {label}".rstrip() + f" raised {type(error).__name__}: {error}"
        raise TargetBrokenError(told, "".join(traceback.format_exception(error))) from None


class OwnKind(Kind[Steps]):
    instance_type = Steps

    def __init__(self, written: user_kind.Kind, label: str) -> None:
        self._written, self._label = written, label
        self.methods, self.needs = tuple(written.methods), tuple(written.needs)
        self.promises = {written.guarantee: ""}
        self._names = [method.partition("(")[0] for method in self.methods]
        self._paired = {
            name for name, text in zip(self._names, self.methods, strict=True) if text.endswith("(other)")
        }

    def _theirs(self, what: str, function: Callable[[], Any]) -> Any:
        with blaming_the_kind(self._label, what):
            return function()

    def families(self, claim: Claim) -> Sequence[Family[Steps]]:
        def draw(source: user_kind.Draw, rng: Rng) -> Steps:
            return Steps(self._theirs("a family", lambda: tuple(map(self._plain, source(rng)))))

        def listed() -> list[Family[Steps]]:
            return [
                Family(
                    slug(name),
                    "",
                    tuple(Member(label, partial(draw, each)) for label, each in members.items()),
                )
                for name, members in self._written.families(dict(claim.params)).items()
            ]

        found: list[Family[Steps]] = self._theirs("`families`", listed)
        if not any(family.members for family in found):
            raise InputError(f"the kind {self._label} has no family with a member")
        return [family for family in found if family.members]

    def _plain(self, step: Sequence[Any]) -> user_kind.Step:
        plain = tuple(item.item() if isinstance(item, np.generic) else item for item in step)
        if len(plain) < 2 or type(plain[0]) is not int or plain[1] not in self._names:
            raise ValueError(f"{step!r} must be an object's number, one of {self._names} and its arguments")
        if not all(item is None or isinstance(item, int | float | str | bytes) for item in plain):
            raise ValueError(f"the arguments in {step!r} must be numbers, text or bytes")
        return plain

    def _answers(self, claim: Claim, instance: Steps, seed: int) -> list[Any]:
        player = player_for(claim.target, claim.params, self._names)
        try:
            return pieces.answers_to(player, instance.steps, self._paired, seed)
        except UnusableError as unusable:
            raise TargetFailedError(unusable.args[0].cause, unusable.args[0].detail) from None
        finally:
            player.clear()

    def trial(self, claim: Claim, instance: Steps, seed: int) -> Outcome:
        answers = self._answers(claim, instance, seed)

        def judged() -> tuple[float, float]:
            error, allowed = self._written.judge(dict(claim.params), instance.steps, answers)
            return float(error), float(allowed)

        try:
            error, allowed = self._theirs("the judge", judged)
        except TargetBrokenError:
            if instance.altered:
                return Outcome(loss=0)
            raise
        if error != error:
            raise TargetFailedError("returned NaN or infinity")
        ratio = Comparison.of(abs(error), allowed).ratio
        if ratio <= 1:
            return Outcome(loss=0, ratio=ratio, error=error)
        return Outcome(
            loss=1,
            ratio=ratio,
            error=error,
            cause="error above the bound",
            detail=f"error {abs(error):.3g}, allowed {allowed:.3g}",
        )

    def behaviour(self, claim: Claim, seed: int) -> object:
        require_methods(claim, claim.call(seed), *self.methods)
        members = [member for family in self.families(claim) for member in family.members]
        looks = members[:: max(len(members) // _LOOKS, 1)]
        try:
            played = [self._answers(claim, member.draw(np.random.default_rng(0)), seed) for member in looks]
        except TargetFailedError:
            return FAILED
        return [[answer for answer in answers if " at 0x" not in repr(answer)] for answers in played]

    def calls(self, claim: Claim, instance: Steps) -> int:
        return max(len(instance.steps), 1)

    def usual(self, claim: Claim) -> Sequence[Member[Steps]]:
        families = self.families(claim)
        return next((family for family in families if family.name == "random"), families[0]).members

    def error_unit(self, claim: Claim) -> tuple[str, float]:
        return "error", 1.0

    def stream_length(self, member: Member[Steps]) -> int:
        """The steps of one draw, but for those that ask what its last step does."""
        steps = member.draw(np.random.default_rng(0)).steps
        return max(sum(step[1] != steps[-1][1] for step in steps), 1)

    def mutate(self, claim: Claim, instance: Steps, rng: Rng) -> Steps | None:
        kept = rng.random(len(instance.steps)) >= rng.choice([0.05, 0.3])
        return Steps(
            (
                *(step for step, keep in zip(instance.steps[:-1], kept, strict=False) if keep),
                instance.steps[-1],
            ),
            True,
        )

    def simplify(self, claim: Claim, instance: Steps) -> Iterator[Steps]:
        """Without some of the keys, and then without some of the steps. The last step always stays."""
        *steps, last = instance.steps
        keys = list(dict.fromkeys(step[2] for step in steps if len(step) > 2 and step[1] not in self._paired))
        for part in parts(len(keys) if len(keys) < len(steps) else 0):
            gone = {keys[place] for place in part}
            yield Steps(
                (*(s for s in steps if s[1] in self._paired or not gone.intersection(s[2:3])), last), True
            )
        for part in parts(len(steps), singly=_MOST_SINGLY):
            yield Steps((*steps[: part.start], *steps[part.stop :], last), True)

    def recipe(self, claim: Claim, instance: Steps, seed: int) -> Recipe:
        return Recipe(
            pieces.play_own, instance.steps, {"methods": self._names, "take_an_object": sorted(self._paired)}
        )

    def describe(self, claim: Claim, instance: Steps) -> str:
        return describe_calls(pieces.as_calls(instance.steps, self._paired))

    def write(self, instance: Steps) -> dict[str, Any]:
        return {"steps": [list(map(key_data, step)) for step in instance.steps], "altered": instance.altered}

    def read(self, data: Mapping[str, Any]) -> Steps:
        return Steps(tuple(tuple(map(read_key, step)) for step in data["steps"]), data["altered"])
