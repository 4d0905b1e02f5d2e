import numpy as np
import pytest
from scipy import optimize, stats

from schemes.recovery import basis_pursuit, omp
from tests.support import run_inline
from verify.running.context import Settings
from verify.studies.phase_transition import TRANSITION, PhaseTransitionStudy


def gives_up_early(A, y):
    return omp(A, y, len(y) // 10)


def reweighted(A, y):
    """Of Gaussian entries it recovers more than basis pursuit does."""
    weights = np.ones(A.shape[1])
    for _ in range(6):
        x = weights * basis_pursuit(A * weights, y)
        if np.count_nonzero(np.abs(x) > 1e-9) < len(y):
            break
        weights = np.abs(x) + 0.1 * np.abs(x).max()
    return x


def result_of(solver, **settings):
    (result,) = run_inline([PhaseTransitionStudy(solver, undersampling=(0.3,))], Settings(**settings)).results
    assert result.verdict != "error", result.traceback
    return result


def test_basis_pursuit_lies_on_the_transition():
    result = result_of(None)
    measured, reference = result.sections[0].series
    assert result.verdict == "pass"
    assert measured.low[0] < reference.y[0] < measured.high[0] < measured.low[0] + 0.08


@pytest.mark.parametrize("solver", [gives_up_early, reweighted])
def test_a_worse_solver_and_a_better_one_go_red(solver):
    assert result_of(solver).verdict == "violated"


def test_too_few_trials_are_inconclusive():
    assert result_of(None, trials=4).verdict == "inconclusive"


def test_the_reference_transition_is_the_statistical_dimension_of_the_descent_cone():
    tau = np.linspace(0, 4, 4001)
    off_support = 2 * ((1 + tau**2) * stats.norm.sf(tau) - tau * stats.norm.pdf(tau))

    def excess(density, share):
        return np.min(density * (1 + tau**2) + (1 - density) * off_support) - share

    for share, ratio in TRANSITION.items():
        assert optimize.brentq(excess, 0, share, args=(share,)) / share == pytest.approx(ratio, abs=1e-3)
