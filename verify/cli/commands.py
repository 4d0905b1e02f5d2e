"""The commands that check claims, play games and replay what they found."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

from verify.cli.options import ClaimFlags, FileFlags, RunFlags, SizeFlags
from verify.errors import InputError

TargetArgument = Annotated[
    str,
    Argument(metavar="TARGET", help="A built-in name, file.py:NAME, package.module:NAME or exec:COMMAND."),
]
Only = Annotated[
    list[str] | None,
    Option(metavar="GLOB", help="Only results whose id matches, such as 'game/*'; may be repeated."),
]


def run(
    line: Context,
    flags: RunFlags,
    only: Only = None,
    built_in: Annotated[bool, Option("--built-in", help="Ignore the claims in pyproject.toml.")] = False,
    adaptive: Annotated[
        bool, Option("--adaptive", help="Also run attacks that see the answers, on every claim.")
    ] = False,
) -> int:
    """Run the claims in pyproject.toml, or else the built-in suite."""
    from verify.built_in import suite_checks
    from verify.checks.plan import claim_checks
    from verify.cli.console import run_and_report
    from verify.project import find_project

    project = None if built_in else find_project(Path.cwd())
    settings = flags.settings(only or (), **(project.settings if project else {}))
    if project is None:
        if adaptive:
            raise InputError("--adaptive applies to the claims in a pyproject.toml, or to check")
        checks = suite_checks(settings.profile)
    else:
        claims = [
            replace(each, adaptive=each.adaptive or adaptive) for each in project.claims(settings.profile)
        ]
        checks = [check for claim in claims for check in claim_checks(claim)]
        settings = replace(settings, claims=project.own_settings(claims))
    return run_and_report(checks, settings, flags, line.obj)


def check(
    line: Context,
    target: TargetArgument,
    claim: ClaimFlags,
    files: FileFlags,
    flags: RunFlags,
    only: Only = None,
) -> int:
    """Check one claim against every adversary."""
    from verify.checks.plan import claim_checks
    from verify.claim_builder import build_claim
    from verify.cli.console import run_and_report

    settings = flags.settings(only or ())
    built = build_claim(claim.statement(target, files), profile=settings.profile)
    return run_and_report(claim_checks(built), settings, flags, line.obj)


def game(
    line: Context,
    name: Annotated[str, Argument(metavar="NAME", help="One of the games in `sparsecheck list`.")],
    sizes: SizeFlags,
    flags: RunFlags,
    scheme: Annotated[str | None, Option(metavar="TARGET", help="The sketch that Alice and Bob use.")] = None,
) -> int:
    """Play one lower-bound game."""
    from verify.cli.console import run_and_report
    from verify.games.check import game_check

    played = game_check(name, scheme=scheme, params=sizes.stated())
    return run_and_report([played], flags.settings(), flags, line.obj, details=True)


def replay(
    line: Context,
    witness: Annotated[Path, Argument(metavar="WITNESS", help="A file in a report's witnesses folder.")],
    flags: RunFlags,
    target: Annotated[
        str | None, Option(metavar="TARGET", help="The code to replay on, if it has moved or been renamed.")
    ] = None,
) -> int:
    """Run a witness again. Exits 1 while it still violates."""
    from verify.cli import INTERRUPTED
    from verify.cli.console import print_lines, run_and_report
    from verify.replay import ReplayCheck, read_witness
    from verify.reporting.terminal import detail_lines, result_lines
    from verify.running import engine

    checks = [ReplayCheck(witness, read_witness(witness, target))]
    if flags.out is not None:
        if witness.resolve().is_relative_to((flags.out / "witnesses").resolve()):
            raise InputError(f"a report in {flags.out} would replace the one that holds this witness")
        return run_and_report(checks, flags.settings(), flags, line.obj)
    report = engine.run_checks(checks, flags.settings())
    print_lines(
        result_lines(report.results, None) + ([] if report.exit_status else detail_lines(report.results))
    )
    return INTERRUPTED if report.run["partial"] else report.exit_status


def report(
    folder: Annotated[Path, Argument(metavar="DIR", help="The --out of an earlier run.")],
    against: Annotated[
        Path | None,
        Option(metavar="OLD", help="Show what has changed since this report: a folder, or its report.json."),
    ] = None,
) -> int:
    """Draw a report again from its stored results, or compare it with an earlier one."""
    from verify.cli.console import print_lines
    from verify.recording import locked
    from verify.reporting.changes import compare
    from verify.reporting.folder import read_results, redraw_report
    from verify.reporting.terminal import change_lines, closing_lines

    if not (folder / "report.json").is_file():
        raise InputError(
            f"{folder} has no report.json; if its run was killed, repeat the command, which resumes"
        )
    with locked(folder):
        changes = None if against is None else compare(read_results(folder), read_results(against))
        stored = redraw_report(folder, changes)
    print_lines([*(change_lines(changes) if changes else ()), *closing_lines(stored, folder)])
    return stored.exit_status
