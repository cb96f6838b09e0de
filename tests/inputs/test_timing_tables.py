"""Tables of reproduced times, and of a tempo."""

import json
from pathlib import Path

import numpy as np
import pytest

import mae_cli as mae
from mae_cli.inputs.tempo import read_tempo
from mae_cli.inputs.timing import read_timing

PEOPLE = np.repeat([0, 1], 6)
TARGETS_S = np.tile([0.5, 1.0, 2.0], 4)
PRODUCED_S = (TARGETS_S * (0.8 + 0.4 * PEOPLE) + np.arange(12) / 100).round(3)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, told):
    monkeypatch.chdir(tmp_path)


def timing(header, people=PEOPLE, targets=TARGETS_S, produced=PRODUCED_S, **options):
    rows = (",".join(map(str, row)) for row in zip(people, targets, produced, strict=True))
    Path("t.csv").write_text("\n".join([header, *rows]))
    return read_timing(Path("t.csv"), None, options.get("columns"), options.get("time_unit"))


@pytest.mark.parametrize("title", ["NSub", "subject_nr", "Participant ID", "pp", "ID", "sub"])
def test_people_are_kept_apart_under_any_usual_title(title):
    assert timing(f"{title},target,produced").series.tolist() == PEOPLE.tolist()


def test_a_column_that_may_name_people_is_asked_about(caplog):
    assert not timing("who,target,produced").series.any()
    assert "If 'who' tells people apart, give --columns subject,target,produced" in caplog.text
    assert not timing("id,target,produced", people=range(12)).series.any()


def test_a_name_in_two_cases_is_one_person(caplog):
    names = ["Ann", "ann", "ANN"] * 2 + ["Bo"] * 6
    assert timing("subject,target,produced", names).series.tolist() == PEOPLE.tolist()
    assert "differ only in capitals" in caplog.text


@pytest.mark.parametrize("mark", ["-1", "-999.0", "null", "None", "", "NA"])
def test_a_missed_response(mark):
    found = timing("subject,target,produced", produced=[mark, *PRODUCED_S[1:]]).produced_s
    assert np.isnan(found[0]) and found[1:].tolist() == PRODUCED_S[1:].tolist()


@pytest.mark.parametrize(
    ("header", "options"),
    [
        ("subject,target,produced", {"time_unit": "ms"}),
        ("subject,target (ms),produced_ms", {}),
        ("a,b_ms,c_ms", {"columns": "subject,target,produced"}),
        ("a,b,c", {"columns": "subject,target_ms,produced_ms"}),
    ],
)
def test_times_in_ms(header, options):
    found = timing(header, targets=1000 * TARGETS_S, produced=1000 * PRODUCED_S, **options)
    assert found.target_s == pytest.approx(TARGETS_S)
    assert found.produced_s == pytest.approx(PRODUCED_S)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"targets": 1000 * TARGETS_S}, "the time unit is in doubt"),
        ({"produced": 1000 * PRODUCED_S, "time_unit": "ms"}, "their units seem to differ"),
        ({"produced": [1e300, *PRODUCED_S[1:]]}, "line 2: produced is 1e.300 s; the limit"),
        ({"targets": [1e300, *TARGETS_S[1:]]}, "line 2: target is 1e.300 s; the limit"),
        ({"produced": [-2.5, *PRODUCED_S[1:]]}, "line 2: produced is below 0"),
        ({"columns": "subject,goal"}, "'goal' is unknown"),
        ({"time_unit": "hours"}, "--time-unit is 'hours'"),
    ],
)
def test_a_doubt_or_a_fault_is_named(changes, words):
    with pytest.raises(mae.InputError, match=words):
        timing("subject,target,produced", **changes)


def tempo(text, columns=None, time_unit=None):
    Path("t.csv").write_text(text)
    return read_tempo(Path("t.csv"), columns, time_unit)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time,speed\n0,1\n2,1.5\n", {}),
        ("time,bpm\n0,60\n2,90\n", {}),
        ("time,speed\nms,bpm\n0,60\n2000,90\n", {}),
        ("tempo,at\n60,0\n90,2000\n", {"columns": "bpm,time", "time_unit": "ms"}),
        ("time,speed\nbeats,x\n0,1\n2,1.5\n", {"time_unit": "s"}),
    ],
)
def test_a_tempo_in_any_of_its_units(text, options):
    assert tempo(text, **options) == ((0, 1), (2, 1.5))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,speed\n0,40\n2,0\n3,44\n", "like beats a minute"),
        ("time,speed\nbeats,x\n0,1\n4,2\n", "time is in beats"),
        ("time,speed\n0,1\n2000,2\n", "the time unit is in doubt"),
        ("time,bpm\n0,1e-300\n2,1e300\n", "line 3: the speed is inf"),
    ],
)
def test_a_tempo_that_is_in_doubt(text, words):
    with pytest.raises(mae.InputError, match=words):
        tempo(text)


def test_the_commands_take_the_options(cli):
    Path("t.csv").write_text("a,b\n0,60\n2000,90\n")
    cli("learn", "-o", "n.h5")
    reading = ("--columns", "time,bpm", "--time-unit", "ms")
    cli("play", "n.h5", "--tempo", "t.csv", *reading, "-o", "p.h5")
    assert mae.load("p.h5").config.playback.tempo == ((0, 1), (2, 1.5))
    assert (
        "is an input"
        in cli("play", "n.h5", "--tempo", "t.csv", *reading, "-o", "t.csv", code=2).err
    )
    assert "is for the table that --tempo names" in cli("play", "n.h5", *reading, code=2).err
    assert "--columns is for a table" in cli("analyze", "timing", "p.h5", *reading, code=2).err
    timing(
        "a,b,c",
        targets=1000 * TARGETS_S,
        produced=1000 * PRODUCED_S,
        columns="_,target_ms,produced_ms",
    )
    reading = ("--columns", "subject,target,produced", "--time-unit", "ms", "--json")
    assert json.loads(cli("analyze", "timing", "t.csv", *reading).out)["events"] == 12
