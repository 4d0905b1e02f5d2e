"""The checker: its facts are true, and it accepts no proof with a hole in it, whatever the finder says."""

import ast
import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest
import z3

from tests.support import ROOT
from verify.algebra import checker, prove, proving
from verify.algebra.checker import solver
from verify.algebra.checker.facts import FACTS, LAWS, Use, instance
from verify.algebra.checker.proofs import Direct, Reason, RejectedError, Scope, Step
from verify.algebra.checker.rules import Checker
from verify.algebra.deciding import read
from verify.algebra.finder.goals import Finder
from verify.algebra.finder.plans import plans
from verify.algebra.finder.solving import Solver
from verify.algebra.notation.language import Call, Hypotheses, Relation, parse_claim, parse_term
from verify.algebra.notation.rewriting import _PARTIALS, derivative
from verify.algebra.numeric.evaluation import Point
from verify.algebra.numeric.reals import UndefinedError
from verify.algebra.numeric.symbolic import plain

VALUES = [Fraction(text) for text in "-3 -2 -1 -1/2 0 0 1/9 1/2 1 1 3/2 2 2 3 4 7 12".split()]  # noqa: SIM905


def goal(claim, given=""):
    (line,), hypotheses = read(claim, given)
    return Scope(hypotheses.relations, hypotheses.integers), line


def flaws(fact):
    """How often it applies at random points, and where it is false or a law's left side has no value."""
    needs, conclusion = instance(Use(fact))
    rng, applied, found = random.Random(0), 0, []
    for _ in range(600):
        values = {name: rng.choice(VALUES) for name in "abcn"}
        point, must_hold = Point(values, Hypotheses()), False
        try:
            if point.meets(needs):
                point.value(conclusion.right)
                for argument in conclusion.left.arguments if fact in LAWS else ():
                    point.value(argument)
                must_hold = fact in LAWS and conclusion.left.name not in ("binomial", "factorial")
                applied += 1
                found += [values] if point.holds(conclusion) is False else []
        except UndefinedError:
            found += [values] if must_hold else []
    return applied, found


@pytest.mark.parametrize("fact", FACTS)
def test_a_fact_is_true(fact):
    applied, found = flaws(fact)
    assert applied
    assert found == []


def test_a_false_fact_would_be_seen(monkeypatch):
    monkeypatch.setitem(FACTS, "careless", "(a^b)^c == a^(b*c)")
    assert flaws("careless")[1]


def test_the_manual_states_every_fact():
    manual = " ".join((ROOT / "docs" / "algebra.md").read_text(encoding="utf-8").split())
    assert [fact for fact in FACTS.values() if fact not in manual] == []


def test_the_checker_imports_none_of_the_other_reasoning():
    trees = (
        ast.parse(path.read_text(encoding="utf-8")) for path in Path(checker.__file__).parent.glob("*.py")
    )
    nodes = [node for tree in trees for node in ast.walk(tree)]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    ours = {module.split(".")[2] for module in modules if module.startswith("verify")}
    assert ours == {"checker", "notation", "timing"}
    assert "sympy" not in modules


@pytest.mark.parametrize(
    ("claim", "given"),
    [
        ("n/(1 - 2*p + p^2) <= 1000*n", "n >= 1; 0 < p < 1"),
        ("x/x == 1", "x >= 0"),
        ("0*log(x) == 0", "x >= 0"),
        ("sqrt(x^2) == x", ""),
        ("log(x*y) == log(x) + log(y)", "x*y > 0"),
        ("x^2 >= x", ""),
        ("(-1)^n == 1", "integer(n)"),
        ("sum(0/j, j, 0, n) == 0", "integer(n); n >= 0"),
        ("exp(-200) <= 0", ""),
    ],
)
def test_a_finder_that_believes_anything_proves_nothing(claim, given, monkeypatch):
    monkeypatch.setattr(Solver, "_refute", lambda solver, *_: Reason(solver.scope.relations))
    with pytest.raises(proving.UndecidedError, match="the checker declined"):
        proving.certify(*read(claim, given))


def test_without_the_checker_nothing_is_proved(monkeypatch):
    monkeypatch.setattr(checker.solver.Solver, "refutes", lambda *_: False)
    assert prove("x^2 >= 0").status == "undecided"


@pytest.mark.parametrize(
    ("claim", "given", "weaker"),
    [
        ("sum(j, j, 1, n) == n*(n + 1)/2", "integer(n); n >= 0", "n >= 0"),
        ("sum(r^j, j, 0, oo) == 1/(1 - r)", "0 < r < 1", "0 < r"),
        ("integral(1/t^2, t, a, 1) == 1/a - 1", "0 < a <= 1", "a <= 1; a != 0"),
        ("exp(t) - 1 - t <= t^2/(2*(1 - t/3))", "0 <= t < 3", "0 <= t; t != 3"),
    ],
)
def test_a_proof_is_rejected_without_a_hypothesis_or_a_part(claim, given, weaker):
    scope, line = goal(claim, given)
    proof = Finder(plans, lambda _: None).prove(scope, line)
    Checker().check(scope, line, proof)
    with pytest.raises(RejectedError):
        Checker().check(*goal(claim, weaker), proof)
    index, step = next((index, step) for index, step in enumerate(proof) if isinstance(step, Step))
    for parts in (step.parts[:-1], (*step.parts[:-1], ())):
        with pytest.raises(RejectedError):
            Checker().check(scope, line, (*proof[:index], replace(step, parts=parts), *proof[index + 1 :]))


