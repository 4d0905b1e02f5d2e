"""What results mean to a reader. Every output takes its words and its order from here."""

import math
import re
import shlex
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from verify.results import SKIPPED_ON_REQUEST, TRIALS_TIMES_DELTA, Evidence, Report, Result, Table
from verify.running.expecting import expectation
from verify.targets.stack_traces import cause_line
from verify.text import cell, count, evidence_text, line, number, some

Item = TypeVar("Item")


@dataclass(frozen=True)
class Standing:
    """A verdict seen beside what was expected. The sign and the label carry it without colour."""

    name: str
    sign: str
    label: str
    needs_attention: bool = False


VIOLATED = Standing("violated", "✗", "violated", True)
SURPRISE = Standing("surprise", "≠", "unexpected pass", True)
ERROR = Standing("error", "!", "error", True)
INCONCLUSIVE = Standing("inconclusive", "?", "inconclusive", True)
VACUOUS = Standing("vacuous", "∅", "vacuous")
OUTSIDE = Standing("outside", "⊄", "outside the theorem's range")
PASS = Standing("pass", "✓", "pass")
EXPECTED = Standing("expected", "◆", "violated as expected")
CITED = Standing("cited", "§", "cited, not checked")
#: Gravest first.
STANDINGS = (VIOLATED, SURPRISE, ERROR, INCONCLUSIVE, VACUOUS, PASS, OUTSIDE, EXPECTED, CITED)

TOPIC_TITLES = {
    "guarantee": "Guarantees",
    "contract": "Contracts",
    "adaptive": "Adaptive attacks",
    "game": "Games",
    "study": "Studies",
    "audit": "Audits",
    "algebra": "Algebra",
}

VACUOUS_MEANING = "A scheme that takes as many measurements as the signal has entries proves nothing."
PASS_MEANING = "A pass is evidence on the instances tried, not a proof."
ADAPTIVE_MEANING = "These attacks see the answers, which a guarantee for each input does not cover."
GAME_MEANING = "A simulation illustrates a lower bound and tests its reduction; it does not prove the bound."
_LARGER_N = "Check again with a larger n or a smaller sketch."


def standing(result: Result) -> Standing:
    if result.verdict == "violated":
        return VIOLATED if result.wrong else EXPECTED
    if result.verdict != "pass":
        return ERROR if result.verdict == "error" else INCONCLUSIVE
    if result.wrong:
        return SURPRISE
    if not result.vacuous:
        return OUTSIDE if result.facts.get("outside_range") else PASS
    # A proof step shows nothing when it was only cited.
    return CITED if result.topic == "algebra" else VACUOUS


def _is_oversized(result: Result) -> bool:
    return result.vacuous and result.topic != "algebra"


def tally(results: Iterable[Result]) -> dict[Standing, int]:
    """How many results have each standing that occurs, gravest first."""
    counts = Counter(map(standing, results))
    return {each: counts[each] for each in STANDINGS if counts[each]}


def tally_text(results: Iterable[Result]) -> str:
    return ", ".join(f"{amount:,} {each.label}" for each, amount in tally(results).items())


