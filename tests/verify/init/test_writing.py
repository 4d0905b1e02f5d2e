import runpy
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

from tests.support import ROOT, InlineWorkers, checks_of, run_inline
from verify.errors import InputError
from verify.init import start
from verify.init.drafts import Guess
from verify.init.writing import Configuration, table
from verify.project import find_project
from verify.running.context import Settings
from verify.targets.target import Target

SAMPLES = Path(__file__).with_name("samples.py")
CLAIM = table({"name": Guess("new"), "eps": Guess(0.5, "why")})
OLD_CLAIM = b'[[tool.sparsecheck.claims]]\ntarget = "other.py:Bloom"\n'


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(start, "LocalWorkers", lambda size: InlineWorkers())


@pytest.mark.parametrize(
    "old",
    [
        b"",
        b"# no final newline",
        b'\xef\xbb\xbf[project]\r\nname   = "x"  # kept\r\n',
        b"[tool.sparsecheck]\nseed = 1\n[tool.other]\na = 1",
        OLD_CLAIM + b"[tool.other]\n",
    ],
)
def test_a_claim_is_only_appended(tmp_path, old):
    (path := tmp_path / "pyproject.toml").write_bytes(old)
    Configuration(tmp_path).write(CLAIM, None)
    new = path.read_bytes()
    assert new.startswith(old)
    assert new.count(b"\r\n") == (new.count(b"\n") if b"\r\n" in old else 0)
    assert find_project(tmp_path).entries[-1] == {"name": "new", "eps": 0.5}


@pytest.mark.parametrize(
    ("old", "told"),
    [
        (b"[project", "not valid TOML"),
        (b"# caf\xe9", "not valid TOML"),
        (b"[tool.sparsecheck]\nclaims = []", "inline"),
        (b"[tool]\nsparsecheck = { seed = 1 }", "inline"),
        (b"tool = 1", "inline"),
    ],
)
def test_a_file_that_cannot_take_a_claim_is_left_alone(project, cli, old, told):
    shutil.copy(SAMPLES, project)
    (project / "pyproject.toml").write_bytes(old)
    status, _, error = cli("init samples.py:Bloom")
    assert (status, told in error) == (2, True)
    assert (project / "pyproject.toml").read_bytes() == old
    assert not list(project.glob("sparsecheck_*"))


def test_an_adapter_that_appears_meanwhile_is_not_overwritten(tmp_path):
    (adapter := tmp_path / "adapter.py").write_text("mine")
    with pytest.raises(InputError, match="Nothing was changed"):
        Configuration(tmp_path).write(CLAIM, (adapter, "ours"))
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_text_stays_data():
    text = 'a"\\\n\x7f]\u202e é'
    written = table({"target": Guess(text, text), "params": Guess({"größe": text})})
    assert tomllib.loads(written)["tool"]["sparsecheck"]["claims"] == [
        {"target": text, "params": {"größe": text}}
    ]


@pytest.mark.parametrize("place", ["src/init_sample.py", 'it\'s "odd"/my-file.py', "random.py"])
def test_an_adapter_finds_its_target(tmp_path, monkeypatch, place):
    monkeypatch.setattr(sys, "path", list(sys.path))
    (tmp_path / place).parent.mkdir(exist_ok=True)
    (tmp_path / place).write_text("class Outer:\n    class Inner: found = True")
    first, fetch = Configuration(tmp_path)._imports(Target.parse(f"{place}:Outer.Inner", tmp_path))
    (tmp_path / "adapter.py").write_text("\n".join([*first, fetch]))
    assert runpy.run_path(str(tmp_path / "adapter.py"))["subject"].found
    sys.modules.pop("init_sample", None)


def test_names_that_are_taken_are_avoided_and_a_second_run_writes_nothing(project, cli):
    shutil.copy(SAMPLES, project)
    (project / "pyproject.toml").write_bytes(OLD_CLAIM)
    (project / "sparsecheck_bloom.py").write_text("mine")
    assert cli("init samples.py:Bloom")[1].endswith("Next: sparsecheck run --only '*/Bloom-2'\n")
    assert find_project(project).entries[1]["target"] == "sparsecheck_bloom_2.py:Adapter"
    files = {path: path.read_bytes() for path in project.iterdir() if path.is_file()}
    assert "nothing was written" in cli("init samples.py:Bloom")[1]
    assert files == {path: path.read_bytes() for path in project.iterdir() if path.is_file()}
    assert files[project / "sparsecheck_bloom.py"] == b"mine"


@pytest.mark.end_to_end
def test_from_a_class_to_its_verdict_also_with_batches_and_if_it_is_built_once(project, cli):
    shutil.copy(SAMPLES, project)
    assert "needs no adapter" in cli("init samples.py:Ready")[1]
    assert find_project(project).entries[0]["params"] == {"error_rate": 0.05}
    for name in ("Bloom", "ForgetfulFilter", "Bulk", "XorFilter"):
        cli(f"init samples.py:{name} --kind {'counter' if name == 'Bulk' else 'filter'}")
    parts = ["Ready/loads", "Bloom/loads", "ForgetfulFilter/loads", "Bulk/random-counts", "XorFilter/repeats"]
    status, shown, _ = cli(f"run --jobs 1 {' '.join(f'--only guarantee/{part}' for part in parts)}")
    assert (status, shown.count("VIOLATED"), "4 pass" in shown) == (1, 1, True)


@pytest.mark.parametrize("update", ["add", "insert"])
def test_a_users_kind_is_guessed_and_stated_from_its_declaration_alone(project, cli, monkeypatch, update):
    text = (ROOT / "examples" / "sliding_window.py").read_text(encoding="utf-8")
    (project / "pyproject.toml").touch()
    (project / "src").mkdir()
    (project / "src/window.py").write_text(text.replace("def add(", f"def {update}("), encoding="utf-8")
    monkeypatch.chdir("src")
    shown = cli("init window.py:Histograms --kind window.py:WINDOW")[1]
    assert ("self.inner.insert(key)" if update == "insert" else "needs no adapter") in shown
    assert "merge" not in shown  # The model has none, so no trial could tell a right one.
    assert "nothing was written" in cli("init window.py:Histograms --kind window.py:WINDOW")[1]
    monkeypatch.chdir(project)
    (entry,) = find_project(project).entries
    assert (entry["kind"], entry["params"]) == ("src/window.py:WINDOW", {"window": 100})
    checks = checks_of(**{name.replace("-", "_"): value for name, value in entry.items()}, capacity=30)
    assert run_inline(checks, Settings(only=("*/*/bursts",))).results[0].verdict == "pass"


@pytest.mark.parametrize(
    "line",
    [
        "count-sketch",
        "exec:node",
        "targets.py:Missing --kind hat",
        "targets.py:Spike --kind exec:node",
        "none.py:X",
    ],
)
def test_bad_usage_writes_nothing(project, cli, line):
    assert cli(f"init {line}")[0] == 2
    assert not (project / "pyproject.toml").exists()
