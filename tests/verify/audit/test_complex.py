"""The audit of a complex matrix, whose signals are complex too."""

import json

import numpy as np
import pytest

from schemes import basis_pursuit
from tests.support import run_inline
from verify.audit import witness
from verify.audit.check import AuditCheck
from verify.running.context import Settings


def gaussian(m, n):
    return np.random.default_rng(0).standard_normal((m, 2 * n)).view(complex)


def audit(matrix, k=None):
    report = run_inline([AuditCheck(matrix, "A", k)], Settings(trials=3))
    return report.results[0], json.loads(json.dumps(next(iter(report.witnesses.values()), None)))


def test_what_is_certified_is_recovered_and_the_witness_is_not():
    A = gaussian(8, 12)
    result, data = audit(A)
    assert 1 <= result.facts["certified_k"] < result.facts["refuted_k"]
    x, rival = witness.read(data, "x"), witness.read(data, "rival")
    np.testing.assert_allclose(A @ x, A @ rival, atol=1e-12)
    assert not np.allclose(basis_pursuit(A, A @ x), x)
    x[np.argsort(-np.abs(x))[result.facts["certified_k"] :]] = 0
    np.testing.assert_allclose(basis_pursuit(A, A @ x), x, atol=1e-9)
    assert witness.still_violates(data)
    assert not witness.still_violates({**data, "x_imag": [0] * 12})


@pytest.mark.parametrize("scale", [1, 1e200])
def test_columns_that_differ_by_a_phase_refute_one_entry(scale):
    A = gaussian(6, 8) * scale
    A[:, 5] = 1j * A[:, 2]
    result, _ = audit(A, k=1)
    assert (result.verdict, result.facts["repeated_columns"]) == ("violated", [[2, 5]])


def test_a_comb_defeats_every_other_row_of_a_fourier_transform():
    result, _ = audit(np.fft.fft(np.eye(8))[::2])
    assert (result.facts["certified_k"], result.facts["refuted_k"]) == (0, 1)


def test_a_unitary_matrix_recovers_everything():
    assert audit(np.fft.fft(np.eye(6)))[0].facts["certified_k"] == 6


def test_a_complex_type_with_real_entries_is_audited_as_real():
    assert not audit(np.eye(2, 3) + 0j)[0].facts["complex"]
