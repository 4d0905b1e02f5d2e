"""An author's own file: its chains, the ways in which they break, and its mistakes."""

import json
import re
import subprocess
import sys
import tomllib

import pytest

from tests.support import ROOT, run_inline
from verify.algebra import library
from verify.algebra.files.reading import read_file, read_paper
from verify.algebra.files.tables import Table
from verify.algebra.suite import ProofCheck
from verify.cli import exit_status
from verify.errors import InputError
from verify.running.context import Settings

EXAMPLE = ROOT / "examples" / "count_min.toml"


@pytest.fixture
def edited(tmp_path):
    def write(old, new):
        text = EXAMPLE.read_text(encoding="utf-8")
        assert old in text
        path = tmp_path / "mine.toml"
        path.write_text(text.replace(old, new, 1), encoding="utf-8")
        return path

    return write


def one_step(theorem, step):
    text = f'format = 1\n[[theorem]]\nname = "t"\n{theorem}\n[[theorem.step]]\nname = "s"\n{step}'
    return read_paper("mine", [Table.parse("mine", text)])


def failures(paper, *only):
    report = run_inline([ProofCheck(paper)], Settings(only=only))
    steps = (result for result in report.results if result.facts["role"] == "step")
    return {step.id.split("/")[2]: step.verdict for step in steps if step.facts["status"] == "failed"}


@pytest.mark.parametrize(("bound", "verdict"), [(0, "error"), (2, "pass")])
def test_hypotheses_that_no_step_uses_must_not_clash(bound, verdict):
    paper = one_step(f'given = "x > 0; 1 < y < {bound}"', 'prove = "x^3 > 0"')
    theorem, step = run_inline([ProofCheck(paper)]).results
    assert (theorem.verdict, step.verdict) == (verdict, "pass")


def test_the_command_checks_the_example_and_says_what_it_assumes(tmp_path):
    line = [sys.executable, "-m", "verify", "prove", str(EXAMPLE), "--jobs", "1", "--out", str(tmp_path)]
    done = subprocess.run(line, capture_output=True, text=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    assert "Markov's inequality; independence of the rows" in done.stdout
    results = json.loads((tmp_path / "report.json").read_text(encoding="utf-8"))["results"]
    (table,) = (result for result in results if result["id"] == "algebra/count_min/table")
    formulas = [each["formula"] for each in table["assumed"]]
    assert formulas == ["mean <= total/w", "0 <= p <= mean/(eps*total)", "failure <= p^d"]
    assert "Assumed, and never derived" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("old", "new", "step", "verdict"),
    [
        ('on = "mean markov"', 'on = "markov"', "one-row-bound", "violated"),
        ("mean <= total/w", "mean <= 2*total/w", "one-row-bound", "violated"),
        ('prove = "0 <= p <= 1/e"', 'prove = "0 <= p <= 1/2"', "one-row-qed", "violated"),
        ('given = "eps*total > 0"', 'given = "eps*total > 1"', "one-row-markov", "violated"),
        ("mean <= total/w", "mean <= -total/w", "one-row-qed", "error"),
        ("w = ceil(e/eps)", "w = ceil(2/eps)", "table-row", "violated"),
        ('apply = "one-row"', 'apply = "one-row"\nwith = { eps = "eps/2" }', "table-row", "violated"),
        ('given = "eps*total > 0"', 'given = "integer(w)"', "one-row-markov", "violated"),
        ('on = "depth"\n', "", "table-size", "violated"),
    ],
)
def test_a_chain_goes_red_at_the_link_that_is_removed_or_weakened(edited, old, new, step, verdict):
    assert failures(read_file(edited(old, new)), f"algebra/mine/{step}") == {step: verdict}


@pytest.mark.parametrize(
    ("paper", "old", "new", "step"),
    [
        ("price-woodruff", "eps <= 1; c >= 5", "eps <= 1; c >= 3/2", "theorem-3.1-constant"),
        ("price-woodruff", 'on = "estimates drop-square"', 'on = "estimates"', "theorem-3.1-squared-error"),
        ("price-woodruff", "; alpha = 1/(20*eps)", "; alpha = 1/(16*eps)", "theorem-4.4-alpha"),
        ("andoni", "3*3*omega + 24*ranks", "3*3*omega + 25*ranks", "theorem-3.1-constant"),
        ("assadi", "N >= 2; N/2 <= s <= N; tests", "N >= 2; N/4 <= s <= N; tests", "theorem-5-isolation"),
    ],
)
def test_so_does_a_papers(paper, old, new, step):
    parts = library._parts(paper)
    assert any(old in part.text for part in parts)
    changed = read_paper(paper, [Table.parse(part.file, part.text.replace(old, new)) for part in parts])
    # The first try fails at once. The search that follows it is not what is tested here.
    report = run_inline([ProofCheck(changed)], Settings(only=(f"algebra/{paper}/{step}",), timeout=1))
    assert [result.facts["status"] for result in report.results] == ["failed"]


def test_quantities_that_no_vectors_need_give_are_no_violation():
    assert failures(one_step('given = "real(x)"', 'prove = "norm(x, 2) <= norm(x, 1)"')) == {
        "t-s": "inconclusive"
    }


def test_a_step_has_the_hypotheses_that_bear_on_it_through_others():
    assert failures(one_step('given = "a <= b <= 1"', 'prove = "a <= 1"')) == {}


