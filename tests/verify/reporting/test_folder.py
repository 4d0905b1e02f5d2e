import dataclasses
import errno
import json
import math
import os
import shutil
import signal
import subprocess
import sys
from importlib.resources import files
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from tests.verify.reporting import samples
from verify.errors import InputError
from verify.reporting.folder import (
    REPORT_FILES,
    prepare_folder,
    read_json,
    read_report,
    redraw_report,
    write_reference,
    write_report,
)
from verify.results import Evidence, Finding, Result, Table

FIXTURE = Path(__file__).parent / "format-1"
SCHEMA = json.loads((files("verify.reporting") / "report.schema.json").read_text())
OLD = samples.report_of(samples.violated("old"))
NEW = samples.report_of(samples.violated("new"), seed=1)


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def strict(path):
    return json.loads(path.read_bytes().decode("utf-8"), parse_constant=pytest.fail)


@pytest.mark.parametrize("report", [samples.mixed(samples.plot()), samples.awkward(), samples.report_of()])
def test_a_report_fits_the_schema_and_comes_back_equal(tmp_path, report):
    write_report(report, tmp_path)
    jsonschema.validate(strict(tmp_path / "report.json"), SCHEMA)
    assert read_report(tmp_path) == report
    assert set(contents(tmp_path)) == {*REPORT_FILES, *report.witnesses}


def test_the_schema_and_the_manual_name_every_field():
    manual = (Path(__file__).parents[3] / "docs" / "reports.md").read_text(encoding="utf-8")
    for kind in (Result, Evidence, Finding):
        names = {field.name for field in dataclasses.fields(kind)}
        assert names == set(SCHEMA["$defs"][kind.__name__.lower()]["properties"]) - {"kind"}
    for definition in (SCHEMA, *SCHEMA["$defs"].values()):
        assert [name for name in definition.get("properties", ()) if f"`{name}`" not in manual] == []


def test_the_schema_rejects_a_wrong_verdict():
    document = strict(FIXTURE / "report.json")
    document["results"][0]["verdict"] = "fine"
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(document, SCHEMA)


def test_format_1_still_reads():
    jsonschema.validate(strict(FIXTURE / "report.json"), SCHEMA)
    assert read_report(FIXTURE) == samples.mixed(samples.plot())


def test_a_report_with_the_later_keys_of_format_1_is_read_and_written_whole(tmp_path):
    later = FIXTURE.with_name("format-1-later")
    write_report(read_report(later), tmp_path)
    (before,), (after,) = (strict(folder / "report.json")["results"] for folder in (later, tmp_path))
    assert before["finding"]["script"]
    assert {name: after[name] for name in before} == before


def test_facts_stand_beside_the_fields_and_never_replace_one(tmp_path):
    result = samples.passed(facts={"certified_k": 3, "verdict": "mine", "kind": "sketch", "facts": 1})
    write_report(samples.report_of(result), tmp_path)
    (entry,) = strict(tmp_path / "report.json")["results"]
    assert (entry["certified_k"], entry["verdict"], entry["kind"]) == (3, "pass", "guarantee")
    assert read_report(tmp_path).results == (result,)


def test_non_finite_and_numpy_numbers_survive_strict_json(tmp_path):
    facts = {"low": -math.inf, "text": "inf", "k": np.int64(3), "rates": np.array([0.5, np.inf], np.float32)}
    table = Table("t", ("a", "b"), ((math.nan, None),))
    report = samples.report_of(samples.violated(facts=facts, sections=(table,), vacuous=np.False_))
    path = report.results[0].witness
    write_report(dataclasses.replace(report, witnesses={path: {"format": 1, "x": [math.inf]}}), tmp_path)
    assert strict(tmp_path / "report.json")["results"][0]["worst_ratio"] is None
    assert strict(tmp_path / path)["x"] == [None]
    assert read_json(tmp_path / path) == {"format": 1, "x": [math.inf]}
    (result,) = read_report(tmp_path).results
    assert result.facts == {"low": -math.inf, "text": "inf", "k": 3, "rates": [0.5, math.inf]}
    assert repr(result.sections) == repr((table,))


