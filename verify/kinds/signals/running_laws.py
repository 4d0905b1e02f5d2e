"""Runs the laws that scripts are made of inside the engine, so that each is written once."""

from collections.abc import Callable, Mapping
from types import FunctionType
from typing import Any

import numpy as np

from schemes import vectors
from verify.running.outcome import TargetFailedError
from verify.scripts.pieces import laws


def fault_in(law: Callable[..., Any], case: Any, seed: int, names: Mapping[str, Any]) -> str:
    """What ``law`` finds wrong with the case, when ``names`` stand for a script's ways to the target."""
    scope = dict(vars(laws))
    for name, piece in vars(laws).items():
        if isinstance(piece, FunctionType) and piece.__module__ == laws.__name__:
            scope[name] = FunctionType(piece.__code__, scope, name, piece.__defaults__)
    scope.update(names, tried=_tried, norm=_norm)
    failed, told = scope[law.__name__](case, seed)
    return str(told) if failed else ""


def _tried(function: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """Only the target's failure is caught, and never trouble with the machine."""
    try:
        return function(*arguments), ""
    except TargetFailedError as failure:
        return None, failure.detail


def _norm(vector: Any) -> float:
    return vectors.norm(np.asarray(vector), 2)
