"""Matrix Market text, read through the same cells as CSV so that every fault has a line number.

``scipy.io.mmread`` (1.17) would read "2,5" as 2 and "1D-3" as 1, and it crashes the process if the last
line ends in a space and no newline.
"""

import re
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemes.vectors import Ints
from verify.inputs.arrays import Entries
from verify.inputs.numerals import COMPLEX_FIX, Numerals
from verify.inputs.source import MAX_TEXT_CELLS, Source, show
from verify.inputs.splitting import Grid

#: ``printf`` and C's format strings turn the two percent signs into one.
_BANNER = re.compile(
    r"\s*(%%matrixmarket|[%#\s]*matrix ?market(?=\s+\w+\s+(coordinate|array)))", re.IGNORECASE
)
#: The format's own, and the two more that SciPy reads.
_FIELDS = ("real", "integer", "complex", "pattern", "double", "unsigned-integer")
_MIRROR_SIGNS = {"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}


def _holds_data(line: str) -> bool:
    return bool(line.strip()) and not line.lstrip().startswith(("%", "#")) and not _BANNER.match(line)


def banner_line(lines: Sequence[str]) -> int | None:
    """The number of the line that declares the format, among those above the data."""
    above = takewhile(lambda line: not _holds_data(line), lines)
    return next((number for number, line in enumerate(above, 1) if _BANNER.match(line)), None)


def note_if_bannerless(source: Source, grid: Grid) -> None:
    """Without its banner, a list of entries passes for a table of three columns."""
    rows = grid.rows
    if grid.delimiter != " " or len(rows) < 2 or rows[0][2:] != (str(len(rows) - 1),):
        return
    if all(len(row) == 3 and row[0].isdecimal() and row[1].isdecimal() for row in rows):
        source.note("read as a plain table; if it is Matrix Market, begin it with '%%MatrixMarket matrix …'")


def read_matrix_market(source: Source, lines: Sequence[str]) -> Entries:
    top = banner_line(lines) or 1
    match _BANNER.sub("", lines[top - 1]).lower().split():
        case [_, _, "complex", _] if not source.complex:
            raise source.error("the values are complex", COMPLEX_FIX, f"line {top}")
        case ["matrix", "coordinate" | "array" as layout, field, symmetry] if symmetry in _MIRROR_SIGNS:
            if field not in _FIELDS:
                fix = "Write real, integer, complex or pattern"
                raise source.error(f"{show(field)} is not a field of Matrix Market", fix, f"line {top}")
            if field == "pattern" and (layout == "array" or symmetry == "skew-symmetric"):
                problem = "a pattern must be in coordinate form, and general or symmetric"
                raise source.error(problem, "Correct the banner", f"line {top}")
            listed, sign = layout == "coordinate", _MIRROR_SIGNS[symmetry]
        case _:
            fix = "Write it like '%%MatrixMarket matrix coordinate real general'"
            raise source.error(f"{show(lines[top - 1])} is not a Matrix Market banner", fix, f"line {top}")
    numbers = [number for number, line in enumerate(lines, 1) if _holds_data(line)]
    if not numbers:
        raise source.damaged("Matrix Market", "the line of sizes is missing")

    def cells(wanted: Sequence[int], width: int, columns: slice) -> Numerals:
        picked = []
        for number in wanted:
            row = lines[number - 1].split(maxsplit=width)
            if len(row) != width:
                problem = f"the row is ragged: the banner calls for {width} cells"
                raise source.error(problem, "Correct the line", f"line {number}")
            picked += row[columns]
        return Numerals(source, picked, lambda index: f"line {wanted[index * len(wanted) // len(picked)]}")

    sizes = cells(numbers[:1], 2 + listed, slice(None)).integers(fix="Correct the sizes")
    shape, body = (sizes[0], sizes[1]), numbers[1:]
    source.limit_shape(shape, sparse=listed)
    if sign and shape[0] != shape[1]:
        raise source.error(f"a {symmetry} matrix must be square", "Correct the sizes", f"line {numbers[0]}")
    count = sizes[2] if listed else shape[0] * (shape[0] + sign) // 2 if sign else shape[0] * shape[1]
    if count != len(body):
        problem = f"it declares {count:,} entries and {len(body):,} follow"
        raise source.error(problem, "Save or copy it again, or correct the sizes", f"line {numbers[0]}")
    parts = {"pattern": 0, "complex": 2}.get(field, 1)
    width = 2 * listed + parts
    source.limit("the number of cells", count * width, MAX_TEXT_CELLS)
    if listed:
        pairs = cells(body, width, slice(2)).integers(fix="Correct the index")
        rows, columns = np.array(pairs, dtype=np.int64).reshape(-1, 2).T - 1
        _check_indices(source, rows, columns, shape, body, mirrored=bool(sign))
    elif sign:
        columns, rows = np.triu_indices(shape[0], int(sign < 0))
    else:
        columns, rows = np.divmod(np.arange(count), max(shape[0], 1))
    values: NDArray[Any] = cells(body, width, slice(-parts, None)).floats() if parts else np.ones(count)
    if field == "complex":
        values = values.view(np.complex128)
    if field.endswith("integer") and (fractions := np.flatnonzero(values % 1)).size:
        fix = "Write 'real' in the banner, or correct the entry"
        raise source.error("the banner calls for a whole number", fix, f"line {body[fractions[0]]}")
    if symmetry == "hermitian" and (unreal := np.flatnonzero((rows == columns) & (values.imag != 0))).size:
        fix = "Write 'symmetric' in the banner, or correct the entry"
        raise source.error("a hermitian matrix has a real diagonal", fix, f"line {body[unreal[0]]}")
    mirrored = (rows != columns) & bool(sign)
    positions = np.concatenate([rows * shape[1] + columns, (columns * shape[1] + rows)[mirrored]])
    images = values[mirrored].conj() if symmetry == "hermitian" else sign * values[mirrored]
    return Entries(shape, positions, np.concatenate([values, images]))


def _check_indices(
    source: Source, rows: Ints, columns: Ints, shape: tuple[int, int], lines: Sequence[int], *, mirrored: bool
) -> None:
    outside = (rows < 0) | (rows >= shape[0]) | (columns < 0) | (columns >= shape[1])
    if outside.any():
        problem = f"the entry lies outside the {shape[0]}×{shape[1]} matrix"
        raise source.error(problem, "Count rows and columns from 1", f"line {lines[int(outside.argmax())]}")
    if mirrored:
        rows, columns = np.maximum(rows, columns), np.minimum(rows, columns)
    _, firsts = np.unique(rows * shape[1] + columns, return_index=True)
    if firsts.size < rows.size:
        line = lines[int(np.setdiff1d(np.arange(rows.size), firsts)[0])]
        if mirrored:
            fix = "List one triangle only, or write 'general' in the banner"
            raise source.error("the entry or its mirror image is listed already", fix, f"line {line}")
        source.note(f"added up entries that are listed more than once, first on line {line}")
