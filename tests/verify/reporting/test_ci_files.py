"""junit.xml and summary.md, read by the parsers of their formats."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
from markdown_it import MarkdownIt

from tests.verify.reporting import samples
from verify.reporting.junit import junit_text
from verify.reporting.markdown import _escaped, summary_text
from verify.results import Result, Table
from verify.text import line


def junit(report):
    return ElementTree.fromstring(junit_text(report, Path("out")).encode())


def summary_tokens(report):
    blocks = (
        MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(summary_text(report, Path("out")))
    )
    return [token for block in blocks for token in (block, *(block.children or ()))]


def test_junit_is_green_only_for_what_was_shown():
    root = junit(samples.mixed())
    outcomes = {f"{case.get('classname')}.{case.get('name')}": case[0].tag for case in root.iter("testcase")}
    assert outcomes == {
        "guarantee.solve.near-ties": "system-out",
        "guarantee.solve.mixed-scales": "failure",
        "guarantee.solve.scale": "failure",
        "guarantee.solve.flat-tail": "skipped",
        "guarantee.solve.photograph": "skipped",
        "guarantee.wide.near-ties": "skipped",
        "contract.solve.linear": "error",
        "game.gaussian-channel.threshold": "system-out",
        "algebra.paper.lemma-1/sum": "system-out",
    }
    assert root.attrib == {
        "name": "sparsecheck",
        "tests": "9",
        "failures": "2",
        "errors": "1",
        "time": "12.340",
    }
    assert [root[0].get(name) for name in ("tests", "failures", "errors", "skipped")] == ["5", "2", "0", "2"]
    assert (
        "sparsecheck replay out/witnesses/solve-scale.json" in root.find(".//*[@name='scale']/failure").text
    )
    assert "Traceback" in root.find(".//error").text
    assert "RuntimeWarning" in root[0].find("system-out").text


def test_a_partial_run_is_red_in_junit():
    assert junit(samples.report_of(samples.passed(), partial="interrupted")).get("errors") == "1"


def test_a_users_text_stays_text_in_junit():
    root = junit(samples.awkward())
    tags = {"testsuites", "testsuite", "testcase", "failure", "error", "skipped", "system-out"}
    assert {element.tag for element in root.iter()} == tags
    assert root.find(".//failure").get("message") == f"violated: {line(samples.AWKWARD)}"


def test_the_summary_opens_with_the_verdict_and_tells_one_bug_once():
    text = summary_text(samples.mixed(), Path("out"))
    assert text.splitlines()[2] == "# ✗ sparsecheck: 1 violation, 1 check could not run, 1 check inconclusive"
    assert text.count("sparsecheck replay") == 1
    for piece in ("**Vacuous.**", "too short for a photograph", "RuntimeWarning", "does not prove"):
        assert piece in text


def test_the_summary_counts_steps_by_status_and_lists_errata():
    text = summary_text(samples.report_of(*samples.proof()), Path("out"))
    assert "| A paper | 1 ✓ proved, 1 ≈ tested, 1 ◆ erratum, 1 § cited |" in text
    assert "| wrong step | The lemma survives. |" in text


def test_a_users_text_stays_text_in_markdown():
    tokens = summary_tokens(samples.awkward())
    types = [token.type for token in tokens]
    assert not {"html_inline", "link_open", "image", "em_open", "s_open"} & set(types)
    assert types.count("html_block") == 1, "only the seal"
    assert [token.tag for token in tokens if token.type == "heading_open"].count("h1") == 1
    assert line(samples.AWKWARD) in [token.content for token in tokens if token.type == "text"]


@pytest.mark.parametrize(
    "text", ["- a", "+ a", "1. a", "22) a", "---", "`a@b.io`", "x :smile::+1: @team/x y"]
)
def test_text_that_begins_a_block_or_that_github_rewrites_stays_text(text):
    tokens = MarkdownIt().parse(_escaped(text))
    assert [token.type for token in tokens] == ["paragraph_open", "inline", "paragraph_close"]
    assert "".join(part.content for part in tokens[1].children) == text
    assert not any(re.search("[@:]", part.content) for part in tokens[1].children if part.type == "text")


def test_the_summary_fits_a_step_summary_however_much_went_wrong():
    table = Table("wide", ["c"] * 20, [["x" * 500] * 20] * 200)
    study = Result(id="study/a", verdict="pass", summary="", sections=(table,))
    report = samples.report_of(*(samples.violated(f"f{index}") for index in range(500)), study)
    text = summary_text(report, Path("out"))
    assert len(text.encode()) < 2**20
    assert "And 475 more." in text
    assert "cut short" in text
