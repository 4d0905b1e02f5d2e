"""The command that writes a first adapter and claim."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def init(
    target: Annotated[str, Argument(metavar="TARGET", help="path/to/file.py:NAME or package.module:NAME.")],
    kind: Annotated[
        str | None,
        Option(
            "--kind", metavar="KIND", help="Try only this kind, such as filter, or your own as file.py:NAME."
        ),
    ] = None,
) -> int:
    """Try a class or function on tiny inputs, and write an adapter and a claim for it."""
    from verify.cli.console import print_lines
    from verify.init.start import start
    from verify.text import line

    print_lines([line(each) for each in start(target, kind, Path.cwd())])
    return 0
