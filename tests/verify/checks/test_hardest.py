"""A pass is about the input and the question that come nearest to the bound."""

import numpy as np
import pytest

from benchmarks import calibration, known_rates
from tests.support import checks_of, run_inline
from verify.checks.attack import seeds_for
from verify.checks.closeness import Closeness
from verify.reporting.terminal import result_lines
from verify.running.context import Settings
from verify.running.outcome import Outcome

SAMPLE = {"guarantee": "rank", "capacity": 3000, "delta": 0.1, "params": {"size": 600}}


def run(target, only, settings=None, **options):
    return run_inline(checks_of(target, **options), Settings(only=(f"guarantee/*/{only}",), **settings or {}))


def closeness(rows):
    return Closeness.of(
        [Outcome(loss=(row > 1).mean(), losses=(row > 1) * 1.0, ratios=row) for row in np.abs(rows)]
    )


def test_the_size_of_errors_finds_the_worst_question_before_any_has_failed():
    spreads = np.full(40, 0.15)
    spreads[17] = 0.3
    seen = closeness(np.random.default_rng(0).standard_normal((60, 40)) * spreads)
    assert not seen.failed
    assert seen.worst_window(average=False) == (17, 18)


def test_the_unluckiest_of_many_equal_keys_is_not_taken_for_the_worst():
    seen = closeness(1.5 * (np.random.default_rng(0).random((100, 5000)) < 0.02))
    start, stop = seen.worst_window(average=False)
    assert stop - start > 64
    assert seen.hardness(average=False) == pytest.approx(0.02, rel=0.2)


@pytest.mark.parametrize(("odd_rate", "window"), [(0.04, (0, 50)), (0.12, (9, 10))])
def test_keys_that_fail_alike_are_tested_together_unless_one_stands_out(odd_rate, window):
    rates = np.where(np.arange(50) == 9, odd_rate, 0.04)
    seen = closeness(1.5 * (np.random.default_rng(0).random((800, 50)) < rates))
    assert seen.worst_window(average=False) == window


def test_questions_whose_errors_move_together_and_rise_slightly_are_not_alike():
    errors = np.random.default_rng(0).standard_normal((400, 1)) * np.linspace(0.42, 0.46, 16)
    start, stop = closeness(errors).worst_window(average=False)
    assert start >= 12
    assert stop == start + 1


def test_an_input_that_keeps_just_inside_its_bound_is_easier_than_one_that_fails():
    inside, failing = np.full((100, 1), 0.95), 1.1 * (np.arange(100) < 5)[:, None]
    assert closeness(inside).hardness(average=False) < closeness(failing).hardness(average=False)


def test_one_freak_at_a_tiny_count_does_not_outweigh_a_steady_error():
    def hardness(ratios):
        outcomes = [Outcome(loss=0.1, losses=0.2 * row**2, ratios=row) for row in ratios]
        return Closeness.of(outcomes).hardness(average=True)

    freak = np.zeros((20, 50))
    freak[3, 7] = 14
    assert hardness(freak) < hardness(np.full((20, 50), 0.7))


def test_a_sample_that_answers_short_streams_exactly_is_judged_on_a_long_one():
    assert known_rates.uniform_sample_rate(600, 3000, 0.021) == pytest.approx(0.24, abs=0.02)
    (result,) = run(known_rates.UniformSample, "values", eps=0.021, **SAMPLE).results
    assert result.verdict == "violated"
    assert "3,000 random values" in result.finding.attack


def test_a_pass_names_its_input_and_question_and_has_no_idle_note():
    report = run(known_rates.UniformSample, "values", eps=0.04, **SAMPLE)
    _, hardest = result_lines(report.results, None)
    assert report.exit_status == 0
    assert hardest.startswith("  hardest   values: 3,000 random values, ")
    assert hardest.endswith("failure rate below 0.1 at 99% confidence")


