"""What every sketch shares, whatever its arithmetic: measurements add up as their inputs do."""

import copy
import functools
import sys
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Self, TypeVar, cast

from numpy.typing import NDArray

from schemes.validation import ParameterError, require_int

#: Code in these packages builds sketches as parts, or to study them, and accounts for their size itself.
_OWN_PACKAGES = ("schemes", "verify")
_Constructor = TypeVar("_Constructor", bound=Callable[..., None])


class CompressionWarning(UserWarning):
    """A sketch takes at least as many measurements as its signal has entries, and so saves nothing."""


def warning_of_size(build: _Constructor) -> _Constructor:
    """For the constructor of a sketch with ``n`` and ``m``."""

    @functools.wraps(build)
    def checked(sketch: Any, *arguments: Any, **keywords: Any) -> None:
        build(sketch, *arguments, **keywords)
        if sys._getframe(1).f_globals.get("__name__", "").partition(".")[0] in _OWN_PACKAGES:
            return
        n, m = getattr(sketch, "n", None), getattr(sketch, "m", None)
        if n and m and m >= n:
            warnings.warn(
                f"this {type(sketch).__name__} takes m={m:,} measurements of a signal of length n={n:,}, "
                "so it saves nothing. Keep the signal itself, or ask for a weaker guarantee",
                CompressionWarning,
                stacklevel=2,
            )

    return cast(_Constructor, checked)


class Configured(ABC):
    def __init_subclass__(cls) -> None:
        if "__init__" in vars(cls) and cls.__module__.startswith("schemes."):
            cls.__init__ = warning_of_size(cls.__init__)  # type: ignore[method-assign]

    @property
    @abstractmethod
    def settings(self) -> Mapping[str, object]:
        """Everything that fixes the matrix, the seed included."""

    def __repr__(self) -> str:
        settings = " ".join(f"{name}={value!r}" for name, value in self.settings.items())
        return f"<{type(self).__name__} {settings}>"


class Mergeable(Configured):
    """The measurements of a changing input. They combine only with others of the same matrix."""

    @abstractmethod
    def _absorb(self, other: Self, sign: int) -> None:
        """Add ``sign`` times the measurements of ``other``, which has the same matrix."""

    def merge(self, other: Self) -> None:
        """Add the other's input to this one."""
        self._absorb(self._matching(other), 1)

    def subtract(self, other: Self) -> None:
        """Subtract the other's input from this one."""
        self._absorb(self._matching(other), -1)

    def __add__(self, other: Self) -> Self:
        total = copy.deepcopy(self)
        total.merge(other)
        return total

    def __sub__(self, other: Self) -> Self:
        difference = copy.deepcopy(self)
        difference.subtract(other)
        return difference

    def _matching(self, other: Self) -> Self:
        if type(other) is not type(self):
            raise ParameterError(f"cannot combine a {type(self).__name__} with a {type(other).__name__}")
        mine, theirs = self.settings, other.settings
        if mine != theirs:
            cause = ", ".join(
                f"{name}={mine[name]!r} against {name}={theirs[name]!r}"
                for name in mine
                if name in theirs and mine[name] != theirs[name]
            )
            raise ParameterError(f"cannot combine sketches with different matrices: {cause}")
        return other


class Sketch(Configured):
    """An ``m`` by ``n`` matrix that its settings fix. It holds no data: ``measure`` returns y = Ax."""

    n: int
    m: int

    @abstractmethod
    def measure(self, x: Any) -> NDArray[Any]:
        """y = Ax, where x is an array, a SparseVector, ``{index: value}`` or a SciPy sparse vector."""

    def stream(self, x: Any = None) -> "RunningSketch":
        """The measurements of ``x``, or of zero, in a form that takes updates and merges."""
        return RunningSketch(self, self.measure({} if x is None else x))

    def _require_measurements(self, y: NDArray[Any]) -> None:
        if y.shape != (self.m,):
            raise ParameterError(f"y has shape {y.shape}; expected the m={self.m} values from measure")

    def _sum(self, y: NDArray[Any], other: NDArray[Any], sign: int) -> NDArray[Any]:
        """y + sign·other, in the sketch's arithmetic."""
        total: NDArray[Any] = y + sign * other
        return total

    def _updated(self, y: NDArray[Any], index: int, weight: Any) -> NDArray[Any]:
        """The measurements after one entry has changed. It may reuse ``y``."""
        return self._sum(y, self.measure({index: weight}), 1)


class RunningSketch(Mergeable):
    """The measurements ``y`` of a changing signal, together with the ``sketch`` that took them.

    >>> from schemes.sketches import CountSketch
    >>> sketch = CountSketch(n=2**40, width=64, depth=5, seed=0)
    >>> monday, tuesday = sketch.stream({7: 2.0}), sketch.stream()
    >>> tuesday.update(7, 3.0)
    >>> sketch.estimate((monday + tuesday).y, [7, 8])
    array([5., 0.])
    """

    def __init__(self, sketch: Sketch, y: NDArray[Any]) -> None:
        self.sketch, self.y = sketch, y

    @property
    def settings(self) -> Mapping[str, object]:
        return {"type": type(self.sketch).__name__, **self.sketch.settings}

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        # The matrix never changes, and may carry a large table.
        return type(self)(self.sketch, self.y.copy())

    def update(self, index: int, weight: Any = 1) -> None:
        """Add ``weight`` to one entry of the signal."""
        index = require_int("index", index, low=0, high=self.sketch.n - 1)
        self.y = self.sketch._updated(self.y, index, weight)

    def add(self, x: Any) -> None:
        """Add a whole vector to the signal, in any form that ``measure`` takes."""
        self.y = self.sketch._sum(self.y, self.sketch.measure(x), 1)

    def _absorb(self, other: Self, sign: int) -> None:
        self.y = self.sketch._sum(self.y, other.y, sign)
