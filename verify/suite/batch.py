"""The batch schemes of Andoni, Kamma, Krauthgamer and Price, and the norm estimates under them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from schemes.batch import BatchGuarantee, EstimateGuarantee, NoiseCapGuarantee
from schemes.batch.constant import CONSTANT_FACTOR, constant_costs
from schemes.batch.noise_cap import NOISE_CAP_FACTOR, measurements_per_entry, noise_cap_costs
from schemes.batch.nonadaptive import nonadaptive_costs
from schemes.batch.one_plus_eps import eps_costs, multiscale
from schemes.batch.plan import Plan
from schemes.batch.stable_norm import stable_rows
from schemes.batch.support_size import support_shape
from schemes.batch.two_round import two_round_costs
from schemes.guarantees import Guarantee
from schemes.validation import ParameterError, require_real
from verify.claims.params import Params
from verify.suite.bounds import LOG_N, LOG_OVER_DELTA, Bound, K, log, log_eps, over_eps, parameter
from verify.suite.scheme import Scheme
from verify.suite.sketches import require_scannable

_PAPER = "Andoni, Kamma, Krauthgamer and Price"

_C = parameter("columns", "c")
_LOG_C = log(" c", lambda params: params["columns"])
#: Recovering kc entries once, with every column's failures paid for.
_ONE_PASS = K * _C * LOG_N * log("(c/δ)", lambda params: params["columns"] / params.delta)
_LOG_C_OVER_EPS = log("(c/ε)", lambda params: params["columns"] / params.eps)
#: The entries for each k that Algorithm 2 asks of an average column. None is asked for more than all kc.
_REFINED = Bound(
    "min(c, log(c/ε)/ε)", lambda params: min(params["columns"], _LOG_C_OVER_EPS.at(params) / params.eps)
)
#: What Theorem 2.3 takes for each entry, but for one factor log(1/ε) that the tuned size does without.
_MULTISCALE_ROWS = (
    over_eps(0.5) * log_eps(2) * log("(nc/δ)", lambda params: params.n * params["columns"] / params.delta)
)
_PRECISION = Bound("(factor−1)⁻²", lambda params: min(params["factor"] - 1, 1) ** -2) * LOG_OVER_DELTA


def _plan(params: Params) -> Plan:
    named = {
        name: params[name] for name in ("n", "columns", "k", "p", "delta", "constants") if name in params
    }
    return Plan(**{"columns": 1, **named})


def _within(params: Params, factor: float, *, agrees: bool) -> BatchGuarantee:
    return BatchGuarantee(k=params["k"], p=params["p"], factor=factor, agrees=agrees, delta=params["delta"])


def _one_plus_eps(params: Params) -> float:
    return 1 + require_real("eps", params["eps"])


def _multiscale_limits(params: Params) -> Mapping[str, float]:
    require_scannable(params, "batch-eps needs")
    return eps_costs(plan := _plan(params), params["eps"], multiscale(plan))


def _noise_cap(params: Params) -> NoiseCapGuarantee:
    per_entry = measurements_per_entry(_plan(params), _max_k(params))
    return NoiseCapGuarantee(factor=NOISE_CAP_FACTOR, per_entry=per_entry, delta=params["delta"])


def _max_k(params: Params) -> int:
    if params["k"] > params["max_k"]:
        raise ParameterError(
            f"k={params['k']!r} must be at most max_k={params['max_k']!r}, where the scheme gives up"
        )
    return int(params["max_k"])


def _adaptive(
    name: str,
    about: str,
    source: str,
    guarantee: Callable[[Params], Guarantee],
    limits: Callable[[Params], Mapping[str, float]],
    *,
    bounds: Mapping[str, Bound],
    kind: str = "batch",
    **params: Mapping[str, Any],
) -> Scheme:
    return Scheme(
        name=name,
        about=about,
        source=f"{_PAPER}, {source}",
        target=f"schemes.batch:{name.replace('-', '_')}",
        kind=kind,
        guarantee=guarantee,
        params=params,
        limits=limits,
        bounds=bounds,
        proof_measurements=lambda chosen: limits(chosen | {"constants": "proof"})["measurements"],
    )


def _in_l2(scheme: Scheme) -> Scheme:
    params = {**scheme.params, "quick": {**scheme.params["quick"], "p": 2}}
    return replace(scheme, name=f"{scheme.name}-l2", about=scheme.about.replace("ℓ1", "ℓ2"), params=params)


_CONSTANT = _adaptive(
    "batch-constant",
    "Batch ℓ1 recovery within a constant factor: double the sparsity, and fix the better half of the columns",
    "Algorithm 1 and Theorem 3.1",
    lambda params: _within(params, CONSTANT_FACTOR[_plan(params).constants], agrees=True),
    lambda params: constant_costs(_plan(params)),
    bounds={"measurements": 13 * _ONE_PASS * _LOG_C, "rounds": 1.5 * _LOG_C},
    quick={"n": 2**16, "columns": 24, "k": 1, "p": 1, "delta": 0.2},
    ci={"n": 2**17, "columns": 36, "k": 2, "delta": 0.1},
    deep={"n": 2**20, "columns": 100, "k": 4},
)
_EPS = _adaptive(
    "batch-eps",
    "Batch ℓ1 recovery within 1+ε: columns with residuals of one size share a second budget",
    "Algorithm 2 and Theorem 1.2",
    lambda params: _within(params, _one_plus_eps(params), agrees=True),
    lambda params: eps_costs(_plan(params), params["eps"]),
    bounds={
        "measurements": 12 * _ONE_PASS * (_LOG_C + over_eps(1) * _REFINED),
        "rounds": 2.5 * _LOG_C,
    },
    # At a larger ε Algorithm 1 alone would do as well.
    quick={"n": 2**19, "columns": 12, "k": 1, "p": 1, "eps": 0.025, "delta": 0.2},
    ci={"columns": 30, "eps": 0.1, "delta": 0.1},
    deep={"n": 2**20, "columns": 100},
)
_NORM_PARAMS = {"ci": {"tail": 4096, "delta": 0.1}, "deep": {"n": 2**32, "tail": 2**16, "delta": 0.02}}

SCHEMES = (
    Scheme(
        name="l1-norm",
        about="The ℓ1 norm within a factor 2, as the median of a few Cauchy projections",
        source=f"Indyk; {_PAPER}, Theorem 2.4",
        target="schemes.batch:StableNorm",
        kind="norm-estimator",
        guarantee=lambda params: EstimateGuarantee(
            p=params["p"], factor=params["factor"], delta=params["delta"]
        ),
        params={"quick": {"n": 2**16, "p": 1, "factor": 2.0, "tail": 1024, "delta": 0.2}, **_NORM_PARAMS},
        limits=lambda params: {
            "measurements": params.get("m") or stable_rows(params["p"], params["factor"], params["delta"])
        },
        bounds={"measurements": 11 * _PRECISION},
        size_parameter="m",
        textbook_size=lambda params: stable_rows(params["p"], params["factor"], params["delta"]),
    ),
    Scheme(
        name="l0-norm",
        about="The number of non-zero entries within a factor 2, from the buckets that subsampling leaves "
        "empty",
        source=f"Kane, Nelson and Woodruff; {_PAPER}, section 6",
        target="schemes.batch:SupportSize",
        kind="norm-estimator",
        guarantee=lambda params: EstimateGuarantee(p=0, factor=params["factor"], delta=params["delta"]),
        params={"quick": {"n": 2**16, "factor": 2.0, "tail": 4096, "delta": 0.2}, **_NORM_PARAMS},
        limits=lambda params: {
            "measurements": math.prod(
                support_shape(params["n"], params["factor"], params["delta"], params.get("width"))
            )
        },
        bounds={"measurements": 11 * _PRECISION * LOG_N},
        size_parameter="width",
    ),
    _CONSTANT,
    _in_l2(_CONSTANT),
    _EPS,
    _in_l2(_EPS),
    _adaptive(
        "batch-multiscale",
        "Batch ℓ1 recovery within 1+ε from Õ(kc/ε^1.5) measurements, by refining with multiscale-l1",
        "Algorithm 2 and Theorem 1.2",
        lambda params: _within(params | {"p": 1}, _one_plus_eps(params), agrees=True),
        _multiscale_limits,
        bounds={
            "measurements": 12 * _ONE_PASS * _LOG_C + 15 * K * _C * _REFINED * _MULTISCALE_ROWS,
            "rounds": 2.5 * _LOG_C,
        },
        # At a larger ε Algorithm 1 alone would do as well. Each column costs a scan, so there are few.
        quick={"n": 5 * 2**16, "columns": 2, "k": 1, "eps": 1 / 64, "delta": 0.3},
        ci={"n": 2**19, "columns": 5, "eps": 1 / 32},
        deep={"n": 2**21, "columns": 12},
    ),
    _adaptive(
        "batch-two-round",
        "Exact recovery of a noise-free batch: count each column's entries, then recover them",
        "section 6",
        lambda params: BatchGuarantee(k=params["k"], exactly_sparse=True, delta=params["delta"]),
        lambda params: two_round_costs(_plan(params)),
        bounds={"measurements": 23 * _ONE_PASS},
        quick={"n": 2**14, "columns": 24, "k": 2, "delta": 0.2},
        ci={"columns": 44, "k": 4, "delta": 0.1},
        deep={"n": 2**20, "columns": 100, "k": 8},
    ),
    _adaptive(
        "noise-capped",
        "Recovery to a given ℓ1 error, at the cost of a sparsity that the scheme is not told",
        "section 6",
        _noise_cap,
        lambda params: noise_cap_costs(_plan(params), _max_k(params)),
        bounds={"measurements": 16 * parameter("max_k") * LOG_N * LOG_OVER_DELTA},
        kind="noise-capped",
        quick={"n": 2**17, "k": 24, "max_k": 64, "delta": 0.2},
        ci={"n": 2**20, "k": 100, "max_k": 256, "delta": 0.1},
        deep={"n": 2**24, "k": 1000, "max_k": 2048, "delta": 0.05},
    ),
    _adaptive(
        "batch-nonadaptive",
        "The one-round baseline, which measures every column as if it held all the entries",
        "Theorem 1.3",
        lambda params: _within(params, _one_plus_eps(params), agrees=False),
        lambda params: nonadaptive_costs(_plan(params), params["eps"]),
        bounds={"measurements": 6 * _ONE_PASS * _C * over_eps(1)},
        quick={"n": 2**16, "columns": 24, "k": 1, "p": 1, "eps": 0.25, "delta": 0.2},
        ci={"n": 2**17, "columns": 44, "delta": 0.1},
        deep={"n": 2**20, "columns": 100},
    ),
)
