"""Runs checks side by side and gathers their results into a report."""

import asyncio
import platform
import time
import traceback
from collections import Counter
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from functools import cache, partial
from importlib.metadata import version
from typing import Any

from verify.errors import CannotRunError, InputError
from verify.results import RUN_FALSE_ALARM, SKIPPED_ON_REQUEST, Report, Result, Skipped
from verify.running import trouble
from verify.running.context import (
    TESTS_PER_CHECK,
    Check,
    Context,
    Settings,
    WorkerDiedError,
    selects,
)
from verify.running.dispatch import Dispatcher, Lane, Workers
from verify.running.expecting import as_asked, idle_globs
from verify.running.outcome import TargetBrokenError
from verify.running.stopping import Stop, stop_requests
from verify.running.store import Store

INTERRUPTED = "interrupted"

# Every run of up to this many checks uses one level, so that a result does not depend on its company.
_USUAL_CHECKS = 100
_LOOK_SECONDS = 0.1
_LIBRARIES = ("sparsecheck", "numpy", "scipy", "numba", "sympy", "python-flint")
_version = cache(version)

OnFinished = Callable[[Sequence[Result]], None]


@dataclass
class _Progress:
    check: Check
    lane: Lane
    context: Context | None = None
    results: Sequence[Result] | None = None


def select(checks: Sequence[Check], only: Sequence[str]) -> list[Check]:
    """The checks that can give a result which ``--only`` selects."""

    def wanted(check: Check, glob: str) -> bool:
        names = [check.id.partition("/")[0], check.id, f"{check.id}/"]
        names += [f"{check.id}/{part}" for part in getattr(check, "parts", tuple)()]
        head = glob.split("/")
        return any(fnmatchcase(name, glob) for name in names) or (
            len(head) > 2 and fnmatchcase(check.id, "/".join(head[:2]))
        )

    return [check for check in checks if not only or any(wanted(check, glob) for glob in only)]


def require_selection(checks: Sequence[Check], only: Sequence[str]) -> None:
    """Refuse a glob that no check can match, lest a slip of the pen make an empty pass."""
    for glob in only:
        if not select(checks, [glob]):
            ids = ", ".join(check.id for check in checks)
            raise InputError(f"--only {glob!r} matches no result; ids begin with one of: {ids}")


def require_results(report: Report, only: Sequence[str]) -> None:
    """Refuse a whole run in which a glob has matched nothing."""
    if report.run["partial"] or report.exit_status:
        return
    asked = [skip.id for skip in report.skipped if skip.reason == SKIPPED_ON_REQUEST]
    if asked and not report.results:
        raise InputError("--skip leaves nothing to check")
    for glob in only:
        if not any(selects(glob, each) for each in [*asked, *(result.id for result in report.results)]):
            skips = [
                f"{skip.id} is skipped: {skip.reason}" for skip in report.skipped if selects(glob, skip.id)
            ]
            reason = skips[0] if skips else "`sparsecheck list adversaries` names the families"
            raise InputError(f"--only {glob!r} matches no result; {reason}")


def run_checks(
    checks: Sequence[Check],
    settings: Settings,
    *,
    store: Store | None = None,
    on_finished: OnFinished = lambda results: None,
    workers: Workers | None = None,
) -> Report:
    """Run ``checks``. Ctrl-C ends the run early with a partial report; bad input raises ``InputError``."""
    repeated = [name for name, count in Counter(check.id for check in checks).items() if count > 1]
    if repeated:
        raise InputError(f"two checks are called {repeated[0]!r}; give each claim its own name")
    started, clock = datetime.now(UTC), time.monotonic()
    progress = [_Progress(check, Lane(place, _owner(check, settings))) for place, check in enumerate(checks)]
    with ExitStack() as stack:
        stop = stack.enter_context(stop_requests())
        if workers is None:
            workers = start_workers(settings)
            stack.callback(workers.close)
        dispatcher = Dispatcher(workers, store, settings.timeout)
        partial_reason = _run_to_end(_run_all(progress, settings, dispatcher, on_finished), stop)
    # Not all that a user's code depends on can be seen, so a run that has ended says nothing of the next.
    if store is not None and dispatcher.foreign and partial_reason != INTERRUPTED:
        store.clear()
    finished = [(entry, entry.context) for entry in progress if entry.context and entry.results is not None]
    results = [result for entry, _ in finished for result in entry.results or ()]
    skipped = [skip for _, context in finished for skip in sorted(context.skipped, key=lambda skip: skip.id)]
    skipped = list(dict.fromkeys(skipped))
    skipped += [Skipped(entry.check.id, partial_reason or "") for entry in progress if entry.results is None]
    cited = {result.witness for result in results}
    cited |= {result.finding.smallest_witness for result in results if result.finding}
    witnesses = {path: data for _, context in finished for path, data in context.witnesses.items()}
    whole = not settings.only and all(skip.reason != SKIPPED_ON_REQUEST for skip in skipped)
    return Report(
        run={
            "seed": settings.seed,
            "profile": settings.profile,
            "started": started.isoformat(timespec="seconds"),
            "seconds": round(time.monotonic() - clock, 2),
            "jobs": workers.size,
            "versions": {
                "python": platform.python_version(),
                **{name: _version(name) for name in _LIBRARIES},
            },
            "false_alarm": RUN_FALSE_ALARM,
            "partial": partial_reason,
            "reused_batches": dispatcher.reused,
            "output": {entry.check.id: lines for entry in progress if (lines := entry.lane.output.summary())},
            "worker_seconds": {
                result_id or entry.check.id: round(seconds, 3)
                for entry in progress
                for result_id, seconds in entry.lane.output.seconds.items()
            },
            **({} if partial_reason else idle_globs(settings, results, skipped)),
        },
        results=results,
        skipped=skipped,
        attachments={path: text for _, context in finished for path, text in context.attachments.items()},
        witnesses={path: data for path, data in witnesses.items() if path in cited or whole},
    )


