"""A table, held by columns, and the rows of it that `--select` keeps."""

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util import limits
from mae_cli._util.arrays import Array, Flags, Floats, Ints
from mae_cli._util.messages import InputError, parse_range, some
from mae_cli.inputs.tables.cells import (
    MISSING,
    PER_SECOND,
    RECALCULATE,
    SKIP,
    SKIPPED,
    UNCALCULATED,
    UnitEvidence,
    heading,
    is_number,
    may_group_thousands,
    per_second,
    unit_of,
    value_of,
)

EVERYTHING = "all"
RoleOf = Callable[[str], str | None]  # of a column, by the word that names it
NO_VALUE = -1  # the code of a missing cell
SAMPLED_CELLS = 2000  # enough to tell what a column holds
Row = tuple[int, list[str]]  # line number, cells
NO_TIME = re.compile("(beat|bar|measure|tick|frame|sample|step|quarter|crotchet)s?")
LONGEST_CELL = 200  # bytes; only a remark is longer, and one would widen its whole column


@dataclass(frozen=True)
class Choice:
    column: str
    value: str

    def kept(self, name: str, cells: Sequence[str]) -> list[bool]:
        """A value that a cell has is taken as it is. Else it may be a range, or `a|b`."""
        if self.value in cells:
            return [cell == self.value for cell in cells]
        options = [option.strip() for option in self.value.split("|")]
        spans = [(value_of(o),) * 2 if is_number(o) else parse_range(o) for o in options]

        def fits(cell: str) -> bool:
            if is_number(cell):
                return any(span and span[0] <= value_of(cell) <= span[1] for span in spans)
            return cell in options

        kept = list(map(fits, cells))
        if not any(kept):
            raise InputError(
                f"{name}: --select: {self.column} is never '{self.value}', but {some(cells)}"
            )
        return kept


class Selection:
    """The choices of one `--select`. Each goes to every table that has its column."""

    def __init__(self, select: str | None) -> None:
        """A comma parts two choices only if `name=` follows it."""
        self.text, self.everything = select, select == EVERYTHING
        self._choices: list[Choice] = []
        self._used: set[Choice] = set()
        self._offered: list[str] = []
        if not select or self.everything:
            return
        for words in re.split(r",(?=[^,=]+=)", select):
            column, equals, value = words.partition("=")
            if not equals:
                raise InputError(
                    f"--select {select}: write it as COLUMN=VALUE or COLUMN=LOW..HIGH, or give "
                    f"{EVERYTHING}"
                )
            self._choices.append(Choice(column.strip(), value.strip()))

    def take(self, name: str) -> str | None:
        """The value of a choice that is of no column, such as a workbook's sheet."""
        choice = next((one for one in self._choices if one.column == name), None)
        if choice is None:
            return None
        self._choices.remove(choice)
        return choice.value

    def among(self, header: Sequence[str]) -> list[tuple[int, Choice]]:
        """The choices that name one of these columns, each with its position."""
        self._offered += filter(None, header)
        titles = [title.lower() for title in header]
        found = [choice for choice in self._choices if choice.column.lower() in titles]
        self._used.update(found)
        return [(titles.index(choice.column.lower()), choice) for choice in found]

    def check_used(self, name: str) -> None:
        for choice in self._choices:
            if choice not in self._used:
                columns = ", ".join(dict.fromkeys(self._offered)) or "none"
                raise InputError(
                    f"{name}: --select: no column '{choice.column}'; the named ones are {columns}"
                )

    def with_choice(self, column: str, value: str) -> str:
        """The text of this selection with one more choice, for advice."""
        return ",".join(filter(None, (None if self.everything else self.text, f"{column}={value}")))


