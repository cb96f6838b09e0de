"""A recording from a table with a row for each spike."""

import re
from dataclasses import dataclass

import numpy as np

from mae_cli._util import limits
from mae_cli._util.arrays import Flags, Floats, Ints
from mae_cli._util.messages import InputError, log
from mae_cli._util.shell import quoted
from mae_cli.config.circuit import Recorded
from mae_cli.inputs.spikes.formats import step_offsets_s, unit_by_format
from mae_cli.inputs.spikes.recording import COVERED, NO_CHANNEL, Recording
from mae_cli.inputs.spikes.session import Session, cue_position, lengths_of, not_noise, window_of
from mae_cli.inputs.tables.cells import PER_SECOND, SKIP, UnitEvidence, heading, per_second
from mae_cli.inputs.tables.table import NO_VALUE, Selection, Table, numbered, paired, refuse_twins

SUFFIX = "(s|id|ids|number|num|no|nr|index|idx|name|label)?"
PATTERNS = {  # by role
    "unit": f"(spike)?(unit|neuron|cell|cluster|sender|node|gid){SUFFIX}",
    "trial": f"(trial|sweep|repeat|repetition|rep){SUFFIX}",
    "time": "times?|t|ts|(spike)?timestamps?|spikes?|spiketimes|spk|spktimes",
    "sample": "(spike)?samples?(index|number)?|timesteps?",
    "theta": "theta",
    # Units, trials or both may be numbered afresh within these.
    "session": f"(session|day|recording|subject|animal|mouse|rat|monkey){SUFFIX}",
    "channel": f"(channel|chan|ch|tetrode|tt|electrode|site){SUFFIX}",
    "area": f"(area|region|brainarea|brainregion|probe|shank|array|population){SUFFIX}",
    "block": f"(block|condition|cond|run|task|stimulus|stim|trialtype|context){SUFFIX}",
}
SINGLE = ("unit", "trial", "time", "sample", "theta")
HELP = f"from {', '.join(PATTERNS)} and {SKIP}"
# Read as seconds, times in ms give long trials in which no cell fires twice within a second.
SUSPECT_TRIAL_S, SUSPECT_HZ, SUSPECT_INTERVAL_S = 8.0, 1.0, 1.5
SPIKES_A_GROUP = 5  # a column with more values than this allows is a measure of each spike


@dataclass(frozen=True)
class SpikeRoles:
    by_position: list[str | None]  # None for a column of which nothing is known
    time_unit: str | None = None  # if --columns states one

    def all(self, *roles: str | None) -> list[int]:
        return [n for n, role in enumerate(self.by_position) if role in roles]

    def one(self, *roles: str) -> int | None:
        return next((n for role in roles for n in self.all(role)), None)

    def option(self, position: int, role: str) -> str:
        """The --columns that gives one column another role."""
        words = [known or SKIP for known in self.by_position]
        words[position] = role
        return f"--columns {quoted(','.join(words))}"


def role_of(title: str) -> str | None:
    name = heading(title)[0]
    return next((role for role, names in PATTERNS.items() if re.fullmatch(names, name)), None)


def is_header(cells: list[str]) -> bool:
    roles = set(map(role_of, cells))
    return bool(roles & {"unit", "trial", "channel"} and roles & {"time", "sample"})


def is_of_spikes(cells: list[str]) -> bool:
    """Whether a header is surely not one of events."""
    roles, names = set(map(role_of, cells)), {heading(cell)[0] for cell in cells}
    has_length = names & {"duration", "dur", "end", "stop", "offset", "status"}
    return is_header(cells) and "unit" in roles and ("trial" in roles or not has_length)


def roles_of(table: Table, columns: str | None) -> SpikeRoles:
    roles = _named(table, columns) if columns else _titled(table)
    if roles.one("time", "sample") is None or roles.one("unit", "channel") is None:
        raise InputError(
            f"{table.name}: a table of spikes needs a unit and a time for each, and this has "
            f"{table.titles_text():.200}. Name its columns in order with --columns, {HELP}"
        )
    return roles


