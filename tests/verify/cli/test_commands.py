"""The commands as a user types them."""

import json
import re
import subprocess
import sys
from importlib.resources import files
from xml.etree import ElementTree

import jsonschema
import numpy as np
import pytest

from adversaries.signals import SIGNAL_FAMILIES
from tests.support import sparsecheck, stored_report
from verify.games.catalogue import GAMES
from verify.suite.catalogue import built_in_schemes

CLAIM = "--kind sketch --guarantee exact --n 64 --k 1 --delta 0.2 --jobs 1"
SPIKE = f"check targets.py:Spike {CLAIM}"


def test_a_violation_is_printed_reported_and_replayed_until_it_is_mended(project, cli):
    status, output, _ = cli(f"check targets.py:BlindToTiny {CLAIM}")
    assert status == 1
    for start in ("VIOLATED  targets.py:BlindToTiny", "  attack ", "  evidence ", "  smallest "):
        assert re.search(f"^{start}", output, re.MULTILINE)
    assert "\x1b" not in output
    folder = project / "reports/latest"
    schema = json.loads((files("verify.reporting") / "report.schema.json").read_text(encoding="utf-8"))
    jsonschema.validate(stored_report(folder), schema)
    assert ElementTree.parse(folder / "junit.xml").findall(".//failure")
    replay = re.search(r"replay +sparsecheck (.*)", output)[1]
    assert cli(replay)[0] == 1
    assert cli(f"{replay} --target targets.py:Spike")[0] == 0
    source = project / "targets.py"
    source.write_text(source.read_text().replace("> 1e-7", "> 0"))
    assert cli(replay)[0] == 0


def test_report_draws_the_same_page_again(project, cli):
    assert cli(f"{SPIKE} --only guarantee/*/zero --out out")[0] == 0
    page = (project / "out/report.html").read_bytes()
    (project / "out/report.html").unlink()
    assert cli("report out")[0] == 0
    assert (project / "out/report.html").read_bytes() == page


def test_too_few_trials_exit_with_3_and_say_how_many_are_needed(project, cli):
    status, output, _ = cli(f"{SPIKE} --only guarantee/*/zero --trials 3")
    assert status == 3
    assert "run again with --trials" in output


@pytest.mark.parametrize("source", ["import no_such_library", "def no_such_library(:"])
def test_a_target_that_cannot_be_imported_exits_with_2_and_its_own_traceback(project, cli, source):
    (project / "broken.py").write_text(f"\n{source}\n")
    status, output, _ = cli(f"check broken.py:Sketch {CLAIM}")
    assert status == 2
    assert "at broken.py:2" in output
    traceback = stored_report(project / "reports/latest")["results"][0]["traceback"]
    assert "no_such_library" in traceback
    assert "TargetBrokenError" not in traceback


def test_a_signal_file_sets_n(project, cli):
    np.save(project / "x.npy", np.eye(1, 40, 7).ravel())
    line = "check targets.py:Spike --guarantee exact --k 1 --signal x.npy --only guarantee/*/own-data"
    assert cli(line)[0] == 0
    assert "n=40" in stored_report(project / "reports/latest")["results"][0]["claim"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("verify", ["'verify'", "check"]),
        ("check count-skitch", ["'count-skitch'", "count-sketch-top2k"]),
        ("check count-sketch --widht 3", ["--widht", "--eps"]),
        ("check count-sketch --k 99 --n 10", ["k=99", "10"]),
        ("check count-sketch --eps 0", ["eps=0"]),
        ("check count-sketch --eps nan", ["eps=nan"]),
        ("check count-sketch --delta 1", ["delta=1"]),
        ("check count-sketch --n many", ["--n", "many"]),
        ("check count-sketch --scale 5:1", ["scale=5:1"]),
        ("check count-sketch --signal missing.npy", ["missing.npy"]),
        ("check count-sketch --basis dct", ["--basis", "--signal"]),
        ("check missing.py:Sketch --guarantee exact --n 9 --k 1", ["missing.py"]),
        ("check targets.py:Spike --n 9", ["--guarantee", "count-min"]),
        ("check targets.py:Spike --guarantee l2 --n 9 --k 1", ["'l2'", "l2/l2"]),
        ("check targets.py:Spike --guarantee l2/l2 --n 9 --k 1", ["--eps"]),
        ("check targets.py:Spike --guarantee exact --k 1", ["--n"]),
        ("check targets.py:Spike --guarantee exact --kind sieve", ["'sieve'", "decoder"]),
        ("check targets.py:Spike --guarantee count-min --kind sketch --eps 0.1", ["'count-min'", "sketch"]),
        ("check targets.py:Spike --guarantee exact --k 1 --n 1000000000000000", ["GB"]),
        ("check targets.py:best_column --guarantee exact --k 1 --n 9 --m 3 --ensemble x", ["partial-dct"]),
        (f"check targets.py:Spoke {CLAIM}", ["'Spoke'", "Spike"]),
        (f"check targets.py:Exact {CLAIM}", ["measure(x)"]),
        (f"check targets.py:Unreliable {CLAIM}", ["--param rate=VALUE"]),
        (f"{SPIKE} --param rows=3", ["'rows'", "seed"]),
        (f"{SPIKE} --out targets.py", ["targets.py"]),
        ("run --profile slow", ["'slow'", "deep"]),
        ("run --jobs 0", ["jobs=0"]),
        ("run --seed -1", ["seed=-1"]),
        ("run --only nothing", ["'nothing'", "guarantee/count-sketch"]),
        (f"{SPIKE} --only guarantee/*/zero --only guarantee/*/scal", ["'guarantee/*/scal'"]),
        (f"check targets.py:Uncountable {CLAIM}", ["object", "array"]),
        ("game chess", ["'chess'", "gaussian-channel"]),
        ("replay targets.py", ["targets.py"]),
        ("report nowhere", ["nowhere"]),
        ("list birds", ["'birds'", "schemes"]),
    ],
)
def test_bad_usage_gets_one_line_that_names_the_cause(project, cli, line, words):
    status, _, errors = cli(line)
    assert status == 2
    (message,) = errors.splitlines()
    assert [word for word in words if word not in message] == []


