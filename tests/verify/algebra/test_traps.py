"""Claims and files that lack a value, hide a hypothesis or are too deep. Each once misled the prover."""

import pytest
import sympy

from tests.support import run_inline
from tests.verify.algebra.test_files import failures, one_step
from verify.algebra import prove, refute, search
from verify.algebra.files.reading import read_paper
from verify.algebra.files.tables import Table
from verify.algebra.suite import ProofCheck
from verify.errors import InputError


def paper(*theorems):
    return read_paper("mine", [Table.parse("mine", "\n[[theorem]]\n".join(["format = 1", *theorems]))])


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("diff(diff(v + 1/floor(u), v, 0), u, 1) == 0", ""),
        ("diff(diff(v + factorial(u), v, 0), u, 1) == 0", ""),
        ("diff(diff(v, v, 1/floor(u)), u, 1) == 0", ""),
        ("integral(1/(t + a), t, 0, 1) > 0", "a*(a + 10^7) > 0"),
        ("sum(0/(j - 5000) + 1/j^2, j, 1, oo) < 2", ""),
        ("integral(sqrt(t - 1e-20), t, 0, 1) > 0", ""),
        ("integral(exp(-t)*sqrt(10^7 - t)^2/(10^7 - t), t, 0, oo) == 1", ""),
        ("power_law_sparsity(0, 1) > 0", ""),
    ],
)
def test_a_claim_whose_parts_may_have_no_value_is_neither_proved_nor_tested(claim, given):
    assert not prove(claim, given=given)


@pytest.mark.parametrize(
    "claim",
    [
        "diff(diff(v*u^2, v, 0), u, 1) == 2",
        "integral(exp(-t^2), t, 1, 0) < 0",
        "sum(integral(exp(-j*t^2), t, 0, 1), j, 1, 3) < 2",
    ],
)
def test_its_sound_twin_is(claim):
    assert prove(claim)


@pytest.mark.parametrize(
    "given", ["k = ceil(log(n)/log(2)); k >= 1", "sqrt(n)^2 == n", "log(n^2) >= 2*log(n)"]
)
def test_a_search_does_not_pass_over_a_case_whose_hypotheses_it_cannot_settle(given):
    over = {"n": [1, 3, 4, 8]}
    assert search("n < 8", given=given, over=over).status == "undecided"
    assert search("n < 9", given=given, over=over).status == "tested"
    with pytest.raises(InputError, match="cannot be shown to meet"):
        refute("n < 8", given=given, at={"n": 8})


@pytest.mark.parametrize(
    ("assumed", "excluded", "allowed"),
    [
        ({"zero": False}, 0, 1),
        ({"extended_positive": True}, -1, 1),
        ({"positive": False}, 1, -1),
        ({"integer": False}, 2, sympy.Rational(1, 2)),
        ({"even": False}, 2, 1),
        ({"prime": False}, 2, 1),
        ({"integer": True, "composite": False}, 4, 3),
    ],
)
def test_what_a_symbol_denies_is_a_hypothesis_too(assumed, excluded, allowed):
    x = sympy.Symbol("x", **assumed)
    with pytest.raises(InputError, match="does not meet"):
        refute(sympy.Ne(x, excluded, evaluate=False), at={"x": excluded})
    assert refute(sympy.Ne(x, allowed, evaluate=False), at={"x": str(allowed)}).status == "refuted"


def test_a_logarithm_to_the_base_two_is_exact():
    assert search("n <= 2^k", given="k = ceil(log(n, 2)); k >= 1", over={"n": [2, 3, 8]}).cases == 3


def test_no_step_takes_the_id_of_another_theorems_last():
    false = 'name = "a"\ngiven = "x > 0"\nshows = "x > 5"\nstep = [{name = "b-qed", prove = "x > 5"}]'
    true = 'name = "a-b"\nshows = "1 > 0"\nstep = [{name = "s", prove = "1 > 0"}]'
    for theorems in ((false, true), (true, false)):
        with pytest.raises(InputError, match="gives an id that is"):
            paper(*theorems)


