"""Sketches of the similarity of two sets, such as MinHash: ``add(key)`` and ``jaccard(other)``."""

from typing import Any

from verify import Moment, Question, StreamKind, near


def _true_index(moment: Moment) -> dict[str, Any]:
    mine, theirs = moment.state.counts.keys(), moment.other.counts.keys()
    common = len(mine & theirs)
    return near([common / (len(mine) + len(theirs) - common)], moment.params["eps"], rounding=1e-9)


SIMILARITY = StreamKind(
    promises={"jaccard": "within ±ε of the two sets' Jaccard index"},
    update="add(key)",
    questions=[Question("jaccard(other)", _true_index, unit="error of the Jaccard index")],
    needs=["eps"],
    flags=["capacity", "key_range"],
    # Several times the hashes that the guarantee calls for. Each update may cost as many steps as those.
    defaults=lambda params: {"capacity": min(max(round(8 / max(params["eps"], 0.01) ** 2), 1000), 10_000)},
    inputs="similarity",
)