@dataclass(frozen=True)
class Header:
    titles: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)  # from any row of units under the titles
    line: int | None = field(default=None, compare=False)

    def unit(self, position: int) -> str | None:
        """A column's unit of time, from its title or from the row of units."""
        if position >= len(self.titles):
            return None
        stated = heading(self.titles[position])[1] or unit_of(self.titles[position])
        if stated is None and position < len(self.units):
            return unit_of(self.units[position])
        return stated


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    header: Header
    columns: list[Array]  # of UTF-8 bytes, of text, or of numbers
    lines: Ints  # where each row stands
    above: list[Row] = field(default_factory=list)  # the lines before the data
    line_word: str = "line"

    @classmethod
    def of(cls, name: str, columns: Mapping[Any, Any]) -> "Table":
        """A table of columns in memory. A column that holds lists or objects is left out."""
        arrays = {str(title): _as_column(values) for title, values in columns.items()}
        kept = {title: array for title, array in arrays.items() if array is not None}
        sizes = {array.size for array in kept.values()}
        if len(sizes) > 1:
            raise InputError(f"{name}: the columns differ in length ({sorted(sizes)})")
        rows = np.arange(sizes.pop() if sizes else 0)
        return cls(name, Header(list(kept)), list(kept.values()), rows, line_word="row")

    @classmethod
    def of_rows(cls, path: Path, header: Header, rows: list[Row]) -> "Table":
        """A table of rows that are split already. One that is longer adds columns with no title."""
        width = max([len(header.titles), *(len(cells) for _, cells in rows)])
        if width * len(rows) > limits.SIGNAL_SAMPLES:
            raise InputError(f"{path}: more than {limits.SIGNAL_SAMPLES:,} cells, the limit")
        cells = np.full((len(rows), width), "", object)
        for number, (_, row) in enumerate(rows):
            cells[number, : len(row)] = row
        header = replace(header, titles=header.titles + [""] * (width - len(header.titles)))
        return cls(str(path), header, list(cells.T), np.array([line for line, _ in rows], int))

    @property
    def size(self) -> int:
        return self.lines.size

    @property
    def names(self) -> list[str]:
        """Each column's title, in plain letters and without its unit."""
        return [heading(title)[0] for title in self.header.titles]

    def title(self, position: int) -> str:
        return self.header.titles[position] or f"column {position + 1}"

    def error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self.name}, {self.line_word} {self.lines[row]}: {cause}")

    def only(self, kept: Flags) -> "Table":
        if kept.all():
            return self
        columns = [column[kept] for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[kept])

    def with_column(self, position: int, cells: Array) -> "Table":
        columns = [*self.columns[:position], cells, *self.columns[position + 1 :]]
        return replace(self, columns=columns)

    def named_by(
        self, words: Sequence[str], role_of: RoleOf = str, known: Iterable[str] = (),
        whose: str = "--columns",
    ) -> list[str]:  # fmt: skip
        """The words that name the columns in order. That of a column to skip is empty."""
        words = ["" if word.strip().lower() in SKIPPED else word.strip() for word in words]
        for word in words:
            if word and role_of(word) is None:
                choices = f"{', '.join(known)} and {SKIP}"
                raise InputError(f"{whose}: '{word}' is unknown; choose from {choices}")
        if len(words) > len(self.columns):
            count = len(self.columns)
            raise InputError(f"{self.name}: has {count} columns, but {whose} names {len(words)}")
        return words

    def titles_text(self) -> str:
        return ", ".join(filter(None, self.header.titles)) or "no header"

    def chosen(self, selection: Selection) -> list[Flags]:
        """For each choice that names one of its columns, the rows that it keeps."""
        masks = []
        for position, choice in selection.among(self.header.titles):
            values, codes = self.values(position)
            masks.append(np.array(choice.kept(self.name, values), bool)[codes])
        return masks

    def kept_by(self, selection: Selection) -> Flags:
        kept = np.all([np.ones(self.size, bool), *self.chosen(selection)], axis=0)
        if self.size and not kept.any():
            raise InputError(f"{self.name}: --select {selection.text} leaves no row")
        return kept

    def cells(self, position: int) -> list[str]:
        """Beyond the last column, they are all empty."""
        if position >= len(self.columns):
            return [""] * self.size
        return [_text(cell) for cell in self.columns[position].tolist()]

    def sample(self, position: int) -> list[str]:
        """Some cells from all over a column, none of them missing."""
        cells = map(_text, self.columns[position][:: 1 + self.size // SAMPLED_CELLS].tolist())
        return [cell for cell in cells if cell.lower() not in MISSING]

    def values(self, position: int) -> tuple[list[str], Ints]:
        """A column's different values, and each row's place among them."""
        distinct, codes = numbered(self.columns[position])
        return [_text(value) for value in distinct.tolist()], codes

    def codes(self, position: int, optional: bool = False) -> Ints:
        """A number from 0 for each different value, in their order. `1` and `1.0` are one."""
        values, codes = self.values(position)
        missing = np.array([value.lower() in MISSING for value in values])
        if missing.any() and not optional:
            raise self.error(int(missing[codes].argmax()), f"{self.title(position)} is missing")
        keys: list[Any] = [value for value, gone in zip(values, missing, strict=True) if not gone]
        if all(key.isascii() and key.isdigit() for key in keys):
            keys = list(map(int, keys))
        elif all(is_number(key) and value_of(key).is_integer() for key in keys):
            keys = list(map(value_of, keys))
        places = {key: place for place, key in enumerate(sorted(set(keys)))}
        by_value = np.full(len(values), NO_VALUE)
        by_value[~missing] = [places[key] for key in keys]
        return by_value[codes]

    def numbers(self, position: int, optional: bool = False, in_ms: bool = False) -> Floats:
        """A column's numbers. If they are optional, NaN stands for a missing one."""
        column = self.columns[position]
        if column.dtype.kind == "O":
            column = np.array([cell.encode()[:LONGEST_CELL] for cell in column], "S")
        if column.dtype.kind == "S":
            cells = self.sample(position)
            for mark in ",." if in_ms else ",":
                if any(mark not in cell and cell.strip("-0") for cell in cells):
                    self.refuse_thousands(position, mark, cells)
            values = _parsed(column)
        else:
            values = column.astype(float)
        if values is None or np.isinf(values).any() or (np.isnan(values).any() and not optional):
            raise self._fault(position, optional)
        return values

    def refuse_thousands(self, position: int, mark: str, cells: list[str]) -> None:
        """Refuse a number such as `1,500`, unless some cells show the mark to be a decimal one."""
        if not may_group_thousands(mark, cells):
            return
        for row, cell in enumerate(self.cells(position)):
            if mark in cell:
                doubt = (
                    f"in {self.title(position)} '{cell}', '{mark}' may mark decimals or thousands"
                )
                raise self.error(row, f"{doubt}. Save it without grouping, or with more decimals")

    def _fault(self, position: int, optional: bool) -> InputError:
        title = self.title(position)
        for row, cell in enumerate(map(_text, self.columns[position])):
            if cell.lower() in MISSING:
                if not optional:
                    return self.error(row, f"{title} is missing")
            elif cell == UNCALCULATED:
                return self.error(row, f"{title} {RECALCULATE}")
            elif not is_number(cell) or np.isinf(value_of(cell)):
                return self.error(row, f"{title} is '{cell:.60}', not a finite number")
        return InputError(f"{self.name}: the column {title} cannot be read")


def with_titles(table: Table, columns: str | None, known: Collection[str]) -> Table:
    """The table under the titles that `--columns` gives. A column keeps its old title's unit."""
    if not columns:
        return table
    words = table.named_by(columns.split(","), role_among({name: name for name in known}), known)
    titles = words + table.header.titles[len(words) :]
    units = [stated_unit(table, position) or "" for position in range(len(titles))]
    return replace(table, header=Header(titles, units, table.header.line), above=[])


def role_among(roles: Mapping[str, str]) -> RoleOf:
    return lambda word: roles.get(heading(word)[0])


def refuse_twins(roles: Sequence[str | None], single: Iterable[str]) -> None:
    for role in single:
        if roles.count(role) > 1:
            raise InputError(f"--columns: {role} is given twice")


def position_of(table: Table, name: str, cure: str = "") -> int:
    if table.names.count(name) != 1:
        has = f"{table.titles_text():.200}"
        raise InputError(f"{table.name}: needs one column called {name}, and has {has}{cure}")
    return table.names.index(name)


def stated_unit(table: Table, position: int) -> str | None:
    """A column's unit of time, or else whatever stands under its title, such as `beats`."""
    header = table.header
    under = [cells for line, cells in table.above if header.line and line > header.line]
    words = (row[position] for row in (header.units, *under) if position < len(row))
    word = next(filter(None, words), "").strip("()[]").lower()
    return header.unit(position) or unit_of(word) or word or None


def seconds(table: Table, position: int, optional: bool = True) -> Floats:
    """A title such as `time (ms)` gives the unit."""
    unit = table.header.unit(position)
    return table.numbers(position, optional, in_ms=unit == "ms") / PER_SECOND[unit or "s"]


def unit_a_second(
    table: Table, position: int, time_unit: str | None, evidence: Callable[[], UnitEvidence]
) -> float:
    """How many of a column's units make a second, by `--time-unit`, the table or its values."""
    if time_unit and time_unit not in PER_SECOND:
        raise InputError(f"--time-unit is '{time_unit}', but should be {', '.join(PER_SECOND)}")
    unit = time_unit or stated_unit(table, position)
    if unit and NO_TIME.fullmatch(unit):
        raise InputError(
            f"{table.name}: {table.title(position)} is in {unit}, whose length is not known. "
            "Convert it to seconds, or give --time-unit s if each lasts one"
        )
    return per_second(table.name, unit if unit in PER_SECOND else None, evidence)


def numbered(values: Array) -> tuple[Array, Ints]:
    """The different values, and each entry's place among them. It is quick for long runs."""
    starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: values.size])
    distinct, codes = np.unique(values[starts], return_inverse=True)
    return distinct, np.repeat(codes, np.diff(starts, append=values.size))


