"""Which rows of a text file are its title, its header and its data, and which column holds labels."""

import re
from collections import Counter
from collections.abc import Sequence

from verify.inputs.numerals import is_number, is_value
from verify.inputs.source import Source, listing, show
from verify.inputs.splitting import Grid, Quoted, Row
from verify.inputs.tables import INDEX_NAME, INTEGER, MEASURE, NO_NAME, R_INDEX, SAVED_INDEX, Table, counts_up

_PLACEHOLDER = re.compile(
    r"(no|not) (data|value|reading|signal|result|available|detected|measured|determined)|n/d|nd|nil|nat|tbd"
    r"|bdl|<\s?lo[dq]|fail(ed)?|invalid|unknown|undef(ined)?|time ?out|over(flow|load)|[?*]+|(?-i:ERR(OR)?)",
    re.IGNORECASE,
)
_TITLE = re.compile(
    r".*:|.*\b(counts|data|export|frequencies|matrix|report|results|run|signal|table)\b.*", re.IGNORECASE
)
_UNIT = re.compile(r"|-|[(\[].*[)\]]|[^\d]{1,2}")
_LONG_UNIT = re.compile(
    r"[^\W\d]{3}|\w+([/^*·]-?\w+)+|a\.u\.|\w*(volt|amp|ampere|watt|ohm|second|met(er|re)|gram|degree|unit)s?",
    re.IGNORECASE,
)
_VALUE_NAME = re.compile(r"counts?|freq(uency)?|weights?|values?", re.IGNORECASE)
_YEAR = re.compile(r"(19|20)\d\d")
_MAX_PREAMBLE = 100
_SAMPLE_ROWS, _SAMPLE_CELLS = 200, 200


def find_table(source: Source, grid: Grid) -> Table:
    rows, margin = _without_margin(grid.rows)
    start = _first_data_row(source, rows, grid)
    if start < len(rows) - 1 and _is_header(source, rows, start, grid):
        start += 1
    elif 0 < start < len(rows) and source.options.header != "yes":
        _refuse_data_as_title(source, rows, start, grid)
    if start == len(rows):
        problem = "it holds no row of numbers" if rows else "the file is empty, or holds only comments"
        raise source.error(problem, "Save the data again, or name what parts its cells with --delimiter")
    body, lines, above = rows[start:], grid.lines[start:], rows[:start]
    width = _width(source, body, lines, above, grid.delimiter)
    first = [row[0] for row in body]
    textual = all(cell and not is_value(cell) for cell in first) and not all(map(MEASURE.fullmatch, first))
    quoted = all(isinstance(row[0], Quoted) and not isinstance(row[width - 1], Quoted) for row in body)
    if width == 1:
        above = [(" ".join(row).strip(),) for row in above]
    headers = [row[:width] for row in above if _filled(row) == width]
    if above and len(above[-1]) == width - 1 and (textual or quoted or counts_up(first)):
        headers = [("", *above[-1])]  # R leaves the labels' column out of the header.
    if not headers and len(grid.commented_names) == width and not any(map(is_value, grid.commented_names)):
        headers = [grid.commented_names]
    if source.options.header == "no":
        headers = []
    levels = _index_levels(headers[-1], body) if headers else 1
    indexed = bool(headers) and all(INDEX_NAME.fullmatch(row[0]) for row in headers)
    indexed = indexed and _names_the_rest(headers[-1], levels)
    labelled = width > 1 and (textual or indexed or (quoted and counts_up(first)))
    if source.options.row_labels:
        labelled = source.options.row_labels == "yes"
    if margin and len(body) == 1 and not headers:
        fix = "Fill it in (0 for zero), or delete the empty cells before the row if they are a margin"
        raise source.error("the cell is empty", fix, f"line {lines[0]}, column 1")
    if margin:
        source.note(f"skipped the empty cells before column {margin + 1}")
    if start:
        texts = [show(grid.delimiter.join(row)) for row in rows[:start]]
        skipped = listing([f"{line} {text}" for line, text in zip(grid.lines[:start], texts, strict=True)], 3)
        source.note(f"the data begin on line {lines[0]}, below the title or header on line {skipped}")
    labels = levels if labelled else 0
    return Table(
        source, body, lines, width, grid.delimiter, headers, labels, margin, count_column=grid.count_column
    )


