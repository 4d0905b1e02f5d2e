"""What one trial found."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any


# Not frozen only because that would take five times as long to build, once for every trial.
@dataclass(kw_only=True)
class Outcome:
    #: 0 if the guarantee was kept and 1 if not; for many questions to one object, the mean of their losses.
    loss: float
    #: For many questions, the loss of each, and the number of the worst. They stay on the worker.
    losses: Any = None
    question: int | None = None
    #: And the error over bound of each, which stays there too.
    ratios: Any = None
    #: Error over bound, which steers the search. A guarantee with no such scale leaves it None.
    ratio: float | None = None
    #: The error with its sign, in the kind's ``error_unit``, where that does not follow from the ratio.
    error: float | None = None
    #: For a failure: its sort without figures ("error above the bound"), and the figures.
    cause: str = ""
    detail: str = ""
    traceback: str = ""
    #: A flag that would make this failure acceptable, such as a larger ``--rtol``.
    excused_by: str = ""
    #: Whether a part of the guarantee that must always hold was broken.
    refutes: bool = False
    #: Whether the target only took one key or coordinate for another, as a fixed hash may by bad luck.
    confused: bool = False
    #: Whether the trial took its worker down, by a crash or a hang.
    fatal: bool = False
    #: Whether the target raised, or gave an answer that could not be read.
    unanswered: bool = False
    #: Resources as counted from outside the scheme, by the names in ``Claim.limits``.
    costs: Mapping[str, float] = field(default_factory=dict)


class TargetFailedError(Exception):
    """The target raised, hung or gave an unusable answer. The trial has failed, and the run goes on."""

    #: How many there have been in this process, however they were handled.
    count = 0

    def __init__(self, cause: str, detail: str = "", traceback: str = "") -> None:
        TargetFailedError.count += 1
        super().__init__(cause, detail, traceback)
        self.cause, self.detail, self.traceback = cause, detail or cause, traceback

    def __str__(self) -> str:
        return self.detail

    @property
    def outcome(self) -> Outcome:
        return Outcome(
            loss=1.0, cause=self.cause, detail=self.detail, traceback=self.traceback, unanswered=True
        )


class ImpossibleAnswerError(TargetFailedError):
    """An unusable answer that no bad luck could give, so that one witness refutes the claim."""

    @property
    def outcome(self) -> Outcome:
        return replace(super().outcome, refutes=True)


class TargetBrokenError(Exception):
    """The target cannot be imported or built, so its check cannot run."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message, traceback)
        # Not called `traceback`, which pebble overwrites on the way out of a worker.
        self.message, self.target_traceback = message, traceback