def test_a_close_call_is_inconclusive_and_its_command_settles_it(project, cli):
    line = (
        "sparsecheck check targets.py:Unreliable --guarantee exact --n 8 --k 1 --delta 0.2 --param rate=0.26"
    )
    line += " --jobs 1 --only guarantee/*/random --trials 300"
    status, output, _ = cli(line.removeprefix("sparsecheck "))
    (advised,) = [each for each in output.splitlines() if each.startswith("to settle ")]
    assert (status, advised.count("--trials")) == (3, 1)
    assert cli(advised.removeprefix("to settle sparsecheck ").replace("'", ""))[0] == 1


def test_an_answer_that_no_luck_could_give_counts_even_if_only_a_heat_sees_it(monkeypatch):
    # They are kept on a module, since a target travels to its worker with a copy of its closure.
    monkeypatch.setattr(known_rates, "unlucky", set(), raising=False)

    def noted(*arguments):
        seeds = seeds_for(*arguments)
        known_rates.unlucky.update(seed % 2**31 for seed in seeds[:1])
        return seeds

    class Below(known_rates.OneRow):
        def query(self, key):
            return -1 if self.salt in known_rates.unlucky else super().query(key)

    monkeypatch.setattr("verify.checks.hardest.seeds_for", noted)
    options = {"guarantee": "count-min", "eps": 0.1, "delta": 0.2, "params": {"size": 100}}
    (result,) = run(Below, "heavy-keys", **options).results
    assert (result.verdict, result.finding.cause) == ("violated", "below the true count")


def test_only_an_input_that_is_near_and_too_long_gets_a_note():
    class Drifts:
        """Its error grows with the stream, and never reaches a tenth."""

        def __init__(self, most):
            self.values, self.most = [], most
            self.add = self.values.append

        def quantile(self, q):
            shift = self.most * (len(self.values) > 5000)
            return float(np.quantile(self.values, min(q + shift, 1), method="inverted_cdf"))

    def notes(most):
        options = {"guarantee": "rank", "eps": 0.1, "delta": 0.005, "capacity": 14_000, "quantiles": "0.5"}
        report = run(Drifts, "values", params={"most": most}, **options)
        assert report.exit_status == 0
        return [each for each in result_lines(report.results, None) if "too few" in each]

    assert notes(0.0) == []
    (note,) = notes(0.09)
    assert "14,000 random values" in note


def test_a_pass_of_an_average_gives_the_error_and_the_limit_and_no_failures():
    options = {"guarantee": "distinct", "std_error": 0.2, "capacity": 300, "params": {"size": 32}}
    report = run(known_rates.LeastHashes, "counts", **options)
    (result,) = report.results
    first, hardest = result_lines(report.results, None)
    assert "of the bound" not in first
    assert f"root mean square error {result.evidence.rate:.3g} " in hardest
    assert "below 0.25 (the stated 0.2 with a slack of 1.25)" in hardest
    assert result.evidence.failures < result.trials / 4
    assert "cause" not in result.facts


@pytest.mark.campaign
@pytest.mark.parametrize("row", calibration.ROWS, ids=lambda row: f"{row.kind} {row.size}")
@pytest.mark.parametrize("multiple", calibration.MULTIPLES)
def test_the_verdict_follows_the_true_rate_for_every_kind(row, multiple):
    verdict = calibration.verdict_of(run_inline([row.check(multiple, 0.05)], Settings(fail_fast=True)))
    assert verdict in {0.5: ["pass"], 1.5: ["inconclusive", "violated"], 3.0: ["violated"]}[multiple]


@pytest.mark.campaign
@pytest.mark.parametrize(
    ("target", "options"),
    [
        (
            known_rates.UniformSample,
            {"guarantee": "rank", "eps": 0.03, "delta": 0.01, "params": {"size": 1060}},
        ),
        (known_rates.LeastHashes, {"guarantee": "distinct", "eps": 0.05, "params": {"size": 1125}}),
    ],
)
def test_sketches_that_are_a_little_too_small_do_not_pass(target, options):
    assert run_inline(checks_of(target, **options)).exit_status in (1, 3)
