"""What one cell of a table may be, and the unit of a column of times."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from mae_cli._util.messages import InputError, log

NUMBER = re.compile(r"[+-]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]+)?")
# hh:mm:ss, or mm:ss with a fraction. A bare 1:30 could be hours or minutes.
CLOCK_TIME = re.compile(r"([0-9]{1,5}:[0-5]?[0-9]|[0-9]{1,4}(?=:..[.,])):[0-5][0-9]([.,][0-9]+)?")
DATE_TIME = re.compile(
    r"([0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4})[ T,]+([0-9]{1,2}:[0-9]{2}:[0-9]{2}([.,][0-9]+)?).*"
)
TOTAL = re.compile(r"((grand|sub) ?)?totals?:?|(sum|mean|average):?", re.IGNORECASE)
SKIP = "skip"
SKIPPED = ("", "_", "-", SKIP)  # the words with which --columns ignores a column
MISSING = ("", "n/a", "na", "nan")
UNCALCULATED = "#uncalculated!"  # stands for a workbook's formula that has no stored value
QUOTE_IT = "Quote a cell that holds the separator, such as a number with a decimal comma"
OPEN_QUOTE = "a cell runs over several lines; is a quote left open?"
RECALCULATE = "is a formula that was never calculated; open the workbook and save it again"
PER_SECOND = {"s": 1, "ms": 1000, "us": 1_000_000, "min": 1 / 60}
UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "milliseconds"), "ms"),
    **dict.fromkeys(("us", "µs", "μs", "usec", "micros", "microseconds"), "us"),
    **dict.fromkeys(("min", "mins", "minutes"), "min"),
}
BRACKETED = re.compile(r".*[(\[].*[)\]]")


def is_number(cell: str) -> bool:
    return NUMBER.fullmatch(cell) is not None


def is_time(cell: str) -> bool:
    return is_number(cell) or CLOCK_TIME.fullmatch(cell) is not None


def is_datum(cell: str) -> bool:
    return is_time(cell) or DATE_TIME.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not is_time(cell)


def is_total(cell: str) -> bool:
    return TOTAL.fullmatch(cell) is not None


def value_of(cell: str) -> float:
    """A number, or a clock time in seconds."""
    total = 0.0
    for part in cell.replace(",", ".").split(":"):
        total = 60 * total + float(part)
    return total


def heading(cell: str) -> tuple[str, str | None]:
    """A title's plain name and its unit of time: `Start time (ms)` gives ("start", "ms")."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell).lower())
    unit = UNITS.get(words[-1]) if len(words) > 1 else None
    if words[-1:] == ["min"] and words[:-1] != ["time"] and not BRACKETED.fullmatch(cell):
        unit = None  # as in `t_min`, it is a minimum
    words = words[:-1] if unit else words
    if len(words) > 1 and words[-1] == "hz":
        return "hz", None
    return "".join(words).removesuffix("time") or "".join(words), unit


def unit_of(cell: str) -> str | None:
    """The unit of time that a cell holds alone, as `s` and `[ms]` do."""
    return UNITS.get(cell.strip("()[] ").lower())


def may_group_thousands(mark: str, cells: list[str]) -> bool:
    """Whether every number that has the mark has it as `1,500` does."""
    grouped = re.compile(rf"-?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")
    marked = [cell for cell in cells if mark in cell]
    return bool(marked) and all(map(grouped.fullmatch, marked))


@dataclass(frozen=True)
class UnitEvidence:
    """What some times say of their unit. Each kind of table knows what its usual times are."""

    per_second: float = 1  # in the unit that fits them
    oddity: str = ""  # why seconds may not fit, or why another unit was taken
    is_decided: bool = True  # if not, they are refused
    other_cure: str = ""


def per_second(name: object, stated: str | None, evidence: Callable[[], UnitEvidence]) -> float:
    """How many of a column's units make a second. `stated` is from an option or a title."""
    if stated:
        return PER_SECOND[stated]
    found = evidence()
    if not found.is_decided:
        raise InputError(
            f"{name}: the time unit is in doubt. {found.oddity}. Give --time-unit ms, or s"
            + found.other_cure
        )
    if found.oddity:
        log.warning(f"{name}: {found.oddity}. If that is wrong, give --time-unit ms, or s")
    return found.per_second
