"""Streams for curves: one object grows, and is asked at each of some lengths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from adversaries.family import Rng
from adversaries.keys import PLAIN
from adversaries.stream_space import StreamSpace
from adversaries.streams import PEER, Burst, Scenario

#: The i-th key's share falls as i to this power, so the first has about a fifth of a long stream.
_ZIPF_EXPONENT = 1.2
_HELD_ASKED = 16
_SHARDS_A_STEP = 2


@dataclass(frozen=True)
class Staircase:
    style: str = PLAIN
    #: Which keys come: ``new`` ones, keys by ``zipf``'s law, or a number of them ``in turn``.
    order: str = "new"
    keys_in_turn: int = 0
    #: How they reach the object: at once if empty, by ``merges``, or with ``round-trips`` on the way.
    route: str = ""

    @property
    def varies(self) -> bool:
        """Whether each trial needs a scenario of its own."""
        return self.order == "zipf"

    def longest(self, space: StreamSpace, wanted: int) -> int:
        """The most updates, up to those ``wanted``, for which the style has keys."""
        room = space.styles[self.style].room
        if self.order == "new":
            wanted = min(wanted, max(room // self._stride(space) - space.probes, room // 4, 1))
        return min(wanted, space.domain.max_total, space.domain.saturates_at or wanted)

    def scenario(self, space: StreamSpace, counts: Sequence[int], rng: Rng) -> Scenario:
        """It has one burst of questions for each count."""
        roles, room = self._roles(space, counts[-1], rng), space.styles[self.style].room
        stride = self._stride(space)
        unused = roles[-1] + 1 if isinstance(roles, range) else max(roles) + 1
        # What a kind asks in place of a key, such as its quantiles.
        numbers = sorted(next(iter(space.adapt([Burst(0, "ask")]))).numbers) if not space.paired else ()
        bursts: list[Burst] = []
        for start, stop in pairwise([0, *counts]):
            bursts += self._growth(roles[start:stop], 1 + _SHARDS_A_STEP * len(bursts))
            ask = Burst(0, "ask", numbers=numbers)
            if space.keyed:
                twins = max(stop - space.probes, 0) * stride + 1
                absent = range(twins if stride > 1 else unused, room, stride)[: space.probes]
                held = roles[:stop][:: -(-stop // _HELD_ASKED)]
                ask = Burst(0, "ask", (*dict.fromkeys(held), *absent))
            elif space.paired and (lag := space.peer_lag) is not None:
                if caught_up := roles[max(start - lag, 0) : max(stop - lag, 0)]:
                    bursts.append(Burst(PEER, "put", caught_up))
                ask = replace(ask, other=PEER)
            bursts.append(ask)
        return Scenario(tuple(space.adapt(bursts)), self.style)

    def _stride(self, space: StreamSpace) -> int:
        """Where keys come in related groups and a question names one, half are kept back to be asked for."""
        related = space.styles[self.style].group > 1
        return 2 if related and space.keyed and self.order == "new" else 1

    def _roles(self, space: StreamSpace, length: int, rng: Rng) -> Sequence[int]:
        if self.order == "new":
            return range(0, length * self._stride(space), self._stride(space))
        room = space.styles[self.style].room
        most = min(space.reach, max(room - space.probes, room // 2, 1))
        if self.order == "in turn":
            return (np.arange(length) % min(self.keys_in_turn, most)).tolist()
        shares = np.arange(1, most + 1) ** -_ZIPF_EXPONENT
        ranks = rng.choice(most, length, p=shares / shares.sum())
        # Only the keys that come are drawn.
        return np.unique(ranks, return_inverse=True)[1].tolist()  # type: ignore[no-any-return]

    def _growth(self, roles: Sequence[int], shard: int) -> Iterator[Burst]:
        if self.route != "merges":
            yield Burst(0, "put", roles, form="batch")
        else:
            for part in range(min(_SHARDS_A_STEP, len(roles))):
                yield Burst(shard + part, "put", roles[part::_SHARDS_A_STEP], form="batch")
                yield Burst(0, "merge", other=shard + part)
        if self.route == "round-trips":
            yield from (Burst(0, "dump"), Burst(0, "load", other=0))


def usual_staircase(space: StreamSpace) -> Staircase:
    """New keys; or where the answers are about counts, keys that repeat as words do."""
    return Staircase(order="zipf" if space.repeats and space.visible(1e6, 1e6) > 1 else "new")


def hard_staircases(space: StreamSpace) -> Iterator[tuple[str, str, Staircase]]:
    """Each with the family that it belongs to, and a label."""
    usual = usual_staircase(space)
    for label, style in space.styles.items():
        if style.family:
            yield style.family, label, replace(usual, style=label)
    if usual.order == "zipf":
        yield "lengths", "every key new", Staircase()
        for keys in space.crowds:
            yield "repeats", f"{keys:,} keys in turn", Staircase(order="in turn", keys_in_turn=keys)
    elif space.repeats:
        yield "repeats", "keys by Zipf's law", Staircase(order="zipf")
    if space.merges and not space.built_once:
        yield "merges", "each part of the stream merged in from shards", replace(usual, route="merges")
    if space.round_trips and not space.built_once:
        yield "round-trips", "dumped and loaded at each length", replace(usual, route="round-trips")
