"""Numbers as text: how they are shown, and how a user writes a range."""

import math

DECIMALS = 3
SLACK = 1e-9  # what floating point may lose


def short(value: float) -> str:
    """A number to three decimals, except that only 1 is shown as 1, and only 0 as 0."""
    rounded, least = round(value, DECIMALS), 10**-DECIMALS
    if abs(rounded) == 1 and abs(value) < 1 - SLACK:
        rounded *= 1 - least
    if rounded == 0:
        return f"{value:.1g}" if abs(value) > SLACK else "0"
    return f"{rounded:.{DECIMALS}f}".rstrip("0").rstrip(".")


def rounded_down(value: float, decimals: int) -> float:
    """For an upper limit in a message, which must be accepted when it is typed back in."""
    return math.floor(value * 10**decimals + SLACK) / 10**decimals


def parse_range(text: str) -> tuple[float, float] | None:
    """The two ends of a range such as `0.5..2` or `..2`. None if the text is no range."""
    low, dots, high = (part.strip() for part in text.partition(".."))
    if not dots or not (low or high):
        return None
    try:
        return float(low) if low else -math.inf, float(high) if high else math.inf
    except ValueError:
        return None
