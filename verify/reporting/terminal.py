"""Plain lines for a terminal or a CI log. They hold no markup and no escape sequence."""

import textwrap
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from verify.reporting import reading
from verify.reporting.changes import Changes
from verify.results import SKIPPED_ON_REQUEST, Formula, Paragraph, Report, Result, Section, Table
from verify.text import block, cell, count, line, number

_WIDTH = 100
_MOST_OUTPUT_LINES = 12
_MOST_SKIPPED_LINES = 3


def result_lines(results: Sequence[Result], folder: Path | None) -> list[str]:
    """One finished check: a line if all is as expected, else a few for each fault."""
    if not results:
        return []
    lines = []
    for problem in reading.problems(results):
        lines.append(f"{problem.standing.label.upper():<8}  {line(problem.title)}")
        for label, text in reading.explain(problem, folder):
            lines.append(f"  {label:<8}  {text}" if label else f"  {text}")
    notes = [f"  {'note':<8}  {line(remark)}" for remark in reading.remarks(results)]
    if not lines:
        lines = [
            _compact_line(results),
            *(f"  {'hardest':<8}  {line(text)}" for text in reading.hardest(results)),
        ]
    return lines + notes


def _compact_line(results: Sequence[Result]) -> str:
    counts = reading.tally(results)
    # A known finding must not hide behind the passes beside it.
    gravest = reading.EXPECTED if reading.known_findings(results) else next(iter(counts))
    label = {reading.VACUOUS: "VACUOUS", reading.EXPECTED: "expected", reading.CITED: "cited"}.get(
        gravest, "pass"
    )
    figures = [reading.tally_text(results) if len(counts) > 1 else count(len(results), "result")]
    if label == "expected":
        figures = [reading.tally_text(results)]
    if trials := sum(result.trials for result in results):
        figures.append(count(trials, "trial"))
    # A share of the bound says little of an average, whose own figure and limit follow.
    averaged = any(
        result.evidence and result.evidence.quantity and "hardest" in result.facts for result in results
    )
    if label != "expected" and not averaged and (closest := reading.closest(results)):
        limit = "allowed excess" if reading.best_ratio(closest[0]) else "bound"
        figures.append(f"median error up to {number(closest[1], 2)} of the {limit}")
    remarks = "; ".join([", ".join(figures), *reading.caveats(results)])
    return line(f"{label:<8}  {reading.check_id(results[0])}  {remarks}")


def detail_lines(results: Sequence[Result]) -> list[str]:
    """Each result's summary, notes, paragraphs, formulas and tables."""
    lines: list[str] = []
    for check, members in reading.grouped(results, reading.check_id).items():
        claims = {result.claim for result in members} - {""}
        lines += ["", line(f"{check}: {claims.pop()}" if len(claims) == 1 else check)]
        shared = reading.shared_notes(members)
        labels = [reading.standing(result).label for result in members]
        names = [line(reading.part(result)) for result in members]
        label_width, name_width = max(map(len, labels)), min(max(map(len, names)), 32)
        for result, label, name in zip(members, labels, names, strict=True):
            lines.append(f"  {label:<{label_width}}  {name:<{name_width}}  {line(result.summary)}")
            for note in result.notes:
                lines += [] if note in shared else _wrapped(note, "      ")
            for section in result.sections:
                lines += ["", *_section_lines(section)]
            lines += [""] if result.sections else []
        for note in shared:
            lines += _wrapped(note, "  ")
    while lines and not lines[-1]:
        lines.pop()
    return lines


def _wrapped(text: str, indent: str) -> list[str]:
    wrapper = textwrap.TextWrapper(_WIDTH, indent, indent, break_long_words=False, break_on_hyphens=False)
    return [piece for paragraph in block(text).split("\n") for piece in wrapper.wrap(paragraph)]


def _section_lines(section: Section) -> list[str]:
    if isinstance(section, Paragraph):
        heading = [f"    {line(section.heading)}"] if section.heading else []
        return heading + _wrapped(section.text, "    ")
    if isinstance(section, Formula):
        return [line(f"    {section.label}: {section.text}" if section.label else f"    {section.text}")]
    if isinstance(section, Table):
        return _table_lines(section)
    return [f"    Plot in report.html: {line(section.title)}"]


def _table_lines(table: Table) -> list[str]:
    rows = reading.table_text(table)
    widths = [max(map(_display_width, column)) for column in zip(*rows, strict=True)]
    rows.insert(1, ["-" * min(width, _WIDTH // 2) for width in widths])
    numeric = reading.numeric_columns(table)
    lines = [f"    {line(table.title)}"] if table.title else []
    for row in rows:
        padded = []
        for index, (text, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - _display_width(text))
            padded.append(padding + text if index in numeric else text + padding)
        lines.append(f"    {'  '.join(padded)}".rstrip())
    return lines


def _display_width(text: str) -> int:
    """Columns on a terminal, where the hat of x̂ takes none and a Chinese character two."""
    return sum(
        0 if unicodedata.combining(character) else 1 + (unicodedata.east_asian_width(character) in "WF")
        for character in text
    )


def change_lines(changes: Changes) -> list[str]:
    return [
        *(f"{row.label.upper():<8}  {row.where}  {row.what}" for row in changes.rows),
        *(f"  {'note':<8}  {caveat}" for caveat in changes.caveats),
        f"Since the earlier run: {changes.totals}.",
    ]


def closing_lines(report: Report, folder: Path | None) -> list[str]:
    """What targets printed, what was left out, the totals and where the report is."""
    lines = []
    output = [
        f"  {line(check)}: {line(text)}"
        for check, texts in reading.captured_output(report).items()
        for text in texts
    ]
    if output:
        lines += ["Output of the code under test:", *output[:_MOST_OUTPUT_LINES]]
        if len(output) > _MOST_OUTPUT_LINES:
            lines.append(f"  and {count(len(output) - _MOST_OUTPUT_LINES, 'more line')} in the report")
    unasked = [skip for skip in report.skipped if skip.reason != SKIPPED_ON_REQUEST]
    if len(unasked) <= _MOST_SKIPPED_LINES:
        lines += [line(f"skipped   {skip.id}: {skip.reason}") for skip in unasked]
    if report.run.get("reused_batches"):
        lines.append("reused    trials of an earlier run in this folder; --fresh plays them again")
    lines += [f"{label.upper():<8}  {text}" for label, text in reading.warnings(report)]
    if command := reading.settling_command(report):
        lines.append(f"to settle {command}")
    totals = f"{reading.headline(report).title}. {reading.totals_text(report)}"
    seconds = report.run.get("seconds")
    lines.append(totals + (f"; {cell(round(seconds, 1))} s." if isinstance(seconds, int | float) else "."))
    if folder is not None:
        lines.append(f"Report: {line(folder / 'report.html')}")
    return lines
