"""The papers' steps as the built-in suite runs them."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path
from unittest import mock

import pytest

from docs import errata
from tests.support import run_inline
from tests.verify.algebra.steps import all_steps
from verify.algebra import judging, library, suite
from verify.replay import ReplayCheck
from verify.reporting.markdown import summary_text
from verify.reporting.mathml import typeset
from verify.results import Formula, Table

pytestmark = pytest.mark.end_to_end

NUMBERED = {
    "price-woodruff": "Theorem 3.1, Theorem 3.2, Lemma 3.3, Lemma 4.1, Lemma 4.2, Lemma 4.3, Theorem 4.4, "
    "Lemma 5.2, Claim 6.2, Lemma 6.3, Lemma 6.4, Theorem 6.6, Theorem 6.7, Lemma 6.8, Lemma 6.9, "
    "Theorem 6.10, Theorems 7.1 and 7.2, Figure 1",
    "lopes": "Proposition 1, Fact 1, Theorem 1, Theorem 2, Theorem 3, Lemma 1",
    "assadi": "Theorem 1, Claim 2, Claim 3, Claim 4, Theorem 5, Claim 6, Claim 7",
    "andoni": "Theorem 1.2, Theorem 1.3, Claim 2.2, Theorem 2.3, Theorem 2.4, Theorem 3.1, Proposition 3.2, "
    "Lemma 3.3, Lemma 3.4, Lemma 3.5, Corollary 3.6, Claim 4.1, Lemma 4.2, Claim 4.3, Claim 4.4, Claim 4.5, "
    "Lemma 5.1",
    "morgan-nelson": "Theorems 1 and 7, Corollaries 2 and 3, Fact 4, Fact 5, Lemma 6, Corollary 8",
}


@pytest.fixture(scope="module")
def report():
    with mock.patch.dict(judging.EXAMPLES, quick=20):
        return run_inline(suite.checks())


@pytest.fixture(scope="module")
def results(report):
    return {result.id.removeprefix("algebra/"): result for result in report.results}


def test_every_step_has_the_status_that_its_file_gives_it(report):
    assert [(r.id, r.summary) for r in report.results if r.verdict != r.expected] == []
    found = {result.id: result for result in report.results if result.facts["role"] == "step"}
    assert found.keys() == all_steps().keys()
    for step in all_steps().values():
        result = found[step.id]
        assert result.facts["status"] == step.status
        assert result.vacuous == (step.status == "cited")
        assert (result.verdict == "violated") == (step.status == "erratum") == (result.witness is not None)


def test_each_proved_step_names_its_two_routes(report):
    steps = [result.facts for result in report.results if result.facts["role"] == "step"]
    for facts in steps:
        is_proved = facts.get("corrected_status", facts["status"]) == "proved"
        assert [route.split()[0] for route in facts.get("routes", ())] == (
            ["found", "checked"] if is_proved else []
        )


def test_parts_name_every_result(report):
    assert {f"{c.id}/{part}" for c in suite.checks() for part in c.parts()} == {r.id for r in report.results}


@pytest.mark.parametrize("paper", NUMBERED)
def test_every_numbered_statement_has_a_step(paper):
    sources = [step.source for step in library.load(paper).steps]
    assert [name for name in NUMBERED[paper].split(", ") if not any(name in s for s in sources)] == []


def test_no_search_is_starved_by_its_hypotheses(report):
    searches = [r for r in report.results if r.trials]
    starved = [r.id for r in searches if r.trials < 15 and "all that there are" not in r.summary]
    assert searches
    assert starved == []


def test_every_witness_replays_from_json(report):
    assert len(report.witnesses) == sum(step.status == "erratum" for step in all_steps().values())
    for path, data in report.witnesses.items():
        (result,) = run_inline([ReplayCheck(Path(path), json.loads(json.dumps(data)))]).results
        assert (result.id, result.verdict, result.wrong) == (data["step"], "violated", True)


def test_every_formula_is_typeset(report):
    formulas = [section for r in report.results for section in r.sections if isinstance(section, Formula)]
    assert [formula.latex for formula in formulas if not typeset(formula).startswith("<math")] == []


def test_a_theorem_is_false_only_if_its_own_statement_is(results):
    assert results["andoni/theorem-1.3"].verdict == "violated"
    assert results["price-woodruff/lemma-6.3"].verdict == "violated"
    # These have a wrong step, and rest on a false lemma; both stand.
    assert results["price-woodruff/theorem-3.1"].verdict == "pass"
    assert results["price-woodruff/theorem-6.10"].verdict == "pass"
    assert results["price-woodruff/theorem-6.10"].facts["weakest_link"].endswith("lemma-6.3-uniqueness")


@pytest.mark.parametrize(
    "name",
    [
        *(f"price-woodruff/theorem-{number}" for number in ("3.1", "3.2", "4.4", "6.10")),
        *(f"lopes/theorem-{number}" for number in "123"),
        *(f"assadi/theorem-{number}" for number in "15"),
        *(f"andoni/theorem-{number}" for number in ("1.2", "1.3", "3.1")),
        *(f"morgan-nelson/theorem-{number}" for number in ("7", "7-large")),
    ],
)
def test_each_main_theorem_is_a_chain(results, name):
    assert results[name].facts["chained"]
    assert results[f"{name}-qed"].facts["status"] == "proved"


def test_a_reading_is_no_violation(results):
    readings = {name for name, result in results.items() if "reading" in result.facts}
    assert readings >= {"lopes/theorem-2-zeta", "assadi/theorem-1-order", "morgan-nelson/theorem-7-shelling"}
    assert {results[name].verdict for name in readings} == {"pass"}


def test_the_report_leads_with_the_corrections_that_matter(report):
    text = summary_text(report, Path("out"))
    assert (
        text.index("Lemma 5.2 gives a weaker scheme")
        < text.index("| Paper | Steps")
        < text.index("misprint |")
    )


def test_figure_1_has_its_four_gaps(results):
    (table,) = (s for s in results["price-woodruff/figure-1"].sections if isinstance(s, Table))
    # By hand, at n = 2³⁰, k = 64, ε = 1/16 and δ = 2⁻¹⁰.
    assert [row[4] for row in table.rows] == pytest.approx([1920 / 266, 1920 / 74, 4**3 * 10**2 * 30, 1])
    assert sorted(table.rows[2][3].split("·")) == ["log(1/ε)³", "log(k/ε)²", "log(n)"]
    assert table.rows[3][3] == "1"


def test_the_errata_page_is_current():
    page = Path(__file__).parents[3] / "docs" / "errata.md"
    assert page.read_text(encoding="utf-8") == errata.page(), "python docs/errata.py > docs/errata.md"


def test_the_manual_counts_the_steps():
    manual = (Path(__file__).parents[3] / "docs" / "algebra.md").read_text(encoding="utf-8")
    for name in library.PAPERS:
        counts = Counter(step.status for step in library.load(name).steps)
        cells = " | ".join(str(counts[status]) for status in ("proved", "tested", "erratum", "cited"))
        assert f"| `{name}` | {cells} |" in manual


def test_listing_the_checks_loads_no_heavy_library():
    code = (
        "import sys; from verify.algebra.suite import checks; [check.parts() for check in checks()]; "
        "print(*{'sympy', 'networkx', 'hypothesis'} & set(sys.modules), end='')"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b""
