"""A playback as a Neurodata Without Borders file."""

import io
import uuid
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import h5py
import numpy as np

from mae_cli import __version__
from mae_cli._util.messages import import_extra
from mae_cli.inputs.sequence import Event, Events
from mae_cli.model.network import Network, Playback
from mae_cli.model.spikes import Spikes
from mae_cli.storage.record import published
from mae_cli.storage.run import Run

PARTING_S = 1e-5


def nwb_bytes(run: Run, expected: Events, decoded: list[Events]) -> bytes:
    """Trials are laid end to end. `expected` and each of `decoded` are in playback times."""
    pynwb = import_extra("pynwb", "nwb")
    playback = run.played()
    config, trials = playback.network.config, playback.trials
    nwb = pynwb.NWBFile(
        session_description=f"Simulated replay of {len(run.target)} events.",
        identifier=str(uuid.uuid4()),
        session_start_time=datetime.now(UTC),
        experiment_description="Hopfield and Brody's Many Are Equal model of sequence memory.",
        notes=published(config).model_dump_json(),
        was_generated_by=[("mae", __version__)],
    )
    starts = np.cumsum([0.0, *(trial.duration_ms / 1000 for trial in trials)])
    zeros = [start + trial.lead_in_ms / 1000 for start, trial in zip(starts, trials, strict=False)]
    nwb.add_trial_column("sequence_start_time", "When the sequence's time 0 falls, in seconds.")
    nwb.add_trial_column("clock_speed", "Measured clock speed; negative in reverse.")
    for n, trial in enumerate(trials):
        own = {"sequence_start_time": zeros[n], "clock_speed": trial.clock_speed}
        nwb.add_trial(starts[n], starts[n + 1], **own)
    for name, description, sequences in (
        ("target_notes", "Where a perfect replay would put the events.", [expected] * len(trials)),
        ("decoded_notes", "Notes decoded from the γ spikes.", decoded),
    ):
        notes = [
            replace(note, onset=zero + note.onset)
            for zero, notes in zip(zeros, sequences, strict=True)
            for note in notes
        ]
        _add_notes(pynwb, nwb, name, description, notes)
        voices = _voices(notes)
        if len(voices) > 1:
            for number, voice in enumerate(voices, 1):
                about = f"Those of {name} that make up one voice, in which none overlap."
                _add_notes(pynwb, nwb, f"{name}_voice_{number}", about, voice)
    pulses = np.concatenate([t.theta_ms / 1000 + s for t, s in zip(trials, starts, strict=False)])
    rises = [(pulse, pulse + config.theta.tau_ms / 1000) for pulse in pulses]
    _add_intervals(
        pynwb, nwb, "theta", "The first column's theta pulses, from start to peak.", rises
    )
    _add_units(pynwb, nwb, playback, 1000 * starts)
    _add_wiring(pynwb, nwb, playback.network)
    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file, pynwb.NWBHDF5IO(file=file, mode="w") as writer:
        writer.write(nwb)
    return buffer.getvalue()


def _stop(note: Event) -> float:
    """A little early, because pynapple joins intervals that touch, and drops their labels."""
    return note.end - min(PARTING_S, note.duration / 2)


def _voices(notes: list[Event]) -> list[list[Event]]:
    """The fewest lists in which no two notes overlap."""
    voices: list[list[Event]] = []
    for note in sorted(notes, key=lambda note: note.onset):
        free = [voice for voice in voices if _stop(voice[-1]) + PARTING_S / 2 < note.onset]
        if free:
            free[0].append(note)
        else:
            voices.append([note])
    return voices


def _add_notes(pynwb: Any, nwb: Any, name: str, description: str, notes: list[Event]) -> None:
    columns = {
        "label": ("The event's label.", [note.label for note in notes]),
        "intensity": ("The event's intensity, in (0, 1].", [note.intensity for note in notes]),
    }
    _add_intervals(pynwb, nwb, name, description, [(n.onset, _stop(n)) for n in notes], **columns)


