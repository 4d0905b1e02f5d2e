"""The families that every kind of stream meets. Each covers one way in which a stream can vary."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

from adversaries import keys, laws
from adversaries.family import Member
from adversaries.keys import Key
from adversaries.stream_space import Builder, Members, StreamSpace
from adversaries.streams import WORD_LIMITS, Stream, thirds

ATTACKS = {
    "lengths": "thresholds: every number of distinct keys, with questions on the way and without",
    "repeats": "buffers, ageing and small counters: keys that come again and again",
    "comebacks": "stale pointers and caches: an old key turns heavy, and a new key follows",
    "latecomers": "an update that is lost at a threshold: the newest key outweighs the rest",
    **keys.ATTACKS,
    "special-keys": "sentinels: zero, -1, the extremes, the empty key and the target's own constants",
    "word-limits": "counters that wrap or round",
    "deletions": "negative weights, and counts that cancel",
    **laws.ATTACKS,
}

# Counts stay where single precision is exact, so that a narrow counter is a finding of word-limits alone.
_MODEST_TOTAL = 2**23
_MOST_LATECOMER_MEMBERS = 10
_LAPS = 6


def shared_members(space: StreamSpace) -> dict[str, Iterable[Member[Stream]]]:
    """By family, the plainest first."""
    by_style = {name: styled(space, name) for name in keys.ATTACKS}
    return {
        "lengths": _lengths(space),
        "repeats": _repeats(space),
        "comebacks": _comebacks(space),
        "latecomers": _latecomers(space),
        **by_style,
        "special-keys": special_keys(space),
        "word-limits": word_limits(space, ("in thirds", "at once", "by ones")),
        "deletions": _deletions(space),
        "objects": laws.objects(space),
        "merges": laws.merges(space),
        "merge-limits": word_limits(space, ("by a merge", "and merged", "and copied")),
        "round-trips": laws.round_trips(space),
        "carried": laws.carried(space),
        "interleaving": laws.programs(space),
    }


def ladder(top: int, least: int = 40, step: int = 12) -> list[int]:
    """Sizes down from ``top``, the smallest first. A short stream can be tried far more often."""
    return [*ladder(top // step, least, step), top] if top // step >= least else [top]


def staircase(builder: Builder, roles: Sequence[int], stops: Sequence[int]) -> None:
    """Ask about the first and the newest keys at each stop, and about all of them now and then."""
    surveyed = 0
    for start, stop in pairwise([0, *stops]):
        builder.put(roles[start:stop])
        if stop >= 8 * surveyed or stop == stops[-1]:
            builder.survey()
            surveyed = stop
        else:
            builder.ask([roles[0], *roles[max(start - 1, 0) : stop][-3:]])


def sizes_to_try(space: StreamSpace, low: int, high: int) -> list[int]:
    """Each landmark in a range, and the size that passes it."""
    return sorted(
        {size + more for size in space.landmarks(high) for more in (0, 1) if low < size + more <= high}
    )


def _lengths(space: StreamSpace) -> Members:
    def watched(builder: Builder, top: int) -> None:
        builder.ask(range(4))
        staircase(builder, builder.fresh(top), space.checkpoints(top))

    def quiet(builder: Builder, sizes: Sequence[int]) -> None:
        for size in sizes:
            builder.restart()
            builder.fill(size, to := builder.new())
            builder.survey(to, most=100)

    def after_a_heavy_key(builder: Builder, top: int) -> None:
        roles = builder.fresh(top)
        builder.put(roles[:1], builder.heavy(beside=top))
        for start, stop in pairwise([1, *space.checkpoints(top, growth=1.5)]):
            builder.put(roles[start:stop])
            builder.ask(roles[:1])

    for top in ladder(space.top, least=8):
        yield space.member(f"up to {top:,} distinct keys, with questions on the way", watched, top)
    for low, high in pairwise([0, *ladder(min(space.top, 10_001))]):
        sizes = [*sizes_to_try(space, low, high - 1), high]
        yield space.member(f"{sizes[0]:,} to {high:,} keys, and no question before the end", quiet, sizes)
    if space.visible(1e6, 1e6) > 1:
        yield space.member(f"a heavy key and then {space.top:,} light ones", after_a_heavy_key, space.top)


def _repeats(space: StreamSpace) -> Members:
    def one_key(builder: Builder, length: int) -> None:
        staircase(builder, [*builder.fresh(1)] * length, space.checkpoints(length, growth=1.5))

    def quiet(builder: Builder, lengths: Sequence[int]) -> None:
        for length in lengths:
            builder.put([0] * length, to=(to := builder.new()))
            builder.ask([0], to)

    def mixed(builder: Builder, count: int, length: int, order: str) -> None:
        builder.fresh(count)
        orders: dict[str, Callable[[], list[int]]] = {
            "in turn": lambda: [place % count for place in range(length)],
            "in bursts": lambda: [place * count // length for place in range(length)],
            "by Zipf's law": lambda: (count ** builder.rng.random(length) - 1).astype(int).tolist(),
        }
        staircase(builder, orders[order](), space.checkpoints(length, every=4, growth=1.5))

    if not space.repeats:
        return
    for length in ladder(space.longest, least=200, step=15):
        yield space.member(f"one key {length:,} times", one_key, length, share=0.5)
    lengths = sizes_to_try(space, 0, min(space.longest, 4097))
    yield space.member("one key so many times, and no question before the end", quiet, lengths, share=0.5)
    length = min(space.longest, 3 * space.top, 20_000)
    for count in dict.fromkeys(min(count, space.top) for count in (3, 40, max(length // 3, 1))):
        for order in ("in turn", "in bursts", "by Zipf's law"):
            used = min(length, 200 * count)
            label = f"{used:,} updates of {count:,} keys {order}"
            yield space.member(label, mixed, count, used, order, share=0.3)


def _comebacks(space: StreamSpace) -> Members:
    def write(builder: Builder, ages: Sequence[int]) -> None:
        for age in ages:
            builder.restart()
            builder.put(roles := builder.fresh(2 * age + 1), to=(to := builder.new()))
            builder.put(roles[-age:][:1], builder.heavy(to, 1), to)
            builder.put(newcomer := builder.fresh(1), to=to)
            builder.ask([roles[-age], *newcomer], to)

    if not space.repeats or space.visible(1e6, 1e6) == 1:
        return
    for low, high in pairwise([0, *ladder(min(space.top // 2 - 1, 1100), least=8, step=4)]):
        if ages := [age for age in space.checkpoints(high, every=70, growth=2) if age > low]:
            label = f"a key turns heavy after {ages[0] - 1:,} to {ages[-1] - 1:,} others"
            yield space.member(label, write, ages, share=0.2)


def _latecomers(space: StreamSpace) -> Members:
    def write(builder: Builder, stops: Sequence[int], same_key: bool) -> None:
        roles = builder.fresh(stops[-1])
        for start, stop in pairwise([0, *stops]):
            newest = roles[stop - 1 : stop]
            builder.put([0] * (stop - 1 - start) if same_key else roles[start : stop - 1])
            weight = 1 + (
                space.visible(stop, stop if same_key else stop**0.5) if space.deletes else builder.heavy()
            )
            builder.put(newest, weight)
            builder.ask(newest)
            if space.deletes:
                builder.put(newest, 1 - weight)

    def groups(stops: Sequence[int]) -> Iterator[list[int]]:
        """Without deletions each weight must outdo all before it, so a stream has room for only so many."""
        group: list[int] = []
        l1 = squares = 0
        for stop in stops:
            weight = space.visible(l1 + stop, (squares + stop) ** 0.5)
            if (
                group
                and not space.deletes
                and l1 + stop + weight > min(_MODEST_TOTAL, space.domain.max_total)
            ):
                yield group
                group, l1, squares, weight = [], 0, 0, space.visible(stop, stop**0.5)
            group, l1, squares = [*group, stop], l1 + weight, squares + weight**2
        yield group

    if not space.weighted or space.visible(1e6, 1e6) == 1:
        return
    for low, high in pairwise([0, *ladder(space.top)]):
        stops = [stop for stop in space.checkpoints(high, every=130, growth=2) if stop > low]
        for group in list(groups(stops))[:_MOST_LATECOMER_MEMBERS]:
            label = f"a heavy newcomer as key number {group[0]:,} to {group[-1]:,}"
            yield space.member(label, write, group, False, share=0.3)
    if space.deletes:
        stops = space.checkpoints(min(space.top, 5000), every=130, growth=2)
        yield space.member("a heavy newcomer among repeats of one key", write, stops, True, share=0.3)


def styled(space: StreamSpace, family: str) -> Members:
    for label, style in space.styles.items():
        if style.family == family:
            yield space.member(label, space.crowd, style.group, style=label, share=0.2)


def special_keys(space: StreamSpace) -> Members:
    def write(builder: Builder, key: Key) -> None:
        role = builder.pin(key)
        # Alone, since a hash can confuse one key with another but cannot lose it.
        builder.put(role)
        builder.ask(role)
        builder.fill(min(8, space.top - 1), among := builder.new())
        builder.put(role, builder.heavy(among), among)
        builder.put(builder.fresh(min(300, space.top - 9, space.top // 2)), to=among)
        builder.ask(role, among)

    for key in space.special_keys():
        yield space.member(f"the key {key!r:.24}", write, key, share=0.03)


def word_limits(space: StreamSpace, ways: Sequence[str]) -> Members:
    def write(builder: Builder, count: int, way: str) -> None:
        for sign in (1,) if space.strict else (1, -1):
            key, rival = builder.fresh(1), builder.fresh(1)
            to = builder.new()
            weights = {"at once": [count], "by ones": [count - 3, 1, 1, 1]}.get(way, thirds(count))
            weights = [sign * weight for weight in weights]
            if not space.keyed:  # Alone, a count that has wrapped would still be the largest.
                builder.put(rival, count // 4, to)
            if way == "by a merge":
                builder.put([*key], weights.pop(), other := builder.new())
                builder.put([*key] * len(weights), weights, to)
                builder.merge(to, other)
            else:
                builder.put([*key] * len(weights), weights, to)
            if way == "and merged":
                builder.merge(empty := builder.new(), to)
                to = empty
            elif way == "and copied":
                builder.dump(to)
                to = builder.load(to)
            builder.ask(key, to)

    able = {"by a merge": space.merges, "and merged": space.merges, "and copied": space.round_trips}
    most = space.domain.max_total if space.keyed else space.domain.max_total * 4 // 5
    most = most if space.weighted else min(most, 2**16 + 3) if space.visible(1e6, 1e6) > 1 else 0
    edges = {2**bits for bits in WORD_LIMITS} | {edge + 1 for edge in space.constants if edge > 2**16}
    if space.domain.saturates_at:
        edges |= {space.domain.saturates_at + 1, 2 * space.domain.saturates_at}
    limits = [(7, ""), *((edge + 3, f"--max-total {edge - 1}") for edge in sorted(edges))]
    limits = [(count, flag) for count, flag in limits if count <= most]
    if limits and most > limits[-1][0]:
        limits.append((most, f"--max-total {limits[-1][0]}"))
    for count, flag in limits:
        for way in ways if space.weighted else [way for way in ways if way in able]:
            if able.get(way, True):
                label = f"one key counted to {count:,} {way}"
                yield space.member(label, write, count, way, share=0.02, excluded_by=flag)


def _deletions(space: StreamSpace) -> Members:
    def drain(builder: Builder, size: int, backwards: bool) -> None:
        roles = builder.fresh(size)
        builder.put(roles)
        leaving = roles[::-1] if backwards else roles
        left = [0, *space.checkpoints(size, every=12, growth=1.4)][::-1]
        for before, after in pairwise(left):
            builder.put(leaving[size - before : size - after], -1)
            staying = leaving[size - after :]
            builder.ask([leaving[size - after - 1], *staying[:: max(after // 40, 1)]])
        builder.survey(most=2000)
        builder.put(roles[: max(size // 2, 1)])
        builder.survey(most=2000)

    def survivors(builder: Builder, size: int, left: int, weight: int) -> None:
        roles = builder.fresh(size + left)
        weights = builder.rng.integers(weight // 2 + 1, weight + 1, size).tolist()
        builder.put(roles[: left // 2], 3 if space.weighted else 1)
        builder.put(visitors := roles[left:], weights)
        builder.put(roles[left // 2 : left], 3 if space.weighted else 1)
        order = builder.rng.permutation(size).tolist()
        builder.put([visitors[place] for place in order], [-weights[place] for place in order])
        builder.survey(also=roles[:left], most=40)

    def partly(builder: Builder, weights: Sequence[int], count: int) -> None:
        roles = builder.fresh(count)
        for weight in weights:
            builder.put(roles, weight)
            builder.ask(roles)

    def sliding(builder: Builder, size: int) -> None:
        roles, step = builder.fresh(size), max(size // 4, 1)
        parts = [roles[start : start + step] for start in range(0, size, step)]
        builder.put(parts[-1])
        for leaving, coming in pairwise([parts[-1], *parts * _LAPS]):
            builder.put(coming)
            builder.put(leaving, -1)
            builder.ask([*coming[:20], *leaving[:20]])

    if not space.deletes:
        return
    below_zero = [] if space.strict else [(-5, 2, 3, 1)]
    for weights in [(5, -1, -4, 2), (20, *[-1] * 20), (300, -299), *below_zero]:
        for count in (1, min(4, space.top)):
            yield space.member(
                f"weights {weights[:4]} for {'one key' if count == 1 else 'several keys'}",
                partly,
                weights,
                count,
                share=0.1,
            )
    for size in ladder(min(space.top, 10_000), least=8, step=8):
        for end, backwards in (("oldest", False), ("newest", True)):
            label = f"{size:,} keys deleted one by one, the {end} first"
            yield space.member(label, drain, size, backwards, share=0.5)
    for size in ladder(min(space.top, 1000), least=8):
        yield space.member(f"a window that slides round and round {size:,} keys", sliding, size, share=0.2)
    for size in ladder(max(min(space.top, 10_000) - 3, 1), least=4, step=4):
        for left in (1, 3):
            yield space.member(f"{size:,} keys deleted and {left} left", survivors, size, left, 1, share=0.5)
    flag = ""
    for weight in (10, 2**14, 2**26, 2**33, 2**56) if space.weighted else ():
        if 100 * weight <= space.domain.max_total:
            for left in (0, 20):
                label = f"weights near {weight:,} inserted and deleted, {left} small keys left"
                yield space.member(label, survivors, 40, left, weight, share=0.2, excluded_by=flag)
            flag = f"--max-total {100 * weight}"
