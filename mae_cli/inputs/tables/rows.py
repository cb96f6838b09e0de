"""A table's rows: its header, what stands under that, and the rows that are no data."""

import csv
import io
import re
from dataclasses import dataclass, field
from pathlib import Path

from mae_cli._util.messages import InputError, log
from mae_cli.inputs.tables.cells import BRACKETED, heading, is_datum, is_number, is_total, unit_of
from mae_cli.inputs.tables.text import Text

Row = tuple[int, list[str]]  # line number, cells
TITLE_LINES = 50
HEAD_LINES = 4 * TITLE_LINES
COMMENT_MARKS = ("#", "%")
LONGEST_UNIT = 6  # letters, as in `deg/s`
QUOTED_ROW_NAME = re.compile(r'^"[0-9]+"[ ,;\t]', re.MULTILINE)


@dataclass(frozen=True)
class Header:
    titles: list[str]
    units: list[str]  # from a row of units under the titles; empty if there is none
    line: int | None = field(default=None, compare=False)

    def unit(self, position: int) -> str | None:
        """A column's unit of time, from its title or from the row of units."""
        if position >= len(self.titles):
            return None
        stated = heading(self.titles[position])[1] or unit_of(self.titles[position])
        if stated is None and position < len(self.units):
            return unit_of(self.units[position])
        return stated


def quoted_rows(path: Path, text: str, separator: str, lines_before: int = 0) -> list[Row]:
    """The rows that are not empty. A cell may be quoted, as in CSV."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        rows = [(lines_before + reader.line_num, [c.strip() for c in cells]) for cells in reader]
    except csv.Error as error:
        place = f"{path}, line {lines_before + reader.line_num}"
        raise InputError(f"{place}: {error}; is a quote left open?") from None
    return [(line, cells) for line, cells in rows if any(cells)]


def plain_rows(text: str, separator: str) -> list[Row]:
    """The rows that are not empty. A quote is a character like any other."""
    lines = enumerate(text.split("\n"), 1)
    rows = [(number, [cell.strip() for cell in line.split(separator)]) for number, line in lines]
    return [(line, cells) for line, cells in rows if any(cells)]


def head_of(text: str) -> str:
    end = -1
    for _ in range(HEAD_LINES):
        end = text.find("\n", end + 1)
        if end < 0:
            return text
    return text[:end]


def is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(COMMENT_MARKS) and not any(map(is_number, cells))


def is_setting(cells: list[str]) -> bool:
    """Whether a row states a setting, such as `Range=, 10 V`."""
    return cells[0].endswith(("=", ":"))


def is_units_row(cells: list[str]) -> bool:
    """Whether a row gives units, such as `s, mV, mV`. One of them must be a unit of time."""
    given = [cell for cell in cells if cell]
    short = all(len(cell) <= LONGEST_UNIT or BRACKETED.fullmatch(cell) for cell in given)
    return short and not any(map(is_datum, given)) and any(map(unit_of, given))


def header_over(text: Text, titles: list[str], data: list[Row]) -> list[str]:
    """The titles, moved to stand over their own columns.

    NumPy begins a header with `#`. R leaves out the title of its column of row names.
    """
    widths = {len(cells) for _, cells in data[:TITLE_LINES]}
    if titles[0] in COMMENT_MARKS and len(titles) - 1 in widths:
        return titles[1:]
    if titles[0].startswith(COMMENT_MARKS):
        titles = [titles[0][1:].strip(), *titles[1:]]
    if widths == {len(titles) + 1} and all(cells[-1] for _, cells in data[:TITLE_LINES]):
        names = [cells[0] for _, cells in data[:TITLE_LINES]]
        counted = len(names) > 1 and names == [str(n + 1) for n in range(len(names))]
        head = head_of(text.text)
        # Between commas, one cell too many is more often a decimal comma.
        if QUOTED_ROW_NAME.search(head) or (counted and f"\n{names[0]}," not in head):
            return ["", *titles]
    return titles


def has_total(cells: list[str]) -> bool:
    """Whether a row's first cell that is not a number is a word such as `Total`."""
    return is_total(next((cell for cell in cells if cell and not is_number(cell)), ""))


def without_totals(path: Path, rows: list[Row]) -> list[Row]:
    """Leave out last rows of totals. A word that labels an earlier row too is no total."""
    end = len(rows)
    while end > 1 and has_total(rows[end - 1][1]):
        end -= 1
    words = {cell for _, cells in rows[end:] for cell in cells if is_total(cell)}
    if not words or any(words.intersection(cells) for _, cells in rows[:end]):
        return rows
    warn_of_totals(path, rows[end][0], len(rows) - end)
    return rows[:end]


def warn_of_totals(path: Path, line: int, count: int) -> None:
    log.warning(f"{path}, line {line}: {count} row(s) of totals or means are left out")
