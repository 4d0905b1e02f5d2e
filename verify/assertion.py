"""The body of ``verify.assert_holds``."""

import tempfile
import warnings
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
_COMMAND = "verify.assert_holds"


def failure_message(options: dict[str, Any]) -> str | None:
    """Check the claim that ``options`` state, and say what is wrong unless it passes."""
    out = options.pop("out", None)
    try:
        settings = Settings(**{name: options.pop(name) for name in _SETTINGS if name in options})
    except ParameterError as error:
        raise InputError(str(error)) from None
    statement = require_known(Statement.of(options), (*_SETTINGS, "out"))
    checks = claim_checks(build_claim(statement, profile=settings.profile))
    report = (
        run_checks(checks, settings)
        if out is None
        else run_into(Path(out), checks, settings, command=_COMMAND)
    )
    if report.run["partial"] == INTERRUPTED:
        raise KeyboardInterrupt
    require_results(report, ())
    for label, text in glob_warnings(report):
        warnings.warn(f"{label.lower()}: {text}", stacklevel=3)
    if not settings.strict and any(result.vacuous for result in report.results):
        warnings.warn(f"vacuous, with n or more measurements: {report.results[0].claim}", stacklevel=3)
    if report.exit_status == 0 and (short := unreached(report.results)):
        told = f"δ={short.delta:g} was not reached, only {short.tested_delta:g}"
        warnings.warn(f"{told}: {report.results[0].claim}", stacklevel=3)
    if report.exit_status == 0:
        return None
    folder = Path(tempfile.mkdtemp(prefix="sparsecheck-report-") if out is None else out)
    if out is None:
        write_report(replace(report, run={**report.run, "command": _COMMAND}), folder)
    by_check = groupby(report.results, key=lambda result: result.topic)
    lines = [line for _, results in by_check for line in result_lines(list(results), folder)]
    return "\n".join([*lines, *closing_lines(report, folder)])
