"""Numbers as people spell them."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from schemes.vectors import Floats
from verify.errors import InputError
from verify.inputs.source import Source, show

COMPLEX_FIX = (
    "Only a matrix may be complex, in an audit or with --complex; "
    "otherwise save the real and imaginary parts as separate entries"
)

_SPACERS = "'’\u00a0\u202f\u2009"
_WHOLE = r"(?:\d++|[1-9]\d{0,2}(?:[%s]\d{3})++)"
_EXPONENT = r"(?:[eEdD][+-]?\d{1,9})?"
# "1." is a number, but "1," is a number and a delimiter.
_SPELLINGS = {
    "point": re.compile(rf"[+-]?(?:{_WHOLE % (',' + _SPACERS)}(?:\.\d*+)?|\.\d++){_EXPONENT}"),
    "comma": re.compile(rf"[+-]?{_WHOLE % ('.' + _SPACERS)}(?:,\d++)?{_EXPONENT}"),
}
_LOOKALIKES = str.maketrans("−–－＋．，", "---+.,")
_UNGROUP = {
    "point": str.maketrans("dD", "ee", "," + _SPACERS),
    "comma": str.maketrans("dD,", "ee.", "." + _SPACERS),
}
_BOOLEANS = {"true": "1", "false": "0"}
_NOT_PLAIN = re.compile(r"[^0-9eE.+\-]")
_MISSING = re.compile(
    r"[+-]?(nan|inf|infinity|∞|1\.#\w+)|na|n/a|<na>|null|none|missing|[-?.—]|n\. ?[adv]\.?|k\. ?a\."
    r"|#(n/a|nv|div/0!|value!|ref!|name\?|num!|null!|getting_data|##+)|(err|fehler): ?\d{3}"
    # Spreadsheets translate their errors, and keep the form: capitals, as in #WERT!, #¡VALOR! or #N/D.
    r"|(?-i:#[¡¿]?[^\W\d_a-z]([^\Wa-z]|[/.])*[!?]|#[^\W\d_a-z]/[^\W\d_a-z])",
    re.IGNORECASE,
)
_COMPLEX = re.compile(r"\(?[+-]?\.?\d[\d.,eE+\- ]*\*?(i|j|im)\)?", re.IGNORECASE)
_PART = r"[\d.,]++(?:[eEdD][+-]?\d++)?+"
# Without a real part the sign may be left out. Some programs write 1+-2j.
_COMPLEX_PARTS = re.compile(
    rf"(?:([+-]?{_PART}) *+(?=[+-]))?(?:\+ *+)?(-?) *+(?:({_PART})\*?)?(?:im|i|j)", re.IGNORECASE
)
_DECORATED = re.compile(r"[\[({$€£<>~ ]*[+-]?\.?\d[\d.,]*([eE][+-]?\d+)?[\])}%$€£;\- ]*")
# Every cell of a large table meets these several times, so each is one pattern.
_NUMBER = re.compile("|".join(spelling.pattern for spelling in _SPELLINGS.values()))
_VALUE = re.compile(f"{_NUMBER.pattern}|(?i:{_MISSING.pattern}|{_COMPLEX.pattern})|{_DECORATED.pattern}")
#: Spellings that are nearly numbers, and what to do about each.
_NEAR_MISSES = (
    (re.compile(r"\([\d.,]+\)|[\d.,]+-"), "If it is negative, write it with a minus sign in front"),
    (re.compile(r"\[.*|.*\]"), "Remove the brackets, or save the array with numpy.save or numpy.savetxt"),
    (re.compile(r".*%"), "Write it without the percent sign, as a fraction if it is one"),
    (re.compile(r".*;"), "Remove the semicolon at the end of each row"),
)


def _tidy(cell: str) -> str:
    return _BOOLEANS.get(cell.lower()) or (cell if cell.isascii() else cell.translate(_LOOKALIKES)).strip()


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(_tidy(cell)) is not None


def _parts(cell: str) -> tuple[str, str] | None:
    """The real and the imaginary part, if the cell is written as a complex number.

    >>> _parts("(1e-3-2j)"), _parts("1,5 + 2im"), _parts("-i"), _parts("7")
    (('1e-3', '-2'), ('1,5', '2'), ('0', '-1'), None)
    """
    text = _tidy(cell)
    match = _COMPLEX_PARTS.fullmatch(text[1:-1].strip() if text[:1] + text[-1:] == "()" else text)
    return (match[1] or "0", match[2] + (match[3] or "1")) if match else None


def is_complex(cell: str) -> bool:
    """A lone i or j does not count, as it is more often a name."""
    return any(map(str.isdigit, cell)) and all(map(is_number, _parts(cell) or [""]))


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(_tidy(cell)) is not None


def is_value(cell: str) -> bool:
    """Whether the cell stands for a number, even an unusable one, and so is no name or label."""
    return _VALUE.fullmatch(_tidy(cell)) is not None


@dataclass(frozen=True)
class Numerals:
    """Cells that must all be numbers, with one decimal mark among them."""

    source: Source
    cells: Sequence[str]
    #: Where the cell at an index stands in the file.
    place: Callable[[int], str]
    delimiter: str = " "
    #: Another way out when the cell at an index is text, such as "pass --header yes".
    hint: Callable[[int], str] = lambda index: ""

    def values(self) -> NDArray[Any]:
        """Floats, or complex numbers if the source may hold them and does."""
        if not self.source.complex or not re.search("[ijIJ]", "".join(self.cells)):
            return self.floats()
        pairs = [_parts(cell) for cell in self.cells]
        signed = (
            pair and pair[0] == "0" and cell[0] in "+-"
            for pair, cell in zip(pairs[1::2], self.cells[1::2], strict=True)
        )
        if self.delimiter == " " and not any(pairs[::2]) and all(signed) and any(pairs):
            problem = f"{show(self.cells[1])} may be an entry, or the imaginary part of the one before"
            raise self._error(1, problem, "Put commas between the entries")
        parts = [part for cell, pair in zip(self.cells, pairs, strict=True) for part in pair or (cell, "0")]
        halves = replace(
            self, cells=parts, place=lambda at: self.place(at // 2), hint=lambda at: self.hint(at // 2)
        )
        return halves.floats().view(np.complex128)

    def floats(self) -> Floats:
        values = self._plain_floats()
        if values is None:
            values = np.array(self._standard(whole=False), dtype=np.float64)
        suspects = {self.cells[index] for index in np.flatnonzero((values == 0) | np.isinf(values)).tolist()}
        for cell in sorted(suspects):
            if any(digit.isdigit() and int(digit) for digit in re.split("[eEdD]", cell)[0]):
                index = self.cells.index(cell)
                problem = f"{show(cell)} is too {'large' if math.isinf(values[index]) else 'small'}"
                raise self._error(index, f"{problem} for a 64-bit float", "Rescale the data")
        return values

    def integers(self, *, fix: str) -> list[int]:
        """Exact 64-bit values, however they are spelled: 1200, 1200.0 or 1.2e3."""
        integers = []
        for index, text in enumerate(self._standard(whole=True)):
            number = Decimal(text)
            if not -(2**63) <= number < 2**63 or number != number.to_integral_value():
                raise self._error(index, f"{show(self.cells[index])} is not a 64-bit whole number", fix)
            exponent = number.as_tuple().exponent
            if abs(number) > 2**53 and isinstance(exponent, int) and exponent > 0:
                problem = f"{show(self.cells[index])} has lost its last digits"
                raise self._error(index, problem, "Export the column with all its digits")
            integers.append(int(number))
        return integers

    def _plain_floats(self) -> Floats | None:
        """The usual file, at NumPy's speed."""
        if self.source.options.decimal == "comma" or self.delimiter == ";":
            return None
        if _NOT_PLAIN.search("".join(self.cells)):
            return None
        try:
            return np.array(self.cells, dtype=np.float64)
        except ValueError:
            return None

    def _standard(self, *, whole: bool) -> list[str]:
        """Every cell in Python's spelling."""
        tidy = [_tidy(cell) for cell in self.cells]
        mark = self.source.options.decimal or self._decimal_mark(tidy, whole)
        for index, cell in enumerate(tidy):
            if not _SPELLINGS[mark].fullmatch(cell):
                raise self._not_a_number(index, mark)
        return [cell.translate(_UNGROUP[mark]) for cell in tidy]

    def _decimal_mark(self, tidy: Sequence[str], whole: bool) -> str:
        doubtful = None
        for index, cell in enumerate(tidy):
            if "." in cell or "," in cell:
                marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
                if len(marks) == 2 and "e" in cell.lower():
                    return "point" if "." in cell else "comma"
                if len(marks) == 1:
                    return marks[0]
                # A point is doubted only where thousands are likely: in counts, or beside semicolons.
                if "." in cell:
                    likely = whole or self.delimiter == ";"
                else:
                    likely = not (whole and self.delimiter == ",")
                if marks and likely and doubtful is None:
                    doubtful = index
        if doubtful is not None:
            problem = f"the mark in {show(tidy[doubtful])} may set off decimals or thousands"
            raise self._error(
                doubtful, problem, "Name the decimal mark with --decimal point or --decimal comma"
            )
        return "point"

    def _not_a_number(self, index: int, mark: str) -> InputError:
        cell = self.cells[index]
        other_way = f", or {hint}" if (hint := self.hint(index)) else ""
        if not cell.strip():
            return self._error(index, "the cell is empty", f"Fill it in (0 for zero){other_way}")
        if is_missing(cell):
            return self._error(index, f"{show(cell)} is not a finite number", "Put a number in its place")
        if _COMPLEX.fullmatch(_tidy(cell)) and not self.source.complex:
            return self._error(index, f"{show(cell)} is complex", COMPLEX_FIX)
        if is_number(cell):
            problem = f"{show(cell)} does not fit the decimal {mark} that the rest is read with"
            return self._error(index, problem, "Use one decimal mark throughout, and name it with --decimal")
        fixes = (fix for form, fix in _NEAR_MISSES if is_value(cell) and form.fullmatch(_tidy(cell)))
        fix = next(fixes, f"Write a plain number there{other_way}")
        return self._error(index, f"{show(cell)} is not a number", fix)

    def _error(self, index: int, problem: str, fix: str) -> InputError:
        return self.source.error(problem, fix, self.place(index))
