"""Every game, played through at a small size."""

import json
import math
from dataclasses import replace
from functools import cache
from pathlib import Path

import pytest

from tests.support import by_part, run_inline
from tests.verify.games.support import SMALL, played, run_game
from verify.games.catalogue import GAMES, programme
from verify.games.check import CAVEAT, checks
from verify.games.rounds import play
from verify.games.witness import Match
from verify.replay import ReplayCheck
from verify.results import Paragraph, Plot, Table
from verify.running.context import Context, Settings

EXHIBITS = {
    "gaussian-channel": {"erratum-noise-level", "erratum-decoding-radius"},
    "bit-rounding": {"erratum-dither"},
    "code-bits": {"erratum-equality"},
    "indexed-gap": {"erratum-false-peaks", "erratum-range"},
    "nullspace": {"fixed-matrix"},
    "for-all-l2": {"fixed-matrix"},
    "nonadaptive-batch": {"erratum-full-column", "noise-cap-in-one-round"},
    "f2-counting": {"collision"},
}
WITHOUT_REDUCTION = {"noise-recovery", "f2-counting"}
#: In these a valid output is itself the win.
WITHOUT_HYPOTHESIS = {*WITHOUT_REDUCTION, "nullspace", "for-all-l2"}

report_of = cache(run_game)


def sections(name, kind):
    return [s for result in report_of(name).results for s in result.sections if isinstance(s, kind)]


def test_the_suite_and_these_tests_hold_every_game():
    assert [check.id for check in checks()] == [f"game/{name}" for name in GAMES]
    assert SMALL.keys() == GAMES.keys()


@pytest.mark.parametrize("name", GAMES)
def test_every_check_passes_and_every_exhibit_breaks(name):
    report = report_of(name)
    passing = {"ceiling", "threshold"} | (set() if name in WITHOUT_REDUCTION else {"sound"})
    passing |= set() if name in WITHOUT_HYPOTHESIS else {"hypothesis"}
    expected = dict.fromkeys(passing, "pass") | dict.fromkeys(EXHIBITS.get(name, ()), "violated")
    assert {part: result.verdict for part, result in by_part(report).items()} == expected
    assert report.exit_status == 0
    assert not report.skipped
    assert not any(result.vacuous for result in report.results)


@pytest.mark.parametrize("name", GAMES)
def test_the_threshold_stands_beside_a_bound_or_a_rate_of_growth(name):
    facts = by_part(report_of(name))["threshold"].facts
    if name == "indexed-gap":
        assert facts["lower_bound"] is facts["ratio"] is None
    else:
        assert facts["ratio"] == pytest.approx(facts["threshold"] / facts["lower_bound"], rel=0.01)
        assert facts["ratio"] >= 1 or name == "nullspace"
    assert (facts["growth_slope"] is None) == (programme(name, None, {}).growth is None)


@pytest.mark.parametrize("name", GAMES)
def test_the_report_has_a_story_a_round_and_a_plot(name):
    paragraphs = [paragraph.text for paragraph in sections(name, Paragraph)]
    assert "Alice" in paragraphs[0]
    assert any(CAVEAT in text for text in paragraphs)
    [worked] = (dict(table.rows) for table in sections(name, Table) if table.title == "One round")
    assert {"Alice held", "Alice sent", "Bob decoded"} < worked.keys()
    assert worked["Outcome"] == "Bob won"
    plot = sections(name, Plot)[0]
    assert any("starts to work" in marker.label for marker in plot.markers)
    for curve in plot.series:
        assert all(low <= y <= high for low, y, high in zip(curve.low, curve.y, curve.high, strict=True))


@pytest.mark.parametrize("name", EXHIBITS)
def test_every_witness_replays(name):
    report = report_of(name)
    for part in EXHIBITS[name]:
        data = json.loads(json.dumps(report.witnesses[by_part(report)[part].witness]))
        [again] = run_inline([ReplayCheck(Path("witness.json"), data)]).results
        assert (again.id, again.verdict) == (f"game/{name}/{part}", "violated")
        assert [list(row) for row in again.sections[0].rows] == data["round"]


