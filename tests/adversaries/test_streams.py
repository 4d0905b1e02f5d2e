import pytest

from adversaries.streams import Bag, Burst

RUNS = {
    "new keys": Burst(0, "put", range(100, 140)),
    "new keys with weights": Burst(0, "put", range(100, 140), list(range(-20, 20))),
    "old and new keys": Burst(0, "put", range(5, 45), [-2] * 40),
    "repeats": Burst(0, "put", [role % 13 for role in range(50)]),
}


@pytest.mark.parametrize("name", RUNS)
def test_a_long_run_leaves_the_model_as_its_updates_do_one_by_one(name):
    run, whole, single = RUNS[name], Bag(), Bag()
    for bag in (whole, single):
        bag.add((role, role - 4) for role in range(10))
    whole.put(run)
    single.add(zip(run.roles, run.weights, strict=True))
    assert (whole.counts, whole.l1, whole.squares) == (single.counts, single.l1, single.squares)
    assert list(whole.counts) == list(single.counts)
