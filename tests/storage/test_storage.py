import json
import subprocess
import sys
from dataclasses import asdict, fields, is_dataclass

import h5py
import neo
import numpy as np
import pynapple
import pynwb
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nwbinspector import inspect_nwbfile

import mae_cli as mae
from mae_cli.config.loading import load_config
from tests.helpers.paths import FIXTURES, ROOT
from tests.helpers.processes import start

pytestmark = pytest.mark.usefixtures("messages")


def equal(a, b):
    if is_dataclass(a):
        return all(equal(getattr(a, f.name), getattr(b, f.name)) for f in fields(a))
    if isinstance(a, tuple):
        return len(a) == len(b) and all(map(equal, a, b))
    return np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b


@pytest.fixture
def stored(played, tmp_path):
    mae.save(played, tmp_path / "r.h5")
    return tmp_path / "r.h5"


text = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=4)
events = st.builds(mae.Event, text, st.floats(0, 1), st.floats(0.001, 0.5), st.floats(0.01, 1))


@settings(max_examples=12)
@given(
    st.lists(events, min_size=1, max_size=3),
    st.sampled_from(["paper", "ensemble"]),
    st.integers(0, 2**63 - 1),
    st.integers(0, 2),
)
def test_runs_round_trip(tmp_path, target, preset, seed, trials):
    run = mae.learn(target, preset=preset, seed=seed, settings={"s_cells.per_second": 100})
    run = mae.play(run, trials=trials, speed=3) if trials else run
    mae.save(run, tmp_path / "r.h5")
    assert equal(run, mae.load(tmp_path / "r.h5"))


def test_libsonata_reads_the_spikes(played, stored):
    libsonata = pytest.importorskip("libsonata")  # it has no wheel for Windows
    reader, trial = libsonata.SpikeReader(str(stored)), played.playback.trials[0]
    for name, spikes in (("gamma", trial.gamma), ("s", trial.s)):
        assert (reader[name].sorting, reader[name].time_units) == ("by_time", "ms")
        assert reader[name].get() == list(zip(spikes.ids, spikes.times_ms, strict=True))


def test_format_1_still_opens_whole():
    """The fixtures were made by the release that introduced the format. Never remake them."""
    run, kept = (
        mae.load(FIXTURES / "format-1.h5"),
        json.loads((FIXTURES / "format-1.json").read_text()),
    )
    assert run.config == load_config(FIXTURES / "format-1.yaml")
    assert run.target == mae.read_events(FIXTURES / "format-1.yaml")
    assert [[t.gamma.ids.size, t.s.ids.size] for t in (run.learning, *run.playback.trials)] == kept[
        "spikes"
    ]
    assert [note.label for note in mae.decode(run)] == kept["labels"]
    assert mae.score(mae.play(run)).f1 == 1


def test_format_2_still_opens_whole():
    """It holds signals, a recorded clock and damage. Neither of its input files exists."""
    run = mae.load(FIXTURES / "format-2.h5")
    kept = json.loads((FIXTURES / "format-2.json").read_text())
    assert run.config == load_config(None, kept["config"])
    assert (run.signals.channels, run.signals.values.shape) == (("up", "down"), (11, 2))
    assert run.network.recorded.playback.sum() == pytest.approx(kept["rates"])
    assert asdict(mae.score(run))["r2_by_channel"] == pytest.approx(kept["r2"])
    assert mae.score(mae.play(run)).gamma_spikes == pytest.approx(kept["spikes"], rel=0.05)


def test_format_3_still_opens_whole():
    """Its config has keys that format 2 lacks. Its file of spikes does not exist."""
    run = mae.load(FIXTURES / "format-3.h5")
    kept = json.loads((FIXTURES / "format-3.json").read_text())
    assert run.config == load_config(None, kept["config"])
    assert (run.config.clock.recorded.select, run.config.gamma_cells.adapting_weight) == (
        "unit=0..35",
        0.9,
    )
    assert [note.label for note in mae.decode(run)] == kept["labels"]
    assert mae.score(mae.play(run)).gamma_spikes == pytest.approx(kept["spikes"], rel=0.1)


def test_format_4_still_opens_whole():
    """Its two tunes have settings of their own, and synapses for recognition."""
    run = mae.load(FIXTURES / "format-4.h5")
    kept = json.loads((FIXTURES / "format-4.json").read_text())
    assert run.config == load_config(None, kept["config"])
    assert [note.label for note in mae.decode(run)] == kept["labels"]
    assert mae.score(mae.play(run, cue="up")).gamma_spikes == pytest.approx(kept["spikes"], rel=0.1)
    assert mae.play(run, cue="down").speed == 1.5
    assert mae.recall(run, run.target).cue == "up"


