"""The command that draws curves."""

import shlex
from typing import Annotated

from typer import Argument, Context

from verify.cli.commands import Only
from verify.cli.options import ClaimFlags, FileFlags, RunFlags, count_flag


def measure(
    line: Context,
    targets: Annotated[
        list[str],
        Argument(
            metavar="TARGET...", help="Built-in names, file.py:NAME, package.module:NAME or exec:COMMAND."
        ),
    ],
    claim: ClaimFlags,
    files: FileFlags,
    flags: RunFlags,
    only: Only = None,
    points: Annotated[
        int | None, count_flag("The most values along a range. [default: 20; 9 for streams]")
    ] = None,
) -> int:
    """Draw curves of the error, size and speed of some targets, on random input and on the hardest found.

    A stream's length is an axis, and so is every number that is given as LO:HI. There is no verdict.
    """
    from verify.cli import BAD_USAGE, INTERRUPTED
    from verify.cli.console import DEFAULT_FOLDER, display, print_lines
    from verify.measuring import tables
    from verify.measuring.folder import CSV, FIGURES, PAGE
    from verify.measuring.slices import Slices
    from verify.survey_builder import build_survey
    from verify.survey_run import run_survey
    from verify.text import line as one_line

    settings, folder = flags.settings(only or ()), flags.out or DEFAULT_FOLDER
    said = claim.statement(targets[0], files)
    survey = build_survey({each: each for each in targets}, said, profile=settings.profile, points=points)
    command = shlex.join(["sparsecheck", *line.obj])
    with display(1):
        run = run_survey(survey, settings, folder, command=command, fresh=flags.fresh)
    slices = Slices(survey)
    errors = tables.errors(slices)
    lines = tables.table_lines(tables.summary(slices))
    lines += [f"note   {note}" for note in tables.notes(slices)] + [f"ERROR  {error}" for error in errors]
    if run["partial"]:
        lines.append("PARTIAL  interrupted; repeat the command, which resumes")
    if run["written"]:
        lines.append(one_line(f"Wrote {folder / PAGE}, with {CSV} and {FIGURES}/ beside it."))
    print_lines(lines)
    return INTERRUPTED if run["partial"] else BAD_USAGE if errors else 0
