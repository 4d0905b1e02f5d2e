"""All the families of a space of streams, in the order in which they run."""

from collections.abc import Iterable, Mapping
from itertools import chain

from adversaries import deployment, laws, overlaps, sweeps
from adversaries.family import Family, Member
from adversaries.stream_space import StreamSpace
from adversaries.streams import Stream


def attacks_of(space: type[StreamSpace]) -> dict[str, str]:
    """What each family attacks that a space of this type may have."""
    return {**(space.attacks or sweeps.ATTACKS), **deployment.ATTACKS}


def families_of(
    space: StreamSpace, more: Mapping[str, Iterable[Member[Stream]]] = {}
) -> list[Family[Stream]]:
    """Those that have members. ``more`` come first, and join any family of the same name."""
    first = {name: tuple(members) for name, members in more.items()}
    own = {name: tuple(members) for name, members in space.own_members().items()}
    attacks = dict.fromkeys(more, "") | attacks_of(type(space))
    if space.paired and space.any_overlap:
        own["overlaps"] = tuple(overlaps.members(space))
        attacks = {**overlaps.ATTACKS, **attacks}
    hardest = [*chain(*first.values(), *(own.get(name, ()) for name in space.hardest))]
    offered = {**sweeps.shared_members(space), **own, "sharded": laws.sharded(space, hardest)}
    offered["objects"] = chain(offered["objects"], laws.interrupted(space, hardest))
    found = {name: (*first.get(name, ()), *offered.get(name, ())) for name in attacks}
    swept = [each for name in found if name not in ("sharded", "carried") for each in found[name]]
    found |= {name: (*first.get(name, ()), *late) for name, late in deployment.members(space, swept).items()}
    # Only a missing merge is worth a mention.
    return [
        Family(name, attacks[name], members, space.why_no_merges)
        for name, members in found.items()
        if members or name == "merges"
    ]
