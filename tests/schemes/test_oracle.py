import numpy as np
import pytest
from scipy.sparse import coo_array

from schemes.oracle import Entries, Oracle
from schemes.validation import ParameterError
from schemes.vectors import SparseVector

X = np.array([1.0, 0.0, -2.0, 4.0])


class Prefix:
    """A linear sketch that keeps what it saw, and returns a view of it."""

    seen = None

    def measure(self, x):
        self.seen = x
        return x[:2]


@pytest.mark.parametrize("nonzeros", [0, 2, 60])
@pytest.mark.parametrize("form", [np.asarray, coo_array, np.ndarray.tolist])
def test_a_matrix_is_multiplied_by_the_column(nonzeros, form):
    rng = np.random.default_rng(0)
    x, matrix = np.zeros(64), rng.normal(size=(5, 64))
    x[:nonzeros] = rng.normal(size=nonzeros)
    np.testing.assert_allclose(Oracle(x).measure(form(matrix))[0], matrix @ x)


def test_measurements_are_counted_by_column_and_rounds_by_call():
    oracle = Oracle(X, SparseVector.from_dense(2 * X), X)
    answers = oracle.ask([(1, Entries(np.array([3, 1]))), (0, np.eye(4)[:3]), (1, Prefix())])
    assert [answer.tolist() for answer in answers] == [[8, 0], [1, 0, -2], [2, 0]]
    oracle.ask([(0, np.ones((1, 4)))])
    oracle.ask([])
    oracle.ask([(2, Entries(np.array([])))])
    assert (oracle.measurements, oracle.measurements_by_column, oracle.rounds) == (8, (4, 4, 0), 2)


def test_a_query_that_waits_for_an_answer_costs_another_round():
    oracle = Oracle(X)

    def queries():
        yield 0, np.ones((1, 4))
        yield 0, oracle.measure(np.ones((1, 4)))[0] * np.ones((1, 4))

    oracle.ask(queries())
    assert oracle.rounds == 2


def test_a_sketch_carries_out_only_the_counted_numbers():
    sketch = Prefix()
    (y,) = Oracle(X).measure(sketch)
    assert sketch.seen is None
    assert y.base is None


@pytest.mark.parametrize("function", [np.abs, np.flatnonzero, lambda x: np.sort(x)[-2:], lambda x: x + 1])
def test_a_sketch_that_is_not_linear_is_refused(function):
    class Cheat:
        def measure(self, x):
            return function(x)

    oracle, cheat = Oracle(np.zeros(40), np.random.default_rng(1).normal(size=40)), Cheat()
    with pytest.raises(ParameterError, match="not linear"):
        oracle.ask([(0, cheat), (1, cheat)])
    assert (oracle.measurements, oracle.rounds) == (0, 0)


def test_noise_is_bounded_and_can_be_hostile():
    errors = Oracle(X, noise=0.5).measure(np.zeros((500, 4)))[0]
    assert -0.5 <= errors.min() < -0.45
    assert 0.45 < errors.max() <= 0.5
    assert Oracle(X, noise=0.5, errors=np.sign).measure(np.eye(4))[0].tolist() == [1.5, 0, -2.5, 4.5]


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Oracle(), "one or more columns"),
        (lambda: Oracle(X, X[:3]), r"lengths \[3, 4\]"),
        (lambda: Oracle([np.nan]), "NaN"),
        (lambda: Oracle(X, noise=-1), "noise=-1"),
        (lambda: Oracle(X).ask([(-1, np.eye(4))]), "column=-1"),
        (lambda: Oracle(X, X).measure(np.eye(4)), "2 columns"),
        (lambda: Oracle(X).measure(np.ones(4)), "rows of length n=4"),
        (lambda: Oracle(X).measure(1j * np.eye(4)), "real numbers"),
        (lambda: Oracle(X).measure(Entries(np.array([4]))), "from 0 to n-1=3"),
        (lambda: Oracle(X, noise=1, errors=np.abs).measure(np.eye(4)), r"within \[-1, 1\]"),
    ],
)
def test_misuse_is_named(misuse, message):
    with pytest.raises(ParameterError, match=message):
        misuse()


def test_a_linear_sketch_does_not_vouch_for_the_next_of_a_users_type():
    class Power:
        def __init__(self, power):
            self.power = power

        def measure(self, x):
            return x**self.power

    oracle = Oracle([1.0, 2.0])
    oracle.measure(Power(1))
    with pytest.raises(ParameterError, match="not linear"):
        oracle.measure(Power(2))
