"""What a kind of stream declares in order to be checked at scale."""

from collections.abc import Mapping
from typing import Any, ClassVar

from adversaries.endless_patterns import Pattern, key_patterns, key_room
from adversaries.stream_space import MOST_SWEPT
from verify.kinds.stream_engine.setting import Setting

Recipe = dict[str, Any]


class Scale:
    """One claim's long streams. Work is counted in *calls*, each about one call of a small Python method."""

    #: A class that takes a recipe and a seed, with the methods that ``LongTrial`` calls. Scripts copy it.
    stream: ClassVar[Any]
    #: What a stream's length counts, and the family of its patterns beside the plain one.
    noun: ClassVar[str] = "keys"
    structured: ClassVar[str] = "long-structured"
    #: How many times as long each stop is as the last.
    growth: ClassVar[float] = 2**0.5
    #: Whether adding a key again leaves the truth as it is.
    ignores_repeats: ClassVar[bool] = False
    #: Whether the claim is chiefly about a full object, whose size follows from the capacity.
    fills_up: ClassVar[bool] = False

    def __init__(self, setting: Setting, batch_cost: float = 1.0, budget: float = 0.0) -> None:
        """A key in the quickest form costs ``batch_cost`` calls, and the chief stream may take ``budget``."""
        self.setting, self.claim, self.space = setting, setting.claim, setting.space
        self.batch_cost, self.budget = batch_cost, budget

    @property
    def claimed(self) -> int:
        """The length of the longest stream that the claim is about."""
        return int(self.space.reach)

    @property
    def needed(self) -> bool:
        """Whether the sweep falls short of the claim."""
        return self.claimed > MOST_SWEPT

    @property
    def room(self) -> int:
        """How many distinct keys a trial may use."""
        return key_room(self.claim.domain, self.space.seeded)

    @property
    def length(self) -> int:
        """The longest stream that the domain has room for."""
        return min(self.claimed, self.room, self.claim.domain.max_total)

    @property
    def questions(self) -> list[str]:
        """What is asked at each stop, each to follow a stream's label after a comma. One may be empty."""
        return [""]

    @property
    def object_bytes(self) -> float:
        """The least that an object which keeps the guarantee can take."""
        return 0.0

    def patterns(self, length: int) -> Mapping[str, Pattern]:
        """The plain one first."""
        return key_patterns(self.claim.domain, self.space.seeded, length)

    def shapes(self, length: int) -> Mapping[str, Recipe]:
        """By label, what ``stream`` reads from a recipe. The claim is chiefly about the first."""
        raise NotImplementedError

    def adding(self, recipe: Recipe) -> float:
        """The calls for each place of the stream."""
        return self.batch_cost

    def asking(self, recipe: Recipe, stop: int) -> float:
        """The calls for the questions at a stop."""
        return 100.0

    def probes(self, recipe: Recipe, stop: int) -> int:
        """Where the promise is a rate among the answers of one object: how many a stop samples."""
        return 0
