"""Graph sketches, with ``insert(u, v)``, ``delete(u, v)``, ``merge(other)`` and ``forest() -> edges``."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from adversaries.family import Family, Rng
from adversaries.graphs import MOST_TOUCHED, EdgeStream, graph_families, mutate_edges, simpler_edges
from schemes.discrete.guarantees import ForestGuarantee
from schemes.vectors import Ints
from verify.claims.claim import Claim
from verify.kinds.answers import require_methods, wrong_form
from verify.kinds.kind import Kind
from verify.kinds.of_schemes.pairs import Pair, pair_contracts
from verify.running import guard
from verify.running.outcome import Outcome

#: A trial on a graph of more steps than this is dear.
_SMALL = 1000


def _fed(claim: Claim, steps: Ints, seed: int) -> Any:
    return _feed(claim.call(seed), steps)


def _feed(sketch: Any, steps: Ints) -> Any:
    def feed() -> None:
        for u, v, sign in zip(*steps.T.tolist(), strict=True):
            (sketch.insert if sign > 0 else sketch.delete)(u, v)

    guard.call(feed)
    return sketch


@lru_cache(maxsize=1)
def _reference(stream: EdgeStream) -> tuple[Any, int]:
    """The graph that remains, and the number of edges in each of its spanning forests."""
    import networkx as nx

    graph = nx.Graph(zip(*stream.edges.T.tolist(), strict=True))
    return graph, len(graph) - nx.number_connected_components(graph)


def _fault(stream: EdgeStream, edges: Sequence[tuple[int, int]]) -> tuple[str, str] | None:
    import networkx as nx

    graph, size = _reference(stream)
    for u, v in edges:
        if not graph.has_edge(u, v):
            return (
                "returned an edge that is not there",
                f"returned the edge ({u}, {v}), which is not in the graph",
            )
    forest = nx.Graph(iter(edges))
    if len(edges) > len(forest) - nx.number_connected_components(forest):
        return "returned a cycle", f"the {len(edges):,} edges returned hold a cycle or a repeat"
    if len(edges) < size:
        return "left a component split", f"returned {len(edges):,} edges, and a spanning forest has {size:,}"
    return None


def _state(sketch: Any, steps: Ints) -> list[Any]:
    return [
        np.asarray(guard.call(sketch.vertex_state, v)).tolist() for v in np.unique(steps[:, :2])[:64].tolist()
    ]


def _undone(steps: Ints) -> Ints:
    return np.column_stack([steps[::-1, :2], -steps[::-1, 2]])


def _merges(claim: Claim, pair: Pair[EdgeStream]) -> str:
    steps = pair.first.steps
    total, shard = claim.call(pair.seed), _fed(claim, steps, pair.seed)
    before = _state(shard, steps)
    guard.call(total.merge, shard)
    if _state(total, steps) != before:
        return "an empty sketch that has merged another differs from it"
    _feed(total, _undone(steps))
    return "" if _state(shard, steps) == before else "a merge, or an update of the sum, changed the argument"


def _deletes(claim: Claim, pair: Pair[EdgeStream]) -> str:
    steps = pair.first.steps
    emptied = _feed(_fed(claim, steps, pair.seed), _undone(steps))
    same = _state(emptied, steps) == _state(claim.call_again(pair.seed), steps)
    return "" if same else "a sketch whose every step was undone differs from a new one"


def _repeatable(claim: Claim, pair: Pair[EdgeStream]) -> str:
    steps = pair.first.steps
    sketch = _fed(claim, steps, pair.seed)
    before = _state(sketch, steps)
    guard.call(sketch.forest)
    if _state(sketch, steps) != before:
        return "forest changed the sketch"
    _fed(claim, pair.second.steps, pair.seed + 1)
    same = _state(sketch, steps) == before == _state(_feed(claim.call_again(pair.seed), steps), steps)
    return "" if same else "one stream and seed gave two sketches, once another object was in use"


_LAWS = {
    "merges": ("a merge adds its argument, and leaves it alone", _merges),
    "deletes": ("a deletion undoes an insertion", _deletes),
    "repeatable": ("the state repeats under one seed, and forest leaves it alone", _repeatable),
}


class GraphKind(Kind[EdgeStream]):
    """Costs are ``vertices`` times the largest ``vertex_state(v)`` among the ends of the first edge."""

    guarantee_types = (ForestGuarantee,)
    instance_type = EdgeStream
    contracts = pair_contracts(EdgeStream, _LAWS, lambda claim, stream: 0 < len(stream.steps) < _SMALL)

    def families(self, claim: Claim) -> Sequence[Family[EdgeStream]]:
        return graph_families(claim.params["vertices"])

    def trial(self, claim: Claim, instance: EdgeStream, seed: int) -> Outcome:
        cut = len(instance.steps) - instance.merged
        sketch = _fed(claim, instance.steps[:cut], seed)
        if instance.merged:
            guard.call(sketch.merge, _fed(claim, instance.steps[cut:], seed))
        answer = guard.call(sketch.forest)
        try:
            edges = [(int(u), int(v)) for u, v in answer]
        except (TypeError, ValueError):
            raise wrong_form("a sequence of edges", answer) from None
        states = [
            np.asarray(guard.call(sketch.vertex_state, v))
            for v in instance.steps[:1, :2].ravel().tolist() or [0]
        ]
        words = claim.params["vertices"] * max(state.size for state in states)
        width = max(int(np.abs(state).max(initial=0)) for state in states).bit_length() + 1
        costs = {"measurements": words, "bits": words * width}
        if fault := _fault(instance, edges):
            return Outcome(loss=1, cause=fault[0], detail=fault[1], costs=costs)
        return Outcome(loss=0, costs=costs)

    def describe(self, claim: Claim, instance: EdgeStream) -> str:
        return str(instance)

    def behaviour(self, claim: Claim, seed: int) -> object:
        sketch = claim.call(seed)
        require_methods(
            claim, sketch, "insert(u, v)", "delete(u, v)", "merge(other)", "forest()", "vertex_state(v)"
        )
        guard.call(sketch.insert, 0, 1)
        return np.asarray(guard.call(sketch.vertex_state, 0)).tolist()

    def length(self, claim: Claim) -> int:
        return math.comb(claim.params["vertices"], 2)

    def memory(self, claim: Claim) -> float:
        touched = min(1.0, MOST_TOUCHED / claim.params["vertices"])
        return float(8 * 2 * touched * claim.limits.get("measurements", 0))

    def mutate(self, claim: Claim, instance: EdgeStream, rng: Rng) -> EdgeStream | None:
        # A few edges more or fewer change nothing in a graph of full size, and its trials are dear.
        return mutate_edges(instance, rng) if len(instance.steps) < _SMALL else None

    def simplify(self, claim: Claim, instance: EdgeStream) -> Iterator[EdgeStream]:
        return simpler_edges(instance)
