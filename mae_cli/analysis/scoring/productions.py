"""Reproduced times, from a run's trials or from a table of people's."""

from pathlib import Path

import numpy as np

from mae_cli._util.arrays import Floats
from mae_cli._util.messages import InputError
from mae_cli.analysis.reading.notes import decode
from mae_cli.analysis.scoring.expected import expected_notes
from mae_cli.analysis.scoring.timing import Productions, aligned
from mae_cli.inputs.sequence import Events, by_label
from mae_cli.inputs.timing import read_timing
from mae_cli.storage.run import Run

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


def of_table(
    path: Path, select: str | None, columns: str | None = None, time_unit: str | None = None
) -> Productions:
    rows = read_timing(path, select, columns, time_unit)
    return Productions(rows.name, rows.series, rows.trial, rows.target_s, rows.produced_s)
