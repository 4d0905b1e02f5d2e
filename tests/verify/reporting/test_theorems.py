"""Where a theorem stands follows from the results of the run, and from nothing else."""

from dataclasses import replace
from pathlib import Path

import pytest

from verify.algebra import library
from verify.built_in import suite_checks
from verify.reporting import markdown, theorems
from verify.reporting.mathml import typeset
from verify.reporting.page import page_text
from verify.results import Report, Result

PAPERS = [theorems.paper_named(name) for name in theorems.PAPERS]
NUMBERS = {
    "price-woodruff": "3.1 3.2 3.3 4.1 4.2 4.3 4.4 5.2 6.2 6.3 6.4 6.6 6.7 6.8 6.9 6.10 7.1 7.2",
    "lopes": "1 1 1 2 3 1",
    "assadi": "1 2 3 4 5 6 7",
    "andoni": "1.2 1.3 2.2 2.3 2.4 3.1 3.2 3.3 3.4 3.5 3.6 4.1 4.2 4.3 4.4 4.5 5.1",
    "morgan-nelson": "1 2 3 4 5 6 7 8",
}


def passing(paper):
    """A result that went as expected for everything that the paper's statements name."""
    results = {}
    for statement in paper.statements:
        for wanted in (*statement.tests, *statement.illustrations):
            result = Result(
                id=wanted if wanted.count("/") > 1 else f"{wanted}/threshold", verdict="pass", summary="well"
            )
            if result.topic == "algebra":
                facts = {"role": "step", "paper": f"{paper.authors}: {paper.title}", "status": "proved"}
                result = replace(result, facts=facts | ({"status": "erratum"} if statement.repair else {}))
            results[result.id] = result
    return results


def row_of(name, changes=None, without=""):
    results = passing(PAPERS[0])
    for result_id, change in (changes or {}).items():
        results[result_id] = replace(results[result_id], **change)
    results.pop(without, None)
    (page,) = theorems.pages(list(results.values()))
    return next(row for row in page.rows if row.statement.name == name), page


@pytest.mark.parametrize("paper", PAPERS, ids=theorems.PAPERS)
def test_every_numbered_statement_has_a_row_with_a_formula_that_is_set(paper):
    assert [each.name.split()[1] for each in paper.statements] == NUMBERS[paper.name].split()
    (page,) = theorems.pages(list(passing(paper).values()))
    assert all(typeset(row.formula).startswith("<math") for row in page.rows)


def test_all_evidence_is_part_of_the_quick_suite():
    checks = {check.id: check for check in suite_checks("quick")}
    named = {
        each for paper in PAPERS for row in paper.statements for each in (*row.tests, *row.illustrations)
    }
    for topic, subject, *part in (each.split("/") for each in named):
        check = checks[f"{topic}/{subject}"]
        assert topic == "game" or set(part) <= set(check.parts())


@pytest.mark.parametrize("paper", PAPERS, ids=theorems.PAPERS)
def test_a_page_has_the_title_under_which_its_algebra_runs(paper):
    proofs = library.load(paper.name)
    assert (proofs.authors, proofs.title) == (paper.authors, paper.title)


@pytest.mark.parametrize(
    ("name", "standing"),
    [
        ("Theorem 3.1", theorems.HOLDS),
        ("Lemma 6.3", theorems.REPAIRED),
        ("Theorem 7.1", theorems.ILLUSTRATED),
        ("Theorem 6.6", theorems.UNCHECKED),
    ],
)
def test_a_run_that_went_as_expected(name, standing):
    assert row_of(name)[0].standing == standing


@pytest.mark.parametrize(
    ("change", "standing"),
    [
        ({"verdict": "violated"}, theorems.CONTRADICTED),
        ({"expected": "violated"}, theorems.CONTRADICTED),
        ({"verdict": "inconclusive"}, theorems.UNSETTLED),
        ({"verdict": "error"}, theorems.UNSETTLED),
        ({"vacuous": True}, theorems.UNCHECKED),
    ],
)
def test_one_result_takes_the_green_away(change, standing):
    row, page = row_of("Theorem 3.1", {"guarantee/count-sketch-top2k/threshold": change})
    assert row.standing == standing
    assert "count-sketch-top2k" in row.sentence
    assert ("in doubt: Theorem 3.1" in page.sentence) == (standing != theorems.UNCHECKED)


def test_a_test_that_was_left_out_is_named():
    row, _ = row_of("Theorem 3.1", without="study/scaling/l2-eps")
    assert (row.standing, "study/scaling/l2-eps" in row.sentence) == (theorems.UNCHECKED, True)


def test_a_game_outside_its_range_illustrates_nothing():
    row, _ = row_of("Theorem 6.7", {"game/indexed-gap/threshold": {"facts": {"outside_range": "a small ε"}}})
    assert (row.standing, "outside the theorem's range" in row.remarks) == (theorems.STEPS_ONLY, True)


def test_a_users_check_of_a_scheme_says_nothing_about_a_paper():
    shrunk = Result(id="guarantee/count-sketch-top2k/random", verdict="violated", summary="")
    own_proof = Result(id="algebra/lopes/theorem-1", verdict="violated", summary="", facts={"paper": "lopes"})
    assert theorems.pages([shrunk, own_proof]) == []


def test_both_outputs_open_with_the_papers_and_say_who_transcribed_them():
    report = Report(run={}, results=list(passing(PAPERS[0]).values()))
    for text in (page_text(report, Path("out")), markdown.reference_files(report)["summary.md"]):
        assert (
            text.index("the authors were not asked") < text.index("Theorem 6.10") < text.index("Guarantees")
        )


@pytest.mark.parametrize("paper", PAPERS, ids=theorems.PAPERS)
def test_the_statements_with_a_repair_are_those_whose_errata_matter(paper):
    proofs = library.load(paper.name)
    faults = {step for correction in proofs.corrections for step in correction.steps}
    changed = {theorem.id for theorem in proofs.theorems if faults & {step.id for step in theorem.steps}}
    repaired = [each for each in paper.statements if each.repair]
    named = {wanted for each in repaired for wanted in (*each.tests, *each.illustrations)}
    assert {wanted for wanted in named if wanted.startswith("algebra/")} == changed
