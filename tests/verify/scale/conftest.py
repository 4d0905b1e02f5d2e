import pytest

from verify.scale import courses


@pytest.fixture(autouse=True)
def small_budget(monkeypatch):
    monkeypatch.setitem(courses.EFFORTS, "quick", courses.Effort(calls=40_000, fewest=1, pursuit=20))
