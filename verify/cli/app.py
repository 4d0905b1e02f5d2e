"""The table of commands."""

from collections.abc import Sequence
from typing import Annotated

import typer

from verify.cli import audit, commands, init, listing, measure, prove, size
from verify.cli.options import with_flag_groups

COMMANDS = {
    "init": init.init,
    "run": commands.run,
    "check": commands.check,
    "measure": measure.measure,
    "replay": commands.replay,
    "game": commands.game,
    "size": size.size,
    "audit": audit.audit,
    "prove": prove.prove,
    "list": listing.list_contents,
    "report": commands.report,
}


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"sparsecheck {version('sparsecheck')}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Verify sparse-recovery solvers and linear sketches against their guarantees.

    Exit status: 0 all as expected; 1 violated; 2 bad usage, or a check could not run; 3 inconclusive.
    """


def application(arguments: Sequence[str]) -> typer.Typer:
    """The command. Only the subcommand that ``arguments`` name gets its flags, which take time to gather."""
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_top)
    for name, command in COMMANDS.items():
        if name in arguments[:2]:
            app.command(name)(with_flag_groups(command))  # type: ignore[arg-type]
        else:
            app.command(name, help=command.__doc__)(lambda: None)
    return app
