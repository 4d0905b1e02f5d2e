"""Sends jobs to workers, earlier checks first, unless the store already holds their replies."""

import asyncio
import heapq
import itertools
import json
import pickle
from collections import Counter, defaultdict
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, Protocol

from verify.running import worker
from verify.running.progress import RESULT
from verify.running.store import Store, content_key


class Workers(Protocol):
    size: int

    def submit(self, job: bytes) -> Future[dict[str, Any]]: ...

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


class Dispatcher:
    def __init__(self, workers: Workers, store: Store | None, timeout: float) -> None:
        self._workers, self._store, self._timeout = workers, store, timeout
        # Two jobs a worker, so that the next one is always at hand.
        self._free = 2 * workers.size
        self._waiting: list[tuple[int, int, asyncio.Future[None]]] = []
        self._arrivals = itertools.count()
        self._stored: set[bytes] = set()
        #: How many replies came from an earlier run.
        self.reused = 0

    async def drop_stale_replies(self) -> None:
        """Empty the store if any code or data beneath its replies has changed."""
        if self._store is None:
            return
        stored = self._store.stamps()
        reply = await self._send(worker.environment, ([path for path in stored if path],))
        current = json.loads(reply["value"])
        if current != stored:
            self._store.clear()
        self._store.put(None, "", {**reply["files"], "": current[""]})

    async def call(
        self, priority: int, output: Output, function: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Any:
        await self._take_turn(priority)
        try:
            reply = await self._recall_or_run(function, arguments)
        finally:
            # After the caller has resumed, so that its next job can outrank those of later checks.
            asyncio.get_running_loop().call_soon(self._pass_turn)
        output.lines += reply["printed"][0]
        output.first_line = output.first_line or reply["printed"][1]
        output.warned.update(reply["warned"])
        output.seconds[RESULT.get()] += reply.get("seconds", 0)
        return json.loads(reply["value"])

    async def _recall_or_run(
        self, function: Callable[..., Any], arguments: tuple[Any, ...]
    ) -> dict[str, Any]:
        if self._store is None:
            return await self._send(function, arguments)
        key = content_key((function, arguments, self._timeout))
        if (stored := self._store.get(key)) is not None:
            self.reused += key not in self._stored
            return dict(json.loads(stored))
        reply = await self._send(function, arguments)
        files = reply.pop("files")
        self._store.put(key, json.dumps(reply), files)
        self._stored.add(key)
        return reply

    async def _send(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> dict[str, Any]:
        job = pickle.dumps((function, arguments, self._timeout))
        return await asyncio.wrap_future(self._workers.submit(job))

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
