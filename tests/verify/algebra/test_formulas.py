"""The code that sizes the schemes and draws the floors computes the formulas that the steps check."""

import math
from fractions import Fraction
from statistics import NormalDist

import pytest
from scipy.special import chdtrc

from schemes.batch import constant, one_plus_eps
from schemes.batch.plan import COARSE_EPS, Plan
from schemes.batch.stable_norm import stable_rows
from schemes.discrete import sizing as discrete
from schemes.estimation.intervals import RankCoverage, SparsityCoverage
from schemes.sketches import sizing
from tests.verify.algebra.steps import all_steps
from verify.algebra.deciding import read
from verify.algebra.numeric import reals
from verify.algebra.numeric.evaluation import Point
from verify.games import floors

pytestmark = pytest.mark.parametrize(
    ("n", "k", "eps", "delta"), [(1000, 3, 0.25, 0.1), (2**20, 17, 0.037, 0.003), (77777, 1, 0.61, 0.4)]
)


def checked(step, what, **values):
    """A step's definition, or a side of a line, as in (0, "right"). Its hypotheses follow its lines."""
    statement = all_steps()[f"algebra/{step}"].statement
    lines, given = read(statement.claim, statement.given)
    term = what if isinstance(what, str) else getattr((*lines, *given.relations)[what[0]], what[1])
    return reals.approximate(Point({name: Fraction(v) for name, v in values.items()}, given).value(term))


def test_a_proved_table(n, k, eps, delta):
    shape, p = sizing.proved_shape(k, n, delta), checked("sparsecheck/table-row", "risk")
    assert shape.width == checked("sparsecheck/table-row", "width", q=k)
    enough, fewer = (checked("sparsecheck/table-majority", "chance", d=shape.depth - i, p=p) for i in (0, 2))
    assert enough <= delta / n < fewer


@pytest.mark.parametrize(
    ("shape", "step"),
    [(sizing.top_2k_shape, "top-2k"), (sizing.top_k_shape, "top-k"), (sizing.l1_top_k_shape, "l1")],
)
def test_the_recovery_schemes(n, k, eps, delta, shape, step):
    q = checked(f"sparsecheck/recovery-{step}", "q", k=k, eps=eps)
    goal = sizing.Goal(n=n, k=k, eps=eps, delta=delta, constants="proof")
    assert shape(goal) == sizing.proved_shape(q, n, delta)


def test_the_top_2k_step_uses_the_corrected_theorem(n, k, eps, delta):
    c = checked("price-woodruff/theorem-3.1-constant", (-1, "right"))
    assert checked("sparsecheck/recovery-top-2k", "q", k=k, eps=eps) == pytest.approx(c * k / eps)


def test_the_multiscale_sketch(n, k, eps, delta):
    shapes = sizing.multiscale_shapes(sizing.Goal(n=n, k=k, eps=eps, delta=delta, constants="proof"))
    r = math.ceil(checked("price-woodruff/section-3.2-rows", "r", eps=eps))
    q = checked("sparsecheck/recovery-multiscale", "q", r=r, k=k, eps=eps)
    assert shapes == [sizing.proved_shape(q, n, delta / (r + 1))] * (r + 1)
    needed = checked("sparsecheck/recovery-multiscale", (1, "right"), r=r, k=1, eps=1)
    assert needed == checked("price-woodruff/theorem-3.2-constant", "c", r=r)


def test_the_subsampled_sketch(n, k, eps, delta):
    shape = sizing.subsampled_shape(sizing.Goal(n=n, k=k, eps=eps, delta=delta, constants="proof"), 0.25)
    excess = checked("sparsecheck/table-subsample", "t", mu=k / 2, L=math.log(2 / delta))
    assert shape == sizing.proved_shape((k / 2 + excess) / 2, n, delta / 2)


def test_count_min(n, k, eps, delta):
    sizes = (
        checked("sparsecheck/table-count-min", name, eps=eps, delta=delta) for name in ("width", "depth")
    )
    assert sizing.counter_shape(eps, delta, "proof") == sizing.Shape(*map(math.ceil, sizes))


def test_the_exact_sketches(n, k, eps, delta):
    def tries(p, events):
        return math.ceil(checked("sparsecheck/repetition-tries", "tries", p=p, N=events, delta=delta))

    printed = math.ceil(checked("assadi/theorem-1-union-bound", "m", n=n, k=k))
    assert discrete.f2_rows(n, k, delta, "proof") == max(
        printed, tries(0.5, 4 * discrete.ball_size(n, 2 * k))
    )
    _, repetitions, tests = discrete.lecture_shape(n, delta, "proof")
    assert repetitions == math.ceil(checked("assadi/theorem-5-repetitions", "t", m=n))
    assert tests == math.ceil(checked("assadi/theorem-5-test", "t", m=n))
    left = checked("sparsecheck/repetition-forest", "left")
    assert discrete.forest_shape(n, delta, "proof")[0] == tries(left, n)


