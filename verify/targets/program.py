"""An ``exec:`` target: a program in any language that keeps numbered objects and plays steps on them."""

import atexit
import heapq
import inspect
import itertools
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from verify.errors import CannotRunError
from verify.running import closing, guard, trouble
from verify.running.context import WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.targets import messages, stack_traces
from verify.targets.messages import ON_SIGNALS, Reply
from verify.targets.messages import Step as Step
from verify.targets.pipe import Pipe, lacks_code

_MOST_STEPS = 4096
_LEAST_GREETING_SECONDS = 10.0


class Program:
    """Called like a Python target: with ``(A, y)`` it solves, and otherwise it makes an object."""

    def __init__(self, target: str, directory: str, environment: Mapping[str, str] | None = None) -> None:
        self._target, self._environment = target, environment or {}
        # A worker on another machine has the program in its own folder.
        self._directory = Path(directory) if Path(directory).is_dir() else Path.cwd()
        self._numbers = 0
        self._free: list[int] = []
        #: The objects that are owed a ``close``, by their numbers.
        self._open: dict[int, _Opened] = {}
        self._last_params: Mapping[str, Any] = {}
        #: The forms of this program's dumps that look like failures in protocol 1.
        self._odd_dumps: set[object] = set()
        self._measures_whole_numbers = False
        #: The most steps in a request, how many the last one had, and whether one step alone has been late.
        self._most_steps, self._last_steps, self._hangs = _MOST_STEPS, 0, False
        greeting = self._start()
        self._protocol: int = greeting["protocol"]
        self.loops: tuple[str, ...] = tuple(greeting.get("loops", ()))
        self.methods: tuple[str, ...] = tuple(greeting["methods"])
        self.params: tuple[str, ...] = tuple(dict.fromkeys(greeting.get("params", ())))
        self.bits: int = greeting.get("bits", 64)
        each = inspect.Parameter
        leading = [each(name, each.POSITIONAL_OR_KEYWORD, default=None) for name in ("A", "y")]
        named = [
            each(name, each.KEYWORD_ONLY, default=None) for name in self.params if name not in ("A", "y")
        ]
        self.__signature__ = inspect.Signature(
            (leading if "solve" in self.methods else [each("_", each.VAR_POSITIONAL)]) + named
        )

    def __call__(self, *arguments: Any, **params: Any) -> Any:
        if arguments and "solve" not in self.methods:
            listed = ", ".join(self.methods) or "none"
            raise CannotRunError(f"{self._target} needs the method solve; its greeting lists: {listed}")
        made = self.reserve()
        steps = [self.new(made.number, params), *([(made.number, "solve", *arguments)] if arguments else [])]
        answer = self.play(steps)[-1]
        return _vector(answer) if arguments else made

    def another(self, environment: Mapping[str, str] | None = None) -> "Program":
        """The same command in a process of its own, with these further variables. ``close`` ends it."""
        return Program(self._target, str(self._directory), environment)

    def reserve(self) -> "Remote":
        """The lowest number not in use. It is free again once the result is dropped, so memory stays flat."""
        if len(self._free) == self._numbers and not self._pipe.running:  # It ended between two trials.
            self.close()
        if self._free:
            return Remote(self, heapq.heappop(self._free))
        self._numbers += 1
        return Remote(self, self._numbers - 1)

    def release(self, number: int) -> None:
        heapq.heappush(self._free, number)

    def new(self, number: int, offered: Mapping[str, Any]) -> Step:
        params = {name: offered[name] for name in self.params if name in offered}
        if "seed" in params:
            params["seed"] %= 2 ** (self.bits - 1)
        self._last_params = params
        return number, "new", params

    def play(self, steps: Iterable[Step], values: list[Any] | None = None) -> list[Any]:
        """One value for each step. They go into ``values`` as far as they get, if that is given.

        Raises ``TargetFailedError`` for the first that failed, and ``WorkerDiedError`` for a crash or a hang.
        """
        values = [] if values is None else values
        remaining = iter(steps)
        while part := list(itertools.islice(remaining, self._most_steps)):
            reply = self._played(part)
            for place, (sort, text) in sorted(reply.failures.items()):
                if self._protocol > 1 or not self._is_answer(part[place][1], reply.values[place]):
                    values += reply.values[:place]
                    raise self._failure(part[place][1], sort, text)
            values += reply.values
        return values

    def patiently(self, play: Callable[[], None], from_the_start: Callable[[], None]) -> None:
        """The time limit is for one call, so a request of many that is late is tried a step at a time.

        If no step is late alone, later requests are shorter. If one is, no request is tried twice again.
        """
        try:
            return play()
        except WorkerDiedError as death:
            if death.cause != death.HUNG or self._last_steps == 1 or self._hangs:
                raise
        usual, shorter, self._most_steps = self._most_steps, max(self._last_steps // 16, 1), 1
        try:
            from_the_start()
        except WorkerDiedError as death:
            self._hangs = death.cause == death.HUNG
            raise
        finally:
            self._most_steps = usual if self._hangs else shorter

    def call(self, made: "Remote", method: str, *arguments: Any) -> Any:
        if method == "recover" and self._measures_whole_numbers:
            arguments = tuple(map(_whole, arguments))
        (value,) = self.play([(made.number, method, *arguments)])
        if method == "measure":
            # A language with types gets y back as it gave it, however large its integers are.
            numbers = np.asarray(value, dtype=object).ravel().tolist()
            self._measures_whole_numbers = set(map(type, numbers)) == {int}
            if self._measures_whole_numbers and max(map(abs, numbers)) > 2**53:
                return value
        return _vector(value) if method in ON_SIGNALS else value

    def close(self) -> None:
        """End the process, once its objects are closed. A later step starts it again."""
        atexit.unregister(self.close)
        if self._pipe.running:
            with suppress(CannotRunError, WorkerDiedError):
                self.play([(number, "close") for number in self._open])
        self._pipe.close()

    def _start(self) -> dict[str, Any]:
        self._pipe: Pipe = Pipe(self._target, self._directory, self._environment)
        atexit.unregister(self.close)
        atexit.register(self.close)
        seconds = max(guard.state.timeout, _LEAST_GREETING_SECONDS)
        try:
            greeting: dict[str, Any] = self._pipe.receive(seconds, messages.greeting_fault)
        except WorkerDiedError as death:
            how = f"it {death.cause}"
            if death.cause == death.HUNG:
                how = (
                    f"none came in {seconds:g} s. It must write one line and flush it; --timeout waits longer"
                )
            raise CannotRunError(f"{self._target} gave no greeting: {how}", death.traceback) from None
        self._pipe.rest(seconds, 0)
        return greeting

    def _played(self, steps: Sequence[Step]) -> Reply:
        """The program is sent one ``close`` for each object if it has the method, whatever ``steps`` say."""
        if self._pipe.closed:
            self._open.clear()
        if {"new", "close"}.isdisjoint([step[1] for step in steps]):
            return self._exchange(steps)
        sent: list[Step] = []
        #: For each step that is no ``close``, by its place among those sent: its place in ``steps``.
        places: dict[int, int] = {}
        for place, step in enumerate(steps):
            if step[1] in ("new", "close") and step[0] in self._open:
                del self._open[step[0]]
                sent.append((step[0], "close"))
            if step[1] == "new" and "close" in self.methods:
                self._open[step[0]] = closing.later(_Opened(self, step[0]))
            if step[1] != "close":
                places[len(sent)] = place
                sent.append(step)
        given, reply = self._exchange(sent), Reply([None] * len(steps), {})
        for there, here in places.items():
            reply.values[here] = given.values[there]
        for there, (sort, text) in given.failures.items():
            if there in places:
                reply.failures[places[there]] = sort, text
                if sent[there][1] == "new":
                    self._open.pop(sent[there][0], None)
            elif sort == "unavailable":
                raise self._failure("close", sort, text)
            else:  # The answers have been given, so this is no fault in the guarantee.
                warnings.warn(f"close failed: {_headline(text)}", stacklevel=1)
        return reply

    def _exchange(self, steps: Sequence[Step]) -> Reply:
        if not steps:
            return Reply([], {})
        try:
            pieces = messages.request(self._protocol, steps, _plain)
        except (TypeError, ValueError) as error:
            raise CannotRunError(f"the protocol cannot carry this claim to {self._target}: {error}") from None
        with guard.untimed():
            if self._pipe.closed:
                self._start()
            self._last_steps, seconds = len(steps), guard.state.timeout
            fault = partial(messages.reply_fault, self._protocol, len(steps))
            calls = len(steps) + sum(len(step[2]) for step in steps if step[1] in self.loops)
            try:
                self._pipe.send(*pieces)
                message = self._pipe.receive(seconds, fault, calls)
                return messages.reply(self._protocol, message, partial(self._pipe.rest, seconds))
            except BaseException:  # After an interrupt, too, the next reply would not be the next request's.
                self._pipe.close()
                raise

    def _is_answer(self, method: str, value: dict[str, Any]) -> bool:
        """Protocol 1 writes a failure as a value, so a dump or a table of counts may look like one."""
        if method == "heavy":
            return all(type(count) in (int, float) for count in value.values())
        if method != "dumps" or "loads" not in self.methods:
            return False
        if _form(value) not in self._odd_dumps and not any(
            isinstance(text, str) and (sort != "error" or trouble.behind_text(text))
            for sort, text in value.items()
            if sort in messages.FAILURES and len(value) == 1
        ):
            # It is a dump if a new object loads it, and then dumps the like.
            spare = self.reserve()
            steps = [("new", self._last_params), ("loads", value), ("dumps",)]
            reply = self._played([(spare.number, *step) for step in steps])
            if set(reply.failures) == {2} and _form(reply.values[2]) == _form(value):
                self._odd_dumps.add(_form(value))
        return _form(value) in self._odd_dumps

    def _failure(self, method: str, sort: str, text: str) -> Exception:
        method = method.removesuffix("_many") if method in self.loops else method
        cause, traceback = f"raised an error in {method}", text[:8000]
        detail = f"{cause}: {_headline(text)}"
        if sort == "unavailable":
            return trouble.blame_server(f"it {detail}", traceback)
        if sort == "mistake":
            return CannotRunError(
                f"{self._target} cannot be called for {method}: {_headline(text)}", traceback
            )
        if missing := stack_traces.not_installed(text):
            return lacks_code(self._target, missing, traceback)
        if trouble.behind_text(text):
            return trouble.blame_machine(f"the code under test {detail}", traceback)
        return TargetFailedError(cause, detail, traceback)


@dataclass(eq=False)
class _Opened:
    """Closes an object that is still open when its trial ends. Unlike a ``Remote``, it holds no number."""

    program: Program
    number: int

    def close(self) -> None:
        if self.program._open.get(self.number) is self:
            self.program.play([(self.number, "close")])


class Remote:
    """One of a program's objects, with the methods that the greeting lists."""

    def __init__(self, program: Program, number: int) -> None:
        self._program, self.number = program, number

    def __getattr__(self, method: str) -> Any:
        if method.startswith("_") or method not in self._program.methods:
            raise AttributeError(f"the program's greeting lists no method {method!r}")
        return partial(self._program.call, self, method)

    def __del__(self) -> None:
        self._program.release(self.number)

    def __deepcopy__(self, _: object) -> "Remote":
        """The protocol has no copy, and the object itself is the only one sure to have its randomness."""
        return self

    def __copy__(self) -> "Remote":
        return self


def _headline(text: str) -> str:
    return (stack_traces.cause_line(text) if text.startswith("Traceback") else text.partition("\n")[0])[:300]


def _form(value: dict[str, Any]) -> object:
    return frozenset((name, type(item)) for name, item in value.items() if name in messages.FAILURES), len(
        value
    )


def _plain(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, Remote):
        return value.number
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(f"it has no form for {'complex numbers' if isinstance(value, complex) else 'operators'}")


def _vector(value: Any) -> Any:
    """A list of numbers as an array, with NaN for null. Anything else is left for the judge to refuse."""
    try:
        numeric = isinstance(value, list | np.ndarray) and np.asarray(value).dtype.kind in "iufO"
        return np.array(value, dtype=np.float64) if numeric else value
    except (TypeError, ValueError, OverflowError):
        return value


def _whole(y: Any) -> Any:
    if isinstance(y, np.ndarray) and (np.abs(y) <= 2**53).all() and (y == np.rint(y)).all():
        return y.astype(np.int64)
    return y