def test_a_glob_that_matches_no_result_leaves_the_last_report_alone(project, cli):
    assert cli(f"{SPIKE} --only guarantee/*/zero")[0] == 0
    before = stored_report(project / "reports/latest")
    assert cli(f"{SPIKE} --only guarantee/*/zerro")[0] == 2
    assert stored_report(project / "reports/latest") == before


def test_list_names_every_scheme_game_and_family(cli):
    status, output, _ = cli("list")
    listed = {line.split()[0] for line in output.splitlines() if line.startswith("  ")}
    assert status == 0
    assert {*built_in_schemes(), *GAMES, *SIGNAL_FAMILIES, "strides", "uniformity", "confusable"} <= listed


@pytest.mark.parametrize(
    ("command", "heavy"), [("--help", "numpy rich sympy"), ("list", "numba sympy matplotlib hypothesis")]
)
def test_quick_commands_load_nothing_heavy(command, heavy, tmp_path):
    line = [sys.executable, "-X", "importtime", "-m", "verify", command]
    imports = subprocess.run(line, capture_output=True, text=True, check=True, cwd=tmp_path).stderr
    assert not set(heavy.split()) & {entry.rpartition("|")[2].strip() for entry in imports.splitlines()}


@pytest.mark.end_to_end
@pytest.mark.parametrize("target", ["schemes.py:Sketch", "verify:Sketch"])
def test_a_users_files_may_share_our_packages_names(project, target):
    (project / "adversaries.py").write_text("from targets import Spike as Base\n")
    for name, other in (("schemes", "verify"), ("verify", "schemes")):
        (project / f"{name}.py").write_text(
            "from adversaries import Base\n"
            "MINE = 1\n"
            "class Sketch(Base):\n"
            "    def recover(self, y):\n"
            f"        import {other}\n"
            f"        return super().recover(y) * {other}.MINE\n"
        )
    done = sparsecheck("check", target, *CLAIM.split(), cwd=project)
    assert done.returncode == 0, done.stdout + done.stderr


PROJECT = """
[tool.sparsecheck]
seed = 7

[[tool.sparsecheck.claims]]
target = "targets.py:BlindToTiny"
guarantee = "exact"
n = 64
k = 1
delta = 0.2
scale = "1e-6:1e9"

[[tool.sparsecheck.claims]]
target = "targets:Exact"
guarantee = "count-min"
eps = 0.3
delta = 0.2
max-total = 1000
"""


@pytest.mark.end_to_end
def test_run_checks_a_projects_own_claims_from_any_folder_in_it(project, cli, monkeypatch):
    (project / "pyproject.toml").write_text(PROJECT, encoding="utf-8-sig")
    (project / "src").mkdir()
    monkeypatch.chdir(project / "src")
    assert cli("run --jobs 1")[0] == 0
    report = stored_report(project / "src/reports/latest")
    assert report["run"]["seed"] == 7
    assert {result["id"].split("/")[1] for result in report["results"]} == {"BlindToTiny", "Exact"}


@pytest.mark.parametrize(
    ("right", "wrong", "words"),
    [
        ("k = 1", "kk = 1", ["claim 1", "'kk'"]),
        ("k = 1", 'k = "one"', ["claim 1", "k='one'"]),
        ("n = 64", 'n = "6.4"', ["claim 1", "n='6.4'"]),
        ("k = 1", 'k = 1\nfor-all = "no"', ["claim 1", "for_all='no'"]),
        ('"targets:Exact"', "3", ["claim 2", "target=3"]),
        ("eps = 0.3", "eps = 0.3\nsignal = [1, 2]", ["claim 2", "signal=[1, 2]"]),
        ("eps = 0.3", "eps = -1", ["claim 2", "eps=-1"]),
        ("seed = 7", "sead = 7", ["'sead'", "seed"]),
        ("seed = 7", "seed = ", ["pyproject.toml", "line 3"]),
        ("seed = 7", 'seed = "seven"', ["seed='seven'"]),
    ],
)
def test_a_mistake_in_pyproject_is_named(project, cli, right, wrong, words):
    (project / "pyproject.toml").write_text(PROJECT.replace(right, wrong))
    status, _, errors = cli("run")
    assert status == 2
    assert [word for word in words if word not in errors] == []
