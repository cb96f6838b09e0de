"""Reproduced times, from a run's trials or from a table of people's."""

from pathlib import Path

import numpy as np

from mae_cli._util.arrays import Floats, Ints
from mae_cli._util.errors import InputError
from mae_cli.analysis.reading.notes import decode
from mae_cli.analysis.scoring.expected import expected_notes
from mae_cli.analysis.scoring.timing import Productions, aligned
from mae_cli.inputs.sequence import Events, by_label
from mae_cli.inputs.tables.named import position_of, read_named, seconds
from mae_cli.inputs.tables.selection import Selection
from mae_cli.inputs.tables.table import Table, numbered
from mae_cli.storage.run import Run

TIMES = ("target", "produced")
SERIES = ("subject", "participant", "person", "condition")
FEWEST_TRIALS = 2


def of_runs(runs: list[Run], name: str) -> Productions:
    """The onsets of some runs' trials, as one person's. A note counts however late it is."""
    targets_s, onsets_s, traits = [], [], []
    for run in runs:
        playback = run.played_notes()
        expected = expected_notes(playback, run.target)
        for trial in range(run.trials):
            targets_s.append(np.array([note.onset for note in expected]))
            onsets_s.append(_replayed_s(expected, decode(playback, trial)))
            traits += [(note.duration, note.intensity) for note in expected]
    if len(targets_s) < FEWEST_TRIALS:
        raise InputError(
            f"{name}: needs several trials; try `mae play --trials 30 --set clock.drift=0.05`"
        )
    trial_of = np.repeat(np.arange(len(targets_s)), [times_s.size for times_s in targets_s])
    return Productions(
        name,
        0 * trial_of,
        trial_of,
        np.concatenate(targets_s),
        np.concatenate(onsets_s),
        np.array(traits).reshape(-1, 2),
    )


def _replayed_s(expected: Events, notes: Events) -> Floats:
    played, labels = by_label(notes), np.array([note.label for note in expected])
    onsets_s = np.array([note.onset for note in expected])
    for label in set(labels.tolist()):
        of_label = labels == label
        onsets_s[of_label] = aligned(
            onsets_s[of_label], np.array([note.onset for note in played[label]])
        )
    return onsets_s


def of_table(path: Path, select: str | None) -> Productions:
    selection = Selection(select)
    table = read_named(path, TIMES, selection)
    target, produced = (position_of(table, name) for name in TIMES)
    table = table.only(table.kept_by(selection))
    selection.check_used(table.name)
    if not table.size:
        raise InputError(f"{table.name}: holds no events")
    target_s = seconds(table, target, optional=False)
    if (target_s < 0).any():
        raise table.error(int(np.argmax(target_s < 0)), "target should not be below 0")
    series, trial = _combined(table, SERIES), np.arange(table.size)
    if "trial" in table.names:
        trial = _combined(table, (*SERIES, "session", "block", "trial"))
    _check_events(table, trial)
    return Productions(table.name, series, trial, target_s, seconds(table, produced))


def _combined(table: Table, names: tuple[str, ...]) -> Ints:
    numbers = np.zeros(table.size, np.int64)
    for position in (n for n, name in enumerate(table.names) if name in names):
        codes = table.codes(position, optional=True) + 1
        numbers = numbered(numbers * (codes.max() + 1) + codes)[1]
    return numbers


def _check_events(table: Table, trial: Ints) -> None:
    if "event" not in table.names:
        return
    events = table.codes(table.names.index("event"))
    firsts = np.unique(trial * (events.max() + 1) + events, return_index=True)[1]
    if firsts.size < table.size:
        row = int(np.setdiff1d(np.arange(table.size), firsts)[0])
        raise table.error(
            row,
            "this trial has that event already. If trials are numbered afresh, add a column "
            "called subject, condition, session or block",
        )
