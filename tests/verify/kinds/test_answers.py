"""What is asked of a target's methods before any trial, and the forms that its answers may take."""

import functools
from collections import Counter

import numpy as np
import pytest

from tests.support import checks_of, run_inline
from tests.verify.specimens import Exact
from verify.kinds.answers import misfit, read_vector
from verify.running.outcome import TargetFailedError


class AsyncQuery(Exact):
    async def query(self, key):
        return 0


class Yields(Exact):
    def update(self, key, weight):
        yield


class NoWeight(Exact):
    def update(self, key):
        self.counts[key] += 1


class NeedsARow(Exact):
    def query(self, key, *, row):
        return 0


class ForgetsSelf(Exact):
    def query():
        return 0


@pytest.mark.parametrize(
    ("target", "told"),
    [
        (AsyncQuery, "query is async"),
        (Yields, "update has a yield"),
        (NoWeight, "--weights unit"),
        (NeedsARow, "it has query(key, *, row), and is called as query(key)"),
        (ForgetsSelf, "takes no self"),
    ],
)
def test_a_method_that_cannot_be_called_is_an_error_that_says_why(target, told):
    (result,) = run_inline(checks_of(target, "count-min", eps=0.3)).results
    assert (result.verdict, told in result.summary) == ("error", True)


def test_defaults_decorators_and_compiled_methods_fit():
    def supplies_a_row(method):
        return functools.wraps(method)(lambda self, key: method(self, key, 0))

    class Decorated:
        def update(self, key, weight=1, *more):
            pass

        @supplies_a_row
        def query(self, key, row):
            pass

        def heavy(self):
            yield 1

    signatures = ("update(key)", "update(key, weight)", "query(key)", "heavy()")
    assert [misfit(Decorated(), each) for each in signatures] == [""] * 4
    assert misfit(set(), "add(key)") == ""
    assert misfit(Counter(), "add(key)") == "it has no add(key)"


X = np.array([1.0, 0.0, -2.0])


@pytest.mark.parametrize(
    "answer", [X[:, None], X[None], X[:, None].tolist(), X + 0j, np.fft.ifft(np.fft.fft(X))[:, None]]
)
def test_a_column_a_row_and_a_complex_array_with_no_imaginary_part_are_vectors(answer):
    assert np.allclose(read_vector(answer, 3), X, atol=1e-15)
    assert read_vector(answer, 3).shape == (3,)


@pytest.mark.parametrize("answer", [X + 1e-6j, X + complex(0, np.nan), np.stack([X, X]), X[:2, None]])
def test_other_arrays_are_not(answer):
    with pytest.raises(TargetFailedError):
        read_vector(answer, 3)
