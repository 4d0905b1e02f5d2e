import pytest
from hypothesis import HealthCheck, find, given, settings

from adversaries import strategies
from adversaries.strategies import streams
from schemes.validation import ParameterError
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
    if hasattr(kind, "declared")
    for guarantee in kind.promises
}


@pytest.mark.parametrize("guarantee", KINDS)
def test_every_guarantee_has_streams_of_the_form_that_its_kind_takes(guarantee):
    kind, (make, needed) = KINDS[guarantee], strategies._SPACES[guarantee]
    taken = {"eps", "n", "k", *(option.name for option in kind.options)}
    stated = {name: value for name, value in SIZES.items() if name in taken}
    claim = build_claim(Statement.of({"target": "builtins:object", "guarantee": guarantee, **stated}))
    space, own = kind_of(claim).space(claim), make(**{name: SIZES[name] for name in needed})
    assert (type(own), own.weights, own.strict) == (type(space), space.weights, space.strict)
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