def _index_levels(header: Row, body: Sequence[Row]) -> int:
    """How many columns the index takes, if the first column is one: a MultiIndex, or one saved again."""
    for column, name in enumerate(header[1:-1], start=1):
        cells = (row[column] for row in body)
        if NO_NAME.fullmatch(name):
            certain = all(INTEGER.fullmatch(cell) or (cell and not is_value(cell)) for cell in cells)
            certain = certain and not NO_NAME.fullmatch(header[-1])
        elif R_INDEX.fullmatch(name):
            certain = next((other for other in header[column:] if not R_INDEX.fullmatch(other)), "") == "V1"
        else:
            certain = bool(SAVED_INDEX.fullmatch(name))
        if not certain:
            return column
    return max(1, len(header) - 1)


def _names_the_rest(header: Row, levels: int) -> bool:
    """Whether the columns have names, but for those that may be further levels of the index."""
    rest = header[levels:]
    return all(rest[next((column for column, name in enumerate(rest) if name), 0) :])


def _refuse_data_as_title(source: Source, rows: Sequence[Row], start: int, grid: Grid) -> None:
    """The row straight above the data is no title or header if it is more like a damaged row of them."""
    row, first, line = rows[start - 1], rows[start][: _filled(rows[start])], grid.lines[start - 1]
    if line != grid.lines[start] - 1:
        return
    words = [cell for cell in row if cell]
    over = rows[start - 2] if start > 1 and grid.lines[start - 2] == line - 1 else ()
    if len(first) == 1:
        text = " ".join(words)
        # A lone letter is a name and no title, so only a unit can follow it.
        named = len(over) == 1 and re.fullmatch(r"[a-z]|V1", over[0])
        unit = _UNIT.fullmatch(text) or _LONG_UNIT.fullmatch(text)
        damaged = bool(
            _PLACEHOLDER.fullmatch(text) or (named and not unit and not _VALUE_NAME.fullmatch(text))
        )
    elif over and words and all(map(_PLACEHOLDER.fullmatch, words)):
        damaged = True
    else:
        damaged = _is_keyed_row(row, first, rows[start : start + _SAMPLE_ROWS])
    if damaged:
        problem = f"{show(grid.delimiter.join(row))} may be a title, or a damaged first row of data"
        fix = "Start the line with # if it is not data; otherwise write its numbers in full"
        if len(first) > 1:
            fix += f", and put a key that contains {grid.delimiter!r} in quotes"
        raise source.error(problem, fix, f"line {line}")


def _is_keyed_row(row: Row, first: Row, body: Sequence[Row]) -> bool:
    """Whether this is a key like the others, which lacks its numbers or has come apart into several cells."""
    values, texts = _census(first)
    side = -1 if is_value(first[0]) else 0
    if texts != 1 or not values or is_value(first[side]):
        return False
    cells = row[: _filled(row)]
    if len(first) == 2 and not any(map(is_value, cells)) and _has_own_delimiter(" ".join(cells), -1 - side):
        return True
    if len(cells) > len(first) or (side and len(cells) == len(first) == 2):
        numbers = cells[:values] if side else cells[-values:]
        return all(is_value(cell) or MEASURE.fullmatch(cell) for cell in numbers)
    if len(row) < len(first) or side or not all(re.fullmatch(r"|\d[\d.]*\D*", cell) for cell in row[1:]):
        return False
    if any(row[1:]):
        return len(first) == 2  # More would be names, such as 1st and 2nd.
    return not _is_title(row[0], [other[0] for other in body])


def _has_own_delimiter(text: str, end: int) -> bool:
    """Whether a count stands at this end of the text, parted from a key otherwise than in the other rows."""
    words = re.split(r"[\s,;|:]+", text)
    counted = len(words) > 1 and words[end].isdecimal() and not _YEAR.fullmatch(words[end])
    return counted and not _TITLE.fullmatch(text)


def _is_title(text: str, keys: Sequence[str]) -> bool:
    """Whether the text is unlike the keys: in its words, its length or its capitals."""
    words = text.split()
    if not words or (_TITLE.fullmatch(text) and not (len(words) == 1 and text.islower() and text.isalpha())):
        return True
    if len(words) > 2 + max(len(key.split()) for key in keys):
        return True
    if len(words) > 1 and _YEAR.fullmatch(words[-1]) and not any(key[-1:].isdigit() for key in keys):
        return True
    capitalised = [key for key in keys if key[:1].isupper()]
    sentence = words[-1].islower() and not any(key.split()[-1].islower() for key in capitalised)
    return text[0].isupper() and (not capitalised or sentence)


