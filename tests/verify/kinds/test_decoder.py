"""Faults from public reports, each beside a sound twin, and the flags that state a solver's claim."""

import json
import re
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import scipy
from scipy.sparse.linalg import LinearOperator

from adversaries.problems import Problem, System
from benchmarks.planted import solvers
from tests.support import by_part, checks_of, run_inline, unexplained
from verify.checks.witnesses import claim_data, read_claim
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.kinds.catalogue import kind_of
from verify.kinds.signals import optimality
from verify.kinds.signals.solving import judge
from verify.running.context import Settings

SPECIMENS = {specimen.name.removeprefix("decoder-"): specimen for specimen in (*solvers.BUGS, *solvers.SOUND)}
SMALL = {"n": 24, "m": 16, "k": 2}


def claim_of(guarantee, target=solvers.pursuit, **options):
    return build_claim(Statement.of({"target": target, "guarantee": guarantee, "kind": "decoder", **options}))


def verdict(target, guarantee, family, **options):
    checks = checks_of(target, guarantee, kind="decoder", **options)
    return by_part(run_inline(checks, Settings(only=(f"*/*/{family}",))))[family].verdict


def first_trial(claim, family=0):
    kind = kind_of(claim)
    return kind.trial(claim, kind.families(claim)[family].members[0].draw(np.random.default_rng(0)), 0)


@pytest.mark.parametrize(
    ("bug", "family", "sound"),
    [
        ("fixed-step", "matrix-units", solvers.lasso),
        pytest.param("divides-by-lengths", "unequal-matrix", solvers.pursuit, marks=pytest.mark.campaign),
        ("no-cast", "random", solvers.pursuit),
        ("shrinks-a-sign", "phases", solvers.lasso),
        ("standardises", "unequal-matrix", solvers.lasso),
        ("never-drops", "small-problems", solvers.nnls),
        ("warm-start", "stateless", solvers.lasso),
        ("unit-column-ties", "unit-columns", solvers.pursuit),
        ("noise-floor", "noisy-scale", solvers.pursuit),
        ("generous-stop", "faint-entries", solvers.pursuit),
        ("conjugates", "phases", solvers.pursuit),
        ("indexes-columns", "random", solvers.pursuit),
        ("clips", "right-sides", solvers.nnls),
    ],
)
@unexplained()
def test_a_family_catches_the_bug_and_passes_its_twin(bug, family, sound):
    specimen = SPECIMENS[bug]
    if specimen.guarantee == "lasso":  # Descent is quick on a tall matrix.
        specimen = replace(specimen, options={**specimen.options, "n": 6, "delta": 0.2})
    found = [
        verdict(target, specimen.guarantee, family, **specimen.options) for target in (specimen.target, sound)
    ]
    assert found == ["violated", "pass"]


def test_a_fault_of_scale_and_one_of_ties_are_two_findings():
    def solve(A, y, k):
        x = solvers.pursuit(A, y, k).round(8)
        sizes = np.sort(np.abs(x))
        return x * (sizes[-1] - sizes[-2] > 1e-9 * sizes[-1])

    checks = checks_of(solve, "exact", kind="decoder", n=24, m=24, k=2, rtol=1e-3, delta=0.1)
    results = by_part(run_inline(checks, Settings(only=("*/*/scale", "*/*/exact-ties"))))
    scale, ties = results["scale"].finding, results["exact-ties"].finding
    assert not scale.same_cause_as
    assert not ties.same_cause_as
    assert ("--scale" in scale.advice, "--scale" in ties.advice) == (True, False)
    assert re.match(r"x\[\d+\] = \S+e-0[69], the rest zero", scale.smallest)


def test_a_penalty_past_the_largest_is_tried():
    options = {"n": 4, "m": 12, "delta": 0.1}
    found = [
        verdict(target, "lasso", "penalties", **options) for target in (solvers.never_empty, solvers.lasso)
    ]
    assert found == ["violated", "pass"]


def test_scipys_nnls_fails_on_small_problems_only_in_the_release_with_that_bug():
    def solve(A, y):
        return scipy.optimize.nnls(A, y)[0]

    expected = "violated" if scipy.__version__.startswith("1.15.") else "pass"
    assert verdict(solve, "nnls", "small-problems", n=8, m=8) == expected


