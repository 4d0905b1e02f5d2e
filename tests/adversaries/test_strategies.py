import pytest
from hypothesis import HealthCheck, find, given, settings

import verify
from adversaries.strategies import streams
from schemes.validation import ParameterError
from tests.support import ROOT
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.kinds.catalogue import kind_of, stated_kinds

SEEDED = settings(
    max_examples=15,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
SIZES = {"eps": 0.2, "phi": 0.3, "n": 50, "k": 4, "capacity": 60, "fp_rate": 0.1}
KINDS = {
    guarantee: kind
    for kind in stated_kinds().values()
    if hasattr(kind, "declared") and kind.declared.inputs
    for guarantee in kind.promises
}


@pytest.mark.parametrize("guarantee", KINDS)
def test_every_guarantee_has_streams_of_the_form_that_its_kind_takes(guarantee):
    kind = KINDS[guarantee]
    taken = {"eps", "n", "k", *(option.name for option in kind.options)}
    stated = {name: value for name, value in SIZES.items() if name in taken}
    claim = build_claim(Statement.of({"target": "builtins:object", "guarantee": guarantee, **stated}))
    space = kind_of(claim).space(claim)
    lengths = []

    @SEEDED
    @given(streams(guarantee, eps=0.2, phi=0.3, n=50, k=4, capacity=60))
    def check(example):
        for updates in example if space.paired else [example]:
            keys = [key for key, _ in updates] if "," in kind.declared.update else updates
            assert all(map(space.holds, keys))
            assert len(set(keys)) <= 60
            lengths.append(len(keys))

    check()
    assert max(lengths) > 3


def test_a_random_program_shrinks_to_the_updates_that_matter():
    updates = streams("count-sketch", eps=0.3, keys="str", family="interleaving")
    found = find(
        updates,
        lambda pairs: any(weight < 0 for _, weight in pairs),
        settings=settings(SEEDED, max_examples=100),
    )
    assert [weight for _, weight in found] == [-1]


@pytest.mark.parametrize(
    ("guarantee", "stated", "told"),
    [
        ("bloom", {}, "guarantee='bloom' is not one of: count-min"),
        ("heavy-hitters", {"eps": 0.1}, "depend on phi"),
        ("sample", {"k": 0}, "k=0"),
        ("distinct", {"capacity": -1}, "capacity=-1"),
        ("rank", {"signs": "negative"}, "signs='negative'"),
        ("filter", {"family": "merges"}, "family='merges' is not one of: loads"),
    ],
)
def test_a_bad_argument_is_named(guarantee, stated, told):
    with pytest.raises(ParameterError, match=told):
        streams(guarantee, **stated)


def test_any_declared_kind_has_streams_with_its_own_families_among_them():
    kind = f"{ROOT / 'examples' / 'sliding_window.py'}:WINDOW"
    bursts = verify.streams(kind, eps=0.25, params={"window": 5}, keys="bytes", family="bursts")
    keys = find(bursts, bool, settings=SEEDED)
    assert (keys[:5], len(set(keys)), type(keys[0])) == (keys[:1] * 5, 8, bytes)
    pairs = find(verify.streams("counter", eps=0.3, family="heavy-keys"), bool, settings=SEEDED)
    assert len(pairs[0]) == 2


@pytest.mark.parametrize(
    ("kind", "stated", "told"),
    [
        ("sketch", {}, "a kind of stream"),
        ("hitters", {}, "--phi"),
        ("reservoir", {"k": 2, "family": "x"}, "'x'"),
    ],
)
def test_a_bad_kind_or_claim_is_named(kind, stated, told):
    with pytest.raises(verify.InputError, match=told):
        verify.streams(kind, **stated)
