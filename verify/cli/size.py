"""The command that finds the smallest size."""

from typing import Annotated

from typer import Context, Option

from verify.cli.commands import TargetArgument
from verify.cli.options import ClaimFlags, FileFlags, RunFlags, count_flag
from verify.errors import InputError


def size(
    line: Context,
    target: TargetArgument,
    claim: ClaimFlags,
    files: FileFlags,
    flags: RunFlags,
    vary: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="The argument that sets the size. [default: a built-in's own; m for a decoder]",
        ),
    ] = None,
    max_size: Annotated[int | None, count_flag("The largest size to try.")] = None,
) -> int:
    """Find the smallest size that keeps a guarantee, against every adversary or on --signal."""
    from verify.claim_builder import build_claim, kind_stated
    from verify.cli.console import run_and_report
    from verify.sizing.check import SizeCheck
    from verify.suite.catalogue import scheme_named

    settings, said = flags.settings(), claim.statement(target, files)
    if said.options.get("adaptive"):
        raise InputError("--adaptive applies to check: a larger size only delays an adaptive attack")
    decoder = ":" in target and "m" in kind_stated(said)[1].input_shape
    if vary is None:
        vary = "m" if decoder else None if ":" in target else scheme_named(target).size_parameter
    if vary is None and ":" not in target:
        raise InputError(f"{target} has no size of its own to search. Name one of its arguments with --vary")
    if vary is None:
        raise InputError(f"name the argument that sets the size of {target} with --vary NAME, such as width")
    start = said.params.get(vary, said.options.get("m") if vary == "m" else None)
    if decoder and vary == "m" and start is None and "matrix" not in said.options:
        said = said.stating(m=1)  # A decoder's claim must state an m, which the search then replaces.
    check = SizeCheck(build_claim(said, profile=settings.profile), vary, start, max_size)
    return run_and_report([check], settings, flags, line.obj, details=True)
