"""prove, search and refute, as a user calls them."""

from fractions import Fraction

import pytest
import sympy

from verify import InputError
from verify.algebra import prove, refute, search
from verify.algebra.notation import latex
from verify.algebra.notation.language import parse_claim, parse_hypotheses

X, POSITIVE = sympy.Symbol("x"), sympy.Symbol("x", positive=True)


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("0.1 + 0.2 == 0.3", ""),
        ("k*sum(2^(-j), j, r, oo) == 2*k/2^r", "integer(r); r >= 0"),
        ("integral(2*a*t, t, 0, b) == a*b^2", "b >= 0"),
        ("x <= ceil(x) < x + 1", ""),
        ("floor(100*log(2)) == 69", ""),
        ("abs(x + y) <= abs(x) + abs(y)", ""),
        (sympy.log(POSITIVE) <= POSITIVE - 1, ""),
        (X**2 <= X, [X >= 0, "x <= 1"]),
    ],
)
def test_true_claims_are_proved(claim, given):
    assert prove(claim, given=given).status == "proved"


def test_a_refutation_is_false_and_has_an_exact_point():
    decision = prove("x^2 >= x", given="x >= 0")
    assert (bool(decision), decision.status) == (False, "refuted")
    assert isinstance(decision.counterexample["x"], Fraction)
    assert 0 < decision.counterexample["x"] < 1


@pytest.mark.parametrize("claim", ["log(1 + x + y + z) <= 10^40", "x/x + y + z >= 1"])
def test_what_is_out_of_reach_or_has_no_value_is_undecided(claim):
    decision = prove(claim, given="x, y, z >= 0")
    assert (bool(decision), decision.status) == (False, "undecided")


def test_a_proof_stops_at_its_time_limit():
    decision = prove(
        "sum(binomial(n, j), j, 0, k) <= (e*n/k)^k", given="integer(n, k); 1 <= k <= n", timeout=0.2
    )
    assert (decision.status, decision.reason) == (
        "undecided",
        "no proof was found in 0.2 s of processor time",
    )
    with pytest.raises(ValueError, match="timeout"):
        prove("1 > 0", timeout=0)


@pytest.mark.parametrize(
    "given",
    ["x > 1; x < 1", "x^2 < 0", "integer(x); 0 < x < 1", "log(x) > 0; x < 1", "1 > 2", "1/(x - x) > 0"],
)
def test_hypotheses_without_a_solution_are_an_error(given):
    with pytest.raises(InputError, match="solution"):
        prove("x > x", given=given)
    with pytest.raises(InputError, match="meets the hypotheses"):
        search("x > x", given=given, over={"x": [-1, 0, "1/2", 2]})


def test_an_example_stands_in_for_a_solution_that_is_hard_to_find():
    given = "log2(x) + x == 2^77 + 77"
    with pytest.raises(InputError, match="example="):
        prove("x > 0", given=given)
    assert prove("x > 0", given=given, example={"x": 2**77})
    with pytest.raises(InputError, match="does not meet"):
        prove("x > 0", given="x^2 == 49/169; x > 0", example={"x": 1})


@pytest.mark.parametrize(
    ("claim", "given", "message"),
    [
        ("", "", "empty"),
        ("x = 1", "", "=="),
        ("x <", "", "cannot read"),
        ("x < 1 # > 2", "", "#"),
        ("sin(x) < 2", "", "unknown function"),
        ("x.real < 2", "", "not made of"),
        ("e >= 2", "e > 0", "constants"),
        (True, "", "neither text"),
        (sympy.Le(POSITIVE - X, 0, evaluate=False), "", "two different symbols"),
        (sympy.Ge((X + sympy.I) ** 2, 0, evaluate=False), "", "constant I"),
        (sympy.Ge(sympy.Symbol("z", imaginary=True) ** 2, 0, evaluate=False), "", "not real"),
    ],
)
def test_bad_input_is_explained(claim, given, message):
    with pytest.raises(InputError, match=message):
        prove(claim, given=given)


def test_a_search_finds_ties_and_is_repeatable():
    claim, over = "norm(x, 1)^2 < norm(x, 0)*norm(x, 2)^2", {"x": "vector"}
    first, second = (search(claim, given="norm(x, 0) >= 3", over=over, seed=5) for _ in range(2))
    assert first == second
    assert len({abs(value) for value in first.counterexample["x"]} - {0}) == 1


@pytest.mark.parametrize("claim", ["1/x != 0", "exp(200) + 1 <= exp(200) + x/2", "sqrt(2)^2 + x < 2 + x"])
def test_a_search_does_not_pass_what_it_cannot_evaluate(claim):
    assert search(claim, over={"x": [0, 1]}).status == "undecided"


def test_a_witness_where_the_claim_holds_decides_nothing():
    assert refute("x < 2", at={"x": 1}).status == "undecided"


