"""Plots, formulas and grids."""

import dataclasses
import math
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from schemes.vectors import SparseVector
from tests.support import run_inline
from tests.verify.reporting import samples
from verify.checks.guarantee import GuaranteeCheck
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.reporting.grid import grids
from verify.reporting.mathml import typeset
from verify.reporting.page import page_text
from verify.reporting.plots import svg_element
from verify.reporting.reading import excess_used
from verify.results import Formula, Marker, Report, Series, Skipped
from verify.running.context import Settings


def texts_of(plot):
    return [element.text for element in ElementTree.fromstring(svg_element(plot)).findall(".//{*}text")]


@pytest.mark.filterwarnings("error")
def test_labels_stay_text_and_every_series_is_in_the_legend():
    texts = texts_of(samples.plot("_$\\frac{$ <b>\x1b\ud800表"))
    assert [text.strip() for text in texts].count(r"_$\frac{$ <b>\x1b\ud800表") == 2
    assert {"Fano's ceiling", "lower bound", "measurements", "100"} <= set(texts)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("series", "legend"),
    [
        (
            Series("s", (0, 1, 2, 3), (1, math.inf, math.nan, 5), (0,) * 4, (math.inf,) * 4),
            "s (2 off the scale)",
        ),
        (Series("s", (), ()), "s"),
        (Series("s", (1,), (0,), (0,), (1,), "points"), "s"),
        (Series("s", (1e-300, 1e308), (1, 2, 3)), "s (1 off the scale)"),
    ],
)
def test_points_that_cannot_be_drawn_are_counted_in_the_legend(series, legend):
    plot = dataclasses.replace(samples.plot(), series=(series,), markers=(Marker("m", math.inf),), log_y=True)
    assert {legend, "m (off the scale)"} <= set(texts_of(plot))


def test_a_formula_is_set_as_mathml():
    root = ElementTree.fromstring(typeset(Formula(r"\frac{a}{\epsilon} < 1", "a/ε < 1")))
    assert root.find(".//mfrac") is not None
    assert "".join(root.itertext()) == "aϵ<1"


@pytest.mark.parametrize("latex", [r"\left( x", r"\nosuchcommand x", "x^", ""])
def test_latex_that_cannot_be_set_falls_back_to_text(latex):
    assert typeset(Formula(latex, "a < b")) == "<code>a &lt; b</code>"


def test_latex_cannot_bring_markup_or_links():
    root = ElementTree.fromstring(typeset(Formula(r"\text{<b>x</b>} \href{page.html}{y}", '"')))
    assert "<b>x</b>" in "".join(root.itertext())
    assert not any(element.tag == "b" or "href" in element.attrib for element in root.iter())


def test_schemes_share_a_grid_when_they_share_adversaries():
    columns = {
        "sketch": "cost zero ties search tail",
        "counter": "cost search strides overflow",
        "decoder": "cost zero ties scale search",
    }
    results = [samples.passed(name, scheme) for scheme, names in columns.items() for name in names.split()]
    skip = Skipped("guarantee/decoder/tail", "exactly sparse signals only")
    signals, counters = grids(results, [skip, Skipped("contract/decoder/linear", ""), Skipped("game", "")])
    assert (list(signals.rows), list(counters.rows)) == (["sketch", "decoder"], ["counter"])
    assert signals.columns == ["zero", "ties", "tail", "scale", "search", "cost"]
    assert signals.rows["decoder"]["tail"] == skip


def test_a_grid_does_not_grow_wider_than_a_screen():
    shared = [f"family-{number}" for number in range(18)]
    results = [samples.passed(name, own) for own in "ab" for name in [*shared, *(own * n for n in (1, 2, 3))]]
    assert [len(grid.columns) for grid in grids(results, [])] == [21, 21]


@pytest.mark.parametrize(
    ("facts", "worst", "cell"),
    [
        ({"best_ratio": 0.8}, 0.8, "near0 0"),
        ({"best_ratio": 0.8}, 0.3, "near0 0"),
        ({"best_ratio": 0.8}, 0.92, "near1 0.60"),
        ({"best_ratio": 0.8}, 1.1, "near4 1.50"),
        ({}, 0.8, "near2 0.80"),
        ({"best_ratio": "damaged"}, 0.8, "near2 0.80"),
    ],
)
def test_a_cell_shows_the_share_of_the_allowed_excess(facts, worst, cell):
    report = Report(run={}, results=[samples.passed(worst_ratio=worst, facts=facts)])
    shown = re.search(r'<a class="cell pass (near\d)"[^>]*>([^<]*)</a>', page_text(report, Path()))
    assert " ".join(shown.groups()) == cell


class Best:
    """Measures everything, and gives the best k-sparse answer."""

    def __init__(self, k):
        self.k = k

    def measure(self, x):
        return np.array(x)

    def recover(self, y):
        return SparseVector.from_dense(y).top(self.k).to_dense()


def test_the_best_sparse_answer_uses_none_of_the_excess():
    claim = build_claim(Statement.of({"target": Best, "guarantee": "l2/l2", "n": 256, "k": 2, "eps": 0.25}))
    [result] = run_inline([GuaranteeCheck(claim)], Settings(only=("*/*/flat-tail",))).results[:1]
    assert result.worst_ratio == pytest.approx(1 / 1.25)
    assert excess_used(result, result.worst_ratio) == 0
