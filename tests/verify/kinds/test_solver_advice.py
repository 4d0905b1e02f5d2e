import re

import numpy as np
import pytest

from benchmarks.planted import solvers
from benchmarks.planted.solvers import pursuit
from schemes.recovery import basis_pursuit
from schemes.recovery.l1_minimization import noisy_basis_pursuit
from tests.support import checks_of, run_inline
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.kinds.catalogue import kind_of
from verify.kinds.signals.solver_advice import l1_rows
from verify.running.context import Settings

EASY = {"n": 48, "m": 40, "k": 2, "rtol": 1e-6}
TALL = {"n": 10, "m": 24}


def claim_of(target, guarantee, **options):
    return build_claim(Statement.of({"target": target, "guarantee": guarantee, "kind": "decoder", **options}))


def diagnosis(target, guarantee, family=None, **options):
    claim = claim_of(target, guarantee, **options)
    kind = kind_of(claim)
    chosen = next(each for each in kind.families(claim) if family in (None, each.name))
    return kind.diagnose(claim, chosen.members[0].draw(np.random.default_rng(0)), 0)


def normalises(A, y, k):
    return pursuit(A / np.linalg.norm(A, axis=0), y, k)


@pytest.mark.parametrize(
    ("target", "guarantee", "options", "words"),
    [
        (
            lambda A, y, k: pursuit(A, y, k) * len(y) ** 0.5,
            "exact",
            EASY,
            "constant factor: it is 6.325 (√m)",
        ),
        (lambda A, y, k: -pursuit(A, y, k), "exact", EASY, "it is -1 times"),
        (lambda A, y, k: 0.7j * pursuit(A, y, k), "exact", EASY | {"complex": True}, "+0.7j times"),
        (lambda A, y, lam: solvers.lasso(A, y, lam) / 2, "lasso", TALL, "constant factor: it is 0.5 times"),
        (solvers.transposes, "exact", EASY | {"complex": True}, "up to a conjugate"),
        (solvers.shrinks_a_sign, "lasso", TALL | {"complex": True}, "a phase is taken for a sign"),
        (normalises, "exact", EASY, "not scaled back"),
        (solvers.mean_squared, "lasso", TALL, "solves the Lasso at 24 (m) times lam"),
        (lambda A, y, lam: solvers.lasso(A, y, lam / 2), "lasso", TALL, "solves the Lasso at 0.5 times lam"),
        (solvers.standardises, "lasso", TALL, "standardised columns"),
        (solvers.fits_an_intercept, "lasso", TALL, "fits an intercept"),
        (solvers.warm_start, "lasso", TALL, "carries state"),
        (basis_pursuit, "exact", {"n": 64, "m": 6, "k": 8}, "No decoder can meet this claim"),
        (pursuit, "stable", EASY | {"factor": 0.5, "noise": 0.1}, "No decoder can meet a --factor below 1"),
    ],
)
def test_a_finding_says_what_is_wrong(target, guarantee, options, words):
    assert words in diagnosis(target, guarantee, **options)


def test_a_bound_that_no_m_would_meet_is_called_too_tight():
    options = {"n": 24, "m": 20, "k": 2, "factor": 1.05, "noise": 0.05}
    assert "the bound itself is too tight" in diagnosis(
        noisy_basis_pursuit, "stable", "swapping-noise", **options
    )


@pytest.mark.parametrize("target", [pursuit, lambda A, y: np.linalg.lstsq(A, y)[0], lambda A, y: 1 / 0])
def test_nothing_is_said_without_cause(target):
    assert diagnosis(target, "exact", **EASY) == ""


@pytest.mark.parametrize(
    ("guarantee", "family", "options"),
    [
        ("exact", "exactly-sparse", {"n": 64, "m": 16, "k": 6}),
        ("stable", "weakest-noise", {"n": 64, "m": 12, "k": 3, "factor": 3, "noise": 0.05, "delta": 0.1}),
    ],
)
def test_the_m_that_is_said_to_do_does(guarantee, family, options):
    said = diagnosis(noisy_basis_pursuit, guarantee, family, **options)
    assert "ℓ1 minimisation cannot meet this claim" in said
    for m, verdict in ((options["m"], "violated"), (int(re.search(r"--m (\d+) would do", said)[1]), "pass")):
        checks = checks_of(noisy_basis_pursuit, guarantee, kind="decoder", **options | {"m": m})
        assert run_inline(checks, Settings(only=(f"*/*/{family}",))).results[0].verdict == verdict


@pytest.mark.parametrize(
    ("options", "k"), [({}, 193), ({"signs": "positive"}, 279), ({"complex": True}, 228)]
)
def test_the_rows_for_l1_lie_on_the_known_phase_transitions(options, k):
    assert l1_rows(claim_of(pursuit, "exact", n=1000, m=1, k=k, **options), 0.5) == pytest.approx(500, abs=3)


@pytest.mark.parametrize(
    ("target", "words"),
    [
        (solvers.no_cast, "integer data (raised UFuncTypeError"),
        (
            solvers.divides_by_lengths,
            "zero columns (returned NaN or infinity); --matrices any would test that",
        ),
        (solvers.single_winner, "ties between columns of unit norm"),
        (lambda A, y, k: pursuit(A, y, k).clip(-50, 50) * (np.abs(A).max() > 0.1), "the matrix times 0.01"),
    ],
)
def test_what_fails_just_outside_the_claim_is_noted_with_its_flag(target, words):
    claim = claim_of(target, "exact", **EASY)
    (note,) = kind_of(claim).remarks(claim, 0)
    assert words in note


@pytest.mark.parametrize("target", [pursuit, lambda A, y: 1 / 0])
def test_no_note_is_made_of_a_solver_that_does_as_well_outside_as_inside(target):
    claim = claim_of(target, "exact", **EASY)
    assert kind_of(claim).remarks(claim, 0) == []
