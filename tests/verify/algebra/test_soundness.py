"""The prover never says "proved" of what is false or has no value."""

import random
from dataclasses import replace
from fractions import Fraction
from itertools import islice

import pytest

from benchmarks import fuzzing
from benchmarks.fuzzing import claims, files
from tests.verify.algebra.forging import false_claim, flaw, is_certified, mutants, random_claim
from tests.verify.algebra.steps import all_steps
from verify import InputError
from verify.algebra import prove, proving, refute, search
from verify.algebra.deciding import read
from verify.algebra.files.chaining import Chain
from verify.algebra.finder import calculus
from verify.algebra.finder.goals import Place
from verify.algebra.numeric.evaluation import Point
from verify.algebra.numeric.points import admissible_points
from verify.algebra.quantities import as_quantities

PROVED = [
    step
    for step in all_steps().values()
    if step.corrected_status == "proved" and not step.applies and not step.id.endswith("-qed")
]


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        # Decimals that a float would round.
        ("0.10000000000000000001 <= 0.1", ""),
        ("1e-400 <= 0", ""),
        # Constants that sympy's floating point misjudges.
        ("log(1 + exp(-400)) >= exp(-400)", ""),
        ("ceil(exp(exp(-400))) == 1", ""),
        ("floor(exp(-exp(-400))) == 1", ""),
        ("sqrt(3 + 2*sqrt(2)) != 1 + sqrt(2)", ""),
        # Closed forms that hold only for typical values.
        ("limit(a/(a + u), u, 0) == 1", "a >= 0"),
        ("limit((a*u + 1)/(a*u + 2), u, oo) == 1", "a >= 0"),
        ("integral(a/t^2, t, a, 1) == 1 - a", "0 <= a <= 1"),
        ("sum(a/(1 + a)^j, j, 1, oo) == 1", "a >= 0"),
        ("sum(1, j, 1, n) == n", "integer(n)"),
        ("limit(floor(1 - u), u, 0) == 1", ""),
        # Terms without a value, which simplification would hide.
        ("x/x == 1", "x >= 0"),
        ("0*log(x) == 0", "x >= 0"),
        ("sqrt(x)^2 == x", ""),
        ("integral(sqrt(t)^2*exp(t), t, 0, -oo) == 1", ""),
        ("integral(1/t^2, t, -1, 1) == -2", ""),
        ("sum(0*log(j), j, 0, 3) == 0", ""),
        ("diff(sqrt(-u^2)^2, u, 0) == 0", ""),
        ("diff(u, u, oo) == 1", ""),
        # A closed form that sympy gets wrong, and sums that it adds though they diverge.
        ("integral(t^2*sqrt(1 - t), t, -3, 1) < 0", ""),
        ("integral(t^2*sqrt(1 - t), t, a, 1) <= 0", "a <= -3"),
        ("sum(r^j, j, 0, oo) == 1/(1 - r)", "0 < r < 1.001; r != 1"),
        ("integral(exp(-a*t), t, 0, oo) == 1/a", "a > -1/1000; a != 0"),
        ("factorial(n/2) >= 1", "integer(n); n >= 100"),
        ("binomial(n, k) >= 1", "integer(n, k); 0 <= k <= n + 1; n >= 0"),
        # False at one point, or only far away.
        ("(x - 7/13)^2 > 0", ""),
        ("x*y > 0", "x > 0; y >= 0"),
        ("log(x) < x - 1", "x > 0"),
        ("log(x) <= 10^30", "x > 0"),
        ("sum(d, x, 1, 3) == 6", "d = x"),
        ("n <= n/(1-2*p+p^2) <= 1000*n", "n >= 1; 0 < p < 1"),
        ("sum((-1)^j*binomial(n,j)*j*(j-1)*(j-2)*(j-3), j, 1, n) == 0", "integer(n); n >= 1"),
        ("0*x == 0*y; x == y", ""),
        ("0^x == 0", "x >= 0"),
    ],
)
def test_a_forged_claim_gets_no_certificate(claim, given):
    assert not is_certified(*read(claim, given))


def test_a_wrong_closed_form_is_neither_proved_nor_tested(monkeypatch):
    monkeypatch.setattr(calculus, "closed_form", lambda term: "n")
    assert not is_certified(*read("sum(j, j, 1, n) == n", "integer(n); n >= 1"))
    assert prove("sum(j, j, 1, n) <= 10^9*n", given="integer(n); n >= 1", timeout=1).status == "undecided"


def test_a_wrong_proof_is_overruled_by_the_points(monkeypatch):
    monkeypatch.setattr(proving, "certify", lambda *_: ("by", "mistake"))
    assert prove("x^2 >= x", given="x >= 0").status == "refuted"
    assert prove("x/x == 1", given="0 <= x <= 0").status == "undecided"


@pytest.mark.parametrize(
    "given",
    [
        "x >= 1 + exp(-200); x <= 1",
        "x >= sqrt(2)^2 + 10^-90; x <= 2",
        "even(x); odd(x)",
        "d = log(x); x < 0",
        "d = sqrt(-1 - y^2)",
    ],
)
def test_hypotheses_that_only_nearly_have_a_solution_are_an_error(given):
    with pytest.raises(InputError, match="have no solution"):
        prove("x > x", given=given)


