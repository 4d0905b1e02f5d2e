"""What the exact sketches promise. None of these allows for rounding."""

from dataclasses import dataclass

from schemes.guarantees import Guarantee
from schemes.validation import require_int


@dataclass(frozen=True, kw_only=True)
class F2Guarantee(Guarantee):
    """Recovers vectors over F₂ with at most ``k`` ones. One matrix serves all, except with probability δ."""

    tag = "f2-exact"

    k: int
    #: Whether the scheme can also be built for a given set of ``vectors``, and then recovers each of them.
    any_set: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("k", self.k)

    def __str__(self) -> str:
        return "exact recovery over F₂"


@dataclass(frozen=True, kw_only=True)
class ForestGuarantee(Guarantee):
    """Returns a spanning forest of the edges that remain, except with probability δ."""

    tag = "spanning-forest"

    def __str__(self) -> str:
        return "a spanning forest"
