"""The rows and numbers of a CSV file, as a program wrote it or as a spreadsheet saved it."""

import csv
import math
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from hj_safety.io.text.encoding import MAX_CHARACTERS, lines_as_saved
from hj_safety.io.text.syntax import Fault, folded

HEADER_LINES = 50  # within which the header must come

_SEPARATORS = ",;\t|"
_UNIT = re.compile(r"(?P<name>.*?)[\[(](?P<unit>[^\[(]*)[\])]")


class Title(NamedTuple):
    """A header's cell, such as `Vel_X [m/s]`. Its name and unit are folded, and its text is not."""

    name: str
    unit: str
    text: str


class Header(NamedTuple):
    line: int
    separator: str
    titles: list[Title]


def _title_of(cell: str) -> Title:
    text = cell[:200].strip()
    if match := _UNIT.fullmatch(folded(text)):
        return Title(match["name"], match["unit"], text)
    return Title(folded(text), "", text)


def find_header(path: Path, fits: Callable[[list[Title]], bool]) -> Header | None:
    """The first line whose titles fit, with whichever separator makes them fit."""
    for number, line in islice(lines_as_saved(path, quietly=True), HEADER_LINES):
        for separator in _SEPARATORS:
            try:
                cells = next(csv.reader([line or ""], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                continue
            if fits(titles := [_title_of(it) for it in cells]):
                return Header(number, separator, titles)
    return None


class Table:
    """What stands below a header. It raises Fault, with the line."""

    def __init__(self, path: Path, header: Header) -> None:
        self._path, self.header = path, header
        self.line = header.line  # of the row that was given last
        self.line_has_ended = True
        self._first_lines: dict[str, int] = {}  # with a decimal point, and with a decimal comma

    def rows(self) -> Iterator[list[str]]:
        """Each row that is not empty, without the empty cells at its end."""
        separator, width = self.header.separator, 0
        reader = csv.reader(self._lines(), delimiter=separator, skipinitialspace=True, strict=True)
        try:
            for cells in reader:
                if not self.line_has_ended and len(cells) < width and any(cells):
                    raise self.fault("is cut off in the middle of this line")
                width = len(cells) or width
                while cells and not cells[-1].strip():
                    cells.pop()
                if cells:
                    yield cells
        except csv.Error as error:
            raise self.fault(f"is cut off, or is not valid CSV: {error}") from None

    def numbers(self, cells: Sequence[str], names: Sequence[str]) -> list[float]:
        """Finite ones. `names` are those of the cells' columns, for a message."""
        together = "".join(cells)
        for mark in ".,":
            if mark in together:
                self._first_lines.setdefault(mark, self.line)
        try:
            numbers = [float(it) for it in cells]
        except ValueError:
            numbers = [_number_in(it) for it in cells]
        if "_" in together or not math.isfinite(sum(numbers)):
            for name, cell in zip(names, cells, strict=True):
                if not math.isfinite(_number_in(cell)):
                    raise self.fault(f"{name} must be a number, not {_shown(cell)}")
        if len(self._first_lines) > 1:
            raise self.fault(
                f"line {self._first_lines['.']} has a number with a point, and line "
                f"{self._first_lines[',']} one with a comma; use no thousands separator"
            )
        return numbers

    def fault(self, cause: str) -> Fault:
        return Fault(cause, line=self.line)

    def _lines(self) -> Iterator[str]:
        for number, text in islice(lines_as_saved(self._path), self.header.line, None):
            self.line = number
            if text is None:
                raise self.fault(f"is longer than the limit of {MAX_CHARACTERS // 10**6} MB")
            self.line_has_ended = text.endswith("\n")
            yield text


def _number_in(cell: str) -> float:
    """NaN if it has none. Python would read `1_0` as 10."""
    try:
        return float(cell.replace("\N{MINUS SIGN}", "-").replace(",", ".").replace("_", "?"))
    except ValueError:
        return math.nan


def _shown(cell: str) -> str:
    text = cell.strip()[:40]
    if re.fullmatch(r"[-+]?\d+([.,'’\s]\d+)+", text):
        return f"{text!r}; use no thousands separator"
    return repr(text) if text else "empty"
