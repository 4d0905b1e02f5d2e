"""What a run says while it works. No result depends on it.

It goes through ``logging``: the command shows it, and a program that calls the library may.
"""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from verify.text import duration, line

#: Each record says what one check is doing now.
LOG = logging.getLogger("sparsecheck.progress")

#: The id of the result for which jobs are being sent, so that their time can be put down to it.
RESULT: ContextVar[str] = ContextVar("result", default="")

_LONG_SECONDS = 60


@contextmanager
def working_on(result_id: str) -> Iterator[None]:
    token = RESULT.set(result_id)
    try:
        yield
    finally:
        RESULT.reset(token)


def workers(jobs: int | None) -> int:
    """How many jobs run side by side, as far as a check can know."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return jobs or cores


def tell(check_id: str, doing: str, done: int, total: int) -> None:
    told = f"{doing}, {done:,} of {total:,}" if total else doing
    LOG.info("%s", line(f"{check_id}: {told}"))


def foretell(check_id: str, worker_seconds: float, jobs: int | None, shortened_by: str) -> None:
    seconds = worker_seconds / workers(jobs)
    told = f"note: {check_id} will take about {duration(seconds)}."
    if shortened_by:
        told += f" It is shortened by {shortened_by}."
    level = logging.WARNING if seconds > _LONG_SECONDS else logging.DEBUG
    logging.getLogger("sparsecheck").log(level, "%s", line(told), extra={"seconds": seconds})