def test_a_reason_may_not_rest_on_itself():
    scope, line = goal("x > 0")
    with pytest.raises(RejectedError, match="itself"):
        Checker().check(scope, line, (Direct(line, reasons={line: Reason((line,))}),))


@pytest.mark.parametrize(("law", "terms"), [("log of exp", "0"), ("exp's tangent", "x"), ("exp of 0", "")])
def test_a_law_must_fit_its_call(law, terms):
    scope, line = goal("log(x) == 0", "x > 0")
    use = Use(law, tuple(map(parse_term, terms.split())))
    with pytest.raises(RejectedError):
        Checker().check(
            scope, line, (Direct(line, laws={line.left: use, parse_term("exp(0)"): Use("exp of 0")}),)
        )


def test_induction_needs_a_name_of_its_own():
    scope, line = goal("n == 0", "integer(n); n >= 0")
    with pytest.raises(RejectedError, match="in use"):
        Checker().check(
            scope, line, (Step("induction", (parse_claim("n == 0")[0], "n", Fraction(0), "n"), ()),)
        )


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("sum(1/j, j, 1, n)", "sum(1/j, j, 1, m)"),
        ("sum(n/j, j, 1, n)", "sum(j/n, j, 1, n)"),
        ("exp(n/m)", "exp(n*m)"),
        ("max(n, m)", "max(n, 2)"),
        ("2^n", "2^m"),
        ("n^(1/2)", "n^(1/3)"),
    ],
)
def test_different_calls_are_different_variables(one, other):
    given = f"integer(n, m); n >= 0; m >= 0; {one} > 0; {other} > 0"
    scope, line = goal(f"{one} + 0 == {one}", given)
    Checker().check(scope, line, (Direct(line),))
    scope, line = goal(f"{one} == {other}", given)
    with pytest.raises(RejectedError, match="did not confirm"):
        Checker().check(scope, line, (Direct(line),))


@pytest.mark.parametrize("body", ["u^(3/2)", "diff(t^(5/2), t, u)"])
def test_a_derivative_from_one_side_is_none(body, monkeypatch):
    monkeypatch.setattr(Solver, "need", lambda *_: None)
    with pytest.raises(proving.UndecidedError, match="the checker declined"):
        proving.certify(*read(f"diff({body}, u, 0) == 0", ""))


@pytest.mark.parametrize("name", _PARTIALS)
def test_each_formula_for_a_derivative_is_sympys(name):
    term = Call(name, tuple(map(parse_term, ["u^2 + 1", "3*u"][: len(_PARTIALS[name])])))
    gap = plain(derivative(term, "u")) - plain(term).diff(plain("u"))
    assert abs(gap.subs(plain("u"), plain(Fraction(-2, 3))).evalf(30)) < 1e-20


@pytest.mark.parametrize(("degree", "answer"), [(2, z3.unsat), (16, z3.unknown)])
def test_z3_gets_no_long_product_where_nothing_could_stop_it(degree, answer):
    text = f"(declare-const x0 Real)(assert (= x0 0))(assert (> (*{' x0' * degree}) 1))"
    assert solver.posed(text, solver.LINEARISED, 10**5, z3.Context()).check() == answer
    assert solver.posed(text, solver.REALS, 10**5, z3.Context()).check() == z3.unsat


def test_z3_survives_its_limit_wherever_that_falls():
    """In a process of its own, since z3's tactic for factoring would end it."""
    text = "".join(f"(declare-const x{i} Real)(assert (> x{i} 0))" for i in range(6))
    text += "".join(f"(assert (= x{i} (* x{i + 3} x{i + 3} x{i + 3})))" for i in range(3))
    text += "(assert (< (+ x0 x1 x2) (* 3 x3 x4 x5)))"
    code = "import z3; from verify.algebra.checker.solver import *; context = z3.Context()\n"
    code += f"for limit in range(500, 6000, 17): posed({text!r}, REALS, limit, context).check()"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_no_name_is_taken_for_the_index_of_a_sum():
    named, indexed = (Call("sum", (body, "j", Fraction(1), "n")) for body in ("#", "j"))
    scope = goal("n > 0", "integer(n)")[0].also(
        *(Relation(each, ">", Fraction(0)) for each in (named, indexed))
    )
    with pytest.raises(RejectedError, match="did not confirm"):
        Checker().check(scope, line := Relation(named, "==", indexed), (Direct(line),))
