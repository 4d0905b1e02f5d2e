"""The families as Hypothesis strategies, for property tests of your own.

>>> from hypothesis import find
>>> x = find(signals(n=64, k=3, family="exact-ties"), lambda x: x.any())
>>> x.shape
(64,)
>>> find(streams("distinct", keys="bytes", family="special-keys"), lambda keys: b"" in keys)[0]
b''
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from hypothesis import strategies as st

from adversaries import laws
from adversaries.counters import CounterSpace
from adversaries.dials import dialled
from adversaries.family import Domain, Family, Instance, Member
from adversaries.filters import FilterSpace
from adversaries.keys import Key
from adversaries.signals import signal_families
from adversaries.space import SignalSpace
from adversaries.stream_catalogue import SPACES
from adversaries.stream_families import families_of
from adversaries.stream_space import Builder, StreamSpace
from adversaries.streams import Stream
from schemes.validation import require_choice, require_int, require_real
from schemes.vectors import Floats

__all__ = ["counter_updates", "sampler_updates", "signals", "streams"]

Updates = list[tuple[Key, int]]

_MOST_UPDATES, _CAPACITY = 2000, 1000
_GENERATORS = st.integers(0, 2**32).map(np.random.default_rng)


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
    members = st.sampled_from([member for _, member in _members(signal_families(space), family)])
    return st.builds(lambda member, rng: member.draw(rng).to_dense(), members, _GENERATORS)


def streams(
    guarantee: str,
    *,
    eps: float | None = None,
    phi: float | None = None,
    n: int | None = None,
    k: int | None = None,
    capacity: int | None = None,
    keys: str = "int",
    key_range: tuple[int, int] | None = None,
    max_total: int = Domain.max_total,
    scale: tuple[float, float] = Domain.scale,
    signs: str = "any",
    family: str | None = None,
) -> st.SearchStrategy[Any]:
    """Streams that are hard for a sketch with this guarantee, named as ``--guarantee`` names it.

    An example is a list of what the sketch's update takes: ``(key, weight)`` pairs, keys or values. For
    ``difference`` and ``jaccard`` it is a pair of such lists, one for each of two sketches.

    Parameters
    ----------
    eps, phi, n, k
        The counters need ``eps``, ``heavy-hitters`` needs ``phi`` and ``eps``, ``l0-sample`` needs ``n``, and
        ``difference`` and ``sample`` need ``k``. A guarantee that has no need of one ignores it.
    capacity
        The most distinct keys, or values, in a list. Where an update has no weight, the default is 1,000.
    keys, key_range, max_total, scale, signs
        The domain, as the flags of these names state it.
    family
        Keeps to one family of ``sparsecheck list``.
    """
    spaces = {name: space for space in SPACES.values() for name in space.guarantees}
    make = spaces[require_choice("guarantee", guarantee, spaces)]
    stated, params = {"eps": eps, "phi": phi, "n": n, "k": k, "fp_rate": 0.1}, {}
    for name in make.needs:
        require = require_int if name in ("n", "k") else partial(require_real, high=1)
        params[name] = None if stated[name] is None else require(name, stated[name])
    if capacity is None and make.weight_choices[0] == "unit":
        capacity = _CAPACITY
    sizes = {} if capacity is None else {"capacity": require_int("capacity", capacity)}
    signs = require_choice("signs", signs, ("any", "positive"))
    domain = Domain(keys=keys, key_range=key_range, max_total=max_total, scale=scale, signs=signs)
    space = make.stated(guarantee, params, domain, **sizes)
    return streams_of(space, families_of(space), family)


def streams_of(
    space: StreamSpace, families: Sequence[Family[Stream]], name: str | None
) -> st.SearchStrategy[Any]:
    """As ``streams``, from the family of this name or from all."""

    @st.composite
    def drawn(draw: st.DrawFn) -> Stream:
        family, member = draw(members)
        if family != laws.OF_PROGRAMS:
            return member.draw(draw(_GENERATORS))
        # The user's own run of Hypothesis draws these steps, and so can shrink them.
        steps = draw(st.lists(dialled(laws.Step.of), max_size=60))
        laws.take_steps(builder := Builder(space), steps, draw(st.integers(1, min(space.top, 200))), 1)
        return space.stream(builder.scenario(), draw(_GENERATORS))

    members = st.sampled_from(_members(families, name))
    return drawn().map(partial(_as_lists, space)).filter(partial(_fits, space))


def counter_updates(
    *,
    eps: float,
    signed: bool = False,
    keys: str = "int",
    max_total: int = Domain.max_total,
    family: str | None = None,
) -> st.SearchStrategy[Updates]:
    """The ``streams`` of ``count-min``, or with ``signed`` those of ``count-sketch``."""
    guarantee = "count-sketch" if signed else "count-min"
    return streams(guarantee, eps=eps, keys=keys, max_total=max_total, family=family)


def sampler_updates(
    *, n: int, max_total: int = Domain.max_total, family: str | None = None
) -> st.SearchStrategy[Updates]:
    """The ``streams`` of ``l0-sample``: lists of ``(index, weight)`` over ``n`` coordinates."""
    return streams("l0-sample", n=n, max_total=max_total, family=family)


def _members(families: Sequence[Family[Instance]], name: str | None) -> list[tuple[str, Member[Instance]]]:
    """Those of the named family, or of all, each with its family's name."""
    usable = {family.name: family for family in families if family.members}
    chosen = usable if name is None else [require_choice("family", name, usable)]
    return [(each, member) for each in chosen for member in usable[each].members]


def _as_lists(space: StreamSpace, stream: Stream) -> Any:
    bursts = stream.scenario.bursts
    if space.paired:
        pairs = [(burst.object, burst.other) for burst in bursts if burst.other is not None] or [(0, 1)]
        return tuple([key for key, _ in stream.updates(number)] for number in pairs[-1])
    # A property test runs a hundred examples, so the longest sweeps are cut short.
    most = max(_MOST_UPDATES, space.needed if isinstance(space, CounterSpace) else space.capacity or 0)
    updates = stream.updates(next((burst.object for burst in bursts if burst.action == "put"), 0))[:most]
    return updates if space.weighted else [key for key, _ in updates]


def _fits(space: StreamSpace, example: Any) -> bool:
    """A check overfills a filter to see how it refuses, but no promise holds of that."""
    return not isinstance(space, FilterSpace) or len(set(example)) <= space.reach
