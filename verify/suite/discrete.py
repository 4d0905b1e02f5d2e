"""The schemes of Assadi's Lecture 15, and those that it cites."""

from adversaries.family import Domain
from schemes.discrete import sizing
from schemes.discrete.guarantees import (
    F2Guarantee,
    ForestGuarantee,
)
from schemes.discrete.integer import LARGEST_TOTAL
from schemes.guarantees import ExactGuarantee
from schemes.validation import require_int
from verify.claims.named_guarantee import NamedGuarantee
from verify.claims.params import Params
from verify.suite.bounds import LOG_N, LOG_N_OVER_K, LOG_OVER_DELTA, Bound, K, log, parameter
from verify.suite.scheme import Scheme

# All that the integer sketches accept, so that the sums pass 64 bits.
_WIDE = Domain(max_total=LARGEST_TOTAL)
_BITS_OF_A_SUM = LARGEST_TOTAL.bit_length() + 1


def _size(params: Params) -> tuple[int, float, str]:
    return params["n"], params["delta"], params.get("constants", "tuned")


def _with_proof_constants(params: Params) -> Params:
    goal = {name: params[name] for name in ("n", "k", "vertices", "delta") if name in params}
    return Params(goal | {"constants": "proof"})


def _words(count: int, bits: int) -> dict[str, float]:
    return {"measurements": count, "bits": count * bits}


def _word_bounds(constant: float, words: Bound, bits: int) -> dict[str, Bound]:
    return {"measurements": constant * words, "bits": constant * bits * words}


def _random_rows(params: Params) -> int:
    n, delta, constants = _size(params)
    return int(params.get("m", sizing.f2_rows(n, params["k"], delta, constants)))


def _test_rows(params: Params) -> int:
    return 3 * int(params.get("tests", sizing.one_sparse_tests(*_size(params))))


def _lecture_words(params: Params) -> int:
    levels, repetitions, tests = sizing.lecture_shape(*_size(params))
    # A cell has Σx, two words for Σ(i+1)·x, and three buckets a test.
    return int(levels * params.get("repetitions", repetitions) * (3 + 3 * params.get("tests", tests)))


def _compact_words(params: Params) -> int:
    repetitions = params.get("repetitions", sizing.compact_repetitions(params["delta"]))
    return int(3 * repetitions * sizing.fingerprint_levels(params["n"]))


def _forest_words(params: Params) -> int:
    # The adversaries' smallest graph has four vertices.
    vertices = require_int("vertices", params["vertices"], low=4, high=2**30)
    rounds, levels = sizing.forest_shape(vertices, params["delta"], params.get("constants", "tuned"))
    return int(3 * vertices * params.get("rounds", rounds) * levels)


def _sample(params: Params) -> NamedGuarantee:
    return NamedGuarantee(name="l0-sample", delta=params["delta"], rtol=0)