def _titled(table: Table) -> SpikeRoles:
    """The roles that a table's titles give. Of two rivals, one with the role's own name wins."""
    roles, names = list(map(role_of, table.header.titles)), table.names
    for role in SINGLE:
        rivals = [n for n, known in enumerate(roles) if known == role]
        exact = [n for n in rivals if names[n] == role]
        if len(exact) > 1 and role != "time":
            without = SpikeRoles([None if n in rivals else known for n, known in enumerate(roles)])
            raise InputError(
                f"{table.name}: two columns are called '{role}'. To take the first, give "
                f"{without.option(exact[0], role)}"
            )
        for position in rivals:
            if position != (exact or rivals)[0]:
                roles[position] = None
    return SpikeRoles(roles)


def _named(table: Table, columns: str) -> SpikeRoles:
    words = table.named_by(columns.split(","), role_of, PATTERNS)
    roles = [role_of(word) or SKIP for word in words]
    refuse_twins(roles, SINGLE)
    time_unit = heading(words[roles.index("time")])[1] if "time" in roles else None
    return SpikeRoles([*roles, *[None] * (len(table.columns) - len(roles))], time_unit)


def spikes_of(
    table: Table, settings: Recorded, selection: Selection, has_trials_table: bool
) -> Recording | Session:
    """A session if its spikes are yet to be cut into trials."""
    if not table.size:
        raise InputError(f"{table.name}: holds no spikes")
    roles = roles_of(table, settings.columns)
    time_s = _times_s(table, roles, settings)
    session = _combined(table, roles.all("session"))
    unit = _combined(table, roles.all("area") + roles.all("channel") + roles.all("unit"), session)
    masks = [*table.chosen(selection), not_noise(table, selection)]
    theta = next((table.numbers(n, optional=True) for n in roles.all("theta")), None)
    channel = _by(unit, _channels(table, roles))
    if roles.one("trial") is None or has_trials_table:
        whole = Session(table.name, unit, time_s, channel, theta)
        return _session(table, roles, whole, masks, session)
    selection.check_used(table.name)
    trial = _combined(table, roles.all("block") + roles.all("trial"), session)
    _check_unmerged(table, roles, selection, unit, trial, time_s)
    if settings.cue_column:
        cue = cue_position(table, settings.cue_column)
        time_s = time_s - table.numbers(cue) / _per_second(table, roles, settings, cue)
    kept = np.all(masks, axis=0)
    if not kept.any():
        raise InputError(f"{table.name}: --select {selection.text} leaves no spike")
    units, trials = _left(unit, masks), _left(trial, masks)
    # A session whose every trial or unit is gone takes the others with it.
    unit_session, trial_session = _by(unit, session), _by(trial, session)
    sessions = np.intersect1d(unit_session[units], trial_session[trials])
    units = units & np.isin(unit_session, sessions)
    trials = trials & np.isin(trial_session, sessions)
    window = window_of(settings)
    if window:
        kept &= (time_s >= window[0]) & (time_s < window[1])
    else:
        in_kept_trial = trials[trial]
        window = _window(table.name, numbered(trial[in_kept_trial])[1], time_s[in_kept_trial])
    recording = Recording(
        table.name,
        (np.cumsum(units) - 1)[unit[kept]],
        (np.cumsum(trials) - 1)[trial[kept]],
        time_s[kept],
        None if theta is None else theta[kept],
        unit_session[units],
        channel[units],
        trial_session[trials],
        *window,
        trial_length_s=_trial_lengths_s(table, settings, trial, trials),
    )
    _check_unit(recording, _stated_unit(table, roles, settings) is not None)
    return recording


def _trial_lengths_s(table: Table, settings: Recorded, trial: Ints, kept: Flags) -> Floats | None:
    lengths_s = lengths_of(table, settings)
    if lengths_s is None:
        return None
    by_trial = np.full(kept.size, np.nan)
    by_trial[trial] = lengths_s
    differs = np.nan_to_num(by_trial[trial]) != np.nan_to_num(lengths_s)
    if differs.any():
        raise table.error(int(differs.argmax()), f"{settings.tempo_column} varies within a trial")
    return by_trial[kept]