def _without_margin(rows: list[Row]) -> tuple[list[Row], int]:
    """A spreadsheet's table need not begin in the first column. Then neither does its header."""
    margin = 0
    while rows and all(len(row) > margin + 1 and not row[margin] for row in rows):
        margin += 1
    return ([row[margin:] for row in rows] if margin else rows), margin


def _filled(row: Row) -> int:
    """The length without empty cells at the end."""
    length = len(row)
    while length > 1 and not row[length - 1]:
        length -= 1
    return length


def _census(row: Row) -> tuple[int, int]:
    """How many cells are values, and how many are text."""
    cells = [cell for cell in row[:_SAMPLE_CELLS] if cell]
    values = sum(map(is_value, cells))
    return values, len(cells) - values


def _first_data_row(source: Source, rows: Sequence[Row], grid: Grid) -> int:
    """A damaged first row must count as data, to be reported, and not be skipped as a title."""
    shapes: Counter[tuple[int, int]] = Counter()
    for row in reversed(rows[-_SAMPLE_ROWS:]):
        values, texts = _census(row)
        shapes[_filled(row), texts] += values
    if not shapes.total():
        return len(rows)
    (width, usual_texts), _ = shapes.most_common(1)[0]
    usual_values = min(width, _SAMPLE_CELLS) - usual_texts
    header: Row = ()
    for index in range(_end_of_details(rows, grid.lines, width), len(rows)):
        row = rows[index]
        values, texts = _census(row)
        fits = _filled(row) == width
        if fits and source.options.header == "no":
            return index
        if header and grid.lines[index - 1] == grid.lines[index] - 1:
            if width > 1 and _is_units(row, labelled=usual_texts > 0):
                continue
            if _is_damaged(row, header, labelled=usual_texts > 0):
                return index
        if not values:
            mistyped = width == 1 and fits and re.match(r"[+-]?\.?\d[^ ]*$|$", row[0])
            if (
                mistyped
                and source.options.header != "yes"
                and all(_census(r)[0] for r in rows[index + 1 :][:1])
            ):
                return index
        elif (
            texts <= usual_texts
            or (values >= usual_values and values > texts)
            or (fits and (2 * values >= usual_values or (is_number(row[0]) and grid.delimiter != " ")))
        ):
            return index
        header = row if fits and not values else ()
    return len(rows)


def _is_units(row: Row, *, labelled: bool) -> bool:
    """A dash there means no unit, and not a missing value."""
    if labelled:
        return any(row[1:]) and all(map(_UNIT.fullmatch, row))
    return "-" in row and all(cell == "-" or not is_value(cell) for cell in row)


def _is_damaged(row: Row, header: Row, *, labelled: bool) -> bool:
    """Whether a row straight below a header is data, although it holds too few numbers."""
    if any(map(_VALUE_NAME.fullmatch, header)) and all(header) and not any(map(_VALUE_NAME.fullmatch, row)):
        return not all(map(_UNIT.fullmatch, row)) or (labelled and not any(row[1:]))
    return is_number(row[-1]) or (labelled and all(header) and bool(row[0]) and not all(row[: len(header)]))


def _end_of_details(rows: Sequence[Row], lines: Sequence[int], width: int) -> int:
    """Details such as "Rows,3" can look like data. An empty row and then a header mark their end."""
    for index in range(1, min(len(rows) - 1, _MAX_PREAMBLE)):
        if is_value(rows[index - 1][0]):
            break
        if (
            lines[index] > lines[index - 1] + 1
            and _filled(rows[index]) == width
            and not _census(rows[index])[0]
        ):
            return index
    return 0


