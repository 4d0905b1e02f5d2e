"""Which kinds of stream are checked at scale, and what their sweep is then about."""

from dataclasses import replace

from adversaries.stream_space import MOST_SWEPT
from verify.claims.claim import Claim
from verify.kinds.catalogue import kind_of
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.kinds.stream_engine.setting import Setting
from verify.running.context import Context
from verify.scale.counts import CounterScale, HittersScale
from verify.scale.declaration import Scale
from verify.scale.distinct import DistinctScale
from verify.scale.filters import FilterScale
from verify.scale.quantiles import QuantileScale

#: By the name of a built-in kind. Their truths are in closed form, and so serve no other.
SCALES: dict[str, type[Scale]] = {
    "distinct": DistinctScale,
    "filter": FilterScale,
    "counter": CounterScale,
    "hitters": HittersScale,
    "quantile": QuantileScale,
}


def setting_of(claim: Claim) -> Setting:
    kind = kind_of(claim)
    assert isinstance(kind, DeclaredKind)
    return kind.setting(claim)


def scale_of(claim: Claim, batch_cost: float = 1.0, budget: float = 0.0) -> Scale | None:
    """None for a kind that has no long streams."""
    scale = None if claim.own_kind else SCALES.get(claim.kind)
    return scale(setting_of(claim), batch_cost, budget) if scale else None


async def swept_claim(claim: Claim, context: Context) -> Claim:
    """A sweep builds thousands of objects and cannot fill a large one, so it builds small ones."""
    scale = scale_of(claim)
    if scale and scale.fills_up and scale.claimed > MOST_SWEPT and await context.call(_is_sized, claim):
        return replace(claim, params=claim.params | {"capacity": MOST_SWEPT})
    return claim


def _is_sized(claim: Claim) -> bool:
    return claim.target.names("capacity")
