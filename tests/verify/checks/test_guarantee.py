"""What each verdict means, on targets whose true failure rates are known."""

import numpy as np
import pytest

from schemes import CountSketchTopK
from tests.support import by_part, checks_of, run_inline, unexplained
from tests.verify import specimens as targets
from verify.running.context import Settings

SPIKE = {"guarantee": "exact", "n": 64, "k": 1, "delta": 0.2}


def run(target, only="guarantee", settings=None, **options):
    return run_inline(checks_of(target, **options), Settings(only=(only,), **settings or {}))


def test_a_sound_sketch_passes_every_family_the_search_and_the_contracts():
    report = run(targets.Spike, "*", **SPIKE)
    assert report.exit_status == 0
    assert {"random", "scale", "positions", "search", "linear"} <= set(by_part(report))
    assert not any(result.vacuous or result.trials == 0 for result in report.results)


@pytest.mark.parametrize(("rate", "verdict", "status"), [(0.05, "pass", 0), (0.5, "violated", 1)])
def test_the_verdict_follows_the_true_rate(rate, verdict, status):
    report = run(targets.Unreliable, "guarantee/*/random", params={"rate": rate}, **SPIKE)
    (result,) = report.results
    assert (result.verdict, report.exit_status) == (verdict, status)
    assert result.evidence.low < rate < result.evidence.high


def test_a_budget_that_ends_first_is_inconclusive():
    report = run(targets.Spike, "guarantee/*/random", {"trials": 5}, **SPIKE)
    (result,) = report.results
    assert (result.verdict, result.trials, report.exit_status) == ("inconclusive", 5, 3)
    enough = {"trials": result.evidence.trials_needed}
    assert run(targets.Spike, "guarantee/*/random", enough, **SPIKE).exit_status == 0


def test_a_close_case_gets_its_whole_budget_only_while_the_claim_stands():
    options = {"params": {"rate": 0.2}, **SPIKE}
    # A rate of exactly δ may pass one time in a hundred.
    runs = (run(targets.UnreliableAndBlind, "guarantee/*/random", {"seed": s}, **options) for s in range(3))
    alone = [(result.verdict, result.trials) for report in runs for result in report.results]
    refuted = by_part(run(targets.UnreliableAndBlind, "guarantee/*/[rs][ac]*", **options))
    assert alone.count(("inconclusive", 2000)) >= 2
    assert (refuted["random"].verdict, refuted["random"].trials) == ("inconclusive", 250)
    assert refuted["scale"].verdict == "violated"


@pytest.mark.end_to_end
def test_a_result_does_not_depend_on_which_others_run_unless_it_is_the_hardest():
    def usual(only, seed=0):
        report = run(targets.Unreliable, only, {"seed": seed}, params={"rate": 0.1}, **SPIKE)
        return {result.id: result for result in report.results if "hardest" not in result.facts}

    few, more = usual("guarantee/*/[rs][aci]*"), usual("guarantee")
    reseeded = usual("guarantee/*/[rs][aci]*", seed=1)
    shared = few.keys() & more.keys() & reseeded.keys()
    assert shared
    assert all(few[name] == more[name] != reseeded[name] for name in shared)


@pytest.mark.parametrize("only", ["guarantee", "guarantee/*/scale"])
def test_the_advice_names_a_flag_that_really_excludes_the_violation(only):
    finding = by_part(run(targets.BlindToTiny, only, **SPIKE))["scale"].finding
    assert finding.advice == "If such inputs are out of scope, say so with --scale 1e-6:1e9."
    assert finding.smallest.startswith("x[0] = 1e-09, the rest zero")
    assert run(targets.BlindToTiny, scale="1e-6:1e9", **SPIKE).exit_status == 0


def test_one_fault_reads_as_one_finding():
    report = run(targets.Unreliable, params={"rate": 1.0}, **SPIKE)
    findings = [result.finding for result in report.results if result.verdict == "violated"]
    assert len(findings) > 5
    assert [finding.same_cause_as for finding in findings].count(None) == 1
    assert not any(finding.advice for finding in findings)
    assert [skip.id for skip in report.skipped] == ["guarantee/Unreliable/search"]


def test_fail_fast_stops_at_the_first_violation_and_says_what_it_left():
    report = run(targets.Unreliable, settings={"fail_fast": True}, params={"rate": 1.0}, **SPIKE)
    assert [result.verdict for result in report.results] == ["violated"]
    assert "guarantee/Unreliable/scale" in {skip.id for skip in report.skipped}


def test_a_users_own_measure_and_recover_are_the_ones_that_are_judged():
    class Namesake(targets.Spike):
        def recover_sparse(self, y):
            raise NotImplementedError

    class Overrides(CountSketchTopK):
        def recover(self, y):
            return -super().recover(y)

    assert run(Namesake, "guarantee/*/random", **SPIKE).exit_status == 0
    assert run(CountSketchTopK, "guarantee/*/random", eps=0.5, **SPIKE).exit_status == 0
    assert run(Overrides, "guarantee/*/random", eps=0.5, **SPIKE).exit_status == 1


