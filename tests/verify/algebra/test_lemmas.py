"""Everyday lemmas are proved with no hint, and their false twins are not."""

import pytest

from benchmarks.lemmas import LEMMAS, decide
from verify.algebra import prove


# A fifth of them, for speed. The benchmark takes them all.
@pytest.mark.parametrize("lemma", LEMMAS[1::5], ids=lambda lemma: lemma["name"])
def test_a_lemma_is_proved(lemma):
    assert decide(lemma, "claim").status == "proved"


def test_twins_are_refuted():
    assert [lemma["name"] for lemma in LEMMAS[::4] if decide(lemma, "twin").status != "refuted"] == []


@pytest.mark.parametrize(
    ("claim", "given", "how"),
    [
        ("a <= B", "a, B >= 0; a^2 <= a*B", "z3"),
        ("u <= a + sqrt(b)", "a, b, u >= 0; u^2 <= a*u + b", "z3"),
        ("(x*y*z)^(1/3) <= (x + y + z)/3", "x, y, z >= 0", "z3"),
        ("1 + exp(-200) > 1", "", "interval arithmetic"),
        ("p*log(1/p) <= 1/e", "p > 0", "facts about exp and log"),
        ("exp(l*x) <= 1 + l*x + l^2*x^2", "abs(l*x) <= 1", "facts about exp and log"),
        ("exp(t) - 1 - t <= t^2/(2*(1 - t/3))", "0 <= t < 3", "the mean value theorem"),
        ("sum(1/j, j, 1, n) <= 1 + log(n)", "integer(n); n >= 1", "induction"),
        ("sum(j^3, j, 1, n) == (n*(n + 1)/2)^2", "integer(n); n >= 0", "induction"),
        ("sum(1/j^2, j, 1, n) <= pi^2/6", "integer(n); n >= 1", "Euler's sum"),
        ("factorial(n) >= sqrt(2*pi*n)*(n/e)^n", "integer(n); n >= 1", "Robbins"),
        (
            "sum(j*binomial(n, j)*p^j*(1 - p)^(n - j), j, 0, n) == n*p",
            "integer(n); n >= 1; 0 < p < 1",
            "binomial theorem",
        ),
        ("sum(r^j, j, 0, oo) == 1/(1 - r)", "0 < r < 1", "a vanishing remainder"),
        ("integral(exp(-a*t), t, 0, oo) == 1/a", "a > 0", "an antiderivative"),
        ("(-1)^p == -1; odd(p)", "prime(p); p > 2", "z3"),
    ],
)
def test_each_method_proves_its_kind(claim, given, how):
    decision = prove(claim, given=given)
    assert (decision.status, how in decision.reason) == ("proved", True)


def test_a_closed_form_that_only_agrees_is_tested():
    decision = prove("a*integral(1/(1 + t^2), t, 0, 1) < 0.8*a", given="a > 0")
    assert (decision.status, decision.routes) == ("tested", ())
    assert "not proved" in decision.reason


def test_the_solver_finds_a_flaw_too_narrow_for_the_points():
    decision = prove("exp(x) >= x + 2*exp(-10^6*(x - 0.3721)^2)")
    assert decision.status == "refuted"
    assert abs(decision.counterexample["x"] - 0.3721) < 0.002
