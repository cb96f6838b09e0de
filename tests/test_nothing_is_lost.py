"""Two writers of one file, and outputs that would replace an input."""

import errno
import json
import os
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli._util.files import write_new
from tests.helpers.processes import start, wait_until
from tests.helpers.recordings import slow_neurons, write_spikes
from tests.helpers.systems import needs_links

NOTES = "label,onset,duration\na,0,0.3\nb,0.4,0.3\n"


def test_commands_that_add_to_one_file_at_once_all_keep_their_tunes(cli):
    Path("t.csv").write_text(NOTES)
    cli("learn", "t.csv", "--cue", "first", "-o", "n.h5")
    adding = [
        start("learn", "t.csv", "--cue", cue, "--into", "n.h5", "-o", "n.h5") for cue in "xyz"
    ]
    assert all("Wrote n.h5" in process.communicate()[0] for process in adding)
    assert sorted(mae.load("n.h5").cues) == ["first", "x", "y", "z"]
    assert sorted(os.listdir()) == ["n.h5", "t.csv"]


def test_a_writer_that_was_killed_does_not_hold_up_the_next(cli):
    Path("t.csv").write_text(NOTES)
    cli("learn", "t.csv", "-o", "n.h5")
    adding = ("learn", "t.csv", "--cue", "x", "--into", "n.h5", "-o", "n.h5")
    process = start(*adding)
    wait_until(lambda: any(Path().glob(".writing-*")))
    process.kill()
    process.communicate()
    cli(*adding)
    assert mae.load("n.h5").cues == (None, "x")


def test_a_script_is_told_when_saving_would_undo_anothers_tune(cli):
    Path("t.csv").write_text(NOTES)
    cli("learn", "t.csv", "-o", "n.h5")
    loaded = mae.load("n.h5")
    for cue in ("draft", "mine"):  # what it wrote itself, it may replace
        mae.save(mae.learn("t.csv", into=loaded, cue=cue), "n.h5")
    cli("learn", "t.csv", "--cue", "theirs", "--into", "n.h5", "-o", "n.h5")
    with pytest.raises(mae.InputError, match="not saved, as it has gained the sequence 'theirs'"):
        mae.save(mae.learn("t.csv", into=loaded, cue="late"), "n.h5")
    mae.save(mae.learn("t.csv", into=mae.load("n.h5"), cue="late"), "n.h5")
    assert mae.load("n.h5").cues == (None, "mine", "theirs", "late")


def test_without_hard_links_a_name_that_appears_at_the_last_moment_is_kept(tmp_path, monkeypatch):
    def no_links(_, name):
        if Path(name).name == "r.txt":
            Path(name).write_text("theirs")
        raise OSError(errno.EPERM, "not supported")

    monkeypatch.setattr(os, "link", no_links)
    assert write_new(tmp_path / "r.txt", "ours").name == "r-2.txt"
    assert (tmp_path / "r.txt").read_text() == "theirs"


@pytest.mark.parametrize(
    "command",
    [
        "play n.h5 --tempo tempo.csv -o tempo.csv",
        pytest.param("play n.h5 --set playback.tempo=tempo.csv -o link.csv", marks=needs_links),
        "play n.h5 -o n.h5",
        "play n.h5 -o t.csv",
        "learn t.csv -o t.csv",
        "learn c.yaml -o c.yaml",
        "learn c.yaml -o tempo.csv",
        "learn t.csv --cue x --into n.h5 -o t.csv",
        "learn t.csv --clock spikes.csv --trials-table trials.csv -o trials.csv",
        "learn t.csv --clock phy --trials-table trials.csv -o phy/spike_clusters.npy",
        "learn sub-1_physio.tsv --signals -o sub-1_physio.json",
        "inspect c.yaml -o t.csv",
        "analyze decode run.csv -o run.csv",
        "analyze notes run.csv -o run.csv",
        "analyze timing times.png -o times.png",
    ],
)
def test_no_command_writes_over_a_file_that_it_reads(cli, played, command):
    spikes = slow_neurons(units=10)
    session_s = spikes["time"] + 5 * spikes["trial"] + 1
    write_spikes("spikes.csv", {"unit": spikes["unit"], "time": session_s})
    write_spikes("trials.csv", {"start": 5.0 * np.arange(24) + 1, "stop": 5.0 * np.arange(24) + 3})
    Path("phy").mkdir()
    np.save("phy/spike_times.npy", np.rint(1000 * session_s))
    np.save("phy/spike_clusters.npy", spikes["unit"])
    Path("phy/params.py").write_text("sample_rate = 1000")
    texts = {
        "t.csv": NOTES,
        "tempo.csv": "time,speed\n0,1\n",
        "c.yaml": "sequence: {file: t.csv}\nplayback: {tempo: tempo.csv}",
        "sub-1_physio.tsv": "0\t1\n1\t2\n0\t3\n",
        "sub-1_physio.json": '{"Columns": ["a", "b"], "SamplingFrequency": 10}',
        "times.png": "target,produced\n1,1.1\n1,0.9\n2,2.1\n2,1.8\n",
    }
    for name, text in texts.items():
        Path(name).write_text(text)
    if "link.csv" in command:
        Path("link.csv").symlink_to("tempo.csv")
    cli("learn", "t.csv", "--set", "s_cells.columns=1", "-o", "n.h5")
    mae.save(played, "run.csv")
    arguments = command.split()
    before = Path(arguments[-1]).read_bytes()
    assert "is an input of this run" in cli(*arguments, code=2).err
    assert Path(arguments[-1]).read_bytes() == before


def test_a_file_that_was_only_passed_over_may_be_replaced(cli):
    cli("learn")
    for speed in (1, 2):
        cli("play", "--speed", speed, "-o", "runs/replay.h5")
    assert mae.load("runs/replay.h5").speed == 2


def test_mimic_leaves_its_playbacks_conditions_out_of_the_network(cli):
    Path("t.csv").write_text("label,onset,duration\na,0,0.3\nb,0.4,0.3\n")
    options = ["--control", "jitter", "--reverse", "--speed", 2, "--set", "damage.synapses=0.1"]
    files = json.loads(cli("mimic", "t.csv", *options, "--json").out)
    played, again = mae.load(files["run"]), mae.play(mae.load(files["network"]))
    assert (played.control, played.reverse, played.speed) == ("jitter", True, 2)
    assert (again.control, again.reverse, again.speed) == (None, False, 1)
    assert (played.config.damage.synapses, again.config.damage.synapses) == (0.1, 0)


@pytest.mark.parametrize("command", ["learn", "mimic"])
def test_an_out_that_cannot_be_written_is_refused_before_the_work(cli, monkeypatch, command):
    monkeypatch.setattr("mae_cli.run.learning.learn", lambda *_: pytest.fail("it learned"))
    Path("file").touch()
    assert "cannot be written" in cli(command, "--out", "file/x.html", code=2).err