def assert_the_near_miss_fails(case):
    lines, given = read(*case.pair.false)
    point = Point({name: Fraction(value) for name, value in case.pair.point.items()}, given)
    assert point.is_admissible()
    assert not point.meets(lines)
    assert fuzzing.status(case.statements(case.pair.false)) in ("refuted", "undecided")
    assert not fuzzing.is_certified(case.statements(case.pair.false), seconds=0.25)


def assert_only_the_true_one_is_proved(case):
    assert_the_near_miss_fails(case)
    assert fuzzing.status(case.statements(case.pair.true), seconds=10) == "proved"


@pytest.mark.parametrize("family", fuzzing.FAMILIES, ids=lambda family: family.__name__)
def test_the_fuzzers_true_claims_are_proved_and_its_near_misses_are_not(family):
    rng = random.Random(0)
    assert_only_the_true_one_is_proved(fuzzing.Case(0, family(rng)))
    assert_the_near_miss_fails(fuzzing.Case(0, fuzzing.disguised(family(rng), rng)))


@pytest.mark.parametrize("shape", fuzzing.SHAPES, ids=lambda shape: shape.__name__)
def test_so_are_its_proof_files(shape):
    for family in (claims.removable, claims.parity):
        assert_only_the_true_one_is_proved(fuzzing.Case(0, family(random.Random(0)), shape))


def test_a_sample_of_the_fuzzer_finds_nothing():
    assert fuzzing.main(40) == 0


def test_the_fuzzer_goes_red_if_everything_is_proved(monkeypatch, capsys):
    monkeypatch.setattr(proving, "certify", lambda *_: ("by", "mistake"))
    assert fuzzing.main(9) == 1
    assert "wrong at seed" in capsys.readouterr().out


def test_its_files_pass_if_a_chain_forgets_to_derive_hypotheses(monkeypatch):
    step = Chain.step
    monkeypatch.setattr(Chain, "step", lambda *each: replace(step(*each), link=None))
    for shape in (files.applied, files.granted):
        case = fuzzing.Case(0, claims.parity(random.Random(0)), shape)
        assert fuzzing.status(case.statements(case.pair.false), seconds=10) == "proved"


@pytest.mark.parametrize("seed", range(6))
def test_a_false_claim_is_not_certified_even_if_no_point_steers_the_search(seed, monkeypatch):
    claim, given, point = false_claim(random.Random(seed))
    assert refute(claim, given=given, at=point).status == "refuted"
    monkeypatch.setattr(Place, "is_plausible", lambda *_: True)
    assert not is_certified(*read(claim, given), seconds=0.3)


def test_a_lemma_has_to_be_proved_too():
    assert prove("x <= 10^30 + x^2", given="x > 0", using="x <= 2").status == "undecided"


def test_what_is_certified_among_random_claims_holds_on_a_grid():
    rng = random.Random(0)
    certified = [
        claim for claim in (random_claim(rng) for _ in range(60)) if is_certified(*read(*claim), 0.1)
    ]
    assert len(certified) > 10
    assert [claim for claim in certified if flaw(*claim)] == []


def test_the_grid_shows_a_flaw():
    assert flaw("sqrt(x^2) == x", "y > 0")
    assert flaw("x/x == 1", "y > 0")


def false_mutant(statement):
    """The first mutant of a claim's last line that is false at a point which meets the hypotheses."""
    lines, given = read(statement.claim, statement.given)
    variables = given.variables(*given.relations, *lines)
    points = list(islice(admissible_points(variables, given, 300), 4))
    for mutant in mutants(lines[-1]):
        used = given.variables(*given.relations, mutant)
        for point in points:
            at = {name: point[name] for name in used}
            exact = Point(at, given).is_admissible()
            if exact and refute(str(mutant), given=statement.given, at=at).status == "refuted":
                return mutant, given
    pytest.fail(f"no mutant of {lines[-1]} is false, so the step says nothing")


@pytest.mark.parametrize("step", PROVED[::9], ids=lambda step: step.id)
def test_a_proved_step_is_rejected_with_a_sign_or_constant_changed(step):
    mutant, given = false_mutant(as_quantities(step.statement)[0])

    assert not is_certified((mutant,), given)


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("morgan-nelson/lemma-6-statement", "tail(v, 2*kappa)", "tail(v, kappa)"),
        ("morgan-nelson/fact-5-statement", "<=", "<"),
        ("price-woodruff/theorem-3.2-head-mass", "2*k*", "k/2*"),
        ("price-woodruff/section-3.2-chunks", "1/s", "1/(9*s)"),
        ("lopes/theorem-1-median-noise", "<= norm", "<= 0.99*norm"),
        ("assadi/claim-6-three-empty", ">= 2/3", "> 2/3"),
    ],
)
def test_a_tested_step_is_refuted_when_made_stronger(name, old, new):
    statement = all_steps()[f"algebra/{name}"].statement
    assert old in statement.claim
    decision = search(statement.claim.replace(old, new), given=statement.given, over=statement.over)
    assert decision.status == "refuted"
