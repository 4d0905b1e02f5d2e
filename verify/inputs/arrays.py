"""Arrays as a file declares them, and the choice of one among several."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemes.vectors import Ints
from verify.errors import InputError
from verify.inputs.numerals import COMPLEX_FIX
from verify.inputs.source import Source, listing, show, show_shape


@dataclass(frozen=True)
class Entries:
    """A sparse array, whose shape may be far too large to fill in."""

    shape: tuple[int, ...]
    #: Positions in row-major order. Values at one position add up.
    positions: Ints
    values: NDArray[Any]


Array = NDArray[Any] | Entries


@dataclass(frozen=True)
class Member:
    """One named array of an archive, not yet loaded."""

    shape: tuple[int, ...]
    load: Callable[[], Array]
    numeric: bool = True


def is_vector(shape: tuple[int, ...]) -> bool:
    return sum(side != 1 for side in shape) <= 1


def choose(source: Source, members: Mapping[str, Member], *, vector: bool) -> Array:
    """The array that ``--array`` names, or the only one with more than one number in it."""
    choice = source.options.array
    if choice is None:
        names = [name for name, member in members.items() if member.numeric and math.prod(member.shape) > 1]
        names = names or list(members)
    elif choice in members:
        names = [choice]
    else:
        # "A,x" serves a command that reads both a matrix and a signal.
        names = [name for name in choice.split(",") if name in members]
        if len(names) > 1:
            names = [name for name in names if is_vector(members[name].shape) == vector] or names
    if not members:
        raise source.error("it holds no arrays", "Save the data again")
    if len(names) != 1:
        held = listing([f"{show(name)} ({show_shape(member.shape)})" for name, member in members.items()], 20)
        problem = "it holds several arrays" if names else f"it holds no array {show(choice or '')}"
        raise source.error(problem, f"Choose one with --array NAME: {held}")
    if choice is None and len(members) > 1:
        source.note(f"read {show(names[0])}, its only array of numbers (--array chooses another)")
    return members[names[0]].load()


@contextmanager
def decoding(source: Source, form: str) -> Iterator[None]:
    """Libraries report a damaged file with exceptions of every type."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise source.damaged(form, " ".join(str(error).split())[:150] or type(error).__name__) from None


def entries_of(source: Source, sparse: Any) -> Entries:
    """From a SciPy sparse array. Its compiled code trusts the indices, so they are checked first."""
    if hasattr(sparse, "check_format"):
        sparse.check_format(full_check=True)
    listed = sparse.tocoo()
    positions = np.asarray(np.ravel_multi_index(listed.coords, listed.shape), dtype=np.int64)
    shape = tuple(map(int, listed.shape))
    return Entries(
        shape, positions, finite_floats(source, listed.data, lambda at: _place(positions[at], shape))
    )


def finite_floats(
    source: Source, array: NDArray[Any], place: Callable[[int], str] | None = None
) -> NDArray[Any]:
    """Real ones, unless the source may be complex."""
    place = place or (lambda index: _place(index, array.shape))
    if array.dtype.kind == "c" and array.size:
        if source.complex:
            real, imaginary = (finite_floats(source, part, place) for part in (array.real, array.imag))
            return np.asarray(real + 1j * imaginary)
        index = int(np.argmax(array.imag != 0))
        raise source.error(f"{array.flat[index]} is complex", COMPLEX_FIX, place(index))
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.array(array.real, dtype=np.float64, order="C")
    if not (finite := np.isfinite(values)).all():
        index = int(np.argmin(finite))
        problem = f"{str(values.flat[index]).replace('nan', 'NaN')} is not a finite number"
        raise source.error(problem, "Put a number in its place", place(index))
    return values


def dense(source: Source, array: Array) -> NDArray[Any]:
    if not isinstance(array, Entries):
        return array
    source.limit_shape(array.shape)
    sums = np.zeros(math.prod(array.shape), array.values.dtype)
    with np.errstate(over="ignore", invalid="ignore"):  # The reader refuses a sum that is not finite.
        np.add.at(sums, array.positions, array.values)
    return sums.reshape(array.shape)


def _place(index: int, shape: tuple[int, ...]) -> str:
    if is_vector(shape) or len(shape) != 2:
        return f"entry {index + 1} (counting from 1)"
    return f"row {index // shape[1] + 1}, column {index % shape[1] + 1} (counting from 1)"
