"""``size`` and ``audit`` from the command line, with real workers."""

import json
from contextlib import chdir
from pathlib import Path

import pytest

from verify.cli import exit_status

TARGETS = Path(__file__).with_name("targets.py")


def sparsecheck(folder, *arguments):
    with chdir(folder):
        return exit_status([*arguments, "--jobs", "1"])


def only_result(folder):
    (result,) = json.loads((folder / "out" / "report.json").read_text(encoding="utf-8"))["results"]
    return result


def test_size_varies_a_decoders_rows_on_a_signal_from_a_file(tmp_path, capsys):
    (tmp_path / "x.csv").write_text("value\n3,5\n0\n0\n0\n0\n0\n", encoding="utf-16")
    claim = ["--kind", "decoder", "--guarantee", "exact", "--k", "1", "--delta", "0.25", "--rtol", "1e-6"]
    files = ["--signal", "x.csv", "--decimal", "comma", "--out", "out"]
    status = sparsecheck(tmp_path, "size", f"{TARGETS}:least_squares", *claim, *files)
    assert (status, only_result(tmp_path)["size"]) == (0, 6)
    assert "m=6" in capsys.readouterr().out


def test_audit_exits_1_on_a_refuted_requirement_and_its_witness_replays(tmp_path):
    (tmp_path / "A.csv").write_text("1;-1;0;0\n0;1;-1;0\n0;0;1;-1\n")
    assert sparsecheck(tmp_path, "audit", "A.csv", "--k", "2", "--out", "out") == 1
    result = only_result(tmp_path)
    assert (result["kind"], result["certified_k"], result["refuted_k"]) == ("audit", 1, 2)
    assert sparsecheck(tmp_path, "replay", f"out/{result['witness']}") == 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["audit", "ragged.csv"], "ragged.csv, line 2"),
        (["audit", "ragged.csv", "--basis", "dct"], "--basis"),
        (["size", f"{TARGETS}:cliff", "--guarantee", "exact", "--n", "8", "--k", "1"], "--vary"),
        (["size", f"{TARGETS}:least_squares", "--guarantee", "exact"], "--k"),
        (["size", "vandermonde"], "no size of its own"),
        (["size", "count-sketch", "--basis", "dct"], "--signal"),
    ],
)
def test_bad_input_exits_2_with_the_cause(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("ragged.csv").write_text("1,2\n3\n4,5\n")
    assert exit_status(arguments) == 2
    assert message in capsys.readouterr().err
