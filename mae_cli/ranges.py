"""A range of numbers as a user writes it."""

import math


def parse_range(text: str) -> tuple[float, float] | None:
    """`0.5..2` as its two ends, of which one may be left out. None for any other text."""
    low, dots, high = (part.strip() for part in text.partition(".."))
    if not dots or not (low or high):
        return None
    try:
        return float(low) if low else -math.inf, float(high) if high else math.inf
    except ValueError:
        return None
