"""Checks guarantees, plays lower-bound games, confirms proof steps and writes reports."""

from collections.abc import Callable
from typing import Any

from verify.errors import InputError, Unavailable
from verify.user_kind import Kind

__all__ = ["InputError", "Kind", "Unavailable", "assert_holds"]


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
