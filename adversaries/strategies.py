"""The families as Hypothesis strategies, for property tests of your own.

>>> from hypothesis import find
>>> x = find(signals(n=64, k=3, family="exact-ties"), lambda x: x.any())
>>> x.shape
(64,)
"""

from collections.abc import Sequence

import numpy as np
from hypothesis import strategies as st

from adversaries.counters import CounterSpace
from adversaries.family import Domain, Family, Instance
from adversaries.keys import Key
from adversaries.samplers import SamplerSpace
from adversaries.signals import signal_families
from adversaries.space import SignalSpace
from adversaries.stream_families import families_of
from adversaries.stream_space import StreamSpace
from adversaries.streams import Stream
from schemes.validation import require_choice, require_real
from schemes.vectors import Floats, SparseVector

__all__ = ["counter_updates", "sampler_updates", "signals"]

Updates = list[tuple[Key, int]]

_MOST_UPDATES = 2000


def signals(
    *,
    n: int,
    k: int,
    eps: float = 0.25,
    p: float = 2.0,
    exactly_sparse: bool = False,
    scale: tuple[float, float] = Domain.scale,
    family: str | None = None,
) -> st.SearchStrategy[Floats]:
    """Dense arrays of length ``n`` that are hard for (1+``eps``)-approximate ℓp recovery of ``k`` entries."""
    space = SignalSpace(n=n, k=k, eps=eps, p=p, exactly_sparse=exactly_sparse, domain=Domain(scale=scale))
    return from_families(signal_families(space), family).map(SparseVector.to_dense)


def counter_updates(
    *,
    eps: float,
    signed: bool = False,
    keys: str = "int",
    max_total: int = Domain.max_total,
    family: str | None = None,
) -> st.SearchStrategy[Updates]:
    """Lists of ``(key, weight)`` that are hard for a Count-Min, or with ``signed`` for a Count-Sketch."""
    domain = Domain(keys=keys, max_total=max_total)
    space = CounterSpace(
        eps=require_real("eps", eps, high=1),
        euclidean=signed,
        strict=not signed,
        weights="signed" if signed else "counts",
        domain=domain,
    )
    return _updates(space, families_of(space), family)


def sampler_updates(
    *, n: int, max_total: int = Domain.max_total, family: str | None = None
) -> st.SearchStrategy[Updates]:
    """Lists of ``(index, weight)`` that are hard for an ℓ0 sampler over ``n`` coordinates."""
    space = SamplerSpace(n=n, domain=Domain(max_total=max_total))
    return _updates(space, families_of(space), family)


def from_families(
    families: Sequence[Family[Instance]], name: str | None = None
) -> st.SearchStrategy[Instance]:
    usable = {family.name: family for family in families if family.members}
    chosen = list(usable.values()) if name is None else [usable[require_choice("family", name, usable)]]
    members = st.sampled_from([member for family in chosen for member in family.members])
    return st.builds(
        lambda member, seed: member.draw(np.random.default_rng(seed)), members, st.integers(0, 2**32)
    )


def _updates(
    space: StreamSpace, families: Sequence[Family[Stream]], name: str | None
) -> st.SearchStrategy[Updates]:
    """A property test runs a hundred examples, so the longest sweeps are cut short."""
    most = max(_MOST_UPDATES, space.needed) if isinstance(space, CounterSpace) else _MOST_UPDATES

    def updates(stream: Stream) -> Updates:
        first = next((burst.object for burst in stream.scenario.bursts if burst.action == "put"), 0)
        return stream.updates(first)[:most]

    return from_families(families, name).map(updates)