def _add_intervals(
    pynwb: Any, nwb: Any, name: str, about: str, spans: list[tuple[float, float]], **columns: Any
) -> None:
    if not spans:
        return
    first, last = np.array(spans).T
    times = {"start_time": ("Start, in s.", first), "stop_time": ("End, in s.", last)}
    data = _columns(pynwb, times | columns)
    nwb.add_time_intervals(pynwb.epoch.TimeIntervals(name=name, description=about, columns=data))


def _columns(pynwb: Any, columns: dict[str, Any]) -> list[Any]:
    return [pynwb.core.VectorData(name=n, description=d, data=v) for n, (d, v) in columns.items()]


def _add_wiring(pynwb: Any, nwb: Any, network: Network) -> None:
    wiring = network.wiring
    if not wiring.s_cell.size:
        return
    synapses: dict[str, Any] = {
        "s_cell": ("The S cell, numbered within its column.", wiring.s_cell),
        "gamma_cell": ("The γ cell or branch: a row of gamma_cells.", wiring.node),
    }
    nodes: dict[str, Any] = {
        "label": ("What it stands for.", [network.labels[label] for label in wiring.node_label]),
        "column": ("Its column. Only the first column's S cells are units.", wiring.node_column),
        "pool": ("Those of one pool are read as one note.", wiring.node_pool),
    }
    for name, description, columns in (
        ("wiring", "The learned synapses, which all have one strength.", synapses),
        ("gamma_cells", "The γ cells or branches, by their node_id among the units.", nodes),
    ):
        rows = np.arange(len(next(iter(columns.values()))[1]), dtype=np.int32)
        gzip = partial(pynwb.H5DataIO, compression="gzip")
        packed = _columns(pynwb, {key: (text, gzip(own)) for key, (text, own) in columns.items()})
        ids = pynwb.core.ElementIdentifiers(name="id", data=gzip(rows, shuffle=True))
        table = pynwb.core.DynamicTable(name=name, description=description, id=ids, columns=packed)
        nwb.add_analysis(table)


def _add_units(pynwb: Any, nwb: Any, playback: Playback, starts_ms: Any) -> None:
    network, wiring = playback.network, playback.network.wiring
    nodes = wiring.node_label.size
    parts = [
        Spikes(part.times_ms + start, part.ids + offset)
        for trial, start in zip(playback.trials, starts_ms, strict=False)
        for part, offset in ((trial.gamma, 0), (trial.s, nodes))
    ]
    spikes = Spikes.joined(parts, network.config.dt_ms)
    if not spikes.ids.size:
        return
    units, counts = np.unique(spikes.ids, return_counts=True)
    gamma, s_cells = units[units < nodes], units[units >= nodes] - nodes
    times = spikes.times_ms[np.argsort(spikes.ids, kind="stable")] / 1000
    labels = [network.labels[label] for label in wiring.node_label[gamma]]
    whole_s = [0.0, starts_ms[-1] / 1000]
    described = {
        "spike_times": ("Spike times, in s.", pynwb.H5DataIO(times, compression="gzip")),
        "obs_intervals": ("The whole simulation, in s.", np.tile(whole_s, (units.size, 1))),
        "population": ("gamma or s.", ["gamma"] * gamma.size + ["s"] * s_cells.size),
        "node_id": ("The cell's id in the run file.", np.concatenate([gamma, s_cells])),
        "label": ("What a γ cell stands for; n/a for S cells.", labels + ["n/a"] * s_cells.size),
    }
    columns = _columns(pynwb, described)
    ragged_ends = np.cumsum(counts), 1 + np.arange(units.size)
    indices = [
        pynwb.core.VectorIndex(name=f"{column.name}_index", data=ends, target=column)
        for column, ends in zip(columns, ragged_ends, strict=False)
    ]
    nwb.units = pynwb.misc.Units(
        name="units",
        description="Simulated cells that fired: all γ nodes, and the recorded S cells.",
        columns=[*indices, *columns],
        resolution=network.config.dt_ms / 1000,
    )