@pytest.mark.parametrize(
    ("guarantee", "matrix", "y", "lam", "wrong", "right"),
    [
        ("nnls", [[3, 1], [2, 1]], [1, 2], 0, [0.54, 0], [0, 1.5]),
        ("lasso", [[4, 0], [0, 1]], [4, 0], 4, [0.29, 0], [0.75, 0]),
    ],
)
def test_a_violation_shows_a_feasible_point_with_a_lower_objective(guarantee, matrix, y, lam, wrong, right):
    claim = claim_of(guarantee, n=2, m=2)
    system = System(np.array(matrix, float), np.zeros(2), np.array(y, float), 0.0, lam, 1.0)
    assert f"z = {right} is lower" in judge(claim, system, np.array(wrong)).detail
    assert judge(claim, system, np.array(right)).loss == 0


def test_a_negative_entry_breaks_nnls_however_well_it_fits():
    outcome = first_trial(claim_of("nnls", lambda A, y: np.linalg.lstsq(A, y)[0], n=32, m=16))
    assert (outcome.refutes, outcome.cause) == (True, "negative entry")


def test_an_optimum_is_promised_for_every_input_unless_a_delta_is_stated():
    def ridge(A, y):
        return np.maximum(A.T @ y, 0) / (A * A).sum()

    assert claim_of("nnls", ridge, n=4, m=4, delta=0.1).guarantee.delta == 0.1
    checks = checks_of(ridge, "nnls", n=1, m=1)
    assert checks[0].claim.guarantee.delta == checks[0].claim.params["delta"] == 0
    report = run_inline(checks, Settings(only=("guarantee/*/scale",), strict=True))
    assert [result.verdict for result in report.results] == ["pass"]


@pytest.mark.parametrize(
    ("answer", "refutes"),
    [
        (np.ones(9), True),
        (np.full(8, 1j), True),
        (np.ones(8), True),
        (None, False),
        (np.full(8, np.nan), False),
    ],
)
def test_an_answer_that_no_luck_could_give_refutes_at_once(answer, refutes):
    claim = claim_of("exact", lambda A, y: answer, n=8, m=6, k=1, sparse_output=True)
    kind = kind_of(claim)
    (outcome,) = kind.trials(claim, [(kind.families(claim)[0].members[0].draw(np.random.default_rng(0)), 0)])
    assert (outcome.loss, outcome.refutes) == (1, refutes)


@pytest.mark.parametrize(
    ("target", "kind"),
    [
        ("targets.py:best_column", "decoder"),
        ("targets:best_column", "decoder"),
        (lambda A, y, k: y, "decoder"),
        ("targets.py:Spike", "sketch"),
        (lambda n, seed: None, "sketch"),
    ],
)
def test_a_function_of_data_is_a_decoder_without_being_told(project, target, kind):
    assert checks_of(target, "exact", n=8, m=6, k=1)[0].claim.kind == kind


def test_a_trial_with_no_certificate_is_evidence_for_neither_verdict(monkeypatch):
    monkeypatch.setattr(optimality, "_MOST_LOOKS", 0)
    options = {"n": 8, "m": 6, "complex": True}
    assert first_trial(claim_of("lasso", lambda A, y, lam: np.zeros(8), delta=0.2, **options)).loss == 0.2
    assert first_trial(claim_of("lasso", lambda A, y, lam: np.zeros(8), delta=0, **options)).loss == 0


@pytest.mark.parametrize(
    ("options", "dtype"),
    [
        ({"dtype": "float32"}, "float32"),
        ({"dtype": "int32"}, "int32"),
        ({"complex": True}, "complex128"),
        ({"ensemble": "partial-fourier", "dtype": "float32"}, "complex64"),
        ({"operator": True, "dtype": "complex64"}, "complex64"),
    ],
)
def test_the_solver_gets_the_stated_type(options, dtype):
    def solve(A, y, k):
        assert (A.dtype, y.dtype, (A @ np.ones(A.shape[1], dtype)).dtype) == (dtype, dtype, dtype)
        assert isinstance(A, LinearOperator) == ("operator" in options)
        return solvers.pursuit(A, y, k)

    assert first_trial(claim_of("exact", solve, **SMALL, **options)).loss == 0


