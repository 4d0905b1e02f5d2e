import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from adversaries.streams import Stream
from tests.support import checks_of
from verify.kinds.counter import CounterKind
from verify.running.trials import run_trial


class Distorted:
    answer = staticmethod(lambda key, count: count)

    def __init__(self):
        self.counts = Counter()

    def update(self, key, weight):
        self.counts[key] += weight

    def query(self, key):
        return self.answer(key, self.counts[key])

    def merge(self, other):
        self.counts.update(other.counts)


class RunByRun(CounterKind):
    def all_ratios(self, claim, script, answers):
        return None


KIND, SLOW = CounterKind(), RunByRun()
ANSWERS = {
    "exact": lambda key, count: count,
    "floats": lambda key, count: float(count),
    "some too high": lambda key, count: count + 3 * (key % 7 == 0),
    "a hair below": lambda key, count: count * (1 - 1e-12),
    "one below": lambda key, count: count - (key % 50 == 0),
    "mixed types": lambda key, count: count + 0.5 if key % 2 else count,
    "nan": lambda key, count: float(count) if key % 9 else math.nan,
    "infinite": lambda key, count: float(count) if key % 9 else math.inf,
    "beyond floats": lambda key, count: count if key % 9 else 10**400,
    "text": lambda key, count: str(count),
}


def told(kind, claim, stream):
    outcome = run_trial(lambda seed: kind.trial(claim, stream, seed), 0)
    losses = None if outcome.losses is None else outcome.losses.tolist()
    return vars(replace(outcome, losses=losses))


def claim_of(guarantee, **options):
    claim = checks_of(f"{__name__}:Distorted", guarantee, eps=0.1, delta=0.1, **options)[0].claim
    target = type(claim.target).built_in("distorted", f"{__name__}:Distorted")
    return replace(claim, target=target, traits=("merges",))


@pytest.mark.parametrize("guarantee", ["count-min", "count-sketch"])
@pytest.mark.parametrize("name", ANSWERS)
def test_judging_a_whole_trial_at_once_gives_what_judging_each_run_gives(monkeypatch, guarantee, name):
    monkeypatch.setattr(Distorted, "answer", staticmethod(ANSWERS[name]))
    kind, slow, claim = KIND, SLOW, claim_of(guarantee)
    for family in kind.families(claim):
        stream = family.members[0].draw(np.random.default_rng(0))
        for each in (stream, kind.focused(stream, (1, 3))):
            assert told(kind, claim, each) == told(slow, claim, each), family.name


def test_a_count_too_large_for_a_float_is_still_judged_to_the_unit(monkeypatch):
    monkeypatch.setattr(Distorted, "answer", staticmethod(lambda key, count: count - 1))
    claim = claim_of("count-min", max_total=2**62)
    assert KIND.trial(claim, Stream.of([(5, 2**60)], [5]), 0).cause == "below the true count"
