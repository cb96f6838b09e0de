"""`--select`: which rows to keep, by their value in some columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from mae_cli._util.messages import InputError, parse_range, some
from mae_cli.inputs.tables.cells import is_number, value_of

EVERYTHING = "all"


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