def test_lopess_intervals(n, k, eps, delta):
    m, rho = 2 * n, eps / 10
    z = NormalDist().inv_cdf(1 - (1 - math.sqrt(1 - delta)) / 2)
    first, second = (
        checked(f"lopes/theorem-1-{name}", (0, "right"), z=z, n=m, rho=rho) for name in ("delta", "eta")
    )
    band = [
        checked("lopes/theorem-1-interval", end, delta=first, eta=second)
        for end in ((0, "left"), (1, "right"))
    ]
    assert SparsityCoverage(m=m, delta=delta).band(rho) == pytest.approx(band)
    assert checked("lopes/theorem-1-coverage", (0, "right"), alpha=NormalDist().cdf(-z)) == pytest.approx(
        1 - delta
    )
    zeta = checked("lopes/theorem-2-zeta", (0, "right"), z=NormalDist().inv_cdf(1 - delta / 2), n=m, rho=rho)
    band = [
        checked("lopes/theorem-2-interval", end, rho=rho, zeta=zeta) for end in ((0, "left"), (1, "right"))
    ]
    assert RankCoverage(m=m, delta=delta).band(rho) == pytest.approx(band)


def test_the_batch_schemes(n, k, eps, delta):
    plan = Plan(n=n, columns=8, k=k, delta=delta, constants="proof")
    share = checked("sparsecheck/repetition-batch", "share", m=8, b=n.bit_length(), delta=delta)
    assert plan.share == pytest.approx(share)
    step = "andoni/lemma-3.4-sparse-column"
    assert checked(step, (-2, "right"), omega_j=1) == 1 + COARSE_EPS
    assert plan.norm_rows == stable_rows(1, checked(step, (-1, "right"), error=1), plan.share)
    assert constant.CONSTANT_FACTOR["proof"] == checked("andoni/theorem-3.1-constant", (0, "right"), omega=1)
    budget = checked("andoni/theorem-1.2-measurements", (0, "right"), eps=1, m=1, k=1)
    assert one_plus_eps._BUCKET_BUDGET["proof"] == budget


def test_the_gaussian_channel(n, k, eps, delta):
    alpha = checked("price-woodruff/theorem-4.4-direct-alpha", "alpha", eps=eps)
    nats = checked("price-woodruff/lemma-4.1-capacity", (0, "right"), m=1, alpha=alpha)
    assert floors.channel_noise(eps) == pytest.approx(alpha)
    assert floors.channel_capacity(alpha) == pytest.approx(nats / math.log(2))
    assert floors.fano_bits(math.log2(n), delta) == pytest.approx(
        checked("sparsecheck/floors-fano", "bits", N=n, p=delta)
    )
    assert floors._support_bits(5 * n, n) == pytest.approx(
        checked("sparsecheck/floors-support-code", "bits", k=n, q=5)
    )


def test_the_chance_of_a_misleading_output(n, k, eps, delta):
    eps, excess = eps / 10, 1 + 8 / math.sqrt(n)
    reach = 1 / (4 * excess * floors.channel_noise(eps))
    share = checked("sparsecheck/floors-misleading", "beta", reach=reach, slack=(1 + eps) ** 2 - 1)
    # With this many rows the chance is near a half, where it is sensitive to the share.
    m = round(share * n)
    expected = chdtrc(n, excess * n) + floors.noise_share_chance(n, m, share)
    assert floors._misleading_chance(n, m, eps) == pytest.approx(expected)


def test_the_floors_of_fixed_matrices(n, k, eps, delta):
    m, big_k = n // 3, checked("lopes/theorem-3-risk-from-lemma", "K", p=n)
    rows = checked("sparsecheck/floors-for-all", "rows", n=n, C=1 + eps)
    assert floors.for_all_l2_measurements(n, 1 + eps) == pytest.approx(rows)
    sparsity = checked("lopes/theorem-3-risk-from-lemma", (-1, "right"), p=n, n=m)
    assert floors.hidden_sparsity(n, m) == pytest.approx(sparsity)
    error = checked("lopes/theorem-3-bound", (0, "right"), p=n, n=m, K=big_k)
    assert floors.sparsity_minimax_error(n, m) == pytest.approx(error)
    rows = checked("sparsecheck/floors-fixed-sparsity", "rows", n=n, error=eps, K=big_k)
    assert floors.fixed_sparsity_measurements(n, eps) == pytest.approx(rows)


def test_the_counting_floor(n, k, eps, delta):
    n = min(n, 10**5)
    count = checked("assadi/counting-bound-binomial", (0, "left"), n=n, k=k)
    assert floors.f2_measurements(n, k, delta) == pytest.approx(math.log2((1 - delta) * count))
