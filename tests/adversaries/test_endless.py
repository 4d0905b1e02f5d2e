import numpy as np
import pytest

from adversaries.endless import Keys, Values
from adversaries.endless_patterns import key_patterns, key_room, value_patterns
from adversaries.family import Domain
from adversaries.keys import PLAIN, KeySpace

COUNT = 70_000


@pytest.mark.parametrize(
    ("keys", "key_range"),
    [
        ("int", None),
        ("int", (-7, 2**17)),
        ("int", (1, 2**32 - 1)),
        ("int", (0, 2**64 - 1)),
        ("int", (-(2**40), -(2**39))),
        ("str", None),
        ("str", (1, 5)),
        ("bytes", (20, 24)),
    ],
)
def test_keys_are_distinct_inside_the_domain_and_the_same_in_any_blocks(keys, key_range):
    patterns = key_patterns(Domain(keys=keys, key_range=key_range), True, COUNT)
    assert next(iter(patterns)) == PLAIN
    for label, pattern in patterns.items():
        whole, part = Keys(pattern, 3).between(0, COUNT), Keys(pattern, 3).between(9_999, 33_000)
        if keys == "int":
            whole, part = whole.tolist(), part.tolist()
        assert len(set(whole)) == COUNT, label
        assert part == whole[9_999:33_000], label
        size = None if keys == "int" else len
        assert all(map(KeySpace(keys, key_range).holds, (min(whole, key=size), max(whole, key=size)))), label


def test_two_draws_for_a_target_without_a_seed_share_few_keys():
    domain = Domain(key_range=(0, 2**20 - 1))
    needed = key_room(domain, seeded=False)
    assert not key_patterns(domain, False, needed + 1)
    for label, pattern in key_patterns(domain, False, needed).items():
        draws = [Keys(pattern, seed).between(0, needed) for seed in range(12)]
        shared = [len(np.intersect1d(draws[0], other, assume_unique=True)) / needed for other in draws[1:]]
        assert np.mean(shared) < 0.3, label


def test_any_part_of_a_random_key_collides_as_often_as_chance_would_have_it():
    count, keys = 2**19, Keys(key_patterns(Domain(), True, 2**19)[PLAIN], 0)
    for shift in (0, 20, 40):
        parts = keys.between(0, count) >> shift & 2**24 - 1
        collisions = np.count_nonzero(np.diff(np.sort(parts)) == 0)
        assert collisions == pytest.approx(count - 2**24 * -np.expm1(-count / 2**24), rel=0.06)


@pytest.mark.parametrize(
    "domain", [Domain(), Domain(scale=(1e-6, 1e-5), signs="positive"), Domain(scale=(7, 8))]
)
def test_values_have_the_ranks_that_sorting_gives(domain):
    for label, pattern in value_patterns(domain, COUNT).items():
        values = Values(pattern, 1)
        for length in (100, 2**16, COUNT):
            ordered, ranks = np.sort(values.between(0, length)), [0, 1, length // 3, length - 1]
            assert values.at_ranks(ranks, length) == pytest.approx(ordered[ranks], rel=1e-12), label
            between = np.array([-1e300, *(ordered[ranks] + 1e-13 * np.abs(ordered[ranks])), 1e300])
            assert values.below(between, length).tolist() == np.searchsorted(ordered, between).tolist(), label
        sizes = np.abs(ordered[ordered != 0] if domain.signs == "any" else ordered)
        assert domain.scale[0] <= sizes.min() <= sizes.max() <= domain.scale[1], label