def test_hostile_outputs_take_both_sides_of_the_dichotomy():
    [table] = (table for table in sections("indexed-gap", Table) if "side" in table.title)
    hostile = dict(zip(table.columns, table.rows[-1], strict=True))
    assert hostile["Found the peaks"] > 0
    assert hostile["Recovered the ones"] > 0
    assert "Neither" not in hostile


def test_below_the_bound_a_fresh_matrix_wins_where_the_fixed_one_cannot():
    fresh, fixed = (replace(game, size=480) for game in programme("nullspace", None, {}).games)
    assert fixed.size < fixed.needed
    assert played(fixed, "real", 32).rate < 0.75 < played(fresh, "real", 32).rate


def test_with_many_columns_the_adaptive_scheme_passes_below_the_bound_for_one_round():
    one_round, *_, adaptive = programme("nonadaptive-batch", None, {"columns": 320}).games
    total = played(replace(adaptive, size=512), "real", 1)
    assert total.wins == 1
    assert total.measurements < one_round.floor(0, 0)


def test_equal_seeds_give_equal_results():
    assert run_game("f2-counting").results == report_of("f2-counting").results


@pytest.mark.parametrize(
    "name", [name for name in GAMES if name.startswith(("sparse", "small", "code", "augm"))]
)
def test_at_the_default_sizes_a_bound_in_bits_is_worth_more_than_k_measurements(name):
    game = programme(name, None, {}).games[0]
    total = played(replace(game, size=64), "real", 1)
    assert game.floor(total.measurements, total.bits) > game.k


@pytest.mark.parametrize("name", GAMES)
@pytest.mark.campaign
def test_at_the_default_sizes_bob_needs_the_scheme(name):
    """He is far from the goal with no message, and with that of the smallest scheme."""
    game = programme(name, None, {}).games[0]
    assert played(game, "real", 24).rate < game.goal - 0.1
    assert played(replace(game, size=16), "cut", 24).rate < game.goal - 0.1


def test_the_default_sizes_lie_in_the_theorems_ranges():
    channel = programme("gaussian-channel", None, {}).games[0]
    assert channel.eps > math.sqrt(channel.k * math.log2(channel.n) / channel.n)
    assert channel.alpha >= 1
    for name in ("small-delta-l1", "small-delta-l2"):
        assert not programme(name, None, {}).range_needs
    assert programme("small-delta-l1", None, {"n": 10_000}).range_needs == "n ≥ 131,072"
    assert programme("sparse-output-l1", None, {}).range_needs.endswith("n ≥ 10,616,832")
    assert "L/B² is 0.029" in programme("indexed-gap", None, {}).range_needs


@pytest.mark.campaign
def test_the_channel_shows_one_over_eps_in_the_bound_and_in_the_scheme():
    facts = by_part(run_game("gaussian-channel", only="threshold", n=8192, eps=0.05))["threshold"].facts
    assert facts["lower_bound_slope"] == pytest.approx(1, abs=0.2)
    assert facts["growth_slope"] == pytest.approx(1, abs=0.3)


def test_bob_peels_every_layer_when_he_is_told_none():
    peeling = replace(programme("augmented-indexing", None, SMALL["augmented-indexing"]).games[1], size=256)
    played_round = play(peeling, "real", 0)
    assert (len(played_round.deal.bob), peeling.layers) == (0, 8)
    assert played_round.answer.words.tolist() == played_round.deal.alice.tolist()


def test_a_witness_keeps_its_sizes_whatever_the_defaults_are():
    silent = {"game": "gaussian-channel", "params": {}, "variant": 0, "size": 4, "fixed_seed": 0}
    _, game = Match.from_witness(silent)
    assert (game.n, game.k, game.eps) == (8192, 8, 0.125)
    match = Match.of("gaussian-channel", None, {})
    context = Context(check_id="game", settings=Settings(), false_alarm=1e-6, submit=None)
    path = match.witness(context, "sound", match.games[0])
    assert Match.from_witness(context.witnesses[path])[1].player.params == match.games[0].player.params