def test_equal_results_differ_only_under_run(tmp_path):
    documents = []
    for name in "ab":
        write_report(samples.report_of(samples.violated(), started=name), tmp_path / name)
        documents.append(strict(tmp_path / name / "report.json") | {"run": None})
    assert documents[0] == documents[1]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[:500], "is damaged: it is not JSON"),
        (lambda text: "[]", "not a JSON object"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: '{"name": "other"}', "no format number"),
        (lambda text: text.replace('"format": 1', '"format": 2'), "format 2, which is newer.*upgrade"),
        (
            lambda text: text.replace('"verdict": "pass"', '"verdict": "ok"'),
            r'results\[0\].verdict cannot be "ok"',
        ),
        (lambda text: text.replace('"trials": 90', '"trials": "90"'), r"results\[0\].trials"),
        (lambda text: text.replace('"summary"', '"s"'), "has no summary"),
        (lambda text: text.replace('"type": "table"', '"type": []'), r"sections\[1\]"),
        (lambda text: text.replace("guarantee/solve/near-ties", "x"), "not topic/subject"),
        (lambda text: text.replace("witnesses/solve-scale", "../solve-scale"), "outside witnesses/"),
        (lambda text: text.replace("witnesses/solve-scale", "witnesses/gone"), "cannot read .*gone.json"),
        (lambda text: text.replace('"path": [', '"path": ["nowhere",'), "non_finite"),
    ],
)
def test_a_damaged_or_newer_report_is_refused_with_the_cause(tmp_path, damage, message):
    shutil.copytree(FIXTURE, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "report.json"
    path.write_text(damage(path.read_text(encoding="utf-8")), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_report(tmp_path)


def test_a_missing_report_is_named(tmp_path):
    with pytest.raises(InputError, match=r"cannot read .*report\.json"):
        read_report(tmp_path)
    with pytest.raises(InputError, match="name the folder"):
        read_report(FIXTURE / "report.json")


def test_redrawing_needs_only_report_json_and_gives_the_same_files(tmp_path):
    write_report(samples.mixed(), tmp_path)
    shutil.rmtree(tmp_path / "witnesses")
    before = contents(tmp_path)
    (tmp_path / "report.html").unlink()
    (tmp_path / "summary.md").unlink()
    assert redraw_report(tmp_path).exit_status == 1
    assert contents(tmp_path) == before


def test_only_our_own_stale_witnesses_are_removed(tmp_path):
    write_report(samples.report_of(samples.violated("old"), samples.violated("edited")), tmp_path)
    witnesses = tmp_path / "witnesses"
    shutil.copy(witnesses / "solve-old.json", witnesses / "kept-copy.json")
    edited = witnesses / "solve-edited.json"
    edited.write_text(edited.read_text().replace("1e-09", "1e-06"))
    for name in ("witnesses/mine.json", "notes.txt", "store.sqlite", ".sparsecheck.lock"):
        (tmp_path / name).write_text("mine")
    expected = contents(tmp_path)
    del expected["witnesses/solve-old.json"]
    write_report(NEW, tmp_path)
    after = contents(tmp_path)
    assert set(after) == {*expected, "witnesses/solve-new.json"}
    assert all(after[name] == expected[name] for name in set(expected) - set(REPORT_FILES))


@pytest.mark.parametrize("name", [*REPORT_FILES, "witnesses"])
def test_a_folder_with_someone_elses_file_is_refused_untouched(tmp_path, name):
    (tmp_path / name).write_text('{"format": 1, "run": {}, "results": []}')
    before = contents(tmp_path)
    for attempt in (lambda: prepare_folder(tmp_path), lambda: write_report(NEW, tmp_path)):
        with pytest.raises(InputError, match=f"holds {name}, which sparsecheck did not write"):
            attempt()
    assert contents(tmp_path) == before


def test_a_witness_never_replaces_someone_elses_file(tmp_path):
    write_report(OLD, tmp_path)
    (tmp_path / "witnesses" / "solve-new.json").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"solve-new\.json"):
        write_report(NEW, tmp_path)
    assert contents(tmp_path) == before


def test_an_edit_or_a_link_makes_a_file_theirs_but_a_move_or_new_line_endings_do_not(tmp_path):
    write_report(OLD, tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / "moved")
    summary = folder / "summary.md"
    summary.write_bytes(summary.read_bytes().replace(b"\n", b"\r\n"))
    prepare_folder(folder)
    summary.write_bytes(summary.read_bytes() + b"My remarks")
    (folder / "junit.xml").symlink_to((folder / "junit.xml").rename(tmp_path / "junit.xml"))
    with pytest.raises(InputError, match=r"holds junit\.xml, summary\.md"):
        prepare_folder(folder)


def test_a_file_cannot_be_the_folder(tmp_path):
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "below"):
        with pytest.raises(InputError, match="a file is in the way"):
            prepare_folder(folder)


