"""Lopes's estimators and solvers, and the for-all scheme that Morgan and Nelson build from basis pursuit."""

from adversaries.family import Domain
from schemes.estimation import suggested_measurements
from schemes.estimation.intervals import RankCoverage, SparsityCoverage
from schemes.guarantees import ExactGuarantee
from schemes.norm_reduction import Reduction
from schemes.recovery.guarantees import GuidedRecoveryGuarantee, StableRecoveryGuarantee
from schemes.recovery.lp_uniform import lp_uniform_guarantee, lp_uniform_plan
from schemes.validation import require_int
from verify.claims.params import Params
from verify.suite.bounds import LOG_N_OVER_K, LOG_OVER_DELTA, K
from verify.suite.scheme import Scheme


def _exact(params: Params) -> ExactGuarantee:
    return ExactGuarantee(k=params["k"], delta=params["delta"])


def _theorem_1(params: Params) -> SparsityCoverage:
    return SparsityCoverage(m=params["m"], delta=params["delta"])


def _rows(params: Params) -> dict[str, float]:
    for side in sorted({"rows", "columns"} & set(params)):
        require_int(side, params[side])
    return {"measurements": params["m"]}


def _two_rounds(params: Params) -> dict[str, float]:
    require_int("sparsity", params["sparsity"], high=params["n"])
    return {"measurements": params["budget"], "rounds": 2}


def _rows_and_a_vertex(params: Params) -> dict[str, float]:
    return {"measurements": params["m"], "nonzeros": params["m"]}


def _suggested(params: Params) -> int:
    return suggested_measurements(params["k"], params["n"])


def _lp_plan(params: Params) -> tuple[Reduction, int]:
    return lp_uniform_plan(params["n"], params["k"], params["p"], params["delta"])


