"""Runs a survey, into a folder if there is one."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from verify.measuring.folder import prepare_folder, write_folder
from verify.measuring.slices import Slices
from verify.measuring.survey import Survey
from verify.recording import locked
from verify.running.context import Settings
from verify.running.engine import run_checks
from verify.running.stopping import stop_requests
from verify.running.store import Store


def run_survey(
    survey: Survey, settings: Settings, folder: Path | None, *, command: str, fresh: bool = False
) -> Mapping[str, Any]:
    """Fill in the survey. Returns the ``run`` of a report, and whether anything was ``written``."""
    with ExitStack() as stack:
        store = None
        if folder is not None:
            prepare_folder(folder)
            stack.enter_context(stop_requests())
            stack.enter_context(locked(folder))
            store = stack.enter_context(closing(Store(folder)))
            if fresh:
                store.clear()
        survey.conclude(report := run_checks(survey.checks(), settings, store=store))
        slices, run = Slices(survey), {**report.run, "command": command}
        # A run that has found nothing leaves an earlier one's files as they are.
        if folder is not None and slices.metrics:
            write_folder(slices, folder, run)
    return {**run, "written": folder is not None and bool(slices.metrics)}
