"""Inputs that may be the hardest for a claim, and how they rank."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from verify.checks.attack import Attack
from verify.checks.closeness import Closeness

# As shares of the allowed mean loss: what is worth more trials, and what makes a close call.
_NEAR, _CLOSE, _CLOSE_TO_AN_AVERAGE = 1 / 20, 1 / 3, 0.8
# Between inputs that look alike, one to which its kind gives a larger share of the sweep is the better bet,
# and one of more than modest length is the worse. Among those answered exactly, the longest modest one leads.
_FAVOUR = 1.25
_MODEST_CALLS = 20_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Contender:
    attack: Attack
    label: str
    excluded_by: str
    share: float
    #: The work of one trial, and the mean loss that the claim allows.
    calls: int
    allowed: float
    closeness: Closeness
    #: The seed of a trial that settles the matter alone.
    refuting_seed: int | None = None

    @classmethod
    def read(cls, family: Attack, data: Mapping[str, Any]) -> "Contender":
        attack = replace(family, **data["attack"])
        return cls(**{**data, "attack": attack, "closeness": Closeness.read(data["closeness"])})

    def data(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in self.__dataclass_fields__},
            "attack": {name: getattr(self.attack, name) for name in ("member", "draw", "place")},
            "closeness": self.closeness.data(),
        }

    def plays(self, attack: Attack) -> bool:
        """Whether that attack is this input, with all its questions."""
        names = ("family", "member", "draw", "place", "window")
        return all(getattr(attack, name) == getattr(self.attack, name) for name in names)

    @cached_property
    def hardness(self) -> float:
        """About what share of the allowed loss its worst question takes."""
        return self.closeness.hardness(average=self.attack.mean is not None) / self.allowed

    @property
    def near(self) -> bool:
        return self.hardness >= _NEAR

    @property
    def close(self) -> bool:
        """Whether it has failed, and may do so too often."""
        return self.closeness.failed and self.hardness >= (
            _CLOSE_TO_AN_AVERAGE if self.attack.mean else _CLOSE
        )

    @property
    def divisible(self) -> bool:
        """Whether one of its questions can be tested alone."""
        return self.closeness.questions > 1 and self.attack.kind.redraws

    @property
    def rank(self) -> tuple[float, ...]:
        hardness = self.hardness
        if self.share > 1:
            hardness *= _FAVOUR
        elif self.calls > _MODEST_CALLS:
            hardness /= _FAVOUR
        return hardness, self.share > 1, self.calls if self.calls <= _MODEST_CALLS else -self.calls


def shortlist(contenders: Sequence[Contender], places: int) -> list[Contender]:
    """The hardest, with the first half of the places kept for close calls.

    Otherwise inputs that stay just inside their bound could crowd out one that fails.
    """
    ranked = sorted(contenders, key=lambda each: each.rank, reverse=True)
    close = [each for each in ranked if each.close][: (places + 1) // 2]
    return [*close, *(each for each in ranked if each not in close)][:places]