@pytest.mark.parametrize("in_a_file", [False, True])
def test_a_users_complex_matrix_is_used_whole_and_kept_in_a_witness(in_a_file, tmp_path):
    matrix = np.exp(2j * np.pi * np.random.default_rng(0).random((16, 24))) / 4
    np.save(tmp_path / "a.npy", matrix)
    given = tmp_path / "a.npy" if in_a_file else matrix
    claim = claim_of("exact", k=2, matrix=given, complex=True)
    assert np.array_equal(read_claim(json.loads(json.dumps(claim_data(claim)))).matrix, matrix)
    assert (
        first_trial(
            claim_of("exact", lambda A, y: solvers.pursuit(matrix, y, 2), k=2, matrix=given, complex=True)
        ).loss
        == 0
    )
    with pytest.raises(InputError, match="complex"):
        claim_of("exact", k=2, matrix=given)


def test_a_solver_for_positive_signals_passes_only_with_that_flag():
    def solve(A, y, k):
        return np.abs(solvers.pursuit(A, y, k))

    options = {"n": 32, "m": 32, "k": 2, "delta": 0.2}
    found = [verdict(solve, "exact", "random", **options, signs=signs) for signs in ("any", "positive")]
    assert found == ["violated", "pass"]


def test_a_large_operator_is_never_built():
    claim = claim_of("stable", n=2**16, m=2**14, k=2, factor=4, noise=0.1, operator=True, complex=True)
    names = [family.name for family in kind_of(claim).families(claim)]
    tracemalloc.start()
    outcome = first_trial(claim, names.index("weakest-noise"))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert outcome.loss == 0
    assert max(peak, kind_of(claim).memory(claim)) < 2e8


@pytest.mark.parametrize(
    ("guarantee", "options", "message"),
    [
        ("stable", {}, "needs --factor"),
        ("exact", {"noise": 0.1}, "stable or support"),
        ("support", {"noise": -1}, "noise=-1"),
        ("exact", {"dtype": "float8"}, "float32"),
        ("exact", {"dtype": "int64", "complex": True}, "cannot hold complex"),
        ("exact", {"dtype": "int64", "scale": "0.1:0.2"}, "whole numbers"),
        ("exact", {"for_all": True, "complex": True}, "does not go with complex"),
        ("exact", {"operator": True, "ensemble": "gaussian", "n": 2**16, "m": 2**12}, "partial-dct"),
        ("lasso", {"params": {"lam": 0}}, "lam=0"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(guarantee, options, message):
    with pytest.raises(InputError, match=message):
        claim_of(guarantee, **SMALL | options)


def test_a_lasso_solver_must_name_lam():
    with pytest.raises(InputError, match=r"needs \(A, y, lam\)"):
        verdict(lambda A, y, alpha=1: y, "lasso", "scale", **SMALL)


@pytest.mark.parametrize(
    "name", ["stable-pursuit", "support-pursuit", "operator-pursuit", "complex-lasso", "nnls"]
)
def test_shrinking_and_searching_stay_inside_the_claim_and_a_witness_keeps_it(name):
    claim = claim_of(SPECIMENS[name].guarantee, SPECIMENS[name].target, **SPECIMENS[name].options)
    kind, rng, saved = kind_of(claim), np.random.default_rng(0), read_claim(claim_data(claim))
    assert (saved.guarantee, saved.domain, saved.ensemble) == (claim.guarantee, claim.domain, claim.ensemble)
    for family in kind.families(claim):
        for problem in (member.draw(rng) for member in family.members[-2:]):
            for each in (problem, kind.mutate(claim, problem, rng), *kind.simplify(claim, problem)):
                assert kind.inside(claim, each), kind.describe(claim, each)


def test_a_narrower_claim_leaves_out_what_its_flag_names():
    problem = Problem(24, np.array([0]), np.array([-1.0]), level=0.1, gain=10.0)
    options = SMALL | {"factor": 4, "noise": 0.1, "matrices": "any"}
    claim = claim_of("stable", **options)
    assert kind_of(claim).inside(claim, problem)
    flags = [flag for flag in kind_of(claim).narrowings(claim) if not flag.startswith("--scale")]
    assert len(flags) == 4
    for flag in flags:
        name, value = flag.removeprefix("--").split()
        narrower = claim_of("stable", **options | {name: float(value) if name == "noise" else value})
        assert not kind_of(claim).inside(narrower, problem)
