"""Every field of every kind of run survives saving, and export to NWB."""

import json
from contextlib import chdir
from dataclasses import fields, is_dataclass
from pathlib import Path

import h5py
import numpy as np
import pynwb
import pytest
from pydantic import BaseModel

import mae_cli as mae
from mae_cli.inputs.sequence import Signals
from mae_cli.inputs.spikes.clock_fit import RecordedRates
from mae_cli.model.network import Network, Playback, Trial
from mae_cli.model.spikes import Spikes
from mae_cli.model.wiring import Wiring
from tests.helpers.recordings import slow_neurons, write_spikes
from tests.helpers.snapshots import brief

THREE = {"sequence.pattern.notes": 3, "theta.tau_ms": 5.5}
TIMES_S = np.arange(21) / 20
NOTE_KINDS = ["paper", "ensemble", "recorded", "damaged"]


def leaves(value, place="run"):
    """Every array and plain value in a run, by its place."""
    if is_dataclass(value):
        yield place, Wiring if isinstance(value, Wiring) else type(value)
        for field in fields(value):
            yield from leaves(getattr(value, field.name), f"{place}.{field.name}")
    elif isinstance(value, tuple):
        for number, item in enumerate(value):
            yield from leaves(item, f"{place}[{number}]")
    elif isinstance(value, np.ndarray):
        yield place, (value.dtype, value.shape, value.tobytes())
    else:
        yield place, value.model_dump() if isinstance(value, BaseModel) else value


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("inputs")):  # a file keeps no absolute path
        return runs_of_every_kind(Path())


def runs_of_every_kind(folder):
    spikes = write_spikes(folder / "s.csv", slow_neurons())
    write_spikes(folder / "v.csv", {"time": TIMES_S, "up": TIMES_S, "down": 3 - TIMES_S**2})
    paper = mae.learn(settings=THREE, seed=3)
    networks = {
        "paper": paper,
        "ensemble": mae.learn(preset="ensemble", settings=THREE),
        "recorded": mae.learn(clock=spikes, settings=THREE | {"s_cells.count": 500}),
        "signals": mae.learn(folder / "v.csv", settings={"sequence.signals": True}),
    }
    networks["repertoire"] = mae.learn([("x", 0, 0.3)], into=networks["ensemble"], cue="é")
    write_spikes(folder / "w.csv", {"time": TIMES_S, "side": TIMES_S**2, "up": -TIMES_S})
    settings = {"sequence.signals": True}
    networks["two signals"] = mae.learn(
        folder / "w.csv", into=networks["signals"], cue="w", settings=settings
    )
    networks["adex"] = mae.learn(
        settings=THREE | {"s_cells.neuron": "adex", "synapses.weight": "auto"}
    )
    played = {
        kind: mae.play(run, speed=2, reverse=True, trials=2) for kind, run in networks.items()
    }
    damaged = mae.play(paper, trials=2, settings={"damage.s_cells": 0.1, "playback.seed": 5})
    return played | {"damaged": damaged, "unplayed": networks["recorded"]}


@pytest.mark.parametrize(
    "kind", [*NOTE_KINDS, "signals", "unplayed", "repertoire", "two signals", "adex"]
)
def test_every_field_survives_saving(runs, kind, tmp_path):
    mae.save(runs[kind], tmp_path / "r.h5")
    saved, loaded = dict(leaves(runs[kind])), dict(leaves(mae.load(tmp_path / "r.h5")))
    assert saved.keys() == loaded.keys()
    assert [place for place in saved if saved[place] != loaded[place]] == []


def test_the_kinds_fill_every_part_of_a_run_and_no_two_fields_are_alike(runs):
    types = {leaf for run in runs.values() for _, leaf in leaves(run) if isinstance(leaf, type)}
    assert types >= {Network, Playback, Spikes, Trial, Wiring, RecordedRates, Signals}
    rates = runs["recorded"].network.recorded
    assert not np.array_equal(rates.learning, rates.playback)


def columns(table, *names):
    return np.column_stack([table[name][:] for name in names])


