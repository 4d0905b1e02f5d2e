"""The spaces of streams that have hard inputs of their own, by the name that a kind's ``inputs`` gives."""

from adversaries.counters import CounterSpace
from adversaries.distinct import DistinctSpace
from adversaries.filters import FilterSpace
from adversaries.hitters import HittersSpace
from adversaries.one_sparse import OneEntrySpace, SparsityTestSpace
from adversaries.overlaps import SimilaritySpace
from adversaries.quantiles import QuantileSpace
from adversaries.reconcilers import ReconcilerSpace
from adversaries.reservoirs import ReservoirSpace
from adversaries.samplers import SamplerSpace
from adversaries.stream_space import StreamSpace

SPACES: dict[str, type[StreamSpace]] = {
    "": StreamSpace,
    "counter": CounterSpace,
    "sampler": SamplerSpace,
    "hitters": HittersSpace,
    "distinct": DistinctSpace,
    "filter": FilterSpace,
    "quantile": QuantileSpace,
    "reconciler": ReconcilerSpace,
    "similarity": SimilaritySpace,
    "reservoir": ReservoirSpace,
    "one-sparse": OneEntrySpace,
    "one-sparse-test": SparsityTestSpace,
}
