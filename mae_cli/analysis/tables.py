"""A run's spikes, synapses and notes as tables: dicts of equally long arrays."""

import numpy as np

from mae_cli._util.arrays import Array, Floats, groups_of
from mae_cli.analysis.matching import NoteMatch, note_matches
from mae_cli.inputs.sequence import Event, Events
from mae_cli.model.network import Network, Playback
from mae_cli.storage.run import Run

ArrayTable = dict[str, Array]
NOTE_FIELDS = ("onset", "duration", "intensity")


def spike_table(run: Run, population: str) -> ArrayTable:
    trials = run.playback.trials if run.playback else (run.learning,)
    parts = [trial.gamma if population == "gamma" else trial.s for trial in trials]
    times = [trial.seconds(part.times_ms) for trial, part in zip(trials, parts, strict=True)]
    cells = np.concatenate([part.ids for part in parts])
    names, wiring = np.array(run.network.labels), run.network.wiring
    if population == "s":
        labels, columns = np.full(cells.size, ""), np.zeros_like(cells)
    elif run.playback:
        labels, columns = names[wiring.node_label[cells]], wiring.node_column[cells]
    else:
        labels, columns = names[cells], np.zeros_like(cells)
    return {
        "time": np.concatenate(times),
        "cell": cells,
        "label": labels,
        "column": columns,
        "trial": groups_of([part.ids.size for part in parts]),
    }


def wiring_table(network: Network) -> ArrayTable:
    wiring, node = network.wiring, network.wiring.node
    return {
        "s_cell": wiring.s_cell.astype(np.int64),
        "gamma_cell": node.astype(np.int64),
        "label": np.array(network.labels)[wiring.node_label[node]],
        "column": wiring.node_column[node],
        "pool": wiring.node_pool[node],
    }


def match_table(playback: Playback, target: Events, trial: int) -> ArrayTable:
    rows: list[NoteMatch] = note_matches(playback, target, trial)
    table: ArrayTable = {
        "label": np.array([row.note.label for row in rows]),
        "status": np.array([row.status for row in rows]),
    }
    for name in NOTE_FIELDS:
        table[name] = _field([row.heard for row in rows], name)
    for name in NOTE_FIELDS:
        table[f"played_{name}"] = _field([row.played for row in rows], name)
    played_s, heard_s = (playback.path.paced_s(table[name]) for name in ("played_onset", "onset"))
    table["onset_error_ms"] = 1000 * (played_s - heard_s)
    table["played_error_ms"] = 1000 * (table["played_onset"] - table["onset"])
    return table


def _field(notes: list[Event | None], name: str) -> Floats:
    return np.array([getattr(note, name) if note else np.nan for note in notes], float)