def _owner(check: Check, settings: Settings) -> str:
    """Each claim of a project has its own processes, so that what it leaves there reaches no other."""
    name = check.id.partition("/")[2]
    return name if name in settings.claims else ""


def start_workers(settings: Settings) -> Workers:
    if settings.scheduler is not None:
        from verify.running.cluster import ClusterWorkers

        return ClusterWorkers(settings.scheduler)
    from verify.running.local import LocalWorkers, available_cores

    return LocalWorkers(settings.jobs or available_cores())


def _run_to_end(work: Coroutine[Any, Any, str | None], stop: Stop) -> str | None:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        pass
    else:  # A notebook or an async test already runs a loop in this thread.
        with ThreadPoolExecutor(1) as thread:
            running = thread.submit(_run_to_end, work, stop)
            try:
                while not running.done():  # On Windows no signal would interrupt one long wait.
                    wait([running], timeout=_LOOK_SECONDS)
            except BaseException:
                stop.ask()
                raise
            return running.result()
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:
        return runner.run(_unless_stopped(work, stop))


async def _unless_stopped(work: Coroutine[Any, Any, str | None], stop: Stop) -> str | None:
    task = asyncio.create_task(work)
    while stop.asked_at is None:
        await asyncio.wait([task], timeout=_LOOK_SECONDS)
        if task.done():
            return task.result()
    stop.heeded = True
    task.cancel()
    await asyncio.gather(task, return_exceptions=True)
    return INTERRUPTED


async def _run_all(
    progress: Sequence[_Progress], settings: Settings, dispatcher: Dispatcher, on_finished: OnFinished
) -> str | None:
    """Returns why the run ended early, if it did."""
    await dispatcher.drop_stale_replies(progress[0].lane.owner if progress else "")
    false_alarm = RUN_FALSE_ALARM / (TESTS_PER_CHECK * max(len(progress), _USUAL_CHECKS))

    # Few claims run at a time, since each keeps processes of its own.
    admission = asyncio.Semaphore(dispatcher.most_owners)
    admitted = {
        owner: asyncio.create_task(admission.acquire())
        for owner in dict.fromkeys(entry.lane.owner for entry in progress)
    }

    async def run_one(entry: _Progress) -> Sequence[Result]:
        await admitted[entry.lane.owner]
        entry.context = Context(
            check_id=entry.check.id,
            settings=settings.of_check(entry.check.id),
            false_alarm=false_alarm,
            submit=partial(dispatcher.call, entry.lane),
            watch=partial(dispatcher.watch, entry.lane),
        )
        entry.results = await _results(entry.check, entry.context, partial(dispatcher.finish, entry.lane))
        if all(each.results is not None for each in progress if each.lane.owner == entry.lane.owner):
            admission.release()
        on_finished(entry.results)
        return entry.results

    tasks = [asyncio.create_task(run_one(entry)) for entry in progress]
    try:
        for next_finished in asyncio.as_completed(tasks):
            results = await next_finished
            unfinished = any(entry.results is None for entry in progress)
            if settings.fail_fast and unfinished and any(r.wrong or r.verdict == "error" for r in results):
                return "stopped by --fail-fast"
    finally:
        for task in (*tasks, *admitted.values()):
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    return None


async def _results(check: Check, context: Context, finish: Callable[[], Awaitable[None]]) -> Sequence[Result]:
    if context.leaves_out(check.id):
        return []
    try:
        results = await check.run(context)
        await finish()
        if sum(result.evidence is not None for result in results) > TESTS_PER_CHECK:
            raise RuntimeError(f"more than {TESTS_PER_CHECK} tests would exceed the run's false-alarm rate")
        return as_asked(
            [each for each in results if each.verdict == "error" or context.wants(each.id)], context
        )
    except InputError:
        raise
    except (CannotRunError, TargetBrokenError) as error:
        summary, trace = error.message, error.target_traceback
    except WorkerDiedError as error:
        summary, trace = f"the code under test {error.cause}", error.traceback
    except Exception as error:
        summary, trace = f"{type(error).__name__}: {error}", "".join(traceback.format_exception(error))
        if trouble.behind_exception(error):
            summary = trouble.blame_machine(summary).message
    return [Result(id=f"{check.id}/run", verdict="error", summary=summary, traceback=trace)]
