"""The sketches built from hash tables."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from schemes.guarantees import DEFAULT_RTOL, NormGuarantee
from schemes.sketches import SubsampleGuarantee, sizing
from schemes.sketches.reduced import expander_guarantee, inner_goal, table_guarantee
from schemes.sketches.sizing import Goal, Shape
from schemes.validation import ParameterError
from verify.claims.named_guarantee import NamedGuarantee
from verify.claims.params import Params
from verify.suite.bounds import (
    LOG_N_OVER_DELTA,
    LOG_N_OVER_K,
    LOG_OVER_DELTA,
    Bound,
    K,
    N,
    log_eps,
    over_eps,
    parameter,
)
from verify.suite.scheme import Scheme

# Beyond this one trial takes seconds, and a scan that timed out would be reported as a violation.
_LONGEST_SCAN = 2**26

Shapes = Callable[[Params], list[Shape]]


def _goal(params: Params, make: Callable[..., Goal] = Goal) -> Goal:
    named = {name: params[name] for name in ("n", "k", "eps", "delta", "constants") if name in params}
    return make(**{"eps": 1.0} | named)


def _norms(p: float, q: float, params: Params, *, sparse_output: bool = False) -> NormGuarantee:
    goal = _goal(params)
    return NormGuarantee(
        p=p, q=q, k=goal.k, factor=1 + goal.eps, delta=goal.delta, sparse_output=sparse_output
    )


def require_scannable(params: Params, others_need: str) -> None:
    if params.get("n", 1) > _LONGEST_SCAN:
        raise ParameterError(
            f"n={params['n']} must be at most {_LONGEST_SCAN} here, because each trial scans every "
            f"coordinate; {others_need} no scan"
        )


def _table_costs(shapes: Shapes, nonzeros: Callable[[Params], int] | None = None) -> dict[str, Any]:
    """The fields of a scheme that is made of tables, and whose decoder scans every coordinate."""

    def proved(params: Params) -> list[Shape]:
        return shapes(params | {"constants": "proof"})

    def limits(params: Params) -> Mapping[str, float]:
        tables = [shape.overridden(params.get("width"), params.get("depth")) for shape in shapes(params)]
        require_scannable(params, "glps and lp-sublinear need")
        costs = {"measurements": sum(table.m for table in tables)}
        return costs | ({"nonzeros": nonzeros(params)} if nonzeros else {})

    return {
        "limits": limits,
        "proof_measurements": lambda params: sum(shape.m for shape in proved(params)),
        "size_parameter": "width",
        "textbook_size": lambda params: proved(params)[0].width,
    }


def _tuned_only(goal: Goal, name: str) -> Goal:
    if goal.proved:
        raise ParameterError(
            f"constants='proof' is not one of: tuned. The proof behind {name} states no constants"
        )
    return goal


def _multiscale_nonzeros(params: Params) -> int:
    return sum(sizing.multiscale_kept(params.k, params.eps))


def _glps_limits(params: Params) -> Mapping[str, float]:
    rounds = sizing.glps_rounds(_tuned_only(_goal(params), "glps"), params.get("width"))
    return {
        "measurements": sum(plan.locator.m + plan.estimator.m for plan in rounds),
        "nonzeros": sum(plan.kept for plan in rounds),
    }


def _sublinear_limits(params: Params) -> Mapping[str, float]:
    shapes = sizing.expander_shapes(
        _tuned_only(_goal(params, inner_goal), "lp-sublinear"), params.get("width")
    )
    return {"measurements": sum(shape.m for shape in shapes), "nonzeros": 2 * params["k"]}


def _scanning(width: Bound, work: Bound) -> dict[str, Bound]:
    return {"measurements": width * LOG_N_OVER_DELTA, "work": work * LOG_N_OVER_DELTA}


_GLPS_SIZE = K * over_eps(1) * LOG_N_OVER_K * LOG_OVER_DELTA
_SUBLINEAR_SIZE = K * over_eps(1) * LOG_N_OVER_DELTA

SCHEMES = (
    Scheme(
        name="count-sketch",
        about="ℓ∞/ℓ2: every estimate of a Count-Sketch of width O(k)",
        source="Price and Woodruff, equation (3)",
        target="schemes.sketches:CountSketchEstimates",
        kind="sketch",
        guarantee=partial(_norms, math.inf, 2),
        params={
            "quick": {"n": 2**12, "k": 4, "eps": 0.25, "delta": 0.1},
            "ci": {"n": 2**14, "k": 16, "delta": 0.05},
            "deep": {"n": 2**16, "k": 32},
        },
        bounds=_scanning(18 * K, 3 * N),
        **_table_costs(lambda params: [sizing.linf_shape(_goal(params))]),
    ),
    Scheme(
        name="count-sketch-topk",
        about="(1+ε) ℓ2/ℓ2 with k-sparse output, from width O(k/ε²)",
        source="Price and Woodruff, section 3.1",
        target="schemes.sketches:CountSketchTopK",
        kind="sketch",
        guarantee=partial(_norms, 2, 2, sparse_output=True),
        params={
            "quick": {"n": 2**14, "k": 4, "eps": 0.25, "delta": 0.1, "tail": 2**12},
            "ci": {"n": 2**16, "k": 8, "eps": 0.125, "delta": 0.05, "tail": 2**14},
            "deep": {"n": 2**18, "eps": 0.05, "delta": 0.02},
        },
        bounds=_scanning(18 * K * over_eps(2), 3 * N),
        **_table_costs(lambda params: [sizing.top_k_shape(_goal(params))], lambda params: params["k"]),
    ),
    Scheme(
        name="count-sketch-top2k",
        about="(1+ε) ℓ2/ℓ2 from the top 2k estimates, with width O(k/ε)",
        source="Price and Woodruff, Theorem 3.1",
        target="schemes.sketches:CountSketchTop2K",
        kind="sketch",
        guarantee=partial(_norms, 2, 2),
        params={
            # At a larger ε the top k estimates of this table would do as well.
            "quick": {"n": 2**17, "k": 1, "eps": 0.008, "delta": 0.1, "tail": 2**12},
            "ci": {"n": 2**16, "k": 8, "eps": 0.125, "delta": 0.05, "tail": 2**14},
            "deep": {"n": 2**18, "eps": 0.05, "delta": 0.02},
        },
        bounds=_scanning(20 * K * over_eps(1), 3 * N),
        **_table_costs(lambda params: [sizing.top_2k_shape(_goal(params))], lambda params: 2 * params["k"]),
    ),
    Scheme(
        name="count-min",
        about="Counts of keys: never below the truth, and rarely above it by ε‖x‖₁",
        source="Cormode and Muthukrishnan",
        target="schemes.sketches:CountMinCounter",
        kind="counter",
        guarantee=lambda params: NamedGuarantee(name="count-min", delta=params["delta"], rtol=DEFAULT_RTOL),
        params={
            "quick": {"eps": 0.05, "delta": 0.1},
            "ci": {"eps": 0.02, "delta": 0.05},
            "deep": {"eps": 0.01, "delta": 0.01},
        },
        bounds={"measurements": 4 * over_eps(1) * LOG_OVER_DELTA},
        **_table_costs(
            lambda params: [
                sizing.counter_shape(params["eps"], params["delta"], params.get("constants", "tuned"))
            ]
        ),
    ),
    Scheme(
        name="count-min-topk",
        about="(1+ε) ℓ1/ℓ1 with k-sparse output, from a Count-Min table read by the median",
        source="Price and Woodruff, Figure 1",
        target="schemes.sketches:CountMinTopK",
        kind="sketch",
        guarantee=partial(_norms, 1, 1, sparse_output=True),
        params={
            "quick": {"n": 2**15, "k": 2, "eps": 0.25, "delta": 0.1, "tail": 2**12},
            "ci": {"n": 2**17, "k": 8, "delta": 0.05, "tail": 2**14},
            "deep": {"n": 2**18, "eps": 0.1, "delta": 0.02},
        },
        bounds=_scanning(50 * K * over_eps(1), 3 * N),
        **_table_costs(lambda params: [sizing.l1_top_k_shape(_goal(params))], lambda params: params["k"]),
    ),
    Scheme(
        name="subsampled-count-sketch",
        about="ℓ∞/ℓ2 on a random sample of the coordinates, from width O(rate·k)",
        source="Price and Woodruff, Lemma 3.3",
        target="schemes.sketches:SubsampledCountSketch",
        kind="subsample",
        guarantee=lambda params: SubsampleGuarantee(
            k=params["k"], rate=params["rate"], delta=params["delta"]
        ),
        params={
            "quick": {"n": 2**13, "k": 32, "rate": 0.125, "delta": 0.1},
            "ci": {"n": 2**15, "k": 128, "rate": 0.0625, "delta": 0.05},
            "deep": {"n": 2**17, "k": 512, "delta": 0.02},
        },
        bounds=_scanning(18 * (parameter("rate") * K + LOG_OVER_DELTA), 3 * N),
        **_table_costs(lambda params: [sizing.subsampled_shape(_goal(params), params["rate"])]),
    ),
    Scheme(
        name="multiscale-l1",
        about="(1+ε) ℓ1/ℓ1 from width Õ(k/√ε), by subsampling at every scale",
        source="Price and Woodruff, Theorem 3.2",
        target="schemes.sketches:MultiscaleL1",
        kind="sketch",
        guarantee=partial(_norms, 1, 1),
        params={
            # At a larger ε level 0 alone would do as well.
            "quick": {"n": 2**16, "k": 1, "eps": 0.05, "delta": 0.1, "tail": 2**11},
            "ci": {"k": 2, "eps": 0.125, "delta": 0.05, "tail": 2**13},
            "deep": {"n": 2**18, "k": 3, "eps": 0.05, "tail": 2**14},
        },
        bounds=_scanning(5 * K * over_eps(0.5) * log_eps(3), 5 * N * log_eps(1)),
        **_table_costs(lambda params: sizing.multiscale_shapes(_goal(params)), _multiscale_nonzeros),
    ),
    Scheme(
        name="glps",
        about="(1+ε) ℓ2/ℓ2 in rounds of locate, estimate and subtract, with no scan",
        source="Gilbert, Li, Porat and Strauss; Price and Woodruff, Figure 1",
        target="schemes.sketches:GLPS",
        kind="sketch",
        guarantee=partial(_norms, 2, 2),
        params={
            "quick": {"n": 2**20, "k": 8, "eps": 0.5, "delta": 0.1, "tail": 2**10},
            "ci": {"n": 2**32, "eps": 0.25, "delta": 0.05, "tail": 2**12},
            "deep": {"k": 16, "delta": 0.02, "tail": 2**14},
        },
        bounds={"measurements": 44 * _GLPS_SIZE, "work": 400 * _GLPS_SIZE},
        limits=_glps_limits,
        size_parameter="width",
        textbook_size=lambda params: sizing.glps_rounds(_goal(params))[0].locator.buckets,
    ),
    Scheme(
        name="norm-reduction",
        about="ℓp/ℓq from an ℓ2/ℓ2 Count-Sketch, by keeping the 2k largest entries",
        source="Morgan and Nelson, Theorem 7",
        target="schemes.sketches.reduced:ReducedCountSketch",
        kind="sketch",
        guarantee=lambda params: table_guarantee(_goal(params, inner_goal), p=params["p"], q=params["q"]),
        params={
            "quick": {"n": 2**13, "k": 2, "eps": 0.5, "delta": 0.1, "p": 2.0, "q": 1.0},
            "ci": {"n": 2**16, "k": 8, "delta": 0.05, "p": 1.0, "tail": 2**14},
            "deep": {"n": 2**17, "k": 16, "delta": 0.02, "q": 0.5},
        },
        bounds=_scanning(40 * K * over_eps(1), 3 * N),
        **_table_costs(
            lambda params: [sizing.top_2k_shape(_goal(params, inner_goal))], lambda params: 2 * params["k"]
        ),
    ),
    Scheme(
        name="lp-sublinear",
        about="ℓp/ℓp for 0 < p ≤ 2 from an ExpanderSketch, with no scan",
        source="Morgan and Nelson, Corollary 3",
        target="schemes.sketches:LpSublinear",
        kind="sketch",
        guarantee=lambda params: expander_guarantee(_goal(params, inner_goal), p=params["p"]),
        params={
            "quick": {"n": 2**32, "k": 4, "eps": 1.0, "delta": 0.1, "p": 1.0, "tail": 2**10},
            "ci": {"k": 6, "delta": 0.05, "p": 0.5, "tail": 2**12},
            "deep": {"k": 8, "delta": 0.02, "p": 2.0, "tail": 2**13},
        },
        bounds={"measurements": 1900 * _SUBLINEAR_SIZE, "work": 3800 * _SUBLINEAR_SIZE},
        limits=_sublinear_limits,
        size_parameter="width",
        textbook_size=lambda params: sizing.expander_shapes(_goal(params, inner_goal))[0].width,
    ),
)
