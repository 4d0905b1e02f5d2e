"""Checks guarantees, plays lower-bound games, confirms proof steps and writes reports."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from verify.errors import InputError, Unavailable
from verify.judging import Grade, near
from verify.stream_kind import Mean, Moment, Question, StreamKind
from verify.user_kind import Kind

__all__ = [
    "Grade",
    "InputError",
    "Kind",
    "Mean",
    "Moment",
    "Question",
    "StreamKind",
    "Unavailable",
    "assert_holds",
    "check",
    "measure",
    "near",
    "streams",
]


def assert_holds(target: str | Callable[..., Any], guarantee: str | None = None, **options: Any) -> None:
    """Check one claim against every adversary, as ``sparsecheck check`` does.

    Parameters
    ----------
    target
        A class or function, a built-in scheme's name, ``"file.py:NAME"`` or ``"package.module:NAME"``.
    guarantee
        As ``--guarantee`` takes it. A built-in scheme has its own.
    **options
        The flags of ``sparsecheck check`` with underscores for hyphens, such as ``kind``, ``n``, ``k``,
        ``eps``, ``delta``, ``max_total``, ``seed`` and ``out``. ``params`` is a dict of what ``--param``
        gives; ``signal`` and ``matrix`` may be the data themselves. ``expect`` and ``skip`` take a glob or
        a list of them; a warning tells when a known finding is gone, or a glob matches nothing.

    Raises
    ------
    AssertionError
        Unless every result passes. The message tells what was found and how to replay it.
    InputError
        For an option that is unknown, missing or out of range.
    """
    __tracebackhide__ = True  # pytest then shows the caller's line
    from verify.namespaces import our_packages

    with our_packages():
        from verify.assertion import failure_message

        message = failure_message({"target": target, "guarantee": guarantee, **options})
    if message is not None:
        raise AssertionError(message)


def check(
    target: str | Callable[..., Any], guarantee: str | None = None, **options: Any
) -> list[dict[str, Any]]:
    """Check one claim as ``assert_holds`` does, and return the results whatever their verdicts.

    Each result is a dict with its ``id``, ``verdict``, ``expected`` verdict, ``summary``, ``claim`` and
    ``trials``; the measured ``rate`` between ``low`` and ``high``; and for a violation its ``cause``,
    ``smallest`` input, ``advice`` and the paths of its ``witness`` and ``script``. ``pandas.DataFrame`` takes
    the list as it is.
    """
    from verify.namespaces import our_packages

    with our_packages():
        from verify import notebook

        return notebook.check({"target": target, "guarantee": guarantee, **options})


def measure(
    target: str | Callable[..., Any] | Sequence[Any] | Mapping[str, Any],
    guarantee: str | None = None,
    **options: Any,
) -> list[dict[str, Any]]:
    """Measure curves, as ``sparsecheck measure`` does, and return the rows of ``measure.csv`` as dicts.

    ``pandas.DataFrame`` takes the list as it is, and a notebook shows it as a short table with figures. A
    warning tells of each gap. With ``out``, the files are written too.

    Parameters
    ----------
    target
        As ``assert_holds`` takes it; or a list of such targets, or a dict of them by label.
    guarantee
        It says what an error is. A built-in scheme among the targets lends its own to the others.
    **options
        Those of ``assert_holds``, ``points`` and ``only``. A number may be a range, as ``k=(1, 20)`` or
        ``params={"width": (64, 4096)}``.
    """
    from verify.namespaces import our_packages

    with our_packages():
        from verify import notebook

        return notebook.measure({"target": target, "guarantee": guarantee, **options})


def streams(
    kind: str | StreamKind, guarantee: str | None = None, *, family: str | None = None, **options: Any
) -> Any:
    """A Hypothesis strategy for the streams that are hard for a kind: your own, or a built-in one by name.

    Its examples are as those of ``adversaries.strategies.streams``. ``options`` state a claim as for
    ``assert_holds``, and ``family`` keeps to one family.
    """
    from verify.namespaces import our_packages

    with our_packages():
        from verify import strategy

        return strategy.streams({"kind": kind, "guarantee": guarantee, **options}, family)
