"""What a kind says of one trial, so that a script can repeat it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Recipe:
    #: A function of ``verify.scripts.pieces``, and its input: numbers, text and bytes in lists and dicts.
    trial: Callable[..., tuple[float, str]]
    case: Any
    #: What the pieces read from ``CLAIM``.
    values: Mapping[str, Any] = field(default_factory=dict)
    #: A piece that the trial takes as its last argument.
    judge: Callable[..., Any] | None = None
    #: Further pieces that the trial takes, by keyword.
    helpers: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    #: The target whose dumps the trial loads, if a second script must write them in another process.
    writer: Any = None
    #: Pieces that take the place of others, by the others' names.
    instead: Mapping[str, Callable[..., Any]] = field(default_factory=dict)
    #: Whether the case holds part of what its seed drew, such as a matrix, and so goes with no other seed.
    tied_to_seed: bool = False
