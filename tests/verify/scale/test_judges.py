"""A long trial is graded as the sweep would grade it, though it holds no stream."""

from types import SimpleNamespace

import numpy as np
import pytest

from adversaries.endless_patterns import key_patterns, value_patterns
from adversaries.family import Domain
from verify.judging import UnusableError
from verify.kinds.streams.quantile import judge_quantiles
from verify.scale.filters import Members
from verify.scale.quantiles import Quantiles
from verify.scale.trial import listed

LENGTH, QUANTILES = 40_000, [0, 1e-5, 0.01, 0.37, 0.5, 0.99999, 1]


@pytest.mark.parametrize("relative", [False, True])
@pytest.mark.parametrize("shift", [-401, 0, 402])
def test_a_quantile_gets_the_grade_that_sorting_gives(relative, shift):
    rules = {"eps": 0.01, "rtol": 1e-9, "relative": relative}
    for label, pattern in value_patterns(Domain(), LENGTH).items():
        stream = Quantiles(rules | {"pattern": pattern, "quantiles": QUANTILES}, 0)
        ordered = np.sort(stream.updates(0, LENGTH))
        answers = ordered[np.clip(np.multiply(QUANTILES, LENGTH).astype(int) + shift, 0, LENGTH - 1)]
        held = rules | {"values": ordered, "below": None, "weight": 1, "unit": 1}
        wanted = [grade.ratio for grade in judge_quantiles(QUANTILES, answers, held)]
        grades = stream.grades(LENGTH, SimpleNamespace(ask=lambda _, answers=answers: answers))
        assert [grade.ratio for (grade,) in grades] == pytest.approx(wanted), label


@pytest.mark.parametrize(
    ("refused", "capacity", "cause"),
    [(1, 300, "denied a key that it holds"), (2, 300, "refused a key when far from full"), (2, 100, "")],
)
def test_a_filter_may_deny_only_what_it_refused_when_it_was_nearly_full(refused, capacity, cause):
    pattern = next(iter(key_patterns(Domain(), True, 1000).values()))
    stream = Members({"pattern": pattern, "length": 100, "probes": 50, "rate": 0.1, "capacity": capacity}, 0)
    keys = listed(stream.updates(0, 100))
    trial = SimpleNamespace(
        refused=set(keys[:refused]), layout="", ask=lambda asked: np.isin(asked, keys[2:])
    )
    if cause:
        with pytest.raises(UnusableError, match=cause):
            stream.grades(100, trial)
    else:
        assert stream.grades(100, trial)[0][0].ratio == 0
