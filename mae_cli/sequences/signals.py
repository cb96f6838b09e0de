"""Continuous signals, such as the activations of muscles."""

from dataclasses import dataclass

import numpy as np

from mae_cli.arrays import Floats
from mae_cli.sequences.events import Event, Events, in_order

LONGEST_BRIDGED_S = 0.1  # a gap up to this, or up to a few usual steps, is interpolated
BRIDGED_STEPS = 3


@dataclass(frozen=True, eq=False)
class Signals:
    channels: tuple[str, ...]
    times_s: Floats  # rising, and not necessarily evenly
    values: Floats  # times by channels, in each channel's own unit; NaN where one is missing

    @property
    def ranges(self) -> Floats:
        """Channels by 2: the lowest value, and the highest."""
        return np.column_stack([np.nanmin(self.values, axis=0), np.nanmax(self.values, axis=0)])

    def of(self, channel: str) -> Floats:
        return self.values[:, self.channels.index(channel)]

    def among(self, channels: tuple[str, ...]) -> "Signals":
        """With a column for each of these channels. One that it lacks has no values."""
        missing = np.full(self.times_s.size, np.nan)
        columns = [self.of(name) if name in self.channels else missing for name in channels]
        return Signals(channels, self.times_s, np.column_stack(columns))

    def table(self) -> dict[str, Floats]:
        return {"time": self.times_s, **dict(zip(self.channels, self.values.T, strict=True))}

    def spans(self, channel: int) -> Floats:
        """The starts and ends of the parts of a channel that have no long gap, in rows."""
        times_s = self.times_s[np.isfinite(self.values[:, channel])]
        longest_s = max(LONGEST_BRIDGED_S, BRIDGED_STEPS * float(np.median(np.diff(times_s))))
        gaps = np.flatnonzero(np.diff(times_s) > longest_s)
        return np.column_stack([times_s[np.append(0, gaps + 1)], times_s[np.append(gaps, -1)]])

    def events(self) -> Events:
        """An event for each such part: all that the rest of the model need know of their times."""
        return in_order(
            Event(name, start, end - start)
            for channel, name in enumerate(self.channels)
            for start, end in self.spans(channel).tolist()
            if end > start
        )

    def levels_at(self, times_s: Floats) -> Floats:
        """The scaled values at other times; NaN in a gap."""
        values = np.full((times_s.size, len(self.channels)), np.nan)
        for channel, own in enumerate(self.values.T):
            known = np.isfinite(own)
            inside = np.searchsorted(self.spans(channel).ravel(), times_s) % 2 == 1
            values[inside, channel] = np.interp(times_s[inside], self.times_s[known], own[known])
        return scaled(values, self.ranges)


def scaled(values: Floats, ranges: Floats) -> Floats:
    """Times by channels, from 0 at the lowest of each channel's range to 1 at the highest."""
    low, high = ranges.T
    return (values - low) / np.where(high > low, high - low, 1)
