"""Calls a target's ``close()``, once for each object that has one, when the object is done with."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, TypeVar

from verify.errors import Unavailable
from verify.running import guard
from verify.running.context import WorkerDiedError

Built = TypeVar("Built")

#: For each open scope, the outermost first: the objects that it will close, by their ``id``.
_scopes: list[dict[int, Any]] = []
#: By class, whether its ``close`` can be called with no argument. Reading a signature is slow.
_takes_nothing: dict[type, bool] = {}


@contextmanager
def scope() -> Iterator[None]:
    """Closes, however it ends, what was given to :func:`later` within it. Each job and each trial is one."""
    _scopes.append({})
    try:
        yield
    finally:
        if left := _scopes.pop():
            with ExitStack() as stack:
                for built in left.values():
                    stack.callback(now, built)


def later(built: Built) -> Built:
    """Have ``built`` closed when the innermost scope ends."""
    if _scopes and guard.call(_closable, built) and not any(id(built) in each for each in _scopes):
        _scopes[-1][id(built)] = built
    return built


def now(built: Any) -> None:
    """Close ``built``, if it has a ``close()`` that takes no argument. No scope will close it again."""
    for each in _scopes:
        each.pop(id(built), None)
    guard.call(_close, built)


def _close(built: Any) -> None:
    try:
        if _closable(built):
            built.close()
    except (Unavailable, WorkerDiedError):
        raise
    except Exception as error:  # The answers have been given, so this is no fault in the guarantee.
        warnings.warn(f"close() raised {type(error).__name__}: {error}", stacklevel=1)


def _closable(built: Any) -> bool:
    try:
        method = built.close
    except Exception:  # A __getattr__ may raise anything.
        return False
    if (known := _takes_nothing.get(type(built))) is None:
        known = _takes_nothing[type(built)] = callable(method) and _needs_no_argument(method)
    return known


def _needs_no_argument(method: Any) -> bool:
    try:
        inspect.signature(method).bind()
    except TypeError:
        return False
    except ValueError:  # compiled code that states no signature
        pass
    return True