def test_n_measurements_are_vacuous():
    results = run(targets.Everything, "guarantee/*/random", **SPIKE).results
    assert [(result.verdict, result.vacuous) for result in results] == [("pass", True)]


def test_a_target_that_ignores_its_seed_is_detected():
    def fixed(n):
        return targets.Spike(n, 0)

    for target, seeded in ((fixed, False), (targets.Spike, True)):
        (result,) = run(target, "guarantee/*/random", **SPIKE).results
        assert result.facts["seeded"] is seeded
        assert any("ignores its seed" in note for note in result.notes) is not seeded


@pytest.mark.parametrize(
    ("how", "cause"),
    [
        ("raises", "raised ZeroDivisionError at specimens.py"),
        ("exits", "raised SystemExit"),
        ("nans", "returned NaN or infinity"),
        ("short", "returned the wrong shape or type"),
        ("nothing", "returned the wrong shape or type"),
    ],
)
def test_a_bad_answer_is_a_failed_trial_with_its_cause(how, cause):
    (result,) = run(targets.MisbehavesOnZero, "guarantee/*/zero", params={"how": how}, **SPIKE).results
    assert result.verdict == "violated"
    assert result.finding.cause.startswith(cause)


def test_a_target_that_cannot_be_built_is_an_error_with_its_traceback():
    def broken(n):
        raise OSError("no licence")

    report = run(broken, **SPIKE)
    assert (report.exit_status, report.results[0].verdict) == (2, "error")
    assert "no licence" in report.results[0].traceback


@pytest.mark.parametrize(
    ("target", "contract"),
    [
        (targets.Affine, "linear"),
        (targets.Scribbles, "leaves-input-alone"),
        (targets.Accumulates, "repeatable"),
        (targets.Peeks, "recovers-from-y-alone"),
        (targets.PeeksThroughItsClass, "recovers-from-y-alone"),
    ],
)
def test_each_contract_goes_red_alone(target, contract):
    results = by_part(run(target, "contract", **SPIKE))
    assert [name for name, result in results.items() if result.verdict != "pass"] == [contract]
    assert results[contract].witness


def test_the_example_of_a_broken_contract_is_shrunk():
    class Clips(targets.Spike):
        def measure(self, x):
            return super().measure(np.minimum(x, 1e6))

    options = SPIKE | {"k": 6}
    (result,) = run(Clips, "contract/*/linear", **options).results
    assert result.finding.smallest.count("x[") <= 2
    assert result.finding.smallest.endswith("seed 0")
    assert run(Clips, "contract/*/linear", **options).results == [result]


@pytest.mark.parametrize("ensemble", ["gaussian", "rademacher", "sparse-binary", "partial-dct"])
def test_a_decoder_is_tried_on_each_ensemble(ensemble):
    options = {"kind": "decoder", "ensemble": ensemble, **SPIKE}
    assert run(targets.best_column, "guarantee/*/random", m=24, **options).exit_status == 0
    assert run(targets.best_column, "guarantee/*/random", m=1, **options).exit_status == 1


def test_for_all_finds_the_one_pair_of_columns_that_random_signals_miss():
    matrix = np.random.default_rng(0).standard_normal((12, 400))
    options = {"guarantee": "exact", "k": 1, "delta": 0.2}
    assert run(targets.best_column, matrix=matrix, for_all=True, **options).exit_status == 0
    matrix[:, 217] = -3 * matrix[:, 131]
    assert run(targets.best_column, matrix=matrix, **options).exit_status == 0
    report = run(targets.best_column, matrix=matrix, for_all=True, **options)
    (first, *_) = [result for result in report.results if result.verdict == "violated"]
    assert "one witness refutes this matrix" in first.summary


def test_for_all_finds_a_column_that_is_nearly_zero():
    def ignores_faint_measurements(A, y):
        return targets.best_column(A, y) * (np.abs(y).max() > 1e-6)

    matrix = np.random.default_rng(0).standard_normal((12, 400))
    options = {"only": "guarantee/*/weak-columns", "guarantee": "exact", "k": 1, "for_all": True}
    assert run(ignores_faint_measurements, matrix=matrix, **options).exit_status == 0
    matrix[:, 217] *= 1e-8
    (result,) = run(ignores_faint_measurements, matrix=matrix, **options).results
    assert result.finding.attack == "weak-columns: the shortest column"


def test_a_users_signal_is_one_more_adversary():
    signal = np.zeros(64)
    signal[5] = 1e-12
    options = {"signal": signal, "scale": "1:10", **SPIKE}
    results = by_part(run(targets.BlindToTiny, **options))
    assert [name for name, result in results.items() if result.verdict != "pass"] == ["own-data"]


