from dataclasses import replace

import numpy as np
import pytest

from adversaries.batch import BatchSpace
from schemes.batch.peeling import PeelingSketch
from schemes.vectors import SparseVector
from tests.support import run_inline
from verify.errors import InputError
from verify.games import nonadaptive_batch
from verify.games.check import GameCheck, game_check
from verify.games.nonadaptive_batch import Adaptive, KnownRows
from verify.games.rounds import play
from verify.results import Plot
from verify.running.context import Settings
from verify.studies.batch import CONTENDERS, BatchStudy
from verify.targets.target import Target

NAME = "nonadaptive-batch"
SMALL = {"n": 1024, "columns": 6}
SPACE = BatchSpace(n=1024, columns=6, k=2)


def played(target=None, part="*", **params):
    report = run_inline([GameCheck(NAME, target, SMALL | params)], Settings(only=(f"game/{NAME}/{part}",)))
    return {result.id.rpartition("/")[2]: result for result in report.results}


def test_the_game_is_as_expected_and_the_bound_is_met_by_the_player_who_knows_the_rows():
    results = played()
    assert {part: result.verdict for part, result in results.items()} == {
        "hypothesis": "pass",
        "sound": "pass",
        "ceiling": "pass",
        "threshold": "pass",
        "erratum-full-column": "violated",
        "noise-cap-in-one-round": "violated",
    }
    assert not any(result.wrong or result.vacuous for result in results.values())
    assert results["threshold"].facts["lower_bound"] == pytest.approx(0.9 * 6 * 7)
    won = [play(KnownRows(label="", space=SPACE, size=size), "real", 0).ruling.won for size in (6, 7, 5000)]
    assert won == [False, True, True]


@pytest.mark.parametrize("capped", [False, True])
def test_an_adaptive_bob_wins_from_the_transcript_and_from_nothing_else(capped):
    game = Adaptive(label="", space=SPACE, size=24, capped=capped)
    real = play(game, "real", 0)
    assert real.ruling.won
    assert len(real.sent.message) == 8 * real.sent.measurements
    assert not play(game, "cut", 0).ruling.won


class Smuggler:
    """Alice leaves each column where Bob will find it, and sends one number."""

    accepts_sparse = True
    drop = []  # noqa: RUF012
    collected = False

    def __init__(self, n, width):
        self.n = n

    def measure(self, x):
        if x.nnz:
            Smuggler.drop = [x] if self.collected else [*self.drop, x]
            Smuggler.collected = False
        return np.zeros(1)

    def recover(self, y):
        Smuggler.collected = True
        return self.drop.pop(0) if self.drop else SparseVector.of(self.n, [], [])


@pytest.mark.end_to_end
def test_a_side_channel_breaks_the_ceiling():
    assert played(Target.of(Smuggler), "ceiling", n=16)["ceiling"].verdict == "violated"


def test_a_bob_who_must_be_more_exact_than_recovery_is_makes_the_reduction_unsound(monkeypatch):
    monkeypatch.setattr(nonadaptive_batch, "_PRECISION", 1e-12)
    assert played(part="sound", n=64, columns=2)["sound"].verdict == "violated"


def test_a_scheme_that_never_works_gives_no_threshold():
    def narrow(n, k, seed, width):
        return PeelingSketch(n=n, k=k, eps=1, delta=0.5, seed=seed, width=1, depth=1)

    assert played(Target.of(narrow), "threshold", n=16, columns=4)["threshold"].verdict == "inconclusive"


@pytest.mark.parametrize(
    ("target", "params", "message"),
    [
        (None, {"k": 1}, "k=1"),
        (None, {"columns": 1}, "columns=1"),
        (None, {"columns": 10**6}, "at most 2048"),
        ("batch-eps", {}, "cannot play nonadaptive-batch"),
    ],
)
def test_what_the_game_cannot_play_is_refused(target, params, message):
    with pytest.raises(InputError, match=message):
        game_check(NAME, scheme=target, params=params)


@pytest.mark.campaign
def test_the_study_finds_the_papers_exponents():
    [result] = run_inline([BatchStudy()]).results
    assert result.verdict == "pass"
    one_round, doubling, two_rounds = result.facts["exponents"].values()
    assert one_round > doubling > two_rounds
    [plot] = (section for section in result.sections if isinstance(section, Plot))
    assert all(series.low and series.high for series in plot.series[:3])


@pytest.mark.parametrize(("bound", "scheme"), [(2, 0), (0, 2)])
def test_the_study_goes_red_when_a_scheme_stands_under_the_wrong_bound(bound, scheme):
    contender = replace(CONTENDERS[bound], scheme=CONTENDERS[scheme].scheme)
    [result] = run_inline([BatchStudy((contender,), columns=(3, 12))]).results
    assert result.verdict == "violated"
