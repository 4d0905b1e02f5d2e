import numpy as np
import pytest

from adversaries.family import quick_rng
from adversaries.keys import PLAIN, KeySpace


def test_without_a_seed_no_style_is_drawn_from_a_handful_of_keys():
    seeded, fixed = (KeySpace("int", (0, 4095), seeded).styles({}) for seeded in (True, False))
    assert "multiples of 1000" in seeded.keys() - fixed.keys()
    assert fixed["multiples of 10"].room == 410 // 16
    assert KeySpace("int", (0, 20), False).styles({})[PLAIN].room == 1


@pytest.mark.parametrize(
    "ends", [(-3, 60), (5, 10**6), (-(2**39), 2**39 - 2), (-(2**63), 2**63 - 1), (2**63 - 10**6, 2**64 - 1)]
)
def test_keys_are_distinct_and_spread_evenly_over_their_range(ends):
    style, (low, high) = KeySpace("int", ends).window("", *ends), ends
    draws = [style.draw(40, quick_rng(seed)) for seed in range(200)]
    assert all(len(set(keys)) == 40 for keys in draws)
    quarters = np.bincount([4 * (key - low) // (high - low + 1) for keys in draws for key in keys])
    assert quarters == pytest.approx([2000] * 4, rel=0.08)
    assert draws[0] == style.draw(40, quick_rng(0)) != draws[1]
