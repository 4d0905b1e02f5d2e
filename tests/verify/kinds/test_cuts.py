"""A hard input that is cut down is still hard, and the pass says what was cut."""

import numpy as np
import pytest

from tests.support import checks_of
from verify.kinds.catalogue import kind_of


class Full:
    """Once its counters are taken, it ignores every new key."""

    def __init__(self, phi, eps):
        self.counts, self.slots, self.share, self.total = {}, round(1 / eps), phi - eps / 2, 0

    def update(self, key, weight):
        self.total += weight
        if key in self.counts or len(self.counts) < self.slots:
            self.counts[key] = self.counts.get(key, 0) + weight

    def heavy(self):
        return [key for key, count in self.counts.items() if count > self.share * self.total]


def claim_of(guarantee, **options):
    return checks_of(f"{__file__}:Full", guarantee, **options)[0].claim


@pytest.mark.parametrize("eps", [0.01, 0.0001])
def test_a_stream_outnumbers_the_counters_of_heavy_hitters_however_many_they_are(monkeypatch, eps):
    monkeypatch.setattr("adversaries.hitters._LONGEST", 1000)
    claim = claim_of("heavy-hitters", phi=0.1, eps=eps)
    kind = kind_of(claim)
    late = next(member for member in kind.families(claim)[0].members if ", late" in member.label)
    assert kind.trial(claim, late.draw(np.random.default_rng(0)), 0).cause == "missed a heavy key"


@pytest.mark.parametrize(
    ("guarantee", "whole", "cut", "told"),
    [
        ("heavy-hitters", {"phi": 0.1, "eps": 0.01}, {"eps": 2e-6}, "cut to 350,000"),
        ("l2/l2", {"n": 2**16, "k": 2, "eps": 0.5}, {"n": 2**20}, "cut to 65,536 non-zeros"),
    ],
)
def test_a_pass_states_what_was_cut(guarantee, whole, cut, told):
    small, large = claim_of(guarantee, **whole), claim_of(guarantee, **whole | cut)
    assert not kind_of(small).remarks(small, 0)
    assert told in kind_of(large).remarks(large, 0)[0]
