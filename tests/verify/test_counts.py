import pytest

from verify.claim_builder import build_claim
from verify.claims.statement import Statement
from verify.cli.options import SizeFlags
from verify.counts import count
from verify.running.context import Settings


@pytest.mark.parametrize(
    "spelling", ["1e6", "1E+06", "1M", "1000k", "10^6", "10**6", "1_000_000", "1,000,000", "2^6 * 5^6", 1e6]
)
def test_a_million_is_read_however_it_is_written(spelling):
    assert repr(count(spelling)) == "1000000"


@pytest.mark.parametrize(
    "spelling",
    ["", "1.5", "1e-3", "1m", "1,5", "2^", "--1", "1 2", "2^9^9", "1e9999", "inf", 2.5, True, None],
)
def test_what_is_no_whole_number_is_refused(spelling):
    with pytest.raises(ValueError, match=r"^"):
        count(spelling)


def test_counts_are_read_in_options_ranges_and_settings(project):
    stated = {"target": "targets.py:Spike", "guarantee": "count-min", "eps": 0.1}
    claim = build_claim(
        Statement.of({**stated, "max_total": "2^31", "key_range": "-2^31:2^31-1", "params": {"n": "1k"}})
    )
    assert (claim.domain.max_total, claim.domain.key_range) == (2**31, (-(2**31), 2**31 - 1))
    assert claim.params["n"] == 1000
    assert build_claim(Statement.of({**stated, "n": "1e3:2k"})).ranges == {"n": (1000, 2000)}
    assert Settings(trials=1e4).trials == Settings(trials="10k").trials == 10_000


def test_a_parameter_is_a_count_only_if_it_is_written_as_one():
    given = ["a=1e6", "b=2^10", "c=1.5M", "d=2.0", "e=1e-3", "f=3-1", "g=1e300"]
    read = list(SizeFlags(param=given).stated().values())
    assert repr(read) == repr([10**6, 1024, 1_500_000, 2.0, 0.001, "3-1", 1e300])


def test_flags_take_them_too(project, cli):
    status, _, errors = cli("check targets.py:Spike --guarantee exact --n 2^6 --k 1e2 --trials 1k")
    assert (status, "k=100 must be a whole number from 1 to 64" in errors) == (2, True)
    assert "such as 1000" in cli("run --trials 1.5")[2]
