"""Continuous signals, from the table to the replay."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mae_cli as mae

pytestmark = pytest.mark.usefixtures("messages")
TIMES_S = np.arange(0, 2, 0.01)
FRAME = pd.DataFrame(
    {"time": TIMES_S, "force": 300 * np.sin(5 * TIMES_S) - 500, "=tiny": 1e-4 * np.cos(8 * TIMES_S)}
)
SIGNALS = {"sequence.signals": True}


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    path = tmp_path_factory.mktemp("signals") / "s.csv"
    FRAME.to_csv(path, index=False)
    return mae.learn(path, settings=SIGNALS)


@pytest.mark.parametrize("options", [{}, {"speed": 0.5}, {"speed": 2, "reverse": True}])
def test_signals_come_back_in_their_own_units(network, options):
    replay = mae.play(network, **options)
    table, speed = mae.decode_signals(replay), options.get("speed", 1)
    heard_s = TIMES_S[-1] - speed * table["time"] if replay.reverse else speed * table["time"]
    assert np.median(abs(table["force"] - np.interp(heard_s, TIMES_S, FRAME["force"]))) < 60
    assert min(mae.score(replay).r2_by_channel.values()) > 0.8


@pytest.mark.parametrize("control", ["jitter", "shuffle"])
def test_controls_collapse_them(network, control):
    assert mae.score(mae.play(network, control=control)).r2 < 0.2


def test_every_command_takes_signals(cli):
    FRAME.to_csv("s.csv", index=False)
    assert "2 signals" in cli("inspect", "s.csv", "--signals").out
    made = json.loads(cli("mimic", "s.csv", "--signals", "--trials", 2, "--json").out)
    assert made["r2"] == pytest.approx(np.mean(list(made["r2_by_channel"].values())))
    assert "force" in cli("analyze").out
    assert cli("analyze", "decode").out == Path(made["csv"]).read_text()
    assert Path(made["csv"]).read_text().startswith("time,force,'=tiny\n")
    for command in ("plot", "report", "export"):
        cli("analyze", command)
    assert "no notes" in cli("analyze", "notes", code=2).err
    Path("s.yaml").write_text(
        "sequence: {file: s.csv, signals: true}\ngrid: {playback.speed: [1, 2]}"
    )
    cli("sweep", "s.yaml", "--out", "d", "--workers", 1)
    points = json.loads(cli("analyze", "compare", "d", "--json").out)["points"]
    assert [point["scores"]["r2"]["mean"] > 0.8 for point in points] == [True, True]


def test_uneven_times_are_followed_and_a_gap_is_named(tmp_path, caplog):
    frame = FRAME[np.random.default_rng(0).random(len(FRAME)) < 0.6].copy()
    frame.loc[frame["time"].between(0.7, 1.3), "force"] = np.nan
    frame.to_csv(tmp_path / "s.csv", index=False)
    replay = mae.play(mae.learn(tmp_path / "s.csv", settings=SIGNALS))
    assert "gaps, such as 'force' from 0.6" in caplog.text
    assert mae.score(replay).r2 > 0.8
    table = mae.decode_signals(replay)
    assert np.interp(1, table["time"], table["force"]) == pytest.approx(frame["force"].min())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n", "a column called time"),
        ("time,a\n0,1\n0.1,x\n", "line 3: a is 'x'"),
        ("time,a\n0.1,1\n0,2\n", "line 3: time goes from 0.1 to 0"),
        ("time,a,a\n0,1,1\n0.1,2,2\n", "2 columns are called 'a'"),
        ("time,a\n0,1\n5,2\n10,3\n", "--time-unit ms"),
    ],
)
def test_bad_tables_name_the_place(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(mae.InputError, match=f"s.csv.*{message}"):
        mae.learn(tmp_path / "s.csv", settings=SIGNALS)
