"""From lines of text to rows of cells: delimiters, quotes, comments and empty rows."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import chain, islice

from verify.inputs.numerals import is_complex, is_missing, is_number, is_value
from verify.inputs.options import DELIMITERS
from verify.inputs.source import MAX_TEXT_CELLS, Source, listing, show

Row = tuple[str, ...]

_COMMENT = re.compile(r'\s*"?(#|%|//|```)')
_TRAILING_COMMENT = re.compile(r"\s(#|%|//)\s.*")
_BANNER = re.compile(r"\s*#{3,}[\s,;|]*")
_BARE_MARK = re.compile(r"#+|%+|//")
_EXCEL_DELIMITER = re.compile(r'"?sep=([,;\t|])"?[,;\t ]*', re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[+\-−]?\d+(,\d+)?([eE][+-]?\d+)?")
#: Nobody writes two whole numbers as "3,05" or "-0,5".
_ONE_NUMBER = re.compile(r",0\d|^[-−]0,|,\d+[eE]-")
_SAMPLE_LINES, _SAMPLE_CHARACTERS = 60, 2000
_MAX_LINES_IN_CELL = 50


class Quoted(str):
    """A cell that stood in quotes."""

    __slots__ = ()


@dataclass
class Grid:
    """The rows that hold something, each with the number of its line."""

    delimiter: str
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    #: The last comment above the first row, where NumPy writes the names of columns.
    commented_names: Row = ()
    #: The column that holds the counts, where the layout shows it.
    count_column: int | None = None


def split_rows(source: Source, lines: list[str], *, text_keys: bool, one_column: bool) -> Grid:
    """``text_keys``: a row may begin like a comment. ``one_column``: a lone column is what is hoped for."""
    declared = _EXCEL_DELIMITER.fullmatch(lines[0])
    if source.options.delimiter:
        delimiter = DELIMITERS[source.options.delimiter]
    else:
        delimiter = declared[1] if declared else _find_delimiter(source, lines, one_column)
    grid, cells, comments, empty = Grid(delimiter), 0, [], []
    numbered = islice(enumerate(lines, start=1), 1 if declared else 0, None)
    for number, line in numbered:
        if len(line) >= MAX_TEXT_CELLS - cells:
            ahead = (
                line.count(delimiter) + 1 if delimiter != " " else sum(1 for _ in re.finditer(r"\S+", line))
            )
            source.limit("the number of cells", cells + ahead, MAX_TEXT_CELLS)
        if (mark := _COMMENT.match(line)) and not _only_looks_like_comment(line, delimiter, text_keys):
            comments.append(number)
            if not grid.rows:
                grid.commented_names = split_line(line[mark.end() :], delimiter) or ()
            continue
        if not text_keys and '"' not in line and ("#" in line or "%" in line or "//" in line):
            line = _TRAILING_COMMENT.sub("", line)
        row = split_line(line, delimiter) or _join_lines(source, number, line, numbered, delimiter)
        # pandas writes a missing value in a lone column as "".
        if any(row) or (len(row) == 1 and isinstance(row[0], Quoted)):
            grid.rows.append(row)
            grid.lines.append(number)
            cells += len(row)
        else:
            empty.append(number)
    for what, numbers in (("comments", comments), ("empty rows", empty)):
        if inside := [str(n) for n in numbers if grid.lines and grid.lines[0] < n < grid.lines[-1]]:
            source.note(f"skipped {what} (line {listing(inside)})")
    if grid.rows and comments:
        _refuse_hidden_numbers(source, grid, lines, comments)
        _check_comments(source, grid, lines, comments, text_keys)
    return grid


def _refuse_hidden_numbers(source: Source, grid: Grid, lines: list[str], comments: list[int]) -> None:
    """A spreadsheet writes ### for a number too wide to show. Above the data, that is a banner."""
    banners = [number for number in comments if _BANNER.fullmatch(lines[number - 1])]
    if not banners or sum(map(bool, grid.rows[-1])) > 1:
        return
    values = (
        n for n, row in zip(grid.lines, grid.rows, strict=True) if all(map(is_value, filter(None, row)))
    )
    first = next(values, len(lines) + 1)
    for number in banners:
        below_header = (
            number == banners[0] and number - 1 in grid.lines[:_SAMPLE_LINES] and first == number + 1
        )
        if number > first or below_header:
            problem = (
                f"{show(lines[number - 1].strip())} is how a spreadsheet shows a number that is too wide"
            )
            fix = "Put the number in its place, or delete the line if it is decoration"
            raise source.error(problem, fix, f"line {number}")


