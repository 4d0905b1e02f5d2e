"""The body of ``verify.assert_holds``, whose keywords ``verify.check`` and ``verify.measure`` share."""

import tempfile
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from pathlib import Path
from typing import Any

from schemes.validation import ParameterError
from verify.checks.plan import claim_checks
from verify.claim_builder import build_claim, require_known
from verify.claims.statement import Statement
from verify.errors import InputError
from verify.recording import run_into
from verify.reporting.folder import write_report
from verify.reporting.reading import glob_warnings, unreached
from verify.reporting.terminal import closing_lines, result_lines
from verify.results import Report
from verify.running.context import Settings
from verify.running.engine import INTERRUPTED, require_results, run_checks

_SETTINGS = (
    "seed",
    "profile",
    "trials",
    "timeout",
    "jobs",
    "fail_fast",
    "scheduler",
    "expect",
    "skip",
    "strict",
)


def failure_message(options: dict[str, Any]) -> str | None:
    """Check the claim that ``options`` state, and say what is wrong unless it passes."""
    report, _, lines = checked(options, "verify.assert_holds")
    return "\n".join(lines) if report.exit_status else None


def stated(options: dict[str, Any], also: Sequence[str] = ()) -> tuple[Statement, Settings, Path | None]:
    """Sort keywords into a claim's, a run's and the folder. The caller has taken the ``also``."""
    out = options.pop("out", None)
    try:
        settings = Settings(**{name: options.pop(name) for name in _SETTINGS if name in options})
    except ParameterError as error:
        raise InputError(str(error)) from None
    statement = require_known(Statement.of(options), (*_SETTINGS, "out", *also))
    return statement, settings, None if out is None else Path(out)


def checked(options: dict[str, Any], command: str) -> tuple[Report, Path | None, list[str]]:
    """The report, its folder and the lines that tell of it. A pass gets no folder unless one is asked for."""
    statement, settings, folder = stated(options)
    checks = claim_checks(build_claim(statement, profile=settings.profile))
    report = run_into(folder, checks, settings, command=command) if folder else run_checks(checks, settings)
    if report.run["partial"] == INTERRUPTED:
        raise KeyboardInterrupt
    require_results(report, ())
    for label, text in glob_warnings(report):
        warnings.warn(f"{label.lower()}: {text}", stacklevel=4)
    if not settings.strict and any(result.vacuous for result in report.results):
        warnings.warn(f"vacuous, with n or more measurements: {report.results[0].claim}", stacklevel=4)
    reachable = [result for result in report.results if not result.facts.get("every_input")]
    if report.exit_status == 0 and (short := unreached(reachable)):
        told = f"δ={short.delta:g} was not reached, only {short.tested_delta:g}"
        warnings.warn(f"{told}: {report.results[0].claim}", stacklevel=4)
    if report.exit_status and folder is None:
        folder = Path(tempfile.mkdtemp(prefix="sparsecheck-report-"))
        write_report(replace(report, run={**report.run, "command": command}), folder)
    by_check = groupby(report.results, key=lambda result: result.topic)
    lines = [line for _, results in by_check for line in result_lines(list(results), folder)]
    return report, folder, [*lines, *(closing_lines(report, folder) if folder else ())]