def _session(
    table: Table, roles: SpikeRoles, whole: Session, masks: list[Flags], session: Ints
) -> Session:
    kept = np.all(masks, axis=0)
    if np.unique(session[kept]).size > 1:
        position = roles.all("session")[0]
        raise InputError(
            f"{table.name}: holds several sessions, and a table of trials is of one. Choose it, as "
            f"with --select {table.title(position)}={table.values(position)[0][0]}"
        )
    if (trial_column := roles.one("trial")) is not None and _overlap(
        table.codes(trial_column, True) + 1, whole.time_s
    ):
        raise InputError(
            f"{table.name}: its times already count from each trial's cue, so leave out "
            "--trials-table"
        )
    units = _left(whole.unit, masks)
    unit, channel = (np.cumsum(units) - 1)[whole.unit[kept]], whole.unit_channel[units]
    theta = None if whole.theta is None else whole.theta[kept]
    return Session(whole.name, unit, whole.time_s[kept], channel, theta)


def _stated_unit(table: Table, roles: SpikeRoles, settings: Recorded) -> str | None:
    position = roles.one("time", "sample")
    assert position is not None
    if settings.rate_hz:
        return "sample"
    stated = settings.time_unit or roles.time_unit or table.header.unit(position)
    return stated or unit_by_format(table)


def _per_second(table: Table, roles: SpikeRoles, settings: Recorded, position: int) -> float:
    """A column of cues is in the spikes' unit, unless it states its own."""
    unit = _stated_unit(table, roles, settings)
    if position != roles.one("time", "sample"):
        unit = table.header.unit(position) or unit
    return PER_SECOND.get(unit or "s") or settings.rate_hz or 1


def _times_s(table: Table, roles: SpikeRoles, settings: Recorded) -> Floats:
    position, unit = roles.one("time", "sample"), _stated_unit(table, roles, settings)
    assert position is not None
    if settings.rate_hz and settings.time_unit:
        raise InputError(f"{table.name}: give --rate for times in samples, or else --time-unit")
    if roles.one("time") is None and not settings.rate_hz:
        raise InputError(f"{table.name}: its times are samples or steps; give their --rate in Hz")
    values = table.numbers(position, in_ms=unit == "ms")
    return values / _per_second(table, roles, settings, position) - step_offsets_s(table)


def _combined(table: Table, positions: list[int], within: Ints | None = None) -> Ints:
    """A number for each different combination. Only the last column must have no gap."""
    numbers = np.zeros(table.size, np.int64) if within is None else within
    for position in positions:
        codes = table.codes(position, optional=position != positions[-1] or within is None) + 1
        numbers = paired(numbers, codes)
    return numbers


def _channels(table: Table, roles: SpikeRoles) -> Ints:
    """One entry a spike."""
    named = roles.all("channel")
    if not named:
        return np.full(table.size, NO_CHANNEL)
    unknown = np.all([table.codes(n, optional=True) == NO_VALUE for n in named], axis=0)
    return np.where(unknown, NO_CHANNEL, _combined(table, roles.all("area", "channel")))


def _by(numbers: Ints, values: Ints) -> Ints:
    """The value that the spikes of each unit, or of each trial, have in common."""
    common = np.zeros(numbers.max() + 1, values.dtype)
    common[numbers] = values
    return common


def _is_constant(numbers: Ints, values: Ints) -> bool:
    return bool(np.array_equal(_by(numbers, values)[numbers], values))


def _left(numbers: Ints, masks: list[Flags]) -> Flags:
    """The units, or the trials, that no choice removes whole.

    A trial in which the chosen units are silent still counts, and so the other way round.
    """
    left = np.ones(numbers.max() + 1, bool)
    for mask in masks:
        if not mask.all() and _is_constant(numbers, mask.view(np.uint8)):
            left &= _by(numbers, mask.view(np.uint8)) > 0
    return left