@pytest.mark.end_to_end
@pytest.mark.parametrize("guarantee", [pytest.param("count-min", marks=pytest.mark.campaign), "count-sketch"])
def test_an_exact_counter_passes(guarantee):
    report = run(targets.Exact, guarantee=guarantee, eps=0.3, delta=0.2)
    assert report.exit_status == 0
    assert "merges" in by_part(report)
    assert ("deletions" in by_part(report)) == (guarantee == "count-sketch")


@unexplained()
def test_random_programs_find_an_order_of_calls_that_nobody_wrote_down():
    options = {"guarantee": "count-min", "eps": 0.3, "delta": 0.2}
    (result,) = run(targets.ForgetsAfterTwoMerges, "guarantee/*/interleaving", **options).results
    assert result.finding.cause == "below the true count"


@unexplained()
def test_a_long_stream_reaches_code_that_ages_its_counts():
    (result,) = run(targets.Ages, "guarantee/*/lengths", guarantee="count-min", eps=0.3, delta=0.2).results
    assert result.verdict == "violated"


def test_the_search_follows_new_lines_to_a_fault_that_no_family_has():
    class Combination(targets.Exact):
        """Two unusual weights in turn make it lose the next update."""

        stage = 0

        def update(self, key, weight):
            if self.stage == 2:
                return
            if weight == 1777:
                self.stage = 1
            elif weight == 2999 and self.stage:
                self.stage = 2
            super().update(key, weight)

    options = {"guarantee": "count-min", "eps": 0.3, "delta": 0.2}
    (result,) = run(Combination, "guarantee/*/search", {"profile": "ci"}, **options).results
    assert result.verdict == "violated"


def test_a_merge_may_return_a_new_sketch():
    report = run(targets.MergesIntoANewOne, "guarantee/*/merges", guarantee="count-min", eps=0.3, delta=0.2)
    assert [result.verdict for result in report.results] == ["pass"]


def test_merges_are_excused_only_for_a_target_that_takes_no_seed():
    options = {"only": "guarantee/*/merges", "guarantee": "count-min", "eps": 0.3, "delta": 0.2}
    (skip,) = run(targets.DrawsItsOwnHash, **options).skipped
    assert "must take a seed" in skip.reason
    (result,) = run(targets.ForgetsItsSeed, **options).results
    assert result.finding.cause == "below the true count"
    assert any("no seed fixes" in note for note in result.notes)


@pytest.mark.campaign
@pytest.mark.parametrize("salt", range(3))
def test_a_sampler_with_a_good_fixed_hash_passes(salt):
    options = {"guarantee": "l0-sample", "n": 256, "delta": 0.1, "params": {"salt": salt}}
    assert run(targets.SmallestHash, **options).exit_status == 0


def test_a_sampler_without_randomness_is_still_held_to_uniformity():
    def always_the_first():
        return targets.Chooser(0, bias=1.0)

    results = run(always_the_first, "guarantee/*/uniformity", guarantee="l0-sample", n=256, delta=0.1).results
    assert [(result.verdict, result.facts["seeded"]) for result in results] == [("violated", False)]


def test_a_sampler_that_rarely_uses_its_seed_is_not_taken_for_seedless():
    options = {"guarantee": "l0-sample", "n": 32, "delta": 0.1, "params": {"bias": 0.9}}
    (result,) = run(targets.Chooser, "guarantee/*/uniformity", **options).results
    assert (result.verdict, result.facts["seeded"]) == ("violated", True)


def test_uniformity_is_skipped_where_one_hashs_luck_would_make_the_pass_empty():
    options = {"guarantee": "l0-sample", "n": 40, "delta": 0.1, "params": {"salt": 0}}
    report = run(targets.SmallestHash, "guarantee/*/uniformity", **options)
    assert (report.results, [skip.id for skip in report.skipped]) == (
        [],
        ["guarantee/SmallestHash/uniformity"],
    )


def test_a_for_all_fault_at_every_scale_gets_no_advice_on_scale():
    report = run(targets.best_column, kind="decoder", m=4, for_all=True, **SPIKE | {"k": 2})
    findings = [result.finding for result in report.results if result.finding]
    assert [finding.same_cause_as for finding in findings].count(None) == 1
    assert not any("--scale" in (finding.advice or "") for finding in findings)


@pytest.mark.end_to_end
@pytest.mark.parametrize(
    ("params", "verdict"),
    [
        pytest.param({}, "pass", marks=pytest.mark.campaign),
        ({"bias": 0.3}, "violated"),
        pytest.param({"among": 32}, "violated", marks=pytest.mark.campaign),
    ],
)
def test_a_samplers_uniformity(params, verdict):
    results = by_part(run(targets.Chooser, guarantee="l0-sample", n=256, delta=0.1, params=params))
    assert results.pop("uniformity").verdict == verdict
    assert {result.verdict for result in results.values()} == {"pass"}
