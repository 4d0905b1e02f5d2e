"""Known findings, skipped results and strict runs, as flags, keywords and configuration."""

import re

import pytest

import verify
from tests.support import stored_report
from tests.verify import specimens
from verify.reporting.reading import headline
from verify.results import Evidence, Finding, Report, Result
from verify.running.context import Context, Settings
from verify.running.expecting import as_asked, expectation, idle_globs

CLAIM = "--guarantee exact --n 64 --k 1 --delta 0.2 --jobs 1"
FEW = "--only guarantee/*/[scz][coe][anr]*"
SPIKE = {"n": 64, "k": 1, "delta": 0.2, "jobs": 1}


def violation(part, cause="too large", leader=None):
    finding = Finding(attack=part, cause=cause, same_cause_as=leader and f"guarantee/mine/{leader}")
    return Result(id=f"guarantee/mine/{part}", verdict="violated", summary="", finding=finding)


def judged(results, **settings):
    context = Context(check_id="guarantee/mine", settings=Settings(**settings), false_alarm=0, submit=None)
    return Report(run={}, results=as_asked(results, context), skipped=context.skipped)


def evidence(verdict, tested_delta=0.01, needed=None):
    rates = {"rate": 0, "low": 0, "high": 1, "delta": 0.01, "tolerance": 0, "false_alarm": 0}
    return Evidence(
        verdict=verdict, trials=9, failures=0, tested_delta=tested_delta, trials_needed=needed, **rates
    )


def test_the_printed_finding_is_enough_until_a_new_fault_comes_or_it_is_mended(project, cli):
    check, source = f"check targets.py:BlindToTiny {CLAIM} {FEW}", project / "targets.py"
    status, output, _ = cli(check)
    assert (status, "(the same cause)" in output) == (1, True)
    check += " " + re.search(r"if known +(--expect .*)", output)[1]
    status, output, _ = cli(check)
    assert (status, "KNOWN" in output, "GONE" in output) == (0, True, False)
    original = source.read_text()
    source.write_text(original.replace("> 1e-7)", "> 1e-7) * (1 // bool(y[0]))"))
    status, output, _ = cli(check)
    assert (status, "ZeroDivisionError" in output) == (1, True)
    source.write_text(original.replace("> 1e-7", "> 0"))
    status, output, _ = cli(check)
    assert (status, "GONE" in output) == (0, True)
    assert "no longer shows" in (project / "reports/latest/summary.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("glob", "status"),
    [
        ("guarantee/mine/a", 0),
        ("b", 0),
        ("guarantee/*", 0),
        ("a@too-large", 0),
        ("a@raised-*", 1),
        ("c", 1),
        ("mine", 1),
    ],
)
def test_any_family_of_a_fault_stands_for_all_of_them(glob, status):
    assert judged([violation("a"), violation("b", leader="a")], expect=glob).exit_status == status


def test_an_expectation_outlasts_an_edit_above_the_fault_and_another_point_of_a_range():
    glob = expectation(violation("eps=0.1/a", "raised KeyError at my.py:7"))
    assert judged([violation("eps=0.2/a", "raised KeyError at my.py:9")], expect=glob).exit_status == 0
    assert judged([violation("eps=0.1/a", "raised OSError at my.py:7")], expect=glob).exit_status == 1


@pytest.mark.parametrize(("cause", "status"), [("too large", 0), ("too small", 3)])
def test_a_result_that_the_known_fault_leaves_open_is_listed_and_does_not_fail_the_run(cause, status):
    unsettled = Result(id="guarantee/mine/b", verdict="inconclusive", summary="", facts={"cause": cause})
    report = judged([violation("a"), unsettled], expect="a")
    assert (report.exit_status, len(report.skipped)) == (status, status == 0)


def test_a_finding_of_the_search_is_gone_when_the_search_has_nothing_to_report():
    passed = [Result(id="guarantee/mine/zero", verdict="pass", summary="")]
    assert list(idle_globs(Settings(expect="guarantee/mine/search@too-large"), passed, [])) == ["gone"]
    assert list(idle_globs(Settings(expect="guarantee/other/search"), passed, [])) == ["unmatched"]


def test_an_error_cannot_be_expected():
    assert judged([Result(id="guarantee/mine/run", verdict="error", summary="")], expect="*").exit_status == 2