SCHEMES = (
    Scheme(
        name="numerical-sparsity",
        about="An interval for ‖x‖₁²/‖x‖₂² from Cauchy and Gaussian measurements under bounded noise",
        source="Lopes, Theorem 1",
        target="schemes.estimation:NumericalSparsity",
        kind="sparsity-estimator",
        guarantee=_theorem_1,
        params={
            # A smaller δ at this m would widen the band until an estimate off by half lay inside it.
            "quick": {"n": 896, "m": 224, "delta": 0.3},
            "ci": {"n": 1600, "m": 400, "delta": 0.15},
            "deep": {"n": 5000, "m": 1000, "delta": 0.1},
        },
        limits=_rows,
    ),
    Scheme(
        name="matrix-sparsity",
        about="The same interval for the entries of a matrix",
        source="Lopes, section 3.4 and Theorem 1",
        target="schemes.estimation:MatrixSparsity",
        kind="matrix-sparsity-estimator",
        guarantee=_theorem_1,
        params={
            "quick": {"rows": 24, "columns": 32, "m": 192, "delta": 0.3},
            "ci": {"rows": 50, "m": 400, "delta": 0.15},
            "deep": {"rows": 50, "columns": 100, "m": 1000, "delta": 0.1},
        },
        limits=_rows,
    ),
    Scheme(
        name="effective-rank",
        about="An interval for tr(X)²/‖X‖_F² of a positive semidefinite matrix under bounded noise",
        source="Lopes, Theorem 2",
        target="schemes.estimation:EffectiveRank",
        kind="rank-estimator",
        guarantee=lambda params: RankCoverage(m=params["m"], delta=params["delta"]),
        params={
            "quick": {"rows": 24, "m": 128, "delta": 0.05},
            "ci": {"rows": 40, "m": 300},
            "deep": {"rows": 100, "m": 1000},
        },
        limits=_rows,
        # Without noise the interval misses with probability δ exactly, which no test can show to be below δ.
        tolerance=0.06,
    ),
    Scheme(
        name="basis-pursuit",
        about="Exact recovery by ℓ1 minimisation",
        source="Lopes, section 2",
        target="schemes.recovery:basis_pursuit",
        kind="decoder",
        guarantee=_exact,
        params={
            "quick": {"n": 256, "m": 80, "k": 14, "delta": 0.1},
            "ci": {"n": 512, "m": 128, "k": 22},
            "deep": {"n": 1024, "m": 256, "k": 48, "delta": 0.02},
        },
        limits=_rows_and_a_vertex,
        size_parameter="m",
        textbook_size=_suggested,
    ),
    Scheme(
        name="basis-pursuit-noisy",
        about="Stable recovery by ℓ1 minimisation, from measurements with noise of bounded ℓ2 norm",
        source="Lopes, (4)",
        target="schemes.recovery.l1_minimization:noisy_basis_pursuit",
        kind="decoder",
        domain=Domain(noise=2.0),
        guarantee=lambda params: StableRecoveryGuarantee(
            k=params["k"], noise_factor=4.0, tail_factor=2.0, delta=params["delta"]
        ),
        params={
            "quick": {"n": 160, "m": 72, "k": 6, "delta": 0.2},
            "ci": {"n": 256, "m": 100, "k": 8, "delta": 0.1},
            "deep": {"n": 1024, "m": 256, "k": 20, "delta": 0.05},
        },
        limits=_rows_and_a_vertex,
        size_parameter="m",
        textbook_size=_suggested,
    ),
    Scheme(
        name="omp",
        about="Exact recovery by orthogonal matching pursuit",
        source="Lopes, section 1.1",
        target="schemes.recovery:omp",
        kind="decoder",
        guarantee=_exact,
        params={
            "quick": {"n": 256, "m": 128, "k": 6, "delta": 0.1},
            "ci": {"n": 512, "m": 256, "k": 12},
            "deep": {"n": 1024, "m": 512, "k": 20, "delta": 0.05},
        },
        limits=lambda params: {"measurements": params["m"], "nonzeros": params["k"]},
        size_parameter="m",
    ),
    Scheme(
        name="sparsity-guided-recovery",
        about="Estimates the numerical sparsity, takes as many measurements as it calls for, and recovers",
        source="Lopes, section 5",
        target="schemes.recovery:sparsity_guided_recovery",
        kind="guided",
        guarantee=lambda params: GuidedRecoveryGuarantee(
            m=params["m"], noise_factor=8.0, tail_factor=5.0, delta=params["delta"]
        ),
        params={
            "quick": {"n": 512, "m": 160, "budget": 256, "sparsity": 16, "delta": 0.25},
            "ci": {"n": 768, "m": 240, "budget": 384, "sparsity": 24, "delta": 0.2},
            "deep": {"n": 1024, "m": 320, "budget": 512, "sparsity": 32, "delta": 0.15},
        },
        limits=_two_rounds,
    ),
    Scheme(
        name="lp-uniform",
        about="ℓp/ℓp recovery of all signals at once for p ≤ 1, from basis pursuit",
        source="Morgan and Nelson, Corollary 2",
        target="schemes.recovery:LpUniform",
        kind="sketch",
        guarantee=lambda params: lp_uniform_guarantee(params.n, params.k, params["p"], params.delta),
        params={
            # At p = 1 the reduction is Corollary 8. Otherwise it is Theorem 7, which pays for 2k entries.
            "quick": {"n": 320, "k": 4, "p": 1.0, "delta": 0.2},
            "ci": {"n": 384, "k": 2, "p": 0.5, "delta": 0.1},
            "deep": {"n": 480, "k": 3, "p": 0.75, "delta": 0.05},
        },
        limits=lambda params: {
            "measurements": params.get("m", _lp_plan(params)[1]),
            "nonzeros": _lp_plan(params)[0].kept,
        },
        bounds={"measurements": 18 * (K * LOG_N_OVER_K + LOG_OVER_DELTA)},
        size_parameter="m",
        textbook_size=lambda params: _lp_plan(params)[1],
    ),
)
