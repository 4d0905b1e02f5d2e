"""An ``exec:`` target: a program in any language that keeps numbered objects and plays steps on them."""

import atexit
import heapq
import inspect
import itertools
import json
import keyword
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from verify.errors import CannotRunError
from verify.running import guard, trouble, worker
from verify.running.context import WorkerDiedError
from verify.running.outcome import TargetFailedError
from verify.targets.pipe import Pipe

PROTOCOL = 1
#: ``(object, method, arguments…)``
Step = Sequence[Any]

_MOST_STEPS = 4096
_LEAST_GREETING_SECONDS = 10.0
_LEAST_BITS = 16
_GIVE_VECTORS = ("measure", "recover", "solve")


class Program:
    """Called like a Python target: with ``(A, y)`` it solves, and otherwise it makes an object."""

    def __init__(self, target: str, directory: str) -> None:
        self._target = target
        # A worker on another machine has the program in its own folder.
        self._directory = Path(directory) if Path(directory).is_dir() else Path.cwd()
        self._numbers = 0
        self._free: list[int] = []
        self._measures_whole_numbers = False
        #: The most steps in a request, how many the last one had, and whether one step alone has been late.
        self._most_steps, self._last_steps, self._hangs = _MOST_STEPS, 0, False
        greeting = self._start()
        atexit.register(self.close)
        self.methods: tuple[str, ...] = tuple(greeting["methods"])
        self.params: tuple[str, ...] = tuple(dict.fromkeys(greeting.get("params", ())))
        self.bits: int = min(greeting.get("bits", 64), 64)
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
        return number, "new", params

    def play(self, steps: Iterable[Step], values: list[Any] | None = None) -> list[Any]:
        """One value for each step. They go into ``values`` as far as they get, if that is given.

        Raises ``TargetFailedError`` for the first that failed, and ``WorkerDiedError`` for a crash or a hang.
        """
        values = [] if values is None else values
        remaining = iter(steps)
        with guard.untimed():
            while part := list(itertools.islice(remaining, self._most_steps)):
                if self._pipe.closed:
                    self._start()
                self._pipe.send(self._encoded(part))
                self._last_steps = len(part)
                reply = self._pipe.receive(guard.state.timeout, partial(_reply_fault, len(part)))
                if dict in set(map(type, reply)):
                    for step, value in zip(part, reply, strict=True):
                        _require_success(step[1], value)
                        values.append(value)
                else:
                    values += reply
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
        return _vector(value) if method in _GIVE_VECTORS else value

    def close(self) -> None:
        self._pipe.close()

    def _start(self) -> dict[str, Any]:
        self._pipe: Pipe = Pipe(self._target, self._directory)
        seconds = max(guard.state.timeout, _LEAST_GREETING_SECONDS)
        try:
            greeting: dict[str, Any] = self._pipe.receive(seconds, _greeting_fault)
        except WorkerDiedError as death:
            how = f"it {death.cause}"
            if death.cause == death.HUNG:
                how = (
                    f"none came in {seconds:g} s. It must write one line and flush it; --timeout waits longer"
                )
            raise CannotRunError(f"{self._target} gave no greeting: {how}", death.traceback) from None
        worker.note_files(self._pipe.libraries())
        return greeting

    def _encoded(self, steps: Sequence[Step]) -> bytes:
        try:
            text = json.dumps(steps, default=_plain, allow_nan=False, check_circular=False)
        except (TypeError, ValueError) as error:
            raise CannotRunError(f"the protocol cannot carry this claim to {self._target}: {error}") from None
        return f"{text}\n".encode()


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


def _require_success(method: str, value: Any) -> None:
    if not isinstance(value, dict) or "error" not in value:
        return
    text = str(value["error"]).strip()
    cause = f"raised an error in {method}"
    detail = f"{cause}: {text.partition(chr(10))[0][:300]}"
    if trouble.behind_text(text):
        raise trouble.blame_machine(f"the code under test {detail}", text[:8000])
    raise TargetFailedError(cause, detail, text[:8000])


def _greeting_fault(greeting: Any) -> str:
    def names(value: Any) -> bool:
        return isinstance(value, list) and all(isinstance(name, str) for name in value)

    if not isinstance(greeting, dict) or "protocol" not in greeting:
        return 'must begin with a greeting such as {"protocol": 1, "methods": […], "params": […]}, and wrote'
    if greeting["protocol"] != PROTOCOL:
        return f"greets with another protocol than {PROTOCOL}, the one that this sparsecheck speaks"
    params, bits = greeting.get("params", []), greeting.get("bits", 64)
    if not names(greeting.get("methods")) or not names(params):
        return 'must greet with "methods" and "params" as lists of names'
    if not all(name.isidentifier() and not keyword.iskeyword(name) for name in params):
        return 'greets with a name in "params" that Python could not use'
    if type(bits) is not int or bits < _LEAST_BITS:
        return f'must greet with "bits" as a whole number of at least {_LEAST_BITS}'
    return ""


def _reply_fault(steps: int, reply: Any) -> str:
    if not isinstance(reply, list):
        return "wrote a line that is not a list of values (print to standard error)"
    return "" if len(reply) == steps else f"must give one value a step, and gave {len(reply)} for {steps}"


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
        numeric = isinstance(value, list) and np.asarray(value).dtype.kind in "iufO"
        return np.array(value, dtype=np.float64) if numeric else value
    except (TypeError, ValueError, OverflowError):
        return value


def _whole(y: Any) -> Any:
    if isinstance(y, np.ndarray) and (np.abs(y) <= 2**53).all() and (y == np.rint(y)).all():
        return y.astype(np.int64)
    return y
