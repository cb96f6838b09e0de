"""Cutting a session's spikes into trials, by a table of when each one's cue came."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Flags, Floats, Ints, groups_of, ranges_from
from mae_cli._util.messages import InputError, log, parse_range, rounded_down
from mae_cli._util.shell import quoted
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.recording import COVERED, NO_CHANNEL, Recording
from mae_cli.inputs.tables.parsing import read_named
from mae_cli.inputs.tables.table import EVERYTHING, Header, Selection, Table, seconds

START_NAMES = ("start", "trialstart", "tstart", "onset", "trialonset", "begin", "cue", "time")
STOP_NAMES = ("stop", "trialstop", "tstop", "end", "trialend", "tend", "offset")
OWN_CUE = "time 0"  # the title under which a reader gives the cues that it knows
LENGTH_NAMES = ("duration", "dur", "length")
NEEDS_TRIALS = (
    "Trials are needed: give a table with a row for each, and their start and stop in seconds, "
    "with --trials-table FILE"
)
SLACK_S = 1e-6
SQUEEZED = 200  # trials in so small a part of the session were timed in another unit
QUALITY_NAMES = ("quality", "unitquality", "group", "kslabel", "clustergroup", "curation", "label")
NOISE = ("noise", "artefact", "artifact")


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

    def only(self, kept: Flags) -> "Trials":
        lengths_s = None if self.lengths_s is None else self.lengths_s[kept]
        return replace(self, cues_s=self.cues_s[kept], lengths_s=lengths_s)


def read_trials_table(path: Path, encoding: str | None) -> Table:
    """A lone column with no title is of the trials' starts."""
    table = read_named(path, START_NAMES, Selection(None), encoding)
    if table.header.titles == [""]:
        return replace(table, header=Header(["start"]))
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
            f"name the column of the cues' times with --cue-column: {table.titles_text()}"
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
    position = _titled(table, settings.tempo_column, "clock.recorded.tempo_column")
    lengths_s = seconds(table, position)
    if (lengths_s <= 0).any():
        row = int(np.argmax(lengths_s <= 0))
        raise table.error(row, f"{table.title(position)} should be above 0")
    return lengths_s


def cue_position(table: Table, title: str) -> int:
    return _titled(table, title, "--cue-column")


def _titled(table: Table, title: str, option: str) -> int:
    titles = [name.lower() for name in table.header.titles]
    if title.lower() not in titles:
        choices = f"Name one with {option}: {table.titles_text()}"
        raise InputError(f"{table.name}: has no column of times called '{title}'. {choices}")
    return titles.index(title.lower())


def _position(table: Table, names: tuple[str, ...]) -> int | None:
    return next((table.names.index(name) for name in names if name in table.names), None)


def _common_window(
    table: Table, start: int | None, cues_s: Floats
) -> tuple[tuple[float, float], Flags]:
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


@dataclass(frozen=True, eq=False)
class Session:
    name: str
    unit: Ints  # one entry a spike
    time_s: Floats
    unit_channel: Ints  # one entry a unit
    theta: Floats | None = None
    units: Table | None = None  # what is known of each, to choose by
    trials: Table | None = None  # its own, if it has any
    observed: list[Floats] | None = None  # for each unit, the starts and stops of its recording
    invalid: Floats = field(default_factory=lambda: np.empty((0, 2)))

    @classmethod
    def of_trains(cls, name: str, trains: list[Floats], **known: object) -> "Session":
        if not trains:
            raise InputError(f"{name}: has no units with spike times")
        unit = groups_of([train.size for train in trains])
        known = {"unit_channel": np.full(len(trains), NO_CHANNEL), **known}
        return cls(name, unit, np.concatenate(trains).astype(float), **known)  # type: ignore[arg-type]


def cut(
    session: Session, table: Table | None, settings: Recorded, selection: Selection
) -> Recording:
    """Cut a session into trials: those of `table`, or else the session's own."""
    table = table or session.trials
    if table is None:
        raise InputError(
            f"{session.name}: its spikes are timed over a whole session. {NEEDS_TRIALS}"
        )
    if not np.isfinite(session.time_s).all():
        raise InputError(f"{session.name}: holds spike times that are not finite numbers")
    units = np.ones(session.unit_channel.size, bool)
    if session.units:
        units = wanted_units(session.units, selection)
    trials = trials_of(table.only(table.kept_by(selection)), settings)
    selection.check_used(session.name)
    trials = _valid(session, _recorded(session, trials, table.name))
    observed = _observed(session, trials) & units
    if not observed.any():
        raise InputError(
            f"{session.name}: by its obs_intervals, no unit was recorded through a whole trial. "
            "Give a shorter --window"
        )
    spike, trial = _within(session, trials)
    kept = observed[trial, session.unit[spike]]
    spike, trial = spike[kept], trial[kept]
    if not spike.size:
        raise InputError(f"{session.name}: no spike of the chosen units falls within a trial")
    units, some = observed.any(axis=0), observed.any(axis=1)
    observed = observed[np.ix_(some, units)]
    return Recording(
        session.name,
        (np.cumsum(units) - 1)[session.unit[spike]],
        (np.cumsum(some) - 1)[trial],
        session.time_s[spike] - trials.cues_s[trial],
        None if session.theta is None else session.theta[spike],
        np.zeros(units.sum(), np.int64),
        session.unit_channel[units],
        np.zeros(some.sum(), np.int64),
        trials.first_s,
        trials.last_s,
        None if observed.all() else observed,
        None if trials.lengths_s is None else trials.lengths_s[some],
    )


