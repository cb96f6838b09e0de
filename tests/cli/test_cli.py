import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mae_cli as mae
from mae_cli.cli import terminal
from mae_cli.inputs.midi import midi_bytes
from tests.helpers.paths import ROOT
from tests.helpers.staged import staged


def test_three_commands_with_no_arguments(cli):
    assert "run `mae learn`" in cli("play", code=2).err
    network = json.loads(cli("learn", "--json").out)["out"]
    assert "no playback" in cli("analyze", code=2).err
    assert network in cli("play", "--speed", 3, "--reverse").err
    assert "order correlation" in cli("analyze").out
    summary = json.loads(cli("analyze", "--json").out)
    assert summary == json.loads(cli("analyze", "summary", summary["run"], "--json").out)
    assert (summary["speed"], summary["reverse"]) == (3, True)
    assert summary["order_correlation"] < -0.95
    assert json.loads(cli("play", "--json").out)["clock_speed"] == pytest.approx(1, abs=0.001)


@pytest.mark.parametrize("options", [("--preset", "paper"), ()])
def test_a_scale_comes_back_as_midi(cli, options):
    scale = [mae.Event(str(p), n / 2, 0.5) for n, p in enumerate((60, 62, 64, 65, 67, 69, 71, 72))]
    Path("scale.mid").write_bytes(midi_bytes(scale))
    cli("learn", "scale.mid", *options)
    cli("play")
    cli("analyze", "decode", "--out", "x.mid")
    found = json.loads(cli("inspect", "x.mid", "--json").out)["events"]
    assert [event["label"] for event in found] == [event.label for event in scale]
    assert [event["onset"] for event in found] == pytest.approx([e.onset for e in scale], abs=0.15)


def test_a_silent_playback_analyzes_as_no_notes(cli, learned):
    mae.save(
        mae.play(learned, settings={"synapses.weight": 0, "record.s_cells": "none"}), "runs/a.h5"
    )
    assert json.loads(cli("analyze", "--json").out)["decoded_notes"] == 0
    assert cli("analyze", "decode").out == "label,onset,duration,intensity\n"
    for words in ("summary", "plot", "report", "export", "decode -o a.wav", "decode -o a.mid"):
        cli("analyze", *words.split())
    assert "no S spikes" in cli("analyze", "synchrony", code=2).err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("learn nothing.mid", "nothing.mid: no such file"),
        ("learn --set theta.jiter_ms=1", "Did you mean 'theta.jitter_ms'"),
        ("learn --set seed", "key.path=value"),
        ("learn --preset big", "paper, ensemble"),
        ("learn --set sequence.pattern.notes=400", "--preset ensemble"),
        ("learn --start 99", "no event begins in that window"),
        ("learn --set s_cells.count=1000000000", "GB of memory"),
        ("learn --preset ensemble --set s_cells.count=900000000", "past the limit"),
        (
            "learn --preset ensemble --set sequence.pattern.durations_s=[9000]",
            "the limit is 20,000 s",
        ),
        ("play r.h5 --speed 0", "playback.speed"),
        ("play r.h5 --speed nan", "finite"),
        ("mimic --speed 100", "outside what this ring can reach"),
        ("play r.h5 --control loud", "no control 'loud'; choose from .*'jitter'"),
        ("analyze decode r.h5 --out r.xyz", "suffix"),
        ("analyze decode r.h5 --trial 3", "no trial 3"),
        ("analyze r.h5 --set theta.peak=2", "analysis can change only"),
        ("analyze speeds r.h5", "3 trials or more"),
        ("analyze compare .", "results.csv: no such file"),
        ("analyze compare r.h5 --out .", "is a folder"),
        ("reproduce fig10", "no figure 'fig10'"),
    ],
)
def test_bad_input_exits_2_with_a_cause(cli, played, words, message):
    mae.save(played, "r.h5")
    result = cli(*words.split(), code=2)
    assert re.search(message, result.err)
    assert (result.out, [path.name for path in Path().iterdir()]) == ("", ["r.h5"])


