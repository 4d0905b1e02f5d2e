"""Tells a function that is given data, as ``solve(A, y)`` is, from one that builds an object."""

import ast
import inspect
import json
import pickle
from collections.abc import Callable, Collection, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from verify.errors import CannotRunError
from verify.running.context import WorkerDiedError
from verify.running.local import LocalWorkers
from verify.running.outcome import TargetBrokenError
from verify.targets.target import Target

_SECONDS = 30.0


def takes_data(
    code: str | Callable[..., Any], directory: Path, offered: Collection[str], *, may_load: bool
) -> bool:
    """Whether its first two arguments must be given, and are none of the ``offered`` parameters.

    Where the target's file does not show that, it is loaded in a worker, if it ``may_load``.
    """
    needed = (
        _needed_in_file(target := Target.parse(code, directory))
        if isinstance(code, str)
        else _needed_by(code)
    )
    if needed is None and may_load:
        # A target that cannot be loaded is reported by its check.
        with (
            closing(LocalWorkers(1)) as workers,
            suppress(CannotRunError, TargetBrokenError, WorkerDiedError),
        ):
            job = pickle.dumps((_needed_once_loaded, (target,), _SECONDS))
            needed = json.loads(workers.submit(job).result()["value"])
    return needed is not None and len(needed) >= 2 and not any(name in offered for name in needed[:2])


def _needed_by(code: Callable[..., Any]) -> Sequence[str]:
    with suppress(TypeError, ValueError):  # Compiled code may state no signature.
        parameters = () if isinstance(code, type) else inspect.signature(code).parameters.values()
        return [
            each.name for each in parameters if each.kind < each.VAR_POSITIONAL and each.default is each.empty
        ]
    return ()


def _needed_in_file(target: Target) -> Sequence[str] | None:
    file, _, name = target.location.rpartition(":")
    if target.origin != "file":
        return None
    with suppress(OSError, SyntaxError, ValueError):
        for node in reversed(ast.parse(Path(target.directory, Path(file).expanduser()).read_bytes()).body):
            if isinstance(node, ast.ClassDef) and node.name == name:
                return ()
            if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and node.name == name:
                names = [each.arg for each in (*node.args.posonlyargs, *node.args.args)]
                return names[: len(names) - len(node.args.defaults)]
    return None


def _needed_once_loaded(target: Target) -> Sequence[str]:
    code: Any = target.load()
    if target.origin == "exec":
        return ("A", "y") if "solve" in code.methods and "measure" not in code.methods else ()
    return _needed_by(code)
