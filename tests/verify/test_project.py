"""A configuration that would check nothing of the user's is refused."""

import pytest

from verify.errors import InputError
from verify.project import find_project

CLAIM = 'target = "my.py:Counter"\nguarantee = "count-min"\n'


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"[[tool.sparscheck.claims]]\n{CLAIM}", "tool.sparscheck"),
        ("[tool.Sparse-Check]\nseed = 1", "tool.Sparse-Check"),
        (f"[[tools.sparsecheck.claims]]\n{CLAIM}", "tools.sparsecheck"),
        (f"[[sparsecheck.claims]]\n{CLAIM}", "sparsecheck"),
        ('["tool.sparsecheck"]\nseed = 1', "tool.sparsecheck"),
        (f"[[tool.verify.claims]]\n{CLAIM}", "tool.verify.claims"),
        (f"[[tool.sparsecheck.claims]]\n{CLAIM}[[tool.sparsechek.claims]]\n{CLAIM}", "tool.sparsechek"),
    ],
)
def test_a_near_miss_is_named(tmp_path, text, named):
    (tmp_path / "pyproject.toml").write_text(text)
    with pytest.raises(InputError, match=rf"nothing reads \[{named}\]"):
        find_project(tmp_path)


@pytest.mark.parametrize("text", ["[tool.sparsecheck]", f"[[tool.sparsecheck.claim]]\n{CLAIM}"])
def test_a_table_without_claims_is_refused(tmp_path, text):
    (tmp_path / "pyproject.toml").write_text(text)
    with pytest.raises(InputError, match="state each claim"):
        find_project(tmp_path)


def test_other_tools_and_a_dependency_on_us_are_no_near_miss(tmp_path):
    (tmp_path / "pyproject.toml").write_text(
        "[tool.spellcheck]\n[tool.typecheck]\n[tool.sparse]\n[tool.uv.sources]\nsparsecheck = {path = '.'}\n"
        "[dependency-groups]\nsparsecheck = [{include-group = 'a'}]\n"
    )
    assert find_project(tmp_path) is None
    (tmp_path / "sparsecheck.toml").touch()
    with pytest.raises(InputError, match=r"sparsecheck\.toml"):
        find_project(tmp_path)
