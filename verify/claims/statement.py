"""A claim in a user's words, whether by flags, in pyproject.toml or in a test."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemes.vectors import Floats, SparseVector, real_array
from verify import user_kind
from verify.errors import InputError
from verify.inputs import ReadOptions, read_matrix, read_signal
from verify.stream_kind import StreamKind


@dataclass(frozen=True, kw_only=True)
class Statement:
    target: str | Callable[..., Any]
    guarantee: str | None = None
    kind: str | user_kind.Kind | StreamKind | None = None
    name: str | None = None
    #: The value of each option that was stated, by the option's name.
    options: Mapping[str, Any] = field(default_factory=dict)
    #: What ``--param`` gives.
    params: Mapping[str, Any] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    #: The folder that paths are relative to.
    directory: Path = field(default_factory=Path.cwd)

    @classmethod
    def of(cls, stated: Mapping[str, Any], directory: Path | None = None) -> "Statement":
        """Sort keywords into fields. None, and a switch that is off, leave an option unsaid."""
        if "target" not in stated:
            raise InputError("a claim needs a target, such as path/to/file.py:NAME")
        given = {name: value for name, value in stated.items() if value is not None and value is not False}
        own = {name: given.pop(name) for name in OWN_NAMES if name in given}
        reading = ReadOptions(**{name: str(stated[name]) for name in READING if stated.get(name) is not None})
        options = {name: value for name, value in given.items() if name not in READING}
        return cls(
            **{"target": stated["target"], **own},
            options=options,
            reading=reading,
            directory=directory or Path.cwd(),
        )

    def stating(self, **options: Any) -> "Statement":
        return dataclasses.replace(self, options={**self.options, **options})

    def file(self, name: str) -> Path | None:
        """The file that an option names; None if it holds the data itself."""
        value = self.options.get(name)
        return self.directory / value if isinstance(value, str | os.PathLike) else None

    def signal(self) -> SparseVector:
        if path := self.file("signal"):
            return read_signal(path, self.reading)
        given = self.options["signal"]
        return given if isinstance(given, SparseVector) else SparseVector.from_dense(self._array("signal", 1))

    def matrix(self, *, complex: bool = False) -> NDArray[Any]:
        if path := self.file("matrix"):
            return read_matrix(path, self.reading, complex=complex)
        if complex and isinstance(given := self.options["matrix"], np.ndarray) and given.dtype.kind == "c":
            real, imaginary = (self.stating(matrix=part).matrix() for part in (given.real, given.imag))
            return np.asarray(real + 1j * imaginary)
        return self._array("matrix", 2)

    def _array(self, name: str, dimensions: int) -> Floats:
        array = real_array(name, self.options[name])
        if array.ndim != dimensions or not array.size or not np.isfinite(array).all():
            raise InputError(
                f"{name} of shape {array.shape} must be a file or a finite {dimensions}-dimensional array"
            )
        return array


OWN_NAMES = ("target", "guarantee", "kind", "name", "params")
READING = tuple(each.name for each in dataclasses.fields(ReadOptions))
