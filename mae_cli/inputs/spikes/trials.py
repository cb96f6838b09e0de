"""A table of trials: when each one's cue came, and the window that they have in common."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError, log, parse_range, rounded_down
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.recording import COVERED
from mae_cli.inputs.tables.named import read_named, seconds
from mae_cli.inputs.tables.rows import Header
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Mask, Table

START_NAMES = ("start", "trialstart", "tstart", "onset", "trialonset", "begin", "cue", "time")
STOP_NAMES = ("stop", "trialstop", "tstop", "end", "trialend", "tend", "offset")
OWN_CUE = "time 0"  # the title under which a reader gives the cues that it knows
LENGTH_NAMES = ("duration", "dur", "length")


@dataclass(frozen=True, eq=False)
class Trials:
    cues_s: Floats
    first_s: float  # the window, from each cue
    last_s: float
    lengths_s: Floats | None = None  # each trial's own, from `tempo_column`

    @property
    def spans_s(self) -> Floats:
        """The starts, and the stops."""
        return np.array([self.cues_s + self.first_s, self.cues_s + self.last_s])

    def only(self, kept: Mask) -> "Trials":
        lengths_s = None if self.lengths_s is None else self.lengths_s[kept]
        return replace(self, cues_s=self.cues_s[kept], lengths_s=lengths_s)


def read_trials_table(path: Path, encoding: str | None) -> Table:
    """A lone column with no title is of the trials' starts."""
    table = read_named(path, START_NAMES, Selection(None), encoding)
    if table.header.titles == [""]:
        return replace(table, header=Header(["start"], []))
    return table


def window_of(settings: Recorded) -> tuple[float, float] | None:
    return parse_range(settings.window) if settings.window else None


def trials_of(table: Table, settings: Recorded) -> Trials:
    if not table.size:
        raise InputError(f"{table.name}: holds no trials")
    start = _position(table, START_NAMES)
    title = settings.cue_column or (OWN_CUE if OWN_CUE in table.header.titles else None)
    cue = cue_position(table, title) if title else start
    if cue is None:
        raise InputError(
            f"{table.name}: no column is called start. Give it a header such as start,stop, or "
            f"name the column of the cues' times with --cue-column: {_titles(table)}"
        )
    cues_s = seconds(table, cue)
    timed = np.isfinite(cues_s)
    if not timed.any():
        raise InputError(f"{table.name}: no trial has a time in '{table.title(cue)}'")
    if np.unique(cues_s[timed]).size <= timed.sum() / 2:
        raise InputError(
            f"{table.name}: its trials share their times ({table.title(cue)} is "
            f"{np.median(cues_s[timed]):g} s again and again), so which spike belongs to which is "
            "lost. Export a table with the unit, trial and time of each spike instead"
        )
    window, kept = window_of(settings), timed
    if window is None:
        window, kept = _common_window(table, start, cues_s)
    if not kept.all():
        log.info(
            f"{table.name}: {np.sum(~kept)} of {kept.size} trials are left out, as they lack a "
            f"cue or do not cover {window[0]:.3g} to {window[1]:.3g} s"
        )
    return Trials(cues_s, *window, lengths_of(table, settings)).only(kept)


def lengths_of(table: Table, settings: Recorded) -> Floats | None:
    """One entry a row."""
    if settings.tempo_column is None:
        return None
    titles = [title.lower() for title in table.header.titles]
    if settings.tempo_column.lower() not in titles:
        raise InputError(
            f"{table.name}: has no column called '{settings.tempo_column}' for "
            f"clock.recorded.tempo_column; it has {_titles(table)}"
        )
    position = titles.index(settings.tempo_column.lower())
    lengths_s = seconds(table, position)
    if (lengths_s <= 0).any():
        raise table.error(
            int(np.argmax(lengths_s <= 0)), f"{table.title(position)} should be above 0"
        )
    return lengths_s


def cue_position(table: Table, title: str) -> int:
    titles = [name.lower() for name in table.header.titles]
    if title.lower() not in titles:
        raise InputError(
            f"{table.name}: has no column of times called '{title}'. Name the cue's with "
            f"--cue-column: {_titles(table)}"
        )
    return titles.index(title.lower())


def _titles(table: Table) -> str:
    return ", ".join(filter(None, table.header.titles))


def _position(table: Table, names: tuple[str, ...]) -> int | None:
    return next((table.names.index(name) for name in names if name in table.names), None)


def _common_window(
    table: Table, start: int | None, cues_s: Floats
) -> tuple[tuple[float, float], Mask]:
    """The longest that most of the trials cover, and which those are."""
    starts_s = cues_s if start is None else seconds(table, start)
    stop, length = _position(table, STOP_NAMES), _position(table, LENGTH_NAMES)
    stops_s = np.full(table.size, np.nan)
    if stop is not None:
        stops_s = seconds(table, stop)
    elif length is not None:
        stops_s = starts_s + seconds(table, length)
    firsts_s, lasts_s = starts_s - cues_s, stops_s - cues_s
    timed = lasts_s > firsts_s
    if not timed.any():
        gap_s = np.diff(np.unique(cues_s[np.isfinite(cues_s)])).min(initial=limits.TRIAL_SECONDS)
        raise InputError(
            f"{table.name}: no trial has a stop time after its start. Say how long they last with "
            f"--window 0..SECONDS; the next begins after {rounded_down(gap_s, 3):g} s"
        )
    first_s = float(np.quantile(firsts_s[timed], COVERED, method="higher"))
    last_s = float(np.quantile(lasts_s[timed], 1 - COVERED, method="lower"))
    if not 0 < last_s - first_s <= limits.TRIAL_SECONDS:
        raise InputError(
            f"{table.name}: its trials have {last_s - first_s:,.6g} s in common, which must be "
            f"from 0 to {limits.TRIAL_SECONDS:g}. Give the seconds to take with --window FROM..TO. "
            "If its times are not seconds, give their unit in its titles, as in `start (ms)`"
        )
    return (first_s, last_s), timed & (firsts_s <= first_s) & (lasts_s >= last_s)