def test_a_name_that_a_step_defines_anew_need_not_be_an_integer():
    assert failures(one_step('given = "integer(m)"', 'given = "m = pi"\nprove = "m > 3"')) == {}


def test_infinity_does_not_stand_for_a_variable():
    claim = "limit(1/(1 + u^2), u, a) + c > 0"
    theirs = f'name = "A"\ngiven = "c >= 0; real(a)"\nshows = "{claim}"\nstep = [{{name = "s", cite = "x"}}]'
    ours = 'name = "B"\ngiven = "c >= 0"\nstep = [{{name = "s", apply = "A", with = {{a = "{}"}}}}]'
    assert "B-s" in failures(paper(theirs, ours.format("oo")))
    assert "B-s" not in failures(paper(theirs, ours.format("3")))


@pytest.mark.parametrize(("theirs", "own"), [("x > 5; real(y)", "x = y"), ("r = 2*k; y = r + 1", "r = 5")])
def test_what_follows_from_a_redefinition_is_not_passed_on(theirs, own):
    first = 'name = "A"\ngiven = "y > 5"\nshows = "y > 4"\nstep = [{name = "s", prove = "y > 4"}]'
    steps = f'{{name = "s", given = "{own}", prove = "y > 5"}}, {{name = "t", apply = "A", on = "s"}}'
    assert failures(paper(first, f'name = "B"\ngiven = "{theirs}"\nstep = [{steps}]')) == {"B-t": "violated"}


def test_a_step_may_take_a_defined_name_to_be_an_integer():
    assert failures(one_step('given = "r = x/2"', 'given = "integer(r)"\nprove = "floor(r) == r"')) == {}


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("sum(norm(x, -j), j, 1, n) >= 0", False),
        ("sum(ranked(x, j)*norm(x, 2), j, 1, 1500)^2 >= 0", True),
        ("head(x, 1)^2 >= 0", False),
        ("sum(norm(x, j) + 0*ranked(x, j), j, 1, n)^2 >= 0", True),
    ],
)
def test_a_term_with_a_vector_must_be_a_number_that_has_a_value(claim, holds):
    report = run_inline([ProofCheck(one_step('given = "real(x); integer(n)"', f'prove = "{claim}"'))])
    assert (report.results[-1].verdict == "pass") == holds


def chained(count, form):
    return "; ".join(["a0 = x", *(f"a{i + 1} = {form.format(f'a{i}')}" for i in range(count))])


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda: prove("a600 > x", given=chained(600, "{} + 1")), "nested too deeply"),
        (lambda: prove(f"max({', '.join(['x'] * 1500)}) >= x"), "nested too deeply"),
        (lambda: prove("a40 >= 0", given=chained(40, "{0} + {0}")), "too long once it is written out"),
        (lambda: one_step('given = "a = b"', 'given = "b = a"\nprove = "a == b"'), "line 4.*in a circle"),
        (lambda: search("norm(x, 2)^x >= 0", over={"x": "vector"}), "x is a vector"),
        (lambda: search("sum(j, j, 1, x) >= 0", over={"x": "vector"}), "x is a vector"),
    ],
)
def test_what_cannot_be_worked_out_is_refused_in_words(call, told):
    with pytest.raises(InputError, match=told):
        call()


def test_extreme_points_get_a_decision(monkeypatch):
    monkeypatch.setattr("verify.algebra.numeric.evaluation._NESTED", 1)
    assert search("median(ones(k)) >= 0", over={"k": [0, 1]}).status == "undecided"
    assert refute("x < 0", at={"x": 10**5000}).status == "refuted"
    nested = "sum(sum(sum(i*j*k, i, 1, n), j, 1, n), k, 1, n) < 0"
    assert [refute(nested, at={"n": n}).status for n in (3, 2000)] == ["refuted", "undecided"]
