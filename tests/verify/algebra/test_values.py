"""The values of integrals, infinite sums and limits."""

import pytest

from verify.algebra.notation.language import Hypotheses, parse_term
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import Point

NOWHERE = Point({}, Hypotheses())


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("integral(t^2*sqrt(1 - t), t, -3, 1)", "16/3 - 128/5 + 256/7"),
        ("integral(1/sqrt(t), t, 0, 1)", "2"),
        ("integral(log(t), t, 0, 1)", "-1"),
        ("integral(exp(-t^2/2), t, -oo, oo)", "sqrt(2*pi)"),
        ("integral(1/(1 + t^2), t, 0, oo)", "pi/2"),
        ("integral(abs(t), t, -1, 2)", "5/2"),
        ("sum(1/j^2, j, 1, oo)", "pi^2/6"),
        ("sum(j/2^j, j, 1, oo)", "2"),
        ("limit((1 - 1/u)^u, u, oo)", "1/e"),
        ("limit((exp(u) - 1 - u)/u^2, u, 0)", "1/2"),
        ("diff(u^u, u, 2)", "4 + 4*log(2)"),
    ],
)
def test_an_interval_holds_the_true_value_and_is_narrow(term, value):
    gap = reals.enclose(NOWHERE.value(parse_term(f"{term} - ({value})")))
    assert gap.contains(0)
    assert gap.rad() < 1e-4


@pytest.mark.parametrize(
    "term",
    ["sum(1/j, j, 1, oo)", "integral(1/t^2, t, -1, 1)", "integral(1/t, t, 0, 1)", "limit(log(u), u, 0)"],
)
def test_what_diverges_has_no_value(term):
    with pytest.raises(reals.UndefinedError):
        NOWHERE.value(parse_term(term))
