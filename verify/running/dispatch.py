"""Sends jobs to workers, earlier checks first, unless the store already holds their replies."""

import asyncio
import heapq
import itertools
import json
import pickle
import uuid
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

from verify.running import worker
from verify.running.context import Stoppage, WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.running.progress import RESULT
from verify.running.store import Store, content_key
from verify.running.trouble import blame_server

Job = tuple[Callable[..., Any], tuple[Any, ...]]

# A target with randomness of its own may crash now and then, so one failure shows little.
_NEW_PROCESSES = 3


class Workers(Protocol):
    size: int

    def submit(self, job: bytes, owner: str = "") -> Future[dict[str, Any]]:
        """Run ``job`` in a process that has run the jobs of no other ``owner``."""

    def close(self) -> None: ...


@dataclass
class Output:
    """What one check's target printed and warned, and how long it took."""

    lines: int = 0
    first_line: str = ""
    warned: Counter[str] = field(default_factory=Counter)
    #: The time that workers spent, by the id of the result that it was for, or "" if for none alone.
    seconds: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))

    def summary(self) -> list[str]:
        printed = [f"printed {self.lines:,} lines, such as: {self.first_line}"] if self.lines else []
        return printed + [f"warned {count:,} times: {text}" for text, count in self.warned.most_common(5)]


@dataclass
class Lane:
    """How one check's jobs are sent."""

    priority: int
    #: Whose processes run them.
    owner: str = ""
    output: Output = field(default_factory=Output)
    #: A job that has shown the target to work, and that answers with a ``Stoppage`` if it no longer does.
    sign_of_life: Job | None = None
    #: Whether the target has been seen to fail in a used process and to work in a new one.
    spoils_processes: bool = False


class Dispatcher:
    def __init__(self, workers: Workers, store: Store | None, timeout: float) -> None:
        self._workers, self._store, self._timeout = workers, store, timeout
        # Two jobs a worker, so that the next one is always at hand.
        self._free = 2 * workers.size
        self.most_owners = max(workers.size, 2)
        self._waiting: list[tuple[int, int, asyncio.Future[None]]] = []
        self._arrivals = itertools.count()
        self._stored: set[bytes] = set()
        #: How many replies came from an earlier run.
        self.reused = 0
        #: Whether any reply came from code that is not ours.
        self.foreign = False

    async def drop_stale_replies(self, owner: str) -> None:
        """Empty the store if any code or data beneath its replies has changed."""
        if self._store is None:
            return
        stored = self._store.stamps()
        reply = await self._send((worker.environment, ([path for path in stored if path],)), owner)
        current = json.loads(reply["value"])
        if current != stored:
            self._store.clear()
        self._store.put(None, "", {**reply["files"], "": current[""]})

    async def call(
        self, lane: Lane, function: Callable[..., Any], arguments: tuple[Any, ...], apart: str = ""
    ) -> Any:
        if apart:
            lane = replace(lane, owner=f"apart/{apart}")
        await self._take_turn(lane.priority)
        try:
            reply = await self._recall_or_run(lane, (function, arguments))
        finally:
            # After the caller has resumed, so that its next job can outrank those of later checks.
            asyncio.get_running_loop().call_soon(self._pass_turn)
        output = lane.output
        output.lines += reply["printed"][0]
        output.first_line = output.first_line or reply["printed"][1]
        output.warned.update(reply["warned"])
        output.seconds[RESULT.get()] += reply.get("seconds", 0)
        self.foreign |= reply.get("foreign", False)
        return json.loads(reply["value"])

    async def watch(self, lane: Lane, function: Callable[..., Any], *arguments: Any) -> Stoppage:
        """Ask whether the target works. If it does, the same is asked again after every failure."""
        job = function, arguments
        stoppage = await self._ask(job, lane.owner) and await self._ask(job, uuid.uuid4().hex)
        if not stoppage:
            lane.sign_of_life = lane.sign_of_life or job
        return stoppage

    async def finish(self, lane: Lane) -> None:
        """The last word on a check's results: its target may have stopped since it spoiled a process."""
        if lane.sign_of_life and lane.spoils_processes:
            await self._require_life(lane.sign_of_life)

    async def _after_failure(self, lane: Lane) -> None:
        """A new process is slow to start, so a target that spoils its own gets only one more, at the end."""
        job = lane.sign_of_life
        if job and not lane.spoils_processes and await self._stoppage(job, lane.owner):
            await self._require_life(job)
            lane.spoils_processes = True

    async def _require_life(self, job: Job) -> None:
        for tries in itertools.count(1):
            if not (stoppage := await self._stoppage(job, uuid.uuid4().hex)):
                return
            if tries == _NEW_PROCESSES:
                told = f"it worked at first, and now on every input, even in a new process, it {stoppage[0]}"
                raise blame_server(told, stoppage[1])

    async def _stoppage(self, job: Job, owner: str) -> Stoppage:
        try:
            return await self._ask(job, owner)
        except WorkerDiedError as death:
            return death.cause, death.traceback

    async def _ask(self, job: Job, owner: str) -> Stoppage:
        stoppage: Stoppage = json.loads((await self._send(job, owner))["value"])
        return stoppage

    async def _run(self, lane: Lane, job: Job) -> dict[str, Any]:
        """A failure is neither stored nor told to the check until the target is seen to be still working."""
        try:
            reply = await self._send(job, lane.owner)
        except (TargetFailedError, WorkerDiedError):
            await self._after_failure(lane)
            raise
        if reply.get("failed"):
            await self._after_failure(lane)
        return reply

    async def _recall_or_run(self, lane: Lane, job: Job) -> dict[str, Any]:
        if self._store is None:
            return await self._run(lane, job)
        key = content_key((*job, self._timeout))
        if (stored := self._store.get(key)) is not None:
            self.reused += key not in self._stored
            return dict(json.loads(stored))
        reply = await self._run(lane, job)
        files = reply.pop("files")
        # Until the target has been seen to work, a failure may be its server's, and is not kept.
        doubtful = reply.get("failed") and reply["foreign"] and not lane.sign_of_life
        self._store.put(None if doubtful else key, json.dumps(reply), files)
        self._stored.add(key)
        return reply

    async def _send(self, job: Job, owner: str) -> dict[str, Any]:
        return await asyncio.wrap_future(self._workers.submit(pickle.dumps((*job, self._timeout)), owner))

    async def _take_turn(self, priority: int) -> None:
        if self._free:
            self._free -= 1
            return
        turn: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        heapq.heappush(self._waiting, (priority, next(self._arrivals), turn))
        try:
            await turn
        except asyncio.CancelledError:
            if not turn.cancelled():
                self._pass_turn()
            raise

    def _pass_turn(self) -> None:
        while self._waiting:
            turn = heapq.heappop(self._waiting)[2]
            if not turn.cancelled():
                turn.set_result(None)
                return
        self._free += 1
