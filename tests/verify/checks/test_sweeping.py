"""The sweep's power and economy, on targets whose true rates are known."""

import pytest

from tests.support import by_part, checks_of, run_inline
from tests.verify import counters, specimens
from verify import assert_holds
from verify.reporting import reading
from verify.running.context import Settings

SPIKE = {"guarantee": "exact", "n": 64, "k": 1}


@pytest.mark.campaign
def test_one_member_that_fails_at_twice_delta_is_found_under_nearly_every_seed():
    claim = {"n": 4096, "delta": 0.2, "params": {"size": 5, "rate": 0.4, "support": 16}}
    checks = checks_of(counters.FailsOnOneSize, "l0-sample", **claim)
    runs = [
        run_inline(checks, Settings(seed=seed, only=("guarantee/*/support-sizes",))) for seed in range(20)
    ]
    assert sum(report.exit_status == 1 for report in runs) >= 19


def test_failures_that_were_seen_are_followed_up_below_the_usual_delta():
    checks = checks_of(specimens.Unreliable, delta=1e-4, params={"rate": 0.002}, **SPIKE)
    (result,) = run_inline(checks, Settings(only=("guarantee/*/random",))).results
    assert (result.verdict, result.evidence.reached) == ("violated", True)


def test_a_delta_that_was_not_reached_is_in_the_headline():
    report = run_inline(checks_of(specimens.Spike, delta=1e-4, **SPIKE), Settings(only=("guarantee/*/zero",)))
    headline = reading.headline(report)
    assert (report.exit_status, headline.title) == (
        0,
        "Nothing violated, but δ=0.0001 was not reached, only 0.005",
    )
    assert "Nothing to do" not in headline.next_step


def test_assert_holds_warns_of_a_delta_that_was_not_reached():
    with pytest.warns(UserWarning, match="δ=0.001 was not reached, only 0.005"):
        assert_holds(specimens.Spike, "exact", n=4, k=1, delta=1e-3, jobs=1, skip="guarantee/*/[a-y]*")


@pytest.mark.parametrize("blind", ["63", "0", "40", "63,17,40", "56,57,58,59,60,61,62,63"])
def test_without_a_seed_a_lost_coordinate_counts_wherever_it_is(blind):
    checks = checks_of(specimens.FixedSpike, params={"blind": blind}, delta=0.2, **SPIKE)
    assert (
        by_part(run_inline(checks, Settings(only=("*/*/coordinates",))))["coordinates"].verdict == "violated"
    )


@pytest.mark.parametrize(
    ("twins", "verdict"), [((17, 40), "pass"), ((63, 5), "pass"), ((63, 62), "violated")]
)
def test_without_a_seed_two_coordinates_may_be_confused_unless_one_is_an_end_and_the_other_next(
    twins, verdict
):
    class Collides(specimens.Spike):
        def __init__(self, n):
            super().__init__(n, 0)
            self.order[twins[0]] = self.order[twins[1]]

        def recover(self, y):
            x = super().recover(y)
            x[twins[0]] = 0
            return x

    report = run_inline(checks_of(Collides, delta=0.2, **SPIKE), Settings(only=("guarantee/*/coordinates",)))
    assert report.results[0].verdict == verdict
