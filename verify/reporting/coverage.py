"""What the check of a guarantee covered, and what it did not."""

from collections.abc import Sequence
from dataclasses import dataclass

from verify.reporting import reading
from verify.results import Result, Skipped
from verify.text import count, some

#: With more claims than this, the first screen and the summary leave their coverage to the details.
MOST_SHOWN = 8


@dataclass(frozen=True)
class Row:
    """One family of inputs that was tried."""

    result: Result
    attacks: str
    inputs: int
    trials: int


@dataclass(frozen=True)
class Coverage:
    claim: str
    covered: Sequence[str]
    not_covered: Sequence[str]
    rows: Sequence[Row]


def of_standing_claims(results: Sequence[Result], skipped: Sequence[Skipped]) -> list[Coverage]:
    """For each claim that was neither violated nor stopped by an error, if there are only a few."""
    claims = reading.grouped((each for each in results if each.topic == "guarantee"), reading.check_id)
    return [
        of_check(members, skipped)
        for members in (claims.values() if len(claims) <= MOST_SHOWN else ())
        if not any(each.verdict == "error" or each.wrong for each in members)
    ]


def of_check(results: Sequence[Result], skipped: Sequence[Skipped]) -> Coverage:
    rows = [
        Row(each, str(each.facts.get("attacks", "")), inputs, each.trials + _whole(each, "search_trials"))
        for each in results
        if (inputs := _whole(each, "candidates"))
    ]
    covered = []
    if rows:
        families = len({row.result.id.rpartition("/")[2] for row in rows})
        covered.append(
            f"{count(sum(row.inputs for row in rows), 'input')} "
            f"of {families:,} {'family' if families == 1 else 'families'}, "
            f"in {count(sum(row.trials for row in rows), 'trial')}."
        )
    passes = [each.evidence for each in results if each.evidence and each.verdict == "pass"]
    passes = [each for each in passes if each.quantity] or passes
    covered += [f"The hardest input is from {text}." for text in reading.hardest(results)]
    if passes:
        # A uniformity test has a δ of its own.
        usual = min(passes, key=lambda each: each.delta)
        limit = max(each.tested_delta for each in passes if each.delta == usual.delta)
        covered.append(
            f"For the tested input of each family that passed, the {usual.quantity or 'failure rate'} "
            f"is below {limit:.3g} at 99% confidence."
        )
    ranges = [each.summary for each in results if reading.is_range(each)]
    prefix = f"{reading.check_id(results[0])}/"
    left_out = reading.grouped(
        (each for each in skipped if each.id.startswith(prefix)), lambda skip: skip.reason
    )
    not_covered = [
        *(
            f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."
            for text in reading.caveats(results)
        ),
        *(remark for remark in reading.remarks(results) if remark not in ranges),
        *(
            f"Skipped {some(list(dict.fromkeys(skip.id.rpartition('/')[2] for skip in skips)))}: {reason}."
            for reason, skips in left_out.items()
        ),
    ]
    return Coverage(reading.whole_claim(results), [*ranges, *covered], not_covered, rows)


def _whole(result: Result, fact: str) -> int:
    return value if type(value := result.facts.get(fact)) is int else 0
