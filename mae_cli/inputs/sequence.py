"""A sequence, as every reader gives it: labelled events, and perhaps continuous signals."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from mae_cli._util.arrays import Floats

SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}
NOTE_NAME = re.compile(r"([A-Ga-g])([#♯b♭-]??)(-1|[0-9])")  # C-1 is an octave, and E-4 a flat
ACCIDENTALS = {"": 0, "#": 1, "♯": 1, "b": -1, "♭": -1, "-": -1}
MAJOR_SCALE = tuple(SEMITONES.values())
EPSILON_S = 1e-6  # absorbs rounding in times that were typed or converted from ticks
INSTANT_S = 0.1  # the duration given to an event that has none
LONGEST_BRIDGED_S = 0.1  # a gap up to this, or up to a few usual steps, is interpolated
BRIDGED_STEPS = 3


def drum_label(key: int) -> str:
    """The label of a General MIDI drum. A bare number would name a pitch."""
    return f"drum {key}"


def drum_of(label: str) -> int | None:
    found = re.fullmatch(r"drum ([0-9]{1,3})", label)
    return int(found[1]) if found and int(found[1]) <= 127 else None


@lru_cache(maxsize=4096)
def pitch_of(label: str) -> int | None:
    """The MIDI number that a label such as `60`, `60.0` or `C4` names."""
    if re.fullmatch(r"[0-9]{1,3}(\.0+)?", label):
        pitch = int(float(label))
    elif name := NOTE_NAME.fullmatch(label):
        pitch = 12 * (int(name[3]) + 1) + SEMITONES[name[1].upper()] + ACCIDENTALS[name[2]]
    else:
        return None
    return pitch if 0 <= pitch <= 127 else None


def scale_degree(degree: int) -> int:
    """The MIDI number of a degree of C major, counting from 0 at middle C."""
    return 60 + 12 * (degree // 7) + MAJOR_SCALE[degree % 7]


def pitches_for(labels: Iterable[str]) -> dict[str, int]:
    """A pitch for every label. Text that names none takes the next free note of C major."""
    named = {label: pitch_of(label) for label in labels}
    scale = [scale_degree(degree) for degree in (*range(29), *range(-1, -22, -1))]
    free = [pitch for pitch in scale if pitch not in named.values()] or scale
    unnamed = [label for label, pitch in named.items() if pitch is None]
    assigned = {label: free[index % len(free)] for index, label in enumerate(unnamed)}
    return {label: assigned[label] if pitch is None else pitch for label, pitch in named.items()}


def rank(label: str) -> tuple[int, str]:
    """Labels sort by this: pitches from low to high, and then other text."""
    pitch = pitch_of(label)
    return (128 if pitch is None else pitch, label)


def in_label_order(labels: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(labels, key=rank))


@dataclass(frozen=True, slots=True)
class Event:
    """A note, or any labelled act.

    Args:
        label: What happens. Each label has its own γ cell. "60" and "C4" also name a pitch.
        onset: When it begins, in seconds.
        duration: How long it lasts, in seconds.
        intensity: How strong it is: above 0, and at most 1.

    Examples:
        >>> import mae_cli as mae
        >>> mae.Event("C4", onset=1.0, duration=0.5).end
        1.5
    """

    label: str
    onset: float
    duration: float
    intensity: float = 1.0

    @property
    def end(self) -> float:
        return self.onset + self.duration


Events = tuple[Event, ...]


def in_order(events: Iterable[Event]) -> Events:
    return tuple(sorted(events, key=lambda event: (event.onset, rank(event.label), event.end)))


def length(events: Events) -> float:
    """The end of the last event."""
    return max((event.end for event in events), default=0.0)


def labels_of(events: Iterable[Event]) -> tuple[str, ...]:
    """Each label once: pitches from low to high, then other text."""
    return in_label_order({event.label for event in events})


def by_label(events: Events) -> defaultdict[str, list[Event]]:
    """Each label's events, in order of onset."""
    groups = defaultdict(list)
    for event in sorted(events, key=lambda event: event.onset):
        groups[event.label].append(event)
    return groups


def excerpt(events: Events, start: float, duration: float | None) -> Events:
    """The events that begin in a window, cut off at its end. `start` becomes time 0."""
    span = float("inf") if duration is None else duration
    return tuple(
        replace(event, onset=max(onset, 0.0), duration=min(event.duration, span - onset))
        for event in events
        if -EPSILON_S <= (onset := event.onset - start) < span - EPSILON_S
    )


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
        """These signals with a column for each of some channels. One that they lack is NaN."""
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
        for channel, samples in enumerate(self.values.T):
            known = np.isfinite(samples)
            inside = np.searchsorted(self.spans(channel).ravel(), times_s) % 2 == 1
            known_s = self.times_s[known]
            values[inside, channel] = np.interp(times_s[inside], known_s, samples[known])
        return scaled(values, self.ranges)


def scaled(values: Floats, ranges: Floats) -> Floats:
    """Times by channels, from 0 at the lowest of each channel's range to 1 at the highest."""
    low, high = ranges.T
    return (values - low) / np.where(high > low, high - low, 1)


@dataclass(frozen=True)
class Reading:
    """A source's events, and how it was understood."""

    events: Events
    format: str
    columns: dict[str, str] = field(default_factory=dict)  # a table's, by what they were taken for
    signals: Signals | None = None  # then the events only say when each channel is there
