"""What a check is, and what the engine hands it."""

import hashlib
import re
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import Any, Protocol

from schemes.validation import ParameterError, require_choice, require_int, require_real
from verify.counts import as_count
from verify.results import SKIPPED_ON_REQUEST, Result, Skipped
from verify.running.progress import foretell, tell

PROFILES = ("quick", "ci", "deep")
WITNESS_FORMAT = 2

#: How many statistical verdicts one check may give. Each takes an equal share of the false alarms.
TESTS_PER_CHECK = 100


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that hold for a whole run."""

    seed: int = 0
    profile: str = "quick"
    #: The most trials that one sequential test may take; None leaves it to δ and the profile.
    trials: int | None = None
    #: Seconds for one call of a target.
    timeout: float = 30.0
    only: tuple[str, ...] = ()
    #: Globs of known findings, and of results to leave out.
    expect: Sequence[str] = ()
    skip: Sequence[str] = ()
    strict: bool = False
    #: By a claim's name, its own ``expect``, ``skip`` and ``strict``, which add to the run's.
    claims: Mapping[str, "Settings"] = field(default_factory=dict)
    fail_fast: bool = False
    #: Worker processes; None means one for each core.
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        for name in ("seed", "trials", "jobs"):
            object.__setattr__(self, name, as_count(getattr(self, name)))
        require_int("seed", self.seed, low=0)
        require_choice("profile", self.profile, PROFILES)
        require_real("timeout", self.timeout, high=1e6)
        for name in ("trials", "jobs"):
            if getattr(self, name) is not None:
                require_int(name, getattr(self, name))
        if not isinstance(self.strict, bool):
            raise ParameterError(f"strict={self.strict!r} must be true or false")
        for name in ("expect", "skip"):
            given = getattr(self, name)
            globs = [given] if isinstance(given, str) else given
            if not isinstance(globs, list | tuple) or not all(
                glob and isinstance(glob, str) for glob in globs
            ):
                raise ParameterError(
                    f"{name}={given!r} must be a glob, such as 'guarantee/*/scale', or a list of them"
                )
            object.__setattr__(self, name, tuple(dict.fromkeys(globs)))

    def adding(self, more: "Settings") -> "Settings":
        """With the ``expect``, ``skip`` and ``strict`` of both."""
        return replace(
            self,
            expect=(*self.expect, *more.expect),
            skip=(*self.skip, *more.skip),
            strict=self.strict or more.strict,
        )

    def of_check(self, check_id: str) -> "Settings":
        own = self.claims.get(check_id.partition("/")[2])
        return self.adding(own) if own else self


class WorkerDiedError(Exception):
    """The process that ran a job aborted or hung."""

    HUNG = "hung past the time limit for one call"

    def __init__(self, cause: str, traceback: str = "", signal: str = "") -> None:
        super().__init__(cause, traceback, signal)
        self.cause, self.traceback = cause, traceback
        #: The name of the signal that ended it, if that is one which may have come from outside.
        self.signal = signal


#: How a target fails on every input, and a traceback; None if it does not.
Stoppage = Sequence[str] | None


async def _unwatched(*job: object) -> Stoppage:
    return None


@dataclass(kw_only=True)
class Context:
    """A check's way to workers, seeds and the report."""

    check_id: str
    settings: Settings
    #: The false-alarm level of each of this check's statistical tests.
    false_alarm: float
    submit: Callable[..., Awaitable[Any]]
    #: Like ``call``, for a function that gives a ``Stoppage``. If it gives none, it is called again whenever
    #: the target fails, and the check ends in ``error`` once even a new process gives one.
    watch: Callable[..., Awaitable[Stoppage]] = _unwatched
    skipped: list[Skipped] = field(default_factory=list)
    witnesses: dict[str, Mapping[str, Any]] = field(default_factory=dict)
    #: The text of the files that stand beside witnesses, by path.
    attachments: dict[str, str] = field(default_factory=dict)

    @property
    def profile(self) -> str:
        return self.settings.profile

    async def call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Run a pure module-level function on a worker, or recall its result from the store.

        Arguments are dataclasses, containers, arrays, module-level functions and partials of them. The
        result makes a round trip through JSON. Raises :class:`WorkerDiedError` if the process dies.
        """
        return await self.submit(function, arguments)

    async def call_apart(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Like ``call``, for a job that may spoil its process. Only this check's other such jobs share it."""
        return await self.submit(function, arguments, apart=self.check_id)

    def progress(self, doing: str, done: int = 0, total: int = 0) -> None:
        """Say what the check is busy with, as in ``progress("keys added", 10**6, 10**8)``. It is cheap."""
        tell(self.check_id, doing, done, total)

    def forecast(self, worker_seconds: float, shortened_by: str = "") -> None:
        """Say how long one worker would need for the check. The user is told if that is long.

        ``shortened_by`` ends the sentence "It is shortened by", as "a smaller --capacity" does.
        """
        foretell(self.check_id, worker_seconds, self.settings.jobs, shortened_by)

    def seed(self, *labels: object) -> int:
        """A seed that depends only on the run's seed, the check's id and ``labels``."""
        return derive_seed(self.settings.seed, self.check_id, *labels)

    def wants(self, result_id: str) -> bool:
        """Whether ``--only`` selects this result and ``--skip`` spares it."""
        selected = not self.settings.only or any(selects(glob, result_id) for glob in self.settings.only)
        return selected and not self.leaves_out(result_id)

    def leaves_out(self, result_id: str) -> bool:
        """Whether ``--skip`` names this result, which is then listed."""
        if named := any(names(glob, result_id) for glob in self.settings.skip):
            self.skipped.append(Skipped(result_id, SKIPPED_ON_REQUEST))
        return named

    def skip(self, result_id: str, reason: str) -> None:
        if self.wants(result_id):
            self.skipped.append(Skipped(result_id, reason))

    def witness(self, name: str, witness_type: str, data: Mapping[str, Any]) -> str:
        """Keep JSON ``data`` as a witness and return its path. ``witness_type`` selects how it replays."""
        path = f"witnesses/{slug(name)}.json"
        self.witnesses[path] = {"format": WITNESS_FORMAT, "type": witness_type, **data}
        return path


class Check(Protocol):
    """A picklable description of work. It decides; whatever takes time goes through ``context.call``."""

    @property
    def id(self) -> str:
        """``topic/subject``, with which the ids of its results begin."""

    async def run(self, context: Context) -> Sequence[Result]: ...


def selects(glob: str, result_id: str) -> bool:
    """Whether ``glob`` matches an id, or a leading part of it."""
    parts = result_id.split("/")
    return any(fnmatchcase("/".join(parts[:count]), glob) for count in range(1, len(parts) + 1))


def names(glob: str, result_id: str) -> bool:
    """Whether ``glob`` selects an id or its end, as ``scale`` does ``guarantee/mine/scale``."""
    parts = result_id.split("/")
    return any(selects(glob, "/".join(parts[start:])) for start in (0, *range(2, len(parts))))


def derive_seed(*labels: object) -> int:
    """A 63-bit seed that is a fixed function of ``labels``."""
    digest = hashlib.blake2b("\0".join(map(str, labels)).encode(errors="backslashreplace"), digest_size=8)
    return int.from_bytes(digest.digest()) >> 1


def slug(text: str) -> str:
    """``text`` with only characters that are safe in an id, a file name and a shell."""
    return re.sub(r"[^\w.+=-]+", "-", text).strip("-.")[:150] or "unnamed"