def _check_comments(
    source: Source, grid: Grid, lines: list[str], comments: list[int], text_keys: bool
) -> None:
    """Comments among the rows are all told. Around them, those are told that could be rows."""
    last = [cell for cell in grid.rows[-1] if cell]
    needed = max(1, sum(map(is_value, last)) - 1)

    def fits(text: str) -> bool:
        cells = [cell for cell in split_line(text, grid.delimiter) or () if cell]
        return len(cells) == len(last) and sum(map(is_value, cells)) >= needed

    has_header = len(grid.rows[0]) == len(last) and not any(map(is_value, grid.rows[0]))
    header_line = grid.lines[0] if has_header else 0
    doubtful = []
    for number in comments:
        line = lines[number - 1]
        key = (split_line(line, grid.delimiter) or ("",))[0]
        if text_keys and number > header_line and _BARE_MARK.fullmatch(key) and fits(line):
            fix = f'Write "{key}" in quotes if it is a key, or delete the line'
            raise source.error(f"{show(key)} may be a key, or begin a comment", fix, f"line {number}")
        if not grid.lines[0] < number < grid.lines[-1]:
            like_error = len(last) == 1 and re.fullmatch(r"#\S+", line.strip()) and line.isupper()
            if like_error or fits(line) or fits(_COMMENT.sub("", line, count=1)):
                doubtful.append(str(number))
    if doubtful:
        source.note(f"skipped comments that have the shape of a row of data (line {listing(doubtful)})")


def split_line(line: str, delimiter: str) -> Row | None:
    """The cells of one line, or None while a quote is open. The csv module forgets which were quoted."""
    if '"' not in line:
        if delimiter != " ":
            return tuple(map(str.strip, line.split(delimiter)))
        # No-break spaces group thousands, so they do not part cells.
        return tuple(filter(str.strip, line.replace("\t", " ").split(" "))) or ("",)
    if delimiter == " ":
        line = line.strip()
    cells: list[str] = []
    position = 0
    while match := _cell_pattern(delimiter).match(line, position):
        quoted, bare, ending = match.groups()
        cells.append(bare.strip() if quoted is None else Quoted(quoted.replace('""', '"')))
        if not ending:
            return tuple(cells)
        position = match.end()
    return None


@cache
def _cell_pattern(delimiter: str) -> re.Pattern[str]:
    if delimiter == " ":
        return re.compile(r'(?:"((?:[^"]++|"")*+)"|([^" \t][^ \t]*+))([ \t]++|\Z)')
    mark = re.escape(delimiter)
    return re.compile(rf' *+(?:"((?:[^"]++|"")*+)" *+|(?!")([^{mark}]*+))({mark}|\Z)')


def _join_lines(
    source: Source, number: int, line: str, rest: Iterator[tuple[int, str]], delimiter: str
) -> Row:
    if not any(character.isdigit() for character in line) and line.count('"') % 2 == 0:
        return (line.strip(),)  # A title that begins with a quotation.
    for last, more in islice(rest, _MAX_LINES_IN_CELL):
        line += "\n" + more
        if row := split_line(line, delimiter):
            source.note(f"a quoted cell runs from line {number} to line {last}")
            return row
    fix = 'Put the whole cell in quotes, and write a quote inside it as ""'
    raise source.error("a quote opens and does not close at the end of a cell", fix, f"line {number}")


def _only_looks_like_comment(line: str, delimiter: str, text_keys: bool) -> bool:
    """Whether this is a spreadsheet's #N/A, or a row whose key is a hashtag."""
    first, *rest = split_line(line, delimiter) or ("",)
    if _BANNER.fullmatch(first) and not isinstance(first, Quoted):
        if delimiter != " ":
            return any(rest)
        framed = bool(rest) and rest[-1].startswith("###") and len(set(rest)) > 1  # As in "### 2024 ###".
        return bool(rest) and all(map(is_value, rest)) and not (framed or text_keys)
    if is_missing(first):
        return True
    spaced = re.match(r'\s*"?(#+|%+|//) ', line)
    return text_keys and not spaced and any(map(is_number, rest))


def _find_delimiter(source: Source, lines: Sequence[str], one_column: bool) -> str:
    """The delimiter under which the most lines come apart into numbers."""
    filled = (line for line in reversed(lines) if line.strip(",;|\t ") and not _COMMENT.match(line))
    sample = [line[:_SAMPLE_CHARACTERS] for line in islice(filled, _SAMPLE_LINES)]
    sample = [_TRAILING_COMMENT.sub("", line).strip(" ") for line in sample or lines[:_SAMPLE_LINES]]
    numeric = [line for line in sample if not re.search(r"[^\W\deE]", line)]
    if numeric and all(map(_COMMA_NUMBER.fullmatch, numeric)):
        if source.options.decimal == "comma":
            return ";"
        if one_column and any(
            map(_ONE_NUMBER.search, chain(numeric, filter(_COMMA_NUMBER.fullmatch, lines)))
        ):
            source.note("read each line as one number (--delimiter comma makes two columns of it)")
            return ";"
    scores = {mark: sum(_score(split_line(line, mark) or ()) for line in sample) for mark in "\t;|, "}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    return next((mark for mark in "\t;|," if sample and all(mark in line for line in sample)), " ")


def _score(row: Row) -> int:
    numbers = [is_number(cell) or is_complex(cell) for cell in row[:20] if cell]
    if len(row) < 2 or not any(numbers):
        return 0
    return 1 + all(numbers[1:]) + all(numbers)
