"""From text to a table. NumPy splits the parts that are regular, and `csv` the rest."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from mae_cli._util import limits
from mae_cli._util.arrays import Ints
from mae_cli._util.messages import InputError, log
from mae_cli.inputs.tables.cells import (
    BRACKETED,
    OPEN_QUOTE,
    QUOTE_IT,
    heading,
    is_datum,
    is_number,
    is_total,
    unit_of,
)
from mae_cli.inputs.tables.table import LONGEST_CELL, Header, Row, Selection, Table, first_letters
from mae_cli.inputs.tables.text import Limit, Text, read_text, refuse_foreign

TITLE_LINES = 50
HEAD_LINES = 4 * TITLE_LINES
COMMENT_MARKS = ("#", "%")
LONGEST_UNIT = 6  # letters, as in `deg/s`
QUOTED_ROW_NAME = re.compile(r'^"[0-9]+"[ ,;\t]', re.MULTILINE)
IsHeader = Callable[[list[str]], bool]
Columns = list[NDArray[np.bytes_]]
PART_LETTERS = 2**21
MOST_COLUMNS = 20_000
TELLING_CELLS = 200  # of a row, which are enough to know a header by
RUN_OF_DATA = 3  # rows, before which numbers are taken to be part of a title
NEARLY_ALL = 0.9
LAST_ROWS = 5  # in which a total may stand in any column
SHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])")  # such as #DIV/0!
NEWLINE, QUOTE = ord("\n"), ord('"')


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


@dataclass(frozen=True)
class Head:
    """How a table begins."""

    separator: str
    header: Header | None
    above: list[Row]  # all before the data, the header too
    data: list[Row]  # the first rows of it


def find_head(text: Text, is_header: IsHeader) -> Head:
    """Find a table's separator and header. Failing known titles, the header is any words."""
    head = head_of(text.text)
    by_separator = {mark: quoted_rows(text.path, head, mark) for mark in text.separators}
    split = {
        candidate: sum(len(cells) > 1 and any(map(is_datum, cells)) for _, cells in rows)
        for candidate, rows in by_separator.items()
    }
    likely = [mark for mark in split if split[mark] >= NEARLY_ALL * max(split.values())]
    headed = [mark for mark in likely if _header_index(by_separator[mark], is_header) is not None]
    # With no known title, a decimal comma may pass for a separator, but it parts fewer numbers.
    separator = headed[0] if headed else max(likely, key=lambda one: _timed(by_separator[one]))
    rows = by_separator[separator]
    index = _header_index(rows, is_header)
    first = _first_data(rows) if index is None else _next_data(rows, index + 1)
    data = [row for row in rows[first:] if not is_comment(row[1])]
    if index is None:
        index = _words_over(rows[:first], data)
    if index is None:
        return Head(separator, None, rows[:first], data)
    units = next((cells for _, cells in rows[index + 1 : first] if is_units_row(cells)), [])
    line, titles = rows[index]
    return Head(separator, Header(header_over(text, titles, data), units, line), rows[:first], data)


def _timed(rows: list[Row]) -> int:
    return sum(sum(map(is_datum, cells)) > 1 for _, cells in rows)


def _header_index(rows: list[Row], is_header: IsHeader) -> int | None:
    """The last row of titles, since a line such as `Time, 14:05` may look like one."""
    comments = sum(is_comment(cells) for _, cells in rows)
    titles = [_unmarked(cells[:TELLING_CELLS]) for _, cells in rows[: TITLE_LINES + comments]]
    named = [cells for cells in titles if is_header(cells)]
    words = [cells for cells in named if not any(map(is_datum, cells))]
    return titles.index((words or named)[-1]) if named else None


def _unmarked(cells: list[str]) -> list[str]:
    return [cells[0].lstrip("".join(COMMENT_MARKS)).strip(), *cells[1:]]


def _next_data(rows: list[Row], start: int) -> int:
    found = (n for n in range(start, len(rows)) if _has_data(rows[n][1]))
    return next(found, len(rows))


def _has_data(cells: list[str]) -> bool:
    is_remark = cells[0].startswith(COMMENT_MARKS) and not SHEET_ERROR.fullmatch(cells[0])
    return any(map(is_datum, cells)) and not is_remark


def _first_data(rows: list[Row]) -> int:
    def is_data(cells: list[str]) -> bool:
        return _has_data(cells) and (is_datum(cells[0]) or sum(map(is_datum, cells)) > 1)

    for first in range(len(rows)):
        run, earlier = rows[first : first + RUN_OF_DATA], [cells for _, cells in rows[:first]]
        later = [cells for _, cells in run[1:] if cells not in earlier and not is_comment(cells)]
        if all(map(is_data, [run[0][1], *later])):
            return first
    return _next_data(rows, 0)


def _words_over(above: list[Row], data: list[Row]) -> int | None:
    """The nearest row of words that is about as wide as the data, and is not one of units."""
    width = len(data[0][1]) if data else 0
    for index in reversed(range(len(above))):
        cells = above[index][1]
        if abs(len(cells) - width) > 1 or any(map(is_datum, cells)) or is_setting(cells):
            return None
        if not (index and is_units_row(cells)):
            return index
    return None


