import numpy as np
import pytest

from benchmarks.planted import embeddings
from tests.support import by_part, checks_of, run_inline
from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.kinds.catalogue import kind_of
from verify.running.context import Settings

CLAIM = {"n": 1024, "m": 128, "eps": 0.2, "delta": 0.1}


def verdict(target, family, **options):
    report = run_inline(checks_of(target, "norm", **CLAIM | options), Settings(only=(f"*/*/{family}",)))
    return by_part(report)[family].verdict


def diagnosis(target, family, **options):
    claim = build_claim(Statement.of({"target": target, "guarantee": "norm", **CLAIM | options}))
    (member, *_), *_ = (each.members for each in kind_of(claim).families(claim) if each.name == family)
    return kind_of(claim).diagnose(claim, member.draw(np.random.default_rng(0)), 0)


class Offset(embeddings.Hashing):
    def measure(self, x):
        return super().measure(x) + 1e-30


class NotANumber(embeddings.Hashing):
    def measure(self, x):
        return super().measure(x) * np.nan


@pytest.mark.parametrize(
    ("bug", "family"),
    [
        (embeddings.Unscaled, "random"),
        (NotANumber, "random"),
        (embeddings.TooSparse, "sparse"),
        (embeddings.Modulo, "differences"),
        (embeddings.NoSigns, "flat"),
        (embeddings.Unsigned, "one-signed"),
        (embeddings.Flushes, "scale"),
        (Offset, "scale"),
    ],
)
def test_a_family_catches_the_bug_and_passes_a_sound_embedding(bug, family):
    assert (verdict(bug, family), verdict(embeddings.Fast, family)) == ("violated", "pass")


def test_without_a_seed_a_lost_end_is_a_fault_and_an_unlucky_one_is_not():
    assert verdict(embeddings.LosesTheLast, "coordinates") == "violated"
    assert verdict(embeddings.Seedless, "coordinates", m=200, n=64) == "pass"


def test_a_fixed_matrix_is_not_blamed_for_its_luck_on_few_columns_or_on_the_given_vector():
    # This draw of a matrix that keeps the claim has more than twice its share of bad columns.
    options = {"n": 16, "m": 40}
    matrix = next(
        matrix
        for matrix in (np.random.default_rng(seed).normal(0, 40**-0.5, (40, 16)) for seed in range(1000))
        if np.mean(np.abs(np.linalg.norm(matrix, axis=0) - 1) > 0.2) >= 0.25
    )

    class Unlucky:
        def measure(self, x):
            return matrix @ x

    assert verdict(Unlucky, "sparse", **options) == "pass"
    assert verdict(Unlucky, "own-data", **options, signal=np.linalg.svd(matrix)[2][-1]) == "pass"


def test_without_a_seed_a_fault_in_many_columns_is_still_found():
    assert verdict(lambda n, m: embeddings.TooSparse(n, m, 0), "sparse") == "violated"


@pytest.mark.parametrize(
    ("target", "family", "options", "words"),
    [
        (embeddings.Unscaled, "random", {}, "come out 0.35"),
        (embeddings.Hashing, "random", {"m": 16}, "even a Gaussian matrix fails 25."),
        (embeddings.TooSparse, "sparse", {}, "Dense vectors fare far better"),
    ],
)
def test_a_finding_tells_a_wrong_scale_from_too_few_rows_and_from_bad_columns(target, family, options, words):
    assert words in diagnosis(target, family, **options)


@pytest.mark.parametrize("of_zero", [1e-30, np.nan])
def test_an_image_that_no_linear_map_gives_refutes_on_one_witness(of_zero):
    class MovesZero:
        def measure(self, x):
            return x.copy() if x.any() else x + of_zero

    checks = checks_of(MovesZero, "norm", n=8, eps=0.1, delta=0.4)
    (result,) = run_inline(checks, Settings(only=("guarantee/*/scale",))).results
    assert (result.verdict, "one witness" in result.summary) == ("violated", True)
