"""The command, its files and figures, and the records for a notebook."""

import csv
import itertools
import pickle
import re
import xml.etree.ElementTree as ET

import numpy as np
import pandas
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

import verify
from tests.support import InlineWorkers
from tests.verify.measuring.surveys import steady, surveyed
from verify.errors import InputError
from verify.measuring import charts, drawing, folder, tables
from verify.reporting.plots import house_style

SOLVERS = """
import os, time
import numpy as np

def solve(A, y):
    return np.linalg.lstsq(A, y)[0]

def moody(A, y, k):
    if k == 2:
        time.sleep(60)
    if k == 3:
        os.abort()
    return solve(A, y)
"""
RUN = {"profile": "quick", "seed": 0, "command": "a test", "partial": None}
HOSTILE = '=SUM(A1,"$x$")\x1b[2J <script>alert(1)</script> ' + "long " * 12


def solve(A, y):
    return np.linalg.lstsq(A, y)[0]


def read_csv(place):
    with (place / "measure.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def diagram():
    targets = {"omp": "omp", HOSTILE: solve}
    return surveyed(targets, n=20, m=(4, 20), k=(1, 9), points=5, trials=6)


@pytest.fixture
def single():
    return surveyed(solve, "exact", kind="decoder", n=4, m=3, k=1, trials=8)


def test_a_hang_a_crash_and_a_broken_target_cost_only_their_own_points(project, cli):
    (project / "solvers.py").write_text(SOLVERS)
    (project / "broken.py").write_text("import a_missing_package")
    status, out, _ = cli(
        "measure solvers.py:moody broken.py:solve --guarantee exact --kind decoder --n 6 --m 6 --k 1:4 "
        "--trials 4 --timeout 0.5 --jobs 1 --only random --only scael --out out"
    )
    found = read_csv(project / "out")
    assert list(found[0]) == ["target", "input", "k", "metric", "value", "low", "high", "trials"]
    assert {(each["target"], each["k"]) for each in found} == {("solvers.py:moody", k) for k in "14"}
    assert re.search("a gap at k = 2, as it hung", out)
    assert re.search("a gap at k = 3, as it crashed", out)
    assert "--only 'scael' matches none of its inputs" in out
    assert (status, "ERROR  broken.py:solve" in out) == (2, True)
    page = (project / "out/measure.html").read_text(encoding="utf-8")
    assert "as it hung" in page
    links = re.findall(r'(?:href|src)="(?!data:)([^"]*)', page)
    assert {"figures/failure-by-k.svg", "figures/failure-by-k.pdf"} <= set(links)
    assert [link for link in links if not (project / "out" / link).is_file()] == []


@pytest.fixture
def inline(monkeypatch):
    monkeypatch.setattr("verify.running.engine.start_workers", lambda settings: InlineWorkers())


@pytest.mark.campaign
def test_the_rows_are_the_same_for_any_number_of_workers():
    options = {"eps": 0.05, "capacity": 300, "trials": 50}
    one, two = (verify.measure("count-min", jobs=jobs, **options) for jobs in (1, 2))
    assert steady(one) == steady(two)
    assert len({each["input"] for each in one}) == 2


def test_the_records_are_plain(inline):
    one = verify.measure([solve, solve], "exact", kind="decoder", n=8, m=6, k=2, trials=30, only="random")
    assert one == pickle.loads(pickle.dumps(one))
    frame = pandas.DataFrame(one)
    assert list(frame.target.unique()) == ["solve", "solve (2)"]
    assert ((frame.low <= frame.value) & (frame.value <= frame.high)).all()
    assert "rms (95% interval)" in repr(one)
    assert "<table" in one._repr_html_()


def test_check_returns_a_violation_where_assert_holds_would_raise(tmp_path, inline):
    results = verify.check(
        solve, "exact", kind="decoder", n=8, m=4, k=1, jobs=1, fail_fast=True, out=tmp_path
    )
    worst = pandas.DataFrame(results).query("verdict == 'violated'").iloc[0]
    assert worst.cause == "error above the bound"
    assert (tmp_path / worst.witness).is_file()
    assert "VIOLATED" in repr(results)
    assert "VIOLATED" in results._repr_html_()


def test_a_users_text_stays_text(diagram):
    written = tables.csv_text(tables.columns(diagram), tables.records(diagram))
    targets = {each["target"] for each in csv.DictReader(written.splitlines())}
    assert targets == {"omp", "'" + HOSTILE.replace("\x1b", r"\x1b")}
    chart = charts.charts(diagram)[0]
    svg = drawing.images(chart, ["svg"])["svg"]
    assert "$x$" in "".join(ET.fromstring(svg).itertext())
    assert "<script" not in folder.page_text(diagram, [(chart, svg)], RUN)
    assert "\x1b" not in "".join(tables.table_lines(tables.summary(diagram)))


def test_a_phase_diagram_has_its_contour_and_the_known_curve(diagram):
    (panel,) = next(chart for chart in charts.charts(diagram) if chart.name == "phase-1-omp").panels
    contour, known = panel.plot.series
    assert np.shape(panel.shading.values) == (5, 5)
    assert (known.label, contour.x) == ("Donoho and Tanner", [4, 8, 12, 16, 20])
    assert known.y[2] / 12 == pytest.approx(0.44, abs=0.01)  # at m/n = 0.6
    assert contour.low[2] < contour.y[2] < contour.high[2]


def overlapping_texts(figure):
    renderer = FigureCanvasAgg(figure).get_renderer()
    figure.draw(renderer)
    texts = []
    for axes in [inner for outer in figure.axes for inner in (outer, *outer.child_axes)]:
        texts += [axes._left_title, *(axes.get_legend().findobj(Text) if axes.get_legend() else ())]
        for axis in (axes.xaxis, axes.yaxis):
            texts += [
                axis.label,
                *(label for tick in axis._update_ticks() for label in (tick.label1, tick.label2)),
            ]
    boxes = [(t.get_text(), t.get_window_extent(renderer)) for t in texts if t.get_visible() and t.get_text()]
    return [(a, b) for (a, one), (b, other) in itertools.combinations(boxes, 2) if one.overlaps(other)]


def test_no_text_overlaps_in_a_figure(diagram):
    first, _, shaded, curves, *_ = charts.charts(diagram)
    with house_style(drawing.PAPER):
        figure = drawing.figure_of(charts.Chart("", "", [*shaded.panels, *curves.panels, *first.panels]))
        assert overlapping_texts(figure) == []
        figure.axes[1].set_position(figure.axes[2].get_position())
        assert overlapping_texts(figure) != []


def test_a_run_replaces_its_own_files_and_no_others(single, tmp_path, monkeypatch):
    folder.write_folder(single, tmp_path, RUN)
    assert (tmp_path / "figures/errors.pdf").read_bytes().startswith(b"%PDF")
    (tmp_path / "figures/errors.svg").write_text("retouched")
    monkeypatch.setattr(folder, "charts", lambda slices: [])
    folder.write_folder(single, tmp_path, RUN)
    assert [path.name for path in (tmp_path / "figures").iterdir()] == ["errors.svg"]
    (tmp_path / "measure.csv").write_text("my own notes")
    with pytest.raises(InputError, match=r"measure\.csv, which sparsecheck did not write"):
        folder.prepare_folder(tmp_path)