def grouped(items: Iterable[Item], key: Callable[[Item], str]) -> dict[str, list[Item]]:
    groups: dict[str, list[Item]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def check_id(result: Result) -> str:
    return "/".join(result.id.split("/")[:2])


def part(result: Result) -> str:
    """The id without its topic and subject, or the last piece of an id that has no more."""
    return result.id.split("/", 2)[-1]


@dataclass(frozen=True)
class Problem:
    """A result that needs attention, with the others that come from the same fault."""

    result: Result
    others: Sequence[Result]

    @property
    def standing(self) -> Standing:
        return standing(self.result)

    @property
    def title(self) -> str:
        result = self.result
        return result.claim if result.topic == "guarantee" and result.claim else result.id


def problems(results: Sequence[Result]) -> list[Problem]:
    """One entry for each fault, gravest first."""
    open_results = {result.id: result for result in results if standing(result).needs_attention}
    groups = grouped(
        (result for result in results if standing(result).needs_attention),
        lambda result: _fault(result, open_results),
    )
    found = []
    for fault, members in groups.items():
        first = next((member for member in members if member.id == fault), max(members, key=_telling))
        found.append(Problem(first, [member for member in members if member is not first]))
    return sorted(found, key=lambda problem: STANDINGS.index(problem.standing))


def _telling(result: Result) -> tuple[bool, int]:
    """Of several open tests, one that had its whole budget knows best what would settle them."""
    return not result.facts.get("cut_short"), _trials_needed(result)


def _trials_needed(result: Result) -> int:
    return (result.evidence and result.evidence.trials_needed) or 0


def _fault(result: Result, open_results: Mapping[str, Result]) -> str:
    """A key that the results of one fault share."""
    if "strict" in result.facts:
        return f"{check_id(result)}\0{result.facts['strict']}"
    if result.verdict == "inconclusive" and result.evidence:
        # One larger budget settles them all.
        endless = result.evidence.trials_needed is None and not result.facts.get("cut_short")
        return f"{check_id(result)}\0{endless}"
    if result.verdict == "error":
        return f"{check_id(result)}\0{result.summary}\0{cause_line(result.traceback)}"
    seen = {result.id}
    while result.finding and (cause := open_results.get(result.finding.same_cause_as or "")):
        # A violation is never hidden behind something milder.
        if standing(cause) != standing(result):
            break
        if cause.id in seen:
            return min(seen)
        seen.add(cause.id)
        result = cause
    return result.id


def replay_command(witness: str, folder: Path) -> str:
    return _command("sparsecheck replay", folder / witness)


def _command(program: str, path: Path) -> str:
    return f"{program} {shlex.quote(f'./{path}' if str(path).startswith('-') else str(path))}"


def explain(problem: Problem, folder: Path | None) -> list[tuple[str, str]]:
    """A problem as labelled lines, made harmless. The line without a label says what to do next."""
    result, finding, evidence = problem.result, problem.result.finding, problem.result.evidence
    rows = []
    if problem.title == result.id:
        rows.append(("claim", result.claim))
    elif not finding:
        rows += [("check", part(result)), ("input", str(result.facts.get("hardest", "")))]
    if finding:
        rows += [("attack", finding.attack), ("cause", finding.cause)]
    if evidence and evidence.verdict == result.verdict:
        # A guarantee's summary is its evidence in other words.
        rows += [
            ("found", "" if result.topic == "guarantee" else result.summary),
            ("evidence", evidence_text(evidence)),
        ]
    else:
        rows.append(("evidence" if finding else "found", result.summary))
    if finding:
        rows.append(("smallest", finding.smallest))
    raised, told = cause_line(result.traceback), " ".join(text for _, text in rows)
    if not all(piece in told for piece in raised.split(": ", 1)):
        rows.append(("raised", raised))
    rows.append(("caveat", "; ".join(caveats([result]))))
    same_check = check_id(result)
    others = [part(other) if check_id(other) == same_check else other.id for other in problem.others]
    if others:
        likeness = "inconclusive too" if result.verdict == "inconclusive" else "the same cause"
        rows.append(("also", f"{some(others)} ({likeness})"))
    witness = (finding and finding.smallest_witness) or result.witness
    if witness and folder is not None:
        rows.append(("replay", replay_command(witness, folder)))
    if finding and finding.script and folder is not None:
        rows.append(("script", _command("python", folder / finding.script)))
        rows.append(("to send", f"that script, and the note {Path(finding.script).stem}.md beside it"))
    if folder is not None and problem.standing is VIOLATED:
        rows.append(("if known", f"--expect {shlex.quote(expectation(result))}"))
    rows.append(("", _advice(result)))
    return [(label, line(text)) for label, text in rows if text]


def _advice(result: Result) -> str:
    if result.finding and result.finding.advice:
        return result.finding.advice
    if standing(result) is SURPRISE:
        return f"This was expected to be {result.expected}. Find out what changed: the code or the check."
    if "strict" in result.facts:
        return _way_to_reach(result.evidence) if result.facts["strict"] == "unreached" else _LARGER_N
    if result.verdict != "inconclusive" or not result.evidence or result.evidence.verdict != "inconclusive":
        return ""
    if result.facts.get("cut_short"):
        return "It was cut short, since another input keeps the claim from passing. See to that one first."
    if needed := result.evidence.trials_needed:
        return f"Up to {needed:,} trials should settle it: run again with --trials {needed}."
    flag = _looser(result.evidence)
    if quantity := result.evidence.quantity:
        return f"The {quantity} is too near its limit for trials to settle it. To accept that, state {flag}."
    return f"The rate is too near δ for more trials to settle it. If the claim is tight, state {flag}."


def _looser(evidence: Evidence) -> str:
    """A flag under which a rate at the limit passes."""
    if evidence.quantity:
        return f"--slack {1.25 * evidence.slack:.2g}"
    allowed = min(2 * evidence.tested_delta, (1 + evidence.tested_delta) / 2)
    return f"--tolerance {allowed - evidence.delta:.2g}"


def settling_command(report: Report) -> str:
    """The run's own command, changed so that it should settle what is open. Empty if there is none."""
    found = problems(report.results)
    found = [each for each in found if not each.result.facts.get("cut_short")]
    tests = [each.result.evidence for each in found if each.standing is INCONCLUSIVE]
    needed = [test.trials_needed for test in tests if test and test.verdict == "inconclusive"]
    command = str(report.run.get("command", ""))
    if len(needed) < len(found) or not any(needed) or not command.startswith("sparsecheck "):
        return ""
    kept = re.sub(r" --trials[ =]\S+| --fresh(?!\S)", "", command)
    return line(f"{kept} --trials {max(filter(None, needed))}")


def hardest(results: Sequence[Result]) -> list[str]:
    """For each claim that passed: the input and the question that its 99% is about, and what was seen."""
    return [
        f"{part(result)}: {result.facts['hardest']}: {result.summary}"
        for result in results
        if result.verdict == "pass" and "hardest" in result.facts
    ]


def _way_to_reach(evidence: Evidence | None) -> str:
    if evidence is None or not evidence.delta + evidence.tolerance:
        return "No number of trials shows that nothing ever fails, but more --trials confirm a smaller rate."
    trials = math.ceil(TRIALS_TIMES_DELTA / (evidence.delta + evidence.tolerance))
    return f"To reach that δ, run again with --trials {trials}."


def caveats(results: Sequence[Result]) -> list[str]:
    """Whatever makes these results say less than their claim does."""
    found = []
    if vacuous := sum(map(_is_oversized, results)):
        share = "" if vacuous == len(results) else f" in {vacuous} of {len(results)}"
        found.append(f"vacuous{share}: no fewer measurements than entries")
    for result, evidence in ((result, result.evidence) for result in results if result.evidence):
        if evidence.tolerance:
            found.append(f"tolerance {number(evidence.tolerance)} on δ")
        if "ruled_out" in result.facts and result.verdict == "pass":
            found.append(str(result.facts["ruled_out"]))
        elif _falls_short(result):
            found.append(f"δ={number(evidence.delta)} not reached: tested at {number(evidence.tested_delta)}")
    if any(result.facts.get("seeded") is False for result in results):
        found.append("no seed changes it, so measured over random inputs")
    return list(dict.fromkeys(found))


def remarks(results: Sequence[Result]) -> list[str]:
    """What a check says that it left out, or saw just outside its claim."""
    return list(
        dict.fromkeys(str(remark) for result in results for remark in result.facts.get("remarks", ()))
    )


def unreached(results: Sequence[Result]) -> Evidence | None:
    """A pass whose δ was too small to observe."""
    return next((each.evidence for each in results if each.verdict == "pass" and _falls_short(each)), None)


def _falls_short(result: Result) -> bool:
    """A test of uniformity says what it ``ruled_out``, since its rates are no δ."""
    return bool(result.evidence and not result.evidence.reached and "ruled_out" not in result.facts)


@dataclass(frozen=True)
class Headline:
    """Whether anything is wrong, and what to do next."""

    standing: Standing
    title: str
    next_step: str


def headline(report: Report) -> Headline:
    if open_problems := problems(report.results):
        found = Counter(problem.standing for problem in open_problems)
        start = "Replay the witness" if open_problems[0].result.witness else "Read the evidence"
        phrases = {
            VIOLATED: count(found[VIOLATED], "violation"),
            SURPRISE: f"{count(found[SURPRISE], 'expected violation')} not found",
            ERROR: f"{count(found[ERROR], 'check')} could not run",
            INCONCLUSIVE: f"{count(found[INCONCLUSIVE], 'check')} inconclusive",
        }
        steps = {
            VIOLATED: f"{start}, then fix the code or narrow the claim.",
            SURPRISE: "A result that must be violated has passed. Find out what changed.",
            ERROR: "Read the error, mend its cause and run again.",
            INCONCLUSIVE: f"Nothing was violated, but not all was settled. {_way_to_settle(open_problems)}",
        }
        gravest = next(iter(found))
        return Headline(gravest, ", ".join(phrases[each] for each in found), steps[gravest])
    if report.run.get("partial"):
        return Headline(
            INCONCLUSIVE, "Unfinished, with nothing wrong so far", "Run the same command again to resume."
        )
    if not report.results:
        return Headline(INCONCLUSIVE, "Nothing was checked", "See what was skipped, or widen --only.")
    if vacuous := tally(report.results).get(VACUOUS):
        title = f"Nothing violated, but {count(vacuous, 'result')} vacuous"
        return Headline(VACUOUS, title, _LARGER_N)
    if short := unreached(report.results):
        title = (
            f"Nothing violated, but δ={number(short.delta)} was not reached, only "
            f"{number(short.tested_delta)}"
        )
        return Headline(PASS, title, _way_to_reach(short))
    if report.run.get("gone"):
        return Headline(
            PASS,
            "Nothing new, and a known finding is gone",
            "Stop expecting it, so that its return fails the run.",
        )
    if known := known_findings(report.results):
        return Headline(EXPECTED, f"Nothing new, {count(len(known), 'known finding')}", PASS_MEANING)
    return Headline(PASS, "All as expected", f"Nothing to do. {PASS_MEANING}")


def _way_to_settle(open_problems: Sequence[Problem]) -> str:
    results = [problem.result for problem in open_problems]
    results = [result for result in results if not result.facts.get("cut_short")] or results
    if all(map(_trials_needed, results)):
        return f"Run again with --trials {max(map(_trials_needed, results))}."
    steps = set(map(_advice, results))
    return (steps.pop() if len(steps) == 1 else "") or "Read what each open result lacks."


def known_findings(results: Sequence[Result]) -> list[Result]:
    """One result for each fault that ``--expect`` names."""
    known = [result for result in results if result.facts.get("known")]
    return [result for result in known if not (result.finding and result.finding.same_cause_as)]


def glob_warnings(report: Report) -> list[tuple[str, str]]:
    """What is amiss with ``--expect`` and ``--skip``."""
    texts = {
        "gone": "The known finding {} no longer shows; stop expecting it.",
        "unmatched": "{} matches nothing in this run.",
    }
    return [
        (state.title(), line(text.format(glob)))
        for state, text in texts.items()
        for glob in report.run.get(state, ())
    ]


def warnings(report: Report) -> list[tuple[str, str]]:
    """What a reader must not miss, whatever the verdicts are: a label and a sentence."""
    found = []
    if reason := report.run.get("partial"):
        ending = "Unfinished checks are missing; a new run into the same folder resumes them."
        found.append(("Partial", f"The run ended early ({line(reason).rstrip('.')}). {ending}"))
    if vacuous := list(grouped(filter(_is_oversized, report.results), check_id)):
        found.append(("Vacuous", f"{line(some(vacuous, 4))}. {VACUOUS_MEANING}"))
    if left_out := [skip.id for skip in report.skipped if skip.reason == SKIPPED_ON_REQUEST]:
        found.append(("Skipped", line(f"On request: {some(left_out, 12)}.")))
    for result in known_findings(report.results):
        found.append(("Known", line(f"{expectation(result)} is still violated: {result.summary}")))
    return found + glob_warnings(report)


def captured_output(report: Report) -> dict[str, list[str]]:
    """What each check's target printed and warned."""
    return {check: list(lines) for check, lines in (report.run.get("output") or {}).items() if lines}


def totals_text(report: Report) -> str:
    results = count(len(report.results), "result")
    if report.results:
        results += f": {tally_text(report.results)}"
    return results + (f"; {len(report.skipped):,} skipped" if report.skipped else "")


def shared_notes(results: Sequence[Result]) -> list[str]:
    """The notes that most of a check's results repeat, which are shown once."""
    counts = Counter(note for result in results for note in dict.fromkeys(result.notes))
    return [note for note, amount in counts.items() if amount > 1 and amount >= 0.75 * len(results)]


def table_text(table: Table) -> list[list[str]]:
    """The heading and the rows as harmless text, all of one length."""
    rows = [[cell(value) for value in row] for row in (table.columns, *table.rows)]
    length = max(map(len, rows))
    return [row + [""] * (length - len(row)) for row in rows]


def numeric_columns(table: Table) -> set[int]:
    """The columns that hold only numbers, which are set flush right."""
    texts = {index for row in table.rows for index, value in enumerate(row) if isinstance(value, str)}
    return set(range(len(table.columns))) - texts


def by_topic(results: Sequence[Result]) -> dict[str, list[Result]]:
    """The results of each topic that occurs, in the order in which reports show them."""
    groups = grouped(results, lambda result: result.topic)
    return {topic: groups[topic] for topic in (*TOPIC_TITLES, *groups) if topic in groups}


def promise(results: Sequence[Result]) -> str:
    """What a scheme claims, without the scheme's name in front."""
    claim = whole_claim(results)
    return claim.partition("  ")[2] or claim


def whole_claim(results: Sequence[Result]) -> str:
    """The claim of one check: over its ranges, if it has any, and not at one of their points."""
    ranges_first = sorted(results, key=lambda result: not is_range(result))
    return next((result.claim for result in ranges_first if result.claim), "")


def is_range(result: Result) -> bool:
    """Whether this is the list of the points at which a claim with ranges was tried."""
    return result.topic == "guarantee" and part(result) == "range"


def best_ratio(result: Result) -> float:
    """The share of the bound that even the best k-sparse answer takes up, or 0 if it need take none."""
    best = result.facts.get("best_ratio")
    return best if isinstance(best, float) and 0 < best < 1 else 0.0


def excess_used(result: Result, ratio: float) -> float:
    """Where error over bound lies between the best k-sparse answer, which is 0, and the bound, which is 1."""
    if not (best := best_ratio(result)):
        return ratio
    return 0.0 if ratio <= best * (1 + 1e-9) else (ratio - best) / (1 - best)


def closest(results: Sequence[Result]) -> tuple[Result, float] | None:
    """The attack whose median trial came nearest to the bound, with the share of the excess that it used."""
    ratios = [
        (result, excess_used(result, result.median_ratio))
        for result in results
        if result.median_ratio is not None and not math.isnan(result.median_ratio) and part(result) != "cost"
    ]
    return max(ratios, key=lambda pair: pair[1], default=None)
