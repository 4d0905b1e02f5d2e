"""Every stream stays inside its claim's domain.

The check here shares no code with the model that builds them.
"""

from collections import Counter, defaultdict
from itertools import islice

import numpy as np
import pytest

from adversaries.counters import CounterSpace
from adversaries.family import Domain
from adversaries.keys import KeySpace
from adversaries.one_sparse import OneEntrySpace
from adversaries.samplers import SamplerSpace, uniformity_family
from adversaries.stream_families import families_of
from adversaries.stream_search import nearby_scenario, simpler_streams


def streams(families, most=600):
    """Each short member's draw, a mutant of it and some of its simplifications."""
    for member in (member for family in families for member in family.members):
        stream = member.draw(np.random.default_rng(0))
        assert stream.keys == member.draw(np.random.default_rng(0)).keys
        if sum(run.items for run in stream.scenario.bursts) <= most:
            yield stream


def with_neighbours(space, drawn):
    rng = np.random.default_rng(0)
    for stream in drawn:
        yield stream
        yield from islice(simpler_streams(space, stream), 2, 5)
        if not stream.scenario.pinned:
            yield space.stream(nearby_scenario(space, stream.scenario, rng), rng)


def states(stream):
    """After each run: its object's counts by key, and the total weight that it has taken."""
    counts, totals, dumps = defaultdict(Counter), Counter(), {}
    assert len(set(stream.keys)) == len(stream.keys)
    for run in stream.scenario.bursts:
        mine = counts[run.object]
        if run.action == "put":
            for role, weight in zip(run.roles, run.weights, strict=True):
                mine[stream.keys[role]] += weight
                totals[run.object] += abs(weight)
        elif run.action == "merge":
            mine.update(counts[run.other])
            totals[run.object] += totals[run.other]
        elif run.action == "dump":
            dumps[run.object] = Counter(mine), totals[run.object]
        elif run.action == "load":
            counts[run.object], totals[run.object] = Counter(dumps[run.other][0]), dumps[run.other][1]
        yield run, counts[run.object], totals[run.object]


WEIGHTS = {
    "unit": lambda w: w == 1,
    "positive": lambda w: w > 0,
    "counts": lambda w: w >= 0,
    "signed": lambda w: True,
}


@pytest.mark.parametrize(
    ("domain", "weights", "seeded"),
    [
        (Domain(), "counts", True),
        (Domain(max_total=1), "signed", False),
        (Domain(max_total=2**70, key_range=(0, 2**64 - 1)), "signed", True),
        (Domain(key_range=(5, 260)), "positive", False),
        (Domain(keys="str", max_total=1000), "unit", True),
        (Domain(keys="bytes", key_range=(4, 4)), "counts", False),
    ],
)
def test_counter_streams_are_legal(domain, weights, seeded):
    space = CounterSpace(
        eps=0.2, domain=domain, weights=weights, seeded=seeded, merges=True, round_trips=True, capacity=200
    )
    low, high = domain.key_range or (-(2**63), 2**63 - 1)
    for stream in with_neighbours(space, streams(families_of(space))):
        for run, counts, total in states(stream):
            assert total <= domain.max_total
            assert min(counts.values(), default=0) >= 0
            assert run.action != "put" or all(type(w) is int and WEIGHTS[weights](w) for w in run.weights)
            for key in stream.keys_of(run.roles):
                assert type(key).__name__ == domain.keys
                assert low <= (key if domain.keys == "int" else len(key)) <= high


@pytest.mark.parametrize("n", [1, 2, 17, 2**62])
@pytest.mark.parametrize("seeded", [False, True])
def test_sampler_streams_are_legal(n, seeded):
    space = SamplerSpace(n=n, seeded=seeded, capacity=32, merges=True)
    for stream in with_neighbours(space, streams([*families_of(space), uniformity_family(space)], 200)):
        for _, counts, _ in states(stream):
            assert all(type(index) is int and 0 <= index < n for index in counts)
            assert sum(map(bool, counts.values())) <= 32


@pytest.mark.parametrize("max_total", [3, 2**40])
def test_streams_for_one_entry_leave_at_most_one(max_total):
    space = OneEntrySpace(n=500, domain=Domain(max_total=max_total), capacity=40)
    drawn = streams(families_of(space))
    sizes = {sum(map(bool, c.values())) for s in drawn for run, c, _ in states(s) if run.action == "ask"}
    assert sizes == {0, 1}


@pytest.mark.parametrize(("eps", "heavy"), [(0.01, 99), (0.3, 3), (0.25, 3)])
def test_the_hard_weights_are_just_under_one_over_eps_equal_keys(eps, heavy):
    family = next(
        each for each in families_of(CounterSpace(eps=eps, weights="counts")) if each.name == "heavy-keys"
    )
    assert [weight for _, weight in next(streams([family])).updates()] == [100] * heavy


@pytest.mark.parametrize(
    "space",
    [
        KeySpace(),
        KeySpace(range=(0, 255)),
        KeySpace(dense=False, seeded=False),
        KeySpace("str", (1, 2)),
        KeySpace("bytes"),
    ],
)
def test_each_style_gives_as_many_distinct_keys_as_it_has_room_for(space):
    for label, style in space.styles({}).items():
        keys = style.draw(count := min(style.room, 300), np.random.default_rng(0))
        assert len(set(keys)) == count, label
        assert all(map(space.holds, keys)), label