@pytest.mark.parametrize("room", range(5))
def test_a_full_disk_leaves_the_old_report_whole(tmp_path, monkeypatch, room):
    write_report(OLD, tmp_path)
    before = contents(tmp_path)
    files_that_fit = iter(range(room))

    def fsync(descriptor):
        if next(files_that_fit, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(InputError, match="No space left on device"):
        write_report(NEW, tmp_path)
    assert contents(tmp_path) == before


KILLED_WRITERS = """
import itertools, os, signal, sys
from pathlib import Path
from tests.verify.reporting import samples
from verify.reporting.folder import write_report

for step in itertools.count():
    folder = Path(sys.argv[1]) / str(step)
    write_report(samples.report_of(samples.violated("old")), folder)
    if os.fork() == 0:
        events = itertools.count()
        def die(event, arguments):
            if event in ("open", "os.rename", "os.remove") and next(events) == step:
                os.kill(os.getpid(), signal.SIGKILL)
        sys.addaudithook(die)
        write_report(samples.report_of(samples.violated("new"), seed=1), folder)
        os._exit(0)
    if os.waitstatus_to_exitcode(os.wait()[1]) != -signal.SIGKILL:
        break
"""


def run_python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, cwd=Path(__file__).parents[3], check=True, capture_output=True, text=True)


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="needs fork and SIGKILL")
def test_a_kill_before_any_file_operation_leaves_a_whole_report_that_is_still_ours(tmp_path):
    run_python(KILLED_WRITERS, tmp_path)
    seeds = []
    for folder in tmp_path.iterdir():
        survivor = read_report(folder)
        assert survivor in (OLD, NEW)
        seeds.append(survivor.run["seed"])
        write_report(samples.report_of(), folder)
        assert set(contents(folder)) == set(REPORT_FILES)
    assert seeds.count(0) >= 10
    assert seeds.count(1) >= 2


def test_heavy_libraries_are_imported_only_for_what_needs_them(tmp_path):
    code = """
import sys
from pathlib import Path
import verify.reporting.terminal
from verify.reporting.folder import write_report
print(*{"jinja2", "matplotlib"} & set(sys.modules), end="")
from tests.verify.reporting import samples
write_report(samples.report_of(samples.violated()), Path(sys.argv[1]))
print(*{"latex2mathml", "matplotlib"} & set(sys.modules), end="")
"""
    assert run_python(code, tmp_path).stdout == ""


def test_the_reference_is_the_same_on_any_machine_and_drops_old_figures(tmp_path):
    report = samples.mixed(samples.plot())
    failed = dataclasses.replace(samples.error("study/x"), summary="cannot open '/home/someone/data/x.npy'")
    report = dataclasses.replace(report, results=(*report.results, failed))
    write_reference(report, tmp_path / "a")
    elsewhere = report.run | {"started": "later", "seconds": 1, "jobs": 9, "versions": {}, "command": "x"}
    write_reference(dataclasses.replace(report, run=elsewhere), tmp_path / "b")
    written = contents(tmp_path / "a")
    assert written == contents(tmp_path / "b")
    figure = "figures/game-gaussian-channel-threshold.svg"
    assert set(written) == {"summary.md", figure}
    assert f"]({figure})".encode() in written["summary.md"]
    assert b"someone" not in written["summary.md"]
    write_reference(samples.mixed(), tmp_path / "a")
    assert set(contents(tmp_path / "a")) == {"summary.md"}
