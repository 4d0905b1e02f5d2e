"""The wheel holds all that a run needs."""

import os
import subprocess
import sys
import zipfile

import pytest

from tests.support import ROOT


@pytest.mark.end_to_end
def test_the_wheel_runs_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path / "site")
    assert len(list(tmp_path.glob("site/*/py.typed"))) == 3

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(tmp_path / "site")}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "check": True}
        return subprocess.run([sys.executable, *arguments], **options).stdout

    assert python("-c", "import verify; print(verify.__file__)").startswith(str(tmp_path))
    python("-m", "verify", "run", "--only", "algebra/assadi", "--only", "game/f2-counting")
    assert "image/svg+xml" in (tmp_path / "reports/latest/report.html").read_text(encoding="utf-8")
