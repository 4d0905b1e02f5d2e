"""Writes and reads a report's folder."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from verify.errors import InputError
from verify.reporting import document, markdown
from verify.reporting.changes import Changes
from verify.reporting.junit import junit_text
from verify.reporting.ownership import BLANK_SEAL, replace_files, require_room
from verify.results import Report
from verify.text import line

REPORT_FILES = ("junit.xml", "summary.md", "report.html", "report.json")


def prepare_folder(folder: Path) -> None:
    """Create ``folder``, or refuse it before any work if a report would replace someone else's file."""
    require_room(folder, REPORT_FILES, "witnesses")


def write_report(report: Report, folder: Path) -> None:
    """Replace the report in ``folder``. The caller sees to it that there is one writer at a time."""
    text = document.report_text(report)
    # Drawn from what is stored, so that a redrawn report is the same, and NumPy's types are gone.
    stored, _ = document.report_from(document.parse(text))
    witnesses = {path: document.witness_text(witness) for path, witness in report.witnesses.items()}
    for path, content in report.attachments.items():
        stem, _, suffix = path.rpartition(".")
        if f"{stem.removesuffix('.writer')}.json" in report.witnesses:
            witnesses[path] = (
                f"<!-- {BLANK_SEAL} -->\n{content}" if suffix == "md" else f"# {BLANK_SEAL}\n{content}"
            )
    # Witnesses first, so that a report never names one that is not there yet.
    replace_files(folder, witnesses | _views(stored, folder) | {"report.json": text}, subfolder="witnesses")


def redraw_report(folder: Path, changes: Changes | None = None) -> Report:
    """Draw junit.xml, summary.md and report.html again from report.json, which is all that this needs.

    Returns the report without the content of its witnesses.
    """
    report, _ = _read_results(folder)
    replace_files(folder, _views(report, folder, changes))
    return report


def _views(report: Report, folder: Path, changes: Changes | None = None) -> dict[str, str]:
    from verify.reporting.page import page_text

    return {
        "junit.xml": junit_text(report, folder),
        "summary.md": markdown.summary_text(report, folder, changes),
        "report.html": page_text(report, folder),
    }


def write_reference(report: Report, folder: Path) -> None:
    """Write a summary to commit: summary.md and figures/, with no path, time or version in them."""
    stored, _ = document.report_from(document.parse(document.report_text(report)))
    replace_files(folder, markdown.reference_files(stored), subfolder="figures")


def read_report(folder: Path) -> Report:
    """The report that was written to ``folder``. The sequences of its dataclasses come back as tuples."""
    report, paths = _read_results(folder)
    return dataclasses.replace(report, witnesses={path: read_json(folder / path) for path in paths})


def read_results(place: Path) -> Report:
    """The report in a folder, or in a report.json under any name, without the content of its witnesses."""
    return (_read_results(place.parent, place.name) if place.is_file() else _read_results(place))[0]


def _read_results(folder: Path, name: str = "report.json") -> tuple[Report, Sequence[str]]:
    path = folder / name
    if folder.is_file():
        raise InputError(f"{line(folder)} is a file; name the folder that holds report.json")
    content = read_json(path)
    version = content.get("format")
    if type(version) is not int or version < 1:
        raise InputError(f"{line(path)} is not a report of sparsecheck's: it has no format number")
    if version > document.REPORT_FORMAT:
        raise InputError(
            f"{line(path)} has format {version}, which is newer than format {document.REPORT_FORMAT} "
            "that this sparsecheck reads; upgrade sparsecheck"
        )
    try:
        return document.report_from(content)
    except document.DamagedError as error:
        raise _damaged(path, error) from None


def read_json(path: Path) -> dict[str, Any]:
    """The content of a witness or of report.json, as it was before it was written."""
    try:
        return document.parse(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {line(path)}: {error.strerror}") from None
    except (document.DamagedError, UnicodeDecodeError) as error:
        raise _damaged(path, error) from None


def _damaged(path: Path, error: Exception) -> InputError:
    return InputError(f"{line(path)} is damaged: {line(error)}")
