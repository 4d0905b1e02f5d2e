"""summary.md: short enough for a GitHub step summary, which may hold 1 MiB."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from verify.reporting import coverage, proofs, reading, theorems
from verify.reporting.changes import Changes
from verify.reporting.ownership import BLANK_SEAL
from verify.results import Plot, Report, Result, Table
from verify.text import count, fenced, line, ratio, some

_MOST_PROBLEMS = 25
_MOST_ROWS = 200
_MOST_CHARACTERS = 600
_MOST_BYTES = 900_000
#: Whatever opens markup, mathematics, an entity or a bare link; and at the start, a list or a rule.
_MARKUP = re.compile(r"[\\`*_\[\]<>&|~$#!@]|:(?=\S)|(?<=www)\.|^[-+=]", re.IGNORECASE)
_NUMBERED = re.compile(r"^(\d+)([.)])(?!\S)")
#: Addresses, mentions and the names of emoji. GitHub finds them after it has undone escapes, but not in code.
_FOUND_LATE = re.compile(r"((?:[\w.+-]*@[\w./-]*\w|:(?:[+-]1|100|\w*[a-z][\w+-]*):)+)", re.ASCII)
_DIRECTORIES = re.compile(r"""(?<=[\s'"(=])/(?:[^\s/'"]+/)+""")


def summary_text(report: Report, folder: Path, changes: Changes | None = None) -> str:
    closing = ["`report.html` beside this file has every result, with its evidence and plots."]
    text = _joined([*_blocks(report, folder, changes), *closing])
    if len(content := text.encode()) <= _MOST_BYTES:
        return text
    kept = content[:_MOST_BYTES].decode(errors="ignore").rpartition("\n\n")[0]
    return _joined([kept, "This summary is cut short.", *closing])


def reference_files(report: Report) -> dict[str, str]:
    """The summary with its figures, by path."""
    files, blocks = {}, []
    for result in report.results:
        for plot in (section for section in result.sections if isinstance(section, Plot)):
            from verify.reporting.plots import svg_element

            stem = re.sub(r"[^a-z0-9]+", "-", result.id.lower()).strip("-")[:100]
            path, copy = f"figures/{stem}.svg", 1
            while path in files:
                copy += 1
                path = f"figures/{stem}-{copy}.svg"
            files[path] = f"<!-- {BLANK_SEAL} -->\n{svg_element(plot)}"
            caption = f"{_code(result.id)} {_escaped(plot.caption)}".rstrip()
            blocks += [f"### {_escaped(plot.title)}", f"![{_escaped(plot.title)}]({path})", caption]
    text = _joined([*_blocks(report, None), *(["## Figures", *blocks] if blocks else [])])
    return files | {"summary.md": _DIRECTORIES.sub("", text)}


def _joined(blocks: Iterable[str]) -> str:
    return "\n\n".join(filter(None, blocks)) + "\n"


def _blocks(report: Report, folder: Path | None, changes: Changes | None = None) -> list[str]:
    headline = reading.headline(report)
    settings = ", ".join(f"{name} {report.run[name]}" for name in ("profile", "seed") if name in report.run)
    blocks = [
        f"<!-- {BLANK_SEAL} -->",
        f"# {headline.standing.sign} sparsecheck: {headline.title}",
        *(f"> **{label}.** {_escaped(text)}" for label, text in reading.warnings(report)),
        _escaped(
            f"{reading.totals_text(report)}{f' ({settings})' if settings else ''}. {headline.next_step}"
        ),
        *(_change_blocks(changes) if changes else ()),
        *_problem_blocks(reading.problems(report.results), folder),
        *_paper_blocks(theorems.pages(report.results)),
    ]
    by_topic = reading.by_topic(report.results)
    for topic, results in by_topic.items():
        blocks.append(f"## {_escaped(reading.TOPIC_TITLES.get(topic, topic))}")
        checks = reading.grouped(results, lambda result: result.subject)
        if topic == "guarantee":
            blocks.append(_guarantee_table(checks))
            for found in coverage.of_standing_claims(results, report.skipped):
                blocks += _coverage_blocks(found)
        elif topic == "contract":
            blocks.append(f"{reading.tally_text(results)}, over {count(len(checks), 'scheme')}.")
        elif topic == "algebra":
            blocks += _algebra_blocks(checks)
        else:
            blocks.append({"game": reading.GAME_MEANING, "adaptive": reading.ADAPTIVE_MEANING}.get(topic, ""))
            blocks += _finding_blocks(results, with_tables=len(checks) == 1)
    if report.skipped:
        reasons = reading.grouped(report.skipped, lambda skip: skip.reason)
        rows = [
            [_code(some([skip.id for skip in skips], 3)), _escaped(why)] for why, skips in reasons.items()
        ]
        blocks += ["## Skipped", _table(["What", "Why"], rows)]
    output = reading.captured_output(report)
    if output and folder is not None:
        lines = [f"{check}: {text}" for check, texts in output.items() for text in texts]
        rest = [f"and {count(len(lines) - 20, 'more line')}"] if len(lines) > 20 else []
        blocks += ["## Output of the code under test", _fenced([*lines[:20], *rest])]
    return blocks


def _change_blocks(changes: Changes) -> list[str]:
    rows = [[row.label, _code(row.where), _escaped(row.what)] for row in changes.rows]
    return [
        f"## Since the earlier run: {changes.totals}",
        _table(["Change", "Results", "How"], rows) if rows else "",
        *map(_escaped, changes.caveats),
    ]


def _problem_blocks(problems: Sequence[reading.Problem], folder: Path | None) -> list[str]:
    blocks = ["## What needs attention"] if problems else []
    for problem in problems[:_MOST_PROBLEMS]:
        blocks.append(f"**{problem.standing.sign} {problem.standing.label}** {_code(problem.title)}")
        rows = reading.explain(problem, folder)
        blocks.append(_fenced([f"{label:<8}  {text}" if label else text for label, text in rows]))
    if len(problems) > _MOST_PROBLEMS:
        blocks.append(f"And {len(problems) - _MOST_PROBLEMS:,} more.")
    return blocks


def _paper_blocks(pages: Sequence[theorems.Page]) -> list[str]:
    if not pages:
        return []
    overview = [[page.paper.authors, _escaped(page.sentence), _verdicts(page.tally)] for page in pages]
    meanings = (f"- {_verdict(standing)}: {meaning}" for standing, meaning in theorems.MEANINGS.items())
    blocks = ["## The papers, theorem by theorem", theorems.CAUTION]
    blocks += [_table(["Paper", "In short", "Its numbered statements"], overview), "\n".join(meanings)]
    for page in pages:
        blocks += [f"### {page.paper.authors}: {_escaped(page.paper.title)}", _escaped(page.paper.letters)]
        for row in page.rows:
            evidence = [
                [f"{each.what[0]} {_code(each.what[1])}"]
                + (
                    [_escaped(each.claimed), _escaped(each.measured), _verdicts(each.tally)]
                    if each.results
                    else ["", "Not in this run.", ""]
                )
                for each in row.evidence
            ]
            blocks += [
                f"#### {row.statement.name}: {_verdict(row.standing)}",
                f"{_escaped(row.statement.says)} $`{row.statement.formula}`$",
                f"**{_escaped(row.sentence)}** {_escaped(row.remarks)}".rstrip(),
                _table(["What we ran", "Claimed", "Measured", "Results"], evidence),
            ]
    return blocks


def _guarantee_table(checks: dict[str, list[Result]]) -> str:
    rows = []
    for subject, results in checks.items():
        closest = reading.closest(results)
        rows.append(
            [
                _code(subject),
                _escaped(reading.promise(results)),
                _verdicts(reading.tally(results)),
                f"{sum(result.trials for result in results):,}",
                f"{ratio(closest[1])} on {_code(reading.part(closest[0]))}" if closest else "",
                _escaped("; ".join(reading.caveats(results))),
            ]
        )
    return _table(["Scheme", "Claim", "Results", "Trials", "Most allowance used (median)", "Caveats"], rows)


def _coverage_blocks(found: coverage.Coverage) -> list[str]:
    blocks = []
    for label, sentences in (("Covered", found.covered), ("Not covered", found.not_covered)):
        if sentences:
            blocks += [
                f"**{label}**",
                "\n".join(f"- {_escaped(each)}" for each in sentences[:_MOST_PROBLEMS]),
            ]
    return [f"### {_escaped(found.claim)}", *blocks] if blocks else []


def _algebra_blocks(papers: dict[str, list[Result]]) -> list[str]:
    steps = [
        [_escaped(proofs.paper_title(results)), _verdicts(proofs.step_tally(results))]
        for results in papers.values()
    ]
    results = [result for members in papers.values() for result in members]
    corrections = [
        f"**{_escaped(each.paper)}: {_escaped(each.heading)}.** {_escaped(each.outcome)}"
        for each in proofs.corrections(results)
    ]
    slips = [
        [
            _escaped(result.source or result.id),
            _escaped(proofs.erratum_type(result)),
            _escaped(str(result.facts.get("survives", result.summary))),
        ]
        for result in proofs.slips(results)
    ]
    return [
        *corrections,
        _table(["Paper", "Steps"], steps),
        _table(["Misprint or small slip", "Type", "Effect"], slips) if slips else "",
    ]


def _finding_blocks(results: Sequence[Result], *, with_tables: bool) -> list[str]:
    rows = [
        [_code(result.id.partition("/")[2]), _verdict(reading.standing(result)), _escaped(result.summary)]
        for result in results
    ]
    blocks = [_table(["Check", "Verdict", "Found"], rows)]
    for section in (section for result in results for section in result.sections):
        if with_tables and isinstance(section, Table) and section.columns:
            heading, *body = ([_escaped(text) for text in row] for row in reading.table_text(section))
            blocks += [f"### {_escaped(section.title)}" if section.title else "", _table(heading, body)]
    return blocks


def _verdict(standing: reading.Standing) -> str:
    text = f"{standing.sign} {standing.label}"
    return f"**{text}**" if standing.needs_attention or standing is reading.VACUOUS else text


def _verdicts(counts: dict[reading.Standing, int]) -> str:
    return ", ".join(f"{amount} {_verdict(each)}" for each, amount in counts.items())


def _table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    shown = [heading, ["---"] * len(heading), *rows[:_MOST_ROWS]]
    if len(rows) > _MOST_ROWS:
        shown.append([f"and {len(rows) - _MOST_ROWS:,} more"])
    return "\n".join(f"| {' | '.join(row)} |" for row in shown)


def _shortened(text: str) -> str:
    text = line(text)
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"


def _escaped(text: str) -> str:
    parts = _FOUND_LATE.split(_shortened(text).strip())
    parts[::2] = [_MARKUP.sub(r"\\\g<0>", part) for part in parts[::2]]
    parts[1::2] = [f"`{part}`" for part in parts[1::2]]
    return _NUMBERED.sub(r"\1\\\2", "".join(parts))


def _code(text: str) -> str:
    """A name as a code span. Inside one no escape works, so a name that could end it is escaped text."""
    return _escaped(text) if re.search(r"[`|]|^\s*$", text) else f"`{_shortened(text)}`"


def _fenced(lines: Sequence[str]) -> str:
    text = "\n".join(
        each if each.startswith(("replay", "script")) else _shortened(each) for each in map(line, lines)
    )
    return fenced(text)
