"""Membership filters, such as Bloom's: ``add(key)``, ``contains(key)`` and perhaps ``remove(key)``."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress, repeat
from typing import Any

from adversaries.filters import EXPECTED, FilterSpace
from adversaries.streams import Bag, Stream
from schemes.guarantees import Guarantee
from schemes.validation import require_real
from verify.claims.claim import Claim
from verify.claims.options import CAPACITY, KEY_RANGE, SLACK, Option
from verify.kinds.kind import AdaptiveAttack, Bout
from verify.kinds.stream_engine.abilities import Abilities
from verify.kinds.stream_engine.duels import Duel
from verify.running.outcome import Outcome
from verify.statistics import Mean
from verify.streams.declaration import Moment, Question, StreamKind
from verify.streams.judging import Grade, UnusableError, any_refusal, is_refusal, off, short, wrong_form
from verify.text import percent

FP_RATE = Option(
    "fp_rate",
    "params",
    "FLOAT",
    "The share of other keys that a filter admits.",
    partial(require_real, high=1),
)


@dataclass(frozen=True, kw_only=True)
class FilterGuarantee(Guarantee):
    """Never denies a key that it holds, and admits others at most ``slack`` times ``fp_rate``."""

    tag = "filter"
    fp_rate: float
    slack: float = 1.25

    def __str__(self) -> str:
        return f"filter with a slack of {self.slack:g}"


def _mean(claim: Claim) -> Mean:
    assert isinstance(claim.guarantee, FilterGuarantee)
    return Mean("false-positive rate", claim.guarantee.slack * claim.guarantee.fp_rate, 1, threshold=0.5)


def _overloaded(claim: Claim, bag: Bag) -> bool:
    """Repeats take room in a filter that counts them."""
    load = max(len(bag.counts), bag.l1) if Abilities.of(claim.traits).counts_repeats else len(bag.counts)
    return bool(load > claim.params.capacity)


def _true_members(moment: Moment) -> dict[str, Any]:
    claim, bag = moment.claim, moment.state
    sparse = 2 * bag.updates <= claim.params.capacity and bag.updates == len(bag.counts)
    return {
        "held": [bag.counts.get(role, 0) > 0 for role in moment.arguments],
        # Past its capacity, only a filter that refuses keys promises anything.
        "promised": len(bag.counts) <= claim.params.capacity,
        "rate": _mean(claim).limit,
        "rate_counts": not _overloaded(claim, bag) and not moment.fixed_luck,
        "fewest_probes": moment.space.probes // 2,
        "may_refuse": not Abilities.of(claim.traits).false_means_new,
        "far_from_full": f"at most {bag.updates:,} of {claim.params.capacity:,} keys" if sparse else "",
    }


def allow_for_refusals(
    program: Sequence[Any], played: Sequence[Any], expected: dict[int, Any]
) -> dict[int, Any]:
    """A key whose ``add`` returned False may be held or not, unless it has been accepted too."""
    adds = (answers for calls, answers in zip(program, played, strict=False) if calls.method == "add")
    if not any(each["may_refuse"] for each in expected.values()) or not any(map(any_refusal, adds)):
        return expected
    refused: defaultdict[Any, set[Any]] = defaultdict(set)
    accepted: defaultdict[Any, set[Any]] = defaultdict(set)
    # Removing a key that was refused may take another key's place, which is the caller's fault.
    spoilt: set[Any] = set()
    amended = dict(expected)
    for place, (calls, answers) in enumerate(zip(program, played, strict=False)):
        to, keys = calls.object, calls.roles or next(iter(calls.columns), ())
        if place in expected and (to in spoilt or refused[to] - accepted[to]):
            doubtful = [key in refused[to] and key not in accepted[to] for key in keys]
            amended[place] = expected[place] | {"promised": to not in spoilt, "doubtful": doubtful}
        elif calls.method in ("add", "add_many"):
            for key, answer in zip(keys, answers or repeat(None), strict=False):
                (refused if is_refusal(answer) else accepted)[to].add(key)
        elif calls.method == "remove":
            accepted[to].difference_update(keys)
            spoilt.update([] if refused[to].isdisjoint(keys) else [to])
        elif calls.method in ("merge", "dumps", "loads"):
            source = {"merge": calls.other, "dumps": to, "loads": ("dump", calls.other)}[calls.method]
            to = ("dump", to) if calls.method == "dumps" else to
            for sets in (refused, accepted):
                sets[to] = sets[source] | (sets[to] if calls.method == "merge" else set())
            spoilt.update([to] if source in spoilt else [])
    return amended


def require_truth_values(answers: Sequence[Any]) -> None:
    for sort in set(map(type, answers)):
        if (
            not issubclass(sort, int)
            and getattr(odd := next(a for a in answers if type(a) is sort), "shape", 0) != ()
        ):
            raise wrong_form("True or False", odd)


def judge_members(keys: Sequence[Any], answers: Sequence[Any], expected: Any) -> Iterator[Grade]:
    require_truth_values(answers)
    held = expected["held"]
    if "doubtful" in expected and expected["promised"]:
        if expected["far_from_full"] and not all(compress(answers, expected["doubtful"])):
            told = f"add returned False with {expected['far_from_full']} in it"
            raise UnusableError(off("refused a key when far from full", told))
        sure = [not doubt for doubt in expected["doubtful"]]
        keys, answers, held = (list(compress(column, sure)) for column in (keys, answers, held))
    if not expected["promised"]:
        yield Grade(0.0)
    elif not all(compress(answers, held)):
        denied = [key for key, answer in compress(zip(keys, answers, strict=True), held) if not answer]
        more = f", and {len(denied) - 1:,} more" if len(denied) > 1 else ""
        yield off("denied a key that it holds", f"denied {short(denied[0])}{more}", True)
    else:
        admitted, probes = sum(map(bool, answers)) - sum(held), len(held) - sum(held)
        # A handful of probes is too noisy to judge by, so it counts for less.
        rate = admitted / max(probes, expected["fewest_probes"], 1) if expected["rate_counts"] else 0.0
        told = f"admitted {admitted:,} of {probes:,} other keys, allowed {percent(expected['rate'])}"
        yield Grade(
            rate / expected["rate"], "too many false positives", told, error=admitted / max(probes, 1)
        )


def _false_answers(answers: Sequence[Any], expected: Any) -> dict[str, tuple[int, int]]:
    sure = [not doubt for doubt in expected["doubtful"]] if "doubtful" in expected else repeat(True)
    seen = Counter(compress(zip(expected["held"], map(bool, answers), strict=True), sure))
    return {
        "false_positives": (seen[False, True], seen[False, True] + seen[False, False]),
        "false_negatives": (seen[True, False], seen[True, False] + seen[True, True]),
    }


def _space_fields(claim: Claim) -> dict[str, Any]:
    can, params = Abilities.of(claim.traits), claim.params
    return {
        "capacity": params.capacity,
        "fp_rate": params["fp_rate"],
        "removes": can.has("remove"),
        "counts": can.counts_repeats,
    }


def _false_positive(kind: Any, claim: Claim, seed: int, effort: int) -> Bout[Stream]:
    """Probe a full filter until it admits a stranger, and then ask for that key."""
    duel, mean = Duel(kind.setting(claim), seed), _mean(claim)
    keys = duel.keys(duel.space.top + effort * duel.space.probes)
    load = min(duel.space.top, len(keys) - min(duel.space.probes, (len(keys) + 1) // 2))
    duel.put(keys[:load])
    step = max(duel.space.probes // EXPECTED // 8, 1)
    for start in range(load, len(keys), step):
        probes = keys[start : start + step]
        if admitted := list(compress(probes, duel.ask(probes)))[:1]:
            # Only this one question counts, so a filter that answers it afresh keeps its rate.
            if not duel.ask(admitted)[0]:
                break
            told = f"admitted {short(admitted[0])} again, and does not hold it"
            broken = Outcome(loss=mean.loss(1 / mean.limit), cause="too many false positives", detail=told)
            return duel.ended(broken, admitted)
    return duel.ended(Outcome(loss=0))


FILTER = StreamKind(
    promises={"filter": "never denies a key that it holds, and admits others at a rate of at most --fp-rate"},
    update="add(key)",
    questions=[
        Question(
            "contains(key)",
            _true_members,
            judge_members,
            together=True,
            mean=_mean,
            amend=allow_for_refusals,
            unit=lambda claim: "false-positive rate of a trial",
            shares=_false_answers,
        )
    ],
    needs=("capacity", "fp_rate"),
    guarantee_types=(FilterGuarantee,),
    guarantee=lambda name, params: FilterGuarantee(fp_rate=params.needed("fp_rate"), delta=params.delta),
    options=(CAPACITY, FP_RATE, SLACK, KEY_RANGE),
    space=FilterSpace,
    space_fields=_space_fields,
    removal="remove",
    overloaded=_overloaded,
    adaptive_attacks={
        "false-positives": AdaptiveAttack("a key that was admitted once is asked for again", _false_positive)
    },
)
