"""The docs' examples work.

A page is followed from top to bottom. A block whose first line is a file's name is that file, and a ``diff``
block edits one. Each command of a ``console`` block must print the lines under it, or lines that hold them.
"""

import doctest
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from tests.support import COMMAND, ROOT
from verify.cli import exit_status
from verify.cli.app import COMMANDS, application
from verify.kinds.catalogue import STATED

PAGES = {
    str(path.relative_to(ROOT)): path for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
}


def text_of(page):
    return PAGES[page].read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return [page for page in PAGES if blocks(page, language)]


@pytest.mark.end_to_end
@pytest.mark.parametrize("page", pages_with("pycon"))
def test_python_examples(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page, page, 0)
    failed, tried = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(examples)
    assert (failed, tried > 0) == (0, True)


def edit(diff):
    heading, *lines = diff.splitlines()
    old, new = ("".join(f"{line[1:]}\n" for line in lines if line[:1] != other) for other in "+-")
    file = Path(heading.removeprefix("# "))
    text = file.read_text(encoding="utf-8")
    assert text.count(old) == 1
    file.write_text(text.replace(old, new), encoding="utf-8")


def run(command, capfd):
    """Its status and output. sparsecheck runs in this process, which saves two seconds of imports."""
    program, *arguments = shlex.split(command, comments=True)
    if program == "sparsecheck":
        status = exit_status(arguments)
    else:
        installed = shutil.which(program, path=Path(COMMAND).parent)
        status = subprocess.run([installed or program, *arguments]).returncode
    return status, "".join(capfd.readouterr())


@pytest.mark.end_to_end
@pytest.mark.parametrize("page", pages_with("console"))
def test_each_command_prints_the_lines_that_are_shown(page, tmp_path, monkeypatch, capfd):
    shutil.copytree(ROOT / "examples", tmp_path / "examples", ignore=shutil.ignore_patterns("node_modules"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())
    monkeypatch.setattr("verify.running.local.available_cores", lambda: 1)
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL):
        if language == "diff":
            edit(block)
        elif language in ("python", "toml") and (name := re.match(r"# ([\w.]+\.\w+)\n", block)):
            Path(name[1]).write_text(block, encoding="utf-8")
        elif language == "console":
            for entry in re.split(r"^\$ ", block, flags=re.MULTILINE)[1:]:
                command, *shown = entry.replace("\\\n", " ").splitlines()
                status, output = run(command, capfd)
                assert status == any(each.startswith(("VIOLATED", "FAULT")) for each in shown), output
                pieces = [piece.strip() for each in shown for piece in each.split("...")]
                assert [piece for piece in pieces if piece not in output] == [], output


@pytest.mark.parametrize("page", PAGES)
def test_every_other_command_has_only_flags_that_exist(page):
    commands = {name: get_command(application([name])).commands[name] for name in COMMANDS}
    for name, rest in re.findall(r"(?:^|`|: )sparsecheck ([a-z]+)([^`\n]*)", text_of(page), re.MULTILINE):
        if flags := set(re.findall(r" (--[a-z-]+)", rest)):
            assert flags <= {flag for parameter in commands[name].params for flag in parameter.opts}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text_of(page)):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_readme_leads_to_every_page():
    reached_from_schemes = ("README.md", "docs/schemes/")
    pages = [page for page in PAGES if not page.startswith(reached_from_schemes)]
    assert [page for page in pages if f"({page})" not in text_of("README.md")] == []


@pytest.mark.parametrize("kind", STATED)
def test_each_kind_has_a_how_to(kind):
    assert f"docs/how-to/{kind.replace('decoder', 'solver')}.md" in PAGES


def test_the_reference_is_current():
    written = runpy.run_path(str(ROOT / "docs/reference/generate.py"))["pages"]()
    stale = [name for name, text in written.items() if text != text_of(f"docs/reference/{name}")]
    assert stale == [], "run `make manual`"