SCHEMES = (
    Scheme(
        name="f2-binary-search",
        about="Finds the only 1 of a vector over F₂ from ⌈log₂(n+1)⌉ parities",
        source="Assadi, Lecture 15, section 2",
        target="schemes.discrete:F2BinarySearch",
        kind="f2",
        guarantee=lambda params: F2Guarantee(k=1, delta=0, for_all=True),
        params={"quick": {"n": 2**32, "small_n": 128}, "ci": {"small_n": 256}, "deep": {"n": 2**60}},
        limits=lambda params: {"measurements": params["n"].bit_length()},
    ),
    Scheme(
        name="f2-random",
        about="Recovers every k-sparse vector over F₂, or any given set of vectors, from random parities",
        source="Assadi, Lecture 15, Theorem 1",
        target="schemes.discrete:F2Random",
        kind="f2",
        guarantee=lambda params: F2Guarantee(k=params["k"], delta=params["delta"], any_set=True),
        params={
            "quick": {"n": 128, "k": 4, "delta": 0.1, "small_n": 48, "small_k": 2},
            "ci": {"n": 192, "delta": 0.05, "small_n": 64},
            "deep": {"n": 256, "delta": 0.02, "small_k": 3, "small_n": 80},
        },
        limits=lambda params: {"measurements": _random_rows(params)},
        bounds={"measurements": 2.5 * (K * LOG_N_OVER_K + LOG_OVER_DELTA)},
        proof_measurements=lambda params: _random_rows(_with_proof_constants(params)),
        size_parameter="m",
        textbook_size=lambda params: _random_rows(_with_proof_constants(params)),
    ),
    Scheme(
        name="f2-bch",
        about="Recovers every k-sparse vector over F₂ in time polynomial in k and log n",
        source="Assadi, Lecture 15, Problem 2, by BCH syndrome decoding",
        target="schemes.discrete:F2BCH",
        kind="f2",
        guarantee=lambda params: F2Guarantee(k=params["k"], delta=0, for_all=True),
        params={
            "quick": {"n": 2**32, "k": 8, "small_n": 22, "small_k": 2},
            "ci": {"k": 16},
            "deep": {"n": 2**60, "k": 32, "small_n": 24},
        },
        limits=lambda params: {"measurements": params["k"] * params["n"].bit_length()},
    ),
    Scheme(
        name="one-sparse",
        about="Recovers the only non-zero entry of an integer vector from two sums",
        source="Assadi, Lecture 15, section 3, step 1",
        target="schemes.discrete:OneSparse",
        kind="one-sparse",
        guarantee=lambda params: NamedGuarantee(name="exact recovery of one entry", delta=0, for_all=True),
        params={"quick": {"n": 2**40}, "deep": {"n": 2**60}},
        limits=lambda params: _words(2, _BITS_OF_A_SUM + params["n"].bit_length()),
        domain=_WIDE,
    ),
    Scheme(
        name="one-sparse-test",
        about="Tests whether an integer vector has exactly one non-zero entry",
        source="Assadi, Lecture 15, section 3, step 2",
        target="schemes.discrete:OneSparseTest",
        kind="one-sparse-test",
        guarantee=lambda params: NamedGuarantee(name="a test for exactly one entry", delta=params["delta"]),
        params={
            "quick": {"n": 1024, "delta": 0.1},
            "ci": {"delta": 0.05},
            "deep": {"n": 2**40, "delta": 0.01},
        },
        limits=lambda params: _words(_test_rows(params), _BITS_OF_A_SUM),
        bounds=_word_bounds(7, LOG_OVER_DELTA, _BITS_OF_A_SUM),
        proof_measurements=lambda params: _test_rows(_with_proof_constants(params)),
        size_parameter="tests",
        textbook_size=lambda params: sizing.one_sparse_tests(params["n"], params["delta"], "proof"),
        domain=_WIDE,
    ),
    Scheme(
        name="l0-sampler",
        about="A uniform entry of an integer vector's support, by the lecture's four steps",
        source="Assadi, Lecture 15, Theorem 5",
        target="schemes.discrete:L0Sampler",
        kind="sampler",
        guarantee=_sample,
        params={
            "quick": {"n": 2**20, "delta": 0.1},
            "ci": {"delta": 0.05},
            "deep": {"n": 2**40, "delta": 0.01},
        },
        limits=lambda params: _words(_lecture_words(params), 63),
        bounds=_word_bounds(22, LOG_N * log("(1/δ)", lambda params: 1 / params.delta, 2), 63),
        proof_measurements=lambda params: _lecture_words(_with_proof_constants(params)),
        size_parameter="repetitions",
        textbook_size=lambda params: sizing.lecture_shape(params["n"], params["delta"], "proof")[1],
        domain=_WIDE,
    ),
    Scheme(
        name="l0-sampler-compact",
        about="The same sample from O(log n · log 1/δ) words, with fingerprints in place of the tests",
        source="After Jowhari, Sağlam and Tardos, as cited in Assadi, Lecture 15",
        target="schemes.discrete:CompactL0Sampler",
        kind="sampler",
        guarantee=_sample,
        params={
            "quick": {"n": 2**32, "delta": 0.1},
            "ci": {"delta": 0.05},
            "deep": {"n": 2**60, "delta": 0.01},
        },
        limits=lambda params: _words(_compact_words(params), 62),
        bounds=_word_bounds(6.5, LOG_N * LOG_OVER_DELTA, 62),
        size_parameter="repetitions",
        textbook_size=lambda params: sizing.compact_repetitions(params["delta"]),
        domain=_WIDE,
    ),
    Scheme(
        name="spanning-forest",
        about="A spanning forest under edge insertions and deletions, from an ℓ0 sampler at each vertex",
        source="After Ahn, Guha and McGregor; the application in Assadi, Lecture 15",
        target="schemes.discrete:SpanningForest",
        kind="graph",
        guarantee=lambda params: ForestGuarantee(delta=params["delta"]),
        params={
            "quick": {"vertices": 8192, "delta": 0.2},
            "ci": {"vertices": 10_000, "delta": 0.1},
            "deep": {"vertices": 12_000, "delta": 0.05},
        },
        limits=lambda params: _words(_forest_words(params), 62),
        bounds=_word_bounds(
            12,
            parameter("vertices", "V")
            * log(" V", lambda params: params["vertices"])
            * log("(V/δ)", lambda params: params["vertices"] / params.delta),
            62,
        ),
        proof_measurements=lambda params: _forest_words(_with_proof_constants(params)),
        size_parameter="rounds",
        textbook_size=lambda params: sizing.forest_shape(params["vertices"], params["delta"], "proof")[0],
    ),
    Scheme(
        name="vandermonde",
        about="Recovers every k-sparse real vector from 2k measurements, in exact arithmetic",
        source="Assadi, Lecture 15, Problem 1, by Prony's method",
        target="schemes.discrete:Vandermonde",
        kind="sketch",
        guarantee=lambda params: ExactGuarantee(k=params["k"], rtol=0, delta=0, for_all=True),
        params={"quick": {"n": 2**20, "k": 4}, "ci": {"n": 2**32, "k": 6}, "deep": {"k": 12}},
        limits=lambda params: {"measurements": 2 * params["k"], "nonzeros": params["k"]},
    ),
)