def test_a_skipped_family_is_listed_and_never_reaches_the_target(project, cli):
    source = project / "targets.py"
    source.write_text(source.read_text().replace("> 1e-7)", "> 1e-7 or print('tiny') or 0)"))
    line = f"check targets.py:BlindToTiny {CLAIM} --only guarantee/*/scale --only guarantee/*/exactly-sparse"
    assert "tiny" in cli(line)[1]
    status, output, _ = cli(f"{line} --only contract/*/linear --skip scale --skip slip --expect slop --fresh")
    assert (status, "tiny" in output) == (0, False)
    assert re.search(r"SKIPPED .*guarantee/BlindToTiny/scale", output)
    assert stored_report(project / "reports/latest")["run"]["unmatched"] == [
        "--expect 'slop'",
        "--skip 'slip'",
    ]


def test_skipping_everything_is_no_pass(project, cli):
    status, _, errors = cli(f"check targets.py:Spike {CLAIM} --skip *")
    assert (status, "nothing to check" in errors) == (2, True)
    with pytest.raises(verify.InputError, match="nothing to check"):
        verify.assert_holds(specimens.Spike, "exact", skip="*", **SPIKE)


@pytest.mark.parametrize(
    ("weakness", "step"),
    [({"vacuous": True}, "larger n"), ({"evidence": evidence("pass", 0.1)}, "--trials 5000")],
)
def test_strict_leaves_a_weak_pass_open_and_says_what_would_settle_it(weakness, step):
    results = [Result(id="guarantee/mine/a", verdict="pass", summary="", **weakness)]
    assert judged(results).exit_status == 0
    assert (report := judged(results, strict=True)).exit_status == 3
    assert step in headline(report).next_step


def test_strict_accepts_a_full_pass_and_a_cited_step():
    full = Result(id="guarantee/mine/a", verdict="pass", summary="", evidence=evidence("pass"))
    cited = Result(id="algebra/paper/a", verdict="pass", summary="", vacuous=True)
    assert judged([full, cited], strict=True).exit_status == 0


@pytest.mark.parametrize(
    ("seen", "advised"),
    [(None, False), (evidence("inconclusive"), False), (evidence("inconclusive", needed=900), True)],
)
def test_more_trials_are_advised_only_where_they_would_help(seen, advised):
    result = Result(id="game/mine/a", verdict="inconclusive", summary="", evidence=seen)
    assert ("--trials" in headline(Report(run={}, results=[result])).next_step) == advised


def test_the_keywords_of_assert_holds(project):
    with pytest.warns(UserWarning, match="'zero' no longer shows"):
        verify.assert_holds(
            specimens.BlindToTiny, "exact", expect=["scale", "zero"], skip="contract", **SPIKE
        )
    with pytest.raises(AssertionError, match="--strict does not accept"):
        verify.assert_holds(specimens.Everything, "exact", strict=True, skip="contract", out="out", **SPIKE)
    with pytest.raises(verify.InputError, match="expect=7"):
        verify.assert_holds(specimens.Spike, "exact", expect=7, **SPIKE)


def test_a_claims_own_settings_hold_for_it_alone_and_add_to_the_projects_and_the_flags(project, cli):
    claim = '[[tool.sparsecheck.claims]]\ntarget = "targets.py:BlindToTiny"\n'
    claim += 'guarantee = "exact"\nn = 64\nk = 1\ndelta = 0.2\n'
    (project / "pyproject.toml").write_text(
        f'[tool.sparsecheck]\nskip = ["zero"]\n{claim}name = "a"\nexpect = "scale"\n{claim}name = "b"\n'
    )
    assert cli("run --jobs 1 --only guarantee/*/[sz][ce][ar]* --skip search")[0] == 1
    report = stored_report(project / "reports/latest")
    expected = {result["id"]: result["expected"] for result in report["results"]}
    assert expected == {"guarantee/a/scale": "violated", "guarantee/b/scale": "pass"}
    assert {"guarantee/a/zero", "guarantee/b/search"} <= {skip["id"] for skip in report["skipped"]}
    (project / "pyproject.toml").write_text(f'{claim}strict = "yes"\n')
    assert "claim 1: strict='yes'" in cli("run")[2]