def _recorded(session: Session, trials: Trials, table: str) -> Trials:
    """Leave out the trials that lie before the session's first spike, or after its last."""
    if not session.time_s.size:
        raise InputError(f"{session.name}: holds no spikes")
    first_s, last_s = session.time_s.min(), session.time_s.max()
    starts_s, stops_s = trials.spans_s
    inside = (stops_s > first_s) & (starts_s <= last_s)
    squeezed = stops_s.max() < last_s / SQUEEZED
    if inside.mean() < 0.5 or squeezed:
        raise InputError(
            f"{session.name}: its spikes lie from {first_s:,.6g} to {last_s:,.6g} s, but the "
            f"trials of {table} from {starts_s.min():,.6g} to {stops_s.max():,.6g} s. Both must be "
            "by one clock. In a table, a title such as `start (ms)` gives the unit; for spikes in "
            "a table, so do --time-unit and, for samples, --rate"
        )
    if not inside.all():
        log.warning(f"{session.name}: {np.sum(~inside)} trial(s) lie outside it, and are left out")
    return trials.only(inside)


def _valid(session: Session, trials: Trials) -> Trials:
    starts_s, stops_s = trials.spans_s
    spoiled = np.zeros(starts_s.size, bool)
    for start_s, stop_s in session.invalid:
        spoiled |= (starts_s < stop_s) & (stops_s > start_s)
    if spoiled.all():
        raise InputError(f"{session.name}: every trial touches one of its invalid_times")
    if spoiled.any():
        log.warning(
            f"{session.name}: {spoiled.sum()} trial(s) touch invalid_times, and are left out"
        )
    return trials.only(~spoiled)


def _observed(session: Session, trials: Trials) -> Flags:
    """Trials by units: whether the unit was being recorded all through the trial."""
    starts_s, stops_s = trials.spans_s
    observed = np.ones((starts_s.size, session.unit_channel.size), bool)
    for unit, spans_s in enumerate(session.observed or []):
        if spans_s.size:  # a unit with none says nothing
            begins_s, ends_s = _joined(spans_s)
            span = np.searchsorted(begins_s, starts_s + SLACK_S) - 1
            observed[:, unit] = (span >= 0) & (ends_s[span] >= stops_s - SLACK_S)
    return observed


def _joined(spans_s: Floats) -> tuple[Floats, Floats]:
    """Spans that touch or overlap are one."""
    begins_s, ends_s = spans_s[np.argsort(spans_s[:, 0])].T
    ends_s = np.maximum.accumulate(ends_s)
    opens = np.append(True, begins_s[1:] > ends_s[:-1] + SLACK_S)
    return begins_s[opens], ends_s[np.append(opens[1:], True)]


def _within(session: Session, trials: Trials) -> tuple[Ints, Ints]:
    """The spikes that lie in a trial, and that trial. Where trials overlap, one is in each."""
    order = np.argsort(session.time_s, kind="stable")
    firsts, ends = np.searchsorted(session.time_s[order], trials.spans_s)
    counts = ends - firsts
    if counts.sum() > limits.SPIKES:
        raise InputError(
            f"{session.name}: its trials hold over {limits.SPIKES:,} spikes, the limit"
        )
    return order[ranges_from(firsts, counts)], groups_of(counts)


def wanted_units(units: Table, selection: Selection) -> Flags:
    return units.kept_by(selection) & not_noise(units, selection)


def not_noise(table: Table, selection: Selection) -> Flags:
    """The rows that are not marked as noise. A choice by that mark, or of all, overrules it."""
    kept = np.ones(table.size, bool)
    chosen = [position for position, _ in selection.among(table.header.titles)]
    for position, name in enumerate(table.names):
        if name not in QUALITY_NAMES or position in chosen or selection.everything:
            continue
        values, codes = table.values(position)
        noise = np.array([value.lower() in NOISE for value in values], bool)[codes]
        title, choice = table.title(position), EVERYTHING
        if selection.text:
            choice = selection.with_choice(title, "|".join(values))
        cure = f"to keep them, give --select {quoted(choice)}"
        if noise.all():
            raise InputError(f"{table.name}: every unit is marked as noise in '{title}'; {cure}")
        if noise.any():
            log.warning(f"{table.name}: units marked as noise in '{title}' are left out; {cure}")
        kept &= ~noise
    return kept
