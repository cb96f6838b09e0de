"""From the channels that a file holds to the signals that are learned."""

import math
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError, log, some
from mae_cli.config.protocol import Source
from mae_cli.inputs.sequence import Reading, Signals

AXES = "XYZ"
LEAST_FOLLOWED = 0.5  # of a signal's variance
TIME_DECIMALS = 9  # times that agree this far are one sample
FOLLOWED_S = 0.03  # this smoothing halves a wave of about 12 Hz, as the circuit does
BASELINE_S, ENVELOPE_S = 0.1, 0.06
PASSES = 3  # of a running mean, which together are nearly a Gaussian of half its width


@dataclass(frozen=True, eq=False)
class Channel:
    name: str
    times_s: Floats  # rising
    values: Floats


def distinct_names(
    path: Path, labels: Sequence[str], noun: str, taken: Sequence[str] = ()
) -> list[str]:
    """A name for each label. A blank one is named by its place, and a repeat gets #2, #3..."""
    labels = [unicodedata.normalize("NFC", label.strip()) for label in labels]
    names: dict[str, None] = dict.fromkeys(taken)
    written, made = set(labels), []
    for place, label in enumerate(labels, 1):
        stem = label or f"{noun}{place}"
        name, repeat = stem, 1
        while name in names or (name != label and name in written):
            repeat += 1
            name = f"{stem}#{repeat}"
        names[name] = None
        if name != label:
            made.append(name)
    if made:
        log.warning(f"{path}: {len(made)} blank or repeated label(s) are read as {some(made)}")
    return list(names)[len(taken) :]


def chosen(path: Path, names: Sequence[str], wanted: str | None) -> list[int]:
    """The positions of the channels that `--channels` names. `*` stands for any letters."""
    if wanted is None:
        return list(range(len(names)))
    positions: list[int] = []
    for word in [wanted] if wanted in names else map(str.strip, wanted.split(",")):
        pattern = word.lower().replace("[", "[[]")
        found = [n for n, name in enumerate(names) if name == word]
        found = found or [n for n, name in enumerate(names) if fnmatchcase(name.lower(), pattern)]
        if not found:
            raise InputError(f"{path}: --channels: no channel '{word}'; it has {', '.join(names)}")
        positions += found
    return list(dict.fromkeys(positions))


def check_size(path: Path, samples: float, channels: int) -> None:
    if channels > limits.LABELS:
        raise InputError(
            f"{path}: more than {limits.LABELS:,} signals, the limit; choose some with --channels"
        )
    if samples * channels > limits.SIGNAL_SAMPLES:
        raise InputError(
            f"{path}: more than {limits.SIGNAL_SAMPLES:,} samples in all, the limit; take a part "
            "with --channels, or with --start and --duration"
        )


def reading_of(path: Path, channels: list[Channel], source: Source) -> Reading:
    """The window of these channels, at the times of the one that has most samples."""
    in_window = [_in_window(channel, source) for channel in channels]
    channels = _with_values(path, in_window, channels, source)
    names = [unicodedata.normalize("NFC", channel.name) for channel in channels]
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        raise InputError(
            f"{path}: {count} columns are called '{name}'. Take others with --channels or, in a "
            "table, name the columns in order with --columns"
        )
    times_s = _common_times_s(channels)
    check_size(path, times_s.size, len(channels))
    if source.envelope:
        channels = [Channel(c.name, c.times_s, envelope(c.times_s, c.values)) for c in channels]
    else:
        _warn_if_fast(path, channels)
    values = np.column_stack([_at(channel, times_s) for channel in channels])
    signals = Signals(tuple(names), times_s, values)
    _warn_of_gaps(path, signals)
    return Reading(signals.events(), "signals", signals=signals)


def _in_window(channel: Channel, source: Source) -> Channel:
    times_s = channel.times_s - source.start_s
    kept = (times_s >= 0) & (times_s <= (source.duration_s or math.inf))
    return Channel(channel.name, times_s[kept], channel.values[kept])


