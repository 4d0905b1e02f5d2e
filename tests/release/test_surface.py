"""What has been released stays. An entry of surface.json may be added, and never removed or changed."""

import importlib
import inspect
import json
from pathlib import Path

import pytest
from typer.main import get_command

from verify.claim_builder import require_known
from verify.claims.statement import READING, Statement
from verify.cli.app import application
from verify.project import find_project

SURFACE = json.loads(Path(__file__).with_name("surface.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("name", SURFACE["commands"])
def test_a_command_keeps_its_flags(name):
    command = get_command(application([name])).commands[name]
    assert set(SURFACE["commands"][name]) <= {flag for parameter in command.params for flag in parameter.opts}


@pytest.mark.parametrize("module", SURFACE["python"])
def test_a_name_keeps_its_parameters_and_needs_no_more(module):
    for name, released in SURFACE["python"][module].items():
        found = importlib.import_module(module)
        for part in name.split("."):
            found = getattr(found, part)
        if released is not None:
            signature = inspect.signature(found)
            positional = [each for each, how in released.items() if how.startswith("position")]
            assert list(signature.parameters)[: len(positional)] == positional, name
            signature.bind(**dict.fromkeys(released))
            signature.bind(**{each: None for each, how in released.items() if how.endswith("required")})


def test_the_configuration_keeps_its_keys(tmp_path):
    assert require_known(Statement.of(dict.fromkeys(SURFACE["claim keys"], "x")))
    assert set(SURFACE["file keys"]) <= set(READING)
    settings = "".join(f"{name} = {'ci' if name == 'profile' else 1!r}\n" for name in SURFACE["settings"])
    (tmp_path / "pyproject.toml").write_text(f"[tool.sparsecheck]\n{settings}[[tool.sparsecheck.claims]]\n")
    assert set(SURFACE["settings"]) <= set(find_project(tmp_path).settings)
