"""Spikes that are timed from the start of a session, and cutting them into trials."""

from dataclasses import dataclass, field

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.messages import InputError, log
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.recording import NO_CHANNEL, Recording
from mae_cli.inputs.spikes.trials import Trials, trials_of
from mae_cli.inputs.spikes.units import wanted_units
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Mask, Table

NEEDS_TRIALS = (
    "Trials are needed: give a table with a row for each, and their start and stop in seconds, "
    "with --trials-table FILE"
)
SLACK_S = 1e-6
SQUEEZED = 200  # trials in so small a part of the session were timed in another unit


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
        unit = np.repeat(np.arange(len(trains)), [train.size for train in trains])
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


def _observed(session: Session, trials: Trials) -> Mask:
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
    trial = np.repeat(np.arange(counts.size), counts)
    places = np.arange(trial.size) + (firsts - np.cumsum(counts) + counts)[trial]
    return order[places], trial