@pytest.mark.parametrize("kind", NOTE_KINDS)
def test_every_field_of_the_nwb_export(runs, kind, cli):
    run = runs[kind]
    mae.save(run, "r.h5")
    cli("analyze", "export", "r.h5", "--out", "x.nwb")
    trials, wiring = run.playback.trials, run.network.wiring
    lengths_s = np.array([trial.duration_ms / 1000 for trial in trials])
    starts_s = np.array([0, lengths_s[0]])
    zeros_s = starts_s + [trial.lead_in_ms / 1000 for trial in trials]
    with pynwb.NWBHDF5IO("x.nwb") as file:
        nwb = file.read()
        assert json.loads(nwb.notes) == run.playback.network.config.model_dump(mode="json")
        found = columns(nwb.trials, "start_time", "stop_time", "sequence_start_time", "clock_speed")
        speeds = [trial.clock_speed for trial in trials]
        assert found.transpose() == pytest.approx(
            np.array([starts_s, starts_s + lengths_s, zeros_s, speeds])
        )

        pulses_s = np.concatenate([starts_s[n] + trials[n].theta_ms / 1000 for n in (0, 1)])
        theta = columns(nwb.intervals["theta"], "start_time", "stop_time")
        assert theta.transpose() == pytest.approx(np.array([pulses_s, pulses_s + 0.0055]))

        decoded = [(zeros_s[n], note) for n in (0, 1) for note in mae.decode(run, trial=n)]
        notes = nwb.intervals["decoded_notes"]
        assert list(notes["label"][:]) == [note.label for _, note in decoded]
        expected = [(zero + note.onset, zero + note.end, note.intensity) for zero, note in decoded]
        found = columns(notes, "start_time", "stop_time", "intensity")
        assert found == pytest.approx(np.array(expected), abs=2e-5)

        target = columns(nwb.intervals["target_notes"], "start_time", "stop_time")
        lasting_s = sorted(event.duration / run.speed for event in run.target * 2)
        assert np.sort(np.diff(target).ravel()) == pytest.approx(lasting_s, abs=2e-5)
        assert target[[0, len(run.target)], 0] == pytest.approx(zeros_s, abs=0.2)

        units = nwb.units.to_dataframe()
        assert nwb.units.resolution == run.config.dt_ms / 1000
        for unit in units.iloc[:: 1 + len(units) // 40].itertuples():
            spikes = [getattr(trial, unit.population) for trial in trials]
            times_s = [
                start + own.times_ms[own.ids == unit.node_id] / 1000
                for start, own in zip(starts_s, spikes, strict=True)
            ]
            assert unit.spike_times == pytest.approx(np.concatenate(times_s))
            assert unit.obs_intervals == pytest.approx(np.array([[0, lengths_s.sum()]]))
            if unit.population == "gamma":
                assert unit.label == run.network.labels[wiring.node_label[unit.node_id]]


def layout(path, under=("",)):
    lines = []

    def add(name, own):
        if isinstance(own, h5py.Dataset) and name.startswith(under):
            kind = "text" if own.dtype.kind in "OS" else own.dtype
            packing = [own.compression_opts, own.shuffle, own.fletcher32, own.scaleoffset]
            shape = "" if kind == "text" else own.shape
            lines.append(f"{name} {kind} {shape} {brief(packing)} {own.attrs.get('units', '')}")

    with h5py.File(path) as file:
        file.visititems(add)
    return lines


@pytest.mark.parametrize("kind", ["paper", "recorded", "two signals"])
def test_the_layout_of_a_run_file(runs, kind, tmp_path, snapshot):
    mae.save(runs[kind], tmp_path / "r.h5")
    snapshot(layout(tmp_path / "r.h5"))


def test_the_layout_of_an_export_with_a_chord(cli, snapshot):
    notes = [("a", 0, 0.3), ("b", 0.1, 0.3), ("a", 0.3, 0.2), ("c", 0.35, 1e-6), ("b", 0.4, 0.2)]
    run = mae.learn(notes, preset="ensemble-0.2", settings={"s_cells.columns": 2})
    mae.save(mae.play(run), "r.h5")
    cli("analyze", "export", "r.h5", "--out", "x.nwb")
    with h5py.File("x.nwb") as file:
        voices = [own for name, own in file["intervals"].items() if "target_notes_" in name]
        spans_s = [own["stop_time"][:] - own["start_time"][:] for own in voices]
        assert np.concatenate(spans_s) == pytest.approx(
            [0.29999, 0.19999, 0.29999, 0.19999, 5e-7], abs=1e-9
        )
    snapshot(layout("x.nwb", ("analysis", "units", "intervals/target_notes_")))
