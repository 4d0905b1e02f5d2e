"""report.html as a reader meets it, in Chromium."""

import dataclasses
import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.verify.reporting import samples
from verify.reporting.folder import write_report

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 375, "height": 667}

pytestmark = [pytest.mark.end_to_end, pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")]


@pytest.fixture(scope="module")
def tab():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        yield browser.new_page(offline=True)
        browser.close()


@pytest.fixture
def open_report(tab, tmp_path):
    """Opens a report, and afterwards holds that the page fetched nothing and logged no error."""
    address = (tmp_path / "report.html").as_uri()
    events = []

    def record(event):
        events.append(getattr(event, "url", None) or str(event))

    def open_report(report, size=DESKTOP):
        write_report(report, tmp_path)
        tab.set_viewport_size(size)
        tab.goto(address)
        return tab

    for name in ("request", "console", "pageerror"):
        tab.on(name, record)
    yield open_report
    for name in ("request", "console", "pageerror"):
        tab.remove_listener(name, record)
    assert [event for event in events if not event.startswith(("data:", address))] == []


def on_screen(page, locator):
    box = locator.bounding_box()
    return locator.is_visible() and 0 <= box["y"] <= page.viewport_size["height"] - box["height"]


def open_everything(page):
    page.evaluate("document.querySelectorAll('details').forEach(details => details.open = true)")


@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
def test_the_first_screen_says_what_is_wrong_and_what_to_do(open_report, size):
    report = samples.mixed(samples.plot())
    wide = [samples.passed(f"a-family-with-a-long-name-{index}") for index in range(40)]
    page = open_report(dataclasses.replace(report, results=(*report.results, *wide)), size)
    assert "1 violation" in page.locator("h1").inner_text()
    (finding,) = page.locator(".problem.violated").all()
    for locator in (
        page.locator("h1"),
        page.locator("header .warning"),
        finding.get_by_text("sparsecheck replay"),
    ):
        assert on_screen(page, locator)
    open_everything(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    assert page.locator("figure img").evaluate("image => image.naturalWidth") > 300
    numerator, denominator = (part.bounding_box() for part in page.locator("mfrac > *").all())
    assert numerator["y"] < denominator["y"]


def test_an_erratum_is_calm_and_a_partial_run_is_loud(open_report):
    page = open_report(samples.report_of(samples.passed(), samples.erratum()))
    assert "All as expected" in page.locator("h1").inner_text()
    assert page.locator(".problem").count() == 0
    page = open_report(samples.report_of(samples.passed(), partial="interrupted"), PHONE)
    assert "Unfinished" in page.locator("h1").inner_text()
    assert on_screen(page, page.locator("header").get_by_text("ended early (interrupted)"))


def test_a_cell_says_its_verdict_without_colour_and_leads_to_its_evidence(open_report):
    page = open_report(samples.mixed())
    cells = page.locator(".grid").first.locator("a.cell")
    assert cells.all_inner_texts()[:4] == ["0.62", "✗∞", "✗∞", "?0.62"]
    evidence = page.locator("#r0").get_by_text("0.41 of the bound")
    assert not evidence.is_visible()
    cells.first.click()
    evidence.wait_for()
    assert on_screen(page, evidence)


def test_the_filter_narrows_by_verdict_and_by_text(open_report):
    page = open_report(samples.mixed())
    shown = page.locator(".result > summary b:visible")
    page.get_by_label("Filter by verdict").select_option(label="Needs attention")
    assert shown.all_inner_texts() == ["mixed-scales", "scale", "flat-tail", "linear"]
    page.get_by_label("Filter by name or text").fill("contract KEYERROR")
    assert shown.all_inner_texts() == ["linear"]
    assert page.locator("#shown").inner_text() == "1 of 8 results"
    assert not page.get_by_role("heading", name="Games").is_visible()
    page.get_by_role("link", name="1 skipped").click()
    page.get_by_text("too short for a photograph").wait_for()
    assert page.get_by_role("heading", name="Games").is_visible()


def test_a_theorem_shows_its_steps_and_leads_to_its_weakest_link(open_report):
    page = open_report(samples.report_of(*samples.proof()), PHONE)
    assert "All as expected" in page.locator("h1").inner_text()
    assert page.locator("header .warning").count() == 0, "a cited step is not a vacuous sketch"
    assert "weakest link ◆ erratum" in page.locator(".theorem > summary").inner_text()
    assert page.locator(".step .badge").all_inner_texts() == ["✓ proved", "≈ tested", "§ cited", "◆ erratum"]
    assert page.locator(".step math:visible").count() == 4
    page.get_by_role("link", name="lemma-1/sum").click()
    assert on_screen(page, page.locator(".step:target math"))


def test_a_users_text_stays_text_in_the_page(open_report):
    page = open_report(samples.awkward(samples.plot(samples.AWKWARD)), PHONE)
    open_everything(page)
    assert [page.locator(tag).count() for tag in ("img", "script")] == [1, 1]
    text = page.locator("body").inner_text()
    assert "<img src=x onerror=window.broken=1></script>]]>&amp;" in text
    assert not set("\x1b\x9b\u202e\uffff") & set(text + page.content())
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
