import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from adversaries.streams import Stream
from tests.support import checks_of
from verify.kinds.stream_engine.abilities import Abilities
from verify.kinds.stream_engine.kind import DeclaredKind
from verify.kinds.streams import counter, distinct


class Distorted:
    answer = staticmethod(lambda key, count: count)
    built = 0

    def __init__(self, seed):
        self.counts, self.seed = Counter(), seed
        Distorted.built += 1

    def update(self, key, weight):
        self.counts[key] += weight

    def add(self, key):
        self.counts[key] += 1

    def query(self, key):
        return self.answer(key + self.seed, self.counts[key])

    def estimate(self):
        return self.answer(len(self.counts) + self.seed, len(self.counts))

    def merge(self, other):
        self.counts.update(other.counts)


def quick_and_slow(declared):
    first = declared.questions[0]
    slow = replace(first, truth=lambda moment: first.truth(moment) | {"settles": False})
    return DeclaredKind(declared), DeclaredKind(replace(declared, questions=[slow]))


COUNTER, DISTINCT = quick_and_slow(counter.COUNTER), quick_and_slow(distinct.DISTINCT)
CLAIMS = {
    "count-min": (*COUNTER, "count-min", {"eps": 0.1}),
    "count-sketch": (*COUNTER, "count-sketch", {"eps": 0.1}),
    "distinct": (*DISTINCT, "distinct", {"eps": 0.1, "capacity": 200}),
    "std-error": (*DISTINCT, "distinct", {"std_error": 0.1, "capacity": 200}),
}
ANSWERS = {
    "exact": lambda luck, count: count,
    "floats": lambda luck, count: float(count),
    "some too high": lambda luck, count: count + 3 * (luck % 7 == 0),
    "a hair below": lambda luck, count: count * (1 - 1e-12),
    "one below": lambda luck, count: count - (luck % 50 == 0),
    "mixed types": lambda luck, count: count + 0.5 if luck % 2 else count,
    "NumPy's types": lambda luck, count: (np.int64, np.uint64, np.float64)[luck % 3](abs(count)),
    "long doubles": lambda luck, count: np.longdouble(count),
    "NumPy's booleans": lambda luck, count: count + 3 if count else np.False_,
    "nan": lambda luck, count: float(count) if luck % 9 else math.nan,
    "infinite": lambda luck, count: float(count) if luck % 9 else math.inf,
    "beyond floats": lambda luck, count: count if luck % 9 else 10**400,
    "text": lambda luck, count: count if luck % 99 else str(count),
    "raises": lambda luck, count: count + 0 // (luck % 99),
}


def told(outcome):
    losses = [] if outcome.losses is None else outcome.losses.tolist()
    return vars(replace(outcome, losses=None, ratios=None, costs=str(outcome.costs))) | dict(
        enumerate(losses)
    )


def claim_of(guarantee, **options):
    claim = checks_of(f"{__name__}:Distorted", guarantee, delta=0.1, **options)[0].claim
    target = type(claim.target).built_in("distorted", f"{__name__}:Distorted")
    return replace(claim, target=target, traits=Abilities(methods=frozenset({"merge"})).as_traits())


@pytest.mark.parametrize("stated", CLAIMS)
@pytest.mark.parametrize("name", ANSWERS)
def test_judging_a_block_of_trials_gives_what_judging_each_run_of_each_trial_gives(monkeypatch, stated, name):
    monkeypatch.setattr(Distorted, "answer", staticmethod(ANSWERS[name]))
    kind, slow, guarantee, options = CLAIMS[stated]
    claim, rng = claim_of(guarantee, **options), np.random.default_rng(0)
    twin = replace(claim)
    for family in kind.families(claim):
        streams = [family.members[0].draw(rng) for _ in range(4)]
        drawn = list(
            zip(
                [*streams, *(kind.focused(claim, each, (1, 3)) for each in streams[:2])],
                range(6),
                strict=True,
            )
        )
        for outcome, (stream, seed) in zip(kind.trials(claim, drawn), drawn, strict=True):
            assert outcome.ratio is None or type(outcome.ratio) is float
            assert told(outcome) == pytest.approx(told(slow.trial(twin, stream, seed))), family.name


def test_a_count_too_large_for_a_float_is_still_judged_to_the_unit(monkeypatch):
    monkeypatch.setattr(Distorted, "answer", staticmethod(lambda luck, count: count - 1))
    claim = claim_of("count-min", eps=0.1, max_total=2**62)
    assert COUNTER[0].trial(claim, Stream.of([(5, 2**60)], [5]), 0).cause == "below the true count"


@pytest.mark.parametrize(
    ("keys", "wanted", "most"), [(1, 1, 64), (1, 200, 256), (2500, 1, 4), (10_000, 3, 3)]
)
def test_only_short_trials_are_played_ahead_and_only_a_few(monkeypatch, keys, wanted, most):
    monkeypatch.setattr(Distorted, "built", 0)
    stream = Stream.of([(key, 1) for key in range(keys)], [0])
    outcomes = COUNTER[0].trials(claim_of("count-min", eps=0.1), ((stream, seed) for seed in range(1000)))
    assert [next(outcomes).loss for _ in range(wanted)] == [0] * wanted
    assert wanted <= Distorted.built <= most
