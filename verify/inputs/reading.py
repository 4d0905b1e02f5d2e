"""The three readers. A file's content tells its format, whatever its name."""

import math
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemes.vectors import Floats, SparseVector
from verify.errors import InputError
from verify.inputs import media
from verify.inputs.arrays import Array, Entries, dense, finite_floats, is_vector
from verify.inputs.counts import counts_in
from verify.inputs.layout import find_table
from verify.inputs.matrix_market import banner_line, note_if_bannerless, read_matrix_market
from verify.inputs.numpy_files import read_npy, read_npz
from verify.inputs.options import ReadOptions
from verify.inputs.printed import ruled_table, uniq_table, with_whole_keys, without_footer
from verify.inputs.source import FORMATS, MAX_TEXT_LINES, Source, show_shape
from verify.inputs.splitting import split_rows
from verify.inputs.tables import Table

Note = Callable[[str], None]

_MAT_MARKS = (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
_UNSUPPORTED = (
    (rb"\x80[\x02-\x05]", "a pickle, and pickles are never loaded"),
    (rb"\x89HDF", "an HDF5 file"),
    (rb"\xd0\xcf\x11\xe0", "a workbook"),
    (rb"PAR1\x15|ARROW1\0", "a Parquet or Arrow file"),
    (rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf", "a compressed archive"),
    (rb"ID3[\x02-\x04]|fLaC|OggS", "compressed sound"),
    (rb"RD[XA]\d\n|X\n\0\0\0", "one of R's own files"),
    (rb"%PDF-", "a PDF"),
    (rb"version https://git-lfs", "a Git LFS pointer, whose data has not been fetched"),
    (rb"(?i)\s*<(!doctype|html|\?xml)", "a web page or XML"),
    (rb'\s*(\[\s*)?\{\s*"', "JSON"),
)


@dataclass(frozen=True)
class _Recording:
    """A sound or an image: a signal, but neither a matrix nor counts."""

    read: Callable[[], Floats]


def _to_stderr(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)


def read_signal(
    path: str | Path, options: ReadOptions | None = None, *, note: Note = _to_stderr
) -> SparseVector:
    """One row or column of numbers, a sound or an image; with ``options.basis``, its coefficients.

    ``note`` is told whatever was set aside or inferred. Anything else in doubt raises ``InputError``.
    """
    source = Source(Path(path), options or ReadOptions(), note)
    if source.options.key_column is not None:
        raise source.error("a signal has no keys", "Leave out --key-column, or choose a counter")
    data = _open(source, "signal")
    if isinstance(data, _Recording):
        values = data.read()
    elif isinstance(data, Table):
        values = _table_signal(data)
    elif is_vector(data.shape) and (column := source.options.column) not in (None, "1", "all"):
        raise source.error(f"the array is one vector, with no column {column!r}", "Leave out --column")
    elif isinstance(data, Entries) and is_vector(data.shape) and not source.options.basis:
        return SparseVector(math.prod(data.shape), data.positions, data.values)
    else:
        values = _array_signal(source, data)
    if not values.size:
        raise source.error("the signal has no entries", "Save the data again")
    if source.options.basis:
        from adversaries.real import to_basis

        with np.errstate(over="ignore", invalid="ignore"):
            values = to_basis(values.ravel() if is_vector(values.shape) else values, source.options.basis)
        if not np.isfinite(values).all():
            raise source.error("its coefficients are too large for 64-bit floats", "Rescale the data")
    return SparseVector.from_dense(values.ravel())


def read_matrix(
    path: str | Path, options: ReadOptions | None = None, *, note: Note = _to_stderr, complex: bool = False
) -> NDArray[Any]:
    """A two-dimensional array of finite floats, with a row for each measurement.

    With ``complex``, they may be complex.
    """
    source = Source(Path(path), options or ReadOptions(), note, complex)
    data = _open(source, "matrix")
    if isinstance(data, _Recording):
        raise source.error("a sound or an image can only be a signal", "Save the matrix as .npy or CSV")
    if isinstance(data, Table):
        return _table_values(data.with_labels_settled())
    array, shape = dense(source, data), _two_sides(source, data.shape, "a matrix")
    return finite_floats(source, array).reshape(shape)


def read_counts(
    path: str | Path, keys: str, options: ReadOptions | None = None, *, note: Note = _to_stderr
) -> tuple[tuple[int | str | bytes, int], ...]:
    """(key, count) pairs, each key once. ``keys`` is ``int``, ``str``, or ``bytes`` for the text's UTF-8."""
    if keys not in ("int", "str", "bytes"):
        raise InputError(f"--keys {keys!r} is not one of: int, str, bytes")
    if keys == "bytes":
        texts = read_counts(path, "str", options, note=note)
        return tuple((str(key).encode("utf-8", "surrogatepass"), count) for key, count in texts)
    source = Source(Path(path), options or ReadOptions(), note)
    if source.options.basis is not None:
        raise source.error("keys and counts have no basis", "Leave out --basis")
    data = _open(source, f"{keys} counts")
    if isinstance(data, _Recording):
        raise source.error("a sound or an image holds no keys", "Give a table of keys and counts")
    if not isinstance(data, Table):
        shape = _two_sides(source, data.shape, "a table of keys and counts")
        source.limit("the number of keys and counts", math.prod(shape), MAX_TEXT_LINES)
        array = dense(source, data).reshape(shape)
        finite_floats(source, array)
        if shape[0] == 2 and shape[1] > 2 and source.options.column is None:
            array = array.T
        rows = [tuple(map(str, row)) for row in array.tolist()]
        plain = Source(
            source.path, ReadOptions(column=source.options.column, key_column=source.options.key_column), note
        )
        data = Table(plain, rows, range(1, len(rows) + 1), array.shape[1], row_word="row")
    return counts_in(data, keys)


def _open(source: Source, wanted: str) -> Array | Table | _Recording:
    content, suffixes = source.content(), [suffix.lower() for suffix in source.path.suffixes[-2:]]
    vector = wanted == "signal"
    data: Array
    for magic, what in _UNSUPPORTED:
        if re.match(magic, content):
            raise source.error(f"this is {what}", f"Give the data as {FORMATS}")
    is_zip = content.startswith((b"PK\x03\x04", b"PK\x05\x06"))
    is_mat = content[124:128] in _MAT_MARKS or (".mat" in suffixes and b"\0\0" in content[:4])
    # It may be meant for the command's other file.
    if source.options.array is not None and not (is_zip or is_mat):
        source.note("--array does not apply, because the file holds no named arrays")
    if media.WAV_MAGIC.match(content):
        return _Recording(lambda: media.read_wav(source, content))
    if media.IMAGE_MAGIC.match(content[:1024]) and (content[:1] != b"P" or _is_netpbm(suffixes)):
        return _Recording(lambda: media.read_image(source, content))
    if content.startswith(b"\x93NUMPY"):
        data = read_npy(source, content)
    elif is_zip:
        data = read_npz(source, content, vector=vector)
    elif is_mat:
        from verify.inputs.matlab import read_mat

        data = read_mat(source, content, vector=vector)
    elif content and source.path.suffix.lower() in (".npy", ".npz", ".wav", ".png", ".pkl", ".pickle"):
        problem = (
            f"the content is not what {source.path.suffix} promises, or is a pickle, which is never loaded"
        )
        raise source.error(problem, f"Save the data again as {FORMATS}")
    else:
        lines = source.lines(content)
        if banner_line(lines) is None:
            _refuse_lookalikes(source, lines, suffixes)
            return _text_table(source, lines, wanted)
        data = read_matrix_market(source, lines)
    if 0 in data.shape:
        raise source.error(f"the array is empty, of shape {show_shape(data.shape)}", "Save the data again")
    return data


def _text_table(source: Source, lines: list[str], wanted: str) -> Table:
    counts, text_keys = wanted.endswith("counts"), wanted == "str counts"
    if counts and (table := uniq_table(source, lines)):
        return table
    lines = without_footer(source, lines)
    if table := ruled_table(source, lines):
        return table
    one_column = wanted == "signal" and source.options.column is None
    grid = split_rows(source, lines, text_keys=text_keys, one_column=one_column)
    note_if_bannerless(source, grid)
    return find_table(source, with_whole_keys(source, grid, lines, text_keys=text_keys) if counts else grid)


def _is_netpbm(suffixes: list[str]) -> bool:
    """A text file may well begin with the title "P1"."""
    return bool({".pbm", ".pgm", ".ppm", ".pnm"} & set(suffixes))


def _refuse_lookalikes(source: Source, lines: list[str], suffixes: list[str]) -> None:
    """Text that would pass for a table and mean something else."""
    if {".mtx", ".mm"} & set(suffixes) and any(lines):
        fix = "Begin it with a banner such as '%%MatrixMarket matrix coordinate real general'"
        raise source.error("the Matrix Market banner is missing", fix, "line 1")
    if lines[0].startswith("# Created by Octave"):
        types = [line for line in lines if line.startswith("# type: ")]
        if types != ["# type: matrix"] or any(line.startswith("# ndims") for line in lines):
            problem = "this is Octave's text format, with something other than one plain matrix"
            raise source.error(problem, "Save it with save('-v7', file)")


def _two_sides(source: Source, shape: tuple[int, ...], what: str) -> tuple[int, ...]:
    sides = shape if len(shape) == 2 else tuple(side for side in shape if side != 1)
    if len(sides) != 2:
        raise source.error(
            f"the shape {show_shape(shape)} is not that of {what}", "Save a two-dimensional array"
        )
    return sides


def _data_columns(table: Table) -> list[int]:
    if table.labels:
        if table.width == 1:
            raise table.source.error("it has only the column of row labels", "Leave out --row-labels yes")
        for column in range(table.labels):
            table.source.note(
                f"column {table.describe(column)} holds row labels (--row-labels no reads it as data)"
            )
    columns = list(range(table.labels, table.width))
    remarks = [column for column in columns if column and len(table.rows) > 1 and table.is_remarks(column)]
    if not remarks or remarks == columns:
        return columns
    table.source.note(f"skipped column {table.describe_all(remarks)}, which holds text and no numbers")
    return [column for column in columns if column not in remarks]


def _table_values(table: Table) -> NDArray[Any]:
    table.refuse_totals()
    return table.numerals(_data_columns(table)).values().reshape(len(table.rows), -1)


def _table_signal(table: Table) -> Floats:
    source, choice = table.source, table.source.options.column
    if choice == "all" and not any("all" in header for header in table.headers):
        return _table_values(table.with_labels_settled())
    if choice is not None:
        column = table.find(choice, "--column")
    elif len(table.rows) == 1 or table.width - table.labels <= 1:
        return _table_values(table)
    else:
        columns = _data_columns(table)
        if len(columns) > 1:
            fix = (
                f"Choose one with --column: {table.describe_all(columns)}; --column all takes the whole table"
            )
            if table.delimiter == "," and table.width == 2 and all(map(str.isdigit, table.column(1))):
                fix += "; if the commas are decimal marks, pass --decimal comma"
            raise source.error(f"it has {len(columns):,} columns, and a signal is one", fix)
        column = columns[0]
    table.refuse_totals()
    return table.numerals([column]).floats()


def _array_signal(source: Source, data: Array) -> Floats:
    array, choice = dense(source, data), source.options.column
    if is_vector(array.shape):
        return finite_floats(source, array).ravel()
    array = array.reshape(_two_sides(source, array.shape, "a signal"))
    if choice == "all":
        return finite_floats(source, array)
    width = array.shape[1]
    if choice is None or not (choice.isdecimal() and len(choice) < 10 and 1 <= int(choice) <= width):
        problem = f"the {show_shape(array.shape)} array has {width:,} columns, and a signal is one"
        raise source.error(
            problem, f"Choose one with --column 1 to {width}; --column all takes the whole array"
        )
    return finite_floats(source, array[:, int(choice) - 1], lambda row: f"row {row + 1}, column {choice}")