def test_an_output_never_replaces_the_input(cli):
    shutil.copy(ROOT / "configs/paper.yaml", "c.yaml")
    assert "an input of this run" in cli("learn", "c.yaml", "--out", "c.yaml", code=2).err


def test_init_writes_a_config_that_the_schema_describes(cli):
    cli("init")
    cli("init", "--preset", "ensemble")
    assert json.loads(cli("learn", "mae.yaml", "--json").out)["preset"] == "paper"
    assert 'preset: "ensemble"' in Path("mae-2.yaml").read_text("utf-8")
    schema = json.loads(cli("schema").out)
    assert schema["$defs"]["Theta"]["properties"]["tau_ms"]["source"] == "paper"


@pytest.mark.parametrize(
    "config", sorted((ROOT / "configs").glob("*.yaml")), ids=lambda path: path.name
)
def test_example_configs_replay(cli, config):
    assert json.loads(cli("mimic", config, "--out", "x", "--json").out)["f1"] >= 0.8
    assert {path.suffix for path in Path("x").iterdir()} == {".h5", ".csv", ".mid", ".wav", ".html"}


def test_mimic_to_a_page_writes_nothing_else(cli):
    result = json.loads(cli("mimic", "--duration", 2, "--out", "page.html", "--json").out)
    assert [path.name for path in Path().iterdir()] == ["page.html"]
    assert (result["report"], result["run"]) == ("page.html", None)


def test_labels_stay_text_in_the_terminal_and_plots(cli):
    labels = ["[red]x[/]", ":smile:", "$\\x$", "\x1b[2J", "=1+1"]
    mae.save(mae.play(mae.learn([mae.Event(x, n / 2, 0.4) for n, x in enumerate(labels)])), "r.h5")
    printed = cli("analyze", "r.h5").out
    assert all(label in printed for label in (*labels[:3], "\\x1b[2J"))
    assert "\n'=1+1," in cli("analyze", "decode", "r.h5").out
    cli("analyze", "plot", "r.h5")
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")


def test_a_missing_extra_gives_its_install_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert 'pip install ".[plot]"' in cli("analyze", "plot", code=2).err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "mae_cli", "--help"]
    result = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "matplotlib", "numpy", "h5py"}


def test_the_config_of_a_file_that_is_not_there_is_refused(cli):
    assert "nosuch.mid: no such file" in cli("config", "nosuch.mid", code=2).err
    Path("c.yaml").write_text("sequence: {file: nosuch.mid}")
    assert "there is no such file" in cli("config", "c.yaml").err


def test_the_table_of_notes_fits_80_columns_and_keeps_to_playback_time(cli, monkeypatch):
    """At 2x, a note that was heard at 100 s is due at 50 s. It comes 40 ms late."""
    monkeypatch.setattr(terminal.out, "_width", 80)
    tune = (mae.Event("syllable-a", 100, 0.8, 0.625),)
    mae.save(
        staged(tune, [mae.Event("syllable-a", 50.04, 0.4)], settings={"playback.speed": 2}), "r.h5"
    )
    lines = [line.rstrip() for line in cli("analyze", "notes", "r.h5").out.splitlines()]
    assert max(map(len, lines)) <= 80
    words = " ".join(lines).split()
    assert {"status", "onset", "length", "played"} <= set(words)
    row = words[words.index("syllable-a") :][:9]
    assert row[1:5] == ["hit", "50", "0.4", "0.625"]
    assert (float(row[5]), int(row[8])) == pytest.approx((50.04, 40), abs=1)


def test_no_table_breaks_a_word(capsys, monkeypatch):
    monkeypatch.setattr(terminal.out, "_width", 30)
    cells = ["several words that may wrap", "anunbreakablyverylongname.h5", 123456.789]
    terminal.say_table(("what", "file", "number"), [cells])
    assert set(" ".join(map(str, cells)).split()) <= set(capsys.readouterr().out.split())
