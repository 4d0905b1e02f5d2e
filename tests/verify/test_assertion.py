"""``verify.assert_holds`` inside a user's tests."""

import subprocess
import sys
from importlib.metadata import distribution

import pytest

import verify
from tests.verify import specimens as targets

SPIKE = {"n": 64, "k": 1, "delta": 0.2, "jobs": 1}


def test_a_local_class_passes_and_no_file_is_left(project):
    class Local(targets.Spike):
        pass

    verify.assert_holds(Local, "exact", kind="sketch", **SPIKE)
    assert [path.name for path in project.iterdir()] == ["targets.py"]


def test_a_violation_raises_with_the_finding_and_a_witness(project):
    with pytest.raises(AssertionError, match=r"(?s)VIOLATED.*entries near 1e-09.*sparsecheck replay"):
        verify.assert_holds("targets.py:BlindToTiny", "exact", out="out", **SPIKE)
    assert list((project / "out/witnesses").iterdir())


def test_an_inconclusive_check_is_no_pass(project):
    with pytest.raises(AssertionError, match="INCONCLUSIVE"):
        verify.assert_holds(targets.Spike, "exact", trials=3, out="out", **SPIKE)


def test_a_vacuous_pass_warns():
    with pytest.warns(UserWarning, match="vacuous"):
        verify.assert_holds(targets.Everything, "exact", **SPIKE)


@pytest.mark.parametrize(
    ("options", "message"),
    [({"epsilon": 1}, "'epsilon' is not one of"), ({"k": 65}, "k=65"), ({"seed": -1}, "seed=-1")],
)
def test_a_bad_option_is_an_input_error(options, message):
    with pytest.raises(verify.InputError, match=message):
        verify.assert_holds(targets.Spike, "exact", **SPIKE | options)


@pytest.mark.end_to_end
def test_it_works_in_a_users_pytest_run_beside_their_own_schemes_module(project):
    (project / "targets.py").rename(project / "schemes.py")
    (project / "test_mine.py").write_text(
        "import schemes\n"
        "from verify import assert_holds\n"
        "def test_spike():\n"
        "    assert_holds(schemes.Spike, 'exact', n=64, k=1, delta=0.2, jobs=1)\n"
        "    import schemes as again\n"
        "    assert again.Spike is schemes.Spike\n"
    )
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], cwd=project, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_no_pytest_plugin_is_installed():
    assert [point.group for point in distribution("sparsecheck").entry_points] == ["console_scripts"]