def _is_header(source: Source, rows: Sequence[Row], start: int, grid: Grid) -> bool:
    """Whether a row with numbers in it names the columns, as pandas does with 0, 1, 2."""
    row, body = rows[start][: _filled(rows[start])], rows[start + 1 :]
    has_header = start > 0 and grid.lines[start - 1] == grid.lines[start] - 1
    has_header = (
        has_header and _filled(rows[start - 1]) == len(row) > 1 and all(rows[start - 1][1 : len(row)])
    )
    if source.options.header:
        named = start > 0 and _filled(rows[start - 1]) in (len(row), len(row) - 1) and len(row) == 1
        return source.options.header == "yes" and not (has_header or (named and row != ("0",)))
    if has_header:
        return False
    first = [other[0] for other in body]
    textual = not any(map(is_number, first)) and not all(map(is_value, first))
    quoted_names = all(isinstance(cell, Quoted) and cell.isdigit() for cell in row)
    if quoted_names and not isinstance(body[0][-1], Quoted):
        return len(row) > 1 or len(body[0]) > 1
    if len(row) > 1 and not is_value(row[0]):
        if not row[0]:
            names = row[next(column for column, cell in enumerate(row) if cell) :]
            return counts_up(names, (0,)) or (len(row) > 2 and (textual or counts_up(first)))
        if not textual and counts_up(row[1:], (0,)) and counts_up(first):
            return True
        if row[-1] == "0" and len(row) == _filled(body[0]) and not any(map(is_value, row[:-1])):
            return _names_a_series(source, row, body, grid, grid.lines[start])
        if not textual:
            return False
        return len(row) > 2 and _are_positions(
            source, row[1:], [other[1:] for other in body], grid.lines[start]
        )
    if textual and len(row) > 1 and counts_up(row, (0,)):
        return True
    return _are_positions(source, row, body, grid.lines[start])


def _names_a_series(source: Source, row: Row, body: Sequence[Row], grid: Grid, line: int) -> bool:
    """pandas writes "word,0" above a series without a name, such as the sizes of groups."""
    if len(grid.commented_names) == len(row) and not any(map(is_value, grid.commented_names)):
        return False
    cells = [other[len(row) - 1] for other in body if len(other) >= len(row)]
    if "0" in cells:
        source.note(f"read line {line} as data (--header yes if pandas wrote it as a header)")
        return False
    if not any(map(INTEGER.fullmatch, cells)) and any(cell.endswith((".0", ",0")) for cell in cells):
        return True
    problem = f"{show(', '.join(row))} may be data, or the header that pandas writes above a series"
    raise source.error(problem, "Pass --header no if it is data, or --header yes", f"line {line}")


def _are_positions(source: Source, row: Row, body: Sequence[Row], line: int) -> bool:
    """Tell the names 0, 1, 2 from the values 0, 1, 2 by how the file spells its other numbers."""
    if not counts_up(row) or (row[0] == "1" and len(row) < 3):
        return False
    cells = [cell for other in body for cell in other[: len(row)]]
    if any(map(INTEGER.fullmatch, cells)):
        if row[0] == "1" or len(row) < 3:
            if row[0] == "0" and all(map(INTEGER.fullmatch, cells)):
                source.note(f"read line {line} as data (--header yes if pandas wrote it as a header)")
            return False
    elif row[0] == "0" and (len(row) > 2 or any(cell.endswith((".0", ",0")) for cell in cells)):
        return True
    problem = f"{show(', '.join(row))} may be data, or a header that numbers the columns as pandas does"
    raise source.error(problem, "Pass --header no if it is data, or --header yes", f"line {line}")


def _width(
    source: Source, body: Sequence[Row], lines: Sequence[int], above: Sequence[Row], delimiter: str
) -> int:
    """The number of columns, leaving out empty ones on the right. Every row must have them all."""
    lengths = Counter(map(len, body))
    stated = len(above[-1]) if above else 0
    usual = max(lengths, key=lambda length: (lengths[length], length == stated))
    width = max(_filled(row) for row in (*body, *above[-1:]) if len(row) == usual)
    for row, line in zip(body, lines, strict=True):
        if len(row) < width or _filled(row) > width:
            like = next(n for other, n in zip(body, lines, strict=True) if len(other) == usual)
            cells = f"{_filled(row)} {'cells' if _filled(row) > 1 else 'cell'}"
            problem = f"the row is ragged: it has {cells} where line {like} has {width}"
            fix = "Give every row as many cells, or start the line with # if it is not data"
            if delimiter == "," and max(lengths) == 2:
                fix += "; if the commas are decimal marks, pass --decimal comma"
            elif _census(row)[1] > 1 and width > 1:
                fix += f"; put text that contains {delimiter!r} in quotes"
            raise source.error(problem, fix, f"line {line}")
    if width < usual:
        source.note(f"skipped the empty cells after column {width}")
    return width