def _with_values(
    path: Path, channels: list[Channel], whole: list[Channel], source: Source
) -> list[Channel]:
    """Leave out a channel that is dead, unless it was asked for."""
    timed = [channel for channel in whole if channel.times_s.size]
    if not timed:
        raise InputError(f"{path}: holds no signal; it needs samples in a column beside the time")
    first_s, last_s = min(c.times_s[0] for c in timed), max(c.times_s[-1] for c in timed)
    if first_s < 0 and source.start_s == 0:
        raise InputError(f"{path}: begins before time 0; to keep it all, give --start={first_s}")
    if all(channel.times_s.size < 2 for channel in channels):
        raise InputError(
            f"{path}: has fewer than two samples in that window; they lie from {first_s:g} to "
            f"{last_s:g} s. Change --start or --duration"
        )
    dead = [channel for channel in channels if np.isfinite(channel.values).sum() < 2]
    if dead and (source.channels or len(dead) == len(channels)):
        raise InputError(f"{path}: '{dead[0].name}' has fewer than two values in the window")
    if dead:
        log.warning(
            f"{path}: left out, having no values: {some([channel.name for channel in dead])}"
        )
    return [channel for channel in channels if channel not in dead]


def _common_times_s(channels: list[Channel]) -> Floats:
    """The times of the densest channel, extended wherever another begins sooner or ends later."""
    times_s = max((own.times_s for own in channels), key=lambda times: times.size / np.ptp(times))
    for other_s in (channel.times_s for channel in channels):
        slack_s = 10.0**-TIME_DECIMALS
        before = other_s[other_s < times_s[0] - slack_s]
        after = other_s[other_s > times_s[-1] + slack_s]
        times_s = np.concatenate([before, times_s, after])
    return times_s


def _at(channel: Channel, times_s: Floats) -> Floats:
    if np.array_equal(channel.times_s, times_s):
        return channel.values
    known_s, times_s = channel.times_s.round(TIME_DECIMALS), times_s.round(TIME_DECIMALS)
    return np.interp(times_s, known_s, channel.values, left=np.nan, right=np.nan)


def _warn_if_fast(path: Path, channels: list[Channel]) -> None:
    fast = [c.name for c in channels if followed_share(c.times_s, c.values) < LEAST_FOLLOWED]
    if fast:
        log.warning(
            f"{path}: faster than the circuit can follow, as raw EMG is: {some(fast)}. To learn "
            "the amplitude instead, give --envelope; to leave some out, give --channels"
        )


def _warn_of_gaps(path: Path, signals: Signals) -> None:
    gaps = [
        (name, spans[0, 1], spans[1, 0])
        for channel, name in enumerate(signals.channels)
        if len(spans := signals.spans(channel)) > 1
    ]
    known = np.isfinite(signals.values)
    between = np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
    if gaps:
        name, start, end = gaps[0]
        log.warning(
            f"{path}: {len(gaps)} signal(s) have gaps, such as '{name}' from {start:g} to "
            f"{end:g} s. A gap is neither learned nor scored, and is replayed at the lowest value"
        )
    elif missing := int(np.sum(between & ~known)):
        log.warning(f"{path}: {missing} value(s) are missing; short gaps are interpolated")
    elif not known.all():
        log.info(f"{path}: some signals begin later or end earlier than others")


def followed_share(times_s: Floats, values: Floats) -> float:
    """The share of the variance that lies in changes slow enough for the circuit."""
    if not np.nanmax(values) > np.nanmin(values):
        return 1.0
    centred = values - np.nanmean(values)
    fast = centred - _smoothed(times_s, centred, FOLLOWED_S)
    return float(1 - np.nanvar(fast) / np.nanvar(centred))


def envelope(times_s: Floats, values: Floats) -> Floats:
    """The mean distance from the signal's own slow baseline."""
    centred = values - np.nanmean(values)
    return _smoothed(times_s, abs(centred - _smoothed(times_s, centred, BASELINE_S)), ENVELOPE_S)


def _smoothed(times_s: Floats, values: Floats, width_s: float) -> Floats:
    """Times need not be even. A missing value stays missing."""
    known = np.isfinite(values)
    known_s, running = times_s[known], values[known]
    first = np.searchsorted(known_s, known_s - width_s / 2, "right")
    end = np.searchsorted(known_s, known_s + width_s / 2)
    for _ in range(PASSES):
        sums = np.append(0, np.cumsum(running))
        running = (sums[end] - sums[first]) / (end - first)
    smoothed = np.full(values.size, np.nan)
    smoothed[known] = running
    return smoothed


def window_s(path: Path, source: Source, length_s: float) -> tuple[float, float]:
    """The part that need be read."""
    if not length_s > 0:
        raise InputError(f"{path}: holds no samples")
    if source.start_s >= length_s:
        raise InputError(f"{path}: ends at {length_s:g} s, before --start")
    last_s = source.start_s + (source.duration_s or math.inf)
    return max(source.start_s, 0), min(max(last_s, 0), length_s)