def paired(numbers: Ints, codes: Ints) -> Ints:
    """A number from 0 for each different pair of a number and a code, neither below 0."""
    return numbered(numbers * (codes.max() + 1) + codes)[1]


def first_letters(column: NDArray[np.bytes_]) -> NDArray[np.uint8]:
    return column.astype("S1").view(np.uint8)


def _parsed(column: NDArray[np.bytes_]) -> Floats | None:
    letters = column.tobytes()
    if b"_" in letters:  # Python would read 1_0 as 10
        return None
    column = np.frombuffer(letters.replace(b",", b"."), column.dtype)
    may_be_missing = np.flatnonzero(np.isin(first_letters(column), list(b"\0nN")))
    gone = np.isin(np.strings.lower(column[may_be_missing]), [word.encode() for word in MISSING])
    given, values = np.ones(column.size, bool), np.full(column.size, np.nan)
    given[may_be_missing[gone]] = False
    try:
        with np.errstate(over="ignore"):
            values[given] = column[given].astype(float)
    except ValueError:
        return None
    return values


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="ignore")
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)


def _as_column(values: Any) -> Array | None:
    try:
        array = np.asarray(values)
    except ValueError:  # lists of several lengths
        return None
    if array.ndim != 1:
        return None
    if array.dtype.kind in "iuf":
        return array
    if array.dtype.kind == "m":
        return array / np.timedelta64(1, "s")
    cells = array.tolist()
    if any(isinstance(cell, list | tuple | np.ndarray) for cell in cells[:1]):
        return None
    return np.array([b"" if cell is None else _text(cell).strip().encode() for cell in cells], "S")
