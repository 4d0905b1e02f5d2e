"""Ways around the two routes: through what they share, through a proof file, or through sympy's values."""

import pytest
import sympy

from verify import InputError
from verify.algebra import prove, refute
from verify.algebra.files.reading import read_paper
from verify.algebra.files.tables import Table
from verify.algebra.judging import decide
from verify.algebra.numeric import symbolic


def theorem(name, given, shows, *steps):
    head = f'[[theorem]]\nname = "{name}"\ngiven = "{given}"\n' + (f'shows = "{shows}"\n' if shows else "")
    return head + "".join(f'[[theorem.step]]\nname = "s{i}"\n{step}\n' for i, step in enumerate(steps))


def status(*theorems):
    """Of the first statement that is not proved."""
    steps = read_paper("mine", [Table.parse("mine", "format = 1\n" + "".join(theorems))]).steps
    statements = (each for step in steps for each in (step.link, step.statement) if each)
    statuses = (decide(each, 0, 20, None)["status"] for each in statements)
    return next((each for each in statuses if each != "proved"), "proved")


@pytest.mark.parametrize(
    ("claim", "enough"),
    [
        ("diff(0*x^u, u, 2) == 0", "x > 0"),
        ("limit(1, u, 1/(x + 7/13)) == 1", "x > 0"),
        ("integral(0, t, 0, 1/(x + 7/13)^2) == 0", "x > 0"),
    ],
)
def test_a_part_that_drops_out_must_still_have_a_value(claim, enough):
    assert prove(claim, given="x > -1; x != 0", timeout=1).status == "undecided"
    assert prove(claim, given=enough).status == "proved"


@pytest.mark.parametrize(
    "claim",
    ["eˣ >= 1 + x", "x²^3 == x^8", "sum(1/2^j, j, 1, inf) == 1", "norm(x, Inf) >= 0", sympy.Symbol("π") > 3],
)
def test_what_would_be_misread_is_refused(claim):
    with pytest.raises(InputError, match=r"with \^|written oo|cannot be called"):
        prove(claim)


def test_a_closed_form_that_is_slightly_wrong_refutes_nothing(monkeypatch):
    monkeypatch.setattr(symbolic, "solved", lambda _: sympy.Rational(999_999, 6_000_000))
    assert refute("sum(1/7^j, j, 1, oo) >= 1/6", at={}).status == "undecided"
    assert refute("sum(1/7^j, j, 1, oo) > 0.1666665", at={}).status == "undecided"


@pytest.mark.parametrize(
    "claim",
    ["sum(1/j^2, j, 1, oo) <= 1.6449", "sum(1/(j^2 + j), j, 1, oo) < 1", "limit(1/log(u), u, oo) > 0"],
)
def test_a_closed_form_still_refutes_a_near_miss(claim):
    assert refute(claim, at={}).status == "refuted"


def test_a_closed_form_without_a_value_at_a_point_is_no_crash():
    assert refute("integral(exp(-t) + a*exp(-a*t), t, 0, oo) <= 1", at={"a": 0}).status == "undecided"


@pytest.mark.parametrize(("definition", "terms"), [("d = 1/y", '{ x = "d" }'), ("x = 1/y", "{}")])
def test_apply_asks_that_a_defined_name_has_a_value(definition, terms):
    square = theorem("a", "real(x)", "x^2 >= 0", 'prove = "x^2 >= 0"')
    steps = (f'apply = "a"\nwith = {terms}', 'on = "s0"\nprove = "y != 0"')
    assert status(square, theorem("b", definition, "y != 0", *steps)) == "undecided"
    assert status(square, theorem("b", f"{definition}; y > 1", "y != 0", *steps)) == "proved"


def test_apply_takes_nothing_from_hypotheses_that_were_never_derived():
    large = theorem("a", "x > 4", "x^2 > 16", 'prove = "x^2 > 16"')
    steps = ('given = "x > 5"\nprove = "x > 4"', 'on = "s0"\napply = "a"')
    assert status(large, theorem("b", "real(x)", "", *steps)) == "refuted"


def test_a_new_definition_does_not_change_the_theorems_hypotheses():
    assert status(theorem("b", "d = x; d > 0", "", 'given = "d = -x"\nprove = "x < 0"')) == "refuted"


@pytest.mark.parametrize(
    "quantity",
    ["norm(x/d, 2)", "norm(x, 2)^d", "norm(x, d)", "ranked(x, d)", "sum(norm(x/(j + d), 2), j, 1, 3)"],
)
def test_a_quantity_must_have_a_value(quantity):
    step = f'prove = "{quantity} >= 0"'
    assert status(theorem("b", "real(x); -1 <= d <= 1", "", step)) == "undecided"
    assert status(theorem("b", "real(x); d >= 1", "", step)) == "proved"


@pytest.mark.parametrize("total", ["sum(norm(x, 2), j, 1, oo)", "sum(1/entry(x, j), j, 1, 3)"])
def test_a_sum_over_a_vector_is_not_taken_to_have_a_value(total):
    step = f'prove = "{total}^2 >= 0"'
    assert status(theorem("b", "real(x)", "", step)) == "error"
    assert status(theorem("b", f"{total} > 1", "", step)) == "proved"


@pytest.mark.parametrize(("bound", "expected"), [(1, "undecided"), (3, "refuted")])
def test_a_counterexample_must_meet_all_that_its_step_knows(bound, expected):
    search = 'test = "x <= 1"\nover = { x = [0, 1, 2] }'
    assert status(theorem("b", f"x <= y; y <= {bound}", "", search)) == expected
    cited = f'cite = "me"\nassume = "x <= {bound}"'
    assert status(theorem("b", "real(x)", "x <= 1", cited, f'on = "s0"\n{search}')) == expected
