"""Workers on a Dask cluster. Each one runs its jobs in local worker processes of its own."""

import asyncio
import logging
import threading
import time
import uuid
from collections import Counter
from concurrent.futures import Future, InvalidStateError, ThreadPoolExecutor
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from verify.errors import InputError
from verify.running.local import LocalWorkers, Reply
from verify.running.trouble import blame_machine

_CONNECT_SECONDS = 5
#: How long a run waits for a silent scheduler, or for a worker after the last one has gone.
_PATIENCE_SECONDS = 30
_CLIENT_LOG = "distributed.client"

_pools: dict[str, LocalWorkers] = {}
_busy: Counter[str] = Counter()
_lock = threading.Lock()


class ClusterWorkers:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask: install sparsecheck with its extra [cluster]") from None
        self._name = f"scheduler={address!r}"
        try:
            # In a thread of its own, as this one may be running a notebook's event loop.
            with ThreadPoolExecutor(1) as thread:
                theirs = thread.submit(asyncio.run, _scheduler_version(address)).result()
            _require_version(self._name, "distributed", theirs)
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except InputError:
            raise
        except (OSError, ValueError) as error:
            raise InputError(f"{self._name} cannot be reached: {str(error) or 'no answer'}") from None
        try:
            self._require_workers()
        except InputError:
            self._client.close()
            raise
        self.size: int = sum(self._client.nthreads().values())
        self._run = uuid.uuid4().hex
        self._executor = self._client.get_executor(pure=False)
        self._pending: set[Future[Reply]] = set()
        self._loss: InputError | None = None
        self._closed = threading.Event()
        logging.getLogger(_CLIENT_LOG).addFilter(_unheard)
        threading.Thread(target=self._watch, daemon=True).start()

    def _require_workers(self) -> None:
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise InputError(f"{self._name} has no workers; start one with `dask worker`") from None
        versions: Any = self._client.get_versions()
        for name, found in versions["workers"].items():
            _require_version(f"worker {name}", "distributed", found["packages"]["distributed"])
        for name, theirs in self._client.run(version, "sparsecheck", on_error="return").items():
            _require_version(f"worker {name}", "sparsecheck", theirs)

    def submit(self, job: bytes, owner: str = "") -> Future[Reply]:
        from distributed import KilledWorker

        reply: Future[Reply] = Future()
        self._pending.add(reply)
        reply.add_done_callback(self._pending.discard)

        def relay(done: Future[Reply]) -> None:
            with suppress(InvalidStateError):
                if done.cancelled():  # which is how Dask tells of a lost connection
                    self._give_up("has gone")
                elif (error := done.exception()) is None:
                    reply.set_result(done.result())
                elif isinstance(error, KilledWorker):
                    reply.set_exception(blame_machine("the cluster lost every worker that tried one job"))
                else:
                    reply.set_exception(error)

        if self._loss is None and self._client.status == "running":
            self._executor.submit(_execute, self._run, job, owner).add_done_callback(relay)
        else:
            self._give_up("has gone")
        return reply

    def close(self) -> None:
        self._closed.set()
        with suppress(OSError):
            if self._loss is None:
                self._client.run(_release, self._run, on_error="ignore", callback_timeout=_PATIENCE_SECONDS)
        with suppress(OSError):
            self._client.close()
        logging.getLogger(_CLIENT_LOG).removeFilter(_unheard)

    def _watch(self) -> None:
        empty_since = None
        while not self._closed.wait(1) and self._loss is None:
            try:
                workers = self._client.nthreads(callback_timeout=_PATIENCE_SECONDS)
            except Exception:  # A closing client raises many sorts.
                self._give_up("has gone")
                return
            if workers:
                empty_since = None
            elif empty_since is None:
                empty_since = time.monotonic()
                logging.getLogger("sparsecheck").warning(
                    f"sparsecheck: {self._name} has no workers left; waiting {_PATIENCE_SECONDS} s for one"
                )
            elif time.monotonic() > empty_since + _PATIENCE_SECONDS:
                self._give_up("has lost its last worker")

    def _give_up(self, what: str) -> None:
        self._loss = self._loss or InputError(
            f"{self._name} {what}; start it again and repeat the command, which resumes"
        )
        for reply in list(self._pending):
            with suppress(InvalidStateError):
                reply.set_exception(self._loss)


def _unheard(record: logging.LogRecord) -> bool:
    """The client logs a lost scheduler with tracebacks, and the run tells of it in one line."""
    return False


async def _scheduler_version(address: str) -> str:
    """Asked without a client, which cannot even connect to a scheduler of a distant version."""
    from distributed import Security, rpc

    security = Security().get_connection_args("client")
    async with rpc(address, timeout=_CONNECT_SECONDS, connection_args=security) as scheduler:
        found = await asyncio.wait_for(scheduler.versions(), 2 * _CONNECT_SECONDS)
    return str(found["packages"]["distributed"])


def _require_version(who: str, package: str, theirs: object) -> None:
    if theirs != (ours := version(package)):
        found = f"version {theirs}" if isinstance(theirs, str) else "no version"
        named = "Dask" if package == "distributed" else package
        raise InputError(
            f"{who} has {found} of {named}, and this machine has {ours}; install the same on both"
        )


def _execute(run: str, job: bytes, owner: str) -> Reply:
    from distributed import get_worker

    with _lock:
        if run not in _pools:
            # A run gets fresh processes, so that it never meets modules that an earlier one imported.
            for idle in [other for other in _pools if not _busy[other]]:
                _pools.pop(idle).close()
            _pools[run] = LocalWorkers(get_worker().state.nthreads)
        reply = _pools[run].submit(job, owner)
        _busy[run] += 1
    try:
        return reply.result()
    finally:
        with _lock:
            _busy[run] -= 1


def _release(run: str) -> None:
    with _lock:
        if run in _pools:
            _pools.pop(run).close()
