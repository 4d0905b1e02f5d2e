"""Sketches of the similarity of two sets, such as MinHash: ``add(key)`` and ``jaccard(other)``."""

from dataclasses import dataclass
from typing import Any

from adversaries.overlaps import SimilaritySpace
from schemes.guarantees import DEFAULT_RTOL, Guarantee
from schemes.validation import require_real
from verify.claims.options import CAPACITY, DEFAULT_CAPACITY, KEY_RANGE
from verify.streams.declaration import Moment, Question, StreamKind
from verify.streams.judging import near


@dataclass(frozen=True, kw_only=True)
class JaccardGuarantee(Guarantee):
    """Within ±ε of the two sets' Jaccard index."""

    tag = "jaccard"
    eps: float

    def __post_init__(self) -> None:
        super().__post_init__()
        require_real("eps", self.eps, high=1)


def _true_index(moment: Moment) -> dict[str, Any]:
    mine, theirs = moment.state.counts.keys(), moment.other.counts.keys()
    common = len(mine & theirs)
    return near([common / (len(mine) + len(theirs) - common)], moment.params["eps"], rounding=DEFAULT_RTOL)


SIMILARITY = StreamKind(
    promises={"jaccard": "within ±ε of the two sets' Jaccard index"},
    update="add(key)",
    questions=[Question("jaccard(other)", _true_index, unit=lambda claim: "error of the Jaccard index")],
    guarantee_types=(JaccardGuarantee,),
    guarantee=lambda name, params: JaccardGuarantee(eps=params.eps, delta=params.delta),
    options=(CAPACITY, KEY_RANGE),
    # Several times the hashes that the guarantee calls for. Each update may cost as many steps as those.
    defaults=lambda params: {"capacity": min(max(round(8 / params.eps**2), 1000), DEFAULT_CAPACITY)},
    space=SimilaritySpace,
    space_fields=lambda claim: {"capacity": claim.params.capacity},
)
