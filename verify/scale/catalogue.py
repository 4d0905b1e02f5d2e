"""Which kinds of stream are checked at scale."""

from adversaries.counters import CounterSpace
from adversaries.distinct import DistinctSpace
from adversaries.filters import FilterSpace
from adversaries.hitters import HittersSpace
from adversaries.quantiles import QuantileSpace
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.kinds.stream_engine.setting import Setting
from verify.scale.counts import CounterScale, HittersScale
from verify.scale.declaration import Scale
from verify.scale.distinct import DistinctScale
from verify.scale.filters import FilterScale
from verify.scale.quantiles import QuantileScale

SCALES: dict[type, type[Scale]] = {
    DistinctSpace: DistinctScale,
    FilterSpace: FilterScale,
    CounterSpace: CounterScale,
    HittersSpace: HittersScale,
    QuantileSpace: QuantileScale,
}


def setting_of(claim: Claim) -> Setting:
    kind = kind_of(claim)
    assert isinstance(kind, DeclaredKind)
    return kind.setting(claim)


def scale_of(claim: Claim, batch_cost: float = 1.0, budget: float = 0.0) -> Scale | None:
    """None for a kind that has no long streams."""
    kind = kind_of(claim)
    if not isinstance(kind, DeclaredKind) or kind.declared.space not in SCALES:
        return None
    return SCALES[kind.declared.space](kind.setting(claim), batch_cost, budget)
