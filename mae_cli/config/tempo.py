"""What a tempo must be."""

import math
from collections.abc import Callable
from typing import Any

from mae_cli._util import limits

Tempo = tuple[tuple[float, float], ...]  # playback seconds, and the speed then
FASTEST = 100


def checked_tempo(rows: Any, place: Callable[[int], str] = "row {}".format) -> Tempo:
    """Raises ValueError."""
    if not isinstance(rows, list | tuple) or not 0 < len(rows) <= limits.EVENTS:
        raise ValueError(
            f"give 1 to {limits.EVENTS:,} pairs of time and speed, as in [[0, 1], [4, 2]]"
        )
    tempo: list[tuple[float, float]] = []
    for number, row in enumerate(rows):
        try:
            time_s, speed = map(float, () if isinstance(row, str) else row)
        except (TypeError, ValueError, OverflowError):
            raise ValueError(f"{place(number)}: {row!r:.40} is not a time and a speed") from None
        earliest_s = tempo[-1][0] if tempo else 0
        if not earliest_s <= time_s <= limits.SIMULATED_SECONDS:
            raise ValueError(
                f"{place(number)}: the time is {time_s:g}, but should be from {earliest_s:g} to "
                f"{limits.SIMULATED_SECONDS:,} s"
            )
        if not math.isfinite(speed) or abs(speed) > FASTEST:
            raise ValueError(
                f"{place(number)}: the speed is {speed:g}, but should be within ±{FASTEST}"
            )
        # A speed that lasts no time is none.
        if time_s == 0:
            tempo.clear()
        elif len(tempo) > 1 and tempo[-2][0] == time_s:
            tempo.pop()
        tempo.append((time_s, speed))
    if not any(speed for _, speed in tempo):
        raise ValueError("every speed is 0, so the clock would never move")
    return tuple(tempo)
