"""Runs a command's checks while showing progress on a terminal, and plain lines anywhere else."""

import logging
import os
import shlex
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from verify.cli import INTERRUPTED
from verify.cli.options import RunFlags
from verify.recording import run_into
from verify.reporting.terminal import closing_lines, detail_lines, result_lines
from verify.results import Result
from verify.running import engine
from verify.running.context import Check, Settings
from verify.running.progress import LOG
from verify.text import count

DEFAULT_FOLDER = Path("reports/latest")
#: Without a terminal, the time between two lines of progress.
QUIET_SECONDS = 20.0

_STYLES = {
    "pass": "green",
    "expected": "green",
    "GONE": "bold green",
    "KNOWN": "yellow",
    "SKIPPED": "yellow",
    "UNMATCHED": "bold yellow",
    "VACUOUS": "bold yellow",
    "INCONCLUSIVE": "bold yellow",
    "PARTIAL": "bold yellow",
    "VIOLATED": "bold red",
    "UNEXPECTED": "bold red",
    "ERROR": "bold red",
}

Show = Callable[[Sequence[str]], None]


def run_and_report(
    checks: Sequence[Check],
    settings: Settings,
    flags: RunFlags,
    arguments: Sequence[str],
    *,
    details: bool = False,
) -> int:
    """Run the ``checks`` that ``--only`` selects, write the report, and return the exit status."""
    engine.require_selection(checks, settings.only)
    chosen = engine.select(checks, settings.only)
    folder = flags.out or DEFAULT_FOLDER
    with display(len(chosen)) as (show, advance):

        def finished(results: Sequence[Result]) -> None:
            if results:
                show([*result_lines(results, folder), *(detail_lines(results) if details else ())])
            advance()

        command = shlex.join(["sparsecheck", *arguments])
        report = run_into(folder, chosen, settings, command=command, fresh=flags.fresh, on_finished=finished)
    show(closing_lines(report, folder))
    return INTERRUPTED if report.run["partial"] == engine.INTERRUPTED else report.exit_status


@contextmanager
def display(total: int) -> Iterator[tuple[Show, Callable[[], None]]]:
    """A function that prints lines, and one that counts a finished check."""
    with _terminal(total) if sys.stdout.isatty() else _log(total) as shown:
        yield shown


class _Listener(logging.Handler):
    def __init__(self, heard: Callable[[str], None]) -> None:
        super().__init__()
        self._heard = heard

    def emit(self, record: logging.LogRecord) -> None:
        self._heard(record.getMessage())


@contextmanager
def _listening(heard: Callable[[str], None]) -> Iterator[None]:
    listener, level = _Listener(heard), LOG.level
    LOG.setLevel(logging.INFO)
    LOG.addHandler(listener)
    try:
        yield
    finally:
        LOG.removeHandler(listener)
        LOG.setLevel(level)


@contextmanager
def _log(total: int) -> Iterator[tuple[Show, Callable[[], None]]]:
    """A thread writes the lines of progress, so that nothing which the run does can hold them up."""
    started, ended = time.monotonic(), threading.Event()
    finished, latest = 0, ""

    def hear(text: str) -> None:
        nonlocal latest
        latest = text

    def advance() -> None:
        nonlocal finished, latest
        finished, latest = finished + 1, ""

    def beat() -> None:
        while not ended.wait(QUIET_SECONDS):
            minutes, seconds = divmod(round(time.monotonic() - started), 60)
            doing = "writing the report" if finished == total else latest
            told = f"working   {minutes}:{seconds:02}, {finished:,} of {count(total, 'check')} done"
            with suppress(OSError, ValueError):
                print(f"{told}; {doing}" if doing else told, file=sys.stderr, flush=True)

    threading.Thread(target=beat, daemon=True).start()
    try:
        with _listening(hear):
            yield print_lines, advance
    finally:
        ended.set()


@contextmanager
def _terminal(total: int) -> Iterator[tuple[Show, Callable[[], None]]]:
    from rich import progress
    from rich.table import Column
    from rich.text import Text

    columns = (
        progress.SpinnerColumn(),
        progress.BarColumn(8),
        progress.MofNCompleteColumn(),
        "checks",
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=Column(no_wrap=True, ratio=1)),
    )
    with progress.Progress(*columns, transient=True, refresh_per_second=4, expand=True) as bar:
        task = bar.add_task("", total=total)

        def show(lines: Sequence[str]) -> None:
            for line in lines:
                word, text = line.partition(" ")[0], Text(line)
                text.stylize(_STYLES.get(word, ""), 0, len(word))
                bar.console.print(text, soft_wrap=True)

        # Without the topic of the id, to leave room for the figures.
        with _listening(lambda text: bar.update(task, description=text.partition("/")[2])):
            yield show, lambda: bar.update(task, advance=1, description="")


def print_lines(lines: Sequence[str]) -> None:
    try:
        for line in lines:
            print(line, flush=True)
    except OSError:  # A closed pipe, as after `| head`, or a lost terminal must not cost the report.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