def read_table(text: Text, head: Head) -> Table:
    """Every row of data. A column with no title has an empty one."""
    width = max((len(cells) for _, cells in head.data[:1]), default=0)
    header = head.header or Header([""] * width)
    if len(header.titles) > MOST_COLUMNS:
        raise InputError(f"{text.path}: more than {MOST_COLUMNS:,} columns, the limit")
    first_line = head.data[0][0] if head.data else None
    parts = [
        _split(text, part, lines_before, head, len(header.titles))
        for part, lines_before in _parts(text.text, first_line)
    ]
    parts = parts or [([np.empty(0, "S1")] * len(header.titles), np.empty(0, np.int64))]
    columns = [np.concatenate(pieces) for pieces in zip(*(part[0] for part in parts), strict=True)]
    lines = np.concatenate([part[1] for part in parts])
    table = Table(str(text.path), header, columns, lines, head.above)
    return _without_asides(text, table, head) if table.size else table


def _parts(text: str, first_line: int | None) -> Iterator[tuple[str, int]]:
    """Whole lines from the first of data, each part with the number of lines before it."""
    if first_line is None:
        return
    start, lines = 0, first_line - 1
    for _ in range(lines):
        start = text.index("\n", start) + 1
    while start < len(text):
        end = text.find("\n", start + PART_LETTERS) + 1 or len(text)
        part = text[start:end]
        yield part.rstrip("\n") + "\n", lines
        start, lines = end, lines + part.count("\n")


def _split(
    text: Text, part: str, lines_before: int, head: Head, width: int
) -> tuple[Columns, Ints]:
    if columns := _regular_columns(part.encode(), head.separator, width):
        return columns, lines_before + 1 + np.arange(columns[0].size)
    rows = quoted_rows(text.path, part, head.separator, lines_before)
    rows = [row for row in rows if not _is_aside(row[1], head)]
    for line, cells in rows:
        place = f"{text.path}, line {line}"
        if any(cells[width:]):
            raise InputError(f"{place}: has {len(cells)} cells, not {width}. {QUOTE_IT}")
        if any("\n" in cell for cell in cells):
            raise InputError(f"{place}: {OPEN_QUOTE}")
    columns = [
        np.array([c[n].encode()[:LONGEST_CELL] if n < len(c) else b"" for _, c in rows], "S")
        for n in range(width)
    ]
    return columns, np.array([line for line, _ in rows], np.int64)


def _regular_columns(part: bytes, separator: str, width: int) -> Columns | None:
    """Split some lines quickly. None if one has another width, or a quote hides a separator."""
    letters = np.frombuffer(part, np.uint8)
    ends = np.flatnonzero((letters == ord(separator)) | (letters == NEWLINE))
    if (
        ends.size != width * part.count(b"\n")
        or (letters[ends[width - 1 :: width]] != NEWLINE).any()
    ):
        return None
    if QUOTE in part and (np.cumsum(letters == QUOTE)[ends] % 2).any():
        return None
    starts = np.append(0, ends[:-1] + 1)
    sizes = ends - starts
    if sizes.max() > LONGEST_CELL or (separator == " " and sizes.min() == 0):
        return None
    columns = [_gathered(letters, starts[n::width], sizes[n::width]) for n in range(width)]
    if any(letter in part for letter in b' \t"' if letter != ord(separator)):
        columns = [np.strings.strip(column, b' \t"') for column in columns]
    return columns


def _gathered(letters: NDArray[np.uint8], starts: Ints, sizes: Ints) -> NDArray[np.bytes_]:
    cells = np.zeros((starts.size, max(sizes.max(), 1)), np.uint8)
    for place in range(sizes.max()):
        cells[:, place] = letters.take(starts + place, mode="clip") * (place < sizes)
    return cells.view(f"S{cells.shape[1]}").ravel()


def _is_aside(cells: list[str], head: Head) -> bool:
    """A comment, or one of the first lines again, as joined files have them."""
    return is_comment(cells) or any(_same(cells, earlier) for _, earlier in head.above)


def _same(one: list[str], other: list[str]) -> bool:
    return one[0] == other[0] and list(filter(None, one)) == list(filter(None, other))


def _without_asides(text: Text, table: Table, head: Head) -> Table:
    """Leave out empty rows, asides and totals. Only the rows that could be one are looked at."""
    first = table.columns[0]
    kept = np.any([first_letters(column) != 0 for column in table.columns], axis=0)
    openings = {cells[0] for _, cells in head.above}
    words = np.unique(first[~np.isin(first_letters(first), list(b"0123456789-+."))]).tolist()
    words = [word for word in words if _may_open_aside(word.decode(errors="ignore"), openings)]
    last = np.flatnonzero(kept)[-LAST_ROWS:]
    totals = []
    for row in np.union1d(np.flatnonzero(np.isin(first, words)) if words else last, last).tolist():
        cells = [column[row].decode(errors="ignore") for column in table.columns]
        kept[row] &= not _is_aside(cells, head)
        if kept[row] and has_total(cells):
            totals.append(row)
    # A word such as `mean` that fills a column is a condition's name.
    if totals and not set(last.tolist()) <= set(totals):
        kept[totals] = False
        warn_of_totals(text.path, table.lines[totals[0]], len(totals))
    return table.only(kept)


def _may_open_aside(cell: str, openings: set[str]) -> bool:
    return cell in openings or cell.startswith(COMMENT_MARKS) or is_total(cell)


def read_named(
    path: Path, names: tuple[str, ...], selection: Selection, encoding: str | None = None
) -> Table:
    """Read a table whose header is the row that has one of `names`."""
    refuse_foreign(path)
    limit = Limit(limits.SEQUENCE_BYTES, limits.SHEET_ROWS, "rows")
    text = read_text(path, limit, encoding, selection)
    head = find_head(text, lambda cells: any(heading(cell)[0] in names for cell in cells))
    return read_table(text, head)
