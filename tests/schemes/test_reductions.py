import math
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest

from schemes.guarantees import EmbeddingGuarantee, ExactGuarantee, NormGuarantee
from schemes.implications import implication_graph, implied_guarantees, implies
from schemes.norm_reduction import NormReduction, reduce_guarantee
from schemes.validation import ParameterError
from schemes.vectors import SparseVector, norm, tail_norm

L2 = NormGuarantee(p=2, q=2, k=8, factor=1.5, delta=0.1)
L2_L1 = NormGuarantee(p=2, q=1, k=8, factor=2.0, delta=0.1, for_all=True)


@pytest.mark.parametrize(
    ("given", "p", "q", "k", "kept", "factor"),
    [
        (L2, 2, 1, 4, 8, 1 + 2 * 2.5),
        (L2, 1.5, 1.5, 4, 8, 1 + 2 * 4 ** (1 / 6) * 2.5),
        (L2, 1, 1, 4, 8, 1 + 3 * 2**0.5 * 1.5),
        (L2_L1, 1, 1, 8, 8, 7),
        # The old bound 2·σ/√8 is √2·σ/√4 in terms of the halved sparsity.
        (L2_L1, 0.5, 0.5, 4, 8, (1 + 3 * 2**0.75 * 2**0.25) ** 2),
        (replace(L2, p=math.inf, k=9), 2, 2, 4, 8, 1 + 2 * 2 * (1 + 1.5 * 2 / 3)),
    ],
)
def test_the_new_constant_is_the_papers_and_the_quantifier_is_kept(given, p, q, k, kept, factor):
    reduction = reduce_guarantee(given, p=p, q=q)
    new = reduction.guarantee
    assert (new.p, new.q, new.k, reduction.kept) == (p, q, k, kept)
    assert new.factor == pytest.approx(factor)
    assert (new.delta, new.for_all, new.sparse_output) == (given.delta, given.for_all, k == kept)


def hostile_estimates(guarantee, x, rng):
    """Estimates that spend the whole allowed error: everywhere, on false spikes, or hiding true ones."""
    allowed = guarantee.factor * guarantee.k ** (1 / guarantee.p - 1 / guarantee.q)
    allowed *= tail_norm(x, guarantee.k, guarantee.q)
    places = np.arange(x.n)
    for error in (np.ones(x.n), 1.0 * (places >= x.n - guarantee.k), -x.to_dense(), rng.standard_cauchy(x.n)):
        yield x.to_dense() + error * allowed / norm(error, guarantee.p)


@pytest.mark.parametrize("given", [L2, L2_L1, replace(L2, p=math.inf), replace(L2, p=1, q=2, factor=40.0)])
def test_every_implied_guarantee_survives_a_hostile_inner_scheme(given):
    rng, reductions, unprojected = np.random.default_rng(0), implied_guarantees(given, [2, 1.5, 1, 0.5]), 0.0
    assert reductions
    for decay, length in ((0, 9), (0, 17), (0, 200), (0.5, 200), (1, 200), (3, 200)):
        x = SparseVector(4000, np.arange(length), np.arange(1.0, length + 1) ** -decay)
        for estimate in hostile_estimates(given, x, rng):
            assert given.compare(x, estimate).ratio <= 1
            for reduction in reductions:
                assert reduction.guarantee.compare(x, reduction.apply(estimate)).ratio <= 1
                unprojected = max(unprojected, reduction.guarantee.compare(x, estimate).ratio)
    assert unprojected > 1


class Identity:
    def measure(self, x):
        return np.asarray(x)

    def recover(self, y):
        return y


def test_any_object_with_measure_and_recover_can_be_wrapped():
    scheme = NormReduction(Identity(), L2, p=1, q=1, k=1)
    assert scheme.recover(scheme.measure([1.0, -5.0, 0.5, 2.0])).tolist() == [0, -5, 0, 2]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: reduce_guarantee(L2_L1, p=2, q=2), "l2/l1 does not reduce to p=2, q=2"),
        (lambda: reduce_guarantee(L2, p=1, q=2), "does not reduce"),
        (lambda: reduce_guarantee(L2, p=0, q=0), "p=0"),
        (lambda: reduce_guarantee(L2, p=1e-4, q=1e-4), "beyond any float"),
        (lambda: reduce_guarantee(L2, p=1, q=1, k=5), "k=5"),
        (lambda: reduce_guarantee(replace(L2, k=1), p=1, q=1), "halves the sparsity"),
        (lambda: reduce_guarantee(ExactGuarantee(k=2, delta=0.1), p=1, q=1), "must be a NormGuarantee"),
        (lambda: NormReduction(object(), L2, p=1, q=1), "measure and recover"),
        (lambda: NormReduction(Identity(), L2, p=1, q=1).stream(), "no method stream"),
        (lambda: implication_graph([2, -1]), "exponents=-1"),
        (lambda: implied_guarantees(ExactGuarantee(k=2, delta=0.1)), "must be a NormGuarantee"),
        (lambda: implies(L2, EmbeddingGuarantee(eps=0.1, delta=0.1)), "wanted="),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ParameterError, match=message):
        call()


def test_the_graph_is_a_transitive_order_with_the_known_chain():
    graph = implication_graph()
    assert nx.is_directed_acyclic_graph(graph)
    assert set(nx.transitive_closure(graph).edges) == set(graph.edges)
    assert nx.is_path(graph, [(math.inf, 2), (2, 2), (2, 1), (1, 1), (0.5, 0.5)])
    assert not nx.has_path(graph, (2, 1), (2, 2))


def test_implies_agrees_with_the_reductions_and_grants_nothing_stronger():
    for given in (L2, L2_L1):
        assert implies(given, given)
        assert implies(given, ExactGuarantee(k=8, delta=0.1))
        assert not implies(given, ExactGuarantee(k=9, delta=0.1))
        for new in (reduction.guarantee for reduction in implied_guarantees(given)):
            assert implies(given, new)
            assert implies(given, replace(new, k=1, delta=0.5, for_all=False))
            for stronger in ({"factor": new.factor * 0.99}, {"k": new.k + 1}, {"delta": 0.09}):
                assert not implies(given, replace(new, **stronger))
    assert not implies(L2, replace(L2, for_all=True))
    assert not implies(L2, replace(L2, sparse_output=True))
    assert not implies(L2_L1, replace(L2, factor=1e6))


def test_at_sparsity_one_only_corollary_8_applies():
    assert [str(each.guarantee) for each in implied_guarantees(replace(L2_L1, k=1))] == [
        "l1/l1 within 7, 1-sparse output"
    ]
