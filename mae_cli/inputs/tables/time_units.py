"""Settling the unit of a column of times, in the same way for every kind of table."""

from collections.abc import Callable
from dataclasses import dataclass

from mae_cli._util.messages import InputError, log
from mae_cli.inputs.tables.cells import PER_SECOND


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