def _check_unmerged(
    table: Table, roles: SpikeRoles, selection: Selection, unit: Ints, trial: Ints, time_s: Floats
) -> None:
    """Ask about any unknown column that may tell apart two units, or trials, of one number."""
    chosen = [position for position, _ in selection.among(table.header.titles)]
    doubts = []
    for position in set(roles.all(None)) - set(chosen):
        if len(set(table.sample(position))) > max(len(table.sample(position)) / SPIKES_A_GROUP, 2):
            continue
        values, codes = table.values(position)
        if not _is_constant(unit * (trial.max() + 1) + trial, codes):
            doubts.append((len(values), position, codes))
    if not doubts:
        return
    _, position, codes = min(doubts, key=lambda doubt: doubt[:2])
    doubt = (
        f"{table.name}: '{table.title(position)}' varies within one unit and trial. If trials are "
        f"numbered within it, give {roles.option(position, 'block')}; if units are, give "
        f"{roles.option(position, 'channel')}; if neither, give {roles.option(position, SKIP)}"
    )
    order = np.lexsort((trial, unit))
    changes = _same_train(unit[order], trial[order]) & (np.diff(codes[order]) != 0)
    # A mark on single spikes leaves a train in the order of time. Another train starts again.
    if np.mean(np.diff(time_s[order])[changes] < 0) > 0.5:
        raise InputError(doubt)
    log.warning(doubt)


def _same_train(unit: Ints, trial: Ints) -> Flags:
    """For each spike but the first: whether the one before is of its own unit and trial."""
    return (np.diff(unit) == 0) & (np.diff(trial) == 0)


def _extents(trial: Ints, time_s: Floats) -> tuple[Floats, Floats]:
    firsts, lasts = np.full(trial.max() + 1, np.inf), np.full(trial.max() + 1, -np.inf)
    np.minimum.at(firsts, trial, time_s)
    np.maximum.at(lasts, trial, time_s)
    return firsts[np.isfinite(firsts)], lasts[np.isfinite(lasts)]


def _overlap(trial: Ints, time_s: Floats) -> bool:
    firsts, lasts = _extents(trial, time_s)
    apart = np.quantile(firsts, 0.75) > np.quantile(lasts, 0.25) and np.median(lasts - firsts) > 0
    return not apart


def _window(name: str, trial: Ints, time_s: Floats) -> tuple[float, float]:
    """The window that the trials cover. Quantiles keep a stray spike from stretching it."""
    if not _overlap(trial, time_s):
        raise InputError(
            f"{name}: its trials do not overlap in time, so the times seem to count from the "
            "session's start. Name a column of the cues' times with --cue-column, or give a table "
            "of the trials with --trials-table FILE"
        )
    firsts, lasts = _extents(trial, time_s)
    return float(np.quantile(firsts, 1 - COVERED)), float(np.quantile(lasts, COVERED))


def _check_unit(recording: Recording, is_stated: bool) -> None:
    """Refuse times that are probably not seconds, which only the whole recording shows."""
    span_s = recording.last_s - recording.first_s
    doubtful = not is_stated and span_s > SUSPECT_TRIAL_S and recording.mean_rate_hz < SUSPECT_HZ
    doubtful = doubtful and _usual_interval_s(recording) > SUSPECT_INTERVAL_S
    if doubtful or span_s > limits.TRIAL_SECONDS:
        oddity = (
            f"Its trials would last from {recording.first_s:,.6g} to {recording.last_s:,.6g} s, "
            f"with units that fire at {recording.mean_rate_hz:.2g} Hz, which looks like "
            f"milliseconds or samples. A trial may last {limits.TRIAL_SECONDS:g} s"
        )
        cure = "; for samples, give their --rate in Hz"
        per_second(recording.name, None, lambda: UnitEvidence(1, oddity, False, cure))


def _usual_interval_s(recording: Recording) -> float:
    order = np.lexsort((recording.time_s, recording.trial, recording.unit))
    same_train = _same_train(recording.unit[order], recording.trial[order])
    intervals_s = np.diff(recording.time_s[order])[same_train]
    return float(np.median(intervals_s)) if intervals_s.size else np.inf
