"""One constant holds each scheme to its theorem over the whole range, and no larger one is stated."""

import itertools
from contextlib import suppress
from dataclasses import dataclass, replace

import pytest

from schemes import GLPS, CountSketch, CountSketchTop2K, CountSketchTopK, ParameterError
from tests.support import by_part, run_inline
from verify.built_in import suite_checks
from verify.checks.guarantee import GuaranteeCheck
from verify.games.catalogue import programme
from verify.kinds.catalogue import kind_of
from verify.running.context import Settings
from verify.suite.bounds import LOG_N, LOG_OVER_DELTA
from verify.suite.catalogue import built_in_schemes
from verify.suite.costs import sweep_costs
from verify.suite.edges import EDGES

SCHEMES = built_in_schemes()
GRID = {
    "n": (2**10, 2**16, 2**26, 2**62),
    "k": (1, 5, 33),
    "eps": (0.01, 0.124, 0.999),
    "delta": (1e-9, 0.001, 0.117, 0.9),
    "columns": (1, 9, 257),
    "rate": (0.01, 0.7),
    "factor": (1.05, 1.9, 2, 8),
    "vertices": (8, 2**14),
    "max_k": (5, 33),
}


@pytest.mark.parametrize("name", [name for name, scheme in SCHEMES.items() if scheme.bounds])
def test_the_constant_covers_the_grid_and_is_less_than_twice_what_that_takes(name):
    scheme, shares = SCHEMES[name], []
    usual = scheme.parameters()
    varied = [each for each in GRID if each in usual]
    for values in itertools.product(*(GRID[each] for each in varied)):
        params = usual | dict(zip(varied, values, strict=True))
        with suppress(ParameterError):
            if scheme.is_bounded(params):
                costs = scheme.limits(params)
                shares.append(
                    max(costs[cost] / b.at(params) for cost, b in scheme.bounds.items() if cost in costs)
                )
    assert 0.5 < max(shares) <= 1


def test_a_chosen_size_is_held_to_itself():
    assert SCHEMES["count-sketch"].claim(width=100, depth=9).limits["measurements"] == 900


def test_a_full_output_does_not_hide_the_share_of_the_other_costs():
    claim = SCHEMES["count-sketch-topk"].claim()
    only = Settings(only=("guarantee/*/random", "guarantee/*/cost"))
    cost = by_part(run_inline([GuaranteeCheck(claim)], only))["cost"]
    assert cost.facts["costs"]["nonzeros"] == claim.limits["nonzeros"]
    assert (cost.verdict, 0 < cost.worst_ratio < 1) == ("pass", True)


class Scanning(GLPS):
    def recover_sparse(self, y):
        table = CountSketch(n=min(self.n, 2**20), width=8, depth=3)
        table.top(table.measure({}), 1)
        return super().recover_sparse(y)


@dataclass(frozen=True)
class Sweep:
    scheme: object
    id: str = "study/costs"

    async def run(self, context):
        return [await sweep_costs(context, self.scheme)]


@pytest.mark.parametrize(
    ("name", "target", "verdict"),
    [
        ("count-sketch-top2k", CountSketchTop2K, "pass"),
        ("count-sketch-top2k", CountSketchTopK, "violated"),
        ("glps", GLPS, "pass"),
        ("glps", Scanning, "violated"),
    ],
)
def test_the_wrong_power_of_eps_or_a_scan_breaks_the_expression(name, target, verdict):
    scheme = replace(SCHEMES[name], target=f"{target.__module__}:{target.__name__}")
    assert run_inline([Sweep(scheme)]).results[0].verdict == verdict


@pytest.mark.parametrize("name", EDGES)
def test_every_edge_is_a_claim_with_adversaries(name):
    for claim in SCHEMES[name].edge_claims():
        assert any(family.members for family in kind_of(claim).families(claim))


def test_ci_checks_one_edge_of_each_scheme_and_deep_all():
    counts = [sum("@" in check.id for check in suite_checks(profile)) for profile in ("quick", "ci", "deep")]
    assert counts == [0, len(EDGES), sum(map(len, EDGES.values()))]


def test_deep_gives_its_own_effort_to_a_small_delta_and_less_to_a_long_scan():
    profiles = {check.id: getattr(check, "profile", "deep") for check in suite_checks("deep")}
    edges = [profiles[f"guarantee/count-sketch-top2k{edge}"] for edge in ("", "@sure", "@dense", "@long")]
    assert edges == ["deep", "deep", "ci", "quick"]


@pytest.mark.parametrize("name", ["sparse-output-l1", "sparse-output-l2"])
@pytest.mark.parametrize("profile", ["ci", "deep"])
def test_the_longer_profiles_play_the_sparse_output_games_inside_their_theorems_range(name, profile):
    (check,) = [check.check for check in suite_checks(profile) if check.id == f"game/{name}"]
    assert not programme(name, None, check.params).range_needs


@pytest.mark.parametrize("n", [2**12, 2**20, 2**63 - 1])
@pytest.mark.parametrize("delta", [0.3, 0.1, 0.001])
@pytest.mark.parametrize("max_k", [1, 64, 4096])
def test_the_noise_cap_allows_each_needed_entry_no_more_than_the_theorem(n, delta, max_k):
    claim = SCHEMES["noise-capped"].claim(n=n, delta=delta, k=1, max_k=max_k)
    assert claim.guarantee.per_entry <= (20 * LOG_N * LOG_OVER_DELTA).at(claim.params)