def test_sides_that_look_equal_come_with_their_difference():
    assert refute("x <= 1/10", at={"x": "0.100000001"}).reason.endswith("a difference of 1.0e-9")


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("a - (b - c) < -(a + b)", r"a-\left(b-c\right)<-\left(a+b\right)"),
        ("(a/b)^2 <= (-a)^2 == (a^b)^c", r"\left(\fracab\right)^2\leq\left(-a\right)^2=\left(a^b\right)^c"),
        ("b >= 0; 0 <= d <= k", r"b\geq0,\quad0\leqd\leqk"),
        ("a*-b*2 > 0.05", r"a\,\left(-b\right)\cdot2>0.05"),
        ("sum(j + 1, j, 1, n)*c > 0", r"\left(\sum_j=1^n\left(j+1\right)\right)\,c>0"),
    ],
)
def test_typesetting_keeps_the_brackets_that_matter(claim, expected):
    assert latex.claim(parse_claim(claim), {}).translate(dict.fromkeys(b"{} ")) == expected


def test_hypotheses_are_typeset_with_the_papers_notation():
    text = latex.hypotheses(parse_hypotheses("T = eps; integer(k)"), {"T": r"\tau"})
    assert text == r"{\tau} = {\epsilon},\quad {k} \in \mathbb{Z}"


def test_no_counterexample_comes_from_where_a_definition_is_undefined():
    assert prove("x >= 0", given="y = sqrt(x)").status == "undecided"
    assert prove("x >= 1", given="y = sqrt(x)").status == "refuted"


def test_a_sum_of_a_million_terms_is_bounded_and_not_added_up():
    assert "induction" in prove("sum(1/j, j, 1, 10^6) <= 1 + log(10^6)").reason


def test_an_integral_is_judged_by_its_value_and_not_by_a_closed_form():
    decision = prove("integral(t^2*sqrt(1-t), t, -3, 1) < 0")
    assert (decision.status, decision.reason) == ("refuted", "it reads 16.3048 < 0")


def test_letters_that_python_folds_stay_apart():
    assert prove("ϵ == ε").status == "refuted"
    assert prove("ϵ + ε == ε + ϵ").status == "proved"


@pytest.mark.parametrize(
    ("claim", "over"),
    [
        ("norm(tail(x, k), 2) == 0", {"k": [16]}),
        ("norm(tail(x, k), 2) == 0", {"k": [700]}),
        ("norm(tail(tail(x, 30), 40), 0) == 0", {}),
        ("norm(x, 1) <= 5*norm(x, 2)", {}),
        ("norm(x, 0) <= 1/eps", {"eps": ["1/50"]}),
        ("norm(above(x, 10^6), 0) == 0", {}),
    ],
)
def test_a_search_takes_its_sizes_from_the_claim(claim, over):
    assert search(claim, over={"x": "vector", **over}).status == "refuted"


PROJECTION = "norm(x - head(z, k), 2) <= {}*norm(x - z, 2)"
SPARSE = {"given": "norm(x, 0) <= k", "over": {"x": "vector", "z": "vector", "k": [1, 2, 3]}}


@pytest.mark.parametrize("seed", range(3))
def test_a_search_climbs_to_the_least_constant(seed):
    assert search(PROJECTION.format(1.5), **SPARSE, seed=seed).status == "refuted"
    decision = search(PROJECTION.format(2), **SPARSE, seed=seed, examples=150)
    assert 2 * decision.closest == pytest.approx((1 + 5**0.5) / 2, rel=0.01)
    assert f"{decision.closest:.5g} of the larger" in decision.reason


@pytest.mark.parametrize(
    "given", ["norm(x, 0) <= 1", "norm(x, 1) == 7/13", "norm(x - z, oo) <= norm(z, 2)/1000"]
)
def test_a_search_draws_cases_that_meet_narrow_hypotheses(given):
    decision = search(
        "norm(x + z, 1) <= 2*norm(x, 1) + norm(z, 1)",
        given=given,
        over={"x": "vector", "z": "vector"},
        examples=40,
    )
    assert decision.cases > 100


@pytest.mark.parametrize(
    ("usual", "plain"),
    [
        ("ln(x) ≤ x − 1", "log(x) <= x - 1"),
        ("2·x² ≥ √x × π ≠ y⁻¹", "2*x^2 >= sqrt(x)*pi != y^(-1)"),
        ("⌊x⌋ ⩽ ⌈√(x + 1)⌉", "floor(x) <= ceil(sqrt(x + 1))"),
        ("log(x, 3) < max(a, b, c)", "log(x)/log(3) < max(max(a, b), c)"),
    ],
)
def test_usual_spellings_are_read(usual, plain):
    assert parse_claim(usual) == parse_claim(plain)


@pytest.mark.parametrize(("assumption", "least"), [("even", 2), ("prime", 2), ("composite", 4)])
def test_a_symbol_brings_all_its_assumptions(assumption, least):
    n = sympy.Symbol("n", positive=True, **{assumption: True})
    assert prove(sympy.Ge(n, least, evaluate=False)).status == "proved"
    assert prove(sympy.Gt(n, least, evaluate=False)).counterexample == {"n": least}


def test_a_counterexample_is_shrunk():
    found = search("norm(tail(x, k), 2) == 0", over={"x": "vector", "k": [16]}).counterexample
    assert found["x"] == (1,) * 17


@pytest.mark.parametrize(
    ("claim", "why"),
    [
        ("norm(tail(x, 10^6), 2) == 0", "long enough for tail"),
        ("norm(off(x, support(x)), 1) <= norm(x, 2)", "zero in every case"),
    ],
)
def test_a_search_that_shows_nothing_is_undecided(claim, why):
    decision = search(claim, over={"x": "vector"}, examples=40)
    assert decision.status == "undecided"
    assert why in decision.reason