def test_format_5_still_opens_whole(cli):
    """Its record has two commands, the table that was learned, and a plug-in."""
    stored = FIXTURES / "format-5.h5"
    run, kept = mae.load(stored), json.loads((FIXTURES / "format-5.json").read_text())
    assert [note.label for note in mae.decode(run)] == kept["labels"] == ["60", "64", "67"]
    shown = cli("runs", "show", stored).out
    assert "learn up.csv" in shown and "--control late" in shown
    cli("runs", "extract", stored, "--out", ".")
    assert mae.read_events("up.csv") == run.target
    assert start("runs", "repeat", stored, "--plugin", "late.py").wait() == 0
    learned = run.learned_config.without_sequence()
    assert learned == load_config(None, kept["config"]).without_sequence()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda file: file.attrs.modify("format_version", 99), "newer mae, in format 99"),
        (lambda file: file.attrs.pop("format"), "not a mae run file"),
        (lambda file: file.pop("wiring"), "damaged"),
        (lambda file: file["wiring/node_size"].write_direct(np.full(10, 99)), "do not agree"),
    ],
)
def test_foreign_newer_and_damaged_files(stored, damage, message):
    with h5py.File(stored, "r+") as file:
        damage(file)
    with pytest.raises(mae.InputError, match=f"r.h5.*{message}"):
        mae.load(stored)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_truncated_files(stored, share):
    stored.write_bytes(stored.read_bytes()[: int(share * stored.stat().st_size)])
    with pytest.raises(mae.InputError, match=r"r\.h5: .*(truncated|not a mae run)"):
        mae.load(stored)


@pytest.mark.parametrize("mode", ["r", "r+"])
def test_a_run_held_open_can_be_analyzed(played, stored, mode):
    with h5py.File(stored, mode):
        assert equal(mae.load(stored), played)
        printed = subprocess.check_output(
            [sys.executable, "-m", "mae_cli", "analyze", stored, "--json"]
        )
    assert json.loads(printed)["f1"] == mae.score(played).f1


@pytest.mark.parametrize("control", [None, "shuffle"])
def test_nwb_export_is_valid(cli, learned, control):
    run = mae.play(learned, trials=2, control=control)
    mae.save(run, "r.h5")
    cli("analyze", "export", "r.h5", "--out", "x.nwb")
    assert pynwb.validate(path="x.nwb") == []
    with pynwb.NWBHDF5IO("x.nwb") as file:
        nwb = file.read()
        assert len(nwb.units.spike_times) == sum(
            t.gamma.ids.size + t.s.ids.size for t in run.playback.trials
        )
        assert len(nwb.intervals["target_notes"]) == 20
        table, wiring = nwb.analysis["wiring"], mae.wiring(learned)
        assert table["s_cell"][:].tolist() == wiring["s_cell"].tolist()
        nodes = nwb.analysis["gamma_cells"].to_dataframe().loc[table["gamma_cell"][:]]
        assert all(nodes[name].tolist() == wiring[name].tolist() for name in nodes)
    manual = (ROOT / "docs/run-files.md").read_text("utf-8")
    assert [
        m.check_function_name
        for m in inspect_nwbfile("x.nwb")
        if m.check_function_name not in manual
    ] == []


def test_neo_reads_every_spike(cli, played):
    mae.save(played, "r.h5")
    cli("analyze", "export", "r.h5", "--out", "x.nwb")
    trains = neo.io.NWBIO("x.nwb").read_block().segments[0].spiketrains
    trial = played.playback.trials[0]
    assert sum(train.size for train in trains) == trial.gamma.ids.size + trial.s.ids.size
    assert np.array(trains[0]) == pytest.approx(trial.gamma.times_ms[trial.gamma.ids == 0] / 1000)


@pytest.mark.parametrize("chord", [[], [mae.Event("low", 0.1, 1), mae.Event("high", 0.2, 1)]])
def test_pynapple_reaches_every_note_with_its_label(cli, chord):
    touching = [mae.Event("ab"[n % 3 // 2], n / 10, 0.1) for n in range(30)]
    mae.save(mae.play(mae.learn(touching + chord)), "r.h5")
    cli("analyze", "export", "r.h5", "--out", "x.nwb")
    nwb = pynapple.load_file("x.nwb")
    names = [f"target_notes_voice_{n}" for n in (1, 2, 3)] if chord else ["target_notes"]
    zero = nwb["trials"].sequence_start_time.iloc[0]
    found = [
        (round(start - zero, 6), label)
        for name in names
        for start, label in zip(nwb[name].start, nwb[name].label, strict=True)
    ]
    assert sorted(found) == sorted((event.onset, event.label) for event in touching + chord)


def test_the_manuals_recipe_unpacks_the_wiring_with_h5py_alone(tmp_path, monkeypatch, ensemble):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/run-files.md").read_text("utf-8").partition("Unpacking the wiring")[2]
    recipe = page.split("```")[1].removeprefix("python")
    assert "mae" not in recipe
    mae.save(ensemble, "replay.h5")
    with h5py.File("replay.h5") as file:
        assert file["wiring/node_size"].dtype == np.uint8
    found, wiring = {}, ensemble.network.wiring
    exec(recipe, found)
    assert np.array_equal(found["s_cell"], wiring.s_cell) and wiring.s_cell.max() > 255
    assert np.array_equal(np.bincount(found["node"]), np.diff(wiring.node_start))