@pytest.mark.parametrize(
    ("old", "new", "step"),
    [
        ('prove = "0 <= p <= 1/e"', 'prove = "0 <= pp <= 1/e"', "one-row-bound"),
        ('shows = "0 <= p <= 1/e"', 'shows = "0 <= pp <= 1/e"', "one-row-qed"),
        ('given = "eps*total > 0"', 'given = "eps*pp > 0"', "one-row-markov"),
        ('apply = "one-row"', 'apply = "one-row"\nwith = { eps = "pp" }', "table-row"),
    ],
)
def test_an_undeclared_name_is_an_error_with_its_line(edited, old, new, step):
    path = edited(old, new)
    number = next(
        i for i, text in enumerate(path.read_text("utf-8").splitlines(), 1) if re.search(r"\bpp\b", text)
    )
    report = run_inline([ProofCheck(read_file(path))], Settings(only=(f"algebra/mine/{step}",)))
    assert (report.results[0].verdict, report.exit_status) == ("error", 2)
    assert f"line {number}: 'pp' is never declared" in report.results[0].summary


def test_a_step_that_holds_for_any_value_needs_no_declaration():
    assert failures(one_step("", 'prove = "(a - b)^2 >= 0"')) == {}


APPLIED = """
format = 1
[[theorem]]
name = "lemma"
given = "{theirs}"
shows = "{shows}"
[[theorem.step]]
name = "s"
prove = "{shows}"
[[theorem]]
name = "user"
given = "{ours}"
[[theorem.step]]
name = "s"
apply = "lemma"
with = {{ n = "{term}" }}
"""


@pytest.mark.parametrize(
    ("theirs", "shows", "term", "enough", "too_little"),
    [
        ("real(n)", "n^2 >= 0", "log(d)", "d > 0", "d >= 0"),
        ("even(n)", "(-1)^n == 1", "d + 1", "odd(d)", "integer(d)"),
        ("prime(n)", "n >= 2", "d", "prime(d)", "integer(d); d >= 2"),
        ("integer(n)", "n^2 >= n", "d/2", "even(d)", "integer(d)"),
    ],
)
def test_apply_asks_for_a_value_and_for_every_assumption(theirs, shows, term, enough, too_little):
    def failed(ours):
        text = APPLIED.format(theirs=theirs, shows=shows, term=term, ours=ours)
        return set(failures(read_paper("mine", [Table.parse("mine", text)])))

    assert (failed(enough), failed(too_little)) == (set(), {"user-s"})


def test_loading_parses_each_line_a_fixed_number_of_times(tmp_path, monkeypatch):
    steps = "".join(f'[[theorem.step]]\nname = "s{i}"\nprove = """\nx^2 + {i} >= 0"""\n' for i in range(300))
    path, loads, sizes = tmp_path / "long.toml", tomllib.loads, []
    path.write_text(f'format = 1 # "[\n[[theorem]]\nname = "t"\n{steps}')
    monkeypatch.setattr(tomllib, "loads", lambda text: sizes.append(len(text)) or loads(text))
    assert read_file(path).steps[-1].place.endswith(f"line {4 + 4 * 299}")
    assert sum(sizes) < 3 * len(steps)


def test_a_chain_of_citations_alone_is_vacuous():
    paper = one_step('shows = "a < 1"', 'cite = "me"\nassume = "a < 1"')
    assert run_inline([ProofCheck(paper)]).results[0].vacuous


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("format = 1", "format = 2", "format = 2", "format 2 is not known"),
        ("format = 1\n", "", "# Count-Min's", "has no format"),
        ('name = "mean"', 'name = "mean', 'name = "mean', "not TOML"),
        ('cite = "Markov', 'cites = "Markov', "cites", "did you mean 'cite'"),
        ('name = "mean"', 'name = "../mean"', "../mean", "letters, digits"),
        ('name = "markov"', 'name = "MEAN"', "MEAN", "is taken"),
        ('on = "mean markov"', 'on = ["mean"]', "on = [", "must be text"),
        ('on = "mean markov"', 'on = "mean bound"', "mean bound", "'bound' is not an earlier step"),
        ("mean <= total/w", "mean <= total/", "total/", "cannot read"),
        ('"mean <= total/w"', '"""\nmean <=\nsin(w)"""', '= """', "unknown function 'sin'"),
        ("mean <= total/w", "mean <= __import__('os').getpid()", "__import__", "not made of"),
        ('prove = "0 <= p <= 1/e"', 'test = "0 <= p <= 1/e"', "test =", "needs values for p"),
        ('given = "eps*total > 0"', 'given = "w = 1"', '"w = 1"', "cannot define w"),
        ('apply = "one-row"', 'apply = "table"', "apply", "not an earlier theorem"),
        ('apply = "one-row"', 'apply = "one-row"\nwith = { q = 1 }', "with = {", "q is not among"),
        ('apply = "one-row"', 'prove = "1 > 0"\napply = "one-row"', "apply", "exactly one of"),
    ],
)
def test_a_mistake_gets_its_line_and_its_cause(edited, old, new, line, cause):
    path = edited(old, new)
    lines = path.read_text(encoding="utf-8").splitlines()
    number = next(number for number, text in enumerate(lines, 1) if line in text)
    with pytest.raises(InputError, match=rf"line {number}\b") as caught:
        read_file(path)
    assert cause in str(caught.value)


@pytest.mark.parametrize(
    ("content", "cause"), [(None, "cannot read"), (b"format = 1\n\xff", "line 2"), (b"", "format")]
)
def test_a_file_that_cannot_be_read_is_bad_usage(tmp_path, capsys, content, cause):
    path = tmp_path / "mine.toml"
    if content is not None:
        path.write_bytes(content)
    assert exit_status(["prove", str(path), "--out", str(tmp_path / "out")]) == 2
    assert cause in capsys.readouterr().err
