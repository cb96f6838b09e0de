"""A table, held by columns, and the rows of it that `--select` keeps."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.messages import InputError, parse_range, some
from mae_cli.inputs.tables.cells import (
    MISSING,
    RECALCULATE,
    UNCALCULATED,
    heading,
    is_number,
    may_group_thousands,
    unit_of,
    value_of,
)

EVERYTHING = "all"
Mask = NDArray[np.bool_]
NO_VALUE = -1  # the code of a missing cell
SAMPLED_CELLS = 2000  # enough to tell what a column holds
Row = tuple[int, list[str]]  # line number, cells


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
        for words in re.split(r",(?=[^,=]+=)", select) if select and not self.everything else ():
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


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    header: Header
    columns: list[NDArray[Any]]  # of UTF-8 bytes or, if it did not come as text, of numbers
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
        return cls(name, Header(list(kept), []), list(kept.values()), rows, line_word="row")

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

    def only(self, kept: Mask) -> "Table":
        if kept.all():
            return self
        return replace(
            self, columns=[column[kept] for column in self.columns], lines=self.lines[kept]
        )

    def chosen(self, selection: Selection) -> list[Mask]:
        """For each choice that names one of its columns, the rows that it keeps."""
        masks = []
        for position, choice in selection.among(self.header.titles):
            values, codes = self.values(position)
            masks.append(np.array(choice.kept(self.name, values), bool)[codes])
        return masks

    def kept_by(self, selection: Selection) -> Mask:
        kept = np.all([np.ones(self.size, bool), *self.chosen(selection)], axis=0)
        if self.size and not kept.any():
            raise InputError(f"{self.name}: --select {selection.text} leaves no row")
        return kept

    def cells(self, position: int) -> list[str]:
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
        if column.dtype.kind == "S":
            self._refuse_thousands(position, ",." if in_ms else ",")
            values = _parsed(column)
        else:
            values = column.astype(float)
        if values is None or np.isinf(values).any() or (np.isnan(values).any() and not optional):
            raise self._fault(position, optional)
        return values

    def _refuse_thousands(self, position: int, marks: str) -> None:
        """Refuse a number such as `1,500`, if it stands beside `750` or a decimal point."""
        cells = self.sample(position)
        for mark in marks:
            plain = [cell for cell in cells if mark not in cell and cell.strip("-0")]
            if plain and may_group_thousands(mark, cells):
                row = int(np.argmax(np.strings.find(self.columns[position], mark.encode()) >= 0))
                raise self.error(
                    row,
                    f"in {self.title(position)} '{_text(self.columns[position][row])}', '{mark}' "
                    "may mark decimals or thousands. Save the numbers without grouping",
                )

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


def numbered(values: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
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


def _as_column(values: Any) -> NDArray[Any] | None:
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
