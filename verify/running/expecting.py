"""What ``--expect`` and ``--strict`` make of a check's results."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from verify.results import Result, Skipped
from verify.running.context import Context, Settings, names, slug
from verify.text import number

# These have a result only while there is something in the code to aim at, so mending may remove them.
_FLEETING = ("search", "constants")


def cause_name(cause: str) -> str:
    """A cause as it follows ``@`` in a glob. The line that raised is left out, since edits move it."""
    return slug(re.sub(r" at \S+:\d+$", "", cause))


def expectation(result: Result) -> str:
    """The narrowest glob that keeps matching a finding. A range's points may differ from run to run."""
    parts = result.id.split("/")
    place = "/".join([*parts[:2], "*", parts[-1]] if result.topic == "guarantee" and parts[3:] else parts)
    return f"{place}@{cause_name(result.finding.cause)}" if result.finding else place


def expects(glob: str, result_id: str, cause: str) -> bool:
    """Whether ``ID`` or ``ID@CAUSE`` matches a violation."""
    place, _, wanted = glob.partition("@")
    return names(place, result_id) and fnmatchcase(cause_name(cause), wanted or "*")


def known_causes(settings: Settings, results: Sequence[Result]) -> set[str]:
    return {_cause(result) for result in results if any(_covers(glob, result) for glob in settings.expect)}


def _cause(result: Result) -> str:
    return result.finding.cause if result.finding else ""


def _covers(glob: str, result: Result) -> bool:
    return result.verdict == "violated" and expects(glob, result.id, _cause(result))


def _fault(result: Result) -> str:
    return (result.finding and result.finding.same_cause_as) or result.id


def as_asked(results: Sequence[Result], context: Context) -> list[Result]:
    """One check's results, with known findings expected, and under ``--strict`` weak passes left open."""
    settings = context.settings
    faults = {_fault(each) for each in results if any(_covers(glob, each) for glob in settings.expect)}
    causes = known_causes(settings, results)
    kept = []
    for result in results:
        if result.wrong and result.verdict == "violated" and _fault(result) in faults:
            kept.append(replace(result, expected="violated", facts={**result.facts, "known": True}))
        elif result.verdict == "inconclusive" and result.facts.get("cause") in causes:
            context.skip(result.id, "left open, since it fails in the way of a known finding")
        else:
            kept.append(_strictly(result) if settings.strict else result)
    return kept


def _strictly(result: Result) -> Result:
    if result.verdict != "pass" or result.wrong:
        return result
    # A proof step is marked vacuous when it is cited, which claims nothing.
    if result.vacuous and result.topic != "algebra":
        lack, summary = "vacuous", "it held, but with no fewer measurements than entries"
    elif (evidence := result.evidence) and not evidence.reached and not result.facts.get("every_input"):
        lack, summary = (
            "unreached",
            f"it held at δ={number(evidence.tested_delta)}, not yet at δ={number(evidence.delta)}",
        )
    else:
        return result
    return replace(
        result,
        verdict="inconclusive",
        summary=f"{summary}, which --strict does not accept",
        facts={**result.facts, "strict": lack},
    )


def idle_globs(
    settings: Settings, results: Sequence[Result], skipped: Sequence[Skipped]
) -> dict[str, list[str]]:
    """Of a whole run: the known findings that are ``gone``, and the globs that are ``unmatched``."""
    idle: dict[str, list[str]] = {}
    for state, text in _idle(settings, results, skipped):
        idle.setdefault(state, []).append(text)
    for name, own in settings.claims.items():
        ours = [result for result in results if result.subject == name]
        left_out = [skip for skip in skipped if skip.id.split("/")[1] == name]
        for state, text in _idle(own, ours, left_out) if ours or left_out else ():
            idle.setdefault(state, []).append(f"{text} of {name}")
    return idle


def _idle(
    settings: Settings, results: Sequence[Result], skipped: Sequence[Skipped]
) -> Iterator[tuple[str, str]]:
    for glob in settings.expect:
        place = glob.partition("@")[0]
        matched = [result for result in results if names(place, result.id)]
        if not (matched or settings.only or any(names(place, skip.id) for skip in skipped)):
            matched = [
                result
                for result in results
                if any(names(place, f"{result.id.rpartition('/')[0]}/{part}") for part in _FLEETING)
            ]
        if matched and all(result.verdict == "pass" or "strict" in result.facts for result in matched):
            yield "gone", f"--expect {glob!r}"
        elif not any(_covers(glob, result) for result in matched):
            yield "unmatched", f"--expect {glob!r}"
    for glob in settings.skip:
        if not any(names(glob, skip.id) for skip in skipped):
            yield "unmatched", f"--skip {glob!r}"
