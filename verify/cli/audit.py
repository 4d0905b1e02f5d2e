"""The command that audits a matrix."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context

from verify.cli.options import FileFlags, RunFlags, count_flag
from verify.errors import InputError


def audit(
    line: Context,
    matrix: Annotated[Path, Argument(metavar="MATRIX", help="A file with one row for each measurement.")],
    files: FileFlags,
    flags: RunFlags,
    k: Annotated[
        int | None, count_flag("Require this sparsity: exit 1 if refuted, 3 if open.", "--k")
    ] = None,
) -> int:
    """Find up to which sparsity basis pursuit recovers every vector with a matrix."""
    from verify.audit.check import AuditCheck
    from verify.cli.console import run_and_report
    from verify.inputs import read_matrix

    for name in ("column", "key_column", "basis"):
        if getattr(files, name) is not None:
            raise InputError(
                f"--{name.replace('_', '-')} applies to --signal; an audit takes the whole matrix"
            )
    settings = flags.settings()
    check = AuditCheck(read_matrix(matrix, files.options(), complex=True), matrix.name, k)
    return run_and_report([check], settings, flags, line.obj, details=True)
