"""A span of playback time that a user asks for."""

import math
from dataclasses import dataclass
from numbers import Real

from mae_cli._util.messages import InputError


@dataclass(frozen=True)
class Window:
    """A span of playback seconds. An end that is None reaches as far as the playback does."""

    start: float | None = None
    duration: float | None = None

    def __post_init__(self) -> None:
        for name, value in (("start", self.start), ("duration", self.duration)):
            if value is not None and not (isinstance(value, Real) and math.isfinite(value)):
                raise InputError(f"{name} is {value!r}, but should be a number of seconds")
        if self.duration is not None and self.duration <= 0:
            raise InputError(f"duration is {self.duration:g}, but should be above 0")

    def within(self, first_s: float, last_s: float) -> tuple[float, float]:
        """The window's ends, given the ends of what there is. A duration alone counts from 0."""
        start = self.start
        if start is None:
            start = first_s if self.duration is None else 0.0
        end = last_s if self.duration is None else start + self.duration
        if start >= last_s or end <= first_s:
            raise InputError(
                f"start is {start:g} s, but the playback lies from {first_s:.3g} to {last_s:.3g} s"
            )
        return start, end
