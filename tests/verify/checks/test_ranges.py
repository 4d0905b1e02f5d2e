import pytest

from tests.support import checks_of, run_inline
from tests.verify import counters, specimens
from verify import InputError
from verify.running.context import Settings

ONE_FAMILY = Settings(only=("guarantee/*/heavy-keys", "guarantee/*/range"))


def test_a_size_that_is_right_only_at_round_values_is_found_between_them():
    for eps in (0.1, 0.2):
        assert run_inline(checks_of(counters.OffByEps, "count-min", eps=eps), ONE_FAMILY).exit_status == 0
    (result,) = run_inline(checks_of(counters.OffByEps, "count-min", eps="0.1:0.2"), ONE_FAMILY).results
    point = float(result.id.split("/")[2].removeprefix("eps="))
    assert result.verdict == "violated"
    assert 0.15 <= point < 0.18
    assert f"ε={point:g}" in result.claim


@pytest.mark.end_to_end
def test_a_pass_lists_its_points():
    report = run_inline(checks_of(counters.OffByEps, "count-min", eps=(0.19, 0.24)), ONE_FAMILY)
    (table,) = report.results[-1].sections
    assert report.exit_status == 0
    assert (table.rows[0][:2], table.rows[-1][:2]) == ((0.19, "pass"), (0.24, "pass"))
    assert len(table.rows) > 30


def test_a_target_must_name_the_parameter_that_has_a_range():
    with pytest.raises(InputError, match="takes no argument 'eps'"):
        run_inline(checks_of(specimens.Exact, "count-min", eps="0.1:0.2"))


@pytest.mark.parametrize("eps", ["0.2:0.1", "0.1:", "0.1:0.2:0.3", "0:0.1", [0.1]])
def test_a_bad_range_is_refused(eps):
    with pytest.raises(InputError, match="eps"):
        checks_of(counters.OffByEps, "count-min", eps=eps)
